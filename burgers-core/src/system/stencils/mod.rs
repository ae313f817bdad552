//! The constrained system for every scheme that works along grid lines: finite differences, splines, the limited
//! schemes and collocation.

mod cost;
mod dense;
mod explicit;
mod implicit;
mod jump;
mod line;
mod modes;
mod sources;

use burgers_ir::{Description, Face, Form, Source};

use self::cost::cost_of;
use self::implicit::Solver;
use self::modes::Modes;
use self::sources::Corrections;
use super::open::OpenWalls;
use super::operator::{Operator, Parts, Terms};
use super::{Diagonalized, ExplicitStages, Implicit, LineSystem, SolveError, System, SystemInfo, Work, level_work};
use crate::problem::projection::SourceCorrection;

use crate::eval::Pass;
use crate::eval::sweep::{Sink, View};
use crate::grid::{Grid, Nodes};
use crate::method::{Mesh, Space};
use crate::problem::Instance;
use crate::problem::imposed::{Conditions, Imposed, OpenWall};
use crate::simd::Buffer;
use crate::simd::vector::{Threads, scale};
use crate::space::faces::FaceWalls;
use crate::space::line::{Family, Line};
use crate::space::scheme::{AxisScheme, Scheme};
use crate::system::walls::{WallJacobian, Walls};

/// How the equations are discretised in space.
#[derive(Clone, Debug)]
pub struct StencilOptions {
    pub space: Space,
    pub expand_fluxes: bool,
    pub mesh: Mesh,
    pub spline_closure: usize,
    pub ends: FaceWalls,
    /// Only upwind schemes take these.
    pub open: Vec<OpenWall>,
}

/// What does not change once the system is built.
struct Setting {
    instance: Instance,
    grid: Grid,
    scheme: Scheme,
    space: Space,
    expand_fluxes: bool,
    mass: Option<Terms>,
}

impl Setting {
    #[inline]
    fn parts(&self) -> Parts<'_> {
        let form = self.space.form(&self.instance.description, self.expand_fluxes);
        Parts { form, scheme: &self.scheme, grid: &self.grid, binding: self.instance.binding() }
    }

    #[inline]
    fn view<'a>(&self, values: &'a [f64]) -> View<'a> {
        View::new(&self.scheme.layout, values)
    }

    #[inline]
    fn sink<'a>(&self, values: &'a mut [f64]) -> Sink<'a> {
        Sink::new(&self.scheme.layout, values)
    }

    #[inline]
    fn fill_ghosts(&self, values: &mut [f64]) {
        self.scheme.fill_ghosts(&self.scheme.layout, values, Source::Field);
    }
}

pub struct StencilSystem {
    info: SystemInfo,
    setting: Setting,
    operator: Operator,
    imposed: Conditions,
    walls: Walls,
    open: OpenWalls,
    /// Whether the flux on a face, or one that a wall is given, reads the time.
    has_timed_fluxes: bool,
    /// `M`, with `B_c` at the latest state; completion shares that `B_c`.
    mass_solver: Solver,
    /// `M - γJ`, with `B_c` at the state last linearized.
    solver: Solver,
    scratch: Buffer,
    corrections: Corrections,
    modes: Option<Box<Modes>>,
}

/// The highest derivative along `axis` of each field, and last of the fluxes.
pub fn highest_derivatives(description: &Description, form: &Form, imposed: &[Imposed], axis: usize) -> Vec<usize> {
    let fields = description.fields.len();
    let mass = description.mass.iter().flat_map(|mass| &mass.entries).map(|entry| entry.jet);
    let walls = imposed.iter().flat_map(|imposed| imposed.condition.residual.values.jets());
    let mut highest = vec![0; fields + 1];
    for jet in form.rate.values.jets().chain(mass).chain(walls) {
        let slot = jet.as_field().unwrap_or(fields);
        highest[slot] = highest[slot].max(jet.order[axis]);
    }
    highest
}

