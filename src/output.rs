//! Writing to the terminal. A closed pipe is no error: a reader such as `head` may stop when it has seen enough.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use shoal_protocol::message::Event;
use shoal_protocol::problem::Problem;
use shoal_simulator::{RunFolder, StepSummary, Summary};

const EXPECTATION_FAILED: u8 = 1;

/// A result, on standard output.
pub(crate) fn print(text: impl Display) -> Result<(), Problem> {
    let mut output = io::BufWriter::new(io::stdout().lock());
    match writeln!(output, "{text}").and_then(|()| output.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Problem::new("standard output", None, format!("cannot be written: {error}.")))
        }
        _ => Ok(()),
    }
}

/// Progress, on standard error.
pub(crate) fn note(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

pub(crate) fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| note(format_args!("warning: {warning}")));
}

pub(crate) fn clock(seconds: f64) -> String {
    let seconds = seconds.max(0.0).round() as u64;
    format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// Tells the mission's story, without each vehicle's small change.
pub(crate) fn narrate(event: &Event) {
    let Event { time_s, source, kind, text, .. } = event;
    let time = clock(time_s.0);
    match (source.as_str(), kind.as_str()) {
        (_, "phase") if text == "dive" => note(format_args!("{time}  {source} dives")),
        (_, "phase") if text == "ascent" => note(format_args!("{time}  {source} is coming up")),
        (_, "phase" | "job" | "admitted" | "avoidance") | ("coordinator", "deck") => {}
        ("world", _) => note(format_args!("{time}  FAULT  {text}")),
        ("coordinator", Event::ALARM) => note(format_args!("{time}  ALARM  {text}")),
        ("coordinator", _) => note(format_args!("{time}  {text}")),
        (_, Event::ALARM) => note(format_args!("{time}  ALARM  {source}: {text}")),
        _ => note(format_args!("{time}  {source} {text}")),
    }
}

pub(crate) fn verdict(passed: bool) -> ExitCode {
    if passed { ExitCode::SUCCESS } else { ExitCode::from(EXPECTATION_FAILED) }
}

/// A run's figures, and where its report is.
pub(crate) fn print_summary(summary: &Summary, folder: &RunFolder) -> Result<ExitCode, Problem> {
    let metres = |figure: Option<f64>, what: &str| figure.map(|figure| format!("{figure:.2} m {what}"));
    let within = summary.containment.map(|share| format!("RMS, {:.1}% within the claimed radius", 100.0 * share));
    let figures = [
        ("duration", Some(clock(summary.duration_s))),
        ("recovered", Some(format!("{} of {}", summary.recovered, summary.launched))),
        (
            "coverage",
            summary
                .coverage
                .zip(summary.reported_coverage)
                .map(|(truth, told)| format!("{:.1}%; the ship reports {:.1}%", 100.0 * truth, 100.0 * told)),
        ),
        ("altitude", metres(summary.altitude_rms_m, "RMS")),
        ("vessels", metres(summary.vessel_distance_min_m, "at least")),
        ("separation", metres(summary.separation_min_m, "at least")),
        ("hull gap", metres(summary.hull_gap_min_m, "at least")),
        ("navigation", metres(summary.navigation_rms_m, &within.unwrap_or_default())),
        ("formation", metres(summary.formation_rms_m, "RMS")),
        ("report", Some(folder.path().join("report.html").display().to_string())),
    ];
    let of_task = summary.task.iter().map(|(name, figure)| format!("\n  {name:<26}{figure}")).collect::<String>();
    let figures: String =
        figures.into_iter().filter_map(|(name, figure)| Some(format!("\n  {name:<12}{}", figure?))).collect();
    let of_step = |step: &StepSummary| {
        let covered = step.coverage.map(|share| format!(", {:.1}% covered", 100.0 * share)).unwrap_or_default();
        format!("\n  step {}: {}{covered}", step.name, step.state.name())
    };
    let steps: String = summary.steps.iter().filter(|_| summary.steps.len() > 1).map(of_step).collect();
    let outcome = summary.verdict();
    print(format_args!("{}, seed {}: {outcome}{steps}{of_task}{figures}", summary.name, summary.seed))?;
    Ok(verdict(summary.passed))
}
