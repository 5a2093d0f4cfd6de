//! Finds the vehicle's velocity where nothing measured it, from the water that successive ensembles both see.
//!
//! The differences between one ensemble's cells do not depend on the vehicle's velocity. As the vehicle sinks its
//! ensembles overlap, so those differences chain up from wherever the current is known. The chain is solved by least
//! squares, for a current that is steady and runs straight between evenly spaced depths, called nodes. Each ensemble's
//! unknown velocity is eliminated as it arrives, so memory grows with depth and not with time.

use std::ops::Range;

use shoal_protocol::plane::Vec2;

use super::band::{Band, WIDTH};
use super::observation::{Observation, Sample};

/// Closer nodes would only take more memory.
const MIN_SPACING_M: f64 = 0.5;
/// A pull between neighbouring nodes, against a sample's weight of 1. It settles nodes that no sample does, and is too
/// weak to flatten real shear or to pass for a measurement.
const SMOOTHING_WEIGHT: f64 = 1e-3;
/// A velocity from position fixes counts as one sample. So the fixes set the current's level, and the cells its shape.
const FIXES_WEIGHT: f64 = 1.0;
/// Bin mapping shares each echo's noise between neighbouring cells, so their scatter understates the error of a mean.
/// Interpolating at a random fraction leaves 2/3 of the variance, and this is about the root of 3/2.
const CORRELATION_ALLOWANCE: f64 = 1.25;
/// Assumed for one sample where too few are left over from the fit to measure their scatter: about a single ping's.
const ASSUMED_NOISE_MPS: f64 = 0.1;
const MIN_SPARE_SAMPLES: f64 = 10.0;
/// Time spent above this depth is no part of a dive's drift.
const SUBMERGED_M: f64 = 1.0;
/// A profile begins some way from the transducer. The current at its end stands for the vehicle's this far beyond it.
const BLIND_ZONE_M: f64 = 5.0;
/// A dive's mean current fixes a profile only if the vehicle spent this much of the dive within that profile.
const MIN_DIVE_SHARE: f64 = 0.9;

#[derive(Clone, Copy)]
struct Grid {
    spacing_m: f64,
}

/// An ensemble's samples, shared out among the nodes.
struct Spread<'a> {
    samples: &'a [Sample],
    nodes: Range<usize>,
    /// Each node's share in the mean of the samples. They add up to 1.
    shares: Vec<f64>,
}

impl Grid {
    fn node_above(self, depth_m: f64) -> usize {
        (depth_m / self.spacing_m) as usize
    }

    /// The nodes on either side of a depth, each with its share in the current there.
    fn neighbours(self, depth_m: f64) -> [(usize, f64); 2] {
        let (above, fraction) = (self.node_above(depth_m), (depth_m / self.spacing_m).fract());
        [(above, 1.0 - fraction), (above + 1, fraction)]
    }

    /// Takes as many of the nearest samples as the band has room for. `None` if there are no samples.
    fn spread(self, samples: &[Sample]) -> Option<Spread<'_>> {
        let near = self.node_above(samples.first()?.depth_m);
        let fits = |sample: &&Sample| self.node_above(sample.depth_m).abs_diff(near) + 1 < WIDTH;
        let samples = &samples[..samples.iter().take_while(fits).count()];
        let far = self.node_above(samples.last()?.depth_m);
        let nodes = near.min(far)..near.max(far) + 2;
        let mut shares = vec![0.0; nodes.len()];
        for (node, share) in samples.iter().flat_map(|sample| self.neighbours(sample.depth_m)) {
            shares[node - nodes.start] += share / samples.len() as f64;
        }
        Some(Spread { samples, nodes, shares })
    }
}

impl Spread<'_> {
    fn by_node(&self) -> impl Iterator<Item = (usize, f64)> {
        self.nodes.clone().zip(self.shares.iter().copied())
    }

    fn mean_relative(&self) -> Vec2 {
        self.samples.iter().map(|sample| sample.relative).sum::<Vec2>() / self.samples.len() as f64
    }
}

#[derive(Clone, Default)]
struct Node {
    /// The right-hand side of this node's normal equation.
    moment: Vec2,
    /// Some ensemble spans both this node and the next.
    linked_below: bool,
    /// Some ensemble whose own velocity is known spans it.
    anchored: bool,
    /// How many ensembles were taken with the vehicle here, under water and at the surface.
    submerged: f64,
    surfaced: f64,
}

