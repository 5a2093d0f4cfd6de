//! One `ardurover` or `ardusub` process, and the two sockets that it is reached by. Both are on loopback.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr as UnixAddr, UnixDatagram};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};
use shoal_io::port::Wire;

/// A shell wrapper that kills the program when the wrapper's standard input closes. Otherwise an orphaned SITL would
/// wait for physics for ever.
const TETHER: &str = r#"exec 3<&0; (read -r _ <&3; kill -9 $$) > /dev/null 2>&1 & exec "$@" < /dev/null"#;
/// These serial ports are disabled: by default all but the first and the GPS's listen on TCP, on every address.
const UNUSED_PORTS: [&str; 6] = ["--serial1", "--serial2", "--serial5", "--serial6", "--serial7", "--serial8"];
/// A servo packet holds one of these magic numbers (for 16 or 32 channels), a frame rate, a frame count, and then the
/// pulse widths.
const SERVO_MAGIC: [u16; 2] = [18_458, 29_569];
const SERVO_HEADER_BYTES: usize = 8;
const POLL: Duration = Duration::from_millis(200);
const PATIENCE: Duration = Duration::from_secs(30);
const OUTPUT: &str = "output.txt";

pub(super) struct Process {
    child: Child,
    physics: UdpSocket,
    /// Where its last servo packet came from, and that packet's frame count.
    peer: Option<(SocketAddr, u32)>,
    pub(super) mavlink: Wire,
    folder: tempfile::TempDir,
}

/// Pins this thread to one CPU core, and SITL inherits that. The simulator and SITL alternate hundreds of times a
/// second and never run at once, and waking each other on one core is up to five times as fast as across two.
fn share_a_core() {
    /// An abstract socket name serves as a lock on the core, released when the process ends, so that two rehearsals
    /// take different cores.
    static CLAIM: OnceLock<Option<UnixDatagram>> = OnceLock::new();
    let claim = |core: usize| {
        let lock =
            UnixDatagram::bind_addr(&UnixAddr::from_abstract_name(format!("shoal-sitl-core-{core}")).ok()?).ok()?;
        let mut alone = CpuSet::new();
        alone.set(core);
        sched_setaffinity(None, &alone).ok().map(|()| lock)
    };
    CLAIM.get_or_init(|| {
        let allowed = sched_getaffinity(None).ok()?;
        (0..CpuSet::MAX_CPU).filter(|&core| allowed.is_set(core)).find_map(claim)
    });
}

impl Process {
    /// `home` is `latitude,longitude,altitude,heading`, and `parameters` the text of a defaults file.
    pub(super) fn start(program: &Path, home: &str, parameters: &str) -> io::Result<Self> {
        share_a_core();
        let folder = tempfile::Builder::new().prefix("shoal-sitl-").tempdir()?;
        fs::write(folder.path().join("defaults.parm"), parameters)?;
        let [physics, mavlink] = [(); 2].map(|()| UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)));
        let (physics, mavlink, output) = (physics?, mavlink?, File::create(folder.path().join(OUTPUT))?);
        physics.set_read_timeout(Some(POLL))?;
        let mut command = Command::new("sh");
        command.args(["-c", TETHER, "sh"]).arg(program).current_dir(folder.path());
        command.args(["--model", "JSON:127.0.0.1", "--home", home, "--defaults", "defaults.parm"]);
        command.args(["--sim-port-out", &physics.local_addr()?.port().to_string(), "--rc-in-port", "0"]);
        command.args(["--serial0", &format!("udpclient:{}", mavlink.local_addr()?)]);
        command.args(UNUSED_PORTS.iter().flat_map(|port| [*port, "none"]));
        let child = command.stdin(Stdio::piped()).stdout(output.try_clone()?).stderr(output).spawn()?;
        Ok(Self { child, physics, peer: None, mavlink: Wire::udp(mavlink, None)?, folder })
    }

    /// Answers SITL's last servo packet with the hull's state, and waits for the next packet's pulse widths.
    pub(super) fn exchange(&mut self, state: &str) -> Result<Vec<u16>, String> {
        if self.peer.is_none() {
            self.next_servos()?;
        }
        if let Some((peer, _)) = self.peer {
            self.physics.send_to(state.as_bytes(), peer).map_err(|error| error.to_string())?;
        }
        self.next_servos()
    }

    fn next_servos(&mut self) -> Result<Vec<u16>, String> {
        let (began, mut packet) = (Instant::now(), [0; 128]);
        loop {
            match self.physics.recv_from(&mut packet) {
                Ok((length @ SERVO_HEADER_BYTES.., from))
                    if SERVO_MAGIC.contains(&u16::from_le_bytes([packet[0], packet[1]])) =>
                {
                    // SITL repeats a packet that has gone unanswered for a second, so repeats are skipped.
                    let frame = u32::from_le_bytes([packet[4], packet[5], packet[6], packet[7]]);
                    if self.peer.replace((from, frame)) != Some((from, frame)) {
                        let (pulses, _) = packet[SERVO_HEADER_BYTES..length].as_chunks();
                        return Ok(pulses.iter().copied().map(u16::from_le_bytes).collect());
                    }
                }
                Ok(_) => {}
                Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
                    if let Ok(Some(status)) = self.child.try_wait() {
                        return Err(self.with_last_words(&format!("it has ended ({status})")));
                    }
                }
                Err(error) => return Err(error.to_string()),
            }
            if began.elapsed() > PATIENCE {
                return Err(
                    self.with_last_words("it does not ask for physics, as a SITL build with the JSON model would")
                );
            }
        }
    }

    fn with_last_words(&self, what: &str) -> String {
        let output = fs::read(self.folder.path().join(OUTPUT)).unwrap_or_default();
        let last: Option<String> =
            String::from_utf8_lossy(&output).trim().lines().last().map(|line| line.chars().take(200).collect());
        last.map_or(what.to_owned(), |line| format!("{what}. It last said: {line}"))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // `wait` first closes the child's standard input, which makes the `TETHER` wrapper kill it.
        let _ = self.child.wait();
    }
}
