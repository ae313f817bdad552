//! The error that is aimed at.

use crate::analysis::Analysis;
use crate::auto::Norm;

/// The default targets, as shares of a field's size. The error at a shock falls only as fast as the cells shrink.
const DEFAULT_SHARE: f64 = 1e-5;
const DEFAULT_L1_SHARE: f64 = 1e-3;
/// A field is held to no less than this many times the rounding of its offset.
const OFFSET_ROUNDINGS: f64 = 100.0;
/// A field that stays at zero holds only the rounding of the others, so it counts as this share of the largest.
const LEAST_SIZE: f64 = 1e-7;
/// The target of a hidden field, whose error counts only by what it does to the others. It is finite, so that it can divide.
const NO_TARGET: f64 = 1e100;

/// The error allowed in each field.
#[derive(Clone, Copy, Debug)]
pub enum Goal {
    Absolute(f64),
    /// A share of the field's own largest magnitude over the whole run.
    Relative(f64),
    /// Likewise, with a share that suits the norm.
    Default,
}

impl Goal {
    /// For something of this size.
    pub fn target_for(self, size: f64, norm: Norm) -> f64 {
        match self {
            Self::Absolute(error) => error,
            Self::Relative(share) => share * size,
            Self::Default if norm == Norm::L1 => DEFAULT_L1_SHARE * size,
            Self::Default => DEFAULT_SHARE * size,
        }
    }

    pub fn targets(self, analysis: &Analysis<'_>, magnitudes: &[f64], norm: Norm) -> Vec<f64> {
        let sizes = magnitudes.iter().zip(&analysis.magnitudes).map(|(reached, initial)| reached.max(*initial));
        let unit = |field: usize| analysis.instance.description.fields[field].unit;
        let is_hidden = |field: usize| analysis.instance.description.fields[field].is_hidden;
        let shown = sizes.clone().enumerate().filter(|&(field, _)| !is_hidden(field));
        let least = LEAST_SIZE * shown.map(|(field, size)| size / unit(field)).fold(0.0, f64::max);
        let share = self.target_for(1.0, norm);
        let of_field = |(field, size): (usize, f64)| match self {
            _ if is_hidden(field) => NO_TARGET,
            Self::Absolute(error) => error,
            _ => (share * size.max(least * unit(field))).max(OFFSET_ROUNDINGS * analysis.rounding_of_offset(field)),
        };
        sizes.enumerate().map(of_field).collect()
    }
}

/// A goal, with the sizes that it is measured against.
#[derive(Clone)]
pub struct Accuracy {
    pub goal: Goal,
    /// The largest magnitude of each field, in the data and in the last run.
    pub magnitudes: Vec<f64>,
    /// That of the last run.
    pub norm: Norm,
    /// The share of their size to which the outputs and the events need the fields.
    pub wanted_share: f64,
}

impl Accuracy {
    /// What the next run is planned for.
    pub fn aims(&self, analysis: &Analysis<'_>) -> Vec<f64> {
        let aim = |(target, &size): (f64, &f64)| if size > 0.0 { target.min(self.wanted_share * size) } else { target };
        self.targets(analysis).into_iter().zip(&self.magnitudes).map(aim).collect()
    }

    pub fn targets(&self, analysis: &Analysis<'_>) -> Vec<f64> {
        self.goal.targets(analysis, &self.magnitudes, self.norm)
    }
}
