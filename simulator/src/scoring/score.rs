//! A run's figures, gathered as it goes. `docs/simulation.md` defines each.

use super::site::SiteScore;
use shoal_coordinator::StepState;
use shoal_protocol::forecast::SUBMERGED_M;
use shoal_protocol::mission::Mission;
use shoal_protocol::outline;
use shoal_protocol::plane::along;
use shoal_protocol::time::Time;

use super::Row;
use super::coverage::Coverage;
use super::formation::Formation;
use super::rms::Rms;
use crate::summary::{StepSummary, Summary};

pub(super) struct Score {
    summary: Summary,
    afloat: Vec<bool>,
    /// Each hull's length and beam.
    sizes_m: Vec<[f64; 2]>,
    error: Rms,
    radius: Rms,
    contained: u64,
    /// For each of the mission's steps.
    coverage: Vec<Option<Coverage>>,
    formation: Formation,
}

impl Score {
    pub(super) fn new(mission: &Mission) -> Self {
        Self {
            summary: Summary { format: 1, ..Summary::default() },
            afloat: vec![false; mission.vehicles.len()],
            sizes_m: mission.ids().map(|id| mission.model_of(id).hull.size_m()).collect(),
            error: Rms::default(),
            radius: Rms::default(),
            contained: 0,
            coverage: mission.steps.iter().map(|step| Coverage::new(&mission.site, step)).collect(),
            formation: Formation::default(),
        }
    }

    pub(super) fn status(&mut self, bytes: usize) {
        self.summary.status_bytes_max = self.summary.status_bytes_max.max(Some(bytes as u32));
    }

    pub(super) fn second(&mut self, now: Time, rows: &[Row]) {
        let summary = &mut self.summary;
        let mut nearest_squared = f64::INFINITY;
        for (i, row) in rows.iter().enumerate() {
            summary.duration_s = now.0;
            summary.launched +=
                u32::from(!std::mem::replace(&mut self.afloat[row.vehicle.index()], row.phase != "recovered"));
            summary.recovered += u32::from(row.phase == "recovered");
            let apart_squared =
                |other: &Row| (row.position - other.position).norm_squared() + (row.depth_m - other.depth_m).powi(2);
            for other in &rows[..i] {
                let (squared, sizes_m) =
                    (apart_squared(other), [row, other].map(|it| self.sizes_m[it.vehicle.index()]));
                nearest_squared = nearest_squared.min(squared);
                let (least_m, reach_m) =
                    (summary.hull_gap_min_m.unwrap_or(f64::INFINITY), sizes_m.as_flattened().iter().sum::<f64>() / 2.0);
                if squared < (least_m + reach_m).powi(2) {
                    summary.hull_gap_min_m = Some(least_m.min(hull_gap_m([row, other], sizes_m)));
                }
            }
            if row.depth_m > SUBMERGED_M && row.phase != "dead" {
                let error_m = (row.estimate - row.position).norm();
                self.error.add(error_m);
                self.radius.add(row.radius95_m);
                self.contained += u64::from(error_m <= row.radius95_m);
            }
            if let Some(Some(coverage)) = row.step.and_then(|id| self.coverage.get_mut(id.index())) {
                coverage.add(row);
            }
        }
        if rows.len() > 1 {
            summary.separation_min_m =
                Some(nearest_squared.sqrt().min(summary.separation_min_m.unwrap_or(f64::INFINITY)));
        }
        self.formation.second(now, rows);
    }

    pub(super) fn finish(
        self,
        name: &str,
        seed: u64,
        faults: Vec<String>,
        mut steps: Vec<StepSummary>,
        site: &SiteScore,
    ) -> Summary {
        let (formation_rms_m, line_entry_max_m) = self.formation.finish();
        let rounded = |figure: Option<f64>| figure.map(|figure| (figure * 1e5).round() / 1e5);
        let (mut whole_m2, mut covered_m2, mut reported_m2) = (0.0, 0.0, 0.0);
        for (index, step) in steps.iter_mut().enumerate() {
            let coverage = self.coverage.get(index).and_then(Option::as_ref);
            step.state = if step.state.is_open() { StepState::Unfinished } else { step.state };
            step.coverage = rounded(coverage.and_then(Coverage::share));
            (step.started_s, step.ended_s, step.done) =
                (rounded(step.started_s), rounded(step.ended_s), rounded(step.done));
            if let Some(coverage) = coverage.filter(|_| step.state != StepState::Skipped) {
                whole_m2 += coverage.area_m2();
                reported_m2 += coverage.area_m2() * step.done.unwrap_or(0.0);
                covered_m2 += coverage.area_m2() * coverage.share().unwrap_or(0.0);
            }
        }
        Summary {
            steps,
            name: name.to_owned(),
            seed,
            coverage: rounded((whole_m2 > 0.0).then(|| covered_m2 / whole_m2)),
            separation_min_m: rounded(self.summary.separation_min_m),
            hull_gap_min_m: rounded(self.summary.hull_gap_min_m),
            navigation_rms_m: rounded(self.error.value()),
            containment: rounded(self.error.value().map(|_| self.contained as f64 / self.error.count as f64)),
            radius95_rms_m: rounded(self.radius.value()),
            formation_rms_m: rounded(formation_rms_m),
            line_entry_max_m: rounded(line_entry_max_m),
            reported_coverage: rounded((whole_m2 > 0.0).then(|| reported_m2 / whole_m2)),
            bounds_breach_max_m: rounded(Some(site.breach.map_or(0.0, |(breach_m, _)| breach_m))),
            vessel_distance_min_m: rounded(site.vessel_distance_min_m),
            altitude_rms_m: rounded(site.altitude_error.value()),
            faults,
            ..self.summary
        }
    }
}

/// Between the surfaces of two hulls, each a level cylinder with round ends. 0 where they touch.
fn hull_gap_m(rows: [&Row; 2], sizes_m: [[f64; 2]; 2]) -> f64 {
    let [one, other] = [0, 1].map(|i| {
        let [length_m, beam_m] = sizes_m[i];
        let half = along(rows[i].heading) * (length_m - beam_m).max(0.01) / 2.0;
        [rows[i].position - half, rows[i].position + half]
    });
    let between_axes_m = outline::gap_m(&one, &other).hypot(rows[0].depth_m - rows[1].depth_m);
    (between_axes_m - (sizes_m[0][1] + sizes_m[1][1]) / 2.0).max(0.0)
}
