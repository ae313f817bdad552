//! Pictures of a refinement table, a spectrum and a sweep.

use std::collections::BTreeMap;
use std::path::Path;

use plotters::style::{RGBColor, WHITE};

use super::Labels;
use super::comparison::{self, MAPS_ABREAST};
use super::figure::{
    BLUE, CURVES_ABREAST, FRAME, Figure, GREY, MAX_LEGEND, Mark, Panel, RED, Raster, Style, shade, viridis, wrapped,
};
use super::scale::Scale;
use super::solution::{Field, MAX_FIELDS, pixels};
use crate::{Convergence, Error, Level, Refine, Solution, Stability, Sweep, SweepRun, number};

const REGION: RGBColor = RGBColor(205, 232, 220);

/// More curves than this would only paint over each other.
const MAX_CURVES: usize = 200;

impl Convergence {
    /// Draws the errors on logarithmic axes, beside the nearest whole slope, in a `.png` or `.svg` file.
    pub fn plot(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.plot_labelled(path.as_ref(), &Labels::default())
    }

    pub(crate) fn plot_labelled(&self, path: &Path, labels: &Labels) -> Result<(), Error> {
        let by_step = self.refine() == Refine::Time;
        let point = |level: &Level| {
            let method = level.solution.method();
            Some([
                if by_step { method.dt? } else { method.intervals[0] as f64 },
                level.error.filter(|&error| error > 0.0)?,
            ])
        };
        let points: Vec<[f64; 2]> = self.rows().iter().filter_map(point).collect();
        let mut marks = vec![Mark::new(points.clone(), BLUE, Style::LineWithDots).labelled("error")];
        let orders = self.rows().iter().filter_map(|level| level.order).map(f64::round);
        if let (Some(order), [first, .., last]) = (orders.rev().find(|&order| order > 0.0), points.as_slice()) {
            let power = if by_step { order } else { -order };
            let guide = [first[0], last[0]].map(|x| [x, 0.4 * last[1] * (x / last[0]).powf(power)]);
            marks.insert(0, Mark::new(guide, GREY, Style::Line).labelled(format!("order {order}")));
        }
        let sizes: Vec<f64> = points.iter().map(|point| point[0]).collect();
        let x = Scale::logarithmic(if by_step { "dt" } else { "intervals" }, sizes.iter().copied()).padded();
        let x = x.marked_at(sizes.iter().copied().step_by(sizes.len().div_ceil(6).max(1)).collect());
        let errors = marks.iter().flat_map(|mark| mark.points.iter().map(|point| point[1]));
        let y = Scale::logarithmic("error in the max norm", errors).padded();
        let title =
            if self.reference().is_some() { "error against a finer run" } else { "error against the exact solution" };
        Figure { caption: self.title(), rows: vec![vec![Panel::new(title, x, y, marks)]] }.labelled(labels).save(path)
    }
}

impl Stability {
    /// Draws the spectrum times [`dt`](Self::dt) over the stepper's stability region, in a `.png` or `.svg` file.
    pub fn plot(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.plot_labelled(path.as_ref(), &Labels::default())
    }

    pub(crate) fn plot_labelled(&self, path: &Path, labels: &Labels) -> Result<(), Error> {
        let scaled =
            |rates: &[[f64; 2]]| rates.iter().map(|rate| rate.map(|part| part * self.dt())).collect::<Vec<_>>();
        let (stable, amplified): (Vec<_>, Vec<_>) =
            scaled(self.eigenvalues()).into_iter().partition(|&z| self.amplification(z) <= 1.0 + 1e-9);
        let mut marks = vec![
            Mark::new(scaled(self.symbol()), GREY, Style::Dots).labelled("frozen symbol"),
            Mark::new(stable, BLUE, Style::Dots).labelled("eigenvalues"),
            Mark::new(amplified, RED, Style::Dots).labelled("amplified ones"),
        ];
        marks.retain(|mark| !mark.points.is_empty());
        let shown = self.region_corners().into_iter().chain(marks.iter().flat_map(|mark| mark.points.iter().copied()));
        let (x, y) = (Scale::over("Re λ·dt", shown.clone().map(|z| z[0])), Scale::over("Im λ·dt", shown.map(|z| z[1])));
        let (x, y, size) = (x.padded(), y.padded(), pixels(FRAME[0]));
        let (re, im) = (x.centres(size[0]), y.centres(size[1]));
        let raster = Raster::new(
            size,
            |column, row| if self.amplification([re[column], im[row]]) <= 1.0 { REGION } else { WHITE },
        );
        marks.push(Mark::new([], REGION, Style::Swatch).labelled("stable region"));
        let title = format!("the spectrum at dt = {}", number::rounded(self.dt(), 4));
        let panel = Panel { raster: Some(raster), ..Panel::new(title, x, y, marks) };
        let caption = format!("{}{}", self.method().scheme_label(), self.method().stepper_label());
        Figure { caption, rows: vec![vec![panel]] }.labelled(labels).save(path)
    }

