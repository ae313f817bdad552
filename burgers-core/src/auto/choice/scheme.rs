//! The scheme and the mesh, from the equation and its data.

use super::Chooser;
use crate::analysis::Breaks;
use crate::analysis::frozen::Sample;
use crate::grid::direction;
use crate::grid::mesh::{THIN, layer_ends};
use crate::method::{Mesh, Space, Time};

use burgers_ir::{Face, Function, Op};

/// The most intervals per direction that a smooth scheme can afford, in one and in two dimensions.
const AFFORDABLE: [f64; 2] = [12_000.0, 400.0];

impl Chooser<'_> {
    pub fn convects(&self) -> bool {
        self.analysis.instance.description.conservative.faces.iter().any(|face| !matches!(face, Face::Diffusive { .. }))
    }

    /// Whether a front that diffusion alone holds open needs more intervals than a smooth scheme can have. `peclet` is
    /// the cell Péclet number with `intervals`.
    pub fn is_beyond_smooth_schemes(&self, peclet: f64, intervals: usize) -> bool {
        let affordable = match &self.request.intervals {
            Some(fixed) => fixed[0] as f64,
            None => AFFORDABLE[self.analysis.dimensions() - 1],
        };
        let frozen = &self.analysis.frozen;
        let disperses = (0..frozen.entries.len()).any(|entry| {
            let order = frozen.order(entry)[0].max(frozen.order(entry)[1]);
            frozen.is_present(entry) && order > if entry < frozen.rate_entries { 2 } else { 0 }
        });
        // A linear equation makes no shock of smooth data, however fine they are.
        let stays_smooth = || {
            let has_no_layer =
                !self.analysis.domain.periodic.contains(&false) || (self.accumulates() && !self.analysis.reflects());
            self.analysis.is_linear()
                && has_no_layer
                && !self.is_rough()
                && self.analysis.events(false).switches.is_empty()
        };
        self.convects()
            && !disperses
            && !stays_smooth()
            && (self.accumulates() || peclet * intervals as f64 > 2.0 * affordable)
    }

    /// Whether errors pile up from step to step, with no diffusion to wear them down.
    pub fn accumulates(&self) -> bool {
        let frozen = &self.analysis.frozen;
        let damps = |field: usize| {
            [2, 4]
                .into_iter()
                .any(|order| frozen.own_entry(field, 1, order).is_some_and(|entry| frozen.is_present(entry)))
        };
        !(0..frozen.fields).any(damps)
    }

    /// Whether the solution has kinks or worse, whatever the scheme: from its data, or from the equation.
    pub fn is_rough(&self) -> bool {
        let rate = &self.analysis.instance.description.pointwise.values;
        let branches =
            rate.ops.iter().any(|op| matches!(op, Op::Select { .. } | Op::Call(Function::Abs | Function::Sign, _)));
        let in_place =
            |part: &burgers_ir::Tape| self.analysis.breaks_in(part, self.analysis.domain.time[1], 0.0) != Breaks::None;
        self.analysis.has_rough_start()
            || (branches && (self.analysis.has_kinks() || in_place(rate)))
            || self.analysis.degenerates
            || self.analysis.flux_jumps_at_seam()
    }

    /// The worst of [`Frozen::wall_peclet`](crate::analysis::frozen::Frozen::wall_peclet) on a uniform grid.
    pub fn wall_peclet(&self, intervals: f64) -> f64 {
        let (analysis, dimensions) = (self.analysis, self.analysis.dimensions());
        let walls =
            (0..dimensions).filter(|&axis| !analysis.domain.periodic[axis]).flat_map(|axis| [(axis, 0), (axis, 1)]);
        let at = |(axis, side)| {
            analysis.frozen.wall_peclet(direction(axis, dimensions), side, analysis.domain.length(axis) / intervals)
        };
        walls.map(at).fold(0.0, f64::max)
    }

    pub(super) fn choose_scheme(&mut self) {
        let (analysis, frozen, mesh) = (self.analysis, &self.analysis.frozen, self.mesh);
        let description = &*analysis.instance.description;
        let is_rough = self.is_rough();
        // Convection that starts from rest has no Péclet number yet; with no diffusion at all, it will be infinite.
        let diffuses = (0..frozen.rate_entries)
            .any(|entry| frozen.is_present(entry) && frozen.order(entry).iter().any(|&k| k > 1));
        let peclet = if diffuses { frozen.largest_peclet() } else { f64::INFINITY };
        let shocks = analysis.has_rough_start() && self.is_beyond_smooth_schemes(peclet, analysis.axes[0].intervals());
        let typical =
            self.request.intervals.as_ref().map_or([300.0, 80.0][analysis.dimensions() - 1], |fixed| fixed[0] as f64);
        let is_periodic = !analysis.domain.periodic.contains(&false);
        let mut wishes = Vec::new();
        if self.request.time == Some(Time::Etdrk4) || (is_periodic && !is_rough && self.suits_fourier()) {
            wishes.push((Space::Fourier, mesh));
        }
        if analysis.degenerates {
            wishes.push((Space::Upwind, mesh));
        } else if shocks || analysis.reflects() || analysis.flux_jumps_at_seam() {
            wishes.extend([(Space::Weno5, mesh), (Space::Upwind, mesh)]);
        } else if matches!(mesh, Mesh::Shishkin | Mesh::Equidistributed) {
            wishes.push((Space::Upwind, mesh));
        }
        let layers = |(axis, interfaces): (usize, &Vec<f64>)| {
            let ends = layer_ends(analysis.domain.bounds[axis], interfaces);
            ends.windows(2).all(|pair| pair[1] - pair[0] >= THIN * analysis.domain.length(axis))
        };
        let has_faces = !description.expanded.faces.is_empty();
        if !is_periodic && analysis.interfaces().iter().any(|interfaces| !interfaces.is_empty()) {
            let is_even = analysis.interfaces().iter().enumerate().all(layers);
            wishes.push((
                if is_even && description.expanded.is_pointwise() { Space::Fd4 } else { Space::Fd2 },
                Mesh::Fitted,
            ));
        }
        if has_faces {
            wishes.push((Space::Fd2, mesh));
        }
        if !is_rough && self.wall_peclet(typical) <= 3.0 {
            wishes.extend([(Space::Fd8, mesh), (Space::Fd6, mesh)]);
        } else if !is_rough && self.needs_clustering() {
            wishes.push((Space::Fd8, Mesh::Clustered));
        }
        wishes.extend([(Space::Fd4, mesh), (Space::Fd2, mesh)]);
        wishes.into_iter().any(|(space, mesh)| self.adopt(space, mesh));
    }

    /// Whether spectral steps are affordable: the highest derivative is first order, or has a constant coefficient.
    fn suits_fourier(&self) -> bool {
        let split = self.analysis.instance.description.split.as_ref();
        let frozen = &self.analysis.frozen;
        let reacts_stiffly = || {
            self.stability(Space::Fd2, &self.analysis.domain.uniform(&[4, 4])).spectral_radius()
                * self.analysis.duration()
                > 1e5
        };
        let is_second_order_in_time = frozen.fields > self.analysis.instance.own_fields();
        let highest = if is_second_order_in_time { 2 } else { self.linear_order().saturating_sub(1).max(1) };
        split.is_some_and(|split| self.nonlinear_order(split) <= highest)
            && !reacts_stiffly()
            && !self.amplifies_rounding()
    }

    /// Whether a field is as good as zero somewhere and would grow from there, as ahead of Fisher's front. A transform
    /// leaves the rounding of the largest value at every node.
    fn amplifies_rounding(&self) -> bool {
        let (analysis, frozen) = (self.analysis, &self.analysis.frozen);
        (0..frozen.fields).any(|field| {
            let Some(entry) = frozen.own_entry(field, 1, 0) else { return false };
            let is_seeded = |sample: &Sample| {
                let [row, column] = [0, 1].map(|d| frozen.stations[d].nodes[sample[d]]);
                analysis.values.row(field, row)[column].abs() < 1e-10 * analysis.magnitudes[field]
                    && frozen.coefficient(entry, *sample) * analysis.duration() > 10.0
            };
            frozen.samples().filter(is_seeded).count() > frozen.samples().count() / 20
        })
    }

    pub(super) fn linear_order(&self) -> usize {
        let entries = self.analysis.instance.description.split.iter().flat_map(|split| &split.linear.entries);
        entries.map(|entry| entry.jet.order[0] + entry.jet.order[1]).max().unwrap_or(0)
    }

    fn nonlinear_order(&self, split: &burgers_ir::Split) -> usize {
        let of_piece = |(&node, (_, order)): (&usize, &(usize, [usize; 2]))| {
            let inner = split.pieces.extract(&[node]).jets().map(|jet| jet.order[0] + jet.order[1]).max();
            inner.map_or(0, |inner| inner + order[0] + order[1])
        };
        split.pieces.outputs.iter().zip(&split.targets).map(of_piece).max().unwrap_or(0)
    }

    /// Along the last axis.
    pub fn highest_derivative(&self) -> usize {
        let frozen = &self.analysis.frozen;
        (0..frozen.rate_entries)
            .filter(|&entry| frozen.is_present(entry))
            .map(|entry| frozen.order(entry)[1])
            .max()
            .unwrap_or(0)
    }

    /// Beams lose too many digits to rounding on the grids that fd4 needs, and fd4's slow growth at an open wall tells
    /// once waves have crossed the domain many times. Clustered nodes cure both, but not dispersion.
    fn needs_clustering(&self) -> bool {
        let (frozen, analysis) = (&self.analysis.frozen, self.analysis);
        let present = (0..frozen.rate_entries).filter(|&entry| frozen.is_present(entry));
        let highest = self.highest_derivative();
        let speed =
            present.filter(|&entry| frozen.order(entry)[1] == 1).map(|entry| frozen.peaks[entry]).fold(0.0, f64::max);
        let crosses_often =
            !analysis.plan.openings.is_empty() && speed * analysis.duration() > 6.0 * analysis.domain.longest();
        analysis.dimensions() == 1 && (highest == 4 || (highest <= 2 && crosses_often))
    }
}
