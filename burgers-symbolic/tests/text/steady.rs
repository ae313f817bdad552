//! Texts with no time, and fields with no time derivative.

use super::{DOMAIN, WALLS, model, refusal};

fn echo(text: &str) -> String {
    let lines = model(text).echo().join("; ");
    assert_eq!(model(&lines).echo().join("; "), lines, "the echo reads back");
    lines
}

#[test]
fn a_two_point_problem_reads_alike_in_every_spelling() {
    let wanted = echo("y_xx + exp(y) = 0; x in [0, 1]; y(0) = 0; y_x(1) = 0");
    for text in [
        "y'' + exp(y) = 0; y(0) = 0; y'(1) = 0",
        "y''(x) + exp(y(x)) = 0; y(0) = 0; y'(1) = 0",
        "d^2y/dx^2 + exp(y) = 0; 0 < x < 1; y(0) = 0; dy/dx(1) = 0",
    ] {
        assert!(model(text).is_steady);
        assert_eq!(echo(text), wanted, "{text}");
    }
}

#[test]
fn each_line_without_a_time_derivative_finds_its_field() {
    for (text, algebraic) in [
        (format!("u_t = (u_x + u*phi_x)_x; phi_xx = 1 - u; phi(0, t) = 0; phi(1, t) = 1; {DOMAIN}; {WALLS}"), "phi"),
        (format!("u_t = m*u_xx; m^2*(1 + u_x^2) = 1; m(x, 0) = 1; {DOMAIN}; {WALLS}"), "m"),
        (format!("u_t = u_xx - v; v = u - v^3; {DOMAIN}; {WALLS}"), "v"),
        (format!("u_t = u_xx - I; I_x = u; I(0, t) = 0; {DOMAIN}; {WALLS}"), "I"),
        (format!("w_t + psi_y*w_x = 0; laplace(psi) = w; y in [0, 1]; periodic; {DOMAIN}"), "psi"),
        ("a' = -a*b; a + b + b^3 = 1; a(0) = 1; t in [0, 1]".into(), "b"),
        ("f(s) = s^2; D_x = 2; u_xx = D_x*f(v); v_yy + v_xx = u; x, y in [0, 1]; guess v = x".into(), "u v"),
        ("laplace(T) = -1; x, z in [0, 1]; T = 0 on boundary".into(), "T"),
        ("f''' + f*f''/2 = 0; eta in [0, 9]; f(0) = 0; f'(0) = 0; f'(9) = 1".into(), "f"),
    ] {
        let read = model(&echo(&text));
        let found = (0..read.fields.len()).filter(|&field| read.is_algebraic(field));
        let mut found: Vec<&str> = found.map(|field| read.names.fields[field].as_str()).collect();
        found.sort_unstable();
        assert_eq!(found.join(" "), algebraic, "{text}");
    }
}

#[test]
fn a_line_that_can_name_an_expression_does() {
    assert_eq!(model(&format!("u_t = u_xx + v_xx; v_xx = u; {DOMAIN}; {WALLS}")).fields.len(), 1);
}

#[test]
fn a_steady_problem_needs_a_coordinate() {
    assert!(refusal("x = 1; y'' = y; y(0) = 0; y(1) = 1")[0].message.contains("starts at t = 0"));
}
