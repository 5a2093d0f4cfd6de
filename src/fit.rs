//! `shoal fit`: fits a model file to a vehicle's own log.

use std::path::{Path, PathBuf};

use shoal_files::models;
use shoal_files::readers::{Column, Row, Table};
use shoal_protocol::model::Model;
use shoal_protocol::problem::Problem;
use shoal_simulator::fit::{self, Fit, Sample, WINDOW_S};

use crate::{output, saving};

const MOTION: [&str; 4] = ["time_s", "surge_mps", "sway_mps", "yaw_rate_dps"];
/// Beyond these, a column is in some other unit: for the speeds, the rate of yaw and a command.
const MAX_MPS: f64 = 15.0;
const MAX_DPS: f64 = 720.0;
const MAX_COMMAND: f64 = 1.1;
/// About three hours at 10 Hz. A fit flies the log several hundred times.
const MAX_ROWS: usize = 100_000;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A table of time_s, surge_mps, sway_mps, yaw_rate_dps, and a command from -1 to 1 for each of the model's thrusters
    /// and moving fins: thruster_0, thruster_1, ..., fin_0, ...
    log: PathBuf,
    /// The model to start from: a built-in one, or a file. Its mass and thrust are taken as true
    #[arg(long)]
    model: PathBuf,
    /// Take a column from another, as (SOURCE - ZERO) * SCALE. For example, thruster_0=pwm1,0.0025,1500
    #[arg(long, value_name = "NAME=SOURCE[,SCALE[,ZERO]]", value_parser = parse_column)]
    column: Vec<Mapping>,
    /// Where to write the fitted model
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Replace that file if it exists
    #[arg(long)]
    force: bool,
}

#[derive(Clone)]
struct Mapping {
    name: String,
    source: String,
    scale: f64,
    zero: f64,
}

fn parse_column(text: &str) -> Result<Mapping, String> {
    let advice = || "write it as in thruster_0=pwm1,0.0025,1500".to_owned();
    let (name, rest) = text.split_once('=').ok_or_else(advice)?;
    let mut parts = rest.split(',').map(str::trim);
    let source = parts.next().unwrap_or_default().to_owned();
    let numbers: Option<Vec<f64>> = parts.map(|part| part.parse().ok().filter(|it: &f64| it.is_finite())).collect();
    let (scale, zero) = match numbers.as_deref() {
        Some([]) => (1.0, 0.0),
        Some(&[scale]) => (scale, 0.0),
        Some(&[scale, zero]) => (scale, zero),
        _ => return Err(advice()),
    };
    Ok(Mapping { name: name.trim().to_owned(), source, scale, zero })
}

pub(crate) fn run(args: Args) -> Result<(), Problem> {
    saving::check(&[&args.log, &args.model], &[&args.out], args.force)?;
    let start = models::load(&args.model)?;
    if start.thrusters.is_empty() || start.pump.is_some() {
        return Err(Problem::new(
            args.model.display(),
            None,
            "only a hull that thrusters drive can be fitted. Name another.",
        ));
    }
    let too_short = || {
        let text =
            format!("a fit needs {} s of log at least, with several rows a second. Give a longer one.", 3.0 * WINDOW_S);
        Problem::new(args.log.display(), None, text)
    };
    let fit = fit::fit(&start, &read(&args.log, &start, &args.column)?).ok_or_else(too_short)?;
    let (report, mut model) = (report(&fit), fit.model.clone());
    model.name = name_of(&args.out);
    let comments: String = report.lines().map(|line| format!("# {line}\n")).collect();
    let text = models::write(&model).map_err(|flaw| {
        let text = format!("the fit gives no usable model: {} Check the columns' units and signs.", flaw.message());
        Problem::new(args.log.display(), None, text)
    })?;
    saving::save(&args.out, &format!("{comments}{text}"))?;
    let is_poor = |axis: &usize| fit.after[*axis] > fit.unchanging[*axis];
    let warning = |axis: usize| {
        let name = ["surge", "sway", "yaw"][axis];
        format!(
            "in {name} it does worse than no model. Check the commands' order and signs, or log more of that motion."
        )
    };
    output::warn(&(0..3).filter(is_poor).map(warning).collect::<Vec<_>>());
    output::print(report)
}

