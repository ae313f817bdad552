//! Other ways to type a problem mean what the clean form does.

use burgers_symbolic::Model;

use crate::numeric::{Sample, assert_close, wave};
use crate::{DOMAIN, attempt, case_files, model, repository};

#[test]
fn the_typed_cases_are_one_problem() {
    let cases = std::fs::read_to_string(repository().join("tests/cases/typed/cases.jsonl")).unwrap();
    for line in cases.lines() {
        let case: serde_json::Value = serde_json::from_str(line).unwrap();
        let text = case["args"][2].as_str().unwrap();
        assert_eq!(attempt(text).is_err(), case["exit"].is_array(), "{text}");
        let Ok(description) = attempt(text) else { continue };
        let sample = Sample::of(&description);
        assert_eq!((sample.x[0], sample.t), (0.73, 0.365));
        let [u, slope, curvature] = [0, 1, 2].map(|order| wave(0, [order, 0, 0], sample.x));
        assert_close(
            sample.on_waves(&description.pointwise.values, sample.x)[0],
            0.1 * curvature - u * slope,
            1e-15,
            text,
        );
        let initial = sample.on_waves(description.fields[0].initial.as_ref().unwrap(), sample.x)[0];
        assert_close(initial, 2.0 * (-0.73_f64).exp() * (0.73 * std::f64::consts::PI).sin(), 1e-15, text);
        for wall in description.axes[0].walls.as_ref().unwrap() {
            assert_eq!(sample.on_waves(&wall.conditions[0].fixed.as_ref().unwrap().value, sample.x), [0.0]);
        }
    }
}

