//! Functions of several arguments that the algebra does not look into: `f(u, v)`, and the Mittag-Leffler function.

use super::{Expr, Function, Kind};

/// What [`Kind::Applied`] applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Callee {
    /// An index into [`Names::functions`](super::Names::functions).
    Unspecified(usize),
    /// `E_(α, β)(z) = Σ z^k/Γ(α k + β)`, with the arguments α, β and z.
    MittagLeffler,
}

impl Expr {
    /// `callee`, differentiated `orders[k]` times by its argument number `k`.
    pub fn applied(callee: Callee, orders: Vec<usize>, arguments: Vec<Expr>) -> Self {
        match (callee, &orders[..], &arguments[..]) {
            (Callee::MittagLeffler, [0, 0, 0], [_, beta, z]) if z.is_zero() => {
                Self::call(Function::Gamma, beta.clone()).recip()
            }
            _ => Self::new(Kind::Applied { callee, orders, arguments }),
        }
    }

    pub fn mittag_leffler(alpha: Expr, beta: Expr, z: Expr) -> Self {
        Self::applied(Callee::MittagLeffler, vec![0; 3], vec![alpha, beta, z])
    }

    /// α, β and z.
    pub fn as_mittag_leffler(&self) -> Option<&[Expr; 3]> {
        match self.kind() {
            Kind::Applied { callee: Callee::MittagLeffler, orders, arguments } if orders[..] == [0; 3] => {
                arguments[..].try_into().ok()
            }
            _ => None,
        }
    }

    /// For a [`Kind::Applied`], each argument with the derivative by it.
    pub(crate) fn slopes_by_argument(&self) -> Vec<(&Expr, Expr)> {
        let Kind::Applied { callee, orders, arguments } = self.kind() else { return Vec::new() };
        let slope = |index: usize| {
            let mut orders = orders.clone();
            orders[index] += 1;
            Self::applied(*callee, orders, arguments.clone())
        };
        arguments.iter().zip((0..arguments.len()).map(slope)).collect()
    }
}

/// The value and the size of the terms that cancel in it. It is NaN unless it is known to some eight digits, which for
/// the Mittag-Leffler function holds while `|z|^(1/α)` is below about 15.
pub(crate) fn applied_value(callee: Callee, orders: &[usize], arguments: &[f64]) -> [f64; 2] {
    /// `Gamma` overflows beyond this.
    const LARGEST_ARGUMENT: f64 = 170.0;
    let (Callee::MittagLeffler, &[0, 0, derivatives], &[alpha, beta, z]) = (callee, orders, arguments) else {
        return [f64::NAN; 2];
    };
    let (mut sum, mut scale) = (0.0, 0.0);
    for k in (derivatives..10_000).take_while(|&k| alpha * k as f64 + beta < LARGEST_ARGUMENT) {
        let falling: f64 = (k + 1 - derivatives..=k).map(|factor| factor as f64).product();
        let term = falling * z.powi((k - derivatives) as i32) / Function::Gamma.apply(alpha * k as f64 + beta);
        (sum, scale) = (sum + term, scale + term.abs());
        if k > derivatives + 2 && term.abs() <= 0.01 * f64::EPSILON * scale {
            return if scale <= 1e8 * sum.abs().max(0.01) { [sum, scale] } else { [f64::NAN; 2] };
        }
    }
    [f64::NAN; 2]
}
