//! The system on moving spectral elements: `u' = F + v u_x` at nodes that move with the velocity `v`.
//!
//! A vector holds the values by element and field, then how far each edge has shifted in this step, then the velocities
//! of the edges.

mod cells;
mod condensed;
mod mass;
mod motion;
mod operator;
#[cfg(test)]
mod tests;
mod upwinding;
mod walls;

use std::borrow::Cow;

use burgers_ir::Differentiated;

use self::cells::Cells;
use self::condensed::Condensed;
use self::motion::Motion;
use self::operator::{Columns, Operator, Terms};
use self::upwinding::Upwinding;
use self::walls::Boundary;
use super::{SolveError, StageSystem, Work, formula_cost};
use crate::problem::Instance;
use crate::problem::imposed::Imposed;
use crate::simd::vector::{Sum, Threads, max_abs};
use crate::simd::{BLOCK, Buffer, level, with_simd};
use crate::space::elements::Elements;
use crate::space::elements::basis::{BASIS, DEGREE, NODES, Nodal};

/// No element loses more than this share of its width in a step, at the velocities of its start.
const MOST_COMPRESSION: f64 = 0.6;
const NEWTON_ITERATIONS: usize = 30;

/// The highest derivative that elements would take of a field or a flux, in the equations or at a wall.
pub fn highest_derivative(instance: &Instance, imposed: &[Imposed]) -> usize {
    let description = &*instance.description;
    let in_mass = description.mass.iter().flat_map(|mass| &mass.entries).map(|entry| entry.jet.order[0]);
    let terms = Terms::new(&description.expanded, &description.expanded.rate, imposed);
    terms.highest_derivatives().into_iter().chain(in_mass).max().unwrap_or(0)
}

pub struct ElementSystem<'a> {
    instance: &'a Instance,
    imposed: &'a [Imposed],
    rate: Cow<'a, Differentiated>,
    /// `M u`, unless it is the identity or has been divided out. The edges then stay where they are.
    mass: Option<Differentiated>,
    /// The rate, and the mass if there is one, with room for `capacity` elements.
    operators: Vec<Operator>,
    capacity: usize,
    boundaries: Vec<Boundary<'a>>,
    columns: Columns,
    /// The places of the edges that never move, in order.
    fixed: &'a [f64],
    /// The edges at the start of the step, and at the stage last evaluated.
    start: Cells,
    stage: Cells,
    /// At the start of the step, by element and field: `u_x` on each side of an edge, and its mean there.
    slopes: Vec<f64>,
    mean_slopes: Vec<f64>,
    upwinding: Upwinding,
    motion: Motion,
    condensed: Condensed,
    gamma: f64,
    scratch: Buffer,
    pub is_autonomous: bool,
    /// Times are held inside this, so that a stage at the end of a step does not see data that switch there.
    pub window: [f64; 2],
    pub work: Work,
    /// The nominal seconds for one element of an evaluation with its solve, and of a factorization.
    costs: [f64; 2],
}

impl<'a> ElementSystem<'a> {
    pub fn new(instance: &'a Instance, imposed: &'a [Imposed], fixed: &'a [f64]) -> Self {
        let (description, parameters) = (&*instance.description, &instance.parameters[..]);
        let (form, fields) = (&description.expanded, description.fields.len());
        let solved = description.mass.as_ref().and_then(|mass| mass::solved(mass, &form.rate, parameters));
        let terms = Terms::new(form, &form.rate, imposed);
        let conditions = imposed.iter().map(|imposed| &imposed.condition.residual);
        let (size, is_autonomous) =
            (fields as f64, !terms.formulas().chain(conditions).any(|f| f.time_partials.is_some()));
        // With moving nodes, what depends on the place changes at every evaluation too.
        let cost = |formula: &Differentiated| formula_cost(&formula.values, |on| on.jet || on.space, 0.0);
        let formulas = 1e-9 * NODES as f64 * terms.formulas().map(cost).sum::<f64>();
        let fluxes = (terms.highest_derivatives().len() - fields) as f64;
        Self {
            instance,
            imposed,
            mass: description.mass.as_ref().filter(|_| solved.is_none()).map(|mass| mass::as_formulas(mass, fields)),
            rate: solved.map_or(Cow::Borrowed(&form.rate), Cow::Owned),
            operators: Vec::new(),
            capacity: 0,
            boundaries: imposed.iter().map(|imposed| Boundary::new(imposed, parameters)).collect(),
            columns: Columns { fields },
            fixed,
            start: Cells::default(),
            stage: Cells::default(),
            slopes: Vec::new(),
            mean_slopes: Vec::new(),
            upwinding: Upwinding::new(description),
            motion: Motion::default(),
            condensed: Condensed::new(Columns { fields }),
            gamma: 0.0,
            scratch: Buffer::default(),
            is_autonomous,
            window: [f64::NEG_INFINITY, f64::INFINITY],
            work: Work::default(),
            costs: [
                formulas + 1.7e-7 * size + 4e-8 * size * size + 6e-8 * fluxes,
                3.0 * formulas + 1.2e-6 * size + 6e-7 * size.powi(3) + 2e-6 * size * fluxes,
            ],
        }
    }

