//! The sum at points and times.

use std::collections::BTreeMap;

use burgers_grammar::Diagnostic;

use super::pade::Approximant;
use super::problem::Problem;
use super::{Components, Decomposition, rounded, warning};
use crate::expr::{Expr, Variable};
use crate::model::{Model, Role};
use crate::sample::{Place, Sample, ends};

/// How a user names a place. An ODE in a variable other than `t` has that coordinate and no time, as a steady problem.
#[derive(Clone, Debug)]
pub struct Layout {
    pub coordinates: Vec<Variable>,
    pub has_time: bool,
}

impl Layout {
    pub(super) fn of(model: &Model) -> Self {
        let renamed = model.names.time.as_ref().map(|_| Variable::Time);
        let coordinates = (0..model.axes.len()).map(Variable::Axis).chain(renamed).collect();
        Self { coordinates, has_time: !model.is_steady && renamed.is_none() }
    }

    fn place(&self, at: &[f64], t: f64) -> Place {
        let coordinates = self.coordinates.iter().zip(at);
        coordinates.fold(Place { t, ..Place::default() }, |place, (&variable, &x)| place.with(variable, x))
    }

    /// The value of a formula of the model.
    pub fn value(&self, formula: &Expr, constants: &[f64], at: &[f64], t: f64) -> f64 {
        self.place(at, t).value(formula, constants)
    }

    /// `x = 0.5, t = 1`.
    pub fn spell(&self, model: &Model, at: &[f64], t: f64) -> String {
        self.spell_without(None, model, at, t)
    }

    /// The same, with one variable left out.
    pub fn spell_without(&self, omitted: Option<Variable>, model: &Model, at: &[f64], t: f64) -> String {
        let named = self.coordinates.iter().zip(at).chain(self.has_time.then_some((&Variable::Time, &t)));
        named
            .filter(|&(&variable, _)| Some(variable) != omitted)
            .map(|(&variable, x)| format!("{} = {x}", model.names.variable(variable)))
            .collect::<Vec<_>>()
            .join(", ")
    }
}

#[derive(Clone, Debug)]
pub struct Probe {
    pub field: usize,
    pub at: Vec<f64>,
    pub t: f64,
    /// `u_0 + ... + u_n` for each `n` up to the order.
    pub sums: Vec<f64>,
    pub pade: Option<f64>,
}

pub(super) struct Outputs {
    layout: Layout,
    points: Vec<Vec<f64>>,
    times: Vec<f64>,
    /// Each point at each time, in the frame of the series.
    pub places: Vec<Place>,
    /// The time of the frame that lies furthest from the start: that of an output, or else the end of the range.
    pub horizon: Option<f64>,
}

impl Outputs {
    pub fn new(problem: &Problem<'_>) -> Result<Self, Diagnostic> {
        let (model, layout) = (problem.typed, Layout::of(problem.typed));
        let (mut points, times) = Self::requested(problem, &layout)?;
        let free = model.constants().iter().find(|constant| constant.role == Role::Free);
        if let Some(free) = free.filter(|_| !problem.request.probes.is_empty()) {
            let error = Diagnostic::error(format!("`{}` has no value, so the series has none", free.name));
            return Err(error.help(format!("add `{0} = ...`, or `--set {0}=...`", free.name)));
        }
        points.retain(|_| free.is_none() && model.names.functions.is_empty());
        let place = |at: &[f64], t: f64| problem.frame.place(&layout.place(at, t));
        let places: Vec<Place> = times.iter().flat_map(|&t| points.iter().map(move |at| place(at, t))).collect();
        let start = problem.start();
        // A power of the distance from the start holds on either side of it, but time does not run backwards.
        let is_one_way = (layout.has_time && !problem.frame.is_turned()) || !problem.alpha().is_one();
        let along: Vec<f64> = match layout.has_time && !problem.frame.is_turned() {
            true => times.clone(),
            false => places.iter().map(|place| place.t).collect(),
        };
        if let Some(t) = along.iter().find(|t| !t.is_finite() || (is_one_way && **t < start)) {
            let name = problem.variable();
            return Err(Diagnostic::error(format!("{name} = {t} is not a time from the start, {name} = {start}, on")));
        }
        let horizon = along.into_iter().max_by(|a, b| (a - start).abs().total_cmp(&(b - start).abs()));
        let horizon = horizon.or(ends(model, problem.model.time.as_ref()).map(|ends| ends[1]));
        Ok(Self { layout, points, times, places, horizon })
    }

