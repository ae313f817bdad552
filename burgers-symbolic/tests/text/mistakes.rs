//! Each mistake is shown at its place, with a message that leads to the cure.

use burgers_symbolic::{Diagnostic, Model};

use crate::{DOMAIN, WALLS, model, refusal};

/// The text, the part of it that is marked, and words from the message or the help. `EQ` is a sound equation, `DOMAIN`
/// the ranges, and `REST` the ranges and walls.
const MISTAKES: &[(&str, &str, &str)] = &[
    ("nu = 1; u_t = mu*u_xx; REST", "mu", "did you mean `nu`"),
    ("u_t = nu*u_xx; REST", "nu", "(define it, as in `nu = 1`"),
    ("u_t + u*ux = 0; REST", "ux", "did you mean `u_x`"),
    ("ut = uxx; REST", "ut", "did you mean `u_t`"),
    ("u_t = U_xx; REST", "U_xx", "did you mean `u_xx`"),
    ("u_t = u2; REST", "u2", "did you mean `u^2`"),
    ("u_t = sin(pix); REST", "pix", "did you mean `pi*x`"),
    ("u_t = sinx; REST", "sinx", "did you mean `sin(x)`"),
    ("u_t = sqr(u); REST", "sqr", "did you mean `sqrt`"),
    ("u_t = gamma(2); REST", "gamma", "did you mean `Gamma`"),
    ("u_t = e*u_xx; REST", "e", "exp(1)"),
    ("u_t = v; REST", "v", "v_t = "),
    ("u_t = u_xx - p_x; u^2 + u_x = 1; REST", "u^2 + u_x = 1", "index above one"),
    ("u_t = u_yy; REST", "u_yy", "needs a range, such as `y in"),
    ("u_t = u_2x; REST", "u_2x", "did you mean `u_xx`"),
    ("u_t = u_xx + delta(x); REST", "delta", "narrow pulse"),
    ("u_t = (u*u_x; REST", "(", "never closed"),
    ("u_t = u*u_x); REST", ")", "closes no bracket"),
    ("u_t = sin(x]; REST", "]", "another shape"),
    ("u_t = u_xx +\nREST", "+", "missing after"),
    ("u_t = u_xx % heat\nREST", "%", "starts with `#`"),
    ("u_t = u_xx // heat\nREST", "//", "starts with `#`"),
    ("u_t = u 2; REST", "2", "u^2"),
    ("u_t = sin; REST", "sin", "sin(x)"),
    ("u_t = max(u); REST", "max(u)", "max(a, b)"),
    ("u_t = if(x = 1, 0, 1); REST", "x = 1", "compares with"),
    ("u_t = sin^-1(x); REST", "sin^-1", "inverse"),
    ("u_t = e⁻²ˣ; REST", "⁻²ˣ", "e^(-2*x)"),
    ("u_t = 1½ u; REST", "1½", "mixed number"),
    ("u_t = 1 + u + ... + u^5; REST", ".", "unexpected"),
    ("u_t = ∂_x (1 + u) ∂_x u; REST", "∂_x (1 + u) ∂_x u", "`∂_x((1 + u) ∂_x u)`"),
    ("u_t = ∂_x u(1 - u); REST", "∂_x u(1 - u)", "ambiguous"),
    ("flux = u^2; u_t = flux(x); REST", "flux(x)", "flux(s) = "),
    ("u_t = sin(pi*x[0]); REST", "[0]", "index"),
    ("u_t = u*gradient(u)[0]; REST", "[0]", "index"),
    ("u_t = -u^{(4)}; REST", "u^{(4)}", "ambiguous"),
    ("k = 0.1   (4); u_t = k*u_xx; REST", "(4)", "number of an equation"),
    ("u_t = log(u, 2); REST", "log(u, 2)", "log(base)"),
    ("u_t = u^2(x); REST", "u^2(x)", "ambiguous"),
    ("f(s) = s; u_t = f^2(u); REST", "f^2(u)", "f(u)^2"),
    ("a = 0.5; u_t = ∂_x^a u; REST", "∂_x^a u", "caputo"),
    ("EQ; REST; periodic y", "y", "no range"),
    ("EQ; REST; exact u = colehopf", "colehopf", "cole_hopf"),
    ("u_t = d^2u/dx; REST", "d^2u/dx", "order 2 above and 1 below"),
    ("k = 1 + x; u_t = k(x - 1); REST", "k(x - 1)", "k*(x - 1)"),
    ("u_t - u_xx; REST", "u_t - u_xx", "needs `=`"),
    ("nu = 0.1\nu_xx\nu_t = nu; REST", "u_xx", "start with an operator"),
    ("nu = 0,1; u_t = nu; REST", "1", "write `0.1`"),
    ("u_t = sin(0,5*x); REST", "sin(0,5*x)", "write `0.5`"),
    ("nu = 1; nu = 2; u_t = nu; REST", "nu = 2", "defined twice"),
    ("a = b; b = a; u_t = a; REST", "a = b", "by itself"),
    ("nu = 0; u_t = u_xx/nu; REST", "u_xx/nu", "divides by zero"),
    ("u_t = Gamma(x); REST", "Gamma(x)", "constants only"),
    ("dt = 0.01; du/dt = u_xx; REST", "dt", "rename"),
    ("D = 2; u_t = D[u, x]; REST", "D[u, x]", "wins"),
    ("EQ; u = sin(x); REST", "u", "u(x, 0) ="),
    ("EQ; u(x, t) = x; REST", "u(x, t) = x", "exact u ="),
    ("EQ; u(x, 1) = x; REST", "u(x, 1)", "starts at t = 0"),
    ("EQ; u(x, 0) = x; u(x, 0) = 1; REST", "u(x, 0) = 1", "twice"),
    ("EQ; u_t(x, 0) = 0; REST", "u_t(x, 0) = 0", "takes no initial data"),
    ("EQ; u(x, 0) = u^2; REST", "u(x, 0) = u^2", "depends on the field"),
    ("EQ; IC: u(x, 0) = 1; REST", ":", "no labels"),
    ("EQ; u_t = u_x; REST", "u_t = u_x", "second equation"),
    ("EQ; v(x, 0) = 1; REST", "v", "v_t = "),
    ("EQ; DOMAIN; u(0) = 0; u(1, t) = 0", "u(0)", "u(0, t)"),
    ("EQ; DOMAIN; u(0, t) = 0", "u_t = u_xx", "x = 1"),
    ("EQ; REST; u(0, t) = 1", "u(0, t) = 1", "already has"),
    ("EQ; DOMAIN; u_x(0, t) = u_x(1, t)", "u_x(0, t) = u_x(1, t)", "values of `u` are not joined"),
    ("EQ; v_t = v_xx; DOMAIN; u(0, t) = u(1, t)", "u(0, t) = u(1, t)", "values of `v` are not joined"),
    ("EQ; DOMAIN; u(0, t) = u(1, t); u_x(0, t) = 0", "u(0, t) = u(1, t)", "`u_x(0, t) = 0` is a wall condition"),
    ("EQ; DOMAIN; u(0.5, t) = u(0, t)", "u(0.5, t) = u(0, t)", "different places"),
    ("EQ; DOMAIN; periodic x; u = 0 on boundary", "u = 0", "no boundary"),
    ("EQ; DOMAIN; u(0, t) = 0 on boundary", "u(0, t)", "names a place"),
    ("EQ; REST; u = 1 on boundary", "u = 1", "already has"),
    ("EQ; DOMAIN; y in [0, 1]; u_x = 0 on boundary", "u_x = 0", "`u_n`"),
    (r"EQ; DOMAIN; u(0, t) = 1 \quad u(1, t) = 0", r"1 \quad u(1, t)", "put a comma"),
    ("u_t = if(x > 0 & -x > -1, 1, 0); REST", "0 & -x", "`and`"),
    ("u_t = diff(u, 2); DOMAIN; y in [0, 1]; periodic", "2", "not a coordinate"),
    ("dx = 0.1; u_t = diff(u, 2)/dx^2; REST", "2", "not a coordinate"),
    ("u_t = Derivative[2][u][x, t]; REST", "Derivative[2][u]", "for each argument"),
    ("u_t = \\sqrt[4]{-16}; REST", "\\sqrt[4]{-16}", "not a real number"),
    ("u_z = u_xx; x in [0, 1]; z in [0, 1]; u(x, 0) = x", "z in [0, 1]", "rename `z` to `t`"),
    ("∂p/∂σ = p*p_tau + p_tautau; tau in [0, 1]; σ in [0, 2]", "σ in [0, 2]", "rename `sigma` to `t`"),
    ("u_t = sinc(x); REST", "sinc", "(define it, or"),
    ("u_t = sinn(x); REST", "sinn", "did you mean `sin`"),
    ("EQ; DOMAIN; u(0, t) = 0; periodic x", "u(0, t) = 0", "no walls"),
    ("EQ; REST; u(0.5, t) = 0", "u(0.5, t)", "inner points"),
    ("EQ; REST; u(t, t) = 0", "u(t, t)", "order"),
    ("EQ; x = [0, 1]; t in [0, 1]; periodic", "x = [0, 1]", "x in [0, 1]"),
    ("EQ; x in [0 1 2]; t in [0, 1]; periodic", "[0 1 2]", "x in [0, 1]"),
    ("EQ; x in [1, 0]; t in [0, 1]; periodic", "x in [1, 0]", "must increase"),
    ("EQ; x in [0, 1]; t > 0; periodic", "t > 0", "t in [0, 1]"),
    ("EQ; x in [0, 1]; periodic", "u_t = u_xx", "t in [0, 1]"),
    ("EQ; t in [0, 1]", "u_t = u_xx", "x in [0, 1]"),
    ("EQ; x in [0, ∞); t in [0, 1]", "∞", "infinite"),
    ("EQ; REST; exact u = cole_hopf", "u = cole_hopf", "viscous Burgers"),
    ("u_t = u_xx + u_ss; DOMAIN; y, z in [0, 1]; s in [0, 1]", "z in [0, 1]", "three at most"),
    (r"u_t = \int_0^1 u dx; REST", r"\int_0", "integrals"),
    ("u_t = u(x, t - 1); REST", "u(x, t - 1)", "delay"),
    ("y_t = -y(t - 1); t in [0, 1]", "y(t - 1)", "delay"),
    ("u_t = u(x + 1, t); REST", "u(x + 1, t)", "nonlocal"),
    ("i*u_t = u_xx; REST", "i", "complex"),
    ("u_t = sqrt(-1)*u; REST", "sqrt(-1)", "complex"),
    ("u_xx + u = 1; u_x + u = 2; x in [0, 1]", "u_x + u = 2", "more equations than fields"),
    ("u_ttt = u_xx; REST", "u_ttt = u_xx", "above the second"),
    ("u_t^2 = u_xx; REST", "u_t^2 = u_xx", "not linear"),
    ("caputo(u, 2.5) = u_xx; REST", "caputo(u, 2.5)", "alpha <= 2"),
    ("k = if(x < 0.5, 1, 2); u_t = k_x*u; REST", "k_x", "jump"),
    ("k = if(x < 0.5, 1, 2); u_t = (k*u_xx)_xx; REST", "u_t = (k*u_xx)_xx", "jumps"),
    ("u_t = laplace(u); r in [0, 1]; t in [0, 1]", "laplace(u)", "sphere"),
];

