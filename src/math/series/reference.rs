//! The true solution, to set beside the sum: a formula, or else a quick numerical solution.

use burgers_symbolic::Model;
use burgers_symbolic::expr::{Expr, Variable};
use burgers_symbolic::model::{Exact, Formula, Range, Role};

use super::Series;
use crate::{Solver, Warning, number};

/// Nominal seconds for one numerical solution.
const BUDGET: f64 = 0.25;

/// What it aims at.
const ODE_ACCURACY: f64 = 1e-11;
const PDE_ACCURACY: f64 = 1e-8;

/// A numerical solution is used if its error is below this share of its size.
const USABLE: f64 = 1e-3;

/// The sum is called wrong when it is off by `UNEXPLAINED` times the first component left out. As a share of the
/// solution's size, that limit is kept between the other two.
const LEAST_WRONG: f64 = 1e-3;
const SURELY_WRONG: f64 = 0.1;
const UNEXPLAINED: f64 = 4.0;

/// The share by which a Padé approximant is called wrong.
const PADE_WRONG: f64 = 1e-2;

/// Where there are no probes, the sum is compared at this many points.
const POINTS: usize = 23;

/// Longer components are evaluated only at probes.
const MOST_SYMBOLS: u64 = 50_000;

/// With no walls, the half-widths of two domains, in units of the stretch of interest. A solution that is the same on
/// both does not feel their ends.
const WIDTHS: [f64; 2] = [4.0, 9.0];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Spot {
    pub at: Vec<f64>,
    pub t: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    Exact,
    ClosedForm,
    /// With its estimated error.
    Computed(f64),
}

pub(crate) struct Reference {
    pub origin: Origin,
    /// By field and spot.
    pub values: Vec<Vec<f64>>,
}

/// The largest difference between the sum and the solution.
#[derive(Clone)]
pub(super) struct Comparison {
    pub origin: Origin,
    pub difference: f64,
    pub spot: Spot,
}

impl Origin {
    /// The title of its column.
    pub(crate) fn title(self) -> &'static str {
        if matches!(self, Self::Computed(_)) { "computed" } else { "exact" }
    }

    pub(super) fn in_words(self) -> &'static str {
        match self {
            Self::Exact => "the `exact` formula",
            Self::ClosedForm => "the closed form",
            Self::Computed(_) => "a numerical solution",
        }
    }

    pub(crate) fn error(self) -> f64 {
        if let Self::Computed(error) = self { error } else { 0.0 }
    }
}

fn largest_finite<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    number::largest(values.into_iter().copied().filter(|value| value.is_finite()))
}

impl Series {
    /// Gives the probes their true values, and warns if the sum is far from them.
    pub(super) fn compare(&mut self) {
        let has_probes = !self.probes.is_empty();
        // Without probes it would only repeat a warning.
        let Some(spots) =
            has_probes.then(|| self.probed()).or_else(|| self.across().filter(|_| self.series.warnings.is_empty()))
        else {
            return;
        };
        let Some(Reference { origin, values }) = self.reference(&spots, has_probes) else { return };
        let mut sums = vec![Vec::new(); values.len()];
        for (probe, own) in self.probes.iter_mut().zip(&self.series.probes) {
            probe.reference = Some(values[own.field][sums[own.field].len()]).filter(|value| value.is_finite());
            sums[own.field].push([probe.partial_sums[0], probe.value]);
        }
        for (field, sums) in sums.iter_mut().enumerate().filter(|_| !has_probes) {
            let partial = self.partial_sums(field, &spots);
            sums.extend(partial[0].iter().zip(&partial[self.request.order]).map(|(&first, &all)| [first, all]));
        }
        let omitted = self.series.trust.first_omitted.unwrap_or(0.0);
        let is_resummed = has_probes && self.request.pade.is_some();
        let mut is_wrong = false;
        for (sums, values) in sums.iter().zip(&values) {
            let size = largest_finite(sums.iter().map(|[first, _]| first).chain(values));
            let gaps = sums.iter().zip(values).map(|([_, sum], value)| (sum - value).abs()).zip(&spots);
            let Some((difference, spot)) = gaps.filter(|gap| gap.0.is_finite()).max_by(|a, b| a.0.total_cmp(&b.0))
            else {
                continue;
            };
            let allowed = if is_resummed {
                PADE_WRONG * size
            } else {
                (UNEXPLAINED * omitted).clamp(LEAST_WRONG * size, SURELY_WRONG * size)
            };
            let is_own_wrong = difference > allowed + UNEXPLAINED * origin.error() + 1e-14;
            if self.comparison.as_ref().is_none_or(|known| (is_own_wrong, difference) > (is_wrong, known.difference)) {
                (self.comparison, is_wrong) =
                    (Some(Comparison { origin, difference, spot: spot.clone() }), is_own_wrong);
            }
        }
        if is_wrong && (is_resummed || self.series.warnings.is_empty()) {
            self.warnings.extend(
                self.comparison_in_words().map(|words| Warning::new("series-mismatch", format!("the {words}"))),
            );
        }
    }

