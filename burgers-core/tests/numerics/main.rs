//! The numerics against independent truth: exact and manufactured solutions, observed orders and spectra.

mod boxes;
mod calibration;
mod chebyshev;
mod closures;
mod conservation_walls;
mod diffusion;
mod elements;
mod failures;
mod fractional;
mod jacobians;
mod layers;
mod many_fields;
mod memory;
mod nonlocal;
mod orders;
mod pairs;
mod posedness;
mod random;
mod reach;
mod repeatability;
mod reports;
mod shocks;
mod steady;
mod unseen;
mod walls;

use burgers_core::{Instance, Request, Run, Space, Time};
use burgers_symbolic::{Diagnostic, Model, lower};

fn instance(text: &str) -> Instance {
    let description = Model::parse(text, &[]).and_then(|model| lower(&model));
    Instance::new(description.unwrap_or_else(|errors| panic!("{}", Diagnostic::render_all(&errors, text))).into())
}

fn request(space: Space, time: Time, intervals: usize) -> Request {
    Request { space: Some(space), time: Some(time), intervals: Some(vec![intervals]), ..Request::default() }
}

/// A run that must reach its end.
fn finished(instance: &Instance, request: &Request) -> Run {
    let text = &instance.description.source;
    let run = burgers_core::solve(instance, request).unwrap_or_else(|refusal| panic!("{refusal:?} for {text}"));
    assert_eq!(run.failure, None, "{:?} on {text}", run.method);
    run
}

fn error(run: &Run) -> f64 {
    assert!(run.errors.iter().all(|row| row.linf.is_finite()) && !run.errors.is_empty());
    run.errors.iter().map(|row| row.linf).fold(0.0, f64::max)
}

/// Those that take a uniform mesh. Elements and Chebyshev collocation have tests of their own.
fn grid_schemes() -> impl Iterator<Item = Space> + Clone {
    Space::ALL.iter().copied().filter(|space| !matches!(space, Space::Elements | Space::Chebyshev))
}

/// The largest difference; infinite if any is not a number, so that no bound on it can hold.
fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs().min(f64::INFINITY)).fold(0.0, f64::max)
}

/// The order at which an error falls over a halving. One that is zero or not finite shows none.
#[track_caller]
fn order_of(coarse: f64, fine: f64) -> f64 {
    assert!(coarse.is_normal() && fine.is_normal(), "{coarse} and {fine} show no order");
    (coarse / fine).log2()
}

fn has_warning(run: &Run, code: &str) -> bool {
    run.warnings.iter().any(|warning| warning.code.name() == code)
}

/// A solution that is nowhere flat at the walls, in space or in time.
const WAVE: &str = "w = 1 + sin(2*x + 1 - 3*t)/2; x in [0, 1]; t in [0, 0.5]; exact u = w";
const PLANE_WAVE: &str =
    "w = 1 + sin(2*x + 1 - 3*t)*cos(y + 0.3 + t)/2; x in [0, 1]; y in [0, 1.5]; t in [0, 0.25]; exact u = w";

/// The equation `operator(u) = operator(w)`, which `w` solves. `U` stands for the field, and `U_x` for a derivative.
fn manufactured(operator: &str) -> String {
    format!("{} = {}", operator.replace('U', "u"), operator.replace("U_", "(w)_").replace('U', "w"))
}

fn burgers() -> String {
    format!("{}; {WAVE}", manufactured("U_t + U*U_x - 0.1*U_xx"))
}

/// With a fourth-power law at one wall and a Robin condition that changes in time at the other.
fn with_nonlinear_walls(equation: &str) -> String {
    format!(
        "{}; {WAVE}; u_x(1, t) + u(1, t)^4/4 = cos(3 - 3*t) + (1 + sin(3 - 3*t)/2)^4/4
         u_x(0, t) - (1 + t)*u(0, t) = cos(1 - 3*t) - (1 + t)*(1 + sin(1 - 3*t)/2)",
        manufactured(equation)
    )
}

fn periodic() -> String {
    let equation = manufactured("U_t + U*U_x - 0.1*U_xx");
    format!("{equation}; w = exp(sin(x - 2*t))/2; x in [0, 2*pi]; periodic x; t in [0, 0.5]; exact u = w")
}