    /// The points and the times. The one variable of an ODE may be given as either.
    fn requested(problem: &Problem<'_>, layout: &Layout) -> Result<(Vec<Vec<f64>>, Vec<f64>), Diagnostic> {
        let (model, request) = (problem.typed, problem.request);
        let is_ordinary = problem.model.axes.is_empty();
        let wanted = if is_ordinary { 1 } else { layout.coordinates.len() };
        let fits = |point: &&Vec<f64>| point.len() == wanted || (point.is_empty() && is_ordinary);
        if let Some(point) = request.probes.iter().find(|point| !fits(point) || point.iter().any(|x| !x.is_finite())) {
            let variables = if layout.coordinates.is_empty() { &[Variable::Time][..] } else { &layout.coordinates };
            let names: Vec<&str> = variables.iter().map(|&variable| model.names.variable(variable)).collect();
            let error = Diagnostic::error(format!("the probe {point:?} is no point of this problem"));
            return Err(error.help(format!("give a finite value for each of: {}", names.join(", "))));
        }
        let end = ends(model, model.time.as_ref()).map(|ends| ends[1]);
        let or_end = |values: Vec<f64>| if values.is_empty() { end.into_iter().collect() } else { values };
        if is_ordinary {
            let probes = request.probes.concat();
            // The one time of a steady problem is 0.
            let times = request.times.iter().filter(|&&t| layout.has_time || probes.is_empty() || t != 0.0);
            let values = or_end(probes.iter().chain(times).copied().collect());
            return Ok(match layout.has_time {
                true => (vec![Vec::new()], values),
                false => (values.into_iter().map(|x| vec![x]).collect(), vec![0.0]),
            });
        }
        let times = if layout.has_time { or_end(request.times.clone()) } else { vec![0.0] };
        if !request.probes.is_empty() && times.is_empty() {
            let error = Diagnostic::error("a probe needs a time");
            return Err(error.help("add `--times 0.5`, or a range such as `t in [0, 1]`"));
        }
        Ok((request.probes.clone(), times))
    }

    /// By time, field and point. Each kind of warning is reported once.
    pub fn evaluate(&self, series: &Decomposition<'_>, warnings: &mut Vec<Diagnostic>) -> Vec<Probe> {
        let (mut lines, mut probes) = (BTreeMap::new(), Vec::new());
        for (&t, places) in self.times.iter().zip(self.places.chunks(self.points.len().max(1))) {
            for field in 0..series.problem.fields().len() {
                for (at, place) in self.points.iter().zip(places) {
                    let line = lines
                        .entry((field, place.x.map(f64::to_bits)))
                        .or_insert_with(|| Line::new(series, field, *place));
                    let spot = || self.layout.spell(series.problem.typed, at, t);
                    let (sums, pade, caution) = line.sum(place.t, &spot);
                    probes.push(Probe { field, at: at.clone(), t, sums, pade });
                    warnings.extend(caution.filter(|caution| warnings.iter().all(|known| known.code != caution.code)));
                }
            }
        }
        probes
    }
}

/// One field on a line along the time of the frame.
struct Line<'a> {
    series: &'a Decomposition<'a>,
    field: usize,
    place: Place,
    /// At the start, which for Taylor components serves every time.
    levels: Vec<Sample>,
    approximant: Option<Approximant>,
}

impl<'a> Line<'a> {
    fn new(series: &'a Decomposition<'a>, field: usize, place: Place) -> Self {
        let mut line = Self { series, field, place, levels: Vec::new(), approximant: None };
        line.levels = line.levels_after(0.0);
        line.approximant = series.problem.request.pade.map(|degrees| Approximant::new(&line.levels, degrees));
        line
    }

    fn levels_after(&self, elapsed: f64) -> Vec<Sample> {
        let place = [self.place.with(Variable::Time, elapsed)];
        (0..=self.series.problem.request.order).map(|n| self.series.level_values(self.field, n, &place)[0]).collect()
    }

    /// The partial sums, the Padé approximant, and what is wrong with them.
    fn sum(&self, t: f64, spot: &dyn Fn() -> String) -> (Vec<f64>, Option<f64>, Option<Diagnostic>) {
        let elapsed = t - self.series.problem.start();
        let later = (self.series.kind() != Components::Taylor).then(|| self.levels_after(elapsed));
        let totals = |part: fn(&Sample) -> f64| -> Vec<f64> {
            let levels = later.as_ref().unwrap_or(&self.levels).iter().map(part).enumerate();
            let add = |sum: &mut f64, (n, level): (usize, f64)| {
                *sum += if level == 0.0 { 0.0 } else { level * self.series.time_factor(n, elapsed) };
                Some(*sum)
            };
            levels.scan(0.0, add).collect()
        };
        let (sums, last) = (totals(|level| level.value), self.levels.len() - 1);
        let rounding = f64::EPSILON * totals(|level| level.scale)[last];
        let z = self.series.time_factor(1, elapsed);
        let pade = self.approximant.as_ref().map(|approximant| approximant.at(z));
        let caution = if !sums[last].is_finite() {
            let help = "where the formulas are 0/0, as on an axis, probe a little to the side";
            Some(warning("series-undefined", format!("the series has no finite value at {}", spot())).help(help))
        } else if self.approximant.as_ref().is_some_and(|approximant| approximant.has_pole_before(z)) {
            let message = format!("the Padé approximant passes through a pole on the way to {}", spot());
            let help = "either the solution blows up, or the pole is false and other degrees avoid it";
            Some(warning("pade-pole", message).help(help))
        } else if pade.is_none()
            && rounding > 1e-7 * sums[last].abs().max(self.levels[0].scale)
            && !self.is_at_an_end(t)
        {
            let message =
                format!("large terms cancel at {}: rounding may change the sum by {}", spot(), rounded(rounding));
            Some(warning("series-rounding", message))
        } else {
            None
        };
        (sums, pade, caution)
    }

    /// There each component is meant to cancel.
    fn is_at_an_end(&self, t: f64) -> bool {
        self.series.problem.ends().is_some_and(|ends| ends.contains(&t))
    }
}
