//! Runs on finer and finer grids, until their agreement vouches for the last.

mod assess;
mod budget;
mod chaos;
mod goal;
mod grids;
mod handover;
mod history;
mod reports;
mod rivals;
mod schemes;
mod sight;
mod steps;
mod tails;
mod verdict;

use self::budget::Budget;
use self::goal::Accuracy;
pub use self::goal::Goal;
use self::handover::{Handover, usual_element_work};
use self::history::{Assessed, History, Level};
use self::rivals::Rivals;
use self::tails::Attempt;
pub use self::verdict::StopReason;
use super::choice::Chooser;
use super::{Norm, Verified};

use super::resolution::{ResolutionCheck, Sight};
use crate::analysis::Analysis;
use crate::message::{Cause, Refusal};
use crate::method::Stepping;
use crate::run::Purpose;
use crate::space::samples::Samples;

/// Runs, failed ones included. It only ends a sequence that the budget somehow does not.
const MOST_LEVELS: usize = 40;
/// The grid and the tolerance of the next run.
#[derive(Default)]
struct NextRun {
    size: f64,
    tolerance: f64,
    /// What its grid makes of the data.
    sight: Sight,
    /// Set once it is known that no affordable grid of the scheme sees them all.
    is_blind: bool,
    /// While tails are followed, the error that the run's own stand for, as a share of each field.
    tail: Option<f64>,
}

/// What limits the order at which any scheme can converge.
struct Regularity {
    is_rough: bool,
    walls_jump: bool,
}

pub struct Refinement<'a> {
    chooser: Chooser<'a>,
    analysis: &'a Analysis<'a>,
    resolution: ResolutionCheck<'a>,
    regularity: Regularity,
    accuracy: Accuracy,
    budget: Budget,
    history: History,
    rivals: Rivals,
    usual_element_work: f64,
    next: NextRun,
}

impl<'a> Refinement<'a> {
    pub fn new(chooser: Chooser<'a>, goal: Goal, budget: f64) -> Self {
        let (analysis, first_size) = (chooser.analysis, chooser.tuning.first_size);
        let mut refinement = Self {
            regularity: Regularity { is_rough: chooser.is_rough(), walls_jump: analysis.walls_jump() },
            resolution: ResolutionCheck::new(analysis, &chooser.request.times),
            usual_element_work: usual_element_work(&chooser),
            chooser,
            analysis,
            accuracy: Accuracy {
                goal,
                magnitudes: analysis.magnitudes[..analysis.instance.own_fields()].to_vec(),
                norm: Norm::Max,
                wanted_share: f64::INFINITY,
            },
            budget: Budget::new(budget),
            history: History::default(),
            rivals: Rivals::default(),
            next: NextRun::default(),
        };
        refinement.start_over(first_size);
        refinement
    }

    /// Refines until the goal is met. With a `subject`, it is enough to be well ahead of that.
    pub fn run(mut self, subject: Option<&Samples>) -> Result<Verified, Refusal> {
        match self.try_chebyshev(subject) {
            Attempt::Confirmed => return Ok(self.finish(None)),
            Attempt::Interrupted(outcome) => return Ok(self.interrupted(*outcome)),
            Attempt::GivenUp => {}
        }
        let mut handover = Handover::new(self.analysis, self.usual_element_work);
        let verified = self.run_grids(subject, &mut handover)?;
        Ok(handover.better_than(verified))
    }

    fn run_grids(mut self, subject: Option<&Samples>, handover: &mut Handover) -> Result<Verified, Refusal> {
        for _ in 0..MOST_LEVELS {
            let intervals = self.next_grid()?;
            if let Some(verified) = self.try_elements(handover, subject) {
                return Ok(verified);
            }
            if self.history.levels.is_empty() {
                self.next.tolerance = self.first_tolerance();
            }
            let affordable = self.budget.for_next_run(self.history.has_result());
            let most_work = affordable.min(self.head_start(handover));
            let purpose = Purpose::Refinement { most_work };
            let (magnitudes, max_dt) = (self.starting_magnitudes(), self.max_dt());
            let outcome = match self.chooser.run(
                (&intervals, &self.next.sight.projection),
                self.next.tolerance,
                &magnitudes,
                purpose,
                max_dt,
                &mut self.budget.stats,
            ) {
                Err(_) if self.history.latest.is_some() => return Ok(self.finish(Some(StopReason::Limits))),
                outcome => outcome?,
            };
            handover.note(&outcome, (outcome.reached - self.analysis.domain.time[0]) / self.chooser.span());
            match outcome.failure.as_ref().map(|failure| failure.cause) {
                Some(Cause::Interrupted) => return Ok(self.interrupted(outcome)),
                Some(Cause::Exhausted) if most_work < affordable => continue,
                Some(Cause::Exhausted) if self.falls_back() => continue,
                Some(Cause::Exhausted) if self.history.has_result() => {
                    return Ok(self.finish(Some(StopReason::Budget)));
                }
                Some(Cause::Unstable)
                    if self.history.latest.is_some() && matches!(outcome.method.stepping, Stepping::Fixed(_)) =>
                {
                    return Ok(self.finish(Some(StopReason::FixedStep)));
                }
                _ => {}
            }
            if self.changes_scheme(&outcome)? {
                continue;
            }
            if self.is_method_failure(&outcome) {
                if !self.recovers_from(&outcome) {
                    return Ok(Verified::alone(outcome, self.budget.stats));
                }
                continue;
            }
            self.assess(outcome, subject);
            match self.plan_next() {
                Err(Some(StopReason::Budget)) if self.falls_back() => {}
                Err(Some(StopReason::Unseen)) if subject.is_some() => {
                    return Ok(Verified { estimate: None, ..self.finish(Some(StopReason::Unseen)) });
                }
                Err(end) => return Ok(self.finish(end)),
                Ok(()) => self.try_rivals()?,
            }
        }
        match self.history.has_result() {
            true => Ok(self.finish(Some(StopReason::Limits))),
            false => Err(Refusal::new("no grid gave a usable run", "fix the method with `--space`, `--time` and `-n`")),
        }
    }
}
