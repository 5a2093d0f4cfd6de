use std::fs::{self, File};

use serde_json::{Value, json};
use shoal_protocol::acoustic::{Channel, FleetKey, Frame, LogRetagger, PUBLIC_KEY};
use shoal_protocol::message::{ShipStatus, ShortEpoch};
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::container::{Batch, Channel as Declared, Container};
use super::*;
use crate::source::Source;

/// A file of three chunks, a message each, and its length after each.
fn three_seconds(path: &Path) -> Vec<u64> {
    let belief = Declared { id: 5, topic: "/belief".into(), schema_name: "shoal.belief".into(), schema: json!({}) };
    let mut container = Container::begin(File::create(path).unwrap(), &[belief]).unwrap();
    let append = |second: u32| {
        let mut batch = Batch::default();
        batch.add(5, second, u64::from(second) * 1_000_000_000, b"{}");
        container.append(&batch).unwrap();
        let bytes = fs::read(path).unwrap();
        let summary = mcap::Summary::read(&bytes).unwrap().unwrap();
        assert_eq!(summary.stats.unwrap().message_count, u64::from(second) + 1);
        assert_eq!(mcap::MessageStream::new(&bytes).unwrap().map(Result::unwrap).count(), second as usize + 1);
        mcap::read::footer(&bytes).unwrap().summary_start - 13
    };
    (0..3).map(append).collect()
}

fn read(path: &Path) -> (usize, Ending) {
    let mut reader = Reader::open(path).unwrap();
    (reader.by_ref().map(Result::unwrap).count(), reader.ending().unwrap().clone())
}

#[test]
fn a_log_is_complete_after_each_chunk_and_opens_wherever_it_is_cut() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let ends = three_seconds(file.path());
    assert_eq!(read(file.path()), (3, Ending::Whole));
    for cut in (8..file.as_file().metadata().unwrap().len()).rev() {
        file.as_file().set_len(cut).unwrap();
        assert_eq!(read(file.path()), (ends.iter().filter(|end| **end <= cut).count(), Ending::Cut), "cut at {cut}");
    }
}

#[test]
fn no_damaged_byte_makes_the_reader_panic_or_invent_a_message() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let ends = three_seconds(file.path());
    let whole = fs::read(file.path()).unwrap();
    for place in 8..whole.len() {
        let mut bytes = whole.clone();
        bytes[place] ^= 0x81;
        fs::write(file.path(), bytes).unwrap();
        let entries: Vec<Entry> = Reader::open(file.path()).unwrap().map(Result::unwrap).collect();
        assert!(entries.iter().all(|entry| entry.time == Time(entry.sequence.into())), "byte {place}");
        if place as u64 == ends[1] - 5 {
            assert!(matches!(read(file.path()), (1, Ending::Damaged(_))));
        }
    }
}

#[test]
fn past_a_damaged_byte_the_other_chunks_are_read_and_no_loss_goes_unnoticed() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let ends = three_seconds(file.path());
    let whole = fs::read(file.path()).unwrap();
    for place in 8..whole.len() {
        let mut bytes = whole.clone();
        bytes[place] ^= 0x81;
        fs::write(file.path(), bytes).unwrap();
        let mut reader = Reader::open(file.path()).unwrap();
        let found: Vec<u32> = std::iter::from_fn(|| reader.next_past_damage()).map(|it| it.unwrap().sequence).collect();
        let is_noticed = reader.has_skipped() || reader.ending() != Some(&Ending::Whole);
        assert!(found == [0, 1, 2] || is_noticed, "byte {place}: {found:?}");
        if (ends[0]..ends[1]).contains(&(place as u64)) {
            assert!(found == [0, 2] || found == [0, 1, 2], "byte {place}: {found:?}");
        }
    }
}

#[test]
fn each_restart_begins_the_next_part() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["x1", "x10", "x1", "x1"] {
        Log::create(folder.path(), name, &[], Urgency::Live).unwrap().close().unwrap();
    }
    let paths = ["x1.mcap", "x1.2.mcap", "x1.3.mcap"].map(|file| folder.path().join(file));
    assert_eq!(parts(&paths[0]), paths);
    assert_eq!(parts(&paths[1]), paths[1..]);
}

impl crate::stored::Stored for i32 {}
impl crate::stored::Stored for [f64; 2] {}
impl crate::stored::Stored for [Option<f64>; 2] {}

#[test]
fn what_json_cannot_hold_is_restored_all_the_same() {
    assert_eq!(json::exact(&[0.1, -2.0]), json!({ "is": [0.1, -2.0] }));
    let [nan, infinity]: [Option<f64>; 2] =
        json::restore(&json::exact(&[Some(f64::NAN), Some(f64::INFINITY)])).unwrap();
    assert!(nan.unwrap().is_nan() && infinity == Some(f64::INFINITY));
}

#[test]
fn a_disguised_frame_opens_under_the_public_key_just_if_it_did_under_the_real_one() {
    let mission =
        crate::mission::read(&Source::from_text("a", include_str!("../../../../scenarios/arrowhead.toml"))).unwrap();
    let (key, sortie, zero) = (FleetKey([9; 32]), Uuid::from_u128(5), Vec2::zeros());
    let [real, public] = [&key, &PUBLIC_KEY].map(|key| Channel::new(&mission, sortie, key));
    let (epoch, called, next) = (ShortEpoch::of(1), None, None);
    let status = ShipStatus {
        position: zero,
        velocity: zero,
        epoch,
        abort: true,
        hears_leader: false,
        called,
        next,
        recalled: None,
        missing: None,
        early: false,
    };
    let (at, retagger) = (Time(0.1), LogRetagger::new(&mission, sortie, &key));
    let seal =
        |channel: &Channel| channel.seal(channel.schedule().slot_at(at), &Frame::Ship(status, Vec::new())).unwrap().1;

    let (mut honest, mut forged) = (seal(&real), seal(&public));
    retagger.apply(at + 20.0, &mut honest);
    retagger.apply(at, &mut forged);
    assert_eq!(honest, seal(&public));
    assert!(public.open(at, &forged).is_err());
}

#[test]
fn a_replay_stops_at_the_first_value_that_differs() {
    let folder = tempfile::tempdir().unwrap();
    let mut log = Log::create(folder.path(), "x", &[(Topic::Steps, json!({}))], Urgency::Simulated).unwrap();
    log.start(Time(0.0), &Start::new("x", Uuid::nil(), &[], false));
    for (input, double) in [(1, 2), (2, 4), (3, 7), (4, 9)] {
        log.step(Time(input.into()), &input, Some(vec![json!({ "input": input, "double": double })]));
    }
    log.close().unwrap();
    let double = |_, input: &Value| json::restore(input).map(|n: i32| vec![json!({ "input": n, "double": 2 * n })]);
    let findings = replay::check(&folder.path().join("x.mcap"), |_| Ok(Box::new(double))).unwrap();
    let difference = findings.difference.unwrap();
    assert_eq!((findings.same, difference.time, difference.place.as_str()), (2, Time(3.0), "decisions[0].double"));
    assert_eq!((difference.recorded, difference.today), (json!(7), json!(6)));
}
