//! Adomian polynomials, Jacobians and the check, against independent answers.

use std::collections::BTreeMap;

use burgers::{Notation, Problem, Verdict};
use burgers_symbolic::Model;
use burgers_symbolic::expr::number;
use serde_json::Value;

use crate::support::{WOOD, assert_says, problem, repository, run_in, run_on};

pub fn cases(name: &str) -> Value {
    serde_json::from_str(&std::fs::read_to_string(repository().join("tests/cases").join(name)).unwrap()).unwrap()
}

/// Parses a printed formula back, and evaluates it with a value for each name.
pub fn evaluate(formula: &str, value: impl Fn(&str) -> f64) -> f64 {
    let model = Model::parse(formula, &[]).unwrap_or_else(|errors| panic!("{formula}: {errors:?}"));
    model.expression.as_ref().unwrap().value.evaluate(|symbol| value(&model.names.symbol(symbol)))
}

/// The point of `adomian.json`, by the name of each component.
pub fn adomian_point(cases: &Value) -> BTreeMap<String, f64> {
    let value = |text: &Value| number::to_f64(&text.as_str().unwrap().parse().unwrap());
    cases["point"].as_object().unwrap().iter().map(|(name, text)| (name.clone(), value(text))).collect()
}

fn formulas(text: &str, order: usize, notation: Notation) -> Vec<String> {
    problem(text).adomian(order).unwrap().terms()[0].formulas(notation)
}

#[test]
fn printed_polynomials_have_the_known_values() {
    let cases = cases("adomian.json");
    let point = adomian_point(&cases);
    for case in cases["cases"].as_array().unwrap() {
        let values = case["values"].as_array().unwrap();
        for (formula, value) in
            formulas(case["expr"].as_str().unwrap(), values.len() - 1, Notation::Text).iter().zip(values)
        {
            approx::assert_relative_eq!(
                evaluate(formula, |name| point[name]),
                value.as_f64().unwrap(),
                epsilon = 1e-12
            );
        }
    }
}

#[test]
fn an_unspecified_function_gives_the_textbook_table_in_every_notation() {
    let last = |notation| formulas("f(u)", 2, notation).remove(2);
    assert_eq!(last(Notation::Text), "u2*f'(u0) + u1^2*f''(u0)/2");
    assert_eq!(last(Notation::Latex), r"u_{2} f'\left(u_{0}\right) + \frac{u_{1}^{2} f''\left(u_{0}\right)}{2}");
    assert_eq!(last(Notation::Sympy), "u2*Derivative(f(u0), (u0, 1)) + u1**2*Derivative(f(u0), (u0, 2))/2");
    assert_eq!(last(Notation::Mathematica), "u2*Derivative[1][f][u0] + u1^2*Derivative[2][f][u0]/2");
}

#[test]
fn coefficients_beyond_machine_words_stay_exact() {
    // The coefficient of u1^36 is 1/36! for exp, and -1/36 for log.
    assert!(
        formulas("exp(u)", 36, Notation::Text)[36].contains("u1^36*exp(u0)/371993326789901217467999448150835200000000")
    );
    assert!(formulas("log(u)", 36, Notation::Text)[36].ends_with("- u1^36/(36*u0^36)"));
}

#[test]
fn a_script_keeps_reserved_names_and_fractions_intact() {
    let script = problem("lambda*u^(3/2) + A0/2").adomian(0).unwrap().render(Notation::Sympy);
    assert_says(&script, "A0, lambda_, u0 = symbols(\"A0 lambda u0\")");
    assert_says(&script, "A0_ = ");
    assert_says(&script, "lambda_*u0**Rational(3, 2)");
}

#[test]
fn components_are_renamed_where_their_names_would_collide() {
    assert_eq!(formulas("u0*u^2", 1, Notation::Text)[1], "2*u0*u_0*u_1");
    let adomian = Problem::parse_with_fields("u1*u2_x", &["u1", "u2"]).unwrap().adomian(0).unwrap();
    assert_eq!(adomian.terms()[0].formulas(Notation::Text), ["u1_0*u2_0_x"]);
}

#[test]
fn an_equation_is_split_into_its_parts() {
    let result =
        run_in(&repository(), &["adomian", "u_t = u_xx + 6*u*(1 - u) - (u^2/2)_x + sin(x)", "--json"]).exits(0).json();
    let equation = &result["equations"][0];
    assert_eq!((&equation["linear"], &equation["source"]), (&"6*u + u_xx".into(), &"sin(x)".into()));
    let terms: Vec<_> = result["nonlinear"].as_array().unwrap().iter().map(|part| &part["term"]).collect();
    assert_eq!(terms, ["u^2", "(u^2/2)_x"]);
}

