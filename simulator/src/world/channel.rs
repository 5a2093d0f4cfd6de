//! Sound in the water: travel time, airtime, half duplex, collisions, range, bursts of loss and multipath.

use nalgebra::Vector3;
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use shoal_protocol::acoustic::{Chirps, FrameKind, Transmission};
use shoal_protocol::mission::Acoustic;
use shoal_protocol::plane::Vec2;
use shoal_protocol::sound::Profile;
use shoal_protocol::time::Time;

use super::noise::normal;
use crate::packet::Packet;
use crate::scenario::Acoustics;

/// The mean length of a burst of loss, in frames or, on the radio, in seconds.
const BURST_FRAMES: f64 = 3.0;
/// Spreading loss in dB for each tenfold range: between spherical (20) and cylindrical (10), as is usual in shallow
/// water.
const SPREADING_DB: f64 = 15.0;
/// The chance of losing a frame goes from rare to certain as its margin falls by a few times this.
const THRESHOLD_WIDTH_DB: f64 = 1.5;
/// A frame this far below the detection threshold is too faint to collide with another.
const INAUDIBLE_DB: f64 = -10.0;
const MULTIPATH_M: std::ops::Range<f64> = 2.0..40.0;
const LONGEST_NOTICE_S: f64 = 900.0;
/// A modem queues at most this many frames for later transmission.
const MAX_WAITING: usize = 4;

/// A modem's position and condition. The ship's modem has the index after the last vehicle's.
#[derive(Clone, Copy)]
pub(crate) struct Transducer {
    pub(crate) position: Vector3<f64>,
    pub(crate) velocity: Vector3<f64>,
    pub(crate) wet: bool,
    /// False for a moored float, and for the ship in an under-ice mission: neither has a receiver.
    pub(crate) listens: bool,
    /// The reason why it can neither transmit nor receive, if there is one.
    pub(crate) silenced: Option<&'static str>,
}

pub(crate) struct Water {
    /// The modems that the mission says the fleet has.
    hardware: Acoustic,
    settings: Acoustics,
    sound: Profile,
    rng: ChaCha8Rng,
    waiting: Vec<(usize, Transmission)>,
    in_flight: Vec<Packet>,
    /// For each modem: the start, end and sender of each frame that reaches it or that it transmits.
    busy: Vec<Vec<(Time, Time, usize)>>,
    /// Bursts of loss come from noise at a receiver and from fading on a path. Each receiver and each path has its own
    /// Gilbert chain, whose state is true while bad.
    noisy: Vec<bool>,
    faded: Vec<bool>,
    /// The share of frames that noise takes at every receiver, and that fading takes on each path.
    noise_share: f64,
    fading_shares: Vec<f64>,
}

/// Spreading, and Thorp's absorption.
fn transmission_loss_db(range_m: f64, khz: f64) -> f64 {
    let f2 = khz * khz;
    let db_per_km = 0.11 * f2 / (1.0 + f2) + 44.0 * f2 / (4100.0 + f2) + 2.75e-4 * f2 + 0.003;
    SPREADING_DB * range_m.max(1.0).log10() + db_per_km * range_m / 1000.0
}

/// One step of a two-state (Gilbert) chain that is bad for `share` of its steps.
pub(super) fn burst(bad: &mut bool, share: f64, rng: &mut ChaCha8Rng) -> bool {
    let recovers = (1.0 / BURST_FRAMES).min(1.0 - share);
    let fails = if share < 1.0 { recovers * share / (1.0 - share) } else { 1.0 };
    *bad = rng.random::<f64>() < if *bad { 1.0 - recovers } else { fails };
    *bad
}

impl Water {
    pub(crate) fn new(
        hardware: Acoustic,
        settings: Acoustics,
        sound: Profile,
        modems: usize,
        mut rng: ChaCha8Rng,
    ) -> Self {
        let (busy, noisy, faded) = (vec![Vec::new(); modems], vec![false; modems], vec![false; modems * modems]);
        // On the best link, noise and fading take equal shares. A worse link fades more.
        let [least, most] = settings.loss.ends();
        let noise_share = 1.0 - (1.0 - least).sqrt();
        let fading = |_| {
            if most > least { 1.0 - (1.0 - rng.random_range(least..most)) / (1.0 - noise_share) } else { noise_share }
        };
        let fading_shares = (0..modems * modems).map(fading).collect();
        Self {
            hardware,
            settings,
            sound,
            rng,
            waiting: Vec::new(),
            in_flight: Vec::new(),
            busy,
            noisy,
            faded,
            noise_share,
            fading_shares,
        }
    }