#[test]
fn more_spellings_echo_as_the_clean_form() {
    for (typed, clean) in [
        ("𝜕𝑢/𝜕𝑡 = 𝜈𝑢ₓₓ", "u_t = nu*u_xx"),
        ("∂u/∂t = ∂2u/∂x2 + ∂²u/∂x∂y + d^2u/(dx dy) + d2u/dxdy", "u_t = u_xx + 3*u_xy"),
        (r"\partial^2_t u = \partial_{xx} u + \frac{\mathrm{d}^{2} u}{\mathrm{d} x^{2}}", "u_tt = 2*u_xx"),
        (
            r"\begin{align} u_t &= \varepsilon u_{xx} \\ &- u u_x \\ v_t &= \sqrt[3]{u} \end{align}",
            "u_t = epsilon*u_xx - u*u_x; v_t = u^(1/3)",
        ),
        (r"\[ \ddot{y} + \dot{y} + y'' = 0. \]", "2*y_tt + y_t = 0"),
        ("u(x, t).diff(t) == Derivative(u(x, t), (x, 2)) - u_x_x", "u_t = 0"),
        ("u_t = u ∂u/∂x u + du/dx(1 - u)", "u_t = u^2*u_x + u_x*(1 - u)"),
        ("u_t = -2^2^3*u + 2^-1 - -u^2 + 1e−2 + 10⁻²", "u_t = -256*u + 0.52 + u^2"),
        (
            "k = 2; u_t = k(x - 1)^2 + x(1 - x) + u(1 - u)^2 + sin(x)(1 + u)",
            "k = 2; u_t = k*(x - 1)^2 + x*(1 - x) + u*(1 - u)^2 + sin(x)*(1 + u)",
        ),
        ("D = 1; dt = 2; e = 3; u_t = D(u_xx) + dt(u) + e^x", "D = 1; dt = 2; e = 3; u_t = D*u_xx + dt*u + (e)^x"),
        ("f(s) = s^3; g(x, t) = x - t; u_t + f(u)_x + f'(2u) = g(t, 1)", "u_t + (u^3)_x + 12*u^2 = t - 1"),
        ("w(x, t) = x*t^2; g(t) = t^3; u_t = w_t + diff(w(x, t), x) + g'(t)", "u_t = 2*x*t + 4*t^2"),
        ("f(s) = s^5; k = 1 + x; u_t = f^(4)(u) + k^2(x) + u^2(1 - u)", "u_t = 120*u + (1 + x)^2 + u^2*(1 - u)"),
        ("y'(t) = y^2(t)", "y_t = y^2"),
        ("m = u - u_xx; m_t + m_x = 0", "u_t - u_xxt + (u - u_xx)_x = 0"),
        (
            "u_t = if(x < 0 or 1 < x < 2 and t >= 3, 1, 0)",
            "u_t = if(x < 0, 1, if(1 < x, if(x < 2, if(3 <= t, 1, 0), 0), 0))",
        ),
        ("u_t = |u|u_x|1 - x| + sin x cos x", "u_t = abs(u)*u_x*abs(1 - x) + sin(x)*cos(x)"),
        ("% Matlab\ru_t = u_xx ...\r + u; % growth\r// C\r", "u_t = u_xx + u"),
        ("u_t + u*u_x\n\n  # why\n  = (u_xx\n + u) \\\n - 1", "u_t + u*u_x = u_xx + u - 1"),
        ("a = b = 2\n-a*u_t = b", "a = 2; b = 2; -a*u_t = b"),
        (
            "u_t = u_xx; y in [0, 2]; x in [0, 1]; u(t, x, 2) = 1; u(0, x, y) = y",
            "u_t = u_xx; x in [0, 1]; y in [0, 2]; u(x, 2, t) = 1; u(x, y, 0) = y",
        ),
        ("L = 2; u_t = u_xx; x in [-L/2 L/2]; t in [-2 -1]", "L = 2; u_t = u_xx; x in [-L/2, L/2]; t in [-2, -1]"),
        ("u_t = u_xx; x in [1 - pi 2*pi]; t in (0.0..1.5)", "u_t = u_xx; x in [1 - pi, 2*pi]; t in [0, 1.5]"),
        ("u_t = u_xx; x ∈ Interval[{-1, 1}]; t in 0 .. pi", "u_t = u_xx; x in [-1, 1]; t in [0, pi]"),
        (
            "{Derivative[1, 0][u][t, x] == Derivative[0, 2][u][t, x], Derivative[0, 1][u][t, 0] == 1}, {x, 0, 1}",
            "u_t = u_xx; x in [0, 1]; u_x(0, t) = 1",
        ),
        ("Derivative[2][y][t] == -y[t]; Derivative[1][y][0] == 1; {t, 0, 1}", "y_tt = -y; y_t(0) = 1; t in [0, 1]"),
        ("g[x_, t_] := x - t; u_t = g[t, 1]", "u_t = t - 1"),
        ("Eq(u(x, t).diff(t), u(x, t).diff(x, 2))", "u_t = u_xx"),
        (r"u_t = \hspace{2mm} u \hspace*{-0.1em} u_x \notag", "u_t = u*u_x"),
        (r"u_t = \sqrt[3]{-8}*u + \sqrt[4]{16} + \sqrt[5]{-32}^2", "u_t = -2*u + 6"),
        ("u_t = ((x < 0 or x > 1) & (t < 1))", "u_t = if(x < 0, if(t < 1, 1, 0), if(1 < x, if(t < 1, 1, 0), 0))"),
        (
            r"u_t = u_xx + u_yy; x, y in [0, 1]; u_n = x + y \quad \text{on } \partial\Omega",
            "u_t = u_xx + u_yy; x, y in [0, 1]; -u_x(0, y, t) = y; u_x(1, y, t) = 1 + y; -u_y(x, 0, t) = x; u_y(x, 1, t) = 1 + x",
        ),
        (
            "u_t = u_yy; v_t = v_yy; x, y in [0, 1]; u(0, y, t) = u(1, y, t); v(0, y, t) = v(1, y, t); u = v = 0 on the boundary",
            "u_t = u_yy; v_t = v_yy; x, y in [0, 1]; periodic x; u(x, 0, t) = u(x, 1, t) = v(x, 0, t) = v(x, 1, t) = 0",
        ),
        (r"u_t = u_{\theta\theta}; 0 \le θ \le 2π", "u_t = u_thetatheta; theta in [0, 2*pi]"),
    ] {
        assert_eq!(model(typed).echo(), model(clean).echo(), "{typed}");
    }
}

