//! A root mean square, gathered value by value.

#[derive(Clone, Copy, Default)]
pub(super) struct Rms {
    squares: f64,
    pub(super) count: u64,
}

impl Rms {
    pub(super) fn add(&mut self, value: f64) {
        (self.squares, self.count) = (self.squares + value * value, self.count + 1);
    }

    pub(super) fn value(&self) -> Option<f64> {
        (self.count > 0).then(|| (self.squares / self.count as f64).sqrt())
    }
}
