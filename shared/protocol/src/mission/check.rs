//! Refuses a mission that cannot be flown, and says which key to change.

use super::rules::{check_name, describe_cycle};
use super::{
    DataChannel, MAX_DISTANCE_M, MAX_STEPS, MAX_TEAMS, MAX_VEHICLES, Mission, ModemTuning, Role, StepId, WHOLE_FLEET,
    in_dependency_order,
};
use crate::flaw::{Flaw, within};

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
        within("site.margin_m", self.site.margin_m, 2.0, 500.0)?;
        self.site.seabed.iter().try_for_each(|seabed| seabed.check())?;
        self.site.outlines().flatten().try_for_each(|corner| within("site", corner.norm(), 0.0, MAX_DISTANCE_M))?;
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
        within("acoustic.payload_bytes", self.acoustic.payload_bytes.into(), 0.0, 64.0)?;
        DataChannel::check_all(&self.channels)?;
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
