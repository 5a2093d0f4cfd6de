//! The fleet's credentials: one private file for each member, issued by the fleet's own [`Authority`].

mod authority;
mod certificate;
mod file;

use std::path::{Path, PathBuf};

use ring::hmac;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

pub use authority::{Authority, Member};
pub(crate) use certificate::{SHIP_HOST, identity_in};

use shoal_protocol::acoustic::FleetKey;
use shoal_protocol::message::Identity;
use shoal_protocol::problem::Problem;

/// The name in the ship's certificate. No vehicle may have it.
pub const COORDINATOR: &str = "coordinator";

/// What a member's file holds.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct MemberFile {
    format: u32,
    acoustic_key: String,
    /// In the coordinator's file only.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    revoked: Vec<Uuid>,
    authority: String,
    certificate: String,
    private_key: String,
}

/// All that one member needs to prove who it is, and to know the rest of its fleet.
pub struct Credentials {
    pub(crate) path: PathBuf,
    pub(crate) authority: CertificateDer<'static>,
    pub(crate) certificate: CertificateDer<'static>,
    pub(crate) private_key: PrivateKeyDer<'static>,
    pub(crate) revoked: Vec<Uuid>,
    identity: Identity,
    acoustic_key: FleetKey,
}

impl Credentials {
    /// Where a member's file lies in the folder that `shoal keys` made.
    pub fn path_in(folder: &Path, name: &str) -> PathBuf {
        folder.join(format!("{name}.key"))
    }

    pub fn of_coordinator(path: &Path) -> Result<Self, Problem> {
        let own = Self::read(path)?;
        match own.identity.name.as_str() {
            COORDINATOR => Ok(own),
            name => {
                Err(file::problem(path, format!("these are the keys of the vehicle {name}. Give coordinator.key.")))
            }
        }
    }

    pub fn of_vehicle(path: &Path) -> Result<Self, Problem> {
        let own = Self::read(path)?;
        match own.identity.name.as_str() {
            COORDINATOR => Err(file::problem(path, "these are the coordinator's keys. Give the vehicle's own file.")),
            _ => Ok(own),
        }
    }

    fn read(path: &Path) -> Result<Self, Problem> {
        let held: MemberFile = file::read(path)?;
        let damaged = |part: &str| file::damaged(path, part);
        let certificate = |pem: &str, part| CertificateDer::from_pem_slice(pem.as_bytes()).map_err(|_| damaged(part));
        let own = certificate(&held.certificate, "certificate")?;
        Ok(Self {
            path: path.to_path_buf(),
            authority: certificate(&held.authority, "authority")?,
            identity: identity_in(&own).ok_or_else(|| damaged("certificate"))?,
            certificate: own,
            private_key: PrivateKeyDer::from_pem_slice(held.private_key.as_bytes())
                .map_err(|_| damaged("private_key"))?,
            acoustic_key: file::key_from(&held.acoustic_key).ok_or_else(|| damaged("acoustic_key"))?,
            revoked: held.revoked,
        })
    }

    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    pub fn acoustic_key(&self) -> &FleetKey {
        &self.acoustic_key
    }

    /// Shows whether two members hold the same acoustic key, without revealing anything about the key.
    pub(crate) fn acoustic_fingerprint(&self) -> Vec<u8> {
        let key = hmac::Key::new(hmac::HMAC_SHA256, &self.acoustic_key.0);
        hmac::sign(&key, b"shoal fingerprint 1").as_ref()[..8].to_vec()
    }
}
