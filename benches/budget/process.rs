//! Runs `shoal`, and reads what the kernel says that it used.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

use crate::Outcome;

pub(crate) struct Used {
    pub(crate) wall_s: f64,
    /// User and system.
    pub(crate) cpu_s: f64,
    pub(crate) peak_mb: f64,
}

/// Its results go to `run/` in the folder.
pub(crate) fn shoal(folder: &Path, words: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_shoal"));
    command.current_dir(folder).args(words.split(' ')).args(["--out", "run", "--force"]);
    command.stdout(Stdio::null()).stderr(Stdio::null());
    command
}

/// A run that misses its expectations measures nothing.
pub(crate) fn measure(command: &mut Command) -> Outcome<Used> {
    let began = Instant::now();
    let ended = command.spawn()?.wait4()?;
    if !ended.status.success() {
        return Err(format!("{command:?} ended with {}", ended.status).into());
    }
    let (wall_s, usage) = (began.elapsed().as_secs_f64(), ended.rusage);
    Ok(Used { wall_s, cpu_s: (usage.utime + usage.stime).as_secs_f64(), peak_mb: usage.maxrss as f64 / 1e6 })
}

/// The CPU seconds so far, and the resident megabytes, of each agent that `demo` has started.
pub(crate) fn agents(demo: u32) -> Outcome<Vec<(f64, f64)>> {
    let mut agents = Vec::new();
    for id in fs::read_to_string(format!("/proc/{demo}/task/{demo}/children"))?.split_whitespace() {
        let read = |file: &str| fs::read_to_string(format!("/proc/{id}/{file}"));
        if read("cmdline")?.split('\0').nth(1) != Some("agent") {
            continue;
        }
        let mut cpu_ns = 0.0;
        for thread in fs::read_dir(format!("/proc/{id}/task"))? {
            cpu_ns += first_number(&fs::read_to_string(thread?.path().join("schedstat"))?)?;
        }
        let resident_kb = first_number(read("status")?.split_once("VmRSS:").ok_or("it has ended")?.1)?;
        agents.push((cpu_ns / 1e9, resident_kb * 1024.0 / 1e6));
    }
    Ok(agents)
}

fn first_number(text: &str) -> Outcome<f64> {
    Ok(text.split_whitespace().next().unwrap_or_default().parse()?)
}
