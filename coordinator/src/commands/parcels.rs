//! The commands that send a parcel. It has a receipt of its own, so it takes no place among the tickets.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use shoal_files::payload::{Letter, check_picture_bytes, find_station, picture_terms};
use shoal_protocol::acoustic::Station;
use shoal_protocol::mission::Mission;
use shoal_protocol::payload::{Content, Layer, PictureRequest, Terms};
use shoal_protocol::time::Time;

use crate::payload::Arrival;
use crate::state::State;

/// Asks a vehicle for more of a picture. `POST /api/pictures/N/requests` fills this in from the archive.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Refinement {
    pub(crate) to: String,
    /// The vehicle's own number for it.
    pub(crate) picture: u32,
    pub(crate) part: u32,
    pub(crate) after_bytes: u32,
    pub(crate) bytes: u32,
    pub(crate) region: [u32; 4],
}

impl State {
    /// Returns the message's number.
    pub(super) fn send_message(
        &mut self,
        mission: &Mission,
        letter: &Letter,
        id: Option<String>,
        now: Time,
    ) -> Result<u32, String> {
        let ((bytes, terms), to) = (letter.open()?, addressee(mission, &letter.to)?);
        let sent =
            self.payloads.post.send(mission, to, &Content::Message(bytes), &Terms { id: id.clone(), ..terms }, now);
        let (number, is_new) = sent.map_err(|refusal| refusal.to_string())?;
        self.payloads.arrivals.extend(is_new.then_some(Arrival::Queued { number, id, to, time: now }));
        Ok(number)
    }

    pub(super) fn ask_for_picture(&mut self, mission: &Mission, asked: &Refinement, now: Time) -> Result<u32, String> {
        let &Refinement { ref to, picture, part, after_bytes, bytes, region } = asked;
        check_picture_bytes(bytes as usize)?;
        let request =
            Content::Request(PictureRequest { number: picture, layer: Layer { part, after_bytes }, bytes, region });
        let sent = self.payloads.post.send(mission, addressee(mission, to)?, &request, &picture_terms(), now);
        sent.map(|(number, _)| number).map_err(|refusal| refusal.to_string())
    }
}

fn addressee(mission: &Mission, name: &str) -> Result<Station, String> {
    Some(find_station(mission, name)?)
        .filter(|to| *to != Station::Ship)
        .ok_or("this is the ship. Send it `to` a vehicle.".to_owned())
}
