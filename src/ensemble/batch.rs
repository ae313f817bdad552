//! Independent runs that share the threads and one monitor.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Instant;

use burgers_core::{Lanes, Monitor};
use rayon::prelude::*;

use crate::{Error, Problem, Solution, Solver};

const MAX_MEMBERS: usize = 10_000_000;
/// The members in lanes that make one task, and can share a set-up.
const SHARING_MEMBERS: usize = 64;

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
        solver.request = solver.final_request()?.into_owned();
        solver.request.monitor = Some(watch.clone());
        Ok(Self { solver, watch })
    }

    /// Each member is a task of its own, since their costs can differ by orders of magnitude. Members in lanes do
    /// not call `run`.
    pub(super) fn solve<T: Send>(
        &self,
        indices: Range<usize>,
        member: impl Fn(usize) -> Result<Problem, Error> + Sync,
        run: impl Fn(usize, &Solver, &Problem) -> Result<Solution, Error> + Sync,
        keep: impl Fn(usize, Result<Solution, Error>) -> T + Sync,
    ) -> Vec<T> {
        let bind = |index| match self.watch.proceed(0.0) {
            true => member(index),
            false => Err(Error::failed("not run: the work was interrupted")),
        };
        let finish = |index, result: Result<Solution, Error>| {
            self.watch.done.fetch_add(1, Ordering::Relaxed);
            keep(index, result.and_then(Solution::complete))
        };
        if self.solver.lanes {
            let tasks = indices.into_par_iter().chunks(SHARING_MEMBERS).with_max_len(1);
            return tasks.flat_map_iter(|indices| self.solve_in_lanes(&indices, bind, finish)).collect();
        }
        let solve_one = |index| finish(index, bind(index).and_then(|problem| run(index, &self.solver, &problem)));
        indices.into_par_iter().with_max_len(1).map(solve_one).collect()
    }

    fn solve_in_lanes<T>(
        &self,
        indices: &[usize],
        bind: impl Fn(usize) -> Result<Problem, Error>,
        finish: impl Fn(usize, Result<Solution, Error>) -> T,
    ) -> Vec<T> {
        let with_instance = |problem: Problem| Ok((problem.instance()?, problem));
        let members: Vec<Result<_, Error>> = indices.iter().map(|&index| bind(index).and_then(with_instance)).collect();
        let (mut lanes, mut kept) = (Lanes::new(self.solver.request.clone()), Vec::new());
        for (indices, members) in indices.chunks(Lanes::members()).zip(members.chunks(Lanes::members())) {
            let (start, instances) = (Instant::now(), members.iter().flatten().map(|(instance, _)| instance));
            let mut runs = lanes.solve(&instances.collect::<Vec<_>>()).into_iter();
            let seconds = start.elapsed().as_secs_f64() / members.len() as f64;
            kept.extend(indices.iter().zip(members).map(|(&index, member)| {
                let solution = member.as_ref().map_err(Error::clone).and_then(|(instance, problem)| {
                    let run = runs.next().expect("each instance has a run").map_err(|refusal| problem.refusal(refusal));
                    Ok(Solution::new(problem, instance, run?, seconds))
                });
                finish(index, solution)
            }));
        }
        kept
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
