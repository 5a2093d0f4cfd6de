//! Emulates each modem's host interface: the commands that Shoal's drivers use, and the modem's own clock.

use chrono::DateTime;
use shoal_coordinator::Usbl;
use shoal_io::port::text::{Lines, fields, sentence};
use shoal_protocol::acoustic::Reception;
use shoal_protocol::modem::Modem;
use shoal_protocol::time::Time;

/// Each modem's clock runs fast by this fraction. Its microsecond counter starts a minute before the point at which an
/// EvoLogics S2C's wraps.
const DRIFT: f64 = 20e-6;
const WRAP_US: u64 = 1 << 32;
const COUNTER_START_S: f64 = 4235.0;
/// A simulated reception carries no sender's address, so every frame is reported as coming from this one.
const PEER: u8 = 1;
const OWN_ADDRESS: u8 = 2;
const MAX_UNREAD: usize = 4096;

#[derive(Default)]
pub(super) struct Reaction {
    pub(super) reply: Vec<u8>,
    /// The frames to transmit, each with its start time on the host's clock.
    pub(super) sent: Vec<(Time, Vec<u8>)>,
}

pub(super) trait Emulated {
    fn command(&mut self, now: Time, bytes: &[u8], out: &mut Reaction);
    fn heard(&mut self, now: Time, reception: &Reception, usbl: Option<Usbl>) -> Vec<u8>;
}

/// An EvoLogics S2C is in data mode on a serial line and in command mode on a network, so that both framings are
/// rehearsed.
pub(super) fn emulate(modem: Modem, baud: Option<u32>) -> Box<dyn Emulated> {
    let byte_s = baud.map_or(0.0, |baud| 10.0 / f64::from(baud));
    match modem {
        Modem::Evologics => Box::new(Evologics { serial: baud.is_some(), byte_s, unread: Vec::new(), usbl: false }),
        Modem::Nanomodem => Box::new(Nanomodem { byte_s, timer: false }),
        Modem::Micromodem => Box::new(Micromodem::default()),
    }
}

fn counter_us(at: Time) -> u64 {
    ((COUNTER_START_S + at.0 * (1.0 + DRIFT)) * 1e6).round() as u64
}

fn after_us(now: Time, micros: u64) -> Time {
    now + micros as f64 / 1e6 / (1.0 + DRIFT)
}

fn number<T: std::str::FromStr>(bytes: &[u8]) -> Option<T> {
    std::str::from_utf8(bytes).ok()?.parse().ok()
}

struct Evologics {
    serial: bool,
    byte_s: f64,
    unread: Vec<u8>,
    usbl: bool,
}

impl Evologics {
    fn say(&self, command: &str, body: &[u8]) -> Vec<u8> {
        let wrapper = if self.serial { format!("+++AT{command}:{}:", body.len()) } else { String::new() };
        [wrapper.as_bytes(), body, b"\r\n"].concat()
    }

    /// The length of the first complete command, without its terminator. A payload may itself contain the terminator.
    fn first_command(&self) -> Option<usize> {
        let ending = if self.serial { b'\r' } else { b'\n' };
        let parts: Vec<&[u8]> = self.unread.splitn(5, |&byte| byte == b',').collect();
        let payload_end = match parts[..] {
            [name, length, _, _, rest] if name.ends_with(b"SENDIMS") && !name.contains(&ending) => {
                (self.unread.len() - rest.len()).saturating_add(number(length).unwrap_or(0))
            }
            _ => 0,
        };
        Some(payload_end + self.unread.get(payload_end..)?.iter().position(|&byte| byte == ending)?)
    }

