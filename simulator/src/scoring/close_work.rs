//! The figures of close work: obstacles, the dock, the hover and the tether.

use std::collections::BTreeMap;

use shoal_protocol::message::Phase;
use shoal_protocol::mission::Mission;

use super::Row;

#[derive(Default)]
pub(super) struct CloseWork {
    figures: BTreeMap<String, f64>,
    /// While the payload works: seconds, and the thrusters' energy.
    hover: (f64, f64),
    has_worked: bool,
}

impl CloseWork {
    fn set(&mut self, name: &str, value: f64, combine: fn(f64, f64) -> f64) {
        match self.figures.get_mut(name) {
            Some(figure) => *figure = combine(*figure, value),
            None => drop(self.figures.insert(name.to_owned(), value)),
        }
    }

    pub(super) fn second(&mut self, mission: &Mission, rows: &[Row]) {
        for row in rows {
            if let Some(clearance_m) = row.clearance_m.filter(|_| row.phase != "dead") {
                self.set("obstacle_clearance_min_m", clearance_m, f64::min);
                self.set("unaided", f64::from(row.phase != Phase::Blocked.name()), f64::min);
            }
            row.tether_n.into_iter().for_each(|pull_n| self.set("tether_max_n", pull_n, f64::max));
            let in_dock = row.phase == "recovered" && mission.berthing_dock(row.vehicle).is_some();
            let works = row.phase == Phase::Work.name();
            self.has_worked |= works;
            if let Some(dock) = mission.dock.as_ref().filter(|_| works || (in_dock && !self.has_worked)) {
                self.set(
                    "dock_error_m",
                    (row.position - dock.at).norm().hypot(row.depth_m - dock.depth_m),
                    |_, last| last,
                );
                self.hover = (self.hover.0 + 1.0, self.hover.1 + row.thrust_w);
                self.set("hover_w", self.hover.1 / self.hover.0, |_, last| last);
            }
            row.trim_error_m
                .into_iter()
                .for_each(|error_m| self.set("buoyancy_error_mm", 1000.0 * error_m, |_, last| last));
        }
    }

    pub(super) fn finish(self) -> impl Iterator<Item = (String, f64)> {
        self.figures.into_iter().map(|(name, figure)| (name, (figure * 1e4).round() / 1e4))
    }
}
