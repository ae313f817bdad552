//! The lengths that the time scales of the data imply.
//!
//! Data that change within a time T excite the wave number at which the size of the symbol is 1/T: a length of c*T for
//! waves, and of sqrt(D*T) for diffusion. A coarser grid cannot carry what they send in, and looks converged without it.

use std::cell::LazyCell;

use super::Analysis;
use super::data::{Datum, Role};
use super::frozen::Response;
use crate::breaks::cover::TIME;
use crate::math::bisect;
use crate::math::interval::Interval;

/// One over the wave number that some data excite.
#[derive(Clone, Copy, Debug)]
pub struct ImpliedLength {
    pub axis: usize,
    /// The wall that it starts from; `None` for a source inside.
    pub side: Option<usize>,
    pub length: f64,
    /// The time scale that it comes from.
    pub time: f64,
    /// Whether it travels on, rather than dying out within a few lengths.
    pub travels: bool,
    /// Its height, as a share of the size of the data.
    pub share: f64,
}

/// A change of the data within a time `scale`, which ends `lag` before the next output.
struct Change {
    scale: f64,
    lag: f64,
    share: f64,
    /// Whether it is a jump, which sends out a front that every grid sees.
    is_jump: bool,
}

/// A wave that has decayed by this many factors of e before the output leaves the rest to longer ones.
const DECAYED: f64 = 4.0;
/// Changes lower than this share are left out.
const LEAST_SHARE: f64 = 1e-11;
/// Every grid sees a layer that is deeper than this share of its axis.
const THIN: f64 = 0.05;

