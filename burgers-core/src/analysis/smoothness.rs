//! Where data and coefficients fail to be smooth.

use super::Analysis;
use crate::analysis::roughness::{ROUGH, Roughness};
use crate::analysis::sampling::Sampling;
use crate::breaks::parts::given_parts;
use crate::breaks::piecewise::Piecewise;
use crate::breaks::switches::Switches;
use crate::grid::{Grid, MAX_AXES, Position, Shape};
use crate::math::enclosure::{Branches, Encloser, Enclosure};
use crate::problem::Initial;
use crate::simd::vector::{bounds, max_abs};
use burgers_ir::{Domain, Face, Guard, Op, Point, Tape};

/// How data fail to be smooth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Breaks {
    None,
    Kinks,
    Jumps,
}

/// How far a field's initial formula is from joining smoothly across the ends of a periodic axis.
pub struct Seam {
    pub field: usize,
    pub axis: usize,
    /// In the value, and in the slope.
    pub jump: f64,
    pub kink: f64,
}

impl Analysis<'_> {
    pub fn seams(&self) -> &[Seam] {
        let of_field = |(field, axis): (usize, usize)| {
            let (formula, mut encloser) = (self.instance.initial_formula(field)?, Encloser::default());
            let mut seam = Seam { field, axis, jump: 0.0, kink: 0.0 };
            let each = if self.dimensions() > 2 { 8 } else { 16 };
            let lines = Shape::new((0..self.dimensions()).map(|other| if other == axis { 1 } else { each }));
            for shares in lines.nodes().map(|line| line.map(|index| index as f64 / each as f64)) {
                let [lower, upper] = self.domain.bounds[axis].map(|end| {
                    encloser.run(formula, &self.instance.parameters, Branches::Both, |input| match input {
                        Op::Coordinate(own) if own == axis => Enclosure::tangent(end),
                        Op::Coordinate(other) => Enclosure::constant(self.region()[other].at(shares[other])),
                        _ => Enclosure::constant(self.domain.time[0]),
                    })
                });
                seam.jump = seam.jump.max((upper.centre - lower.centre).abs());
                seam.kink = seam.kink.max((upper.derivative() - lower.derivative()).abs());
            }
            (seam.jump + seam.kink).is_finite().then_some(seam)
        };
        let periodic = (0..self.dimensions()).filter(|&axis| self.domain.periodic[axis]);
        let pairs = periodic.flat_map(|axis| (0..self.magnitudes.len()).map(move |field| (field, axis)));
        self.seams.get_or_init(|| pairs.filter_map(of_field).collect())
    }

    /// The worst break in the initial data, the seam of a periodic axis included.
    pub fn initial_breaks(&self) -> Breaks {
        *self.initial_breaks.get_or_init(|| {
            let of_field = |field: usize| match self.instance.initial_formula(field) {
                Some(formula) => self.breaks_in(formula, self.domain.time[0], self.magnitudes[field]),
                None if self.seems_to_jump(field) => Breaks::Jumps,
                None => Breaks::None,
            };
            (0..self.magnitudes.len()).map(of_field).max().unwrap_or(Breaks::None)
        })
    }

    /// Data with no formula jump if they are rough at their own resolution, or for a function at a fine one.
    fn seems_to_jump(&self, field: usize) -> bool {
        let is_rough = |values: &[f64], shape| Roughness::of(values, shape).share() > 2.0 * ROUGH;
        if let Some(Initial::Table { shape, values, .. }) = &self.instance.initial[field] {
            return is_rough(values, Shape::new(shape.iter().copied().take(self.dimensions())));
        }
        let is_rough_on = |grid: &Grid| {
            self.instance.point_values(field, &self.domain, grid).is_ok_and(|values| is_rough(&values, grid.shape()))
        };
        is_rough(&self.values.dense(field), self.values.layout.shape)
            && is_rough_on(&self.domain.uniform(&[Sampling::of(self.dimensions()).fine; MAX_AXES]))
    }

    /// The worst break in a formula of place, on a few lines along each axis.
    pub fn breaks_in(&self, formula: &Tape, t: f64, magnitude: f64) -> Breaks {
        match self.search_breaks(formula, t) {
            (_, jump) if jump > 1e-6 * magnitude => Breaks::Jumps,
            (true, _) => Breaks::Kinks,
            (false, _) => Breaks::None,
        }
    }

    /// Whether it switches on those lines, and its highest jump.
    pub(super) fn search_breaks(&self, formula: &Tape, t: f64) -> (bool, f64) {
        let Some(mut data) = Piecewise::new(formula, &self.instance.parameters, t, self.domain.periods()) else {
            return (false, 0.0);
        };
        let (mut has_switch, mut highest) = (false, 0.0_f64);
        for (axis, &[lower, upper]) in self.domain.bounds.iter().enumerate() {
            let sliver = 1e-9 * (upper - lower);
            for start in self.grid.face(axis, 0).map(|node| self.grid.position(node)) {
                let at = |x: f64| -> Position { std::array::from_fn(|own| if own == axis { x } else { start[own] }) };
                let mut switches = Switches::default();
                let point = Point { parameters: &self.instance.parameters, t, x: at(lower) };
                switches.add(formula, point, Op::Coordinate(axis), [lower + sliver, upper - sliver]);
                has_switch |= !switches.pairs.is_empty();
                for x in
                    switches.pairs.iter().map(|[_, after]| *after).chain(self.domain.periodic[axis].then_some(lower))
                {
                    let jumps = data.breaks(at(x - sliver), axis, x + sliver);
                    highest = jumps.iter().fold(highest, |highest, (_, jump)| highest.max(*jump));
                }
            }
        }
        (has_switch, highest)
    }

    /// By axis, the places where a branch in the equations switches and stays put: the faces of layers and of boxes.
    pub fn interfaces(&self) -> &[Vec<f64>] {
        const MOST: usize = 60;
        let along = |axis: usize| {
            let ([lower, upper], [start, end]) = (self.domain.bounds[axis], self.domain.time);
            let (rate, sliver) = (&self.instance.description.pointwise.values, 1e-9 * (upper - lower));
            let [here, there] = [0.37, 0.71].map(|share| {
                let x = std::array::from_fn(|other| {
                    self.domain.bounds.get(other).map_or(0.0, |[a, b]| a + share * (b - a))
                });
                let point = Point { parameters: &self.instance.parameters, t: start + share * (end - start), x };
                let mut switches = Switches::default();
                switches.add(rate, point, Op::Coordinate(axis), [lower + sliver, upper - sliver]);
                switches.pairs
            });
            let stays = |pair: &&[f64; 2]| {
                let from = there.partition_point(|other| other[0] < pair[0]);
                there[from..].iter().take_while(|other| other[0] == pair[0]).any(|other| other == *pair)
            };
            let mut places: Vec<f64> = here.iter().filter(stays).map(|[_, after]| *after).collect();
            places.dedup_by(|a, b| *a - *b <= sliver);
            if places.len() > MOST { Vec::new() } else { places }
        };
        self.interfaces.get_or_init(|| (0..self.dimensions()).map(along).collect())
    }

    /// Whether a coefficient inside a derivative differs at the two ends of a periodic axis. The chain rule cannot see
    /// that jump.
    pub fn flux_jumps_at_seam(&self) -> bool {
        *self.seam_jumps.get_or_init(|| self.finds_jump_at_seam())
    }

    fn finds_jump_at_seam(&self) -> bool {
        let form = &self.instance.description.conservative;
        let fluxes = form.faces.iter().filter_map(|face| match face {
            Face::Diffusive { axis, flux } | Face::Convective { axis, flux, .. } => {
                Some((*axis..*axis + 1, &flux.values))
            }
            _ => None,
        });
        let t = self.domain.time[0] + 0.618 * self.duration();
        let jumps = |part: &Tape, axis: usize| {
            let values = |grid: &Grid| self.instance.tabulate(part, t, grid);
            let ([lower, upper], size) = (
                self.domain.bounds[axis].map(|end| values(&self.grid.section(axis, end))),
                max_abs(&values(&self.grid)),
            );
            lower.iter().zip(upper).any(|(lower, upper)| (upper - lower).abs() > 1e-9 * size)
        };
        fluxes.chain([(0..self.dimensions(), &form.fluxes.values)]).any(|(axes, flux)| {
            axes.filter(|&axis| self.domain.periodic[axis])
                .any(|axis| given_parts(flux, |on| on.space).iter().any(|part| jumps(part, axis)))
        })
    }

    /// Whether a root, a fractional power or a logarithm of the place reaches its branch point, as `x^2.5` does at zero.
    /// Such a term looks smooth, but leaves an error of low order.
    pub fn has_branch_point(&self) -> bool {
        let reaches_zero = |guard: &Guard| {
            let on = guard.argument.dependence();
            !matches!(guard.needs, Domain::NonZero | Domain::Rows { .. }) && on.space && !on.jet && {
                let [low, high] = bounds(&self.instance.tabulate(&guard.argument, self.domain.time[1], &self.grid));
                low <= 1e-12 * high
            }
        };
        self.instance.description.guards.iter().any(reaches_zero)
    }

    pub fn has_rough_start(&self) -> bool {
        !self.is_steady && (self.mismatch.is_some() || self.initial_breaks() != Breaks::None)
    }
}
