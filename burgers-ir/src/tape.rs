//! Formulas as lists of operations, operands first.

use std::collections::BTreeMap;
use std::ops::BitOr;
use std::sync::Arc;

use crate::{Function, Table, TableOrder};

/// The position of an operation on its tape.
pub type Node = usize;

/// The most space coordinates that a problem has, and the length of every array that goes by axis.
pub const MAX_AXES: usize = 3;

/// How often a value is differentiated along each axis.
pub type Order = [usize; MAX_AXES];

/// The order of a value that is not differentiated.
pub const VALUE: Order = [0; MAX_AXES];

/// The order of the `derivative`-th derivative along one axis.
pub const fn along(axis: usize, derivative: usize) -> Order {
    let mut order = VALUE;
    order[axis] = derivative;
    order
}

/// A grid function that a tape can read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Source {
    /// An index into [`Description::fields`](crate::Description::fields).
    Field(usize),
    /// An output of [`Form::fluxes`](crate::Form::fluxes).
    Flux(usize),
    /// An index into [`Form::faces`](crate::Form::faces). Never differentiated.
    Face(usize),
}

/// A grid function, or one of its space derivatives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Jet {
    pub source: Source,
    pub order: Order,
}

impl Jet {
    pub fn field(field: usize, order: Order) -> Self {
        Self { source: Source::Field(field), order }
    }

    /// The field that this differentiates, unless it reads a flux or a face.
    pub fn as_field(self) -> Option<usize> {
        match self.source {
            Source::Field(field) => Some(field),
            _ => None,
        }
    }
}

/// One operation. Its operands stand earlier on the tape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Op {
    /// The bits of an `f64`, so that operations can be compared and shared. See [`TapeBuilder::number`].
    Number(u64),
    /// An index into [`Description::parameters`](crate::Description::parameters).
    Parameter(usize),
    Time,
    Coordinate(usize),
    Jet(Jet),
    Add(Node, Node),
    Sub(Node, Node),
    Mul(Node, Node),
    Div(Node, Node),
    Neg(Node),
    /// A power whose exponent is not a literal integer: those are chains of products.
    Pow(Node, Node),
    Call(Function, Node),
    /// `if left < right { then } else { otherwise }`. `a <= b` is `b < a` with the branches swapped.
    Select {
        left: Node,
        right: Node,
        then: Node,
        otherwise: Node,
    },
    /// A derivative of the one of [`Tape::tables`] that has this digest. A lone argument stands twice.
    Lookup {
        table: u64,
        order: TableOrder,
        at: [Node; 2],
    },
}

impl Op {
    /// The same operation with each operand passed through `rename`.
    pub fn map(self, mut rename: impl FnMut(Node) -> Node) -> Self {
        match self {
            Self::Number(_) | Self::Parameter(_) | Self::Time | Self::Coordinate(_) | Self::Jet(_) => self,
            Self::Add(a, b) => Self::Add(rename(a), rename(b)),
            Self::Sub(a, b) => Self::Sub(rename(a), rename(b)),
            Self::Mul(a, b) => Self::Mul(rename(a), rename(b)),
            Self::Div(a, b) => Self::Div(rename(a), rename(b)),
            Self::Neg(a) => Self::Neg(rename(a)),
            Self::Pow(a, b) => Self::Pow(rename(a), rename(b)),
            Self::Call(function, a) => Self::Call(function, rename(a)),
            Self::Select { left, right, then, otherwise } => Self::Select {
                left: rename(left),
                right: rename(right),
                then: rename(then),
                otherwise: rename(otherwise),
            },
            Self::Lookup { table, order, at } => Self::Lookup { table, order, at: at.map(rename) },
        }
    }

    pub fn for_each_operand(self, mut visit: impl FnMut(Node)) {
        self.map(|node| {
            visit(node);
            node
        });
    }
}

/// What a value changes with, parameters aside.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dependence {
    pub time: bool,
    pub space: bool,
    pub jet: bool,
}

impl Dependence {
    pub fn is_constant(self) -> bool {
        self == Self::default()
    }
}

impl BitOr for Dependence {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self { time: self.time | other.time, space: self.space | other.space, jet: self.jet | other.jet }
    }
}

/// Where a tape is evaluated.
#[derive(Clone, Copy, Debug, Default)]
pub struct Point<'a> {
    pub parameters: &'a [f64],
    pub t: f64,
    pub x: [f64; MAX_AXES],
}

/// Several formulas that share their common subexpressions.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Tape {
    pub ops: Vec<Op>,
    pub outputs: Vec<Node>,
    /// Those that the operations look up.
    pub tables: Vec<Arc<Table>>,
}

impl Tape {
    #[inline]
    pub fn table(&self, digest: u64) -> &Arc<Table> {
        self.tables.iter().find(|table| table.digest() == digest).expect("a tape holds the tables that it reads")
    }