impl Analysis<'_> {
    /// For a run with these output `times`. A length is left out if a shorter one of its kind is nearly as high.
    pub fn implied_lengths(&self, times: &[f64]) -> Vec<ImpliedLength> {
        let (data, start, mut lengths) = (self.given_data(), self.domain.time[0], Vec::new());
        for (condition, imposed) in self.plan.imposed.iter().enumerate() {
            let own = data.iter().filter(|datum| datum.role == Role::Wall { condition });
            let mut changes: Vec<Change> = own.flat_map(|datum| self.changes(datum, times)).collect();
            // What a nonlinear problem does during a pulse is not forgotten after it.
            if !self.is_linear() || imposed.condition.residual.partials.dependence().jet {
                changes.iter_mut().for_each(|change| change.lag = 0.0);
            }
            let is_mismatched = self.mismatch.is_some() && self.initial_mismatch(imposed).is_some();
            let elapsed = times.iter().find(|&&t| t > start).map(|t| t - start);
            let onset = || elapsed.map(|scale| Change { scale, lag: 0.0, share: 1.0, is_jump: true });
            changes.extend(onset().filter(|_| is_mismatched));
            self.add_lengths(imposed.field, imposed.axis, Some(imposed.side), changes, &mut lengths);
            if imposed.weak.is_some() {
                continue;
            }
            let thin_layers = |changes: Vec<Change>| {
                let mut layers = Vec::new();
                self.add_lengths(imposed.field, imposed.axis, Some(imposed.side), changes, &mut layers);
                layers.into_iter().filter(|found| found.length < THIN * self.domain.length(found.axis))
            };
            for layer in thin_layers(Vec::from_iter(onset().filter(|_| !is_mismatched))) {
                lengths.push(ImpliedLength { share: self.onset_share(imposed, layer.time, layer.length), ..layer });
            }
            let forcing = LazyCell::new(|| self.forcing(imposed));
            for layer in thin_layers(self.timed_data().flat_map(|datum| self.changes(datum, times)).collect()) {
                lengths.push(ImpliedLength { share: layer.share * forcing.share(&layer), ..layer });
            }
        }
        // Away from the walls, a source sends out short waves only from its own edges.
        for datum in data {
            let Role::Source { field, strength } = datum.role else { continue };
            let has_edges = |&&axis: &&usize| {
                datum.cover.pieces[axis].len() > 1 || datum.cover.patches.iter().any(|patch| patch.edge == Some(axis))
            };
            for &axis in datum.variables.iter().filter(has_edges) {
                self.add_lengths(field, axis, None, self.changes(&data[strength], times), &mut lengths);
            }
        }
        lengths.retain(|found| found.share > LEAST_SHARE && (found.side.is_some() || found.travels));
        lengths
    }

    fn changes(&self, datum: &Datum, times: &[f64]) -> Vec<Change> {
        if !datum.variables.contains(&TIME) {
            return Vec::new();
        }
        let (cover, parameters, mut changes) = (&datum.cover, &self.instance.parameters, Vec::new());
        let next_output = |t: f64| times.get(times.partition_point(|&time| time <= t + 1e-12 * self.duration()));
        let mut add = |span: Interval, scale: f64, height: f64, is_jump: bool| {
            let lag = next_output(span.low).map(|output| (output - span.high).max(0.0));
            changes.extend(lag.map(|lag| Change { scale, lag, share: height / cover.size, is_jump }));
        };
        for (patch, waves) in cover.patches.iter().zip(datum.waves(parameters)) {
            let span = patch.region[TIME];
            waves[TIME].into_iter().for_each(|wave| add(span, wave.scale, wave.amplitude, false));
            add(span, span.width(), patch.range.width().min(cover.size), false);
        }
        let value = |t: f64| {
            let mut place = self.region().map(Interval::middle);
            place[TIME] = t;
            cover.value(parameters, place)
        };
        for pair in cover.pieces[TIME].windows(2) {
            let (before, piece) = (value(pair[0].high), pair[1]);
            let rise = |until: f64| if datum.variables.len() > 1 { cover.size } else { (value(until) - before).abs() };
            if let Some(&output) = next_output(piece.low) {
                let span = Interval { high: output.min(piece.high), ..piece };
                add(
                    span,
                    span.width() / if output > piece.high { 3.0 } else { 1.0 },
                    rise(span.middle()),
                    output <= piece.high,
                );
            }
        }
        changes.retain(|change| change.share > LEAST_SHARE);
        changes
    }

    /// The order of a field's equation in time, over the whole order that stands for it in the symbol.
    fn power_of_time(&self, field: usize) -> f64 {
        let fields = &self.instance.description.fields;
        let owner = fields[field].velocity_of.unwrap_or(field);
        let velocity = fields.iter().find(|own| own.velocity_of == Some(owner));
        velocity.map_or(fields[owner].order_in_time, |velocity| 0.5 * (1.0 + velocity.order_in_time))
    }

    fn add_lengths(
        &self,
        field: usize,
        axis: usize,
        side: Option<usize>,
        mut changes: Vec<Change>,
        lengths: &mut Vec<ImpliedLength>,
    ) {
        if changes.is_empty() {
            return;
        }
        let (frozen, extent) = (&self.frozen, self.domain.length(axis));
        let wall = side.map(|side| self.domain.bounds[axis][side]);
        let away = |sample: &_| wall.map_or(0.0, |wall| (frozen.position(*sample)[axis] - wall).abs());
        let nearest = frozen.samples().map(|sample| away(&sample)).fold(f64::INFINITY, f64::min);
        let responses =
            frozen.samples().filter(|sample| away(sample) <= nearest).map(|at| frozen.response(field, axis, at));
        let speed = |response: &Response| response.rate(100.0 / extent);
        let Some(response) = responses.max_by(|a, b| speed(a).total_cmp(&speed(b))) else { return };
        changes.sort_by(|a, b| b.share.total_cmp(&a.share));
        let mut highest = extent.recip();
        let power = self.power_of_time(field);
        for change in changes {
            // With memory a wave's time scale is a power of its rate, and its decay is too slow to count on.
            let change =
                Change { scale: change.scale.powf(power), lag: if power < 1.0 { 0.0 } else { change.lag }, ..change };
            let is_excited = |number: f64| {
                response.rate(number) * change.scale < 1.0 && response.damping(number) * change.lag < DECAYED
            };
            // A symbol that never gets that large has no wave of its own at this frequency.
            let most = 1e14 / extent;
            if is_excited(1.2 * highest) && !is_excited(most) {
                let number = bisect([highest.ln(), most.ln()], 9, |log| is_excited(log.exp()))[0].exp();
                let travels = response.damping(number) < 0.2 * response.rate(number);
                if !(travels && change.is_jump) {
                    highest = number;
                    lengths.push(ImpliedLength {
                        axis,
                        side,
                        length: number.recip(),
                        time: change.scale,
                        travels,
                        share: change.share,
                    });
                }
            }
        }
    }
}
