//! A scheme along one axis: central stencils `E_k` on coefficients, and a rule for the ghosts past each wall.
//!
//! For finite differences the coefficients are the values at the nodes. For splines they follow from the values by one
//! banded solve. Either way a ghost continues the polynomial through the outermost unknowns, which is the same as a
//! one-sided stencil, or as a spline closure that makes a high difference vanish.
//!
//! Collocation has dense matrices in place of stencils, and no ghosts but its unknowns.

use std::sync::Arc;

use super::collocation::Collocation;
use super::spline::Basis;
use crate::eval::stencil::{HalfStencil, MAX_REACH, reach};
use crate::grid::Nodes;
use crate::linear::band::{Band, Lu};
use crate::math::weights::{MAX_POINTS, balance, polynomial_weights};

#[derive(Clone, Copy, Debug)]
pub enum Family {
    /// Central differences of order `2 * half`.
    Differences {
        half: usize,
    },
    /// `closure` is the order of the difference that vanishes at a wall.
    Spline {
        basis: Basis,
        closure: usize,
    },
    Collocation,
}

impl Family {
    #[inline]
    pub fn reach(self, derivative: usize) -> usize {
        match self {
            Self::Differences { half } => reach(half, derivative),
            Self::Spline { basis, .. } => basis.reach(),
            Self::Collocation => 0,
        }
    }

    /// How many unknowns a ghost is extrapolated from, when this is the highest derivative.
    pub fn closure_points(self, highest: usize) -> usize {
        match self {
            Self::Differences { .. } => 2 * self.reach(highest.max(1)) + 1,
            Self::Spline { closure, .. } => closure,
            Self::Collocation => highest + 2,
        }
    }

    /// The weights of a derivative on cells of width one.
    pub fn half_stencil(self, derivative: usize) -> HalfStencil {
        let (mut stencil, reach) = (HalfStencil::default(), self.reach(derivative));
        match self {
            Self::Differences { .. } => {
                let mut weights = [0.0; MAX_POINTS];
                polynomial_weights(|j| j as f64, reach as f64, derivative, &mut weights[..=2 * reach]);
                stencil[..=reach].copy_from_slice(&weights[reach..=2 * reach]);
            }
            Self::Spline { basis, .. } => (0..=reach).for_each(|k| stencil[k] = basis.value(-(k as f64), derivative)),
            Self::Collocation => {}
        }
        if derivative % 2 == 1 {
            stencil[0] = 0.0;
        }
        stencil
    }
}

#[derive(Clone, Debug)]
pub enum Weights {
    /// By derivative.
    Uniform(Vec<HalfStencil>),
    /// By derivative, then by offset from `-reach`, then by node.
    PerNode(Vec<Vec<Vec<f64>>>),
    Dense(Arc<Collocation>),
}

#[derive(Clone, Debug)]
pub struct Line {
    pub nodes: Nodes,
    pub family: Family,
    /// The highest derivative along this axis.
    pub highest: usize,
    pub weights: Weights,
}

/// How many ghosts one vector operation fills.
pub const GHOST_GROUP: usize = 4;

/// The ends of one grid function's lines.
#[derive(Clone, Debug, Default)]
pub struct Closure {
    /// How many ghosts at each wall are unknowns, set by the wall's second and later conditions.
    pub extra: [usize; 2],
    /// For each wall: by unknown from the outermost inwards, then by ghost from the nearest outwards.
    pub extrapolation: [Vec<[f64; MAX_REACH]>; 2],
    /// For a spline: the factors that turn values into coefficients.
    interpolation: Option<Lu>,
}

impl Line {
    pub fn new(nodes: Nodes, family: Family, highest: usize) -> Self {
        let weights = if nodes.is_uniform() {
            let h = nodes.mean_spacing();
            let scaled = |k: usize| {
                let mut stencil = family.half_stencil(k).map(|weight| weight / h.powi(k as i32));
                if k > 0 && k.is_multiple_of(2) && matches!(family, Family::Differences { .. }) {
                    balance(&mut stencil, 0, 2.0);
                }
                stencil
            };
            Weights::Uniform((0..=highest).map(scaled).collect())
        } else {
            Weights::PerNode((0..=highest).map(|k| per_node_weights(&nodes, k, family.reach(k))).collect())
        };
        Self { nodes, family, highest, weights }
    }

    pub fn collocated(nodes: Nodes, highest: usize, is_along_rows: bool) -> Self {
        let weights = Weights::Dense(Arc::new(Collocation::new(&nodes, highest, is_along_rows)));
        Self { nodes, family: Family::Collocation, highest, weights }
    }

