//! The standard examples of the decomposition method, against the components that its literature prints.

use approx::assert_relative_eq;
use burgers::{Components, Equation, Notation, SeriesOptions, Solver, TableFormat};

use crate::series::{classical, codes, components, order, series};
use crate::support::{assert_says, problem, repository, run_on};

const LANE_EMDEN: &str = "y'' + 2/x*y' + y^5 = 0; y(0) = 1; y'(0) = 0";
const BLASIUS: &str = "f''' + f*f''/2 = 0; f(0) = 0; f'(0) = 0; f''(0) = a";

#[test]
fn the_last_component_is_that_of_the_literature() {
    for (text, options, last) in [
        (BLASIUS, classical(2), "11*a^3*x^8/161280"),
        (&format!("{BLASIUS}; x in [0, 5]"), classical(1), "-a^2*x^5/240"),
        ("y'' + 2/x*y' + y^m = 0; y(0) = 1; y'(0) = 0", classical(3), "m*(5 - 8*m)*x^6/15120"),
        ("y'' + k/x*y' + y = 0; y(0) = 1", order(2), "-x^2/(2*(1 + k))"),
        ("y'' + exp(y) = 0; y(0) = 0; y(1) = 0", order(2), "x*(1 - 2*x^2 + x^3)/24"),
        ("y'' + 2/x*y' = y; y'(0) = 0; y'(1) + 2*y(1) = 2", order(1), "(x^2 - 2)/6"),
        ("y' = -1 + integral(y(s)^2, s, 0, x); y(0) = 0", classical(2), "-x^7/252"),
        ("y(x) = 1 + integral((s - x)*y(s), s, 0, x)", classical(2), "x^4/24"),
        ("u_t + u*u_x = x + x*t^2; u(x, 0) = 0", order(1).start("u", "x*t"), "0"),
        ("u_xx + u_yy = 0; u(0, y) = 0; u_x(0, y) = sin(y)", order(3).along("x"), "x^3*sin(y)/6"),
        ("y'' + k/x*y' + x^n*y = 0; y(0) = 1", classical(1), "-x^(2 + n)/((1 + k + n)*(2 + n))"),
        ("u'' = sinh(u); u(0) = 0; u(1) = 1", order(1), "sinh(x) - sinh(1)*x"),
        ("y' = y^m; y(0) = 1", order(4), "m*(3*m - 2)*(2*m - 1)*t^4/24"),
        ("u_t = f(u, v); v_t = 0; u(0) = 1; v(0) = 2", order(2), "f^(1,0)(1, 2)*f(1, 2)*t^2/2"),
    ] {
        assert_eq!(components(&series(text, options.unchecked(true))).pop().unwrap(), last, "{text}");
    }
}

#[test]
fn a_sum_in_closed_form_is_given() {
    for (text, options, formula) in [
        (LANE_EMDEN, order(2), "1/sqrt(1 + x^2/3)"),
        ("(x^2*y')'/x^2 + y = 0; y(0) = 1; y'(0) = 0", order(2), "sin(x)/x"),
        ("u_t + u*u_x = u_xx; u(x, 0) = x", order(2), "x/(1 + t)"),
        ("u_t + u*u_x = x + x*t^2; u(x, 0) = 0", classical(1), "x*t"),
        ("u_tt = u_xx; u(x, 0) = x^2; u_t(x, 0) = sin(x)", order(2), "x^2 + t^2 + sin(x)*sin(t)"),
        (r"D_t^\alpha u = u_xx; u(x, 0) = sin(x)", order(2), "sin(x)*mittag_leffler(alpha, -t^alpha)"),
        ("u(x) = x + integral(x*t*u(t), t, 0, 1)", order(2), "3*x/2"),
    ] {
        let series = series(text, options);
        assert_eq!(
            series.closed_form(&series.fields()[0], Notation::Text).unwrap().as_deref(),
            Some(formula),
            "{text}"
        );
    }
    // Its first terms are those of exp(t).
    assert_eq!(series("y' = y + t^14; y(0) = 1", order(2)).closed_form("y", Notation::Text).unwrap(), None);
    let check =
        |exact: &str| problem(&format!("caputo(u, a) = u_xx; u(x, 0) = sin(x); exact u = {exact}")).check().unwrap();
    assert!(check("sin(x)*mittag_leffler(a, -t^a)").holds() && !check("sin(x)*mittag_leffler(a, t^a)").holds());
}

#[test]
fn a_sum_is_set_beside_the_solution() {
    // The solution is Bessel's J_0.
    let bessel = series("y'' + y'/t + y = 0; y(0) = 1; y'(0) = 0", classical(0).sums([1, 3]).probe(&[1.0]));
    let probe = &bessel.probes()[0];
    assert_relative_eq!(probe.reference.unwrap(), 0.765_197_686_557_966_6, epsilon = 1e-10);
    assert_relative_eq!(probe.partial_sums[1], 0.75);
    assert!(bessel.table(TableFormat::Csv).starts_with("field,t,sum 1,sum 3,computed,error 1,error 3\ny,1,0.75,"));
    let folder = tempfile::tempdir().unwrap();
    bessel.plot(folder.path().join("sums.svg")).unwrap();
    assert_says(std::fs::read_to_string(folder.path().join("sums.svg")).unwrap(), "<svg");
}

