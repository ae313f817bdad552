//! Boundary conditions on the first and the last node.

use burgers_ir::{Jet, Point, Tape, along};

use super::cells::Cells;
use super::operator::{Columns, Operator};
use crate::eval::sweep::Tap;
use crate::problem::imposed::Imposed;
use crate::space::elements::basis::{DEGREE, NODES, Nodal};

/// `B = 0` replaces the equation at the wall. A condition on a time derivative is instead an ODE for the wall's value,
/// `u_t = F - B/c`, where `c` is the factor of `F` in `B`.
pub struct Boundary<'a> {
    imposed: &'a Imposed,
    parameters: &'a [f64],
    /// `1/c`, for a condition on a time derivative.
    rate_share: Option<f64>,
    nodes: Vec<f64>,
    /// Of `B` by its jets and by time, as last differentiated.
    partials: Vec<f64>,
    by_time: f64,
}

impl<'a> Boundary<'a> {
    pub fn new(imposed: &'a Imposed, parameters: &'a [f64]) -> Self {
        let rate_share = imposed.condition.evolves.contains(&imposed.field).then_some(0.0);
        Self { imposed, parameters, rate_share, nodes: Vec::new(), partials: Vec::new(), by_time: 0.0 }
    }

    /// Whether the row is algebraic.
    pub fn is_constraint(&self) -> bool {
        self.rate_share.is_none()
    }

    /// The element at the wall, and its node there.
    pub fn place(&self, cells: &Cells) -> (usize, usize) {
        (self.imposed.side * (cells.count() - 1), self.imposed.side * DEGREE)
    }

    /// Where the wall's value stands in a vector.
    pub fn slot(&self, cells: &Cells, fields: usize) -> usize {
        let (element, node) = self.place(cells);
        (element * fields + self.imposed.field) * NODES + node
    }

    fn run(&mut self, tape: &Tape, t: f64, cells: &Cells, operator: &Operator) {
        let (element, node) = self.place(cells);
        let jet = |jet: Jet| operator.jet(Tap::source(jet).plane, jet.order[0], element)[node];
        tape.run(Point { parameters: self.parameters, t, ..Point::default() }, jet, &mut self.nodes);
    }

    /// What takes the place of `rate` at the wall, for the state that `operator` last evaluated.
    pub fn forcing(&mut self, t: f64, cells: &Cells, operator: &Operator, rate: f64) -> f64 {
        let tape = &self.imposed.condition.residual.values;
        self.run(tape, t, cells, operator);
        let residual = self.nodes[tape.outputs[0]];
        self.rate_share.map_or(-residual, |share| rate - share * residual)
    }

    /// Takes the partial derivatives at the state that `operator` last differentiated.
    pub fn differentiate(&mut self, t: f64, cells: &Cells, operator: &Operator) {
        let (residual, field) = (&self.imposed.condition.residual, self.imposed.field);
        let finite = |value: f64| if value.is_finite() { value } else { 0.0 };
        if let Some(tape) = &residual.time_partials {
            self.run(tape, t, cells, operator);
            self.by_time = finite(self.nodes[tape.outputs[0]]);
        }
        self.run(&residual.partials, t, cells, operator);
        self.partials.clear();
        self.partials.extend(residual.partials.outputs.iter().map(|&node| finite(self.nodes[node])));
        let (element, node) = self.place(cells);
        let share_by = |order: usize| {
            let entry = residual.entries.iter().position(|entry| entry.jet == Jet::field(field, along(0, order)))?;
            Some(operator.own_partial(field, order, element)?[node] / self.partials[entry])
                .filter(|share| share.is_normal())
        };
        self.rate_share = self.rate_share.map(|_| share_by(2).or_else(|| share_by(1)).unwrap_or(1.0));
    }

    /// Turns the wall's row of its element's `block`, which is `width * (M - γ J)` for the equation, into that for the
    /// condition.
    pub fn write_row(&self, cells: &Cells, operator: &Operator, gamma: f64, columns: Columns, block: &mut [Nodal]) {
        let ((element, node), field) = (self.place(cells), self.imposed.field);
        if self.is_constraint() {
            block.iter_mut().skip(field).step_by(columns.fields).for_each(|column| column[node] = 0.0);
        }
        // With no step, only the constraints are solved.
        let weight = match self.rate_share {
            None if gamma == 0.0 => 1.0,
            share => gamma * share.unwrap_or(1.0),
        } * cells.widths[element];
        let mut add = |column: usize, value: f64| block[column * columns.fields + field][node] += weight * value;
        for (entry, partial) in self.imposed.condition.residual.entries.iter().zip(&self.partials) {
            operator.end_tangent(cells, element, entry.jet, node, |column, tangent| add(column, partial * tangent));
        }
        add(columns.time(), self.by_time);
    }
}
