//! The commands of close work, each to one vehicle: pilot it, send it to the dock, and answer what it asks.

use shoal_protocol::message::{Answer, Duty, Phase, Stage, Stick};
use shoal_protocol::mission::{Mission, VehicleId};
use shoal_protocol::time::Time;

use super::reading::Command;
use crate::state::State;

impl State {
    pub(super) fn work_closely(
        &mut self,
        mission: &Mission,
        command: &Command,
        vehicle: VehicleId,
    ) -> Result<(), String> {
        let (name, asks) = (mission.name_of(vehicle), self.roster[vehicle].phase().is_some_and(Phase::asks));
        let answer = match command {
            Command::CarryOn {} if asks => Answer::CarryOn,
            Command::CarryOn {} => {
                return Err(format!("{name} has asked nothing. To end a hold or piloting, use resume."));
            }
            Command::Release {} if mission.vehicles[vehicle.index()].tether.is_some() => Answer::Release,
            Command::Release {} => return Err(format!("{name} has no tether.")),
            Command::Dock {} if !mission.dock.as_ref().is_some_and(|dock| dock.suits(mission.model_of(vehicle))) => {
                return Err(format!("the mission has no dock that {name} can reach and hover at."));
            }
            Command::Dock {} if self.director.order.duties.contains(&Duty::Dock) => {
                return Err("a vehicle has the dock already. Resume or recall it first.".to_owned());
            }
            _ if mission.is_under_ice() => return Err("under ice, no command reaches a glider but abort.".to_owned()),
            _ if self.director.order.stage == Stage::Abort => {
                return Err("the mission is aborted, and vehicles obey only a recall.".to_owned());
            }
            _ => {
                let duty = if matches!(command, Command::Dock {}) { Duty::Dock } else { Duty::Pilot };
                self.director.amend(|order| order.duties[vehicle.index()] = duty);
                return Ok(());
            }
        };
        self.director.amend(|order| order.reply(vehicle, answer));
        Ok(())
    }

    /// A stick's position is neither logged nor stored: it is worthless in a few seconds.
    pub(super) fn move_stick(
        &mut self,
        mission: &Mission,
        vehicle: Option<VehicleId>,
        axes: [f64; 4],
        now: Time,
    ) -> Result<(), String> {
        let vehicle = vehicle.ok_or("name the piloted vehicle as the target.")?;
        if self.director.order.duty(vehicle) != Duty::Pilot {
            return Err(format!("{} is not being piloted. Send it the command pilot first.", mission.name_of(vehicle)));
        }
        if axes.iter().any(|axis| axis.abs() > 1.0) {
            return Err("forward, starboard, down and turn each run from -1 to 1.".to_owned());
        }
        self.stick = Some((now, Stick { vehicle, axes }));
        Ok(())
    }
}
