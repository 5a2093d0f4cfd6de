//! All of the coordinator that survives a restart.

use crate::bounds::Bounds;
use crate::vessels::Vessels;
use serde::{Deserialize, Serialize};
use shoal_protocol::message::{Duty, Stick};
use shoal_protocol::mission::Mission;
use shoal_protocol::time::{Boot, Time};
use uuid::Uuid;

use crate::deck::Deck;
use crate::director::Director;
use crate::io::{DeckRequest, DeckWord, ShipFix};
use crate::logbook::Logbook;
use crate::payload::Payloads;
use crate::roster::{Roster, Whereabouts};
use crate::tickets::Tickets;

#[derive(Serialize, Deserialize)]
pub(crate) struct State {
    pub(crate) sortie: Uuid,
    pub(crate) roster: Roster,
    pub(crate) director: Director,
    pub(crate) deck: Deck,
    pub(crate) tickets: Tickets,
    pub(crate) log: Logbook,
    pub(crate) ship: Option<(Time, ShipFix)>,
    #[serde(default)]
    pub(crate) boot: Option<Boot>,
    #[serde(default)]
    pub(crate) bounds: Bounds,
    #[serde(default)]
    pub(crate) vessels: Vessels,
    #[serde(default)]
    pub(crate) payloads: Payloads,
    /// Moved, and not yet sent.
    #[serde(skip)]
    pub(crate) stick: Option<(Time, Stick)>,
}

impl State {
    pub(crate) fn new(mission: &Mission, sortie: Uuid) -> Self {
        let vehicles = mission.vehicles.len();
        Self {
            sortie,
            roster: Roster::new(vehicles),
            director: Director::new(mission),
            deck: Deck::new(vehicles),
            tickets: Tickets::default(),
            log: Logbook::default(),
            ship: None,
            boot: None,
            bounds: Bounds::default(),
            vessels: Vessels::default(),
            payloads: Payloads::new(mission),
            stick: None,
        }
    }

    /// Whether the mission is over and every vehicle that can be heard is aboard.
    pub(crate) fn is_finished(&self) -> bool {
        self.deck.request == DeckRequest::Secure
    }

    /// Makes ready to fly the mission again, as its file has it. Tickets, standing alarms and added keep-outs are kept,
    /// and a vehicle that is still out stays lost.
    pub(crate) fn begin_next_sortie(&mut self, mission: &Mission, now: Time) -> Result<(), String> {
        if !self.is_finished() || mission.is_under_ice() {
            return Err("this sortie is not over. The next can begin once every vehicle that can be heard is aboard."
                .to_owned());
        }
        let last = std::mem::replace(self, Self::new(mission, Uuid::from_u128(self.sortie.as_u128().wrapping_add(1))));
        for (id, record) in last.roster.afloat() {
            self.roster[id] = record.clone();
            self.roster[id].epoch = 0;
            self.director.amend(|order| order.duties[id.index()] = Duty::Home);
        }
        (self.tickets, self.log, self.ship, self.boot) = (last.tickets, last.log, last.ship, last.boot);
        (self.bounds, self.vessels) = (last.bounds, last.vessels);
        self.director.amend(|order| order.keep_outs = last.director.order.keep_outs);
        self.tickets.close_all();
        self.payloads.post.succeed(last.payloads.post, now);
        self.log.note(now, "stage", "the next sortie is being prepared");
        Ok(())
    }

    pub(crate) fn take_word(&mut self, mission: &Mission, word: DeckWord, now: Time) {
        let (DeckWord::Launched(id) | DeckWord::Recovered(id)) = word;
        let whereabouts = self.roster.iter().nth(id.index()).map(|(_, record)| record.whereabouts);
        let (whereabouts, duty, text) = match (word, whereabouts) {
            (DeckWord::Launched(_), Some(Whereabouts::Aboard)) => {
                self.deck.launched = now;
                let recalled = self.director.order.stage.is_homeward() || self.roster[id].withheld;
                (Whereabouts::Afloat, if recalled { Duty::Home } else { Duty::Work }, "launched")
            }
            (DeckWord::Recovered(_), Some(Whereabouts::Afloat)) => {
                self.deck.recovered = now;
                self.roster[id].was_recalled = self.director.order.duty(id) == Duty::Home;
                (Whereabouts::Recovered, Duty::Aboard, "recovered")
            }
            _ => return,
        };
        self.roster[id].whereabouts = whereabouts;
        if matches!(self.deck.request, DeckRequest::Launch(one) | DeckRequest::Recover(one) if one == id) {
            self.deck.request = DeckRequest::Wait;
        }
        self.director.amend(|order| order.duties[id.index()] = duty);
        self.log.note(now, text, format!("{} is {text}", mission.name_of(id)));
    }
}
