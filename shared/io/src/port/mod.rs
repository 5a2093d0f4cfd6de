//! Where a device is, and the line to it: TCP, UDP or a serial port.

mod line;
pub mod text;
mod wire;

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;
use std::str::FromStr;

pub use line::Line;
pub use wire::Wire;

use shoal_protocol::modem::Modem;
use shoal_protocol::time::Time;

/// A fault that passes sooner than this, as at start-up, is not worth the operator's attention.
const STANDING_S: f64 = 5.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    Modem(Modem),
    Mavlink,
    Json,
    Nmea,
    Gpsd,
}

/// Each protocol's name, and its usual baud rate.
const PROTOCOLS: [(Protocol, &str, u32); 7] = [
    (Protocol::Modem(Modem::Evologics), "evologics", 19_200),
    (Protocol::Modem(Modem::Nanomodem), "nanomodem", 9600),
    (Protocol::Modem(Modem::Micromodem), "micromodem", 19_200),
    (Protocol::Mavlink, "mavlink", 115_200),
    (Protocol::Json, "json", 115_200),
    (Protocol::Nmea, "nmea", 4800),
    (Protocol::Gpsd, "gpsd", 4800),
];

/// What a device is for. A station has one of each at most.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Modem,
    Vehicle,
    Position,
}

impl Protocol {
    pub fn purpose(self) -> Purpose {
        match self {
            Self::Modem(_) => Purpose::Modem,
            Self::Mavlink | Self::Json => Purpose::Vehicle,
            Self::Nmea | Self::Gpsd => Purpose::Position,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Port {
    /// The device listens at this host and port.
    Tcp(String),
    Udp(String),
    /// The device sends to this address of ours, and is answered where it sent from.
    UdpListen(String),
    Serial {
        path: PathBuf,
        baud: u32,
    },
}

impl Port {
    pub fn baud(&self) -> Option<u32> {
        match self {
            Self::Serial { baud, .. } => Some(*baud),
            _ => None,
        }
    }
}

/// `PROTOCOL:PORT`, as a user writes it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Device {
    pub protocol: Protocol,
    pub port: Port,
}

impl Device {
    /// Reads one of the protocols that serve `purpose`, or any.
    pub fn parse(text: &str, purpose: Option<Purpose>) -> Result<Self, String> {
        let known =
            PROTOCOLS.iter().filter(|(protocol, ..)| purpose.is_none_or(|purpose| protocol.purpose() == purpose));
        let (name, port) = text.split_once(':').unwrap_or((text, ""));
        let Some(&(protocol, _, baud)) = known.clone().find(|(_, known, _)| *known == name) else {
            let names: Vec<&str> = known.map(|(_, name, _)| *name).collect();
            return Err(format!("begin with a protocol and a colon, out of: {}", names.join(", ")));
        };
        let usage = || {
            format!("after `{name}:` give tcp://HOST:PORT, udp://HOST:PORT, udp-listen://ADDR:PORT or /dev/PORT[@BAUD]")
        };
        let is_address = |text: &str| {
            text.rsplit_once(':').is_some_and(|(host, port)| !host.is_empty() && u16::from_str(port).is_ok())
        };
        let port = match port.split_once("://") {
            Some(("tcp", address)) if is_address(address) => Port::Tcp(address.to_owned()),
            Some(("udp", address)) if is_address(address) => Port::Udp(address.to_owned()),
            Some(("udp-listen", address)) if is_address(address) => Port::UdpListen(address.to_owned()),
            None if port.contains('/') => match port.rsplit_once('@').filter(|(_, baud)| !baud.contains('/')) {
                Some((path, baud)) => {
                    let baud = baud.parse().ok().filter(|baud| (300..=4_000_000).contains(baud));
                    Port::Serial { path: path.into(), baud: baud.ok_or("give a baud rate from 300 to 4000000")? }
                }
                None => Port::Serial { path: port.into(), baud },
            },
            _ => return Err(usage()),
        };
        Ok(Self { protocol, port })
    }
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp(address) => write!(f, "tcp://{address}"),
            Self::Udp(address) => write!(f, "udp://{address}"),
            Self::UdpListen(address) => write!(f, "udp-listen://{address}"),
            Self::Serial { path, baud } => write!(f, "{}@{baud}", path.display()),
        }
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = PROTOCOLS.iter().find(|(protocol, ..)| *protocol == self.protocol).map_or("", |(_, name, _)| name);
        write!(f, "{name}:{}", self.port)
    }
}

/// Produces a message for the operator when a device's lasting fault begins, changes and ends.
#[derive(Debug, Default)]
pub struct FaultWatch {
    /// Since when the fault has differed from the one last reported.
    differs: Option<Time>,
    told: Option<String>,
}

impl FaultWatch {
    pub fn review(&mut self, now: Time, fault: Option<&str>) -> Option<String> {
        if fault == self.told.as_deref() {
            self.differs = None;
        } else if (now - *self.differs.get_or_insert(now)).abs() >= STANDING_S {
            (self.differs, self.told) = (None, fault.map(str::to_owned));
            return Some(fault.unwrap_or("its devices work again").to_owned());
        }
        None
    }
}

/// What to bind a socket to that will send to `peer`: any port, on loopback alone if that is where the peer is.
pub fn local_end(peer: SocketAddr) -> SocketAddr {
    let any: IpAddr = if peer.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
    SocketAddr::new(if peer.ip().is_loopback() { peer.ip() } else { any }, 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_device_is_read_with_its_makers_baud_rate_or_refused_with_the_choices() {
        let read = |text| Device::parse(text, Some(Purpose::Modem)).map(|device| device.to_string());
        assert_eq!(read("nanomodem:/dev/by-path/usb-0:1.2").unwrap(), "nanomodem:/dev/by-path/usb-0:1.2@9600");
        assert_eq!(read("evologics:tcp://[::1]:9200").unwrap(), "evologics:tcp://[::1]:9200");
        assert!(read("mavlink:/dev/ttyS0").unwrap_err().ends_with("evologics, nanomodem, micromodem"));
        for bad in ["evologics", "evologics:tcp://host", "evologics:http://host:80", "evologics:/dev/ttyS0@0"] {
            assert!(read(bad).unwrap_err().contains("give"), "{bad}");
        }
    }

    #[test]
    fn a_fault_is_told_once_when_it_has_stood_and_once_when_it_is_over() {
        let mut watch = FaultWatch::default();
        let fault = |second| (second < 2 || (10..30).contains(&second)).then_some("unplugged");
        let told = (0..60).filter_map(|second| Some((second, watch.review(Time(second.into()), fault(second))?)));
        assert_eq!(told.collect::<Vec<_>>(), [(15, "unplugged".to_owned()), (35, "its devices work again".to_owned())]);
    }
}
