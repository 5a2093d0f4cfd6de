//! Writes a dataset as CF trajectories (a contiguous ragged array), in NetCDF's classic format with 64-bit offsets.
//!
//! That format is a header and then the data, big-endian. `obs` is its record dimension, whose variables are stored row
//! by row, so the rows stream out. The crates that write it either bind the C library or take whole columns.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::columns::{self, Numbers};
use super::dataset::Dataset;
use super::units;

const MAGIC: &[u8] = b"CDF\x02";
/// The tags of the header's lists.
const DIMENSIONS: u32 = 10;
const VARIABLES: u32 = 11;
const ATTRIBUTES: u32 = 12;
/// The types of data.
const CHAR: u32 = 2;
const INT: u32 = 4;
const DOUBLE: u32 = 6;
/// Everything is padded to a multiple of this many bytes.
const ALIGNMENT: usize = 4;

/// The dimensions' names, and then their numbers.
const DIMENSION_NAMES: [&str; 3] = ["obs", "trajectory", "name_length"];
const OBS: u32 = 0;
const TRAJECTORY: u32 = 1;
const NAME_LENGTH: u32 = 2;

const COORDINATES: (&str, &str) = ("coordinates", "time lat lon depth_m");
const DATED_TIME: &[(&str, &str)] = &[
    ("standard_name", "time"),
    ("units", "seconds since 1970-01-01T00:00:00Z"),
    ("calendar", "standard"),
    ("axis", "T"),
];
/// CF's times count from a date, and a rehearsal has none.
const REHEARSAL_TIME: &[(&str, &str)] =
    &[("long_name", "time from the start of the rehearsal"), ("units", "s"), ("axis", "T")];
/// The variables between `time` and the channels, in the order of a row.
const FIXED: [(&str, &[(&str, &str)]); 7] = [
    ("time_s", &[("long_name", "the fleet's clock"), ("units", "s"), COORDINATES]),
    ("lat", &[("standard_name", "latitude"), ("units", "degrees_north"), ("axis", "Y")]),
    ("lon", &[("standard_name", "longitude"), ("units", "degrees_east"), ("axis", "X")]),
    ("north_m", &[("long_name", "distance north of the mission's origin"), ("units", "m"), COORDINATES]),
    ("east_m", &[("long_name", "distance east of the mission's origin"), ("units", "m"), COORDINATES]),
    ("depth_m", &[("standard_name", "depth"), ("units", "m"), ("positive", "down"), ("axis", "Z")]),
    (
        "radius95_m",
        &[("long_name", "radius that holds the true position 95% of the time"), ("units", "m"), COORDINATES],
    ),
];

struct Variable<'a> {
    name: &'a str,
    dimensions: &'static [u32],
    attributes: Vec<(&'a str, &'a str)>,
    kind: u32,
    /// Of all its data or, along `obs`, of one row's.
    bytes: usize,
}

pub(super) fn write(dataset: &Dataset, out: &mut impl Write) -> io::Result<()> {
    let trajectories = dataset.trajectories();
    let rows: u64 = trajectories.iter().map(|trajectory| trajectory.rows()).sum();
    let too_many = |_| io::Error::other("NetCDF holds 2,147 million rows at most, so export fewer logs at once");
    let rows = i32::try_from(rows).map_err(too_many)?;
    let ids = trajectory_ids(dataset);
    let id_bytes = ids.iter().map(String::len).max().unwrap_or(0).max(1).next_multiple_of(ALIGNMENT);
    let has_dates = trajectories.iter().any(|trajectory| trajectory.has_dates());

    let reserved: Vec<&str> = FIXED.iter().map(|it| it.0).chain(DIMENSION_NAMES).chain(["time", "row_size"]).collect();
    let names = columns::names(dataset.channels(), &reserved, legal_name);
    let mut variables = fixed_variables(ids.len(), id_bytes, has_dates);
    for (name, channel) in names.iter().zip(dataset.channels()) {
        let unit = units::of(channel).map(|unit| ("units", unit));
        let attributes = [("long_name", channel.as_str()), ("channel", channel), COORDINATES];
        variables.push(Variable::of_rows(name, attributes.into_iter().chain(unit).collect()));
    }
    // The header says where the data begins, so it is laid out once to find its own length.
    let lengths = [0, ids.len(), id_bytes];
    let length = header(rows, lengths, &variables, 0).len();
    out.write_all(&header(rows, lengths, &variables, length))?;

    for id in ids {
        out.write_all(&[id.as_bytes(), &vec![0; id_bytes - id.len()]].concat())?;
    }
    trajectories.iter().try_for_each(|trajectory| out.write_all(&(trajectory.rows() as u32).to_be_bytes()))?;
    dataset.for_each(|row| {
        let numbers = Numbers::of(row);
        let time = Some(numbers.time_s).filter(|_| !has_dates || row.unix_s().is_some());
        let (times, place) = ([time, Some(numbers.time_s)], numbers.place());
        let mut all = times.iter().chain(&place).chain(row.values);
        all.try_for_each(|number| out.write_all(&number.unwrap_or(f64::NAN).to_be_bytes()))
    })
}

