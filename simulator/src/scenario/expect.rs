//! What a run must achieve to pass.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;
use shoal_protocol::flaw::{Flaw, within};
use shoal_protocol::mission::Mission;

use crate::summary::{Ending, Summary};

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Expect {
    /// Defaults to "able".
    recovered: Option<Recovered>,
    coverage_min: Option<f64>,
    /// With this, coverage is expected only where there was no abort and so many vehicles stayed sound.
    coverage_needs_vehicles: Option<u32>,
    /// Defaults to the formation's min_separation_m.
    separation_min_m: Option<f64>,
    navigation_rms_max_m: Option<f64>,
    formation_rms_max_m: Option<f64>,
    containment_min: Option<f64>,
    /// Bars for any other figures, by their names in summary.json.
    at_most: BTreeMap<String, f64>,
    at_least: BTreeMap<String, f64>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "write a count of vehicles, or \"able\"")]
enum Recovered {
    Count(u32),
    Able(Able),
}

/// All but the dead, and those that a fault left without propulsion or charge.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Able {
    Able,
}

impl Expect {
    pub(super) fn check(&self, mission: &Mission, sorties: f64) -> Result<(), Flaw> {
        let count = if let Some(Recovered::Count(count)) = self.recovered { Some(count.into()) } else { None };
        let limits = [
            ("recovered", count, mission.vehicles.len() as f64 * sorties),
            ("coverage_min", self.coverage_min, 1.0),
            ("separation_min_m", self.separation_min_m, 1e5),
            ("navigation_rms_max_m", self.navigation_rms_max_m, 1e5),
            ("formation_rms_max_m", self.formation_rms_max_m, 1e5),
            ("containment_min", self.containment_min, 1.0),
        ];
        for (table, bars) in [("at_most", &self.at_most), ("at_least", &self.at_least)] {
            bars.iter().try_for_each(|(name, &bar)| within(&format!("sim.expect.{table}.{name}"), bar, -1e9, 1e9))?;
        }
        limits
            .into_iter()
            .try_for_each(|(key, value, most)| within(&format!("sim.expect.{key}"), value.unwrap_or(0.0), 0.0, most))
    }

    /// Each expectation that the run missed, in words.
    pub(crate) fn failures(&self, mission: &Mission, summary: &Summary, ending: &Ending) -> Vec<String> {
        let mut failures = Vec::new();
        if ending.timed_out {
            failures.push("the time limit was reached".to_owned());
        }
        if ending.interrupted {
            failures.push("the run was stopped before its end".to_owned());
        }
        failures.extend(ending.aground.iter().map(|name| format!("{name} ran aground")));
        match self.recovered {
            Some(Recovered::Count(count)) if summary.recovered < count => {
                failures.push(format!("{} recovered, of {count} expected", summary.recovered));
            }
            Some(Recovered::Count(_)) => {}
            Some(Recovered::Able(Able::Able)) | None => {
                failures.extend(ending.left_out.iter().map(|name| format!("{name} was not recovered")))
            }
        }
        let coverage_due = self.coverage_needs_vehicles.is_none_or(|least| !ending.aborted && ending.sound >= least);
        let coverage_min = self.coverage_min.filter(|_| coverage_due);
        for (name, figure, bar, is_least) in [
            ("coverage", summary.coverage.or(Some(0.0)), coverage_min, true),
            (
                "separation_min_m",
                summary.separation_min_m,
                self.separation_min_m.or(Some(mission.min_separation_m)),
                true,
            ),
            ("navigation_rms_m", summary.navigation_rms_m, self.navigation_rms_max_m, false),
            ("formation_rms_m", summary.formation_rms_m, self.formation_rms_max_m, false),
            ("containment", summary.containment, self.containment_min, true),
        ] {
            match (figure, bar) {
                (Some(figure), Some(bar)) => failures.extend(missed(name, figure, bar, is_least)),
                // A vehicle that was never in the water with another has kept any separation.
                (None, Some(_)) if name != "separation_min_m" => failures.push(format!("the run gave no {name}")),
                _ => {}
            }
        }
        let figures = serde_json::json!(summary);
        for (bars, is_least) in [(&self.at_most, false), (&self.at_least, true)] {
            for (name, &bar) in bars {
                match figures[name].as_f64() {
                    Some(figure) => failures.extend(missed(name, figure, bar, is_least)),
                    None => failures.push(format!("the run gave no {name}")),
                }
            }
        }
        failures
    }
}

fn missed(name: &str, figure: f64, bar: f64, is_least: bool) -> Option<String> {
    let (short, side) = if is_least { (figure < bar, "under") } else { (figure > bar, "over") };
    short.then(|| format!("{name} is {figure:.3}, {side} {bar}"))
}
