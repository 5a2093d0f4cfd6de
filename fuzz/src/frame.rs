//! Acoustic frames under a good tag, and the orders that they carry.
#![no_main]

use ring::hmac;
use shoal_fuzz::{KEY, MISSION, Pair, SORTIE};
use shoal_protocol::acoustic::{Reception, Schedule};
use shoal_protocol::time::Time;

/// As docs/protocol.md gives it.
fn tagged(turn: i64, content: &[u8]) -> Vec<u8> {
    let sign = |key: &[u8], text: &[u8]| hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), text);
    let key = sign(&KEY.0, &[b"shoal acoustic 2".as_slice(), SORTIE.as_bytes()].concat());
    [content, &sign(key.as_ref(), &[&turn.to_be_bytes(), content].concat()).as_ref()[..4]].concat()
}

libfuzzer_sys::fuzz_target!(|frames: Vec<&[u8]>| {
    let (mut pair, schedule) = (Pair::briefed(), Schedule::new(&MISSION));
    for (turn, content) in (120..132).zip(frames) {
        let arrived = schedule.start(schedule.slot_at(Time(0.0)).shifted(turn)) + 0.1;
        let reception = Reception { at: arrived, bytes: tagged(turn, content) };
        pair.now = arrived;
        pair.tell_agent(&shoal_agent::Input::Heard(reception.clone()));
        pair.tell_ship(&shoal_coordinator::Input::Heard { reception, usbl: None });
    }
    pair.act();
});
