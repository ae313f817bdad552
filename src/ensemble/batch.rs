//! Independent runs that share the threads and one monitor.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use burgers_core::Monitor;
use rayon::prelude::*;

use crate::{Error, Solution, Solver};

const MAX_MEMBERS: usize = 10_000_000;

pub(super) struct Batch {
    /// The caller's, but reporting to `watch`.
    solver: Solver,
    watch: Arc<Watch>,
}

impl Batch {
    pub(super) fn new(solver: &Solver, count: usize) -> Result<Self, Error> {
        if count > MAX_MEMBERS {
            let message = format!("an ensemble has at most {MAX_MEMBERS} members, and this has {count}");
            return Err(Error::refused(message, "split it into several"));
        }
        let watch = Arc::new(Watch { monitor: solver.request.monitor.clone(), count, ..Watch::default() });
        let mut solver = solver.clone();
        solver.request.monitor = Some(watch.clone());
        Ok(Self { solver, watch })
    }

    /// Each member is a task of its own, since their costs can differ by orders of magnitude.
    pub(super) fn solve<T: Send>(
        &self,
        indices: Range<usize>,
        run: impl Fn(usize, &Solver) -> Result<Solution, Error> + Sync,
        keep: impl Fn(usize, Result<Solution, Error>) -> T + Sync,
    ) -> Vec<T> {
        let solve_one = |index| {
            let result = if self.watch.proceed(0.0) {
                run(index, &self.solver).and_then(Solution::complete)
            } else {
                Err(Error::failed("not run: the work was interrupted"))
            };
            self.watch.done.fetch_add(1, Ordering::Relaxed);
            keep(index, result)
        };
        indices.into_par_iter().with_max_len(1).map(solve_one).collect()
    }
}

/// Tells the caller's monitor the share of the runs that are done, and remembers when it says stop.
#[derive(Default)]
struct Watch {
    monitor: Option<Arc<dyn Monitor>>,
    count: usize,
    done: AtomicUsize,
    stopped: AtomicBool,
}

impl Monitor for Watch {
    fn proceed(&self, _share_of_one_run: f64) -> bool {
        let share = self.done.load(Ordering::Relaxed) as f64 / self.count as f64;
        if self.monitor.as_ref().is_some_and(|monitor| !monitor.proceed(share)) {
            self.stopped.store(true, Ordering::Relaxed);
        }
        !self.stopped.load(Ordering::Relaxed)
    }
}
