//! The spectrum of a scheme at the initial data, and the steps that it allows.

use nalgebra::DMatrix;
use num_complex::Complex64;

use crate::analysis::Analysis;
use crate::api::solve::checked;
use crate::auto::Request;
use crate::auto::choice::Chooser;
use crate::auto::tuning::Tuning;
use crate::message::{Refusal, Warning, WarningCode, roughly};
use crate::method::{Method, Stepping};
use crate::problem::Instance;
use crate::run::{Setup, advice};
use crate::simd::Buffer;
use crate::system::{SolveError, System};
use crate::time::region::StabilityRegion;

/// Dense eigenvalues cost the cube of this.
const MOST_UNKNOWNS: usize = 1000;

#[derive(Clone, Debug)]
pub struct Stability {
    pub method: Method,
    /// Of the semi-discrete Jacobian, with the walls' unknowns eliminated; the fastest-growing first.
    pub eigenvalues: Vec<[f64; 2]>,
    /// The rates of the waves under frozen coefficients.
    pub symbol: Vec<[f64; 2]>,
    pub spectral_radius: f64,
    /// The largest real part.
    pub growth_rate: f64,
    /// From the eigenvalues, or else the symbol; infinite if every step is stable.
    pub max_dt: f64,
    pub von_neumann_dt: f64,
    /// The largest amplification of a wave in a step of `factor_dt`.
    pub von_neumann_factor: f64,
    pub factor_dt: f64,
    pub warnings: Vec<Warning>,
    region: StabilityRegion,
}

impl Stability {
    /// `|R(z)|` of the stepper.
    pub fn amplification(&self, [re, im]: [f64; 2]) -> f64 {
        self.region.amplification(Complex64::new(re, im))
    }
}

/// The method of one run, on a modest grid if the request names none.
pub fn lone_method(analysis: &Analysis<'_>, request: &Request) -> Result<Method, Refusal> {
    if let Some(field) = analysis.instance.description.field_with_memory() {
        let message = "with `caputo` the rate depends on the whole past, so there is no system `u_t = F(u)` to give or to analyse";
        return Err(Refusal::new(message, "use `solve`, or an order of 1 or 2").at(&field.span));
    }
    let mut request = checked(analysis, request)?;
    let usual = vec![Tuning::of(analysis).modest_size; analysis.dimensions()];
    let intervals = request.intervals.get_or_insert(usual).clone();
    let chooser = Chooser::new(analysis, &request)?;
    Ok(chooser.method(&intervals, chooser.lone_tolerance())?.0)
}

pub fn stability(instance: &Instance, request: &Request) -> Result<Stability, Refusal> {
    instance.require_local("`stability`", "`solve` finds a stable step by itself")?;
    super::steady::refuse_steady(instance, request, "stability")?;
    let started = crate::run::constraints::with_consistent_start(instance);
    let analysis = Analysis::new(started.as_ref().unwrap_or(instance))?;
    let method = lone_method(&analysis, request)?;
    let Setup { grid, spline_closure, y, stability, mut system } = Setup::new(&analysis, &method)?;
    let mut warnings = advice::before_run(&analysis, &method, &grid, &stability, spline_closure);
    let eigenvalues = match eigenvalues(&mut *system, analysis.domain.time[0], &y) {
        Ok(eigenvalues) => eigenvalues,
        Err(reason) => {
            let message =
                format!("the eigenvalues were not found, since {reason}; the figures are those of the frozen symbol");
            warnings.push(Warning { code: WarningCode::NoEigenvalues, message });
            Vec::new()
        }
    };
    let (region, symbol) = (advice::region(&method, stability.frozen.fields), stability.rates());
    let rates = if eigenvalues.is_empty() { symbol } else { &eigenvalues };
    let largest =
        |rates: &[Complex64], of: fn(&Complex64) -> f64| rates.iter().map(of).fold(f64::NEG_INFINITY, f64::max);
    let (spectral_radius, growth_rate) = (largest(rates, |rate| rate.norm()), largest(rates, |rate| rate.re));
    let own_growth = largest(symbol, |rate| rate.re).max(0.0);
    if growth_rate - 2.0 * own_growth > (3.0 / analysis.duration()).max(1e-7 * spectral_radius)
        && !is_own_growth(&analysis, &method, growth_rate)
    {
        warnings.retain(|warning| warning.code != WarningCode::UnstableClosure);
        let message = format!(
            "a mode grows at the rate {}, faster than any wave does: the closure at a wall is unstable, and no step cures that",
            roughly(growth_rate)
        );
        warnings.push(Warning { code: WarningCode::UnstableClosure, message });
    }
    // The limit is nil where a method is unstable on the imaginary axis, however little rounding hides that.
    let limit = |rates| Some(region.stable_step(rates, 0.0)).filter(|dt| dt * spectral_radius > 0.05).unwrap_or(0.0);
    let (max_dt, von_neumann_dt) =
        if spectral_radius > 0.0 { (limit(rates), limit(symbol)) } else { (f64::INFINITY, f64::INFINITY) };
    let factor_dt = match method.stepping {
        Stepping::Fixed(dt) => dt,
        _ if max_dt.is_normal() => max_dt.min(von_neumann_dt),
        _ => analysis.duration() / 100.0,
    };
    // Both halves of the spectrum are listed, though the symbol needs only one.
    let mirrored = symbol.iter().flat_map(|rate| [[rate.re, rate.im], [rate.re, -rate.im]]);
    Ok(Stability {
        eigenvalues: eigenvalues.iter().map(|rate| [rate.re, rate.im]).collect(),
        symbol: mirrored.collect(),
        von_neumann_factor: symbol.iter().map(|rate| region.amplification(rate * factor_dt)).fold(0.0, f64::max),
        method,
        spectral_radius,
        growth_rate,
        max_dt,
        von_neumann_dt,
        factor_dt,
        warnings,
        region,
    })
}