    fn obey(&mut self, now: Time, command: &[u8], out: &mut Reaction) {
        let Some(command) = command.strip_prefix(if self.serial { &b"+++AT"[..] } else { b"AT" }) else {
            // In data mode a real modem would send these bytes as burst data, so there is no error reply.
            return out.reply.extend(if self.serial { Vec::new() } else { self.say("", b"ERROR WRONG FORMAT") });
        };
        let parts: Vec<&[u8]> = command.splitn(5, |&byte| byte == b',').collect();
        let mut notice = None;
        let reply = match parts[..] {
            [b"?MODE"] => if self.serial { "AT" } else { "NET" }.to_owned(),
            [b"?AL"] => OWN_ADDRESS.to_string(),
            [b"?CLOCK"] => (counter_us(now) % WRAP_US).to_string(),
            [b"@ZF0" | b"@ZU1"] => {
                self.usbl |= command == b"@ZU1";
                "OK".to_owned()
            }
            [b"*SENDIMS", _, _, _, payload] if payload.len() > Modem::Evologics.max_bytes() => {
                "ERROR OUT OF RANGE".to_owned()
            }
            [b"*SENDIMS", _, b"255", time, payload] => {
                let wait_us = number(time).map_or(0, |time: u64| time.wrapping_sub(counter_us(now)) % WRAP_US);
                match wait_us < WRAP_US / 2 {
                    true => out.sent.push((after_us(now, wait_us), payload.to_vec())),
                    false => notice = Some("EXPIREDIMS,255"),
                }
                "OK".to_owned()
            }
            _ => "ERROR UNKNOWN COMMAND".to_owned(),
        };
        out.reply.extend(self.say(&String::from_utf8_lossy(parts[0]), reply.as_bytes()));
        out.reply.extend(notice.map(|notice| self.say("", notice.as_bytes())).unwrap_or_default());
    }
}

impl Emulated for Evologics {
    fn command(&mut self, now: Time, bytes: &[u8], out: &mut Reaction) {
        self.unread.extend(bytes);
        while let Some(length) = self.first_command() {
            let command: Vec<u8> = self.unread.drain(..=length).collect();
            self.obey(now + self.byte_s * command.len() as f64, &command[..length], out);
        }
        if self.unread.len() > MAX_UNREAD {
            self.unread.clear();
        }
    }

    fn heard(&mut self, now: Time, Reception { at, bytes }: &Reception, usbl: Option<Usbl>) -> Vec<u8> {
        let (stamp, duration) = (counter_us(*at) % WRAP_US, (Modem::Evologics.airtime_s(bytes.len()) * 1e6) as u32);
        let head = format!("RECVIMS,{},{PEER},255,{stamp},{duration},-50,150,0.0000,", bytes.len());
        let mut lines = self.say("", &[head.as_bytes(), bytes].concat());
        if let Some(Usbl { offset_m, sd_m }) = usbl.filter(|_| self.usbl) {
            let (north, east) = (offset_m.x, offset_m.y);
            let place = format!("{north:.4},{east:.4},0,{east:.4},{north:.4},0");
            let text = format!("USBLLONG,{:.6},{:.6},{PEER},{place},0,0,0,0,-50,150,{sd_m:.4}", now.0, at.0);
            lines.extend(self.say("", text.as_bytes()));
        }
        lines
    }
}

struct Nanomodem {
    byte_s: f64,
    timer: bool,
}

impl Nanomodem {
    /// Carries out the first command, and returns its length and the reply. `None` if it is invalid or incomplete.
    fn obey(&mut self, now: Time, bytes: &[u8], out: &mut Reaction) -> Option<(usize, String)> {
        match bytes {
            [b'$', b'?', ..] => Some((2, format!("#A{OWN_ADDRESS:03}V21941"))),
            [b'$', b'X', b'T', order @ (b'E' | b'G'), ..] => {
                self.timer |= *order == b'E';
                let state = if self.timer { 'E' } else { 'D' };
                Some((4, format!("#XT{state}{:014}", counter_us(now + 4.0 * self.byte_s))))
            }
            [b'$', b'B', tens, units, rest @ ..] => {
                let length = number(&[*tens, *units]).filter(|length| (2..=64).contains(length))?;
                let (payload, rest) = rest.split_at_checked(length)?;
                let (time, wait_us) = match rest {
                    [b'T', time @ ..] => (15, number::<u64>(time.get(..14)?)?.checked_sub(counter_us(now))?),
                    _ => (0, 0),
                };
                out.sent.push((after_us(now, wait_us), payload.to_vec()));
                Some((4 + length + time, format!("$B{length:02}")))
            }
            _ => None,
        }
    }
}

