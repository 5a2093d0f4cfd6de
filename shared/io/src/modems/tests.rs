//! The driver against scripted replies. The simulator's tests run it against whole emulated modems.

use proptest::prelude::*;
use shoal_files::source::Source;
use shoal_protocol::acoustic::FrameKind;

use super::*;
use crate::port::text::sentence;

/// The messages parsed from a stream, which must be the same however the stream is split.
pub(super) fn said<P: Protocol>(new: impl Fn() -> P, stream: &[u8]) -> Vec<Said> {
    let read = |size: usize| {
        let (mut protocol, mut unread, mut all) = (new(), Vec::new(), Vec::new());
        for piece in stream.chunks(size) {
            unread.extend(piece);
            while let Some((length, said)) = protocol.parse(&unread) {
                unread.drain(..length);
                all.extend(Some(said).filter(|said| *said != Said::Other));
            }
        }
        all
    };
    (1..stream.len()).for_each(|size| assert_eq!(read(size), read(stream.len()), "in pieces of {size}"));
    read(stream.len())
}

fn frame(at: f64) -> Transmission {
    Transmission { at: Time(at), kind: FrameKind::Status, bytes: b"hello".to_vec() }
}

fn mission(modem: &str, ranging: &str) -> Mission {
    let text =
        include_str!("../../../../scenarios/arrowhead.toml").replace("evologics", modem).replace("one-way", ranging);
    shoal_files::mission::read(&Source::from_text("test.toml", &text)).unwrap()
}

/// Expects each command at `now`, and answers it.
fn converse(driver: &mut Driver, now: f64, script: &[(&str, &str)]) {
    driver.poll(Time(now));
    for (command, reply) in script {
        assert_eq!(String::from_utf8_lossy(&driver.take_output()), *command);
        driver.receive(Time(now), reply.as_bytes());
    }
}

/// A ready driver for an EvoLogics modem in command mode, whose counter reads 100 s at time 0.
fn evologics() -> Driver {
    let mut driver = Driver::new(Modem::Evologics, None, Time(0.0));
    let script = [
        ("+++AT?MODE\n", "ERROR WRONG FORMAT\r\n"),
        ("AT?AL\n", "RECVSTART\r\n4\r\n"),
        ("AT@ZF0\n", "[*]OK\r\n"),
        ("AT@ZU1\n", "ERROR UNKNOWN COMMAND\r\n"),
        ("AT?CLOCK\n", "100000000\r\n"),
    ];
    converse(&mut driver, 0.0, &script);
    assert_eq!(driver.ready(), Some(4));
    driver
}

/// A Micromodem set up in the last two seconds of 1 January 1970. Asked the time in the last one, it replies `found`.
fn micromodem(found: &str, pps: &str) -> Driver {
    let mut driver = Driver::new(Modem::Micromodem, Some(19_200), Time(86_398.0));
    let text = |body: &str| String::from_utf8(sentence(body)).unwrap();
    let script = [
        (86_398.0, "CCCFQ,SRC", "CACFG,SRC,2"),
        (86_398.0, "CCCFG,SNV,1", "CACFG,SNV,1"),
        (86_398.0, "CCCFG,CST,1", "CACFG,CST,1"),
        (86_398.0, "CCCFG,XST,1", "CACFG,XST,1"),
        (86_398.06, "CCTMS,1970-01-01T23:59:59Z,0", "CATMS,0,1970-01-01T23:59:59Z"),
        (86_399.06, "CCTMQ,0", &format!("CATMQ,{found},USER_CMD,{pps}")),
        (86_399.06, "CCCFQ,SRC", "CACFG,SRC,2"),
    ];
    script.iter().for_each(|(now, command, reply)| converse(&mut driver, *now, &[(&text(command), &text(reply))]));
    driver
}

#[test]
fn a_frame_is_offered_again_after_busy_and_after_silence_but_never_late() {
    const SEND: &str = "AT*SENDIMS,5,255,100700000,hello\n";
    let mut driver = evologics();
    driver.send(Time(0.1), frame(0.7));
    converse(&mut driver, 0.1, &[(SEND, "BUSY BACKOFF STATE\r\n"), ("", "")]);
    converse(&mut driver, 0.3, &[(SEND, "")]);
    converse(&mut driver, 0.5, &[(SEND, "")]);
    converse(&mut driver, 0.69, &[("", "")]);
}

#[test]
fn three_frames_lost_in_a_row_are_a_fault_and_one_that_goes_clears_it() {
    let mut driver = evologics();
    let mut fault_after = |now: f64, reply: &str| {
        driver.send(Time(now), frame(now + 0.5));
        driver.receive(Time(now), reply.as_bytes());
        driver.fault(None)
    };
    assert_eq!([1.0, 2.0, 3.0].map(|now| fault_after(now, "OK\r\nEXPIREDIMS,255\r\n")), [None, None, None]);
    assert_eq!(fault_after(4.0, "OK\r\n").unwrap(), "frames are not being sent: its time had passed");
    assert_eq!(fault_after(5.0, "OK\r\n"), None);
}

