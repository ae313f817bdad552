//! The widths of the boundary layers that a mesh should follow.

use crate::analysis::frozen::Frozen;
use crate::analysis::sampling::Sampling;
use crate::grid::mesh::Layers;
use crate::grid::{Grid, Nodes};
use crate::message::Refusal;
use crate::problem::{Domain, Instance};

/// Reads the layers of every axis from the equations and the initial data, at the midpoints of equal cells.
pub fn find(instance: &Instance, domain: &Domain) -> Result<Vec<Layers>, Refusal> {
    let cells = Sampling::of(domain.bounds.len()).layers;
    let midpoints = |[lower, upper]: [f64; 2]| {
        let half = 0.5 * (upper - lower) / cells as f64;
        Nodes::uniform([lower + half, upper - half], cells - 1, false)
    };
    let grid: Grid = domain.bounds.iter().copied().map(midpoints).collect();
    let mut frozen = Frozen::with_samples(instance, &grid, cells);
    frozen.update(domain.time[0], instance.initial_values(domain, &grid)?.view());
    let of_axis = |axis: usize| match domain.periodic[axis] {
        true => Layers::default(),
        false => along(&frozen, axis, cells),
    };
    Ok((0..grid.dimensions()).map(of_axis).collect())
}

/// A wall has a layer if the flow in its half of the domain heads for it. The speed at the wall itself says
/// nothing, as it is often zero there.
fn along(frozen: &Frozen, axis: usize, cells: usize) -> Layers {
    let of_field = |field| {
        let (slope, curvature) = (frozen.own_entry(field, axis, 1)?, frozen.own_entry(field, axis, 2)?);
        let viscosity = frozen.samples().map(|at| frozen.significant(curvature, at, 0.0)).fold(0.0, f64::max);
        (viscosity > 0.0).then_some((viscosity, slope))
    };
    let Some((viscosity, slope)) = (0..frozen.fields).filter_map(of_field).min_by(|a, b| a.0.total_cmp(&b.0)) else {
        return Layers::default();
    };
    let width = |side: usize| {
        let half = frozen.samples().filter(|at| 2 * at[axis] as usize / cells == side);
        let mean = half.clone().map(|at| frozen.significant(slope, at, 0.0)).sum::<f64>() / half.count() as f64;
        let outward = if side == 0 { mean } else { -mean };
        (outward > 1e-3 * frozen.peak(slope)).then_some(viscosity / outward)
    };
    Layers { widths: [width(0), width(1)] }
}
