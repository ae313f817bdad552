//! What is learnt of a problem once, before any run: its walls, whether it is well posed, and how smooth its data are.

mod conserved;
mod corners;
pub mod data;
mod forcing;
pub mod frozen;
mod invariants;
mod jumps;
mod kinks;
mod layers;
pub mod lengths;
mod mismatch;
mod offsets;
mod onset;
mod remnants;
pub mod rest;
pub mod roughness;
pub mod rows;
mod sampling;
mod smoothness;
pub mod walls;
mod watched;

use std::cell::OnceCell;

use burgers_ir::Tape;

use self::data::DataCache;
pub use self::smoothness::Breaks;
use self::smoothness::Seam;
use crate::breaks::switches::is_linear;
use crate::problem::observer::Observer;

use crate::analysis::frozen::Frozen;
use crate::analysis::sampling::Sampling;
use crate::analysis::walls::{Plan, Start};
use crate::grid::graded::Lengths;
use crate::grid::layout::Planes;
use crate::grid::mesh::{self, Layers};
use crate::grid::{Grid, MAX_AXES, Nodes, order};
use crate::message::{Refusal, Warning, roughly};
use crate::method::Mesh;
use crate::problem::coupling::Coupling;
use crate::problem::{Domain, Instance};
use crate::simd::vector::max_abs;
use crate::space::sampled::{Sample, SampledTape};

pub struct Analysis<'a> {
    pub instance: &'a Instance,
    pub domain: Domain,
    /// A coarse grid, the initial data on it, and the coefficients frozen there.
    pub grid: Grid,
    pub values: Planes,
    pub frozen: Frozen,
    /// Whether diffusion depends on the fields and vanishes somewhere, which lets fronts with edges form.
    pub degenerates: bool,
    pub plan: Plan,
    pub observer: Observer,
    /// The largest initial magnitude of each field.
    pub magnitudes: Vec<f64>,
    /// By field, the constant that has been taken out of it.
    taken_out: Vec<f64>,
    /// Set if the initial data contradict a wall.
    pub mismatch: Option<Warning>,
    /// Whether a steady state is sought, so that the one output time holds no initial data.
    pub is_steady: bool,
    layers: OnceCell<Result<Vec<Layers>, Refusal>>,
    initial_breaks: OnceCell<Breaks>,
    interfaces: OnceCell<Vec<Vec<f64>>>,
    seam_jumps: OnceCell<bool>,
    seams: OnceCell<Vec<Seam>>,
    reacts: OnceCell<bool>,
    regrowth_rates: OnceCell<Vec<f64>>,
    data: DataCache,
}

impl<'a> Analysis<'a> {
    pub fn new(instance: &'a Instance) -> Result<Self, Refusal> {
        let domain = instance.domain()?;
        rows::check(instance, &domain)?;
        crate::problem::reference::check_cole_hopf(instance)?;
        let grid = domain.uniform(&[Sampling::of(domain.bounds.len()).coarse; MAX_AXES]);
        let values = instance.initial_values(&domain, &grid)?;
        let mut frozen = Frozen::new(instance, &grid);
        frozen.update(domain.time[0], values.view());
        if let Some(sample) = frozen.unbounded_growth(&domain, 1e-9) {
            return Err(ill_posed(instance, &frozen, sample));
        }
        let plan = Plan::new(&Start { instance, domain: &domain, grid: &grid, values: &values, frozen: &frozen })?;
        let magnitudes = (0..values.layout.planes).map(|field| max_abs(&values.dense(field))).collect();
        let (layers, initial_breaks, interfaces, seam_jumps, seams, reacts, regrowth_rates, data) = Default::default();
        let degenerates = !frozen.degenerate_samples(domain.time[0]).is_empty();
        let mut analysis = Self {
            observer: Observer::new(instance, &domain)?,
            instance,
            domain,
            grid,
            values,
            degenerates,
            frozen,
            plan,
            magnitudes,
            taken_out: Vec::new(),
            mismatch: None,
            is_steady: false,
            layers,
            initial_breaks,
            interfaces,
            seam_jumps,
            seams,
            reacts,
            regrowth_rates,
            data,
        };
        analysis.mismatch = analysis
            .plan
            .imposed
            .iter()
            .filter(|imposed| imposed.weak.is_none() && !instance.description.fields[imposed.field].is_algebraic)
            .find_map(|imposed| analysis.initial_mismatch(imposed));
        Ok(analysis)
    }

    pub fn dimensions(&self) -> usize {
        self.grid.dimensions()
    }

    pub fn duration(&self) -> f64 {
        self.domain.time[1] - self.domain.time[0]
    }

