//! The fleet's certificate authority: issues each member's key file, revokes vehicles and rotates the acoustic key.

use std::fs::{DirBuilder, File};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use ring::rand::{SecureRandom, SystemRandom};
use serde::{Deserialize, Serialize};
use shoal_protocol::acoustic::FleetKey;
use shoal_protocol::message::Identity;
use shoal_protocol::problem::Problem;
use uuid::Uuid;

use super::certificate::{self, Pair};
use super::file::{self, FORMAT, problem};
use super::{COORDINATOR, Credentials, MemberFile};

const FILE: &str = "fleet.authority";
const ABOUT: &str = "the authority of a Shoal fleet. It is not needed at sea: keep it ashore.";

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Member {
    pub name: String,
    pub uuid: Uuid,
    pub revoked: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct AuthorityFile {
    format: u32,
    acoustic_key: String,
    certificate: String,
    private_key: String,
    member: Vec<Member>,
}

/// A folder of keys, locked against other changes for as long as this lives.
pub struct Authority {
    folder: PathBuf,
    held: AuthorityFile,
    _lock: File,
}

impl Authority {
    /// Creates the keys of a new fleet: a coordinator and these vehicles.
    pub fn found(folder: &Path, vehicles: &[String]) -> Result<Self, Problem> {
        let path = folder.join(FILE);
        let names: Vec<String> = [COORDINATOR.to_owned()].into_iter().chain(vehicles.iter().cloned()).collect();
        vehicles.iter().try_for_each(|name| check_name(folder, name))?;
        if path.symlink_metadata().is_ok() {
            return Err(problem(&path, "this folder has a fleet already. Use `shoal keys add`, or another folder."));
        }
        check_free(folder, &[], &names)?;
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(folder)
            .map_err(|error| file::unwritable(folder, &error))?;
        let Pair { certificate, private_key } =
            certificate::new_authority().map_err(|error| problem(&path, error.to_string()))?;
        let held =
            AuthorityFile { format: FORMAT, acoustic_key: draw_key(&path)?, certificate, private_key, member: vec![] };
        let mut authority = Self { folder: folder.to_path_buf(), held, _lock: lock(folder)? };
        file::create(&path, ABOUT, &authority.held)?;
        names.iter().try_for_each(|name| authority.issue(name))?;
        Ok(authority)
    }

    pub fn open(folder: &Path) -> Result<Self, Problem> {
        let (path, _lock) = (folder.join(FILE), lock(folder)?);
        let held: AuthorityFile = file::read(&path)?;
        file::key_from(&held.acoustic_key).ok_or_else(|| file::damaged(&path, "acoustic_key"))?;
        Ok(Self { folder: folder.to_path_buf(), held, _lock })
    }

    pub fn members(&self) -> &[Member] {
        &self.held.member
    }

    /// A revoked vehicle's name may be given again. It gets a new UUID.
    pub fn add(&mut self, vehicles: &[String]) -> Result<(), Problem> {
        vehicles.iter().try_for_each(|name| check_name(&self.folder, name))?;
        check_free(&self.folder, &self.held.member, vehicles)?;
        vehicles.iter().try_for_each(|name| self.issue(name))
    }

    /// Lists the vehicle as revoked in the coordinator's file, and renames the vehicle's own file.
    pub fn revoke(&mut self, vehicle: &str) -> Result<(), Problem> {
        let is_it = |member: &Member| member.name == vehicle && !member.revoked && vehicle != COORDINATOR;
        let Some(index) = self.held.member.iter().position(is_it) else {
            let text = format!("no vehicle called {vehicle} is in good standing. `shoal keys list` shows them.");
            return Err(problem(&self.folder, text));
        };
        self.held.member[index].revoked = true;
        // The coordinator's file is written first, so that if the rest fails the command can be run again.
        self.refresh(COORDINATOR)?;
        self.save()?;
        let path = Credentials::path_in(&self.folder, vehicle);
        match std::fs::rename(&path, path.with_extension(format!("revoked-{}", self.held.member[index].uuid))) {
            Err(error) if error.kind() != std::io::ErrorKind::NotFound => Err(file::unwritable(&path, &error)),
            _ => Ok(()),
        }
    }

    /// Puts a new acoustic key in the file of every member that is not revoked.
    pub fn rotate(&mut self) -> Result<(), Problem> {
        self.held.acoustic_key = draw_key(&self.folder)?;
        self.save()?;
        self.held.member.iter().filter(|member| !member.revoked).try_for_each(|member| self.refresh(&member.name))
    }

    fn save(&self) -> Result<(), Problem> {
        file::replace(&self.folder.join(FILE), ABOUT, &self.held)
    }

    fn issue(&mut self, name: &str) -> Result<(), Problem> {
        let member = Member { name: name.to_owned(), uuid: Uuid::new_v4(), revoked: false };
        file::create(&Credentials::path_in(&self.folder, name), &about(name), &self.file_of(&member)?)?;
        self.held.member.push(member);
        self.save()
    }

    /// Reissues a member's file, with the same name and UUID. This works even if the old file was moved to its vehicle.
    fn refresh(&self, name: &str) -> Result<(), Problem> {
        let member = self.held.member.iter().find(|member| member.name == name && !member.revoked);
        let member = member.filter(|_| name == COORDINATOR || check_name(&self.folder, name).is_ok());
        let member = member.ok_or_else(|| file::damaged(&self.folder.join(FILE), "member"))?;
        file::replace(&Credentials::path_in(&self.folder, name), &about(name), &self.file_of(member)?)
    }

    fn file_of(&self, member: &Member) -> Result<MemberFile, Problem> {
        let held = &self.held;
        let own = Pair { certificate: held.certificate.clone(), private_key: held.private_key.clone() };
        let Pair { certificate, private_key } =
            certificate::issue(&own, &Identity { name: member.name.clone(), uuid: member.uuid })
                .map_err(|_| file::damaged(&self.folder.join(FILE), "certificate or private_key"))?;
        let revoked = held.member.iter().filter(|other| other.revoked && member.name == COORDINATOR);
        Ok(MemberFile {
            format: FORMAT,
            acoustic_key: held.acoustic_key.clone(),
            revoked: revoked.map(|other| other.uuid).collect(),
            authority: own.certificate,
            certificate,
            private_key,
        })
    }
}

fn about(name: &str) -> String {
    format!("the keys of {name}, in a Shoal fleet. Copy this file to {name} and nowhere else.")
}

fn lock(folder: &Path) -> Result<File, Problem> {
    let locked = File::open(folder).and_then(|handle| handle.lock().map(|()| handle));
    locked.map_err(|error| problem(folder, format!("cannot be opened: {error}. `shoal keys new` makes keys.")))
}

fn draw_key(place: &Path) -> Result<String, Problem> {
    let mut key = FleetKey([0; 32]);
    SystemRandom::new().fill(&mut key.0).map_err(|_| problem(place, "the system gives no random numbers."))?;
    Ok(hex::encode(key.0))
}

fn check_name(folder: &Path, name: &str) -> Result<(), Problem> {
    let plain = name.chars().all(|c| c.is_alphanumeric() || c == '-' || c == '_');
    if plain && name.len() <= 32 && name.starts_with(char::is_alphanumeric) && name.to_lowercase() != COORDINATOR {
        return Ok(());
    }
    Err(problem(folder, format!("a vehicle cannot be called {name:?}. Use its name in the mission file.")))
}

/// Checks every name before any file is written.
fn check_free(folder: &Path, members: &[Member], names: &[String]) -> Result<(), Problem> {
    for (i, name) in names.iter().enumerate() {
        let standing = members.iter().filter(|member| !member.revoked).map(|member| &member.name);
        if standing.chain(&names[..i]).any(|other| other.to_lowercase() == name.to_lowercase()) {
            return Err(problem(folder, format!("the fleet has a {name} already. Revoke it, or use another name.")));
        }
        let path = Credentials::path_in(folder, name);
        if path.symlink_metadata().is_ok() {
            return Err(file::unwritable(&path, &std::io::ErrorKind::AlreadyExists.into()));
        }
    }
    Ok(())
}
