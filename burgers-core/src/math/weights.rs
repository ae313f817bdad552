//! Weights of polynomial interpolation and differentiation on any nodes.

/// The most nodes that a stencil or an interpolant uses.
pub const MAX_POINTS: usize = 20;

/// Fills `weights` so that `Σ weights[j] f(node(j))` is the `derivative`-th derivative at `at` of the polynomial
/// through those nodes. On small whole numbers only the last division rounds, so callers measure in units of a cell.
pub fn polynomial_weights(node: impl Fn(usize) -> f64, at: f64, derivative: usize, weights: &mut [f64]) {
    let factorial: f64 = (1..=derivative).map(|k| k as f64).product();
    let mut nodes = [0.0; MAX_POINTS];
    let nodes = &mut nodes[..weights.len()];
    nodes.iter_mut().enumerate().for_each(|(j, x)| *x = node(j));
    if derivative == 0 {
        for (j, weight) in weights.iter_mut().enumerate() {
            let others = nodes[..j].iter().chain(&nodes[j + 1..]);
            let (above, below) =
                others.fold((1.0, 1.0), |(above, below), other| (above * (at - other), below * (nodes[j] - other)));
            *weight = above / below;
        }
        return;
    }
    for (j, weight) in weights.iter_mut().enumerate() {
        // The Taylor coefficients at `at` of Lagrange's j-th basis polynomial, one linear factor at a time.
        let mut taylor = [0.0; MAX_POINTS];
        taylor[0] = 1.0;
        let mut denominator = 1.0;
        for &other in nodes[..j].iter().chain(&nodes[j + 1..]) {
            for k in (1..=derivative).rev() {
                taylor[k] = taylor[k] * (at - other) + taylor[k - 1];
            }
            taylor[0] *= at - other;
            denominator *= nodes[j] - other;
        }
        *weight = factorial * taylor[derivative] / denominator;
    }
}

/// Rounds a derivative's weights so that they add up to exactly zero, with each but the `centre` counted `copies`
/// times. What rounding would leave of their sum acts as a reaction term of size `epsilon / h²`, which builds up in
/// time.
pub fn balance(weights: &mut [f64], centre: usize, copies: f64) {
    let size = copies * weights.iter().map(|weight| weight.abs()).sum::<f64>();
    weights[centre] = 0.0;
    weights.iter_mut().for_each(|weight| *weight = (*weight + 2.0 * size) - 2.0 * size);
    weights[centre] = -copies * weights.iter().sum::<f64>();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn five_points_give_the_published_fourth_order_rows() {
        let row = |at: f64, derivative| {
            let mut weights = [0.0; 5];
            polynomial_weights(|j| j as f64, at, derivative, &mut weights);
            weights.map(|weight| (12e9 * weight).round() / 1e9)
        };
        assert_eq!(row(0.0, 1), [-25.0, 48.0, -36.0, 16.0, -3.0]);
        assert_eq!(row(1.0, 2), [11.0, -20.0, 6.0, 4.0, -1.0]);
        assert_eq!(row(2.0, 2), [-1.0, 16.0, -30.0, 16.0, -1.0]);
    }

    #[test]
    fn weights_on_uneven_nodes_differentiate_polynomials_exactly() {
        let node = |j: usize| (j as f64).powf(1.3) - 4.0;
        for derivative in 0..5 {
            let mut weights = [0.0; 9];
            polynomial_weights(node, 0.0, derivative, &mut weights);
            for degree in 0..9 {
                let terms = weights.iter().enumerate().map(|(j, weight)| weight * node(j).powi(degree as i32));
                let wanted = if degree == derivative { (1..=degree).product::<usize>() as f64 } else { 0.0 };
                let (got, size) = terms.fold((0.0, 1.0), |(sum, size), term| (sum + term, size + term.abs()));
                assert!((got - wanted).abs() < 1e-12 * size, "derivative {derivative} of x^{degree}: {got}");
            }
        }
    }
}
