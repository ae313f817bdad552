//! The jets of a collocation scheme, by matrix products.

use burgers_ir::{Jet, Source};

use super::{Scheme, Scratch};
use crate::eval::stencil::lone_derivative;
use crate::eval::sweep::{Tap, View};
use crate::grid::{Spacing, order};
use crate::space::collocation::Collocation;
use crate::space::collocation::product::{LANES, Rows};
use crate::space::collocation::sheets::Sheets;
use crate::space::line::Weights;

/// Where the first node of a plane stands, and how its rows are spaced.
type Place = (usize, Spacing);

impl Scheme {
    pub fn is_collocation(&self) -> bool {
        matches!(self.axes[0].line.weights, Weights::Dense(_))
    }

    fn collocation(&self, axis: usize) -> &Collocation {
        let Weights::Dense(collocation) = &self.along(axis).line.weights else { unreachable!("all axes are alike") };
        collocation
    }

    /// Works out `jets` of the fields, which are sorted. `place` gives the rows of `out` for each, by its number.
    pub fn collocate(
        &self,
        jets: &[Jet],
        fields: View<'_>,
        scratch: &mut Scratch,
        out: &mut [f64],
        place: &dyn Fn(usize) -> Place,
    ) {
        let (Scratch { partials, parts, .. }, shape) = (scratch, self.layout.shape);
        // Whose parts are in `parts`, and along which axis.
        let mut ready = None;
        for (index, &jet) in jets.iter().enumerate() {
            let (mut values, to) = (fields.values, place(index));
            let mut from = (fields.row_start(Tap::source(jet).plane, 0), fields.rows);
            if jet.order == order::VALUE {
                let width = self.layout.columns().next_multiple_of(LANES);
                from.1.for_each(self.layout.rows(), |row, offset| {
                    out[to.0 + to.1.offset(row)..][..width].copy_from_slice(&values[from.0 + offset..][..width]);
                });
                continue;
            }
            let (axis, is_mixed) = (lone_derivative(jet).0, order::is_mixed(jet.order));
            // A mixed derivative is taken from its last axis to its first, on the lines of ghost unknowns too.
            for (inner, partial) in order::axes(jet.order).rev().filter(|&inner| inner != axis).zip(&mut *partials) {
                let (own, rows) =
                    ((partial.layout.row_start(0, 0), partial.layout.row_spacing()), self.rows(jet.source, inner));
                let matrix = self.collocation(inner).matrix(jet.order[inner]);
                Sheets::within(from, shape, inner, &rows).split(matrix, self.simd, values, parts);
                Sheets::within(own, shape, inner, &rows).multiply(matrix, self.simd, parts, partial);
                self.add_ghosts((inner, jet.order[inner]), jet.source, (values, from), (partial, own));
                (values, from, ready) = (&partial[..], own, None);
            }
            let matrix = self.collocation(axis).matrix(jet.order[axis]);
            if ready != Some((jet.source, axis)) {
                Sheets::whole(from, shape, axis).split(matrix, self.simd, values, parts);
                ready = (!is_mixed).then_some((jet.source, axis));
            }
            Sheets::whole(to, shape, axis).multiply(matrix, self.simd, parts, out);
            self.add_ghosts((axis, jet.order[axis]), jet.source, (values, from), (out, to));
        }
    }

    /// Adds the share of the ghost unknowns in a derivative along an axis.
    fn add_ghosts(
        &self,
        (axis, derivative): (usize, usize),
        source: Source,
        (values, from): (&[f64], Place),
        (out, to): (&mut [f64], Place),
    ) {
        let (extra, shape) = (self.along(axis).closure(source).extra, self.layout.shape);
        if extra == [0, 0] {
            return;
        }
        let is_along_rows = shape.is_along_rows(axis);
        let steps = |rows: Rows| if is_along_rows { (rows.pitch, 1) } else { (1, rows.pitch) };
        for (index, column) in self.collocation(axis).ghost_columns(extra, derivative) {
            for (from, to) in Sheets::whole(from, shape, axis).each().zip(Sheets::whole(to, shape, axis).each()) {
                let ((from_line, from_node), (to_line, to_node)) = (steps(from), steps(to));
                for line in 0..if is_along_rows { to.count } else { to.columns } {
                    let ghost = values[(from.start + line * from_line).wrapping_add_signed(index * from_node as isize)];
                    let own = out[to.start + line * to_line..].iter_mut().step_by(to_node);
                    own.zip(column).for_each(|(sum, weight)| *sum += weight * ghost);
                }
            }
        }
    }
}
