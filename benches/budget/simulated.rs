//! The cost of `shoal sim`, outputs included, and how much its figures owe to its step.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::Path;

use crate::process::{Used, measure, shoal};
use crate::{Outcome, missions};

/// A short run is repeated so often, and the median taken.
const REPEATS: usize = 9;

/// With its vehicle-hours in the water.
fn median_run(folder: &Path, scenario: &str, repeats: usize) -> Outcome<(Used, f64)> {
    let run = |_| measure(&mut shoal(folder, &format!("sim {scenario} --quiet")));
    let mut runs = (0..repeats).map(run).collect::<Outcome<Vec<_>>>()?;
    runs.sort_by(|a, b| a.cpu_s.total_cmp(&b.cpu_s));
    let rows = BufReader::new(File::open(folder.join("run/tracks.csv"))?).lines().count() - 1;
    Ok((runs.swap_remove(repeats / 2), rows as f64 / 3600.0))
}

pub(crate) fn cost(folder: &Path) -> Outcome {
    for (scenario, repeats) in [("arrowhead", REPEATS), ("armada", 1)] {
        let (Used { cpu_s, peak_mb, .. }, hours) = median_run(folder, scenario, repeats)?;
        println!(
            "{scenario}: {cpu_s:.2} CPU s for {hours:.2} vehicle-hours, {:.3} each; {peak_mb:.0} MB",
            cpu_s / hours
        );
    }
    Ok(())
}

pub(crate) fn length(folder: &Path) -> Outcome {
    for laps in [3, 38] {
        missions::write_laps(folder, laps)?;
        let (Used { cpu_s, peak_mb, .. }, hours) = median_run(folder, "laps.toml", 3)?;
        println!("{laps} laps: {hours:.2} vehicle-hours in {cpu_s:.2} CPU s; {peak_mb:.1} MB");
    }
    Ok(())
}

pub(crate) fn campaign(folder: &Path) -> Outcome {
    let on = |threads| measure(shoal(folder, "sim arrowhead --seeds 1..60").env("RAYON_NUM_THREADS", threads));
    let (one_s, two_s) = (on("1")?.wall_s, on("2")?.wall_s);
    println!("60 seeds of arrowhead: {one_s:.1} s on one core, {two_s:.1} s on two: {:.2} times", one_s / two_s);
    Ok(())
}

pub(crate) fn step(folder: &Path) -> Outcome {
    let means = |substeps: u32| -> Outcome<BTreeMap<String, f64>> {
        let scenario = missions::ARROWHEAD.replace("[sim]", &format!("[sim]\nsubsteps = {substeps}"));
        fs::write(folder.join("step.toml"), scenario)?;
        measure(&mut shoal(folder, "sim step.toml --seeds 1..20"))?;
        let mut means = BTreeMap::new();
        for row in csv::Reader::from_path(folder.join("run/runs.csv"))?.deserialize::<BTreeMap<String, String>>() {
            for (name, figure) in row?.into_iter().filter(|(name, _)| !["seed", "format"].contains(&name.as_str())) {
                figure
                    .parse()
                    .into_iter()
                    .for_each(|figure: f64| *means.entry(name.clone()).or_default() += figure / 20.0);
            }
        }
        Ok(means)
    };
    println!("Means of 20 seeds of arrowhead, with steps of 0.1 s and 0.05 s");
    for ((name, coarse), fine) in means(2)?.into_iter().zip(means(4)?.into_values()) {
        println!("{name:<20}{coarse:>10.3}{fine:>10.3}{:>+8.2}%", 100.0 * (fine / coarse - 1.0));
    }
    Ok(())
}
