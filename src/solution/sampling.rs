//! Fields, their derivatives and outputs, read at many points and times.

use burgers_core::HIGHEST_DERIVATIVE;
use burgers_ir::{Order, VALUE};

use super::{Solution, misplaced_probe};
use crate::{Error, suggest};

impl Solution {
    /// A field at a point and an output time, interpolated at the scheme's own order. `"u_x"` or `"u_xy"` gives a
    /// derivative, which the solution's estimate does not cover, and an output takes the point `&[]`.
    ///
    /// # Errors
    /// There is no such field, the point is outside the domain, or the time was not stored.
    pub fn probe(&self, field: &str, at: &[f64], t: f64) -> Result<f64, Error> {
        Ok(self.probe_many(field, &[at], &[t])?[0])
    }

    /// As [`probe`](Self::probe), by time and then by point.
    pub fn probe_many(&self, field: &str, points: &[&[f64]], times: &[f64]) -> Result<Vec<f64>, Error> {
        let times = || times.iter().map(|&t| self.time_index(t)).collect::<Result<Vec<usize>, Error>>();
        if let Some(output) = self.outputs().iter().find(|output| output.name == field) {
            if points.iter().any(|at| !at.is_empty()) {
                return Err(Error::refused(
                    format!("`{field}` depends on time alone"),
                    "give it a point with no coordinates",
                ));
            }
            return Ok(times()?.into_iter().flat_map(|time| points.iter().map(move |_| output.values[time])).collect());
        }
        let ((field, order), times) = (self.jet(field)?, times()?);
        if let Some(at) = points.iter().find(|at| !self.samples.holds(at)) {
            let ranges: Vec<[f64; 2]> = (0..self.coordinates.len()).map(|axis| self.range(axis)).collect();
            return Err(misplaced_probe(at, &self.coordinates, &ranges));
        }
        if order != VALUE {
            return Ok(self.samples.derivatives(field, order, &times, points));
        }
        let line: Vec<f64> = points.concat();
        let at_time = |time: usize| match self.coordinates.len() {
            1 if !line.is_empty() => self.samples.resample(field, time, &[&line]),
            _ => points.iter().filter_map(|at| self.samples.probe(field, time, at)).collect(),
        };
        Ok(times.into_iter().flat_map(at_time).collect())
    }

    /// The field that a name such as `u` or `u_xx` reads, and the derivative.
    fn jet(&self, name: &str) -> Result<(usize, Order), Error> {
        let position = |name: &str| self.fields.iter().position(|field| field == name);
        let derivative = || {
            let (stem, suffix) = name.rsplit_once('_')?;
            Some((position(stem)?, suffix))
        };
        let (field, mut suffix) = position(name).map(|field| (field, "")).or_else(derivative).ok_or_else(|| {
            let known = self.fields.iter().chain(self.outputs().iter().map(|output| &output.name));
            Error::refused(format!("there is no field `{name}`"), suggest::cure(name, "fields", known))
        })?;
        let mut order = VALUE;
        while !suffix.is_empty() {
            let leading =
                self.coordinates.iter().enumerate().filter(|(_, own)| !own.is_empty() && suffix.starts_with(*own));
            let longest =
                leading.max_by_key(|(_, own)| own.len()).filter(|(axis, _)| order[*axis] < HIGHEST_DERIVATIVE);
            let Some((axis, own)) = longest else {
                let message = format!("`{name}` is no derivative by the coordinates, up to order {HIGHEST_DERIVATIVE}");
                return Err(Error::refused(message, "ask the text for a time derivative, as in `output rate = u_t`"));
            };
            (order[axis], suffix) = (order[axis] + 1, &suffix[own.len()..]);
        }
        Ok((field, order))
    }
}
