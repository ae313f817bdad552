//! Formulas whose exponentials overflow, and tails that rounding would lose.

use burgers_ir::{Description, Function, Op, Point, Tape};
use burgers_symbolic::expr::{Orders, Symbol};

use crate::{DOMAIN, described, model, periodic, refusal};

/// Fronts at `x = t`, in exponents that stay small there however steep the fronts are.
const FRONTS: [&str; 23] = [
    "log(1/(1 + exp(z)))",
    "log(sech(z))",
    "exp(-3*w)/(sech(z) + exp(-3*w))",
    "1/(1 + exp(z))",
    "1/(a + 2*exp(z))^2",
    "(1 + a*exp(z))/(1 + exp(z))",
    "exp(z)/(a + x*exp(z))",
    "exp(z/2)/(1 + exp(z))",
    "exp(2*z)/(1 + exp(z))^3",
    "(1 + exp(z))^(-2/3)",
    "(0.1*exp(z) + 0.5*exp(-2*z) + exp(w))/(exp(z) + exp(-2*z) + exp(w))",
    "(exp(z) - exp(w))/(a + exp(z) + exp(w) + exp(z + w))",
    "1/(1 + exp(z)/(1 + exp(w)))",
    "exp(-t)/((1 + exp(z))*(1 + exp(-w)))",
    "log(1 + exp(z))",
    "(log(1 + exp(z) + exp(w) + a*exp(z + w)))_x",
    "log(cosh(z))",
    "sinh(z)/(a + cosh(z))",
    "1/cosh(z)^3",
    "cosh(z)/sqrt(a + cosh(2*z))",
    "exp(z)*sech(z)",
    "(1 - tanh(z))^2*(1 + erf(w))",
    "tanh(z) - tanh(w) + sech(z)^2",
];

fn value(description: &Description, tape: &Tape, x: f64, t: f64) -> f64 {
    let parameters: Vec<f64> = description.parameters.iter().map(|parameter| parameter.value).collect();
    tape.evaluate(Point { parameters: &parameters, t, x: [x, 0.0, 0.0] }, |_| 0.0)[0]
}

fn initial(definitions: &str, formula: &str) -> impl Fn(f64) -> f64 + use<> {
    let description = periodic(&format!("{definitions}; u_t = u_xx; u(x, 0) = {formula}"));
    move |x| value(&description, description.fields[0].initial.as_ref().unwrap(), x, 0.0)
}

#[track_caller]
fn assert_relative(found: f64, wanted: f64, tolerance: f64, context: &str) {
    assert!((found - wanted).abs() <= tolerance * wanted.abs(), "{found:e} is not {wanted:e}: {context}");
}

/// The walls take the formula, its slope and their rates from `exact`. As the front crosses the wall at `x = 0.5` the
/// formula as typed is accurate, and is the reference.
#[test]
fn fronts_and_their_derivatives_are_right_inside_and_finite_outside() {
    const STEEPNESS: f64 = 1e5;
    for front in FRONTS {
        let text = format!(
            "a = 3; z = {STEEPNESS}*(x - t); w = 1 + 3*z/2; u_t = u_xx; x in [0, 0.5]; t in [0, 1]; exact u = {front}"
        );
        let (model, description) = (model(&text), described(&text));
        let conditions = &description.axes[0].walls.as_ref().unwrap()[1].from_exact;
        for (space, condition) in conditions.iter().enumerate() {
            let tapes = [&condition.residual.values, condition.residual.time_partials.as_ref().unwrap()];
            for (time, tape) in tapes.into_iter().enumerate() {
                let typed = model.exact_formula(0).unwrap().value.derivative(Orders { time, space: [space, 0, 0] });
                let size = STEEPNESS.powi((time + space) as i32 + i32::from(front.ends_with("_x")));
                for t in [-4.0, -0.7, 0.0, 1.3, 5.0].map(|z| 0.5 + z / STEEPNESS) {
                    let wanted = typed.evaluate(|symbol| match symbol {
                        Symbol::Time => t,
                        Symbol::Constant(_) => 3.0,
                        _ => 0.5,
                    });
                    let found = -value(&description, tape, 0.5, t);
                    assert!((found - wanted).abs() < 1e-9 * size, "{front}: {found} is not {wanted}");
                }
                assert!(
                    [0.0, 0.49, 0.507, 1.0].iter().all(|&t| value(&description, tape, 0.5, t).is_finite()),
                    "{front}"
                );
            }
        }
        let claim = &description.exact_claims[0].terms;
        assert!(
            claim
                .evaluate(Point { parameters: &[3.0], t: 0.9, x: [0.1, 0.0, 0.0] }, |_| 0.0)
                .iter()
                .all(|v| v.is_finite())
        );
        let is_switch = |op: &Op| matches!(op, Op::Select { .. } | Op::Call(Function::Abs | Function::Sign, _));
        assert!(!claim.ops.iter().any(is_switch), "{front} would look like a kink");
    }
}

