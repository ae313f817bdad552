//! Where a formula changes branch along a line. Enclosures rule out the rest of the line, so none is stepped over.

use burgers_ir::{Differentiated, Function, Node, Op, Point, Tape, TapeBuilder};

use crate::math::bisect;
use crate::math::enclosure::{Branches, Encloser, Enclosure};
use crate::math::interval::Interval;
use crate::math::levels::Levels;

/// For one condition; enough for some ten thousand switches that must each be searched for.
const MOST_BOXES: usize = 1 << 18;
/// Further boxes for each piece between the rows of a table or the jumps of `floor`.
const BOXES_PER_PIECE: usize = 8;
/// Of those rows and jumps, in one condition.
const MOST_LEVELS: usize = 1 << 22;

#[derive(Clone, Debug, Default)]
pub struct Switches {
    /// The last value before each switch, and the first after it, in order.
    pub pairs: Vec<[f64; 2]>,
    /// Set if there were too many to find.
    pub is_partial: bool,
}

/// A function that decides which branch an operation takes.
#[derive(Clone, PartialEq)]
pub struct Condition<'a> {
    pub tape: Tape,
    /// The values at which the branch changes; `None` if it goes by the sign.
    pub levels: Option<Levels<'a>>,
}

/// Whether an operation has branches.
pub fn has_branches(op: &Op) -> bool {
    matches!(op, Op::Select { .. } | Op::Lookup { .. } | Op::Call(Function::Abs | Function::Sign | Function::Floor, _))
}

/// Whether a field decides any branch.
pub fn switches_with_fields(tape: &Tape) -> bool {
    let on = tape.dependences();
    tape.ops.iter().filter(|op| has_branches(op)).any(|op| match *op {
        Op::Select { left: a, right: b, .. } | Op::Lookup { at: [a, b], .. } => on[a].jet || on[b].jet,
        Op::Call(_, argument) => on[argument].jet,
        _ => false,
    })
}

/// Whether formulas are linear in the fields. Their partial derivatives alone do not show a step, as in `if(u < 1, 0, q)`.
pub fn is_linear(formulas: &Differentiated) -> bool {
    !formulas.partials.dependence().jet && !switches_with_fields(&formulas.values)
}

/// Whether an operation can jump where it changes branch, as `abs`, `min`, `max` and a linear table cannot.
pub fn can_jump(tape: &Tape, node: Node) -> bool {
    match tape.ops[node] {
        Op::Select { left, right, then, otherwise } => ![[left, right], [right, left]].contains(&[then, otherwise]),
        Op::Lookup { table, order, .. } => order.iter().any(|&own| tape.table(table).between.jumps(own.into())),
        Op::Call(function, _) => function.is_step(),
        _ => false,
    }
}

/// A digest of the branches so far, and one more.
pub fn mixed(digest: u64, taken: u64) -> u64 {
    digest.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(taken)
}

/// A digest of the branches that a run of `tape` has taken, among those that go by a node that `counts`.
pub fn branches_taken(tape: &Tape, values: &[f64], counts: impl Fn(Node) -> bool) -> u64 {
    let taken = |op: &Op| match *op {
        Op::Select { left, right, .. } if counts(left) || counts(right) => u64::from(values[left] < values[right]),
        Op::Call(Function::Sign | Function::Abs, z) if counts(z) => {
            u64::from(values[z] < 0.0) + 2 * u64::from(values[z] > 0.0)
        }
        Op::Call(Function::Floor, z) if counts(z) => values[z].floor() as i64 as u64,
        Op::Lookup { table, at, .. } => {
            let pieces = (0..2).filter(|&k| counts(at[k])).map(|k| tape.table(table).piece(k, values[at[k]]) as u64);
            pieces.fold(0, mixed)
        }
        _ => 0,
    };
    tape.ops.iter().filter(|op| has_branches(op)).map(taken).fold(0, mixed)
}

/// Each node that switches, with what it goes by.
pub fn conditions(tape: &Tape) -> Vec<(Node, Condition<'_>)> {
    let mut found = Vec::new();
    for (node, op) in tape.ops.iter().enumerate() {
        let mut add = |tape, levels| found.push((node, Condition { tape, levels }));
        match *op {
            Op::Call(Function::Abs | Function::Sign, argument) => add(tape.extract(&[argument]), None),
            Op::Call(Function::Floor, argument) => add(tape.extract(&[argument]), Some(Levels::Whole)),
            Op::Lookup { table, at, .. } => {
                let table = tape.table(table);
                (0..table.arguments).for_each(|k| add(tape.extract(&[at[k]]), Some(Levels::Rows(table.breaks(k)))));
            }
            Op::Select { left, right, .. } => {
                let mut builder = TapeBuilder::default();
                let sides = builder.append(&tape.extract(&[left, right]));
                let gap = builder.push(Op::Sub(sides[0], sides[1]));
                add(builder.finish(&[gap]), None);
            }
            _ => {}
        }
    }
    found
}

/// Whether a box is too narrow to halve, as a part of the range `whole`.
pub fn is_at_rounding(span: Interval, whole: Interval) -> bool {
    span.width() <= 64.0 * f64::EPSILON * span.magnitude().max(f64::EPSILON * whole.width())
}

