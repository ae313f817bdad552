//! What the form of the equations implies: which fields stay positive, and which can grow from zero.

use std::cell::LazyCell;
use std::f64::consts::PI;

use burgers_ir::{Entry, Jet, Op, Tape};

use super::Analysis;
use super::frozen::Symbol;
use crate::breaks::cover::input_over;
use crate::grid::order;
use crate::math::enclosure::{Branches, Encloser, Enclosure};
use crate::math::interval::Interval;
use crate::problem::imposed::Imposed;
use crate::simd::vector::bounds;

/// Growth by fewer factors of e over the whole run is left to the comparison of runs.
const NOTABLE_GROWTH: f64 = 5.0;
/// How many roundings can seed a mode, and how many times the difference between two runs their effect can be: for those
/// of the data, which all runs share, and for those of the steps, which differ at random.
const ROUNDINGS: [(f64, f64); 2] = [(8.0, 300.0), (1e4, 5.0)];

impl Analysis<'_> {
    /// The range of each output over the whole domain, with the jets that `vanish` at zero and the others anywhere.
    pub(super) fn ranges(&self, tape: &Tape, vanishes: impl Fn(Jet) -> bool) -> Vec<Interval> {
        self.ranges_above(tape, vanishes, -1.0)
    }

    /// The same, with the others no lower than this share of the most that they can be.
    fn ranges_above(&self, tape: &Tape, vanishes: impl Fn(Jet) -> bool, least: f64) -> Vec<Interval> {
        let (region, mut encloser) = (self.region(), Encloser::default());
        let most = 10.0 * self.magnitudes.iter().copied().fold(1.0, f64::max);
        encloser.run(tape, &self.instance.parameters, Branches::Both, |input| match input {
            Op::Jet(jet) if vanishes(jet) => Enclosure::constant(0.0),
            Op::Jet(_) => Enclosure::anywhere_in(Interval::new(least * most, most)),
            _ => input_over(&region, input),
        });
        tape.outputs.iter().map(|&node| encloser.nodes[node].range).collect()
    }

    /// Whether no field can turn negative, by the maximum principle: none starts so, and neither the equations nor the
    /// walls lower one that has reached zero.
    pub fn stays_nonnegative(&self) -> bool {
        let (description, fields) = (&*self.instance.description, 0..self.magnitudes.len());
        let is_nonnegative = |range: Interval| range.low >= -1e-9 * range.high.abs();
        let is_own = |entry: &Entry| {
            !is_derivative(entry.jet)
                || (entry.jet.as_field() == Some(entry.output) && order::total(entry.jet.order) <= 2)
        };
        let recovers = |field: usize| {
            let vanishes = |jet: Jet| is_derivative(jet) || jet.as_field() == Some(field);
            is_nonnegative(bounds(&self.values.dense(field)).into())
                && is_nonnegative(self.ranges_above(&description.pointwise.values, vanishes, 0.0)[field])
        };
        let holds_up = |imposed: &Imposed| match &imposed.condition.fixed {
            Some(fixed) => is_nonnegative(self.ranges(&fixed.value, |_| true)[0]),
            None => self.ranges(&imposed.condition.residual.values, |_| true)[0].magnitude() == 0.0,
        };
        description.mass.is_none()
            && fields.len() == self.instance.own_fields()
            && description.pointwise.entries.iter().all(is_own)
            && self.plan.imposed.iter().all(holds_up)
            && fields.into_iter().all(recovers)
    }

    /// Whether the solution can have a jump by the time `t`, or a front that only diffusion holds open. If not, it is
    /// steep only beside a coarse grid.
    pub fn may_break_by(&self, t: f64) -> bool {
        let is_driven =
            || self.reacts() || self.formulas().any(|tape| tape.dependence().time || tape.dependence().space);
        let steepens = |rate: f64| rate * (t - self.domain.time[0]) > 0.9 || is_driven();
        !self.frozen.is_dispersive()
            && (self.has_rough_start()
                || self.plan.imposed.fluxes().next().is_some()
                || !self.switches().pairs.is_empty()
                || self.frozen.steepening_rate().is_some_and(steepens))
    }

    /// Whether a state that is flat in space can change, at a rate that depends on the state or on the time.
    pub fn reacts(&self) -> bool {
        *self.reacts.get_or_init(|| {
            let pointwise = &self.instance.description.pointwise;
            let on = pointwise.partials.dependences();
            let varies = |index: usize| {
                let on = on[pointwise.partials.outputs[index]];
                !is_derivative(pointwise.entries[index].jet) && (on.jet || on.time)
            };
            (0..pointwise.entries.len()).any(varies) && {
                let ranges = self.ranges(&pointwise.partials, is_derivative);
                (0..ranges.len()).any(|index| varies(index) && ranges[index].magnitude() > 0.0)
            }
        })
    }

    /// By field, a bound on how fast it can grow from small values. It is zero unless the field stays at zero once it is
    /// there, alone or together with others, so that its errors are in proportion to its own size.
    pub fn regrowth_rates(&self) -> &[f64] {
        const MOST_PAIRED: usize = 8;
        let (pointwise, count) = (&self.instance.description.pointwise, self.magnitudes.len());
        let rate_of = |group: Vec<usize>| {
            let is_member = |jet: Jet| jet.as_field().is_some_and(|field| group.contains(&field));
            let rates = self.ranges(&pointwise.values, is_member);
            group.iter().all(|&field| rates[field].magnitude() == 0.0).then_some(())?;
            let partials = self.ranges(&pointwise.partials, |jet| is_member(jet) || is_derivative(jet));
            let partial = |output: usize, field: usize| {
                let index = pointwise.entries.binary_search(&Entry { output, jet: Jet::field(field, order::VALUE) });
                index.map_or(Interval::default(), |index| partials[index])
            };
            let pairs = group.iter().flat_map(|&a| group.iter().map(move |&b| (a, b)));
            let growth = |(a, b)| if a == b { partial(a, a).high } else { (partial(a, b) * partial(b, a)).high.sqrt() };
            Some(pairs.map(growth).fold(0.0, f64::max))
        };
        let of_all = LazyCell::new(|| (count > 2).then(|| rate_of((0..count).collect())).flatten());
        let of_field = |field: usize| {
            let pairs =
                (0..count).filter(|&other| other != field && count <= MOST_PAIRED).map(|other| vec![field, other]);
            let rate = [vec![field]].into_iter().chain(pairs).find_map(rate_of).or_else(|| *of_all);
            rate.filter(|rate| rate * self.duration() > NOTABLE_GROWTH).unwrap_or(0.0)
        };
        self.regrowth_rates.get_or_init(|| if self.reacts() { (0..count).map(of_field).collect() } else { Vec::new() })
    }

    /// The wave number of the slowest mode that the walls allow.
    pub fn lowest_wave_number(&self) -> f64 {
        let is_held = self.plan.imposed.iter().any(|imposed| imposed.condition.fixed.is_some());
        let shortest = (0..self.dimensions()).map(|axis| self.domain.length(axis)).fold(f64::INFINITY, f64::min);
        if is_held { PI / shortest } else { 0.0 }
    }

    /// What the fastest mode of a linear problem can make of the rounding in a field. Frozen coefficients
    /// may overrate the growth by far, so it counts only as far as the `difference` between two runs bears it out.
    pub fn grown_rounding(&self, field: usize, difference: f64) -> f64 {
        let has_values = self.instance.description.pointwise.entries.iter().any(|entry| !is_derivative(entry.jet));
        if !(self.is_linear() && has_values) {
            return 0.0;
        }
        let exponent = Symbol::growth_rates(&self.frozen, self.lowest_wave_number()).high * self.duration();
        let grown = f64::EPSILON * self.magnitudes[field] * exponent.clamp(0.0, 300.0).exp_m1();
        ROUNDINGS.iter().map(|(roundings, borne_out)| (roundings * grown).min(borne_out * difference)).sum()
    }

    /// Whether the terms that are not linear read no derivative, as in reaction with diffusion.
    pub fn is_semilinear(&self) -> bool {
        let pointwise = &self.instance.description.pointwise;
        let on = pointwise.partials.dependences();
        pointwise
            .entries
            .iter()
            .zip(&pointwise.partials.outputs)
            .all(|(entry, &node)| !(is_derivative(entry.jet) && on[node].jet))
    }

    /// Whether a field can die down as a whole and then grow again, which takes the time or another field to turn it.
    pub fn can_regrow(&self) -> bool {
        let can_turn = self.magnitudes.len() > 1 || self.instance.description.pointwise.partials.dependence().time;
        can_turn && self.regrowth_rates().iter().any(|&rate| rate > 0.0)
    }
}

pub(super) fn is_derivative(jet: Jet) -> bool {
    jet.order != order::VALUE
}