    /// A box around the stability region, or around its boundary near the origin when it has no end.
    fn region_corners(&self) -> [[f64; 2]; 2] {
        const REACH: f64 = 20.0;
        if self.amplification([-REACH, 0.0]) <= 1.0 {
            return [[-4.0, -4.0], [4.0, 4.0]];
        }
        let steps = number::linspace(0.0, REACH, 201);
        let places = steps.iter().flat_map(|&left| steps.iter().map(move |&up| [-left, up]));
        let stable = places.filter(|&z| self.amplification(z) <= 1.0);
        let [left, up] = stable.fold([-1.0, 1.0], |[left, up]: [f64; 2], z| [left.min(z[0]), up.max(z[1])]);
        [[left - 0.2, -up - 0.2], [1.0, up + 0.2]]
    }
}

impl Sweep {
    /// Draws each field at the last output time in a `.png` or `.svg` file: the profiles of the runs in one dimension,
    /// and its greatest and least value against the first varied parameter. In two dimensions a few runs are mapped side
    /// by side. Methods are compared in up to twelve runs, with the exact solution and their errors.
    pub fn plot(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.plot_labelled(path.as_ref(), &Labels::default())
    }

    pub(crate) fn plot_labelled(&self, path: &Path, labels: &Labels) -> Result<(), Error> {
        let runs: Vec<(&SweepRun, &Solution)> =
            self.runs().iter().filter_map(|run| Some((run, run.result().ok()?))).collect();
        let Some((_, first)) = runs.first() else {
            return Err(Error::failed("no run of the sweep has anything to draw"));
        };
        let finest = runs.iter().map(|run| run.1).max_by_key(|solution| solution.samples().points());
        finest.unwrap_or(first).check_room_to_draw(runs.len().min(MAX_CURVES))?;
        let compares = !runs[0].0.options().is_empty();
        let panels = |field: usize| match first.coordinates().len() {
            1 if compares => comparison::overlaid(&runs, field),
            2 if compares => comparison::maps(&runs, field),
            _ if compares => vec![comparison::courses(&runs, field)],
            1 => [sweep_profiles(&runs, field)].into_iter().chain(sweep_extremes(&runs, field)).collect(),
            2 if runs.len() <= MAPS_ABREAST => {
                comparison::maps(&runs, field).into_iter().chain(sweep_extremes(&runs, field)).collect()
            }
            _ => sweep_extremes(&runs, field),
        };
        let rows = (0..first.fields().len()).flat_map(|field| wrapped(panels(field), MAPS_ABREAST)).take(MAX_FIELDS);
        let mut rows: Vec<Vec<Panel>> = rows.collect();
        if !compares {
            let has_lone_panels = rows.iter().all(|row| row.len() == 1);
            let abreast = if rows[0].len() == 2 { 2 } else { CURVES_ABREAST };
            let lone = if has_lone_panels { std::mem::take(&mut rows) } else { Vec::new() };
            rows.extend(wrapped(lone.into_iter().flatten().chain(sweep_reports(&runs)).collect(), abreast));
        }
        let drawn = if compares { runs.len().min(MAX_LEGEND) } else { runs.len() };
        let state = if first.method().steady { "steady state" } else { "last output time" };
        let caption = format!("{drawn} of {} runs, each at its {state}", self.runs().len());
        Figure { caption, rows }.labelled(labels).save(path)
    }
}

/// A scale for a varied parameter, logarithmic when it spans decades.
fn parameter_scale(runs: &[(&SweepRun, &Solution)], index: usize) -> Scale {
    let values = || runs.iter().map(|(run, _)| run.parameters()[index].1);
    let name = &runs[0].0.parameters()[index].0;
    match number::extent(values()) {
        Some((low, high)) if low > 0.0 && high >= 50.0 * low => Scale::logarithmic(name, values()),
        _ => Scale::over(name, values()),
    }
}

