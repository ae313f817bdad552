//! One wall condition on a grid: its residual and its partial derivatives at every node of the wall.

use std::collections::BTreeMap;

use burgers_ir::{Jet, Tape};

use crate::eval::sweep::{Tap, prepared};
use crate::eval::{Binding, Clocks, Evaluator, Pass, Points};
use crate::grid::layout::{Layout, Planes};
use crate::grid::{Grid, Node, Spacing, order};
use crate::problem::imposed::Imposed;
use crate::space::scheme::Scheme;

/// A tape on the nodes of a wall.
enum Formula {
    /// The same at all of them, and free of jets.
    Uniform(Clocks),
    Along(Box<Evaluator>, Planes),
}

/// One output of a [`Formula`] by line; a single value stands for all lines.
#[derive(Clone, Copy)]
pub struct ByLine<'a>(&'a [f64]);

impl ByLine<'_> {
    #[inline]
    pub fn get(self, line: usize) -> f64 {
        self.0[line.min(self.0.len() - 1)]
    }
}

impl Formula {
    fn new(tape: &Tape, binding: Binding<'_>, points: &Points<'_>, jets: &[Jet]) -> Self {
        let dependence = tape.dependence();
        if !dependence.jet && !dependence.space {
            return Self::Uniform(Clocks::new(tape, binding.parameters));
        }
        let evaluator = Evaluator::new(tape, Binding { kernels: &[], ..binding }, points, |jet| Tap::among(jets, jet));
        Self::Along(Box::new(evaluator), points.planes(tape.outputs.len()))
    }

