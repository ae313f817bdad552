//! Looks at the state now and then during a run, and says why a run failed.

use burgers_ir::{Domain, Guard};

use super::advice::{Steepest, or_upwind, region, takes_chain_rule};
use crate::analysis::frozen::Frozen;
use crate::analysis::roughness::{ROUGH, Roughness};
use crate::analysis::rows::beyond_rows;
use crate::analysis::walls::{field_names, wall_name};
use crate::analysis::{Analysis, ill_posed};
use crate::breaks::switches::is_linear;
use crate::eval::sweep::View;
use crate::grid::{Grid, Position};
use crate::message::{Cause, Failure, at_most, number, roughly};
use crate::method::{Method, Stepping};
use crate::run::limit::StabilityLimit;
use crate::simd::vector::max_abs;
use crate::space::sampled::SampledTape;
use crate::system::SolveError;
use crate::time::StepLimit;
use crate::time::march::{Halt, MAX_STEPS, March};

/// Checks that allocate are made at most this often in a run.
const DEEP_CHECKS: f64 = 64.0;
/// The squares of larger values are close to overflow.
const HUGE: f64 = 1e140;

pub struct Diagnostics<'a> {
    pub analysis: &'a Analysis<'a>,
    method: &'a Method,
    grid: &'a Grid,
    pub stability: StabilityLimit,
    /// The largest cell Péclet number before the solution began to diverge.
    pub peclet: f64,
    /// By field: the roughest state, with the widest range of any, and its time.
    roughest: Vec<(Roughness, f64)>,
    /// The stable step, and the largest magnitude, at the start.
    first_limit: f64,
    first_size: f64,
    /// The largest magnitude when the solution was last seen smooth.
    smooth_size: f64,
    next_deep_check: f64,
    /// When to look next for diffusion that vanishes, if that can mislead the scheme; and where and when it first did.
    next_degeneracy_check: f64,
    pub degenerated: Option<(Position, f64)>,
    dense: Vec<f64>,
}

impl<'a> Diagnostics<'a> {
    /// `stability` is frozen at the start.
    pub fn new(
        analysis: &'a Analysis<'a>,
        method: &'a Method,
        grid: &'a Grid,
        stability: StabilityLimit,
        size: f64,
    ) -> Self {
        let mut diagnostics = Self {
            analysis,
            method,
            grid,
            peclet: stability.frozen.largest_peclet(),
            roughest: vec![(Roughness::default(), 0.0); analysis.instance.own_fields()],
            first_limit: stability.stable_step(&region(method, stability.frozen.fields)),
            first_size: size,
            smooth_size: size,
            next_deep_check: analysis.domain.time[0],
            next_degeneracy_check: if takes_chain_rule(analysis, method) {
                analysis.domain.time[0]
            } else {
                f64::INFINITY
            },
            degenerated: None,
            dense: vec![0.0; grid.shape().points()],
            stability,
        };
        diagnostics.look_for_degeneracy(analysis.domain.time[0]);
        diagnostics
    }

    /// Only inner nodes count, since a boundary node follows its condition.
    fn look_for_degeneracy(&mut self, t: f64) {
        if self.degenerated.is_none() && t >= self.next_degeneracy_check {
            self.degenerated = self.stability.frozen.inner_degenerate_place(t).map(|place| (place, t));
            self.next_degeneracy_check = t + self.analysis.duration() / DEEP_CHECKS;
        }
    }

    /// The roughness of the roughest of the user's fields in a state, and their largest magnitude.
    fn measure(&mut self, march: &March) -> (f64, f64) {
        let (layout, mut worst, mut size) = (march.info().layout, 0.0_f64, 0.0_f64);
        for (field, (record, when)) in self.roughest.iter_mut().enumerate() {
            layout.gather(field, &march.state().y, &mut self.dense);
            let now = Roughness::of(&self.dense, layout.shape);
            let range = record.range.max(now.range);
            if now.fourth > record.fourth {
                (*record, *when) = (now, march.state().t);
            }
            record.range = range;
            (worst, size) = (worst.max(Roughness { range, ..now }.share()), size.max(max_abs(&self.dense)));
        }
        (worst, size)
    }

