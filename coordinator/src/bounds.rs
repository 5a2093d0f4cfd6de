//! The water that the fleet may use just now: the site's, less what the operator has closed and where vessels lie.

use std::cell::RefCell;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use shoal_protocol::mission::{Mission, Step};
use shoal_protocol::outline;
use shoal_protocol::plane::Vec2;
use shoal_protocol::waters::{Clearance, Waters};

/// Building one takes milliseconds, so the last few are kept.
const MAX_KEPT: usize = 6;
/// A circle's middle is rounded to this, so that a ship that swings at anchor does not have them built afresh.
const ROUNDING_M: f64 = 4.0;

/// A middle and a radius.
pub(crate) type Circle = (Vec2, f64);

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Bounds {
    /// Those that the operator has added.
    pub(crate) keep_outs: Vec<Vec<Vec2>>,
    /// Round each vessel that lies still.
    #[serde(skip)]
    pub(crate) moorings: Vec<Circle>,
    #[serde(skip)]
    built: RefCell<Vec<(Recipe, Arc<Waters>)>>,
}

#[derive(PartialEq)]
struct Recipe {
    depth_m: f64,
    keep_outs: usize,
    circles: Vec<Circle>,
}

impl Bounds {
    /// Wherever every vehicle floats.
    pub(crate) fn afloat(&self, mission: &Mission) -> Arc<Waters> {
        self.waters(mission, mission.floating_depth_m(), &[])
    }

    /// Where a step's formation can work, outside `also`.
    pub(crate) fn for_work(&self, mission: &Mission, step: &Step, also: Option<Circle>) -> Arc<Waters> {
        let depth_m = if step.task.has_lines() { step.needed_depth_m(mission) } else { mission.floating_depth_m() };
        self.waters(mission, depth_m, &self.moorings.iter().copied().chain(also).collect::<Vec<_>>())
    }

    /// For drawing. Without a seabed there are none.
    pub(crate) fn shallows(&self, mission: &Mission) -> Vec<[Vec2; 2]> {
        let rounded = |ends: [Vec2; 2]| ends.map(|end| end.map(|m| (m * 10.0).round() / 10.0));
        mission.site.seabed.as_ref().map_or(Vec::new(), |_| self.afloat(mission).shore().map(rounded).collect())
    }

    /// The length of the way that a vehicle takes on the surface. `None` if there is none.
    pub(crate) fn passage_m(&self, mission: &Mission, from: Vec2, to: Vec2) -> Option<f64> {
        let corners = self.afloat(mission).route(from, to, Clearance::of_passages(&mission.site))?;
        Some(shoal_protocol::waters::length_m(from, &corners))
    }

    fn waters(&self, mission: &Mission, depth_m: f64, circles: &[Circle]) -> Arc<Waters> {
        let rounded = |&(middle, radius_m): &Circle| {
            (middle.map(|m| (m / ROUNDING_M).round() * ROUNDING_M), (radius_m + ROUNDING_M / 2.0).ceil())
        };
        let depth_m = if mission.site.seabed.is_some() { depth_m } else { 0.0 };
        let recipe =
            Recipe { depth_m, keep_outs: self.keep_outs.len(), circles: circles.iter().map(rounded).collect() };
        let mut built = self.built.borrow_mut();
        let known = built.iter().position(|(known, _)| *known == recipe).map(|index| built.remove(index).1);
        let waters = known.unwrap_or_else(|| {
            let circles = recipe.circles.iter().map(|&(middle, radius_m)| outline::round(middle, radius_m));
            Arc::new(Waters::new(
                &mission.site,
                &self.keep_outs.iter().cloned().chain(circles).collect::<Vec<_>>(),
                depth_m,
            ))
        });
        built.truncate(MAX_KEPT - 1);
        built.insert(0, (recipe, Arc::clone(&waters)));
        waters
    }

    /// Takes back all the operator's keep-outs after the first `count`.
    pub(crate) fn take_back(&mut self, count: usize) {
        self.keep_outs.truncate(count);
        self.built.get_mut().retain(|(recipe, _)| recipe.keep_outs <= count);
    }
}