    pub fn layers(&self) -> Result<&[Layers], Refusal> {
        self.layers.get_or_init(|| layers::find(self.instance, &self.domain)).as_deref().map_err(Refusal::clone)
    }

    /// The nodes of a mesh. A periodic axis is always uniform.
    pub fn nodes(&self, mesh: Mesh, intervals: &[usize]) -> Result<Grid, Refusal> {
        let layers = if mesh.follows_layers() { self.layers()? } else { &[] };
        let of_axis = |(axis, &bounds): (usize, &[f64; 2])| match self.domain.periodic[axis] {
            true => Nodes::uniform(bounds, intervals[axis], true),
            false if mesh == Mesh::Fitted && self.instance.description.has_constraints() => {
                Lengths::even(bounds, &self.interfaces()[axis]).nodes(intervals[axis])
            }
            false if mesh == Mesh::Fitted => mesh::fitted(bounds, intervals[axis], &self.interfaces()[axis]),
            false => mesh::nodes(mesh, bounds, intervals[axis], layers.get(axis).copied().unwrap_or_default()),
        };
        Ok(self.domain.bounds.iter().enumerate().map(of_axis).collect())
    }

    /// The formulas of the equations and of the walls.
    pub fn formulas(&self) -> impl Iterator<Item = &Tape> {
        let walls = self.plan.imposed.iter().map(|imposed| &imposed.condition.residual.values);
        let integrands = self.instance.description.stand_ins.iter().map(|own| &own.body.values);
        [&self.instance.description.pointwise.values].into_iter().chain(walls).chain(integrands)
    }

    /// The largest finite magnitude that a formula of the fields has in the initial data.
    pub fn initial_peak(&self, formula: &Tape) -> f64 {
        let most = Sampling::of(self.dimensions()).frozen;
        let mut sampled = SampledTape::new(formula, self.instance.binding(), &self.grid, most);
        sampled.update(self.domain.time[0], self.values.view());
        sampled.peak(0)
    }

    pub fn is_linear(&self) -> bool {
        is_linear(&self.instance.description.pointwise)
    }

    /// Whether a field is as good as zero in part of the domain and would grow from there, as ahead of Fisher's front.
    pub fn amplifies_rounding(&self) -> bool {
        /// A value below this share of its field's magnitude is as good as zero.
        const AT_ZERO: f64 = 1e-10;
        /// The exponent of the growth over the whole run that brings rounding into view.
        const GROWTH: f64 = 10.0;
        let frozen = &self.frozen;
        (0..frozen.fields).any(|field| {
            let Some(entry) = frozen.own_entry(field, self.grid.shape().last_axis(), 0) else { return false };
            let is_seeded = |sample: &Sample| {
                self.values.get(field, frozen.coefficients.node(*sample)).abs() < AT_ZERO * self.magnitudes[field]
                    && frozen.coefficient(entry, *sample) * self.duration() > GROWTH
            };
            frozen.samples().filter(is_seeded).count() > frozen.samples().count() / 20
        })
    }

    /// How many fields an implicit step solves for together, or a number that costs as much.
    pub fn coupled_fields(&self) -> usize {
        let description = &*self.instance.description;
        Coupling::new(description, &description.expanded, &self.plan.imposed, true).equivalent_fields()
    }

    pub fn reflects(&self) -> bool {
        (0..self.dimensions()).any(|axis| self.plan.reflects(axis))
    }
}

/// Names the cause of growth that gets ever faster for shorter waves.
pub fn ill_posed(instance: &Instance, frozen: &Frozen, sample: Sample) -> Refusal {
    let description = &*instance.description;
    let backward = (0..frozen.rate_entries).filter(|&entry| {
        let order = order::total(frozen.order(entry));
        let is_own = frozen.entries[entry].output == frozen.field(entry) && !order::is_mixed(frozen.order(entry));
        is_own
            && order > 0
            && order.is_multiple_of(2)
            && frozen.coefficient(entry, sample) * if order.is_multiple_of(4) { 1.0 } else { -1.0 } > 0.0
    });
    let Some(entry) = backward.max_by_key(|&entry| order::total(frozen.order(entry))) else {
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
    let is_higher = |other: usize| {
        frozen.field(other) == frozen.field(entry) && order::total(frozen.order(other)) > order::total(order)
    };
    let help = match !frozen.is_constant[entry] && (0..frozen.rate_entries).any(is_higher) {
        true => {
            "a higher derivative carries waves through such places only if its coefficient stays away from zero, and they lose as much elsewhere; check the signs, and that the data keep that coefficient from vanishing"
        }
        false => "check the sign of that term: it changes when the term is moved across the `=`",
    };
    Refusal::new(message, help).at(&field.span)
}
