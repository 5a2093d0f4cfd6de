//! Succorfish Delphis and Nanomodem v3: broadcasts, timed by the modem's system timer.

use shoal_protocol::time::Time;

use super::protocol::{Protocol, Said, Step, Timing, digits, line};

/// The timer's period: it counts microseconds in 14 digits.
const PERIOD_S: f64 = 1e8;
const STAMP_DIGITS: usize = 14;
/// The one-way travel time for each count in a ping's reply.
const COUNT_S: f64 = 31.25e-6;
/// The modem ignores commands while it receives, so it takes this many unanswered polls to show that it has no timer.
const TIMER_POLLS: u32 = 20;

#[derive(Default)]
pub(super) struct Nanomodem {
    timer_runs: bool,
    /// Polls since the timer last answered.
    polls: u32,
}

impl Nanomodem {
    /// Parses `#Baaann…` and `#Unn…`: the payload by its length, then suffixes that are each a letter and a number.
    fn frame(unread: &[u8], address_digits: usize) -> Option<(usize, Said)> {
        let start = 2 + address_digits + 2;
        let Some(length) = digits(unread.get(start - 2..start)?) else { return Some((1, Said::Other)) };
        let end = start + length as usize;
        let (tail, suffixes) = line(unread.get(end..)?)?;
        if !suffixes.bytes().all(|byte| byte.is_ascii_digit() || b"QDT+-".contains(&byte)) {
            return Some((1, Said::Other));
        }
        let stamp = suffixes.split_once('T').and_then(|(_, rest)| digits(rest.get(..STAMP_DIGITS)?.as_bytes()));
        let from = digits(&unread[2..start - 2]).and_then(|address| address.try_into().ok());
        let (stamp_s, bytes) = (stamp.map(|micros| micros as f64 / 1e6), unread[start..end].to_vec());
        Some((end + tail, Said::Frame { from, stamp_s, bytes }))
    }

    fn understand(&mut self, text: &str) -> Option<Said> {
        let number = |from: usize, to: usize| digits(text.get(from..to)?.as_bytes());
        Some(match text.as_bytes() {
            b"E" => Said::Refused("E".to_owned()),
            b"#TO" => Said::Pinged(None),
            [b'$', b'B', ..] => Said::Queued,
            [b'$', b'P', ..] => Said::Done,
            [b'#', b'A', ..] => Said::Address(number(2, 5)?.try_into().ok()?),
            [b'#', b'R', ..] => Said::Pinged(Some(number(6, 11)? as f64 * COUNT_S)),
            [b'#', b'X', b'T', b'D', ..] => Said::Restarted,
            [b'#', b'X', b'T', b'E', ..] => {
                let micros = number(4, 4 + STAMP_DIGITS)?;
                (self.timer_runs, self.polls) = (true, 0);
                Said::Counter(micros as f64 / 1e6)
            }
            _ => return None,
        })
    }
}

impl Protocol for Nanomodem {
    fn setup(&mut self, done: usize, _: Time) -> Step {
        if done > 0 {
            return Step::Done;
        }
        *self = Self::default();
        Step::Required(b"$?".to_vec())
    }

    fn poll(&mut self) -> Vec<u8> {
        self.polls = self.polls.saturating_add(1);
        match (self.timer_runs, self.polls % 3) {
            (true, _) => b"$XTG".to_vec(),
            (false, 0) => b"$?".to_vec(),
            (false, _) => b"$XTE".to_vec(),
        }
    }

    fn send(&mut self, counter_s: Option<f64>, payload: &[u8]) -> Vec<u8> {
        let when = counter_s.map_or(String::new(), |seconds| format!("T{:014}", (seconds * 1e6).round() as u64));
        [format!("$B{:02}", payload.len()).as_bytes(), payload, when.as_bytes()].concat()
    }

    fn ping(&mut self, address: u8) -> Vec<u8> {
        format!("$P{address:03}").into_bytes()
    }

    fn parse(&mut self, unread: &[u8]) -> Option<(usize, Said)> {
        match unread {
            [] | [b'#' | b'E'] => None,
            [b'#', b'B', ..] => Self::frame(unread, 3),
            [b'#', b'U', ..] => Self::frame(unread, 0),
            [b'#' | b'$', ..] | [b'E', b'\r', ..] => {
                let (length, text) = line(unread)?;
                Some(self.understand(&text).map_or((1, Said::Other), |said| (length, said)))
            }
            _ => Some((1, Said::Other)),
        }
    }

    fn timing(&self) -> Timing {
        match self.timer_runs || self.polls < TIMER_POLLS {
            true => Timing::Counter { period_s: PERIOD_S },
            false => Timing::Untimed,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::said;
    use super::*;

    #[test]
    fn the_makers_replies_read() {
        let stream = b"\0#A255V21941\r\n$B05\r\nE\r\n$P007\r\n#R007T12345\r\n#TO\r\n#XTE00000001500000\r\n";
        // 12,345 counts of 31.25 µs.
        let (range, refused) = (Said::Pinged(Some(0.385_781_25)), Said::Refused("E".into()));
        let all =
            [Said::Address(255), Said::Queued, refused, Said::Done, range, Said::Pinged(None), Said::Counter(1.5)];
        assert_eq!(said(Nanomodem::default, stream), all);
    }

    #[test]
    fn a_payload_may_hold_anything_and_suffixes_come_in_any_order() {
        let stream = b"#B00707\r\nE\r\n#TT00000002250000Q56D-012\r\n#U02T1D+003Q99T0123456789\r\n";
        let frames = [
            Said::Frame { from: Some(7), stamp_s: Some(2.25), bytes: b"\r\nE\r\n#T".to_vec() },
            Said::Frame { from: None, stamp_s: None, bytes: b"T1".to_vec() },
        ];
        assert_eq!(said(Nanomodem::default, stream), frames);
    }

    #[test]
    fn a_command_has_no_line_end() {
        assert_eq!(Nanomodem::default().send(Some(2.25), b"hello"), b"$B05helloT00000002250000");
    }
}
