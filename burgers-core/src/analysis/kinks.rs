//! Whether the equations are smooth functions of the fields.

use burgers_ir::{Function, Op, Point};

use super::Analysis;

impl Analysis<'_> {
    /// Whether a field stands under a function with a kink, or under a root that can reach zero: its power series stops
    /// short there.
    pub fn has_kinks(&self) -> bool {
        let tape = &self.instance.description.pointwise.values;
        let (on, mut values) = (tape.dependences(), Vec::new());
        tape.run(Point { parameters: &self.instance.parameters, ..Point::default() }, |_| f64::NAN, &mut values);
        // A lower bound on each node, as far as signs tell: only whether it is positive, zero or unknown matters.
        let mut least: Vec<f64> = Vec::with_capacity(tape.ops.len());
        for (node, op) in tape.ops.iter().enumerate() {
            least.push(match *op {
                _ if on[node].is_constant() => values[node],
                Op::Add(a, b) => least[a] + least[b],
                Op::Mul(a, b) if least[a] >= 0.0 && least[b] >= 0.0 => least[a] * least[b],
                Op::Mul(a, b) if a == b => 0.0,
                Op::Div(a, b) if least[a] >= 0.0 && least[b] > 0.0 => 0.0,
                Op::Call(Function::Exp | Function::Cosh | Function::Sech | Function::Logistic, _) => 1e-30,
                Op::Call(Function::Sin | Function::Cos | Function::Tanh | Function::Erf, _) => -1.0,
                Op::Call(Function::Sqrt | Function::Abs, a) | Op::Pow(a, _) => 1e-30 * f64::from(least[a] > 0.0),
                _ => f64::NEG_INFINITY,
            });
        }
        tape.ops.iter().any(|op| match *op {
            Op::Select { left, right, .. } => on[left].jet || on[right].jet,
            Op::Lookup { at: [a, b], .. } => on[a].jet || on[b].jet,
            Op::Call(Function::Floor | Function::Asin | Function::Acos | Function::Acosh, a) => on[a].jet,
            Op::Call(Function::Abs | Function::Sign | Function::Sqrt, a) | Op::Pow(a, _) => {
                on[a].jet && least[a] <= 0.0
            }
            _ => false,
        })
    }
}
