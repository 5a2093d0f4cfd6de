//! Report age and order latency, against the fleet's size and its modem.

use std::path::Path;

use shoal_files::source::Source;
use shoal_simulator::{Capacity, Scenario};

use crate::{Outcome, missions};

const MODEMS: [&str; 3] = ["evologics", "nanomodem", "micromodem"];

pub(crate) fn table(_: &Path) -> Outcome {
    println!("Seconds: a report's age / an order to all / a new course to all\n| Vehicles | {} |", MODEMS.join(" | "));
    for vehicles in [5, 8, 16, 32, 64, 128, 256] {
        print!("| {vehicles} |");
        for modem in MODEMS {
            let scenario = Scenario::read(Source::from_text("fleet.toml", &missions::fleet(vehicles, modem)));
            let capacity = Capacity::measure(&scenario.map_err(|problem| problem.to_string())?).ok_or("no divers")?;
            print!(" {:.0} / {:.0} / {:.0} |", capacity.report_age_s, capacity.order_s, capacity.course_s);
        }
        println!();
    }
    Ok(())
}
