//! Depth, salinity and the speed of sound from what an instrument measured, by TEOS-10.

use std::ops::RangeInclusive;

use gsw::conversions::z_from_p;
use gsw::practical_salinity::sp_from_c;
use shoal_protocol::seawater::{Seawater, pressure_dbar};

use super::quantity::{Quantity, Unit};
use super::reading::{Reading, Water};
use crate::readers::contents::Findings;
use crate::readers::position::parse_latitude;

/// Used if the file gives no latitude. Gravity at 45° is within 0.3% of gravity anywhere.
const DEFAULT_LATITUDE_DEG: f64 = 45.0;
/// The standard ocean, by which TEOS-10 turns pressure into depth.
const OCEAN: Seawater = Seawater { salinity: 35.0, temperature_c: 0.0, pressure_dbar: 0.0 };
/// Used for density if the file gives no temperature. From 0 to 25 °C, that is within 0.3%.
const DEFAULT_TEMPERATURE_C: f64 = 10.0;
/// How many lines of a header are searched for the latitude.
const HEADER_LINES: usize = 1000;
/// Beyond these a sensor has failed, or the value stands for "missing".
const TEMPERATURES_C: RangeInclusive<f64> = -3.0..=45.0;
const SALINITIES: RangeInclusive<f64> = 0.0..=50.0;

/// One row's measurements, in the units of [`Quantity`].
#[derive(Default)]
pub(super) struct Scan([Option<f64>; Quantity::ALL.len()]);

impl Scan {
    pub(super) fn set(&mut self, unit: Unit, value: f64) {
        self.0[unit.quantity as usize] = Some(unit.convert(value));
    }

    fn get(&self, quantity: Quantity) -> Option<f64> {
        self.0[quantity as usize]
    }

    /// `None` if the scan lacks the measurements needed to give a depth and a sound speed.
    pub(super) fn reading(&self, line: usize, latitude_deg: f64) -> Option<Reading> {
        let from_pressure = || Some(-z_from_p(self.get(Quantity::Pressure)?, latitude_deg, 0.0, 0.0));
        let depth_m = self.get(Quantity::Depth).or_else(from_pressure)?;
        let from_depth = || pressure_dbar(depth_m, latitude_deg);
        let pressure = self.get(Quantity::Pressure).or_else(from_depth)?;
        let temperature = self.get(Quantity::Temperature).filter(|celsius| TEMPERATURES_C.contains(celsius));
        let from_conductivity = || sp_from_c(self.get(Quantity::Conductivity)?, temperature?, pressure).ok();
        let salinity = self.get(Quantity::Salinity).or_else(from_conductivity).filter(|s| SALINITIES.contains(s));
        let speed_mps = self.get(Quantity::Speed).or_else(|| sound_speed_mps(salinity?, temperature?, pressure))?;
        let is_from_pressure = self.get(Quantity::Depth).is_none();
        let water = is_from_pressure.then(|| water(salinity, temperature, speed_mps, pressure)).flatten();
        Some(Reading { line, depth_m, speed_mps, salinity, water })
    }
}

/// Without a measured salinity, the speed's place between those of fresh and ocean water gives it to about 1.
fn water(salinity: Option<f64>, temperature_c: Option<f64>, speed_mps: f64, pressure_dbar: f64) -> Option<Water> {
    let from_speed = || {
        let [fresh, ocean] = [0.0, OCEAN.salinity].map(|s| sound_speed_mps(s, temperature_c?, pressure_dbar));
        Some((OCEAN.salinity * (speed_mps - fresh?) / (ocean? - fresh?)).clamp(0.0, *SALINITIES.end()))
    };
    let salinity = salinity.or_else(from_speed)?;
    let own = Seawater { salinity, temperature_c: temperature_c.unwrap_or(DEFAULT_TEMPERATURE_C), pressure_dbar };
    let lightness = Seawater { pressure_dbar, ..OCEAN }.density_kg_m3()? / own.density_kg_m3()?;
    lightness.is_finite().then_some(Water { salinity, lightness })
}

/// Checks that columns in these units can give a profile, and warns if the sound speed will have to be computed.
pub(super) fn check_columns(units: &[Unit], found: &mut Findings) -> Result<(), &'static str> {
    let has = |quantity| units.iter().any(|unit| unit.quantity == quantity);
    if !has(Quantity::Depth) && !has(Quantity::Pressure) {
        return Err("a cast needs depth (m or ft) or pressure (dbar, psi, bar or kPa)");
    }
    if !has(Quantity::Speed) {
        if !(has(Quantity::Temperature) && (has(Quantity::Salinity) || has(Quantity::Conductivity))) {
            return Err("a cast needs sound speed (m/s or ft/s), \
                        or temperature with salinity or conductivity (S/m, mS/cm or uS/cm)");
        }
        found.warn("The cast has no sound speed. It was computed from temperature, salinity and pressure (TEOS-10).");
    }
    Ok(())
}

/// The cast's latitude, from a header line such as `* NMEA Latitude = 09 48.94 S` or `% Start latitude,43.04`.
pub(super) fn latitude_deg(text: &str) -> f64 {
    let header = text.lines().map(str::trim).filter(|line| !line.is_empty());
    let stated =
        header.take(HEADER_LINES).take_while(|line| !line.starts_with(|c: char| c.is_ascii_digit())).find_map(|line| {
            let (name, value) = line.split_once(['=', ':', ',', ';', '\t'])?;
            let name = name.to_lowercase();
            let value = value.trim_matches([' ', ',', ';', '\t', '"']);
            (name.contains("latitude") && !name.contains("default")).then(|| parse_latitude(value).ok())?
        });
    stated.unwrap_or(DEFAULT_LATITUDE_DEG)
}

fn sound_speed_mps(salinity: f64, temperature_c: f64, pressure_dbar: f64) -> Option<f64> {
    Seawater { salinity, temperature_c, pressure_dbar }.sound_speed_mps()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_speed_agrees_with_the_python_gsw_package() {
        // gsw.sound_speed(sa, gsw.CT_from_t(sa, celsius, dbar), dbar), where sa = gsw.SR_from_SP(salinity)
        for (salinity, celsius, dbar, expected) in [
            (35.0, 25.0, 0.0, 1534.22),
            (11.0, 5.0, 3.0, 1440.36),
            (35.0, 10.0, 750.0, 1502.04),
            (34.7, 1.5, 5000.0, 1539.48),
        ] {
            let speed = sound_speed_mps(salinity, celsius, dbar).unwrap();
            assert!((speed - expected).abs() < 0.02, "{speed} is not {expected}");
        }
    }

    #[test]
    fn the_latitude_is_the_measured_one() {
        assert_eq!(latitude_deg("* Sea-Bird\n* NMEA Latitude = 09 30.00 S\n"), -9.5);
        assert_eq!(latitude_deg("% Default latitude,32\n% Start latitude,61.5\n"), 61.5);
    }
}
