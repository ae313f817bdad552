//! A tape split by what its parts change with, and fused into sums of products.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::{Dependence, Function, Jet, Node, Op, Table, TableOrder, Tape, TapeBuilder};

/// An input of a [`Step`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Constant(usize),
    Clock(usize),
    Profile(usize),
    Jet(usize),
    Step(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scale {
    One,
    MinusOne,
    Constant(usize),
}

/// `scale * first * second`. A profile is always the second factor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    pub scale: Scale,
    pub first: Operand,
    pub second: Option<Operand>,
}

/// Work that must be done at every point and time.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    Sum(Vec<Term>),
    Div(Operand, Operand),
    /// The exponent is an index of a constant.
    Power(Operand, usize),
    Call(Function, Operand),
    /// Left, right, then, otherwise, as in [`Op::Select`].
    Select([Operand; 4]),
    Lookup(Arc<Table>, TableOrder, [Operand; 2]),
}

impl Step {
    pub fn operands(&self) -> impl Iterator<Item = Operand> {
        (0..).map_while(|index| self.operand(index)).flatten()
    }

    /// `None` past the last place. A term has two places, of which the second may be empty.
    #[inline]
    fn operand(&self, index: usize) -> Option<Option<Operand>> {
        match self {
            Self::Sum(terms) => terms.get(index / 2).map(|term| [Some(term.first), term.second][index % 2]),
            Self::Div(a, b) => [*a, *b].get(index).copied().map(Some),
            Self::Power(a, _) | Self::Call(_, a) => (index == 0).then_some(Some(*a)),
            Self::Select(operands) => operands.get(index).copied().map(Some),
            Self::Lookup(_, _, at) => at.get(index).copied().map(Some),
        }
    }
}

/// A tape with everything hoisted that depends on parameters, time or place alone.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Staged {
    /// Evaluated once.
    pub constants: Tape,
    /// Evaluated once per time.
    pub clocks: Tape,
    /// Evaluated once per point.
    pub profiles: Tape,
    /// Sorted, so that the derivatives of one source stand together.
    pub jets: Vec<Jet>,
    pub steps: Vec<Step>,
    pub outputs: Vec<Operand>,
}

impl Staged {
    pub fn new(tape: &Tape) -> Self {
        let tape = without_slow_forms(tape);
        let mut stager = Stager::new(&tape);
        // Ascending order keeps the recursion shallow: a node's operands are staged before it.
        for node in 0..tape.ops.len() {
            if stager.varies(node) && !stager.folded[node] {
                stager.operand(node);
            }
        }
        let outputs = tape.outputs.iter().map(|&node| stager.operand(node)).collect();
        let [constants, clocks, profiles] = stager.hoisted.each_ref().map(|nodes| stager.builder.finish(nodes));
        Self { constants, clocks, profiles, jets: stager.jets, steps: stager.steps, outputs }
    }

    /// Identifies the steps, so that a compiled kernel stands in only for the formula that it was made from.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = PortableHasher(0xcbf2_9ce4_8422_2325);
        // Emitted modules hold fingerprints of orders along two axes.
        let axes = |jet: &Jet| if jet.order[2] == 0 { 2 } else { 3 };
        let jets: Vec<_> = self.jets.iter().map(|jet| (jet.source, &jet.order[..axes(jet)])).collect();
        (jets, &self.steps, &self.outputs).hash(&mut hasher);
        hasher.finish()
    }
}

/// FNV-1a over whole integers. The macro hashes on the host and the program on the target, whose word size and byte
/// order may differ.
struct PortableHasher(u64);

impl Hasher for PortableHasher {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        for word in bytes.chunks(size_of::<usize>()) {
            self.write_usize(word.try_into().map_or(usize::from(word[0]), usize::from_ne_bytes));
        }
    }

    fn write_usize(&mut self, word: usize) {
        self.0 = (self.0 ^ word as u64).wrapping_mul(0x0100_0000_01b3);
    }
}