#[test]
fn too_many_terms_are_refused_with_their_number() {
    // The number of partitions of 100.
    assert_says(problem("exp(u)").adomian(100).unwrap_err(), "190,569,292");
    assert_says(problem("(1 + u + v + w)^1000").adomian(1).unwrap_err(), "167,668,501");
    assert_says(problem("u^2").adomian(usize::MAX).unwrap_err(), "more than");
    let nested = (0..12)
        .fold("g0 = u".to_owned(), |text, k| format!("{text}; g{} = sin(g{k}*u_x) + cos(g{k} + u)", k + 1))
        + "; u_t = g12; v_t = g12";
    assert_says(problem(&nested).jacobian().unwrap_err(), "symbols");
    assert_says(problem(&nested).adomian(2).unwrap_err(), "terms");
}

#[test]
fn a_word_is_an_expression_unless_it_names_a_file() {
    assert_says(run_in(&repository(), &["adomian", "-u/v", "--order", "0"]).exits(0).stdout, "A0 = -u0/v0");
    assert_says(run_in(&repository(), &["adomian", "runs/absent.pde"]).exits(2).stderr, "cannot read");
}

#[test]
fn the_stencil_row_is_that_of_the_textbook() {
    let result = run_in(&repository(), &["jacobian", "u_t + u*u_x = nu*u_xx - (u^3)_x", "--json"]).exits(0).json();
    let values = BTreeMap::from([
        ("u", 0.7),
        ("u_x", -0.2),
        ("u_im1", 0.8),
        ("u_ip1", 0.5),
        ("nu", 0.3),
        ("dt", 0.1),
        ("h", 0.25),
    ]);
    let (diffusion, convection) = (0.3 * 0.1 / (2.0 * 0.25 * 0.25), 0.1 / (4.0 * 0.25));
    let expected = [
        -diffusion - convection * (0.7 + 3.0 * 0.8 * 0.8),
        1.0 + 2.0 * diffusion - 0.1 * 0.2 / 2.0,
        -diffusion + convection * (0.7 + 3.0 * 0.5 * 0.5),
    ];
    let stencil = result["crank_nicolson"][0]["stencil"].as_array().unwrap();
    assert_eq!(stencil.len(), 3);
    for (weight, expected) in stencil.iter().zip(expected) {
        approx::assert_relative_eq!(
            evaluate(weight["value"].as_str().unwrap(), |name| values[name]),
            expected,
            epsilon = 1e-14
        );
    }
}

fn verdicts(text: &str) -> Vec<Verdict> {
    problem(text).check().unwrap().claims().iter().map(|claim| claim.verdict).collect()
}

#[test]
fn known_solutions_are_proved() {
    for text in [
        WOOD,
        "u_t = u_xx + u*(1 - u); exact u = (1 + exp(x/sqrt(6) - 5*t/6))^(-2)",
        "u_t + 6*u*u_x + u_xxx = 0; exact u = c/2*sech(sqrt(c)/2*(x - c*t))^2",
        "u_t = k*u_xx; k = 2; x in [-1, 1]; t in [1, 2]; exact u = exp(-x^2/(4*k*t))/sqrt(4*pi*k*t)",
        "u_tt = u_xx; x in [0, 2*pi]; periodic x; t in [0, 1]; u_t(x, 0) = -cos(x); exact u = sin(x - t)",
    ] {
        assert!(verdicts(text).iter().all(|&verdict| verdict == Verdict::Proved), "{text}");
    }
}

#[test]
fn a_condition_at_a_removable_singularity_is_judged_by_its_limit() {
    let sphere = "u_t = (r^2*u_r)_r/r^2; r in [0, 1]; t in [0, 1]; exact u = exp(-t)*sin(r)/r";
    for (condition, verdict) in
        [("u_r(0, t) = 0", Verdict::Proved), ("u(0, t) = exp(-t)", Verdict::Proved), ("u(0, t) = 0", Verdict::Fails)]
    {
        assert_eq!(verdicts(&format!("{sphere}; {condition}"))[1], verdict, "{condition}");
    }
    assert_eq!(verdicts(&format!("{}; u_r(0, t) = 0", sphere.replace("sin", "cos")))[1], Verdict::Fails);
}

#[test]
fn sampling_tells_rounding_from_a_small_mistake() {
    let heat =
        |rate: &str| verdicts(&format!("u_t = u_xx; x in [0, 1]; t in [0, 1]; exact u = exp(-{rate}*t)*sin(pi*x)"));
    assert_eq!((heat("9.869604401089358"), heat("9.8696044011")), (vec![Verdict::Sampled], vec![Verdict::Fails]));
    let thin = "u_t + u*u_x = 1e-7*u_xx; x in [0, 1]; t in [0, 1]; exact u = 1/2 - tanh((x - 1/4 - 0.5001*t)/4e-7)/2";
    assert_eq!(verdicts(thin), [Verdict::Fails]);
}

#[test]
fn a_shock_must_move_at_the_right_speed() {
    let shock = |speed: &str| {
        problem(&format!("u_t + u*u_x = 0; x in [-1, 1]; t in [0, 1]; exact u = if(x < {speed}*t, 1, 0)"))
            .check()
            .unwrap()
    };
    assert!(shock("0.5").holds() && !shock("0.6").holds());
    assert_eq!(shock("0.5").warnings()[0].code, "check-piecewise");
}

