//! The jets of a collocation scheme, by matrix products.

use burgers_ir::{Jet, Source};

use super::{Scheme, Scratch};
use crate::eval::stencil::lone_derivative;
use crate::eval::sweep::{Tap, View};
use crate::grid::order;
use crate::space::collocation::Collocation;
use crate::space::collocation::product::{LANES, Rows};
use crate::space::line::Weights;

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
        place: &dyn Fn(usize) -> Rows,
    ) {
        let Scratch { partial, parts, .. } = scratch;
        let (columns, last) = (self.layout.columns(), self.layout.shape.last_axis());
        // Whose parts are in `parts`, and along which axis.
        let mut ready = None;
        for (index, &jet) in jets.iter().enumerate() {
            let (mut values, to) = (fields.values, place(index));
            let mut from = Rows { start: fields.at(Tap::source(jet).plane, 0, 0), pitch: fields.pitch, ..to };
            if jet.order == order::VALUE {
                for row in 0..to.count {
                    let width = columns.next_multiple_of(LANES);
                    out[to.start + row * to.pitch..][..width]
                        .copy_from_slice(&values[from.start + row * from.pitch..][..width]);
                }
                continue;
            }
            let (axis, is_mixed) = (lone_derivative(jet).0, order::is_mixed(jet.order));
            // A mixed derivative is taken along the rows first, those of ghost unknowns included.
            if is_mixed {
                let inner = Rows { start: partial.layout.row_start(0, 0), pitch: partial.layout.pitch(), ..to };
                let (matrix, all) = (self.collocation(last).matrix(jet.order[last]), self.rows(jet.source));
                let widen = |rows: Rows| {
                    let start = rows.start.wrapping_add_signed(all.start() * rows.pitch as isize);
                    Rows { start, count: all.clone().count(), ..rows }
                };
                matrix.split(self.simd, values, widen(from), parts);
                matrix.multiply(self.simd, parts, partial, widen(inner));
                self.add_ghosts((last, jet.order[last]), jet.source, (values, from), (partial, inner));
                (values, from, ready) = (&partial[..], inner, None);
            }
            let matrix = self.collocation(axis).matrix(jet.order[axis]);
            if ready != Some((jet.source, axis)) {
                matrix.split(self.simd, values, from, parts);
                ready = (!is_mixed).then_some((jet.source, axis));
            }
            matrix.multiply(self.simd, parts, out, to);
            self.add_ghosts((axis, jet.order[axis]), jet.source, (values, from), (out, to));
        }
    }

    /// Adds the share of the ghost unknowns in a derivative along an axis.
    fn add_ghosts(
        &self,
        (axis, derivative): (usize, usize),
        source: Source,
        (values, from): (&[f64], Rows),
        (out, to): (&mut [f64], Rows),
    ) {
        let (extra, shape) = (self.along(axis).closure(source).extra, self.layout.shape);
        let steps = |rows: Rows| if shape.is_along_rows(axis) { (rows.pitch, 1) } else { (1, rows.pitch) };
        let ((from_line, from_node), (to_line, to_node)) = (steps(from), steps(to));
        for (index, column) in self.collocation(axis).ghost_columns(extra, derivative) {
            for line in 0..shape.lines(axis) {
                let ghost = values[(from.start + line * from_line).wrapping_add_signed(index * from_node as isize)];
                let own = out[to.start + line * to_line..].iter_mut().step_by(to_node);
                own.zip(column).for_each(|(sum, weight)| *sum += weight * ghost);
            }
        }
    }
}
