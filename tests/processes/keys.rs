//! `shoal keys`, and what the processes make of key files.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use shoal_io::keys::Credentials;

use crate::fleet::{Fleet, assert_says};

#[test]
fn key_files_are_private_and_never_overwritten() {
    let fleet = Fleet::new();
    let files = || {
        let mut files: Vec<_> = fs::read_dir(fleet.path("keys")).unwrap().map(|entry| entry.unwrap().path()).collect();
        files.sort();
        files.into_iter().map(|file| (file.metadata().unwrap().permissions().mode() & 0o777, fs::read(file).unwrap()))
    };
    let before: Vec<_> = files().collect();
    assert_eq!(before.iter().map(|(mode, _)| *mode).collect::<Vec<_>>(), [0o600; 5]);
    for refused in ["new puddle.toml", "add x4 X2", "add x4 x4", "add ../x4", "add coordinator", "revoke coordinator"] {
        fleet.run(&format!("keys {refused}"), 2);
    }
    assert_eq!(files().collect::<Vec<_>>(), before);
}

#[test]
fn revoking_changes_the_acoustic_key_of_all_who_remain_and_nobodys_identity() {
    let fleet = Fleet::new();
    let read = |name: &str| Credentials::of_vehicle(&fleet.path(&format!("keys/{name}.key"))).unwrap();
    let [x1, x2] = ["x1", "x2"].map(read);
    fs::remove_file(fleet.path("keys/x2.key")).unwrap();
    assert_says(&fleet.run("keys revoke x1", 0), &format!("{}  revoked", x1.identity().uuid));
    fleet.run("keys add x1", 0);

    let ships = Credentials::of_coordinator(&fleet.path("keys/coordinator.key")).unwrap();
    assert_ne!(ships.acoustic_key(), x1.acoustic_key());
    assert!(["x1", "x2", "x3"].map(read).iter().all(|own| own.acoustic_key() == ships.acoustic_key()));
    assert_eq!(read("x2").identity(), x2.identity());
    assert_ne!(read("x1").identity(), x1.identity());
}

#[test]
fn a_key_file_that_cannot_be_trusted_is_refused_with_the_remedy() {
    let fleet = Fleet::new();
    let (good, other) = (fleet.read("keys/x1.key"), fleet.read("keys/x2.key"));
    let mismatched = [good.split_once("private_key").unwrap().0, other.split_once("private_key").unwrap().1];
    for (text, mode, remedy) in [
        (good.clone(), 0o644, "chmod 600"),
        (good[..good.len() / 2].to_owned(), 0o600, "damaged"),
        (good.replace("format = 1", "format = 2"), 0o600, "format 2"),
        (good.replace("acoustic_key = \"", "acoustic_key = \"0"), 0o600, "`acoustic_key` is damaged"),
        (mismatched.join("private_key"), 0o600, "cannot be used"),
        (fleet.read("keys/coordinator.key"), 0o600, "the coordinator's keys"),
        (fleet.read("keys/fleet.authority"), 0o600, "not the key file that is needed"),
    ] {
        fs::write(fleet.path("bad.key"), text).unwrap();
        fs::set_permissions(fleet.path("bad.key"), Permissions::from_mode(mode)).unwrap();
        let (_coordinator, ship) = fleet.coordinator("");
        let said = fleet.agent("bad.key", &ship, "").ends_with(2);
        assert_says(&said, remedy);
        assert!(!said.contains("BEGIN"));
    }
}
