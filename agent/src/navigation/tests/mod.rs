//! The estimator, tried through its public face.

mod cases;
mod surveys;
mod trial;
