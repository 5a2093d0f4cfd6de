//! Claims the console's port and token. Both outlive a restart, so that an open page finds the coordinator again.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use serde::{Deserialize, Serialize};
use shoal_io::retry::Failure;
use shoal_protocol::problem::Problem;
use uuid::Uuid;

use super::DEFAULT_ADDRESS;

const FILE: &str = "console.json";
const FORMAT: u32 = 1;
/// Long enough that a token cannot be guessed over a network.
const MIN_TOKEN_CHARS: usize = 16;

#[derive(Serialize, Deserialize)]
struct Kept {
    format: u32,
    sortie: Uuid,
    port: u16,
    token: String,
}

pub(super) struct Claim {
    pub(super) listener: TcpListener,
    pub(super) address: SocketAddr,
    pub(super) token: Option<String>,
}

pub(super) fn claim(
    wanted: Option<SocketAddr>,
    token: Option<String>,
    state: &Path,
    sortie: Uuid,
) -> Result<Claim, Failure> {
    if token.as_deref().is_some_and(|token| !is_fit(token)) {
        let remedy = format!("a token needs {MIN_TOKEN_CHARS} or more letters, digits or `-._~`. Choose another.");
        return Err(Problem::new("SHOAL_TOKEN", None, remedy).into());
    }
    let path = state.join(FILE);
    let kept = fs::read(&path).ok().and_then(|bytes| serde_json::from_slice::<Kept>(&bytes).ok());
    let kept = kept.filter(|kept| kept.format == FORMAT && is_fit(&kept.token));

    let last = wanted.unwrap_or((Ipv4Addr::LOCALHOST, 0).into());
    let earlier = kept.as_ref().filter(|kept| kept.sortie == sortie && last.port() == 0);
    let usual = DEFAULT_ADDRESS.parse().ok().filter(|_| wanted.is_none());
    let choices: Vec<SocketAddr> =
        earlier.map(|kept| (last.ip(), kept.port).into()).into_iter().chain(usual).chain([last]).collect();
    let listener =
        TcpListener::bind(&choices[..]).map_err(|error| Failure::of_binding(&error, unbindable(last, &error)))?;
    let address = listener.local_addr().map_err(|error| unbindable(last, &error))?;
    if usual.is_some_and(|usual| usual != address) {
        tracing::warn!("{DEFAULT_ADDRESS} was taken: give `shoal status` and `shoal order` --console {address}");
    }

    let own = kept.map_or_else(|| Uuid::new_v4().simple().to_string(), |kept| kept.token);
    // A full disk must not keep the operator from the fleet.
    if let Err(error) = keep(&path, &Kept { format: FORMAT, sortie, port: address.port(), token: own.clone() }) {
        tracing::warn!("{} cannot be written, so a restart may change the console's link: {error}", path.display());
    }
    Ok(Claim { listener, address, token: token.or((!address.ip().is_loopback()).then_some(own)) })
}

/// Whether a token is long enough, and has only characters that pass unchanged through a URL and an HTTP header.
fn is_fit(token: &str) -> bool {
    token.len() >= MIN_TOKEN_CHARS && token.chars().all(|c| c.is_ascii_alphanumeric() || "-._~".contains(c))
}

fn keep(path: &Path, kept: &Kept) -> io::Result<()> {
    let draft = path.with_extension("new");
    let mut file = OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(&draft)?;
    file.write_all(&serde_json::to_vec(kept)?)?;
    file.sync_all()?;
    fs::rename(draft, path)
}

pub(super) fn unbindable(address: SocketAddr, error: &io::Error) -> Problem {
    Problem::new("--console", None, format!("cannot listen on {address}: {error}. Choose another, or port 0 for any."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_address_but_loopback_gets_a_token_that_a_restart_keeps() {
        let state = tempfile::tempdir().unwrap();
        let token = |address: &str| claim(address.parse().ok(), None, state.path(), Uuid::nil()).unwrap().token;
        assert_eq!(token("127.0.0.1:0"), None);
        let first = token("0.0.0.0:0").unwrap();
        assert_eq!((first.len(), token("0.0.0.0:0")), (32, Some(first)));
    }

    #[test]
    fn a_taken_default_port_gives_way_to_another_but_one_that_was_asked_for_does_not() {
        let states = [(); 3].map(|()| tempfile::tempdir().unwrap());
        let [first, second] = [0, 1].map(|i| claim(None, None, states[i].path(), Uuid::nil()).unwrap());
        assert_ne!(first.address, second.address);
        assert!(claim(Some(second.address), None, states[2].path(), Uuid::nil()).is_err());
    }
}
