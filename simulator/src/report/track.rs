//! One vehicle's track for the report, kept in bounded memory however long the mission.

use serde::{Serialize, Serializer};
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::rounded;

/// The initial spacing of samples. A vehicle goes a few metres in this time, which is fine enough to draw its tightest
/// turn.
const FIRST_PERIOD_S: f32 = 2.0;
/// The most intervals of constant phase, role and slot that are kept. Beyond this, the briefest is dropped.
const MAX_SPELLS: usize = 200;

/// A vehicle at one moment.
pub(crate) struct Fix<'a> {
    pub(crate) phase: &'static str,
    pub(crate) role: &'a str,
    pub(crate) line: Option<u32>,
    pub(crate) slot_m: Option<[f64; 2]>,
    /// The true position, which only a simulation has. `None` at sea.
    pub(crate) truth: Option<Vec2>,
    pub(crate) estimate: Vec2,
    pub(crate) radius95_m: f64,
    pub(crate) depth_m: f64,
    pub(crate) heading: f64,
    pub(crate) battery_pct: f64,
}

pub(super) trait Moment: Copy {
    fn time_s(&self) -> f32;

    /// Whether this sample marks a change, such as a new survey line, that thinning should keep.
    fn breaks_from(&self, _earlier: &Self) -> bool {
        false
    }

    /// Merges in whatever must be kept from an earlier sample that thinning drops.
    fn absorb(&mut self, _dropped: &Self) {}
}

impl Moment for (f32, f32, f32) {
    fn time_s(&self) -> f32 {
        self.0
    }
}

impl Moment for (f32, f32) {
    fn time_s(&self) -> f32 {
        self.0
    }
}

/// Evenly spaced samples, always including the first and the latest. When the series is full, the spacing doubles.
#[derive(Serialize)]
#[serde(transparent)]
pub(super) struct Series<T> {
    kept: Vec<T>,
    #[serde(skip)]
    period_s: f32,
    #[serde(skip)]
    most: usize,
}

impl<T: Moment> Series<T> {
    pub(super) fn new(most: usize) -> Self {
        Self { kept: Vec::new(), period_s: FIRST_PERIOD_S, most }
    }

    pub(super) fn moments(&self) -> &[T] {
        &self.kept
    }

    pub(super) fn add(&mut self, moment: T) {
        self.push(moment, true);
        let mut keep_breaks = true;
        while self.kept.len() > self.most {
            self.period_s *= 2.0;
            for moment in std::mem::take(&mut self.kept) {
                self.push(moment, keep_breaks);
            }
            keep_breaks = false;
        }
    }

    fn push(&mut self, mut moment: T, keep_breaks: bool) {
        if let [.., before, last] = self.kept[..]
            && last.time_s() - before.time_s() < self.period_s
            && !(keep_breaks && last.breaks_from(&before))
        {
            moment.absorb(&last);
            self.kept.pop();
        }
        self.kept.push(moment);
    }
}

#[derive(Clone, Copy)]
struct Sample {
    time_s: f32,
    estimate: [f32; 2],
    truth: Option<[f32; 2]>,
    /// The largest position error since the previous kept sample.
    error_m: Option<f32>,
    radius95_m: f32,
    depth_m: f32,
    heading_deg: u16,
    battery_pct: f32,
    line: Option<u32>,
}

impl Moment for Sample {
    fn time_s(&self) -> f32 {
        self.time_s
    }

    fn breaks_from(&self, earlier: &Self) -> bool {
        self.line != earlier.line
    }

    fn absorb(&mut self, dropped: &Self) {
        if dropped.error_m > self.error_m {
            self.error_m = dropped.error_m;
        }
    }
}

/// Serialised as a plain list, whose items `web/story.js` names by position.
impl Serialize for Sample {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { time_s, estimate, truth, error_m, radius95_m, depth_m, heading_deg, battery_pct, line } = self;
        (time_s, estimate, truth, error_m, radius95_m, depth_m, heading_deg, battery_pct, line).serialize(serializer)
    }
}

