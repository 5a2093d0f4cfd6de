//! Which devices a demo's processes reach through their real drivers, and where the ocean presents them.

use std::path::Path;

use shoal_io::keys::COORDINATOR;
use shoal_protocol::mission::Mission;
use shoal_protocol::modem::Modem;
use shoal_protocol::problem::Problem;

use super::ANY_PORT;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Through {
    /// The mission's modem, on the link that is usual for it
    Modem,
    Mavlink,
    Json,
    Nmea,
    Gpsd,
}

/// Finds what would stop a rehearsal on SITL, before anything has been started or replaced.
pub(super) fn check_sitl(folder: &Path, through: &[Through], mission: &Mission) -> Result<(), Problem> {
    if through.contains(&Through::Json) {
        return Err(Problem::new("--through", None, "with --sitl every vehicle is driven by mavlink. Leave out json."));
    }
    let mut programs = mission.models.iter().map(|model| if model.max_depth_m > 0.0 { "ardusub" } else { "ardurover" });
    programs.find(|name| !folder.join(name).is_file()).map_or(Ok(()), |name| {
        let text =
            format!("it holds no {name}. Give --sitl the folder of ArduPilot's SITL programs, such as build/sitl/bin.");
        Err(Problem::new(folder.display(), None, text))
    })
}

/// The ocean's `--device` values. Pseudo-terminals are linked from `scratch`.
pub(super) fn devices(through: &[Through], mission: &Mission, scratch: &Path) -> Vec<String> {
    let (tcp, modem) = (format!("tcp://{ANY_PORT}"), mission.acoustic.modem);
    let device = |name: &str, kind: &Through| {
        let serial = |what: &str| scratch.join(format!("{name}.{what}")).display().to_string();
        let (protocol, port) = match (kind, name == COORDINATOR) {
            (Through::Modem, _) if modem == Modem::Evologics => (modem.name(), tcp.clone()),
            (Through::Modem, _) => (modem.name(), serial("modem")),
            (Through::Mavlink, false) => ("mavlink", format!("udp://{ANY_PORT}")),
            (Through::Json, false) => ("json", tcp.clone()),
            (Through::Nmea, true) => ("nmea", serial("gps")),
            (Through::Gpsd, true) => ("gpsd", tcp.clone()),
            _ => return None,
        };
        Some(format!("{name}={protocol}:{port}"))
    };
    let names = mission.ids().map(|id| mission.name_of(id)).chain([COORDINATOR]);
    names.flat_map(|name| through.iter().filter_map(move |kind| device(name, kind))).collect()
}
