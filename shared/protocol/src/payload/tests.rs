//! Two ends of the exchange over a lossy link, and the bundle's bits.

use std::collections::BTreeMap;

use proptest::prelude::*;

use super::*;
use crate::acoustic::{Schedule, Station};
use crate::mission::{DataChannel, Level, Mission, VehicleId};
use crate::plane::Vec2;
use crate::time::Time;

const DIVER: Station = Station::Vehicle(VehicleId(3));

fn mission() -> Mission {
    let channel = DataChannel { name: "t".into(), range: [0.0, 100.0], resolution: 0.5, every_s: 20.0, lag_s: 0.0 };
    Mission { channels: vec![channel], ..crate::testing::mission(include_str!("../../../../scenarios/arrowhead.toml")) }
}

fn terms(priority: u8, lifetime_s: f64) -> Terms {
    Terms { priority, lifetime_s, id: None }
}

/// A member that keeps across a restart only what it stored when it was told to.
#[derive(Default)]
struct End {
    post: Post,
    stored: Vec<u8>,
    notices: Vec<Notice>,
}

impl End {
    fn store(&mut self) {
        if self.post.take_change() {
            self.stored = crate::binary::encode(&self.post);
        }
    }

    fn restart(&mut self) {
        self.post = crate::binary::decode(&self.stored).unwrap_or_default();
    }

    fn speak(&mut self, mission: &Mission, room: usize, now: Time) -> Vec<u8> {
        let deliveries = self.post.take_deliveries(now);
        self.post.note_taken(&deliveries.iter().map(|delivery| delivery.serial).collect::<Vec<_>>());
        self.notices.extend(deliveries.into_iter().map(|delivery| delivery.notice));
        let mut bundle = Bundle::new(mission, room);
        self.post.answer(&mut bundle, Link::Sound, |_| Link::Sound);
        self.post.fill(&mut bundle, Link::Sound, |_| Link::Sound, &Schedule::new(mission), now);
        self.store();
        let bytes = bundle.finish();
        assert!(bytes.len() <= room);
        bytes
    }

    fn hear(&mut self, mission: &Mission, from: Station, bytes: &[u8], now: Time) {
        for item in Bundle::unpack(mission, now, bytes).unwrap() {
            self.post.receive(mission, from, &item, (Link::Sound, now), now);
        }
    }

    fn messages(&self) -> Vec<&[u8]> {
        let message = |notice| {
            if let &Notice::Received { content: Content::Message(ref bytes), .. } = notice {
                Some(&bytes[..])
            } else {
                None
            }
        };
        self.notices.iter().filter_map(message).collect()
    }

    fn outcomes(&self) -> Vec<(u32, Outcome)> {
        let outcome =
            |notice: &Notice| if let Notice::Receipt(it) = notice { Some((it.number, it.outcome)) } else { None };
        self.notices.iter().filter_map(outcome).collect()
    }
}

