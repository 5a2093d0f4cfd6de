//! Properties of the reader and the profile on damaged bytes.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed};
use shoal_files::adcp::{Piece, Reader, Reference, Settings, profile};
use shoal_protocol::plane::Vec2;

use crate::record::{BAD, Instrument, PLAIN, Record, sealed};

fn pieces(bytes: &[u8]) -> Vec<Piece> {
    Reader::new(bytes).map(Result::unwrap).collect()
}

fn record(number: u32, cells: Vec<[i16; 4]>) -> Record {
    let (echoes, percent_good) = (vec![[90; 4]; cells.len()], vec![[50; 4]; cells.len()]);
    let bottom = number.is_multiple_of(2).then_some(([300.0; 4], [5; 4]));
    Record { number, depth_m: number.into(), attitude_deg: [30.0, 5.0, -5.0], cells, echoes, percent_good, bottom }
}

#[derive(Clone, Debug)]
enum Harm {
    None,
    Changed(Index, u8),
    Cut(Index),
    Replaced(Vec<u8>),
}

fn harm() -> impl Strategy<Value = Harm> {
    prop_oneof![
        3 => Just(Harm::None),
        1 => (any::<Index>(), 1..=u8::MAX).prop_map(|(at, bits)| Harm::Changed(at, bits)),
        1 => any::<Index>().prop_map(Harm::Cut),
        1 => vec(prop_oneof![Just(0x7f), any::<u8>()], 1..60).prop_map(Harm::Replaced),
    ]
}

proptest! {
    #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_whole_ensemble_is_read_and_every_other_byte_is_named(
        parts in vec((vec(any::<[i16; 4]>(), 0..6), harm()), 0..8),
    ) {
        let (mut bytes, mut whole, mut harmed) = (Vec::new(), Vec::new(), Vec::new());
        for (number, (cells, harm)) in (0..).zip(parts) {
            let mut part = PLAIN.write(&record(number, cells.clone()));
            let length = part.len();
            match &harm {
                Harm::None => {
                    let read = |cell: &[i16; 4]| cell.map(|mm_s| (mm_s != BAD).then_some(mm_s));
                    whole.push((number, cells.iter().map(read).collect::<Vec<_>>()));
                }
                Harm::Changed(at, bits) => part[at.index(length)] ^= bits,
                // Both bytes of the checksum go, since what follows could stand in for one.
                Harm::Cut(at) => part.truncate(at.index(length - 1)),
                Harm::Replaced(junk) => part.clone_from(junk),
            }
            if !matches!(harm, Harm::None) {
                harmed.extend(bytes.len() as u64..(bytes.len() + part.len()) as u64);
            }
            bytes.extend(part);
        }
        let (mut read, mut named) = (Vec::new(), Vec::new());
        for piece in pieces(&bytes) {
            match piece {
                Piece::Ensemble(ensemble) => read.push((ensemble.number, ensemble.cells)),
                Piece::Damage(damage) => named.extend(damage.bytes),
            }
        }
        prop_assert_eq!((read, named), (whole, harmed));
    }

    #[test]
    fn nonsense_under_a_good_checksum_is_refused_or_gives_a_finite_profile(
        transform in 0..32_u8,
        mean_current in any::<bool>(),
        edits in vec(vec((any::<Index>(), any::<u8>()), 0..8), 1..4),
    ) {
        let mut bytes = Vec::new();
        for (number, edits) in (0..).zip(edits) {
            let mut part = Instrument { transform, ..PLAIN }.write(&record(number, vec![[10, 20, 30, 40]; 4]));
            let length = part.len() - 2;
            part.truncate(length);
            edits.into_iter().for_each(|(at, byte)| part[at.index(length)] = byte);
            bytes.extend(sealed(part));
        }
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        let reference = if mean_current { Reference::MeanCurrent(Vec2::zeros()) } else { Reference::BottomTrack };
        if let Ok(profile) = profile(file.path(), &Settings { reference, ..Settings::default() }, &mut drop) {
            prop_assert!(profile.layers.iter().all(|it| it.current.norm().is_finite() && it.depth_m > 0.0));
        }
    }
}

#[test]
fn an_ensemble_is_found_after_a_megabyte_of_false_headers() {
    let bytes = [vec![0x7f; 1 << 20], PLAIN.write(&record(7, vec![[1; 4]]))].concat();
    let [Piece::Damage(damage), Piece::Ensemble(ensemble)] = &pieces(&bytes)[..] else { panic!("not two pieces") };
    assert_eq!((damage.bytes.clone(), ensemble.number), (0..1 << 20, 7));
}

#[test]
fn cells_that_outgrow_those_of_the_first_ensemble_are_all_averaged() {
    let write = |cell_m, number| Instrument { cell_m, ..PLAIN }.write(&record(number, vec![[5; 4]; 200]));
    let rows = crate::run::currents(&[write(0.1, 0), write(1.0, 1)].concat(), &["--bin=1000"]).rows();
    assert_eq!(rows, [[500.0, 0.0, 0.0, 400.0]]);
}
