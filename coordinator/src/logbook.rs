//! The coordinator's events, and the alarms that stand until an operator acknowledges them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use shoal_protocol::message::Event;
use shoal_protocol::time::Time;

/// With more standing, the oldest gives way. It remains in the events.
const MAX_ALARMS: usize = 200;

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Alarm {
    pub(crate) number: u32,
    pub(crate) event: Event,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Logbook {
    pub(crate) alarms: Vec<Alarm>,
    raised: u32,
    #[serde(skip)]
    pub(crate) unread: Vec<Event>,
}

impl Logbook {
    pub(crate) fn note(&mut self, now: Time, kind: &str, text: impl Into<String>) {
        self.unread.push(Event::new(now, "coordinator", kind, text));
    }

    pub(crate) fn alarm(&mut self, now: Time, text: impl Into<String>) {
        let event = Event::new(now, "coordinator", Event::ALARM, text);
        self.stand(event.clone());
        self.unread.push(event);
    }

    /// Makes an alarm stand until it is acknowledged.
    pub(crate) fn stand(&mut self, event: Event) {
        if self.alarms.len() == MAX_ALARMS {
            self.alarms.remove(0);
        }
        self.raised += 1;
        self.alarms.push(Alarm { number: self.raised, event });
    }
}
