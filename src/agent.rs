//! `shoal agent`: the process that runs on one vehicle.

use std::net::SocketAddr;
use std::path::PathBuf;

use shoal_agent::actor::{self, Devices, Settings};
use shoal_io::keys::Credentials;
use shoal_io::port::{Device, Purpose};
use shoal_protocol::problem::Problem;

use crate::devices::{ModemArgs, serving};
use crate::process::{self, OCEAN, SHIP, parse_address};

/// The arguments that `shoal agent` shares with `shoal doctor`.
#[derive(clap::Args)]
#[group(skip)]
pub(crate) struct Vehicle {
    /// This vehicle's file from `shoal keys`
    #[arg(long, value_name = "FILE")]
    pub(crate) keys: PathBuf,
    /// Where the coordinator listens
    #[arg(long, value_name = "HOST:PORT", default_value = SHIP, value_parser = parse_address)]
    pub(crate) ship: String,
    /// The folder for its saved state [default: state/NAME]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// The autopilot, such as mavlink:udp-listen://127.0.0.1:14560, mavlink:/dev/ttyACM0 or json:tcp://127.0.0.1:4710
    #[arg(long, value_name = "PROTOCOL:PORT", value_parser = serving(Purpose::Vehicle))]
    pub(crate) vehicle: Option<Device>,
    #[command(flatten)]
    pub(crate) modem: ModemArgs,
}

impl Vehicle {
    pub(crate) fn state_of(&self, own: &Credentials) -> PathBuf {
        self.state.clone().unwrap_or_else(|| PathBuf::from("state").join(&own.identity().name))
    }
}

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    vehicle: Vehicle,
    /// The folder for its logs [default: logs/ in the state folder]
    #[arg(long, value_name = "DIR")]
    logs: Option<PathBuf>,
    /// Where payload programs connect, by TCP, such as 127.0.0.1:4720
    #[arg(long, value_name = "ADDR")]
    payload: Option<SocketAddr>,
    /// The folder of the payloads' files, which go to the ship with the logs [default: payload/ in the state folder]
    #[arg(long, value_name = "DIR")]
    payload_files: Option<PathBuf>,
    /// Delete the oldest logs and payload files beyond this size, but only those that the ship has [default: keep all]
    #[arg(long, value_name = "MB")]
    keep_mb: Option<u32>,
    /// Rehearse in `shoal ocean`, on its clock
    #[arg(long, value_name = "HOST:PORT", num_args = 0..=1, default_missing_value = OCEAN, value_parser = parse_address)]
    ocean: Option<String>,
    #[command(flatten)]
    process: process::Args,
}

pub(crate) fn run(args: Args) -> Result<(), Problem> {
    let credentials = Credentials::of_vehicle(&args.vehicle.keys)?;
    let (state, Vehicle { ship, vehicle, modem, .. }) = (args.vehicle.state_of(&credentials), args.vehicle);
    let logs = args.logs.unwrap_or_else(|| state.join("logs"));
    let devices = Devices { ocean: args.ocean, vehicle, modem: modem.fitting(), pps: modem.pps };
    let files = args.payload_files.unwrap_or_else(|| state.join("payload"));
    let (payload, keep_bytes) = (args.payload, args.keep_mb.map(|megabytes| u64::from(megabytes) * 1_000_000));
    let settings = Settings { credentials, ship, state, logs, devices, payload, files, keep_bytes };
    args.process.run(None, async |stop| actor::run(settings, stop.asked()).await)
}
