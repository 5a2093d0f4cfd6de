//! Acoustic Doppler current profilers: Teledyne RDI's PD0 files, and the absolute current profile made from one.
//!
//! `reader` finds the ensembles in a file and `ensemble` decodes each. `observation` turns one into velocities at
//! depths, by way of `geometry`. `profile` adds the vehicle's own velocity, which comes from bottom track, a `track` or
//! the `shear` fit, and averages the result in `layers`.

mod band;
mod ensemble;
mod geometry;
mod layers;
mod observation;
mod profile;
mod reader;
mod shear;
mod spikes;
mod track;

pub use ensemble::Ensemble;
pub use layers::Layer;
pub use observation::Corrections;
pub use profile::{Profile, Reference, Settings, profile};
pub use reader::{Damage, Piece, Reader, Tally, read_each};
pub use track::Track;
