//! Slots, and the named shapes that lay them out.

use std::f64::consts::TAU;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::rules::{MAX_OFFSET_M, MIN_DIVE_M};
use super::{Mission, VehicleId};
use crate::flaw::{Flaw, within};
use crate::plane::{Vec2, along};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Leader,
    Beacon,
    Diver,
}

impl Role {
    pub const ALL: [Self; 3] = [Self::Leader, Self::Beacon, Self::Diver];

    pub fn name(self) -> &'static str {
        match self {
            Self::Leader => "leader",
            Self::Beacon => "beacon",
            Self::Diver => "diver",
        }
    }
}

/// A place in the formation, measured from the leader's along the path and across it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Slot {
    pub role: Role,
    #[serde(default)]
    pub forward_m: f64,
    #[serde(default)]
    pub starboard_m: f64,
    #[serde(default)]
    pub depth_m: f64,
}

impl Slot {
    /// Whether it is under water. A pinned diver keeps its role even in a slot on the surface.
    pub fn dives(&self) -> bool {
        self.depth_m > 0.0
    }

    pub fn distance_m(&self, other: &Self) -> f64 {
        let flat = (self.forward_m - other.forward_m).hypot(self.starboard_m - other.starboard_m);
        flat.hypot(self.depth_m - other.depth_m)
    }
}

/// The figure that the divers make behind the leader, or all followers where nobody dives.
///
/// Beacons stand off to the sides whatever the shape: in line with the divers they would give no fix across that line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    #[default]
    Arrowhead,
    Line,
    Column,
    Diamond,
}

/// Three pings fix a position without a mirror image.
const SURFACE_VEHICLES: usize = 3;
/// The rows of a triangular lattice are this many spacings apart.
const ROW: f64 = 0.866;

/// The least distance from the middle of a station to the boats round it.
const MIN_RING_M: f64 = 25.0;
/// Beyond the separation, between two vehicles at a station.
const RING_MARGIN_M: f64 = 12.0;

pub fn may_dive(mission: &Mission, vehicle: VehicleId, depth_m: f64) -> bool {
    mission.model_of(vehicle).max_depth_m >= depth_m
        && mission.pinned_role(vehicle).is_none_or(|role| role == Role::Diver)
}

fn pinned_divers(mission: &Mission, members: &[VehicleId]) -> usize {
    members.iter().filter(|&&id| mission.pinned_role(id) == Some(Role::Diver)).count()
}

/// A station's slots: one in the middle at `depth_m`, and one for each other member on a ring round it, on the surface.
/// The leader's comes first.
pub(super) fn ring(mission: &Mission, members: &[VehicleId], depth_m: f64) -> Vec<Slot> {
    let (count, pinned, dives) = (members.len(), pinned_divers(mission, members), depth_m > 0.0);
    let loiter_m = members.iter().map(|&id| mission.model_of(id).loiter_radius_m()).fold(0.0, f64::max);
    let gap_m = 2.0 * loiter_m + mission.min_separation_m + RING_MARGIN_M;
    // Two boats on opposite sides would give no fix across the line between them.
    let step = (TAU / count.saturating_sub(1).max(1) as f64).min(TAU / 4.0);
    let radius_m = MIN_RING_M.max(gap_m).max(gap_m / (2.0 * (step / 2.0).sin())).ceil();
    let mut places: Vec<(Vec2, f64)> = (1..count).map(|i| (along(step * i as f64) * radius_m, 0.0)).collect();
    // The middle is the last slot if it is a diver's, and else the leader's.
    places.insert(if dives { places.len() } else { 0 }, (Vec2::zeros(), depth_m));
    let (origin, divers) = (places[0].0, pinned.max(usize::from(dives)));
    let slot = |(i, (place, depth_m)): (usize, (Vec2, f64))| {
        let offset = (place - origin).map(|m| (m * 100.0).round() / 100.0);
        let role = match i {
            _ if i + divers >= count => Role::Diver,
            0 => Role::Leader,
            _ => Role::Beacon,
        };
        Slot { role, forward_m: offset.x, starboard_m: offset.y, depth_m }
    };
    places.into_iter().enumerate().map(slot).take(count).collect()
}

/// A formation as a shape, which can be laid out for a team of any size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Figure {
    pub shape: Shape,
    pub spacing_m: Option<f64>,
    pub depth_m: Option<f64>,
    /// How many of the team it leaves out.
    pub spares: usize,
}

