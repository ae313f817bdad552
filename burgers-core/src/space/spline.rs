//! The B-splines of the three collocation schemes.

use crate::method::Space;

/// A bell on knots one cell apart, centred on a node.
#[derive(Clone, Copy, Debug)]
pub struct Basis {
    degree: usize,
    /// The cell's share of the domain, which is the unit of `sinh` in a hyperbolic spline.
    hyperbolic: Option<f64>,
}

/// The highest derivative that a basis is asked for.
const DERIVATIVES: usize = 4;
type Taylor = [f64; DERIVATIVES + 1];

impl Basis {
    pub fn of(space: Space, intervals: usize) -> Option<Self> {
        match space {
            Space::CubicSpline => Some(Self { degree: 3, hyperbolic: None }),
            Space::QuinticSpline => Some(Self { degree: 5, hyperbolic: None }),
            Space::HyperbolicDqm => Some(Self { degree: 4, hyperbolic: Some(1.0 / intervals as f64) }),
            _ => None,
        }
    }

    /// How many neighbours on each side a node sees.
    pub fn reach(self) -> usize {
        self.degree / 2
    }

    /// The highest derivative that collocation at the nodes approximates.
    pub fn highest_derivative(self) -> usize {
        2 * (self.reach())
    }

    /// A derivative of the bell at `offset` cells from its centre, by the recurrence of Cox and de Boor.
    pub fn value(self, offset: f64, derivative: usize) -> f64 {
        let z = offset + (self.degree + 1) as f64 / 2.0;
        let mut bells = [[0.0; DERIVATIVES + 1]; 6];
        for (j, bell) in bells.iter_mut().enumerate() {
            bell[0] = f64::from(z.floor() == j as f64);
        }
        for degree in 1..=self.degree {
            let divisor = self.ramp(degree as f64, 1.0)[0];
            for j in 0..=self.degree - degree {
                let rising = product(self.ramp(z - j as f64, 1.0), bells[j]);
                let falling = product(self.ramp((j + degree + 1) as f64 - z, -1.0), bells[j + 1]);
                bells[j] = std::array::from_fn(|k| (rising[k] + falling[k]) / divisor);
            }
        }
        bells[0][derivative] * (1..=derivative).product::<usize>() as f64
    }

    /// The Taylor coefficients of `s(z + direction * dz)`.
    fn ramp(self, z: f64, direction: f64) -> Taylor {
        let Some(unit) = self.hyperbolic else { return [z, direction, 0.0, 0.0, 0.0] };
        let mut factor = 1.0;
        std::array::from_fn(|k| {
            let term = factor * if k % 2 == 0 { (unit * z).sinh() } else { (unit * z).cosh() };
            factor *= direction * unit / (k + 1) as f64;
            term
        })
    }
}

fn product(a: Taylor, b: Taylor) -> Taylor {
    std::array::from_fn(|k| (0..=k).map(|j| a[j] * b[k - j]).sum())
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn bells_have_the_tabulated_values_at_the_nodes() {
        let quintic = Basis::of(Space::QuinticSpline, 10).unwrap();
        for (derivative, row) in [[66.0, 26.0, 1.0], [0.0, -50.0, -5.0], [-120.0, 40.0, 20.0]].iter().enumerate() {
            for (offset, &wanted) in row.iter().enumerate() {
                assert_abs_diff_eq!(120.0 * quintic.value(offset as f64, derivative), wanted, epsilon = 1e-12);
            }
        }
        let hyperbolic = Basis::of(Space::HyperbolicDqm, 10).unwrap();
        assert_abs_diff_eq!(hyperbolic.value(0.0, 0), 0.580_805_045_6, epsilon = 1e-10);
        assert_abs_diff_eq!(hyperbolic.value(1.0, 1), -0.443_947_995_1, epsilon = 1e-10);
        assert_abs_diff_eq!(hyperbolic.value(2.0, 2), 0.119_423_084_7, epsilon = 1e-10);
    }
}
