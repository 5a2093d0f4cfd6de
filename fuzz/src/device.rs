//! What modems, autopilots and the ship's instruments say, in reads of any length.
#![no_main]

use shoal_fuzz::Pair;
use shoal_io::modems::Driver;
use shoal_protocol::modem::Modem;
use shoal_protocol::time::Time;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let reads = || (0..).map(|i| Time(f64::from(i) * 0.05)).zip(bytes.chunks(37));
    for modem in [Modem::Evologics, Modem::Nanomodem, Modem::Micromodem] {
        let mut driver = Driver::new(modem, None, Time(0.0));
        for (now, read) in reads() {
            driver.poll(now);
            driver.receive(now, read);
        }
    }
    let mut pair = Pair::briefed();
    for sensors in shoal_agent::drivers::fuzz(reads()) {
        pair.tell_agent(&shoal_agent::Input::Sensors(sensors));
    }
    for fix in shoal_coordinator::fuzz_position(reads()) {
        pair.tell_ship(&shoal_coordinator::Input::Ship(fix));
    }
    pair.act();
});
