//! WHOI Micromodem 2: flexible data packets, sent on the modem's second and timed by its time of day.

use chrono::DateTime;
use shoal_protocol::time::Time;

use super::protocol::{Protocol, Said, Step, Timing, finite, line};
use crate::port::text::{fields, sentence};

/// The most robust rate of the flexible data protocol.
const RATE: u8 = 1;
/// The broadcast address by convention. Every modem reports every packet, whoever it is for.
const BROADCAST: u8 = 0;
/// Earlier firmware pads a packet of odd length, which breaks its authentication tag.
const MIN_FIRMWARE: [u32; 3] = [2, 0, 35_490];
/// The clock is set and read between 50 and 100 ms into a second, as Goby sets it. Each second that is missed widens
/// that window, for a host that is slow to act.
const SECOND_BEGUN_S: f64 = 0.05;
const SETTING_S: f64 = 0.05;
const WIDENING_S: f64 = 0.2;

#[derive(Default)]
pub(super) struct Micromodem {
    address: u8,
    external_pps: bool,
    /// When the driver began waiting for the start of a second.
    waiting: Option<Time>,
    /// The host's second in which the modem's clock was set.
    set_in: f64,
    /// A received packet's sender and bytes, held until its time of arrival follows in the `CACST` statistics.
    unstamped: Option<(Option<u8>, Vec<u8>)>,
}

/// Seconds since midnight, from `hhmmss.ss` with or without a date before it.
fn time_of_day(text: &str) -> Option<f64> {
    let hours = text.find('.').unwrap_or(text.len()).checked_sub(6)?;
    let part = |from: usize, to: usize| finite(text.get(hours + from..to.min(text.len()))?);
    Some(part(0, hours + 2)? * 3600.0 + part(2, hours + 4)? * 60.0 + part(4, usize::MAX)?)
}

/// Joins lists of `crc_ok;bytes;hex;`. One bad frame spoils the packet.
fn payload(lists: &[&str]) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    for list in lists {
        let parts: Vec<&str> = list.split_terminator(';').collect();
        for frame in parts.chunks(3) {
            let ["1", _, data] = frame else { return None };
            bytes.extend(hex::decode(data).ok()?);
        }
    }
    Some(bytes)
}

impl Micromodem {
    fn understand(&mut self, fields: &[&str]) -> Option<Said> {
        Some(match *fields {
            ["CACFG", "SRC", address] => {
                self.address = address.parse().ok()?;
                Said::Address(self.address)
            }
            ["CACFG" | "CATMS" | "CAMPC", ..] => Said::Done,
            ["CATDP", "0", ..] => Said::Queued,
            ["CATDP", ..] => Said::Refused("the packet was refused".to_owned()),
            [name @ ("CATMQ" | "CATMG"), time, _, pps, ..] => {
                // `EXT_SYNC` is the modem's own crystal, running on from a pulse that has stopped.
                self.external_pps = pps == "EXT";
                let digits = time.trim_end_matches('Z').replace(':', "");
                if name == "CATMQ" { Said::TimeOfDay(time_of_day(&digits)?) } else { Said::Other }
            }
            ["CARDP", from, _, _, _, _, ref lists @ ..] => {
                self.unstamped = payload(lists).map(|bytes| (from.parse().ok(), bytes));
                Said::Other
            }
            ["CACST", first, ref rest @ ..] => {
                let (from, bytes) = self.unstamped.take()?;
                // A first field under 6 is the mode: the version is absent.
                let arrival = rest.get(usize::from(first.parse::<u8>().ok()? >= 6))?;
                Said::Frame { from, stamp_s: time_of_day(arrival), bytes }
            }
            // Here the version is absent if the first field is a date.
            ["CAXST", first, ref rest @ ..] => Said::Sent(time_of_day(rest.get(usize::from(first.len() < 8))?)?),
            ["CAMPR", _, _, ref travel @ ..] => Said::Pinged(travel.first().and_then(|seconds| finite(seconds))),
            ["CAREV", _, "INIT", ..] => Said::Restarted,
            ["CAREV", _, "AUV", version, ..] => {
                let parts: Vec<u32> = version.split('.').map_while(|part| part.parse().ok()).collect();
                let text = format!("its firmware, {version}, pads packets. Update it to 2.0.35490 or later");
                return (parts.len() >= 3 && parts[..] < MIN_FIRMWARE[..]).then_some(Said::Unfit(text));
            }
            ["CAERR", _, "NMEA", ref why @ ..] => Said::Refused(why.join(" ")),
            ["CAERR", _, ref why @ ..] => Said::Unsent(why.join(" ")),
            _ => return None,
        })
    }

