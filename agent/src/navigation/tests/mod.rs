//! Tests of the estimator through its public interface.

mod cases;
mod surveys;
mod trial;