    /// Evaluates, and hands over each output.
    #[inline]
    fn run(&mut self, pass: Pass, inputs: &Planes, mut take: impl FnMut(usize, ByLine<'_>)) {
        match self {
            Self::Uniform(clocks) => {
                clocks.read(pass).chunks(1).enumerate().for_each(|(k, value)| take(k, ByLine(value)))
            }
            Self::Along(evaluator, out) => {
                evaluator.run(pass, &prepared(inputs), out.sink());
                (0..out.layout.planes).for_each(|k| take(k, ByLine(out.row(k, 0))));
            }
        }
    }
}

/// Data such as sqrt(t) start with an infinite slope; the step control deals with them.
#[inline]
fn finite(slope: f64) -> f64 {
    if slope.is_finite() { slope } else { 0.0 }
}

/// A derivative at the wall.
pub struct WallJet {
    pub field: usize,
    /// The order of the derivative across the wall, and along it.
    pub normal: usize,
    pub tangential: usize,
    /// The weights of the unknowns on a line through the wall.
    pub across: Vec<(isize, f64)>,
    /// For a derivative along the wall, by line: the weights of the lines, each by its distance from the first.
    along: Vec<Vec<(isize, f64)>>,
}

/// The weights in a derivative along the wall, of the lines around the one that starts at `origin`.
fn weights_of_lines(scheme: &Scheme, axis: usize, jet: Jet, origin: Node) -> Vec<(isize, f64)> {
    let with_axis = |so_far: Vec<(isize, f64)>, other: usize| {
        let (own, step, mut weights) = (scheme.along(other), scheme.layout.stride(other) as isize, BTreeMap::new());
        own.line.for_each_weight(own.closure(jet.source), jet.order[other], origin[other] as usize, |index, weight| {
            for (offset, share) in &so_far {
                *weights.entry(offset + index * step).or_insert(0.0) += share * weight;
            }
        });
        weights.into_iter().collect()
    };
    scheme.layout.shape.other_axes(axis).fold(vec![(0, 1.0)], with_axis)
}

pub struct BoundaryRow {
    pub axis: usize,
    pub side: usize,
    pub field: usize,
    pub depth: usize,
    /// The index, on each line, of the unknown that this condition sets.
    pub index: isize,
    pub lines: usize,
    /// Where that unknown stands on the first line, and how the lines are spaced.
    slots: (usize, Spacing),
    /// Where the condition's rows start in a vector.
    pub first_row: usize,
    /// Whether the condition is `field = value`, rather than Neumann, Robin or nonlinear. Its formulas are then those
    /// of the value.
    pub is_dirichlet: bool,
    pub is_linear: bool,
    pub has_constant_partials: bool,
    /// Those with a partial derivative first, in that order.
    pub jets: Vec<WallJet>,
    pub partial_count: usize,
    inputs: Planes,
    value: Formula,
    partials: Formula,
    time_partial: Option<Formula>,
}

impl BoundaryRow {
    pub fn new(imposed: &Imposed, scheme: &Scheme, grid: &Grid, binding: Binding<'_>, first_row: usize) -> Self {
        let Imposed { axis, side, field, depth, ref condition, .. } = *imposed;
        let (own, residual) = (scheme.along(axis), &condition.residual);
        let index = if side == 0 { -(depth as isize) } else { (own.line.len() - 1 + depth) as isize };
        let points = Points::across(grid, axis);
        let mut jets: Vec<Jet> = residual.entries.iter().map(|entry| entry.jet).collect();
        let unlisted: Vec<Jet> = residual.values.jets().filter(|jet| !jets.contains(jet)).collect();
        jets.extend(unlisted);
        let wall_jet = |jet: &Jet| {
            let (normal, tangential) = (jet.order[axis], order::total(jet.order) - jet.order[axis]);
            let across = own.line.wall_row(own.closure(jet.source), normal, side);
            let lines = grid.lines(axis).filter(|_| tangential > 0);
            let along = lines.map(|line| weights_of_lines(scheme, axis, *jet, line.origin)).collect();
            WallJet { field: Tap::source(*jet).plane, normal, tangential, across, along }
        };
        let formula = |tape| Formula::new(tape, binding, &points, &jets);
        let fixed = condition.fixed.as_ref().filter(|fixed| depth == 0 && fixed.field == field);
        Self {
            axis,
            side,
            field,
            depth,
            index,
            lines: points.shape().points(),
            slots: (scheme.layout.slot(field, axis, 0, index), scheme.layout.line_spacing(axis)),
            first_row,
            is_dirichlet: fixed.is_some(),
            is_linear: !residual.partials.dependence().jet,
            has_constant_partials: !(residual.partials.dependence().jet || residual.partials.dependence().time),
            partial_count: residual.entries.len(),
            inputs: points.planes(jets.len()),
            value: formula(fixed.map_or(&residual.values, |fixed| &fixed.value)),
            partials: formula(&residual.partials),
            time_partial: residual.time_partials.as_ref().map(formula),
            jets: jets.iter().map(wall_jet).collect(),
        }
    }

    #[inline]
    pub fn slot(&self, line: usize) -> usize {
        self.slots.0 + self.slots.1.offset(line)
    }

    /// Visits each line, and where its unknown stands.
    #[inline(always)]
    pub fn for_each_slot(&self, mut visit: impl FnMut(usize, usize)) {
        self.slots.1.for_each(self.lines, |line, offset| visit(line, self.slots.0 + offset));
    }

    /// Visits where each value stands that a jet reads on one line, and its weight.
    #[inline(always)]
    pub fn for_each_weight(&self, jet: &WallJet, layout: &Layout, line: usize, mut visit: impl FnMut(usize, f64)) {
        let (origin, step) = (layout.row_start(jet.field, 0), layout.stride(self.axis) as isize);
        let own = [(self.slots.1.offset(line) as isize, 1.0)];
        for &(offset, share) in jet.along.get(line).map_or(&own[..], Vec::as_slice) {
            for &(index, weight) in &jet.across {
                visit(origin.wrapping_add_signed(offset + index * step), share * weight);
            }
        }
    }

    pub fn changes_in_time(&self) -> bool {
        self.time_partial.is_some()
    }