#[test]
fn solve_warns_of_an_exact_shock_with_the_wrong_speed() {
    let step = problem("u_t + u*u_x = 0; s = 0.5; x in [-1, 1]; t in [0, 1]; exact u = if(x < s*t, 1, 0)");
    let warns = |speed: f64| {
        let solution = burgers::Solver::new().intervals(50).solve(&step.clone().set("s", speed).unwrap()).unwrap();
        solution.warnings().iter().any(|warning| warning.code == "exact-mismatch")
    };
    assert!(warns(0.6) && !warns(0.5));
}

#[test]
fn pieces_must_join_as_the_typed_equation_says() {
    let bore = "h_t + (h*u)_x = 0; (h*u)_t + (h*u^2 + h^2/2)_x = 0; exact h = if(x < s*t, 2, 1); exact u = if(x < s*t, s/2, 0)";
    for (text, right, wrong) in [
        (bore, "sqrt(3)", "1.7"),
        ("(u^2/2)_t + (u^3/3)_x = 0; exact u = if(x < s*t, 2, 1)", "14/9", "3/2"),
        ("u_t + u*u_x = 0; exact u = (1 - (x - s*t)/sqrt((x - s*t)^2))/2", "1/2", "0.9"),
        ("u_t = (k*u_x)_x; k = if(x < 0, 1, 2); exact u = if(x < 0, x, s*x)", "1/2", "1"),
        ("u_t + (k*u)_x = 0; k = if(x < 0, 1, 2); exact u = if(x < 0, 1, s)", "1/2", "1"),
        ("u_t = u_xx; exact u = if(t < 0.5, 1, s)", "1", "0"),
        ("u_t + (abs(u))_x = 0; exact u = if(x < s*t, 2, -1)", "1/3", "0.34"),
        ("u_t + sign(u)*u_x = 0; exact u = if(x < s*t, 2, -1)", "1/3", "0.34"),
        (
            "u_t + u*u_x = 0; exact u = if(t < 0.9, min(1, max(0, (0.9 - x)/(0.9 - t))), if(x < 0.9 + s*(t - 0.9), 1, 0))",
            "1/2",
            "1",
        ),
        ("u_t = (if(u < 0, 1, 4)*u_x)_x; exact u = if(x + t < 0, exp(x + t) - 1, s*(exp((x + t)/4) - 1))", "1", "4"),
        ("u_t = (if(u < 0, u, 4*u))_xx; exact u = if(x + t < 0, exp(x + t) - 1, s*(exp((x + t)/4) - 1))", "1", "4"),
        ("u_tt = u_xx; exact u = abs(x - s*t)", "1", "2"),
        ("u_t = u_xx; exact u = s*(atan(1/x) + atan(x))", "0", "1"),
        ("u_t = (u^3)_xx; exact u = (1 + t)^(-1/4)*sqrt(max(0, 0.1 - s*x^2/sqrt(1 + t)))", "1/12", "1/10"),
    ] {
        let holds = |s: &str| problem(&format!("{text}; s = {s}; x in [-2, 2]; t in [0, 1]")).check().unwrap().holds();
        assert!(holds(right) && !holds(wrong), "{text}");
    }
}

#[test]
fn a_mismatch_shows_the_residual_and_where_it_is_largest() {
    let text = "u_t = u_xx; x in [0, 1]; t in [0, 1]; u(x, 0) = x^2 + x*(1 - x); u_x(1, t) = 2; exact u = x^2 + 2*t";
    let result = run_on(&repository(), "check", text, "--json").exits(1).json();
    let initial = &result["conditions"][0];
    assert_eq!((&result["status"], &result["residuals"][0]["max"]), (&"mismatch".into(), &0.0.into()));
    approx::assert_relative_eq!(initial["at"]["x"].as_f64().unwrap(), 0.5, epsilon = 1e-6);
    approx::assert_relative_eq!(evaluate(initial["residual"].as_str().unwrap(), |_| 0.5), -0.25);
    assert_eq!(result["conditions"][1]["holds"], true);
}

#[test]
fn a_formula_that_is_no_function_on_the_domain_is_pointed_out() {
    assert_eq!(verdicts("u_t = 0; x in [-1, 1]; t in [0, 1]; exact u = sqrt(x)"), [Verdict::Fails]);
    let pole = problem("y_t = y^2; t in [0, 2]; exact y = 1/(1 - t)").check().unwrap();
    assert_says(&pole.warnings()[0], "t = 1.0000");
}

#[test]
fn a_bare_text_takes_no_glued_name_for_a_new_one() {
    for (text, cure) in [("u_t + uu_x = nu*u_xx", "`u*u_x`"), ("uu_x", "`u*u_x`"), ("u_t + u*ux = 0", "`u_x`")] {
        assert_says(burgers::Problem::parse(text).unwrap_err(), cure);
    }
    assert_eq!(problem("(∂u)/(∂t) = (∂^2 u)/(∂x^2 )").echo().unwrap(), "u_t = u_xx");
}
