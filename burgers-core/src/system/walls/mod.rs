//! The constraint rows of the system: `B(t, jet) = 0` at the walls.
//!
//! Dirichlet conditions are assigned; Neumann, Robin and nonlinear ones are solved line by line, or all at
//! once if one holds a derivative along its wall.
//!
//! Each condition sets one unknown per grid line. Its residual has no place among the planes, since two walls meet at a
//! corner, so every vector ends in a tail with one row per condition and line.

mod corners;
mod ring;
mod row;
mod stage_data;

pub use self::stage_data::MOST_TIMES;
use self::stage_data::StageBoundaryData;

use self::ring::{Ring, RingFactors};
pub use self::row::BoundaryRow;

use crate::eval::{Binding, Pass};
use crate::grid::{Grid, MAX_AXES, Shape};
use crate::linear::band::{Band, Lu};
use crate::problem::imposed::Conditions;
use crate::simd::BLOCK;
use crate::space::scheme::Scheme;
use crate::system::SolveError;

/// `B_c`, the constraint rows' Jacobian at one state.
#[derive(Clone, Default)]
pub struct WallJacobian {
    /// By condition, then by partial derivative and line.
    partials: Vec<Vec<f64>>,
    /// By axis and line: the block of the conditions that are not Dirichlet, by their own unknowns.
    factors: [Vec<Lu>; MAX_AXES],
    ring: RingFactors,
    is_set: bool,
}

impl WallJacobian {
    #[inline]
    pub fn partial(&self, condition: usize, lines: usize, entry: usize, line: usize) -> f64 {
        self.partials[condition][entry * lines + line]
    }
}

/// A Dirichlet value, and its rate of change.
#[derive(Clone, Copy, Debug, Default)]
pub struct WallData {
    pub value: f64,
    pub slope: f64,
}

pub struct Walls {
    pub conditions: Vec<BoundaryRow>,
    stage_data: Option<StageBoundaryData>,
    /// What `stage_data` is built from, until a stepper first announces its stages.
    unprepared: Option<Conditions>,
    /// By axis, the conditions that are not Dirichlet. With a ring, all count for the first axis.
    free: [Vec<usize>; MAX_AXES],
    /// Where the tail starts, and the length of a vector with it.
    pub tail: usize,
    pub len: usize,
    shape: Shape,
    ring: Option<Ring>,
    blocks: [Band; MAX_AXES],
    /// One line's unknowns, and the rows of the tail.
    update: Vec<f64>,
    rows: Vec<f64>,
}

impl Walls {
    pub fn new(imposed: &Conditions, scheme: &Scheme, grid: &Grid, binding: Binding<'_>) -> Self {
        let (tail, mut rows) = (scheme.layout.len(), 0);
        let mut conditions = Vec::new();
        for imposed in imposed.iter() {
            let condition = BoundaryRow::new(imposed, scheme, grid, binding, rows);
            rows += condition.lines;
            conditions.push(condition);
        }
        let is_coupled_along = imposed.iter().any(|imposed| imposed.is_oblique());
        let free: [_; MAX_AXES] = std::array::from_fn(|axis| {
            (0..conditions.len())
                .filter(|&r| {
                    axis == (if is_coupled_along { 0 } else { conditions[r].axis }) && !conditions[r].is_dirichlet
                })
                .collect::<Vec<_>>()
        });
        Self {
            stage_data: None,
            unprepared: Some(imposed.clone()),
            shape: scheme.layout.shape,
            ring: is_coupled_along.then(|| Ring::new(&conditions, scheme)),
            blocks: free.each_ref().map(|free| Band::new(free.len(), free.len())),
            update: vec![0.0; conditions.len()],
            rows: vec![0.0; rows],
            len: tail + rows.next_multiple_of(BLOCK),
            conditions,
            free,
            tail,
        }
    }

    #[inline]
    pub fn are_all_dirichlet(&self) -> bool {
        self.free.iter().all(Vec::is_empty)
    }

    /// The nominal seconds that conditions with derivatives along their walls add to completing a state.
    pub fn ring_cost(&self) -> f64 {
        self.ring.as_ref().map_or(0.0, |ring| 1e-9 * self.rows.len() as f64 * (0.8 * ring.reach as f64).max(60.0))
    }

    pub fn have_constant_partials(&self) -> bool {
        self.conditions.iter().all(|condition| condition.has_constant_partials)
    }

    /// Zeroes the unknowns that the walls set.
    #[inline]
    pub fn clear(&self, values: &mut [f64]) {
        self.conditions.iter().for_each(|condition| condition.for_each_slot(|_, slot| values[slot] = 0.0));
    }

