//! The cost of real processes: the agents of `shoal demo`, with their links, memories and logs.

use std::fs;
use std::path::Path;
use std::process::Child;
use std::thread::sleep;
use std::time::Duration;

use crate::process::{agents, measure, shoal};
use crate::{Outcome, missions};

const DEMO: &str = "demo --console 127.0.0.1:0 --exit-when-done";
/// The last of `arrowhead`'s divers is down by then.
const SETTLING: Duration = Duration::from_secs(300);
const WATCHED: Duration = Duration::from_secs(60);
/// A lap takes some 1,180 s.
const LAPS_IN_A_DAY: usize = 74;

/// Killed when dropped. Its own processes then end by themselves.
struct Demo(Child);

impl Drop for Demo {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

pub(crate) fn agent(folder: &Path) -> Outcome {
    let demo = Demo(shoal(folder, &format!("{DEMO} arrowhead --speed 1")).spawn()?);
    sleep(SETTLING);
    let before = agents(demo.0.id())?;
    sleep(WATCHED);
    for ((before_s, _), (after_s, resident_mb)) in before.into_iter().zip(agents(demo.0.id())?) {
        println!(
            "{:.2}% of a core, {resident_mb:.1} MB resident",
            100.0 * (after_s - before_s) / WATCHED.as_secs_f64()
        );
    }
    Ok(())
}

pub(crate) fn day(folder: &Path) -> Outcome {
    missions::write_laps(folder, LAPS_IN_A_DAY)?;
    let mut demo = Demo(shoal(folder, &format!("{DEMO} laps.toml --speed 100000")).spawn()?);
    let mut largest_mb = Vec::new();
    let ended = loop {
        sleep(Duration::from_secs(2));
        if let Some(ended) = demo.0.try_wait()? {
            break ended;
        }
        largest_mb
            .extend(agents(demo.0.id()).into_iter().flatten().map(|(_, resident_mb)| resident_mb).reduce(f64::max));
    };
    let summary: serde_json::Value = serde_json::from_slice(&fs::read(folder.join("run/summary.json"))?)?;
    let eighths = largest_mb.chunks(largest_mb.len().div_ceil(8).max(1));
    let peaks: Vec<String> =
        eighths.map(|eighth| format!("{:.1}", eighth.iter().copied().fold(0.0, f64::max))).collect();
    println!(
        "{} s of mission, {ended}. The largest agent in each eighth, MB: {}",
        summary["duration_s"],
        peaks.join(" ")
    );
    Ok(())
}

pub(crate) fn demo(folder: &Path) -> Outcome {
    let used = measure(&mut shoal(folder, &format!("{DEMO} armada --speed 100000")))?;
    println!("armada, as 66 processes, meets its expectations in {:.0} s", used.wall_s);
    Ok(())
}
