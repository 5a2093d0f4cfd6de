//! What a cast's columns measure, and in which unit, by their names.

use crate::readers::table::key;

const FOOT_M: f64 = 0.3048;

/// A measured quantity. Values are converted to m, dbar, °C, mS/cm, practical salinity and m/s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::readers) enum Quantity {
    Depth,
    Pressure,
    Temperature,
    Conductivity,
    Salinity,
    Speed,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::readers) struct Unit {
    pub(in crate::readers) quantity: Quantity,
    zero: f64,
    scale: f64,
}

impl Unit {
    pub(in crate::readers) fn convert(self, value: f64) -> f64 {
        (value - self.zero) * self.scale
    }
}

impl Quantity {
    pub(super) const ALL: [Self; 6] =
        [Self::Depth, Self::Pressure, Self::Temperature, Self::Conductivity, Self::Salinity, Self::Speed];

    pub(super) fn names(self) -> &'static [&'static str] {
        match self {
            Self::Depth => &["depth", "z"],
            Self::Pressure => {
                &["pressure", "seapressure", "pres", "press", "gaugepressure", "absolutepressure", "abspressure"]
            }
            Self::Temperature => &["temperature", "temp"],
            Self::Conductivity => &["conductivity", "cond"],
            Self::Salinity => &["salinity", "practicalsalinity", "sal", "psal"],
            Self::Speed => {
                &["speed", "soundspeed", "soundvelocity", "speedofsound", "velocity", "sv", "svel", "ss", "sos", "c"]
            }
        }
    }

    /// Looks up a unit by name. An empty name gives the default unit, except for conductivity, whose three units are
    /// all common.
    fn unit(self, unit: &str) -> Option<Unit> {
        let (zero, scale) = match (self, unit) {
            (Self::Depth, "" | "m" | "meter" | "meters" | "metre" | "metres") => (0.0, 1.0),
            (Self::Depth, "ft" | "feet" | "foot") => (0.0, FOOT_M),
            (Self::Pressure, "" | "db" | "dbar" | "decibar" | "decibars") => (0.0, 1.0),
            (Self::Pressure, "mbar" | "hpa") => (0.0, 0.01),
            (Self::Pressure, "psi" | "psia" | "psig") => (0.0, 0.689_475_7),
            (Self::Pressure, "bar") => (0.0, 10.0),
            (Self::Pressure, "kpa") => (0.0, 0.1),
            (Self::Temperature, "" | "c" | "ºc" | "degc" | "celsius" | "degreesc" | "degreescelsius") => (0.0, 1.0),
            (Self::Temperature, "f" | "ºf" | "degf" | "fahrenheit") => (32.0, 5.0 / 9.0),
            (Self::Conductivity, "sm" | "siemenspermeter") => (0.0, 10.0),
            (Self::Conductivity, "mscm" | "mmhocm" | "millisiemenspercentimeter") => (0.0, 1.0),
            (Self::Conductivity, "uscm" | "µscm" | "μscm" | "microsiemenspercentimeter") => (0.0, 0.001),
            (Self::Salinity, "" | "psu" | "pss" | "pss78" | "ppt" | "practicalsalinityscale") => (0.0, 1.0),
            (Self::Speed, "" | "ms" | "ms1" | "mps" | "msec" | "meterspersecond" | "metrespersecond") => (0.0, 1.0),
            (Self::Speed, "fts" | "fps" | "ftsec" | "feetpersecond") => (0.0, FOOT_M),
            _ => return None,
        };
        Some(Unit { quantity: self, zero, scale })
    }
}

/// The quantity and unit of a column with a name such as `depth_m` or `Sound velocity (Meters per Second)`.
pub(in crate::readers) fn of_column(name: &str) -> Option<Unit> {
    let key = key(name);
    // Valeport's loggers can give "pressure" in metres, which is depth.
    let key = if key == "pressurem" { "depth".into() } else { key };
    let unit = |quantity: Quantity| quantity.names().iter().find_map(|stem| quantity.unit(key.strip_prefix(stem)?));
    Quantity::ALL.into_iter().find_map(unit)
}
