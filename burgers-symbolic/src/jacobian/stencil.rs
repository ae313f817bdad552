//! Central differences with exact weights.

use num_traits::Zero;

use crate::expr::{Rational, number};

/// The offsets and weights, for a spacing of 1, of a derivative with an even order of `accuracy`.
pub(super) fn central(derivative: usize, accuracy: usize) -> Vec<(i64, Rational)> {
    let reach = if derivative == 0 { 0 } else { ((derivative - 1) / 2 + accuracy / 2) as i64 };
    let weight = |node: i64| {
        // The coefficients of the Lagrange polynomial of `node`, up to the one that is wanted.
        let mut basis = vec![Rational::zero(); derivative + 1];
        basis[0] = number::factorial(derivative).into();
        for other in (-reach..=reach).filter(|&other| other != node) {
            for power in (0..=derivative).rev() {
                let raised = if power == 0 { Rational::zero() } else { basis[power - 1].clone() };
                basis[power] = (raised - &basis[power] * number::integer(other)) / number::integer(node - other);
            }
        }
        basis.swap_remove(derivative)
    };
    (-reach..=reach).map(|node| (node, weight(node))).filter(|(_, weight)| !weight.is_zero()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stencils_are_exact_on_polynomials() {
        for (derivative, accuracy) in [(1, 2), (2, 2), (2, 4), (3, 2), (4, 6), (1, 10)] {
            for degree in 0..derivative + accuracy {
                let terms =
                    central(derivative, accuracy).into_iter().map(|(x, w)| w * number::integer(x.pow(degree as u32)));
                let expected =
                    if degree == derivative { number::factorial(derivative).into() } else { Rational::zero() };
                assert_eq!(terms.sum::<Rational>(), expected, "derivative {derivative} of x^{degree}");
            }
        }
    }
}
