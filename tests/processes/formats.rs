//! What each version of each format looked like when it was released, in `tests/samples/`. All of it must still open.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use shoal_agent::Agent;
use shoal_files::log::{Reader, Topic};
use shoal_io::keys::Credentials;
use shoal_io::store::{Found, Store};

use crate::fleet::{Fleet, assert_says};

fn listing(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

/// Private, as key files must be.
fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        fs::create_dir_all(to).unwrap();
        listing(from).iter().for_each(|inner| copy(inner, &to.join(inner.file_name().unwrap())));
    } else {
        fs::copy(from, to).unwrap();
        fs::set_permissions(to, Permissions::from_mode(0o600)).unwrap();
    }
}

fn for_each_version(check: impl Fn(&Fleet)) {
    let samples = listing(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples"));
    let versions: Vec<_> = samples.iter().filter(|path| path.is_dir()).collect();
    assert!(!versions.is_empty());
    for version in versions {
        let fleet = Fleet::empty();
        copy(version, &fleet.path("."));
        check(&fleet);
    }
}

#[test]
fn a_stored_mission_and_its_own_model_are_still_flown() {
    for_each_version(|fleet| assert_says(&fleet.run("sim mission.toml --quiet --out run", 0), "recovered   3 of 3"));
}

#[test]
fn a_stored_journal_resumes_with_its_mission_its_tickets_and_its_fleets_keys() {
    for_each_version(|fleet| {
        fleet.run("keys add x4", 0);
        let mut coordinator =
            fleet.start("coordinator mission.toml --listen 127.0.0.1:0 --console 127.0.0.1:0 --tethered --stdin");
        coordinator.says("resumes sample from the journal");
        let ticket = coordinator.command(r#"{"command": "hold", "id": "kept"}"#);
        assert_eq!((ticket["number"].as_u64(), ticket["text"].as_str()), (Some(2), Some("note: all")));
        let _agent = fleet.agent("keys/x3.key", &coordinator.last_word_of("Listening"), "");
        coordinator.says("has restarted, and carries on from its memory");
    });
}

#[test]
fn a_stored_memory_is_read_whole() {
    for_each_version(|fleet| {
        let keys = Credentials::of_vehicle(&fleet.path("keys/x3.key")).unwrap();
        let (_, Found::Whole(memory)) = Store::open(&fleet.path("state/x3"), "memory").unwrap() else { panic!() };
        let agent = Agent::resume(keys.identity().clone(), keys.acoustic_key().clone(), &memory).unwrap();
        assert_eq!(agent.mission().unwrap().models[0].battery_wh, 900.0);
    });
}

/// Each log begins from a restart, so it holds a memory or a journal too. A later release may decide otherwise than
/// the log did, which is exit status 1, but must never fail to read it.
#[test]
fn stored_logs_of_every_kind_of_work_are_read_replayed_and_reported() {
    for_each_version(|fleet| {
        let sorties = listing(&fleet.path("logs"));
        assert!(sorties.len() >= 5);
        for (number, sortie) in sorties.iter().enumerate() {
            for log in listing(sortie) {
                let entries: Vec<_> = Reader::open(&log).unwrap().map(Result::unwrap).collect();
                assert!(entries.iter().all(|entry| entry.parse::<serde_json::Value>().is_ok()));
                assert!(entries.iter().any(|entry| entry.topic == Topic::Steps));
                let said = fleet.start(&format!("replay {}", log.display())).remains();
                assert!(said.contains("the same decisions") || said.contains("differs in"), "{said}");
                assert!(!said.contains("warning") && !said.contains("damaged"), "{said}");
            }
            let said = fleet.run(&format!("report {} --out report{number}", sortie.display()), 0);
            assert!(
                !said.contains("damaged")
                    && fleet.read(&format!("report{number}/tracks.geojson")).contains("own_estimate")
            );
        }
    });
}

#[test]
fn stored_shards_of_a_campaign_still_merge() {
    for_each_version(|fleet| assert_says(&fleet.run("merge shard1 shard2 --out all", 0), "4 of 4 seeds passed"));
}
