//! Where a formula changes branch along a line. Enclosures rule out the rest of the line, so none is stepped over.

use burgers_ir::{Function, Node, Op, Point, Tape, TapeBuilder};

use crate::math::enclosure::{Branches, Encloser, Enclosure};
use crate::math::interval::Interval;

/// For one condition; enough for some ten thousand switches.
const MOST_BOXES: usize = 1 << 18;

#[derive(Clone, Debug, Default)]
pub struct Switches {
    /// The last value before each switch, and the first after it, in order.
    pub pairs: Vec<[f64; 2]>,
    /// Set if there were too many to find.
    pub is_partial: bool,
}

/// Each node that switches, with the function whose sign it goes by.
pub fn conditions(tape: &Tape) -> Vec<(Node, Tape)> {
    let condition = |(node, op): (Node, &Op)| match *op {
        Op::Call(Function::Abs | Function::Sign, argument) => Some((node, tape.extract(&[argument]))),
        Op::Select { left, right, .. } => {
            let mut builder = TapeBuilder::default();
            let sides = builder.append(&tape.extract(&[left, right]));
            let gap = builder.push(Op::Sub(sides[0], sides[1]));
            Some((node, builder.finish(&[gap])))
        }
        _ => None,
    };
    tape.ops.iter().enumerate().filter_map(condition).collect()
}

/// Whether a box is too narrow to halve, as a part of the range `whole`.
pub fn is_at_rounding(span: Interval, whole: Interval) -> bool {
    span.width() <= 64.0 * f64::EPSILON * span.magnitude().max(f64::EPSILON * whole.width())
}

impl Switches {
    /// Adds those of `tape` as `variable`, the time or a coordinate, runs over `range` with the others as in `point`.
    /// An edge that moves through space is no switch in time.
    pub fn add(&mut self, tape: &Tape, point: Point<'_>, variable: Op, range: [f64; 2]) {
        let mut done: Vec<Tape> = Vec::new();
        for (_, condition) in conditions(tape) {
            let on = condition.dependence();
            let counts = !(on.jet || (variable == Op::Time && on.space)) && condition.ops.contains(&variable);
            if counts && !done.contains(&condition) {
                self.add_roots(&condition, point, variable, range);
                done.push(condition);
            }
        }
    }

    /// Adds the places where `condition` changes sign, or reaches zero.
    pub fn add_roots(&mut self, condition: &Tape, point: Point<'_>, variable: Op, range: [f64; 2]) {
        let (mut encloser, mut nodes) = (Encloser::default(), Vec::new());
        let mut value = |at: f64| {
            let mut point = point;
            *if let Op::Coordinate(axis) = variable { &mut point.x[axis] } else { &mut point.t } = at;
            condition.run(point, |_| f64::NAN, &mut nodes);
            nodes[condition.outputs[0]]
        };
        let (mut pending, mut boxes) = (vec![Interval::from(range)], 0);
        while let Some(span) = pending.pop() {
            let bounds = encloser.run(condition, point.parameters, Branches::Both, |input| match input {
                _ if input == variable => Enclosure::variable(0, span.low, span.high),
                Op::Coordinate(axis) => Enclosure::constant(point.x[axis]),
                _ => Enclosure::constant(point.t),
            });
            let is_simple = !bounds.range.contains(0.0) || bounds.range.width() == 0.0 || bounds.is_nearly_linear();
            boxes += 1;
            self.is_partial |= boxes > MOST_BOXES;
            if is_simple || is_at_rounding(span, range.into()) || boxes > MOST_BOXES {
                self.pairs.extend(crossing(&mut value, span));
            } else {
                pending.extend(span.halves().into_iter().rev());
            }
        }
        self.pairs.sort_by(|a, b| a[0].total_cmp(&b[0]));
        self.pairs.dedup();
    }

    /// The stretches of `range` between the switches.
    pub fn pieces(&self, range: Interval) -> Vec<Interval> {
        let (mut pieces, mut low) = (Vec::new(), range.low);
        for &[before, after] in self.pairs.iter().chain([&[range.high; 2]]) {
            let piece = Interval { low, high: before };
            pieces.extend((!is_at_rounding(piece, range)).then_some(piece));
            low = low.max(after);
        }
        pieces
    }
}

/// The neighbours between which `value` changes sign, if it differs at the two ends. A zero lies between them.
fn crossing(value: &mut impl FnMut(f64) -> f64, span: Interval) -> Option<[f64; 2]> {
    let (start, end) = (value(span.low), value(span.high));
    let direction = (end - start).signum();
    let mut edge = |is_before: fn(f64) -> bool| {
        crate::math::bisect([span.low, span.high], 100, |at| is_before(value(at) * direction))
    };
    (start != end && start * direction <= 0.0 && end * direction >= 0.0)
        .then(|| [edge(|value| value < 0.0)[0], edge(|value| value <= 0.0)[1]])
}
