//! The scheme and the mesh, from the equation and its data.

use super::Chooser;
use crate::analysis::Breaks;
use crate::auto::tuning::{FD8_WALL_PECLET, OSCILLATING_PECLET};
use crate::breaks::switches::has_branches;
use crate::grid::mesh::{THIN, layer_ends};
use crate::grid::{MAX_AXES, order};
use crate::method::{Mesh, Space, Time};
use crate::problem::constraints::own_order;

use burgers_ir::{Face, Jet, Order};

/// A reaction's rate times the duration, beyond which explicit spectral steps cannot afford it.
const STIFF_REACTION: f64 = 1e5;
/// How often waves must cross the domain for fd4's slow growth at an open wall to show.
const MANY_CROSSINGS: f64 = 6.0;

impl Chooser<'_> {
    pub fn convects(&self) -> bool {
        self.analysis.instance.description.conservative.faces.iter().any(|face| !matches!(face, Face::Diffusive { .. }))
    }

    /// Whether a front that diffusion alone holds open needs more intervals than a smooth scheme can have. `peclet` is
    /// the cell Péclet number with `intervals`.
    pub fn is_beyond_smooth_schemes(&self, peclet: f64, intervals: usize) -> bool {
        let affordable = match &self.request.intervals {
            Some(fixed) => fixed[0] as f64,
            None => self.tuning.affordable_size,
        };
        // A linear equation makes no shock of smooth data, however fine they are.
        let stays_smooth = || {
            let has_no_layer =
                !self.analysis.domain.periodic.contains(&false) || (self.accumulates() && !self.analysis.reflects());
            self.analysis.is_linear() && has_no_layer && !self.is_rough() && self.analysis.switches().pairs.is_empty()
        };
        self.convects()
            && !self.analysis.frozen.is_dispersive()
            && !stays_smooth()
            && (self.accumulates() || peclet * intervals as f64 > OSCILLATING_PECLET * affordable)
    }

    /// Whether errors pile up from step to step, with no diffusion to wear them down.
    pub fn accumulates(&self) -> bool {
        !self.analysis.frozen.is_dissipative()
    }

    /// Whether the solution has kinks or worse, whatever the scheme: from its data, or from the equation.
    pub fn is_rough(&self) -> bool {
        let rate = &self.analysis.instance.description.pointwise.values;
        let branches = rate.ops.iter().any(has_branches);
        let in_place =
            |part: &burgers_ir::Tape| self.analysis.breaks_in(part, self.analysis.domain.time[1], 0.0) != Breaks::None;
        self.analysis.has_rough_start()
            || (branches && (self.analysis.has_kinks() || in_place(rate)))
            || self.analysis.degenerates
            || self.analysis.has_branch_point()
            || self.analysis.flux_jumps_at_seam()
    }

    /// The worst of [`Frozen::wall_peclet`](crate::analysis::frozen::Frozen::wall_peclet) on a uniform grid.
    pub fn wall_peclet(&self, intervals: f64) -> f64 {
        let (analysis, dimensions) = (self.analysis, self.analysis.dimensions());
        // A strongly oblique condition makes wide closures unstable, whatever the diffusion.
        if analysis.plan.imposed.iter().any(|imposed| imposed.is_oblique()) {
            return f64::INFINITY;
        }
        let walls =
            (0..dimensions).filter(|&axis| !analysis.domain.periodic[axis]).flat_map(|axis| [(axis, 0), (axis, 1)]);
        let at = |(axis, side)| analysis.frozen.wall_peclet(axis, side, analysis.domain.length(axis) / intervals);
        walls.map(at).fold(0.0, f64::max)
    }

    pub(super) fn choose_scheme(&mut self) {
        let (analysis, frozen, mesh) = (self.analysis, &self.analysis.frozen, self.mesh);
        let description = &*analysis.instance.description;
        let is_rough = self.is_rough();
        // Convection that starts from rest has no Péclet number yet; with no diffusion at all, it will be infinite.
        let peclet = if frozen.has_diffusion() { frozen.largest_peclet() } else { f64::INFINITY };
        let shocks = analysis.has_rough_start() && self.is_beyond_smooth_schemes(peclet, analysis.grid[0].intervals());
        let typical = self.request.intervals.as_ref().map_or(self.tuning.typical_size, |fixed| fixed[0] as f64);
        let is_periodic = !analysis.domain.periodic.contains(&false);
        let mut candidates = Vec::new();
        if self.request.time == Some(Time::Etdrk4) || (is_periodic && !is_rough && self.suits_fourier()) {
            candidates.push((Space::Fourier, mesh));
        }
        if analysis.degenerates {
            candidates.push((Space::Upwind, mesh));
        } else if shocks
            || analysis.reflects()
            || !analysis.plan.needs_upwinding.is_empty()
            || analysis.flux_jumps_at_seam()
        {
            candidates.extend([(Space::Weno5, mesh), (Space::Upwind, mesh)]);
        } else if mesh.follows_layers() {
            candidates.push((Space::Upwind, mesh));
        }
        let layers = |(axis, interfaces): (usize, &Vec<f64>)| {
            let ends = layer_ends(analysis.domain.bounds[axis], interfaces);
            ends.windows(2).all(|pair| pair[1] - pair[0] >= THIN * analysis.domain.length(axis))
        };
        let has_faces = !description.expanded.faces.is_empty();
        if !is_periodic && analysis.interfaces().iter().any(|interfaces| !interfaces.is_empty()) {
            let is_even = analysis.interfaces().iter().enumerate().all(layers);
            candidates.push((
                if (is_even && description.expanded.is_pointwise()) || description.has_constraints() {
                    Space::Fd4
                } else {
                    Space::Fd2
                },
                Mesh::Fitted,
            ));
        }
        if has_faces {
            candidates.push((Space::Fd2, mesh));
        }
        if !is_rough && self.wall_peclet(typical) <= FD8_WALL_PECLET {
            candidates.extend([(Space::Fd8, mesh), (Space::Fd6, mesh)]);
        } else if !is_rough && self.needs_clustering() {
            candidates.push((Space::Fd8, Mesh::Clustered));
        }
        candidates.extend([(Space::Fd4, mesh), (Space::Fd2, mesh)]);
        candidates.into_iter().any(|(space, mesh)| self.adopt(space, mesh));
    }

    /// Whether spectral steps are affordable: the highest derivative is first order, or has a constant coefficient.
    fn suits_fourier(&self) -> bool {
        let split = self.analysis.instance.description.split.as_ref();
        let frozen = &self.analysis.frozen;
        let reacts_stiffly = || {
            self.stability(Space::Fd2, &self.analysis.domain.uniform(&[4; MAX_AXES])).spectral_radius()
                * self.analysis.duration()
                > STIFF_REACTION
        };
        let is_second_order_in_time = frozen.fields > self.analysis.instance.own_fields();
        let highest = if is_second_order_in_time { 2 } else { self.linear_order().saturating_sub(1).max(1) };
        split.is_some_and(|split| self.nonlinear_order(split) <= highest)
            && !reacts_stiffly()

// A transform leaves the rounding of the largest value at every node.
&& !self.analysis.amplifies_rounding()
    }

    pub(super) fn linear_order(&self) -> usize {
        let entries = self.analysis.instance.description.split.iter().flat_map(|split| &split.linear.entries);
        let evolving = entries.filter(|entry| !self.analysis.instance.description.fields[entry.output].is_algebraic);
        evolving.map(|entry| order::total(entry.jet.order)).max().unwrap_or(0)
    }

    fn nonlinear_order(&self, split: &burgers_ir::Split) -> usize {
        let description = &*self.analysis.instance.description;
        // A field with no time derivative is as much smoother than its source as the order of its equation.
        let gain = |jet: Jet| {
            let field = jet.as_field().filter(|&field| description.fields[field].is_algebraic);
            field.and_then(|field| (0..MAX_AXES).map(|axis| own_order(description, field, axis)).max()).unwrap_or(0)
        };
        let of_piece = |(&node, &(_, outer)): (&usize, &(usize, Order))| {
            let inner = split.pieces.extract(&[node]);
            inner.jets().map(|jet| (order::total(jet.order) + order::total(outer)).saturating_sub(gain(jet))).max()
        };
        let pieces = split.pieces.outputs.iter().zip(&split.targets);
        pieces.filter(|(_, target)| !description.fields[target.0].is_algebraic).filter_map(of_piece).max().unwrap_or(0)
    }

    /// Beams lose too many digits to rounding on the grids that fd4 needs, and fd4's slow growth at an open wall tells
    /// once waves have crossed the domain many times. Clustered nodes cure both, but not dispersion, nor a beam with
    /// rotary inertia.
    fn needs_clustering(&self) -> bool {
        let (analysis, highest) = (self.analysis, self.analysis.frozen.highest_derivative(0));
        let crosses_often = !analysis.plan.openings.is_empty()
            && analysis.frozen.largest_speed(0) * analysis.duration() > MANY_CROSSINGS * analysis.domain.longest();
        analysis.dimensions() == 1
            && ((highest == 4 && analysis.instance.description.mass.is_none()) || (highest <= 2 && crosses_often))
    }
}
