//! Whole missions through the `shoal` command, judged by the files that they leave.

mod bad_input;
mod campaigns;
mod close_work;
mod failsafes;
mod faults;
mod fleets;
mod manning;
mod navigation;
mod orders;
mod payloads;
mod run;
mod seas;
mod sites;
mod small_fleets;
mod steps;
mod surveys;
mod tasks;
mod teams;
mod vessels;
mod waits;
