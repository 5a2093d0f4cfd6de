//! Sea-Bird's converted data, `.cnv`.

use shoal_protocol::problem::Problem;

use super::profile::Cast;
use super::quantity::{self, Unit};
use super::seawater::{self, Scan};
use crate::readers::contents::Findings;
use crate::readers::fault;
use crate::readers::text::quoted;

/// Fields have a fixed width, so a value that fills its field has no space before it.
const FIELD_WIDTH: usize = 11;
/// Sea-Bird's default marker for a bad value, used if the header gives no `bad_flag`.
const DEFAULT_BAD_FLAG: f64 = -9.99e-29;

struct Header {
    width: usize,
    /// The first column of each quantity: the primary sensor's.
    columns: Vec<(usize, Unit)>,
    /// The column that marks a whole scan as bad.
    flag_column: Option<usize>,
    bad_flag: f64,
    count: Option<usize>,
}

pub(in crate::readers) fn read(text: &str, found: &mut Findings) -> Result<(), Problem> {
    let mut lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    let header = Header::parse(lines.by_ref().map(|(_, line)| line.trim()))?;
    let units: Vec<_> = header.columns.iter().map(|&(_, unit)| unit).collect();
    seawater::check_columns(&units, found)
        .map_err(|need| fault(None, format!("{need}. Convert it again with those.")))?;

    let (mut cast, latitude_deg) = (Cast::default(), seawater::latitude_deg(text));
    for (line, row) in lines {
        if row.starts_with("* Sea-Bird") {
            found.warn(format!("Another cast starts on line {line}. Only the first was read."));
            break;
        }
        let scan = header.scan(row).map_err(|message| fault(line, message))?;
        cast.push(line, scan.and_then(|scan| scan.reading(line, latitude_deg)))?;
    }
    cast.check_count(header.count, found);
    cast.finish(found)
}

impl Header {
    /// Consumes the lines up to and including `*END*`.
    fn parse<'a>(lines: impl Iterator<Item = &'a str>) -> Result<Self, Problem> {
        let mut header = Self { width: 0, columns: vec![], flag_column: None, bad_flag: DEFAULT_BAD_FLAG, count: None };
        for line in lines {
            if line.starts_with("*END*") {
                return Ok(header);
            }
            let Some((name, value)) = line.strip_prefix('#').and_then(|line| line.split_once('=')) else { continue };
            match (name.trim(), value.trim()) {
                ("bad_flag", value) => header.bad_flag = value.parse().unwrap_or(DEFAULT_BAD_FLAG),
                ("nvalues", value) => header.count = value.parse().ok(),
                ("file_type", "binary") => return Err(fault(None, "the cast is binary. Convert it again as ASCII.")),
                (name, value) if name.starts_with("name ") => header.add_column(value),
                _ => {}
            }
        }
        Err(fault(None, "a Sea-Bird header ends with *END*, and this has none. Convert the cast again."))
    }

    /// The description is like `depFM: Depth [fresh water, m]` or `prdE: Pressure, Strain Gauge [psi]`.
    fn add_column(&mut self, description: &str) {
        let (short, long) = description.split_once(':').unwrap_or((description, ""));
        let (label, brackets) = long.split_once('[').unwrap_or((long, ""));
        let label = label.split(',').next().unwrap_or_default();
        let unit = brackets.split(']').next().unwrap_or_default().rsplit(',').next().unwrap_or_default();
        // dNMEA is the depth of the seabed, from the ship's sounder.
        let unit = quantity::of_column(&format!("{label} {unit}")).filter(|_| !short.contains("NMEA"));
        if let Some(unit) = unit.filter(|unit| self.columns.iter().all(|(_, known)| known.quantity != unit.quantity)) {
            self.columns.push((self.width, unit));
        }
        if short == "flag" {
            self.flag_column = Some(self.width);
        }
        self.width += 1;
    }

    /// Parses one data row. `None` if the scan is flagged as bad.
    fn scan(&self, row: &str) -> Result<Option<Scan>, String> {
        let mut fields: Vec<_> = row.split_whitespace().collect();
        if fields.len() != self.width && row.trim_end().len() == self.width * FIELD_WIDTH {
            fields =
                (0..self.width).filter_map(|index| row.get(index * FIELD_WIDTH..(index + 1) * FIELD_WIDTH)).collect();
        }
        if fields.len() != self.width {
            return Err(format!(
                "the row has {} values, but the header names {}. Remove it.",
                fields.len(),
                self.width
            ));
        }
        let value = |index: usize| match fields[index].trim().parse::<f64>() {
            Ok(value) => Ok((value.is_finite() && value != self.bad_flag).then_some(value)),
            Err(_) => Err(format!("{} is not a number. Correct it or remove the row.", quoted(fields[index]))),
        };
        if self.flag_column.map(value).transpose()? == Some(None) {
            return Ok(None);
        }
        let mut scan = Scan::default();
        for &(index, unit) in &self.columns {
            if let Some(value) = value(index)? {
                scan.set(unit, value);
            }
        }
        Ok(Some(scan))
    }
}

