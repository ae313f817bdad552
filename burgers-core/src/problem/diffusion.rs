//! Diffusion with constant coefficients, which the eigenvectors of each axis make diagonal.

use burgers_ir::{Entry, Jet};

use super::Instance;
use super::imposed::Imposed;
use crate::breaks::switches::is_linear;
use crate::grid::{MAX_AXES, order};

/// The terms of one field's equation that are a constant times the field or an even derivative of it along one axis.
#[derive(Clone, Debug, Default)]
pub struct Diffusion {
    /// By axis: each derivative, with its coefficient.
    pub terms: [Vec<(usize, f64)>; MAX_AXES],
    /// The coefficient of the field itself.
    pub reaction: f64,
}

impl Diffusion {
    /// That of each field, if it holds the highest derivatives. Otherwise, what stands in the way.
    pub fn of_fields(instance: &Instance, imposed: &[Imposed]) -> Result<Vec<Self>, &'static str> {
        let description = &*instance.description;
        if description.mass.is_some() {
            return Err("the time derivatives are coupled, or differentiated in space");
        }
        let rate = &description.expanded.rate;
        let (on, values) = (rate.partials.dependences(), rate.partials.constants(&instance.parameters));
        let (mut fields, mut others) = (vec![Self::default(); description.fields.len()], Vec::new());
        for ((&Entry { output, jet }, &node), value) in rate.entries.iter().zip(&rate.partials.outputs).zip(values) {
            let (derivative, is_constant) = (order::total(jet.order), on[node].is_constant());
            let is_own = is_constant && jet.as_field() == Some(output) && derivative % 2 == 0;
            match (0..MAX_AXES).find(|&axis| jet.order[axis] == derivative) {
                _ if is_constant && value == 0.0 => {}
                Some(_) if is_own && derivative == 0 => fields[output].reaction = value,
                Some(axis) if is_own => fields[output].terms[axis].push((derivative, value)),
                _ => others.push((output, jet)),
            }
        }
        let is_stiff = |&(output, jet): &(usize, Jet)| {
            let derivative = order::total(jet.order);
            let is_ruled = |axis: usize| jet.order[axis] == 0 || derivative < fields[output].highest(axis);
            derivative > 1 && !(0..MAX_AXES).all(is_ruled)
        };
        if others.iter().any(is_stiff) {
            return Err("a highest derivative is not a constant times an even one of its own field along one axis");
        }
        let mut bounding = imposed.iter().filter(|imposed| fields[imposed.field].highest(imposed.axis) > 0);
        if !bounding.all(is_separable) {
            return Err("a wall's condition is not linear in its own field alone, with constant coefficients");
        }
        Ok(fields)
    }

    /// The highest derivative along an axis; zero if there is none.
    pub fn highest(&self, axis: usize) -> usize {
        self.terms[axis].iter().map(|(derivative, _)| *derivative).max().unwrap_or(0)
    }
}

/// Whether a condition is the same on every grid line and at all times, but for its data.
fn is_separable(imposed: &Imposed) -> bool {
    let residual = &imposed.condition.residual;
    let is_own =
        |entry: &Entry| entry.jet.as_field() == Some(imposed.field) && order::is_along(entry.jet.order, imposed.axis);
    !imposed.evolves
        && is_linear(residual)
        && residual.partials.dependence().is_constant()
        && residual.entries.iter().all(is_own)
}
