//! How far rounding and thresholds can move a steady state, and whether it is isolated.

use super::{ROUGH_SOLVE, Steady};
use crate::breaks::switches::is_linear;
use crate::simd::vector::max_abs;

/// Equations are singular if rounding their terms can change a response by this share of itself.
const SINGULAR: f64 = 0.02;
/// As a share of the fields.
const SMALL_STEP: f64 = 1e-4;

/// What the linearized equations make of small errors in them.
#[derive(Clone)]
pub struct Conditioning {
    /// The size of the response to one smooth source. Grids agree on it, unless the solution is not isolated.
    pub response: f64,
    /// By field, the error that no comparison of grids shows: of rounding, and of terms that switch between nodes.
    pub hidden: Vec<f64>,
}

impl Steady<'_> {
    /// A positive function with no symmetry, in the rows that have a weight.
    fn smooth_source(&self, weights: &[f64]) -> Vec<f64> {
        let (grid, points) = (&self.equations.grid, self.equations.points);
        let at = |(row, weight): (usize, &f64)| {
            let shares =
                grid.iter().zip(grid.position_of(row % points)).map(|(nodes, x)| (x - nodes.x[0]) / nodes.length());
            weight
                * shares
                    .enumerate()
                    .map(|(axis, share)| (share * (0.7 + 0.2 * (axis + row / points) as f64)).exp())
                    .product::<f64>()
                / 2.0
        };
        weights.iter().enumerate().map(at).collect()
    }

    pub fn conditioning(&mut self) -> Conditioning {
        let (sizes, mut terms) = (self.equations.sizes(&[&self.u]), self.equations.term_sizes(self.t, &self.u));
        if self.equations.has_rounded_matrix {
            self.equations.add_stencil_sizes(&self.u, &mut terms);
        }
        let (uniform, rounded) = (self.response_to(&self.equations.by_row(|_| 1.0, 0.0)), self.response_to(&terms));
        let terms_of_response = self.equations.tangent_sizes(&uniform);
        let [response, rounding_of_response] = [&uniform, &self.response_to(&terms_of_response)]
            .map(|own| max_abs(&own[..sizes.len() * self.equations.points]));
        let is_singular = f64::EPSILON * rounding_of_response > SINGULAR * response
            || !self.returns_from(&uniform)
            || self.is_tied_down(&sizes);
        let switched =
            self.equations.switching_defects(self.instance, self.t, &self.u).map(|own| self.response_to(&own));
        let of_field = |(field, size): (usize, &f64)| {
            let largest = |response: &Vec<f64>| max_abs(&response[self.equations.span(field)]);
            2.0 * self.noise * size + 4.0 * f64::EPSILON * largest(&rounded) + switched.as_ref().map_or(0.0, largest)
        };
        let hidden = sizes.iter().enumerate().map(of_field).collect();
        Conditioning { response: if is_singular { f64::INFINITY } else { response }, hidden }
    }

    /// Whether the rounding of the matrix holds a field in place. Its corrections are then tiny however wrong it is, and a
    /// solve does not give back a constant.
    fn is_tied_down(&mut self, sizes: &[f64]) -> bool {
        if !self.equations.has_rounded_matrix {
            return false;
        }
        let (mut constant, mut left) = (vec![0.0; self.u.len()], vec![0.0; self.u.len()]);
        sizes.iter().enumerate().for_each(|(field, size)| constant[self.equations.span(field)].fill(*size));
        self.equations.tangent(&constant, &mut left);
        let solved = self.newton.correct(&mut self.equations, &mut left, sizes, ROUGH_SOLVE.powi(2));
        left.iter_mut().zip(constant).for_each(|(left, constant)| *left += constant);
        solved.is_err() || self.equations.share(&left, sizes) > 0.5
    }

    /// Whether Newton's method comes back from a small step along `direction`. It does not along a family of states, of
    /// which a run in time would reach only one. At such a state terms may vanish, so that their rounding shows nothing.
    fn returns_from(&mut self, direction: &[f64]) -> bool {
        let (description, sizes) = (&*self.instance.description, self.equations.sizes(&[&self.u]));
        let share = self.equations.share(direction, &sizes);
        if description.is_steady || is_linear(&description.pointwise) || !share.is_normal() {
            return true;
        }
        let mut u: Vec<f64> = self.u.iter().zip(direction).map(|(u, along)| u + SMALL_STEP / share * along).collect();
        let solved = self.newton.solve(&mut self.equations, self.t, &mut u, &|_| true);
        u.iter_mut().zip(&self.u).for_each(|(left, own)| *left -= own);
        solved.is_ok() && self.equations.share(&u, &sizes) < 0.5 * SMALL_STEP
    }

    fn response_to(&mut self, weights: &[f64]) -> Vec<f64> {
        let (mut source, none) = (self.smooth_source(weights), vec![0.0; self.is_held.len()]);
        if self.newton.correct(&mut self.equations, &mut source, &none, ROUGH_SOLVE).is_err() {
            source.fill(f64::INFINITY);
        }
        source
    }
}
