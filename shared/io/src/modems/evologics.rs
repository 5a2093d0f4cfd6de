//! EvoLogics S2C: synchronous instant messages, in data mode (`+++AT…`) or command mode.

use std::f64::consts::FRAC_PI_2;

use shoal_protocol::plane::{Vec2, wrap};
use shoal_protocol::time::Time;

use super::Sight;
use super::protocol::{Protocol, Said, Step, Timing, digits, find, finite, line};

const BROADCAST: u8 = 255;
const ESCAPE: &[u8] = b"+++AT";
/// The counter's period: it counts microseconds in 32 bits.
const PERIOD_S: f64 = 4294.967296;
/// The largest burst payload. A greater length field is corrupt.
const MAX_BYTES: u64 = 1024;
/// Notifications that end in a binary payload, and the number of fields between the length field and the payload.
/// Firmware 1.6 gives `RECVIM` one more.
const CARRIERS: [(&[u8], &[usize]); 4] =
    [(b"RECVIMS,", &[7]), (b"RECVIM,", &[7, 8]), (b"RECVPBM,", &[6]), (b"RECV,", &[7])];

/// The last command sent, which decides what a reply of a bare number means.
#[derive(Clone, Copy, PartialEq)]
enum Asked {
    Mode,
    Address,
    Clock,
    Send,
    Ping,
    TravelTime,
    Setting,
}

pub(super) struct Evologics {
    ending: u8,
    /// In data mode, commands are escaped and replies wrapped.
    data_mode: bool,
    asked: Asked,
}

impl Evologics {
    pub(super) fn new(serial: bool) -> Self {
        Self { ending: if serial { b'\r' } else { b'\n' }, data_mode: true, asked: Asked::Mode }
    }

    fn command(&mut self, asked: Asked, text: &str, payload: &[u8]) -> Vec<u8> {
        self.asked = asked;
        [if self.data_mode { &b"+++"[..] } else { &[] }, text.as_bytes(), payload, &[self.ending]].concat()
    }

    /// `+++AT<command>:<length>:<body>\r\n`
    fn unwrap(&mut self, unread: &[u8]) -> Option<(usize, Said)> {
        let damaged = Some((ESCAPE.len(), Said::Other));
        let mut parts = unread.splitn(3, |&byte| byte == b':');
        let (Some(command), Some(length), Some(rest)) = (parts.next(), parts.next(), parts.next()) else {
            return damaged.filter(|_| unread.contains(&b'\n'));
        };
        let length = digits(length).filter(|length| *length < 2 * MAX_BYTES && !command.contains(&b'\n'));
        let Some(length) = length else { return damaged };
        let body = rest.get(..length as usize + 2)?;
        if !body.ends_with(b"\r\n") {
            return damaged;
        }
        self.data_mode = true;
        Some((unread.len() - rest.len() + body.len(), self.bare(body).map_or(Said::Other, |(_, said)| said)))
    }

    fn bare(&mut self, unread: &[u8]) -> Option<(usize, Said)> {
        let (length, text) = line(unread)?;
        match CARRIERS.iter().find(|(name, _)| unread.starts_with(name)) {
            Some((name, layouts)) => carried(unread, name, layouts, length),
            None => Some((length, self.understand(&text))),
        }
    }

    fn understand(&mut self, text: &str) -> Said {
        let fields: Vec<&str> = text.split(',').collect();
        match (fields[0], self.asked, digits(text.as_bytes())) {
            (_, Asked::Address, Some(address)) => u8::try_from(address).map_or(Said::Other, Said::Address),
            (_, Asked::Clock, Some(micros)) => Said::Counter(micros as f64 / 1e6),
            (_, Asked::TravelTime, Some(micros)) => Said::Pinged((micros > 0).then_some(micros as f64 / 1e6)),
            ("AT" | "NET", Asked::Mode, _) => Said::Done,
            ("OK" | "[*]OK", Asked::Send, _) => Said::Queued,
            ("OK" | "[*]OK", Asked::Setting | Asked::Ping, _) => Said::Done,
            // The travel time carries no address, so it is asked for at once.
            ("DELIVEREDIM", ..) => Said::FollowUp(self.command(Asked::TravelTime, "AT?T", &[])),
            ("FAILEDIM", ..) => Said::Pinged(None),
            ("EXPIREDIMS", ..) => Said::Unsent("its time had passed".to_owned()),
            ("USBLLONG" | "USBLANGLES", ..) => sight(&fields).unwrap_or(Said::Other),
            ("ERROR EFAULT" | "ERROR OVERLOAD", ..) => Said::Unsent(text.to_owned()),
            ("ERROR BUFFER FULL" | "ERROR BUFFER IS NOT EMPTY", ..) => Said::Busy(text.to_owned()),
            (word, ..) if word.starts_with("BUSY") => Said::Busy(text.to_owned()),
            (word, ..) if word.starts_with("ERROR") => Said::Refused(text.to_owned()),
            _ => Said::Other,
        }
    }
}

