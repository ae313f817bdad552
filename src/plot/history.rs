//! Probes and outputs against time.

use super::curves::RINGS;
use super::figure::{BLUE, GREY, MAX_LEGEND, Mark, Panel, Style, distinct, shade};
use super::solution::{MAX_FIELDS, spread};
use super::{Markers, Picture, PlotOptions};
use crate::{Solution, number, points};

/// The events that fit in a legend under the probes, and the times of one that can be told apart.
const MAX_EVENTS: usize = 3;
const MAX_RULES: usize = 200;

/// A curve over the output times, which are marked when they are few.
pub(super) fn course(times: &[f64], values: &[f64]) -> Mark {
    Mark { style: if times.len() < 30 { Style::LineWithDots } else { Style::Line }, ..Mark::curve(times, values, BLUE) }
}

impl Solution {
    /// The probes of a field in space, and then each output, with a rule at the times of each event.
    pub(super) fn histories(&self, options: &PlotOptions) -> Vec<Panel> {
        let has_probes = options.picture == Picture::History || !self.coordinates().is_empty();
        let mut panels = if has_probes { self.probe_histories(options) } else { Vec::new() };
        panels.extend(self.outputs().iter().take(MAX_FIELDS).map(|output| {
            Panel::fitted(&output.name, [self.time_name(), &output.name], vec![course(self.times(), &output.values)])
        }));
        panels.iter_mut().for_each(|panel| self.mark_events(panel));
        panels
    }

    fn mark_events(&self, panel: &mut Panel) {
        let [low, high] = panel.y.ends();
        for (index, event) in self.events().iter().filter(|event| !event.times.is_empty()).take(MAX_EVENTS).enumerate()
        {
            let mut label = Some(event.name.clone());
            panel.marks.extend(event.times.iter().take(MAX_RULES).map(|&t| Mark {
                label: label.take(),
                ..Mark::new([[t, low], [t, high]], distinct(index + 1), Style::Hairline)
            }));
        }
    }

    /// For each field, a panel with a curve for each probe, or for as many as a legend holds.
    fn probe_histories(&self, options: &PlotOptions) -> Vec<Panel> {
        let points = match (self.coordinates(), points::borrowed(&options.probes)) {
            ([], _) => vec![&[][..]],
            (_, all) => spread(all.len(), MAX_LEGEND).map(|index| all[index]).collect(),
        };
        let fields = if points.is_empty() { 0 } else { self.fields().len().min(MAX_FIELDS) };
        (0..fields).map(|field| self.probe_history(field, &points, options)).collect()
    }

    pub(super) fn probe_history(&self, field: usize, points: &[&[f64]], options: &PlotOptions) -> Panel {
        let (times, name) = (self.times(), &self.fields()[field]);
        let readings: Vec<_> = self.readings(points).map(|mut fields| fields.swap_remove(field)).collect();
        let has_rings = self.has_exact(field) && options.markers != Markers::None;
        let mut marks = Vec::new();
        for (point, at) in points.iter().enumerate() {
            let colour = shade(point, points.len());
            let values: Vec<f64> = readings.iter().map(|row| row[point].value.unwrap_or(f64::NAN)).collect();
            let curve = if has_rings { Mark::curve(times, &values, colour) } else { course(times, &values) };
            marks.push(Mark { colour, label: (!at.is_empty()).then(|| self.place_label(at)), ..curve });
            let rings = spread(times.len(), RINGS).filter_map(|time| Some([times[time], readings[time][point].exact?]));
            marks.extend(has_rings.then(|| Mark::new(rings, colour, Style::Rings)));
        }
        marks.extend(has_rings.then(|| Mark::new([], GREY, Style::Rings).labelled("exact")));
        let title = if self.coordinates().is_empty() { name.clone() } else { format!("{name} at the probes") };
        Panel::fitted(title, [self.time_name(), name], marks)
    }

    fn place_label(&self, at: &[f64]) -> String {
        let parts = self.coordinates().iter().zip(at).map(|(name, &x)| format!("{name} = {}", number::rounded(x, 6)));
        parts.collect::<Vec<_>>().join(", ")
    }
}
