//! The sum at points and times.

use burgers_grammar::Diagnostic;

use super::problem::Problem;
use super::{Decomposition, Probe, pade, rounded, warning};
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

    /// By time, field and place. Each kind of trouble is reported for the first probe that has it.
    pub fn evaluate(&self, series: &Decomposition<'_>, warnings: &mut Vec<Diagnostic>) -> Vec<Probe> {
        let (problem, mut probes) = (&series.problem, Vec::new());
        for &t in &self.times {
            for (field, place) in
                (0..problem.fields.len()).flat_map(|field| self.places.iter().map(move |place| (field, place)))
            {
                let (probe, trouble) = probe(series, field, place.with(Variable::Time, t));
                warnings.extend(trouble.filter(|trouble| warnings.iter().all(|known| known.code != trouble.code)));
                probes.push(probe);
            }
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

fn probe(series: &Decomposition<'_>, field: usize, place: Place) -> (Probe, Option<Diagnostic>) {
    let (problem, model) = (&series.problem, series.problem.model);
    let elapsed = place.t - problem.start();
    let levels: Vec<Sample> = (0..=problem.request.order)
        .map(|n| series.level_values(field, n, &[place.with(Variable::Time, elapsed)])[0])
        .collect();
    let total = |part: fn(&Sample) -> f64| -> f64 {
        let terms = levels.iter().map(part).enumerate().filter(|term| term.1 != 0.0);
        terms.fold(0.0, |sum, (n, level)| sum + level * series.time_factor(n, elapsed))
    };
    let (sum, rounding) = (total(|level| level.value), f64::EPSILON * total(|level| level.scale));
    let approximant = problem.request.pade.map(|degrees| pade::Approximant::new(&levels, degrees));
    let (z, at) = (series.time_factor(1, elapsed), place.x[..model.axes.len()].to_vec());
    let spot = at.iter().zip(&model.names.axes).map(|(x, name)| format!("{name} = {x}, ")).collect::<String>()
        + &format!("t = {}", place.t);
    let trouble = if !sum.is_finite() {
        Some(warning("series-undefined", format!("the series has no finite value at {spot}")))
    } else if approximant.as_ref().is_some_and(|approximant| approximant.has_pole_before(z)) {
        let message = format!("the Padé approximant passes through a pole on the way to {spot}");
        Some(
            warning("pade-pole", message)
                .help("either the solution blows up, or the pole is false and other degrees avoid it"),
        )
    } else if approximant.is_none() && rounding > 1e-7 * sum.abs().max(levels[0].scale) {
        Some(warning(
            "series-rounding",
            format!("large terms cancel at {spot}: rounding may change the sum by {}", rounded(rounding)),
        ))
    } else {
        None
    };
    let exact = model.exact_formula(field).map(|exact| place.value(&exact.value, &problem.constants));
    (Probe { field, at, t: place.t, sum, pade: approximant.map(|approximant| approximant.at(z)), exact }, trouble)
}