fn sweep_profiles(runs: &[(&SweepRun, &Solution)], field: usize) -> Panel {
    let bar = (runs.len() > MAX_LEGEND).then(|| parameter_scale(runs, 0));
    let curve = |(index, &(run, solution)): (usize, &(&SweepRun, &Solution))| {
        let colour =
            bar.as_ref().map_or_else(|| shade(index, runs.len()), |bar| viridis(bar.share(run.parameters()[0].1)));
        Mark { colour, ..Field { solution, index: field }.profile(solution.times().len() - 1) }.labelled(run.label())
    };
    let marks = runs.iter().enumerate().step_by(runs.len().div_ceil(MAX_CURVES)).map(curve).collect();
    let (first, name) = (runs[0].1, &runs[0].1.fields()[field]);
    Panel { bar, ..Panel::fitted(format!("profiles of {name}"), [&first.coordinates()[0], name], marks) }
}

/// A quantity of each run that has it, against the first varied parameter: a curve for each value of the others.
fn against_parameter(
    runs: &[(&SweepRun, &Solution)],
    title: String,
    label: &str,
    of: &dyn Fn(&Solution) -> Option<f64>,
) -> Panel {
    let (mut curves, mut known) = (Vec::<(&[(String, f64)], Vec<[f64; 2]>)>::new(), BTreeMap::new());
    for (run, solution) in runs {
        let (first, others) = (run.parameters()[0].1, &run.parameters()[1..]);
        let index = *known.entry(others.iter().map(|own| own.1.to_bits()).collect::<Vec<_>>()).or_insert(curves.len());
        if index == curves.len() {
            curves.push((others, Vec::new()));
        }
        curves[index].1.extend(of(solution).map(|value| [first, value]));
    }
    let (count, bar) = (curves.len(), (curves.len() > MAX_LEGEND).then(|| parameter_scale(runs, 1)));
    let mut marks = Vec::new();
    for (index, (others, mut points)) in curves.into_iter().enumerate().step_by(count.div_ceil(MAX_CURVES)) {
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let colour = bar.as_ref().map_or_else(|| shade(index, count), |bar| viridis(bar.share(others[0].1)));
        let held: Vec<String> =
            others.iter().map(|(name, value)| format!("{name} = {}", number::short(*value))).collect();
        let label = (!held.is_empty()).then(|| held.join(", "));
        marks.push(Mark { label, ..Mark::new(points, colour, Style::LineWithDots) });
    }
    Panel { x: parameter_scale(runs, 0).padded(), bar, ..Panel::fitted(title, ["", label], marks) }
}

/// The last value of each output, and the first time of each event.
fn sweep_reports(runs: &[(&SweepRun, &Solution)]) -> Vec<Panel> {
    let panel = |title, label: &str, of: &dyn Fn(&Solution) -> Option<f64>| against_parameter(runs, title, label, of);
    let outputs = runs[0].1.outputs().iter().enumerate().map(|(index, output)| {
        panel(output.name.clone(), &output.name, &|solution| solution.outputs().get(index)?.values.last().copied())
    });
    let events = runs[0].1.events().iter().enumerate().map(|(index, event)| {
        panel(format!("time of {}", event.name), runs[0].1.time_name(), &|solution| {
            solution.events().get(index)?.times.first().copied()
        })
    });
    outputs.chain(events).take(MAX_FIELDS).collect()
}

/// The greatest and the least value share a panel, unless each has several curves.
fn sweep_extremes(runs: &[(&SweepRun, &Solution)], field: usize) -> Vec<Panel> {
    let (first, name) = (runs[0].1, &runs[0].1.fields()[field]);
    let panel = |title: String, pick: fn(burgers_core::Summary) -> f64| {
        against_parameter(runs, title, name, &|solution| {
            Some(pick(solution.samples().summary(field, solution.times().len() - 1)))
        })
    };
    if first.coordinates().is_empty() {
        return vec![panel(name.clone(), |summary| summary.max)];
    }
    let both = [
        panel(format!("max of {name}"), |summary| summary.max),
        panel(format!("min of {name}"), |summary| summary.min),
    ];
    if runs[0].0.parameters().len() > 1 {
        return both.into();
    }
    let marks = both.into_iter().flat_map(|panel| panel.marks).zip(["max", "min"]).enumerate();
    let marks = marks.map(|(index, (mark, label))| Mark { colour: shade(index, 3), ..mark }.labelled(label)).collect();
    vec![Panel { x: parameter_scale(runs, 0).padded(), ..Panel::fitted(format!("range of {name}"), ["", name], marks) }]
}
