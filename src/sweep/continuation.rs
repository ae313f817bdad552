//! A sweep of steady states, each of which is sought from a neighbour's: natural continuation.

use std::sync::Arc;

use super::variation::{Combination, Variation};
use crate::{Error, ErrorKind, Problem, Solution, Solver};

/// The run whose values differ from those of `index` by one step back in one list, the last that allows it.
fn neighbour(vary: &[Variation], index: usize) -> Option<usize> {
    let mut stride = 1;
    for variation in vary.iter().rev() {
        if !(index / stride).is_multiple_of(variation.len()) {
            return Some(index - stride);
        }
        stride *= variation.len();
    }
    None
}

impl Solver {
    /// The runs are made in turn. One whose neighbour failed starts from the last solution before that.
    pub(super) fn continue_over(
        &self,
        problem: &Problem,
        vary: &[Variation],
        count: usize,
    ) -> Result<Vec<Result<Solution, Error>>, Error> {
        let (mut results, mut solver) = (Vec::<Result<Solution, Error>>::new(), self.clone());
        for index in 0..count {
            if let Some(Err(last)) = results.last()
                && last.partial().is_some_and(|partial| partial.interrupted)
            {
                results.resize(count, Err(Error::failed("not run: the work was interrupted")));
                break;
            }
            if let Some(monitor) = self.request.monitor.clone() {
                solver = solver.monitor(move |_| monitor.proceed(index as f64 / count as f64));
            }
            let mut earlier = std::iter::successors(neighbour(vary, index), |&other| neighbour(vary, other));
            let guess =
                earlier.find_map(|other| results[other].as_ref().ok()).map(|own| Arc::new(own.samples().clone()));
            let combination = Combination::at(vary, index);
            results.push(combination.problem(problem).and_then(|mut problem| {
                problem.guess = guess;
                combination.solver(&solver)?.solve(&problem)
            }));
        }
        let is_refused = |result: &Result<_, Error>| matches!(result, Err(error) if error.kind() == ErrorKind::Refused);
        match results.first() {
            Some(Err(first)) if results.iter().all(is_refused) => Err(first.clone()),
            _ => Ok(results),
        }
    }
}
