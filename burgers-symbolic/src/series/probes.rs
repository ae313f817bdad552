//! The sum at points and times.

use burgers_grammar::Diagnostic;

use super::pade::Approximant;
use super::problem::Problem;
use super::{Components, Decomposition, Probe, rounded, warning};
use crate::expr::Variable;
use crate::model::Role;
use crate::sample::{Place, Sample, ends};

pub(super) struct Outputs {
    pub places: Vec<Place>,
    times: Vec<f64>,
    /// The last output time, or else the end of the range.
    pub horizon: Option<f64>,
}

impl Outputs {
    pub fn new(problem: &Problem<'_>) -> Result<Self, Diagnostic> {
        let (model, request) = (problem.model, problem.request);
        let end = ends(model, model.time.as_ref()).map(|ends| ends[1]);
        let times = if request.times.is_empty() { end.into_iter().collect() } else { request.times.clone() };
        if let Some(t) = times.iter().find(|t| !t.is_finite() || **t < problem.start()) {
            return Err(Diagnostic::error(format!(
                "t = {t} is not a time from the start, t = {}, on",
                problem.start()
            )));
        }
        let mut places = request.probes.iter().map(|point| place(problem, point)).collect::<Result<Vec<_>, _>>()?;
        // An ordinary differential equation has just the one place.
        places.extend((places.is_empty() && model.axes.is_empty() && !times.is_empty()).then(Place::default));
        if !request.probes.is_empty() && times.is_empty() {
            return Err(
                Diagnostic::error("a probe needs a time").help("add `--times 0.5`, or a range such as `t in [0, 1]`")
            );
        }
        let free = model.constants().iter().find(|constant| constant.role == Role::Free);
        match free {
            Some(free) if !request.probes.is_empty() => {
                Err(Diagnostic::error(format!("`{}` has no value, so the series has none", free.name))
                    .help(format!("add `{} = ...`", free.name)))
            }
            _ => Ok(Self {
                places: if free.is_some() { Vec::new() } else { places },
                horizon: times.iter().copied().reduce(f64::max),
                times,
            }),
        }
    }

    /// By time, field and place. Each kind of trouble is reported once.
    pub fn evaluate(&self, series: &Decomposition<'_>, warnings: &mut Vec<Diagnostic>) -> Vec<Probe> {
        let fields = 0..series.problem.fields.len();
        let points: Vec<Point<'_>> =
            fields.flat_map(|field| self.places.iter().map(move |&place| Point::new(series, field, place))).collect();
        let mut troubles: Vec<_> = points.iter().filter_map(|point| point.pole(self.horizon?)).collect();
        let mut probes = Vec::new();
        for (t, point) in self.times.iter().flat_map(|&t| points.iter().map(move |point| (t, point))) {
            let (probe, trouble) = point.probe(t);
            probes.push(probe);
            troubles.extend(trouble);
        }
        for trouble in troubles {
            warnings.extend(Some(trouble).filter(|trouble| warnings.iter().all(|known| known.code != trouble.code)));
        }
        probes
    }
}

fn place(problem: &Problem<'_>, point: &[f64]) -> Result<Place, Diagnostic> {
    let axes = &problem.model.names.axes;
    if point.len() != axes.len() || point.iter().any(|x| !x.is_finite()) {
        let needed = if axes.is_empty() {
            "this problem has no space coordinate".into()
        } else {
            format!("give a finite value for each of: {}", axes.join(", "))
        };
        return Err(Diagnostic::error(format!("the probe {point:?} is no point of this problem")).help(needed));
    }
    Ok(point.iter().enumerate().fold(Place::default(), |place, (axis, &x)| place.with(Variable::Axis(axis), x)))
}

/// One field at one point in space.
struct Point<'a> {
    series: &'a Decomposition<'a>,
    field: usize,
    place: Place,
    /// At the start, which for Taylor components serves every time.
    levels: Vec<Sample>,
    approximant: Option<Approximant>,
}

impl<'a> Point<'a> {
    fn new(series: &'a Decomposition<'a>, field: usize, place: Place) -> Self {
        let mut point = Self { series, field, place, levels: Vec::new(), approximant: None };
        point.levels = point.levels_after(0.0);
        point.approximant = series.problem.request.pade.map(|degrees| Approximant::new(&point.levels, degrees));
        point
    }

    fn levels_after(&self, elapsed: f64) -> Vec<Sample> {
        let place = [self.place.with(Variable::Time, elapsed)];
        (0..=self.series.problem.request.order).map(|n| self.series.level_values(self.field, n, &place)[0]).collect()
    }

    fn spot(&self, t: f64) -> String {
        let axes = self.series.problem.model.names.axes.iter().zip(self.place.x);
        axes.map(|(name, x)| format!("{name} = {x}, ")).collect::<String>() + &format!("t = {t}")
    }

    fn pole(&self, t: f64) -> Option<Diagnostic> {
        let z = self.series.time_factor(1, t - self.series.problem.start());
        self.approximant.as_ref().filter(|approximant| approximant.has_pole_before(z))?;
        let message = format!("the Padé approximant passes through a pole on the way to {}", self.spot(t));
        Some(
            warning("pade-pole", message)
                .help("either the solution blows up, or the pole is false and other degrees avoid it"),
        )
    }

    fn probe(&self, t: f64) -> (Probe, Option<Diagnostic>) {
        let (problem, model) = (&self.series.problem, self.series.problem.model);
        let elapsed = t - problem.start();
        let later = (problem.request.components == Components::Classical).then(|| self.levels_after(elapsed));
        let total = |part: fn(&Sample) -> f64| -> f64 {
            let terms =
                later.as_ref().unwrap_or(&self.levels).iter().map(part).enumerate().filter(|term| term.1 != 0.0);
            terms.fold(0.0, |sum, (n, level)| sum + level * self.series.time_factor(n, elapsed))
        };
        let (sum, rounding) = (total(|level| level.value), f64::EPSILON * total(|level| level.scale));
        let pade = self.approximant.as_ref().map(|approximant| approximant.at(self.series.time_factor(1, elapsed)));
        let trouble = if !sum.is_finite() {
            let help = "where the formulas are 0/0, as on an axis, probe a little to the side";
            Some(warning("series-undefined", format!("the series has no finite value at {}", self.spot(t))).help(help))
        } else if pade.is_none() && rounding > 1e-7 * sum.abs().max(self.levels[0].scale) {
            let message =
                format!("large terms cancel at {}: rounding may change the sum by {}", self.spot(t), rounded(rounding));
            Some(warning("series-rounding", message))
        } else {
            None
        };
        let exact = model
            .exact_formula(self.field)
            .map(|exact| self.place.with(Variable::Time, t).value(&exact.value.stabilized(), &problem.constants));
        (Probe { field: self.field, at: self.place.x[..model.axes.len()].to_vec(), t, sum, pade, exact }, trouble)
    }
}