    /// The length of a vector on this many elements.
    pub fn len(&self, count: usize) -> usize {
        (count * self.columns.fields * NODES + 2 * (count + 1)).next_multiple_of(BLOCK)
    }

    /// Where the shifts and the velocities start in a vector.
    fn offsets(&self) -> [usize; 2] {
        let values = self.start.count() * self.columns.fields * NODES;
        [values, values + self.start.count() + 1]
    }

    fn time(&self, t: f64) -> f64 {
        t.max(self.window[0]).min(self.window[1])
    }

    /// Starts a step from `elements`: writes their state to `y`, and `f` there to `rates`. Returns the longest step that
    /// the motion of the edges allows. `ranges` are the sizes of the fields.
    pub fn linearize(
        &mut self,
        t: f64,
        elements: &Elements,
        ranges: &[f64],
        y: &mut [f64],
        rates: &mut [f64],
    ) -> Result<f64, SolveError> {
        self.linearize_at_rest(t, elements, y, rates);
        let ([shifts, velocities], count) = (self.offsets(), elements.count());
        // Carrying a field and its velocity along is stable in the mean square, but not in the energy of a wave.
        let has_inertia = self.instance.own_fields() < self.columns.fields;
        if self.mass.is_none() && !has_inertia {
            let is_free = |edge: &f64| self.fixed.binary_search_by(|fixed| fixed.total_cmp(edge)).is_err();
            self.motion.is_free.iter_mut().zip(&elements.edges).for_each(|(free, edge)| *free = is_free(edge));
            // A jump that does not diffuse stays where it is.
            for element in (0..count).filter(|&element| self.upwinding.is_used() && elements.may_hold_jump(element)) {
                self.motion.is_free[element..=element + 1].fill(false);
            }
            let ends = self.motion.is_free[0] && self.motion.is_free[count];
            (self.motion.is_free[0], self.motion.is_free[count]) = (ends, ends);
        }
        let velocities = &mut y[velocities..][..=count];
        self.motion
            .solve(&self.start, ranges, rates, &mut self.mean_slopes, velocities)
            .map_err(|_| SolveError::NotFinite)?;
        for index in 0..count * self.columns.fields {
            let carried = Nodal::read(&self.mean_slopes, index) * at_nodes(velocities, index / self.columns.fields);
            (Nodal::read(rates, index) + carried).write(rates, index);
        }
        self.upwinding.freeze(&self.start, &self.operators[0], &self.motion.is_free, velocities);
        self.upwinding.add_to(&self.start, &self.operators[0], rates);
        rates[shifts..][..=count].copy_from_slice(velocities);
        let closing = velocities.windows(2).zip(&self.start.widths).map(|(ends, width)| (ends[0] - ends[1]) / width);
        Ok(MOST_COMPRESSION / closing.fold(0.0, f64::max))
    }

    /// As [`Self::linearize`], with every edge held.
    fn linearize_at_rest(&mut self, t: f64, elements: &Elements, y: &mut [f64], rates: &mut [f64]) {
        let (t, count, fields) = (self.time(t), elements.count(), self.columns.fields);
        if count > self.capacity || 4 * count < self.capacity {
            self.make_room(count + count / 4 + 2);
        }
        y[..elements.values.len()].copy_from_slice(&elements.values);
        y[elements.values.len()..].fill(0.0);
        self.start.is_periodic = elements.is_periodic;
        self.stage.is_periodic = elements.is_periodic;
        self.start.place(&elements.edges, &y[elements.values.len()..]);
        self.stage.place(&elements.edges, &y[elements.values.len()..]);
        self.motion.hold(count, fields);
        self.upwinding.clear();
        for operator in &mut self.operators {
            operator.evaluate(t, &self.start, y);
            operator.differentiate(t, &self.start);
        }
        self.boundaries.iter_mut().for_each(|boundary| boundary.differentiate(t, &self.start, &self.operators[0]));
        self.gather_rates(t, y, rates);
        self.slopes.clear();
        for index in 0..count * fields {
            self.slopes.extend(self.operators[0].jet(index % fields, 1, index / fields).0);
        }
        self.mean_slopes.clone_from(&self.slopes);
    }

