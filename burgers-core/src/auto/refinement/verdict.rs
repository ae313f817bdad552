//! The result of a refinement, and why it fell short.

use super::chaos::Chaos;
use super::{Assessed, Refinement};
use crate::auto::bounds::Bounds;
use crate::auto::estimate::{Convergence, LOWEST_ORDER};
use crate::auto::{DEFAULT_BUDGET, Estimate, Norm, Verified};
use crate::message::{Warning, WarningCode, number};
use crate::run::Outcome;

/// Why a refinement ended short of its goal.
#[derive(Clone, Copy, PartialEq)]
pub enum StopReason {
    Budget,
    /// Errors grow so fast that no run could meet the accuracy at the end.
    Chaos,
    Rounding,
    Limits,
    FixedStep,
    Interrupted,
    /// No affordable grid sees the data.
    Unseen,
    /// A faint jump of the data stays sharp.
    Jump,
    /// A field that could have grown again became too small for a floating-point number.
    Underflow,
    /// A field rests at an unstable value, whose rounding hides what would grow from there.
    RoundedRest,
    /// The runs cannot be compared in an output or an event.
    Undefined,
    /// Runs on elements share the rounding that an unstable state multiplies.
    SharedRounding,
    /// They share the error in the integral of a singular source, which builds up unless the walls give values.
    SingularSource,
}

impl StopReason {
    pub fn cause(self, finer: &str, budget: f64) -> String {
        match self {
            Self::Budget => format!("{finer} would pass the budget of {} s of work; raise `--budget`", number(budget)),
            Self::Chaos => {
                "chaos multiplies every error; a larger `--budget` makes the accuracy hold a little longer".into()
            }
            Self::Rounding => format!("rounding errors in double precision keep {finer} from doing better"),
            Self::Limits => format!("{finer} would pass the limits on size"),
            Self::FixedStep => "the fixed step is unstable on a finer grid; lower `--dt`, or drop it".into(),
            Self::Unseen => "the data vary on a scale too short to follow within the budget".into(),
            Self::Jump => "the data have a faint jump, beside which no grid does better".into(),
            Self::Underflow => {
                "a field falls below the range of double precision, and may grow again from there; solve \
                                for its logarithm"
                    .into()
            }
            Self::RoundedRest => {
                "a field rests at an unstable value, whose rounding hides the small departures that grow; solve for the \
                 departure from that value"
                    .into()
            }
            Self::SharedRounding => {
                "an unstable state multiplies rounding, alike in every run on elements; leave the scheme to `auto`".into()
            }
            Self::SingularSource => {
                "elements integrate a singular term alike at every tolerance; leave the scheme to `auto`".into()
            }
            Self::Undefined => "it is not finite in some of the runs, or changes too fast to follow".into(),
            Self::Interrupted => "the run was interrupted".into(),
        }
    }
}

/// A relative error below this that stops falling is put down to rounding, with no further doubt.
const CLOSE: f64 = 1e-5;

impl Refinement<'_> {
    /// Keeps the best finished run if there is one, since that is worth more than part of a finer one.
    pub(super) fn interrupted(self, outcome: Outcome) -> Verified {
        if !self.history.has_result() {
            return Verified::alone(outcome, self.budget.stats);
        }
        let mut verified = self.finish(Some(StopReason::Interrupted));
        verified.outcome.failure = outcome.failure.map(|mut failure| {
            failure.message = "interrupted; the result is that of the finest run that had finished".into();
            failure
        });
        verified
    }

    pub(super) fn finish(self, end: Option<StopReason>) -> Verified {
        let (harmless, chaos) = (self.harmless_share(), end.and_then(|_| self.chaos()));
        // Only rounding makes a finer run worse. Otherwise a looser bound just means that less is known of it.
        let prefers_best = |latest: &Assessed| {
            ((end == Some(StopReason::Rounding) && chaos.is_none() && self.history.stalls > 0)
                || latest.fields.is_empty())
                && self.history.best.as_ref().is_some_and(|best| best.excess() < latest.excess())
        };
        let chosen =
            if self.history.latest.as_ref().is_none_or(prefers_best) { self.history.best } else { self.history.latest };
        let Assessed { mut outcome, norm, fields, targets, mut reports, overlooked } =
            chosen.expect("a refinement ends after a run");
        let capped =
            |(field, &size): (&Convergence, &f64)| chaos.map_or(field.bound, |chaos| chaos.error(field.bound, size));
        let errors = fields.iter().zip(&self.accuracy.magnitudes).map(capped).collect();
        // Runs that have parted can agree by chance.
        reports
            .iter_mut()
            .filter(|_| chaos.is_some() || overlooked.is_some())
            .for_each(|report| report.error = f64::INFINITY);
        reports.retain(|_| !fields.is_empty());
        let bounds = Bounds { errors, targets, reports, norm };
        let worst = Some(bounds.worst().0).filter(|&field| field < fields.len());
        let report = bounds.worst().0.checked_sub(fields.len()).and_then(|report| bounds.reports.get(report));
        let budget = self.chooser.request.budget.unwrap_or(DEFAULT_BUDGET);
        let is_close = worst.is_some_and(|field| fields[field].bound <= CLOSE * self.accuracy.magnitudes[field]);
        let is_converging = worst.is_some_and(|field| fields[field].order >= LOWEST_ORDER);
        let is_converging = is_converging
            || report.is_some_and(|own| own.error.is_infinite() || own.order.is_none_or(|order| order >= LOWEST_ORDER));
        let is_close = is_close || report.is_some_and(|own| own.error <= CLOSE * own.scale);
        let reason = |end: StopReason| {
            let cause = end
                .cause(if outcome.samples.grid.dimensions() == 0 { "shorter steps" } else { "a finer grid" }, budget);
            match is_converging
                || chaos.is_some()
                || matches!(end, StopReason::RoundedRest | StopReason::Jump)
                || fields.is_empty()
                || (end == StopReason::Rounding && is_close)
            {
                true => cause,
                false => format!("the runs do not converge yet, so even that is uncertain, and {cause}"),
            }
        };
        let unseen = self.next.sight.place.filter(|_| self.next.sight.unseen_share > harmless);
        let is_unknown =
            end.is_some_and(|end| end == StopReason::Underflow || unseen.is_some() || overlooked.is_some());
        let bounds = if is_unknown { bounds.unknown() } else { bounds };
        let explain = |end: StopReason| {
            if !is_unknown {
                return reason(end);
            }
            let place = unseen.or(overlooked.and_then(|overlooked| overlooked.place));
            let end = if end == StopReason::Underflow && unseen.is_none() { end } else { StopReason::Unseen };
            end.cause("", budget) + &place.map_or(String::new(), |x| self.analysis.instance.at_place(x))
        };
        let warning = end.map(|end| bounds.accuracy_not_met(self.analysis, &explain(end)));
        let chaos = chaos.filter(|_| !is_unknown);
        outcome.warnings.extend(chaos.map(Chaos::warning));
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
            let code = if self.regularity.walls_jump { WarningCode::WallJump } else { WarningCode::Shock };
            outcome.warnings.push(Warning::mean_error(code));
        }
        let estimate = bounds
            .estimate(self.analysis, &mut outcome, Some(end.is_none()))
            .filter(|_| !outcome.samples.times.is_empty());
        let trusted_until = chaos.map(|chaos| chaos.trusted_until);
        let estimate = estimate.map(|estimate| Estimate { trusted_until, ..estimate });
        Verified { outcome, estimate, stats: self.budget.stats, warning }
    }
}
