//! Sets the values beyond the ends of each line that the stencils read.

use super::Scheme;
use crate::grid::layout::Layout;
use crate::simd::{lane_numbers, lanes, load, splat, store, to_rewrite, with_simd};
use crate::space::line::{Closure, GHOST_GROUP, Line};
use burgers_ir::Source;
use fearless_simd::{f64x4, prelude::*};

impl Scheme {
    /// Sets the ghosts that are not unknowns, in every plane. `source` says what each plane is.
    #[inline]
    pub fn fill_ghosts(&self, layout: &Layout, values: &mut [f64], source: fn(usize) -> Source) {
        if let [own] = &self.axes[..]
            && !own.line.is_spline()
            && self.dimensions == 1
        {
            for plane in 0..layout.planes {
                let (line, origin) = (&own.line, layout.row_start(plane, 0));
                if line.is_periodic() {
                    wrap_row(line, values, origin);
                } else {
                    let closure = own.closure(source(plane));
                    with_simd!(self.simd, simd => fill_row_ends(simd, line, closure, values, origin));
                }
            }
            return;
        }
        if self.is_spline() {
            return;
        }
        for plane in 0..layout.planes {
            for axis in (0..self.dimensions).rev() {
                self.fill_ghosts_along(axis, source(plane), layout, values, plane);
            }
        }
    }

    /// Sets every ghost of the fields along the axes after this one, unknown or not, by extrapolation.
    pub fn extend_after(&self, axis: usize, values: &mut [f64]) {
        for field in (0..self.layout.planes).filter(|_| !self.is_spline()) {
            for later in axis + 1..self.dimensions {
                let has_extra = self.along(later).closure(Source::Field(field)).extra != [0, 0];
                let source = if has_extra { Source::Flux(0) } else { Source::Field(field) };
                self.fill_ghosts_along(later, source, &self.layout, values, field);
            }
        }
    }

    pub(super) fn fill_ghosts_along(
        &self,
        axis: usize,
        source: Source,
        layout: &Layout,
        values: &mut [f64],
        plane: usize,
    ) {
        let own = self.along(axis);
        if own.line.ghosts() == 0 {
            return;
        }
        let ([slabs, rows], [slab_count, row_count, _]) =
            (self.rows(source, axis), layout.shape.slabs_rows_and_columns());
        let (is_real, tier) =
            (|index: isize, count: usize| (0..count as isize).contains(&index), layout.shape.tier(axis));
        // A line of ghost unknowns has none of its own at its ends.
        let closures = [own.plain(), own.closure(source)];
        with_simd!(self.simd, simd => {
            if tier == 0 {
                for row in rows {
                    fill_ghost_rows(simd, &own.line, closures[1], values, GhostRows::new(layout, plane, [0, row], axis));
                }
                return;
            }
            for slab in slabs {
                let is_inside = is_real(slab, slab_count);
                if tier == 1 {
                    let rows = GhostRows::new(layout, plane, [slab, 0], axis);
                    fill_ghost_rows(simd, &own.line, closures[usize::from(is_inside)], values, rows);
                    continue;
                }
                for row in rows.clone() {
                    let closure = closures[usize::from(is_inside && is_real(row, row_count))];
                    fill_row_ends(simd, &own.line, closure, values, layout.row_origin(plane, [slab, row]));
                }
            }
        })
    }
}

/// The ghosts of a periodic row, whose first node is at `origin`.
#[inline(always)]
fn wrap_row(line: &Line, values: &mut [f64], origin: usize) {
    let (count, ghosts) = (line.len(), line.ghosts());
    let (before, rest) = values[origin - ghosts..origin + count + ghosts].split_at_mut(ghosts);
    let (nodes, after) = rest.split_at_mut(count);
    for ((before, last), (after, first)) in
        before.iter_mut().zip(&nodes[count - ghosts..]).zip(after.iter_mut().zip(&*nodes))
    {
        (*before, *after) = (*last, *first);
    }
}