#[test]
fn each_mistake_gets_one_error_with_its_place_and_cure() {
    let mut faults = Vec::new();
    for (text, marked, words) in MISTAKES {
        let text =
            text.replace("EQ", "u_t = u_xx").replace("REST", &format!("DOMAIN; {WALLS}")).replace("DOMAIN", DOMAIN);
        let errors = refusal(&text);
        let is_right = |error: &Diagnostic| {
            error.span.clone().is_some_and(|span| text[span] == **marked) && error.to_string().contains(words)
        };
        if errors.len() != 1 || !is_right(&errors[0]) {
            faults.push(Diagnostic::render_all(&errors, &text));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n\n"));
}

#[test]
fn all_errors_come_at_once_and_none_follows_from_another() {
    let text = "nu = (0.1\r\nu_t + uu_x = nu*u_xx + 1/2u\r\nx in [0, 1]\r\nt in [0, 1]\r\n\tu(2, t) = 0";
    let errors = refusal(text);
    let marked: Vec<&str> = errors.iter().map(|error| &text[error.span.clone().unwrap()]).collect();
    assert_eq!(marked, ["(", "uu_x", "1/2u", "u(2, t)"]);
    let rendered = "x = 2 is not a wall\n  5 |  u(2, t) = 0\n    |  ^^^^^^^\n  help: the walls are x = 0 and x = 1; conditions at inner points are not supported";
    assert_eq!(errors[3].render(text), rendered);
}

#[test]
fn a_bad_override_is_named() {
    let text = format!("nu = 0.1; flux = u^2; u_t + flux_x = nu*u_xx; {DOMAIN}");
    for (name, value, words) in [
        ("mu", "1", "did you mean `nu`"),
        ("nu", "0,5", "write `0.5`"),
        ("nu", "", "not one expression"),
        ("nu", "abc", "cannot set `nu` to `abc`: unknown name"),
        ("nu", "x", "not a constant"),
        ("nu", "1/0", "divides by zero"),
        ("nu", "2*nu", "by itself"),
        ("flux", "1", "not a constant"),
    ] {
        let errors = Model::parse(&text, &[(name.into(), value.into())]).unwrap_err();
        assert!(errors.len() == 1 && errors[0].to_string().contains(words), "{errors:?}");
    }
}

#[test]
fn an_unused_parameter_earns_a_warning() {
    let text = format!("nu = 0.1; Re = 5; u_t = u_xx/Re; {DOMAIN}");
    let model = model(&text);
    let found: Vec<_> =
        model.warnings().iter().map(|warning| (warning.code, &text[warning.span.clone().unwrap()])).collect();
    assert_eq!(found, [(Some("unused-parameter"), "nu")]);
}

#[test]
fn a_lone_function_definition_is_no_problem_to_solve() {
    let errors = burgers_symbolic::lower(&Model::parse("f(s) = s_t", &[]).unwrap()).unwrap_err();
    assert!(errors[0].message.contains("has no equation"), "{errors:?}");
}

#[test]
fn a_suffix_along_a_third_coordinate_is_refused_as_such() {
    let errors = refusal("u_t = u_ss; u_s = 0; x, y, z, s in [0, 1]; t in [0, 1]");
    assert!(format!("{errors:?}").contains("three at most"), "{errors:?}");
}
