//! What the equations of fields with no time derivative look like, and where the search for such a field starts.

use burgers_ir::{Description, Differentiated, Entry, Face, Jet, Source};

use super::imposed::Imposed;
use super::{Domain, Instance};
use crate::grid::{Grid, order};
use crate::space::samples::Samples;

/// The highest derivative along an axis that a field has in its own equation.
pub fn own_order(description: &Description, field: usize, axis: usize) -> usize {
    let own = description.pointwise.entries.iter().filter(|entry| entry.output == field);
    own.filter(|entry| entry.jet.as_field() == Some(field)).map(|entry| entry.jet.order[axis]).max().unwrap_or(0)
}

/// The flux with a jumping coefficient, if that alone makes a field's equation of second order along an axis.
pub fn flux_across(description: &Description, field: usize, axis: usize) -> Option<&Differentiated> {
    let form = &description.expanded;
    let entries = || form.rate.entries.iter().filter(|entry| entry.output == field);
    let slope = Jet::field(field, order::along(axis, 1));
    let reads_slope = |flux: &Differentiated| flux.values.jets().any(|jet| jet == slope);
    let mut fluxes = entries().filter_map(|entry| match entry.jet.source {
        Source::Face(face) => match &form.faces[face] {
            Face::Diffusive { axis: own, flux } if *own == axis && reads_slope(flux) => Some(flux),
            _ => None,
        },
        _ => None,
    });
    let is_alone = own_order(description, field, axis) == 2 && entries().all(|entry| entry.jet.order[axis] < 2);
    fluxes.next().filter(|_| is_alone && fluxes.next().is_none())
}

/// The formula of the flux that a jet of the expanded form differentiates, and its number among the outputs.
pub fn flux_of(description: &Description, jet: Jet) -> Option<(&Differentiated, usize)> {
    match jet.source {
        Source::Field(_) => None,
        Source::Flux(flux) => Some((&description.expanded.fluxes, flux)),
        Source::Face(face) => match &description.expanded.faces[face] {
            Face::Diffusive { flux, .. } => Some((flux, 0)),
            _ => None,
        },
    }
}

/// Whether joints keep the flux that a jet differentiates continuous.
pub fn is_joined(description: &Description, jet: Jet, joints: &[Vec<f64>]) -> bool {
    let Source::Face(face) = jet.source else { return false };
    let Face::Diffusive { axis, flux } = &description.expanded.faces[face] else { return false };
    joints.get(*axis).is_some_and(|own| !own.is_empty())
        && (0..description.fields.len()).any(|field| flux_across(description, field, *axis) == Some(flux))
}

/// Whether each field with no time derivative has constant coefficients, and a source that reads no such field.
pub fn solves_by_modes(description: &Description) -> bool {
    let is_algebraic = |field: usize| description.fields[field].is_algebraic;
    description.split.as_ref().is_some_and(|split| {
        let pieces = split.targets.iter().zip(&split.pieces.outputs).filter(|(target, _)| is_algebraic(target.0));
        let sources = split.pieces.extract(&pieces.map(|(_, node)| *node).collect::<Vec<_>>());
        !sources.jets().filter_map(Jet::as_field).any(is_algebraic)
    })
}

impl Instance {
    /// Of the fields that are `sought`, those of which neither such an equation nor a condition reads the value.
    pub(crate) fn floating_fields(&self, imposed: &[Imposed], is_sought: impl Fn(usize) -> bool) -> Vec<usize> {
        let reads = |formulas: &Differentiated, field: usize, counts: &dyn Fn(&Entry) -> bool| {
            formulas.entries.iter().zip(&formulas.partials.outputs).any(|(entry, &node)| {
                entry.jet == Jet::field(field, order::VALUE) && counts(entry) && {
                    let partial = formulas.partials.extract(&[node]);
                    !partial.dependence().is_constant() || partial.constants(&self.parameters)[0] != 0.0
                }
            })
        };
        let floats = |&field: &usize| {
            is_sought(field)
                && !self.description.axes.is_empty()
                && !reads(&self.description.pointwise, field, &|entry| is_sought(entry.output))
                && !imposed.iter().any(|imposed| reads(&imposed.condition.residual, field, &|_| true))
        };
        (0..self.description.fields.len()).filter(floats).collect()
    }

    /// A field of [`Instance::guess`], stretched onto the grid.
    pub(crate) fn guessed(&self, field: usize, grid: &Grid, domain: &Domain) -> Option<Vec<f64>> {
        let fits = |guess: &&Samples| {
            field < guess.fields.len() && !guess.times.is_empty() && guess.grid.dimensions() == grid.dimensions()
        };
        let guess = self.guess.as_deref().filter(fits)?;
        let stretched = |(axis, own): (usize, &crate::grid::Nodes)| {
            let (from, scale) = (&guess.grid[axis], guess.grid[axis].length() / domain.length(axis));
            own.x.iter().map(|x| from.x[0] + (x - domain.bounds[axis][0]) * scale).collect::<Vec<f64>>()
        };
        let onto: Vec<Vec<f64>> = grid.iter().enumerate().map(stretched).collect();
        Some(guess.resample(field, 0, &onto.iter().map(Vec::as_slice).collect::<Vec<_>>()))
    }

    /// The mean of the values that the walls give a field, each weighted by its nearness; zero if there are none.
    pub(crate) fn blend_of_walls(&self, field: usize, domain: &Domain, grid: &Grid) -> Vec<f64> {
        let mut sums = vec![[0.0, f64::MIN_POSITIVE]; grid.shape().points()];
        for (axis, described) in self.description.axes.iter().enumerate() {
            for (side, wall) in described.walls.iter().flatten().enumerate() {
                let given = wall.conditions.iter().filter_map(|condition| condition.fixed.as_ref());
                for fixed in given.filter(|fixed| fixed.field == field) {
                    let values = self.tabulate(&fixed.value, domain.time[0], grid);
                    for (point, (sum, value)) in
                        sums.iter_mut().zip(values).enumerate().filter(|own| own.1.1.is_finite())
                    {
                        let distance = (grid.position_of(point)[axis] - domain.bounds[axis][side]).abs();
                        let weight = (distance / domain.length(axis) + 1e-15).recip();
                        *sum = [sum[0] + weight * value, sum[1] + weight];
                    }
                }
            }
        }
        sums.into_iter().map(|[sum, weight]| sum / weight).collect()
    }
}
