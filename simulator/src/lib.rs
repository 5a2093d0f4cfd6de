//! The simulated sea: dynamics, sensors, the acoustic channel, faults and scoring.
