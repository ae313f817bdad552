//! Values that are given where the solution finds its own, as at an outflow. They are compared with it, not imposed.

use burgers_ir::{Condition, Jet, Point};

use crate::grid::{Grid, Node};
use crate::message::{Refusal, Warning, WarningCode, number, roughly};
use crate::problem::Instance;

#[derive(Clone, Debug)]
pub struct Spare {
    pub axis: usize,
    pub side: usize,
    /// It reads no derivative.
    pub condition: Condition,
    /// Why the wall has no room for it.
    pub reason: String,
    /// What to do if the solution misses it.
    pub help: String,
}

/// A solution on a grid at several times.
pub struct Compared<'a> {
    pub grid: &'a Grid,
    pub times: &'a [f64],
    /// From the time's index, the field and the node.
    pub value: &'a dyn Fn(usize, usize, Node) -> f64,
    /// By field, the difference that still counts as agreement.
    pub tolerances: &'a [f64],
    /// Whether it has jumps, which a grid smears over some of the times and nodes.
    pub has_jumps: bool,
}

impl Spare {
    /// The warning if the solution meets the condition by itself, and the refusal if it does not.
    pub fn compare(&self, instance: &Instance, solution: &Compared<'_>) -> Result<Warning, Refusal> {
        const SMEARED: f64 = 0.05;
        let residual = &self.condition.residual;
        let (mut seen, mut missed, mut worst) = (0.0, 0.0, (0.0, 0.0));
        for (time, &t) in solution.times.iter().enumerate() {
            for node in solution.grid.face(self.axis, self.side) {
                let point = Point { parameters: &instance.parameters, t, x: solution.grid.position(node) };
                let field = |jet: Jet| jet.as_field().expect("a condition reads fields");
                let value = |jet: Jet| (solution.value)(time, field(jet), node);
                let (gap, slopes) =
                    (residual.values.evaluate(point, value)[0].abs(), residual.partials.evaluate(point, value));
                let allowed = residual
                    .entries
                    .iter()
                    .zip(slopes)
                    .map(|(entry, slope)| slope.abs() * solution.tolerances[field(entry.jet)]);
                (seen, missed) = (seen + 1.0, missed + f64::from(gap > allowed.sum() || gap.is_nan()));
                worst = if gap > worst.0 { (gap, t) } else { worst };
            }
        }
        if missed > seen * SMEARED * f64::from(solution.has_jumps) {
            let message = format!(
                "too many boundary conditions: {}, and the solution misses this one by {} at t = {}",
                self.reason,
                roughly(worst.0),
                number(worst.1)
            );
            return Err(Refusal::new(message, &self.help).at(&self.condition.span));
        }
        let typed = instance.description.source.get(self.condition.span.clone()).unwrap_or_default();
        let message = format!("`{}` is not imposed: {}; the solution agrees with it anyway", typed.trim(), self.reason);
        Ok(Warning { code: WarningCode::ConditionUnused, message })
    }
}
