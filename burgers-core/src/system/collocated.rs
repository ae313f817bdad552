//! `F` by collocation. Its grids have short rows, so the formula runs on all of them joined into one.

use crate::grid::Spacing;
use burgers_ir::{Jet, Tape};
use fearless_simd::{f64x4, prelude::*};

use super::operator::Parts;
use crate::eval::sweep::{Sink, Tap, View, prepared};
use crate::eval::{Evaluator, Pass, Points, sample};
use crate::grid::layout::Planes;
use crate::simd::{level, with_simd};
use crate::space::collocation::product::{LANES, Rows};
use crate::space::scheme::{Scheme, Scratch};

pub struct CollocatedRate {
    jets: Vec<Jet>,
    scratch: Scratch,
    /// The grid's rows within the joined one.
    rows: Rows,
    pub evaluator: Evaluator,
    inputs: Planes,
    outputs: Planes,
}

impl CollocatedRate {
    pub fn new(parts: &Parts<'_>, tape: &Tape) -> Self {
        let (layout, mut jets) = (parts.scheme.layout, tape.jets().collect::<Vec<_>>());
        jets.sort_unstable();
        let (count, columns) = (layout.rows(), layout.columns());
        let rows = Rows { start: 0, pitch: columns.next_multiple_of(LANES), count, columns };
        let places = vec![0.0; count * rows.pitch];
        let joined = Points::tensor([(0, &places[..])]);
        let mut evaluator = Evaluator::new(tape, parts.binding, &joined, |jet| Tap::among(&jets, jet));
        let (formulas, profiles) = evaluator.profiles_mut();
        let sampled = sample(formulas, parts.binding.parameters, f64::NAN, &Points::of(parts.grid));
        for (plane, row) in (0..formulas.outputs.len()).flat_map(|plane| (0..count).map(move |row| (plane, row))) {
            profiles.row_mut(plane, 0)[row * rows.pitch..][..columns].copy_from_slice(sampled.row(plane, row));
        }
        let [inputs, outputs] = [jets.len(), tape.outputs.len()].map(|planes| joined.planes(planes));
        Self { scratch: parts.scheme.scratch(&jets), jets, rows, evaluator, inputs, outputs }
    }

    /// `F`, or a level of its series, at every node.
    pub fn apply(&mut self, scheme: &Scheme, pass: Pass, fields: View<'_>, sink: Sink<'_>) {
        let (joined, rows) = (self.inputs.layout, self.rows);
        let spacing = Spacing::in_runs(rows.pitch, scheme.layout.row_spacing().run());
        let place = |plane: usize| (joined.row_start(plane, 0), spacing);
        scheme.collocate(&self.jets, fields, &mut self.scratch, &mut self.inputs, &place);
        self.evaluator.run(pass, &prepared(&self.inputs), self.outputs.sink());
        self.write_rows(fields, sink);
    }

    /// Hands the result to the sink, with zeros past the last node of each row.
    fn write_rows(&mut self, fields: View<'_>, mut sink: Sink<'_>) {
        let Rows { pitch: width, columns, count, .. } = self.rows;
        let layout = self.outputs.layout;
        with_simd!(level(), simd => {
            let zero = f64x4::splat(simd, 0.0);
            let is_node = f64x4::from_slice(simd, &[0.0, 1.0, 2.0, 3.0]).simd_lt((columns + LANES - width) as f64);
            let vector = |quad: &[f64; LANES]| f64x4::from_slice(simd, quad);
            for field in 0..layout.planes {
                let (all_rates, mut place) = (&mut self.outputs[layout.row(field, 0)], [0, 0]);
                for index in 0..count {
                    // The slab and its row are counted, since a division costs as much as a row.
                    let [slab, row] = place;
                    place = if row + 1 == sink.rows.run() { [slab + 1, 0] } else { [slab, row + 1] };
                    let start = slab * sink.rows.run_step() + row * sink.rows.step + field * sink.stride;
                    let rates = all_rates[index * width..][..width].as_chunks_mut::<LANES>().0;
                    let last = &mut rates[width / LANES - 1];
                    is_node.select(vector(last), zero).store_slice(last);
                    let sums = sink.values[start..][..width].as_chunks_mut::<LANES>().0;
                    let Some(stage) = &mut sink.stage else {
                        sums.copy_from_slice(rates);
                        continue;
                    };
                    let values = fields.values[fields.row_origin(field, [slab as isize, row as isize])..][..width].as_chunks::<LANES>().0;
                    let nexts = stage.next.as_mut().expect("collocation keeps its stages apart")[start..][..width].as_chunks_mut::<LANES>().0;
                    for ((sum, rate), (next, value)) in sums.iter_mut().zip(&*rates).zip(nexts.iter_mut().zip(values)) {
                        let total = vector(sum).mul_add(stage.keep, vector(rate));
                        total.store_slice(sum);
                        total.mul_add(stage.advance, vector(value)).store_slice(next);
                    }
                }
            }
        })
    }
}
