//! Finds the vehicle from its own motion and from whatever fixes and ranges arrive.
