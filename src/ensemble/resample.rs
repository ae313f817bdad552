//! Solutions on a common grid, whichever grids they were computed on.

use burgers_core::MAX_OUTPUT_VALUES;

use crate::{Error, Solution, number};

impl Solution {
    /// A field at all output times on another grid, interpolated at the scheme's own order. `nodes` has a list for
    /// each coordinate, and the values are laid out as (time, x, y, z).
    ///
    /// # Errors
    /// There is no such field, or the nodes do not fit the domain.
    pub fn resample(&self, field: &str, nodes: &[&[f64]]) -> Result<Vec<f64>, Error> {
        let field = self.field_index(field)?;
        self.check_grid(nodes, 1)?;
        Ok((0..self.times().len()).flat_map(|time| self.frame_on(nodes, field, time)).collect())
    }

    /// Refuses nodes that miss the domain, or on which `copies` of a field would be too many values.
    pub(super) fn check_grid(&self, nodes: &[&[f64]], copies: usize) -> Result<(), Error> {
        let names = self.coordinates();
        if nodes.len() != names.len() || nodes.iter().any(|list| list.is_empty()) {
            let message = format!("the grid needs {} list(s) of nodes, none of them empty", names.len());
            return Err(Error::refused(message, "give one list for each coordinate"));
        }
        for (axis, (list, name)) in nodes.iter().zip(names).enumerate() {
            let ([low, high], wraps) = (self.range(axis), self.samples().grid[axis].period.is_some());
            let is_inside = |x: f64| x.is_finite() && (wraps || (low - x).max(x - high) <= 1e-9 * (high - low));
            if let Some(&x) = list.iter().find(|&&x| !is_inside(x)) {
                let cure = format!("choose {name} in [{}]", number::list(&[low, high]));
                return Err(Error::refused(format!("the node {name} = {x} is outside the domain"), cure));
            }
        }
        let values = nodes.iter().map(|list| list.len() as f64).product::<f64>() * (copies * self.times().len()) as f64;
        if values > MAX_OUTPUT_VALUES as f64 {
            let message = format!("that grid holds {values:.1e} values, past the limit of {MAX_OUTPUT_VALUES}");
            return Err(Error::refused(message, "ask for fewer nodes or output times"));
        }
        crate::memory::check_memory(2.0 * 8.0 * values, "that grid", "ask for fewer nodes or output times")
    }
}