    /// Writes `-B`, or that level of its series, to the tail `out`.
    pub fn negative_residual(&mut self, pass: Pass, scheme: &Scheme, values: &[f64], out: &mut [f64]) {
        self.conditions
            .iter_mut()
            .for_each(|condition| condition.negative_residual(pass, scheme, values, &mut out[condition.first_row..]));
    }

    /// Runs a level of the series again with its wall values in place, for the levels above to build on.
    pub fn record_level(&mut self, pass: Pass, scheme: &Scheme, values: &[f64]) {
        let Pass::Series { level, .. } = pass else { return };
        for condition in self.conditions.iter_mut().filter(|condition| level == 0 || !condition.is_dirichlet) {
            condition.negative_residual(pass, scheme, values, &mut self.rows[condition.first_row..]);
        }
    }

    /// Writes `-B_t` to the tail `out`.
    pub fn negative_time_partial(&mut self, t: f64, scheme: &Scheme, values: &[f64], out: &mut [f64]) {
        self.conditions
            .iter_mut()
            .for_each(|condition| condition.negative_time_partial(t, scheme, values, &mut out[condition.first_row..]));
    }

    pub fn linearize(
        &mut self,
        t: f64,
        scheme: &Scheme,
        values: &[f64],
        jacobian: &mut WallJacobian,
    ) -> Result<(), SolveError> {
        if jacobian.is_set && self.have_constant_partials() {
            return Ok(());
        }
        jacobian.partials.resize_with(self.conditions.len(), Vec::new);
        for (condition, partials) in self.conditions.iter_mut().zip(&mut jacobian.partials) {
            partials.resize(condition.partial_count * condition.lines, 0.0);
            condition.partials(t, scheme, values, partials);
        }
        if let Some(ring) = &mut self.ring {
            ring.factor(&self.conditions, jacobian)?;
        }
        for (axis, free) in self.free.iter().enumerate().filter(|(_, free)| !free.is_empty() && self.ring.is_none()) {
            let lines = self.conditions[free[0]].lines;
            jacobian.factors[axis].resize_with(lines, Lu::default);
            for line in 0..lines {
                let block = &mut self.blocks[axis];
                block.clear();
                for (row, &r) in free.iter().enumerate() {
                    for (entry, jet) in self.conditions[r].jets[..self.conditions[r].partial_count].iter().enumerate() {
                        let partial = jacobian.partial(r, lines, entry, line);
                        for (column, &other) in
                            free.iter().enumerate().filter(|(_, o)| self.conditions[**o].field == jet.field)
                        {
                            let weight = jet.across.iter().find(|(index, _)| *index == self.conditions[other].index);
                            block.add(row, column, partial * weight.map_or(0.0, |(_, weight)| *weight));
                        }
                    }
                }
                jacobian.factors[axis][line].factor(block).map_err(|_| SolveError::Walls)?;
            }
        }
        jacobian.is_set = true;
        Ok(())
    }

    /// Sets the walls' unknowns so that every condition holds, by Newton's method where one is not linear.
    #[inline]
    pub fn complete(
        &mut self,
        t: f64,
        scheme: &Scheme,
        values: &mut [f64],
        jacobian: &mut WallJacobian,
    ) -> Result<(), SolveError> {
        self.impose_dirichlet(t, values);
        if self.are_all_dirichlet() {
            return Ok(());
        }
        let is_linear = self.conditions.iter().all(|condition| condition.is_linear);
        self.relax(values, is_linear, |walls, axis, values| {
            walls.linearize(t, scheme, values, jacobian)?;
            for &r in &walls.free[axis] {
                let condition = &mut walls.conditions[r];
                condition.negative_residual(Pass::Value(t), scheme, values, &mut walls.rows[condition.first_row..]);
            }
            let change = walls.correct(axis, scheme, jacobian, values);
            if scheme.dimensions > 1 {
                walls.impose_dirichlet(t, values);
            }
            Ok(change)
        })
    }

    /// Evaluates the Dirichlet data for all these times in one pass, where that pays.
    #[inline]
    pub fn prepare_stage_times(&mut self, times: impl Iterator<Item = f64>, grid: &Grid, parameters: &[f64]) {
        self.prepare_times(times, MOST_TIMES, grid, parameters);
    }

    /// The data of a line's conditions, which are all Dirichlet: by time, then by condition.
    pub fn tabulate(
        &mut self,
        times: &[f64],
        most_times: usize,
        grid: &Grid,
        parameters: &[f64],
        out: &mut [WallData],
    ) {
        self.prepare_times(times.iter().copied(), most_times, grid, parameters);
        let count = self.conditions.len();
        for (index, condition) in self.conditions.iter_mut().enumerate() {
            let known = self.stage_data.as_ref().map(|stage_data| stage_data.of(index));
            for (k, &t) in times.iter().enumerate() {
                let data = &mut out[k * count + index];
                data.value = known.map_or_else(|| condition.datum(Pass::Value(t)), |[values, _]| values[k]);
                condition.each_slope(t, known.map(|[_, rates]| &rates[k..=k]), |_, _, slope| data.slope = slope);
            }
        }
    }

