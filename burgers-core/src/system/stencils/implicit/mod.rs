//! Solves with `M` and with `M - γJ`: one band in one dimension, line solves and GMRES in more.

mod factored;
mod iterate;
mod modal;

use std::mem::take;

use burgers_ir::Entry;

use super::StencilSystem;
use super::modes::Modes;
use crate::eval::Pass;
use crate::eval::band_rows::CompiledBand;
use crate::linear::band::Band;
use crate::linear::gmres::Gmres;
use crate::problem::coupling::Coupling;
use crate::simd::Buffer;
use crate::simd::vector::{Sum, scale};
use crate::space::line::Line;
use crate::system::lines::{LineOrder, Matrix};
use crate::system::solver::LineFactors;
use crate::system::walls::WallJacobian;
use crate::system::{Implicit, Solve, SolveError, StageSystem, System};

/// One matrix `M - γJ`, ready to solve with.
pub struct Solver {
    pub wall_jacobian: WallJacobian,
    gamma: f64,
    solve: Solve,
    factors: LineFactors,
    gmres: Gmres,
    /// The right side of the wall rows, as given and as the sweeps see it.
    tails: [Vec<f64>; 2],
    vectors: [Buffer; 2],
    /// Set once iterating on the coupling between blocks of fields has proved dearer than one band for all.
    is_coupled_strongly: bool,
    /// For collocation, and in a box: the modes that precondition GMRES, and the coefficients that they were found for.
    modes: Option<Box<Modes>>,
    mean_coefficients: Vec<f64>,
    /// By field, the mean coefficient of its own time derivative.
    mean_masses: Vec<f64>,
}

impl Default for Solver {
    fn default() -> Self {
        Self {
            wall_jacobian: WallJacobian::default(),
            gamma: 0.0,
            solve: Solve::Exact { tolerance: 1e-13 },
            factors: LineFactors::default(),
            gmres: Gmres::default(),
            tails: Default::default(),
            vectors: Default::default(),
            is_coupled_strongly: false,
            modes: None,
            mean_coefficients: Vec::new(),
            mean_masses: Vec::new(),
        }
    }
}

impl Solver {
    pub fn is_factored(&self) -> bool {
        self.factors.is_factored()
    }
}

