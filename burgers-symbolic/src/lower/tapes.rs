//! Expressions as tapes.

use std::collections::BTreeMap;

use burgers_ir::{Jet, Node, Op, Source, Tape, TapeBuilder};

use crate::expr::{Expr, Function, Kind, Orders, Symbol, number, shares};
use crate::model::{Model, Role};

/// Fluxes and faces stand in expressions as fields, with indices from these on.
const FLUXES: usize = 1 << 24;
const FACES: usize = 1 << 25;

pub(super) fn symbol_of(jet: Jet) -> Symbol {
    let index = match jet.source {
        Source::Field(index) => index,
        Source::Flux(index) => FLUXES + index,
        Source::Face(index) => FACES + index,
    };
    Symbol::Field(index, Orders::in_space(jet.order))
}

pub(super) fn jet_of(index: usize, orders: Orders) -> Jet {
    let source = match index {
        FACES.. => Source::Face(index - FACES),
        FLUXES.. => Source::Flux(index - FLUXES),
        _ => Source::Field(index),
    };
    Jet { source, order: orders.space }
}

/// For each constant, how many independent ones stand before it.
pub(super) fn parameter_indices(model: &Model) -> Vec<usize> {
    let mut count = 0;
    let index = |role: Role| {
        count += usize::from(role == Role::Independent);
        count - usize::from(role == Role::Independent)
    };
    model.constants().iter().map(|constant| constant.role).map(index).collect()
}

/// A constant of a model that [`lower`](super::lower) accepts, as one output over the description's parameters.
pub fn constant_tape(model: &Model, index: usize) -> Tape {
    write_tape(&parameter_indices(model), [&model.resolve(&Expr::constant(index))])
}

/// `outputs` hold no fluxes, no time derivatives, and only independent constants.
pub(super) fn write_tape<'a>(parameters: &[usize], outputs: impl IntoIterator<Item = &'a Expr>) -> Tape {
    let mut writer = Writer { parameters, builder: TapeBuilder::default(), done: BTreeMap::new() };
    let outputs: Vec<Node> = outputs.into_iter().map(|output| writer.node(output)).collect();
    writer.builder.finish(&outputs)
}

struct Writer<'a> {
    parameters: &'a [usize],
    builder: TapeBuilder,
    done: BTreeMap<u128, Node>,
}

/// Operands are combined in this order, so that what changes least can be computed ahead.
fn stage(expr: &Expr) -> (bool, bool, bool) {
    let dependence = expr.dependence();
    (dependence.jet, dependence.space, dependence.time)
}

