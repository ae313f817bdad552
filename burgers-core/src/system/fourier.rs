//! The system on a periodic grid with spectral derivatives. Products are formed on a grid half again as fine, so that
//! no quadratic term aliases.

use burgers_ir::{Jet, Split};
use num_complex::Complex64;

use super::modal_constraints::{ModalConstraints, part_of};
use super::{SolveError, System, SystemInfo, Work};
use crate::eval::sweep::{Tap, prepared};
use crate::eval::{Evaluator, Pass, Points};
use crate::grid::layout::Planes;
use crate::grid::{Grid, MAX_AXES, Nodes};
use crate::problem::Instance;
use crate::simd::vector::Threads;
use crate::space::transform::{Modes, Transform, fast_length};

/// The modes of every field, one field after another.
pub type Spectrum = Vec<Complex64>;

pub struct FourierSystem {
    info: SystemInfo,
    modes: usize,
    on_nodes: Transform,
    on_fine: Transform,
    ones: Spectrum,
    /// The first field of each pair `a`, `b` that `L` couples. A spectrum holds the modes of `a + ib` and `a - ib` for
    /// them, in which `L` is diagonal.
    pub pairs: Vec<usize>,
    /// A spectrum with the pairs parted again.
    parted: Spectrum,
    /// `M⁻¹ L`, mode by mode.
    pub linear: Spectrum,
    /// For each jet of the pieces, and for each piece: its field, and the factor of each mode.
    pub(super) jets: Vec<(usize, Spectrum)>,
    pub(super) targets: Vec<(usize, Spectrum)>,
    pieces: Evaluator,
    inputs: Planes,
    outputs: Planes,
    spectra: [Spectrum; 2],
    /// When the system was last linearized.
    linearized: f64,
    constraints: Option<Box<ModalConstraints>>,
}

/// The nodes on which products are formed.
pub(super) fn fine_nodes(nodes: &Nodes) -> Nodes {
    Nodes::uniform([nodes.x[0], nodes.x[0] + nodes.length()], fast_length((3 * nodes.x.len()).div_ceil(2)), true)
}

impl FourierSystem {
    /// The mass matrix is diagonal with constant coefficients, if there is one.
    pub fn new(instance: &Instance, split: &Split, grid: &Grid) -> Self {
        if !instance.description.has_constraints() {
            return Self::of_split(instance, split, grid);
        }
        let evolving = part_of(split, |field| !instance.description.fields[field].is_algebraic);
        let (mut system, constraints) =
            (Self::of_split(instance, &evolving, grid), ModalConstraints::new(instance, split, grid));
        system.info.cost += constraints.cost();
        system.info.is_autonomous = !split.pieces.dependence().time;
        Self { constraints: Some(Box::new(constraints)), ..system }
    }

