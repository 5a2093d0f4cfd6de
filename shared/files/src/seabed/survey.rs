//! A seabed file of any format, read whole and turned into depths, before it is placed on a site.

use std::path::Path;

use shoal_protocol::geodesy::LatLon;
use shoal_protocol::problem::Problem;
use shoal_protocol::seabed::{MAX_DEPTH_M, Seabed};

use super::frame::Frame;
use super::grid::Bounds;
use super::raster::{Raster, Resampler};
use super::sign::{self, Positive};
use super::{ascii_grid, geotiff, soundings, triangulation};
use crate::readers::crs::Crs;
use crate::readers::{decode, fault, in_file};

/// Programs write this, with either sign, for "no data" even where the file does not declare it.
const CUSTOMARY_NO_DATA: f32 = 9999.0;

/// What the user says of a file. It outranks what the file says of itself.
#[derive(Clone, Copy, Default)]
pub(crate) struct Options<'a> {
    pub(crate) crs: Option<&'a str>,
    pub(crate) positive: Option<Positive>,
    pub(crate) water_level_m: f64,
}

/// How many soundings or cells of a file have a depth, and their range. Land has a negative depth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    pub points: usize,
    pub depth_min_m: f64,
    pub depth_max_m: f64,
}

pub(crate) struct Survey {
    layout: Layout,
    /// One for each pixel or sounding, with NaN for no data. At least one is a number.
    depths: Vec<f32>,
    frame: Option<Frame>,
}

enum Layout {
    Raster(Raster),
    Soundings(Vec<[f64; 2]>),
}

impl Survey {
    /// Whether the file is a GeoTIFF or an ASCII grid, which can hold nothing but a seabed.
    pub(crate) fn is_raster(bytes: &[u8], text: Option<&str>) -> bool {
        geotiff::starts_like_one(bytes) || text.is_some_and(ascii_grid::starts_like_one)
    }

    /// Whether the text has the columns of soundings, or is three columns of bare numbers.
    pub(crate) fn is_table(text: &str) -> bool {
        soundings::starts_like_one(text)
    }

    /// `bytes` are the contents of `path`, beside which a `.prj` file may lie.
    pub(crate) fn read(
        path: &Path,
        bytes: &[u8],
        options: Options,
        warnings: &mut Vec<String>,
    ) -> Result<Self, Problem> {
        let in_file = |problem| in_file(path, problem);
        let (mut survey, named) = Self::parse(path, bytes, options.crs, warnings).map_err(in_file)?;
        warnings.extend(survey.frame.as_ref().and_then(Frame::crs).and_then(Crs::warning).map(str::to_owned));
        survey.drop_impossible(warnings).map_err(in_file)?;
        let positive = options.positive.unwrap_or_else(|| {
            let (positive, warning) = sign::infer(&survey.depths, named, options.water_level_m);
            warnings.push(warning);
            positive
        });
        let down = if positive == Positive::Down { 1.0 } else { -1.0 };
        survey.depths.iter_mut().for_each(|value| *value = (options.water_level_m + down * f64::from(*value)) as f32);
        if !survey.depths.iter().any(|&depth_m| depth_m > 0.0) {
            warnings.push(
                "All of it is dry. Check positive, and give water_level_m if the water is above its zero.".into(),
            );
        }
        Ok(survey)
    }

