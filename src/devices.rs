//! The flags that say where a station's devices are.

use shoal_io::modems::Fitting;
use shoal_io::port::{Device, Protocol, Purpose};

#[derive(clap::Args)]
pub(crate) struct ModemArgs {
    /// The acoustic modem, such as evologics:tcp://192.168.0.212:9200, nanomodem:/dev/ttyUSB0 or
    /// micromodem:/dev/ttyS1@19200
    #[arg(long, value_name = "PROTOCOL:PORT", value_parser = serving(Purpose::Modem))]
    modem: Option<Device>,
    /// Subtracted from each time of arrival, to correct ranges that read too long (1 ms is 1.5 m)
    #[arg(long, value_name = "MS", default_value = "0", allow_negative_numbers = true, value_parser = within(500.0))]
    modem_delay_ms: f64,
    /// GPS disciplines this computer's clock by its pulse per second, as one-way ranging needs
    #[arg(long)]
    pub(crate) pps: bool,
}

impl ModemArgs {
    pub(crate) fn fitting(&self) -> Option<Fitting> {
        let Device { protocol: Protocol::Modem(modem), port } = self.modem.clone()? else { return None };
        Some(Fitting { modem, port, delay_s: self.modem_delay_ms / 1000.0 })
    }
}

pub(crate) fn serving(purpose: Purpose) -> impl Fn(&str) -> Result<Device, String> + Clone {
    move |text| Device::parse(text, Some(purpose))
}

fn within(most: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        text.parse()
            .ok()
            .filter(|number: &f64| number.abs() <= most)
            .ok_or(format!("give a number from -{most} to {most}"))
    }
}

pub(crate) fn parse_station(text: &str) -> Result<[f64; 2], String> {
    let (forward, starboard) = text.split_once(',').ok_or("give metres forward and to starboard, such as -12,3")?;
    Ok([within(500.0)(forward)?, within(500.0)(starboard)?])
}

/// `NAME=PROTOCOL:PORT`
pub(crate) fn parse_presented(text: &str) -> Result<(String, Device), String> {
    let (name, device) =
        text.split_once('=').ok_or("give NAME=PROTOCOL:PORT, such as x1=mavlink:udp://127.0.0.1:14550")?;
    Ok((name.to_owned(), Device::parse(device, None)?))
}

/// The flag by which a process is given this device.
pub(crate) fn flag_for(device: &Device) -> &'static str {
    match device.protocol.purpose() {
        Purpose::Modem => "--modem",
        Purpose::Vehicle => "--vehicle",
        Purpose::Position => "--position",
    }
}
