//! Values of expressions at places in the domain, with the size of what cancels in them.

mod region;

use std::collections::BTreeMap;

pub(crate) use region::{Region, Survey};

use burgers_ir::MAX_AXES;

use crate::expr::{Expr, Function, Kind, Symbol, Variable, log_sum_exp};
use crate::model::{Model, Range};

/// A point in space and time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Place {
    pub x: [f64; MAX_AXES],
    pub t: f64,
}

impl Place {
    pub fn get(&self, variable: Variable) -> f64 {
        match variable {
            Variable::Axis(axis) => self.x[axis],
            Variable::Time => self.t,
        }
    }

    pub fn with(mut self, variable: Variable, value: f64) -> Self {
        match variable {
            Variable::Axis(axis) => self.x[axis] = value,
            Variable::Time => self.t = value,
        }
        self
    }

    pub fn midway(&self, other: &Self) -> Self {
        Self { x: std::array::from_fn(|axis| self.x[axis].midpoint(other.x[axis])), t: self.t.midpoint(other.t) }
    }

    /// NaN for a field.
    pub fn symbol(&self, symbol: Symbol, constants: &[f64]) -> f64 {
        match symbol {
            Symbol::Constant(index) => constants[index],
            Symbol::Coordinate(axis) => self.x[axis],
            Symbol::Time => self.t,
            Symbol::Pi => std::f64::consts::PI,
            Symbol::Field(..) => f64::NAN,
        }
    }

    pub fn value(&self, expr: &Expr, constants: &[f64]) -> f64 {
        expr.evaluate(|symbol| self.symbol(symbol, constants))
    }
}

/// The ends of a range of the model.
pub(crate) fn ends(model: &Model, range: Option<&Range>) -> Option<[f64; 2]> {
    let values = model.values();
    range.map(|range| range.ends.each_ref().map(|end| end.evaluate_constant(&values)))
}

/// A value, whose rounding error is about `scale` times the machine's precision.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    pub value: f64,
    pub scale: f64,
}

impl Sample {
    /// Whether it is clearly more than rounding. NaN is not.
    pub fn is_significant(self) -> bool {
        self.value.abs() > 64.0 * f64::EPSILON * self.scale + 1e-290
    }

    fn rounded(value: f64, inherited: f64) -> Self {
        // An infinite slope times an exact zero inherits nothing.
        Self { value, scale: value.abs() + if inherited.is_nan() { 0.0 } else { inherited } }
    }
}

/// Expressions as a list of steps, for evaluation at many places with a first-order bound on the rounding.
pub(crate) struct Sampler {
    steps: Vec<(Expr, Vec<usize>)>,
    /// The value of each step that does not change with the place.
    fixed: Vec<Option<Sample>>,
    terms: Vec<usize>,
}

impl Sampler {
    /// For the sum of `terms`, which hold no fields or fluxes.
    pub fn new(terms: &[Expr], constants: &[f64]) -> Self {
        let mut sampler = Self { steps: Vec::new(), fixed: Vec::new(), terms: Vec::new() };
        let mut known = BTreeMap::new();
        sampler.terms = terms.iter().map(|term| sampler.add(term, constants, &mut known)).collect();
        sampler
    }

    fn add(&mut self, expr: &Expr, constants: &[f64], known: &mut BTreeMap<u128, usize>) -> usize {
        if let Some(&index) = known.get(&expr.identity()) {
            return index;
        }
        let children = expr.children();
        let operands: Vec<usize> = children.iter().map(|child| self.add(child, constants, known)).collect();
        let fixed = match operands.iter().map(|&operand| self.fixed[operand]).collect::<Option<Vec<_>>>() {
            Some(_) if children.is_empty() => {
                expr.is_constant().then(|| Sample::rounded(expr.evaluate_constant(constants), 0.0))
            }
            Some(inputs) => Some(step(expr, &inputs, &Place::default())),
            None => None,
        };
        self.steps.push((expr.clone(), operands));
        self.fixed.push(fixed);
        known.insert(expr.identity(), self.steps.len() - 1);
        self.steps.len() - 1
    }

    pub fn cost(&self) -> usize {
        self.steps.len()
    }

