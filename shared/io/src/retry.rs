//! Waits out what stops a process from starting but may pass by itself: a busy port, an address that is not up yet, or
//! a folder that another process is about to let go of. Under a service manager, giving up would be for good.

use std::io::{self, ErrorKind};
use std::time::Duration;

use shoal_protocol::problem::Problem;

const PERIOD: Duration = Duration::from_millis(500);

/// Why an attempt failed.
#[derive(Debug)]
pub enum Failure {
    Passing(Problem),
    Lasting(Problem),
}

impl Failure {
    pub fn of_binding(error: &io::Error, problem: Problem) -> Self {
        match error.kind() {
            ErrorKind::AddrInUse | ErrorKind::AddrNotAvailable => Self::Passing(problem),
            _ => Self::Lasting(problem),
        }
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self::Lasting(problem)
    }
}

impl From<Failure> for Problem {
    fn from((Failure::Passing(problem) | Failure::Lasting(problem)): Failure) -> Self {
        problem
    }
}

/// Retries `attempt` while its failure is `Passing`, and logs each new reason once.
pub async fn until_it_passes<T>(mut attempt: impl FnMut() -> Result<T, Failure>) -> Result<T, Problem> {
    let mut said = None;
    loop {
        match attempt() {
            Err(Failure::Passing(problem)) if said.as_ref() == Some(&problem) => {}
            Err(Failure::Passing(problem)) => {
                tracing::error!("{} It is tried again until it works.", said.insert(problem))
            }
            outcome => return outcome.map_err(Problem::from),
        }
        tokio::time::sleep(PERIOD).await;
    }
}
