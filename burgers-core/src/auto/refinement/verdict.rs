//! The result of a refinement, and why it fell short.

use super::{Assessed, Refinement};

use crate::auto::estimate::LOWEST_ORDER;
use crate::auto::{DEFAULT_BUDGET, Estimate, Norm, Verified, accuracy_not_met};
use crate::message::{Warning, WarningCode, number};
use crate::run::Outcome;

/// Why a refinement ended short of its goal.
#[derive(Clone, Copy, PartialEq)]
pub enum StopReason {
    Budget,
    /// The default accuracy would take more than the budget, so little of it was spent.
    OutOfReach,
    Rounding,
    Limits,
    FixedStep,
    Interrupted,
    /// No affordable grid sees the data.
    Unseen,
    /// A field that could have grown again became too small for a floating-point number.
    Underflow,
}

impl StopReason {
    pub fn cause(self, finer: &str, budget: f64) -> String {
        match self {
            Self::Budget => format!("{finer} would pass the budget of {} s of work; raise `--budget`", number(budget)),
            Self::OutOfReach => {
                "the default accuracy is far out of reach, so little work was spent; give `--budget` in seconds \
                                 to spend more, or an `--accuracy` within reach"
                    .into()
            }
            Self::Rounding => format!("rounding errors in double precision keep {finer} from doing better"),
            Self::Limits => format!("{finer} would pass the limits on size"),
            Self::FixedStep => "the fixed step is unstable on a finer grid; lower `--dt`, or drop it".into(),
            Self::Unseen => "the data vary on a scale too short to follow within the budget".into(),
            Self::Underflow => {
                "a field falls below the range of double precision, and may grow again from there; solve \
                                for its logarithm"
                    .into()
            }
            Self::Interrupted => "the run was interrupted".into(),
        }
    }
}

/// A relative error below this that stops falling is put down to rounding, with no further doubt.
const CLOSE: f64 = 1e-5;

impl Refinement<'_> {
    /// Keeps the best finished run if there is one, since that is worth more than part of a finer one.
    pub(super) fn interrupted(self, outcome: Outcome) -> Verified {
        if self.history.latest.is_none() {
            return Verified { outcome, estimate: None, stats: self.budget.stats, warning: None };
        }
        let mut verified = self.finish(Some(StopReason::Interrupted));
        verified.outcome.failure = outcome.failure.map(|mut failure| {
            failure.message = "interrupted; the result is that of the finest run that had finished".into();
            failure
        });
        verified
    }

    pub(super) fn finish(self, end: Option<StopReason>) -> Verified {
        let harmless = self.harmless_share();
        // Only rounding makes a finer run worse. Otherwise a looser bound just means that less is known of it.
        let prefers_best = |latest: &Assessed| {
            end == Some(StopReason::Rounding)
                && self.history.stalls > 0
                && self.history.best.as_ref().is_some_and(|best| best.excess() < latest.excess())
        };
        let chosen =
            if self.history.latest.as_ref().is_none_or(prefers_best) { self.history.best } else { self.history.latest };
        let Assessed { mut outcome, norm, fields, targets, overlooked } =
            chosen.expect("a refinement ends after a run");
        let error =
            fields.iter().map(|field| field.bound).reduce(f64::max).filter(|_| !outcome.samples.times.is_empty());
        let worst = (0..fields.len())
            .max_by(|&a, &b| (fields[a].bound / targets[a]).total_cmp(&(fields[b].bound / targets[b])));
        let budget = self.chooser.request.budget.unwrap_or(DEFAULT_BUDGET);
        let is_close = worst.is_some_and(|field| fields[field].bound <= CLOSE * self.accuracy.magnitudes[field]);
        let is_converging = worst.is_some_and(|field| fields[field].order >= LOWEST_ORDER);
        let reason = |end: StopReason| {
            let cause = end
                .cause(if outcome.samples.grid.dimensions() == 0 { "shorter steps" } else { "a finer grid" }, budget);
            match is_converging || (end == StopReason::Rounding && is_close) {
                true => cause,
                false => format!("the runs do not converge yet, so even that is uncertain, and {cause}"),
            }
        };
        let unseen = self.next.sight.place.filter(|_| self.next.sight.unseen_share > harmless);
        let warning = end.map(|end| {
            if end == StopReason::Underflow || unseen.is_some() || overlooked.is_some() {
                let place = unseen.or(overlooked.and_then(|overlooked| overlooked.place));
                let end = if end == StopReason::Underflow && unseen.is_none() { end } else { StopReason::Unseen };
                let cause =
                    end.cause("", budget) + &place.map_or(String::new(), |x| self.analysis.instance.at_place(x));
                return accuracy_not_met(targets[worst.unwrap_or(0)], None, norm, &cause);
            }
            accuracy_not_met(targets[worst.unwrap_or(0)], worst.map(|field| fields[field].bound), norm, &reason(end))
        });
        if end.is_none() {
            // The agreement of the grids outweighs a rule of thumb about any one of them.
            outcome.warnings.retain(|warning| {
                !matches!(
                    warning.code,
                    WarningCode::UnderResolved | WarningCode::UnstableClosure | WarningCode::NotConserved
                )
            });
        }
        if norm == Norm::L1 {
            let (code, cause) = if self.regularity.walls_jump {
                (WarningCode::WallJump, "the values on the walls jump, at a corner or along a wall")
            } else {
                (WarningCode::Shock, "the solution has a shock")
            };
            let message = format!(
                "{cause}, where no grid is accurate point by point, so the error estimate is in the L1 norm: \
                 the mean of the error's magnitude over the domain"
            );
            outcome.warnings.push(Warning { code, message });
        }
        let estimate = error.map(|error| Estimate { error, norm, accuracy_met: Some(end.is_none()) });
        Verified { outcome, estimate, stats: self.budget.stats, warning }
    }
}
