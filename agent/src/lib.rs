//! One vehicle: navigation, guidance, control and safety.

pub mod navigation;
