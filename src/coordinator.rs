//! `shoal coordinator`: the process that runs on the ship.

use std::ffi::OsString;
use std::net::SocketAddr;
use std::path::PathBuf;

use shoal_coordinator::Operator;
use shoal_coordinator::actor::{self, Devices, Earlier, Settings};
use shoal_coordinator::console::{self, Backdrop};
use shoal_io::keys::Credentials;
use shoal_io::port::{Device, Purpose};
use shoal_protocol::problem::Problem;
use shoal_simulator::Scenario;
use tokio::sync::mpsc;

use crate::devices::{ModemArgs, parse_station, serving};
use crate::output;
use crate::process::{self, OCEAN, SHIP, parse_address};

/// Begins the first line of standard output. The address follows.
pub(crate) const LISTENING: &str = "Listening for vehicles on ";

#[derive(clap::Args)]
pub(crate) struct Args {
    #[arg(help = crate::scenario_help())]
    mission: PathBuf,
    /// The coordinator's file from `shoal keys`
    #[arg(long, value_name = "FILE", default_value = "keys/coordinator.key")]
    keys: PathBuf,
    /// Where vehicles call, by UDP. 0.0.0.0:4700 lets in other hosts
    #[arg(long, value_name = "ADDR", default_value = SHIP)]
    listen: SocketAddr,
    /// The folder for its journal
    #[arg(long, value_name = "DIR", default_value = "state/coordinator")]
    state: PathBuf,
    /// Begin a new sortie, and set aside the one in the journal
    #[arg(long)]
    new: bool,
    /// Carry on with the sortie in the journal, even if it is over or the mission file has changed
    #[arg(long, conflicts_with = "new")]
    resume: bool,
    /// Begin without waiting for the `start` command
    #[arg(long)]
    start: bool,
    /// Take commands from standard input, a JSON object a line, and answer each on standard output
    #[arg(long)]
    stdin: bool,
    /// The folder for its logs [default: logs/ in the state folder]
    #[arg(long, value_name = "DIR")]
    logs: Option<PathBuf>,
    /// The folder for the vehicles' logs and payload files [default: uploads/ in the state folder]
    #[arg(long, value_name = "DIR")]
    uploads: Option<PathBuf>,
    /// The ship's GPS and compass, such as nmea:/dev/ttyUSB0@4800 or gpsd:tcp://localhost:2947 [default: it lies at [ship]]
    #[arg(long, value_name = "PROTOCOL:PORT", value_parser = serving(Purpose::Position))]
    position: Option<Device>,
    /// Where vehicles are launched and caught, in metres from the GPS antenna
    #[arg(long, value_name = "FORWARD,STARBOARD", requires = "position", allow_hyphen_values = true, value_parser = parse_station)]
    station: Option<[f64; 2]>,
    #[command(flatten)]
    modem: ModemArgs,
    /// Rehearse in `shoal ocean`, on its clock
    #[arg(long, value_name = "HOST:PORT", num_args = 0..=1, default_missing_value = OCEAN, value_parser = parse_address)]
    ocean: Option<String>,
    #[command(flatten)]
    console: ConsoleArgs,
    #[command(flatten)]
    process: process::Args,
}

#[derive(clap::Args)]
pub(crate) struct ConsoleArgs {
    /// Where the console listens. Any address but loopback needs a token, which is made unless SHOAL_TOKEN gives one
    /// [default: 127.0.0.1:4780, or a free port]
    #[arg(long, value_name = "ADDR")]
    console: Option<SocketAddr>,
    /// A host name by which the console may be reached
    #[arg(long, value_name = "NAME")]
    console_name: Vec<String>,
    /// A chart to draw under the mission: GeoJSON or MBTiles
    #[arg(long, value_name = "FILE")]
    chart: Vec<PathBuf>,
}

impl ConsoleArgs {
    pub(crate) fn settings(&self, scenario: &Scenario) -> Result<console::Settings, Problem> {
        let backdrop = Backdrop::read(&self.chart, scenario.mission().site.origin)?;
        let (address, names) = (self.console, self.console_name.clone());
        Ok(console::Settings { address, token: crate::status::token(), names, backdrop })
    }

    /// A coordinator waits for a busy port, but a demo has somebody at hand to choose another.
    pub(crate) fn check_port(&self) -> Result<(), Problem> {
        let Some(address) = self.console else { return Ok(()) };
        std::net::TcpListener::bind(address).map(drop).map_err(|error| {
            Problem::new(
                "--console",
                None,
                format!("cannot listen on {address}: {error}. Choose another, or port 0 for any."),
            )
        })
    }

    /// As a command line again.
    pub(crate) fn words(&self) -> impl Iterator<Item = OsString> {
        let address = self.console.map(|address| ["--console".into(), address.to_string().into()]);
        let names = self.console_name.iter().map(|name| ["--console-name".into(), name.into()]);
        let charts = self.chart.iter().map(|path| ["--chart".into(), path.into()]);
        address.into_iter().chain(names).chain(charts).flatten()
    }
}

pub(crate) fn run(args: Args) -> Result<(), Problem> {
    let scenario = Scenario::load(&args.mission)?;
    let settings = Settings {
        mission: scenario.mission().clone(),
        console: args.console.settings(&scenario)?,
        credentials: Credentials::of_coordinator(&args.keys)?,
        listen: args.listen,
        logs: args.logs.unwrap_or_else(|| args.state.join("logs")),
        uploads: args.uploads.unwrap_or_else(|| args.state.join("uploads")),
        state: args.state,
        earlier: match (args.new, args.resume) {
            (true, _) => Earlier::SetAside,
            (_, true) => Earlier::Resume,
            _ => Earlier::Ask,
        },
        start: args.start,
        devices: Devices {
            ocean: args.ocean,
            modem: args.modem.fitting(),
            pps: args.modem.pps,
            position: args.position,
            station_m: args.station.unwrap_or_default(),
        },
    };
    let (lines, commands) = mpsc::channel(1);
    args.process.run(args.stdin.then_some(lines), async |stop| {
        let running = tokio::select! {
            running = actor::start(settings) => running?,
            () = stop.asked() => return Ok(()),
        };
        output::print(format_args!("{LISTENING}{}", running.address()))?;
        output::note(format_args!("The console is at {}", running.console()));
        actix::spawn(answer(commands, running.operator()));
        running.until(stop.asked()).await
    })
}

async fn answer(mut commands: mpsc::Receiver<String>, operator: Operator) {
    while let Some(command) = commands.recv().await {
        let answer = match operator.command(command).await {
            Ok(ticket) => serde_json::json!(ticket),
            Err(why) => serde_json::json!({ "error": why }),
        };
        // A reader that has stalled must not stall the fleet.
        let _ = tokio::task::spawn_blocking(move || output::print(answer)).await;
    }
}
