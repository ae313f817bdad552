//! A scheme on the whole grid: the tensor product of its lines.

mod ghosts;

use std::ops::RangeInclusive;

use burgers_ir::{Jet, Source};

use super::line::{Closure, GHOST_GROUP, Line, Weights};
use crate::eval::stencil::{Central, Strip, differentiate};
use crate::eval::sweep::{Inputs, Tap, View};
use crate::grid::layout::{Layout, Planes, on_line};
use crate::grid::{by_direction, direction};
use crate::simd::{BLOCK, Level, level, with_simd};

/// One axis with its closures.
#[derive(Clone, Debug)]
pub struct Direction {
    pub line: Line,
    /// One per field, and last one with no ghost unknowns, for fluxes.
    closures: Vec<Closure>,
}

impl Direction {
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
    /// By direction in memory: a one-dimensional grid has only the second.
    pub directions: [Option<Direction>; 2],
    pub dimensions: usize,
    /// Of the fields.
    pub layout: Layout,
    simd: Level,
}

/// Space for [`Scheme::prepare`].
pub struct Scratch {
    coefficients: Planes,
    partial: Planes,
    line: Vec<f64>,
}

impl Scheme {
    /// An ODE has no dimensions, and one line of one node.
    pub fn new(axes: Vec<Direction>, dimensions: usize, fields: usize) -> Self {
        let (mut directions, mut shape, mut ghosts) = ([None, None], [1, 1], [0, 0]);
        for (axis, own) in axes.into_iter().enumerate() {
            let d = direction(axis, dimensions.max(1));
            shape[d] = own.line.len();
            ghosts[d] = match d {
                0 => own.line.ghosts(),
                _ => own.line.ghosts().next_multiple_of(GHOST_GROUP) + own.most_extra()[0].max(own.most_extra()[1]),
            };
            directions[d] = Some(own);
        }
        Self { directions, dimensions, layout: Layout::new(fields, shape, ghosts), simd: level() }
    }

    #[inline]
    pub fn along(&self, direction: usize) -> &Direction {
        self.directions[direction].as_ref().expect("the grid extends in this direction")
    }

    /// The directions in which the grid extends.
    pub fn each_direction(&self) -> impl Iterator<Item = (usize, &Direction)> {
        self.directions.iter().enumerate().filter_map(|(d, own)| Some((d, own.as_ref()?)))
    }

    pub fn is_spline(&self) -> bool {
        self.each_direction().any(|(_, own)| own.line.is_spline())
    }

    /// The stencils, if a kernel can apply them to these jets as it goes.
    pub fn central(&self, mut jets: impl Iterator<Item = Jet>) -> Option<Central> {
        let simple =
            |jet: Jet| jet.order.contains(&0) && jet.order[0] + jet.order[1] <= crate::eval::fused::MAX_DERIVATIVE;
        if self.is_spline() || !jets.all(simple) {
            return None;
        }
        let mut central = Central { dimensions: self.dimensions, half: 1, weights: Default::default() };
        for (d, own) in self.each_direction() {
            let Weights::Uniform(stencils) = &own.line.weights else { return None };
            (central.half, central.weights[d]) = (own.line.family.reach(1), stencils.clone());
        }
        Some(central)
    }

    pub fn planes(&self, count: usize) -> Planes {
        Planes::zeros(self.layout.with_planes(count))
    }

    pub fn scratch(&self, jets: &[Jet]) -> Scratch {
        let mixed = jets.iter().any(|jet| !jet.order.contains(&0));
        let longest = if self.is_spline() { self.layout.shape[0].max(self.layout.stride) + BLOCK } else { 0 };
        Scratch {
            coefficients: self.planes(usize::from(self.is_spline())),
            partial: self.planes(usize::from(mixed)),
            line: vec![0.0; longest],
        }
    }

    /// The lines in `direction` that hold unknowns of `source`, ghost unknowns included.
    #[inline]
    fn lines(&self, direction: usize, source: Source) -> RangeInclusive<isize> {
        let across = self.directions[1 - direction].as_ref();
        let [first, last] = across.map_or([0, 0], |across| across.line.ends(across.closure(source)));
        first..=last
    }

    /// A line of ghost unknowns has none of its own at its ends.
    #[inline]
    fn closure_on(&self, direction: usize, source: Source, line: isize) -> &Closure {
        let own = self.along(direction);
        if (0..self.layout.shape[1 - direction] as isize).contains(&line) { own.closure(source) } else { own.plain() }
    }

