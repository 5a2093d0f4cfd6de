//! `shoal doctor`: checks a vehicle's keys, link to the ship, clock and devices. It never arms or drives the vehicle.

use std::fmt::Display;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

use shoal_agent::Sensors;
use shoal_agent::actor::ranging_fault;
use shoal_agent::drivers::{self, Demand, DriverMemory};
use shoal_io::clock::Clock;
use shoal_io::keys::Credentials;
use shoal_io::link::{Air, Caller};
use shoal_io::modems::{self, Fitting, News};
use shoal_io::port::Device;
use shoal_protocol::binary;
use shoal_protocol::message::{Briefing, FromShip, FromVehicle};
use shoal_protocol::mission::{MAX_DISTANCE_M, Mission};
use shoal_protocol::problem::Problem;
use tokio::time::{sleep, timeout};

use crate::{agent, output};

/// How long to wait for a device or the ship to answer.
const PATIENCE: Duration = Duration::from_secs(6);
/// The modem's driver takes this long to conclude that a Nanomodem has no timer.
const MODEM_PATIENCE: Duration = Duration::from_secs(30);
/// The largest clock error accepted with `--pps`, which is 1.5 m of one-way range.
const PPS_ERROR_S: f64 = 0.001;
/// How long to wait for an autopilot to get ready. ArduSub alone takes 21 s to show that it has no leak.
const READY_PATIENCE: Duration = Duration::from_secs(45);

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    vehicle: agent::Vehicle,
    /// Also range to the modem at this address, such as the ship's. Both must be in the water
    #[arg(long, value_name = "ADDRESS", requires = "modem")]
    ping: Option<u8>,
}

/// Prints each finding as it is made.
struct Findings {
    sound: bool,
}

impl Findings {
    fn add(&mut self, topic: &str, finding: Result<impl Display, impl Display>) {
        self.sound &= finding.is_ok();
        let _ = match finding {
            Ok(text) => output::print(format_args!("ok    {topic:8} {text}")),
            Err(text) => output::print(format_args!("FAIL  {topic:8} {text}")),
        };
    }
}

pub(crate) fn run(Args { vehicle, ping }: Args) -> ExitCode {
    let mut findings = Findings { sound: true };
    let own = Credentials::of_vehicle(&vehicle.keys);
    findings.add("keys", own.as_ref().map(|own| format!("{}, {}", own.identity().name, own.identity().uuid)));
    actix::System::new().block_on(async {
        let (mut mission, mut name, mut ahead_s) = (None, "", None);
        let clock = Clock::new(false);
        if let Ok(own) = &own {
            name = &own.identity().name;
            findings.add("memory", memory(&vehicle.state_of(own)));
            let briefed = call(own, &vehicle.ship).await;
            findings.add(
                "ship",
                briefed.as_ref().map(|it| format!("{} answers, with the mission {}", vehicle.ship, it.mission.name)),
            );
            ahead_s = briefed.as_ref().ok().map(|briefing| clock.now() - briefing.time);
            mission = briefed.ok().map(|briefing| briefing.mission);
        }
        let (fitting, pps) = (vehicle.modem.fitting(), vehicle.modem.pps);
        findings.add("clock", if pps { pulse_per_second() } else { Ok(time_of_day(ahead_s)) });
        if let Some(why) = mission.as_ref().and_then(|mission| ranging_fault(mission, fitting.is_some(), pps)) {
            findings.add("ranging", Err::<&str, _>(why));
        }
        match vehicle.vehicle.clone() {
            Some(device) => examine(device, mission.as_ref(), name, &clock, &mut findings).await,
            None => findings.add("vehicle", Err::<&str, _>("none is given. Add --vehicle")),
        }
        if let Some(fitting) = fitting {
            sound(fitting, mission.as_ref(), ping, &clock, &mut findings).await;
        }
    });
    output::verdict(findings.sound)
}

