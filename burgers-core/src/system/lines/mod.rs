//! `M - γJ` along one grid line as a band, with the wall conditions as its outermost rows.
//!
//! The columns of a spline are its coefficients.

mod order;
mod regular;

use std::ops::Range;

use burgers_ir::{Entry, Source};

pub use self::order::LineOrder;
use self::regular::{Regular, Term};
use super::operator::{Operator, Terms};
use crate::eval::band_rows::CompiledBand;
use crate::grid::layout::Planes;
use crate::grid::order::is_along;
use crate::linear::band::Band;
use crate::space::scheme::Scheme;
use crate::system::walls::{WallJacobian, Walls};

/// The matrix `mass * M - gamma * J`, with `mass * B_c` on the constraint rows.
#[derive(Clone, Copy)]
pub struct Matrix<'a> {
    pub scheme: &'a Scheme,
    pub walls: &'a Walls,
    pub wall_jacobian: &'a WallJacobian,
    pub operator: &'a Operator,
    pub mass_terms: Option<&'a Terms>,
    pub mass: f64,
    pub gamma: f64,
    pub field_by_field: bool,
    /// From the macro, for the regular rows of this very matrix.
    pub kernel: Option<&'a CompiledBand>,
}

impl<'a> Matrix<'a> {
    /// A kernel writes the rows of all fields together, so it does not serve a band that holds only some.
    fn kernel_for(&self, order: LineOrder<'_>) -> Option<&'a CompiledBand> {
        self.kernel.filter(|kernel| kernel.fields == order.fields)
    }

    /// Adds the terms that differentiate along this line; the first axis also takes those with no derivative. `rows`
    /// are those of whole nodes, and `band` starts at row and column `origin`.
    pub fn assemble(&self, order: LineOrder<'_>, line: usize, band: &mut Band, origin: usize, rows: Range<usize>) {
        let positions = rows.start / order.fields..rows.end / order.fields;
        let regular = Regular::within(order, positions.clone());
        if let Some(kernel) = self.kernel_for(order) {
            regular.write(order, self, kernel, band, origin);
        }
        let mut rows = Rows { matrix: self, order, line, band, origin, positions, regular };
        for &output in order.block {
            rows.add_stencils(output);
            rows.add_identity_rows(output);
        }
        if self.gamma != 0.0 {
            rows.add_flux_terms(self.operator.terms()[0], -self.gamma);
        }
        rows.add_wall_rows();
    }

    fn couples(&self, output: usize, field: usize) -> bool {
        !self.field_by_field || field == output
    }

    /// The terms of one equation that take a derivative of a field along this line.
    fn stencil_terms(&'a self, axis: usize, line: usize, output: usize) -> impl Iterator<Item = Term<'a>> {
        let identity = Term { field: output, derivative: 0, weight: self.mass, coefficients: &[1.0], step: 0 };
        let mass = self.mass_terms.map(|terms| (terms, self.mass, true));
        let rate = (self.gamma != 0.0).then(|| (self.operator.terms()[0], -self.gamma, false));
        let of_terms = move |(terms, weight, is_mass): (&'a Terms, f64, bool)| {
            let planes = &terms.coefficients;
            terms.entries.iter().enumerate().filter_map(move |(plane, entry)| {
                let field = entry.jet.as_field().filter(|_| entry.output == output && is_on_line(entry, axis))?;
                (is_mass || self.couples(output, field)).then(|| Term {
                    field,
                    derivative: entry.jet.order[axis],
                    weight,
                    coefficients: &planes[planes.layout.slot(plane, axis, line as isize, 0)..],
                    step: planes.layout.stride(axis),
                })
            })
        };
        let identity = (self.mass_terms.is_none() || axis > 0).then_some(identity);
        identity.into_iter().chain([mass, rate].into_iter().flatten().flat_map(of_terms))
    }
}

fn is_on_line(entry: &Entry, axis: usize) -> bool {
    is_along(entry.jet.order, axis) && (entry.jet.order[axis] > 0 || axis == 0)
}

struct Rows<'a> {
    matrix: &'a Matrix<'a>,
    order: LineOrder<'a>,
    line: usize,
    band: &'a mut Band,
    origin: usize,
    /// In band order, the nodes whose rows are wanted.
    positions: Range<usize>,
    regular: Regular,
}

impl<'a> Rows<'a> {
    /// Each of the row and the column is a field and an index.
    #[inline]
    fn add(&mut self, row: (usize, isize), column: (usize, isize), value: f64) {
        let [row, column] = [row, column].map(|(field, index)| self.order.place(field, index) - self.origin);
        self.band.add(row, column, value);
    }

    fn is_wanted(&self, index: isize) -> bool {
        self.positions.contains(&self.order.position(index))
    }

    fn is_covered(&self, field: usize) -> bool {
        self.matrix.walls.cover_line(self.order.axis, field, self.line)
    }