/// Reads a notification by its stated length, since the payload may hold anything. Every field before the payload lies
/// within the first line.
fn carried(unread: &[u8], name: &[u8], layouts: &[usize], first_line: usize) -> Option<(usize, Said)> {
    let fields: Vec<&[u8]> = unread[..first_line].split(|&byte| byte == b',').collect();
    let at = if fields[1].starts_with(b"p") { 2 } else { 1 };
    let length = fields.get(at).and_then(|field| digits(field)).filter(|length| *length <= MAX_BYTES);
    for before in layouts.iter().map(|between| at + 1 + between).filter(|before| *before < fields.len()) {
        let Some(length) = length else { break };
        let start: usize = fields[..before].iter().map(|field| field.len() + 1).sum();
        let end = start + length as usize;
        if unread.get(end..end + 2)? == b"\r\n" {
            let from = digits(fields[at + 1]).and_then(|address| address.try_into().ok());
            let stamp_s = digits(fields[at + 3]).filter(|_| name == b"RECVIMS,").map(|micros| micros as f64 / 1e6);
            return Some((end + 2, Said::Frame { from, stamp_s, bytes: unread[start..end].to_vec() }));
        }
    }
    Some((first_line, Said::Other))
}

/// Only the motion-compensated figures are used. They are east, north and up, so a bearing is anticlockwise from east.
/// A negative accuracy means that the head has no fix.
fn sight(fields: &[&str]) -> Option<Said> {
    let number = |index: usize| finite(fields.get(index)?);
    let accuracy = |index: usize| number(index).filter(|accuracy| *accuracy >= 0.0);
    let sight = match fields[0] {
        "USBLLONG" => Sight::Position { offset_m: Vec2::new(number(8)?, number(7)?), sd_m: accuracy(16)? },
        _ => Sight::Direction { bearing: wrap(FRAC_PI_2 - number(6)?), elevation: number(7)?, sd: accuracy(13)? },
    };
    Some(Said::Sight { from: fields[3].parse().ok()?, sight })
}

impl Protocol for Evologics {
    fn setup(&mut self, done: usize, _: Time) -> Step {
        match done {
            // In command mode the escape is refused, and that refusal is the answer.
            0 => {
                self.data_mode = true;
                Step::Optional(self.command(Asked::Mode, "AT?MODE", &[]))
            }
            1 => Step::Required(self.command(Asked::Address, "AT?AL", &[])),
            2 => Step::Optional(self.command(Asked::Setting, "AT@ZF0", &[])),
            3 => Step::Optional(self.command(Asked::Setting, "AT@ZU1", &[])),
            _ => Step::Done,
        }
    }

    fn poll(&mut self) -> Vec<u8> {
        self.command(Asked::Clock, "AT?CLOCK", &[])
    }

    fn send(&mut self, counter_s: Option<f64>, payload: &[u8]) -> Vec<u8> {
        let micros = counter_s.map_or(String::new(), |seconds| ((seconds * 1e6).round() as u64 as u32).to_string());
        self.command(Asked::Send, &format!("AT*SENDIMS,{},{BROADCAST},{micros},", payload.len()), payload)
    }

    fn ping(&mut self, address: u8) -> Vec<u8> {
        self.command(Asked::Ping, &format!("AT*SENDIM,1,{address},ack,"), b"-")
    }

    fn parse(&mut self, unread: &[u8]) -> Option<(usize, Said)> {
        let probing = self.asked == Asked::Mode;
        if unread.starts_with(ESCAPE) {
            return self.unwrap(unread);
        }
        if !self.data_mode || (probing && find(unread, ESCAPE).is_none()) {
            let (length, said) = self.bare(unread)?;
            self.data_mode &= !matches!(said, Said::Done | Said::Refused(_));
            return Some((length, said));
        }
        // In data mode, anything that is not escaped is another sender's burst data, and is skipped.
        let raw = (1..=unread.len()).find(|&at| ESCAPE.starts_with(&unread[at..unread.len().min(at + ESCAPE.len())]));
        raw.filter(|_| !ESCAPE.starts_with(unread)).map(|length| (length, Said::Other))
    }

