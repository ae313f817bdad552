//! The runs of a sweep side by side.

use super::Markers;
use super::figure::{MAX_LEGEND, Mark, Panel, Style, distinct};
use super::history::course;
use super::layout::INK;
use super::scale::Scale;
use super::solution::Field;
use crate::{Solution, SweepRun};

/// The maps in one row.
pub(super) const MAPS_ABREAST: usize = 4;

fn last_time(field: Field) -> usize {
    field.solution.times().len() - 1
}

/// The last profile of each method over the exact one, and their errors.
pub(super) fn overlaid(runs: &[(&SweepRun, &Solution)], index: usize) -> Vec<Panel> {
    let runs = &runs[..runs.len().min(MAX_LEGEND)];
    let first = Field { solution: runs[0].1, index };
    let (mut profiles, mut errors) = (Vec::new(), Vec::new());
    for (position, &(run, solution)) in runs.iter().enumerate() {
        let (field, colour) = (Field { solution, index }, distinct(position));
        let time = last_time(field);
        if runs[..position].iter().all(|(earlier, _)| earlier.parameters() != run.parameters()) {
            let label = (position == 0).then(|| "exact".to_owned());
            let exact =
                field.exact_profile(time).map(|mark| Mark { colour: INK, style: Style::Hairline, label, ..mark });
            profiles.extend(exact);
        }
        let curve = match field.markers(Markers::Auto) {
            Markers::Nodes => Mark { style: Style::JoinedNodes, ..field.nodes(time) },
            _ => field.profile(time),
        };
        profiles.push(Mark { colour, ..curve }.labelled(run.label()));
        errors.extend(
            solution.has_exact(index).then(|| Mark { colour, ..field.error_profile(time) }.labelled(run.label())),
        );
    }
    let x = &first.solution.coordinates()[0];
    let errors = (!errors.is_empty()).then(|| Panel::fitted(first.error_title(), [x, "computed − exact"], errors));
    [Panel::fitted(format!("profiles of {}", first.name()), [x, first.name()], profiles)]
        .into_iter()
        .chain(errors)
        .collect()
}

/// Each run's field over the rectangle at its last time, on one colour scale.
pub(super) fn maps(runs: &[(&SweepRun, &Solution)], index: usize) -> Vec<Panel> {
    let fields = || runs.iter().take(MAX_LEGEND).map(|&(run, solution)| (run, Field { solution, index }));
    let values = fields().flat_map(|(_, field)| field.solution.samples().frame(index, last_time(field)));
    let colours = Scale::over(&runs[0].1.fields()[index], values.copied());
    fields().map(|(run, field)| Panel { title: run.label(), ..field.snapshot(last_time(field), &colours) }).collect()
}

/// Each run's greatest value against time, which for an ODE is its value.
pub(super) fn courses(runs: &[(&SweepRun, &Solution)], index: usize) -> Panel {
    let curve = |(position, &(run, solution)): (usize, &(&SweepRun, &Solution))| {
        let greatest = |time| solution.samples().frame(index, time).iter().copied().fold(f64::MIN, f64::max);
        let values: Vec<f64> = (0..solution.times().len()).map(greatest).collect();
        Mark { colour: distinct(position), ..course(solution.times(), &values) }.labelled(run.label())
    };
    let name = &runs[0].1.fields()[index];
    let title = if runs[0].1.coordinates().is_empty() { name.clone() } else { format!("greatest {name}") };
    Panel::fitted(title, [runs[0].1.time_name(), name], runs.iter().take(MAX_LEGEND).enumerate().map(curve).collect())
}