    /// Takes a three-point slope as the plain secant, whose sum telescopes. Where the spacing changes, the more
    /// accurate weights would make mass out of a flux that jumps.
    pub fn conserving(mut self) -> Self {
        if let Weights::PerNode(rows) = &mut self.weights
            && let Some([behind, own, ahead]) = rows.get_mut(1).map(Vec::as_mut_slice)
        {
            for node in 0..own.len() {
                let weight = (self.nodes.position(node as isize + 1) - self.nodes.position(node as isize - 1)).recip();
                (behind[node], own[node], ahead[node]) = (-weight, 0.0, weight);
            }
        }
        self
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.nodes.x.len()
    }

    #[inline]
    pub fn is_periodic(&self) -> bool {
        self.nodes.period.is_some()
    }

    #[inline]
    pub fn is_spline(&self) -> bool {
        matches!(self.family, Family::Spline { .. })
    }

    /// How many ghosts the stencils read.
    #[inline]
    pub fn ghosts(&self) -> usize {
        self.family.reach(self.highest)
    }

    /// The first and the last unknown.
    #[inline]
    pub fn ends(&self, closure: &Closure) -> [isize; 2] {
        [-(closure.extra[0] as isize), (self.len() - 1 + closure.extra[1]) as isize]
    }

    /// The closure of a grid function whose highest derivative along this axis is `highest`.
    pub fn closure(&self, extra: [usize; 2], highest: usize) -> Closure {
        let mut closure = Closure { extra, ..Closure::default() };
        if !self.is_periodic() && self.ghosts() > 0 {
            let ends = self.ends(&closure);
            let (points, ghosts) = (self.family.closure_points(highest), self.family.reach(highest));
            closure.extrapolation = [0, 1].map(|side| {
                self.extrapolation(ends[side], 1 - 2 * side as isize, points, ghosts.saturating_sub(extra[side]))
            });
        }
        if self.is_spline() {
            closure.interpolation = Some(self.interpolation(&closure));
        }
        closure
    }

    fn extrapolation(&self, end: isize, inward: isize, points: usize, ghosts: usize) -> Vec<[f64; MAX_REACH]> {
        let distance = |steps: isize| match self.weights {
            Weights::Uniform(_) => steps as f64,
            _ => {
                let from_end = |steps| self.nodes.position(end + inward * steps) - self.nodes.position(end);
                from_end(steps) / from_end(1)
            }
        };
        let (mut rows, mut weights) = (vec![[0.0; MAX_REACH]; points], [0.0; MAX_POINTS]);
        for ghost in 0..ghosts {
            polynomial_weights(|j| distance(j as isize), distance(-1 - ghost as isize), 0, &mut weights[..points]);
            rows.iter_mut().zip(weights).for_each(|(row, weight)| row[ghost] = weight);
        }
        rows
    }

    fn interpolation(&self, closure: &Closure) -> Lu {
        let [first, last] = self.ends(closure);
        let mut band = Band::new((last - first + 1) as usize, self.band_reach());
        for index in first..=last {
            let row = self.position(index, closure.extra[0]);
            self.for_each_value_weight(closure, index, |column, weight| {
                band.add(row, self.position(column, closure.extra[0]), weight);
            });
        }
        let mut lu = Lu::default();
        lu.factor(&mut band).expect("spline interpolation is regular");
        lu
    }

    /// How far from the diagonal a row of this scheme can reach, in band order.
    pub fn band_reach(&self) -> usize {
        match self.family {
            Family::Collocation => self.len() + 2 * self.highest,
            _ if self.is_periodic() => 2 * self.ghosts(),
            _ => self.family.closure_points(self.highest).max(1) - 1,
        }
    }

    /// The place of an unknown in band order, behind `lead` ghost unknowns. A periodic axis is folded, taking nodes
    /// from both ends in turn, which keeps its wrapped entries near the diagonal.
    #[inline]
    pub fn position(&self, index: isize, lead: usize) -> usize {
        let (count, node) = (self.len(), index as usize);
        match self.nodes.period {
            None => lead.wrapping_add_signed(index),
            Some(_) if 2 * node < count => 2 * node,
            Some(_) => 2 * (count - node) - 1,
        }
    }

    /// Turns values in band order into a spline's coefficients.
    pub fn to_coefficients(closure: &Closure, values: &mut [f64]) {
        if let Some(lu) = &closure.interpolation {
            lu.solve(values);
        }
    }

