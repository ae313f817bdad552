//! The errors of a result against their targets, as its estimate and its warning tell them.

use super::{Estimate, Norm};
use crate::analysis::Analysis;
use crate::message::{Warning, WarningCode, roughly};

pub struct Bounds {
    /// By field. There are none if too few runs finished, and one that is unknown is infinite.
    pub errors: Vec<f64>,
    pub targets: Vec<f64>,
    pub norm: Norm,
}

impl Bounds {
    /// The field that is furthest from its target, and its error as a multiple of that.
    pub fn worst(&self) -> (usize, f64) {
        let excess = |(error, target): (&f64, &f64)| if *error > 0.0 { error / target } else { 0.0 };
        let each = self.errors.iter().zip(&self.targets).map(excess).enumerate();
        each.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, f64::INFINITY))
    }

    /// For a result of which the runs may all have missed a part.
    pub fn unknown(self) -> Self {
        Self { errors: vec![f64::INFINITY; self.targets.len()], ..self }
    }

    pub fn estimate(&self, accuracy_met: Option<bool>) -> Option<Estimate> {
        let error = self.errors.iter().copied().reduce(f64::max)?;
        Some(Estimate { error, norm: self.norm, accuracy_met, trusted_until: None })
    }

    /// It quotes the error of the worst field, and the estimate too if that is another field's.
    pub fn accuracy_not_met(&self, analysis: &Analysis<'_>, reason: &str) -> Warning {
        let (worst, name) = (self.worst().0, |field: usize| &analysis.instance.description.fields[field].name);
        let largest = (0..self.errors.len()).max_by(|&a, &b| self.errors[a].total_cmp(&self.errors[b]));
        let norm = if self.norm == Norm::L1 { " in the L1 norm" } else { "" };
        let reached = match largest.filter(|&field| self.errors[field].is_finite()) {
            None => "is unknown".into(),
            Some(field) if field == worst => format!("is estimated at {}{norm}", roughly(self.errors[worst])),
            Some(field) => {
                let [own, other] = [worst, field].map(|field| roughly(self.errors[field]));
                format!("is estimated at {own}{norm}, and that of {} at {other}", name(field))
            }
        };
        // A relative target is zero for a field that no run has seen to move.
        let accuracy = match self.targets[worst] {
            0.0 => "the accuracy".into(),
            target => format!("an accuracy of {}", roughly(target)),
        };
        Warning {
            code: WarningCode::AccuracyNotMet,
            message: format!("{accuracy} was not reached in {}, whose error {reached}: {reason}", name(worst)),
        }
    }
}
