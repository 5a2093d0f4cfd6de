//! The operator's commands, one to a line.
#![no_main]

use shoal_coordinator::Input;
use shoal_fuzz::Pair;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut pair = Pair::briefed();
    for line in text.lines().take(4) {
        pair.tell_ship(&Input::Command(line.to_owned()));
    }
    pair.act();
});
