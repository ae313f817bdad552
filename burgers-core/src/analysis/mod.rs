//! What is learnt of a problem once, before any run: its walls, whether it is well posed, and how smooth its data are.

pub mod frozen;
mod kinks;
mod layers;
mod mismatch;
pub mod roughness;
mod smoothness;
pub mod walls;

use std::cell::OnceCell;

use burgers_ir::Tape;

pub use self::smoothness::Breaks;

use crate::analysis::frozen::{Frozen, Sample, Symbol};
use crate::analysis::walls::{Plan, Start};
use crate::breaks::features::Features;
use crate::grid::Nodes;
use crate::grid::layout::Planes;
use crate::grid::mesh::{self, Layers};
use crate::message::{Refusal, Warning, roughly};
use crate::method::Mesh;
use crate::problem::{Domain, Instance};
use crate::simd::vector::max_abs;

pub struct Analysis<'a> {
    pub instance: &'a Instance,
    pub domain: Domain,
    /// A coarse grid, the initial data on it, and the coefficients frozen there.
    pub axes: Vec<Nodes>,
    pub values: Planes,
    pub frozen: Frozen,
    /// Whether diffusion depends on the fields and vanishes somewhere, which lets fronts with edges form.
    pub degenerates: bool,
    pub plan: Plan,
    /// The largest initial magnitude of each field.
    pub magnitudes: Vec<f64>,
    /// Set if the initial data contradict a wall.
    pub mismatch: Option<Warning>,
    layers: OnceCell<Result<Vec<Layers>, Refusal>>,
    initial_breaks: OnceCell<Breaks>,
    interfaces: OnceCell<Vec<Vec<f64>>>,
    seam_jumps: OnceCell<bool>,
    /// Without and with the smooth features.
    events: [OnceCell<Features>; 2],
}

impl<'a> Analysis<'a> {
    pub fn new(instance: &'a Instance) -> Result<Self, Refusal> {
        let domain = instance.domain()?;
        crate::problem::reference::check_cole_hopf(instance)?;
        let axes = domain.uniform(if domain.bounds.len() == 2 { &[15, 15] } else { &[127] });
        let values = instance.initial_values(&domain, &axes)?;
        let mut frozen = Frozen::new(instance, &axes);
        frozen.update(domain.time[0], values.view());
        if let Some(sample) = Symbol::unbounded_growth(&frozen, domain.longest(), 1e-9) {
            return Err(ill_posed(instance, &frozen, sample));
        }
        let plan = Plan::new(&Start { instance, domain: &domain, axes: &axes, values: &values, frozen: &frozen })?;
        let magnitudes = (0..values.layout.planes).map(|field| max_abs(&values.dense(field))).collect();
        let (layers, initial_breaks, interfaces, seam_jumps, events) = Default::default();
        let degenerates = !frozen.degenerate_samples(domain.time[0]).is_empty();
        let mut analysis = Self {
            instance,
            domain,
            axes,
            values,
            degenerates,
            frozen,
            plan,
            magnitudes,
            mismatch: None,
            layers,
            initial_breaks,
            interfaces,
            seam_jumps,
            events,
        };
        analysis.mismatch = analysis.plan.imposed.iter().find_map(|imposed| analysis.contradiction(imposed));
        Ok(analysis)
    }

    pub fn dimensions(&self) -> usize {
        self.axes.len()
    }

    pub fn duration(&self) -> f64 {
        self.domain.time[1] - self.domain.time[0]
    }

    pub fn layers(&self) -> Result<&[Layers], Refusal> {
        self.layers.get_or_init(|| layers::find(self.instance, &self.domain)).as_deref().map_err(Refusal::clone)
    }

