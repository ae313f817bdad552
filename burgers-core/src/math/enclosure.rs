//! Bounds on a formula over a box, which no peak, ripple or switch can slip through.
//!
//! Besides its range on the box, a value carries a first-order Taylor model that holds on complex discs somewhat wider
//! than the box. By Cauchy's estimates, a function that stays moderate on those discs is smooth on the scale of the box.
//! A feature that is narrow against the box has a pole inside them, or grows there exponentially, however low it is.

use std::array::from_fn;
use std::f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2};
use std::ops::{Add, Mul, Neg, Sub};

use burgers_ir::{Function, Node, Op, Tape};

use super::interval::Interval;

/// How many independent variables a model has.
pub const VARIABLES: usize = burgers_ir::MAX_AXES + 1;
/// The radius of a disc over the half width of its box. Above one, the discs of neighbouring boxes overlap.
const REACH: f64 = 1.5;
const TANGENT_RADIUS: f64 = 1e-100;
/// A share of a value that is too small to look into.
pub const NEGLIGIBLE: f64 = 1e-12;

/// `centre + Σ slopes[i] z[i]`, where `|z[i]| <= 1` on the discs, with bounds on what that leaves out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Enclosure {
    /// On the box itself.
    pub range: Interval,
    pub centre: f64,
    pub slopes: [f64; VARIABLES],
    /// Bounds the analytic terms of second order and above, on the discs.
    pub remainder: f64,
    /// Bounds, on the box, the part of which nothing is known but its size.
    pub unresolved: f64,
}

impl Enclosure {
    pub fn constant(value: f64) -> Self {
        Self { range: Interval::point(value), centre: value, ..Self::default() }
    }

    /// Variable number `index`, which runs from `from` to `to`. One too many for the model counts as remainder.
    pub fn variable(index: usize, from: f64, to: f64) -> Self {
        let (range, mut slopes) = (Interval::between(from, to), [0.0; VARIABLES]);
        slopes.get_mut(index).into_iter().for_each(|slope| *slope = 0.5 * REACH * (to - from));
        let remainder = if index < VARIABLES { 0.0 } else { 0.5 * REACH * REACH * range.width() };
        Self { range, centre: range.middle(), slopes, remainder, unresolved: 0.0 }
    }

    /// A variable on a box below its own rounding, on which a model's slope is the derivative.
    pub fn tangent(at: f64) -> Self {
        Self { slopes: from_fn(|index| if index == 0 { TANGENT_RADIUS } else { 0.0 }), ..Self::constant(at) }
    }

    /// Of a function of a [`tangent`](Self::tangent).
    pub fn derivative(&self) -> f64 {
        self.slopes[0] / TANGENT_RADIUS
    }

    /// A value of which only the range is known.
    pub fn anywhere_in(range: Interval) -> Self {
        Self { range, centre: range.middle(), unresolved: range.width(), ..Self::default() }
    }

    /// Whether it may stay at an end of its range, as a step or a clamp does, and not just touch it.
    pub(super) fn may_rest(&self) -> bool {
        self.slopes.iter().all(|&slope| slope == 0.0)
    }

    fn linear_spread(&self) -> f64 {
        self.slopes.iter().map(|slope| slope.abs()).sum()
    }

    fn spread(&self) -> f64 {
        self.linear_spread() + self.remainder
    }

    /// Whether it is close enough to a plane to pass any level at most once along a line.
    pub fn is_nearly_linear(&self) -> bool {
        self.remainder + REACH * REACH * self.unresolved <= 0.2 * self.linear_spread()
    }

    /// Whether it is smooth on the scale of the box, as a part of a function of this `size`.
    pub fn is_resolved(&self, size: f64) -> bool {
        self.remainder <= 4.0 * size && self.unresolved <= NEGLIGIBLE * size
    }