    pub fn steepest(&self) -> Steepest {
        let each = self.roughest.iter().enumerate();
        let each =
            each.map(|(field, &(record, t))| Steepest { roughness: record.share(), field, point: record.point, t });
        each.max_by(|a, b| a.roughness.total_cmp(&b.roughness)).unwrap_or_default()
    }

    /// Notes how steep the state is, and fails if the problem has stopped being well posed.
    pub fn look(&mut self, march: &March) -> Result<(), Failure> {
        self.check_rows(march)?;
        let (roughness, size) = self.measure(march);
        self.stability.frozen.update(march.state().t, View::new(&march.info().layout, &march.state().y));
        self.look_for_degeneracy(march.state().t);
        if roughness <= ROUGH {
            self.smooth_size = self.smooth_size.max(size);
        }
        if size <= 1.2 * self.smooth_size {
            self.peclet = self.peclet.max(self.stability.frozen.largest_peclet());
        }
        // The ripples of a rough state say nothing of the equation's coefficients, unless those ignore the state.
        let is_misleading = roughness > ROUGH && !self.method.space.is_limited() && !self.analysis.is_linear();
        if march.state().t < self.next_deep_check || is_misleading {
            return Ok(());
        }
        self.next_deep_check = march.state().t + self.analysis.duration() / DEEP_CHECKS;
        lost_posedness(self.analysis, &self.stability.frozen, march.state().t).map_or(Ok(()), Err)
    }

    fn check_rows(&self, march: &March) -> Result<(), Failure> {
        let (instance, Some(found)) = (self.analysis.instance, march.findings().beyond_rows) else { return Ok(()) };
        let guard = &instance.description.guards[found.guard];
        let Domain::Rows { rows, .. } = guard.needs else { return Ok(()) };
        let (fault, place) = (beyond_rows(guard, rows, found.argument), instance.at_place(found.place));
        let message = format!(
            "{fault},{place} when t = {}: add rows, or hold its argument with `min` and `max`",
            number(found.t)
        );
        Err(Failure { cause: Cause::Domain, message })
    }

    /// Whether ripples on too coarse a grid have driven the steps far below the stable step.
    pub fn steps_have_collapsed(&mut self, march: &March) -> bool {
        let is_slow = march.counts().rejected > 1000 && march.state().last_step < 0.01 * self.first_limit;
        is_slow && self.peclet > 2.0 && !self.method.space.is_limited() && self.measure(march).0 > ROUGH
    }

    /// The longest stable step at the march's state.
    pub fn stable_step_now(&mut self, march: &March) -> f64 {
        self.stability.update(march.state().t, &march.info().layout, &march.state().y);
        self.stability.stable_step(&region(self.method, 1))
    }

    /// Whether a state of huge size is the solution's own growth: smooth, and reached by stable steps.
    pub fn is_physical_growth(&mut self, march: &March) -> bool {
        let stable_step = self.stable_step_now(march);
        let is_stable = march.is_adaptive() || march.state().last_step <= stable_step;
        march.state().size < HUGE && is_stable && self.measure(march).0 <= ROUGH
    }

