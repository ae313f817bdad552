//! A preconditioner for collocation on more than one axis, and for any scheme in a box.
//!
//! A product of line solves misses the waves that are stiff along several axes at once, and at the corners of a
//! clustered grid most are. A product of three misses them by far more than one of two.
//! Diffusion with the mean coefficients takes those, in its own modes.

use std::collections::BTreeMap;
use std::mem::take;

use burgers_ir::{Entry, Source};

use super::Solver;
use crate::grid::{Nodes, order};
use crate::problem::diffusion::Diffusion;
use crate::simd::vector::{Sum, scale};
use crate::space::collocation::MOST_DIAGONALIZED;
use crate::space::collocation::product::LANES;
use crate::system::operator::Terms;
use crate::system::{Solve, SolveError, StencilSystem};

/// The modes are found again once a mean coefficient has changed by this factor.
const DRIFT: f64 = 1.5;

/// By field, axis and derivative.
type Means = BTreeMap<(usize, (usize, usize)), f64>;

impl StencilSystem {
    pub(super) fn suits_mean_modes(&self, solve: Solve) -> bool {
        let (scheme, has_mass) = (&self.setting.scheme, self.setting.mass.is_some());
        let iterates = matches!(solve, Solve::Exact { .. }) || (has_mass && solve == Solve::Factored);
        let fits = |nodes: &Nodes| (LANES..=MOST_DIAGONALIZED).contains(&nodes.x.len());
        iterates
            && match scheme.dimensions {
                0 | 1 => false,
                2 => scheme.is_collocation() && !has_mass,
                _ => self.setting.grid.iter().all(fits),
            }
    }

    /// Adds `weight` times the mean coefficient of each field's own even derivatives, and of the field itself.
    fn add_means(&self, terms: &Terms, weight: f64, means: &mut Means) {
        for (plane, &Entry { output, jet }) in terms.entries.iter().enumerate() {
            let (derivative, layout) = (order::total(jet.order), terms.coefficients.layout);
            let (term, factor) = match jet.source {
                Source::Field(field) if field == output && derivative % 2 == 0 && !order::is_mixed(jet.order) => {
                    ((order::axes(jet.order).next().unwrap_or(0), derivative), 1.0)
                }
                Source::Face(face) => {
                    let face = &self.operator.faces[face];
                    ((face.axis, 2), face.mean_diffusivity(output))
                }
                _ => continue,
            };
            let sum: f64 = layout.spans(plane).flat_map(|span| &terms.coefficients[span]).sum();
            *means.entry((output, term)).or_default() += weight * factor * sum / layout.points() as f64;
        }
    }

    /// Each field's own highest derivative along each axis, where that dissipates, as last linearized. With a mass
    /// matrix it is the `L` of `M - γJ = m (1 - L)`, and comes with the `m` of each field.
    fn mean_diffusion(&self, gamma: f64) -> (Vec<Diffusion>, Vec<f64>) {
        let (mut of_mass, mut means, count) = (Means::new(), Means::new(), self.info.layout.planes);
        if let Some(mass) = &self.setting.mass {
            self.add_means(mass, -1.0, &mut of_mass);
            means.clone_from(&of_mass);
        }
        if gamma != 0.0 {
            self.add_means(self.operator.terms()[0], if self.setting.mass.is_some() { gamma } else { 1.0 }, &mut means);
        }
        let mass_of = |field| of_mass.get(&(field, (0, 0))).filter(|mean| mean.is_normal()).map_or(1.0, |mean| -mean);
        let mut fields = vec![Diffusion::default(); count];
        for ((field, (axis, derivative)), mean) in means {
            let mean = mean / mass_of(field);
            if derivative > 0 && if derivative % 4 == 2 { mean > 0.0 } else { mean < 0.0 } {
                fields[field].terms[axis] = vec![(derivative, mean)];
            }
        }
        (fields, (0..count).map(mass_of).collect())
    }

    pub(super) fn update_mean_modes(&mut self, solver: &mut Solver) {
        let diffusion;
        (diffusion, solver.mean_masses) = self.mean_diffusion(solver.gamma);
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
        modes.solve(if self.setting.mass.is_some() { 1.0 } else { solver.gamma }, &self.info.layout, x);
        for (field, mass) in solver.mean_masses.iter().enumerate().filter(|(_, mass)| **mass != 1.0) {
            self.info.layout.spans(field).for_each(|span| scale(&mut x[span], mass.recip()));
        }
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