impl Switches {
    /// Adds those of `tape` as `variable`, the time or a coordinate, runs over `range` with the others as in `point`.
    /// An edge that moves through space is no switch in time.
    pub fn add(&mut self, tape: &Tape, point: Point<'_>, variable: Op, range: [f64; 2]) {
        let counts = |condition: &Condition<'_>| {
            let on = condition.tape.dependence();
            !(on.jet || (variable == Op::Time && on.space)) && condition.tape.ops.contains(&variable)
        };
        let all = conditions(tape);
        self.add_conditions(
            all.iter().map(|(_, condition)| condition).filter(|own| counts(own)),
            point,
            variable,
            range,
        );
    }

    /// Adds the places where these change branch. Inner conditions come first.
    pub fn add_conditions<'c>(
        &mut self,
        conditions: impl Iterator<Item = &'c Condition<'c>>,
        point: Point<'_>,
        variable: Op,
        range: [f64; 2],
    ) {
        let (mut done, mut at_levels) = (Vec::new(), Self::default());
        for condition in conditions {
            if done.contains(&condition) {
                continue;
            }
            // The jumps of a sawtooth are known by now, and each would take some hundred boxes to find again.
            let has_levels = |op: &Op| matches!(op, Op::Lookup { .. } | Op::Call(Function::Floor, _));
            let spans = match condition.tape.ops.iter().any(has_levels) {
                true => at_levels.pieces(range.into()),
                false => vec![range.into()],
            };
            let found = if condition.levels.is_some() { &mut at_levels } else { &mut *self };
            found.search(condition, point, variable, range.into(), spans);
            done.push(condition);
        }
        self.is_partial |= at_levels.is_partial;
        self.pairs.append(&mut at_levels.pairs);
        self.sort();
    }

    fn search(
        &mut self,
        condition: &Condition<'_>,
        point: Point<'_>,
        variable: Op,
        whole: Interval,
        spans: Vec<Interval>,
    ) {
        let (mut encloser, mut nodes, tape) = (Encloser::default(), Vec::new(), &condition.tape);
        let mut value = |at: f64| {
            let mut point = point;
            *if let Op::Coordinate(axis) = variable { &mut point.x[axis] } else { &mut point.t } = at;
            tape.run(point, |_| f64::NAN, &mut nodes);
            nodes[tape.outputs[0]]
        };
        let (most, mut pending, mut boxes) = (MOST_BOXES + BOXES_PER_PIECE * spans.len(), spans, 0);
        pending.reverse();
        while let Some(span) = pending.pop() {
            let bounds = encloser.run(tape, point.parameters, Branches::Both, |input| match input {
                _ if input == variable => Enclosure::variable(0, span.low, span.high),
                Op::Coordinate(axis) => Enclosure::constant(point.x[axis]),
                _ => Enclosure::constant(point.t),
            });
            let is_clear = match condition.levels {
                Some(levels) => levels.piece(bounds.range.low) == levels.piece(bounds.range.high),
                None => !bounds.range.contains(0.0),
            };
            let is_simple = is_clear || bounds.range.width() == 0.0 || bounds.is_nearly_linear();
            boxes += 1;
            self.is_partial |= boxes > most;
            if !(is_simple || is_at_rounding(span, whole) || boxes > most) {
                pending.extend(span.halves().into_iter().rev());
            } else if let Some(levels) = condition.levels {
                self.add_levels(levels, &mut value, span, whole);
            } else {
                self.pairs.extend(crossing(&mut value, span));
            }
        }
        self.sort();
    }

    /// Adds the levels that `value` passes on a span where it is monotone.
    fn add_levels(&mut self, levels: Levels<'_>, value: &mut impl FnMut(f64) -> f64, span: Interval, whole: Interval) {
        let (start, end) = (value(span.low), value(span.high));
        let (first, last) = (levels.piece(start.min(end)), levels.piece(start.max(end)));
        if first == last {
            return;
        }
        if is_at_rounding(span, whole) {
            return self.pairs.push([span.low, span.high]);
        }
        if last.saturating_sub(first) > MOST_LEVELS.saturating_sub(self.pairs.len()) as i64 {
            self.is_partial = true;
            return;
        }
        for level in (first + 1..=last).map(|piece| levels.start_of(piece)) {
            let mut is_before = |at: f64| (value(at) < level) == (start < end);
            // Most arguments are linear, so the secant's guess is right to rounding.
            let (guess, reach) = (span.at((level - start) / (end - start)), 4.0 * f64::EPSILON * span.magnitude());
            let near = [(guess - reach).max(span.low), (guess + reach).min(span.high)];
            let bracket = if is_before(near[0]) && !is_before(near[1]) { near } else { [span.low, span.high] };
            let [before, after] = bisect(bracket, 100, is_before);
            // Vector arithmetic rounds the argument otherwise.
            let margin = 2.0 * f64::EPSILON * after.abs();
            self.pairs.push([before - margin, after + margin]);
        }
    }

    fn sort(&mut self) {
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
    let mut edge =
        |is_before: fn(f64) -> bool| bisect([span.low, span.high], 100, |at| is_before(value(at) * direction));
    (start != end && start * direction <= 0.0 && end * direction >= 0.0)
        .then(|| [edge(|value| value < 0.0)[0], edge(|value| value <= 0.0)[1]])
}
