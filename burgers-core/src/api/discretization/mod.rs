//! The pieces of a semi-discrete system, for those who write their own loop.

mod matrix;

pub use self::matrix::BandMatrix;
use self::matrix::check_length;
use crate::analysis::Analysis;
use crate::api::stability::lone_method;
use crate::auto::Request;
use crate::grid::Grid;
use crate::grid::layout::Layout;
use crate::message::{Refusal, Warning};
use crate::problem::Instance;
use crate::run::{Setup, advice};
use crate::simd::Buffer;
use crate::simd::vector::{Sum, Threads, max_abs, scale};
use crate::system::{ExplicitStages, SolveError, StencilSystem, System};
use crate::time::crank_nicolson::linearize_step;

/// A matrix that is not one line's band is found column by column, at a cost of this number squared.
const MOST_PROBED: usize = 20_000;

enum Engine {
    Stencils(Box<StencilSystem>),
    Spectral(Box<dyn System>),
}

/// Vectors hold field after field at the nodes, in C order. A wall with a second condition adds an unknown for each of
/// its nodes at the end.
pub struct Discretization {
    grid: Grid,
    warnings: Vec<Warning>,
    initial: Vec<f64>,
    engine: Engine,
    layout: Layout,
    /// Where the ghost unknowns stand in a padded vector.
    ghosts: Vec<usize>,
    state: Buffer,
    rate: Buffer,
}

pub fn discretize(instance: &Instance, request: &Request) -> Result<Discretization, Refusal> {
    super::steady::refuse_steady(instance, request, "discretize")?;
    if let Some(field) = instance.description.fields.iter().find(|field| field.is_algebraic) {
        let message = format!("`discretize` gives the rate of every field, and {} has no time derivative", field.name);
        return Err(Refusal::new(message, "`solve` takes such equations").at(&field.span));
    }
    instance.require_local("`discretize`", "use `solve`")?;
    let analysis = Analysis::new(instance)?;
    // A scheme that was not named should have the band that `jacobian` and `crank_nicolson` return.
    let banded = Request { time: Some(crate::method::Time::CrankNicolson), order: None, ..request.clone() };
    let method = lone_method(&analysis, if request.space.is_some() { request } else { &banded })?;
    let (grid, y, warnings, engine) = if method.space.is_spectral() && analysis.dimensions() > 0 {
        let setup = Setup::new(&analysis, &method)?;
        (setup.grid, setup.y, Vec::new(), Engine::Spectral(setup.system))
    } else {
        let build = |grid: &Grid, options: &_| {
            Ok(Box::new(StencilSystem::new(instance, grid, &analysis.plan.imposed, options)))
        };
        let setup = Setup::with(&analysis, &method, &Default::default(), build)?;
        let warnings = advice::before_run(&analysis, &method, &setup.grid, &setup.stability, setup.spline_closure);
        (setup.grid, setup.y, warnings, Engine::Stencils(setup.system))
    };
    let (layout, ghosts) = match &engine {
        Engine::Stencils(system) => (system.info().layout, system.ghost_unknowns()),
        Engine::Spectral(system) => (system.info().layout, Vec::new()),
    };
    let (mut initial, rate) = (vec![0.0; layout.planes * layout.points() + ghosts.len()], Buffer::zeros(y.len()));
    unpad(&layout, &ghosts, &y, &mut initial);
    let warnings = analysis.mismatch.into_iter().chain(warnings).collect();
    Ok(Discretization { grid, warnings, initial, engine, layout, ghosts, state: y, rate })
}

fn unpad(layout: &Layout, ghosts: &[usize], padded: &[f64], dense: &mut [f64]) {
    let (fields, rest) = dense.split_at_mut(layout.planes * layout.points());
    fields
        .chunks_exact_mut(layout.points())
        .enumerate()
        .for_each(|(field, values)| layout.gather(field, padded, values));
    rest.iter_mut().zip(ghosts).for_each(|(value, &slot)| *value = padded[slot]);
}

fn refusal(cause: SolveError) -> Refusal {
    let message = match cause {
        SolveError::Walls => "the boundary conditions cannot be solved for at these values",
        _ => "the system is singular or not finite at these values",
    };
    Refusal::new(message, "check that the loop has not diverged")
}

impl Discretization {
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    pub fn initial(&self) -> &[f64] {
        &self.initial
    }

    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Whether the rate last taken ran as machine code from the macro.
    pub fn is_compiled(&self) -> bool {
        matches!(&self.engine, Engine::Stencils(system) if system.is_compiled())
    }

    fn system(&mut self) -> &mut dyn System {
        match &mut self.engine {
            Engine::Stencils(system) => &mut **system,
            Engine::Spectral(system) => &mut **system,
        }
    }

    fn load(&mut self, u: &[f64]) -> Result<(), Refusal> {
        check_length(self.initial.len(), u)?;
        let (fields, rest) = u.split_at(self.layout.planes * self.layout.points());
        for (field, values) in fields.chunks_exact(self.layout.points()).enumerate() {
            self.layout.scatter(field, values, &mut self.state);
        }
        rest.iter().zip(&self.ghosts).for_each(|(&value, &slot)| self.state[slot] = value);
        if let Engine::Stencils(system) = &self.engine {
            system.fill_ghosts(&mut self.state);
        }
        Ok(())
    }