/// Turns division by a hoisted value into a product, and a varying exponent into `exp` and `log`.
fn without_slow_forms(tape: &Tape) -> Tape {
    let dependence = tape.dependences();
    let mut builder = TapeBuilder::for_operations_of(tape);
    let mut renamed: Vec<Node> = Vec::with_capacity(tape.ops.len());
    for (node, &op) in tape.ops.iter().enumerate() {
        let op = match op {
            Op::Div(a, b) if varies(dependence[node]) && !varies(dependence[b]) => {
                let one = builder.number(1.0);
                Op::Mul(renamed[a], builder.push(Op::Div(one, renamed[b])))
            }
            Op::Pow(a, b) if varies(dependence[node]) && !dependence[b].is_constant() => {
                let log = builder.push(Op::Call(Function::Log, renamed[a]));
                Op::Call(Function::Exp, builder.push(Op::Mul(log, renamed[b])))
            }
            _ => op.map(|operand| renamed[operand]),
        };
        renamed.push(builder.push(op));
    }
    builder.finish(&tape.outputs.iter().map(|&node| renamed[node]).collect::<Vec<_>>())
}

fn varies(dependence: Dependence) -> bool {
    dependence.jet || (dependence.time && dependence.space)
}

/// A sign and a product of constants, gathered on the way down a term.
#[derive(Clone, Copy, Default)]
struct Factor {
    negative: bool,
    constant: Option<Node>,
}

struct Stager<'a> {
    tape: &'a Tape,
    /// The tape again, with room for products of its constants.
    builder: TapeBuilder,
    dependence: Vec<Dependence>,
    /// Whether a node is absorbed by the one sum or product that uses it.
    folded: Vec<bool>,
    staged: Vec<Option<Operand>>,
    /// Constants, clocks and profiles.
    hoisted: [Vec<Node>; 3],
    jets: Vec<Jet>,
    steps: Vec<Step>,
}

impl<'a> Stager<'a> {
    fn new(tape: &'a Tape) -> Self {
        let mut builder = TapeBuilder::default();
        builder.append(tape);
        let mut jets: Vec<Jet> = tape.jets().collect();
        jets.sort_unstable();
        let mut stager = Self {
            tape,
            builder,
            dependence: tape.dependences(),
            folded: vec![false; tape.ops.len()],
            staged: vec![None; tape.ops.len()],
            hoisted: Default::default(),
            jets,
            steps: Vec::new(),
        };
        stager.mark_folded();
        stager
    }

    fn varies(&self, node: Node) -> bool {
        varies(self.dependence[node])
    }

    /// The operand that a negation or a product with a constant passes on.
    fn scaled_operand(&self, node: Node) -> Option<(Option<Node>, Node)> {
        match self.tape.ops[node] {
            Op::Neg(a) => Some((None, a)),
            Op::Mul(a, b) if self.dependence[a].is_constant() => Some((Some(a), b)),
            Op::Mul(a, b) if self.dependence[b].is_constant() => Some((Some(b), a)),
            _ => None,
        }
    }

    fn mark_folded(&mut self) {
        #[derive(Clone, Copy, PartialEq)]
        enum Place {
            Own,
            Summand,
            /// Under a constant. A sum stays whole here, since `c*(1 - u)` must be exactly zero at `u = 1`.
            Scaled,
            Factor,
        }
        let mut uses = vec![0; self.tape.ops.len()];
        self.tape.ops.iter().for_each(|op| op.for_each_operand(|operand| uses[operand] += 1));
        self.tape.outputs.iter().for_each(|&node| uses[node] += 2);
        let mut places = vec![Place::Own; self.tape.ops.len()];
        for (node, &op) in self.tape.ops.iter().enumerate().rev() {
            if !self.varies(node) {
                continue;
            }
            let scaled = self.scaled_operand(node);
            let offered = if uses[node] == 1 { places[node] } else { Place::Own };
            self.folded[node] = match op {
                _ if scaled.is_some() => offered != Place::Own,
                Op::Add(..) | Op::Sub(..) => offered == Place::Summand,
                Op::Mul(..) => matches!(offered, Place::Summand | Place::Scaled),
                _ => false,
            };
            let below = match (op, scaled) {
                (_, Some(_)) if offered == Place::Factor => Place::Factor,
                (_, Some((None, _))) if offered != Place::Scaled => Place::Summand,
                (_, Some(_)) => Place::Scaled,
                (Op::Add(..) | Op::Sub(..), _) => Place::Summand,
                (Op::Mul(..), _) => Place::Factor,
                _ => Place::Own,
            };
            op.for_each_operand(|operand| places[operand] = below);
        }
    }

