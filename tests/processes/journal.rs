//! What the coordinator and an agent keep on disk, through kills, torn writes and a disk with no room.

use std::fs;

use serde_json::json;

use crate::fleet::{Fleet, assert_says};

const AGAIN: &str = "coordinator puddle.toml --listen 127.0.0.1:0 --console 127.0.0.1:0";

fn order(number: usize) -> String {
    let command = ["open_deck", "close_deck"][number % 2];
    json!({ "command": command, "id": format!("order {number}") }).to_string()
}

#[test]
fn a_coordinator_killed_amid_commands_loses_none_that_it_accepted_and_repeats_none() {
    let (fleet, mut accepted) = (Fleet::new(), Vec::new());
    for answers in 1..=12 {
        let (mut coordinator, _) = fleet.coordinator("");
        // Latest first: were any forgotten, it would come back under another number.
        for (i, ticket) in accepted.iter().enumerate().rev() {
            assert_eq!(coordinator.command(&order(i + 1)), *ticket);
        }
        (1..=answers + 5).for_each(|ahead| coordinator.type_in(&order(accepted.len() + ahead)));
        for _ in 0..answers {
            accepted.push(coordinator.answer());
            assert_eq!(accepted[accepted.len() - 1]["number"], accepted.len());
        }
    }
}

#[test]
fn a_torn_entry_is_said_and_the_one_before_it_stands() {
    let fleet = Fleet::new();
    let (mut coordinator, _) = fleet.coordinator("");
    let first = coordinator.command(&order(1));
    coordinator.command(&order(2));
    drop(coordinator);
    let files = [0, 1].map(|index| fleet.path(&format!("state/coordinator/journal.{index}")));
    let serial =
        |file: &&_| u64::from_le_bytes(fs::read::<&std::path::PathBuf>(file).unwrap()[12..20].try_into().unwrap());
    let tear = |file| fs::File::options().write(true).open(file).unwrap().set_len(100).unwrap();
    tear(files.iter().max_by_key(serial).unwrap());

    let (mut coordinator, _) = fleet.coordinator("");
    coordinator.says("last entry is torn");
    assert_eq!(coordinator.command(&order(1)), first);
    drop(coordinator);

    files.iter().for_each(tear);
    assert_says(&fleet.run(AGAIN, 2), "both of its files are damaged");
}

#[test]
fn with_no_room_on_disk_the_fleet_is_still_commanded_but_nothing_is_called_accepted() {
    const NO_ROOM: &str = "trap '' XFSZ; ulimit -f 1";
    let fleet = Fleet::new();
    let first = fleet.coordinator("").0.command(&order(1));
    let mut coordinator = fleet.start_after(NO_ROOM, &format!("{AGAIN} --tethered --stdin"));
    let ship = coordinator.last_word_of("Listening");
    assert_says(coordinator.command(&order(2))["error"].as_str().unwrap(), "could not be stored");
    coordinator.says("the operator orders open deck");
    coordinator.says("the journal cannot be written");
    coordinator.says("the log cannot be written");

    let _agent = fleet.start_after(NO_ROOM, &format!("agent --tethered --keys keys/x1.key --ship {ship}"));
    coordinator.says("cannot store its memory");
    drop(coordinator);
    assert_eq!(fleet.coordinator("").0.command(&order(1)), first);
}

#[test]
fn a_journal_is_neither_shared_nor_taken_for_another_missions_nor_lost() {
    let fleet = Fleet::new();
    let (mut coordinator, _) = fleet.coordinator("");
    let first = coordinator.command(&order(1));
    let mut second = fleet.start(AGAIN);
    second.says("another shoal is using it");
    coordinator.stop();
    second.says("resumes puddle from the journal");
    second.stop();

    fs::write(fleet.path("puddle.toml"), fleet.read("puddle.toml").replace("[300, 0]", "[320, 0]")).unwrap();
    assert_says(&fleet.run(AGAIN, 2), "as it was before an edit");
    assert_eq!(fleet.coordinator("--resume").0.command(&order(1)), first);
    assert_eq!(fleet.coordinator("--new").0.command(&order(7))["number"], 1);
    assert_eq!(fleet.coordinator("--resume --state state/coordinator/earlier/1").0.command(&order(1)), first);
}

#[test]
fn an_agent_whose_memory_is_damaged_sets_it_aside_and_tells_the_ship() {
    let fleet = Fleet::new();
    fs::create_dir_all(fleet.path("state/x1")).unwrap();
    (0..2).for_each(|index| fs::write(fleet.path(&format!("state/x1/memory.{index}")), "junk").unwrap());
    let (mut coordinator, ship) = fleet.coordinator("");
    let _agent = fleet.agent("keys/x1.key", &ship, "");
    coordinator.says("starts without its memory");
    assert_eq!(fleet.read("state/x1/earlier/1/memory.0"), "junk");
}

#[test]
fn an_agent_that_cannot_open_its_state_folder_runs_without_one_and_tells_the_ship() {
    let fleet = Fleet::new();
    fs::write(fleet.path("file"), "").unwrap();
    let (mut coordinator, ship) = fleet.coordinator("");
    let _agent = fleet.agent("keys/x1.key", &ship, "--state file/x1");
    coordinator.says("x1 is admitted");
    coordinator.says("starts without its memory");
}

#[test]
fn a_busy_port_is_waited_for() {
    let (fleet, holder) = (Fleet::new(), std::net::UdpSocket::bind("127.0.0.1:0").unwrap());
    let address = holder.local_addr().unwrap();
    let mut coordinator = fleet.start(&format!("coordinator puddle.toml --listen {address} --console 127.0.0.1:0"));
    coordinator.says("in use");
    drop(holder);
    assert_eq!(coordinator.last_word_of("Listening"), address.to_string());
}