    /// Holds a command about the clock until early in a second, so that it is plain which second it fell in.
    fn early_in_second(&mut self, now: Time, body: Option<String>) -> Step {
        let waited_s = (now - *self.waiting.get_or_insert(now)).abs();
        let into_s = now.0.rem_euclid(1.0) - SECOND_BEGUN_S;
        match body.filter(|_| (0.0..SETTING_S + WIDENING_S * waited_s.floor()).contains(&into_s)) {
            Some(body) => Step::Required(sentence(&body)),
            None => Step::NotYet,
        }
    }
}

impl Protocol for Micromodem {
    fn setup(&mut self, done: usize, now: Time) -> Step {
        match done {
            0 => {
                self.waiting = None;
                Step::Required(self.poll())
            }
            1..=3 => Step::Required(sentence(&format!("CCCFG,{},1", ["SNV", "CST", "XST"][done - 1]))),
            // The time sent is the next second's, as in Goby. The next step reads back what the modem's clock became.
            4 => {
                let next = DateTime::from_timestamp(now.0.floor() as i64 + 1, 0);
                self.set_in = now.0.floor();
                self.early_in_second(now, next.map(|time| format!("CCTMS,{}T{}Z,0", time.date_naive(), time.time())))
            }
            5 => self.early_in_second(now, (now.0.floor() > self.set_in).then(|| "CCTMQ,0".to_owned())),
            _ => Step::Done,
        }
    }

    fn poll(&mut self) -> Vec<u8> {
        sentence("CCCFQ,SRC")
    }

    fn send(&mut self, _: Option<f64>, payload: &[u8]) -> Vec<u8> {
        sentence(&format!("CCTDP,{BROADCAST},{RATE},0,0,{}", hex::encode(payload)))
    }

    fn ping(&mut self, address: u8) -> Vec<u8> {
        sentence(&format!("CCMPC,{},{address}", self.address))
    }

    fn parse(&mut self, unread: &[u8]) -> Option<(usize, Said)> {
        let (length, text) = line(unread)?;
        let fields = fields(&text);
        if fields.is_none() {
            // The corrupt line may have been this packet's statistics, and the next packet's must not be used instead.
            self.unstamped = None;
        }
        Some((length, fields.and_then(|fields| self.understand(&fields)).unwrap_or(Said::Other)))
    }

    fn timing(&self) -> Timing {
        Timing::Seconds { external_pps: self.external_pps }
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::said;
    use super::*;

    fn read(bodies: &[&str]) -> Vec<Said> {
        said(Micromodem::default, &bodies.iter().flat_map(|body| sentence(body)).collect::<Vec<_>>())
    }

    #[test]
    fn a_real_modems_transmit_statistics_give_the_time_of_day() {
        let stream = b"$CAXST,7,20250606,230103.000935,3,0,200,5000,25000,1,0,1,0,0,1,5,2,25000*53\r\n";
        assert_eq!(said(Micromodem::default, stream), [Said::Sent(23.0 * 3600.0 + 60.0 + 3.000935)]);
    }

    #[test]
    fn a_packet_is_its_frames_joined_and_takes_its_time_from_the_statistics_old_or_new() {
        let frame = || Said::Frame { from: Some(3), stamp_s: Some(3723.25), bytes: vec![0x0d, 0x0a, 0x2c, 0xff] };
        let packet = "CARDP,3,0,1,0,0,1;2;0d0a;1;1;2C;,1;1;ff;";
        let stream =
            [packet, "CAREV,010203,AUV,2.1.0", "CACST,8,0,20250606010203.250000,06", packet, "CACST,0,010203.2500,3"];
        assert_eq!(read(&stream), [frame(), frame()]);
    }

    #[test]
    fn a_packet_with_a_bad_frame_is_dropped() {
        assert_eq!(read(&["CARDP,3,0,1,0,0,1;2;0d0a;0;13;;,", "CAMSG,BAD_CRC,2", "CACST,6,1,010203.2500,3"]), []);
    }

    #[test]
    fn errors_pings_and_old_firmware_are_told_apart() {
        let stream =
            ["CAERR,010203,NMEA,12,Unknown command", "CAERR,010203,DATA_TIMEOUT,1", "CAMPR,1,2,0.25", "CAMPR,1,2,"];
        let (refused, unsent) = (Said::Refused("12 Unknown command".into()), Said::Unsent("DATA_TIMEOUT 1".into()));
        assert_eq!(read(&stream), [refused, unsent, Said::Pinged(Some(0.25)), Said::Pinged(None)]);
        assert!(matches!(&read(&["CAREV,010203,AUV,2.0.26038"])[..], [Said::Unfit(_)]));
    }

    #[test]
    fn the_clock_is_set_to_the_next_second_early_in_this_one() {
        let mut modem = Micromodem::default();
        assert!(matches!(modem.setup(4, Time(1e9 - 0.5)), Step::NotYet));
        let Step::Required(command) = modem.setup(4, Time(1e9 + 0.06)) else { panic!("not set") };
        assert!(command.starts_with(b"$CCTMS,2001-09-09T01:46:41Z,0*"));
    }
}