    fn make_room(&mut self, capacity: usize) {
        let rate = Terms::new(&self.instance.description.expanded, &self.rate, self.imposed);
        let terms = std::iter::once(rate).chain(self.mass.iter().map(Terms::pointwise));
        self.operators = terms.map(|terms| Operator::new(&terms, self.instance.binding(), capacity)).collect();
        self.capacity = capacity;
    }

    /// `f`, from the rate that was last evaluated and the velocities in `y`.
    fn gather_rates(&mut self, t: f64, y: &[f64], out: &mut [f64]) {
        let ([shifts, velocities], fields, count) = (self.offsets(), self.columns.fields, self.start.count());
        let (operator, velocities) = (&self.operators[0], &y[velocities..][..=count]);
        with_simd!(level(), _simd => {
            for element in 0..count {
                let velocity = at_nodes(velocities, element);
                for field in 0..fields {
                    let carried = operator.jet(field, 1, element) * velocity;
                    (operator.rate(field, element) + carried).write(out, element * fields + field);
                }
            }
        });
        self.stage.average_at_edges(fields, out);
        self.upwinding.add_to(&self.stage, operator, out);
        for boundary in &mut self.boundaries {
            let slot = boundary.slot(&self.stage, fields);
            out[slot] = boundary.forcing(t, &self.stage, operator, out[slot]);
        }
        out[shifts..][..=count].copy_from_slice(velocities);
        out[shifts + count + 1..].fill(0.0);
        self.work.evaluations += 1;
        self.work.seconds += self.costs[0] * (count + 2) as f64;
    }

    /// Factors `M - γJ` at the state just linearized, which with its `rates` is given again, and writes `f_t`.
    pub fn factor(
        &mut self,
        gamma: f64,
        ranges: &[f64],
        y: &[f64],
        rates: &[f64],
        time_partial: &mut [f64],
    ) -> Result<(), SolveError> {
        let (columns, count, velocities) = (self.columns, self.start.count(), &y[self.offsets()[1]..]);
        self.gamma = gamma;
        self.work.seconds += self.costs[1] * (count + 2) as f64;
        for element in 0..count {
            let (block, width) = (self.condensed.empty_block(element), self.start.widths[element]);
            self.operators[0].add_jacobian(&self.start, element, -gamma, block);
            if let Some(mass) = self.operators.get_mut(1) {
                mass.add_jacobian(&self.start, element, 1.0, block);
            }
            with_simd!(level(), simd => {
                let (basis, velocity) = (&*BASIS, at_nodes(velocities, element) * -gamma);
                for field in (0..columns.fields).filter(|_| self.mass.is_none()) {
                    for node in 0..NODES {
                        let entries = &mut block[(field * NODES + node) * columns.fields + field];
                        let with_identity = entries.plus_scaled(simd, basis.derivatives[0][node], width);
                        *entries = with_identity.plus_product(simd, basis.derivatives[1][node], velocity);
                    }
                    // The unknown of an edge is its shift, whose change stands for that of its velocity too.
                    let index = element * columns.fields + field;
                    let mut by_width = (self.operators[0].rate(field, element) - Nodal::read(rates, index)) * gamma;
                    for side in (0..2).filter(|&side| self.start.neighbour(element, side).is_none()) {
                        by_width[side * DEGREE] = 0.0;
                    }
                    for (side, sign) in [1.0, -1.0].into_iter().enumerate() {
                        block[columns.edge(side) * columns.fields + field] +=
                            by_width * sign - Nodal::read(&self.slopes, index) * width * basis.hats[side];
                    }
                }
            });
            self.upwinding.add_jacobian(&self.start, &self.operators[0], element, -gamma, block);
            for boundary in self.boundaries.iter().filter(|boundary| boundary.place(&self.start).0 == element) {
                boundary.write_row(&self.start, &self.operators[0], gamma, columns, block);
            }
            for field in (0..columns.fields).filter(|_| !self.is_autonomous) {
                let by_time = block[columns.time() * columns.fields + field] * (-gamma * width).recip();
                by_time.write(time_partial, element * columns.fields + field);
            }
        }
        self.start.average_at_edges(columns.fields, time_partial);
        self.condensed.factor(&self.start, &self.motion, ranges).map_err(|_| SolveError::Linear)
    }

    /// The largest of the changes in `error` at fixed places, as a multiple of `allowed(field, width)`.
    pub fn error_ratio(&self, error: &[f64], allowed: &impl Fn(usize, f64) -> f64) -> f64 {
        let (fields, shifts, mut worst) = (self.columns.fields, &error[self.offsets()[0]..], 0.0_f64);
        with_simd!(level(), _simd => {
            for (element, &width) in self.start.widths.iter().enumerate() {
                for field in 0..fields {
                    let carried = Nodal::read(&self.mean_slopes, element * fields + field) * at_nodes(shifts, element);
                    let change = Nodal::read(error, element * fields + field) - carried;
                    worst = worst.max(max_abs(&*change) / allowed(field, width));
                }
            }
        });
        worst
    }

