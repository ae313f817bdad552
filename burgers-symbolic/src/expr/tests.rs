use super::*;

fn text(expr: &Expr) -> String {
    expr.text(&Names { fields: vec!["u".into()], constants: vec!["nu".into()], ..Names::default() })
}

fn u() -> Expr {
    Expr::field(0, Orders::NONE)
}

#[test]
fn like_terms_are_collected_and_brackets_kept() {
    let (x, bracket) = (Expr::coordinate(0), u() - Expr::ratio(1, 10));
    assert_eq!(text(&(&x * u() + u() * &x - u().powi(3) / u())), "2*x*u - u^2");
    assert_eq!(
        (Expr::integer(3) * &bracket + &x).evaluate(|s| if s == Symbol::Coordinate(0) { 0.0 } else { 0.1 }),
        0.0
    );
    assert!((&bracket - &bracket).is_zero());
    assert_eq!(Expr::integer(3) * &bracket - Expr::integer(2) * &bracket + &x, &bracket + &x);
}

#[test]
fn a_flux_is_kept_until_it_is_expanded() {
    let flux = (u().powi(2) / Expr::integer(2)).flux(Orders::in_space([1, 0, 0]));
    assert_eq!(text(&flux), "(u^2/2)_x");
    assert_eq!(text(&flux.expand_fluxes()), "u*u_x");
    assert_eq!(text(&flux.partial(Symbol::Field(0, Orders::NONE))), "u_x");
}

#[test]
fn huge_numbers_are_not_computed() {
    let nine = Expr::integer(9);
    assert_eq!(nine.pow(&nine.pow(&nine.pow(&nine))).evaluate_constant(&[]), f64::INFINITY);
    let squared = (0..60).fold(nine, |value, _| &value * &value + Expr::one());
    assert_eq!(squared.evaluate_constant(&[]), f64::INFINITY);
    assert_eq!(Expr::decimal("1e999999999"), None);
    assert_eq!(Expr::from_f64(-0.125), Some(Expr::ratio(-1, 8)));
}

#[test]
fn zero_over_zero_is_not_zero() {
    let x = Expr::coordinate(0);
    let sinc = Expr::call(Function::Sin, x.clone()) / x;
    assert!(sinc.replace(Symbol::Coordinate(0), &Expr::zero()).evaluate_constant(&[]).is_nan());
}

#[test]
fn shared_graphs_are_not_unfolded() {
    let grow = || (0..80).fold(u(), |e, _| Expr::call(Function::Sin, e.clone()) + Expr::call(Function::Cos, e));
    assert_eq!(grow(), grow());
    assert_eq!(grow().size(), u64::MAX);
    assert!(grow().total(Variable::Axis(0)).node_count() < 2000);
}
