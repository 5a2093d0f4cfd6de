//! Refuses a mission that cannot be flown, and says which key to change.

use super::{MAX_DISTANCE_M, MAX_VEHICLES, Mission, Role, Slot, Task, Work};
use crate::flaw::{Flaw, within};
use crate::outline;
use crate::plane::Vec2;

/// Checking an outline takes time that grows with the square of this.
const MAX_POINTS: usize = 5000;
/// How far from the leader an order can put a slot.
pub(crate) const MAX_OFFSET_M: f64 = 2600.0;
/// Shallower than this, a diver keeps breaking the surface.
const MIN_DIVE_M: f64 = 1.5;
/// Names that already mean something else in commands, faults and logs.
const RESERVED_NAMES: [&str; 8] = ["all", "ship", "coordinator", "world", "leader", "beacon", "diver", "spare"];

impl Mission {
    /// A mission that arrives by radio is checked like one from a file.
    pub fn check(&self) -> Result<(), Flaw> {
        self.check_numbers()?;
        self.dock.iter().try_for_each(|dock| dock.check(self))?;
        match &self.work {
            Work::Area { outline, .. } => check_area("mission.area", outline)?,
            Work::Route(route) => check_route("mission.route", route)?,
            Work::Task(task, sketch) => return task.check(self).and_then(|()| check_points(task.key(), sketch, 1)),
        }
        check_slots(self, &self.slots)?;
        check_speed(self, self.speed_mps)
    }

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
        within("mission.speed_mps", self.speed_mps, 0.1, 10.0)?;
        within("mission.swath_m", self.swath_m, 1.0, 2000.0)?;
        within("mission.overlap_m", self.overlap_m, 0.0, 0.9 * self.swath_m)?;
        within("formation.min_separation_m", self.min_separation_m, 0.5, 200.0)?;
        self.safety.check()?;
        self.models.iter().try_for_each(|model| model.check())?;
        if !(1..=MAX_VEHICLES).contains(&self.vehicles.len()) {
            return Err(Flaw::new("vehicle", format!("a fleet has 1 to {MAX_VEHICLES} vehicles. Add a [[vehicle]].")));
        }
        for (i, vehicle) in self.vehicles.iter().enumerate() {
            let (name, key) = (&vehicle.name, |key: &str| format!("vehicle.{}.{key}", vehicle.entry));
            within(&key("battery_pct"), vehicle.battery_pct, 0.0, 100.0)?;
            within(&key("model"), vehicle.model as f64, 0.0, self.models.len() as f64 - 1.0)?;
            vehicle.tether.iter().try_for_each(|tether| tether.check(&key("tether")))?;
            let model = &self.models[vehicle.model];
            if let (false, fitting) = Task::takes(self.task(), model) {
                return Err(Flaw::new(key("model"), format!("a {} cannot do this work. Use {fitting}.", model.name)));
            }
            if model.is_moored() != vehicle.moored.is_some() {
                return Err(Flaw::new(key("at"), "a float, and nothing else, has `at`: its place in the ice."));
            }
            let plain = name.chars().all(|c| c.is_alphanumeric() || c == '-' || c == '_');
            let why = if !plain || name.len() > 32 || !name.starts_with(char::is_alphanumeric) {
                "it names files and a certificate too. Use up to 32 letters, digits, - and _, starting with a letter"
            } else if RESERVED_NAMES.contains(&name.to_lowercase().as_str()) {
                "that word has a meaning of its own. Choose another name"
            } else if self.vehicles[..i].iter().any(|other| other.name.to_lowercase() == name.to_lowercase()) {
                "another has that name. Rename one"
            } else {
                continue;
            };
            return Err(Flaw::new(key("name"), format!("a vehicle cannot be called {name:?}: {why}.")));
        }
        Ok(())
    }
}

pub fn check_speed(mission: &Mission, speed_mps: f64) -> Result<(), Flaw> {
    let (key, current) = ("mission.speed_mps", mission.site.current_mps);
    within(key, speed_mps, 0.1, 10.0)?;
    for model in &mission.models {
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

pub fn check_slots(mission: &Mission, slots: &[Slot]) -> Result<(), Flaw> {
    let whole = |text: String| Err(Flaw::new("formation.slots", text));
    let leaders = slots.iter().filter(|slot| slot.role == Role::Leader).count();
    if leaders != 1 {
        return whole(format!("there are {leaders} leaders. Give exactly one slot the role \"leader\"."));
    }
    if slots.len() > mission.vehicles.len() {
        let (slots, vehicles) = (slots.len(), mission.vehicles.len());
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
        let able = mission.ids().filter(|&id| mission.model_of(id).max_depth_m >= slot.depth_m).count();
        if able < needed {
            let text = format!(
                "{needed} slots are at depth_m = {} or below, but only {able} of the vehicles can dive so deep. Add \
                 vehicles that can, or change the slots.",
                slot.depth_m
            );
            return Err(Flaw::new(format!("formation.slots.{i}"), text));
        }
    }
    Ok(())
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