#[test]
fn three_states_have_their_plateaus_and_fronts() {
    let exponentials =
        "nu = 1e-6; a = exp(-(x - 0.5)/(20*nu)); b = exp(-(x - 0.5)/(4*nu)); c = exp(-(x - 0.375)/(2*nu))";
    let u = initial(exponentials, "(0.1*a + 0.5*b + c)/(a + b + c)");
    let in_front = |left: f64, right: f64, z: f64| right + (left - right) / (1.0 + z.exp());
    let places = [
        (0.0, 1.0),
        (0.4, 0.5),
        (1.0, 0.1),
        (0.25 + 4e-6, in_front(1.0, 0.5, 1.0)),
        (0.5 - 1e-5, in_front(0.5, 0.1, -2.0)),
    ];
    for (x, wanted) in places {
        assert_relative(u(x), wanted, 1e-10, "three states");
    }
}

#[test]
fn boundary_layers_may_divide_by_a_constant_that_overflows() {
    for layer in ["(exp(x/eps) - 1)/(exp(1/eps) - 1)", "sinh(x/eps)/sinh(1/eps)", "cosh(x/eps)/cosh(1/eps)"] {
        let u = initial("eps = 1e-4", layer);
        assert_eq!(u(0.0), 0.0, "{layer}");
        assert_relative(u(1.0 - 3e-4), (-3.0_f64).exp(), 1e-10, layer);
    }
    for infinite in ["exp(1/eps)*x", "sinh(1/eps)/(1 + x)", "sin(exp(1000))"] {
        let errors = refusal(&format!("eps = 1e-4; u_t = u_xx; {DOMAIN}; periodic x; u(x, 0) = {infinite}"));
        assert!(errors[0].message.contains("is infinite"), "{infinite}: {errors:?}");
    }
}

#[test]
fn an_infinite_exponent_is_no_fault() {
    assert_eq!(initial("k = 2", "1/(1 + exp(-1/x) + exp(-k/x))")(0.0), 1.0);
    assert_eq!(initial("k = 2", "exp(-1/x)/(exp(-1/x) + exp(-k/(1 - x)))")(0.0), 0.0);
    let wanted = 1.0 / (1.0 + (-2.0_f64).exp() + (-4.0_f64).exp());
    assert_relative(initial("k = 2", "1/(1 + exp(-1/x) + exp(-k/x))")(0.5), wanted, 1e-14, "a finite exponent");
}

#[test]
fn the_velocity_of_a_steep_kink_is_finite() {
    let description = described("u_tt = u_xx; x in [0, 2]; t in [0, 1]; exact u = atan(exp(1000*(x - t)))");
    let velocity = description.fields[1].initial.as_ref().unwrap();
    assert_eq!([0.0, 1.5].map(|x| value(&description, velocity, x, 0.0)), [-500.0, 0.0]);
}

#[test]
fn tails_keep_their_relative_accuracy() {
    let decay = |rate: f64| (-100.0 * rate).exp();
    // The asymptotic series of erfc(10), whose next term is 4e-11 of it.
    let erfc =
        decay(1.0) / (10.0 * std::f64::consts::PI.sqrt()) * (1.0 - 5e-3 + 7.5e-5 - 1.875e-6 + 6.5625e-8 - 2.953e-9);
    let tails = [
        ("1 - tanh(z)", 2.0 * decay(2.0)),
        ("1/2 - tanh(z)/2", decay(2.0)),
        ("k + k*tanh(-z)", 6.0 * decay(2.0)),
        ("1 - (1 + tanh(z))/2", decay(2.0)),
        ("1 - tanh(z)^2", 4.0 * decay(2.0)),
        ("1/4 - tanh(z/2)/2 + tanh(z/2)^2/4", decay(2.0)),
        ("tanh(z + 1) - tanh(z)", 2.0 * (decay(2.0) - decay(2.02))),
        ("tanh(1 - z) - tanh(-z)", 2.0 * (decay(1.98) - decay(2.0))),
        ("1 - tanh(z) + exp(-2*z)", 3.0 * decay(2.0)),
        ("1 - erf(z/10)", erfc),
        ("2 - erfc(-z/10)", erfc),
        ("1 - 1/(1 + exp(-z))", decay(1.0)),
        ("1 - exp(z)/(1 + exp(z))", decay(1.0)),
        ("exp(8*z)/(1 + exp(9*z) + exp(5*z))", decay(1.0)),
        ("1/(exp(100*z))^0.01", decay(1.0)),
        ("log(1 + exp(-z))", decay(1.0)),
    ];
    for (formula, wanted) in tails {
        assert_relative(initial("k = 3; z = 100*x", formula)(1.0), wanted, 1e-9, formula);
    }
}

#[test]
fn a_single_front_costs_one_call() {
    for front in ["1/(1 + exp(z))", "exp(z)/(1 + exp(z))", "(1 - tanh(z))/2", "1/cosh(z)^2", "sech(z)^2"] {
        let description = periodic(&format!("z = 50*(x - 0.3); u_t = u_xx; u(x, 0) = {front}"));
        let ops = &description.fields[0].initial.as_ref().unwrap().ops;
        assert_eq!(ops.iter().filter(|op| matches!(op, Op::Call(..))).count(), 1, "{front}");
    }
}

#[test]
fn a_product_of_decaying_factors_stays_as_typed() {
    let description = periodic("k = 2; u_t = u_xx + exp(-k*t)*sech((t - 0.5)/0.01)^2");
    let call = |op: &Op| if let Op::Call(function, _) = op { Some(*function) } else { None };
    let calls: Vec<Function> = description.pointwise.values.ops.iter().filter_map(call).collect();
    assert_eq!(calls, [Function::Exp, Function::Sech]);
}
