//! The leaves of expressions, and their spelling.

use std::borrow::Cow;
use std::ops::Add;

use burgers_ir::{Dependence, MAX_AXES, Order, VALUE};

/// An independent variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Variable {
    /// A space coordinate, by its number.
    Axis(usize),
    Time,
}

/// How often something is differentiated by each variable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Orders {
    pub time: usize,
    pub space: Order,
}

impl Orders {
    pub const NONE: Self = Self { time: 0, space: VALUE };

    pub fn in_space(space: Order) -> Self {
        Self { time: 0, space }
    }

    /// `count` derivatives by one variable.
    pub fn along(variable: Variable, count: usize) -> Self {
        let mut orders = Self::NONE;
        match variable {
            Variable::Time => orders.time = count,
            Variable::Axis(axis) => orders.space[axis] = count,
        }
        orders
    }

    pub fn total(self) -> usize {
        self.time + self.space.iter().sum::<usize>()
    }

    /// Each variable as often as it is differentiated by, time last.
    pub fn variables(self) -> impl Iterator<Item = Variable> {
        (0..MAX_AXES)
            .map(Variable::Axis)
            .zip(self.space)
            .chain([(Variable::Time, self.time)])
            .flat_map(|(variable, count)| std::iter::repeat_n(variable, count))
    }
}

impl Add for Orders {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { time: self.time + other.time, space: std::array::from_fn(|axis| self.space[axis] + other.space[axis]) }
    }
}

/// `u < u_x < u_y < u_xx < u_xy < u_t`.
impl Ord for Orders {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        let key = |orders: &Self| (orders.time, orders.total(), orders.space[2], orders.space[1]);
        key(self).cmp(&key(other))
    }
}

impl PartialOrd for Orders {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

/// Integrals and point values stand as fields, with indices from this on.
pub const NONLOCAL: usize = 1 << 16;

/// A leaf that is not a number. Its index points into [`Names`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Symbol {
    Pi,
    Constant(usize),
    Coordinate(usize),
    Time,
    Field(usize, Orders),
}

impl Symbol {
    pub fn dependence(self) -> Dependence {
        Dependence {
            time: self == Self::Time,
            space: matches!(self, Self::Coordinate(_)),
            jet: matches!(self, Self::Field(..)),
        }
    }
}

impl From<Variable> for Symbol {
    fn from(variable: Variable) -> Self {
        match variable {
            Variable::Axis(axis) => Self::Coordinate(axis),
            Variable::Time => Self::Time,
        }
    }
}

/// What the indices of symbols are called. One that is not listed gets a stand-in such as `c3`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Names {
    pub constants: Vec<String>,
    pub axes: Vec<String>,
    pub fields: Vec<String>,
    /// The unspecified functions.
    pub functions: Vec<String>,
    /// The spelling of each integral and point value.
    pub nonlocal: Vec<String>,
    /// What the variable of an initial value problem is called, unless it is `t`.
    pub time: Option<String>,
}

fn listed<'a>(names: &'a [String], index: usize, stem: &str) -> Cow<'a, str> {
    names.get(index).map_or_else(|| format!("{stem}{index}").into(), |name| name.as_str().into())
}

impl Names {
    pub fn constant(&self, index: usize) -> Cow<'_, str> {
        listed(&self.constants, index, "c")
    }

    pub fn field(&self, index: usize) -> Cow<'_, str> {
        match index.checked_sub(NONLOCAL) {
            Some(term) => listed(&self.nonlocal, term, "nonlocal"),
            None => listed(&self.fields, index, "field"),
        }
    }

    pub fn function(&self, index: usize) -> Cow<'_, str> {
        listed(&self.functions, index, "f")
    }

    pub fn variable(&self, variable: Variable) -> &str {
        match variable {
            Variable::Time => self.time.as_deref().unwrap_or("t"),
            Variable::Axis(axis) => self.axes.get(axis).map_or(["x", "y", "z"][axis], String::as_str),
        }
    }

    /// `xxt`, without the underscore.
    pub fn suffix(&self, orders: Orders) -> String {
        orders.variables().map(|variable| self.variable(variable)).collect()
    }

    /// The symbol as the problem language spells it.
    pub fn symbol(&self, symbol: Symbol) -> String {
        match symbol {
            Symbol::Pi => "pi".into(),
            Symbol::Constant(index) => self.constant(index).into(),
            Symbol::Coordinate(axis) => self.variable(Variable::Axis(axis)).into(),
            Symbol::Time => self.variable(Variable::Time).into(),
            Symbol::Field(index, Orders::NONE) => self.field(index).into(),
            Symbol::Field(index, orders) => format!("{}_{}", self.field(index), self.suffix(orders)),
        }
    }
}
