//! Random equations and wall conditions from the grammar, each with a manufactured solution.

use burgers_core::{Request, Space, Time};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::*;

/// A smooth formula of the field, place and time.
fn formula() -> impl Strategy<Value = String> {
    let leaf = select(&["U", "U", "x", "t", "0.7"][..]).prop_map(String::from);
    leaf.prop_recursive(2, 6, 2, |inner| {
        let call = (select(&["sin", "cos", "tanh", "atan", "sech", "erf"][..]), inner.clone());
        let pair = (
            select(&["(A + B)/2", "(A)*(B)/2", "(A)/(1 + (B)^2)", "sqrt(1 + (A - B)^2)", "exp(-(A)*(B)/3)"][..]),
            inner.clone(),
            inner,
        );
        prop_oneof![
            call.prop_map(|(function, a)| format!("{function}({a})")),
            pair.prop_map(|(form, a, b)| form.replace('A', &format!("({a})")).replace('B', &format!("({b})"))),
        ]
    })
}

/// A wall's condition on the solution of [`WAVE`]. `N` is the outward derivative.
fn condition(form: &str, wall: usize) -> String {
    let (phase, sign) = (format!("{} - 3*t", 2 * wall + 1), ["-", ""][wall]);
    let ours = form.replace('U', &format!("u({wall}, t)")).replace('N', &format!("({sign}u_x({wall}, t))"));
    let theirs = form.replace('U', &format!("(1 + sin({phase})/2)")).replace('N', &format!("({sign}cos({phase}))"));
    format!("{ours} = {theirs}")
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(7), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    #[test]
    fn random_problems_converge_at_the_order_of_their_scheme(
        [convection, diffusion, reaction] in [formula(), formula(), formula()],
        shape in select(&[
            "U_t + (C)*U_x - (0.2 + (D)^2/10)*U_xx + R",
            "U_t + (U*(C))_x - ((0.2 + (D)^2/10)*U_x)_x + R",
            "(2 + x)*U_t + (C)*U_x^2/3 - 0.5*U_xx + R",
            "U_t - 0.2*U_xxt + (C)*U_x + R",
        ][..]),
        walls in prop::array::uniform2(select(&["U", "U + U^3", "N", "N + (2 + sin(t))*U", "N + U^4/4", "N + N^3/9 + tanh(U)"][..])),
        space in select(&[Space::Fd2, Space::Fd4, Space::Fd6, Space::CubicSpline, Space::QuinticSpline, Space::HyperbolicDqm][..]),
        time in select(&[Time::Dopri5, Time::Rosenbrock, Time::Adomian][..]),
    ) {
        let equation = manufactured(&shape.replace('C', &convection).replace('D', &diffusion).replace('R', &reaction));
        let text = format!("{equation}; {WAVE}; {}; {}", condition(walls[0], 0), condition(walls[1], 1));
        let error_on = |intervals| {
            let run = finished(&instance(&text), &Request { tolerance: Some(1e-12), ..request(space, time, intervals) });
            assert!(run.warnings.is_empty(), "{:?} on {text}", run.warnings);
            error(&run)
        };
        // Two terms of the error can cancel on a coarse grid.
        let shows_order = |n: usize| (error_on(n) / error_on(2 * n)).log2() > 0.8 * space.order() as f64;
        prop_assert!([20, 40, 80].into_iter().any(shows_order), "{text}");
    }

    /// Ginzburg-Landau and Schrödinger equations, with no method named.
    #[test]
    fn random_complex_problems_are_within_their_estimate(
        diffusion in select(&["i", "-0.3*i", "0.2 + i", "1 - 0.5*i"][..]),
        factor in select(&["1", "1", "1 + 0.1*i"][..]),
        reaction in select(&["i*abs(U)^2*U", "(1 - 2*i)*U^2", "conj(U)*sin(x + t)", "i*exp(U/3)", "re(U)*im(U)", "U/(2 + abs(U))"][..]),
        walls in select(&["periodic x", "u = w on boundary", "u_x(0, t) = w_x(0, t); u(2*pi, t) = w(2*pi, t)"][..]),
    ) {
        // The factor leaves the diffusion as it is.
        let equation = manufactured(&format!("({factor})*(U_t - ({diffusion})*U_xx) + {reaction}"));
        let text = format!("i = sqrt(-1); {equation}; {walls}; x in [0, 2*pi]; t in [0, 0.2]
            w = (1 + sin(x - t)/3)*exp(i*(x + 2*t)); exact u = w");
        let run = finished(&instance(&text), &Request { accuracy: Some(1e-3), ..Request::default() });
        prop_assert!(run.warnings.is_empty() && error(&run) <= run.estimate.unwrap().error, "{:?} on {text}", run.warnings);
    }

    /// The reaction keeps the solution unique. At `t = 0` the wave is a steady solution.
    #[test]
    fn random_steady_problems_are_within_their_estimate(
        [convection, diffusion, reaction] in [formula(), formula(), formula()],
        shape in select(&[
            "(C)*U_x/2 - (0.2 + (D)^2/10)*U_xx + R + 3*U",
            "(U*(C))_x/4 - ((0.2 + (D)^2/10)*U_x)_x + R + 3*U",
        ][..]),
        walls in prop::array::uniform2(select(&["U", "U + U^3", "N", "N + 2*U"][..])),
    ) {
        let equation = manufactured(&shape.replace('C', &convection).replace('D', &diffusion).replace('R', &reaction));
        let walls = format!("{}; {}", condition(walls[0], 0), condition(walls[1], 1)).replace(", t)", ")");
        let text = format!("{equation}; w = 1 + sin(2*x + 1)/2; exact u = w; {walls}").replace("(t)", "(0)");
        steady::verified(&text.replace(" - 3*t", ""), &Request { accuracy: Some(1e-7), ..Request::default() });
    }

    /// The second field has no time derivative, or shares its density with the first.
    #[test]
    fn random_coupled_fields_are_within_their_estimate(
        [convection, coupling] in [formula(), formula()],
        [first, second] in select(&[
            ["U_t + (C)*V_x - 0.3*U_xx", "V_xx - V - V^3/9 + R"],
            ["U_t + (C)*U_x - 0.3*U_xx + V", "V_x + R"],
            ["U_t + (C)*U_x - 0.3*U_xx + V", "V + V^3 + R"],
            ["(U + U/(1 + U + V))_t + (C)*U_x - 0.3*U_xx", "(V + 2*V/(1 + U + V))_t - 0.2*V_xx + R"],
        ][..]),
    ) {
        let equation = |shape: &str| {
            let operator = shape.replace('C', &convection).replace('R', &coupling);
            let known = operator.replace("U_", "(w)_").replace('U', "w").replace("V_", "(z)_").replace('V', "z");
            format!("{} = {known}", operator.replace('U', "u").replace('V', "v"))
        };
        let wall = if second.starts_with("V_x +") { "v(0, t) = 1 + cos(t)/3" } else { "" };
        let text = format!("{}; {}; {WAVE}; z = 1 + cos(3*x + t)/3; exact v = z; {wall}", equation(first), equation(second));
        steady::verified(&text, &Request { accuracy: Some(1e-4), ..Request::default() });
    }

    /// The pulse is a hundredth as wide as the domain, and the walls see only the smooth part.
    #[test]
    fn random_fronts_on_elements_are_within_their_estimate(
        [convection, diffusion, reaction] in [formula(), formula(), formula()],
        shape in select(&[
            "U_t + (C)*U_x - (0.002 + (D)^2/1000)*U_xx + R",
            "U_t + (U*(C))_x - ((0.002 + (D)^2/1000)*U_x)_x + R",
            "(2 + x)*U_t + (C)*U_x/3 - 0.005*U_xx + R",
        ][..]),
        walls in prop::array::uniform2(select(&["U", "U + U^3", "N + (900 + sin(t))*U", "N/100 + U^4"][..])),
        speed in -0.4..0.4_f64,
    ) {
        let equation = manufactured(&shape.replace('C', &convection).replace('D', &diffusion).replace('R', &reaction));
        let front = WAVE.replacen(';', &format!(" + sech((x - 0.5 - ({speed})*t)/0.005)/4;"), 1);
        let text = format!("{equation}; {front}; {}; {}", condition(walls[0], 0), condition(walls[1], 1));
        let run = finished(&instance(&text), &Request { space: Some(Space::Elements), accuracy: Some(1e-3), ..Request::default() });
        prop_assert!(run.warnings.is_empty() && error(&run) <= run.estimate.unwrap().error, "{:?} on {text}", run.warnings);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(7), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    /// The solution starts as `t^a` does, in the equation and at the walls.
    #[test]
    fn random_fractional_problems_are_within_their_estimate(
        [convection, diffusion, reaction] in [formula(), formula(), formula()],
        shape in select(&["(C)*U_x - (0.2 + (D)^2/10)*U_xx + R", "(U*(C))_x - ((0.2 + (D)^2/10)*U_x)_x + R"][..]),
        walls in prop::array::uniform2(select(&["U", "U + U^3", "N", "N + (2 + sin(t))*U", "N + U^4/4"][..])),
        order in 0.1..1.9_f64,
    ) {
        let terms = manufactured(&shape.replace('C', &convection).replace('D', &diffusion).replace('R', &reaction));
        let conditions = [(0, "-"), (1, "")].map(|(wall, sign)| {
            let of = |name: &str| walls[wall].replace('U', &format!("{name}({wall}, t)")).replace('N', &format!("({sign}{name}_x({wall}, t))"));
            format!("{} = {}", of("u"), of("w"))
        });
        let text = format!(
            "a = {order:.2}; s = sin(2*x + 1)/2; w = 1 + (1 - t^a + t^2)*s; x in [0, 1]; t in [0, 0.5]; exact u = w
             caputo(u, a) + {terms} + (2*t^(2 - a)/Gamma(3 - a) - Gamma(1 + a))*s; {}",
            conditions.join("; ")
        );
        let run = finished(&instance(&text), &Request { accuracy: Some(1e-5), ..Request::default() });
        prop_assert!(run.warnings.is_empty() && error(&run) <= run.estimate.unwrap().error, "{:?} on {text}", run.warnings);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4, rng_seed: RngSeed::Fixed(7), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    /// Each formula reads another axis. The solution has the period of the box along `z`, and no slope at `y = 0`.
    #[test]
    fn random_problems_in_a_box_are_within_their_estimate(
        [convection, diffusion, reaction] in [formula(), formula(), formula()],
        shape in select(&[
            "U_t + (C)*U_x + U*U_z - (0.2 + (D)^2/10)*(U_xx + U_yy + U_zz) + R",
            "U_t + (U*(C))_z - ((0.2 + (D)^2/10)*U_y)_y - 0.2*(U_xx + U_zz + U_xz) + R",
            "(2 + y)*U_t + (C)*U_y^2/3 - 0.5*(U_xx + U_yy + U_zz) + R",
        ][..]),
        walls in select(&["", "u_y(x, 0, z, t) = 0", "periodic z", "periodic z; u_y(x, 0, z, t) = 0"][..]),
    ) {
        let [convection, diffusion] = [convection.replace('x', "cos(z)"), diffusion.replace('x', "y")]
            .map(|formula| formula.replace("ecos(z)p", "exp").replace("eyp", "exp"));
        let equation = manufactured(&shape.replace('C', &convection).replace('D', &diffusion).replace('R', &reaction));
        let text = format!("{equation}; w = 1 + sin(2*x + 1 - 3*t)*cos(y)*sin(z + t)/4; exact u = w; {walls}
                            x, y in [0, 1]; z in [0, 2*pi]; t in [0, 0.05]");
        let run = finished(&instance(&text), &Request { accuracy: Some(1e-3), ..Request::default() });
        prop_assert!(run.warnings.is_empty() && error(&run) <= run.estimate.unwrap().error, "{:?} on {text}", run.warnings);
    }
}

/// How the field depends on time: its rate, the `SHAPE` of the solution `w`, and what the rate makes of that.
const CLOCKS: [[&str; 3]; 3] = [
    ["0", "1 + SHAPE", "0"],
    ["u_t", "1 + cos(3*t + 1)*SHAPE", "-3*sin(3*t + 1)*SHAPE"],
    ["caputo(u, 0.6)", "1 + (1 - t^0.6)*SHAPE", "-Gamma(1.6)*SHAPE"],
];

/// The clock, the most dimensions that are quick, a term that couples to something else and vanishes on the solution,
/// and the lines that define that. These are the combinations that are not refused.
const COMBINATIONS: [(usize, usize, &str, &str); 9] = [
    (0, 2, "v - w", "v + v^3/9 = u + w^3/9; exact v = w"),
    (0, 2, "(v - w)_x", "v - laplace(v) + u = 2*w - laplace(w); exact v = w"),
    (1, 3, "v - w", "v + v^3/9 = u + w^3/9; exact v = w"),
    (1, 2, "(v - w)_x", "v - laplace(v) + u = 2*w - laplace(w); exact v = w"),
    (1, 3, "(u*v - w^2)_t/4", "(v + u/3)_t = 4*w_t/3 + u - v; exact v = w"),
    (1, 2, "(v - w)_t/4 + integral(u - w, x)", "(v + u/3)_t = 4*w_t/3 + u - v; exact v = w"),
    (1, 1, "u*integral(u - w, x, 0, x) + integral(u - w, t, 0, t)", ""),
    (2, 2, "0", ""),
    (2, 2, "v - j - t", "v_t = 1 + u - w; exact v = j + t"),
];

proptest! {
    #![proptest_config(ProptestConfig { cases: 20, rng_seed: RngSeed::Fixed(7), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    /// Each of the combinations, real or complex, in one to three dimensions.
    #[test]
    fn random_combinations_of_kinds_are_within_their_estimate(
        reaction in select(&["sin(U)", "U^2/3", "exp(-U*x)", "U*U_x/2"][..]),
        (clock, most, coupling, lines) in select(&COMBINATIONS[..]),
        unit in select(&["1", "sqrt(-1)"][..]),
        dimensions in select(&[1, 1, 2, 3][..]),
    ) {
        let dimensions = (most - usize::from(unit != "1")).clamp(1, dimensions);
        let [rate, solution, known_rate] = CLOCKS[clock];
        let shape = ["exp(j*x)/3", "*cos(y + 0.3)", "*cos(z/2)"][..dimensions].concat();
        let equation = manufactured(&format!("3*U + {reaction} - (0.2 + j/10)*laplace(U)"));
        let text = format!(
            "j = {unit}; {rate} + {coupling} + {equation} + {known_rate}; w = {solution}; exact u = w; {lines}; {} in [0, 1]; {}",
            ["x", "y", "z"][..dimensions].join(", "),
            if clock > 0 { "t in [0, 0.1]" } else { "u = w on boundary" },
        );
        let text = text.replace("SHAPE", &shape);
        let run = finished(&instance(&text), &Request { accuracy: Some(1e-3), ..Request::default() });
        prop_assert!(run.warnings.is_empty() && error(&run) <= run.estimate.unwrap().error, "{:?} on {text}", run.warnings);
    }
}