/// The normal equations, gathered one ensemble at a time.
pub(super) struct Equations {
    grid: Grid,
    matrix: Band,
    nodes: Vec<Node>,
    sum_of_squares: f64,
    /// The samples, less one for each velocity of the vehicle that had to be fitted.
    free_samples: f64,
}

impl Equations {
    /// Spaces the nodes a cell apart, or wider if an ensemble would not otherwise fit the band.
    pub(super) fn new(cell_m: f64, cells: usize) -> Self {
        let spacing_m = (cell_m * cells.div_ceil(WIDTH - 2).max(1) as f64).max(MIN_SPACING_M);
        let (matrix, nodes) = Default::default();
        Self { grid: Grid { spacing_m }, matrix, nodes, sum_of_squares: 0.0, free_samples: 0.0 }
    }

    fn grow_to(&mut self, size: usize) {
        if size > self.nodes.len() {
            self.nodes.resize(size, Node::default());
            self.matrix.resize(size);
        }
    }

    pub(super) fn add(&mut self, observation: &Observation) {
        let at = self.grid.node_above(observation.vehicle_depth_m + self.grid.spacing_m / 2.0);
        self.grow_to(at + 1);
        let Node { submerged, surfaced, .. } = &mut self.nodes[at];
        *(if observation.vehicle_depth_m > SUBMERGED_M { submerged } else { surfaced }) += 1.0;

        let Some(spread) = self.grid.spread(&observation.samples) else { return };
        self.grow_to(spread.nodes.end);
        // The vehicle's velocity is a first guess plus a correction that is fitted. `freedom` is how much of the samples'
        // mean misfit that correction takes up: none with bottom track, and all if nothing measured the velocity.
        let count = spread.samples.len() as f64;
        let (shift, freedom) = match (observation.over_ground, observation.from_fixes) {
            (Some(velocity), _) => (velocity, 0.0),
            (None, Some(velocity)) => (velocity, count / (count + FIXES_WEIGHT)),
            (None, None) => (-spread.mean_relative(), 1.0),
        };
        for sample in spread.samples {
            let value = sample.relative + shift;
            let [(above, upper), (below, lower)] = self.grid.neighbours(sample.depth_m);
            self.matrix.add(above, above, upper * upper);
            self.matrix.add(above, below, upper * lower);
            self.matrix.add(below, below, lower * lower);
            self.nodes[above].moment += value * upper;
            self.nodes[below].moment += value * lower;
            self.sum_of_squares += value.norm_squared();
        }
        let (mean, taken) = (spread.mean_relative() + shift, freedom * count);
        self.free_samples += count - freedom;
        self.sum_of_squares -= taken * mean.norm_squared();
        for (row, first) in spread.by_node().filter(|_| freedom > 0.0) {
            self.nodes[row].moment -= mean * (taken * first);
            for (column, second) in spread.by_node().filter(|(column, _)| *column >= row) {
                self.matrix.add(row, column, -taken * first * second);
            }
        }
        for node in spread.nodes.clone() {
            self.nodes[node].linked_below |= node + 1 < spread.nodes.end;
            self.nodes[node].anchored |= freedom < 1.0;
        }
    }

    /// The runs of nodes that ensembles link together.
    fn chains(&self) -> Vec<Range<usize>> {
        let mut end = 0;
        let range = |chain: &[Node]| {
            end += chain.len();
            end - chain.len()..end
        };
        self.nodes.chunk_by(|above, _| above.linked_below).map(range).collect()
    }

    /// The chain that holds most of the dive, and each node's share of the time spent there. `None` if none holds enough.
    fn dive(&self, chains: &[Range<usize>]) -> Option<(Range<usize>, Vec<f64>)> {
        let dived = self.nodes.iter().any(|node| node.submerged > 0.0);
        let visits: Vec<f64> = self.nodes.iter().map(|it| if dived { it.submerged } else { it.surfaced }).collect();
        let margin = self.grid.node_above(BLIND_ZONE_M) + 1;
        let around = |chain: &Range<usize>| chain.start.saturating_sub(margin)..visits.len().min(chain.end + margin);
        let held = |chain: &Range<usize>| visits[around(chain)].iter().sum::<f64>();
        let chain = chains.iter().filter(|chain| chain.len() > 2).max_by(|a, b| held(a).total_cmp(&held(b)))?;
        let total = held(chain);
        let mut shares = vec![0.0; visits.len()];
        for node in around(chain) {
            // The nodes at a chain's ends have samples on one side only, and are the least sure.
            shares[node.clamp(chain.start + 1, chain.end - 2)] += visits[node] / total;
        }
        (total >= MIN_DIVE_SHARE * visits.iter().sum::<f64>()).then(|| (chain.clone(), shares))
    }