    /// Narrows the range by the model, and drops a model that says less than the range does.
    fn settled(mut self) -> Self {
        // Schwarz's lemma scales the remainder from the discs to the box.
        let reach = (self.linear_spread() + self.remainder / REACH) / REACH + self.unresolved;
        if reach.is_finite() && self.centre.is_finite() {
            self.range = self.range.within(Interval::new(self.centre - reach, self.centre + reach));
            let is_tight = self.remainder <= self.linear_spread() && self.unresolved == 0.0;
            if is_tight || NEGLIGIBLE * self.remainder + self.unresolved <= self.range.width() {
                return self;
            }
        }
        Self { centre: self.centre, ..Self::anywhere_in(self.range) }
    }

    /// An analytic function of it, with this range, and this value and derivative at the centre. `remainder` bounds
    /// the rest of the function's series within a radius.
    fn compose(self, range: Interval, (value, derivative): (f64, f64), remainder: impl FnOnce(f64) -> f64) -> Self {
        let radius = self.spread() + self.unresolved;
        if radius == 0.0 {
            return Self { range, centre: value, ..Self::default() };
        }
        let curved = remainder(radius).abs();
        let steepest = derivative.abs() + 2.0 * curved / radius;
        Self {
            range,
            centre: value,
            slopes: self.slopes.map(|slope| derivative * slope),
            remainder: derivative.abs() * self.remainder + curved,
            unresolved: if self.unresolved > 0.0 { steepest * self.unresolved } else { 0.0 },
        }
        .settled()
    }

    fn recip(self) -> Self {
        let (value, distance) = (self.centre.recip(), self.centre.abs());
        self.compose(self.range.recip(), (value, -value * value), |radius| {
            value * (radius / distance).powi(2) / (1.0 - radius / distance).max(0.0)
        })
    }

    fn powf(self, exponent: f64) -> Self {
        let (range, value) = (self.range.powf(exponent), self.centre.powf(exponent));
        let is_whole = exponent > 0.0 && exponent.fract() == 0.0;
        let near_root = !is_whole && exponent > 0.0 && self.spread() > 0.9 * self.centre;
        // A low power is monotone and bounded at its root, so it hides nothing that its base does not.
        if near_root && exponent < 8.0 && self.is_resolved(self.range.width()) {
            let remainder = REACH * REACH * range.width();
            return Self { range, centre: self.centre.max(0.0).powf(exponent), remainder, ..Self::default() };
        }
        let (distance, derivative) = (self.centre.abs(), exponent * self.centre.powf(exponent - 1.0));
        self.compose(range, (value, derivative), |radius| {
            let (ratio, order) = (radius / distance, exponent.abs());
            match is_whole {
                true => (distance + radius).powf(order) - value.abs() - derivative.abs() * radius,
                false => value * ((-order * (-ratio.min(1.0)).ln_1p()).exp_m1() - order * ratio),
            }
        })
    }

