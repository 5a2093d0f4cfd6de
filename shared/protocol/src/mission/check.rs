//! Refuses a mission that cannot be flown, and says which key to change.

use super::formation::may_dive;
use super::{
    MAX_DISTANCE_M, MAX_STEPS, MAX_TEAMS, MAX_VEHICLES, Mission, ModemTuning, Role, Slot, StepId, VehicleId,
    WHOLE_FLEET, in_dependency_order,
};
use crate::flaw::{Flaw, within};
use crate::outline;
use crate::plane::Vec2;

/// Checking an outline takes time that grows with the square of this.
const MAX_POINTS: usize = 5000;
/// How far from the leader an order can put a slot.
pub(crate) const MAX_OFFSET_M: f64 = 2600.0;
/// Shallower than this, a diver keeps breaking the surface.
pub(super) const MIN_DIVE_M: f64 = 1.5;
/// Names that already mean something else in commands, faults and logs.
const RESERVED_NAMES: [&str; 8] = ["all", "ship", "coordinator", "world", "leader", "beacon", "diver", "spare"];

impl Mission {
    /// A mission that arrives by radio is checked like one from a file.
    pub fn check(&self) -> Result<(), Flaw> {
        self.check_numbers()?;
        self.dock.iter().try_for_each(|dock| dock.check(self))?;
        if !(1..=MAX_STEPS).contains(&self.steps.len()) {
            return Err(Flaw::new("step", format!("a mission has 1 to {MAX_STEPS} steps. Split it into several.")));
        }
        for (i, step) in self.steps.iter().enumerate() {
            within("step", step.team.0.into(), 0.0, self.teams.len() as f64 - 1.0)?;
            let is_taken = |name: &str| self.steps[..i].iter().any(|other| other.name == name);
            check_name("step", &step.name, is_taken).map_err(|why| step.blame(Flaw::new("mission.name", why)))?;
            step.check(self, &self.members(step.team))?;
        }
        let steps: Vec<_> = (0..).map(StepId).zip(&self.steps).collect();
        in_dependency_order(&steps).map_err(|cycle| {
            let stated = cycle.iter().find(|id| self.steps[id.index()].after.is_some()).unwrap_or(&cycle[0]);
            let why = describe_cycle(cycle.iter().map(|id| self.steps[id.index()].name.as_str()));
            self.steps[stated.index()].blame(Flaw::new("mission.after", why))
        })?;
        match self.vehicles.iter().find(|vehicle| self.steps.iter().all(|step| step.team != vehicle.team)) {
            Some(vehicle) => Err(Flaw::new(
                format!("vehicle.{}.team", vehicle.entry),
                format!("team {} has no step. Give it a [[step]].", self.teams[vehicle.team.index()]),
            )),
            None => Ok(()),
        }
    }

    /// All but the steps, which are laid out from the rest.
    pub fn check_numbers(&self) -> Result<(), Flaw> {
        within("site.water_depth_m", self.site.water_depth_m.unwrap_or(1.0), 1.0, 11_000.0)?;
        within("site.current_mps", self.site.current_mps, 0.0, 3.0)?;
        within("ship.north_m", self.ship.north_m, -MAX_DISTANCE_M, MAX_DISTANCE_M)?;
        within("ship.east_m", self.ship.east_m, -MAX_DISTANCE_M, MAX_DISTANCE_M)?;
        within("ship.launch_interval_s", self.ship.launch_interval_s, 0.0, 3600.0)?;
        within("ship.recovery_interval_s", self.ship.recovery_interval_s, 0.0, 3600.0)?;
        within("ship.capture_radius_m", self.ship.capture_radius_m, 0.5, 50.0)?;
        within("ship.alongside_s", self.ship.alongside_s, 5.0, 3600.0)?;
        within("ship.clearance_m", self.ship.clearance_m, 5.0, 500.0)?;
        within("formation.min_separation_m", self.min_separation_m, 0.5, 200.0)?;
        let ModemTuning { airtime_s, range_m, range_sd_m } = self.acoustic.tuning;
        airtime_s.into_iter().flatten().try_for_each(|seconds| within("acoustic.airtime_s", seconds, 0.0, 20.0))?;
        within("acoustic.range_m", range_m.unwrap_or(50.0), 50.0, 20_000.0)?;
        within("acoustic.range_sd_m", range_sd_m.unwrap_or(1.0), 0.02, 50.0)?;
        self.safety.check()?;
        self.models.iter().try_for_each(|model| model.check())?;
        if !(1..=MAX_VEHICLES).contains(&self.vehicles.len()) {
            return Err(Flaw::new("vehicle", format!("a fleet has 1 to {MAX_VEHICLES} vehicles. Add a [[vehicle]].")));
        }
        if self.teams.len() > MAX_TEAMS {
            return Err(Flaw::new("vehicle", format!("a fleet has {MAX_TEAMS} teams at most. Join some.")));
        }
        for (i, vehicle) in self.vehicles.iter().enumerate() {
            let (name, key) = (&vehicle.name, |key: &str| format!("vehicle.{}.{key}", vehicle.entry));
            within(&key("battery_pct"), vehicle.battery_pct, 0.0, 100.0)?;
            within(&key("model"), vehicle.model as f64, 0.0, self.models.len() as f64 - 1.0)?;
            vehicle.tether.iter().try_for_each(|tether| tether.check(&key("tether")))?;
            let model = &self.models[vehicle.model];
            within(&key("team"), vehicle.team.0.into(), 0.0, self.teams.len() as f64 - 1.0)?;
            if vehicle.role == Some(Role::Diver) && model.max_depth_m == 0.0 {
                return Err(Flaw::new(key("role"), format!("a {} cannot dive. Give it another role.", model.name)));
            }
            if model.is_moored() != vehicle.moored.is_some() {
                return Err(Flaw::new(key("at"), "a float, and nothing else, has `at`: its place in the ice."));
            }
            let is_taken =
                |name: &str| self.vehicles[..i].iter().any(|other| other.name.to_lowercase() == name.to_lowercase());
            check_name("vehicle", name, is_taken).map_err(|why| Flaw::new(key("name"), why))?;
        }
        // A command's target may be a team or a vehicle, so no team has a vehicle's name.
        for vehicle in self.vehicles.iter().filter(|_| self.teams != [WHOLE_FLEET]) {
            check_name("team", &self.teams[vehicle.team.index()], |name| self.find(name).is_some())
                .map_err(|why| Flaw::new(format!("vehicle.{}.team", vehicle.entry), why))?;
        }
        Ok(())
    }
}

