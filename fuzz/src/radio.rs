//! Radio messages, each way.
#![no_main]

use shoal_fuzz::{Pair, identity};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut pair = Pair::briefed();
    pair.tell_agent(&shoal_agent::Input::Radio(bytes.to_vec()));
    pair.tell_ship(&shoal_coordinator::Input::Radio { from: identity(), bytes: bytes.to_vec() });
    pair.act();
});
