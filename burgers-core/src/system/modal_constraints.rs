//! Fields with no time derivative on a periodic grid, where each is a division of its source's modes.

use burgers_ir::{LinearOperator, Split};
use num_complex::Complex64;

use super::FourierSystem;
use super::fourier::Spectrum;
use crate::eval::Pass;
use crate::grid::Grid;
use crate::problem::Instance;

pub struct ModalConstraints {
    /// The equations of those fields alone.
    sources: FourierSystem,
    pub fields: Vec<usize>,
    source: Spectrum,
    pub solved: Spectrum,
}

/// The equations of the fields that are chosen.
pub fn part_of(split: &Split, is_chosen: impl Fn(usize) -> bool) -> Split {
    let terms = split.linear.entries.iter().zip(&split.linear.coefficients.outputs);
    let (entries, coefficients): (Vec<_>, Vec<_>) = terms.filter(|(entry, _)| is_chosen(entry.output)).unzip();
    let pieces = split.targets.iter().zip(&split.pieces.outputs);
    let (targets, pieces): (Vec<_>, Vec<_>) = pieces.filter(|(target, _)| is_chosen(target.0)).unzip();
    let linear = LinearOperator { coefficients: split.linear.coefficients.extract(&coefficients), entries };
    Split { linear, pieces: split.pieces.extract(&pieces), targets }
}

impl ModalConstraints {
    pub fn new(instance: &Instance, split: &Split, grid: &Grid) -> Self {
        let is_algebraic = |field: usize| instance.description.fields[field].is_algebraic;
        let sources = FourierSystem::of_split(instance, &part_of(split, is_algebraic), grid);
        let [source, solved] = [0, 1].map(|_| vec![Complex64::ZERO; sources.linear.len()]);
        let fields = (0..instance.description.fields.len()).filter(|&field| is_algebraic(field)).collect();
        Self { sources, fields, source, solved }
    }

    pub fn cost(&self) -> f64 {
        super::System::info(&self.sources).cost
    }

    /// The spectrum with those fields solved for. A mode that their equation does not see, such as the mean, is zero.
    pub fn solve(&mut self, pass: Pass, spectrum: &[Complex64], modes: usize) -> &[Complex64] {
        self.sources.nonlinear_pass(pass, spectrum, &mut self.source);
        self.solved.copy_from_slice(spectrum);
        for mode in self.fields.iter().flat_map(|field| field * modes..(field + 1) * modes) {
            let symbol = self.sources.linear[mode];
            self.solved[mode] = if symbol == Complex64::ZERO { symbol } else { -self.source[mode] / symbol };
        }
        &self.solved
    }
}
