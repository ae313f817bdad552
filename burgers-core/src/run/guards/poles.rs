//! Poles of the terms between two sets of values of the fields.
//!
//! No solution passes one. But `u/(K + u)` is the same on both sides of its pole at `-K`, so every run may step over it.

use burgers_ir::{Node, Op, Point, Tape};

use super::nonpolynomial_terms;
use crate::breaks::switches::mixed;
use crate::grid::Grid;
use crate::math::bisect;
use crate::problem::Instance;
use crate::system::sparse::Barrier;

/// A term is looked at so many roundings of the fields from the zero of a divisor.
const ROUNDINGS: f64 = 256.0;
/// It has a pole if it is so many times as large there as at both ends. A removable singularity leaves it as it is.
const POLE: f64 = 100.0;

/// The factors of a tape's divisors that hold a field.
pub fn divisors(tape: &Tape) -> Vec<Node> {
    let (on, mut found) = (tape.dependences(), Vec::new());
    let divisor = |op: &Op| if let Op::Div(_, divisor) = *op { Some(divisor) } else { None };
    let mut pending: Vec<Node> = tape.ops.iter().filter_map(divisor).collect();
    let mut is_visited = vec![false; tape.ops.len()];
    while let Some(node) = pending.pop() {
        match tape.ops[node] {
            _ if !on[node].jet || std::mem::replace(&mut is_visited[node], true) => {}
            Op::Mul(a, b) => pending.extend([a, b]),
            _ => found.push(node),
        }
    }
    found
}

/// Whether an output has a pole at a zero of one of the `divisors`, as each field goes from one of its `ends` to the other.
pub fn crosses_pole(terms: &Tape, divisors: &[Node], point: Point<'_>, ends: impl Fn(usize) -> [f64; 2]) -> bool {
    let at = |share: f64| {
        let mut values = Vec::new();
        let value = |[from, to]: [f64; 2]| from + share * (to - from);
        terms.run(point, |jet| jet.as_field().map_or(f64::NAN, |field| value(ends(field))), &mut values);
        values
    };
    let (first, last) = (at(0.0), at(1.0));
    divisors.iter().filter(|&&divisor| first[divisor] * last[divisor] < 0.0).any(|&divisor| {
        let [zero, _] = bisect([0.0, 1.0], 60, |share| at(share)[divisor] * first[divisor] > 0.0);
        let ways = terms.jets().filter_map(|jet| jet.as_field()).map(&ends);
        let rounding =
            ways.map(|[from, to]| from.abs().max(to.abs()) / (to - from).abs()).fold(f64::INFINITY, f64::min);
        let beside = [-1.0, 1.0].map(|side| at(zero + side * ROUNDINGS * f64::EPSILON * rounding));
        let stands_out =
            |term: Node, near: &Vec<f64>| near[term].abs() > POLE * first[term].abs().max(last[term].abs());
        terms.outputs.iter().any(|&term| beside.iter().any(|near| stands_out(term, near)))
    })
}

/// Tells whether a state, field after field, has a pole of its equations between two nodes. `None` if they have none.
pub fn pole_between_nodes(instance: &Instance, grid: &Grid, t: f64) -> Option<Barrier> {
    let terms = nonpolynomial_terms(&instance.description.pointwise.values);
    let divisors = Some(divisors(&terms)).filter(|own| !own.is_empty())?;
    let (grid, parameters) = (grid.clone(), instance.parameters.clone());
    Some(Box::new(move |u| {
        let (shape, mut values) = (grid.shape(), Vec::new());
        let place = |point: usize| Point { parameters: &parameters, t, x: grid.position_of(point) };
        let value = |field: usize, point: usize| u[field * shape.points() + point];
        let signs_at = |point: usize| {
            terms.run(place(point), |jet| jet.as_field().map_or(f64::NAN, |field| value(field, point)), &mut values);
            divisors.iter().fold(0, |signs, &divisor| mixed(signs, u64::from(values[divisor] < 0.0)))
        };
        let signs: Vec<u64> = (0..shape.points()).map(signs_at).collect();
        shape.nodes().enumerate().any(|(point, node)| {
            let mut below =
                (0..shape.dimensions()).filter(|&axis| node[axis] > 0).map(|axis| point - shape.stride(axis));
            below.any(|other| {
                signs[other] != signs[point]
                    && crosses_pole(&terms, &divisors, place(point), |field| [value(field, other), value(field, point)])
            })
        })
    }))
}
