//! The coefficients of the time derivatives.

use std::collections::BTreeMap;

use burgers_ir::{Differentiated, Entry, LinearOperator, Node, Op, Tape, TapeBuilder, VALUE};
use nalgebra::DMatrix;

/// `M u` as formulas, which is how an [`Operator`](super::operator::Operator) takes it.
pub fn as_formulas(mass: &LinearOperator, fields: usize) -> Differentiated {
    let mut builder = TapeBuilder::default();
    let (coefficients, mut sums) = (builder.append(&mass.coefficients), vec![builder.number(0.0); fields]);
    for (entry, coefficient) in mass.entries.iter().zip(coefficients) {
        let jet = builder.push(Op::Jet(entry.jet));
        sums[entry.output] = add_product(&mut builder, sums[entry.output], coefficient, jet);
    }
    let (partials, entries) = (mass.coefficients.clone(), mass.entries.clone());
    Differentiated { values: builder.finish(&sums), partials, entries, time_partials: None }
}

/// `M⁻¹ F`, if `M` is a constant matrix with no derivatives. Only then can the nodes move.
pub fn solved(mass: &LinearOperator, rate: &Differentiated, parameters: &[f64]) -> Option<Differentiated> {
    let fields = rate.values.outputs.len();
    let mut matrix = mass.coefficients.dependence().is_constant().then(|| DMatrix::zeros(fields, fields))?;
    for (entry, value) in mass.entries.iter().zip(mass.coefficients.constants(parameters)) {
        matrix[(entry.output, entry.jet.as_field().filter(|_| entry.jet.order == VALUE)?)] += value;
    }
    let inverse: DMatrix<f64> = matrix.try_inverse()?;
    let of_outputs = |tape: &Tape| {
        let keys = (0..fields).map(|output| (output, ()));
        mixed(tape, keys, &inverse).0
    };
    let (partials, keys) = mixed(&rate.partials, rate.entries.iter().map(|entry| (entry.output, entry.jet)), &inverse);
    Some(Differentiated {
        values: of_outputs(&rate.values),
        partials,
        entries: keys.into_iter().map(|(output, jet)| Entry { output, jet }).collect(),
        time_partials: rate.time_partials.as_ref().map(of_outputs),
    })
}

/// `matrix` times the outputs of a tape, which have the rows and the columns that `keys` give; with the new keys.
fn mixed<K: Copy + Ord>(
    tape: &Tape,
    keys: impl Iterator<Item = (usize, K)>,
    matrix: &DMatrix<f64>,
) -> (Tape, Vec<(usize, K)>) {
    let (mut builder, mut sums) = (TapeBuilder::default(), BTreeMap::new());
    let (outputs, zero) = (builder.append(tape), builder.number(0.0));
    for ((from, column), node) in keys.zip(outputs) {
        for row in (0..matrix.nrows()).filter(|&row| matrix[(row, from)] != 0.0) {
            let (sum, factor) = (sums.entry((row, column)).or_insert(zero), builder.number(matrix[(row, from)]));
            *sum = add_product(&mut builder, *sum, factor, node);
        }
    }
    let (keys, outputs): (Vec<_>, Vec<Node>) = sums.into_iter().unzip();
    (builder.finish(&outputs), keys)
}

fn add_product(builder: &mut TapeBuilder, sum: Node, a: Node, b: Node) -> Node {
    let product = builder.push(Op::Mul(a, b));
    builder.push(Op::Add(sum, product))
}