    /// The first call sets the `most` times of any.
    #[inline]
    fn prepare_times(&mut self, times: impl Iterator<Item = f64>, most: usize, grid: &Grid, parameters: &[f64]) {
        if let Some(imposed) = self.unprepared.take() {
            self.stage_data = StageBoundaryData::new(&imposed, most, grid, parameters);
        }
        if let Some(stage_data) = &mut self.stage_data {
            stage_data.prepare(times);
        }
    }

    #[inline]
    fn impose_dirichlet(&mut self, t: f64, values: &mut [f64]) {
        let known = self.stage_data.as_ref().and_then(|stage_data| stage_data.at(t));
        for (index, condition) in self.conditions.iter_mut().enumerate().filter(|(_, condition)| condition.is_dirichlet)
        {
            condition.impose(t, known.as_ref().map(|known| known(index)[0]), values);
        }
    }

    /// Visits the slot, the row and the rate of change of every unknown of the walls, which are all Dirichlet.
    #[inline]
    pub fn each_slope(&mut self, t: f64, mut visit: impl FnMut(usize, usize, f64)) {
        let known = self.stage_data.as_ref().and_then(|stage_data| stage_data.at(t));
        for (index, condition) in self.conditions.iter_mut().enumerate() {
            condition.each_slope(t, known.as_ref().map(|known| known(index)[1]), &mut visit);
        }
    }

    /// Sets the walls' unknowns so that `B_c values` equals the vector's own tail.
    pub fn close(&mut self, scheme: &Scheme, jacobian: &WallJacobian, values: &mut [f64]) -> Result<(), SolveError> {
        self.copy_dirichlet(values);
        if self.are_all_dirichlet() {
            return Ok(());
        }
        self.relax(values, true, |walls, axis, values| {
            for &r in &walls.free[axis] {
                for line in 0..walls.conditions[r].lines {
                    let row = walls.conditions[r].first_row + line;
                    walls.rows[row] = values[walls.tail + row] - walls.tangent(r, scheme, jacobian, values, line);
                }
            }
            let change = walls.correct(axis, scheme, jacobian, values);
            walls.copy_dirichlet(values);
            Ok(change)
        })
    }

    fn copy_dirichlet(&self, values: &mut [f64]) {
        for condition in self.conditions.iter().filter(|condition| condition.is_dirichlet) {
            condition.for_each_slot(|line, slot| values[slot] = values[self.tail + condition.first_row + line]);
        }
    }

    /// One row of `B_c` times `values`.
    pub fn tangent(&self, r: usize, scheme: &Scheme, jacobian: &WallJacobian, values: &[f64], line: usize) -> f64 {
        let condition = &self.conditions[r];
        let jets = condition.jets[..condition.partial_count].iter().enumerate();
        jets.map(|(entry, jet)| {
            jacobian.partial(r, condition.lines, entry, line) * condition.jet(jet, scheme, values, line)
        })
        .sum()
    }

    /// Solves each line's block for the residuals in `rows`. Returns the largest update away from the corners, which
    /// two walls may pull apart, relative to the values beside it.
    fn correct(&mut self, axis: usize, scheme: &Scheme, jacobian: &WallJacobian, values: &mut [f64]) -> f64 {
        if let Some(ring) = &mut self.ring {
            return ring.correct(&jacobian.ring, &self.rows, values);
        }
        let (free, shape) = (&self.free[axis], self.shape);
        let (mut change, mut size) = (0.0_f64, f64::MIN_POSITIVE);
        for (line, factors) in jacobian.factors[axis].iter().enumerate() {
            let (update, origin) = (&mut self.update[..free.len()], shape.line_origin(axis, line));
            let is_inside =
                shape.other_axes(axis).all(|other| origin[other] > 0 && origin[other] < shape.end(other, 1));
            update
                .iter_mut()
                .zip(free)
                .for_each(|(update, &r)| *update = self.rows[self.conditions[r].first_row + line]);
            factors.solve(update);
            for (update, condition) in update.iter().zip(free.iter().map(|&r| &self.conditions[r])) {
                values[condition.slot(line)] += update;
                let inward = condition.index + if condition.side == 0 { 2 } else { -2 };
                let beside = values[scheme.layout.slot(condition.field, axis, line as isize, inward)];
                size = size.max(values[condition.slot(line)].abs()).max(beside.abs());
                if is_inside {
                    change = if update.is_nan() { f64::INFINITY } else { change.max(update.abs()) };
                }
            }
        }
        (change / size).min(f64::INFINITY)
    }
}