impl Writer<'_> {
    fn node(&mut self, expr: &Expr) -> Node {
        if let Some(&node) = self.done.get(&expr.identity()) {
            return node;
        }
        let node = match expr.kind() {
            Kind::Number(value) => self.builder.number(number::to_f64(value)),
            Kind::Rounded(bits) => self.builder.push(Op::Number(*bits)),
            Kind::Symbol(symbol) => self.symbol(*symbol),
            Kind::Sum(terms) => self.sum(terms),
            Kind::Product(_) | Kind::Power(..) => {
                let magnitude = self.magnitude(expr);
                if expr.has_minus_sign() { self.builder.push(Op::Neg(magnitude)) } else { magnitude }
            }
            Kind::Call(Function::Ceil, argument) => self.node(&-Expr::call(Function::Floor, -argument)),
            Kind::Lookup { table, order, arguments } => {
                let at = [0, arguments.len() - 1].map(|index| self.node(&arguments[index]));
                self.builder.lookup(table, *order, at)
            }
            Kind::Call(function, argument) => {
                let argument = self.node(argument);
                self.builder.push(Op::Call(*function, argument))
            }
            Kind::If { left, strict: true, right, then, otherwise } => self.select([left, right, then, otherwise]),
            Kind::If { left, right, then, otherwise, .. } => self.select([right, left, otherwise, then]),
            // A number stands first, so a NaN in the other operand is passed on.
            Kind::Min(a, b) => self.select([a, b, a, b]),
            Kind::Max(a, b) => self.select([b, a, a, b]),
            Kind::LogSumExp(a, b) => self.log_sum_exp(a, b),
            Kind::Applied { .. } | Kind::Unspecified { .. } | Kind::Flux(..) => {
                unreachable!("lowering has refused or replaced these")
            }
        };
        self.done.insert(expr.identity(), node);
        node
    }

    fn symbol(&mut self, symbol: Symbol) -> Node {
        self.builder.push(match symbol {
            Symbol::Pi => Op::Number(std::f64::consts::PI.to_bits()),
            Symbol::Constant(index) => Op::Parameter(self.parameters[index]),
            Symbol::Coordinate(axis) => Op::Coordinate(axis),
            Symbol::Time => Op::Time,
            Symbol::Field(index, orders) => Op::Jet(jet_of(index, orders)),
        })
    }

    fn select(&mut self, operands: [&Expr; 4]) -> Node {
        let [left, right, then, otherwise] = operands.map(|operand| self.node(operand));
        self.builder.push(Op::Select { left, right, then, otherwise })
    }

    /// `p*(a - log p) + q*(b - log q)`, where `p` and `q` are the shares of `exp(a)` and `exp(b)` in their sum. Each
    /// bracket equals the result, and is weighted out where its share underflows. The usual form with `max` would look
    /// like a kink to the solver.
    fn log_sum_exp(&mut self, a: &Expr, b: &Expr) -> Node {
        // Below any share but zero, and large enough for its reciprocal to be finite.
        let floor = self.builder.number(f64::MIN_POSITIVE / 3.0);
        let [p, q] = shares(a, b).map(|share| self.node(&share));
        let [first, second] = [(a, p), (b, q)].map(|(exponent, share)| {
            let (exponent, positive) = (self.node(exponent), self.builder.push(Op::Add(share, floor)));
            let logarithm = self.builder.push(Op::Call(Function::Log, positive));
            let bracket = self.builder.push(Op::Sub(exponent, logarithm));
            self.builder.push(Op::Mul(share, bracket))
        });
        // `p*(p - 1) + p*q` is the rounding of `p`, without which `log(1 + exp(b))` would lose its tail. The products
        // keep the 1 out of the sum, whose terms may be reordered.
        let one = self.builder.number(1.0);
        let deficit = self.builder.push(Op::Sub(p, one));
        let rounding = [deficit, q].map(|part| self.builder.push(Op::Mul(p, part)));
        [second, rounding[0], rounding[1]].into_iter().fold(first, |sum, term| self.builder.push(Op::Add(sum, term)))
    }

    fn sum(&mut self, terms: &[Expr]) -> Node {
        let mut terms: Vec<&Expr> = terms.iter().collect();
        terms.sort_by_key(|term| (stage(term), term.has_minus_sign()));
        let (mut total, mut negated) = (self.magnitude(terms[0]), terms[0].has_minus_sign());
        for term in &terms[1..] {
            let value = self.magnitude(term);
            total = self.builder.push(match (negated, term.has_minus_sign()) {
                (false, false) | (true, true) => Op::Add(total, value),
                (false, true) => Op::Sub(total, value),
                (true, false) => Op::Sub(value, total),
            });
            negated &= term.has_minus_sign();
        }
        if negated { self.builder.push(Op::Neg(total)) } else { total }
    }

    /// A term without its sign: its constant factors times one quotient of the others.
    fn magnitude(&mut self, term: &Expr) -> Node {
        let (coefficient, factors) = term.coefficient_and_factors();
        let scale =
            coefficient.map(|value| number::to_f64(value).abs()).filter(|value| *value != 1.0 || factors.is_empty());
        let scale = scale.map(|value| self.builder.number(value));
        let (constant, mut varying): (Vec<&Expr>, Vec<&Expr>) = factors.iter().partition(|factor| factor.is_constant());
        varying.sort_by_key(|factor| stage(factor));
        let scale = self.quotient(scale, &constant);
        // A constant joins the factors that hold no field; before fields alone it stays outside, where it fuses.
        let product = match varying.first() {
            Some(first) if first.holds_field() && varying.iter().any(|factor| !is_divisor(factor)) => {
                let rest = self.quotient(None, &varying);
                self.times(scale, rest)
            }
            _ => self.quotient(scale, &varying),
        };
        product.unwrap_or_else(|| self.builder.number(1.0))
    }

    fn quotient(&mut self, mut above: Option<Node>, factors: &[&Expr]) -> Option<Node> {
        let mut below = None;
        for factor in factors {
            let value = match factor.kind() {
                Kind::Power(base, exponent) if is_divisor(factor) => self.power(base, &-exponent),
                Kind::Power(base, exponent) => self.power(base, exponent),
                _ => self.node(factor),
            };
            let side = if is_divisor(factor) { &mut below } else { &mut above };
            *side = self.times(*side, Some(value));
        }
        let Some(below) = below else { return above };
        let above = above.unwrap_or_else(|| self.builder.number(1.0));
        Some(self.builder.push(Op::Div(above, below)))
    }

    fn times(&mut self, a: Option<Node>, b: Option<Node>) -> Option<Node> {
        a.zip(b).map(|(a, b)| self.builder.push(Op::Mul(a, b))).or(a).or(b)
    }

    fn power(&mut self, base: &Expr, exponent: &Expr) -> Node {
        let halves = exponent.as_number().and_then(|count| number::to_integer(&(count * number::integer(2))));
        let Some(halves) = halves else {
            let (base, exponent) = (self.node(base), self.node(exponent));
            return self.builder.push(Op::Pow(base, exponent));
        };
        let base = self.node(base);
        let mut product = (halves % 2 == 1).then(|| self.builder.push(Op::Call(Function::Sqrt, base)));
        let (mut square, mut count) = (base, halves / 2);
        while count > 0 {
            product = self.times(product, (count % 2 == 1).then_some(square));
            (square, count) = (self.builder.push(Op::Mul(square, square)), count / 2);
        }
        product.unwrap_or(base)
    }
}

fn is_divisor(factor: &Expr) -> bool {
    matches!(factor.kind(), Kind::Power(_, exponent) if exponent.as_number().is_some() && exponent.has_minus_sign())
}
