//! What a grid misses of initial data that have no formula: a table, or a function that can only be sampled.

use super::witness::miss;
use super::{Candidate, FORGOTTEN, ResolutionCheck, Sight};
use crate::analysis::Analysis;
use crate::auto::tuning::Tuning;
use crate::grid::{Grid, Nodes};
use crate::math::interval::Interval;
use crate::problem::{Initial, projection, table};
use crate::simd::vector::{bounds, max_abs};
use crate::space::interpolation::Interpolant;

pub struct Sampled {
    field: usize,
    grid: Grid,
    values: Vec<f64>,
    is_table: bool,
}

impl Sampled {
    pub fn new(analysis: &Analysis<'_>, field: usize) -> Option<Self> {
        let (instance, domain) = (analysis.instance, &analysis.domain);
        let intervals = vec![Tuning::of(analysis).table_checks; analysis.dimensions()];
        Some(match instance.initial[field].as_ref().filter(|_| !intervals.is_empty())? {
            Initial::Table { shape, coordinates, values, .. } => {
                let grid = table::nodes("", domain, shape, coordinates.as_deref(), values.len()).ok()?;
                Self { field, grid: grid.into_iter().collect(), values: values.to_vec(), is_table: true }
            }
            Initial::Function(_) => {
                let grid = domain.uniform(&intervals);
                Self { field, values: instance.point_values(field, domain, &grid).ok()?, grid, is_table: false }
            }
        })
    }
}

impl ResolutionCheck<'_> {
    pub(super) fn look_at_samples(&self, sampled: &Sampled, level: Candidate<'_>, sight: &mut Sight) {
        let (analysis, Sampled { field, grid, values, is_table }) = (self.analysis, sampled);
        let Ok(at_nodes) = analysis.instance.point_values(*field, &analysis.domain, level.grid) else { return };
        let is_watched = analysis.is_watched(|axis| analysis.region()[axis]);
        let (size, survival) = (max_abs(values), if is_watched { 1.0 } else { self.survival(level.grid) });
        let is_inside =
            |(nodes, &bounds): (&Nodes, &[f64; 2])| nodes.x.iter().all(|&x| Interval::from(bounds).contains(x));
        let is_finer = grid.iter().zip(level.grid.iter()).all(|(own, grid)| own.x.len() > grid.x.len());
        let is_harmless = !analysis.has_rough_start() || (analysis.is_linear() && survival < FORGOTTEN);
        if *is_table
            && is_finer
            && is_harmless
            && !level.space.is_limited()
            && grid.iter().zip(&analysis.domain.bounds).all(is_inside)
        {
            let (projected, dropped) = projection::of_table(grid, values, level.grid, level.space, at_nodes);
            let range = Interval::from(bounds(values)).width().max(f64::MIN_POSITIVE);
            // Through a nonlinear term the short waves also feed long ones, at second order.
            let share = survival + if analysis.is_linear() { 0.0 } else { (dropped / range).min(1.0) };
            sight.dropped[*field] += share * dropped;
            sight.interpolation_error = sight.interpolation_error.max(dropped / size);
            return sight.projection.initial.push((*field, projected.into_iter().enumerate().collect()));
        }
        let cubic = Interpolant::polynomial(level.grid, 3, grid.iter().map(|nodes| &nodes.x[..])).apply(&at_nodes);
        let mut negligible = 1e-2 * level.harmless * size;
        for (point, (&value, cubic)) in values.iter().zip(cubic).enumerate() {
            sight.interpolation_error = sight.interpolation_error.max((value - cubic).abs() / size);
            let x = grid.position_of(point);
            if (value - cubic).abs() > negligible
                && miss(level.grid, &x, value, negligible, &mut |node| at_nodes[node]).is_hidden
            {
                negligible = (value - cubic).abs();
                sight.note_unseen(negligible / size, x);
                sight.dropped[*field] = sight.dropped[*field].max(negligible);
            }
        }
    }
}