    /// The nodes of a mesh. A periodic axis is always uniform.
    pub fn nodes(&self, mesh: Mesh, intervals: &[usize]) -> Result<Vec<Nodes>, Refusal> {
        let layers = if mesh.follows_layers() { self.layers()? } else { &[] };
        let of_axis = |(axis, &bounds): (usize, &[f64; 2])| match self.domain.periodic[axis] {
            true => Nodes::uniform(bounds, intervals[axis], true),
            false if mesh == Mesh::Fitted => mesh::fitted(bounds, intervals[axis], &self.interfaces()[axis]),
            false => mesh::nodes(mesh, bounds, intervals[axis], layers.get(axis).copied().unwrap_or_default()),
        };
        Ok(self.domain.bounds.iter().enumerate().map(of_axis).collect())
    }

    /// The formulas of the equations and of the walls.
    pub fn formulas(&self) -> impl Iterator<Item = &Tape> {
        let walls = self.plan.imposed.iter().map(|imposed| &imposed.condition.residual.values);
        [&self.instance.description.pointwise.values].into_iter().chain(walls)
    }

    pub fn is_linear(&self) -> bool {
        !self.instance.description.pointwise.partials.dependence().jet
    }

    /// Whether a field is as good as zero in part of the domain and would grow from there, as ahead of Fisher's front.
    pub fn amplifies_rounding(&self) -> bool {
        /// A value below this share of its field's magnitude is as good as zero.
        const AT_ZERO: f64 = 1e-10;
        /// The exponent of the growth over the whole run that brings rounding into view.
        const GROWTH: f64 = 10.0;
        let frozen = &self.frozen;
        (0..frozen.fields).any(|field| {
            let Some(entry) = frozen.own_entry(field, frozen.last_axis(), 0) else { return false };
            let is_seeded = |sample: &Sample| {
                let [row, column] = [0, 1].map(|d| frozen.stations[d].nodes[sample[d]]);
                self.values.row(field, row)[column].abs() < AT_ZERO * self.magnitudes[field]
                    && frozen.coefficient(entry, *sample) * self.duration() > GROWTH
            };
            frozen.samples().filter(is_seeded).count() > frozen.samples().count() / 20
        })
    }

    pub fn reflects(&self) -> bool {
        (0..self.dimensions()).any(|axis| self.plan.reflects(axis))
    }
}

/// Names the cause of growth that gets ever faster for shorter waves.
pub fn ill_posed(instance: &Instance, frozen: &Frozen, sample: Sample) -> Refusal {
    let description = &*instance.description;
    let backward = (0..frozen.rate_entries).filter(|&entry| {
        let order = frozen.order(entry)[0] + frozen.order(entry)[1];
        let is_own = frozen.entries[entry].output == frozen.field(entry) && frozen.order(entry).contains(&0);
        is_own
            && order > 0
            && order.is_multiple_of(2)
            && frozen.coefficient(entry, sample) * if order.is_multiple_of(4) { 1.0 } else { -1.0 } > 0.0
    });
    let Some(entry) = backward.max_by_key(|&entry| frozen.order(entry)[0] + frozen.order(entry)[1]) else {
        let message = format!(
            "the problem is ill-posed{}: the shorter a wave, the faster it grows, as with backward diffusion or wave \
             speeds that are not real",
            instance.at_place(frozen.position(sample))
        );
        return Refusal::new(message, "check the signs of the highest derivatives").at(&description.fields[0].span);
    };
    let (field, order) = (&description.fields[frozen.field(entry)], frozen.entries[entry].jet.order);
    let suffix: String = description.axes.iter().zip(order).map(|(axis, count)| axis.name.repeat(count)).collect();
    let place = if frozen.is_constant[entry] { String::new() } else { instance.at_place(frozen.position(sample)) };
    let message = format!(
        "the problem is ill-posed: solved for {name}_t, the coefficient of {name}_{suffix} is {}{place}, which is backward diffusion",
        roughly(frozen.coefficient(entry, sample)),
        name = field.name,
    );
    Refusal::new(message, "check the sign of that term: it changes when the term is moved across the `=`")
        .at(&field.span)
}
