//! A solution in a box, cut along a plane.

use burgers_core::Samples;

use super::Solution;
use crate::number;

impl Solution {
    /// The fields and the exact solution where an axis has the coordinate `x`, as a solution on the other two axes.
    /// It is only fit for drawing: its fields are named after the plane, and its figures are those of the box.
    pub(crate) fn section(&self, axis: usize, x: f64) -> Self {
        let (mut section, mut nodes, at) = (self.clone(), self.grid(), [x]);
        nodes[axis] = &at;
        let cut = |whole: &mut Samples, values: &mut Vec<f64>| {
            whole.fields = vec![std::mem::take(values)];
            *values = (0..whole.times.len()).flat_map(|time| whole.resample(0, time, &nodes)).collect();
        };
        let mut fields = std::mem::take(&mut section.samples.fields);
        fields
            .iter_mut()
            .chain(section.exact.iter_mut().flatten())
            .for_each(|values| cut(&mut section.samples, values));
        section.samples.fields = fields;
        let others = self.samples.grid.iter().enumerate().filter(|(other, _)| *other != axis);
        section.samples.grid = others.map(|(_, nodes)| nodes.clone()).collect();
        if axis < section.samples.interfaces.len() {
            section.samples.interfaces.remove(axis);
        }
        let plane = format!(" ({} = {})", section.coordinates.remove(axis), number::rounded(x, 4));
        section.fields.iter_mut().for_each(|name| name.push_str(&plane));
        section
    }
}