    pub fn at(&self, place: &Place) -> Sample {
        let (mut samples, mut inputs) = (Vec::<Sample>::with_capacity(self.steps.len()), Vec::new());
        for ((expr, operands), fixed) in self.steps.iter().zip(&self.fixed) {
            inputs.clear();
            inputs.extend(operands.iter().map(|&operand| samples[operand]));
            samples.push(fixed.unwrap_or_else(|| step(expr, &inputs, place)));
        }
        sum(self.terms.iter().map(|&term| samples[term]))
    }
}

fn sum(terms: impl Iterator<Item = Sample>) -> Sample {
    terms.fold(Sample::default(), |a, b| Sample { value: a.value + b.value, scale: a.scale + b.scale })
}

fn step(expr: &Expr, inputs: &[Sample], place: &Place) -> Sample {
    match (expr.kind(), inputs) {
        (Kind::Symbol(symbol), _) => Sample::rounded(place.symbol(*symbol, &[]), 0.0),
        (Kind::Applied { callee, orders, .. }, _) => {
            let values: Vec<f64> = inputs.iter().map(|input| input.value).collect();
            let [value, scale] = crate::expr::applied_value(*callee, orders, &values);
            Sample { value, scale: 8.0 * scale }
        }
        (Kind::Sum(_), _) => sum(inputs.iter().copied()),
        (Kind::Product(_), _) => inputs.iter().fold(Sample { value: 1.0, scale: 0.0 }, |a, b| Sample {
            value: a.value * b.value,
            scale: a.scale * b.value.abs() + b.scale * a.value.abs(),
        }),
        (Kind::Power(..), [base, exponent]) => {
            let value = base.value.powf(exponent.value);
            let by_base = (exponent.value * base.value.powf(exponent.value - 1.0)).abs() * base.scale;
            let by_exponent = if value == 0.0 { 0.0 } else { (value * base.value.abs().ln()).abs() * exponent.scale };
            Sample::rounded(value, by_base + by_exponent)
        }
        (Kind::Call(function, _), [z]) => {
            Sample::rounded(function.apply(z.value), steepness(*function, z.value) * z.scale)
        }
        (Kind::If { strict, .. }, [left, right, then, otherwise]) => {
            if left.value < right.value || (!strict && left.value == right.value) { *then } else { *otherwise }
        }
        (Kind::Lookup { table, order, .. }, [a, .., b] | [a @ b]) => {
            let [value, by_a, by_b] =
                [[0, 0], [1, 0], [0, 1]].map(|[i, j]| table.value([order[0] + i, order[1] + j], [a.value, b.value]));
            Sample::rounded(value, by_a.abs() * a.scale + by_b.abs() * b.scale)
        }
        (Kind::Min(..), [a, b]) => *if a.value < b.value || a.value.is_nan() { a } else { b },
        (Kind::Max(..), [a, b]) => *if a.value > b.value || a.value.is_nan() { a } else { b },
        (Kind::LogSumExp(..), [a, b]) => {
            let share = Function::Logistic.apply(a.value - b.value);
            Sample::rounded(log_sum_exp(a.value, b.value), share * a.scale + (1.0 - share) * b.scale)
        }
        _ => Sample { value: f64::NAN, scale: f64::NAN },
    }
}

/// A bound on `|f'(z)|`.
fn steepness(function: Function, z: f64) -> f64 {
    use Function::*;
    match function {
        Sin | Cos | Abs => 1.0,
        Tan => 1.0 + z.tan().powi(2),
        Exp => z.exp(),
        Log => z.abs().recip(),
        Sqrt => z.sqrt().recip(),
        Sinh | Cosh => z.cosh(),
        Tanh | Sech | Logistic => z.cosh().recip(),
        Atan => (1.0 + z * z).recip(),
        Erf | Erfc => 2.0 * (-z * z).exp(),
        Gamma => Gamma.apply(z).abs() * (z.abs().recip() + z.abs().ln_1p()),
        Sign | Floor | Ceil => 0.0,
        Asin | Acos | Acosh => (1.0 - z * z).abs().sqrt().recip(),
        Asinh => z.hypot(1.0).recip(),
        Atanh => (1.0 - z * z).recip(),
    }
}
