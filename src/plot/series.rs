//! The partial sums of a series beside the solution, and their errors.

use std::path::Path;

use burgers_symbolic::expr::Variable;
use plotters::style::BLACK;

use super::Labels;
use super::figure::{Figure, Mark, Panel, Style, distinct};
use super::scale::Scale;
use super::solution::MAX_FIELDS;
use crate::math::Spot;
use crate::{Error, Series, number};

const POINTS: usize = 161;

/// Of those points, each so many has a ring for the solution.
const RING_SPACING: usize = 8;

/// The points along one variable, and the words for where the others are held.
struct Cut {
    variable: Variable,
    along: Vec<f64>,
    spots: Vec<Spot>,
    caption: String,
}

impl Series {
    /// Draws the partial sums of the [chosen orders](crate::SeriesOptions::sums) beside the exact or the computed
    /// solution, and their errors, in a `.png` or `.svg` file.
    ///
    /// The curves run along the first coordinate at the last time; or along time, if there is no coordinate or a single
    /// probe at several times. Other coordinates are those of the first probe.
    pub fn plot(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.plot_labelled(path.as_ref(), &Labels::default())
    }

    pub(crate) fn plot_labelled(&self, path: &Path, labels: &Labels) -> Result<(), Error> {
        let Cut { variable, along, spots, caption } = self.cut()?;
        let (reference, x) = (self.reference(&spots, true), self.model.names.variable(variable));
        let mut rows = Vec::new();
        for (field, name) in self.fields().iter().enumerate().take(MAX_FIELDS) {
            let sums = self.partial_sums(field, &spots);
            let shown = self.sums.iter().map(|&order| (format!("order {order}"), sums[order].clone()));
            let resummed =
                self.series.approximants[field].iter().map(|own| ("Padé".to_owned(), self.values_of(own, &spots)));
            let curves: Vec<(String, Vec<f64>)> = shown.chain(resummed).collect();
            if curves.iter().flat_map(|curve| &curve.1).all(|value| !value.is_finite()) {
                return Err(Error::refused("the series has no values to draw", "give each constant a value"));
            }
            let marks = |values: &dyn Fn(&[f64]) -> Vec<f64>| -> Vec<Mark> {
                let mark = |(index, (label, own)): (usize, &(String, Vec<f64>))| {
                    Mark::curve(&along, &values(own), distinct(index)).labelled(label)
                };
                curves.iter().enumerate().map(mark).collect()
            };
            let mut panel = Panel::fitted(format!("partial sums of {name}"), [x, name], marks(&<[f64]>::to_vec));
            let Some((origin, truth)) = reference.as_ref().map(|own| (own.origin, &own.values[field])) else {
                rows.push(vec![panel]);
                continue;
            };
            let rings = along.iter().zip(truth).step_by(RING_SPACING).map(|(&x, &y)| [x, y]);
            panel.marks.push(Mark::new(rings, BLACK, Style::Rings).labelled(origin.title()));
            // A sum that diverges leaves the frame, so that the solution can be seen.
            let (low, high) = number::extent(truth.iter().copied()).unwrap_or_default();
            let reach = (high - low).max(1e-3 * high.abs()) / 2.0;
            let near = curves.iter().flat_map(|curve| &curve.1).map(|value| value.max(low - reach).min(high + reach));
            panel.y = Scale::over(name, near.chain([low, high])).padded();
            let floor = (f64::EPSILON * low.abs().max(high.abs())).max(origin.error()).max(f64::MIN_POSITIVE);
            let errors_of = |own: &[f64]| -> Vec<f64> {
                own.iter().zip(truth).map(|(sum, value)| (sum - value).abs().clamp(floor, f64::MAX)).collect()
            };
            let least = curves.iter().map(|curve| least_shown(errors_of(&curve.1))).fold(f64::INFINITY, f64::min);
            let errors = marks(&|own| {
                errors_of(own).into_iter().map(|error| if error < least { least } else { error }).collect()
            });
            let sizes = Scale::logarithmic(
                "absolute error",
                errors.iter().flat_map(|mark| mark.points.iter().map(|point| point[1])),
            );
            let beside = Panel::new(format!("errors of {name}"), panel.x.clone(), sizes.padded(), errors);
            rows.push(vec![panel, beside]);
        }
        Figure { caption, rows }.labelled(labels).save(path)
    }

    fn cut(&self) -> Result<Cut, Error> {
        let (layout, probes) = (&self.series.layout, self.probed());
        let is_history = layout.has_time && probes.len() > 1 && probes.iter().all(|probe| probe.at == probes[0].at);
        let variable = layout.coordinates.first().copied().filter(|_| !is_history).unwrap_or(Variable::Time);
        let in_time = layout.has_time && variable == Variable::Time;
        let asked = probes.iter().map(|probe| if in_time { probe.t } else { probe.at[0] });
        let start = (variable == self.series.along.0).then_some(self.series.along.1);
        let range = self.range(variable).filter(|_| start.is_none() || probes.is_empty() || self.series.ends.is_some());
        let name = self.model.names.variable(variable);
        let lacks = |name: &str| {
            Error::refused(
                format!("the picture needs values of {name}"),
                format!("add a range such as `{name} in [0, 1]`, or probes"),
            )
        };
        let ends = number::extent(asked.chain(start).chain(range.into_iter().flatten()));
        let (low, high) = ends.filter(|(low, high)| low < high).ok_or_else(|| lacks(name))?;
        let held = |(index, &own): (usize, &Variable)| {
            let middle = self.range(own).map(|[low, high]| low.midpoint(high));
            probes.first().map(|probe| probe.at[index]).or(middle).ok_or_else(|| lacks(self.model.names.variable(own)))
        };
        let at: Vec<f64> = layout.coordinates.iter().enumerate().map(held).collect::<Result<_, _>>()?;
        let (t, along) = (self.last_time().ok_or_else(|| lacks("t"))?, number::linspace(low, high, POINTS));
        let spot = |&x: &f64| match in_time {
            true => Spot { at: at.clone(), t: x },
            false => Spot { at: [&[x], &at[1..]].concat(), t },
        };
        let others = layout.spell_without(Some(variable), &self.model, &at, t);
        let held = if others.is_empty() { others } else { format!(", at {others}") };
        let caption = format!("Adomian decomposition in {}{held}", self.variable());
        Ok(Cut { variable, spots: along.iter().map(spot).collect(), along, caption })
    }
}

/// An error that vanishes at a wall, or changes sign, would stretch the axis down to rounding. So the axis ends a decade
/// below all but the lowest twentieth of the errors.
fn least_shown(mut errors: Vec<f64>) -> f64 {
    errors.sort_by(f64::total_cmp);
    errors[errors.len() / 20] / 10.0
}
