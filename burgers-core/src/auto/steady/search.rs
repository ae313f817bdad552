//! Finds a steady state on one grid, by ever safer means.

use super::lengths::Demands;
use super::means::Means;
use crate::analysis::Analysis;
use crate::auto::Request;
use crate::grid::Grid;
use crate::message::Refusal;
use crate::method::Space;
use crate::run::Stats;
use crate::run::steady::{Growth, Miss, Search, Setting, Steady};
use crate::space::interpolation::AxisMap;
use crate::space::interpolation::Interpolant;
use crate::space::samples::Samples;

/// Cell Péclet numbers: that above which slopes turn upwind, and that which fd8 is trusted with beyond a line.
const UPWINDED_PECLET: f64 = 2.0;
const MOST_PECLET: f64 = 12.0;

pub enum Found<'a> {
    Solution(Box<Steady<'a>>),
    /// Only upwind differences of first order found one. It shows where the nodes are needed.
    Outline(Samples),
}

impl<'a> Found<'a> {
    pub fn into_parts(self) -> (Option<Box<Steady<'a>>>, Samples) {
        match self {
            Self::Solution(steady) => {
                let samples = steady.samples();
                (Some(steady), samples)
            }
            Self::Outline(samples) => (None, samples),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Searcher<'a> {
    pub analysis: &'a Analysis<'a>,
    pub request: &'a Request,
    pub demands: &'a Demands,
    pub space: Space,
    pub upwinds: bool,
    pub means: &'a Means,
}

impl<'a> Searcher<'a> {
    /// An earlier solution on a new grid, or else the problem's guess. What is not resolved is taken as piecewise linear.
    pub fn start(&self, grid: &Grid, earlier: Option<(&Samples, bool)>) -> Result<Vec<Vec<f64>>, Refusal> {
        let (instance, domain) = (self.analysis.instance, &self.analysis.domain);
        let Some((samples, is_resolved)) = earlier else {
            let of_field = |field: usize| {
                let values = instance
                    .guessed(field, grid, domain)
                    .map_or_else(|| instance.point_values(field, domain, grid), Ok)?;
                instance.check_finite(field, grid, &values).map(|()| values)
            };
            return (0..instance.description.fields.len()).map(of_field).collect();
        };
        let onto = grid.iter().map(|nodes| &nodes.x[..]);
        let interpolant: Interpolant = match is_resolved {
            true => samples.interpolant(onto),
            false => {
                samples.grid.iter().zip(onto).map(|(nodes, onto)| AxisMap::polynomial(nodes, 1, &[], onto)).collect()
            }
        };
        Ok(samples.fields.iter().map(|values| interpolant.apply(values)).collect())
    }

    fn steady(&self, grid: &Grid, space: Space, upwinds: bool, most_work: f64) -> Steady<'a> {
        let Analysis { instance, plan, domain, .. } = self.analysis;
        let (joints, means) = (&self.demands.joints[..], &self.means.fixed[..]);
        let setting =
            Setting { instance, grid, joints, imposed: &plan.imposed, space, is_steady: true, upwinds, means };
        let mut steady = Steady::new(&setting, instance, domain.time[0], self.request.monitor.as_deref());
        steady.most_work = most_work;
        steady
    }

    /// Beyond a line, GMRES does not converge on fd8 where convection dominates the cells, so `auto` turns to fd4.
    pub fn lowers_order(&mut self, grid: &Grid, start: &[Vec<f64>], has_failed: bool) -> bool {
        let may = self.request.space.is_none() && self.space == Space::Fd8 && grid.dimensions() > 1;
        let least = if has_failed { UPWINDED_PECLET } else { MOST_PECLET };
        let lowers = may && self.steady(grid, Space::Fd2, true, 0.0).peclet_of(start) > least;
        self.space = if lowers { Space::Fd4 } else { self.space };
        lowers
    }

    /// Where convection dominates the cells, one-sided stencils of a high order have growing modes of their own. So
    /// upwind differences of first order must confirm an instability there.
    pub fn growth(&self, steady: &mut Steady<'_>) -> Option<Growth> {
        let growth = steady.growth();
        if growth.is_some_and(|growth| !growth.is_unstable()) {
            return growth;
        }
        let samples = steady.samples();
        let mut safe = self.steady(&samples.grid, Space::Fd2, true, f64::INFINITY);
        if safe.peclet_of(&samples.fields) <= UPWINDED_PECLET {
            return growth;
        }
        safe.search(&samples.fields, Search::Newton).ok()?;
        let second = safe.growth()?;
        growth.map_or(Some(second), |growth| second.is_unstable().then_some(growth))
    }

    /// Newton's method may lead from initial data to an unstable state, which no run in time would reach. Steps in
    /// pseudo-time then look for the one where it settles.
    pub fn find_first(
        &self,
        grid: &Grid,
        start: &[Vec<f64>],
        most_work: f64,
        stats: &mut Stats,
    ) -> Result<Found<'a>, Miss> {
        let (instance, mut found) = (self.analysis.instance, self.find(grid, start, most_work, stats)?);
        let is_stable = |steady: &mut Steady<'_>| self.growth(steady).is_none_or(|growth| !growth.is_unstable());
        if let (Found::Solution(steady), false) = (&mut found, instance.description.is_steady)
            && !is_stable(steady)
        {
            let mut settled = self.steady(grid, self.space, self.upwinds, 0.2 * most_work);
            if settled.search(start, Search::Relaxed).is_ok() && is_stable(&mut settled) {
                std::mem::swap(&mut **steady, &mut settled);
            }
            stats.add(Stats { runs: 0, ..settled.stats() });
        }
        Ok(found)
    }

    /// The work of a solution is left for the caller to count.
    pub fn find(&self, grid: &Grid, start: &[Vec<f64>], most_work: f64, stats: &mut Stats) -> Result<Found<'a>, Miss> {
        let try_in_turn = |steady: &mut Steady<'_>, start: &[Vec<f64>], searches: &[Search]| {
            let mut results = searches.iter().map(|&search| steady.search(start, search));
            results.find(|result| *result != Err(Miss::NoConvergence)).unwrap_or(Err(Miss::NoConvergence))
        };
        let mut steady = self.steady(grid, self.space, self.upwinds, most_work);
        let (mut result, mut outline) = (steady.search(start, Search::Newton), None);
        if result == Err(Miss::NoConvergence) {
            let mut safe = self.steady(grid, Space::Fd2, true, most_work);
            result = try_in_turn(&mut safe, start, &[Search::Newton, Search::Relaxed, Search::Displaced]);
            stats.add(Stats { runs: 0, ..safe.stats() });
            outline = result.is_ok().then(|| safe.samples());
        }
        if let Some(outline) = &outline {
            let is_resolved = self.demands.of_solution(outline).1;
            let searches = if is_resolved && !self.analysis.is_linear() {
                &[Search::Newton, Search::Relaxed][..]
            } else {
                &[Search::Newton]
            };
            result = try_in_turn(&mut steady, &outline.fields, searches);
        }
        if result.is_ok() && self.means.is_weighted {
            let initial = self.analysis.instance.point_values(0, &self.analysis.domain, grid);
            result = initial.map_err(|_| Miss::NoConvergence).and_then(|own| steady.keep_weighted_mean(&own));
        }
        if result.is_err() {
            stats.add(steady.stats());
        }
        match (result, outline) {
            (Ok(()), _) => Ok(Found::Solution(Box::new(steady))),
            (Err(Miss::NoConvergence | Miss::Runaway), Some(outline)) => Ok(Found::Outline(outline)),
            (Err(miss), _) => Err(miss),
        }
    }
}
