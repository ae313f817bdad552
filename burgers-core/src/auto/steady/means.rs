//! What picks one steady state out of a family: the integrals that a run in time would conserve, or else a mean of zero.

use super::lengths::Demands;
use crate::analysis::Analysis;
use crate::grid::{Grid, Nodes};
use crate::math::interval::Interval;
use crate::message::{Warning, WarningCode};
use crate::method::Space;
use crate::run::steady::Mean;
use crate::simd::vector::bounds;
use crate::space::samples::Samples;

/// By dimension from 1, for two quadratures of the initial data: their intervals, and how many times as many the data
/// may ask for.
const INTERVALS: [([usize; 2], f64); 3] = [([4000, 8191], 50.0), ([200, 401], 4.0), ([30, 61], 2.5)];
/// The intervals for each length of the data, in those two.
const DENSITIES: [f64; 2] = [8.0, 16.0];

#[derive(Default)]
pub struct Means {
    pub fixed: Vec<Mean>,
    /// Of the integrals in them.
    pub error: f64,
    /// Whether the one field conserves its integral in a weight, which each grid finds for itself.
    pub is_weighted: bool,
    pub warnings: Vec<Warning>,
}

/// With its error.
fn initial_mean(analysis: &Analysis<'_>, field: usize) -> (f64, f64) {
    let (domain, Some(kind)) = (&analysis.domain, analysis.dimensions().checked_sub(1)) else {
        return (analysis.values.dense(field)[0], 0.0);
    };
    let (demands, (usual, most)) = (Demands::of_initial_data(analysis), INTERVALS[kind]);
    let [rough, mean] = [0, 1].map(|level| {
        let (usual, density) = (usual[level] as f64, DENSITIES[level]);
        let nodes = |(axis, lengths): (usize, &crate::grid::graded::Lengths)| match demands.joints[axis].is_empty()
            && density * domain.length(axis) < 4.0 * usual * lengths.shortest()
        {
            true => Nodes::uniform(domain.bounds[axis], usual as usize, domain.periodic[axis]),
            false => lengths.nodes((density * lengths.count()).clamp(usual, most * usual) as usize),
        };
        let grid: Grid = demands.of_data().iter().enumerate().map(nodes).collect();
        let values = analysis.instance.initial_values(domain, &grid).map(|values| values.dense(field));
        let (volume, interfaces) = (grid.iter().map(Nodes::length).product::<f64>(), demands.joints.clone());
        let samples = |values| Samples { grid, interfaces, fields: vec![values], ..Samples::empty(Space::Fd8) };
        values.map(samples).map_or(f64::NAN, |samples| samples.summary(0, 0).integral / volume)
    });
    (mean, (mean - rough).abs())
}

impl Means {
    pub fn new(analysis: &Analysis<'_>) -> Self {
        let (instance, imposed, mut means) = (analysis.instance, &analysis.plan.imposed, Self::default());
        let (description, fields) = (&*instance.description, 0..instance.description.fields.len());
        let ranges: Vec<Interval> = fields.clone().map(|field| bounds(&analysis.values.dense(field)).into()).collect();
        let is_conserved = |&field: &usize| {
            let is_closed = imposed.iter().all(|own| own.field != field || own.condition.fixed.is_none());
            !description.fields[field].is_algebraic
                && is_closed
                && analysis.dimensions() > 0
                && analysis.conserves(field, &ranges)
        };
        let conserved: Vec<usize> = fields.clone().filter(is_conserved).collect();
        let others = fields.filter(|field| !description.fields[*field].is_algebraic && !conserved.contains(field));
        let mut sums = analysis.conserved_sums(&others.collect::<Vec<_>>());
        sums.extend(conserved.into_iter().map(|field| vec![(field, 1.0)]));
        for field in instance.floating_fields(imposed, |_| true) {
            let own = &description.fields[field];
            if sums.iter().flatten().any(|term| term.0 == field) {
                continue;
            }
            means.is_weighted = !own.is_algebraic
                && ranges.len() == 1
                && analysis.is_linear()
                && description.mass.is_none()
                && !imposed.any_evolves()
                && instance.initial_formula(field).is_some();
            if own.is_algebraic || means.is_weighted {
                means.fixed.push(Mean::of_field(field, 0.0));
                continue;
            }
            let message = format!(
                "the steady equations fix {0} only up to a constant, so it was given the mean of its initial data; a run in time may end at another",
                own.name
            );
            means.warnings.push(Warning { code: WarningCode::NotIsolated, message });
            sums.push(vec![(field, 1.0)]);
        }
        for terms in sums {
            let mut value = 0.0;
            for &(field, weight) in &terms {
                let (mean, error) = initial_mean(analysis, field);
                (value, means.error) = (value + weight * mean, means.error + error);
            }
            means.fixed.push(Mean { terms, value });
        }
        means
    }
}
