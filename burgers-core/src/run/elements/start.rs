//! The first elements: edges where the data need them.

use super::sight::varying_patches;
use crate::analysis::Analysis;
use crate::analysis::data::Datum;
use crate::grid::{Grid, Nodes};
use crate::message::Refusal;
use crate::problem::Initial;
use crate::space::elements::Elements;
use crate::space::elements::basis::NODES;

/// The elements that data are first sampled on, besides those asked for: for formulas, and for functions, of which
/// nothing else is known.
const FIRST_SAMPLING: [usize; 2] = [16, 512];
/// Rows of a table in one of the first elements.
const ROWS: usize = 6;

/// The places where a formula switches, whatever the time.
fn switches(datum: &Datum) -> impl Iterator<Item = f64> {
    datum.cover.pieces[0].iter().map(|piece| piece.low)
}

/// The edges that never move: the walls, and where a coefficient or a source switches. A period has a fixed end
/// only if the equations read the place.
pub fn fixed_edges(analysis: &Analysis<'_>) -> Vec<f64> {
    let (description, bounds) = (&*analysis.instance.description, analysis.domain.bounds[0]);
    if analysis.domain.periodic[0] && !description.pointwise.values.dependence().space {
        return Vec::new();
    }
    let edges = merged(bounds.to_vec(), analysis.interfaces()[0].iter().copied());
    merged(edges, analysis.given_data().iter().flat_map(switches))
}

/// `edges` with those of `more` that lie between them, and are not within rounding of another.
fn merged(mut edges: Vec<f64>, more: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let close = 1e-11 * edges[0].abs().max(edges[edges.len() - 1].abs());
    for x in more {
        let above = edges.partition_point(|&edge| edge < x);
        if above > 0 && above < edges.len() && x - edges[above - 1] > close && edges[above] - x > close {
            edges.insert(above, x);
        }
    }
    edges
}

/// Elements with no values yet, on which no feature of the initial data is lost between the nodes.
pub fn first_elements(analysis: &Analysis<'_>, fixed: &[f64], count: usize) -> Elements {
    let (instance, bounds) = (analysis.instance, analysis.domain.bounds[0]);
    let (mut edges, mut sampling) = (merged(bounds.to_vec(), fixed.iter().copied()), FIRST_SAMPLING[0]);
    for initial in &instance.initial {
        match initial {
            Some(Initial::Table { elements: Some(stored), .. }) => edges = merged(edges, stored.edges_within(bounds)),
            Some(Initial::Table { coordinates: Some(axes), .. }) => {
                edges = merged(edges, axes[0].iter().copied().step_by(ROWS))
            }
            Some(Initial::Table { values, .. }) => sampling = sampling.max(values.len() / ROWS),
            Some(Initial::Function(_)) => sampling = sampling.max(FIRST_SAMPLING[1]),
            None => {}
        }
    }
    for datum in analysis.initial_data() {
        let patches = varying_patches(&datum.cover).into_iter().flat_map(|patch| [patch.low, patch.high]);
        edges = merged(edges, switches(datum).chain(patches));
    }
    edges = merged(edges, Nodes::uniform(bounds, sampling + count, false).x);
    let fields = instance.description.fields.len();
    Elements {
        values: vec![0.0; (edges.len() - 1) * fields * NODES],
        edges,
        fields,
        is_periodic: analysis.domain.periodic[0],
    }
}

/// Sets the values to the initial data.
pub fn sample_initial_data(analysis: &Analysis<'_>, elements: &mut Elements) -> Result<(), Refusal> {
    let nodes = Grid::from_iter([Nodes { x: elements.positions(), period: None }]);
    for field in 0..elements.fields {
        let values = analysis.instance.point_values(field, &analysis.domain, &nodes)?;
        analysis.instance.check_finite(field, &nodes, &values)?;
        elements.set_field(field, &values);
    }
    elements.join();
    Ok(())
}