/// Checks that the state folder can be written, by trying the nearest folder on its path that exists. Creating it here
/// could leave a folder that the agent's own user cannot write to.
fn memory(folder: &Path) -> Result<String, String> {
    let existing = folder.ancestors().find(|it| it.exists()).unwrap_or(Path::new("."));
    match tempfile::tempfile_in(existing) {
        Ok(_) => Ok(format!("{} can be written", folder.display())),
        Err(error) => Err(format!("{} cannot be written: {error}. Choose another --state", folder.display())),
    }
}

async fn call(own: &Credentials, ship: &str) -> Result<Briefing, String> {
    let caller = Caller::new(own, ship, Air::default()).map_err(|problem: Problem| problem.to_string())?;
    let answer = timeout(PATIENCE, caller.ask(binary::encode(&FromVehicle::Hello(own.identity().clone())))).await;
    let silent =
        || format!("{ship} does not answer. See the radio, and that the coordinator has --listen 0.0.0.0:PORT");
    match binary::decode(&answer.map_err(|_| silent())?.map_err(|why| format!("{ship}: {why}"))?) {
        Ok(FromShip::Briefing(briefing)) => Ok(*briefing),
        _ => Err(format!("{ship} answers, but not with a briefing. Run the same release on both")),
    }
}

/// Without PPS the computer's clock need not be right, since the agent takes the ship's time by radio.
fn time_of_day(ahead_s: Option<f64>) -> String {
    match ahead_s.filter(|ahead_s| ahead_s.abs() >= 1.0) {
        Some(ahead_s) => {
            format!("{ahead_s:+.0} s from the ship's, which does no harm: the agent takes the ship's time")
        }
        None => "the agent takes the ship's time".to_owned(),
    }
}

/// Checks the clock against chrony's own bound on its error: offset plus root dispersion plus half the root delay.
fn pulse_per_second() -> Result<String, String> {
    let report = Command::new("chronyc").args(["-c", "tracking"]).output().map(|output| output.stdout);
    let report = String::from_utf8_lossy(&report.unwrap_or_default()).into_owned();
    let fields: Vec<&str> = report.trim().split(',').collect();
    let seconds = |index: usize| fields.get(index)?.parse().ok().map(f64::abs);
    let (Some(offset_s), Some(delay_s), Some(dispersion_s)) = (seconds(4), seconds(10), seconds(11)) else {
        return Err("chrony does not run here, so nothing is known to follow the PPS. Install chrony".to_owned());
    };
    let error_s = offset_s + dispersion_s + delay_s / 2.0;
    let (found, limit) = (format!("within {:.3} ms of {}", error_s * 1e3, fields[1]), PPS_ERROR_S * 1e3);
    match (fields.last() == Some(&"Not synchronised"), error_s <= PPS_ERROR_S) {
        (true, _) => Err("chrony has no source. See `chronyc sources`".to_owned()),
        (_, true) => Ok(found),
        _ => Err(format!("only {found}, and --pps promises {limit} ms. Mend the PPS, or range two-way")),
    }
}

