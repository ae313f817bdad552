//! A crest of the initial data that passes an unstable state between the nodes. It ignites, while every node dies down.

use burgers_ir::{Jet, Point};

use super::{ResolutionCheck, Sight};
use crate::grid::{Grid, MAX_AXES, Position, order};
use crate::math::Parabola;

/// A reaction that grows by fewer factors of e over the run leaves a crest much as it is.
const LEAST_GROWTH: f64 = 4.0;
/// A crest that passes its node by less than this share of the field is as good as on it.
const LEAST_RISE: f64 = 1e-10;

impl ResolutionCheck<'_> {
    /// The initial data of a problem with a fast nonlinear reaction, at the nodes.
    fn reacting_start(&self, grid: &Grid) -> Option<Vec<Vec<f64>>> {
        let (analysis, instance) = (self.analysis, self.analysis.instance);
        let reacts = analysis.frozen.fastest_reaction() * analysis.duration() > LEAST_GROWTH && !analysis.is_linear();
        let of_field = |field: usize| instance.point_values(field, &analysis.domain, grid).ok();
        reacts.then(|| (0..analysis.magnitudes.len()).map(of_field).collect())?
    }

    pub(super) fn look_at_crests(&self, grid: &Grid, sight: &mut Sight) {
        let Some(start) = self.reacting_start(grid) else { return };
        let (analysis, parameters) = (self.analysis, &self.analysis.instance.parameters);
        for (field, values) in start.iter().enumerate() {
            let Some(formula) = analysis.instance.initial_formula(field) else { continue };
            for point in 0..values.len() {
                let Some((x, bends)) = crest_beside(grid, values, point) else { continue };
                let place = Point { parameters, t: analysis.domain.time[0], x };
                let crest = formula.evaluate(place, |_| f64::NAN)[0];
                let rise = crest - values[point];
                let outward_rate = |value: f64| {
                    let jet = |jet: Jet| match (jet.as_field(), jet.order) {
                        (Some(own), order::VALUE) if own == field => value,
                        (Some(own), order::VALUE) => start[own][point],
                        _ => (0..MAX_AXES)
                            .find(|&axis| jet == Jet::field(field, order::along(axis, 2)))
                            .map_or(0.0, |axis| 2.0 * bends[axis]),
                    };
                    rise.signum() * analysis.instance.description.pointwise.values.evaluate(place, jet)[field]
                };
                if rise.abs() > LEAST_RISE * analysis.magnitudes[field] {
                    let [at_node, at_crest] = [values[point], crest].map(outward_rate);
                    let growth = (at_crest - at_node) / rise.abs() * analysis.duration();
                    if at_node <= 0.0 && at_crest > 0.0 && growth > LEAST_GROWTH {
                        sight.note_unseen(1.0, x);
                    }
                }
            }
        }
    }
}

/// Where the values turn beside a node that stands out along every axis, and half of each second derivative.
fn crest_beside(grid: &Grid, values: &[f64], point: usize) -> Option<(Position, [f64; MAX_AXES])> {
    let (mut place, mut bends) = (grid.position_of(point), [0.0; MAX_AXES]);
    for axis in 0..grid.dimensions() {
        let (x, y) = grid.crest_along(axis, values, point)?;
        let Parabola { turn, bend } = Parabola::through(x, y);
        (place[axis], bends[axis]) = (if bend == 0.0 { x[1] } else { turn }, bend);
    }
    bends.iter().any(|bend| *bend != 0.0).then_some((place, bends))
}
