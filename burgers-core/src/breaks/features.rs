//! Where data switch or peak, read from their formulas, so that no step or grid strides over them.
//!
//! A brief pulse such as `exp(-((t - 5)/0.01)^2)` is invisible to samples of its value, but the argument of its `exp`
//! is a wide parabola with its top at the pulse.

use burgers_ir::{Function, Node, Op, Point, Tape};

use crate::math::bisect;

const SCAN: usize = 256;
const SWITCH_SCAN: usize = 8192;
/// Data with more peaks than this oscillate, and error control sees them anyway.
const MOST_PEAKS: usize = 100;

/// Time, or the coordinate of an axis.
#[derive(Clone, Copy, PartialEq)]
pub enum Variable {
    Time,
    Axis(usize),
}

#[derive(Clone, Debug, Default)]
pub struct Features {
    /// The last value before each switch of a branch, and the first after it.
    pub switches: Vec<[f64; 2]>,
    /// Where a smooth feature may be centred.
    pub centres: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Sign {
    /// A branch changes where the first node passes the second, or zero.
    Switch(Node, Option<Node>),
    Root(Node),
    Extremum(Node),
}

impl Features {
    /// Adds those of `tape` as `variable` runs over `range`, with the other variables as in `point`. Smooth features
    /// cost a scan, and are looked for only if `smooth` is set.
    pub fn add(&mut self, tape: &Tape, point: Point<'_>, variable: Variable, range: [f64; 2], smooth: bool) {
        let (dependences, degrees) = (tape.dependences(), degrees(tape, variable));
        for sign in signs(tape, &degrees) {
            let (node, other) = match sign {
                Sign::Switch(node, other) => (node, other),
                Sign::Root(node) | Sign::Extremum(node) => (node, None),
            };
            let on = dependences[node] | dependences[other.unwrap_or(node)];
            // An edge that moves through space is no switch in time.
            let is_switch = matches!(sign, Sign::Switch(..)) && !(variable == Variable::Time && on.space);
            if on.jet || !(is_switch || smooth) {
                continue;
            }
            let (part, mut nodes) = (tape.extract(&[node, other.unwrap_or(node)]), Vec::new());
            let mut value = |at: f64| {
                let mut point = point;
                *if let Variable::Axis(axis) = variable { &mut point.x[axis] } else { &mut point.t } = at;
                part.run(point, |_| f64::NAN, &mut nodes);
                nodes[part.outputs[0]] - other.map_or(0.0, |_| nodes[part.outputs[1]])
            };
            let is_straight = degrees[node].max(degrees[other.unwrap_or(node)]) == 1;
            match sign {
                Sign::Extremum(_) => self.centres.extend(extrema(&mut value, range)),
                _ if is_switch => {
                    self.switches.extend(crossings(&mut value, range, if is_straight { 1 } else { SWITCH_SCAN }))
                }
                _ => {
                    let roots = crossings(&mut value, range, if is_straight { 1 } else { SCAN });
                    self.centres.extend(roots.iter().map(|[_, after]| after).filter(|_| roots.len() <= MOST_PEAKS));
                }
            }
        }
        self.switches.sort_by(|a, b| a[0].total_cmp(&b[0]));
        self.switches.dedup();
        self.centres.sort_by(f64::total_cmp);
        self.centres.dedup_by(|a, b| *a - *b <= 1e-9 * (range[1] - range[0]));
    }
}

/// The largest parts of a tape that depend on place but on no field.
pub fn given_parts(tape: &Tape) -> Vec<Tape> {
    let on = tape.dependences();
    let mut parts: Vec<Node> = tape.outputs.clone();
    tape.ops
        .iter()
        .zip(&on)
        .filter(|(_, on)| on.jet)
        .for_each(|(op, _)| op.for_each_operand(|operand| parts.push(operand)));
    parts.retain(|&node| on[node].space && !on[node].jet);
    parts.sort_unstable();
    parts.dedup();
    parts.into_iter().map(|node| tape.extract(&[node])).collect()
}

/// Of each node in `variable`: 0 if it does not depend on it, 1 if it is a straight line, else 2.
fn degrees(tape: &Tape, variable: Variable) -> Vec<u8> {
    let mut degrees: Vec<u8> = Vec::with_capacity(tape.ops.len());
    for &op in &tape.ops {
        let mut highest = 0;
        op.for_each_operand(|operand| highest = degrees[operand].max(highest));
        degrees.push(match op {
            Op::Time => u8::from(variable == Variable::Time),
            Op::Coordinate(axis) => u8::from(variable == Variable::Axis(axis)),
            Op::Add(..) | Op::Sub(..) | Op::Neg(_) => highest,
            Op::Mul(a, b) => (degrees[a] + degrees[b]).min(2),
            Op::Div(_, b) if degrees[b] == 0 => highest,
            _ => 2 * highest.min(1),
        });
    }
    degrees
}

fn signs(tape: &Tape, degrees: &[u8]) -> Vec<Sign> {
    use Function::{Abs, Atan, Erf, Erfc, Exp, Logistic, Sech, Sign as Signum, Tanh};
    let of_op = |op: &Op| match *op {
        Op::Select { left, right, .. } if degrees[left] + degrees[right] > 0 => Some(Sign::Switch(left, Some(right))),
        Op::Call(Abs | Signum, a) if degrees[a] > 0 => Some(Sign::Switch(a, None)),
        Op::Call(Tanh | Sech | Erf | Erfc | Atan | Logistic, a) if degrees[a] > 0 => Some(Sign::Root(a)),
        Op::Call(Exp, a) | Op::Div(_, a) | Op::Pow(a, _) if degrees[a] > 1 => Some(Sign::Extremum(a)),
        _ => None,
    };
    let mut signs: Vec<Sign> = tape.ops.iter().filter_map(of_op).collect();
    signs.sort_unstable();
    signs.dedup();
    signs
}

fn scan([from, to]: [f64; 2], parts: usize) -> impl Iterator<Item = f64> {
    (0..=parts).map(move |k| if k == parts { to } else { from + (to - from) * (k as f64 / parts as f64) })
}

/// The neighbours between which `value` changes sign. A zero that it passes through lies between them.
fn crossings(value: &mut dyn FnMut(f64) -> f64, range: [f64; 2], parts: usize) -> Vec<[f64; 2]> {
    let mut samples: Vec<(f64, f64)> = scan(range, parts).map(|at| (at, value(at))).collect();
    // A turn that comes close to zero may cross it twice between two samples.
    let grazes = |w: &&[(f64, f64)]| is_turn(w) && w[1].1.abs() < (w[0].1 - 2.0 * w[1].1 + w[2].1).abs();
    let turns: Vec<f64> = samples.windows(3).filter(grazes).map(|window| turning_point(value, window)).collect();
    samples.extend(turns.into_iter().map(|at| (at, value(at))));
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut edge = |bracket, is_before: &dyn Fn(f64) -> bool| bisect(bracket, 100, |at| is_before(value(at)));
    let mut found: Vec<[f64; 2]> = Vec::new();
    for pair in samples.windows(2) {
        let ((from, start), (to, end)) = (pair[0], pair[1]);
        let direction = (end - start).signum();
        if start != end && start * direction <= 0.0 && end * direction >= 0.0 {
            let before = edge([from, to], &|value| value * direction < 0.0)[0];
            let after = edge([from, to], &|value| value * direction <= 0.0)[1];
            found.push([before, after]);
        }
    }
    found
}

fn extrema(value: &mut dyn FnMut(f64) -> f64, range: [f64; 2]) -> Vec<f64> {
    // One sample beyond each end, so that a peak in the first or last part is seen too.
    let margin = (range[1] - range[0]) / SCAN as f64;
    let samples: Vec<(f64, f64)> =
        scan([range[0] - margin, range[1] + margin], SCAN + 2).map(|at| (at, value(at))).collect();
    let turns = samples.windows(3).filter(|window| is_turn(window));
    if turns.clone().count() > MOST_PEAKS {
        return Vec::new();
    }
    turns.map(|window| turning_point(value, window)).filter(|at| (range[0]..=range[1]).contains(at)).collect()
}

/// Whether the middle of three samples is a peak or a trough.
fn is_turn(w: &[(f64, f64)]) -> bool {
    (w[1].1 > w[0].1 && w[1].1 >= w[2].1) || (w[1].1 < w[0].1 && w[1].1 <= w[2].1)
}

fn turning_point(value: &mut dyn FnMut(f64) -> f64, window: &[(f64, f64)]) -> f64 {
    let (mut from, mut to, upward) = (window[0].0, window[2].0, window[1].1 > window[0].1);
    for _ in 0..40 {
        let (left, right) = (0.55 * from + 0.45 * to, 0.45 * from + 0.55 * to);
        if (value(left) < value(right)) == upward { from = left } else { to = right }
    }
    0.5 * (from + to)
}