    /// The elements of the state `y` at the end of a step; `None` if one has all but collapsed, or is not finite.
    pub fn elements_after(&mut self, y: &[f64]) -> Option<Elements> {
        let shifts = self.offsets()[0];
        self.stage.place(&self.start.edges, &y[shifts..]);
        let mut pairs = self.stage.widths.iter().zip(&self.start.widths);
        let is_sound = pairs.all(|(now, before)| *now > 0.1 * before) && y.iter().all(|value| value.is_finite());
        Elements::new(self.stage.edges.clone(), y[..shifts].to_vec(), self.columns.fields, self.start.is_periodic)
            .filter(|_| is_sound)
    }

    /// Makes the walls meet their conditions, by Newton's method with `M u` held inside.
    pub fn impose_walls(&mut self, t: f64, elements: &mut Elements, ranges: &[f64]) -> Result<(), SolveError> {
        let [mut y, mut rates, mut change] = [0; 3].map(|_| Buffer::zeros(self.len(elements.count())));
        for _ in 0..NEWTON_ITERATIONS {
            self.linearize_at_rest(t, elements, &mut y, &mut rates);
            let slots: Vec<usize> = self.constraint_slots().collect();
            if slots.iter().all(|&slot| rates[slot] == 0.0) {
                return Ok(());
            }
            self.factor(0.0, ranges, &y, &rates, &mut change).map_err(|_| SolveError::Walls)?;
            change.fill(0.0);
            slots.iter().for_each(|&slot| change[slot] = rates[slot]);
            self.solve(&mut change)?;
            elements.values.iter_mut().zip(&*change).for_each(|(value, change)| *value += change);
            let is_settled = |&slot: &usize| {
                change[slot].abs() <= 1e-13 * (ranges[slot / NODES % self.columns.fields] + elements.values[slot].abs())
            };
            if slots.iter().all(is_settled) {
                return Ok(());
            }
        }
        Err(SolveError::Walls)
    }

    fn constraint_slots(&self) -> impl Iterator<Item = usize> {
        let constraints = self.boundaries.iter().filter(|boundary| boundary.is_constraint());
        constraints.map(|boundary| boundary.slot(&self.start, self.columns.fields))
    }
}

impl StageSystem for ElementSystem<'_> {
    fn forcing(&mut self, t: f64, y: &mut [f64], out: &mut [f64]) {
        let (t, shifts) = (self.time(t), self.offsets()[0]);
        self.stage.place(&self.start.edges, &y[shifts..]);
        self.operators[0].evaluate(t, &self.stage, y);
        self.gather_rates(t, y, out);
    }

    fn add_mass_times(&mut self, sum: Sum<'_>, out: &mut [f64]) {
        let (mut product, fields) = (std::mem::take(&mut self.scratch), self.columns.fields);
        if product.len() != out.len() {
            product = Buffer::zeros(out.len());
        }
        sum.write_to(Threads::One, &mut product);
        if let Some(mass) = self.operators.get_mut(1) {
            mass.evaluate(0.0, &self.start, &product);
            (0..self.start.count() * fields)
                .for_each(|index| mass.rate(index % fields, index / fields).write(&mut product, index));
            self.start.average_at_edges(fields, &mut product);
        }
        self.constraint_slots().for_each(|slot| product[slot] = 0.0);
        Sum::of(&product).add_to(Threads::One, out);
        self.scratch = product;
    }

    fn solve(&mut self, r: &mut [f64]) -> Result<(), SolveError> {
        let (fields, count) = (self.columns.fields, self.start.count());
        let (values, edges) = r.split_at_mut(self.offsets()[0]);
        let (shifts, velocities) = edges[..2 * (count + 1)].split_at_mut(count + 1);
        with_simd!(level(), _simd => {
            for (element, &width) in self.start.widths.iter().enumerate() {
                for index in element * fields..(element + 1) * fields {
                    let carried = Nodal::read(&self.slopes, index) * at_nodes(shifts, element);
                    ((Nodal::read(values, index) - carried) * width).write(values, index);
                }
            }
        });
        velocities.copy_from_slice(shifts);
        self.condensed.solve(&self.start, &self.motion, values, shifts);
        let inverse = if self.gamma > 0.0 { self.gamma.recip() } else { 0.0 };
        velocities.iter_mut().zip(&*shifts).for_each(|(velocity, shift)| *velocity = (shift - *velocity) * inverse);
        Ok(())
    }
}

/// What is linear in an element, from its values at the edges.
#[inline(always)]
fn at_nodes(at_edges: &[f64], element: usize) -> Nodal {
    BASIS.hats[0] * at_edges[element] + BASIS.hats[1] * at_edges[element + 1]
}
