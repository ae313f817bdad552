//! Equations with fields that have no time derivative, on a grid of any number of axes.
//!
//! Line solves cannot invert an elliptic operator, so this system assembles its whole matrix. Its unknowns are the
//! values at the nodes, field after field, and then one multiplier for each mean that has to be fixed.

mod derivatives;
mod flux;
mod formula;
mod newton;
mod rows;
mod solver;
mod stepping;
mod switching;

use std::ops::Range;

use burgers_ir::Jet;

use self::derivatives::{Derivatives, Reading};
use self::flux::{Flux, Stage};
pub use self::newton::{Barrier, Newton};
use self::rows::{Row, Rows, Term};
use self::solver::Factors;
pub use self::solver::Pencil;
pub use self::stepping::SparseSystem;
use super::formula_cost;
use crate::breaks::switches::switches_with_fields;
use crate::grid::{Grid, graded, order, tensor_product};
use crate::method::Space;
use crate::problem::Instance;
use crate::problem::constraints::{flux_of, is_joined};
use crate::problem::imposed::Imposed;
use crate::simd::BLOCK;
use crate::simd::vector::max_abs;
use crate::space::collocation::chebyshev::Chebyshev;
use crate::space::line::Family;
use crate::space::quadrature::node_weights;

/// A field that stays at zero holds only the rounding of the others, so it counts as this share of the largest.
const LEAST_SIZE: f64 = 1e-9;
/// The roundings of a stencil's terms mostly cancel, so they count with this share.
const STENCIL_SHARE: f64 = 0.25;

/// A condition that picks one of a family of solutions: a sum of the means of some fields, each with its weight.
#[derive(Clone)]
pub struct Mean {
    /// The equation of the first takes the multiplier.
    pub terms: Vec<(usize, f64)>,
    pub value: f64,
}

impl Mean {
    pub fn of_field(field: usize, value: f64) -> Self {
        Self { terms: vec![(field, 1.0)], value }
    }

    pub fn field(&self) -> usize {
        self.terms[0].0
    }

    pub fn is_sum(&self) -> bool {
        self.terms.len() > 1
    }
}

/// What the equations are built from.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub instance: &'a Instance,
    pub grid: &'a Grid,
    /// By axis, the places where the data jump. Only those with a pair of nodes count.
    pub joints: &'a [Vec<f64>],
    pub imposed: &'a [Imposed],
    pub space: Space,
    /// Whether the time derivatives are dropped.
    pub is_steady: bool,
    /// Whether slopes turn upwind where the cell Péclet number is above 2.
    pub upwinds: bool,
    pub means: &'a [Mean],
}

impl Setting<'_> {
    pub fn is_sought(&self, field: usize) -> bool {
        self.is_steady || self.instance.description.fields[field].is_algebraic
    }

    /// Whether fluxes are differenced as they stand. By the chain rule, a kink in one makes its equation jump between
    /// two nodes, which loses flux and stops Newton's method.
    fn takes_fluxes(&self) -> bool {
        let description = &*self.instance.description;
        let has_kinks = |jet: Jet| {
            flux_of(description, jet).is_some_and(|(flux, _)| {
                !is_joined(description, jet, self.joints) || switches_with_fields(&flux.values)
            })
        };
        self.is_steady && description.expanded.rate.values.jets().any(has_kinks)
    }
}

/// A multiple of the gap between the two leaning slopes of a field, which is added to its equation.
struct Upwinding {
    field: usize,
    axis: usize,
    reading: usize,
    /// The numbers of the partial derivatives by the slope and the curvature.
    entries: [usize; 2],
    speeds: Vec<f64>,
}

pub struct Equations {
    pub grid: Grid,
    pub points: usize,
    pub fields: usize,
    rows: Rows,
    pieces: Vec<Vec<Range<usize>>>,
    readings: Vec<Reading>,
    /// By reading, the flux that it takes in place of a field.
    fluxes: Vec<Option<Flux>>,
    derivatives: Derivatives,
    /// Beyond one axis, those of second order, whose matrix is factored in place of the scheme's own.
    compact: Option<Derivatives>,
    /// Each reading of the vector last looked at.
    values: Vec<Vec<f64>>,
    upwinding: Vec<Upwinding>,
    means: Vec<Mean>,
    /// Whether a steady state is sought in which a field decides a branch.
    has_thresholds: bool,
    /// Whether it has derivatives above the second. On short cells, the rounding of their entries ties the field down as
    /// a spring would.
    pub has_rounded_matrix: bool,
    /// They add up to one.
    weights: Vec<f64>,
    /// The nominal seconds of one residual, and of all the work so far.
    pub cost: f64,
    pub work: f64,
    pub evaluations: u64,
}

