//! The work that a refinement may spend, in nominal seconds.

use crate::run::Stats;

/// A run may take this multiple of what is left, since its cost was only predicted.
const OVERRUN: f64 = 1.25;
/// While there is no result at all, it may take this share of the budget more, and `LEAST_WORK`.
const FIRST_RESULT_SHARE: f64 = 0.5;
const LEAST_WORK: f64 = 0.1;
/// The share of the budget that a scheme gets when it takes over from one that spent it.
const NEW_SCHEME_SHARE: f64 = 0.3;
/// The share of the default budget that is spent on a chaotic solution. Each further tenfold of accuracy adds only a
/// little to the time for which it holds.
const CHAOS_SHARE: f64 = 0.2;

pub struct Budget {
    limit: f64,
    /// Over all runs so far.
    pub stats: Stats,
}

impl Budget {
    pub fn new(limit: f64) -> Self {
        Self { limit, stats: Stats::default() }
    }

    pub fn limit(&self) -> f64 {
        self.limit
    }

    pub fn left(&self) -> f64 {
        self.limit - self.stats.work
    }

    pub fn left_for_chaos(&self) -> f64 {
        CHAOS_SHARE * self.limit - self.stats.work
    }

    pub fn is_spent(&self) -> bool {
        self.stats.work > self.limit
    }

    pub fn for_next_run(&self, has_result: bool) -> f64 {
        if has_result { OVERRUN * self.left() } else { self.left() + FIRST_RESULT_SHARE * self.limit + LEAST_WORK }
    }

    pub fn extend_for_new_scheme(&mut self) {
        self.limit = self.limit.max(self.stats.work + NEW_SCHEME_SHARE * self.limit);
    }
}
