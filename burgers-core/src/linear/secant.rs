//! Fixed points by Anderson's method. On an affine map it is GMRES, and what it learns of the map serves the next solve too.

use crate::simd::vector::dot;

/// The pairs that are kept, after which the method starts again.
const MOST_PAIRS: usize = 30;
/// A change of the residual that is less than this share new tells nothing.
const LEAST_NEW: f64 = 1e-7;

/// Changes of the unknown with the changes of the residual that they made. Those of the residual are orthonormal.
#[derive(Default)]
pub struct Secants {
    pairs: Vec<[Vec<f64>; 2]>,
    /// The last unknown and residual of this solve.
    last: Option<[Vec<f64>; 2]>,
}

fn add_scaled(out: &mut [f64], factor: f64, values: &[f64]) {
    out.iter_mut().zip(values).for_each(|(out, value)| *out += factor * value);
}

impl Secants {
    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    /// For a map with another linear part.
    pub fn forget(&mut self) {
        self.pairs.clear();
    }

    /// For another solve.
    pub fn start(&mut self) {
        self.last = None;
    }

    /// The next unknown, after `z` left the residual `map(z) - z`.
    pub fn next(&mut self, z: &[f64], residual: &[f64]) -> Vec<f64> {
        if let Some([mut step, mut change]) = self.last.replace([z.to_vec(), residual.to_vec()]) {
            add_scaled(&mut step, -1.0, z);
            add_scaled(&mut change, -1.0, residual);
            self.learn(step, change);
        }
        let (mut next, mut rest) = (z.to_vec(), residual.to_vec());
        self.project(&mut next, &mut rest);
        add_scaled(&mut next, 1.0, &rest);
        next
    }

    /// Takes from `residual` what the pairs can remove, and moves `z` to match.
    fn project(&self, z: &mut [f64], residual: &mut [f64]) {
        for [step, change] in &self.pairs {
            let share = dot(change, residual);
            add_scaled(z, -share, step);
            add_scaled(residual, -share, change);
        }
    }

    /// A pair that the others contradict, as they do for a map that is not affine, replaces them.
    fn learn(&mut self, step: Vec<f64>, change: Vec<f64>) {
        let length = |values: &[f64]| dot(values, values).sqrt();
        let mut pair = [step.clone(), change.clone()];
        let [own_step, own_change] = &mut pair;
        self.project(own_step, own_change);
        if length(own_change) <= LEAST_NEW * length(&change) || self.pairs.len() == MOST_PAIRS {
            self.forget();
            pair = [step, change];
        }
        let scale = length(&pair[1]).recip();
        if scale.is_finite() {
            pair.iter_mut().flatten().for_each(|value| *value *= scale);
            self.pairs.push(pair);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The plain iteration diverges on this map, whose last unknowns do not fill a block of SIMD lanes.
    #[test]
    fn an_affine_map_with_three_eigenvalues_is_solved_in_four_steps() {
        for size in [3, 19] {
            let gain = |index: usize| [4.0, -3.0].get(size - 1 - index).copied().unwrap_or(0.5);
            let (mut secants, mut z) = (Secants::default(), vec![0.0; size]);
            for _ in 0..4 {
                let residual: Vec<f64> = (0..size).map(|index| gain(index) * z[index] + 1.0 - z[index]).collect();
                z = secants.next(&z, &residual);
            }
            assert!((0..size).all(|index| (z[index] - 1.0 / (1.0 - gain(index))).abs() < 1e-10), "{z:?}");
        }
    }
}