    fn hoist(&mut self, kind: usize, node: Node) -> usize {
        let nodes = &mut self.hoisted[kind];
        nodes.iter().position(|&known| known == node).unwrap_or_else(|| {
            nodes.push(node);
            nodes.len() - 1
        })
    }

    fn operand(&mut self, node: Node) -> Operand {
        if let Some(operand) = self.staged[node] {
            return operand;
        }
        let dependence = self.dependence[node];
        let operand = match self.tape.ops[node] {
            Op::Jet(jet) => Operand::Jet(self.jets.partition_point(|known| *known < jet)),
            op if varies(dependence) => {
                let step = self.step(node, op);
                self.steps.push(step);
                Operand::Step(self.steps.len() - 1)
            }
            _ if dependence.time => Operand::Clock(self.hoist(1, node)),
            _ if dependence.space => Operand::Profile(self.hoist(2, node)),
            _ => Operand::Constant(self.hoist(0, node)),
        };
        self.staged[node] = Some(operand);
        operand
    }

    fn step(&mut self, node: Node, op: Op) -> Step {
        match op {
            Op::Div(a, b) => Step::Div(self.operand(a), self.operand(b)),
            Op::Pow(a, b) => Step::Power(self.operand(a), self.hoist(0, b)),
            Op::Call(function, a) => Step::Call(function, self.operand(a)),
            Op::Select { left, right, then, otherwise } => {
                Step::Select([left, right, then, otherwise].map(|operand| self.operand(operand)))
            }
            Op::Lookup { table, order, at } => {
                Step::Lookup(self.tape.table(table).clone(), order, at.map(|operand| self.operand(operand)))
            }
            _ => Step::Sum(self.terms(node)),
        }
    }

    fn terms(&mut self, root: Node) -> Vec<Term> {
        let mut terms = Vec::new();
        let mut pending = vec![(root, Factor::default())];
        while let Some((node, mut factor)) = pending.pop() {
            let node = self.peel(node, root, &mut factor);
            let open = node == root || self.folded[node];
            match self.tape.ops[node] {
                Op::Add(a, b) if open => pending.extend([(b, factor), (a, factor)]),
                Op::Sub(a, b) if open => {
                    pending.extend([(b, Factor { negative: !factor.negative, ..factor }), (a, factor)]);
                }
                Op::Mul(a, b) if open => {
                    let (a, b) = (self.peel(a, root, &mut factor), self.peel(b, root, &mut factor));
                    let (first, second) = match (self.operand(a), self.operand(b)) {
                        (profile @ Operand::Profile(_), other) => (other, profile),
                        pair => pair,
                    };
                    terms.push(Term { scale: self.scale(factor), first, second: Some(second) });
                }
                _ => terms.push(Term { scale: self.scale(factor), first: self.operand(node), second: None }),
            }
        }
        // Products go last, where each is one fused multiply-add.
        terms.sort_by_key(|term| term.second.is_some());
        terms
    }

    /// Moves signs and constant factors from the top of `node` into `factor`.
    fn peel(&mut self, mut node: Node, root: Node, factor: &mut Factor) -> Node {
        while let Some((constant, inner)) = self.scaled_operand(node).filter(|_| node == root || self.folded[node]) {
            match (constant, factor.constant) {
                (None, _) => factor.negative = !factor.negative,
                (Some(a), Some(b)) => factor.constant = Some(self.builder.push(Op::Mul(a, b))),
                (Some(a), None) => factor.constant = Some(a),
            }
            node = inner;
        }
        node
    }

    fn scale(&mut self, factor: Factor) -> Scale {
        match factor {
            Factor { constant: None, negative: false } => Scale::One,
            Factor { constant: None, negative: true } => Scale::MinusOne,
            Factor { constant: Some(node), negative } => {
                let node = if negative { self.builder.push(Op::Neg(node)) } else { node };
                Scale::Constant(self.hoist(0, node))
            }
        }
    }
}
