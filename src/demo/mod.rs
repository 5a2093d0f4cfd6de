//! `shoal demo`: a whole fleet as real processes on loopback, with throw-away keys.

mod supervisor;
mod through;

use std::ffi::OsString;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use shoal_io::keys::{COORDINATOR, Credentials};
use shoal_io::port::Device;
use shoal_protocol::problem::Problem;
use shoal_simulator::ocean::OceanMessage;
use shoal_simulator::{RunFolder, Scenario, Summary};

use crate::coordinator::{ConsoleArgs, LISTENING};
use crate::devices::flag_for;
use crate::process::{Stop, parse_speed};
use crate::{keys, output};
use supervisor::{Report, Supervisor};
use through::Through;

/// The default speed is chosen so that the planned mission takes about this long in real time.
const DEFAULT_DURATION_S: f64 = 120.0;
/// The ocean process's name. It cannot clash with a vehicle's, which never has a space.
const OCEAN: &str = "the ocean";
const ANY_PORT: &str = "127.0.0.1:0";
/// How long the ocean gets to complete the run folder after Ctrl-C.
const GRACE: Duration = Duration::from_secs(15);

#[derive(clap::Args)]
pub(crate) struct Args {
    #[arg(help = crate::scenario_help(), default_value = "arrowhead")]
    scenario: PathBuf,
    /// Multiple of real time, as far as the machine keeps up [default: to end in about two minutes]
    #[arg(long, value_name = "X", value_parser = parse_speed)]
    speed: Option<f64>,
    /// The random seed, instead of the scenario's own
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Where the results go [default: a new folder under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the results that are already in DIR
    #[arg(long)]
    force: bool,
    /// Pass through these real drivers, to devices that the ocean emulates
    #[arg(long, value_name = "DRIVERS", value_delimiter = ',')]
    through: Vec<Through>,
    /// Run each vehicle on the ardurover or ardusub in this folder, which are ArduPilot's SITL programs. Shoal points
    /// them at loopback, but SITL itself listens on every address
    #[arg(long, value_name = "DIR")]
    sitl: Option<PathBuf>,
    /// Open a vehicle's payload port, such as x4=127.0.0.1:4720
    #[arg(long, value_name = "NAME=ADDR", value_parser = parse_payload)]
    payload: Vec<(String, SocketAddr)>,
    /// Do not keep the coordinator up after the mission
    #[arg(long)]
    exit_when_done: bool,
    #[command(flatten)]
    console: ConsoleArgs,
}

struct Demo<'a> {
    args: &'a Args,
    scenario: &'a Scenario,
    folder: &'a RunFolder,
    /// Holds the keys and each process's state.
    scratch: &'a Path,
    supervisor: Supervisor,
    /// The ocean's address, once it has reported it.
    ocean: String,
    /// The devices that the ocean emulates, each with its station's name.
    devices: Vec<(String, Device)>,
}

/// A command line, from words and paths.
macro_rules! words {
    ($($word:expr),* $(,)?) => { vec![$(OsString::from($word)),*] };
}

fn parse_payload(text: &str) -> Result<(String, SocketAddr), String> {
    let parts = text.split_once('=').and_then(|(name, address)| Some((name.to_owned(), address.parse().ok()?)));
    parts.ok_or("give a vehicle's name and an address, such as x4=127.0.0.1:4720".to_owned())
}

pub(crate) fn run(args: Args) -> Result<ExitCode, Problem> {
    let scenario = Scenario::load(&args.scenario)?;
    output::warn(&scenario.estimate().warnings);
    // Check the console's settings first, so that a bad chart is found before --force has replaced anything.
    args.console.settings(&scenario)?;
    args.console.check_port()?;
    if let Some((name, _)) = args.payload.iter().find(|(name, _)| scenario.mission().find(name).is_none()) {
        return Err(Problem::new(
            "--payload",
            None,
            format!("the mission has no vehicle {name}. `shoal check` lists them."),
        ));
    }
    if let Some(folder) = &args.sitl {
        through::check_sitl(folder, &args.through, scenario.mission())?;
        output::note(
            "SITL is pointed at loopback, but it listens on every address: keep it off a network that you do not trust.",
        );
    }
    let folder = RunFolder::claim(args.out.as_deref(), &format!("{}-demo", scenario.mission().name), args.force)?;
    let scratch = tempfile::Builder::new().prefix("shoal-demo-").tempdir().map_err(|error| {
        Problem::new(std::env::temp_dir().display(), None, format!("cannot write here: {error}. Set TMPDIR."))
    })?;
    actix::System::new().block_on(async {
        let mut stop = Stop::new()?;
        keys::found(scratch.path(), scenario.mission())?;
        let (supervisor, ocean) = (Supervisor::new()?, String::new());
        let mut demo = Demo {
            args: &args,
            scenario: &scenario,
            folder: &folder,
            scratch: scratch.path(),
            supervisor,
            ocean,
            devices: Vec::new(),
        };
        let outcome = demo.show(&mut stop).await;
        demo.supervisor.stop_all().await;
        outcome
    })
}