    pub(super) fn of_split(instance: &Instance, split: &Split, grid: &Grid) -> Self {
        let (description, dimensions) = (&*instance.description, grid.dimensions());
        let (modes, fields) = (Modes::of(grid.shape()), description.fields.len());

        let symbol = |order| modes.symbol(grid, order);
        let diagonal = |operator: &burgers_ir::LinearOperator| {
            let mut sum = vec![Complex64::ZERO; fields * modes.len()];
            for (entry, coefficient) in
                operator.entries.iter().zip(operator.coefficients.constants(&instance.parameters))
            {
                let own = sum[entry.output * modes.len()..].iter_mut();
                let is_own = entry.jet.as_field() == Some(entry.output);
                let coefficient = if is_own { coefficient.into() } else { -Complex64::I * coefficient };
                own.zip(symbol(entry.jet.order)).for_each(|(sum, factor)| *sum += factor * coefficient);
            }
            sum
        };
        let mass = description.mass.as_ref().map(diagonal);
        let over_mass = |first: usize, mut factors: Spectrum| {
            mass.iter()
                .for_each(|mass| factors.iter_mut().zip(&mass[first..]).for_each(|(factor, mass)| *factor /= mass));
            factors
        };
        let fine: Grid = grid.iter().map(fine_nodes).collect();
        let (points, jets) = (Points::of(&fine), split.pieces.jets().collect::<Vec<Jet>>());
        let (layout, size) = (grid.layout(fields, [0; MAX_AXES]), points.shape().points() as f64);
        let transforms = (jets.len() + split.targets.len()).max(1) as f64;
        let partner = |entry: &burgers_ir::Entry| {
            entry.jet.as_field().filter(|&field| field > entry.output).map(|_| entry.output)
        };
        let mut pairs: Vec<usize> = split.linear.entries.iter().filter_map(partner).collect();
        pairs.dedup();
        Self {
            parted: vec![Complex64::ZERO; if pairs.is_empty() { 0 } else { fields * modes.len() }],
            pairs,
            info: SystemInfo {
                layout,
                len: layout.len(),
                is_autonomous: !split.pieces.dependence().time,
                window: [f64::NEG_INFINITY, f64::INFINITY],
                work: Work::default(),
                threads: Threads::for_dimensions(dimensions),
                cost: 1e-9
                    * (300.0
                        + size
                            * super::out_of_cache((size * transforms) as usize)
                            * (transforms * (1.5 + 0.25 * size.log2()) + 0.2 * split.pieces.ops.len() as f64)),
            },
            modes: modes.len(),
            on_nodes: Transform::new(modes, grid.shape()),
            on_fine: Transform::new(modes, points.shape()),
            ones: vec![Complex64::ONE; modes.len()],
            linear: over_mass(0, diagonal(&split.linear)),
            targets: split
                .targets
                .iter()
                .map(|&(field, order)| (field, over_mass(field * modes.len(), symbol(order))))
                .collect(),
            pieces: Evaluator::new(&split.pieces, instance.binding(), &points, |jet| Tap::among(&jets, jet)),
            inputs: points.planes(jets.len()),
            outputs: points.planes(split.targets.len()),
            jets: jets.iter().map(|&jet| (Tap::source(jet).plane, symbol(jet.order))).collect(),
            spectra: [0, 1].map(|_| vec![Complex64::ZERO; fields * modes.len()]),
            linearized: f64::NAN,
            constraints: None,
        }
    }

    pub fn analyse(&mut self, y: &[f64], spectrum: &mut [Complex64]) {
        spectrum.fill(Complex64::ZERO);
        for (field, own) in spectrum.chunks_exact_mut(self.modes).enumerate() {
            self.on_nodes.add_modes(&self.info.layout, y, field, &self.ones, own);
        }
        join_pairs(&self.pairs, self.modes, spectrum);
    }

    pub fn synthesize(&mut self, spectrum: &[Complex64], y: &mut [f64]) {
        let spectrum = with_pairs_parted(&self.pairs, self.modes, spectrum, &mut self.parted);
        for (field, own) in spectrum.chunks_exact(self.modes).enumerate() {
            self.on_nodes.write_plane(own, &self.ones, &self.info.layout, y, field);
        }
    }

    /// `M⁻¹ N`
    pub fn nonlinear(&mut self, t: f64, spectrum: &[Complex64], out: &mut [Complex64]) {
        self.info.count(1.0);
        self.nonlinear_pass(Pass::Value(self.info.time(t)), spectrum, out);
    }

    pub(super) fn nonlinear_pass(&mut self, pass: Pass, spectrum: &[Complex64], out: &mut [Complex64]) {
        let (modes, layout) = (self.modes, self.inputs.layout);
        let spectrum = with_pairs_parted(&self.pairs, modes, spectrum, &mut self.parted);
        let spectrum = self.constraints.as_mut().map_or(spectrum, |own| own.solve(pass, spectrum, modes));
        for (plane, (field, factor)) in self.jets.iter().enumerate() {
            self.on_fine.write_plane(&spectrum[field * modes..][..modes], factor, &layout, &mut self.inputs, plane);
        }
        self.pieces.run(pass, &prepared(&self.inputs), self.outputs.sink());
        out.fill(Complex64::ZERO);
        for (plane, (field, factor)) in self.targets.iter().enumerate() {
            self.on_fine.add_modes(
                &self.outputs.layout,
                &self.outputs,
                plane,
                factor,
                &mut out[field * modes..][..modes],
            );
        }
        join_pairs(&self.pairs, modes, out);
    }