impl StencilSystem {
    fn matrix<'a>(
        &'a self,
        wall_jacobian: &'a WallJacobian,
        mass: f64,
        gamma: f64,
        field_by_field: bool,
    ) -> Matrix<'a> {
        let (scheme, mass_terms) = (&self.setting.scheme, self.setting.mass.as_ref());
        Matrix {
            scheme,
            walls: &self.walls,
            wall_jacobian,
            operator: &self.operator,
            mass_terms,
            mass,
            gamma,
            field_by_field,
            kernel: self.band_kernel(gamma, field_by_field),
        }
    }

    /// A kernel is found by the pattern that it writes, so it serves whatever has that pattern.
    fn band_kernel(&self, gamma: f64, field_by_field: bool) -> Option<&'static CompiledBand> {
        let (setting, fields) = (&self.setting, self.info.layout.planes);
        let is_plain = setting.scheme.dimensions == 1 && self.operator.is_local() && setting.mass.is_none();
        if !is_plain || gamma == 0.0 || (field_by_field && fields > 1) {
            return None;
        }
        let pattern = |entry: &Entry| Some([entry.output, entry.jet.as_field()?, entry.jet.order[0]]);
        let (entries, half) = (&self.operator.terms()[0].entries, setting.scheme.along(0).line.family.reach(1));
        setting.instance.kernels.iter().flat_map(|kernel| kernel.bands).find(|band| {
            (band.half, band.fields) == (half, fields)
                && band.partials.iter().copied().map(Some).eq(entries.iter().map(pattern))
        })
    }

    /// The nominal seconds of one solve along every line.
    fn sweep_cost(&self, solver: &Solver) -> f64 {
        let (scheme, fields) = (&self.setting.scheme, self.info.layout.planes);
        let reach = |line: &Line| match line.is_periodic() {
            _ if scheme.is_collocation() => line.len() / 2,
            true => 2 * line.ghosts(),
            false => line.ghosts(),
        };
        let widths = scheme.each_axis().map(|(_, own)| (reach(&own.line) + 1) * solver.factors.coupling.largest());
        // The regular rows of a narrow band between walls stay in registers.
        let is_narrow = scheme.dimensions == 1 && !(scheme.is_collocation() || scheme.along(0).line.is_periodic());
        let per_unknown = widths.map(|width| 6.0 + 1.8 * width as f64).sum::<f64>() * if is_narrow { 0.6 } else { 1.0 };
        1e-9 * (self.info.layout.points() * fields) as f64 * per_unknown
    }

    /// Runs `work` with one of the two solvers lent out.
    fn with_solver<R>(&mut self, of_mass: bool, work: impl FnOnce(&mut Self, &mut Solver) -> R) -> R {
        let mut solver = take(if of_mass { &mut self.mass_solver } else { &mut self.solver });
        let result = work(self, &mut solver);
        *(if of_mass { &mut self.mass_solver } else { &mut self.solver }) = solver;
        result
    }

    pub(super) fn factor_mass(&mut self) -> Result<(), SolveError> {
        self.with_solver(true, Self::factor_with)
    }

    fn factor_with(&mut self, solver: &mut Solver) -> Result<(), SolveError> {
        let dimensions = self.setting.scheme.dimensions;
        if !solver.is_factored() || (solver.is_coupled_strongly && solver.factors.coupling.is_loose) {
            // A factored step on several axes is not iterated, and an ODE's band is small.
            let iterates = dimensions == 1 || (dimensions > 1 && solver.solve != Solve::Factored);
            let (description, form) = (&self.setting.instance.description, self.setting.parts().form);
            solver.factors = LineFactors::new(Coupling::new(
                description,
                form,
                &self.imposed,
                iterates && !solver.is_coupled_strongly,
            ));
        }
        let (scheme, layout) = (&self.setting.scheme, self.info.layout);
        // A dense line takes longer to factor, for each of its unknowns, the more it has.
        let dense = if scheme.is_collocation() { solver.factors.coupling.largest() * layout.columns() } else { 0 };
        self.info.work.seconds += (6.0 + 0.07 * dense as f64) * self.sweep_cost(solver);
        let field_by_field = solver.solve == Solve::FieldByField;
        self.info.work.compiled_bands += u64::from(self.band_kernel(solver.gamma, field_by_field).is_some());
        solver.tails.iter_mut().for_each(|tail| tail.resize(self.walls.len - self.walls.tail, 0.0));
        if (dimensions > 1 || solver.factors.coupling.is_loose) && solver.vectors[0].is_empty() {
            solver.vectors = [0, 1].map(|_| Buffer::zeros(self.info.len));
            solver.gmres = Gmres::new(self.info.threads);
        }
        if self.suits_mean_modes(solver.solve) {
            self.update_mean_modes(solver);
        }
        solver.factors.factor(&self.matrix(&solver.wall_jacobian, 1.0, solver.gamma, field_by_field))
    }

    /// Solves for `r`, whose tail holds the right side of `B_c`.
    fn solve_with(&mut self, solver: &mut Solver, r: &mut [f64]) -> Result<(), SolveError> {
        let tail = self.walls.tail;
        solver.tails[0].copy_from_slice(&r[tail..]);
        let is_factored = self.setting.scheme.dimensions > 1;
        if !is_factored && (!solver.factors.coupling.is_loose || solver.solve == Solve::FieldByField) {
            self.sweep_line(solver, r);
        } else {
            let [mut right, mut work] = take(&mut solver.vectors);
            let solve = if is_factored { Self::solve_factored } else { Self::solve_loosely_coupled };
            let solved = solve(self, solver, r, &mut right, &mut work);
            solver.vectors = [right, work];
            solved?;
        }
        r[tail..].fill(0.0);
        Ok(())
    }

    fn sweep_line(&mut self, solver: &mut Solver, r: &mut [f64]) {
        self.info.work.seconds += self.sweep_cost(solver);
        solver.factors.sweep(0, &self.setting.scheme, &self.walls, &solver.tails[0], r);
    }

    /// Zeroes everything but the inner rows.
    fn keep_nodes(&self, values: &mut [f64]) {
        let layout = self.info.layout;
        let mut from = 0;
        for span in layout.all_spans() {
            values[from..span.start].fill(0.0);
            from = span.end;
        }
        values[from..].fill(0.0);
        self.walls.clear(values);
    }

    /// `(mass M - γJ) change` on the inner rows, and zero elsewhere.
    fn multiply_inner(&mut self, mass: f64, gamma: f64, change: &mut [f64], out: &mut [f64]) {
        self.info.work.seconds += 1.5 * self.info.cost;
        let setting = &self.setting;
        setting.fill_ghosts(change);
        Sum::default().plus(if setting.mass.is_some() { 0.0 } else { mass }, change).write_to(self.info.threads, out);
        if let Some(terms) = setting.mass.as_ref().filter(|_| mass != 0.0) {
            self.operator.add_terms(&setting.scheme, terms, mass, setting.view(change), setting.sink(out));
        }
        if gamma != 0.0 {
            self.operator.add_tangent(&setting.scheme, -gamma, &|_| true, setting.view(change), setting.sink(out));
        }
        self.keep_nodes(out);
    }

    /// Runs `work` with a scratch vector.
    fn with_scratch<R>(&mut self, work: impl FnOnce(&mut Self, &mut [f64]) -> R) -> R {
        let mut scratch = take(&mut self.scratch);
        if scratch.is_empty() {
            scratch = Buffer::zeros(self.info.len);
        }
        let result = work(self, &mut scratch);
        self.scratch = scratch;
        result
    }
}

