//! The channel as a whole: schedule, layout and tag together.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::message::{Answer, Duty, Keeping, Order, Pace, Phase, Progress, ShipStatus, ShortEpoch, Status, Trouble};
use crate::mission::VehicleId;
use crate::plane::Vec2;
use crate::testing::mission;

fn five() -> Mission {
    mission(include_str!("../../../../scenarios/arrowhead.toml"))
}

fn channel(sortie: u128, key: u8) -> Channel {
    Channel::new(&five(), Uuid::from_u128(sortie), &FleetKey([key; 32]))
}

fn status() -> Status {
    Status {
        vehicle: VehicleId(2),
        position: Some(Vec2::new(311.25, -90.5)),
        depth_m: 12.0,
        radius95_m: 2.5,
        velocity: Vec2::new(1.2, 0.0),
        phase: Phase::Survey,
        battery_pct: 100.0,
        trouble: Some(Trouble::NoPings),
        epoch: ShortEpoch::of(37),
        leading: false,
        hears_leader: true,
        course_mark: 3,
        progress: Progress { at_beat_s: 1234, pace: Pace::Full, next: Some(Pace::Half) },
        keeping: Keeping::On(12),
        finding: None,
        obstacle: None,
    }
}

fn sealed() -> (Time, Vec<u8>) {
    let channel = channel(1, 1);
    let (_, bytes) = channel.seal(TdmaSlot(603), &Frame::Vehicle(status(), Vec::new())).unwrap();
    (channel.schedule().start(TdmaSlot(603)) + 0.1, bytes)
}

#[test]
fn a_status_takes_sixteen_bytes_and_comes_back_whole() {
    let (arrived, bytes) = sealed();
    assert_eq!((bytes.len(), Channel::status_bytes(&five())), (16, 16));
    assert_eq!(channel(1, 1).open(arrived, &bytes), Ok((TdmaSlot(603), Frame::Vehicle(status(), Vec::new()))));
}

