//! Two boats and a diver, as real processes, driven through ArduPilot.
//!
//! Each test runs on Shoal's emulated autopilots. Where `SHOAL_SITL` names a folder that holds `ardurover` and
//! `ardusub`, the same tests run on that firmware instead: see `.ci/sitl`.

mod authority;
mod deck;
mod run;
mod sensors;
mod survey;