impl StencilSystem {
    pub fn new(instance: &Instance, grid: &Grid, imposed: &Conditions, options: &StencilOptions) -> Self {
        let StencilOptions { space, expand_fluxes, mesh, spline_closure, ref ends, ref open } = *options;
        let description = &*instance.description;
        let (form, fields) = (space.form(description, expand_fluxes), description.fields.len());
        let open = if space.is_limited() { &open[..] } else { &[] };
        let imposed = &if space.is_limited() { imposed.without_weak().for_form(form) } else { imposed.for_form(form) };
        let is_timed = |face: &Face| matches!(face, Face::Diffusive { flux, .. } | Face::Convective { flux, .. } if flux.time_partials.is_some());
        let has_timed_fluxes =
            form.faces.iter().any(is_timed) || ends.fluxes.iter().any(|flux| flux.value.dependence().time);
        let along = |(axis, nodes): (usize, &Nodes)| {
            let mut highest = highest_derivatives(description, form, imposed, axis);
            let most = highest.iter().copied().max().unwrap_or(0);
            let mut extra: Vec<[usize; 2]> = (0..fields).map(|field| imposed.ghost_unknowns(axis, field)).collect();
            // Lines of ghost unknowns are closed as fluxes are.
            if grid.dimensions() > 1 && imposed.iter().any(|imposed| imposed.depth > 0) {
                highest[fields] = most;
            }
            extra.push([0, 0]);
            let line = match space.family(nodes.intervals(), spline_closure) {
                Family::Collocation => Line::collocated(nodes.clone(), most, grid.shape().is_along_rows(axis)),
                family => Line::new(nodes.clone(), family, most),
            };
            let line = if mesh == Mesh::Fitted { line.conserving() } else { line };
            AxisScheme::new(line, &extra.into_iter().zip(highest).collect::<Vec<_>>())
        };
        let lone_node = [Nodes { x: vec![0.0], period: Some(1.0) }];
        let lines = if grid.dimensions() == 0 { &lone_node[..] } else { &grid[..] };
        let setting = Setting {
            instance: instance.clone(),
            grid: grid.clone(),
            scheme: Scheme::new(grid, lines.iter().enumerate().map(along).collect(), fields),
            space,
            expand_fluxes,
            mass: description.mass.as_ref().map(|mass| Terms::of_mass(mass, &instance.parameters, grid)),
        };

        let walls = Walls::new(imposed, &setting.scheme, grid, instance.binding());
        let layout = setting.scheme.layout;
        let info = SystemInfo {
            layout,
            len: walls.len,
            is_autonomous: !description.pointwise.values.dependence().time
                && !has_timed_fluxes
                && !walls.conditions.iter().any(|condition| condition.changes_in_time()),
            window: [f64::NEG_INFINITY, f64::INFINITY],
            work: Work::default(),
            cost: cost_of(form, space, grid, fields, &walls) + OpenWalls::cost(open, grid) + walls.ring_cost(),
            threads: Threads::for_dimensions(grid.dimensions()),
        };
        let mut operator = Operator::new(&setting.parts(), space, ends, description.mass.as_ref());
        let open = OpenWalls::new(open, instance, grid, info.len);
        operator.spare_entries = open.shared_entries(&setting.parts());
        Self {
            info,
            setting,
            operator,
            imposed: imposed.clone(),
            walls,
            open,
            has_timed_fluxes,
            mass_solver: Solver::default(),
            solver: Solver::default(),
            scratch: Buffer::default(),
            corrections: Corrections::default(),
            modes: None,
        }
    }

    /// These have no series in time, so Adomian steps cannot take them.
    pub fn with_corrections(self, sources: &[SourceCorrection]) -> Self {
        Self { corrections: Corrections::new(sources, &self.setting.instance.parameters, &self.info.layout), ..self }
    }

    pub fn is_compiled(&self) -> bool {
        self.operator.is_compiled()
    }

    /// `F` on the inner rows, and zero where the walls set the unknown.
    #[inline]
    fn apply(&mut self, pass: Pass, y: &[f64], out: &mut [f64]) {
        self.sweep(pass, y, self.setting.sink(out));
        if let (false, Pass::Value(t)) = (self.open.is_empty(), pass) {
            self.open.remove_incoming(&mut self.operator, &self.setting.parts(), t, y, out);
        }
        if let (false, Pass::Value(t)) = (self.corrections.is_empty(), pass) {
            self.corrections.add(t, out);
        }
        self.walls.clear(out);
    }

    #[inline(always)]
    fn sweep(&mut self, pass: Pass, y: &[f64], sink: Sink<'_>) {
        match self.operator.is_local() {
            true => self.operator.apply_local(pass, self.setting.view(y), sink),
            false => self.operator.apply(&self.setting.parts(), pass, self.setting.view(y), sink),
        }
    }

    /// Brings `B_c`, and the factors of `M` with it, up to date.
    fn follow_walls(&mut self, t: f64, y: &[f64]) -> Result<(), SolveError> {
        self.walls.linearize(t, &self.setting.scheme, y, &mut self.mass_solver.wall_jacobian)?;
        if self.setting.mass.is_some() && !(self.mass_solver.is_factored() && self.walls.have_constant_partials()) {
            self.factor_mass()?;
        }
        Ok(())
    }