#[test]
fn forged_flipped_replayed_and_other_sorties_frames_are_refused_and_counted() {
    let ((arrived, bytes), mut filter) = (sealed(), ReplayFilter::default());
    assert_eq!(filter.admit(&channel(1, 2), arrived, &bytes), None);
    assert_eq!(filter.admit(&channel(2, 1), arrived, &bytes), None);
    let own = channel(1, 1);
    for bit in 0..128 {
        let mut flipped = bytes.clone();
        flipped[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(filter.admit(&own, arrived, &flipped), None);
    }
    assert!(filter.admit(&own, arrived, &bytes).is_some());
    assert_eq!(filter.admit(&own, arrived + 0.2, &bytes), None);
    assert_eq!(filter.admit(&own, arrived + own.schedule().round_s(), &bytes), None);
    assert_eq!(filter.refused(), 132);
}

#[test]
fn a_position_beyond_the_frame_is_an_error() {
    let far = Status { position: Some(Vec2::new(12_000.0, 0.0)), ..status() };
    assert!(matches!(
        channel(1, 1).seal(TdmaSlot(3), &Frame::Vehicle(far, Vec::new())),
        Err(CodecError::OutOfRange { .. })
    ));
}

fn ship_status() -> ShipStatus {
    let (position, velocity, epoch) = (Vec2::new(1.0, 2.0), Vec2::zeros(), ShortEpoch::of(3));
    ShipStatus {
        position,
        velocity,
        epoch,
        abort: true,
        hears_leader: false,
        called: Some(VehicleId(4)),
        next: None,
        recalled: None,
        missing: None,
        early: false,
    }
}

#[test]
fn a_piece_of_an_order_fills_the_modems_frame_and_a_fix_waits_for_the_next() {
    let (channel, slot, mut outbox) = (channel(1, 1), TdmaSlot(6), Outbox::new(4));
    let duties = (0..5).map(|i| Duty::GoTo(Vec2::new(f64::from(i), 0.0))).collect();
    let mut order = Order { duties, ..Order::all_aboard(&five()) };
    (0..5).for_each(|id| order.reply(VehicleId(id), Answer::CarryOn));
    let (sent, fragment) =
        (channel.schedule().start(slot), channel.fragmenter(Station::Ship).next(&order, |_| true).unwrap());
    let fix = Section::Usbl(UsblFix { vehicle: VehicleId(1), position: Vec2::zeros(), sd_m: 2.5, time: sent });
    [fix.clone(), Section::Order(fragment.clone())]
        .into_iter()
        .for_each(|section| outbox.post_section(section, sent + 60.0));

    let frame = Frame::Ship(ship_status(), channel.fill(slot, &mut outbox));
    let (_, bytes) = channel.seal(slot, &frame).unwrap();
    assert_eq!((bytes.len(), frame.sections()), (64, &[Section::Order(fragment)][..]));
    assert_eq!(channel.open(sent, &bytes), Ok((slot, frame)));
    assert_eq!(channel.fill(slot.shifted(6), &mut outbox), [fix]);
}

#[test]
fn a_section_of_an_unknown_kind_is_passed_over() {
    let (layout, known) =
        (Layout::new(&five()), Section::Ranging(vec![RangingReply { vehicle: VehicleId(1), shortfall_s: -0.5 }]));
    let mut out = bits::Packer::new();
    // Kind 14, and two bytes long.
    out.whole("header", 10, 14 << 6 | 2).and_then(|()| out.bytes(&[0xab, 0xcd])).unwrap();
    layout.pack_section(&mut out, &known, Time(0.0)).unwrap();
    assert_eq!(layout.unpack_sections(&mut bits::Unpacker::new(&out.finish().unwrap()), Time(0.0)), Ok(vec![known]));
}

#[test]
fn a_turn_holds_its_frame_and_the_longest_flight() {
    // 484 m across the work and the ship, and 100 m more, at 1,500 m/s is 0.389 s. With 0.04 s of slack, a status of
    // 0.336 s makes a turn of 0.77 s, and the ship's 0.864 s one of 1.30 s.
    assert!((Schedule::new(&five()).round_s() - (1.30 + 5.0 * 0.77)).abs() < 1e-9);
}

#[test]
fn in_a_large_fleet_everyone_speaks_within_a_cycle() {
    let mission = mission(include_str!("../../../../scenarios/armada.toml"));
    let schedule = Schedule::new(&mission);
    let tdma_slots = (1000..)
        .map(TdmaSlot)
        .take_while(|&tdma_slot| schedule.start(tdma_slot) - schedule.start(TdmaSlot(1000)) < schedule.cycle_s());
    let speakers: std::collections::BTreeSet<_> =
        tdma_slots.filter_map(|tdma_slot| schedule.owner(tdma_slot, None)).collect();
    assert_eq!(speakers.len(), 65);
    // With no course, the pinging turns are nobody's. They are spread through the round, so a diver is never long unfixed.
    let pings: Vec<i64> = (0..25).filter(|&tdma_slot| schedule.owner(TdmaSlot(tdma_slot), None).is_none()).collect();
    assert_eq!(pings, [1, 4, 7, 10, 13, 16, 19, 22]);
    assert!(Channel::status_bytes(&mission) <= 18);
}

#[test]
fn a_payload_fills_the_guard_time_that_a_near_neighbour_leaves_and_is_encrypted() {
    let (mission, channel, slot, frame) = (five(), channel(1, 1), TdmaSlot(603), Frame::Vehicle(status(), Vec::new()));
    // Of a turn of 0.77 s, slack takes 0.04 and 45 m take 0.03. In the rest, 0.16 + 0.011 n s allow 49 bytes, less 17.
    let room = |next_m| channel.payload_room(&mission, slot, &frame, next_m);
    assert_eq!([room(44.0), room(f64::INFINITY)], [32, 0]);
    let frame = frame.with_payload(b"a secret of thirty-two bytes, so".to_vec());
    let (kind, mut bytes) = channel.seal(slot, &frame).unwrap();
    assert_eq!((kind, bytes.len()), (FrameKind::Payload, 49));
    assert!(!bytes.windows(4).any(|four| four == b"secr"));
    assert_ne!(bytes[13..45], channel.seal(slot.shifted(6), &frame).unwrap().1[13..45]);
    let arrived = channel.schedule().start(slot) + 0.1;
    assert_eq!(channel.open(arrived, &bytes), Ok((slot, frame.clone())));
    LogRetagger::new(&mission, Uuid::from_u128(1), &FleetKey([1; 32])).apply(arrived, &mut bytes);
    assert_eq!(Channel::new(&mission, Uuid::from_u128(1), &PUBLIC_KEY).open(arrived, &bytes), Ok((slot, frame)));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn whatever_unpacks_packs_again_to_the_same(bytes in prop::collection::vec(any::<u8>(), 0..=64 - TAG_BYTES)) {
        let (layout, sent) = (Layout::new(&five()), Time(0.0));
        for frame in [layout.unpack_vehicle(&bytes, sent), layout.unpack_vehicle(&bytes[..bytes.len().min(12)], sent), layout.unpack_ship(&bytes, sent)] {
            let Ok(frame) = frame else { continue };
            let again = layout.pack(&frame, sent).unwrap();
            let back = if matches!(frame, Frame::Ship(..)) { layout.unpack_ship(&again, sent) } else { layout.unpack_vehicle(&again, sent) };
            prop_assert_eq!(back, Ok(frame));
        }
        if let Ok(order) = Order::unpack_head(&bytes, &five()) {
            prop_assert_eq!(order.as_packed(&five()), Ok(order));
        }
    }

    #[test]
    fn noise_at_any_time_is_refused(bytes in prop::collection::vec(any::<u8>(), 0..80), time in any::<f64>()) {
        prop_assert!(channel(1, 1).open(Time(time), &bytes).is_err());
    }
}
