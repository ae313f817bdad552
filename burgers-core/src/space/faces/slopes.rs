//! Biased first derivatives, for convection that has no flux.

use super::{LineOperator, Lines, Shared};
use crate::eval::Pass;
use crate::grid::layout::Planes;
use crate::method::Space;
use crate::simd::{Level, has_fma, level, with_simd};
use crate::space::reconstruct::{Dual, PAD, Real, van_leer, weno_slopes};

/// Half the right-biased derivative, plus `left_share` of the left-biased one.
pub struct Slopes {
    weno: bool,
    left_share: f64,
    simd: Level,
    values: [Vec<f64>; 3],
    duals: [Vec<Dual>; 3],
}

impl Slopes {
    pub fn new(space: Space, left_share: f64, lines: &Lines) -> Self {
        let len = lines.len() + 2 * PAD;
        let values = std::array::from_fn(|_| vec![0.0; len]);
        Self { weno: space == Space::Weno5, left_share, simd: level(), values, duals: Default::default() }
    }
}

/// Works on the padded line in `u`, and hands each node's result to `write`.
#[inline(always)]
fn combine<R: Real>(
    weno: bool,
    fused: bool,
    share: f64,
    lines: &Lines,
    [u, left, right]: &mut [Vec<R>; 3],
    mut write: impl FnMut(usize, R),
) {
    let count = lines.len();
    if weno {
        weno_slopes(u, lines.nodes.mean_spacing(), lines.ends, fused, left, right);
    } else {
        van_leer(&lines.nodes, &u[PAD..PAD + count], left, right);
        for (node, &inverse) in lines.inverse_widths.iter().enumerate() {
            (left[node], right[node]) =
                ((left[node + 1] - left[node]) * inverse, (right[node + 1] - right[node]) * inverse);
        }
    }
    (0..count).for_each(|node| write(node, right[node] * 0.5 + left[node] * share));
}

impl LineOperator for Slopes {
    fn reach(&self) -> usize {
        if self.weno { 5 } else { 2 }
    }

    fn apply(&mut self, lines: &Lines, _: Pass, shared: Shared<'_>, out: &mut Planes) {
        with_simd!(self.simd, simd => {
            for line in 0..lines.count() {
                self.values[0][PAD..PAD + lines.len()].copy_from_slice(shared.nodal.row(lines.fields[0], line));
                let out = out.row_mut(0, line);
                combine(self.weno, has_fma(simd), self.left_share, lines, &mut self.values, |node, value| out[node] = value);
            }
        })
    }

    fn linearize(&mut self, _: f64, _: Shared<'_>) {
        self.duals.iter_mut().for_each(|line| line.resize(self.values[0].len(), Dual::default()));
    }

    fn derive(&mut self, lines: &Lines, shared: Shared<'_>, (line, _): (usize, usize), seed: &[f64], out: &mut [f64]) {
        for ((dual, &value), &slope) in
            self.duals[0][PAD..].iter_mut().zip(shared.nodal.row(lines.fields[0], line)).zip(seed)
        {
            *dual = Dual { value, slope };
        }
        combine(self.weno, false, self.left_share, lines, &mut self.duals, |node, dual| out[node] = dual.slope);
    }
}