    /// When and why a run stopped, and what to try. `Halt::Pause` stands for a state of huge size.
    pub fn diagnose(&mut self, march: &March, halt: Halt) -> Failure {
        let (method, instance, when) = (self.method, self.analysis.instance, number(march.state().t));
        let fail = |cause, message| Failure { cause, message };
        if halt == Halt::TooManySteps {
            let message = format!(
                "the run stopped at t = {when}, after the limit of {MAX_STEPS} steps; if it is stiff, use rosenbrock"
            );
            return fail(Cause::Exhausted, message);
        }
        let (roughness, size) = self.measure(march);
        // Completing zero data can leave rounding at a wall, which is no scale to measure growth against.
        let starts_at_zero = self.analysis.magnitudes.iter().all(|&size| size == 0.0);
        let has_grown = size > 1e3 * self.first_size.max(f64::from(starts_at_zero)) || halt == Halt::Pause;
        if let Stepping::Fixed(dt) = method.stepping
            && dt > self.first_limit
        {
            let cure = if method.time.properties().lags_coupling { "crank-nicolson" } else { "rosenbrock" };
            return fail(
                Cause::Unstable,
                format!(
                    "the run diverged at t = {when}: the step {} is unstable for {} on this grid; use a step of {} or less, or {cure}",
                    number(dt),
                    method.time,
                    at_most(self.first_limit)
                ),
            );
        }
        if let Some(message) = instance
            .description
            .guards
            .iter()
            .filter(|guard| !has_grown || !guard.argument.dependence().jet)
            .find_map(|guard| self.left_domain(guard, march))
        {
            return fail(Cause::Domain, message);
        }
        self.stability.update(march.state().t, &march.info().layout, &march.state().y);
        if let Some(failure) = lost_posedness(self.analysis, &self.stability.frozen, march.state().t)
            .filter(|_| !has_grown || self.analysis.is_linear())
        {
            return failure;
        }
        let (field, point) = self.largest(march);
        let (name, place) = (&instance.description.fields[field].name, instance.at_place(self.grid.position_of(point)));
        // Growth such as that of `exp(u)` ends in a rate beyond all bounds while the values are still modest.
        let explodes = self.stability.rates().iter().any(|rate| rate.re * self.analysis.duration() > 1e8);
        let has_grown = has_grown || explodes;
        let are_walls_linear = self.analysis.plan.imposed.iter().all(|imposed| is_linear(&imposed.condition.residual));
        let is_linear = self.analysis.is_linear() && are_walls_linear && !explodes;
        let blow_up = || {
            fail(
                Cause::BlowUp,
                format!(
                    "the solution blows up at t = {when}: {name} grows without bound{place}, and had reached {}",
                    roughly(size)
                ),
            )
        };
        match (halt, method.stepping) {
            (Halt::Failed(SolveError::Walls) | Halt::Underflow(Some(SolveError::Walls)), _) if !has_grown => fail(
                Cause::Stalled,
                format!(
                    "the run stopped at t = {when}: the boundary conditions have no solution near the values at the wall"
                ),
            ),
            (Halt::Failed(SolveError::Newton | SolveError::Linear), _) if !has_grown => fail(
                Cause::Stalled,
                format!(
                    "the run stopped at t = {when}: the implicit solve of {} did not converge; use a shorter step, or `--tol`",
                    method.time
                ),
            ),
            _ if has_grown && roughness > ROUGH && self.undershoots(march, size) => fail(
                Cause::Unstable,
                format!(
                    "the run diverged at t = {when}: the equations keep every field from turning negative, but {} undershoots at a front that \
                     the grid does not resolve, and that grew{place}; refine the grid, or {}",
                    method.space,
                    match self.peclet > 0.0 {
                        _ if method.space.is_limited() => "lower `--tol`",
                        true => "use upwind",
                        false => "use fd2",
                    }
                ),
            ),
            _ if is_linear && size >= HUGE && roughness <= ROUGH => fail(
                Cause::BlowUp,
                format!(
                    "the solution grows beyond what can be computed by t = {when}: {name} had reached {}{place}",
                    roughly(size)
                ),
            ),
            _ if has_grown && !is_linear && self.stability.frozen.is_reaction_driven() => blow_up(),
            _ if self.peclet > 2.0 && roughness > ROUGH && !method.space.is_limited() => fail(
                Cause::Unstable,
                format!(
                    "the run diverged at t = {when}: {name} is too steep for the grid (the cell Péclet number is {}), so {} \
                 oscillates and becomes unstable; refine the grid{}",
                    roughly(self.peclet),
                    method.space,
                    or_upwind(self.analysis, self.analysis.may_break_by(march.state().t), self.peclet)
                ),
            ),
            (_, Stepping::Fixed(dt)) => fail(
                Cause::Unstable,
                format!(
                    "the run diverged at t = {when}: {name} became unstable{place}; try a step of {} or less, or `--tol` to let it adapt",
                    at_most(0.5 * dt.min(self.first_limit))
                ),
            ),
            // A linear equation cannot blow up, so growth on the scale of the cells is the scheme's own.
            _ if has_grown && roughness > ROUGH && is_linear => fail(
                Cause::Unstable,
                format!(
                    "the run diverged at t = {when}: {} is unstable{place}, where the grid does not resolve the coefficients; refine it, or use upwind",
                    method.space
                ),
            ),
            _ if has_grown => blow_up(),
            _ => fail(
                Cause::Stalled,
                format!(
                    "the steps shrank to nothing at t = {when}: the solution or its data are singular there, or the tolerance is \
                 below rounding"
                ),
            ),
        }
    }

