//! Supervises the demo's child processes. Each stops when its standard input closes (`--tethered`), so none outlives
//! the demo however that ends.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use shoal_protocol::problem::Problem;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, timeout_at};

use crate::output;

/// The delay before a process that died unexpectedly is restarted, as a service manager would restart it.
const REST: Duration = Duration::from_secs(1);
/// A process that dies unexpectedly more often than this is not restarted again.
const MAX_DEATHS: u32 = 20;
/// How long processes get to close their logs and exit.
const GRACE: Duration = Duration::from_secs(10);

/// A line of a process's standard output.
pub(super) struct Report {
    pub(super) name: String,
    pub(super) line: String,
}

struct Supervised {
    words: Vec<OsString>,
    child: Option<Child>,
    deaths_left: u32,
}

/// A process's name and id, and a line of its output, or `None` at the end of the output.
type Post = (String, Option<u32>, Option<String>);

pub(super) struct Supervisor {
    program: PathBuf,
    processes: BTreeMap<String, Supervised>,
    sender: mpsc::Sender<Post>,
    post: mpsc::Receiver<Post>,
}

impl Supervisor {
    pub(super) fn new() -> Result<Self, Problem> {
        let program = std::env::current_exe().map_err(|error| unstartable("shoal", &error))?;
        let (sender, post) = mpsc::channel(64);
        Ok(Self { program, processes: BTreeMap::new(), sender, post })
    }

    /// Sets the subcommand and arguments for a process's next start. Returns whether the name is new.
    pub(super) fn register(&mut self, name: &str, words: Vec<OsString>) -> bool {
        let is_new = !self.processes.contains_key(name);
        let supervised = Supervised { words: Vec::new(), child: None, deaths_left: MAX_DEATHS };
        self.processes.entry(name.to_owned()).or_insert(supervised).words = words;
        is_new
    }

    pub(super) fn never_restart(&mut self, name: &str) {
        self.processes.entry(name.to_owned()).and_modify(|supervised| supervised.deaths_left = 0);
    }

    pub(super) fn start(&mut self, name: &str) -> Result<(), Problem> {
        let Some(supervised) = self.processes.get_mut(name).filter(|supervised| supervised.child.is_none()) else {
            return Ok(());
        };
        let mut command = Command::new(&self.program);
        command
            .args(supervised.words.first())
            .args(["--tethered", "--log-level", "error"])
            .args(supervised.words.iter().skip(1));
        // In its own process group it does not get Ctrl-C, so the demo decides when each process stops.
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).process_group(0).kill_on_drop(true);
        let child = supervised.child.insert(command.spawn().map_err(|error| unstartable(name, &error))?);
        let (name, id, output, post) = (name.to_owned(), child.id(), child.stdout.take(), self.sender.clone());
        actix::spawn(async move {
            let mut lines = BufReader::new(output?).lines();
            while let Ok(Some(line)) = lines.next_line().await {
                post.send((name.clone(), id, Some(line))).await.ok()?;
            }
            post.send((name, id, None)).await.ok()
        });
        Ok(())
    }

    /// Kills a process with SIGKILL.
    pub(super) async fn kill(&mut self, name: &str) {
        if let Some(mut child) = self.processes.get_mut(name).and_then(|supervised| supervised.child.take()) {
            let _ = child.kill().await;
        }
    }

    /// Asks a process to stop, and waits until it has.
    pub(super) async fn stop(&mut self, name: &str) {
        if let Some(mut child) = self.processes.get_mut(name).and_then(|supervised| supervised.child.take()) {
            // `wait` first closes the child's standard input, which asks it to stop.
            let _ = timeout_at(Instant::now() + GRACE, child.wait()).await;
        }
    }

    /// Closes a process's standard input, which asks it to stop, and does not wait for it.
    pub(super) fn release(&mut self, name: &str) {
        if let Some(child) = self.processes.get_mut(name).and_then(|supervised| supervised.child.as_mut()) {
            child.stdin = None;
        }
    }

    /// Waits for the next line of output from any process, and meanwhile restarts any that dies unexpectedly. Fails if
    /// one exits for bad input or has no restarts left.
    pub(super) async fn next(&mut self) -> Result<Report, Problem> {
        loop {
            let Some((name, id, line)) = self.post.recv().await else { continue };
            if let Some(line) = line {
                return Ok(Report { name, line });
            }
            let Some(supervised) = self.processes.get_mut(&name) else { continue };
            let Some(mut child) = supervised.child.take_if(|child| child.id() == id) else { continue };
            let status = child.wait().await.map_err(|error| unstartable(&name, &error))?;
            if supervised.deaths_left == 0 || status.code() == Some(crate::BAD_INPUT.into()) {
                return Err(Problem::new(
                    name,
                    None,
                    format!("its process has ended ({status}), and with it the demo."),
                ));
            }
            if !status.success() {
                supervised.deaths_left -= 1;
                output::note(format_args!("The process of {name} has died ({status}), and is restarted."));
                sleep(REST).await;
                self.start(&name)?;
            }
        }
    }

    pub(super) async fn stop_all(&mut self) {
        let mut children: Vec<Child> =
            self.processes.values_mut().filter_map(|supervised| supervised.child.take()).collect();
        children.iter_mut().for_each(|child| child.stdin = None);
        self.post.close();
        let deadline = Instant::now() + GRACE;
        for mut child in children {
            if timeout_at(deadline, child.wait()).await.is_err() {
                let _ = child.kill().await;
            }
        }
    }
}

fn unstartable(name: &str, error: &std::io::Error) -> Problem {
    Problem::new(name, None, format!("its process cannot be run: {error}."))
}