#[test]
fn the_echo_reads_as_typed() {
    let text = "nu = 1e-7; u_t + 0.37*u*u_x = nu*u_xx; x in [0, 0.5]; t in [0, 1]; u(x, 0) = sin(0.2*pi*x); 2*u(0, t) + u_x(0, t) = t";
    assert_eq!(model(text).echo().join("; "), text);
}

#[test]
fn the_echo_reads_back_as_the_same_problem() {
    for text in case_files() {
        let echo = model(&text).echo();
        assert_eq!(model(&echo.join("\n")).echo(), echo);
    }
}

#[test]
fn bare_texts_are_read_by_convention() {
    let names = model("a*w + q_y + f'(u) + nu(u_xx + u_yy) + k(x) + E^2").names;
    assert_eq!(
        [names.fields, names.constants, names.functions, names.axes].map(|list| list.join(" ")),
        ["q u w", "a nu E", "f k", "x y"]
    );
    let names = Model::parse_with_fields("a*b + u", &[], &["b".into(), "a".into()]).unwrap().names;
    assert_eq!((names.fields, names.constants), (vec!["b".to_owned(), "a".into()], vec!["u".to_owned()]));
    assert_eq!(model("x_t = y; y_t = -x").names.axes, [""; 0]);
    assert_eq!(model("caputo(u, 1/2) = u_xx").echo(), ["caputo(u, 0.5) = u_xx"]);
}

#[test]
fn a_defined_name_with_a_suffix_is_a_constant() {
    let names = model(&format!("nu_t = 0.1; c_x = 2; u_max = 1; u_t + c_x*u_x = nu_t*u_xx + u_max; {DOMAIN}")).names;
    assert_eq!((names.fields.join(" "), names.constants.join(" ")), ("u".into(), "nu_t c_x u_max".into()));
}

#[test]
fn a_number_outside_a_text_is_a_constant_expression_and_nothing_else() {
    use burgers_symbolic::model::evaluate_number;

    assert_eq!(["1/4", "2π", "sqrt(9) - 2^-1"].map(evaluate_number), [0.25, std::f64::consts::TAU, 2.5].map(Some));
    for text in ["", "t", "x", "nu", "1/0", "1; 2", "a = 1", "1; v_t = 0"] {
        assert_eq!(evaluate_number(text), None, "{text}");
    }
}

#[test]
fn compatible_letters_are_one_name_and_distinct_symbols_are_two() {
    let echo = |text: &str| crate::model(text).echo();
    assert_eq!(echo("𝑢_𝑡 = 𝜈*𝑢ₓₓ + ϵ*µ*ℎ*𝑢ᵧ + ﬂow*𝑥²"), echo("u_t = nu*u_xx + epsilon*mu*h*u_y + flow*x^2"));
    assert_eq!(crate::model("ℓ = 1; l = 2; ϖ = 3; u_t = ℓ*l*ϖ*π*u").names.constants, ["ℓ", "l", "ϖ"]);
}

#[test]
fn an_odd_root_is_real_and_can_be_differentiated() {
    let description =
        crate::periodic(r"k = -27; u_t = u_xx; u(x, 0) = \sqrt[3]{x - 8.73} + \sqrt[3]{k} + (cbrt(x - 1.73))_x");
    let sample = Sample::of(&description);
    let found = sample.on_waves(description.fields[0].initial.as_ref().unwrap(), sample.x)[0];
    assert_close(found, -2.0 - 3.0 + 1.0 / 3.0, 1e-14, "cube roots");
}