/// The ghosts of one row, whose first node is at `origin`. Writes whole groups, so zeros may follow the last ghost.
#[inline(always)]
fn fill_row_ends<S: Simd>(simd: S, line: &Line, closure: &Closure, values: &mut [f64], origin: usize) {
    let (count, ghosts) = (line.len(), line.ghosts());
    if line.is_periodic() {
        return wrap_row(line, values, origin);
    }
    let (first, end) = (origin - closure.extra[0], origin + count + closure.extra[1]);
    match ghosts.div_ceil(GHOST_GROUP) {
        0 => {}
        1 => extrapolate_ends::<S, 1>(simd, closure, values, first, end),
        _ => extrapolate_ends::<S, 2>(simd, closure, values, first, end),
    }
}

/// Sets the groups of ghosts before `first` and from `end` on.
#[inline(always)]
fn extrapolate_ends<S: Simd, const GROUPS: usize>(
    simd: S,
    closure: &Closure,
    values: &mut [f64],
    first: usize,
    end: usize,
) {
    let points = closure.extrapolation[0].len();
    let rows = [&closure.extrapolation[0][..points], &closure.extrapolation[1][..points]];
    let (left, right) = (&values[first..][..points], &values[end - points..][..points]);
    let mut sums = [[f64x4::splat(simd, 0.0); 2]; GROUPS];
    // Innermost unknowns first: the wall's value was stored last, and may not be ready yet.
    for (inward, &right) in (0..points).rev().zip(right) {
        for (group, sums) in sums.iter_mut().enumerate() {
            let own = group * GHOST_GROUP..(group + 1) * GHOST_GROUP;
            let (left_weights, right_weights) = (&rows[0][inward][own.clone()], &rows[1][inward][own]);
            sums[0] = f64x4::from_slice(simd, left_weights).mul_add(left[inward], sums[0]);
            sums[1] = f64x4::from_slice(simd, right_weights).mul_add(right, sums[1]);
        }
    }
    for (group, [left, right]) in sums.into_iter().enumerate() {
        left.reverse().store_slice(&mut values[first - (group + 1) * GHOST_GROUP..][..GHOST_GROUP]);
        right.store_slice(&mut values[end + group * GHOST_GROUP..][..GHOST_GROUP]);
    }
}

/// The rows that follow each other along one axis.
#[derive(Clone, Copy)]
struct GhostRows {
    /// Where the first that is no ghost starts.
    origin: usize,
    step: isize,
    columns: usize,
}

impl GhostRows {
    #[inline(always)]
    fn new(layout: &Layout, plane: usize, first: [isize; 2], axis: usize) -> Self {
        Self { origin: layout.row_origin(plane, first), step: layout.stride(axis) as isize, columns: layout.columns() }
    }

    #[inline(always)]
    fn start(self, row: isize) -> usize {
        self.origin.wrapping_add_signed(row * self.step)
    }
}

/// The ghost rows above and below.
#[inline(always)]
fn fill_ghost_rows<S: Simd>(simd: S, line: &Line, closure: &Closure, values: &mut [f64], rows: GhostRows) {
    let (ends, ghosts, columns) = (line.ends(closure), line.ghosts() as isize, rows.columns);
    if line.is_periodic() {
        for ghost in (-ghosts..0).chain(ends[1] + 1..ends[1] + 1 + ghosts) {
            let source = rows.start(ghost.rem_euclid(ends[1] + 1));
            values.copy_within(source..source + columns, rows.start(ghost));
        }
        return;
    }
    for (side, inward) in [(0, 1), (1, -1)] {
        let (wall, step) = (rows.start(ends[side]), inward * rows.step);
        let count = line.ghosts().saturating_sub(closure.extra[side]);
        for first in (0..count).step_by(GHOST_GROUP) {
            for column in (0..columns).step_by(lanes(simd)) {
                let (mut sums, mut source) = ([splat(simd, 0.0); GHOST_GROUP], wall + column);
                for weights in &closure.extrapolation[side] {
                    let (weights, row) = (&weights[first..first + GHOST_GROUP], load(simd, values, source));
                    for (sum, &weight) in sums.iter_mut().zip(weights) {
                        *sum = row.mul_add(weight, *sum);
                    }
                    source = source.wrapping_add_signed(step);
                }
                // What follows the last node may be another row's ghosts.
                let is_node = lane_numbers(simd).simd_lt((columns - column) as f64);
                for (ghost, sum) in (first..count).zip(sums) {
                    let target = (wall + column).wrapping_add_signed(-step * (ghost + 1) as isize);
                    store(simd, values, target, is_node.select(sum, to_rewrite(simd, load(simd, values, target))));
                }
            }
        }
    }
}