impl StageSystem for StencilSystem {
    fn forcing(&mut self, t: f64, y: &mut [f64], out: &mut [f64]) {
        let pass = Pass::Value(self.info.time(t));
        self.info.count(1.0);
        self.setting.fill_ghosts(y);
        self.apply(pass, y, out);
        self.walls.negative_residual(pass, &self.setting.scheme, y, &mut out[self.walls.tail..]);
    }

    fn add_mass_times(&mut self, sum: Sum<'_>, out: &mut [f64]) {
        if self.setting.mass.is_none() {
            return sum.add_to(self.info.threads, out);
        }
        self.with_scratch(|system, change| {
            let setting = &system.setting;
            sum.write_to(system.info.threads, change);
            setting.fill_ghosts(change);
            let terms = setting.mass.as_ref().expect("checked above");
            system.operator.add_terms(&setting.scheme, terms, 1.0, setting.view(change), setting.sink(out));
        });
    }

    fn solve(&mut self, r: &mut [f64]) -> Result<(), SolveError> {
        scale(&mut r[self.walls.tail..], self.solver.gamma.recip());
        self.with_solver(false, |system, solver| system.solve_with(solver, r))
    }
}

impl Implicit for StencilSystem {
    fn time_partial(&mut self, t: f64, y: &[f64], out: &mut [f64]) {
        let t = self.info.time(t);
        out.fill(0.0);
        if self.has_timed_fluxes {
            // Time can switch a limiter, so a limited flux has no formula for this derivative.
            let step = 1e-6 * t.abs().max(1e-2 * self.solver.gamma.max(1e-3));
            let [before, after] = [t - step, t + step].map(|t| self.info.time(t));
            self.apply(Pass::Value(after), y, out);
            self.with_scratch(|system, earlier| {
                earlier.fill(0.0);
                system.apply(Pass::Value(before), y, earlier);
                Sum::default().plus(-1.0, earlier).add_to(system.info.threads, out);
            });
            scale(out, (after - before).recip());
        } else {
            self.operator.time_partial(&self.setting.scheme, t, self.setting.view(y), out);
            self.corrections.add_time_partial(t, out);
        }
        out.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
        self.walls.negative_time_partial(t, &self.setting.scheme, y, &mut out[self.walls.tail..]);
    }

