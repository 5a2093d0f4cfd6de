//! Many seeds at once.

use std::fs;

use crate::run::{edited, shoal};

#[test]
fn shards_merge_to_the_whole_and_each_failure_comes_with_its_command() {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("my s.toml"), edited(&[("time_limit_s = 5400", "time_limit_s = 100")])).unwrap();
    let sim = |more: &[&str]| {
        drop(shoal(dir.path()).args(["sim", "my s.toml", "--seeds", "3..7"]).args(more).assert().code(1))
    };
    sim(&["--out", "whole"]);
    sim(&["--shard", "1/2", "--out", "a"]);
    sim(&["--shard", "2/2", "--out", "b"]);
    shoal(dir.path()).args(["merge", "b", "a", "--out", "merged"]).assert().code(1);
    let read = |path: &str| fs::read_to_string(dir.path().join(path)).unwrap();
    let seeds = |path| read(path).lines().skip(1).map(|row| row[..7].to_owned()).collect::<Vec<_>>();
    assert_eq!(seeds("a/runs.csv"), ["3,false", "5,false", "7,false"]);
    assert_eq!(
        [read("merged/runs.csv"), read("merged/report.html")],
        [read("whole/runs.csv"), read("whole/report.html")]
    );
    assert!(read("whole/report.html").contains("shoal sim 'my s.toml' --seed 6"));
}

#[test]
fn seeds_and_shards_that_make_no_sense_are_refused() {
    let dir = tempfile::tempdir().unwrap();
    for flags in [
        &["--seeds", "9..1"][..],
        &["--seeds", "1..4", "--shard", "0/2"],
        &["--shard", "1/2"],
        &["--seeds", "1..2", "--shard", "3/3"],
    ] {
        shoal(dir.path()).args(["sim", "arrowhead"]).args(flags).assert().code(2);
    }
    assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 0);
}
