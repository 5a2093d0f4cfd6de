//! Symmetric positive definite matrices that are zero far from the diagonal, solved in time linear in their size.

use shoal_protocol::plane::Vec2;

/// The diagonal and the entries to its right that a row can hold.
pub(super) const WIDTH: usize = 64;

/// `rows[i][d]` is the entry in row `i` and column `i + d`.
#[derive(Default)]
pub(super) struct Band {
    rows: Vec<[f64; WIDTH]>,
}

impl Band {
    pub(super) fn resize(&mut self, size: usize) {
        self.rows.resize(size, [0.0; WIDTH]);
    }

    /// The row and column must be less than [`WIDTH`] apart.
    pub(super) fn get(&self, row: usize, column: usize) -> f64 {
        self.rows[row.min(column)][row.abs_diff(column)]
    }

    /// Adds to an entry, and so to its mirror image.
    pub(super) fn add(&mut self, row: usize, column: usize, value: f64) {
        self.rows[row.min(column)][row.abs_diff(column)] += value;
    }

    /// Factors it as `Uᵀ D U`, with `U` upper triangular. `None` if it is not positive definite.
    pub(super) fn factor(mut self) -> Option<Factors> {
        for i in 0..self.rows.len() {
            let row = self.rows[i];
            let pivot = Some(row[0]).filter(|pivot| *pivot > 0.0)?;
            for d in (1..WIDTH).filter(|&d| row[d] != 0.0) {
                let multiplier = row[d] / pivot;
                self.rows[i + d].iter_mut().zip(&row[d..]).for_each(|(entry, above)| *entry -= multiplier * above);
                self.rows[i][d] = multiplier;
            }
        }
        Some(Factors { rows: self.rows })
    }
}

/// `D` on the diagonal, and to its right `U`, whose own diagonal is all ones.
pub(super) struct Factors {
    rows: Vec<[f64; WIDTH]>,
}

impl Factors {
    /// The column and value of each entry of `U` that is right of the diagonal and not zero.
    fn right_of(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        (row..).zip(self.rows[row]).skip(1).filter(|(_, value)| *value != 0.0)
    }

    /// Solves for two right-hand sides at once.
    pub(super) fn solve(&self, mut x: Vec<Vec2>) -> Vec<Vec2> {
        for i in 0..x.len() {
            let known = x[i];
            self.right_of(i).for_each(|(k, u)| x[k] -= known * u);
        }
        for i in (0..x.len()).rev() {
            x[i] = self.right_of(i).fold(x[i] / self.rows[i][0], |sum, (k, u)| sum - x[k] * u);
        }
        x
    }

    /// The entries of the inverse that lie within the band. With `Z` for the inverse, `U Z = D⁻¹ U⁻ᵀ` is lower
    /// triangular, which gives each row of `Z` from the rows below it.
    pub(super) fn inverse(&self) -> Band {
        let size = self.rows.len();
        let mut inverse = Band::default();
        inverse.resize(size);
        for i in (0..size).rev() {
            let right: Vec<_> = self.right_of(i).collect();
            for j in (i..size.min(i + WIDTH)).rev() {
                let own = if j == i { 1.0 / self.rows[i][0] } else { 0.0 };
                inverse.rows[i][j - i] = own - right.iter().map(|&(k, u)| u * inverse.get(k, j)).sum::<f64>();
            }
        }
        inverse
    }
}
