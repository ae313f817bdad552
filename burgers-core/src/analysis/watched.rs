//! Where events read the fields.
//!
//! A narrow or brief feature may have died away by the next output, but an event sees it while it lasts. Grids that all
//! leave it out agree that nothing happened.

use burgers_ir::{Event, Jet, Op, Operation, Point, Tape};

use super::Analysis;
use crate::grid::Grid;
use crate::math::interval::Interval;
use crate::problem::imposed::Imposed;

/// Whether a formula is a sum of the fields and their derivatives, each with a coefficient that holds none.
fn is_affine(tape: &Tape) -> bool {
    let on = tape.dependences();
    tape.ops.iter().enumerate().all(|(node, op)| match *op {
        Op::Jet(_) | Op::Add(..) | Op::Sub(..) | Op::Neg(_) => true,
        Op::Mul(a, b) => !(on[a].jet && on[b].jet),
        Op::Div(_, divisor) => !on[divisor].jet,
        _ => !on[node].jet,
    })
}

impl Analysis<'_> {
    /// Whether an event depends on the shape of the fields in a region, given by its range along each axis.
    pub fn is_watched(&self, region: impl Fn(usize) -> Interval) -> bool {
        self.instance.description.reports.events.iter().any(|event| self.watches(event, &region))
    }

    /// The region within `depth` of the wall of a condition.
    pub fn skin(&self, imposed: &Imposed, depth: f64) -> impl Fn(usize) -> Interval + use<> {
        let (mut region, wall) = (self.region(), self.domain.bounds[imposed.axis][imposed.side]);
        region[imposed.axis] = Interval::new(wall - depth, wall + depth);
        move |axis| region[axis]
    }

    /// By how much a grid may bring forward an event at `t`. When the flux through a wall jumps, so does the value at its
    /// node, to what the true one reaches only once the change has crossed a cell.
    pub fn haste_at_walls(&self, event: &Event, t: f64, grid: &Grid) -> f64 {
        let is_switch = self.switches().pairs.iter().any(|&[before, after]| before <= t && t <= after.next_up());
        let of_wall = |imposed: &Imposed| {
            let (nodes, condition) = (&grid[imposed.axis], &imposed.condition);
            let jumps = match t == self.domain.time[0] {
                true => self.initial_mismatch(imposed).is_some(),
                false => is_switch && condition.residual.values.dependence().time,
            };
            let cell = nodes.spacing(imposed.side * (nodes.x.len() - 1));
            let rate = |sample| self.frozen.response(imposed.field, imposed.axis, sample).rate(cell.recip());
            (jumps && condition.fixed.is_none() && self.watches(event, &self.skin(imposed, cell)))
                .then(|| self.frozen.samples().map(rate).fold(f64::INFINITY, f64::min).recip())
        };
        self.plan.imposed.iter().filter_map(of_wall).fold(0.0, f64::max).min(self.duration())
    }

    fn watches(&self, event: &Event, region: &impl Fn(usize) -> Interval) -> bool {
        let description = &*self.instance.description;
        // By reduction, each after those that it reads.
        let mut watches: Vec<bool> = Vec::new();
        let reads = |tape: &Tape, watches: &[bool]| {
            let reduction = |jet: Jet| jet.as_field()?.checked_sub(description.fields.len());
            tape.jets().any(|jet| reduction(jet).is_none_or(|own| watches[own]))
        };
        for reduction in &description.reports.reductions {
            let is_near = || {
                let point = Point { parameters: &self.instance.parameters, t: f64::NAN, ..Point::default() };
                let place = reduction.limits.evaluate(point, |_| f64::NAN)[0];
                let period = self.domain.length(reduction.axis) * f64::from(self.domain.periodic[reduction.axis]);
                place.is_nan() || [-period, 0.0, period].iter().any(|own| region(reduction.axis).contains(place + own))
            };
            let is_sharp = match reduction.operation {
                Operation::At => is_near(),
                Operation::Integral => !is_affine(&reduction.body),
                _ => true,
            };
            watches.push(is_sharp && reads(&reduction.body, &watches));
        }
        reads(&event.gap, &watches)
    }
}
