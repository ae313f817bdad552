//! The search for a grid that sees the data.

use super::Refinement;
use crate::auto::DEFAULT_BUDGET;
use crate::auto::resolution::{Candidate, Sight};
use crate::message::Refusal;
use crate::method::{Mesh, Space};

/// A feature of the data counts as missed above this share of the relative target, or of `LEAST_DATA_MISS`.
const DATA_SHARE: f64 = 0.3;
const LEAST_DATA_MISS: f64 = 1e-10;
/// How many times finer the next grid is after one that misses a feature.
const AFTER_MISS: f64 = 1.3;
/// Another scheme or mesh is taken if it sees the data on a grid this many times coarser.
const WORTH_A_CHANGE: f64 = 3.0;

/// How much finer a line can be afforded with implicit or spectral steps.
const CHEAP_GRIDS: f64 = 5.0;

/// A grid, by its size and its intervals, and what it makes of the data.
pub(super) struct Looked {
    size: f64,
    pub intervals: Vec<usize>,
    pub sight: Sight,
}

impl Refinement<'_> {
    /// The share of the data that a grid may miss.
    pub(super) fn harmless_share(&self) -> f64 {
        DATA_SHARE * self.relative_target().max(LEAST_DATA_MISS)
    }

    /// The next grid: the one planned if it sees the data or no affordable one does, and else the first that does.
    pub(super) fn next_grid(&mut self) -> Result<Vec<usize>, Refusal> {
        let mut next = self.look(self.next.size)?;
        if next.sight.unseen_share > self.harmless_share() && self.analysis.dimensions() > 0 && !self.next.is_blind {
            let found = self.search(next.size)?;
            self.next.is_blind = found.is_none();
            if let Some(found) = found {
                next = found;
                self.history.levels.clear();
            }
        }
        (self.next.size, self.next.sight) = (next.size, next.sight);
        Ok(next.intervals)
    }

    pub(super) fn look(&self, size: f64) -> Result<Looked, Refusal> {
        let (chooser, intervals) = (&self.chooser, self.chooser.intervals(size));
        let grid = self.analysis.nodes(chooser.mesh, &intervals)?;
        let (space, time, harmless) = (chooser.space, chooser.request.time, self.harmless_share());
        let sight = self.resolution.look(Candidate { grid: &grid, space, time, harmless });
        let mean = intervals.iter().map(|&n| n as f64).product::<f64>().powf((grid.len() as f64).recip());
        Ok(Looked { size: if grid.is_empty() { size } else { mean }, intervals, sight })
    }

    /// With the present scheme, or with one that does much better: nodes that cluster at the walls reach into a thin
    /// skin, and differences can take a projected source where modes cannot.
    fn search(&mut self, size: f64) -> Result<Option<Looked>, Refusal> {
        let (space, mesh, dimensions) = (self.chooser.space, self.chooser.mesh, self.analysis.dimensions() as f64);
        let most = self.chooser.tuning.affordable_size * (self.budget.limit() / DEFAULT_BUDGET).powf(0.5 / dimensions);
        // The work of these grows little faster than the nodes.
        let is_cheap = dimensions == 1.0 && (space.is_spectral() || self.analysis.frozen.is_dissipative());
        let most = if is_cheap { CHEAP_GRIDS * most } else { most };
        let own = self.first_that_sees(size * AFTER_MISS, most)?;
        let smooth = if self.regularity.is_rough || space != Space::Fd4 { space } else { Space::Fd8 };
        let others = match mesh {
            _ if !self.analysis.frozen.is_dissipative() => Vec::new(),
            _ if own.as_ref().is_some_and(|own| own.size < self.chooser.tuning.typical_size) => Vec::new(),
            _ if space.is_spectral() => vec![(Space::Fd8, Mesh::Uniform)],
            Mesh::Uniform if self.analysis.domain.periodic.contains(&false) => {
                vec![(smooth, Mesh::Clustered), (space, Mesh::Clustered)]
            }
            _ => Vec::new(),
        };
        if others.into_iter().any(|(space, mesh)| self.chooser.adopt(space, mesh)) {
            let most = own.as_ref().map_or(most, |own| own.size / WORTH_A_CHANGE);
            if let Some(found) = self.first_that_sees(size, most)? {
                self.history.restart();
                self.history.best = None;
                return Ok(Some(found));
            }
            (self.chooser.space, self.chooser.mesh) = (space, mesh);
        }
        Ok(own)
    }

    fn first_that_sees(&self, mut size: f64, most: f64) -> Result<Option<Looked>, Refusal> {
        while size <= most && self.analysis.unexplored().is_none() {
            let looked = self.look(size)?;
            if looked.sight.unseen_share <= self.harmless_share() {
                return Ok(Some(looked));
            }
            size = looked.size.max(size) * AFTER_MISS;
        }
        Ok(None)
    }
}
