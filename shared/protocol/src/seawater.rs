//! Salinity, density and the speed of sound, by TEOS-10.

use gsw::conversions::{ct_from_pt, p_from_z, sr_from_sp};
use gsw::practical_salinity::{c_from_sp, sp_from_c};

#[derive(Clone, Copy, Debug)]
pub struct Seawater {
    /// Practical salinity (PSS-78).
    pub salinity: f64,
    /// In situ.
    pub temperature_c: f64,
    pub pressure_dbar: f64,
}

pub fn pressure_dbar(depth_m: f64, latitude_deg: f64) -> Option<f64> {
    p_from_z(-depth_m.abs(), latitude_deg, None, None).ok()
}

impl Seawater {
    pub fn from_conductivity(conductivity_ms_cm: f64, temperature_c: f64, pressure_dbar: f64) -> Option<Self> {
        let salinity =
            sp_from_c(conductivity_ms_cm, temperature_c, pressure_dbar).ok().filter(|salinity| salinity.is_finite())?;
        Some(Self { salinity, temperature_c, pressure_dbar })
    }

    pub fn conductivity_ms_cm(&self) -> Option<f64> {
        c_from_sp(self.salinity, self.temperature_c, self.pressure_dbar).ok()
    }

    /// In situ.
    pub fn density_kg_m3(&self) -> Option<f64> {
        gsw::volume::rho(sr_from_sp(self.salinity), self.conservative_c()?, self.pressure_dbar).ok()
    }

    pub fn sound_speed_mps(&self) -> Option<f64> {
        gsw::volume::sound_speed(sr_from_sp(self.salinity), self.conservative_c()?, self.pressure_dbar).ok()
    }

    /// Conservative Temperature. It goes by way of potential temperature from Bryden's polynomial (1973), since the gsw
    /// crate has no conversion from in-situ temperature.
    fn conservative_c(&self) -> Option<f64> {
        let (t, s, bar) = (self.temperature_c, self.salinity - 35.0, self.pressure_dbar / 10.0);
        let linear = 3.6504e-4 + t * (8.3198e-5 + t * (-5.4065e-7 + t * 4.0274e-9)) + s * (1.7439e-5 - 2.9778e-7 * t);
        let square = 8.9309e-7 + t * (-3.1628e-8 + t * 2.1987e-10) - 4.1057e-9 * s;
        let cube = -1.6056e-10 + 5.0484e-12 * t;
        ct_from_pt(sr_from_sp(self.salinity), t - bar * (linear + bar * (square + bar * cube))).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn salinity_and_density_match_the_check_values_of_unesco_paper_44() {
        // The paper's temperatures are IPTS-68, and its conductivities are ratios to 42.914 mS/cm.
        for (ratio, t68, dbar, salinity) in
            [(1.0, 15.0, 0.0, 35.0), (1.2, 20.0, 2000.0, 37.245_628), (0.65, 5.0, 1500.0, 27.995_347)]
        {
            assert!(
                (Seawater::from_conductivity(ratio * 42.914, t68 / 1.000_24, dbar).unwrap().salinity - salinity).abs()
                    < 1e-4
            );
        }
        // EOS-80, which TEOS-10 follows to about 0.01 kg/m³ here.
        for (salinity, t68, density) in [(35.0, 5.0, 1_027.675_47), (35.0, 25.0, 1_023.343_06)] {
            let water = Seawater { salinity, temperature_c: t68 / 1.000_24, pressure_dbar: 0.0 };
            assert!((water.density_kg_m3().unwrap() - density).abs() < 0.01);
        }
    }
}