    fn solve_mass(&mut self, r: &mut [f64]) -> Result<(), SolveError> {
        if self.setting.mass.is_some() {
            return self.with_solver(true, |system, solver| system.solve_with(solver, r));
        }
        self.walls.close(&self.setting.scheme, &self.mass_solver.wall_jacobian, r)?;
        r[self.walls.tail..].fill(0.0);
        Ok(())
    }

    fn settle(&mut self, t: f64, y: &mut [f64]) -> Result<(), SolveError> {
        if self.setting.mass.is_some() && self.walls.conditions.iter().any(|condition| !condition.is_linear) {
            self.with_scratch(|system, change| {
                let t = system.info.time(t);
                change.fill(0.0);
                system.follow_walls(t, y)?;
                system.walls.negative_residual(
                    Pass::Value(t),
                    &system.setting.scheme,
                    y,
                    &mut change[system.walls.tail..],
                );
                system.solve_mass(change).map(|()| Sum::of(change).add_to(system.info.threads, y))
            })?;
        }
        self.complete(t, y)
    }

    fn add_coupling(&mut self, weight: f64, change: &[f64], out: &mut [f64]) {
        let layout = self.info.layout;
        self.with_scratch(|system, alone| {
            for field in (0..layout.planes).filter(|_| layout.planes > 1) {
                alone.fill(0.0);
                layout.padded_spans(field).for_each(|span| alone[span.clone()].copy_from_slice(&change[span]));
                let setting = &system.setting;
                setting.fill_ghosts(alone);
                let other = |entry: &Entry| entry.output != field;
                system.operator.add_tangent(&setting.scheme, weight, &other, setting.view(alone), setting.sink(out));
            }
        });
    }

    fn scale_jacobian_rows(&mut self, field: usize, factor: f64) {
        let terms = self.operator.rate_terms_mut();
        for (plane, _) in terms.entries.iter().enumerate().filter(|(_, entry)| entry.output == field) {
            let layout = terms.coefficients.layout;
            layout.spans(plane).flatten().for_each(|node| terms.coefficients[node] *= factor);
        }
    }

    fn factor(&mut self, gamma: f64, solve: Solve) -> Result<(), SolveError> {
        (self.solver.gamma, self.solver.solve) = (gamma, solve);
        self.with_solver(false, Self::factor_with)
    }

    fn multiply(&mut self, mass: f64, gamma: f64, change: &mut [f64], out: &mut [f64]) {
        self.multiply_inner(mass, gamma, change, out);
        if mass != 0.0 {
            for (r, condition) in self.walls.conditions.iter().enumerate() {
                let row = |line| self.walls.tangent(r, &self.setting.scheme, self.wall_jacobian(), change, line);
                (0..condition.lines).for_each(|line| out[self.walls.tail + condition.first_row + line] = row(line));
            }
            self.fold_tail(mass, out);
        }
    }

    fn band(&mut self, mass: f64, gamma: f64) -> Option<(Band, Vec<usize>)> {
        let scheme = &self.setting.scheme;
        if scheme.dimensions > 1 || scheme.is_spline() {
            return None;
        }
        let whole = Coupling::whole(scheme.layout.planes);
        let order = LineOrder::new(scheme, 0, &whole, 0);
        let (mut band, mut slots) =
            (Band::new(order.size(), order.half_width(&self.operator)), vec![usize::MAX; order.size()]);
        self.matrix(self.wall_jacobian(), mass, gamma, false).assemble(order, 0, &mut band, 0, 0..order.size());
        for field in 0..scheme.layout.planes {
            order
                .unknowns(field)
                .for_each(|index| slots[order.place(field, index)] = scheme.layout.slot(field, 0, 0, index));
        }
        Some((band, slots))
    }

    /// Where two walls share a corner, a Dirichlet condition wins, as in completion.
    fn fold_tail(&self, weight: f64, values: &mut [f64]) {
        let conditions = || self.walls.conditions.iter();
        for condition in conditions()
            .rev()
            .filter(|condition| !condition.is_dirichlet)
            .chain(conditions().filter(|condition| condition.is_dirichlet))
        {
            (0..condition.lines).for_each(|line| {
                values[condition.slot(line)] = weight * values[self.walls.tail + condition.first_row + line]
            });
        }
    }
}
