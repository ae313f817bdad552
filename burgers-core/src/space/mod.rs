//! Ways from values at the nodes to their derivatives.

pub mod batched_transform;
pub mod collocation;
pub mod elements;
pub mod faces;
pub mod frame;
pub mod interpolation;
pub mod line;
pub mod quadrature;
pub mod reconstruct;
pub mod ruler;
pub mod sampled;
pub mod samples;
pub mod scheme;
pub mod spline;
pub mod transform;

use self::line::Family;
use self::spline::Basis;
use crate::method::Space;

impl Space {
    /// The stencils of a scheme, and of whatever a limited scheme does not upwind. `fourier` has none; the widest
    /// differences stand in for it where only their order matters.
    pub(crate) fn family(self, intervals: usize, spline_closure: usize) -> Family {
        match Basis::of(self, intervals) {
            Some(basis) => Family::Spline { basis, closure: spline_closure },
            None if self.is_collocation() => Family::Collocation,
            None => Family::Differences { half: (self.order() / 2).min(5) },
        }
    }
}
