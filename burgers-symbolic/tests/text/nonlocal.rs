//! Integrals, point values, outputs and events, as they are read.

use burgers_symbolic::Model;

use crate::{DOMAIN, WALLS, model, periodic, refusal};

fn heat(lines: &str) -> String {
    format!("u_t = u_xx; {DOMAIN}; {WALLS}; {lines}")
}

/// The last line of the echo, which must read back as itself.
fn last_line(text: &str) -> String {
    let echo = model(text).echo();
    assert_eq!(model(&echo.join("\n")).echo(), echo);
    echo[echo.len() - 1].clone()
}

#[test]
fn each_spelling_has_one_meaning() {
    for (typed, clean) in [
        ("output a = integral(u(s, t)^2, s, 0, x)", "output a = integral(u^2, x, 0, x)"),
        ("output a(t) = Integrate[u, {x, 0, 1/2}]", "output a = integral(u, x, 0, 1/2)"),
        ("output a = integral((x - s)*u(s, t), s)", "output a = x*integral(u, x) + integral(-x*u, x)"),
        ("output a = integral(exp(x - s)*u(s, t), s)", "output a = exp(x)*integral(exp(-x)*u, x)"),
        ("output a = integral(integral(u(r, t), r, 0, s), s)", "output a = integral(integral(u, x, 0, x), x)"),
        ("q = -x*u_x; output a = q(1, t)", "output a = -u_x(1, t)"),
        ("q = u_x(1, t); output a = q*u", "output a = u*u_x(1, t)"),
        ("f(x) = x*u^2; output a = f(1/2)", "output a = u(1/2, t)^2/2"),
        ("output E = integral(u^2/2, x); output a = E_t", "output a = integral(u*u_t, x)"),
        ("output a = (integral(u, x, 0, x^2))_x/x", "output a = 2*u(x^2, t)"),
        ("output X = root(u - 1, x); output a = u_x(X, t)", "output a = u_x(root(u - 1, x), t)"),
        ("stop when maximum(u, x) < 2", "stop when 2 > maximum(u, x)"),
        ("event half: u(1/2, t) = 1/2", "event half: u(1/2, t) = 1/2"),
    ] {
        let lines = [typed, clean].map(|line| Model::parse(&heat(line), &[]).map(|model| model.echo().pop()));
        match &lines {
            [Ok(typed), Ok(clean)] => assert_eq!(typed, clean),
            [Ok(line), Err(_)] => assert_eq!(line.as_deref(), Some(clean)),
            _ => panic!("{typed}: {lines:?}"),
        }
    }
    assert_eq!(
        last_line(&heat("output a = integral(u*u(0.3, t), x, 0, x)")),
        "output a = integral(u*u(0.3, t), x, 0, x)"
    );
}

#[test]
fn a_place_is_a_point_value_only_in_a_statement_that_is_no_condition() {
    let bath = model(&format!("u_t = u_xx; m_t = -u_x(1, t); m(0) = 1; u(1, t) = m(t); u_t = u_x(0, t); {DOMAIN}"));
    assert_eq!((bath.conditions.len(), bath.equations().count(), bath.nonlocals.lumped.len()), (2, 2, 1));
    assert_eq!(model(&bath.echo().join("\n")).echo(), bath.echo());
    assert_eq!(model("y' = -1 + integral(y(s)^2, s, 0, t); y(0) = 0").echo()[0], "y_t = integral(y^2, t, 0, t) - 1");
}

#[test]
fn the_names_of_a_text_keep_their_meaning() {
    let scaled =
        model(&format!("output = 2; stop = 3; integral = 1; output u_t = stop*integral*maximum(u, x); {DOMAIN}"));
    assert!(scaled.outputs.is_empty() && scaled.first_nonlocal().is_none());
}

#[test]
fn a_window_around_a_period_needs_a_kernel_with_that_period() {
    let window = |kernel: &str| format!("integral({kernel}*u(s, t), s, x - 0.1, x)");
    for kernel in ["1", "cos(2*pi*(x - s))", "exp(-s^2)"] {
        periodic(&format!("u_t = {}; u(x, 0) = 1", window(kernel)));
    }
    for lines in [format!("u_t = {}", window("exp(s - x)")), format!("u_t = 0; output a = {}", window("(x - s)"))] {
        assert!(refusal(&format!("{lines}; u(x, 0) = 1; {DOMAIN}; periodic"))[0].message.contains("that period"));
    }
}

#[test]
fn coordinates_as_the_ends_of_an_integral_earn_a_warning() {
    let warnings = |ends: &str| {
        model(&format!("u_t = 0; x, y, z in [0, 1]; output a = integral(u, x, {ends})")).warnings().to_vec()
    };
    assert!(warnings("y, z")[0].message.contains("over x alone") && warnings("0, y").is_empty());
}

#[test]
fn what_has_no_meaning_is_refused() {
    for (lines, words) in [
        ("output a = integral(u)", "a variable"),
        ("output a = integral(u, t)", "all times"),
        ("output a = integral(exp(-(x - s)^2)*u(s, t), s)", "kernel"),
        ("output a = u(x, 0)", "another time"),
        ("output a = diff(u(1, t), x)", "does not depend on `x`"),
        ("output a = (integral(u > 1, x))_t", "jump"),
        ("mean(f) = integral(f, x); output a = mean(u)", "its argument"),
        ("event a: u = 1", "where"),
        ("stop when u(0, t) = 1 and t > 1", "one equation"),
        ("v_t = maximum(u, x); output a = v", "only in outputs"),
        ("m_t = u; m(0) = 1", "varies in space"),
        ("u(x, 0) = integral(x, x)", "initial data"),
    ] {
        let errors = Model::parse(&heat(lines), &[]).err().unwrap_or_else(|| panic!("accepted: {lines}"));
        assert!(errors[0].message.contains(words), "{lines}: {errors:?}");
    }
}