impl Emulated for Nanomodem {
    /// A command that does not come in one piece is abandoned.
    fn command(&mut self, now: Time, mut bytes: &[u8], out: &mut Reaction) {
        while let Some(start) = bytes.iter().position(|&byte| byte == b'$') {
            let (length, reply) = self.obey(now, &bytes[start..], out).unwrap_or((bytes.len() - start, "E".to_owned()));
            out.reply.extend(format!("{reply}\r\n").bytes());
            bytes = &bytes[start + length..];
        }
    }

    fn heard(&mut self, _: Time, Reception { at, bytes }: &Reception, _: Option<Usbl>) -> Vec<u8> {
        let stamp = if self.timer { format!("T{:014}", counter_us(*at)) } else { String::new() };
        [format!("#B{PEER:03}{:02}", bytes.len()).as_bytes(), bytes, format!("Q60D+000{stamp}\r\n").as_bytes()].concat()
    }
}

/// A WHOI Micromodem whose PPS falls on the host's whole seconds. Until it is set, its clock is wrong by whole seconds.
/// It applies a new time at once, which leaves it a second fast: of the two things that a real one may do, that is the
/// harder for a driver.
struct Micromodem {
    lines: Lines,
    ahead_s: f64,
    settings_on: Vec<String>,
}

impl Default for Micromodem {
    fn default() -> Self {
        Self { lines: Lines::default(), ahead_s: 1234.0, settings_on: Vec::new() }
    }
}

impl Micromodem {
    /// `hhmmss.ssssss`
    fn time_of_day(&self, at: Time) -> String {
        let micros = ((at.0 + self.ahead_s) * 1e6).round() as i64;
        let time = DateTime::from_timestamp_micros(micros).unwrap_or_default().time().to_string();
        format!("{}.{:06}", time[..8].replace(':', ""), micros.rem_euclid(1_000_000))
    }

    fn is_on(&self, setting: &str) -> bool {
        self.settings_on.iter().any(|name| name == setting)
    }

    fn obey(&mut self, now: Time, fields: &[&str], out: &mut Reaction) -> Option<Vec<String>> {
        Some(match *fields {
            ["CCCFQ", "SRC"] => vec![format!("CACFG,SRC,{OWN_ADDRESS}")],
            ["CCCFG", name @ ("SNV" | "CST" | "XST"), value] => {
                self.settings_on.retain(|other| other != name);
                self.settings_on.extend((value == "1").then(|| name.to_owned()));
                vec![format!("CACFG,{name},{value}")]
            }
            ["CCTMS", time, "0"] => {
                self.ahead_s = DateTime::parse_from_rfc3339(time).ok()?.timestamp() as f64 - now.0.floor();
                vec![format!("CATMS,0,{time}")]
            }
            ["CCTMQ", "0"] => {
                let time = DateTime::from_timestamp((now.0 + self.ahead_s) as i64, 0)?;
                vec![format!("CATMQ,{}T{}Z,USER_CMD,EXT", time.date_naive(), time.time())]
            }
            ["CCTDP", to, rate, "0", "0", data] => {
                let payload =
                    hex::decode(data).ok().filter(|payload| payload.len() <= Modem::Micromodem.max_bytes())?;
                let (at, length) = (if self.is_on("SNV") { Time(now.0.ceil()) } else { now }, payload.len());
                out.sent.push((at, payload));
                let statistics = format!("CAXST,6,19700101,{},3,0,200,5000,25000,{rate}", self.time_of_day(at));
                let replies = [format!("CATDP,0,1,{to},{rate},0,0,{length},0"), format!("CATXP,{length}")];
                replies.into_iter().chain(self.is_on("XST").then_some(statistics)).collect()
            }
            _ => return None,
        })
    }
}

impl Emulated for Micromodem {
    fn command(&mut self, now: Time, bytes: &[u8], out: &mut Reaction) {
        for line in self.lines.add(bytes) {
            let replies = fields(&line).and_then(|fields| self.obey(now, &fields, out));
            let refusal = || vec![format!("CAERR,{},NMEA,12,Unknown command", &self.time_of_day(now)[..6])];
            out.reply.extend(replies.unwrap_or_else(refusal).iter().flat_map(|body| sentence(body)));
        }
    }

