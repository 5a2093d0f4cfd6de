//! Keeps the fleet's key out of logs. Each acoustic frame is logged as a public key would tag and encrypt it, so a
//! replay under that key accepts and refuses the same frames.

use uuid::Uuid;

use super::layout::TAG_BYTES;
use super::{Channel, FleetKey};
use crate::mission::Mission;
use crate::time::Time;

/// What replayed cores are given.
pub const PUBLIC_KEY: FleetKey = FleetKey([0; 32]);
/// A vehicle's clock may be out from the fleet's, so a frame's turn is sought this far either way.
const SEARCH_STEPS: i32 = 120;
/// Shorter than the three turns that one attempt covers.
const SEARCH_STEP_S: f64 = 0.5;

pub struct LogRetagger {
    real: Channel,
    public: Channel,
}

impl LogRetagger {
    pub fn new(mission: &Mission, sortie: Uuid, key: &FleetKey) -> Self {
        Self { real: Channel::new(mission, sortie, key), public: Channel::new(mission, sortie, &PUBLIC_KEY) }
    }

    /// `at` is when the frame was sent or heard, on the fleet's clock.
    pub fn apply(&self, at: Time, bytes: &mut [u8]) {
        let open = |channel: &Channel| {
            let steps = (0..=SEARCH_STEPS).flat_map(|step| [step, -step]).skip(1);
            steps
                .map(|step| at + f64::from(step) * SEARCH_STEP_S)
                .find_map(|time| channel.open(time, bytes).ok())
                .or_else(|| channel.open(channel.schedule.start(channel.later_slot(at, bytes)?), bytes).ok())
        };
        if let Some((tdma_slot, frame)) = open(&self.real) {
            let (content, tag) = bytes.split_at_mut(bytes.len() - TAG_BYTES);
            [&self.real, &self.public].iter().for_each(|channel| channel.tagger.cipher(tdma_slot, &frame, content));
            tag.copy_from_slice(&self.public.tagger.tag(tdma_slot, content));
        } else if let (Some(_), Some(last)) = (open(&self.public), bytes.last_mut()) {
            // A forgery under the public key was refused at sea, and must be in a replay.
            *last ^= 1;
        }
    }
}
