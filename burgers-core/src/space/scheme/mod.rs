//! A scheme on the whole grid: the tensor product of its lines.

mod collocated;
mod ghosts;

use std::ops::RangeInclusive;

use burgers_ir::{Jet, Source};

use super::collocation::product::Parts;
use super::line::{Closure, GHOST_GROUP, Line, Weights};
use crate::eval::stencil::{Central, Strip, differentiate, lone_derivative};
use crate::eval::sweep::{Bank, Inputs, Tap, View};
use crate::grid::layout::{Layout, Planes};
use crate::grid::{Grid, is_along_rows, order};
use crate::simd::{BLOCK, Level, level, with_simd};

/// One axis with its closures.
#[derive(Clone, Debug)]
pub struct AxisScheme {
    pub line: Line,
    /// One per field, and last one with no ghost unknowns, for fluxes.
    closures: Vec<Closure>,
}

impl AxisScheme {
    /// `ends` has the ghost unknowns and the highest derivative of each field, and last of the fluxes.
    pub fn new(line: Line, ends: &[([usize; 2], usize)]) -> Self {
        let mut closures: Vec<Closure> = Vec::with_capacity(ends.len());
        for (index, end) in ends.iter().enumerate() {
            let same = ends[..index].iter().position(|earlier| earlier == end);
            closures.push(same.map_or_else(|| line.closure(end.0, end.1), |same| closures[same].clone()));
        }
        Self { line, closures }
    }

    #[inline]
    pub fn closure(&self, source: Source) -> &Closure {
        match source {
            Source::Field(field) => &self.closures[field],
            _ => self.plain(),
        }
    }

    #[inline]
    pub fn plain(&self) -> &Closure {
        &self.closures[self.closures.len() - 1]
    }

    /// The most ghost unknowns that any field has at each wall.
    pub fn most_extra(&self) -> [usize; 2] {
        [0, 1].map(|side| self.closures.iter().map(|closure| closure.extra[side]).max().unwrap_or(0))
    }
}

#[derive(Clone, Debug)]
pub struct Scheme {
    axes: Vec<AxisScheme>,
    pub dimensions: usize,
    /// Of the fields.
    pub layout: Layout,
    simd: Level,
}

/// Some slabs, and the same rows of each.
type RowRanges = [RangeInclusive<isize>; 2];

/// Space for [`Scheme::prepare`].
pub struct Scratch {
    coefficients: Planes,
    /// A mixed derivative after its first axis, and after its second if it has three.
    partials: [Planes; 2],
    line: Vec<f64>,
    parts: Vec<Parts>,
}

impl Scheme {
    /// An ODE has no dimensions, and one line of one node.
    pub fn new(grid: &Grid, axes: Vec<AxisScheme>, fields: usize) -> Self {
        let ghosts = std::array::from_fn(|axis| match axes.get(axis) {
            Some(own) if is_along_rows(axis, grid.dimensions()) => {
                own.line.ghosts().next_multiple_of(GHOST_GROUP) + own.most_extra()[0].max(own.most_extra()[1])
            }
            own => own.map_or(0, |own| own.most_extra().into_iter().fold(own.line.ghosts(), usize::max)),
        });
        Self { axes, dimensions: grid.dimensions(), layout: grid.layout(fields, ghosts), simd: level() }
    }

    #[inline]
    pub fn along(&self, axis: usize) -> &AxisScheme {
        &self.axes[axis]
    }

    pub fn each_axis(&self) -> impl Iterator<Item = (usize, &AxisScheme)> {
        self.axes.iter().enumerate()
    }

    pub fn is_spline(&self) -> bool {
        self.each_axis().any(|(_, own)| own.line.is_spline())
    }

    /// The stencils, if a kernel can apply them to these jets as it goes.
    pub fn central(&self, mut jets: impl Iterator<Item = Jet>) -> Option<Central> {
        let simple =
            |jet: Jet| !order::is_mixed(jet.order) && order::total(jet.order) <= crate::eval::fused::MAX_DERIVATIVE;
        if self.is_spline() || !jets.all(simple) {
            return None;
        }
        let mut central = Central { dimensions: self.dimensions, half: 1, weights: Default::default() };
        for (axis, own) in self.each_axis() {
            let Weights::Uniform(stencils) = &own.line.weights else { return None };
            (central.half, central.weights[axis]) = (own.line.family.reach(1), stencils.clone());
        }
        Some(central)
    }

    pub fn planes(&self, count: usize) -> Planes {
        Planes::zeros(self.layout.with_planes(count))
    }

    pub fn scratch(&self, jets: &[Jet]) -> Scratch {
        let most_axes = jets.iter().map(|jet| order::axes(jet.order).count()).max().unwrap_or(0);
        let longest = if self.is_spline() { self.layout.rows().max(self.layout.plane_stride()) + BLOCK } else { 0 };
        Scratch {
            coefficients: self.planes(usize::from(self.is_spline())),
            partials: [1, 2].map(|taken| self.planes(usize::from(most_axes > taken))),
            line: vec![0.0; longest],
            parts: Vec::new(),
        }
    }

    /// The slabs, and the rows of each, that hold unknowns of `source`: with its ghost unknowns on the axes below
    /// `axis`, and with the nodes alone on the others.
    #[inline]
    fn rows(&self, source: Source, axis: usize) -> RowRanges {
        let (mut ranges, shape) = ([0..=0, 0..=0], self.layout.shape);
        for (other, own) in self.axes[..shape.last_axis()].iter().enumerate() {
            let [first, last] = own.line.ends(if other < axis { own.closure(source) } else { own.plain() });
            ranges[shape.tier(other)] = first..=last;
        }
        ranges
    }