#[cfg(test)]
mod tests {
    use shoal_protocol::problem::Problem;

    use crate::readers::Contents;
    use crate::readers::format::parse;

    fn cnv(columns: &[&str], rows: &str) -> Result<Contents, Problem> {
        let names: String = columns.iter().enumerate().map(|(n, column)| format!("# name {n} = {column}\n")).collect();
        parse(&format!("* Sea-Bird SBE 9 Data File:\n* NMEA Latitude = 30 00.00 N\n{names}*END*\n{rows}"), "")
    }

    #[test]
    fn the_speed_is_computed_in_any_units_from_the_primary_sensors() {
        // 1000 dbar, 10 °C and 38 mS/cm. Python's gsw gives 990.808 m and 1505.48 m/s at 30° N.
        let metric =
            ["prDM: Pressure, Digiquartz [db]", "t090C: Temperature [ITS-90, deg C]", "c0S/m: Conductivity [S/m]"];
        let other = [
            "ptempC: Pressure Temperature [deg C]",
            "prdE: Pressure, Strain Gauge [psi]",
            "potemp090C: Potential Temperature [ITS-90, deg C]",
            "t090F: Temperature [ITS-90, deg F]",
            "t190C: Temperature, 2 [ITS-90, deg C]",
            "c0uS/cm: Conductivity [uS/cm]",
        ];
        for read in [cnv(&metric, "1000 10 3.8"), cnv(&other, "25 1450.377 1 50 2 38000")] {
            let (depth_m, speed_mps) = read.unwrap().sound_speed[0];
            assert!((depth_m - 990.808).abs() < 0.01 && (speed_mps - 1505.48).abs() < 0.1, "{depth_m} {speed_mps}");
        }
    }

    #[test]
    fn flagged_values_and_scans_are_dropped_even_where_fields_touch() {
        let columns = ["depSF: Depth [salt water, ft]", "svCF: Sound Velocity [Chen-Millero, ft/s]", "flag: flag"];
        let rows = "     10.0005000.000000  0.000e+00\n 20 -9.990e-29 0\n 30 5000 -9.990e-29\n";
        let read = cnv(&columns, rows).unwrap();
        assert!(read.sound_speed == [(3.048, 1524.0)] && read.warns_of("dropped: 2, the first on line 8"));
    }

    #[test]
    fn a_short_row_and_a_missing_sensor_are_refused() {
        let columns = ["depSM: Depth [salt water, m]", "svCM: Sound Velocity [Chen-Millero, m/s]"];
        assert_eq!(cnv(&columns, "1 1500\n2").unwrap_err().line, Some(7));
        assert!(cnv(&columns[..1], "1").unwrap_err().message.contains("needs sound speed"));
    }
}
