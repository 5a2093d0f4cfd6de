//! Logs and payload files on their way to the ship, over the real link.

use std::fs;

use shoal_files::log::Topic;

use crate::fleet::{Fleet, assert_says};

#[test]
fn logs_and_files_come_home_and_only_then_are_pruned() {
    let fleet = Fleet::new();
    let (mut coordinator, ship) = fleet.coordinator("");
    let mut first = fleet.agent("keys/x1.key", &ship, "");
    first.says("the radio link is up");
    first.stop();
    let (log, sonar) =
        (fs::read(fleet.path("state/x1/logs/x1.mcap")).unwrap(), (0..3_000_000u32).map(|i| (i * 7 / 5) as u8));
    fs::create_dir_all(fleet.path("state/x1/payload/sonar")).unwrap();
    fs::write(fleet.path("state/x1/payload/sonar/day 1.bin"), sonar.clone().collect::<Vec<_>>()).unwrap();

    let mut second = fleet.agent("keys/x1.key", &ship, "--keep-mb 1");
    assert_says(&second.says("has pruned"), "x1.mcap");
    second.stop();
    coordinator.says("x1 is admitted");
    let uploaded = |file: &str| fs::read(fleet.path(&format!("state/coordinator/uploads/x1/{file}"))).unwrap();
    assert!(uploaded("x1.mcap") == log && uploaded("payload/sonar/day 1.bin").into_iter().eq(sonar));
    assert!(!fleet.logged("state/coordinator/uploads/x1/x1.2.mcap", Topic::Steps).is_empty());
    assert!(!fleet.path("state/x1/logs/x1.mcap").exists() && fleet.path("state/x1/payload/sonar/day 1.bin").exists());
}