impl Figure {
    /// `lane_m` is the distance between two divers' lines at which their swaths just adjoin.
    pub(super) fn slots(self, mission: &Mission, members: &[VehicleId], lane_m: f64) -> Result<Vec<Slot>, Flaw> {
        let Self { shape, spacing_m, depth_m, spares } = self;
        let count = members.len().saturating_sub(spares).max(1);
        let spacing = spacing_m.unwrap_or(lane_m.max(3.0 * mission.min_separation_m));
        within("formation.spacing_m", spacing, 0.1, 1000.0)?;
        let depth = depth_m.unwrap_or(mission.site.water_depth_m.map_or(10.0, |water| (water / 2.0).clamp(2.0, 10.0)));
        within("formation.depth_m", depth, 0.0, 11_000.0)?;
        let able = members.iter().filter(|&&id| depth > 0.0 && may_dive(mission, id, depth)).count();
        let unpinned = count - (count - 1).clamp(1, SURFACE_VEHICLES);
        let is_alone = members.len() == 1;
        let divers = able.min(if is_alone { 1 } else { unpinned.max(pinned_divers(mission, members).min(count - 1)) });
        if divers == 0 && depth_m.is_some_and(|depth| depth > 0.0) {
            let text = format!(
                "depth_m = {depth}, but beside the leader no vehicle can dive so deep. Add one that can, or set it to 0."
            );
            return Err(Flaw::new("formation.depth_m", text));
        }
        let slot = |role, (forward, starboard): (f64, f64), depth_m| Slot {
            role,
            forward_m: (forward * spacing * 100.0).round() / 100.0,
            starboard_m: (starboard * spacing * 100.0).round() / 100.0,
            depth_m,
        };
        let mut slots = vec![slot(Role::Leader, (0.0, 0.0), 0.0)];
        if is_alone && divers == 1 {
            slots = vec![slot(Role::Diver, (0.0, 0.0), depth)];
        } else if divers == 0 {
            slots.extend(shape.boats(count - 1).into_iter().map(|place| slot(Role::Beacon, place, 0.0)));
        } else {
            let figure = shape.figure(divers);
            slots.extend(shape.flanks(&figure, count - 1 - divers).map(|place| slot(Role::Beacon, place, 0.0)));
            slots.extend(figure.iter().map(|&place| slot(Role::Diver, place, depth)));
        }
        let reach_m = slots.iter().map(|slot| slot.forward_m.abs().max(slot.starboard_m.abs())).fold(0.0, f64::max);
        if let Some(last) = members.last().filter(|_| reach_m > MAX_OFFSET_M) {
            let text = format!(
                "{count} vehicles {spacing} m apart make a formation that reaches {reach_m:.0} m from its leader, and an order \
                 can state {MAX_OFFSET_M} m. Divide them into teams, or give a smaller spacing_m or shape = \"diamond\"."
            );
            return Err(Flaw::new(format!("vehicle.{}.count", mission.vehicles[last.index()].entry), text));
        }
        check_slots(mission, members, &slots).map_err(|flaw| {
            let key = if flaw.message().contains("depth_m") { "formation.depth_m" } else { "formation.spacing_m" };
            Flaw::new(key, flaw.message())
        })?;
        Ok(slots)
    }
}

impl Shape {
    /// Forward and starboard, in spacings.
    fn figure(self, count: usize) -> Vec<(f64, f64)> {
        let across = |i: usize, of: usize| i as f64 - (of as f64 - 1.0) / 2.0;
        match self {
            Self::Line => (0..count).map(|i| (-ROW, across(i, count))).collect(),
            Self::Arrowhead => {
                (0..count).map(|i| across(i, count)).map(|side| (-ROW * side.abs().floor() - ROW, side)).collect()
            }
            Self::Column => (1..=count).map(|i| (-(i as f64), 0.0)).collect(),
            Self::Diamond => {
                let widest = (1..).find(|side| side * side > count).unwrap_or(1);
                let rows = (2..=widest).chain((1..widest).rev()).enumerate();
                let row = |(row, of)| (0..of).map(move |i| (-ROW * (row as f64 + 1.0), across(i, of)));
                rows.flat_map(row).take(count).collect()
            }
        }
    }

    /// With nobody to ping for, a line takes the leader in.
    fn boats(self, count: usize) -> Vec<(f64, f64)> {
        match self {
            Self::Line => (0..count).map(|i| (0.0, side(i) * (i / 2 + 1) as f64)).collect(),
            _ => self.figure(count),
        }
    }

    fn flanks(self, figure: &[(f64, f64)], count: usize) -> impl Iterator<Item = (f64, f64)> + use<> {
        let rear = figure.iter().map(|place| place.0).fold(0.0, f64::min);
        let width = figure.iter().map(|place| place.1.abs()).fold(0.0, f64::max);
        let (back, out) = if self == Self::Line { (0.0, 1.0) } else { (ROW, 0.5) };
        (0..count).map(move |i| (rear - back - (i / 2) as f64, side(i) * (width + out).max(1.0)))
    }
}

/// Port for even numbers, starboard for odd.
fn side(i: usize) -> f64 {
    if i.is_multiple_of(2) { -1.0 } else { 1.0 }
}

