//! The error that is aimed at.

use crate::analysis::Analysis;

/// A field that stays at zero holds only the rounding of the others, so it counts as this share of the largest.
const LEAST_SIZE: f64 = 1e-7;

/// The error allowed in each field.
#[derive(Clone, Copy, Debug)]
pub enum Goal {
    Absolute(f64),
    /// A share of the field's own largest magnitude.
    Relative(f64),
}

impl Goal {
    pub fn targets(self, analysis: &Analysis<'_>, magnitudes: &[f64]) -> Vec<f64> {
        let sizes = magnitudes.iter().zip(&analysis.magnitudes).map(|(reached, initial)| reached.max(*initial));
        let least = LEAST_SIZE * sizes.clone().fold(0.0, f64::max);
        sizes
            .map(|size| match self {
                Self::Absolute(error) => error,
                Self::Relative(share) => share * size.max(least),
            })
            .collect()
    }
}

/// A goal, with the sizes that it is measured against.
pub struct Accuracy {
    pub goal: Goal,
    /// The largest magnitude of each field, in the data and in the last run.
    pub magnitudes: Vec<f64>,
}

impl Accuracy {
    pub fn targets(&self, analysis: &Analysis<'_>) -> Vec<f64> {
        self.goal.targets(analysis, &self.magnitudes)
    }
}