impl Demo<'_> {
    async fn show(&mut self, stop: &mut Stop) -> Result<ExitCode, Problem> {
        self.start_ocean()?;
        let (summary, interrupted) = tokio::select! {
            summary = self.follow() => (summary?, false),
            () = stop.asked() => {
                self.supervisor.release(OCEAN);
                let summary = tokio::time::timeout(GRACE, self.follow()).await;
                (summary.map_err(|_| Problem::new(OCEAN, None, "it did not stop, so the results are incomplete."))??, true)
            }
        };
        let verdict = output::print_summary(&summary, self.folder)?;
        if !(interrupted || self.args.exit_when_done) {
            output::note("The coordinator stays up. Ctrl-C ends it.");
            stop.asked().await;
        }
        Ok(verdict)
    }

    async fn follow(&mut self) -> Result<Summary, Problem> {
        loop {
            match self.supervisor.next().await? {
                Report { name, line } if name == OCEAN => match serde_json::from_str(&line) {
                    Ok(OceanMessage::Presented(name, device)) => {
                        self.devices.extend(Device::parse(&device, None).map(|device| (name, device)))
                    }
                    Ok(OceanMessage::Listening(address)) => {
                        self.ocean = address.to_string();
                        self.supervisor.register(COORDINATOR, self.coordinator(ANY_PORT));
                        self.supervisor.start(COORDINATOR)?;
                    }
                    Ok(OceanMessage::Event(event)) => output::narrate(&event),
                    Ok(OceanMessage::Kill(name)) => self.supervisor.kill(&name).await,
                    Ok(OceanMessage::Terminate(name)) => self.supervisor.stop(&name).await,
                    Ok(OceanMessage::Restart(name)) => self.supervisor.start(&name)?,
                    Ok(OceanMessage::Summary(summary)) => return Ok(*summary),
                    Err(_) => output::note(line),
                },
                Report { line, .. } => match line.strip_prefix(LISTENING) {
                    Some(ship) => self.start_agents(ship)?,
                    None => output::note(line),
                },
            }
        }
    }

    fn start_ocean(&mut self) -> Result<(), Problem> {
        let planned_s = self.scenario.estimate().total_s;
        let speed = self.args.speed.unwrap_or((planned_s / DEFAULT_DURATION_S).round().clamp(1.0, 1e6));
        let (mission, seed) = (self.scenario.mission(), self.args.seed.unwrap_or(self.scenario.seed()));
        output::note(format_args!(
            "{}: a coordinator, {} agents and the ocean, as processes. About {} at {speed} times real time, if this machine keeps up.",
            mission.name,
            mission.vehicles.len(),
            output::clock(planned_s / speed)
        ));
        // --force is needed because the folder, though already claimed, may still hold an emptied `logs`.
        let mut words = words!["ocean", "--supervised", "--force", "--listen", ANY_PORT, "--out", self.folder.path()];
        let mut through = self.args.through.clone();
        if let Some(folder) = &self.args.sitl {
            through.retain(|driver| *driver != Through::Mavlink);
            through.push(Through::Mavlink);
            words.extend(words!["--sitl", folder]);
        }
        let devices = through::devices(&through, mission, self.scratch);
        words.extend(devices.iter().flat_map(|device| words!["--device", device]));
        words.extend(words!["--speed", speed.to_string(), "--seed", seed.to_string(), "--", &self.args.scenario]);
        self.supervisor.register(OCEAN, words);
        self.supervisor.never_restart(OCEAN);
        self.supervisor.start(OCEAN)
    }

    fn coordinator(&self, listen: &str) -> Vec<OsString> {
        let mut words = self.member("coordinator", COORDINATOR);
        words.extend(self.args.console.words());
        words.extend(words!["--listen", listen, "--start", "--resume", "--", &self.args.scenario]);
        words
    }

    /// Starts the agents, and fixes the coordinator's address to `ship`, so that after a restart it listens where they
    /// connect.
    fn start_agents(&mut self, ship: &str) -> Result<(), Problem> {
        self.supervisor.register(COORDINATOR, self.coordinator(ship));
        let mission = self.scenario.mission();
        for name in mission.ids().map(|id| mission.name_of(id)) {
            let port = self.args.payload.iter().rfind(|(of, _)| of == name);
            let port = port.map(|(_, address)| words!["--payload", address.to_string()]).unwrap_or_default();
            if self.supervisor.register(name, [self.member("agent", name), words!["--ship", ship], port].concat()) {
                self.supervisor.start(name)?;
            }
        }
        Ok(())
    }

    fn member(&self, command: &str, name: &str) -> Vec<OsString> {
        let (keys, state) = (Credentials::path_in(self.scratch, name), self.scratch.join(name));
        let logs = self.folder.path().join("logs");
        let devices = self.devices.iter().filter(|(station, _)| station == name);
        let flags = devices.flat_map(|(_, device)| words![flag_for(device), device.to_string()]);
        words![command, "--keys", keys, "--state", state, "--logs", logs, "--ocean", &self.ocean]
            .into_iter()
            .chain(flags)
            .collect()
    }
}