    /// For the functions that have no switch.
    fn call(self, function: Function) -> Self {
        let (z, range) = (self.centre, self.range.call(function));
        let value = function.apply(z);
        let entire = |derivative: f64| {
            self.compose(range, (value, derivative), |radius| {
                2.0 * value.abs() * (0.5 * radius).sinh().powi(2) + derivative.abs() * (radius.sinh() - radius)
            })
        };
        let logarithmic = |derivative: f64, distance: f64| {
            self.compose(range, (value, derivative), |radius| log_remainder(radius, distance))
        };
        let sech = |z: f64| Function::Sech.apply(z);
        match function {
            Function::Sin => entire(z.cos()),
            Function::Cos => entire(-z.sin()),
            Function::Sinh => entire(z.cosh()),
            Function::Cosh => entire(z.sinh()),
            Function::Exp => self.compose(range, (value, value), |radius| scaled_growth(z, radius) - value * radius),
            Function::Log => logarithmic(z.recip(), z.abs()),
            Function::Atan => logarithmic((1.0 + z * z).recip(), z.hypot(1.0)),
            Function::Asinh => logarithmic(z.hypot(1.0).recip(), z.hypot(1.0)),
            Function::Atanh => logarithmic((1.0 - z * z).recip(), (1.0 - z.abs()).max(0.0)),
            Function::Asin | Function::Acos | Function::Acosh => {
                let distance = if function == Function::Acosh { z - 1.0 } else { 1.0 - z.abs() };
                // They are monotone and bounded at their branch points, as a root is.
                if self.spread() > 0.9 * distance && self.is_resolved(self.range.width()) {
                    let centre = if value.is_nan() { range.middle() } else { value };
                    return Self { range, centre, remainder: REACH * REACH * range.width(), ..Self::default() };
                }
                let steepness = (1.0 - z * z).abs().sqrt().recip();
                let derivative = if function == Function::Acos { -steepness } else { steepness };
                self.compose(range, (value, derivative), |radius| {
                    steepness * distance * log_remainder(radius, distance)
                })
            }
            Function::Sqrt => self.powf(0.5),
            Function::Tan => {
                let slope = 1.0 + value * value;
                self.compose(range, (value, slope), |radius| slope * (tangent_majorant(value, radius) - radius))
            }
            Function::Tanh => self.compose(range, (value, sech(z).powi(2)), |radius| tanh_remainder(z, radius)),
            Function::Logistic => self.compose(range, (value, 0.25 * sech(0.5 * z).powi(2)), |radius| {
                0.5 * tanh_remainder(0.5 * z, 0.5 * radius)
            }),
            Function::Sech => self.compose(range, (value, -value * z.tanh()), |radius| sech_remainder(z, radius)),
            Function::Erf | Function::Erfc => {
                let factor = if function == Function::Erf { FRAC_2_SQRT_PI } else { -FRAC_2_SQRT_PI };
                self.compose(range, (value, factor * (-z * z).exp()), |radius| {
                    factor * radius * scaled_growth(-z * z, radius * (2.0 * z.abs() + radius))
                })
            }
            Function::Gamma | Function::Abs | Function::Sign | Function::Floor | Function::Ceil => {
                Self { centre: value, ..Self::anywhere_in(range) }
            }
        }
    }
}

/// The terms of `log` from the second on, within `radius` of a point that lies `distance` from its branch point.
fn log_remainder(radius: f64, distance: f64) -> f64 {
    (-(radius / distance).min(1.0)).ln_1p() + radius / distance
}

/// `exp(z + rise) - exp(z)`, even if the second underflows.
fn scaled_growth(z: f64, rise: f64) -> f64 {
    -(z + rise).exp() * (-rise).exp_m1()
}

/// Bounds `tanh(w)/(1 + value*tanh(w))` for `|w| <= radius`, and likewise with `tan`.
fn tangent_majorant(value: f64, radius: f64) -> f64 {
    let tangent = radius.min(FRAC_PI_2).tan();
    if radius < FRAC_PI_2 { tangent / (1.0 - value.abs() * tangent).max(0.0) } else { f64::INFINITY }
}

/// Bounds `2 exp(-order*w)/(1 + exp(-2w))` within `radius` of `|z|`: the tail of `sech`, or of `tanh` for order 2.
fn tail_majorant(order: f64, z: f64, radius: f64) -> f64 {
    let decay = (radius - z.abs()).min(0.0).exp();
    2.0 * decay.powf(order) / (1.0 - decay * decay)
}

fn tanh_remainder(z: f64, radius: f64) -> f64 {
    let slope = Function::Sech.apply(z).powi(2);
    let by_tail = 2.0 * tail_majorant(2.0, z, radius) + slope * radius;
    by_tail.min(slope * (tangent_majorant(z.tanh(), radius) - radius))
}

fn sech_remainder(z: f64, radius: f64) -> f64 {
    let (value, tanh) = (Function::Sech.apply(z), z.tanh().abs());
    let by_tail = tail_majorant(1.0, z, radius) + value * (1.0 + radius);
    by_tail.min(value * (tangent_majorant(tanh, radius) / radius.sin().abs() - 1.0 - tanh * radius))
}

impl Neg for Enclosure {
    type Output = Self;

    fn neg(self) -> Self {
        Self { range: -self.range, centre: -self.centre, slopes: self.slopes.map(Neg::neg), ..self }
    }
}

impl Add for Enclosure {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            range: self.range + other.range,
            centre: self.centre + other.centre,
            slopes: from_fn(|index| self.slopes[index] + other.slopes[index]),
            remainder: self.remainder + other.remainder,
            unresolved: self.unresolved + other.unresolved,
        }
        .settled()
    }
}