    /// `mean_current` is the reference if given, and then no ensemble may have come with a velocity over the ground.
    pub(super) fn solve(mut self, mean_current: Option<Vec2>) -> Option<Fit> {
        let chains = self.chains();
        let mut tied = vec![false; self.nodes.len()];
        for chain in &chains {
            for node in chain.start..chain.end - 1 {
                self.matrix.add(node, node, SMOOTHING_WEIGHT);
                self.matrix.add(node, node + 1, -SMOOTHING_WEIGHT);
                self.matrix.add(node + 1, node + 1, SMOOTHING_WEIGHT);
            }
            if self.nodes[chain.clone()].iter().any(|node| node.anchored) {
                tied[chain.clone()].fill(true);
            } else {
                // Such a chain has a shape but no level. Holding one node at zero keeps the equations solvable.
                self.matrix.add(chain.start, chain.start, 1.0);
            }
        }
        let dive = self.dive(&chains);
        let factors = self.matrix.factor()?;
        let mut current = factors.solve(self.nodes.iter().map(|node| node.moment).collect());

        let explained: f64 = current.iter().zip(&self.nodes).map(|(current, node)| current.dot(&node.moment)).sum();
        let spare = self.free_samples - self.nodes.iter().filter(|node| node.linked_below).count() as f64;
        let noise_mps = if spare < MIN_SPARE_SAMPLES {
            ASSUMED_NOISE_MPS
        } else {
            CORRELATION_ALLOWANCE * ((self.sum_of_squares - explained).max(0.0) / (2.0 * spare)).sqrt()
        };

        let mut level = Level { covariances: vec![0.0; current.len()], variance: 0.0 };
        if let (Some(mean_current), Some((chain, shares))) = (mean_current, dive) {
            let fitted_mean: Vec2 = current.iter().zip(&shares).map(|(current, share)| current * *share).sum();
            current[chain.clone()].iter_mut().for_each(|current| *current += mean_current - fitted_mean);
            tied[chain].fill(true);
            let solved = factors.solve(shares.iter().map(|&share| Vec2::new(share, 0.0)).collect());
            level.covariances = solved.iter().map(|both| both.x).collect();
            level.variance = level.covariances.iter().zip(&shares).map(|(covariance, share)| covariance * share).sum();
        }
        Some(Fit { grid: self.grid, current, tied, covariance: factors.inverse(), level, noise_mps })
    }
}

/// The error of the fitted mean that a given mean current replaced. All zero under any other reference.
struct Level {
    /// With each node.
    covariances: Vec<f64>,
    variance: f64,
}

/// The current at each node. Its variances are in units of one sample's.
pub(super) struct Fit {
    grid: Grid,
    current: Vec<Vec2>,
    /// Whether a node's chain reaches the reference.
    tied: Vec<bool>,
    covariance: Band,
    level: Level,
    /// The scatter of one sample about the fit, on each axis.
    pub(super) noise_mps: f64,
}

impl Fit {
    /// The vehicle's velocity over the ground that best fits an ensemble's samples to the current, and the standard
    /// error of the current there. `None` if that water is not tied to the reference.
    pub(super) fn over_ground(&self, samples: &[Sample]) -> Option<(Vec2, f64)> {
        // A lone sample would be fitted exactly, and give back the fit as if it were a measurement.
        let spread = self.grid.spread(samples).filter(|spread| spread.samples.len() > 1)?;
        if self.tied.get(spread.nodes.clone())?.contains(&false) {
            return None;
        }
        let current: Vec2 = spread.by_node().map(|(node, share)| self.current[node] * share).sum();
        let mut variance = self.level.variance;
        for (row, share) in spread.by_node() {
            let with_all: f64 = spread.by_node().map(|(column, other)| other * self.covariance.get(row, column)).sum();
            variance += share * (with_all - 2.0 * self.level.covariances[row]);
        }
        Some((current - spread.mean_relative(), self.noise_mps * variance.max(0.0).sqrt()))
    }
}