    /// Queues a frame for `transmission.at`, which is in true time. The frame is silently dropped if the queue is full,
    /// its time is past or too far ahead, or it is too long.
    pub(crate) fn queue(&mut self, sender: usize, transmission: Transmission, now: Time) {
        let room = self.waiting.iter().filter(|(other, _)| *other == sender).count() < MAX_WAITING;
        let timely = (0.0..LONGEST_NOTICE_S).contains(&(transmission.at - now));
        if room && timely && transmission.bytes.len() <= self.hardware.modem.max_bytes() {
            self.waiting.push((sender, transmission));
        }
    }

    /// Sends what was due by `now`, and returns the frames whose end has passed their receivers.
    pub(crate) fn advance(
        &mut self,
        now: Time,
        transducer: impl Fn(usize) -> Transducer,
        is_blocked: impl Fn(Vec2, Vec2) -> bool,
    ) -> Vec<Packet> {
        for (sender, transmission) in self.waiting.extract_if(.., |(_, waiting)| waiting.at <= now).collect::<Vec<_>>()
        {
            self.send(sender, &transmission, now, &transducer, &is_blocked);
        }
        let mut ended: Vec<Packet> =
            self.in_flight.extract_if(.., |packet| packet.arrived + packet.airtime_s <= now).collect();
        for packet in &mut ended {
            let (start, end) = (packet.arrived, packet.arrived + packet.airtime_s);
            let mut others = self.busy[packet.receiver]
                .iter()
                .filter(|&&(from, to, who)| from < end && start < to && (from, who) != (start, packet.sender));
            let clash = others
                .clone()
                .next()
                .map(|_| if others.any(|span| span.2 == packet.receiver) { "sending" } else { "collision" });
            let receiver = transducer(packet.receiver);
            packet.lost = receiver.silenced.or((!receiver.wet).then_some("aboard")).or(clash).or(packet.lost);
        }
        ended
    }

