//! `shoal keys`: makes and keeps the fleet's credentials.

use std::path::{Path, PathBuf};

use shoal_io::keys::{Authority, COORDINATOR, Credentials};
use shoal_protocol::mission::Mission;
use shoal_protocol::problem::Problem;
use shoal_simulator::Scenario;

use crate::output;

const ROTATED: &str = "The acoustic key is new. Copy each member's file to it again before the next sortie.";

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder of keys
    #[arg(long, value_name = "DIR", default_value = "keys", global = true)]
    dir: PathBuf,
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Create a fleet: its authority, and keys for the coordinator and for each of a mission's vehicles
    New {
        #[arg(help = crate::scenario_help())]
        mission: PathBuf,
    },
    /// Make keys for more vehicles
    Add {
        #[arg(value_name = "NAME", required = true)]
        vehicles: Vec<String>,
    },
    /// Shut out a lost vehicle, and change the acoustic key, which it holds too
    Revoke {
        #[arg(value_name = "NAME")]
        vehicle: String,
        /// Keep the acoustic key, while other vehicles are in the water and cannot get new files. Run `rotate`
        /// afterwards
        #[arg(long)]
        keep_acoustic_key: bool,
    },
    /// Change the acoustic key in every member's file
    Rotate,
    /// Show the fleet's members
    List,
}

pub(crate) fn found(folder: &Path, mission: &Mission) -> Result<Authority, Problem> {
    Authority::found(folder, &mission.ids().map(|id| mission.name_of(id).to_owned()).collect::<Vec<_>>())
}

pub(crate) fn run(Args { dir, action }: Args) -> Result<(), Problem> {
    let mut authority = match &action {
        Action::New { mission } => found(&dir, Scenario::load(mission)?.mission())?,
        _ => Authority::open(&dir)?,
    };
    match action {
        Action::New { .. } => output::note("Copy each file to its member alone, and keep fleet.authority ashore."),
        Action::Add { vehicles } => authority.add(&vehicles)?,
        Action::Revoke { vehicle, keep_acoustic_key } => {
            authority.revoke(&vehicle)?;
            output::note(format_args!("{vehicle} is shut out once the coordinator is restarted with its new file."));
            if keep_acoustic_key {
                output::note("It can still forge acoustic frames, until `shoal keys rotate`.");
            } else {
                authority.rotate()?;
                output::note(ROTATED);
            }
        }
        Action::Rotate => authority.rotate().map(|()| output::note(ROTATED))?,
        Action::List => {}
    }
    let width = authority.members().iter().map(|member| member.name.len()).fold(COORDINATOR.len(), usize::max);
    authority.members().iter().try_for_each(|member| {
        let file = Credentials::path_in(&dir, &member.name).display().to_string();
        let place = if member.revoked { "revoked" } else { &file };
        output::print(format_args!("{:width$}  {}  {place}", member.name, member.uuid))
    })
}
