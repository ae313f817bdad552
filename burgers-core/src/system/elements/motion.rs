//! How the edges move: so that the values at the nodes change as little as they can.
//!
//! The velocity `v` is linear in each element. It minimises the integral of `Σ (u'/range)²`, plus `β h` times the sum of
//! `v_x²` over the elements, where `h` is the narrowest width. So the elements of a front keep their shape, and the wide
//! ones beside it yield. (With the integral of `v_x²` instead they hold the front back, which costs up to ten times the
//! steps.) With `u_x` frozen at the start of a step this is one linear constraint for each edge, which the step keeps.

use super::cells::Cells;
use crate::linear::LinearError;
use crate::linear::band::{Band, Lu};
use crate::simd::{level, with_simd};
use crate::space::elements::basis::{BASIS, Nodal};

/// `β`. Smaller values follow weak fronts more closely, and take more steps while a front forms.
const STIFFNESS: f64 = 0.25;
/// `h` counts as at least this share of an element's own width, or mere ripples would steer the wide ones.
const LEAST_SHARE: f64 = 1e-3;
/// Holds a period whose fields are flat, relative to `β`.
const DRAG: f64 = 1e-3;

#[derive(Default)]
pub struct Motion {
    /// By edge.
    pub is_free: Vec<bool>,
    /// By element, then by field, then by side: the constraint's weights on the changes of the values.
    gauges: Vec<[Nodal; 2]>,
    fields: usize,
    drag: f64,
    narrowest: f64,
    lu: Lu,
}

impl Motion {
    /// Holds all the edges of `count` elements.
    pub fn hold(&mut self, count: usize, fields: usize) {
        self.is_free.clear();
        self.is_free.resize(count + 1, false);
        self.gauges.resize(count * fields, Default::default());
        self.fields = fields;
    }

    #[inline(always)]
    pub fn gauge(&self, element: usize, field: usize) -> &[Nodal; 2] {
        &self.gauges[element * self.fields + field]
    }

    /// The weight in one edge's constraint of the shift of an edge of the same element.
    #[inline(always)]
    pub fn stiffness(&self, width: f64, is_same_edge: bool) -> f64 {
        let strain = STIFFNESS * self.narrowest.max(LEAST_SHARE * width) / (width * width);
        if is_same_edge { strain + self.drag * width } else { -strain }
    }

    /// Freezes the constraints, and solves them for the velocities of the edges. `rates` are those at rest, and `slopes`
    /// are not yet averaged at the edges, but will be; both are by element, then by field.
    pub fn solve(
        &mut self,
        cells: &Cells,
        ranges: &[f64],
        rates: &[f64],
        slopes: &mut [f64],
        velocities: &mut [f64],
    ) -> Result<(), LinearError> {
        let (basis, fields, count) = (&*BASIS, ranges.len(), cells.count());
        let length = cells.edges[count] - cells.edges[0];
        self.narrowest = cells.widths.iter().copied().fold(f64::MAX, f64::min);
        self.drag = DRAG * STIFFNESS * self.narrowest / length.powi(3);
        let (mut band, mut right) = (Band::new(cells.distinct_edges(), cells.slot_reach()), vec![0.0; count + 1]);
        with_simd!(level(), _simd => {
            for (index, gauge) in self.gauges.iter_mut().enumerate() {
                let range = ranges[index % fields];
                let weighted = Nodal::read(slopes, index) * (cells.widths[index / fields] / range) * basis.weights;
                *gauge = [0, 1].map(|side| weighted * basis.hats[side] * range.recip());
            }
            cells.average_at_edges(fields, slopes);
            for element in 0..count {
                for side in (0..2).filter(|side| self.is_free[element + side]) {
                    let row = cells.slot(element + side);
                    let mut entries = [0, 1].map(|other| self.stiffness(cells.widths[element], other == side));
                    for index in element * fields..(element + 1) * fields {
                        let gauge = self.gauges[index][side];
                        right[row] -= gauge.dot(Nodal::read(rates, index));
                        let along = gauge * Nodal::read(slopes, index);
                        entries = [entries[0] + along.dot(basis.hats[0]), entries[1] + along.dot(basis.hats[1])];
                    }
                    for other in (0..2).filter(|other| self.is_free[element + other]) {
                        band.add(row, cells.slot(element + other), entries[other]);
                    }
                }
            }
        });
        for edge in (0..cells.distinct_edges()).filter(|&edge| !self.is_free[edge]) {
            band.add(cells.slot(edge), cells.slot(edge), 1.0);
        }
        self.lu.factor(&mut band)?;
        self.lu.solve(&mut right[..cells.distinct_edges()]);
        velocities.iter_mut().enumerate().for_each(|(edge, velocity)| *velocity = right[cells.slot(edge)]);
        Ok(())
    }
}