    /// The survey with the file's own values for depths, and the direction that their name suggests.
    fn parse(
        path: &Path,
        bytes: &[u8],
        crs: Option<&str>,
        warnings: &mut Vec<String>,
    ) -> Result<(Self, Option<Positive>), Problem> {
        let unplaced = |message| fault(None, message);
        let given = crs.map(Frame::parse).transpose().map_err(unplaced)?;
        let or_beside = |frame: Option<Frame>| match frame {
            None => Crs::beside(path).map(|crs| crs.map(Frame::from)),
            frame => Ok(frame),
        };
        if geotiff::starts_like_one(bytes) {
            let tiff = geotiff::read(bytes, warnings).map_err(unplaced)?;
            let frame = if given.is_some() { given } else { tiff.crs.map_err(unplaced)?.map(Frame::from) };
            let survey = Self { layout: Layout::Raster(tiff.raster), depths: tiff.values, frame: or_beside(frame)? };
            return Ok((survey, None));
        }
        let text = decode("", bytes)?;
        if ascii_grid::starts_like_one(&text) {
            let (raster, depths) = ascii_grid::read(&text)?;
            return Ok((Self { layout: Layout::Raster(raster), depths, frame: or_beside(given)? }, None));
        }
        let frame = match or_beside(given)? {
            None => Crs::in_title(&text)?.map(Frame::from),
            frame => frame,
        };
        let table = soundings::read(&text, frame, warnings)?;
        Ok((Self { layout: Layout::Soundings(table.places), depths: table.values, frame: table.frame }, table.positive))
    }

    fn drop_impossible(&mut self, warnings: &mut Vec<String>) -> Result<(), Problem> {
        let is_impossible = |value: f32| f64::from(value.abs()) > MAX_DEPTH_M || value.abs() == CUSTOMARY_NO_DATA;
        let count =
            self.depths.iter_mut().filter(|value| is_impossible(**value)).map(|value| *value = f32::NAN).count();
        if count > 0 {
            warnings.push(format!(
                "Values of ±{CUSTOMARY_NO_DATA} or beyond ±{MAX_DEPTH_M} m were read as no data: {count}."
            ));
        }
        if self.depths.iter().all(|value| value.is_nan()) {
            return Err(fault(None, "the file holds no depth. Export it again, in metres."));
        }
        Ok(())
    }

    pub(crate) fn is_placed(&self) -> bool {
        self.frame.is_some()
    }

    pub(crate) fn summary(&self) -> Summary {
        let known = || self.depths.iter().copied().filter(|depth_m| !depth_m.is_nan());
        // Depths are held as `f32`, whose digits below a millimetre are noise.
        let rounded = |depth_m: Option<f32>| (f64::from(depth_m.unwrap_or_default()) * 1000.0).round() / 1000.0 + 0.0;
        Summary {
            points: known().count(),
            depth_min_m: rounded(known().reduce(f32::min)),
            depth_max_m: rounded(known().reduce(f32::max)),
        }
    }

    /// The part `within` two corners on the plane at `origin`.
    pub(super) fn seabed(&self, origin: LatLon, within: Bounds, warnings: &mut Vec<String>) -> Result<Seabed, String> {
        let frame = self.frame.as_ref().ok_or(
            "the file does not name its coordinate system. Write the seabed as { file = \"..\", crs = \"EPSG:..\" }, \
             or with crs = \"local\" if it is in metres east and north of the site's origin.",
        )?;
        let (seabed, middle, hint) = match &self.layout {
            &Layout::Raster(raster) => (
                Resampler { raster, depths: &self.depths, frame, origin }.seabed(within, warnings),
                raster.centre(),
                "",
            ),
            Layout::Soundings(places) => {
                let known = places.iter().zip(&self.depths).filter(|(_, depth_m)| !depth_m.is_nan());
                let placed =
                    known.filter_map(|(&at, &depth_m)| Some((frame.to_plane(at, origin)?, f64::from(depth_m))));
                let seabed = triangulation::seabed(&placed.collect::<Vec<_>>(), within, warnings);
                let hint = " Soundings must also be spread over an area, and under 1 km apart.";
                (seabed, places.get(places.len() / 2).copied().unwrap_or_default(), hint)
            }
        };
        seabed.ok_or_else(|| {
            let place = frame.describe(middle, origin);
            format!(
                "the seabed has no depth where the mission is: it lies {place}. \
                 Check the file, its crs and the origin.{hint}"
            )
        })
    }
}
