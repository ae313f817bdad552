//! `M - γJ` along one grid line as a band, with the wall conditions as its outermost rows.
//!
//! Rows and columns take the fields in turn, node by node. The columns of a spline are its coefficients.

use std::ops::Range;

use burgers_ir::Source;

use super::operator::{Operator, Terms};
use crate::grid::layout::Planes;
use crate::grid::order::is_along;
use crate::linear::band::Band;
use crate::math::weights::MAX_POINTS;
use crate::space::line::{Closure, Line, Weights};
use crate::space::scheme::{AxisScheme, Scheme};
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
}

/// The numbering of one line's unknowns.
#[derive(Clone, Copy)]
pub struct LineOrder<'a> {
    pub axis: usize,
    own: &'a AxisScheme,
    fields: usize,
    extra: [usize; 2],
}

impl<'a> LineOrder<'a> {
    pub fn new(scheme: &'a Scheme, axis: usize) -> Self {
        let own = scheme.along(axis);
        Self { axis, own, fields: scheme.layout.planes, extra: own.most_extra() }
    }

    pub fn size(&self) -> usize {
        (self.own.line.len() + self.extra[0] + self.extra[1]) * self.fields
    }

    pub fn band(&self, operator: &Operator) -> Band {
        let faces = operator.faces.iter().filter(|face| face.axis == self.axis).map(|face| face.reach());
        let faces = faces.max().unwrap_or(0) * if self.own.line.is_periodic() { 2 } else { 1 };
        let nodes = self.own.line.band_reach().max(faces) + self.extra[0].max(self.extra[1]);
        Band::new(self.size(), (nodes + 1) * self.fields - 1)
    }

    #[inline]
    pub fn place(&self, field: usize, index: isize) -> usize {
        self.own.line.position(index, self.extra[0]) * self.fields + field
    }

    fn line(&self) -> &'a Line {
        &self.own.line
    }

    fn closure(&self, field: usize) -> &'a Closure {
        self.own.closure(Source::Field(field))
    }

    /// The indices of a field's unknowns.
    pub fn unknowns(&self, field: usize) -> Range<isize> {
        let [first, last] = self.line().ends(self.closure(field));
        first..last + 1
    }

    /// Copies one line of a vector into band order.
    pub fn gather(&self, scheme: &Scheme, line: usize, values: &[f64], out: &mut [f64]) {
        if self.extra != [0; 2] {
            out.fill(0.0);
        }
        let step = scheme.layout.stride(self.axis);
        for field in 0..self.fields {
            let unknowns = self.unknowns(field);
            let values = &values[scheme.layout.slot(field, self.axis, line as isize, unknowns.start)..];
            if self.line().is_periodic() {
                unknowns.enumerate().for_each(|(k, index)| out[self.place(field, index)] = values[k * step]);
            } else {
                let out = &mut out[self.place(field, unknowns.start)..];
                (0..unknowns.len()).for_each(|k| out[k * self.fields] = values[k * step]);
            }
        }
    }

    /// Copies a solution in band order back, turning a spline's coefficients into values.
    pub fn scatter(&self, scheme: &Scheme, line: usize, solution: &[f64], values: &mut [f64]) {
        let step = scheme.layout.stride(self.axis);
        for field in 0..self.fields {
            let unknowns = self.unknowns(field);
            let values = &mut values[scheme.layout.slot(field, self.axis, line as isize, unknowns.start)..];
            if !self.line().is_spline() && !self.line().is_periodic() {
                let solution = &solution[self.place(field, unknowns.start)..];
                (0..unknowns.len()).for_each(|k| values[k * step] = solution[k * self.fields]);
                continue;
            }
            let pairs = unknowns.zip(values.iter_mut().step_by(step));
            if !self.line().is_spline() {
                pairs.for_each(|(index, value)| *value = solution[self.place(field, index)]);
                continue;
            }
            for (index, value) in pairs {
                *value = 0.0;
                self.line().for_each_value_weight(self.closure(field), index, |j, w| {
                    *value += w * solution[self.place(field, j)]
                });
            }
        }
    }
}

impl Matrix<'_> {
    /// The terms that differentiate along this line. The first axis also takes those with no derivative.
    pub fn assemble(&self, order: LineOrder<'_>, line: usize, band: &mut Band) {
        band.clear();
        let mut rows = Rows { matrix: self, order, line, band };
        let is_first = order.axis == 0;
        for field in 0..order.fields {
            rows.add_identity_rows(field);
            if self.mass_terms.is_none() || !is_first {
                rows.add_stencil(field, field, 0, |_| self.mass);
            }
        }
        if let Some(terms) = self.mass_terms {
            rows.add_terms(terms, self.mass, is_first, false);
        }
        if self.gamma != 0.0 {
            rows.add_terms(self.operator.terms()[0], -self.gamma, is_first, self.field_by_field);
        }
        rows.add_wall_rows();
    }
}

struct Rows<'a> {
    matrix: &'a Matrix<'a>,
    order: LineOrder<'a>,
    line: usize,
    band: &'a mut Band,
}

