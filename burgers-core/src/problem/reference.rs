//! The `exact` lines: their values, the errors against them, and whether they are solutions at all.

use burgers_ir::{Exact, Point};

use crate::breaks::cover::{Cover, Region, TIME};
use crate::grid::{Grid, Nodes};
use crate::math::interval::Interval;
use crate::message::{Refusal, Warning, WarningCode, number, roughly};
use crate::problem::cole_hopf::ColeHopf;
use crate::problem::{Domain, Instance};
use crate::simd::vector::max_abs;
use crate::space::samples::Samples;

/// The error of one field at one output time against `exact`, at the nodes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ErrorNorms {
    pub field: usize,
    pub t: f64,
    pub linf: f64,
    pub l2: f64,
    pub rms: f64,
    pub l2_relative: f64,
}

/// The exact solution of each field that has one, at the times and nodes of `samples`.
pub fn exact_values(instance: &Instance, domain: &Domain, samples: &Samples) -> Result<Vec<Option<Vec<f64>>>, Refusal> {
    let of_field = |field: usize| match &instance.description.fields[field].exact {
        None => Ok(None),
        Some(Exact::Formula(formula)) => {
            let mut values = Vec::with_capacity(samples.times.len() * samples.points());
            samples.times.iter().for_each(|&t| values.extend(instance.tabulate(formula, t, &samples.grid)));
            Ok(Some(values))
        }
        Some(Exact::ColeHopf { coefficients, .. }) => {
            cole_hopf_values(instance, domain, &coefficients.constants(&instance.parameters), samples).map(Some)
        }
    };
    (0..samples.fields.len()).map(of_field).collect()
}

/// The exact solution of each of the user's fields that has one, on a tensor grid at one time.
pub fn exact_on(instance: &Instance, t: f64, points: &[&[f64]]) -> Result<Vec<Option<Vec<f64>>>, Refusal> {
    let grid = points.iter().map(|x| Nodes { x: x.to_vec(), period: None }).collect();
    let fields = vec![Vec::new(); instance.own_fields()];
    let samples = Samples { grid, times: vec![t], fields, ..Samples::empty(crate::method::Space::Fd2) };
    let mut values = exact_values(instance, &instance.domain()?, &samples)?;
    instance.keep_shown(&mut values);
    Ok(values)
}

/// Refuses a Cole-Hopf reference that the parameters' values leave undefined.
pub fn check_cole_hopf(instance: &Instance) -> Result<(), Refusal> {
    for field in &instance.description.fields {
        if let Some(Exact::ColeHopf { coefficients, span }) = &field.exact
            && let [convection, viscosity] = coefficients.constants(&instance.parameters)[..]
            && !(convection != 0.0 && viscosity >= 1e-12 * convection.abs())
        {
            let message = "the Cole-Hopf solution needs convection and a positive viscosity";
            return Err(Refusal::new(message, "remove this line, or change the parameters").at(span));
        }
    }
    Ok(())
}

/// `a u` solves the equation with unit convection. Between zero walls the data are continued as an odd function.
fn cole_hopf_values(
    instance: &Instance,
    domain: &Domain,
    coefficients: &[f64],
    samples: &Samples,
) -> Result<Vec<f64>, Refusal> {
    const PANELS: usize = 16;
    let (convection, [lower, upper], start) = (coefficients[0], domain.bounds[0], domain.time[0]);
    let mut breaks = Nodes::uniform([lower, upper], PANELS, false).x;
    if let Some(formula) = instance.initial_formula(0) {
        let mut region = Region::default();
        (region[0], region[TIME]) = ([lower, upper].into(), Interval::point(start));
        let cover = Cover::new(formula.clone(), &instance.parameters, region, 0.0);
        breaks.extend(cover.patches.iter().map(|patch| patch.region[0].low));
    }
    if !domain.periodic[0] {
        breaks.extend(breaks.clone().iter().map(|x| 2.0 * lower - x));
    }
    breaks.sort_by(f64::total_cmp);
    breaks.dedup_by(|a, b| *a - *b <= 1e-13 * (upper - lower));
    let initial = |x: Vec<f64>| instance.point_values(0, domain, &Grid::from_iter([Nodes { x, period: None }]));
    let at_nodes = initial(samples.grid[0].x.clone())?;
    let data = |points: &[f64]| {
        let sign = if points[0] < lower { -convection } else { convection };
        let values = initial(points.iter().map(|x| lower + (x - lower).abs()).collect()).unwrap_or_default();
        values.iter().map(|value| sign * value).collect()
    };
    let solution = ColeHopf::new(coefficients[1], &breaks, &data);
    // Until diffusion has spread further than the rounding of x, the quadrature could halve its pieces for ever.
    let frame = |&t: &f64| match (coefficients[1] * (t - start)).sqrt() > 1e-13 * (upper - lower) {
        true => samples.grid[0].x.iter().map(|&x| solution.value(x, t - start) / convection).collect(),
        false => at_nodes.clone(),
    };
    let mut values = Vec::with_capacity(samples.times.len() * samples.points());
    values.extend(samples.times.iter().flat_map(frame));
    Ok(values)
}