/// The vehicle's name, and from its second trajectory on, a number too.
fn trajectory_ids(dataset: &Dataset) -> Vec<String> {
    let mut counts = BTreeMap::new();
    let ids = dataset.trajectories().iter().map(|trajectory| {
        match *counts.entry(&trajectory.vehicle).and_modify(|count| *count += 1).or_insert(1) {
            1 => trajectory.vehicle.clone(),
            count => format!("{}#{count}", trajectory.vehicle),
        }
    });
    ids.collect()
}

/// CF's names are of letters, digits and underscores, and begin with a letter.
fn legal_name(channel: &str) -> String {
    let name = channel.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) { name } else { format!("channel_{name}") }
}

/// All but the channels, in the order of their data.
fn fixed_variables(trajectories: usize, id_bytes: usize, has_dates: bool) -> Vec<Variable<'static>> {
    let ids = Variable {
        name: "trajectory",
        dimensions: &[TRAJECTORY, NAME_LENGTH],
        attributes: vec![("cf_role", "trajectory_id"), ("long_name", "vehicle"), ("_Encoding", "utf-8")],
        kind: CHAR,
        bytes: trajectories * id_bytes,
    };
    let sizes = Variable {
        name: "row_size",
        dimensions: &[TRAJECTORY],
        attributes: vec![("long_name", "number of observations in the trajectory"), ("sample_dimension", "obs")],
        kind: INT,
        bytes: trajectories * size_of::<i32>(),
    };
    let of_rows = [("time", if has_dates { DATED_TIME } else { REHEARSAL_TIME })].into_iter().chain(FIXED);
    [ids, sizes].into_iter().chain(of_rows.map(|(name, about)| Variable::of_rows(name, about.to_vec()))).collect()
}

impl<'a> Variable<'a> {
    fn of_rows(name: &'a str, attributes: Vec<(&'a str, &'a str)>) -> Self {
        Self { name, dimensions: &[OBS], attributes, kind: DOUBLE, bytes: size_of::<f64>() }
    }
}

/// `lengths` are the dimensions', where 0 marks the record dimension. The data begins at `offset`.
fn header(rows: i32, lengths: [usize; 3], variables: &[Variable], mut offset: usize) -> Vec<u8> {
    let mut header = Header([MAGIC, &rows.to_be_bytes()].concat());
    header.numbers(&[DIMENSIONS, lengths.len() as u32]);
    for (name, length) in DIMENSION_NAMES.into_iter().zip(lengths) {
        header.text(name);
        header.numbers(&[length as u32]);
    }
    let about = [
        ("Conventions", "CF-1.8"),
        ("featureType", "trajectory"),
        ("title", "Samples and smoothed positions from vehicles' logs"),
        ("source", concat!("shoal ", env!("CARGO_PKG_VERSION"))),
    ];
    header.attributes(&about, false);
    header.numbers(&[VARIABLES, variables.len() as u32]);
    for variable in variables {
        header.text(variable.name);
        header.numbers(&[variable.dimensions.len() as u32]);
        header.numbers(variable.dimensions);
        header.attributes(&variable.attributes, variable.kind == DOUBLE);
        header.numbers(&[variable.kind, variable.bytes as u32]);
        header.0.extend((offset as u64).to_be_bytes());
        offset += variable.bytes;
    }
    header.0
}

struct Header(Vec<u8>);

impl Header {
    fn numbers(&mut self, numbers: &[u32]) {
        self.0.extend(numbers.iter().flat_map(|number| number.to_be_bytes()));
    }

    fn text(&mut self, text: &str) {
        self.numbers(&[text.len() as u32]);
        self.0.extend(text.as_bytes());
        self.0.resize(self.0.len().next_multiple_of(ALIGNMENT), 0);
    }

    /// With `has_gaps`, one more says that NaN stands for no value.
    fn attributes(&mut self, texts: &[(&str, &str)], has_gaps: bool) {
        self.numbers(&[ATTRIBUTES, texts.len() as u32 + u32::from(has_gaps)]);
        for (name, text) in texts {
            self.text(name);
            self.numbers(&[CHAR]);
            self.text(text);
        }
        if has_gaps {
            self.text("_FillValue");
            self.numbers(&[DOUBLE, 1]);
            self.0.extend(f64::NAN.to_be_bytes());
        }
    }
}