impl Equations {
    pub fn new(setting: &Setting<'_>) -> Self {
        let (description, grid) = (&*setting.instance.description, setting.grid);
        let joints = |axis: usize| setting.joints.get(axis).map_or(&[][..], Vec::as_slice);
        let pieces: Vec<_> = grid.iter().enumerate().map(|(axis, nodes)| graded::pieces(nodes, joints(axis))).collect();
        let (leans, points, fields) = (rows::leans(setting), grid.shape().points(), description.fields.len());
        let rows = Rows::new(setting, &pieces, &leans);
        let family = if setting.space.is_spectral() { Family::Collocation } else { setting.space.family(1, 0) };
        let of_jet = |&jet: &Jet| match Flux::new(setting, jet, &pieces, family, &leans) {
            Some((reading, flux)) => (reading, Some(flux)),
            None => (Reading::of(jet, &leans), None),
        };
        let (mut readings, mut fluxes): (Vec<Reading>, Vec<Option<Flux>>) = rows.jets.iter().map(of_jet).unzip();
        let mut upwinding = Vec::new();
        for (field, axis) in (0..fields).flat_map(|field| (0..grid.dimensions()).map(move |axis| (field, axis))) {
            let entry = |derivative: usize| {
                let jet = Jet::field(field, order::along(axis, derivative));
                description.pointwise.entries.iter().position(|entry| (entry.output, entry.jet) == (field, jet))
            };
            if let (true, Some(slope), Some(curvature), None, None) =
                (setting.upwinds, entry(1), entry(2), entry(3), entry(4))
            {
                let (reading, speeds) = (readings.len(), vec![0.0; points]);
                upwinding.push(Upwinding { field, axis, reading, entries: [slope, curvature], speeds });
                readings.push(Reading::gap(field, axis));
                fluxes.push(None);
            }
        }
        let derivatives = Derivatives::new(grid, &pieces, family, &readings);
        let second_order = || Derivatives::new(grid, &pieces, Family::Differences { half: 1 }, &readings);
        let weights = tensor_product(grid.iter().enumerate().map(|(axis, nodes)| match family {
            Family::Collocation if nodes.period.is_none() => Chebyshev::new(nodes).quadrature_weights(),
            _ => node_weights(nodes, setting.space.order().clamp(4, 10), joints(axis)),
        }));
        let (volume, pointwise) =
            (weights.iter().sum::<f64>(), formula_cost(&description.pointwise.values, |on| on.jet || on.time, 2.0));
        let operations = derivatives.operations() + fluxes.iter().flatten().map(Flux::operations).sum::<f64>();
        Self {
            cost: 1e-9 * (1500.0 + 0.8 * operations + points as f64 * (pointwise + 6.0 * fields as f64)),
            compact: (grid.dimensions() > 1).then(second_order),
            values: vec![vec![0.0; points]; readings.len()],
            weights: weights.iter().map(|weight| weight / volume).collect(),
            means: setting.means.to_vec(),
            has_thresholds: setting.is_steady && switches_with_fields(&description.pointwise.values),
            has_rounded_matrix: setting.is_steady && rows.jets.iter().any(|jet| order::total(jet.order) > 2),
            grid: grid.clone(),
            points,
            fields,
            rows,
            pieces,
            readings,
            fluxes,
            derivatives,
            upwinding,
            work: 0.0,
            evaluations: 0,
        }
    }

    /// Of a vector of unknowns or of rows, with its padding.
    pub fn len(&self) -> usize {
        (self.fields * self.points + self.means.len()).next_multiple_of(BLOCK)
    }

    pub fn span(&self, field: usize) -> Range<usize> {
        field * self.points..(field + 1) * self.points
    }

    /// `inner` gives the value of a field's own equation, and every other row has `other`.
    pub fn by_row(&self, inner: impl Fn(usize) -> f64, other: f64) -> Vec<f64> {
        let of_row = |row: &Row| if row.is_inner() { inner(row.term.output) } else { other };
        let mut values: Vec<f64> = self.rows.rows.iter().map(of_row).collect();
        values.resize(self.len(), other);
        values
    }

    fn read(&mut self, u: &[f64], stage: Stage) {
        self.work += self.cost;
        for (number, (reading, out)) in self.readings.iter().zip(&mut self.values).enumerate() {
            let field = &u[reading.field * self.points..][..self.points];
            self.derivatives.apply(number, self.fluxes[number].as_mut().map_or(field, |flux| flux.read(u, stage)), out);
        }
    }

