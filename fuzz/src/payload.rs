//! A payload program's lines, and bundles of users' data by radio, given to both cores.
#![no_main]

use shoal_fuzz::{Pair, SORTIE, identity};
use shoal_protocol::binary::encode;
use shoal_protocol::message::{Carried, FromShip, FromVehicle};
use shoal_protocol::mission::VehicleId;

libfuzzer_sys::fuzz_target!(|inputs: Vec<&[u8]>| {
    let mut pair = Pair::briefed();
    for bytes in inputs.into_iter().take(16) {
        let line =
            shoal_files::payload::read_line(&String::from_utf8_lossy(bytes), |file| Ok((1, vec![0; file.bytes])));
        pair.tell_agent(&shoal_agent::Input::Payload(line.unwrap_or_default()));
        let carried = Carried { sortie: SORTIE, from: None, sent: pair.now, is_relayed: false, bytes: bytes.to_vec() };
        pair.tell_agent(&shoal_agent::Input::Radio(encode(&FromShip::Payload(carried.clone()))));
        let bytes = encode(&FromVehicle::Payload(Carried { from: Some(VehicleId(0)), ..carried }));
        pair.tell_ship(&shoal_coordinator::Input::Radio { from: identity(), bytes });
    }
    pair.act();
});
