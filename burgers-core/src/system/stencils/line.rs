//! What whole steps need of a system along one axis.

use burgers_ir::Source;

use super::StencilSystem;
use crate::eval::whole_step::{Ends, LineProblem, StepKind, WholeSteps};
use crate::eval::{Pass, Points};
use crate::system::{LineSystem, WallData};

impl LineSystem for StencilSystem {
    fn whole_steps(&self, kind: StepKind, most_steps: usize) -> Option<WholeSteps> {
        let (parts, own) = (self.setting.parts(), self.setting.scheme.along(0));
        if !parts.form.faces.is_empty() {
            return None;
        }
        let sources = (0..self.info.layout.planes).map(Source::Field).chain([Source::Flux(0)]);
        let ends = (!own.line.is_periodic()).then(|| Ends {
            closures: sources.map(|source| &own.closure(source).extrapolation[0][..]).collect(),
            dirichlet: self.walls.conditions.iter().map(|condition| (condition.field, condition.side)).collect(),
        });
        let central = parts.scheme.central(parts.form.rate.values.jets())?;
        let problem =
            LineProblem { form: parts.form, binding: parts.binding, points: Points::of(parts.grid), central, ends };
        WholeSteps::new(problem, kind, most_steps)
    }

    fn has_moving_walls(&self) -> bool {
        self.walls.conditions.iter().any(|condition| condition.changes_in_time())
    }

    fn wall_data(&mut self, times: &[f64], most_times: usize, out: &mut [WallData]) {
        self.walls.tabulate(times, most_times, &self.setting.grid, &self.setting.instance.parameters, out);
    }

    fn wall_level(&mut self, condition: usize, pass: Pass) -> f64 {
        self.walls.conditions[condition].datum(pass)
    }
}
