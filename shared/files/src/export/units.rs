//! The unit that a channel's name ends in, where it leaves no doubt.

/// Each ending with its unit as UDUNITS spells it, which has no spelling for turbidity's. Longer endings come first.
/// `_s`, `_v` and the like are absent, since they may as well mean south or a velocity's component.
const ENDINGS: [(&str, &str); 19] = [
    ("_umol_kg", "umol kg-1"),
    ("_umol_l", "umol L-1"),
    ("_kg_m3", "kg m-3"),
    ("_ms_cm", "mS cm-1"),
    ("_us_cm", "uS cm-1"),
    ("_mg_l", "mg L-1"),
    ("_ug_l", "ug L-1"),
    ("_dbar", "dbar"),
    ("_degc", "degree_Celsius"),
    ("_deg", "degree"),
    ("_mps", "m s-1"),
    ("_pct", "percent"),
    ("_ppm", "ppm"),
    ("_ppb", "ppb"),
    ("_ntu", "NTU"),
    ("_fnu", "FNU"),
    ("_kpa", "kPa"),
    ("_hz", "Hz"),
    ("_m", "m"),
];
/// After one of these words, an ending is only the divisor of a longer unit, as in `conductivity_s_m`.
const DIVIDENDS: [&str; 19] =
    ["per", "s", "ms", "us", "ds", "v", "mv", "uv", "nt", "db", "g", "kg", "c", "degc", "deg", "rad", "pa", "n", "inv"];

pub(super) fn of(channel: &str) -> Option<&'static str> {
    let name = channel.to_lowercase();
    if name.starts_with("temp") || name.contains("_temp") {
        // A temperature's `_deg` is no angle, and its `_c` is no coulomb.
        return ["temp_c", "temperature_c", "_degc", "_deg_c"]
            .iter()
            .any(|end| name.ends_with(end))
            .then_some("degree_Celsius");
    }
    let (stem, unit) = ENDINGS.iter().find_map(|(ending, unit)| Some((name.strip_suffix(ending)?, *unit)))?;
    let word_before = stem.rsplit('_').next()?;
    (!DIVIDENDS.contains(&word_before)).then_some(unit)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_unit_is_given_only_where_the_name_is_plain() {
        let names =
            ["altitude_m", "water_temp_c", "oxygen_umol_kg", "conductivity_s_m", "beam_per_m", "temp_deg", "ph"];
        let units = [Some("m"), Some("degree_Celsius"), Some("umol kg-1"), None, None, None, None];
        assert_eq!(names.map(super::of), units);
    }
}
