//! Averages absolute currents in layers of depth (Choyekh's 36 and 37), and names the depths that are missing or unsure.

use std::collections::BTreeMap;

use shoal_protocol::plane::Vec2;

/// A layer is called unsure if its error may be more than this.
const WANTED_ACCURACY_MPS: f64 = 0.02;
/// The circle that holds 95% of errors has a radius of this many standard errors on one axis.
const RADIUS_95: f64 = 2.45;

/// One row of a profile.
#[derive(Clone, Debug)]
pub struct Layer {
    /// Of its middle.
    pub depth_m: f64,
    pub current: Vec2,
    pub samples: u64,
}

/// Where the vehicle's velocity for a sample came from.
#[derive(Clone, Copy)]
pub(super) struct Source {
    /// Bottom track or position fixes covered this ensemble.
    pub(super) measured: bool,
    /// The standard error of the fit that gave the velocity. Zero if none did.
    pub(super) fit_error_mps: f64,
}

#[derive(Default)]
struct Sums {
    current: Vec2,
    samples: u64,
    any_measured: bool,
    fit_errors_mps: f64,
}

impl Sums {
    /// The samples' noise averages out. The fit's error is common to them, and does not.
    fn standard_error_mps(&self, noise_mps: f64) -> f64 {
        let samples = self.samples as f64;
        (noise_mps / samples.sqrt()).hypot(self.fit_errors_mps / samples)
    }
}

pub(super) struct Layers {
    thickness_m: f64,
    /// By number from the surface. A layer with no samples was seen, but never with a reference.
    sums: BTreeMap<usize, Sums>,
}

impl Layers {
    pub(super) fn new(thickness_m: f64) -> Self {
        Self { thickness_m, sums: BTreeMap::new() }
    }

    fn at(&mut self, depth_m: f64) -> &mut Sums {
        self.sums.entry((depth_m / self.thickness_m) as usize).or_default()
    }

    pub(super) fn add(&mut self, depth_m: f64, current: Vec2, source: Source) {
        let sums = self.at(depth_m);
        sums.current += current;
        sums.samples += 1;
        sums.any_measured |= source.measured;
        sums.fit_errors_mps += source.fit_error_mps;
    }

    /// Notes that there is a sample at this depth which cannot be made absolute.
    pub(super) fn add_untied(&mut self, depth_m: f64) {
        self.at(depth_m);
    }

    /// Each layer that has samples, as the mean of all samples in the `smooth` layers around it. Gaps stay empty.
    pub(super) fn rows(&self, smooth: usize) -> Vec<Layer> {
        let row = |(&index, own): (&usize, &Sums)| {
            let around = self.sums.range(index.saturating_sub(smooth / 2)..=index.saturating_add(smooth / 2));
            let (sum, count) = around.fold((Vec2::zeros(), 0), |(sum, n), (_, it)| (sum + it.current, n + it.samples));
            let depth_m = (index as f64 + 0.5) * self.thickness_m;
            Layer { depth_m, current: sum / count as f64, samples: own.samples }
        };
        self.sums.iter().filter(|(_, sums)| sums.samples > 0).map(row).collect()
    }

    /// Layers as text, such as "0 to 12 m, 40 to 42 m". `None` if there are none.
    fn ranges(&self, indices: impl Iterator<Item = usize>) -> Option<String> {
        let indices: Vec<usize> = indices.collect();
        let top_m = |index: usize| (index as f64 * self.thickness_m * 100.0).round() / 100.0;
        let name = |run: &[usize]| format!("{} to {} m", top_m(run[0]), top_m(run[0] + run.len()));
        let names: Vec<String> = indices.chunk_by(|above, below| above + 1 == *below).map(name).collect();
        (!names.is_empty()).then(|| names.join(", "))
    }

    fn ranges_where(&self, wanted: impl Fn(&Sums) -> bool) -> Option<String> {
        self.ranges(self.sums.iter().filter(|(_, sums)| wanted(sums)).map(|(&index, _)| index))
    }

    /// Depths that were seen, but not tied to the reference.
    pub(super) fn untied(&self) -> Option<String> {
        self.ranges_where(|sums| sums.samples == 0)
    }

    /// Depths within the profile that no good cell fell in.
    pub(super) fn unseen(&self) -> Option<String> {
        let (&top, &bottom) = (self.sums.keys().next()?, self.sums.keys().next_back()?);
        self.ranges((top..bottom).filter(|index| !self.sums.contains_key(index)))
    }

    /// Depths whose current rests wholly on the overlap of ensembles.
    pub(super) fn fitted(&self) -> Option<String> {
        self.ranges_where(|sums| sums.samples > 0 && !sums.any_measured)
    }

    /// A warning that names the depths which may miss the wanted accuracy, given one sample's noise.
    pub(super) fn doubt(&self, noise_mps: f64) -> Option<String> {
        let bound_mps =
            |sums: &Sums| if sums.samples > 0 { RADIUS_95 * sums.standard_error_mps(noise_mps) } else { 0.0 };
        let ranges = self.ranges_where(|sums| bound_mps(sums) > WANTED_ACCURACY_MPS)?;
        let worst_mps = self.sums.values().map(bound_mps).fold(0.0, f64::max);
        Some(format!(
            "at {ranges} the current may be out by more than {WANTED_ACCURACY_MPS} m/s: its 95% bound is up to \
             {worst_mps:.3} m/s. More dives, or a larger --bin, give more samples."
        ))
    }
}