#[derive(Serialize)]
struct Spell {
    time_s: f32,
    phase: &'static str,
    role: String,
    slot_m: Option<[f64; 2]>,
}

#[derive(Serialize)]
pub(super) struct Track {
    name: String,
    samples: Series<Sample>,
    spells: Vec<Spell>,
}

impl Track {
    pub(super) fn new(name: &str, max_samples: usize) -> Self {
        Self { name: name.to_owned(), samples: Series::new(max_samples), spells: Vec::new() }
    }

    pub(super) fn add(&mut self, now: Time, fix: &Fix) {
        let (time_s, place) = (rounded(now.0, 1), |at: Vec2| [rounded(at.x, 1), rounded(at.y, 1)]);
        self.samples.add(Sample {
            time_s,
            estimate: place(fix.estimate),
            truth: fix.truth.map(place),
            error_m: fix.truth.map(|truth| rounded((truth - fix.estimate).norm(), 2)),
            radius95_m: rounded(fix.radius95_m, 2),
            depth_m: rounded(fix.depth_m, 1),
            heading_deg: fix.heading.to_degrees().round().rem_euclid(360.0) as u16,
            battery_pct: rounded(fix.battery_pct, 1),
            line: fix.line,
        });
        let goes_on = |last: &Spell| (last.phase, last.role.as_str(), last.slot_m) == (fix.phase, fix.role, fix.slot_m);
        if self.spells.last().is_some_and(goes_on) {
            return;
        }
        if self.spells.len() == MAX_SPELLS {
            let length_s = |i: usize| self.spells[i + 1].time_s - self.spells[i].time_s;
            let briefest = (1..MAX_SPELLS - 1).min_by(|&a, &b| length_s(a).total_cmp(&length_s(b)));
            self.spells.remove(briefest.unwrap_or(1));
        }
        self.spells.push(Spell { time_s, phase: fix.phase, role: fix.role.to_owned(), slot_m: fix.slot_m });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flown(seconds: u32, fix: impl Fn(u32, Fix<'static>) -> Fix<'static>) -> Track {
        let mut track = Track::new("x1", 100);
        for second in 0..=seconds {
            let plain = Fix {
                phase: "survey",
                role: "diver",
                line: None,
                slot_m: None,
                truth: Some(Vec2::zeros()),
                estimate: Vec2::zeros(),
                radius95_m: 1.0,
                depth_m: 5.0,
                heading: 0.0,
                battery_pct: 50.0,
            };
            track.add(Time(second.into()), &fix(second, plain));
        }
        track
    }

    #[test]
    fn a_days_track_is_thinned_but_keeps_its_ends_its_worst_error_and_where_a_line_began_and_ended() {
        let track = flown(86_400, |second, plain| Fix {
            estimate: if second == 777 { Vec2::new(3.0, 4.0) } else { Vec2::zeros() },
            line: (1001..1234).contains(&second).then_some(1),
            ..plain
        });
        let kept = &track.samples.kept;
        assert!((40..=100).contains(&kept.len()), "{}", kept.len());
        for time_s in [0.0, 1001.0, 1234.0, 86_400.0] {
            assert!(kept.iter().any(|sample| sample.time_s == time_s), "{time_s}");
        }
        assert_eq!(kept.iter().filter_map(|sample| sample.error_m).fold(0.0, f32::max), 5.0);
    }

    #[test]
    fn a_vehicle_that_changes_line_and_phase_every_second_is_still_bounded() {
        let track = flown(5000, |second, plain| Fix {
            line: Some(second),
            phase: if second % 2 == 0 { "hold" } else { "survey" },
            ..plain
        });
        assert!(track.samples.kept.len() <= 100);
        assert_eq!(track.spells.len(), MAX_SPELLS);
    }
}