    fn heard(&mut self, _: Time, Reception { at, bytes }: &Reception, _: Option<Usbl>) -> Vec<u8> {
        let frames: String =
            bytes.chunks(9).map(|frame| format!("1;{};{};", frame.len(), hex::encode(frame))).collect();
        let statistics = self.is_on("CST").then(|| sentence(&format!("CACST,6,0,{},3", self.time_of_day(*at))));
        [sentence(&format!("CARDP,{PEER},0,1,0,0,{frames},")), statistics.unwrap_or_default()].concat()
    }
}

#[cfg(test)]
mod tests {
    use shoal_io::modems::{Driver, News};
    use shoal_protocol::acoustic::{FrameKind, Transmission};

    use super::*;

    /// A payload that holds every byte that could be mistaken for framing.
    fn payload(second: u32) -> Vec<u8> {
        [&b",\r\n+++AT:$B#*\0\xff"[..], &second.to_le_bytes()].concat()
    }

    /// Runs five minutes with a frame each way every 5 s, through the counter's wrap. Replies come in two pieces, every
    /// received frame is reported twice, and at 150 s the modem is replaced by one just switched on. Returns the timing
    /// errors of the frames sent and of those received.
    fn exchange(modem: Modem, baud: Option<u32>, mut ignores: impl FnMut(&[u8]) -> bool) -> (Vec<f64>, Vec<f64>) {
        let (mut driver, mut device) = (Driver::new(modem, baud, Time(0.0)), emulate(modem, baud));
        let (mut sent, mut heard, mut replies) = (Vec::new(), Vec::new(), Vec::new());
        for tick in 0..1500 {
            let (now, second) = (Time(f64::from(tick) / 5.0), tick / 5);
            if tick == 750 {
                (driver, device) = (Driver::new(modem, baud, now), emulate(modem, baud));
            }
            let at_work = second % 150 >= 20;
            if at_work && tick % 25 == 10 {
                let line = device.heard(now, &Reception { at: now - 0.876_543, bytes: payload(second) }, None);
                replies.extend(line.repeat(2));
            }
            let (first, rest) = replies.split_at(replies.len() / 3);
            [first, rest].iter().for_each(|piece| driver.receive(now, piece));
            if at_work && tick % 25 == 22 {
                driver.send(now, Transmission { at: now + 0.6, kind: FrameKind::Status, bytes: payload(second) });
            }
            let (command, mut reaction) = (driver.take_output(), Reaction::default());
            if !ignores(&command) {
                device.command(now, &command, &mut reaction);
            }
            replies = reaction.reply;
            for (at, bytes) in reaction.sent {
                assert_eq!(bytes, payload(second));
                sent.push(at.0 - f64::from(second + 1));
            }
            for news in driver.take_news() {
                let News::Heard(Reception { at, bytes }, None) = news else { panic!("{news:?}") };
                assert_eq!(bytes, payload(second));
                heard.push(at - (now - 0.876_543));
            }
            assert_eq!(driver.fault(None), None);
        }
        (sent, heard)
    }

    fn assert_all_within_3_cm((sent, heard): (Vec<f64>, Vec<f64>)) {
        assert_eq!((sent.len(), heard.len()), (52, 52));
        assert!(sent.iter().chain(&heard).all(|error_s| error_s.abs() < 2e-5), "{sent:?} {heard:?}");
    }

    #[test]
    fn every_driver_sends_on_time_and_stamps_each_frame_once() {
        let serial = Some(19_200);
        for (modem, baud) in [
            (Modem::Evologics, None),
            (Modem::Evologics, serial),
            (Modem::Nanomodem, Some(9600)),
            (Modem::Micromodem, serial),
        ] {
            assert_all_within_3_cm(exchange(modem, baud, |_| false));
        }
    }

    #[test]
    fn a_modem_that_ignores_every_other_command_loses_no_frame() {
        for modem in [Modem::Evologics, Modem::Nanomodem] {
            let mut ignored = false;
            assert_all_within_3_cm(exchange(modem, None, |command| {
                ignored ^= !command.is_empty();
                ignored
            }));
        }
    }
}