    /// Turns `F` into `y'` at every unknown, the walls' included.
    fn add_wall_rates(&mut self, t: f64, y: &[f64], out: &mut [f64]) -> Result<(), SolveError> {
        self.follow_walls(t, y)?;
        self.walls.negative_time_partial(t, &self.setting.scheme, y, &mut out[self.walls.tail..]);
        self.solve_mass(out)
    }

    fn wall_jacobian(&self) -> &WallJacobian {
        &self.solver.wall_jacobian
    }
}

impl System for StencilSystem {
    fn info(&self) -> &SystemInfo {
        &self.info
    }

    fn info_mut(&mut self) -> &mut SystemInfo {
        &mut self.info
    }

    fn complete(&mut self, t: f64, y: &mut [f64]) -> Result<(), SolveError> {
        self.walls.complete(self.info.time(t), &self.setting.scheme, y, &mut self.mass_solver.wall_jacobian)?;
        self.setting.fill_ghosts(y);
        Ok(())
    }

    fn complete_after_jump(&mut self, t: f64, y: &mut [f64]) -> Result<(), SolveError> {
        self.follow_jump(t, y)?;
        self.complete(t, y)
    }

    fn rate(&mut self, t: f64, y: &[f64], out: &mut [f64]) -> Result<(), SolveError> {
        let t = self.info.time(t);
        self.info.count(1.0);
        self.apply(Pass::Value(t), y, out);
        if self.setting.mass.is_some() { self.add_wall_rates(t, y, out) } else { Ok(()) }
    }

    fn explicit_stages(&mut self) -> Option<&mut dyn ExplicitStages> {
        (self.walls.are_all_dirichlet()
            && self.setting.mass.is_none()
            && self.corrections.is_empty()
            && self.open.is_empty())
        .then_some(self)
    }

    fn line(&mut self) -> Option<&mut dyn LineSystem> {
        (self.setting.scheme.dimensions == 1 && self.explicit_stages().is_some()).then_some(self)
    }

    fn next_level(&mut self, pass: Pass, current: &[f64], next: &mut [f64]) -> Result<(), SolveError> {
        let (pass, above, factor) = self.info.series(pass);
        if let Pass::Series { t, level, .. } = pass {
            self.info.count(level_work(level));
            if level == 0 {
                self.follow_walls(t, current)?;
                self.walls.record_level(pass, &self.setting.scheme, current);
            }
        }
        // The conditions are affine in the new level, so their value with that level zero is the right side of B_c.
        if !self.walls.conditions.is_empty() {
            let (planes, tail) = next.split_at_mut(self.walls.tail);
            if self.walls.are_all_dirichlet() {
                self.walls.clear(planes)
            } else {
                planes.fill(0.0)
            }
            self.walls.negative_residual(above, &self.setting.scheme, planes, tail);
        }
        self.apply(pass, current, next);
        scale(&mut next[..self.walls.tail], factor);
        self.solve_mass(next)?;
        self.walls.record_level(above, &self.setting.scheme, next);
        self.setting.fill_ghosts(next);
        Ok(())
    }

    fn linearize(&mut self, t: f64, y: &[f64]) -> Result<(), SolveError> {
        let t = self.info.time(t);
        self.info.work.seconds += self.info.cost * if self.operator.faces.is_empty() { 3.0 } else { 25.0 };
        self.operator.linearize(&self.setting.parts(), t, self.setting.view(y));
        self.open.project_partials(&mut self.operator, &self.setting.parts(), t, y);
        self.follow_walls(t, y)?;
        self.walls.linearize(t, &self.setting.scheme, y, &mut self.solver.wall_jacobian)
    }

    fn rate_tangent(&mut self, change: &mut [f64], out: &mut [f64]) -> Result<(), SolveError> {
        change[self.walls.tail..].fill(0.0);
        self.walls.close(&self.setting.scheme, &self.solver.wall_jacobian, change)?;
        self.multiply(0.0, -1.0, change, out);
        self.solve_mass(out)
    }

    fn wall_slots(&self) -> Vec<usize> {
        self.walls
            .conditions
            .iter()
            .flat_map(|condition| (0..condition.lines).map(|line| condition.slot(line)))
            .collect()
    }

    fn implicit(&mut self) -> Option<&mut dyn Implicit> {
        Some(self)
    }

    fn diagonalized(&mut self) -> Option<&mut dyn Diagonalized> {
        self.modes.is_some().then_some(self)
    }
}