    fn load(&mut self, u: &[f64], stage: Stage) {
        self.read(u, stage);
        self.rows.formulas.iter_mut().for_each(|formula| formula.load(&self.values));
    }

    fn write_rows(&self, out: &mut [f64], value: impl Fn(Term) -> f64) {
        for (row, out) in self.rows.rows.iter().zip(out.iter_mut()) {
            *out = value(row.term) - row.less.map_or(0.0, &value);
        }
        out[self.rows.rows.len()..].fill(0.0);
    }

    /// Adds the parts that are linear in the vector last read: the upwinding, the multipliers and the means.
    fn add_linear_terms(&self, u: &[f64], out: &mut [f64]) {
        let inner = |field: usize| self.span(field).enumerate().filter(|(_, row)| self.rows.rows[*row].is_inner());
        for own in &self.upwinding {
            inner(own.field).for_each(|(point, row)| out[row] += own.speeds[point] * self.values[own.reading][point]);
        }
        for (tail, mean) in (self.rows.rows.len()..).zip(&self.means) {
            inner(mean.field()).for_each(|(_, row)| out[row] += u[tail]);
            out[tail] = self.value_of(mean, u);
        }
    }

    fn value_of(&self, mean: &Mean, u: &[f64]) -> f64 {
        let of_field =
            |field: usize| u[self.span(field)].iter().zip(&self.weights).map(|(value, weight)| value * weight);
        mean.terms.iter().map(|&(field, weight)| weight * of_field(field).sum::<f64>()).sum()
    }

    pub fn residual(&mut self, t: f64, u: &[f64], out: &mut [f64]) {
        self.evaluations += 1;
        self.load(u, Stage::Value(t));
        self.rows.formulas.iter_mut().for_each(|formula| formula.evaluate(t));
        self.write_rows(out, |term| self.rows.formulas[term.formula].value(term.output, term.local));
        self.add_linear_terms(u, out);
        out[self.rows.rows.len()..].iter_mut().zip(&self.means).for_each(|(row, mean)| *row -= mean.value);
    }

    pub fn linearize(&mut self, t: f64, u: &[f64]) {
        self.load(u, Stage::Linearize(t));
        self.rows.formulas.iter_mut().for_each(|formula| formula.linearize(t));
    }

    /// The derivative of the residual by the explicit time, as last linearized.
    fn time_partial(&self, out: &mut [f64]) {
        self.write_rows(out, |term| self.rows.formulas[term.formula].time_partial(term.output, term.local));
    }

    /// The sum over a term's partial derivatives of `part` of their product with the vector last read.
    #[inline]
    fn sum_over_jets(&self, Term { formula, output, local }: Term, part: impl Fn(f64) -> f64) -> f64 {
        let (formula, values) = (&self.rows.formulas[formula], &self.values);
        let point = formula.points[local];
        formula.entries[output]
            .iter()
            .map(|&(entry, jet)| part(formula.partials(entry)[local] * values[jet][point]))
            .sum()
    }

    /// The Jacobian, as last linearized, times `change`.
    pub fn tangent(&mut self, change: &[f64], out: &mut [f64]) {
        self.read(change, Stage::Tangent);
        self.write_rows(out, |term| self.sum_over_jets(term, |product| product));
        self.add_linear_terms(change, out);
    }

    /// By row, the size of the terms that cancel in it at `u`.
    pub fn term_sizes(&mut self, t: f64, u: &[f64]) -> Vec<f64> {
        self.linearize(t, u);
        self.tangent_sizes(u)
    }

    /// Adds to each row's size that of the single terms of its stencils, as last linearized.
    pub fn add_stencil_sizes(&self, u: &[f64], sizes: &mut [f64]) {
        for (row, size) in sizes.iter_mut().enumerate().take(self.rows.rows.len()) {
            let own = |column: usize| u[column - column % self.points + row % self.points];
            self.for_each_entry(row, |column, entry| {
                *size += STENCIL_SHARE * (entry * (u[column] - own(column))).abs()
            });
        }
    }

    /// The same for the Jacobian, as last linearized, times `change`.
    pub fn tangent_sizes(&mut self, change: &[f64]) -> Vec<f64> {
        self.read(change, Stage::Tangent);
        let of_row = |row: &Row| row.terms().map(|(_, term)| self.sum_over_jets(term, f64::abs)).sum();
        let mut sizes: Vec<f64> = self.rows.rows.iter().map(of_row).collect();
        sizes.resize(self.len(), 0.0);
        sizes
    }

