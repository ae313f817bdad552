//! The constraint rows of the system: `B(t, jet) = 0` at the walls.
//!
//! Each condition sets one unknown per grid line. Its residual has no place among the planes, since two walls meet at a
//! corner, so every vector ends in a tail with one row per condition and line.

pub mod blocks;
mod forecast;
pub mod plan;
mod rule;

use burgers_ir::Source;

use self::forecast::Forecast;
pub use self::forecast::MOST_TIMES;
use self::plan::Plan;
pub use self::rule::Rule;
use crate::eval::{Binding, Pass};
use crate::grid::Nodes;
use crate::layout::on_line;
use crate::linear::band::{Band, Lu};
use crate::simd::BLOCK;
use crate::space::scheme::Scheme;
use crate::system::Trouble;

const NEWTON_STEPS: usize = 40;
/// Conditions with derivatives along the wall couple the lines, which are then relaxed in turn.
const RELAXATIONS: usize = 1000;

/// `B_c`, the constraint rows' Jacobian at one state.
#[derive(Clone, Default)]
pub struct WallJacobian {
    /// By rule, then by partial derivative and line.
    partials: Vec<Vec<f64>>,
    /// By direction and line: the block of the rules that are not fixed, by their own unknowns.
    factors: [Vec<Lu>; 2],
    is_set: bool,
}

impl WallJacobian {
    #[inline]
    pub fn partial(&self, rule: usize, lines: usize, entry: usize, line: usize) -> f64 {
        self.partials[rule][entry * lines + line]
    }
}

pub struct Walls {
    pub rules: Vec<Rule>,
    pub forecast: Option<Forecast>,
    /// By direction, the rules that are not fixed.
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
    /// `forecasts` says whether the stepper will tell the times of its stages ahead.
    pub fn new(plan: &Plan, scheme: &Scheme, axes: &[Nodes], binding: Binding<'_>, forecasts: bool) -> Self {
        let (tail, mut rows) = (scheme.layout.len(), 0);
        let mut rules = Vec::new();
        for imposed in &plan.imposed {
            let rule = Rule::new(imposed, scheme, axes, binding, rows);
            rows += rule.lines;
            rules.push(rule);
        }
        let free = [0, 1]
            .map(|d| (0..rules.len()).filter(|&r| rules[r].direction == d && !rules[r].is_fixed).collect::<Vec<_>>());
        Self {
            forecast: forecasts.then(|| Forecast::new(&plan.imposed, axes, binding.parameters)).flatten(),
            is_coupled_along: rules.iter().flat_map(|rule| &rule.jets).any(|jet| jet.order[1] > 0),
            blocks: free.each_ref().map(|free| Band::new(free.len(), free.len())),
            update: vec![0.0; rules.len()],
            rows: vec![0.0; rows],
            len: tail + rows.next_multiple_of(BLOCK),
            rules,
            free,
            tail,
        }
    }

    #[inline]
    pub fn are_all_fixed(&self) -> bool {
        self.free.iter().all(Vec::is_empty)
    }

    pub fn have_constant_partials(&self) -> bool {
        self.rules.iter().all(|rule| rule.has_constant_partials)
    }

    /// Whether a wall that runs in `direction` sets this field all along this line.
    pub fn cover_line(&self, direction: usize, field: usize, line: usize) -> bool {
        self.rules.iter().any(|rule| (rule.direction, rule.field, rule.index) == (1 - direction, field, line as isize))
    }

    /// Zeroes the unknowns that the walls set.
    #[inline]
    pub fn clear(&self, values: &mut [f64]) {
        self.rules.iter().for_each(|rule| (0..rule.lines).for_each(|line| values[rule.slot(line)] = 0.0));
    }

    /// Writes `-B`, or that level of its series, to the tail `out`.
    pub fn shortfall(&mut self, pass: Pass, scheme: &Scheme, values: &[f64], out: &mut [f64]) {
        self.rules.iter_mut().for_each(|rule| rule.shortfall(pass, scheme, values, &mut out[rule.rows..]));
    }

    /// Runs a level of the series again with its wall values in place, for the levels above to build on.
    pub fn record_level(&mut self, pass: Pass, scheme: &Scheme, values: &[f64]) {
        let Pass::Series { level, .. } = pass else { return };
        for rule in self.rules.iter_mut().filter(|rule| level == 0 || !rule.is_fixed) {
            rule.shortfall(pass, scheme, values, &mut self.rows[rule.rows..]);
        }
    }

    /// Writes `-B_t` to the tail `out`.
    pub fn time_shortfall(&mut self, t: f64, scheme: &Scheme, values: &[f64], out: &mut [f64]) {
        self.rules.iter_mut().for_each(|rule| rule.time_shortfall(t, scheme, values, &mut out[rule.rows..]));
    }

