//! The work that a refinement may spend, in nominal seconds.

use crate::run::Stats;

/// A run may take this multiple of what is left, since its cost was only predicted.
const OVERRUN: f64 = 1.25;
/// While there is no result at all, it may take this share of the budget more, and `LEAST_WORK`.
const FIRST_RESULT_SHARE: f64 = 0.5;
const LEAST_WORK: f64 = 0.1;
/// The share of the budget that a scheme gets when it takes over from one that spent it.
const NEW_SCHEME_SHARE: f64 = 0.3;
/// The share that is spent on a default accuracy that is far out of reach.
const OUT_OF_REACH_SHARE: f64 = 0.1;

pub struct Budget {
    limit: f64,
    /// The work of the smooth schemes that were given up.
    spent_before: f64,
    /// Over all runs so far.
    pub stats: Stats,
}

impl Budget {
    pub fn new(limit: f64) -> Self {
        Self { limit, spent_before: 0.0, stats: Stats::default() }
    }

    pub fn limit(&self) -> f64 {
        self.limit
    }

    pub fn left(&self) -> f64 {
        self.limit - self.stats.work
    }

    pub fn left_when_out_of_reach(&self) -> f64 {
        self.spent_before + OUT_OF_REACH_SHARE * self.limit - self.stats.work
    }

    pub fn is_spent(&self) -> bool {
        self.stats.work > self.limit
    }

    pub fn for_next_run(&self, has_result: bool) -> f64 {
        if has_result { OVERRUN * self.left() } else { self.left() + FIRST_RESULT_SHARE * self.limit + LEAST_WORK }
    }

    pub fn extend_for_new_scheme(&mut self) {
        self.limit = self.limit.max(self.stats.work + NEW_SCHEME_SHARE * self.limit);
        self.spent_before = self.stats.work;
    }
}
