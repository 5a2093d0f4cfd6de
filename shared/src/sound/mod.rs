//! The speed of sound in the water column, and the paths that sound takes through it.