impl Sub for Enclosure {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Enclosure {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let carried = |a: &Self, b: &Self| if a.unresolved > 0.0 { a.unresolved * b.range.magnitude() } else { 0.0 };
        Self {
            range: self.range * other.range,
            centre: self.centre * other.centre,
            slopes: from_fn(|index| self.slopes[index] * other.centre + other.slopes[index] * self.centre),
            remainder: self.remainder * other.centre.abs()
                + other.remainder * self.centre.abs()
                + self.spread() * other.spread(),
            unresolved: carried(&self, &other) + carried(&other, &self),
        }
        .settled()
    }
}

/// How a tape's switches are taken where the box does not decide them.
#[derive(Clone, Copy)]
pub enum Branches<'a> {
    /// Both at once, which leaves the result unresolved.
    Both,
    /// The nodes marked in `at_centre` as they are at the centre. The first other switch that is nearly a plane is the
    /// box's edge, and is taken on one side of it, as is every switch along the same edge.
    Side { below: bool, at_centre: &'a [bool] },
}

/// Runs tapes in enclosures.
#[derive(Default)]
pub struct Encloser {
    /// Of every node of the last tape.
    pub nodes: Vec<Enclosure>,
    /// The edge that it met, as a function that is negative below it.
    pub edge: Option<Enclosure>,
}

impl Encloser {
    /// The first output. `input` encloses the time, the coordinates and the jets.
    pub fn run(
        &mut self,
        tape: &Tape,
        parameters: &[f64],
        branches: Branches<'_>,
        input: impl Fn(Op) -> Enclosure,
    ) -> Enclosure {
        self.nodes.clear();
        self.edge = None;
        for &op in &tape.ops {
            let nodes = &self.nodes;
            let value = match op {
                Op::Number(bits) => Enclosure::constant(f64::from_bits(bits)),
                Op::Parameter(index) => Enclosure::constant(parameters[index]),
                Op::Time | Op::Coordinate(_) | Op::Jet(_) => input(op),
                Op::Add(a, b) => nodes[a] + nodes[b],
                Op::Sub(a, b) => nodes[a] - nodes[b],
                Op::Mul(a, b) if a == b => {
                    let product = nodes[a] * nodes[a];
                    Enclosure { range: product.range.within(nodes[a].range.square()), ..product }
                }
                Op::Mul(a, b) => nodes[a] * nodes[b],
                Op::Div(a, b) => nodes[a] * nodes[b].recip(),
                Op::Neg(a) => -nodes[a],
                Op::Pow(a, b) if nodes[b].range.width() == 0.0 => nodes[a].powf(nodes[b].centre),
                Op::Pow(a, b) => (nodes[b] * nodes[a].call(Function::Log)).call(Function::Exp),
                Op::Call(function @ (Function::Abs | Function::Sign), a) => self.signed(function, a, branches),
                Op::Call(Function::Floor, a) => self.floor(nodes[a], branches),
                Op::Lookup { table, order, at } => {
                    self.lookup(tape.table(table), order, at.map(|a| nodes[a]), branches)
                }
                Op::Call(function, a) => nodes[a].call(function),
                Op::Select { left, right, then, otherwise } => {
                    let (gap, then, otherwise) = (nodes[left] - nodes[right], nodes[then], nodes[otherwise]);
                    let hull = Enclosure::anywhere_in(then.range.hull(otherwise.range));
                    self.is_negative(gap, branches).map_or(hull, |holds| if holds { then } else { otherwise })
                }
            };
            self.nodes.push(value);
        }
        self.nodes[tape.outputs[0]]
    }

    fn signed(&mut self, function: Function, argument: Node, branches: Branches<'_>) -> Enclosure {
        let value = self.nodes[argument];
        let rests_on_zero = value.may_rest() && (value.range.low == 0.0 || value.range.high == 0.0);
        match self.is_negative(value, branches) {
            Some(negative) if function == Function::Abs => {
                if negative {
                    -value
                } else {
                    value
                }
            }
            Some(negative) if value.range.width() > 0.0 && !rests_on_zero => {
                Enclosure::constant(if negative { -1.0 } else { 1.0 })
            }
            _ => value.call(function),
        }
    }