    /// A jet of `values` where one line meets the wall.
    #[inline]
    pub fn jet(&self, jet: &WallJet, scheme: &Scheme, values: &[f64], line: usize) -> f64 {
        let mut sum = 0.0;
        self.for_each_weight(jet, &scheme.layout, line, |slot, weight| sum += weight * values[slot]);
        sum
    }

    fn gather(&mut self, scheme: &Scheme, values: &[f64]) {
        for (plane, jet) in self.jets.iter().enumerate() {
            for line in 0..self.lines {
                let value = self.jet(jet, scheme, values, line);
                self.inputs.row_mut(plane, 0)[line] = value;
            }
        }
    }

    /// Writes the value of a Dirichlet condition to its unknowns. It may be `known` already.
    #[inline]
    pub fn impose(&mut self, t: f64, known: Option<&[f64]>, values: &mut [f64]) {
        let ((first, spacing), lines) = (self.slots, self.lines);
        let mut each =
            |_, value: ByLine<'_>| spacing.for_each(lines, |line, offset| values[first + offset] = value.get(line));
        match known {
            Some(known) => each(0, ByLine(known)),
            None => self.value.run(Pass::Value(t), &self.inputs, each),
        }
    }

    /// The value that a Dirichlet condition gives its first line, or that level of its series.
    pub fn datum(&mut self, pass: Pass) -> f64 {
        let mut datum = f64::NAN;
        self.value.run(pass, &self.inputs, |_, value| datum = value.get(0));
        datum
    }

    /// Visits the slot, the row and the rate of change of each unknown of a Dirichlet condition. `B_t` may be `known`
    /// already.
    #[inline(always)]
    pub fn each_slope(&mut self, t: f64, known: Option<&[f64]>, mut visit: impl FnMut(usize, usize, f64)) {
        let ((first, spacing), lines, rows) = (self.slots, self.lines, self.first_row);
        let mut each = |line: usize, partial: f64| visit(first + spacing.offset(line), rows + line, -finite(partial));
        match (known, &mut self.time_partial) {
            (Some(known), _) => known.iter().enumerate().for_each(|(line, &partial)| each(line, partial)),
            (_, Some(formula)) => formula.run(Pass::Value(t), &self.inputs, |_, partial| {
                (0..lines).for_each(|line| each(line, partial.get(line)));
            }),
            _ => (0..lines).for_each(|line| each(line, 0.0)),
        }
    }

    /// Writes `-B` to the condition's rows, which `out` starts with.
    pub fn negative_residual(&mut self, pass: Pass, scheme: &Scheme, values: &[f64], out: &mut [f64]) {
        if !self.is_dirichlet {
            self.gather(scheme, values);
        }
        let ((first, spacing), is_dirichlet) = (self.slots, self.is_dirichlet);
        self.value.run(pass, &self.inputs, |_, value| {
            for (line, out) in out[..self.lines].iter_mut().enumerate() {
                *out = if is_dirichlet {
                    value.get(line) - values[first + spacing.offset(line)]
                } else {
                    -value.get(line)
                };
            }
        });
    }

    /// Writes `-B_t` to the condition's rows, which `out` starts with.
    pub fn negative_time_partial(&mut self, t: f64, scheme: &Scheme, values: &[f64], out: &mut [f64]) {
        if !self.is_dirichlet {
            self.gather(scheme, values);
        }
        let out = &mut out[..self.lines];
        let Some(formula) = &mut self.time_partial else { return out.fill(0.0) };
        formula.run(Pass::Value(t), &self.inputs, |_, value| {
            out.iter_mut().enumerate().for_each(|(line, out)| *out = -finite(value.get(line)));
        });
    }

    /// Writes each partial derivative, line by line.
    pub fn partials(&mut self, t: f64, scheme: &Scheme, values: &[f64], out: &mut [f64]) {
        if !self.is_linear {
            self.gather(scheme, values);
        }
        let lines = self.lines;
        self.partials.run(Pass::Value(t), &self.inputs, |entry, value| {
            out[entry * lines..][..lines].iter_mut().enumerate().for_each(|(line, out)| *out = value.get(line));
        });
    }
}
