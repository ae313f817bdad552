//! A preconditioner for collocation on more than one axis, and for any scheme in a box.
//!
//! A product of line solves misses the waves that are stiff along several axes at once, and at the corners of a
//! clustered grid most are. A product of three misses them by far more than one of two.
//! Diffusion with the mean coefficients takes those, in its own modes.

use std::mem::take;

use super::Solver;
use crate::grid::{Nodes, order};
use crate::problem::diffusion::Diffusion;
use crate::simd::vector::Sum;
use crate::space::collocation::MOST_DIAGONALIZED;
use crate::space::collocation::product::LANES;
use crate::system::{SolveError, StencilSystem};

/// The modes are found again once a mean coefficient has changed by this factor.
const DRIFT: f64 = 1.5;

impl StencilSystem {
    pub(super) fn suits_mean_modes(&self) -> bool {
        let (scheme, grid) = (&self.setting.scheme, &self.setting.grid);
        let fits = |nodes: &Nodes| (LANES..=MOST_DIAGONALIZED).contains(&nodes.x.len());
        if scheme.is_collocation() { scheme.dimensions > 1 } else { scheme.dimensions > 2 && grid.iter().all(fits) }
    }

    /// Each field's own highest derivative along each axis, where that dissipates, as last linearized.
    fn mean_diffusion(&self) -> Vec<Diffusion> {
        let (terms, layout) = (self.operator.terms()[0], self.info.layout);
        let mut fields = vec![Diffusion::default(); layout.planes];
        for (plane, entry) in terms.entries.iter().enumerate() {
            let derivative = order::total(entry.jet.order);
            let is_own = entry.jet.as_field() == Some(entry.output) && derivative > 0 && derivative.is_multiple_of(2);
            let Some(axis) = entry.jet.order.iter().position(|&own| is_own && own == derivative) else { continue };
            let mean = terms.coefficients.dense(plane).iter().sum::<f64>() / layout.points() as f64;
            let dissipates = if derivative % 4 == 2 { mean > 0.0 } else { mean < 0.0 };
            if dissipates && derivative > fields[entry.output].highest(axis) {
                fields[entry.output].terms[axis] = vec![(derivative, mean)];
            }
        }
        fields
    }

    pub(super) fn update_mean_modes(&mut self, solver: &mut Solver) {
        let diffusion = self.mean_diffusion();
        let coefficients: Vec<f64> = diffusion.iter().flat_map(|own| own.terms.concat()).map(|term| term.1).collect();
        let is_close = |(now, then): (&f64, &f64)| (DRIFT.recip()..DRIFT).contains(&(now / then));
        let known = &solver.mean_coefficients;
        if coefficients.len() == known.len() && coefficients.iter().zip(known).all(is_close) {
            return;
        }
        let terms_of = |index: usize| {
            let wall = &self.walls.conditions[index];
            let own = wall.jets[..wall.partial_count].iter().enumerate();
            let partial = |entry: usize| solver.wall_jacobian.partial(index, wall.lines, entry, wall.lines / 2);
            let own = own.filter(|(_, jet)| jet.field == wall.field && jet.tangential == 0);
            own.map(|(entry, jet)| (jet.normal, partial(entry))).collect()
        };
        solver.modes = self.find_modes(&diffusion, &terms_of).map(Box::new);
        solver.mean_coefficients = coefficients;
    }

    /// Solves in the modes, and then along the lines for what is left.
    pub(super) fn precondition_by_modes(&mut self, solver: &mut Solver, x: &mut [f64]) -> Result<(), SolveError> {
        let Some(modes) = &mut solver.modes else { return self.sweep_all(solver, x) };
        let mut rest = take(&mut modes.scratch);
        rest.copy_from_slice(x);
        modes.solve(solver.gamma, &self.info.layout, x);
        self.count_transforms(2.0);
        let solved = self.walls.close(&self.setting.scheme, &solver.wall_jacobian, x).and_then(|()| {
            self.with_scratch(|system, product| {
                system.multiply_inner(1.0, solver.gamma, x, product);
                Sum::default().plus(-1.0, product).add_to(system.info.threads, &mut rest);
            });
            self.sweep_all(solver, &mut rest)
        });
        Sum::of(&rest).add_to(self.info.threads, x);
        solver.modes.as_mut().expect("they were there above").scratch = rest;
        solved
    }
}