    /// Whether a state of this `size` is far below zero where the solution cannot be.
    fn undershoots(&self, march: &March, size: f64) -> bool {
        let mut values = march.info().layout.all_spans().flat_map(|span| &march.state().y[span]);
        values.any(|&value| value < -1e-3 * size) && self.analysis.stays_nonnegative()
    }

    /// The field and the point of the largest magnitude.
    fn largest(&mut self, march: &March) -> (usize, usize) {
        let mut best = (0.0, 0, 0);
        for field in 0..self.analysis.instance.own_fields() {
            march.info().layout.gather(field, &march.state().y, &mut self.dense);
            self.dense
                .iter()
                .enumerate()
                .for_each(|(point, u)| best = if u.abs() > best.0 { (u.abs(), field, point) } else { best });
        }
        (best.1, best.2)
    }

    /// Names a term whose argument has left its range in the last good state, or is about to.
    fn left_domain(&self, guard: &Guard, march: &March) -> Option<String> {
        let (instance, on) = (self.analysis.instance, guard.argument.dependence());
        let mut now = SampledTape::new(&guard.argument, instance.binding(), self.grid, usize::MAX);
        let fields = View::new(&march.info().layout, &march.state().y);
        // A fixed step fails up to a step before the argument gets there, so it need only be close.
        let (ahead, closeness) = match self.method.stepping {
            Stepping::Fixed(dt) => (if on.jet { 0.0 } else { dt }, 0.05),
            Stepping::Adaptive { .. } => (0.0, 1e-4),
        };
        now.update(march.state().t + ahead, fields);
        let room = |sample| {
            if guard.needs == Domain::NonZero { now.value(0, sample).abs() } else { now.value(0, sample) }
        };
        let sample = now
            .shape()
            .nodes()
            .filter(|&sample| !now.shape().is_on_boundary(sample))
            .min_by(|&a, &b| room(a).total_cmp(&room(b)))?;
        let margin = if on.jet || on.time {
            closeness * self.analysis.initial_peak(&guard.argument).max(now.peak(0))
        } else {
            0.0
        };
        let fault = match guard.needs {
            Domain::NonNegative => {
                "its argument turns negative; if that should only touch zero, wrap it in max(..., 0)"
            }
            Domain::Positive => "its argument falls to zero or below",
            Domain::NonZero => "it divides by zero",
            Domain::Inverse => "its argument must stay within [-1, 1], or for acosh at 1 or above",
            Domain::Rows { .. } => return None,
        };
        (room(sample) <= margin).then(|| {
            let place = instance.at_place(now.position(sample));
            format!("the term {} leaves its domain{place} when t = {}: {fault}", guard.term, number(march.state().t))
        })
    }
}

/// The failure of a problem that is no longer well posed with its coefficients `frozen` at `t`.
pub fn lost_posedness(analysis: &Analysis<'_>, frozen: &Frozen, t: f64) -> Option<Failure> {
    let instance = analysis.instance;
    let fail = |message| Some(Failure { cause: Cause::IllPosed, message });
    // A scheme's own ripples cross zero beside a state at rest, so small coefficients do not count.
    if let Some(open) =
        analysis.plan.openings.iter().find(|open| open.block.required(frozen, open.side, 0.02) > open.given)
    {
        let (wall, names) =
            (wall_name(&instance.description, open.axis, open.side), field_names(&instance.description, &open.block));
        let change = if open.block.is_first_order() { "has turned to inflow" } else { "has been reached by diffusion" };
        return fail(format!(
            "by t = {} the open wall {wall} {change}, so the solution is no longer determined: add a boundary \
                 condition for {names} there",
            number(t)
        ));
    }
    let sample = frozen.can_lose_posedness().then(|| frozen.unbounded_growth(&analysis.domain, 0.05))??;
    fail(format!("by t = {} {}", number(t), ill_posed(instance, frozen, sample).message))
}
