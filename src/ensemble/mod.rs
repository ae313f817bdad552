//! Many problems at once, in parallel.

mod batch;
mod gathered;
mod random;
mod resample;
mod store;
pub(crate) mod stored;

use burgers_core::MAX_OUTPUT_VALUES;

use self::batch::Batch;
pub use self::gathered::Ensemble;
pub use self::random::RandomField;
use self::store::Store;
use crate::memory::check_memory;
use crate::{Equation, Error, ErrorKind, Problem, Solution, Solver};

/// The stored values are counted after this many members, so the count does not depend on the threads.
const COUNTED_EVERY: usize = 256;

impl Solver {
    /// Solves `member(0)` to `member(count - 1)` on all cores, and returns what [`solve`](Self::solve) would have for
    /// each, bit for bit unless [`lanes`](Self::lanes) are asked for. A member that is refused or fails spoils no other.
    ///
    /// ```
    /// use burgers::{Problem, Solver};
    ///
    /// let decay = Problem::parse("k = 1; y_t = -k*y; y(0) = 1; t in [0, 1]")?;
    /// let members = Solver::new().ensemble(4, |k| decay.clone().set("k", k as f64))?;
    /// let last = members[3].as_ref().unwrap();
    /// assert!((last.probe("y", &[], 1.0)? - (-3f64).exp()).abs() < 1e-5);
    /// # Ok::<(), burgers::Error>(())
    /// ```
    ///
    /// Once 250 million values are stored, the members that are left fail without being run;
    /// [`ensemble_map`](Self::ensemble_map) has no such limit.
    ///
    /// # Errors
    /// Every member is refused, or there are more than ten million.
    pub fn ensemble<E: Equation>(
        &self,
        count: usize,
        member: impl Fn(usize) -> Result<E, Error> + Sync,
    ) -> Result<Vec<Result<Solution, Error>>, Error> {
        self.run_all(count, |index| Ok(member(index)?.bind()), |_, solver, problem| solver.run(problem))
    }

    /// An [`ensemble`](Self::ensemble) whose members make their own runs, from a solver that reports to this one's monitor.
    pub(crate) fn run_all(
        &self,
        count: usize,
        member: impl Fn(usize) -> Result<Problem, Error> + Sync,
        run: impl Fn(usize, &Self, &Problem) -> Result<Solution, Error> + Sync,
    ) -> Result<Vec<Result<Solution, Error>>, Error> {
        let batch = Batch::new(self, count)?;
        check_memory((count * size_of::<Result<Solution, Error>>()) as f64, "the list of runs", "ask for fewer")?;
        let store = Store::default();
        let member = |index| store.admit().and_then(|()| member(index));
        let members = self.on_threads(|| {
            let (mut members, mut stored) = (Vec::with_capacity(count), 0);
            for start in (0..count).step_by(COUNTED_EVERY) {
                if stored > MAX_OUTPUT_VALUES {
                    let full = format!("not run: the earlier runs have stored the limit of {MAX_OUTPUT_VALUES} values");
                    members.resize(count, Err(Error::failed(full)));
                    break;
                }
                members.extend(
                    batch.solve(start..count.min(start + COUNTED_EVERY), member, &run, |_, result| store.count(result)),
                );
                stored += members[start..].iter().map(stored_values).sum::<usize>();
            }
            Ok(members)
        })?;
        let is_refused = |result: &Result<_, Error>| matches!(result, Err(error) if error.kind() == ErrorKind::Refused);
        match members.first() {
            Some(Err(first)) if members.iter().all(is_refused) => Err(first.clone()),
            _ => Ok(members),
        }
    }

    /// Like [`ensemble`](Self::ensemble), but keeps only what `keep` makes of each member's index and result. It is
    /// called as each member ends, on that member's thread, so only one solution per thread is in memory.
    ///
    /// # Errors
    /// There are more than ten million members, or the threads cannot be started.
    pub fn ensemble_map<E: Equation, T: Send>(
        &self,
        count: usize,
        member: impl Fn(usize) -> Result<E, Error> + Sync,
        keep: impl Fn(usize, Result<Solution, Error>) -> T + Sync,
    ) -> Result<Vec<T>, Error> {
        let batch = Batch::new(self, count)?;
        self.on_threads(|| {
            Ok(batch.solve(
                0..count,
                |index| Ok(member(index)?.bind()),
                |_, solver, problem| solver.run(problem),
                &keep,
            ))
        })
    }
}

/// The solution, complete or not.
fn stored_part(result: &Result<Solution, Error>) -> Option<&Solution> {
    result.as_ref().map_or_else(Error::partial, Some)
}

fn stored_values(result: &Result<Solution, Error>) -> usize {
    stored_part(result).map_or(0, |solution| solution.samples().fields.iter().map(Vec::len).sum())
}