    /// Works out `jets`, which are sorted, into the planes of `out`. Ghosts are filled already, unless this is a spline.
    pub fn prepare(&self, jets: &[Jet], inputs: &Inputs<'_>, scratch: &mut Scratch, out: &mut Planes) {
        let Scratch { coefficients, partial, line } = scratch;
        // Whose coefficients are in `coefficients`, and along which direction.
        let mut ready = None;
        for (target, &jet) in jets.iter().enumerate() {
            let (tap, order) = (Tap::source(jet), by_direction(jet.order, self.dimensions));
            let mut from = (inputs[tap.bank as usize], tap.plane);
            let (direction, mixed) = (usize::from(order[0] == 0), !order.contains(&0));
            if mixed {
                let mut inner = from;
                if self.is_spline() {
                    self.interpolate(1, jet.source, from, line, coefficients);
                    inner = (coefficients.view(), 0);
                }
                self.apply(1, order[1], self.lines(1, jet.source), inner, partial, 0);
                let layout = partial.layout;
                self.fill_ghosts_along(0, jet.source, &layout, partial, 0);
                (from, ready) = ((partial.view(), 0), None);
            }
            if self.is_spline() {
                if ready != Some((jet.source, direction)) {
                    self.interpolate(direction, jet.source, from, line, coefficients);
                    ready = (!mixed).then_some((jet.source, direction));
                }
                from = (coefficients.view(), 0);
            }
            self.apply(direction, order[direction], 0..=self.layout.shape[0] as isize - 1, from, out, target);
        }
    }

    /// A spline's coefficients along every line in `direction`, with their ghosts.
    fn interpolate(
        &self,
        direction: usize,
        source: Source,
        from: (View<'_>, usize),
        buffer: &mut [f64],
        out: &mut Planes,
    ) {
        let (line, (view, plane)) = (&self.along(direction).line, from);
        let across = if direction == 1 { self.lines(1, source) } else { 0..=self.layout.shape[1] as isize - 1 };
        for number in across {
            let closure = self.closure_on(direction, source, number);
            let [first, last] = line.ends(closure);
            let buffer = &mut buffer[..(last - first + 1) as usize];
            for index in first..=last {
                let [row, column] = on_line(direction, number, index);
                let at = view.at(plane, 0, 0).wrapping_add_signed(row * view.pitch as isize + column);
                buffer[line.position(index, closure.extra[0])] = view.values[at];
            }
            Line::to_coefficients(closure, buffer);
            for index in first..=last {
                out.set(0, on_line(direction, number, index), buffer[line.position(index, closure.extra[0])]);
            }
        }
        let layout = out.layout;
        self.fill_ghosts_along(direction, source, &layout, out, 0);
    }

    /// One stencil, on the given rows.
    fn apply(
        &self,
        direction: usize,
        derivative: usize,
        rows: RangeInclusive<isize>,
        (view, plane): (View<'_>, usize),
        out: &mut Planes,
        target: usize,
    ) {
        let (line, layout) = (&self.along(direction).line, out.layout);
        let (reach, step) = (line.family.reach(derivative), if direction == 0 { view.pitch } else { 1 });
        let (columns, len) = (layout.shape[1], layout.shape[1].next_multiple_of(BLOCK));
        with_simd!(self.simd, simd => {
            for row in rows.clone() {
                let start = view.at(plane, 0, 0).wrapping_add_signed(row * view.pitch as isize);
                let out = &mut out[layout.at(target, [row, 0])..][..len];
                match &line.weights {
                    Weights::Uniform(stencils) => {
                        let (strip, only) = (Strip { values: view.values, start, step, len }, Some((&stencils[derivative], out)));
                        let (odd, even) = if derivative % 2 == 1 { (only, None) } else { (None, only) };
                        differentiate(simd, reach, strip, odd, even);
                    }
                    Weights::PerNode(weights) => {
                        out.fill(0.0);
                        for (offset, weights) in weights[derivative].iter().enumerate() {
                            let terms = out.iter_mut().zip(&view.values[start + offset * step - reach * step..][..columns]);
                            if direction == 0 {
                                terms.for_each(|(sum, value)| *sum += weights[row as usize] * value);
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
