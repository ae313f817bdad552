//! The constraint rows of the system: `B(t, jet) = 0` at the walls.
//!
//! Each condition sets one unknown per grid line. Its residual has no place among the planes, since two walls meet at a
//! corner, so every vector ends in a tail with one row per condition and line.

mod row;
mod stage_data;

use burgers_ir::Source;

pub use self::stage_data::MOST_TIMES;
use self::stage_data::StageBoundaryData;

pub use self::row::BoundaryRow;

use crate::eval::{Binding, Pass};
use crate::grid::Nodes;
use crate::grid::layout::on_line;
use crate::linear::band::{Band, Lu};
use crate::problem::imposed::Conditions;
use crate::simd::BLOCK;
use crate::space::scheme::Scheme;
use crate::system::SolveError;

const NEWTON_STEPS: usize = 40;
/// Conditions with derivatives along the wall couple the lines, which are then relaxed in turn.
const RELAXATIONS: usize = 1000;

/// `B_c`, the constraint rows' Jacobian at one state.
#[derive(Clone, Default)]
pub struct WallJacobian {
    /// By condition, then by partial derivative and line.
    partials: Vec<Vec<f64>>,
    /// By direction and line: the block of the conditions that are not Dirichlet, by their own unknowns.
    factors: [Vec<Lu>; 2],
    is_set: bool,
}

impl WallJacobian {
    #[inline]
    pub fn partial(&self, condition: usize, lines: usize, entry: usize, line: usize) -> f64 {
        self.partials[condition][entry * lines + line]
    }
}

pub struct Walls {
    pub conditions: Vec<BoundaryRow>,
    stage_data: Option<StageBoundaryData>,
    /// What `stage_data` is built from, until a stepper first announces its stages.
    unprepared: Option<Conditions>,
    /// By direction, the conditions that are not Dirichlet.
    free: [Vec<usize>; 2],
    /// Where the tail starts, and the length of a vector with it.
    pub tail: usize,
    pub len: usize,
    is_coupled_along: bool,
    blocks: [Band; 2],
    /// One line's unknowns, and the rows of the tail.
    update: Vec<f64>,
    rows: Vec<f64>,
}