#[test]
fn a_wrong_sum_earns_a_warning() {
    let sparse = "f' = g; g' = h; h' = -f*h/2; f(0) = 0; g(0) = 0; h(0) = 0.332; t in [0, 7]";
    assert_relative_eq!(series(sparse, order(11)).radius().unwrap(), 5.69, max_relative = 0.05);
    for (text, options, code) in [
        ("y' = y^2; y(0) = 1", order(30).probe(&[0.97]), "series-radius"),
        ("y'' + 4*exp(y) = 0; y(0) = 0; y(1) = 0", order(3), "series-radius"),
        // No component is seen where it is measured, in [0, 1].
        ("u_t = -10*u_x; u(x, 0) = exp(-1000*(x + 9.5)^2)", order(4).probe(&[0.5]).times([1.0]), "series-mismatch"),
    ] {
        assert_eq!(codes(&series(text, options)), [code], "{text}");
    }
}

#[test]
fn a_cure_that_is_offered_works() {
    let text = "caputo(y, 1/2) = sin(t) - y; y(0) = 1";
    assert_says(problem(text).series(&classical(3)).unwrap_err(), "--components taylor");
    let last = |options: SeriesOptions| components(&series(text, options.unchecked(true))).pop().unwrap();
    assert_eq!(last(order(1).components(Components::Taylor)), "2*sqrt(t)*(2*t - 3)/(3*sqrt(pi))");
    assert_eq!(last(order(1)), last(order(1).components(Components::Taylor)));
    for (text, reason) in [
        ("y'' + 2/x*y' + y = 0; y(0) = 1; y'(0) = 1", "can only have"),
        ("y'' = y; y'(0) = 0; y'(1) = 1", "Neumann"),
        ("caputo(u, alpha) + u*u_x = u_xx; u(x, 0) = x", "too large"),
    ] {
        assert_says(problem(text).series(&order(20)).unwrap_err(), reason);
    }
}

#[test]
fn solve_takes_the_same_texts() {
    let result = run_on(&repository(), "solve", LANE_EMDEN, "--probe 1 --accuracy 1e-10 --json").exits(0).json();
    assert_relative_eq!(result["probes"][0]["value"].as_f64().unwrap(), 0.75f64.sqrt(), epsilon = 1e-10);
    let third = Solver::new().solve(&problem("y''' = y; x in [0, 1]; y(0) = 1; y'(0) = 1; y''(0) = 1")).unwrap();
    assert_relative_eq!(third.probe("y", &[], 1.0).unwrap(), 1f64.exp(), epsilon = 1e-5);
    assert_says(
        Solver::new().solve(&problem("y'' + 2/x*y' = 1; x in [0, 1]; y(0) = 1; y'(0) = 1")).unwrap_err(),
        "singular",
    );
}

#[test]
fn long_components_break_across_lines() {
    let series = series("u_t + u*u_x = u_xx; u(x, 0) = sin(x)", order(8).unchecked(true));
    assert!(series.render(Notation::Text).lines().all(|line| line.len() < 110));
    let latex = series.render(Notation::Latex);
    assert!(latex.contains("\\Bigl(") && latex.lines().all(|line| line.len() < 300), "{latex}");
}

#[test]
fn polynomials_are_evaluated_on_numbers() {
    // With u = 1 + λ, exp(u) has the coefficients e/n!, and 1/u alternates.
    let (equation, u) = (problem("u_t = exp(u)"), [vec![1.0, 1.0], vec![0.0; 98]].concat());
    let values = equation.adomian_values("exp(u)", &[("u", &u)]).unwrap();
    assert_relative_eq!(values[99], (1..100).fold(1f64.exp(), |value, k| value / f64::from(k)), max_relative = 1e-12);
    assert_eq!(equation.adomian_values("t/u", &[("u", &u[..4]), ("t", &[2.0])]).unwrap(), [2.0, -2.0, 2.0, -2.0]);
    assert_says(equation.adomian_values("t*u", &[("u", &u)]).unwrap_err(), "`t` has no values");
}

#[test]
fn a_bare_equation_is_emitted_and_its_exponents_stay_factored() {
    assert_says(problem("u_t + u*u_x = nu*u_xx").emit("Bare").unwrap(), "pub nu: f64");
    assert_says(problem("u^m").adomian(3).unwrap(), "m*(m - 1)*(m - 2)*u1^3*u0^(m - 3)/6");
}

#[test]
fn a_complex_field_is_printed_whole() {
    let wave = series("i = sqrt(-1); i*u_t + u_xx + 2*abs(u)^2*u = 0; u(x, 0) = exp(i*x)", order(2));
    assert_eq!(wave.components("u", Notation::Text).unwrap(), ["exp(i*x)", "i*t*exp(i*x)", "-t^2*exp(i*x)/2"]);
    assert_eq!(wave.closed_form("u", Notation::Text).unwrap().unwrap(), "exp(i*x + i*t)");
    let remarked = series("i = sqrt(-1); i*u_t = -u_xx; u(x, 0) = exp(i*x) # u_re is its real part", order(0));
    assert_eq!(remarked.components("u", Notation::Text).unwrap(), ["exp(i*x)"]);
}