/// Whether a coarser grid finds the same rate. A wall that feeds the solution does so on any grid, but a closure's mode
/// speeds up as the cells shrink.
fn is_own_growth(analysis: &Analysis<'_>, method: &Method, rate: f64) -> bool {
    let coarser = Method { intervals: method.intervals.iter().map(|n| n * 2 / 3).collect(), ..method.clone() };
    Setup::new(analysis, &coarser).is_ok_and(|mut setup| {
        let eigenvalues = eigenvalues(&mut *setup.system, analysis.domain.time[0], &setup.y).unwrap_or_default();
        eigenvalues.first().is_some_and(|fastest| (fastest.re - rate).abs() < 0.1 * rate)
    })
}

fn eigenvalues(system: &mut dyn System, t: f64, y: &[f64]) -> Result<Vec<Complex64>, String> {
    let (layout, mut walls) = (system.info().layout, system.wall_slots());
    walls.sort_unstable();

    let unknowns: Vec<usize> = layout.all_spans().flatten().filter(|slot| walls.binary_search(slot).is_err()).collect();
    if unknowns.len() > MOST_UNKNOWNS {
        return Err(format!("there are {} unknowns, more than {MOST_UNKNOWNS}", unknowns.len()));
    }
    let singular = |_: SolveError| String::from("the wall conditions or the mass matrix are singular");
    system.linearize(t, y).map_err(singular)?;
    let mut jacobian = DMatrix::zeros(unknowns.len(), unknowns.len());
    for (mut column, &slot) in jacobian.column_iter_mut().zip(&unknowns) {
        let (mut change, mut response) = (Buffer::zeros(y.len()), Buffer::zeros(y.len()));
        change[slot] = 1.0;
        system.rate_tangent(&mut change, &mut response).map_err(singular)?;
        column.iter_mut().zip(&unknowns).for_each(|(entry, &slot)| *entry = response[slot]);
    }
    if jacobian.iter().any(|entry: &f64| !entry.is_finite()) {
        return Err("the Jacobian is not finite".into());
    }
    nalgebra::linalg::balancing::balance_parlett_reinsch(&mut jacobian);
    // The QR iteration tests for convergence against the diagonal, and stalls on a spectrum that is symmetric about
    // zero, as that of a wave is. A shift cures both.
    let (shift, size) = (0.37 * jacobian.amax(), unknowns.len());
    let schur = (jacobian + DMatrix::from_diagonal_element(size, size, shift))
        .try_schur(4.0 * f64::EPSILON, 100 * size.max(10));
    let shifted = schur.ok_or("their iteration did not converge")?.complex_eigenvalues();
    let mut eigenvalues: Vec<Complex64> =
        shifted.iter().map(|value| Complex64::new(value.re - shift, value.im)).collect();
    eigenvalues.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
    Ok(eigenvalues)
}
