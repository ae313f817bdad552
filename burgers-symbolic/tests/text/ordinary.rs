//! Initial value problems in any variable and of any order, and the spellings of fractional derivatives.

use crate::{described, model};

fn echo(text: &str) -> String {
    model(text).echo().join("; ")
}

#[test]
fn an_initial_value_problem_may_be_in_any_variable() {
    for (text, clean) in [
        ("y' = x*y; y(0) = 1", "y_x = x*y; y(0) = 1"),
        ("dy/dx = y; y(1) = 1", "y_x = y; y(1) = 1"),
        ("y'(s) = s*y(s); y(0) = 1", "y_s = s*y; y(0) = 1"),
        ("θ'' + 2/ξ*θ' = 1; θ(0) = 1", "2*theta_xi/xi + theta_xixi = 1; theta(0) = 1"),
        (
            "k_z = 2; w'' = k_z; z in [0, 2]; w(0) = 0; w'(0) = 1",
            "k_z = 2; w_zz = k_z; z in [0, 2]; w(0) = 0; w_z(0) = 1",
        ),
        ("f''' = f; f(0) = 0; f'(0) = 0; f''(0) = a", "f_xxx = f; f(0) = 0; f_x(0) = 0; f_xx(0) = a"),
        ("D^α y = x; y(0) = 0", "caputo(y, alpha) = x; y(0) = 0"),
        // These name no variable.
        ("y' = r*y; y(0) = 1", "y_t = r*y; y(0) = 1"),
        ("x' = -x; x(0) = 1", "x_t = -x; x(0) = 1"),
        ("y' = dz*y; y(0) = 1", "y_t = dz*y; y(0) = 1"),
    ] {
        assert_eq!([echo(text), echo(clean)], [clean; 2], "{text}");
    }
}

#[test]
fn each_derivative_of_a_high_order_equation_is_a_field() {
    let description = described("f'''' = g; g'' = f'''; t in [0, 1]; exact f = exp(t); exact g = exp(t)");
    let names: Vec<&str> = description.fields.iter().map(|field| field.name.as_str()).collect();
    assert_eq!(names, ["f", "g", "f_t", "f_tt", "f_ttt", "g_t"]);
}

#[test]
fn a_fractional_derivative_has_the_spellings_of_papers() {
    for spelling in [
        r"D_t^\alpha u",
        r"D_{t}^{\alpha} u(x, t)",
        r"D^{\alpha}_t u",
        r"D^\alpha_t u",
        "D^α u",
        "∂_t^α u",
        "∂^α u/∂t^α",
        r"\frac{\partial^\alpha u}{\partial t^\alpha}",
    ] {
        assert_eq!(echo(&format!("{spelling} = u_xx")), "caputo(u, alpha) = u_xx", "{spelling}");
    }
    assert_eq!(echo("D_t^2 u = D^a u_xx"), echo("u_tt = D^a*u_xx"));
}

#[test]
fn an_order_above_one_takes_a_velocity() {
    for (text, order) in [
        ("D_t^{3/2} u + u_t = u_xx", 2),
        ("caputo(u, a) = u_xx; u(x, 0) = x; u_t(x, 0) = 0", 2),
        ("caputo(u, a) = u_xx; u(x, 0) = x", 1),
    ] {
        assert_eq!(model(text).equations().next().unwrap().1.order, order, "{text}");
    }
}
