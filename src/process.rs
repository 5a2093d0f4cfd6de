//! What the long-running commands share: the actor system, diagnostics, and knowing when to stop.

use std::io::{self, BufRead, Read};

use shoal_protocol::problem::Problem;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc;
use tracing::level_filters::LevelFilter;

/// The default addresses of the coordinator and the ocean, both to listen on and to connect to.
pub(crate) const SHIP: &str = "127.0.0.1:4700";
pub(crate) const OCEAN: &str = "127.0.0.1:4701";
/// A little over the longest command, so that the coordinator is the one to refuse it.
const MAX_LINE_BYTES: u64 = (1 << 20) + 2;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// How much to say on standard error: off, error, warn, info, debug or trace
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    log_level: LevelFilter,
    /// Stop when standard input closes, as it does when a parent that holds it dies
    #[arg(long)]
    tethered: bool,
}

/// What can stop a process from outside: Ctrl-C, SIGTERM or, with `--tethered`, the end of standard input. SIGHUP is
/// not handled, so that `nohup` works.
pub(crate) struct Stop {
    signals: [tokio::signal::unix::Signal; 2],
    /// With `--tethered`, a channel that closes when standard input does.
    tether: Option<mpsc::Receiver<()>>,
}

impl Stop {
    pub(crate) fn new() -> Result<Self, Problem> {
        let [interrupt, terminate] = [SignalKind::interrupt(), SignalKind::terminate()]
            .map(|kind| signal(kind).map_err(|error| Problem::new("shoal", None, format!("cannot start: {error}."))));
        Ok(Self { signals: [interrupt?, terminate?], tether: None })
    }

    pub(crate) async fn asked(&mut self) {
        let [interrupt, terminate] = &mut self.signals;
        let cut = async {
            match &mut self.tether {
                Some(tether) => tether.recv().await,
                None => std::future::pending().await,
            }
        };
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            _ = cut => {}
        }
    }
}

impl Args {
    /// Runs `work` in an actix system. Each line of standard input goes to `lines`, if that is given.
    pub(crate) fn run<T>(
        &self,
        lines: Option<mpsc::Sender<String>>,
        work: impl AsyncFnOnce(&mut Stop) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let diagnostics = tracing_subscriber::fmt().with_max_level(self.log_level).with_target(false);
        diagnostics.with_writer(io::stderr).log_internal_errors(false).init();
        actix::System::new().block_on(async {
            let mut stop = Stop::new()?;
            if self.tethered || lines.is_some() {
                let (held, tether) = mpsc::channel(1);
                stop.tether = self.tethered.then_some(tether);
                std::thread::spawn(move || {
                    read_input(lines);
                    drop(held);
                });
            }
            work(&mut stop).await
        })
    }
}

fn read_input(lines: Option<mpsc::Sender<String>>) {
    let mut input = io::stdin().lock();
    loop {
        let mut line = Vec::new();
        if !matches!(input.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut line), Ok(1..)) {
            return;
        }
        if !line.ends_with(b"\n") && line.len() as u64 == MAX_LINE_BYTES {
            let _ = input.skip_until(b'\n');
        }
        if let Some(lines) = lines.as_ref().filter(|_| !line.trim_ascii().is_empty()) {
            let _ = lines.blocking_send(String::from_utf8_lossy(&line).into_owned());
        }
    }
}

/// A host name or an IP address, and a port.
pub(crate) fn parse_address(text: &str) -> Result<String, String> {
    match text.rsplit_once(':') {
        Some((host, port))
            if !host.is_empty() && !host.contains('/') && port.parse().is_ok_and(|port: u16| port > 0) =>
        {
            Ok(text.to_owned())
        }
        _ => Err(format!("give a host and a port, such as {SHIP}")),
    }
}

pub(crate) fn parse_speed(text: &str) -> Result<f64, String> {
    let speed = text.parse().ok().filter(|speed| (0.01..=1e6).contains(speed));
    speed.ok_or_else(|| "give a number from 0.01 to 1000000, where 1 is real time".to_owned())
}