pub fn error_norms(samples: &Samples, exact: &[Option<Vec<f64>>]) -> Vec<ErrorNorms> {
    let (mut rows, points) = (Vec::new(), samples.points());
    let weights = if exact.iter().any(Option::is_some) { samples.grid.weights() } else { Vec::new() };
    for (time, &t) in samples.times.iter().enumerate() {
        for (field, exact) in exact.iter().enumerate().filter_map(|(field, exact)| Some((field, exact.as_ref()?))) {
            let (mut linf, mut weighted, mut plain, mut size) = (0.0_f64, 0.0, 0.0, 0.0);
            for ((value, exact), weight) in samples.frame(field, time).iter().zip(&exact[time * points..]).zip(&weights)
            {
                let error = value - exact;
                linf = if error.abs() > linf { error.abs() } else { linf };
                (weighted, plain, size) =
                    (weighted + weight * error * error, plain + error * error, size + exact * exact);
            }
            let (l2, rms, l2_relative) = (weighted.sqrt(), (plain / points as f64).sqrt(), (plain / size).sqrt());
            rows.push(ErrorNorms {
                field,
                t,
                linf: if plain.is_nan() { f64::NAN } else { linf },
                l2,
                rms,
                l2_relative,
            });
        }
    }
    rows
}

/// Warns if the exact solution misses one of its claims at some sample, by more than rounding. `magnitude` is the
/// solution's.
pub fn false_exact(instance: &Instance, domain: &Domain, magnitude: f64) -> Option<Warning> {
    // Steps by these irrational shares cover a box evenly.
    const STRIDES: [f64; 4] =
        [0.819_172_513_396_164_4, 0.671_043_606_703_789_2, 0.549_700_477_901_970_3, 0.414_213_562_373_095];
    let mut nodes = Vec::new();
    instance.description.exact_claims.iter().find_map(|claim| {
        let on = claim.terms.dependence();
        let (mut worst, mut scale) = ((0.0, Point::default()), 0.0_f64);
        for k in 1..=if on.time && on.space { 24 } else { 6 } {
            let within = |[from, to]: [f64; 2], stride: f64| from + (to - from) * (f64::from(k) * stride).fract();
            let x = std::array::from_fn(|axis| {
                domain.bounds.get(axis).map_or(0.0, |&bounds| within(bounds, STRIDES[axis + 1]))
            });
            let point = Point { parameters: &instance.parameters, t: within(domain.time, STRIDES[0]), x };
            claim.terms.run(point, |_| f64::NAN, &mut nodes);
            let terms = claim.terms.outputs.iter().map(|&node| nodes[node]);
            let residual = terms.clone().sum::<f64>().abs();
            if residual.is_finite() {
                scale = terms.fold(scale, |scale, term| scale.max(term.abs()));
                worst = if residual > worst.0 { (residual, point) } else { worst };
            }
        }
        (worst.0 > 1e-8 * scale && worst.0 > 1e-10 * magnitude).then(|| {
            let when = if on.time { format!(" when t = {}", number(worst.1.t)) } else { String::new() };
            let message = format!(
                "the exact solution does not satisfy {}: it is off by {}{when}, so the errors against it are not the \
                 solver's; `burgers check` shows the residual",
                claim.what,
                roughly(worst.0)
            );
            Warning { code: WarningCode::ExactMismatch, message }
        })
    })
}

/// The largest magnitude of each field.
pub fn magnitudes(samples: &Samples) -> Vec<f64> {
    samples.fields.iter().map(|values| max_abs(values)).collect()
}