    /// For the switch of the node that comes next. A zero at one end of the range does not count.
    pub(super) fn is_negative(&mut self, gap: Enclosure, branches: Branches<'_>) -> Option<bool> {
        let Interval { low, high } = gap.range;
        if low >= 0.0 || high < 0.0 || (high == 0.0 && gap.is_nearly_linear()) {
            return Some(low < 0.0);
        }
        let Branches::Side { below, at_centre } = branches else { return None };
        if at_centre[self.nodes.len()] && !gap.centre.is_nan() {
            return Some(gap.centre < 0.0);
        }
        if !gap.is_nearly_linear() {
            return None;
        }
        let plane = |of: &Enclosure| {
            of.slopes.into_iter().chain([of.centre]).map({
                let scale = of.linear_spread();
                move |term| term / scale
            })
        };
        let edge = *self.edge.get_or_insert(gap);
        let is_along = |sign: f64| plane(&edge).zip(plane(&gap)).all(|(a, b)| (a - sign * b).abs() < 1e-9);
        if is_along(1.0) { Some(below) } else { is_along(-1.0).then_some(!below) }
    }
}

#[cfg(test)]
mod tests {
    use burgers_ir::{Point, TapeBuilder};
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    const FUNCTIONS: [Function; 22] = {
        use Function::*;
        [
            Sin, Cos, Tan, Exp, Log, Sqrt, Sinh, Cosh, Tanh, Sech, Atan, Erf, Erfc, Abs, Sign, Logistic, Asin, Acos,
            Asinh, Acosh, Atanh, Floor,
        ]
    };

    /// Each choice adds an operation on the newest node and an earlier one.
    fn tape(choices: &[(usize, usize, f64)]) -> Tape {
        let mut tape = TapeBuilder::default();
        let mut nodes = vec![tape.push(Op::Time)];
        for &(kind, other, number) in choices {
            let (a, b, number) = (nodes[nodes.len() - 1], nodes[other % nodes.len()], tape.number(number));
            let select = Op::Select { left: a, right: number, then: b, otherwise: a };
            let others = [Op::Add(a, b), Op::Sub(number, a), Op::Mul(a, b), Op::Mul(a, number), Op::Div(b, a)];
            let all = FUNCTIONS.map(|function| Op::Call(function, a)).into_iter().chain(others);
            nodes.push(tape.push(all.chain([Op::Pow(a, number), select]).cycle().nth(kind).unwrap()));
        }
        tape.finish(&nodes[nodes.len() - 1..])
    }

    proptest! {
        #![proptest_config(Config { cases: 3000, rng_seed: RngSeed::Fixed(14), failure_persistence: None, ..Config::default() })]

        #[test]
        fn values_lie_in_the_range_and_near_the_model(
            choices in prop::collection::vec((0..29_usize, 0..6_usize, -3.0..3.0), 1..5),
            (from, decades) in (-3.0..3.0, -3.0..1.0),
        ) {
            let (tape, span) = (tape(&choices), Interval::new(from, from + 10_f64.powf(decades)));
            let bounds = Encloser::default().run(&tape, &[], Branches::Both, |_| Enclosure::variable(0, span.low, span.high));
            let mut nodes = Vec::new();
            for share in (0..=20).map(|k| f64::from(k) / 20.0) {
                tape.run(Point { t: span.at(share), ..Point::default() }, |_| 0.0, &mut nodes);
                if nodes.iter().all(|node| node.abs() < 1e6) {
                    let value = nodes[tape.outputs[0]];
                    let slack = 1e-8 * (1.0 + value.abs());
                    prop_assert!(bounds.range.distance(Interval::point(value)) <= slack, "{value} {bounds:?}");
                    let off = (value - bounds.centre - bounds.slopes[0] * (2.0 * share - 1.0) / REACH).abs();
                    prop_assert!(off.is_nan() || off <= bounds.remainder + bounds.unresolved + slack, "{value} {bounds:?}");
                }
            }
        }
    }
}
