//! `f_x` by fifth-order WENO on local Lax-Friedrichs splitting.

use burgers_ir::{Differentiated, Op};

use super::{Formula, LineOperator, Lines, Shared, partial_by};
use crate::eval::{Binding, Pass};
use crate::grid::layout::Planes;
use crate::simd::{Level, has_fma, level, with_simd};
use crate::space::reconstruct::{Dual, PAD, SplitLine};

/// A function of the fields at the nodes.
struct Part {
    /// The field that it is, if it is one.
    field: Option<usize>,
    values: Formula,
    partials: Formula,
    partial_of: Vec<Option<usize>>,
}

impl Part {
    #[inline]
    fn on_line<'a>(&'a self, nodal: &'a Planes, line: usize) -> &'a [f64] {
        self.field.map_or_else(|| self.values.out.row(0, line), |field| nodal.row(field, line))
    }
}

pub struct Weno {
    simd: Level,
    /// The flux, then the density.
    split: [Part; 2],
    values: SplitLine<f64>,
    duals: Option<SplitLine<Dual>>,
}

impl Weno {
    pub fn new(density: &Differentiated, flux: &Differentiated, binding: Binding<'_>, lines: &Lines) -> Self {
        let part = |of: &Differentiated| Part {
            field: if let [Op::Jet(jet)] = of.values.ops[..] { jet.as_field() } else { None },
            values: Formula::at_nodes(&of.values, binding, lines),
            partials: Formula::at_nodes(&of.partials, binding, lines),
            partial_of: lines.jets().into_iter().map(|jet| partial_by(of, jet)).collect(),
        };
        Self { simd: level(), split: [flux, density].map(part), values: SplitLine::new(lines.len()), duals: None }
    }
}

impl LineOperator for Weno {
    fn reach(&self) -> usize {
        5
    }

    fn apply(&mut self, lines: &Lines, pass: Pass, shared: Shared<'_>, out: &mut Planes) {
        self.split.iter_mut().filter(|part| part.field.is_none()).for_each(|part| part.values.run(pass, shared.nodal));
        let inverse = lines.nodes.mean_spacing().recip();
        with_simd!(self.simd, simd => {
            for line in 0..lines.count() {
                for (padded, part) in self.values.padded.iter_mut().zip(&self.split) {
                    padded[PAD..PAD + lines.len()].copy_from_slice(part.on_line(shared.nodal, line));
                }
                let (faces, out) = (self.values.fluxes(shared.speeds(line), lines.ends, has_fma(simd)), out.row_mut(0, line));
                out.iter_mut().zip(faces.windows(2)).for_each(|(out, pair)| *out = (pair[1] - pair[0]) * inverse);
                lines.hold_wall_fluxes(Some(line), |face| faces[face], out);
            }
        })
    }

    fn linearize(&mut self, t: f64, shared: Shared<'_>) {
        for Part { partials, .. } in &mut self.split {
            partials.run(Pass::Value(t), shared.nodal);
            partials.out.drop_non_finite();
        }
    }

    /// The wave speeds are held fixed: they multiply a difference that is of the order of the error.
    fn derive(&mut self, lines: &Lines, shared: Shared<'_>, place: (usize, usize), seed: &[f64], out: &mut [f64]) {
        let ((line, slot), duals) = (place, self.duals.get_or_insert_with(|| SplitLine::new(lines.len())));
        for (part, duals) in self.split.iter().zip(&mut duals.padded) {
            let partial = part.partial_of[slot].map(|output| part.partials.out.row(output, line));
            for (node, (&value, &seed)) in part.on_line(shared.nodal, line).iter().zip(seed).enumerate() {
                duals[PAD + node] = Dual { value, slope: partial.map_or(0.0, |partial| partial[node] * seed) };
            }
        }
        let (faces, inverse) =
            (duals.fluxes(shared.speeds(line), lines.ends, false), lines.nodes.mean_spacing().recip());
        out.iter_mut().zip(faces.windows(2)).for_each(|(out, pair)| *out = (pair[1].slope - pair[0].slope) * inverse);
        lines.hold_wall_fluxes(None, |face| faces[face].slope, out);
    }
}