    /// Leaves the value of every node in `values`, which allocates only when it has to grow.
    #[inline]
    pub fn run(&self, point: Point<'_>, mut jet: impl FnMut(Jet) -> f64, values: &mut Vec<f64>) {
        values.resize(self.ops.len(), 0.0);
        let values = values.as_mut_slice();
        for (node, op) in self.ops.iter().enumerate() {
            values[node] = match *op {
                Op::Number(bits) => f64::from_bits(bits),
                Op::Parameter(index) => point.parameters[index],
                Op::Time => point.t,
                Op::Coordinate(axis) => point.x[axis],
                Op::Jet(input) => jet(input),
                Op::Add(a, b) => values[a] + values[b],
                Op::Sub(a, b) => values[a] - values[b],
                Op::Mul(a, b) => values[a] * values[b],
                Op::Div(a, b) => values[a] / values[b],
                Op::Neg(a) => -values[a],
                Op::Pow(a, b) => values[a].powf(values[b]),
                Op::Call(function, a) => function.apply(values[a]),
                Op::Select { left, right, then, otherwise } => {
                    values[if values[left] < values[right] { then } else { otherwise }]
                }
                Op::Lookup { table, order, at } => self.table(table).value(order, at.map(|a| values[a])),
            };
        }
    }

    /// The outputs at one point.
    pub fn evaluate(&self, point: Point<'_>, jet: impl FnMut(Jet) -> f64) -> Vec<f64> {
        let mut values = Vec::new();
        self.run(point, jet, &mut values);
        self.outputs.iter().map(|&node| values[node]).collect()
    }

    /// The outputs of a tape that reads parameters alone.
    pub fn constants(&self, parameters: &[f64]) -> Vec<f64> {
        self.evaluate(Point { parameters, ..Point::default() }, |_| f64::NAN)
    }

    /// The jets that the tape reads, in tape order.
    pub fn jets(&self) -> impl Iterator<Item = Jet> + '_ {
        self.ops.iter().filter_map(|op| match op {
            Op::Jet(jet) => Some(*jet),
            _ => None,
        })
    }

    /// What each node changes with.
    pub fn dependences(&self) -> Vec<Dependence> {
        let mut found: Vec<Dependence> = Vec::with_capacity(self.ops.len());
        for op in &self.ops {
            let mut own = Dependence {
                time: matches!(op, Op::Time),
                space: matches!(op, Op::Coordinate(_)),
                jet: matches!(op, Op::Jet(_)),
            };
            op.for_each_operand(|operand| own = own | found[operand]);
            found.push(own);
        }
        found
    }

    /// What any output changes with.
    pub fn dependence(&self) -> Dependence {
        let all = self.dependences();
        self.outputs.iter().fold(Dependence::default(), |sum, &node| sum | all[node])
    }

    /// A tape that computes just `outputs`.
    pub fn extract(&self, outputs: &[Node]) -> Self {
        let mut needed = vec![false; self.ops.len()];
        outputs.iter().for_each(|&node| needed[node] = true);
        for (node, op) in self.ops.iter().enumerate().rev() {
            if needed[node] {
                op.for_each_operand(|operand| needed[operand] = true);
            }
        }
        let mut renamed = vec![0; self.ops.len()];
        let mut ops = Vec::new();
        for (node, op) in self.ops.iter().enumerate().filter(|(node, _)| needed[*node]) {
            renamed[node] = ops.len();
            ops.push(op.map(|operand| renamed[operand]));
        }
        let is_read =
            |own: &&Arc<Table>| ops.iter().any(|op| matches!(op, Op::Lookup { table, .. } if *table == own.digest()));
        let tables = self.tables.iter().filter(is_read).cloned().collect();
        Self { ops, outputs: outputs.iter().map(|&node| renamed[node]).collect(), tables }
    }
}

/// Writes a tape on which no operation occurs twice.
#[derive(Clone, Debug, Default)]
pub struct TapeBuilder {
    tape: Tape,
    known: BTreeMap<Op, Node>,
}

impl TapeBuilder {
    /// An empty one that can take the operations of `tape`, its look-ups included.
    pub fn for_operations_of(tape: &Tape) -> Self {
        Self { tape: Tape { tables: tape.tables.clone(), ..Tape::default() }, known: BTreeMap::new() }
    }

    pub fn lookup(&mut self, table: &Arc<Table>, order: TableOrder, at: [Node; 2]) -> Node {
        self.hold(table);
        self.push(Op::Lookup { table: table.digest(), order, at })
    }

    fn hold(&mut self, table: &Arc<Table>) {
        if !self.tape.tables.contains(table) {
            self.tape.tables.push(table.clone());
        }
    }

    pub fn push(&mut self, op: Op) -> Node {
        let op = match op {
            Op::Add(a, b) => Op::Add(a.min(b), a.max(b)),
            Op::Mul(a, b) => Op::Mul(a.min(b), a.max(b)),
            other => other,
        };
        *self.known.entry(op).or_insert_with(|| {
            self.tape.ops.push(op);
            self.tape.ops.len() - 1
        })
    }

    pub fn number(&mut self, value: f64) -> Node {
        self.push(Op::Number(value.to_bits()))
    }

    /// Copies another tape onto this one, and returns where its outputs now stand.
    pub fn append(&mut self, tape: &Tape) -> Vec<Node> {
        tape.tables.iter().for_each(|table| self.hold(table));
        let mut renamed: Vec<Node> = Vec::with_capacity(tape.ops.len());
        for op in &tape.ops {
            let node = self.push(op.map(|operand| renamed[operand]));
            renamed.push(node);
        }
        tape.outputs.iter().map(|&node| renamed[node]).collect()
    }

    pub fn ops(&self) -> &[Op] {
        &self.tape.ops
    }

    /// The tape of `outputs`, without the operations that they do not need.
    pub fn finish(&self, outputs: &[Node]) -> Tape {
        self.tape.extract(outputs)
    }
}
