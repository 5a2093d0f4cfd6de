//! A port that is kept open: a supervised actor opens it, and opens it again whenever it breaks.
//!
//! Its user reads and writes directly, without blocking and with no queue in between. So a write happens at the moment
//! of the call, and in a rehearsal a tick's bytes have all been exchanged when the tick is done.

use std::cell::RefCell;
use std::convert::Infallible;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::net::UdpSocket;
use std::os::fd::OwnedFd;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::time::Duration;

use shoal_protocol::time::Time;
use tokio::net::{TcpStream, lookup_host};
use tokio::sync::Notify;

use super::{Port, Wire};
use crate::driver::{Driver, DriverRun, Inlet, Orders};

const OPENING: Duration = Duration::from_secs(3);
const REST: Duration = Duration::from_millis(250);
/// A network line is broken after this long without data, since a pulled cable closes no socket. Every device sends far
/// more often.
const SILENT_S: f64 = 15.0;
const PANICKED: &str = "its driver has panicked";

struct State {
    /// The open port, or why it is not open.
    wire: Result<Wire, String>,
    /// When data last came. `None` until the first read since the port was opened.
    heard: Option<Time>,
    panicked: bool,
}

#[derive(Clone)]
pub struct Line {
    port: Port,
    state: Rc<RefCell<State>>,
    broken: Rc<Notify>,
}

impl Line {
    pub fn new(port: Port) -> Self {
        let state = State { wire: Err("it is being opened".to_owned()), heard: None, panicked: false };
        Self { port, state: Rc::new(RefCell::new(state)), broken: Rc::default() }
    }

    pub fn port(&self) -> &Port {
        &self.port
    }

    pub fn fault(&self) -> Option<String> {
        self.state.borrow().wire.as_ref().err().cloned()
    }

    /// Whether the port has been opened since the last read, and the bytes received. `None` while it is closed.
    pub fn read(&self, now: Time) -> Option<(bool, Vec<u8>)> {
        let bytes = self.using(Wire::read)?;
        let heard = self.state.borrow().heard;
        let fresh = heard.is_none();
        if fresh || !bytes.is_empty() {
            self.state.borrow_mut().heard = Some(now);
        } else if heard.is_some_and(|heard| now - heard > SILENT_S) && self.port.baud().is_none() {
            return self.using(|_| Err(io::Error::other("it is silent")));
        }
        Some((fresh, bytes))
    }

    /// The bytes are dropped while the port is closed.
    pub fn write(&self, bytes: &[u8]) {
        self.using(|wire| wire.write(bytes));
    }

    /// Runs the device's driver. If that panics, the line is broken and its actor fails, which the operator is told of.
    /// The caller then starts the driver afresh.
    pub fn guard<T>(&self, drive: impl FnOnce() -> T) -> Option<T> {
        let outcome = catch_unwind(AssertUnwindSafe(drive)).ok();
        if outcome.is_none() {
            self.state.borrow_mut().panicked = true;
            self.using::<()>(|_| Err(io::Error::other(PANICKED)));
        }
        outcome
    }

    fn using<T>(&self, act: impl FnOnce(&mut Wire) -> io::Result<T>) -> Option<T> {
        let wire = &mut self.state.borrow_mut().wire;
        let outcome = act(wire.as_mut().ok()?);
        if let Err(error) = &outcome {
            *wire = Err(format!("the line has broken: {error}"));
            self.broken.notify_one();
        }
        outcome.ok()
    }

    /// Returns only if the driver has panicked.
    pub async fn keep_open(self) -> Result<(), String> {
        loop {
            let opened = tokio::time::timeout(OPENING, open(&self.port)).await.unwrap_or_else(|late| Err(late.into()));
            let is_open = opened.is_ok();
            self.state.replace(State { wire: opened.map_err(|error| explain(&error)), heard: None, panicked: false });
            if is_open {
                self.broken.notified().await;
            }
            if self.state.borrow().panicked {
                return Err(PANICKED.to_owned());
            }
            tokio::time::sleep(REST).await;
        }
    }
}

