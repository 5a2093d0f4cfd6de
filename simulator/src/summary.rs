//! How a run ended, and its figures.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use shoal_coordinator::StepState;
use shoal_protocol::mission::Step;

/// The contents of `summary.json`. A figure is absent where the run gave it no meaning.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    pub format: u32,
    pub name: String,
    pub seed: u64,
    pub passed: bool,
    pub duration_s: f64,
    pub launched: u32,
    pub recovered: u32,
    pub coverage: Option<f64>,
    pub separation_min_m: Option<f64>,
    pub navigation_rms_m: Option<f64>,
    pub containment: Option<f64>,
    pub radius95_rms_m: Option<f64>,
    pub formation_rms_m: Option<f64>,
    pub line_entry_max_m: Option<f64>,
    pub status_bytes_max: Option<u32>,
    /// What the ship believes the coverage to be.
    pub reported_coverage: Option<f64>,
    pub bounds_breach_max_m: Option<f64>,
    pub vessel_distance_min_m: Option<f64>,
    pub altitude_rms_m: Option<f64>,
    /// Between hulls' surfaces, where `separation_min_m` is between their centres.
    pub hull_gap_min_m: Option<f64>,
    #[serde(default)]
    pub steps: Vec<StepSummary>,
    /// A task's own figures.
    #[serde(flatten)]
    pub task: BTreeMap<String, f64>,
    /// The faults that struck, and the expectations that were missed.
    pub faults: Vec<String>,
    pub failures: Vec<String>,
}

/// The coverage is the truth. The rest is what the ship said of the step.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StepSummary {
    pub name: String,
    pub state: StepState,
    pub started_s: Option<f64>,
    pub ended_s: Option<f64>,
    pub done: Option<f64>,
    pub coverage: Option<f64>,
}

impl Summary {
    /// The work that was left undone, in words. A run may pass all the same, where its scenario expects no more.
    pub fn undone(&self) -> Option<String> {
        let describe = |step: &StepSummary| {
            let what = if self.steps.len() > 1 { format!("step {}", step.name) } else { "the work".to_owned() };
            format!("{:.1}% of {what}", 100.0 * (1.0 - step.done.unwrap_or(0.0)))
        };
        let undone: Vec<String> =
            self.steps.iter().filter(|step| step.state == StepState::Unfinished).map(describe).collect();
        (!undone.is_empty()).then(|| format!("{} left undone", undone.join(", ")))
    }

    /// Such as "passed", "passed, but with 12.0% of the work left undone" or "FAILED: x1 ran aground".
    pub fn verdict(&self) -> String {
        match (self.passed, self.undone()) {
            (true, None) => "passed".to_owned(),
            (true, Some(undone)) => format!("passed, but with {undone}"),
            (false, undone) => {
                format!("FAILED: {}", self.failures.iter().cloned().chain(undone).collect::<Vec<_>>().join("; "))
            }
        }
    }
}

impl StepSummary {
    pub(crate) fn unfinished(step: &Step) -> Self {
        Self {
            name: step.name.clone(),
            state: StepState::Unfinished,
            started_s: None,
            ended_s: None,
            done: None,
            coverage: None,
        }
    }
}

/// What the tracks do not say about how a run ended.
pub(crate) struct Ending {
    pub(crate) timed_out: bool,
    pub(crate) interrupted: bool,
    pub(crate) aborted: bool,
    /// The vehicles that no fault took out of the mission.
    pub(crate) sound: u32,
    pub(crate) aground: Vec<String>,
    /// Able, and still in the water.
    pub(crate) left_out: Vec<String>,
}