    /// A line of ghost unknowns has none of its own at its ends.
    #[inline]
    fn closure_on(&self, axis: usize, source: Source, line: isize) -> &Closure {
        let own = self.along(axis);
        if (0..self.layout.shape.lines(axis) as isize).contains(&line) { own.closure(source) } else { own.plain() }
    }

    /// Works out `jets`, which are sorted, into the planes of `out`. Ghosts are filled already, unless this is a
    /// spline.
    pub fn prepare(&self, jets: &[Jet], inputs: &Inputs<'_>, scratch: &mut Scratch, out: &mut Planes) {
        if self.is_collocation() {
            let layout = out.layout;
            let place = |plane| (layout.row_start(plane, 0), layout.row_spacing());
            return self.collocate(jets, inputs[Bank::Fields as usize], scratch, out, &place);
        }
        let Scratch { coefficients, partials, line, .. } = scratch;
        // Whose coefficients are in `coefficients`, and along which axis.
        let mut ready = None;
        for (target, &jet) in jets.iter().enumerate() {
            let (tap, order) = (Tap::source(jet), jet.order);
            let mut from = (inputs[tap.bank as usize], tap.plane);
            let (axis, mixed) = (lone_derivative(jet).0, order::is_mixed(order));
            // A mixed derivative is taken from its last axis to its first.
            let mut axes = order::axes(order).rev().peekable();
            for partial in partials.iter_mut() {
                let Some((inner, &next)) = axes.next().and_then(|inner| Some((inner, axes.peek()?))) else { break };
                if self.is_spline() {
                    self.interpolate(inner, jet.source, from, line, coefficients);
                }
                let values = if self.is_spline() { (coefficients.view(), 0) } else { from };
                self.apply(inner, order[inner], self.rows(jet.source, inner), values, partial, 0);
                let layout = partial.layout;
                self.fill_ghosts_along(next, jet.source, &layout, partial, 0);
                (from, ready) = ((partial.view(), 0), None);
            }
            if self.is_spline() {
                if ready != Some((jet.source, axis)) {
                    self.interpolate(axis, jet.source, from, line, coefficients);
                    ready = (!mixed).then_some((jet.source, axis));
                }
                from = (coefficients.view(), 0);
            }
            self.apply(axis, order[axis], self.rows(jet.source, 0), from, out, target);
        }
    }

    /// A spline's coefficients along every line in `axis`, with their ghosts. The grid has at most two axes.
    fn interpolate(&self, axis: usize, source: Source, from: (View<'_>, usize), buffer: &mut [f64], out: &mut Planes) {
        let (line, (view, plane)) = (&self.along(axis).line, from);
        let (across, [to_line, to_node]) = match self.layout.shape.is_along_rows(axis) {
            true => (self.rows(source, axis)[1].clone(), [view.rows.step as isize, 1]),
            false => (0..=self.layout.columns() as isize - 1, [1, view.rows.step as isize]),
        };
        let layout = out.layout;
        for number in across {
            let closure = self.closure_on(axis, source, number);
            let [first, last] = line.ends(closure);
            let buffer = &mut buffer[..(last - first + 1) as usize];
            for index in first..=last {
                let at = view.row_start(plane, 0).wrapping_add_signed(number * to_line + index * to_node);
                buffer[line.position(index, closure.extra[0])] = view.values[at];
            }
            Line::to_coefficients(closure, buffer);
            for index in first..=last {
                out[layout.slot(0, axis, number, index)] = buffer[line.position(index, closure.extra[0])];
            }
        }
        self.fill_ghosts_along(axis, source, &layout, out, 0);
    }

    /// One stencil, on the given rows.
    fn apply(
        &self,
        axis: usize,
        derivative: usize,
        [slabs, rows]: RowRanges,
        (view, plane): (View<'_>, usize),
        out: &mut Planes,
        target: usize,
    ) {
        let (line, layout) = (&self.along(axis).line, out.layout);
        let (reach, step) = (line.family.reach(derivative), view.step(axis, self.dimensions));
        let (columns, len) = (layout.columns(), layout.columns().next_multiple_of(BLOCK));
        with_simd!(self.simd, simd => {
            for row in slabs.flat_map(|slab| rows.clone().map(move |row| [slab, row])) {
                let start = view.row_origin(plane, row);
                let out = &mut out[layout.row_origin(target, row)..][..len];
                match &line.weights {
                    Weights::Uniform(stencils) => {
                        let (strip, only) = (Strip { values: view.values, start, step, len }, Some((&stencils[derivative], out)));
                        let (odd, even) = if derivative % 2 == 1 { (only, None) } else { (None, only) };
                        differentiate(simd, reach, strip, odd, even);
                    }
                    Weights::Dense(_) => unreachable!("collocation has no stencil"),
                    Weights::PerNode(weights) => {
                        out.fill(0.0);
                        for (offset, weights) in weights[derivative].iter().enumerate() {
                            let terms = out.iter_mut().zip(&view.values[start + offset * step - reach * step..][..columns]);
                            if !layout.shape.is_along_rows(axis) {
                                terms.for_each(|(sum, value)| *sum += weights[row[layout.shape.tier(axis)] as usize] * value);
                            } else {
                                terms.zip(weights).for_each(|((sum, value), weight)| *sum += weight * value);
                            }
                        }
                    }
                }
            }
        })
    }
}
