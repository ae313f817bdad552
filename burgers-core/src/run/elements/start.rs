//! The first elements: edges where the data need them.

use crate::analysis::Analysis;
use crate::analysis::data::Datum;
use crate::breaks::cover::TIME;
use crate::grid::{Grid, Nodes};
use crate::math::enclosure::NEGLIGIBLE;
use crate::math::interval::Interval;
use crate::message::Refusal;
use crate::problem::Initial;
use crate::space::elements::Elements;
use crate::space::elements::basis::NODES;

/// The elements that data are first sampled on, besides those asked for: for formulas, and for functions, of which
/// nothing else is known.
const FIRST_SAMPLING: [usize; 2] = [16, 512];
/// The share of the domain below which no limit on all elements goes; the search of the data ends near there too.
const NARROWEST_THROUGHOUT: f64 = 1e-4;
/// A peak shows over several patches, and an element has several nodes.
const PATCHES_PER_ELEMENT: f64 = 12.0;
/// Rows of a table in one of the first elements.
const ROWS: usize = 6;

/// The stretches on which a formula varies, or keeps one branch, that are narrower than those first elements.
fn narrow_spans(datum: &Datum, length: f64) -> impl Iterator<Item = Interval> {
    let cover = &datum.cover;
    let varying = cover.patches.iter().filter(|patch| patch.range.width() > NEGLIGIBLE * cover.size);
    let spans = varying.map(|patch| patch.region[0]).chain(cover.pieces[0].iter().copied());
    spans.filter(move |span| span.width() < 0.99 * length / FIRST_SAMPLING[0] as f64)
}

/// Those, and the places where it switches.
fn edges_of(datum: &Datum, length: f64) -> impl Iterator<Item = f64> {
    let switches = datum.cover.pieces[0].iter().map(|piece| piece.low);
    switches.chain(narrow_spans(datum, length).flat_map(|span| [span.low, span.high]))
}

/// The widest that elements may be and still see every source or coefficient that moves.
pub fn widest(analysis: &Analysis<'_>) -> f64 {
    let moving = analysis.given_data().iter().filter(|datum| datum.variables == [0, TIME]);
    let spans = moving.flat_map(|datum| narrow_spans(datum, analysis.domain.length(0)));
    spans
        .map(|span| PATCHES_PER_ELEMENT * span.width())
        .fold(f64::INFINITY, f64::min)
        .max(NARROWEST_THROUGHOUT * analysis.domain.length(0))
}

/// The edges that never move: the walls, and where a coefficient or a source jumps or peaks. A period has a fixed end
/// only if the equations read the place.
pub fn fixed_edges(analysis: &Analysis<'_>) -> Vec<f64> {
    let (description, bounds) = (&*analysis.instance.description, analysis.domain.bounds[0]);
    if analysis.domain.periodic[0] && !description.pointwise.values.dependence().space {
        return Vec::new();
    }
    let edges = merged(bounds.to_vec(), analysis.interfaces()[0].iter().copied());
    let steady = analysis.given_data().iter().filter(|datum| datum.variables == [0]);
    merged(edges, steady.flat_map(|datum| edges_of(datum, analysis.domain.length(0))))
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
            Some(Initial::Table { coordinates: Some(axes), .. }) => {
                edges = merged(edges, axes[0].iter().copied().step_by(ROWS))
            }
            Some(Initial::Table { values, .. }) => sampling = sampling.max(values.len() / ROWS),
            Some(Initial::Function(_)) => sampling = sampling.max(FIRST_SAMPLING[1]),
            None => {}
        }
    }
    let length = analysis.domain.length(0);
    edges = merged(edges, analysis.initial_data().iter().flat_map(|datum| edges_of(datum, length)));
    sampling = sampling.max((length / widest(analysis)) as usize);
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