    fn timing(&self) -> Timing {
        Timing::Counter { period_s: PERIOD_S }
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::said;
    use super::*;

    fn in_command_mode() -> Evologics {
        Evologics { data_mode: false, asked: Asked::Send, ..Evologics::new(false) }
    }

    fn frame(from: u8, stamp_s: Option<f64>, bytes: &[u8]) -> Said {
        Said::Frame { from: Some(from), stamp_s, bytes: bytes.to_vec() }
    }

    #[test]
    fn another_drivers_test_vectors_read_among_burst_data() {
        let stream = b"raw++\r\nOK\r\n++++AT*SENDIM:2:OK\r\n+++AT:34:RECVIM,2,1,2,ack,312,14,11,0.03,36\r\n";
        let data_mode = || Evologics { asked: Asked::Ping, ..Evologics::new(false) };
        assert_eq!(said(data_mode, stream), [Said::Done, frame(1, None, b"36")]);
    }

    #[test]
    fn a_payload_is_read_by_its_length_whatever_it_holds() {
        let body = "RECVIMS,p0,14,3,255,2500000,314000,-50,120,0.1,,\r\nOK\r\n+++AT:,";
        let expected = [frame(3, Some(2.5), b",\r\nOK\r\n+++AT:,")];
        assert_eq!(said(in_command_mode, format!("{body}\r\n").as_bytes()), expected);
        let wrapped = format!("+++AT:{}:{body}\r\n", body.len());
        assert_eq!(said(|| Evologics::new(true), wrapped.as_bytes()), expected);
    }

    #[test]
    fn notifications_old_firmware_and_damage_do_not_hide_the_reply() {
        let stream = b"RECVSTART\r\nRECVIM,2,1,2,ack,976,-50,120,900,0.1,\r\n\r\nRECVIMS,9999,1\r\nRECV,\r\n\
            SENDSTART,255,ims,300,0\r\nBUSY BACKOFF STATE\r\nERROR PHY OFF\r\n[*]OK\r\n";
        let (busy, refused) = (Said::Busy("BUSY BACKOFF STATE".into()), Said::Refused("ERROR PHY OFF".into()));
        assert_eq!(said(in_command_mode, stream), [frame(1, None, b"\r\n"), busy, refused, Said::Queued]);
    }

    #[test]
    fn a_usbl_position_is_east_then_north_and_its_bearing_is_from_east() {
        let stream = b"USBLLONG,10.5,10.2,4,1,2,3,30.5,-40,-12,0,0,0,34000,-50,120,0.6\r\n\
            USBLANGLES,10.5,10.2,4,0.1,0.2,0,-0.5,0,0,0,-50,120,0.02\r\nUSBLLONG,1,2\r\n";
        let sights = [
            Sight::Position { offset_m: Vec2::new(-40.0, 30.5), sd_m: 0.6 },
            Sight::Direction { bearing: FRAC_PI_2, elevation: -0.5, sd: 0.02 },
        ];
        assert_eq!(said(in_command_mode, stream), sights.map(|sight| Said::Sight { from: 4, sight }));
    }

    #[test]
    fn a_usbl_line_with_a_negative_accuracy_is_no_fix() {
        let stream = b"USBLLONG,10.5,10.2,4,1,2,3,30.5,-40,-12,0,0,0,34000,-50,120,-1.0000\r\n\
            USBLANGLES,10.5,10.2,4,0.1,0.2,0,-0.5,0,0,0,-50,120,-1.0000\r\n";
        assert_eq!(said(in_command_mode, stream), []);
    }

    #[test]
    fn commands_end_as_the_link_needs_and_are_escaped_in_data_mode() {
        assert_eq!(Evologics::new(true).send(Some(1.5), b"a\n"), b"+++AT*SENDIMS,2,255,1500000,a\n\r");
        assert_eq!(in_command_mode().send(Some(PERIOD_S), b"a"), b"AT*SENDIMS,1,255,0,a\n");
    }
}