    /// Visits the columns of a row of the Jacobian, or of its compact stand-in. The multipliers are left out.
    fn for_each_entry(&self, row: usize, mut visit: impl FnMut(usize, f64)) {
        let (own, derivatives) = (self.rows.rows[row], self.compact.as_ref().unwrap_or(&self.derivatives));
        let mut add = |reading: usize, point: usize, factor: f64| {
            let first = self.readings[reading].field * self.points;
            if factor != 0.0 {
                derivatives.for_each_weight(reading, point, &mut |node, weight| match &self.fluxes[reading] {
                    Some(flux) => flux.for_each_entry(node, &mut |column, own| visit(column, factor * weight * own)),
                    None => visit(first + node, factor * weight),
                });
            }
        };
        for (sign, Term { formula, output, local }) in own.terms() {
            let formula = &self.rows.formulas[formula];
            for &(entry, jet) in &formula.entries[output] {
                add(jet, formula.points[local], sign * formula.partials(entry)[local]);
            }
        }
        for upwinding in self.upwinding.iter().filter(|other| own.is_inner() && other.field == own.term.output) {
            add(upwinding.reading, own.term.local, upwinding.speeds[own.term.local]);
        }
    }

    /// Sets the upwinding to the part of each speed, as last linearized, that diffusion does not balance. Returns
    /// whether that has changed notably.
    pub fn update_upwinding(&mut self) -> bool {
        let (rate, shape, mut has_changed) = (&self.rows.formulas[self.rows.pointwise], self.grid.shape(), false);
        for Upwinding { axis, entries, speeds, .. } in &mut self.upwinding {
            let (nodes, [slopes, curvatures]) = (&self.grid[*axis], entries.map(|entry| rate.partials(entry)));
            let notable = 0.1 * max_abs(slopes);
            for (((speed, node), slope), curvature) in speeds.iter_mut().zip(shape.nodes()).zip(slopes).zip(curvatures)
            {
                let cell = 0.5 * (nodes.position(node[*axis] + 1) - nodes.position(node[*axis] - 1));
                let excess = (slope.abs() - 2.0 * curvature.abs() / cell).max(0.0).copysign(*curvature);
                has_changed |= (excess - std::mem::replace(speed, excess)).abs() > notable;
            }
        }
        has_changed
    }

    /// The largest cell Péclet number, as last linearized, of the slopes that may be upwinded.
    pub fn peclet(&self) -> f64 {
        let of_slope = |Upwinding { axis, entries, .. }: &Upwinding| {
            let (nodes, [slopes, curvatures]) =
                (&self.grid[*axis], entries.map(|own| self.rows.formulas[self.rows.pointwise].partials(own)));
            let cells = self
                .grid
                .shape()
                .nodes()
                .map(|node| 0.5 * (nodes.position(node[*axis] + 1) - nodes.position(node[*axis] - 1)));
            let each =
                cells.zip(slopes).zip(curvatures).map(|((cell, slope), curvature)| (cell * slope / curvature).abs());
            each.filter(|own| own.is_finite()).fold(0.0, f64::max)
        };
        self.upwinding.iter().map(of_slope).fold(0.0, f64::max)
    }

    /// The values, as last linearized, of one partial derivative of a field's equation where that equation holds.
    pub fn inner_partials(&self, field: usize, entry: usize) -> impl Iterator<Item = f64> {
        let pairs =
            self.rows.formulas[self.rows.pointwise].partials(entry).iter().zip(&self.rows.rows[self.span(field)]);
        pairs.filter(|(_, row)| row.is_inner()).map(|(value, _)| *value)
    }

    /// The largest magnitude of each field in any of these vectors. None is zero.
    pub fn sizes(&self, vectors: &[&[f64]]) -> Vec<f64> {
        let of_field = |field: usize| vectors.iter().map(|u| max_abs(&u[self.span(field)])).fold(0.0, f64::max);
        let sizes: Vec<f64> = (0..self.fields).map(of_field).collect();
        let least = Some(LEAST_SIZE * sizes.iter().copied().fold(0.0, f64::max)).filter(|size| size.is_normal());
        sizes.iter().map(|size| size.max(least.unwrap_or(1.0))).collect()
    }

    /// The largest change of any field as a share of its size; infinite if any is not a number.
    pub fn share(&self, change: &[f64], sizes: &[f64]) -> f64 {
        if !change.iter().all(|value| value.is_finite()) {
            return f64::INFINITY;
        }
        sizes.iter().enumerate().map(|(field, size)| max_abs(&change[self.span(field)]) / size).fold(0.0, f64::max)
    }
}
