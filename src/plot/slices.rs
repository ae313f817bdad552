//! Pictures of a box, by slices through it.

use super::figure::Panel;
use super::solution::{Field, MAX_FIELDS};
use super::{Picture, PlotOptions};
use crate::{Error, Solution, number, suggest};

/// The axis of the slice that is asked for, which must lie in the box of these `coordinates` and `ranges`.
pub(crate) fn axis_of((name, x): &(String, f64), coordinates: &[String], ranges: &[[f64; 2]]) -> Result<usize, Error> {
    let axis = suggest::index_of(name, coordinates, "coordinate")?;
    let [low, high] = ranges[axis];
    if (low - x).max(x - high) <= 1e-9 * (high - low) {
        return Ok(axis);
    }
    let cure = format!("choose {name} in [{}]", number::list(&ranges[axis]));
    Err(Error::refused(format!("the slice {name} = {x} is outside the domain"), cure))
}

impl Solution {
    fn middle_section(&self, axis: usize) -> Self {
        let [low, high] = self.range(axis);
        self.section(axis, low.midpoint(high))
    }

    /// The one slice that a picture shows, with its options. A surface or an animation has room for no more, and by
    /// default takes the middle of the last axis.
    pub(super) fn lone_slice(
        &self,
        options: &PlotOptions,
        is_animated: bool,
    ) -> Result<Option<(Self, PlotOptions)>, Error> {
        let section = match &options.slice {
            Some(slice) => {
                let ranges = [0, 1, 2].map(|axis| self.range(axis));
                self.section(axis_of(slice, self.coordinates(), &ranges)?, slice.1)
            }
            None if self.coordinates().len() > 2 && (is_animated || options.picture == Picture::Surface) => {
                self.middle_section(2)
            }
            None => return Ok(None),
        };
        Ok(Some((section, PlotOptions { slice: None, probes: Vec::new(), ..options.clone() })))
    }

    /// For each field, the three planes through the middle at the last time, and below them its error there.
    pub(super) fn middle_planes(&self, picture: Picture) -> Vec<Vec<Panel>> {
        let (sections, last) = ([2, 1, 0].map(|axis| self.middle_section(axis)), self.times().len() - 1);
        let mut rows = Vec::new();
        for index in 0..self.fields().len() {
            let (whole, planes) =
                (Field { solution: self, index }, sections.iter().map(|solution| Field { solution, index }));
            if picture != Picture::Error {
                let colours = whole.colours(&[last]);
                rows.push(planes.clone().map(|plane| plane.snapshot(last, &colours)).collect());
            }
            if matches!(picture, Picture::Overview | Picture::Error) && self.has_exact(index) {
                let colours = whole.error_colours(&[last]);
                rows.push(planes.map(|plane| plane.error_snapshot(last, &colours)).collect());
            }
        }
        rows.truncate(MAX_FIELDS);
        rows
    }
}