    /// A sentence without its leading article.
    pub(super) fn comparison_in_words(&self) -> Option<String> {
        let Comparison { origin, difference, spot } = self.comparison.as_ref()?;
        let what = if self.request.pade.is_some() && !self.probes.is_empty() { "Padé approximant" } else { "sum" };
        let short = |x: f64| number::rounded(x, 6).parse().unwrap_or(x);
        let place =
            self.series.layout.spell(&self.model, &spot.at.iter().map(|&x| short(x)).collect::<Vec<_>>(), spot.t);
        Some(format!(
            "{what} differs from {} by up to {}, at {place}",
            origin.in_words(),
            number::rounded(*difference, 2)
        ))
    }

    /// The probes of one field.
    pub(crate) fn probed(&self) -> Vec<Spot> {
        let first = self.series.probes.iter().filter(|probe| probe.field == 0);
        first.map(|probe| Spot { at: probe.at.clone(), t: probe.t }).collect()
    }

    pub(crate) fn range(&self, variable: Variable) -> Option<[f64; 2]> {
        let range = match variable {
            Variable::Axis(axis) => &self.model.axes[axis].range,
            Variable::Time => &self.model.time,
        };
        range.as_ref().map(|range| range.ends.each_ref().map(|end| end.evaluate_constant(&self.model.values())))
    }

    /// The last time of interest.
    pub(crate) fn last_time(&self) -> Option<f64> {
        let asked = self.request.times.iter().copied().chain(self.probes.iter().map(|probe| probe.t)).reduce(f64::max);
        if self.series.layout.has_time { asked.or(self.range(Variable::Time).map(|ends| ends[1])) } else { Some(0.0) }
    }

    /// Points on a diagonal of the domain, at the last time.
    fn across(&self) -> Option<Vec<Spot>> {
        let ranges = self.series.layout.coordinates.iter().map(|&own| self.range(own)).collect::<Option<Vec<_>>>()?;
        let t = self
            .last_time()
            .filter(|_| self.series.components.iter().flatten().map(Expr::size).sum::<u64>() < MOST_SYMBOLS)?;
        let spot = |k: usize| Spot {
            at: ranges.iter().map(|[a, b]| a + (b - a) * (k as f64 + 0.5) / POINTS as f64).collect(),
            t,
        };
        Some((0..POINTS).map(spot).collect())
    }

    /// By order and spot.
    pub(crate) fn partial_sums(&self, field: usize, spots: &[Spot]) -> Vec<Vec<f64>> {
        let add = |sums: &mut Vec<f64>, component: &Expr| {
            sums.iter_mut().zip(self.values_of(component, spots)).for_each(|(sum, value)| *sum += value);
            Some(sums.clone())
        };
        self.series.components[field].iter().scan(vec![0.0; spots.len()], add).collect()
    }

    pub(crate) fn values_of(&self, formula: &Expr, spots: &[Spot]) -> Vec<f64> {
        let (formula, constants) = (formula.stabilized(), self.model.values());
        spots.iter().map(|spot| self.series.layout.value(&formula, &constants, &spot.at, spot.t)).collect()
    }