    /// At a wall, `out` is the rate that keeps the wall's condition.
    pub fn rhs(&mut self, t: f64, u: &[f64], out: &mut [f64]) -> Result<(), Refusal> {
        check_length(self.initial.len(), out)?;
        if let Engine::Stencils(system) = &mut self.engine
            && system.reads_dense()
        {
            check_length(self.initial.len(), u)?;
            return system.dense_rate(t, u, out, [&mut self.state, &mut self.rate]).map_err(refusal);
        }
        self.load(u)?;
        let found = match &mut self.engine {
            Engine::Stencils(system) => system.full_rate(t, &self.state, &mut self.rate),
            Engine::Spectral(system) => system.rate(t, &self.state, &mut self.rate),
        };
        unpad(&self.layout, &self.ghosts, &self.rate, out);
        found.map_err(refusal)
    }

    /// The rate on the solver's own padded copy of the state last given, as the steppers take it.
    pub fn repeat_rate(&mut self, t: f64) -> Result<(), Refusal> {
        let (state, mut rate) = (std::mem::take(&mut self.state), std::mem::take(&mut self.rate));
        let found = self.system().rate(t, &state, &mut rate);
        (self.state, self.rate) = (state, rate);
        found.map_err(refusal)
    }

    pub fn impose_walls(&mut self, t: f64, u: &mut [f64]) -> Result<(), Refusal> {
        self.load(u)?;
        if let Engine::Stencils(system) = &mut self.engine {
            system.complete(t, &mut self.state).map_err(refusal)?;
        }
        unpad(&self.layout, &self.ghosts, &self.state, u);
        Ok(())
    }

    /// `dF/du`, with zero rows where a wall sets the unknown.
    pub fn jacobian(&mut self, t: f64, u: &[f64]) -> Result<BandMatrix, Refusal> {
        self.load(u)?;
        let state = self.state.clone();
        self.system().linearize(t, &state).map_err(refusal)?;
        self.matrix(0.0, -1.0)
    }

    /// `A` and `r` of the linearized step: `A d = r`, and the new state is `u + d`.
    pub fn crank_nicolson(&mut self, t: f64, dt: f64, u: &[f64]) -> Result<(BandMatrix, Vec<f64>), Refusal> {
        self.load(u)?;
        let (mut state, [mut before, mut after]) =
            (self.state.clone(), [0, 1].map(|_| Buffer::zeros(self.state.len())));
        let (tail, mut right) = (self.layout.len(), vec![0.0; u.len()]);
        let system = self
            .system()
            .implicit()
            .ok_or_else(|| Refusal::new("fourier has no band to solve with", "use an fd scheme"))?;
        linearize_step(system, (t, dt), &mut state, [&mut before, &mut after]).map_err(refusal)?;
        Sum::of(&before[..tail]).add_to(Threads::One, &mut after[..tail]);
        scale(&mut after[..tail], 0.5 * dt);
        system.fold_tail(1.0, &mut after);
        unpad(&self.layout, &self.ghosts, &after, &mut right);
        Ok((self.matrix(1.0, 0.5 * dt)?, right))
    }

    /// Where each unknown stands in a padded vector.
    fn slots(&self) -> Vec<usize> {
        let layout = self.layout;
        let nodes = (0..layout.planes).flat_map(|field| layout.spans(field).flatten());
        nodes.chain(self.ghosts.iter().copied()).collect()
    }

    /// `mass M - gamma J` at the state last linearized.
    fn matrix(&mut self, mass: f64, gamma: f64) -> Result<BandMatrix, Refusal> {
        let (slots, len) = (self.slots(), self.state.len());
        let (mut rows, mut index_of) = (vec![Vec::new(); slots.len()], vec![usize::MAX; len]);
        slots.iter().enumerate().for_each(|(index, &slot)| index_of[slot] = index);
        if let Some((band, band_slots)) = self.system().implicit().and_then(|system| system.band(mass, gamma)) {
            let (unknown, mut positions) =
                (|place: usize| index_of.get(band_slots[place]).copied(), vec![0; slots.len()]);
            for (position, (place, index)) in
                (0..band.size()).filter_map(|place| Some((place, unknown(place)?))).enumerate()
            {
                let (first, values) = band.row(place);
                let entries = (first..).zip(values).filter(|(_, value)| **value != 0.0);
                rows[index] = entries.filter_map(|(column, &value)| Some((unknown(column)?, value))).collect();
                positions[index] = position;
            }
            return Ok(BandMatrix::new(rows, positions));
        }
        if slots.len() > MOST_PROBED {
            let message =
                format!("with {} unknowns this matrix is too wide a band: the limit is {MOST_PROBED}", slots.len());
            return Err(Refusal::new(
                message,
                "use `solve`, which solves line by line, or an fd scheme in one dimension",
            ));
        }
        let (mut change, mut response) = (Buffer::zeros(len), Buffer::zeros(len));
        for (column, &slot) in slots.iter().enumerate() {
            change.fill(0.0);
            change[slot] = 1.0;
            match self.system().implicit() {
                Some(system) => system.multiply(mass, gamma, &mut change, &mut response),
                None => self.system().rate_tangent(&mut change, &mut response).map_err(refusal)?,
            }
            let negligible = 1e-17 * max_abs(&response);
            let entries = rows.iter_mut().zip(&slots).filter(|(_, slot)| response[**slot].abs() > negligible);
            entries.for_each(|(row, &slot)| row.push((column, response[slot])));
        }
        let (fields, points) = (self.layout.planes, self.layout.points());
        let position =
            |index: usize| if index < fields * points { index % points * fields + index / points } else { index };
        Ok(BandMatrix::new(rows, (0..slots.len()).map(position).collect()))
    }
}
