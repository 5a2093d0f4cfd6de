//! `shoal currents` and the PD0 reader: on files worked out by hand, simulated dives, damaged files and real ones.

mod accuracy;
mod command;
mod damage;
mod dive;
mod field;
mod record;
mod run;
