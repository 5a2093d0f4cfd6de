//! Feeds a log's inputs to this release's core, and compares its decisions with those that were recorded.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use serde_json::Value;
use shoal_protocol::problem::Problem;
use shoal_protocol::time::Time;

use super::{Ending, Reader, Start, Topic};

/// A core that runs under [`super::PUBLIC_KEY`]. It takes the time and a logged input, and returns its decisions.
pub type Rerun = Box<dyn FnMut(Time, &Value) -> Result<Vec<Value>, String>>;

#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Findings {
    /// How many steps gave the same decisions, and (`span`) the times of the first and last of them.
    pub same: u64,
    pub span: Option<[Time; 2]>,
    /// Steps that cannot be checked, since some before them were lost.
    pub skipped: u64,
    pub difference: Option<Difference>,
    /// How the log ends. `None` if the replay stopped at a difference first.
    pub ending: Option<Ending>,
}

#[derive(Debug)]
#[non_exhaustive]
pub struct Difference {
    pub step: u32,
    pub time: Time,
    pub input: Value,
    /// The path to the first value that differs, such as `decisions[0].drive.setpoint.heading`.
    pub place: String,
    /// The recorded and the replayed value at `place`. Each is null if it has nothing there. If the core panicked, the
    /// replayed decisions as a whole are null.
    pub recorded: Value,
    pub today: Value,
}

pub fn check(path: &Path, begin: impl Fn(&Start) -> Result<Rerun, String>) -> Result<Findings, Problem> {
    let (mut reader, mut findings) = (Reader::open(path)?, Findings::default());
    let (mut core, mut expected): (Option<Rerun>, u32) = (None, 0);
    for entry in &mut reader {
        let entry = entry?;
        let unusable = |why| {
            let text = format!("its {} at {:.1} s cannot be replayed: {why}.", entry.topic.name(), entry.time.0);
            Problem::new(path.display(), None, format!("{text} Use the release that wrote it."))
        };
        match entry.topic {
            Topic::Start => core = Some(entry.parse().and_then(|start| begin(&start)).map_err(unusable)?),
            Topic::Steps => {
                core.take_if(|_| entry.sequence != expected);
                expected = entry.sequence.wrapping_add(1);
                let Some(core) = &mut core else {
                    findings.skipped += 1;
                    continue;
                };
                let step: Value = entry.parse().map_err(unusable)?;
                let time = step["time_s"].as_f64().map_or(entry.time, Time);
                let today = match catch_unwind(AssertUnwindSafe(|| core(time, &step["input"]))) {
                    Ok(decisions) => decisions.map_err(unusable)?.into(),
                    Err(_) => Value::Null,
                };
                if today != step["decisions"] {
                    let (place, recorded, today) = narrow("decisions".to_owned(), &step["decisions"], &today);
                    let input = step["input"].clone();
                    findings.difference =
                        Some(Difference { step: entry.sequence, time, input, place, recorded, today });
                    return Ok(findings);
                }
                findings.same += 1;
                findings.span.get_or_insert([time; 2])[1] = time;
            }
            _ => {}
        }
    }
    Ok(Findings { ending: reader.ending().cloned(), ..findings })
}

/// Descends into two differing values for as long as they have the same shape. Returns the path to the first
/// difference, and the two values there.
fn narrow(place: String, recorded: &Value, today: &Value) -> (String, Value, Value) {
    let deeper = match (recorded, today) {
        (Value::Array(one), Value::Array(other)) => (0..one.len().max(other.len()))
            .find(|&i| recorded[i] != today[i])
            .map(|i| (format!("{place}[{i}]"), &recorded[i], &today[i])),
        (Value::Object(one), Value::Object(other)) if one.keys().eq(other.keys()) => one
            .keys()
            .find(|key| recorded[key] != today[key])
            .map(|key| (format!("{place}.{key}"), &recorded[key], &today[key])),
        _ => None,
    };
    deeper.map_or_else(|| (place, recorded.clone(), today.clone()), |(place, one, other)| narrow(place, one, other))
}