    fn send(
        &mut self,
        sender: usize,
        transmission: &Transmission,
        now: Time,
        transducer: &impl Fn(usize) -> Transducer,
        is_blocked: &impl Fn(Vec2, Vec2) -> bool,
    ) {
        let (source, sent) = (transducer(sender), transmission.at);
        if !source.wet {
            return;
        }
        let airtime_s = self.hardware.airtime_s(transmission.bytes.len());
        let from = source.position + source.velocity * (sent - now);
        let (khz, range_m) = match transmission.kind {
            FrameKind::Chirp => (Chirps::CARRIER_KHZ, Chirps::RANGE_M),
            _ => (self.hardware.modem.carrier_khz(), self.hardware.range_m()),
        };
        let modems = self.busy.len();
        let threshold_db = transmission_loss_db(range_m, khz) - self.settings.noise_db;

        for receiver in 0..modems {
            self.busy[receiver]
                .retain(|&(_, end, _)| now - end < 2.0 * self.hardware.airtime_s(self.hardware.modem.max_bytes()));
            let target = transducer(receiver);
            if receiver == sender || !target.wet || !target.listens {
                continue;
            }
            let rough_s = (target.position - from).norm() / 1500.0;
            let to = target.position + target.velocity * (sent - now + rough_s);
            let detour_m =
                if self.rng.random_bool(self.settings.multipath) { self.rng.random_range(MULTIPATH_M) } else { 0.0 };
            let speed_mps = self.sound.speed_at(to.z.max(0.0));
            let arrived = sent
                + self.sound.travel_time(from.z.max(0.0), to.z.max(0.0), (to - from).xy().norm())
                + detour_m / speed_mps;
            let margin_db = threshold_db - transmission_loss_db((to - from).norm(), khz);
            let faint = self.rng.random::<f64>() < 1.0 / (1.0 + (margin_db / THRESHOLD_WIDTH_DB).exp());
            let noisy = burst(&mut self.noisy[receiver], self.noise_share, &mut self.rng);
            let path = sender * modems + receiver;
            let faded = burst(&mut self.faded[path], self.fading_shares[path], &mut self.rng);
            let is_blocked = is_blocked(from.xy(), to.xy());
            if source.silenced.is_none() && !is_blocked && margin_db > INAUDIBLE_DB {
                self.busy[receiver].push((arrived, arrived + airtime_s, sender));
            }
            let [min_m, max_m] = self.settings.outlier_m;
            let wild = self.settings.outliers > 0.0 && self.rng.random_bool(self.settings.outliers);
            let wild_m = if wild {
                self.rng.random_range(min_m..=max_m).copysign(self.rng.random_range(-1.0..1.0))
            } else {
                0.0
            };
            self.in_flight.push(Packet {
                sent,
                sender,
                receiver,
                kind: transmission.kind,
                bytes: transmission.bytes.clone(),
                airtime_s,
                arrived,
                detected: arrived + (normal(&mut self.rng, self.settings.range_sd_m) + wild_m) / speed_mps,
                from,
                lost: source
                    .silenced
                    .or(is_blocked.then_some("land"))
                    .or((faint || margin_db <= INAUDIBLE_DB).then_some("range"))
                    .or((noisy || faded).then_some("noise")),
            });
        }
        self.busy[sender].push((sent, sent + airtime_s, sender));
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    /// Modems in a row at these distances north. Each send is a sender and a time.
    fn fates(loss: f64, north_m: &[f64], sends: impl IntoIterator<Item = (usize, f64)>) -> Vec<Packet> {
        let settings = Acoustics {
            loss: crate::scenario::Spread::One(loss),
            multipath: 0.0,
            range_sd_m: 0.0,
            ..Acoustics::default()
        };
        let mut water = Water::new(
            crate::Scenario::load("arrowhead".as_ref()).unwrap().mission.acoustic,
            settings,
            Profile::uniform(1500.0),
            north_m.len(),
            ChaCha8Rng::seed_from_u64(1),
        );
        let transducer = |i: usize| Transducer {
            position: Vector3::x() * north_m[i],
            velocity: Vector3::zeros(),
            wet: true,
            listens: true,
            silenced: None,
        };
        let (mut packets, mut last) = (Vec::new(), Time(0.0));
        for (sender, at_s) in sends {
            packets.extend(water.advance(Time(at_s) - 0.001, transducer, |_, _| false));
            last = Time(at_s);
            water.queue(sender, Transmission { at: last, kind: FrameKind::Status, bytes: vec![0; 16] }, last);
            packets.extend(water.advance(last, transducer, |_, _| false));
        }
        packets.extend(water.advance(last + 60.0, transducer, |_, _| false));
        packets
    }

    #[test]
    fn a_frame_takes_a_fifth_of_a_second_over_300_metres() {
        let packet = fates(0.0, &[0.0, 300.0], [(0, 1.0)]).remove(0);
        assert!(
            (packet.arrived.0 - 1.2).abs() < 1e-9 && (packet.airtime_s - 0.336).abs() < 1e-9 && packet.lost.is_none()
        );
    }

    #[test]
    fn two_that_speak_at_once_hear_nothing_and_spoil_each_other_for_a_third() {
        let mut outcomes: Vec<_> = fates(0.0, &[0.0, 60.0, 30.0], [(0, 1.0), (1, 1.1)])
            .iter()
            .map(|packet| (packet.receiver, packet.lost))
            .collect();
        outcomes.sort();
        assert_eq!(
            outcomes,
            [(0, Some("sending")), (1, Some("sending")), (2, Some("collision")), (2, Some("collision"))]
        );
    }

    #[test]
    fn loss_has_its_stated_mean_comes_in_bursts_and_grows_with_range() {
        let packets = fates(0.15, &[0.0, 100.0, 3500.0], (0..20_000).map(|i| (0, 5.0 * f64::from(i))));
        let lost = |receiver| {
            packets
                .iter()
                .filter(|packet| packet.receiver == receiver)
                .map(|packet| packet.lost.is_some())
                .collect::<Vec<_>>()
        };
        let share = |lost: &[bool]| lost.iter().filter(|lost| **lost).count() as f64 / lost.len() as f64;
        let after_a_loss: Vec<bool> = lost(1).windows(2).filter(|pair| pair[0]).map(|pair| pair[1]).collect();
        assert!((share(&lost(1)) - 0.15).abs() < 0.015 && share(&after_a_loss) > 0.6);
        // At the modem's rated range, half the frames are lost as too faint, and 15% of the rest to bursts.
        assert!((share(&lost(2)) - 0.575).abs() < 0.02);
    }

    #[test]
    fn thorps_absorption_at_ten_kilohertz_is_about_1_2_db_per_km() {
        assert!((transmission_loss_db(1000.0, 10.0) - 45.0 - 1.187).abs() < 0.001);
    }
}
