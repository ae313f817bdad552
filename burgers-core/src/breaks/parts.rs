//! Takes the given data out of an equation: its sources, and the other parts that read no field.

use burgers_ir::{Dependence, Jet, Node, Op, Tape, TapeBuilder};

use super::switches::{Condition, conditions};

/// A term `shape(x) * strength(t)` of one output.
pub struct Source {
    pub output: usize,
    pub shape: Tape,
    pub strength: Tape,
}

/// The largest parts of a tape that read no field, and that `is_wanted`.
pub fn given_parts(tape: &Tape, is_wanted: impl Fn(Dependence) -> bool) -> Vec<Tape> {
    let on = tape.dependences();
    let is_mixed = |node: Node| on[node].space && on[node].time;
    let (mut pending, mut parts) = (tape.outputs.clone(), Vec::new());
    let mut is_visited = vec![false; tape.ops.len()];
    while let Some(node) = pending.pop() {
        // The boxes of a product of a function of place and one of time are the product of their boxes.
        let separates = match tape.ops[node] {
            Op::Add(a, b) | Op::Sub(a, b) | Op::Mul(a, b) => is_mixed(node) && !(is_mixed(a) && is_mixed(b)),
            _ => false,
        };
        if std::mem::replace(&mut is_visited[node], true) {
            continue;
        } else if on[node].jet || separates {
            tape.ops[node].for_each_operand(|operand| pending.push(operand));
        } else if is_wanted(on[node]) {
            parts.push(tape.extract(&[node]));
        }
    }
    parts
}

/// The outputs with the fields held at `value`, if they can have features that no given part has: where a field shares
/// a function with the place or the time, or where several switches in place may cut out a thin piece together.
pub fn with_fields_held(tape: &Tape, value: impl Fn(Jet) -> f64) -> Vec<Tape> {
    let on = tape.dependences();
    let shares = |op: &Op| match *op {
        Op::Call(_, argument) | Op::Pow(argument, _) | Op::Div(_, argument) => {
            on[argument].jet && (on[argument].space || on[argument].time)
        }
        Op::Lookup { at: [a, b], .. } => (on[a] | on[b]).jet && ((on[a] | on[b]).space || (on[a] | on[b]).time),
        _ => false,
    };
    let in_place = |(_, condition): &(Node, Condition<'_>)| condition.tape.dependence().space;
    if !(tape.ops.iter().any(shares) || conditions(tape).into_iter().filter(in_place).count() > 1) {
        return Vec::new();
    }
    let hold = |&op: &Op| if let Op::Jet(jet) = op { Op::Number(value(jet).to_bits()) } else { op };
    let held = Tape { ops: tape.ops.iter().map(hold).collect(), outputs: Vec::new(), tables: tape.tables.clone() };
    let outputs = tape.outputs.iter().filter(|&&node| on[node].jet && (on[node].space || on[node].time));
    outputs.map(|&node| held.extract(&[node])).collect()
}

/// The sources that vary in place, and the tape without them.
pub fn split_sources(tape: &Tape) -> (Vec<Source>, Tape) {
    let mut builder = TapeBuilder::default();
    let nodes = builder.append(&Tape { outputs: (0..tape.ops.len()).collect(), ..tape.clone() });
    let [zero, one] = [0.0, 1.0].map(|value| builder.number(value));
    let mut split = Split { tape, on: tape.dependences(), builder, nodes, zero, one, found: Vec::new(), visits: 0 };
    let (mut sources, mut rest) = (Vec::new(), Vec::new());
    for (output, &node) in tape.outputs.iter().enumerate() {
        rest.push(split.without_sources(node, [one; 2]));
        let tapes = split.found.drain(..).map(|factors| factors.map(|node| split.builder.finish(&[node])));
        sources.extend(tapes.map(|[shape, strength]| Source { output, shape, strength }));
    }
    (sources, split.builder.finish(&rest))
}

struct Split<'a> {
    tape: &'a Tape,
    on: Vec<Dependence>,
    builder: TapeBuilder,
    /// Where the tape's nodes stand in the builder.
    nodes: Vec<Node>,
    zero: Node,
    one: Node,
    found: Vec<[Node; 2]>,
    visits: usize,
}

impl Split<'_> {
    /// Shared sums are walked once for each use, and the walk recurses. What is left over counts as a coefficient.
    const MOST_VISITS: usize = 500;

    /// 0 for a function of place, 1 for a function of time or a constant.
    fn kind(&self, nodes: &[Node]) -> Option<usize> {
        let on = nodes.iter().fold(Dependence::default(), |sum, &node| sum | self.on[node]);
        (!(on.jet || (on.space && on.time))).then_some(usize::from(!on.space))
    }

    fn times(&mut self, mut factors: [Node; 2], kind: usize, op: impl Fn(Node) -> Op) -> [Node; 2] {
        factors[kind] = self.builder.push(op(factors[kind]));
        factors
    }

    /// Takes the sources out of a node that is multiplied by these `factors`, of place and of time.
    fn without_sources(&mut self, node: Node, factors: [Node; 2]) -> Node {
        let (own, op, zero) = (self.nodes[node], self.tape.ops[node], self.zero);
        self.visits += 1;
        if self.visits > Self::MOST_VISITS || own == zero || (!self.on[node].space && factors[0] == self.one) {
            return own;
        }
        if let Some(kind) = self.kind(&[node]) {
            let source = self.times(factors, kind, |factor| Op::Mul(factor, own));
            self.found.push(source);
            return zero;
        }
        let mut parts = Vec::new();
        match op {
            Op::Add(a, b) => parts.extend([(a, factors), (b, factors)]),
            Op::Sub(a, b) => parts.extend([(a, factors), (b, self.times(factors, 1, Op::Neg))]),
            Op::Neg(a) => parts.push((a, self.times(factors, 1, Op::Neg))),
            Op::Mul(a, b) => {
                for (inner, by) in [(a, b), (b, a)] {
                    if let (Some(kind), true, by) = (self.kind(&[by]), parts.is_empty(), self.nodes[by]) {
                        parts.push((inner, self.times(factors, kind, |factor| Op::Mul(factor, by))));
                    }
                }
            }
            Op::Div(inner, by) => {
                if let (Some(kind), by) = (self.kind(&[by]), self.nodes[by]) {
                    parts.push((inner, self.times(factors, kind, |factor| Op::Div(factor, by))));
                }
            }
            Op::Select { left, right, then, otherwise } => {
                if let (Some(kind), left, right) = (self.kind(&[left, right]), self.nodes[left], self.nodes[right]) {
                    let select = |then, otherwise| Op::Select { left, right, then, otherwise };
                    parts.push((then, self.times(factors, kind, |factor| select(factor, zero))));
                    parts.push((otherwise, self.times(factors, kind, |factor| select(zero, factor))));
                }
            }
            _ => {}
        }
        let rests: Vec<Node> = parts.iter().map(|&(part, factors)| self.without_sources(part, factors)).collect();
        match op {
            _ if rests.is_empty() => own,
            _ if rests.iter().all(|&rest| rest == zero) => zero,
            Op::Select { left, right, .. } => {
                let [left, right] = [left, right].map(|side| self.nodes[side]);
                self.builder.push(Op::Select { left, right, then: rests[0], otherwise: rests[1] })
            }
            _ => {
                let rest_of = |operand| parts.iter().position(|(part, _)| *part == operand).map(|index| rests[index]);
                self.builder.push(op.map(|operand| rest_of(operand).unwrap_or(self.nodes[operand])))
            }
        }
    }
}
