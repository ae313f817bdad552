//! How a maximum or a minimum changes when its body does.

use super::nonlocal::{Nonlocal, Nonlocals, Operation};
use crate::expr::{Expr, Function, Kind};

/// The two sides of a peak are read this share of the range away from it. That is beyond the error of its place, and
/// within the slack that a place has at a wall.
const SIDE_STEP: &str = "5e-10";

/// Rounding may set the values on the two sides apart by this share of their size.
const ROUNDING: &str = "1e-12";

impl Nonlocals {
    /// The rate of an extremum between fixed ends, whose body `f` changes at the rate `g`. `None` if it needs a slope
    /// that has no formula.
    ///
    /// At a smooth peak, an end or a jump, it is `g` at that place. A kink moves so that its two sides stay level, which
    /// gives `(f'₋ g₊ - f'₊ g₋)/(f'₋ - f'₊)`. That tends to `g` at a smooth peak, so the two need not be told apart.
    pub fn rate_of_extremum(&mut self, term: &Nonlocal, g: &Expr) -> Option<Expr> {
        let Nonlocal { operation, variable, body, limits, span, .. } = term;
        let height = if *operation == Operation::Maximum { body.clone() } else { -body };
        let place = self.add(Operation::ArgMax, *variable, height, limits.clone(), span);
        let at_place = self.at(g, *variable, &place, span);
        if g.is_zero() || !self.may_peak_at_kink(term) {
            return Some(at_place);
        }
        let slope = self.total(body, *variable)?;
        let step = Expr::decimal(SIDE_STEP)? * self.add(Operation::Integral, *variable, Expr::one(), Vec::new(), span);
        let sides = [&place - &step, &place + &step].map(|side| match &limits[..] {
            [a, b] => {
                let [low, high] = [Expr::minimum, Expr::maximum].map(|pick| pick(a.clone(), b.clone()));
                Expr::minimum(Expr::maximum(side, low), high)
            }
            // The coordinate at a place just beyond a wall is that of the wall.
            _ => self.add(Operation::At, *variable, Expr::symbol((*variable).into()), vec![side], span),
        });
        let [[f_left, f_right], [slope_left, slope_right], [g_left, g_right]] =
            [body, &slope, g].map(|part| sides.each_ref().map(|side| self.at(part, *variable, side, span)));

        let abs = |value: &Expr| Expr::call(Function::Abs, value.clone());
        let balanced = (&slope_left * &g_right - &slope_right * &g_left) / (&slope_left - &slope_right);
        let flatter = Expr::select(abs(&slope_left), true, abs(&slope_right), g_left, g_right);
        let continuous = Expr::select(&slope_left * &slope_right, true, Expr::zero(), balanced, flatter);
        let allowed_gap = Expr::integer(4) * step * (abs(&slope_left) + abs(&slope_right))
            + Expr::decimal(ROUNDING)? * (abs(&f_left) + abs(&f_right));
        Some(Expr::select(abs(&(f_left - f_right)), false, allowed_gap, continuous, at_place))
    }

    /// The kinks of a magnitude, and of a maximum, of smooth functions point down, so their maximum is at none of them.
    fn may_peak_at_kink(&self, term: &Nonlocal) -> bool {
        let is_alike =
            |inner: &&Nonlocal| inner.operation == term.operation && inner.limits.iter().all(Expr::is_constant);
        if let Some(inner) = term.body.as_symbol().and_then(|symbol| self.get(symbol)).filter(is_alike) {
            return self.may_peak_at_kink(inner);
        }
        let body = match (term.operation, term.body.kind()) {
            (Operation::Maximum, Kind::Call(Function::Abs, inner)) => inner,
            (Operation::Maximum, Kind::Power(base, exponent)) if *exponent == Expr::ratio(1, 2) => base,
            _ => &term.body,
        };
        may_have_kink(body)
            || self.used_by([body]).into_iter().map(|index| &self[index]).any(|inner| {
                matches!(inner.operation, Operation::Maximum | Operation::Minimum)
                    || inner.limits.iter().chain([&inner.body]).any(may_have_kink)
            })
    }
}

fn may_have_kink(expr: &Expr) -> bool {
    expr.any(|node| match node.kind() {
        _ if node.is_constant() => false,
        Kind::If { .. } | Kind::Min(..) | Kind::Max(..) | Kind::Lookup { .. } => true,
        Kind::Call(function, _) => {
            function.is_step() || matches!(function, Function::Abs | Function::Asin | Function::Acos | Function::Acosh)
        }
        Kind::Power(base, exponent) => !base.is_constant() && exponent.as_integer().is_none(),
        _ => false,
    })
}