/// One round of 5 s, in which either frame may be lost.
fn exchange(mission: &Mission, [diver, ship]: [&mut End; 2], round: u32, [up, down]: [bool; 2]) {
    let now = Time(5.0 * f64::from(round));
    let bytes = diver.speak(mission, 31, now);
    ship.hear(mission, DIVER, if up { &bytes } else { &[] }, now);
    let bytes = ship.speak(mission, 48, now + 3.0);
    diver.hear(mission, Station::Ship, if down { &bytes } else { &[] }, now + 3.0);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, failure_persistence: None, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn each_message_arrives_once_and_whole_or_its_sender_is_told(
        rounds in prop::collection::vec((0..100u8, 0..100u8, 0..40u8, 0..60usize, 0..10u8, 5.0..400.0), 600),
        outage in 0..400u32,
    ) {
        let (mission, mut diver, mut ship, mut sent) = (mission(), End::default(), End::default(), BTreeMap::new());
        for (round, (up, down, restart, length, priority, lifetime_s)) in (0u32..).zip(rounds) {
            let bytes = [&round.to_le_bytes()[..], &vec![round as u8; length]].concat();
            let (content, now) = (Content::Message(bytes.clone()), Time(5.0 * f64::from(round)));
            let (number, _) = diver.post.send(&mission, Station::Ship, &content, &terms(priority, lifetime_s), now).unwrap();
            sent.insert(number, bytes);
            let is_up = !(50..50 + outage).contains(&round);
            exchange(&mission, [&mut diver, &mut ship], round, [up >= 30 && is_up, down >= 30 && is_up]);
            [&mut diver, &mut ship].into_iter().nth(restart.into()).into_iter().for_each(End::restart);
        }
        (600..700).for_each(|round| exchange(&mission, [&mut diver, &mut ship], round, [true; 2]));
        let (messages, outcomes) = (ship.messages(), diver.outcomes());
        prop_assert_eq!(outcomes.len(), sent.len());
        prop_assert!(messages.iter().all(|message| sent.values().any(|bytes| bytes == message)));
        for (number, outcome) in &outcomes {
            let copies = messages.iter().filter(|message| **message == sent[number]).count();
            let allowed = match outcome { Outcome::Delivered => 1..=1, Outcome::Expired => 0..=0, Outcome::Unconfirmed => 0..=1 };
            prop_assert!(allowed.contains(&copies), "{number}: {outcome:?}, {copies} copies");
        }
        prop_assert!(outcomes.iter().any(|(number, outcome)| *number > 500 && *outcome == Outcome::Delivered));
    }

    #[test]
    fn no_bytes_panic(bundles in prop::collection::vec(prop::collection::vec(any::<u8>(), 0..24), 2000)) {
        let (mission, mut end) = (mission(), End::default());
        for bytes in bundles.iter().filter(|bytes| Bundle::unpack(&mission, Time(0.0), bytes).is_ok()) {
            end.hear(&mission, DIVER, bytes, Time(0.0));
            end.speak(&mission, 48, Time(0.0));
        }
        prop_assert!(end.outcomes().is_empty());
    }
}

#[test]
fn a_sender_that_has_lost_its_memory_is_not_told_that_an_old_message_is_its_new_one() {
    let (mission, mut ship) = (mission(), End::default());
    for (first, text) in [(0, b"old"), (10, b"new")] {
        let mut diver = End::default();
        diver
            .post
            .send(&mission, Station::Ship, &Content::Message(text.to_vec()), &terms(5, 600.0), Time(0.0))
            .unwrap();
        (first..first + 10).for_each(|round| exchange(&mission, [&mut diver, &mut ship], round, [true; 2]));
        assert_eq!(diver.outcomes(), [(1, Outcome::Delivered)]);
    }
    assert_eq!(ship.messages(), [b"old", b"new"]);
}

#[test]
fn the_urgent_overtakes_and_a_full_queue_says_so() {
    let (mission, mut diver, mut ship) = (mission(), End::default(), End::default());
    let mut send = |bytes, priority| {
        diver.post.send(&mission, Station::Ship, &Content::Message(bytes), &terms(priority, 600.0), Time(0.0))
    };
    assert!((0..31).all(|_| send(vec![0; 4096], 1).is_ok()));
    assert!(send(vec![0; 4096], 1).unwrap_err().to_string().starts_with("the queue is full: 31 parcels"));
    send(vec![7], 2).unwrap();
    (0..2).for_each(|round| exchange(&mission, [&mut diver, &mut ship], round, [true; 2]));
    assert_eq!(ship.messages(), [[7]]);
}

#[test]
fn a_reading_takes_nine_bytes_and_keeps_its_second_and_its_place() {
    let (mission, now) = (mission(), Time(1.8e9));
    let place = Place { position: Vec2::new(420.1, -120.1), depth_m: 12.1, radius95_m: 2.1 };
    let mut bundle = Bundle::new(&mission, 9);
    // 2 bits of kind, 17 of time, 26 of position, 7 of depth, 5 of radius, and 1 and 8 for the channel.
    assert!(bundle.add_reading(Stamp { time: now - 100.3, place: Some(place) }, 0, Level::Above));
    assert!(!bundle.add_reading(Stamp { time: now, place: None }, 0, Level::Below));
    let place = Some(Place { position: Vec2::new(420.0, -120.0), depth_m: 12.0, radius95_m: 2.25 });
    let readings = Readings { stamp: Stamp { time: now - 100.0, place }, levels: vec![(0, Level::Above)] };
    assert_eq!(Bundle::unpack(&mission, now, &bundle.finish()), Ok(vec![Item::Readings(readings)]));
}