fn name_of(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

fn read(path: &Path, model: &Model, mappings: &[Mapping]) -> Result<Vec<Sample>, Problem> {
    let thrusters = (0..model.thrusters.len()).map(|i| Some(format!("thruster_{i}")));
    let fins = model.fins.iter().enumerate().map(|(i, fin)| (fin.throw_deg > 0.0).then(|| format!("fin_{i}")));
    let actuators: Vec<Option<String>> = thrusters.chain(fins).collect();
    let names: Vec<&str> = MOTION.into_iter().chain(actuators.iter().flatten().map(String::as_str)).collect();
    if let Some(stray) = mappings.iter().find(|mapping| !names.contains(&mapping.name.as_str())) {
        let text = format!("a fit of {} reads no `{}`. It reads {}.", model.name, stray.name, names.join(", "));
        return Err(Problem::new("--column", None, text));
    }
    let mapping = |name: &str| mappings.iter().rfind(|mapping| mapping.name == name);
    let sources: Vec<&str> = names.iter().map(|name| mapping(name).map_or(*name, |it| &it.source)).collect();
    let table = Table::read(path, &sources)?;
    let columns = sources.iter().map(|source| table.column(source)).collect::<Result<Vec<Column>, _>>()?;
    let value = |row: &Row, name: &str, max: f64| {
        let number = row.number(columns[names.iter().position(|it| *it == name).unwrap_or(0)])?;
        match mapping(name).map_or(number, |it| (number - it.zero) * it.scale) {
            value if value.abs() <= max => Ok(value),
            value => {
                Err(row.problem(format!("{name} is {value}, beyond ±{max}. Give its scale and zero with --column.")))
            }
        }
    };
    let mut samples: Vec<Sample> = Vec::new();
    for row in table.rows() {
        let row = row?;
        let time_s = value(&row, MOTION[0], 1e11)?;
        if samples.last().is_some_and(|last| time_s <= last.time_s) {
            return Err(row.problem("time_s does not go up. Sort the rows by time, and remove repeated ones."));
        }
        if samples.len() == MAX_ROWS {
            return Err(row.problem(format!("a fit takes {MAX_ROWS} rows at most. Cut the log to its manoeuvres.")));
        }
        let [surge, sway] = [MOTION[1], MOTION[2]].map(|name| value(&row, name, MAX_MPS));
        let velocity = [surge?, sway?, value(&row, MOTION[3], MAX_DPS)?.to_radians()];
        let command = |name: &Option<String>| name.as_ref().map_or(Ok(0.0), |name| value(&row, name, MAX_COMMAND));
        samples.push(Sample { time_s, velocity, commands: actuators.iter().map(command).collect::<Result<_, _>>()? });
    }
    Ok(samples)
}

fn report(fit: &Fit) -> String {
    let row = |name: &str, [surge, sway, yaw]: [f64; 3]| {
        format!("  {name:<16}{surge:>10.3}{sway:>10.3}{:>14.2}", yaw.to_degrees())
    };
    [
        format!(
            "Fitted to {} s of the log. RMS error on another {} s, predicting up to {WINDOW_S} s ahead:",
            fit.fitted_s, fit.withheld_s
        ),
        format!("  {:<16}{:>10}{:>10}{:>14}", "", MOTION[1], MOTION[2], MOTION[3]),
        row("no model", fit.unchanging),
        row("starting model", fit.before),
        row("fitted model", fit.after),
        format!("Thrust went as the logged command to the power {:.2}.", fit.thrust_power),
    ]
    .join("\n")
}