impl Walls {
    pub fn new(imposed: &Conditions, scheme: &Scheme, axes: &[Nodes], binding: Binding<'_>) -> Self {
        let (tail, mut rows) = (scheme.layout.len(), 0);
        let mut conditions = Vec::new();
        for imposed in imposed.iter() {
            let condition = BoundaryRow::new(imposed, scheme, axes, binding, rows);
            rows += condition.lines;
            conditions.push(condition);
        }
        let free = [0, 1].map(|d| {
            (0..conditions.len())
                .filter(|&r| conditions[r].direction == d && !conditions[r].is_dirichlet)
                .collect::<Vec<_>>()
        });
        Self {
            stage_data: None,
            unprepared: Some(imposed.clone()),
            is_coupled_along: conditions.iter().flat_map(|condition| &condition.jets).any(|jet| jet.order[1] > 0),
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

    pub fn have_constant_partials(&self) -> bool {
        self.conditions.iter().all(|condition| condition.has_constant_partials)
    }

    /// Whether a wall that runs in `direction` sets this field all along this line.
    pub fn cover_line(&self, direction: usize, field: usize, line: usize) -> bool {
        self.conditions.iter().any(|condition| {
            (condition.direction, condition.field, condition.index) == (1 - direction, field, line as isize)
        })
    }

    /// Zeroes the unknowns that the walls set.
    #[inline]
    pub fn clear(&self, values: &mut [f64]) {
        self.conditions
            .iter()
            .for_each(|condition| (0..condition.lines).for_each(|line| values[condition.slot(line)] = 0.0));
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
        for (direction, free) in self.free.iter().enumerate().filter(|(_, free)| !free.is_empty()) {
            let lines = self.conditions[free[0]].lines;
            jacobian.factors[direction].resize_with(lines, Lu::default);
            for line in 0..lines {
                let block = &mut self.blocks[direction];
                block.clear();
                for (row, &r) in free.iter().enumerate() {
                    for (entry, jet) in self.conditions[r].jets[..self.conditions[r].partial_count].iter().enumerate() {
                        let share = own_line_weight(scheme, direction, jet.field, jet.order[1], line);
                        let partial = share * jacobian.partial(r, lines, entry, line);
                        for (column, &other) in
                            free.iter().enumerate().filter(|(_, o)| self.conditions[**o].field == jet.field)
                        {
                            let weight = jet.across.iter().find(|(index, _)| *index == self.conditions[other].index);
                            block.add(row, column, partial * weight.map_or(0.0, |(_, weight)| *weight));
                        }
                    }
                }
                jacobian.factors[direction][line].factor(block).map_err(|_| SolveError::Walls)?;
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
        self.relax(scheme, values, is_linear, |walls, direction, values| {
            walls.linearize(t, scheme, values, jacobian)?;
            for &r in &walls.free[direction] {
                let condition = &mut walls.conditions[r];
                condition.negative_residual(Pass::Value(t), scheme, values, &mut walls.rows[condition.first_row..]);
            }
            let change = walls.correct(direction, scheme, jacobian, values);
            if scheme.dimensions == 2 {
                walls.impose_dirichlet(t, values);
            }
            Ok(change)
        })
    }

    /// Evaluates the Dirichlet data for all these times in one pass, where that pays.
    #[inline]
    pub fn prepare_stage_times(&mut self, times: impl Iterator<Item = f64>, axes: &[Nodes], parameters: &[f64]) {
        if let Some(imposed) = self.unprepared.take() {
            self.stage_data = StageBoundaryData::new(&imposed, axes, parameters);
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
        self.relax(scheme, values, true, |walls, direction, values| {
            for &r in &walls.free[direction] {
                for line in 0..walls.conditions[r].lines {
                    let row = walls.conditions[r].first_row + line;
                    walls.rows[row] = values[walls.tail + row] - walls.tangent(r, scheme, jacobian, values, line);
                }
            }
            let change = walls.correct(direction, scheme, jacobian, values);
            walls.copy_dirichlet(values);
            Ok(change)
        })
    }

    fn copy_dirichlet(&self, values: &mut [f64]) {
        for condition in self.conditions.iter().filter(|condition| condition.is_dirichlet) {
            (0..condition.lines)
                .for_each(|line| values[condition.slot(line)] = values[self.tail + condition.first_row + line]);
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

    /// Repeats `pass` over the directions until it changes nothing. Lines inside the domain do not depend on the other
    /// direction's walls, but those along a wall do, so the first direction has a second turn for the corners.
    fn relax(
        &mut self,
        scheme: &Scheme,
        values: &mut [f64],
        is_linear: bool,
        mut pass: impl FnMut(&mut Self, usize, &mut [f64]) -> Result<f64, SolveError>,
    ) -> Result<(), SolveError> {
        let both = self.free.iter().all(|free| !free.is_empty());
        let turns: &[usize] = if both { &[0, 1, 0] } else { &[usize::from(self.free[0].is_empty())] };
        // Newton's method squares the error, so an update of 1e-8 leaves rounding.
        let (rounds, settled) = if self.is_coupled_along { (RELAXATIONS, 1e-13) } else { (NEWTON_STEPS, 1e-8) };
        debug_assert!(scheme.dimensions == 2 || !both);
        for _ in 0..rounds {
            let mut largest = 0.0_f64;
            for &direction in turns {
                largest = largest.max(pass(self, direction, values)?);
            }
            if largest <= settled || (is_linear && !self.is_coupled_along) {
                return Ok(());
            }
        }
        Err(SolveError::Walls)
    }

    /// Solves each line's block for the residuals in `rows`. Returns the largest update away from the corners, which
    /// two walls may pull apart, relative to the values beside it.
    fn correct(&mut self, direction: usize, scheme: &Scheme, jacobian: &WallJacobian, values: &mut [f64]) -> f64 {
        let (free, lines) = (&self.free[direction], jacobian.factors[direction].len());
        let (mut change, mut size) = (0.0_f64, f64::MIN_POSITIVE);
        for (line, factors) in jacobian.factors[direction].iter().enumerate() {
            let update = &mut self.update[..free.len()];
            update
                .iter_mut()
                .zip(free)
                .for_each(|(update, &r)| *update = self.rows[self.conditions[r].first_row + line]);
            factors.solve(update);
            for (update, condition) in update.iter().zip(free.iter().map(|&r| &self.conditions[r])) {
                values[condition.slot(line)] += update;
                let inward = condition.index + if condition.side == 0 { 2 } else { -2 };
                let beside = values[scheme.layout.at(condition.field, on_line(direction, line as isize, inward))];
                size = size.max(values[condition.slot(line)].abs()).max(beside.abs());
                if lines == 1 || (line > 0 && line + 1 < lines) {
                    change = if update.is_nan() { f64::INFINITY } else { change.max(update.abs()) };
                }
            }
        }
        (change / size).min(f64::INFINITY)
    }
}

/// The weight of a line's own values in a derivative along the wall.
fn own_line_weight(scheme: &Scheme, direction: usize, field: usize, derivative: usize, line: usize) -> f64 {
    if derivative == 0 {
        return 1.0;
    }
    let (along, mut sum) = (scheme.along(1 - direction), 0.0);
    along.line.for_each_weight(along.closure(Source::Field(field)), derivative, line, |other, weight| {
        sum += if other == line as isize { weight } else { 0.0 };
    });
    sum
}
