//! Keeps the fields that pointwise equations determine on their branch.
//!
//! Where two roots come close, as at the end point of a titration, a long step lands on the other one, and its error
//! estimate is as small as ever. The Jacobian's determinant then changes its sign, or a divisor does.

use burgers_ir::{Entry, Jet, Node, Op, Point, TapeBuilder};
use nalgebra::DMatrix;

use crate::analysis::Analysis;
use crate::eval::sweep::View;
use crate::grid::{Grid, order};
use crate::space::sampled::SampledTape;
use crate::time::Step;
use crate::time::guard::StepGuard;

/// A sign may change within a step of this share of the time: the branches then really cross.
const CROSSING_STEP: f64 = 200.0 * f64::EPSILON;
/// A value that is special to no formula.
const GENERIC: f64 = 0.618;

pub struct BranchWatch {
    /// The Jacobian of those equations by rows, and then their divisors.
    formulas: SampledTape,
    unknowns: Vec<usize>,
    divisors: usize,
    duration: f64,
    /// Once a step has left the branch: the least magnitude of each unknown, to which its error is then held.
    floors: Option<Vec<f64>>,
}

impl BranchWatch {
    /// `None` unless such equations are nonlinear in such fields.
    pub fn new(analysis: &Analysis<'_>, grid: &Grid) -> Option<Self> {
        let (fields, pointwise) = (&analysis.instance.description.fields, &analysis.instance.description.pointwise);
        let is_algebraic = |jet: Jet| jet.as_field().is_some_and(|field| fields[field].is_algebraic);
        let is_elliptic = |field: usize| {
            let own = |entry: &&Entry| entry.output == field && is_algebraic(entry.jet);
            pointwise.entries.iter().filter(own).any(|entry| entry.jet.order != order::VALUE)
        };
        let unknowns: Vec<usize> =
            (0..fields.len()).filter(|&field| fields[field].is_algebraic && !is_elliptic(field)).collect();
        if unknowns.is_empty() {
            return None;
        }
        let mut builder = TapeBuilder::default();
        let (partials, zero) = (builder.append(&pointwise.partials), builder.number(0.0));
        let partial = |(&output, &field): (&usize, &usize)| {
            let entry = Entry { output, jet: Jet::field(field, order::VALUE) };
            pointwise.entries.iter().position(|own| *own == entry).map_or(zero, |index| partials[index])
        };
        let pairs = unknowns.iter().flat_map(|row| unknowns.iter().map(move |column| (row, column)));
        let mut outputs: Vec<Node> = pairs.map(partial).collect();

        let rows: Vec<Node> = unknowns.iter().map(|&field| pointwise.values.outputs[field]).collect();
        let equations = pointwise.values.extract(&rows);
        // Quotients such as `sin(h)/h` have no pole.
        let (point, mut at_zero) =
            (Point { parameters: &analysis.instance.parameters, t: GENERIC, x: [GENERIC; _] }, Vec::new());
        equations.run(point, |jet| if is_algebraic(jet) { 0.0 } else { GENERIC }, &mut at_zero);
        let divisors = equations.ops.iter().filter_map(|op| match *op {
            Op::Div(top, by) if at_zero[top] != 0.0 || at_zero[by] != 0.0 => Some(by),
            _ => None,
        });
        let divisors = divisors.map(|by| equations.extract(&[by])).filter(|by| by.jets().any(is_algebraic));
        outputs.extend(divisors.flat_map(|by| builder.append(&by)));

        let formulas = builder.finish(&outputs);
        formulas.jets().any(is_algebraic).then(|| Self {
            formulas: SampledTape::new(&formulas, analysis.instance.binding(), grid, usize::MAX),
            divisors: outputs.len() - unknowns.len().pow(2),
            unknowns,
            duration: analysis.duration(),
            floors: None,
        })
    }

    /// Of the determinant and of each divisor, at each node inside.
    fn signs(&mut self, t: f64, state: View<'_>) -> Vec<f64> {
        self.formulas.update(t, state);
        let (formulas, size, shape) = (&self.formulas, self.unknowns.len(), self.formulas.shape());
        let at_node = |node| {
            let determinant = match size {
                1 => formulas.value(0, node),
                _ => {
                    DMatrix::from_fn(size, size, |row, column| formulas.value(row * size + column, node)).determinant()
                }
            };
            (0..self.divisors).map(move |divisor| formulas.value(size * size + divisor, node)).chain([determinant])
        };
        let values = shape.nodes().filter(|&node| !shape.is_on_boundary(node)).flat_map(at_node);
        values.map(|value| if value == 0.0 { 0.0 } else { value.signum() }).collect()
    }
}

impl StepGuard for BranchWatch {
    fn strides(&mut self, step: Step<'_>, end: &[f64]) -> bool {
        let layout = step.tolerance.layout;
        let before = self.signs(step.t, View::new(&layout, step.y));
        let after = self.signs(step.t + step.h, View::new(&layout, end));
        let has_left = before.iter().zip(after).any(|(before, after)| before * after < 0.0);
        if has_left {
            self.floors.get_or_insert_default();
        }
        has_left && step.h > CROSSING_STEP * self.duration.max(step.t.abs())
    }

    fn accept(&mut self, step: Step<'_>, end: &[f64]) {
        let least = |&field: &usize| {
            let values = step.tolerance.layout.spans(field).flat_map(|span| &end[span]);
            values.map(|value| value.abs()).filter(|&size| size > 0.0).fold(1.0, f64::min)
        };
        self.floors.iter_mut().for_each(|floors| *floors = self.unknowns.iter().map(least).collect());
    }

    fn lower_floors(&self, floors: &mut [f64]) {
        for (&field, least) in self.unknowns.iter().zip(self.floors.iter().flatten()) {
            floors[field] = floors[field].min(*least);
        }
    }
}