#[test]
fn a_frame_is_stamped_by_the_modem_reported_once_and_joined_with_its_sight() {
    const FRAME: &[u8] = b"RECVIMS,2,3,255,100250000,1,-50,120,0,hi\r\n";
    let mut driver = evologics();
    driver.expect_sights(true);
    driver.receive(Time(0.9), &[FRAME, b"USBLLONG,1,1,3,0,0,0,3,4,-9,0,0,0,1,-50,120,0.5\r\n", FRAME].concat());
    driver.poll(Time(2.0));
    let sight = Sight::Position { offset_m: Vec2::new(4.0, 3.0), sd_m: 0.5 };
    let [News::Heard(reception, seen)] = &driver.take_news()[..] else { panic!("not once") };
    assert!((reception.at.0 - 0.25).abs() < 1e-9);
    assert_eq!((&reception.bytes[..], *seen), (&b"hi"[..], Some(sight)));
}

#[test]
fn a_ping_asks_for_the_travel_time_once_it_is_delivered() {
    let mut driver = evologics();
    driver.ping(9);
    let script = [("AT*SENDIM,1,9,ack,-\n", "OK\r\n"), ("", "DELIVEREDIM,9\r\n"), ("AT?T\n", "66000\r\n")];
    converse(&mut driver, 0.1, &script);
    assert_eq!(driver.take_news(), [News::Pinged(Some(0.066))]);
}

#[test]
fn a_silent_modem_is_a_fault_and_is_set_up_afresh() {
    let mut driver = evologics();
    driver.receive(Time(0.5), b"RECVIMS,64,3,255,1,1,-50,120,0,cut short\r\n");
    converse(&mut driver, 10.5, &[("+++AT?MODE\n", "")]);
    assert!(driver.fault(None).unwrap().contains("does not answer"));
    driver.receive(Time(10.6), b"+++AT?MODE:2:AT\r\n");
    assert_eq!((driver.take_output(), driver.fault(None)), (b"+++AT?AL\n".to_vec(), None));
}

#[test]
fn a_nanomodem_without_a_timer_carries_frames_but_is_refused_for_divers() {
    let mut driver = Driver::new(Modem::Nanomodem, None, Time(0.0));
    for second in 0..30 {
        driver.poll(Time(second.into()));
        while driver.take_output() == b"$?" {
            driver.receive(Time(second.into()), b"#A007V21941\r\n");
        }
    }
    assert!(driver.fault(Some(&mission("nanomodem", "two-way"))).unwrap().contains("no system timer"));
    driver.send(Time(29.5), frame(30.0));
    converse(&mut driver, 29.9, &[("", "")]);
    converse(&mut driver, 30.0, &[("$B05hello", "$B05\r\n")]);
}

const RIGHT: &str = "1970-01-01T23:59:59Z";

/// The arrival time that the driver reports for a frame that the modem timestamped `stamp`.
fn arrival(driver: &mut Driver, now: f64, stamp: &str) -> f64 {
    driver.receive(Time(now), &["CARDP,3,0,1,0,0,1;1;2c;,", &format!("CACST,6,0,{stamp},3")].map(sentence).concat());
    let [News::Heard(reception, None)] = &driver.take_news()[..] else { panic!("not once") };
    reception.at.0
}

#[test]
fn a_micromodem_without_a_live_pps_points_to_two_way_ranging() {
    let fault = |pps, ranging| micromodem(RIGHT, pps).fault(Some(&mission("micromodem", ranging)));
    assert!(["RTC", "EXT_SYNC"].iter().all(|pps| fault(pps, "one-way").unwrap().contains("two-way")));
    assert_eq!([fault("RTC", "two-way"), fault("EXT", "one-way")], [None, None]);
}

#[test]
fn a_micromodems_stamps_are_corrected_by_the_time_that_is_read_back_across_midnight() {
    assert_eq!(arrival(&mut micromodem(RIGHT, "EXT"), 86_402.5, "235959.25"), 86_399.25);
    // This one took the next second's time at once, and so runs a second fast.
    assert_eq!(arrival(&mut micromodem("1970-01-02T00:00:00Z", "EXT"), 86_402.5, "000000.25"), 86_399.25);
}

#[test]
fn a_micromodems_own_sends_show_its_whole_seconds_and_one_off_the_second_has_its_clock_set_again() {
    let sent_at = |stamp: &str| {
        let mut driver = micromodem(RIGHT, "EXT");
        driver.send(Time(86_400.5), frame(86_401.0));
        assert_eq!(driver.take_output(), sentence("CCTDP,0,1,0,0,68656c6c6f"));
        let lines = ["CATDP,0,1,0,1,0,0,1,0", &format!("CAXST,6,19700102,{stamp},3")];
        driver.receive(Time(86_404.0), &lines.map(sentence).concat());
        driver
    };
    assert_eq!(arrival(&mut sent_at("000002.000000"), 86_408.5, "000006.25"), 86_405.25);
    assert_eq!(sent_at("000001.400000").ready(), None);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn no_stream_makes_a_driver_panic_or_hoard(
        pieces in prop::collection::vec(
            "(RECVIMS?,|RECV,|USBLLONG|USBLANGLES|\\+\\+\\+AT|#[BURA]|#XTE|CA(RDP|CST|XST|REV|MPR),|OK|[0-9]{1,21}|[,,,:;.]|\r\n|.){0,30}",
            0..20,
        ),
    ) {
        for mut driver in [evologics(), Driver::new(Modem::Evologics, None, Time(0.0)),
            Driver::new(Modem::Nanomodem, None, Time(0.0)), Driver::new(Modem::Micromodem, None, Time(0.0))]
        {
            for (index, piece) in pieces.iter().enumerate() {
                driver.receive(Time(index as f64 * 0.3), piece.as_bytes());
                driver.receive(Time(index as f64 * 0.3), &sentence(piece));
            }
            prop_assert!(driver.unread.len() < 2 * MAX_UNREAD);
        }
    }
}
