//! The numbering of one line's unknowns in one block of fields: they take turns, node by node.

use std::ops::Range;

use burgers_ir::Source;

use crate::problem::coupling::Coupling;
use crate::space::line::{Closure, Line};
use crate::space::scheme::{AxisScheme, Scheme};
use crate::system::operator::Operator;

#[derive(Clone, Copy)]
pub struct LineOrder<'a> {
    pub axis: usize,
    pub(super) own: &'a AxisScheme,
    /// The fields, and how many they are.
    pub(super) block: &'a [usize],
    pub(super) fields: usize,
    /// By field of the system.
    pub(super) ranks: &'a [usize],
    pub(super) extra: [usize; 2],
}

impl<'a> LineOrder<'a> {
    pub fn new(scheme: &'a Scheme, axis: usize, coupling: &'a Coupling, block: usize) -> Self {
        let (own, block) = (scheme.along(axis), &coupling.blocks[block]);
        Self { axis, own, block, fields: block.len(), ranks: &coupling.ranks, extra: own.most_extra() }
    }

    #[inline]
    pub fn holds(&self, field: usize) -> bool {
        self.block.get(self.ranks[field]) == Some(&field)
    }

    pub fn size(&self) -> usize {
        (self.own.line.len() + self.extra[0] + self.extra[1]) * self.fields
    }

    /// How far from the diagonal a row can reach: one less than the rows of some whole nodes.
    pub fn half_width(&self, operator: &Operator) -> usize {
        let faces = operator.faces.iter().filter(|face| face.axis == self.axis).map(|face| face.reach());
        let faces = faces.max().unwrap_or(0) * if self.own.line.is_periodic() { 2 } else { 1 };
        let nodes = self.own.line.band_reach().max(faces) + self.extra[0].max(self.extra[1]);
        (nodes + 1) * self.fields - 1
    }

    #[inline]
    pub fn place(&self, field: usize, index: isize) -> usize {
        self.position(index) * self.fields + self.ranks[field]
    }

    /// The number of a node, or of a ghost, in band order.
    #[inline]
    pub(super) fn position(&self, index: isize) -> usize {
        self.own.line.position(index, self.extra[0])
    }

    /// The inverse of [`Self::position`].
    #[inline]
    pub(super) fn index(&self, position: usize) -> isize {
        match self.line().is_periodic() {
            false => position as isize - self.extra[0] as isize,
            true if position.is_multiple_of(2) => (position / 2) as isize,
            true => (self.line().len() - position.div_ceil(2)) as isize,
        }
    }

    #[inline]
    pub(super) fn line(&self) -> &'a Line {
        &self.own.line
    }

    pub(super) fn closure(&self, field: usize) -> &'a Closure {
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
        for &field in self.block {
            let unknowns = self.unknowns(field);
            let values = &values[scheme.layout.slot(field, self.axis, line as isize, unknowns.start)..];
            if self.line().is_periodic() {
                unknowns.enumerate().for_each(|(k, index)| out[self.place(field, index)] = values[k * step]);
            } else {
                let out = &mut out[self.place(field, unknowns.start)..];
                copy_strided(unknowns.len(), (values, step), (out, self.fields));
            }
        }
    }

    /// Copies a solution in band order back, turning a spline's coefficients into values.
    pub fn scatter(&self, scheme: &Scheme, line: usize, solution: &[f64], values: &mut [f64]) {
        let step = scheme.layout.stride(self.axis);
        for &field in self.block {
            let unknowns = self.unknowns(field);
            let values = &mut values[scheme.layout.slot(field, self.axis, line as isize, unknowns.start)..];
            if !self.line().is_spline() && !self.line().is_periodic() {
                let solution = &solution[self.place(field, unknowns.start)..];
                copy_strided(unknowns.len(), (solution, self.fields), (values, step));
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

/// Copies `count` values, each side with its own distance from one to the next.
fn copy_strided(count: usize, (from, from_step): (&[f64], usize), (to, to_step): (&mut [f64], usize)) {
    let last = count - 1;
    if (from_step, to_step) == (1, 1) {
        return to[..count].copy_from_slice(&from[..count]);
    }
    let pairs = to[..last * to_step].chunks_exact_mut(to_step).zip(from[..last * from_step].chunks_exact(from_step));
    pairs.for_each(|(to, from)| to[0] = from[0]);
    to[last * to_step] = from[last * from_step];
}