    pub fn linearize(
        &mut self,
        t: f64,
        scheme: &Scheme,
        values: &[f64],
        jacobian: &mut WallJacobian,
    ) -> Result<(), Trouble> {
        if jacobian.is_set && self.have_constant_partials() {
            return Ok(());
        }
        jacobian.partials.resize_with(self.rules.len(), Vec::new);
        for (rule, partials) in self.rules.iter_mut().zip(&mut jacobian.partials) {
            partials.resize(rule.partial_count * rule.lines, 0.0);
            rule.partials(t, scheme, values, partials);
        }
        for (direction, free) in self.free.iter().enumerate().filter(|(_, free)| !free.is_empty()) {
            let lines = self.rules[free[0]].lines;
            jacobian.factors[direction].resize_with(lines, Lu::default);
            for line in 0..lines {
                let block = &mut self.blocks[direction];
                block.clear();
                for (row, &r) in free.iter().enumerate() {
                    for (entry, jet) in self.rules[r].jets[..self.rules[r].partial_count].iter().enumerate() {
                        let share = own_line_weight(scheme, direction, jet.field, jet.order[1], line);
                        let partial = share * jacobian.partial(r, lines, entry, line);
                        for (column, &other) in
                            free.iter().enumerate().filter(|(_, o)| self.rules[**o].field == jet.field)
                        {
                            let weight = jet.across.iter().find(|(index, _)| *index == self.rules[other].index);
                            block.add(row, column, partial * weight.map_or(0.0, |(_, weight)| *weight));
                        }
                    }
                }
                jacobian.factors[direction][line].factor(block).map_err(|_| Trouble::Walls)?;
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
    ) -> Result<(), Trouble> {
        self.impose_fixed(t, values);
        if self.are_all_fixed() {
            return Ok(());
        }
        let is_linear = self.rules.iter().all(|rule| rule.is_linear);
        self.relax(scheme, values, is_linear, |walls, direction, values| {
            walls.linearize(t, scheme, values, jacobian)?;
            for &r in &walls.free[direction] {
                let rule = &mut walls.rules[r];
                rule.shortfall(Pass::Value(t), scheme, values, &mut walls.rows[rule.rows..]);
            }
            let change = walls.correct(direction, scheme, jacobian, values);
            if scheme.dimensions == 2 {
                walls.impose_fixed(t, values);
            }
            Ok(change)
        })
    }

    #[inline]
    fn impose_fixed(&mut self, t: f64, values: &mut [f64]) {
        let known = self.forecast.as_ref().and_then(|forecast| forecast.at(t));
        for (index, rule) in self.rules.iter_mut().enumerate().filter(|(_, rule)| rule.is_fixed) {
            rule.impose(t, known.as_ref().map(|known| known(index)[0]), values);
        }
    }

    /// Visits the slot, the row and the rate of change of every unknown of the walls, which are all fixed.
    #[inline]
    pub fn each_slope(&mut self, t: f64, mut visit: impl FnMut(usize, usize, f64)) {
        let known = self.forecast.as_ref().and_then(|forecast| forecast.at(t));
        for (index, rule) in self.rules.iter_mut().enumerate() {
            rule.each_slope(t, known.as_ref().map(|known| known(index)[1]), &mut visit);
        }
    }

    /// Sets the walls' unknowns so that `B_c values` equals the vector's own tail.
    pub fn close(&mut self, scheme: &Scheme, jacobian: &WallJacobian, values: &mut [f64]) -> Result<(), Trouble> {
        self.copy_fixed(values);
        if self.are_all_fixed() {
            return Ok(());
        }
        self.relax(scheme, values, true, |walls, direction, values| {
            for &r in &walls.free[direction] {
                for line in 0..walls.rules[r].lines {
                    let row = walls.rules[r].rows + line;
                    walls.rows[row] = values[walls.tail + row] - walls.tangent(r, scheme, jacobian, values, line);
                }
            }
            let change = walls.correct(direction, scheme, jacobian, values);
            walls.copy_fixed(values);
            Ok(change)
        })
    }

    fn copy_fixed(&self, values: &mut [f64]) {
        for rule in self.rules.iter().filter(|rule| rule.is_fixed) {
            (0..rule.lines).for_each(|line| values[rule.slot(line)] = values[self.tail + rule.rows + line]);
        }
    }

    /// One row of `B_c` times `values`.
    pub fn tangent(&self, r: usize, scheme: &Scheme, jacobian: &WallJacobian, values: &[f64], line: usize) -> f64 {
        let rule = &self.rules[r];
        let jets = rule.jets[..rule.partial_count].iter().enumerate();
        jets.map(|(entry, jet)| jacobian.partial(r, rule.lines, entry, line) * rule.jet(jet, scheme, values, line))
            .sum()
    }

    /// Repeats `pass` over the directions until it changes nothing. Lines inside the domain do not depend on the other
    /// direction's walls, but those along a wall do, so the first direction has a second turn for the corners.
    fn relax(
        &mut self,
        scheme: &Scheme,
        values: &mut [f64],
        is_linear: bool,
        mut pass: impl FnMut(&mut Self, usize, &mut [f64]) -> Result<f64, Trouble>,
    ) -> Result<(), Trouble> {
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
        Err(Trouble::Walls)
    }

    /// Solves each line's block for the shortfalls in `rows`. Returns the largest update away from the corners, which
    /// two walls may pull apart, relative to the values beside it.
    fn correct(&mut self, direction: usize, scheme: &Scheme, jacobian: &WallJacobian, values: &mut [f64]) -> f64 {
        let (free, lines) = (&self.free[direction], jacobian.factors[direction].len());
        let (mut change, mut size) = (0.0_f64, f64::MIN_POSITIVE);
        for (line, factors) in jacobian.factors[direction].iter().enumerate() {
            let update = &mut self.update[..free.len()];
            update.iter_mut().zip(free).for_each(|(update, &r)| *update = self.rows[self.rules[r].rows + line]);
            factors.solve(update);
            for (update, rule) in update.iter().zip(free.iter().map(|&r| &self.rules[r])) {
                values[rule.slot(line)] += update;
                let inward = rule.index + if rule.side == 0 { 2 } else { -2 };
                let beside = values[scheme.layout.at(rule.field, on_line(direction, line as isize, inward))];
                size = size.max(values[rule.slot(line)].abs()).max(beside.abs());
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
