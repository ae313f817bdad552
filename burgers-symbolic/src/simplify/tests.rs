use super::*;
use crate::model::Model;

fn read(text: &str) -> (Expr, Model) {
    let model = Model::parse(text, &[]).unwrap_or_else(|errors| panic!("{text}: {errors:?}"));
    (model.expression.as_ref().unwrap().value.clone(), model)
}

#[test]
fn results_read_as_a_person_would_write_them() {
    for (text, expected) in [
        ("sin(x)^2 + cos(x)^2", "1"),
        ("cosh(x)^2 - sinh(x)^2 + x", "1 + x"),
        ("(x^2 - 1)/(x - 1)", "1 + x"),
        ("exp(x)*exp(2*t)/exp(x + t)", "exp(t)"),
        ("cos(x)^2/(1 + sin(x)) + sin(x)", "1"),
        ("sqrt(8)*sqrt(6)", "4*sqrt(3)"),
        ("sin(x + pi/2)*tanh(-x)", "-cos(x)*tanh(x)"),
        ("sin(x)*cos(2*x) + cos(x)*sin(2*x)", "sin(3*x)"),
        ("Gamma(5/2)/Gamma(1/2)", "3/4"),
    ] {
        let (expr, model) = read(text);
        assert_eq!(simplify(&expr).text(&model.names), expected, "{text}");
    }
}

#[test]
fn identities_are_proved() {
    for text in [
        "tanh(x) - (exp(2*x) - 1)/(exp(2*x) + 1)",
        "tan(x)*cos(x) - sin(x)",
        "sin(x + t) - sin(x)*cos(t) - cos(x)*sin(t)",
        "1/(1 + 1/(1 + x)) - (1 + x)/(2 + x)",
        "sqrt(1 + x^2)^3 - sqrt(1 + x^2) - x^2*sqrt(1 + x^2)",
        "abs(x)*sign(x) - x",
        "x^(n + 1) - x*x^n + erf(x) + erfc(x) - 1",
    ] {
        assert!(is_identically_zero(&read(text).0), "{text}");
    }
}

#[test]
fn what_holds_only_for_some_signs_is_not_proved() {
    for text in [
        "sqrt(x^2) - x",
        "sqrt(x*y) - sqrt(x)*sqrt(y)",
        "abs(x) - x",
        "atan(tan(x)) - x",
        "sqrt(1 - cos(x)^2) - sin(x)",
    ] {
        assert!(!is_identically_zero(&read(text).0), "{text}");
    }
}

#[test]
fn what_would_explode_is_left_alone() {
    let (expr, _) = read("(1 + x + t + sin(x))^1000");
    assert_eq!(simplify(&expr), expr);
}