    #[inline]
    pub fn weight(&self, derivative: usize, node: usize, offset: isize) -> f64 {
        match &self.weights {
            Weights::Uniform(stencils) if offset < 0 && derivative % 2 == 1 => {
                -stencils[derivative][offset.unsigned_abs()]
            }
            Weights::Uniform(stencils) => stencils[derivative][offset.unsigned_abs()],
            Weights::PerNode(rows) => rows[derivative][self.family.reach(derivative).wrapping_add_signed(offset)][node],
            Weights::Dense(_) => unreachable!("collocation has no stencil"),
        }
    }

    /// Visits the row of `E_derivative` at a node, with ghosts resolved into unknowns. An index can come more than
    /// once.
    #[inline]
    pub fn for_each_weight(
        &self,
        closure: &Closure,
        derivative: usize,
        node: usize,
        mut visit: impl FnMut(isize, f64),
    ) {
        if let Weights::Dense(collocation) = &self.weights {
            return collocation.for_each_weight(closure.extra, derivative, node, &mut visit);
        }
        let reach = self.family.reach(derivative) as isize;
        for offset in -reach..=reach {
            let weight = self.weight(derivative, node, offset);
            self.resolve(closure, node as isize + offset, |index, share| visit(index, weight * share));
        }
    }

    /// Visits the coefficients that make up an unknown: `E_0` at a node, and the coefficient itself at a ghost.
    pub fn for_each_value_weight(&self, closure: &Closure, index: isize, mut visit: impl FnMut(isize, f64)) {
        match usize::try_from(index) {
            Ok(node) if node < self.len() => self.for_each_weight(closure, 0, node, visit),
            _ => visit(index, 1.0),
        }
    }

    /// Visits the unknowns that make up the coefficient at `index`, which may be a ghost.
    #[inline]
    pub fn resolve(&self, closure: &Closure, index: isize, mut visit: impl FnMut(isize, f64)) {
        let [first, last] = self.ends(closure);
        if (first..=last).contains(&index) {
            return visit(index, 1.0);
        }
        if self.is_periodic() {
            return visit(index.rem_euclid(last + 1), 1.0);
        }
        let (side, end, inward) = if index < first { (0, first, 1) } else { (1, last, -1) };
        for (j, row) in closure.extrapolation[side].iter().enumerate() {
            visit(end + inward * j as isize, row[end.abs_diff(index) - 1]);
        }
    }

    /// A derivative at a wall as weights on the unknowns. A spline's reach all of them, but fall off geometrically.
    pub fn wall_row(&self, closure: &Closure, derivative: usize, side: usize) -> Vec<(isize, f64)> {
        const SPLINE_REACH: usize = 72;
        let node = side * (self.len() - 1);
        if derivative == 0 {
            return vec![(node as isize, 1.0)];
        }
        let [first, last] = self.ends(closure);
        let count = (last - first + 1) as usize;
        let width = if self.is_spline() { SPLINE_REACH } else { self.band_reach() + 1 }.min(count);
        let indices = (0..width as isize).map(|j| if side == 0 { first + j } else { last - j });
        let mut coefficients = vec![0.0; if self.is_spline() { count } else { 0 }];
        let weight_of = |unknown: isize| {
            let mut sum = 0.0;
            if self.is_spline() {
                coefficients.fill(0.0);
                coefficients[(unknown - first) as usize] = 1.0;
                Self::to_coefficients(closure, &mut coefficients);
            }
            self.for_each_weight(closure, derivative, node, |index, weight| {
                sum += weight * coefficients.get((index - first) as usize).map_or(f64::from(index == unknown), |c| *c);
            });
            (unknown, sum)
        };
        indices.map(weight_of).collect()
    }
}

fn per_node_weights(nodes: &Nodes, derivative: usize, reach: usize) -> Vec<Vec<f64>> {
    let (mut rows, mut weights) = (vec![vec![0.0; nodes.x.len()]; 2 * reach + 1], [0.0; MAX_POINTS]);
    for (node, &x) in nodes.x.iter().enumerate() {
        let h = nodes.spacing(node);
        let offset = |j: usize| (nodes.position((node + j) as isize - reach as isize) - x) / h;
        polynomial_weights(offset, 0.0, derivative, &mut weights[..rows.len()]);
        weights.iter_mut().for_each(|weight| *weight /= h.powi(derivative as i32));
        if derivative > 0 {
            balance(&mut weights[..rows.len()], reach, 1.0);
        }
        rows.iter_mut().zip(weights).for_each(|(row, weight)| row[node] = weight);
    }
    rows
}
