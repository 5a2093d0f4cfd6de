//! Follows each command to each vehicle. A vehicle has it once it says that it holds the order that carries it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use shoal_protocol::mission::{Mission, VehicleId};
use shoal_protocol::time::Time;

use crate::roster::{Roster, Whereabouts};

/// So many commands are remembered, and so for long an `id` is known again.
const MAX_TICKETS: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Delivery {
    Queued,
    Sent,
    Acknowledged,
    /// Its failsafes outranks the command.
    Refused,
    /// It has not answered in time. The order still stands, and reaches it if it is heard again.
    Expired,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Ticket {
    pub number: u32,
    pub id: Option<String>,
    pub text: String,
    pub time_s: Time,
    pub epoch: u32,
    pub vehicles: Vec<Addressee>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Addressee {
    pub name: String,
    pub state: Delivery,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Tickets {
    pub(crate) all: Vec<Ticket>,
}

impl Ticket {
    /// For a command that is not followed up. Its number is 0.
    pub(crate) fn unfiled(text: String, time_s: Time, epoch: u32) -> Self {
        Self { number: 0, id: None, text, time_s, epoch, vehicles: Vec::new() }
    }
}

impl Tickets {
    pub(crate) fn find(&self, id: &str) -> Option<&Ticket> {
        self.all.iter().find(|ticket| ticket.id.as_deref() == Some(id))
    }

    pub(crate) fn issue(
        &mut self,
        mission: &Mission,
        id: Option<String>,
        text: String,
        now: Time,
        epoch: u32,
        deliveries: Vec<(VehicleId, Delivery)>,
    ) -> Ticket {
        let number = self.all.last().map_or(1, |last| last.number + 1);
        let vehicles = deliveries
            .into_iter()
            .map(|(id, state)| Addressee { name: mission.name_of(id).to_owned(), state })
            .collect();
        let ticket = Ticket { number, id, text, time_s: now, epoch, vehicles };
        if self.all.len() == MAX_TICKETS {
            self.all.remove(0);
        }
        self.all.push(ticket.clone());
        ticket
    }

    /// For a new sortie, whose epochs begin again. What had not been delivered never will be.
    pub(crate) fn close_all(&mut self) {
        for ticket in &mut self.all {
            ticket.epoch = u32::MAX;
            let open = ticket.vehicles.iter_mut().filter(|one| matches!(one.state, Delivery::Queued | Delivery::Sent));
            open.for_each(|addressee| addressee.state = Delivery::Expired);
        }
    }

    /// The order of this epoch has gone out: by radio to one, or by sound to all.
    pub(crate) fn sent(&mut self, epoch: u32, to: Option<&str>) {
        let addressees =
            self.all.iter_mut().filter(|ticket| ticket.epoch <= epoch).flat_map(|ticket| &mut ticket.vehicles);
        for addressee in
            addressees.filter(|one| one.state == Delivery::Queued && to.is_none_or(|name| name == one.name))
        {
            addressee.state = Delivery::Sent;
        }
    }

    pub(crate) fn review(&mut self, mission: &Mission, roster: &Roster, now: Time, patience_s: f64) {
        for ticket in &mut self.all {
            for addressee in ticket
                .vehicles
                .iter_mut()
                .filter(|one| !matches!(one.state, Delivery::Acknowledged | Delivery::Refused))
            {
                let Some(record) = mission.find(&addressee.name).map(|id| &roster[id]) else { continue };
                if record.epoch >= ticket.epoch {
                    addressee.state = Delivery::Acknowledged;
                } else if now - ticket.time_s > patience_s || record.whereabouts == Whereabouts::Recovered {
                    addressee.state = Delivery::Expired;
                }
            }
        }
    }
}
