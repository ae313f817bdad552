//! The edges of the elements at one stage of a step.

use crate::space::elements::basis::{DEGREE, NODES};

#[derive(Default)]
pub struct Cells {
    pub edges: Vec<f64>,
    pub widths: Vec<f64>,
    pub is_periodic: bool,
}

impl Cells {
    /// Widths are taken from the shifts rather than from the new edges, which round to the size of the domain.
    pub fn place(&mut self, start: &[f64], shifts: &[f64]) {
        self.edges.clear();
        self.edges.extend(start.iter().zip(shifts).map(|(edge, shift)| edge + shift));
        self.widths.clear();
        let both = start.windows(2).zip(shifts.windows(2));
        self.widths.extend(both.map(|(edges, shifts)| (edges[1] - edges[0]) + (shifts[1] - shifts[0])));
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.widths.len()
    }

    /// The element across the lower (0) or the upper (1) edge of another; `None` at a wall.
    #[inline(always)]
    pub fn neighbour(&self, element: usize, side: usize) -> Option<usize> {
        let last = self.count() - 1;
        match side {
            0 if element == 0 => self.is_periodic.then_some(last),
            0 => Some(element - 1),
            _ if element == last => self.is_periodic.then_some(0),
            _ => Some(element + 1),
        }
    }

    /// The elements below and above each edge that is not a wall.
    #[inline(always)]
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let seam = self.is_periodic.then_some((self.count() - 1, 0));
        (1..self.count()).map(|above| (above - 1, above)).chain(seam)
    }

    /// Gives each edge the mean of its two sides, weighted by their widths, as a lumped mass matrix does. `values` are by
    /// element, then by field.
    #[inline(always)]
    pub fn average_at_edges(&self, fields: usize, values: &mut [f64]) {
        for (below, above) in self.pairs() {
            let share = self.widths[below] / (self.widths[below] + self.widths[above]);
            for field in 0..fields {
                let [lower, upper] = [(below * fields + field) * NODES + DEGREE, (above * fields + field) * NODES];
                let mean = share * values[lower] + (1.0 - share) * values[upper];
                (values[lower], values[upper]) = (mean, mean);
            }
        }
    }

    /// The edges that differ: the last of a period is the first again.
    pub fn distinct_edges(&self) -> usize {
        self.count() + usize::from(!self.is_periodic)
    }

    /// The place of an edge in a banded system. A period is folded, so that its two ends are neighbours.
    #[inline(always)]
    pub fn slot(&self, edge: usize) -> usize {
        let count = self.count();
        match self.is_periodic {
            false => edge,
            true if edge == count => 0,
            true if 2 * edge < count => 2 * edge,
            true => 2 * (count - edge) - 1,
        }
    }

    /// How many slots apart the two edges of an element can be.
    pub fn slot_reach(&self) -> usize {
        1 + usize::from(self.is_periodic)
    }
}