    /// With `may_widen`, a problem with no walls is solved on a domain so wide that they do not matter.
    pub(crate) fn reference(&self, spots: &[Spot], may_widen: bool) -> Option<Reference> {
        let model = &self.model;
        if model.constants().iter().any(|constant| constant.role == Role::Free) || !model.names.functions.is_empty() {
            return None;
        }
        let exact = (0..model.fields.len()).map(|field| Some(model.exact_formula(field)?.value.clone())).collect();
        let closed = self.series.closed.as_ref().filter(|_| self.series.trust.meets_conditions);
        let formulas: [(Origin, Option<Vec<Expr>>); 2] =
            [(Origin::Exact, exact), (Origin::ClosedForm, closed.map(|own| own.formulas.clone()))];
        let mut by_formula = formulas.into_iter().filter_map(|(origin, formulas)| {
            Some(Reference { origin, values: formulas?.iter().map(|formula| self.values_of(formula, spots)).collect() })
        });
        let is_open = model.placed_conditions().next().is_none() && matches!(&model.axes[..], [only] if !only.periodic);
        by_formula.next().or_else(|| match is_open && self.series.along.0 == Variable::Time {
            true => may_widen.then(|| self.computed_with_no_walls(spots))?,
            false => self.computed((**model).clone(), spots),
        })
    }

    fn computed_with_no_walls(&self, spots: &[Spot]) -> Option<Reference> {
        let stretch = spots.iter().map(|spot| spot.at[0]).chain(self.range(Variable::Axis(0)).unwrap_or([-1.0, 1.0]));
        let (low, high) = number::extent(stretch)?;
        let on_domain = |width: f64| {
            let mut model = (*self.model).clone();
            let ends = [-width, width].map(|reach| low.midpoint(high) + reach * (high - low) / 2.0);
            model.axes[0].range = Some(range(ends)?);
            // An exact solution supplies whatever conditions the walls need, so there the first component holds.
            for (field, components) in model.fields.iter_mut().zip(&self.series.components) {
                field.exact = Some(Exact::Formula(Formula { value: components[0].clone(), span: 0..0 }));
            }
            self.computed(model, spots)
        };
        let (narrow, wide) = (on_domain(WIDTHS[0])?, on_domain(WIDTHS[1])?);
        let gaps: Vec<f64> = narrow.values.concat().iter().zip(wide.values.concat()).map(|(a, b)| a - b).collect();
        let error = largest_finite(&gaps) + wide.origin.error();
        (error <= USABLE * largest_finite(wide.values.iter().flatten()))
            .then_some(Reference { origin: Origin::Computed(error), ..wide })
    }

    fn computed(&self, mut model: Model, spots: &[Spot]) -> Option<Reference> {
        let is_renamed = model.names.time.take().is_some();
        let split = |spot: &Spot| if is_renamed { (Vec::new(), spot.at[0]) } else { (spot.at.clone(), spot.t) };
        let places: Vec<(Vec<f64>, f64)> = spots.iter().map(split).collect();
        let mut times: Vec<f64> = places.iter().map(|place| place.1).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        if !model.is_steady {
            let end = Expr::from_f64(*times.last()?)?;
            model.time = Some(Range { ends: [model.start.clone(), end], span: 0..0 });
        }
        model.outputs.clear();
        model.events.clear();
        model.adopt_ranges();
        let is_ordinary = model.axes.len() == usize::from(model.is_steady);
        let solver =
            Solver::new().accuracy(if is_ordinary { ODE_ACCURACY } else { PDE_ACCURACY }).budget(BUDGET).times(times);
        let solution = solver.run(&self.problem.with_model(model).ok()?).ok().filter(|own| own.failure().is_none())?;
        let of_field =
            |field: &String| places.iter().map(|(at, t)| solution.probe(field, at, *t).unwrap_or(f64::NAN)).collect();
        let size = largest_finite(self.fields().iter().filter_map(|field| solution.values(field).ok()).flatten());
        let error = solution.estimate().map(|estimate| estimate.error).filter(|&error| error <= USABLE * size)?;
        Some(Reference { origin: Origin::Computed(error), values: self.fields().iter().map(of_field).collect() })
    }
}

fn range([low, high]: [f64; 2]) -> Option<Range> {
    Some(Range { ends: [Expr::from_f64(low)?, Expr::from_f64(high)?], span: 0..0 })
}