/// `what` is the kind of thing that it names.
pub fn check_name(what: &str, name: &str, is_taken: impl Fn(&str) -> bool) -> Result<(), String> {
    let plain = name.chars().all(|c| c.is_alphanumeric() || c == '-' || c == '_');
    let why = if !plain || name.len() > 32 || !name.starts_with(char::is_alphanumeric) {
        "it goes into commands, files and their names. Use up to 32 letters, digits, - and _, starting with a letter"
    } else if what != "step" && RESERVED_NAMES.contains(&name.to_lowercase().as_str()) {
        "that word has a meaning of its own. Choose another name"
    } else if is_taken(name) {
        "another has that name. Rename one"
    } else {
        return Ok(());
    };
    Err(format!("a {what} cannot be called {name:?}: {why}."))
}

/// Each of these steps waits for the next, and the last for the first.
pub fn describe_cycle<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let names: Vec<&str> = names.collect();
    let shown = names.iter().take(12).chain(names.first()).copied().collect::<Vec<_>>().join(" waits for ");
    format!("{shown}, so none could begin. Change an `after`: without one, a step waits for its team's earlier steps.")
}

pub fn check_speed(mission: &Mission, members: &[VehicleId], speed_mps: f64) -> Result<(), Flaw> {
    let (key, current) = ("mission.speed_mps", mission.site.current_mps);
    within(key, speed_mps, 0.1, 10.0)?;
    for model in members.iter().map(|&id| mission.model_of(id)) {
        let (name, top, steerage) = (&model.name, model.top_speed_mps, model.steerage_mps);
        if top - current < steerage + current + 0.1 {
            let text = format!("{name} cannot keep a formation in {current} m/s of current. Wait for slacker water.");
            return Err(Flaw::new("site.current_mps", text));
        }
        if speed_mps > top - current + 1e-9 {
            let text = format!(
                "speed_mps = {speed_mps}, but {name} does {top:.1} at most. Lower it to {:.1} or less to leave room for \
                 the current.",
                ((top - current) * 10.0 + 1e-6).floor() / 10.0
            );
            return Err(Flaw::new(key, text));
        }
        if !model.can_stop() && speed_mps < steerage + current - 1e-9 {
            let text = format!(
                "speed_mps = {speed_mps}, but {name} cannot steer under {steerage}. Raise it to {:.1} or more to leave \
                 room for the current.",
                ((steerage + current) * 10.0 - 1e-6).ceil() / 10.0
            );
            return Err(Flaw::new(key, text));
        }
    }
    Ok(())
}

pub fn check_area(key: &str, corners: &[Vec2]) -> Result<(), Flaw> {
    check_points(key, corners, 3)?;
    if let Some((a, b)) = outline::crossing(corners) {
        let text = format!(
            "the outline crosses itself: the side from corner {} meets the side from corner {}. List the corners in \
             order round the edge.",
            a + 1,
            b + 1
        );
        return Err(Flaw::new(key, text));
    }
    if outline::area_m2(corners) < 1.0 {
        return Err(Flaw::new(
            key,
            "the outline encloses less than 1 m². Pairs are metres; degrees go in { lat, lon }.",
        ));
    }
    Ok(())
}

pub fn check_route(key: &str, points: &[Vec2]) -> Result<(), Flaw> {
    check_points(key, points, 2)?;
    if points.windows(2).map(|leg| (leg[1] - leg[0]).norm()).sum::<f64>() < 5.0 {
        return Err(Flaw::new(key, "the route is under 5 m long. Pairs are metres; degrees go in { lat, lon }."));
    }
    Ok(())
}

fn check_points(key: &str, points: &[Vec2], least: usize) -> Result<(), Flaw> {
    if !(least..=MAX_POINTS).contains(&points.len()) {
        let text = format!("there are {} different points. Give {least} to {MAX_POINTS}.", points.len());
        return Err(Flaw::new(key, text));
    }
    points.iter().try_for_each(|point| within(key, point.norm(), 0.0, MAX_DISTANCE_M))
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
    let text = match (slot.role, mission.site.water_depth_m, mission.safety.depth_limit_m) {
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
