//! How long each step is, and whether it stands.

use crate::system::SolveError;

pub enum Verdict {
    Accept,
    Retry,
    GiveUp(SolveError),
}

pub trait Controller: Send {
    /// The length to try from `t`.
    fn proposal(&self, t: f64) -> f64;

    /// Fits a step into what remains before a time that must be hit. Returns it, and whether it lands there.
    fn fit(&self, t: f64, h: f64, remaining: f64) -> (f64, bool);

    /// `error` is a multiple of the tolerance, and falls with the step to the power `order`.
    fn judge(&mut self, h: f64, landed: Option<f64>, order: usize, error: Result<f64, SolveError>) -> Verdict;

    /// Makes the next step no longer than `h`, if steps are free to change.
    fn start_from(&mut self, _h: f64) {}

    /// `Some` if the steps are known ahead.
    fn fixed(&mut self) -> Option<&mut Fixed> {
        None
    }
}

/// Counts its steps from the last time hit, so that rounding does not build up.
#[derive(Clone, Copy)]
pub struct Fixed {
    dt: f64,
    anchor: f64,
    count: f64,
}

impl Fixed {
    pub fn new(dt: f64, start: f64) -> Self {
        Self { dt, anchor: start, count: 0.0 }
    }
}

impl Controller for Fixed {
    fn fixed(&mut self) -> Option<&mut Fixed> {
        Some(self)
    }

    fn proposal(&self, t: f64) -> f64 {
        let drift = t - (self.anchor + self.count * self.dt);
        if drift.abs() > 1e-10 * self.dt { self.dt - drift } else { self.dt }
    }

    fn fit(&self, t: f64, h: f64, remaining: f64) -> (f64, bool) {
        let lands = remaining <= h * (1.0 + 1e-8) + 4.0 * f64::EPSILON * t.abs();
        (if lands { remaining } else { h }, lands)
    }

    fn judge(&mut self, _: f64, landed: Option<f64>, _: usize, error: Result<f64, SolveError>) -> Verdict {
        (self.anchor, self.count) = landed.map_or((self.anchor, self.count + 1.0), |t| (t, 0.0));
        error.map_or_else(Verdict::GiveUp, |_| Verdict::Accept)
    }
}

/// Proportional-integral control, which keeps the step steady at a limit of stability.
pub struct Adaptive {
    h: f64,
    longest: f64,
    /// The weight of the previous error; zero for methods that no stability limits.
    memory: f64,
    previous_error: f64,
    was_rejected: bool,
}

impl Adaptive {
    pub fn new(first: f64, longest: f64, is_explicit: bool) -> Self {
        let memory = if is_explicit { 0.2 } else { 0.0 };
        Self { h: first.min(longest), longest, memory, previous_error: 1.0, was_rejected: false }
    }
}

impl Controller for Adaptive {
    fn start_from(&mut self, h: f64) {
        self.h = self.h.min(h);
    }

    fn proposal(&self, _: f64) -> f64 {
        self.h
    }

    /// It stretches a step only by the rounding of the time, since a guard may have ended it just short of a pulse.
    fn fit(&self, t: f64, h: f64, remaining: f64) -> (f64, bool) {
        match remaining / h {
            _ if remaining <= h + 32.0 * f64::EPSILON * (t.abs() + h) => (remaining, true),
            ..2.0 => (0.5 * remaining, false),
            _ => (h, false),
        }
    }

    fn judge(&mut self, h: f64, landed: Option<f64>, order: usize, error: Result<f64, SolveError>) -> Verdict {
        let (error, root) = (error.unwrap_or(f64::INFINITY).max(1e-10), (order as f64).recip());
        let accepted = error <= 1.0;
        let memory = if accepted { self.memory } else { 0.0 };
        let factor = 0.9 * (root * (memory * self.previous_error.ln() - (1.0 - 0.75 * memory) * error.ln())).exp();
        let next = h * factor.clamp(0.15, if self.was_rejected { 1.0 } else { 6.0 });
        // A step that was cut short to land says little about a longer one.
        self.h = if accepted && landed.is_some() && factor >= 1.0 { next.max(self.h) } else { next }.min(self.longest);
        self.was_rejected = !accepted;
        if accepted {
            self.previous_error = error.max(1e-4);
        }
        if accepted { Verdict::Accept } else { Verdict::Retry }
    }
}
