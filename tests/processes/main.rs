//! The commands that go to sea, as real processes on loopback. Every wait is for something that a process says.

mod demo;
mod fleet;
mod formats;
mod journal;
mod keys;
mod replay;
mod strangers;
mod uploads;