async fn examine(device: Device, mission: Option<&Mission>, name: &str, clock: &Clock, findings: &mut Findings) {
    let (mut vehicle, demand) = (drivers::Fitted::new(device, DriverMemory::default()), Demand::idle(mission, name));
    actix::spawn(vehicle.line().keep_open());
    let (began, mut seen) = (Instant::now(), Sensors::default());
    let needs_depth = demand.dives();
    let is_whole = |seen: &Sensors| {
        seen.attitude.is_some()
            && seen.gps.is_some()
            && seen.battery_pct.is_some()
            && (seen.depth_m.is_some() || !needs_depth)
    };
    // Slow readings, and the autopilot's parameters, get a couple of seconds even when all else is there.
    let patience = |seen: &Sensors| match seen.waiting {
        Some(_) if !seen.leak => READY_PATIENCE,
        _ if is_whole(seen) => PATIENCE / 3,
        _ => PATIENCE,
    };
    while began.elapsed() < patience(&seen) {
        sleep(Duration::from_millis(200)).await;
        let new = vehicle.sense(clock.now());
        vehicle.drive(clock.now(), &demand);
        (seen.attitude, seen.depth_m) = (new.attitude.or(seen.attitude), new.depth_m.or(seen.depth_m));
        (seen.gps, seen.battery_pct) = (new.gps.or(seen.gps), new.battery_pct.or(seen.battery_pct));
        (seen.leak, seen.piloted, seen.waiting) = (seen.leak || new.leak, new.piloted, new.waiting);
    }
    let fault = vehicle.fault(clock.now(), &demand).or(seen.piloted.then(|| "a pilot has it".to_owned()));
    let fault = fault.or(seen.waiting.take().filter(|_| !seen.leak));
    findings.add("vehicle", fault.map_or(Ok(vehicle.describe().unwrap_or_default()), Err));
    if vehicle.describe().is_none() {
        return;
    }
    vehicle.findings().into_iter().for_each(|(topic, finding)| findings.add(topic, finding));
    let heading = seen.attitude.map(|[.., heading]| format!("heading {:.0}°", heading.to_degrees().rem_euclid(360.0)));
    findings.add("compass", heading.ok_or("no reading"));
    if needs_depth {
        let depth = seen.depth_m.ok_or("no reading".to_owned()).and_then(|depth_m| match depth_m.abs() < 0.3 {
            true => Ok(format!("{depth_m:.2} m")),
            false => Err(format!("{depth_m:.2} m on deck. See the pressure sensor")),
        });
        findings.add("depth", depth);
    }
    let gps = seen.gps.ok_or("no fix".to_owned()).and_then(|fix| {
        let far = mission.is_some_and(|mission| fix.place.chord_m(mission.site.origin) > MAX_DISTANCE_M);
        let place = format!("{:.5}, {:.5} to {:.1} m", fix.place.lat, fix.place.lon, fix.sd_m);
        if far { Err(format!("{place}, far from the mission's site")) } else { Ok(place) }
    });
    findings.add("gps", gps);
    let reserve_pct = mission.map_or(0.0, |mission| mission.safety.battery_reserve_pct);
    let battery = seen
        .battery_pct
        .ok_or("it does not report its charge. On ArduPilot, set BATT_CAPACITY".to_owned())
        .and_then(|charge| {
            if charge > reserve_pct {
                Ok(format!("{charge:.0}%"))
            } else {
                Err(format!("{charge:.0}%, within the reserve"))
            }
        });
    findings.add("battery", battery);
    findings.add("leak", if seen.leak { Err("water in the hull") } else { Ok("none reported") });
}

async fn sound(fitting: Fitting, mission: Option<&Mission>, ping: Option<u8>, clock: &Clock, findings: &mut Findings) {
    let (make, mut modem) = (fitting.modem.name(), modems::Fitted::new(fitting));
    actix::spawn(modem.line().keep_open());
    let began = Instant::now();
    let address = loop {
        sleep(modems::SERVICE_PERIOD).await;
        modem.service(clock.now());
        let patience =
            if modem.driver().is_some_and(|driver| driver.has_answered()) { MODEM_PATIENCE } else { PATIENCE };
        match modem.driver().and_then(|driver| driver.ready()) {
            None if began.elapsed() < patience => {}
            address => break address,
        }
    };
    let ready = format!("{make} at address {}", address.unwrap_or_default());
    findings.add("modem", modem.fault(mission).map_or(Ok(ready), Err));
    let Some((peer, driver)) = ping.filter(|_| address.is_some()).zip(modem.driver()) else { return };
    driver.ping(peer);
    let answer = async {
        loop {
            sleep(modems::SERVICE_PERIOD).await;
            for news in modem.service(clock.now()) {
                if let News::Pinged(travel_s) = news {
                    return travel_s;
                }
            }
        }
    };
    let speed_mps = mission.map_or(1500.0, |mission| mission.acoustic.sound.speed_at(0.0));
    let range = timeout(2 * PATIENCE, answer).await.ok().flatten().map(|travel_s| travel_s * speed_mps);
    findings.add("ping", range.map(|range_m| format!("{range_m:.1} m to address {peer}")).ok_or("no answer"));
}
