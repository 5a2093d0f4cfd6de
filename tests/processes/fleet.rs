//! A folder with a mission and its keys, and processes that run in it.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use serde_json::Value;
use shoal_files::log::{self, Reader, Topic};

/// Only keeps a broken test from hanging.
const GIVE_UP: Duration = Duration::from_secs(240);
const SHOAL: &str = env!("CARGO_BIN_EXE_shoal");

pub(crate) struct Fleet(tempfile::TempDir);

/// Killed when dropped.
pub(crate) struct Process {
    child: Child,
    lines: mpsc::Receiver<String>,
    /// Both of its outputs, so far, and how many of the lines a wait has passed.
    said: Vec<String>,
    passed: usize,
}

impl Fleet {
    pub(crate) fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn new() -> Self {
        let fleet = Self::empty();
        fs::write(fleet.path("puddle.toml"), include_str!("puddle.toml")).unwrap();
        fleet.run("keys new puddle.toml", 0);
        fleet
    }

    pub(crate) fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    pub(crate) fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    pub(crate) fn start(&self, words: &str) -> Process {
        self.start_after("", words)
    }

    /// `shell` sets the scene for the process.
    pub(crate) fn start_after(&self, shell: &str, words: &str) -> Process {
        let mut command = Command::new("sh");
        command.args(["-c", &format!("{shell}\nexec \"$@\""), "sh", SHOAL]).args(words.split(' '));
        command.current_dir(self.0.path()).env("TMPDIR", self.0.path());
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (sender, lines) = mpsc::channel();
        let outputs: [Box<dyn Read + Send>; 2] =
            [Box::new(child.stdout.take().unwrap()), Box::new(child.stderr.take().unwrap())];
        for output in outputs {
            let sender = sender.clone();
            std::thread::spawn(move || {
                BufReader::new(output).lines().try_for_each(|line| sender.send(line.ok()?).ok())
            });
        }
        Process { child, lines, said: Vec::new(), passed: 0 }
    }

    /// Returns all that it said.
    pub(crate) fn run(&self, words: &str, status: i32) -> String {
        self.start(words).ends_with(status)
    }

    /// Returns it and its address.
    pub(crate) fn coordinator(&self, more: &str) -> (Process, String) {
        let mut process = self.start(
            format!("coordinator puddle.toml --listen 127.0.0.1:0 --console 127.0.0.1:0 --tethered --stdin {more}")
                .trim(),
        );
        let address = process.last_word_of("Listening");
        (process, address)
    }

    pub(crate) fn agent(&self, keys: &str, ship: &str, more: &str) -> Process {
        self.start(format!("agent --tethered --keys {keys} --ship {ship} {more}").trim())
    }

    /// One topic's messages, across restarts.
    pub(crate) fn logged(&self, log: &str, topic: Topic) -> Vec<Value> {
        let entries = log::parts(&self.path(log)).into_iter().flat_map(|part| Reader::open(&part).unwrap());
        entries.map(Result::unwrap).filter(|entry| entry.topic == topic).map(|entry| entry.parse().unwrap()).collect()
    }
}

impl Process {
    /// The next line that holds `text`.
    pub(crate) fn wait_for(&mut self, text: &str) -> String {
        let found = self.find(self.passed, text);
        self.passed = found + 1;
        self.said[found].clone()
    }

    /// Any line that holds `text`, however long ago it was said.
    pub(crate) fn says(&mut self, text: &str) -> String {
        let found = self.find(0, text);
        self.said[found].clone()
    }

    fn find(&mut self, from: usize, text: &str) -> usize {
        let deadline = Instant::now() + GIVE_UP;
        loop {
            if let Some(found) = self.said[from..].iter().position(|line| line.contains(text)) {
                return from + found;
            }
            assert!(self.listen(deadline), "it ended without saying {text:?}:\n{}", self.said.join("\n"));
        }
    }

    /// False once no process holds its outputs open.
    fn listen(&mut self, deadline: Instant) -> bool {
        match self.lines.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
            Err(RecvTimeoutError::Timeout) => panic!("it got no further than:\n{}", self.said.join("\n")),
            line => line.map(|line| self.said.push(line)).is_ok(),
        }
    }

    pub(crate) fn last_word_of(&mut self, text: &str) -> String {
        self.says(text).rsplit(' ').next().unwrap().to_owned()
    }

    pub(crate) fn type_in(&mut self, line: &str) {
        writeln!(self.child.stdin.as_ref().unwrap(), "{line}").unwrap();
    }

    pub(crate) fn answer(&mut self) -> Value {
        serde_json::from_str(&self.wait_for("{\"")).unwrap()
    }

    pub(crate) fn command(&mut self, json: &str) -> Value {
        self.type_in(json);
        self.answer()
    }

    pub(crate) fn signal(&self, name: &str) {
        assert!(
            Command::new("sh").args(["-c", &format!("kill -{name} {}", self.child.id())]).status().unwrap().success()
        );
    }

    /// Returns all that it said, once it and every child of its own have gone.
    pub(crate) fn remains(&mut self) -> String {
        let deadline = Instant::now() + GIVE_UP;
        while self.listen(deadline) {}
        self.said.join("\n")
    }

    pub(crate) fn ends_with(mut self, status: i32) -> String {
        let said = self.remains();
        assert_eq!(self.child.wait().unwrap().code(), Some(status), "{said}");
        said
    }

    pub(crate) fn stop(self) -> String {
        self.signal("TERM");
        self.ends_with(0)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[track_caller]
pub(crate) fn assert_says(said: &str, text: &str) {
    assert!(said.contains(text), "{text:?} is not in:\n{said}");
}
