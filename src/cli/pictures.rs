//! What `solve --plot` draws, and the second run that shows an evolution.

use std::path::PathBuf;

use clap::Args;

use super::values::{self, Choice};
use crate::plot::{self, Subject};
use crate::{Error, Markers, Picture, PlotOptions, Problem, Solution, Solver, Warning, number};

/// Enough for a smooth space-time map. Every fifth of the range is one of them, for the profiles.
const PICTURE_TIMES: usize = 201;

/// For an animation or a history, where each time costs a whole rectangle.
const MOVING_TIMES: usize = 51;

/// The start, the middle and the end, which are the snapshots of a rectangle.
const SNAPSHOT_TIMES: usize = 3;

#[derive(Args)]
pub(super) struct Pictures {
    /// What --plot draws
    #[arg(long, value_name = "KIND", default_value = "overview", requires = "plots", help_heading = "Output")]
    #[arg(value_parser = Choice::among(Picture::ALL, Picture::name))]
    picture: Picture,

    /// What is drawn as markers: the exact solution, or the nodes [auto: the nodes of a coarse fixed grid]
    #[arg(long, value_name = "WHAT", default_value = "auto", requires = "plots", help_heading = "Output")]
    #[arg(value_parser = Choice::among(Markers::ALL, Markers::name))]
    markers: Markers,

    /// Give each time a colour scale of its own
    #[arg(long, requires = "plots", help_heading = "Output")]
    own_colours: bool,

    /// In three dimensions, draw this plane, such as z=0.5 [default: the three through the middle]
    #[arg(long, value_name = "AXIS=VALUE", requires = "plots", value_parser = plane, help_heading = "Output")]
    slice: Option<(String, f64)>,
}

fn plane(text: &str) -> Result<(String, f64), &'static str> {
    let parts =
        text.split_once('=').and_then(|(name, value)| Some((name.trim().to_owned(), values::number(value).ok()?)));
    parts.ok_or("give a coordinate and a number, as in z=0.5")
}

impl Pictures {
    /// Refuses them now, rather than after the run, if they do not suit the problem or the files `plots`.
    pub(super) fn options(
        &self,
        plots: &[PathBuf],
        problem: &Problem,
        probes: &[&[f64]],
    ) -> Result<PlotOptions, Error> {
        let options = PlotOptions::new(self.picture).markers(self.markers).own_colours(self.own_colours);
        let options = probes.iter().fold(options, |options, at| options.probe(at));
        let options = self.slice.iter().fold(options, |options, (name, value)| options.slice(name, *value));
        let description = problem.description()?;
        let has_exact = description.fields.iter().any(|field| field.exact.is_some());
        let has_outputs = description.reports.outputs.iter().any(|output| !output.is_field);
        let subject = Subject { axes: description.axes.len(), has_exact, has_outputs };
        plots.iter().try_for_each(|path| options.check(subject, plot::is_animated(path)))?;
        if let Some(slice) = &self.slice {
            let parameters = problem.instance()?.parameters;
            let ends = description.axes.iter().map(|axis| axis.interval.ends.constants(&parameters));
            let names: Vec<String> = description.axes.iter().map(|axis| axis.name.clone()).collect();
            plot::slices::axis_of(slice, &names, &ends.map(|ends| [ends[0], ends[1]]).collect::<Vec<_>>())?;
        }
        Ok(options)
    }
}

/// With no output times named, a picture shows the whole evolution. That takes a second run, by the same method, so
/// that asking for a picture changes no reported number. The warning says why that run was refused.
pub(super) fn history(
    plots: &[PathBuf],
    options: &PlotOptions,
    solver: &Solver,
    problem: &Problem,
    solution: &Solution,
) -> (Option<Solution>, Option<Warning>) {
    if plots.is_empty() || solution.interrupted || solution.method().steady {
        return (None, None);
    }
    let has_curves = options.picture == Picture::History
        || (options.picture == Picture::Overview && !(options.probes.is_empty() && solution.outputs().is_empty()));
    let count = match solution.coordinates().len() {
        0 | 1 => PICTURE_TIMES,
        _ if has_curves || plots.iter().any(|path| plot::is_animated(path)) => MOVING_TIMES,
        3 if options.slice.is_none() && options.picture != Picture::Surface => return (None, None),
        _ => SNAPSHOT_TIMES,
    };
    match evolution(solver, problem, solution, count) {
        Ok(history) => (Some(history).filter(|history| !history.times().is_empty()), None),
        Err(error) => (None, Some(Warning::new("picture-cut", format!("only the last time is drawn: {error}")))),
    }
}

/// The run of `solution` again, with up to `count` evenly spread output times.
fn evolution(solver: &Solver, problem: &Problem, solution: &Solution, count: usize) -> Result<Solution, Error> {
    let instance = problem.instance()?;
    let range = instance.description.time.ends.constants(&instance.parameters);
    let mut times = number::linspace(range[0], solution.reached(), count);
    // Landing on a time between fixed steps would make it a run with other steps.
    if let Some(dt) = solution.method().dt {
        let last = times.len() - 1;
        times[..last].iter_mut().for_each(|t| *t = (range[0] + ((*t - range[0]) / dt + 1e-9).floor() * dt).min(*t));
        times.dedup_by(|later, earlier| *later - *earlier < 1e-6 * dt);
    }
    let solver = solver.pinned(solution.method()).times(times);
    solver.on_threads_for(problem, || solver.run(problem))
}