    /// `weight` times the rate, or a level of its series.
    fn rate_pass(&mut self, pass: Pass, weight: f64, y: &[f64], out: &mut [f64]) {
        self.info.count(1.7);
        let [mut spectrum, mut rate] = std::mem::take(&mut self.spectra);
        self.analyse(y, &mut spectrum);
        self.nonlinear_pass(pass, &spectrum, &mut rate);
        for (rate, (linear, mode)) in rate.iter_mut().zip(self.linear.iter().zip(&spectrum)) {
            *rate = (*rate + linear * mode) * weight;
        }
        self.synthesize(&rate, out);
        self.spectra = [spectrum, rate];
    }
}

fn map_pairs(
    pairs: &[usize],
    modes: usize,
    spectrum: &mut [Complex64],
    map: impl Fn(Complex64, Complex64) -> [Complex64; 2],
) {
    for first in pairs {
        let (a, b) = spectrum[first * modes..][..2 * modes].split_at_mut(modes);
        a.iter_mut().zip(b).for_each(|(a, b)| [*a, *b] = map(*a, *b));
    }
}

fn times_i(z: Complex64) -> Complex64 {
    Complex64::new(-z.im, z.re)
}

fn join_pairs(pairs: &[usize], modes: usize, spectrum: &mut [Complex64]) {
    map_pairs(pairs, modes, spectrum, |a, b| [a + times_i(b), a - times_i(b)]);
}

fn with_pairs_parted<'a>(
    pairs: &[usize],
    modes: usize,
    spectrum: &'a [Complex64],
    parted: &'a mut [Complex64],
) -> &'a [Complex64] {
    if pairs.is_empty() {
        return spectrum;
    }
    parted.copy_from_slice(spectrum);
    map_pairs(pairs, modes, parted, |plus, minus| [0.5 * (plus + minus), 0.5 * times_i(minus - plus)]);
    parted
}

impl System for FourierSystem {
    fn info(&self) -> &SystemInfo {
        &self.info
    }

    fn info_mut(&mut self) -> &mut SystemInfo {
        &mut self.info
    }

    fn complete(&mut self, t: f64, y: &mut [f64]) -> Result<(), SolveError> {
        let Some(mut constraints) = self.constraints.take() else { return Ok(()) };
        let (mut spectrum, modes) = (std::mem::take(&mut self.spectra[0]), self.modes);
        self.info.count(0.5);
        self.analyse(y, &mut spectrum);
        constraints.solve(Pass::Value(self.info.time(t)), &spectrum, modes);
        for &field in &constraints.fields {
            self.on_nodes.write_plane(
                &constraints.solved[field * modes..][..modes],
                &self.ones,
                &self.info.layout,
                y,
                field,
            );
        }
        (self.spectra[0], self.constraints) = (spectrum, Some(constraints));
        Ok(())
    }

    fn rate(&mut self, t: f64, y: &[f64], out: &mut [f64]) -> Result<(), SolveError> {
        self.rate_pass(Pass::Value(self.info.time(t)), 1.0, y, out);
        Ok(())
    }

    fn next_level(&mut self, pass: Pass, current: &[f64], next: &mut [f64]) -> Result<(), SolveError> {
        let (pass, _, factor) = self.info.series(pass);
        self.rate_pass(pass, factor, current, next);
        Ok(())
    }

    /// The tangent is level 1 of a series in which time stands still, so this takes level 0.
    fn linearize(&mut self, t: f64, y: &[f64]) -> Result<(), SolveError> {
        self.linearized = t;
        self.rate_pass(Pass::Series { t, unit: 0.0, level: 0, levels: 2 }, 1.0, y, &mut vec![0.0; y.len()]);
        Ok(())
    }

    fn rate_tangent(&mut self, change: &mut [f64], out: &mut [f64]) -> Result<(), SolveError> {
        self.rate_pass(Pass::Series { t: self.linearized, unit: 0.0, level: 1, levels: 2 }, 1.0, change, out);
        Ok(())
    }

    fn spectral(&mut self) -> Option<&mut FourierSystem> {
        Some(self)
    }
}
