//! Watches the arguments of tables that read fields.
//!
//! A field that starts at the first row undershoots it a little in most schemes, and then the table keeps that row's
//! value. Only an excursion that is large, or that lasts, is the solution's own.

use burgers_ir::{Domain, Guard};

use crate::analysis::Analysis;
use crate::eval::sweep::View;
use crate::grid::Grid;
use crate::math::interval::Interval;
use crate::space::sampled::SampledTape;
use crate::time::Step;
use crate::time::guard::{Excursion, Findings, StepGuard};

/// Shares of the table's range: what is always let pass, and what never is.
pub const SLIGHT: f64 = 1e-3;
const LARGE: f64 = 0.05;
/// The share of the time range for which an excursion between those may last.
const BRIEF: f64 = 1e-3;

pub struct RowsWatch {
    /// Its number among the description's guards.
    guard: usize,
    argument: SampledTape,
    rows: Interval,
    wall: Option<[usize; 2]>,
    time_left: f64,
    found: Option<Excursion>,
}

impl RowsWatch {
    pub fn all(analysis: &Analysis<'_>, grid: &Grid) -> Vec<Box<dyn StepGuard>> {
        let watch = |(index, guard): (usize, &Guard)| {
            let Domain::Rows { rows, wall } = guard.needs else { return None };
            guard.argument.dependence().jet.then(|| -> Box<dyn StepGuard> {
                let argument = SampledTape::new(&guard.argument, analysis.instance.binding(), grid, usize::MAX);
                let time_left = BRIEF * analysis.duration();
                Box::new(Self { guard: index, argument, rows: rows.into(), wall, time_left, found: None })
            })
        };
        analysis.instance.description.guards.iter().enumerate().filter_map(watch).collect()
    }
}

impl StepGuard for RowsWatch {
    fn accept(&mut self, step: Step<'_>, end: &[f64]) {
        if self.found.is_some() {
            return;
        }
        let t = step.t + step.h;
        self.argument.update(t, View::new(&step.tolerance.layout, end));
        let shape = self.argument.shape();
        let is_read =
            |node: &crate::grid::Node| self.wall.is_none_or(|[axis, side]| node[axis] == shape.end(axis, side));
        let beyond = |node| self.rows.distance(Interval::point(self.argument.value(0, node))) / self.rows.width();
        let worst = shape.nodes().filter(is_read).map(|node| (beyond(node), node)).max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((share, node)) = worst.filter(|(share, _)| *share > SLIGHT) else { return };
        let (argument, place) = (self.argument.value(0, node), self.argument.position(node));
        self.time_left -= step.h;
        if share > LARGE || self.time_left < 0.0 {
            self.found = Some(Excursion { guard: self.guard, argument, t, place });
        }
    }

    fn report(&self, findings: &mut Findings) {
        findings.beyond_rows = findings.beyond_rows.or(self.found);
    }
}
