//! A GeoTIFF's keys, which name its coordinate system and units (OGC GeoTIFF 1.1).

use crate::readers::crs::{Crs, datum_terms};

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const GEOGRAPHIC_CRS: u16 = 2048;
const DATUM: u16 = 2050;
const PROJECTED_CRS: u16 = 3072;
const PROJECTION: u16 = 3074;
const PROJECTION_METHOD: u16 = 3075;
const LINEAR_UNITS: u16 = 3076;
const VERTICAL_UNITS: u16 = 4099;

const MODEL_GEOGRAPHIC: u16 = 2;
const PIXEL_IS_POINT: u16 = 2;
const USER_DEFINED: u16 = 32767;
/// The tag that holds the values of keys that are real numbers.
const DOUBLES_TAG: u16 = 34736;

/// The keys of a projection's angles and scale, by PROJ's names. Writers differ in which key they use for an origin.
const PARAMETERS: [(&str, &[u16]); 5] = [
    ("lat_1", &[3078]),
    ("lat_2", &[3079]),
    ("lon_0", &[3080, 3084, 3088]),
    ("lat_0", &[3081, 3085, 3089]),
    ("k_0", &[3092]),
];
/// The keys of the false easting and northing, which are in the projection's unit.
const OFFSETS: [(&str, &[u16]); 2] = [("x_0", &[3082, 3086]), ("y_0", &[3083, 3087])];

/// The contents of the three tags that hold the keys.
pub(super) struct GeoKeys {
    /// Four numbers of header, then for each key its number, the tag of its value (0 if inline), a count and the value.
    pub(super) directory: Vec<u16>,
    pub(super) doubles: Vec<f64>,
    pub(super) text: String,
}

impl GeoKeys {
    /// Whether the tie point is a pixel's centre, and not its corner.
    pub(super) fn ties_centres(&self) -> bool {
        self.code(RASTER_TYPE) == Some(PIXEL_IS_POINT)
    }

    pub(super) fn vertical_unit_m(&self) -> Option<f64> {
        unit_m(self.code(VERTICAL_UNITS)?)
    }

    pub(super) fn linear_unit_m(&self) -> Option<f64> {
        unit_m(self.code(LINEAR_UNITS)?)
    }

    /// `None` if the keys name no system, or describe one by a method that is not read.
    pub(super) fn crs(&self) -> Result<Option<Crs>, String> {
        let is_geographic = self.code(MODEL_TYPE) == Some(MODEL_GEOGRAPHIC);
        let code = self.code(if is_geographic { GEOGRAPHIC_CRS } else { PROJECTED_CRS });
        let esri_wkt = || Some(self.text.split_once("ESRI PE String = ")?.1.split('|').next()?.to_owned());
        let name =
            code.map(|code| format!("EPSG:{code}")).or_else(esri_wkt).or_else(|| self.proj_string(is_geographic));
        name.as_deref().map(Crs::parse).transpose()
    }

    /// A system that has no code of its own, from its parts.
    fn proj_string(&self, is_geographic: bool) -> Option<String> {
        let cites_wgs84 = ["WGS 84", "WGS_1984", "WGS84"].iter().any(|name| self.text.contains(name));
        // EPSG numbers each of the older datums 2,000 above its geographic system.
        let by_datum = self.code(DATUM).filter(|code| (6200..6400).contains(code)).map(|code| code - 2000);
        let datum = datum_terms(self.code(GEOGRAPHIC_CRS).or(by_datum).or(cites_wgs84.then_some(4326))?)?;
        if is_geographic {
            return Some(format!("+proj=longlat {datum}"));
        }
        let unit_m = self.linear_unit_m()?;
        let projection = match (self.code(PROJECTION), self.code(PROJECTION_METHOD)) {
            (Some(code @ 16001..=16060), _) => format!("utm +zone={}", code - 16000),
            (Some(code @ 16101..=16160), _) => format!("utm +zone={} +south", code - 16100),
            (_, Some(1)) => format!("tmerc{}", self.parameters(unit_m)),
            (_, Some(8)) => format!("lcc{}", self.parameters(unit_m)),
            (_, Some(11)) => format!("aea{}", self.parameters(unit_m)),
            _ => return None,
        };
        Some(format!("+proj={projection} +to_meter={unit_m} {datum}"))
    }

    fn parameters(&self, unit_m: f64) -> String {
        let term = |(name, keys): (&str, &[u16]), scale: f64| {
            let value = keys.iter().find_map(|&key| self.doubles.get(usize::from(self.entry(key, DOUBLES_TAG)?)))?;
            Some(format!(" +{name}={}", value * scale))
        };
        let angles = PARAMETERS.into_iter().filter_map(|parameter| term(parameter, 1.0));
        angles.chain(OFFSETS.into_iter().filter_map(|offset| term(offset, unit_m))).collect()
    }

    fn code(&self, key: u16) -> Option<u16> {
        self.entry(key, 0).filter(|&code| code != 0 && code != USER_DEFINED)
    }

    fn entry(&self, key: u16, tag: u16) -> Option<u16> {
        let mut entries = self.directory.as_chunks::<4>().0.iter().skip(1);
        entries.find(|entry| entry[..2] == [key, tag]).map(|entry| entry[3])
    }
}

/// The metre, the foot, the US survey foot and the fathom, by their EPSG codes.
fn unit_m(code: u16) -> Option<f64> {
    match code {
        9001 => Some(1.0),
        9002 => Some(0.3048),
        9003 => Some(1200.0 / 3937.0),
        9014 => Some(1.8288),
        _ => None,
    }
}