impl Rows<'_> {
    fn is_covered(&self, field: usize) -> bool {
        self.matrix.walls.cover_line(self.order.axis, field, self.line)
    }

    /// The nodes of this line at which a field follows its equation.
    fn evolving(&self, field: usize) -> Range<usize> {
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
        if self.is_covered(field) { 0..0 } else { set_at(0)..self.order.line().len() - set_at(1) }
    }

    /// Rows that leave their unknown as it is: on a line that another wall sets, and where only other fields have
    /// ghosts.
    fn add_identity_rows(&mut self, field: usize) {
        let (order, unknowns) = (self.order, self.order.unknowns(field));
        let all = -(order.extra[0] as isize)..(order.line().len() + order.extra[1]) as isize;
        for index in (all.start..unknowns.start).chain(unknowns.end..all.end) {
            self.band.add(order.place(field, index), order.place(field, index), 1.0);
        }
        if self.is_covered(field) {
            for index in unknowns {
                order.line().for_each_value_weight(order.closure(field), index, |other, weight| {
                    self.band.add(order.place(field, index), order.place(field, other), weight);
                });
            }
        }
    }

    fn add_terms(&mut self, terms: &Terms, weight: f64, is_first: bool, field_by_field: bool) {
        let (order, line, operator) = (self.order, self.line, self.matrix.operator);
        let slot =
            |planes: &Planes, plane: usize, index: isize| planes.layout.slot(plane, order.axis, line as isize, index);
        for (plane, entry) in terms.entries.iter().enumerate() {
            let (derivative, output) = (entry.jet.order[order.axis], entry.output);
            let belongs = match entry.jet.source {
                Source::Face(face) => operator.faces[face].axis == order.axis,
                _ => is_along(entry.jet.order, order.axis) && (derivative > 0 || is_first),
            };
            let couples = |field: usize| !field_by_field || field == output;
            let (first, step) = (slot(&terms.coefficients, plane, 0), terms.coefficients.layout.stride(order.axis));
            let coefficients = &terms.coefficients[first..];
            let coefficient = |node: usize| weight * coefficients[node * step];
            match entry.jet.source {
                _ if !belongs => {}
                Source::Field(field) if couples(field) => self.add_stencil(output, field, derivative, coefficient),
                Source::Field(_) => {}
                Source::Flux(flux) => {
                    let fluxes = operator.terms()[1];
                    for (plane, inner) in fluxes.entries.iter().enumerate().filter(|(_, inner)| inner.output == flux) {
                        let Some(field) = inner.jet.as_field().filter(|&field| couples(field)) else { continue };
                        for node in self.evolving(output) {
                            order.line().for_each_weight(order.own.plain(), derivative, node, |other, share| {
                                let value = coefficient(node)
                                    * share
                                    * fluxes.coefficients[slot(&fluxes.coefficients, plane, other)];
                                self.band.add(order.place(output, node as isize), order.place(field, other), value);
                            });
                        }
                    }
                }
                Source::Face(face) => {
                    for node in self.evolving(output) {
                        operator.faces[face].for_each_weight(line, node, |field, other, share| {
                            let (row, column) =
                                (order.place(output, node as isize), order.place(field, other as isize));
                            if couples(field) {
                                self.band.add(row, column, coefficient(node) * share);
                            }
                        });
                    }
                }
            }
        }
    }

    /// `coefficient * E_derivative` on `field`, in the rows of `output`.
    fn add_stencil(&mut self, output: usize, field: usize, derivative: usize, coefficient: impl Fn(usize) -> f64) {
        let (order, line, nodes) = (self.order, self.order.line(), self.evolving(output));
        let reach = line.family.reach(derivative);
        // Away from the ends a uniform stencil lands on evenly spaced columns.
        let regular = matches!(line.weights, Weights::Uniform(_)) && !line.is_periodic();
        let inner = if regular { nodes.start.max(reach)..nodes.end.min(line.len() - reach) } else { 0..0 };
        let mut weights = [0.0; MAX_POINTS];
        (0..=2 * reach).for_each(|k| weights[k] = line.weight(derivative, 0, k as isize - reach as isize));
        for node in inner.clone() {
            let (first, coefficient) = (order.place(field, (node - reach) as isize), coefficient(node));
            let span = self.band.span_mut(order.place(output, node as isize), first, first + 2 * reach * order.fields);
            for (k, weight) in weights[..2 * reach + 1].iter().enumerate() {
                span[k * order.fields] += coefficient * weight;
            }
        }
        let outer = if inner.is_empty() {
            nodes.clone().chain(0..0)
        } else {
            (nodes.start..inner.start).chain(inner.end..nodes.end)
        };
        for node in outer {
            let (row, coefficient) = (order.place(output, node as isize), coefficient(node));
            line.for_each_weight(order.closure(field), derivative, node, |other, weight| {
                self.band.add(row, order.place(field, other), coefficient * weight);
            });
        }
    }

    /// Derivatives along the wall are left out; in two dimensions the solution is corrected for them afterwards.
    fn add_wall_rows(&mut self) {
        let (order, matrix) = (self.order, self.matrix);
        for (r, condition) in matrix.walls.conditions.iter().enumerate() {
            if condition.axis != order.axis || self.is_covered(condition.field) {
                continue;
            }
            let (row, node) =
                (order.place(condition.field, condition.index), condition.side * (order.line().len() - 1));
            for (entry, jet) in
                condition.jets[..condition.partial_count].iter().enumerate().filter(|(_, jet)| jet.tangential == 0)
            {
                let partial = matrix.mass * matrix.wall_jacobian.partial(r, condition.lines, entry, self.line);
                order.line().for_each_weight(order.closure(jet.field), jet.normal, node, |other, weight| {
                    self.band.add(row, order.place(jet.field, other), partial * weight);
                });
            }
        }
    }
}