    /// The nodes at these positions at which a field follows its equation.
    fn evolving<P: Iterator<Item = usize>>(
        &self,
        field: usize,
        positions: P,
    ) -> impl Iterator<Item = usize> + use<'a, P> {
        let set_at = |side| {
            let own = (self.order.axis, side, field, 0);
            usize::from(
                self.matrix
                    .walls
                    .conditions
                    .iter()
                    .any(|condition| (condition.axis, condition.side, condition.field, condition.depth) == own),
            )
        };
        let order = self.order;
        let nodes = if self.is_covered(field) { 0..0 } else { set_at(0)..order.line().len() - set_at(1) };
        positions.map(move |position| order.index(position) as usize).filter(move |node| nodes.contains(node))
    }

    /// Rows that leave their unknown as it is: on a line that another wall sets, and where only other fields have
    /// ghosts.
    fn add_identity_rows(&mut self, field: usize) {
        let (order, unknowns) = (self.order, self.order.unknowns(field));
        let all = -(order.extra[0] as isize)..(order.line().len() + order.extra[1]) as isize;
        for index in (all.start..unknowns.start).chain(unknowns.end..all.end) {
            if self.is_wanted(index) {
                self.add((field, index), (field, index), 1.0);
            }
        }
        if self.is_covered(field) {
            let indices = self.positions.clone().map(|position| order.index(position));
            for index in indices.filter(|index| unknowns.contains(index)) {
                order.line().for_each_value_weight(order.closure(field), index, |other, weight| {
                    self.add((field, index), (field, other), weight);
                });
            }
        }
    }

    fn add_stencils(&mut self, output: usize) {
        let (order, matrix, line) = (self.order, self.matrix, self.line);
        let (terms, regular) = (
            || matrix.stencil_terms(order.axis, line, output).filter(|term| order.holds(term.field)),
            self.regular.positions.clone(),
        );
        if self.is_covered(output) {
            return;
        }
        if matrix.kernel_for(order).is_none() {
            self.regular.add(order, output, &mut terms(), self.band, self.origin);
        }
        if regular == self.positions {
            return;
        }
        let others = (self.positions.start..regular.start).chain(regular.end..self.positions.end);
        for term in terms() {
            for node in self.evolving(output, others.clone()) {
                let coefficient = term.weight * term.coefficients[node * term.step];
                order.line().for_each_weight(order.closure(term.field), term.derivative, node, |other, weight| {
                    self.add((output, node as isize), (term.field, other), coefficient * weight);
                });
            }
        }
    }

    /// The terms that differentiate a flux, at the nodes or on the faces.
    fn add_flux_terms(&mut self, terms: &Terms, weight: f64) {
        let (order, line, matrix) = (self.order, self.line, self.matrix);
        let value = |planes: &Planes, plane: usize, index: isize| {
            planes[planes.layout.slot(plane, order.axis, line as isize, index)]
        };
        for (plane, entry) in terms.entries.iter().enumerate().filter(|(_, entry)| order.holds(entry.output)) {
            let (derivative, output) = (entry.jet.order[order.axis], entry.output);
            let coefficient = |node: usize| weight * value(&terms.coefficients, plane, node as isize);
            match entry.jet.source {
                Source::Flux(flux) if is_on_line(entry, order.axis) => {
                    let fluxes = matrix.operator.terms()[1];
                    for (plane, inner) in fluxes.entries.iter().enumerate().filter(|(_, inner)| inner.output == flux) {
                        let Some(field) = inner.jet.as_field().filter(|&field| matrix.couples(output, field)) else {
                            continue;
                        };
                        for node in self.evolving(output, self.positions.clone()) {
                            order.line().for_each_weight(order.own.plain(), derivative, node, |other, share| {
                                let value = coefficient(node) * share * value(&fluxes.coefficients, plane, other);
                                self.add((output, node as isize), (field, other), value);
                            });
                        }
                    }
                }
                Source::Face(face) if matrix.operator.faces[face].axis == order.axis => {
                    for node in self.evolving(output, self.positions.clone()) {
                        matrix.operator.faces[face].for_each_weight(line, node, |field, other, share| {
                            if matrix.couples(output, field) && order.holds(field) {
                                self.add((output, node as isize), (field, other as isize), coefficient(node) * share);
                            }
                        });
                    }
                }
                _ => {}
            }
        }
    }

    /// Derivatives along the wall are left out; on several axes the solution is corrected for them afterwards.
    fn add_wall_rows(&mut self) {
        let (order, matrix) = (self.order, self.matrix);
        for (r, condition) in matrix.walls.conditions.iter().enumerate() {
            if condition.axis != order.axis
                || !order.holds(condition.field)
                || !self.is_wanted(condition.index)
                || self.is_covered(condition.field)
            {
                continue;
            }
            let (row, node) = ((condition.field, condition.index), condition.side * (order.line().len() - 1));
            for (entry, jet) in
                condition.jets[..condition.partial_count].iter().enumerate().filter(|(_, jet)| jet.tangential == 0)
            {
                let partial = matrix.mass * matrix.wall_jacobian.partial(r, condition.lines, entry, self.line);
                order.line().for_each_weight(order.closure(jet.field), jet.normal, node, |other, weight| {
                    self.add(row, (jet.field, other), partial * weight);
                });
            }
        }
    }
}