pub fn check_slots(mission: &Mission, members: &[VehicleId], slots: &[Slot]) -> Result<(), Flaw> {
    let whole = |text: String| Err(Flaw::new("formation.slots", text));
    let leaders = slots.iter().filter(|slot| slot.role == Role::Leader).count();
    let is_lone_diver = matches!(slots, [only] if only.dives());
    if leaders != 1 && !is_lone_diver {
        return whole(format!("there are {leaders} leaders. Give exactly one slot the role \"leader\"."));
    }
    if slots.len() > members.len() {
        let (slots, vehicles) = (slots.len(), members.len());
        return whole(format!("there are {slots} slots for {vehicles} vehicles. Add vehicles or remove slots."));
    }
    for (i, slot) in slots.iter().enumerate() {
        let key = format!("formation.slots.{i}");
        check_slot(mission, &key, slot)?;
        let least = mission.min_separation_m;
        if let Some(j) = slots[..i].iter().position(|other| slot.distance_m(other) < least) {
            let text = format!(
                "slots {} and {} are {:.1} m apart, but min_separation_m = {least}. Spread them out.",
                j + 1,
                i + 1,
                slot.distance_m(&slots[j])
            );
            return Err(Flaw::new(key, text));
        }
    }
    for (i, slot) in slots.iter().enumerate().filter(|(_, slot)| slot.role == Role::Diver) {
        let needed = slots.iter().filter(|other| other.depth_m >= slot.depth_m).count();
        let able = members.iter().filter(|&&id| may_dive(mission, id, slot.depth_m)).count();
        if able < needed {
            let text = format!(
                "{needed} slots are at depth_m = {} or below, but only {able} of the vehicles can dive so deep. Add \
                 vehicles that can, or change the slots.",
                slot.depth_m
            );
            return Err(Flaw::new(format!("formation.slots.{i}"), text));
        }
    }
    let may_lead = |&id: &VehicleId| mission.pinned_role(id).is_none_or(|role| role == Role::Leader);
    match is_lone_diver || members.iter().any(may_lead) {
        true => Ok(()),
        false => whole("every vehicle is pinned to another role, so none could lead. Remove a `role`.".to_owned()),
    }
}

fn check_slot(mission: &Mission, key: &str, slot: &Slot) -> Result<(), Flaw> {
    within(&format!("{key}.forward_m"), slot.forward_m, -MAX_OFFSET_M, MAX_OFFSET_M)?;
    within(&format!("{key}.starboard_m"), slot.starboard_m, -MAX_OFFSET_M, MAX_OFFSET_M)?;
    let (depth, keep_out) = (slot.depth_m, mission.safety.seabed_keep_out_m);
    let text = match (
        slot.role,
        mission.site.water_depth_m.filter(|_| mission.site.seabed.is_none()),
        mission.safety.depth_limit_m,
    ) {
        (Role::Leader, ..) if slot.forward_m != 0.0 || slot.starboard_m != 0.0 => {
            "the leader's slot is at 0, 0. Give the others relative to it.".to_owned()
        }
        (Role::Leader | Role::Beacon, ..) if depth != 0.0 => {
            format!("a {} stays on the surface. Remove depth_m, or make it a diver.", slot.role.name())
        }
        (Role::Leader | Role::Beacon, ..) => return Ok(()),
        (Role::Diver, Some(water), _) if depth > water - keep_out => format!(
            "depth_m = {depth}, but the seabed is at {water} m and divers keep {keep_out} m above it. Use {} or less.",
            water - keep_out
        ),
        (Role::Diver, _, Some(limit)) if depth >= limit => {
            format!("depth_m = {depth}, but depth_limit_m = {limit}. Raise the slot or lower the limit.")
        }
        (Role::Diver, ..) => return within(&format!("{key}.depth_m"), depth, MIN_DIVE_M, 6500.0),
    };
    Err(Flaw::new(key, text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_followers_close_a_diamond_behind_the_leader() {
        assert_eq!(Shape::Diamond.figure(3), [(-ROW, -0.5), (-ROW, 0.5), (-2.0 * ROW, 0.0)]);
    }

    #[test]
    fn no_shape_puts_two_vehicles_much_nearer_than_the_spacing() {
        for shape in [Shape::Arrowhead, Shape::Line, Shape::Column, Shape::Diamond] {
            for count in 1..20 {
                let mut places = shape.figure(count);
                assert_eq!(places.len(), count);
                places.extend(shape.flanks(&shape.figure(count), 4).chain([(0.0, 0.0)]));
                for (i, a) in places.iter().enumerate() {
                    assert!(places[..i].iter().all(|b| (a.0 - b.0).hypot(a.1 - b.1) > 0.86), "{shape:?} of {count}");
                }
            }
        }
    }
}