impl<News: Send + 'static> Driver<Infallible, News> for Line {
    fn name(&self) -> String {
        format!("the line to {}", self.port)
    }

    fn run(&self, _: Orders<Infallible>, _: Inlet<News>) -> DriverRun {
        Box::pin(self.clone().keep_open())
    }
}

fn explain(error: &io::Error) -> String {
    let advice = match error.kind() {
        ErrorKind::PermissionDenied => "Add this user to the port's group, usually dialout",
        ErrorKind::AddrInUse | ErrorKind::ResourceBusy => "Stop the program that has it, which may be an agent",
        _ => "See its power, cable and address",
    };
    format!("it cannot be opened: {error}. {advice}")
}

async fn open(port: &Port) -> io::Result<Wire> {
    let resolve = async |address| lookup_host(address).await?.next().ok_or(io::Error::from(ErrorKind::NotFound));
    match port {
        Port::Tcp(address) => Wire::tcp(TcpStream::connect(address).await?.into_std()?),
        Port::UdpListen(address) => Wire::udp(UdpSocket::bind(resolve(address).await?)?, None),
        Port::Udp(address) => {
            let peer = resolve(address).await?;
            Wire::udp(UdpSocket::bind(super::local_end(peer))?, Some(peer))
        }
        Port::Serial { path, baud } => {
            // Locked before it is configured, so that a second user cannot disturb the first.
            let serial = serial2::SerialPort::open(path, serial2::KeepSettings)?;
            let terminal = File::from(OwnedFd::from(serial.try_clone()?));
            terminal.try_lock().map_err(|_| io::Error::from(ErrorKind::ResourceBusy))?;
            let mut settings = serial.get_configuration()?;
            settings.set_raw();
            settings.set_baud_rate(*baud)?;
            serial.set_configuration(&settings)?;
            serial.discard_buffers()?;
            // A Micromodem garbles its data with RTS high. Not every port has the line.
            let _ = serial.set_rts(false);
            Ok(Wire::serial(terminal))
        }
    }
}

#[cfg(test)]
mod tests {
    use actix::{Actor, Context, Handler};
    use tokio::io::AsyncWriteExt;
    use tokio::net::TcpListener;
    use tokio::sync::mpsc;

    use super::*;
    use crate::driver::{Fault, Mail, supervise};

    struct Core(mpsc::UnboundedSender<Fault>);

    impl Actor for Core {
        type Context = Context<Self>;
    }

    impl Handler<Mail<Fault>> for Core {
        type Result = ();

        fn handle(&mut self, Mail(fault): Mail<Fault>, _: &mut Context<Self>) {
            self.0.send(fault).unwrap();
        }
    }

    /// Acts as the device until the line has received its byte. The line must report that it is newly opened.
    async fn meet(device: &TcpListener, line: &Line) -> TcpStream {
        let (mut stream, mut fresh) = (device.accept().await.unwrap().0, false);
        stream.write_all(b"!").await.unwrap();
        loop {
            let (opened, bytes) = line.read(Time(0.0)).unwrap_or_default();
            fresh |= opened;
            if bytes == b"!" {
                assert!(fresh);
                return stream;
            }
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    }

    #[test]
    fn a_line_comes_back_after_a_pulled_cable_and_after_its_drivers_panic_which_is_reported() {
        actix::System::new().block_on(async {
            let device = TcpListener::bind("127.0.0.1:0").await.unwrap();
            let (line, (told, mut faults)) =
                (Line::new(Port::Tcp(device.local_addr().unwrap().to_string())), mpsc::unbounded_channel());
            let _kept = supervise(Box::new(line.clone()), Inlet::<Fault>::new(Core(told).start().recipient()));

            let _pulled = meet(&device, &line).await;
            assert_eq!((line.read(Time(16.0)), line.fault()), (None, Some("the line has broken: it is silent".into())));
            let _second = meet(&device, &line).await;
            assert_eq!(line.guard(|| panic!("a bug in the driver")), None::<()>);
            assert!(faults.recv().await.unwrap().0.ends_with("has failed, and is restarted: its driver has panicked"));
            meet(&device, &line).await;
        });
    }
}
