//! The lengths that the time scales of the data imply.
//!
//! Data that change within a time T excite the wave number at which the size of the symbol is 1/T: a length of c*T for
//! waves, and of sqrt(D*T) for diffusion. A coarser grid cannot carry what they send in, and looks converged without it.

use std::cell::LazyCell;
use std::ops::Range;

use super::Analysis;
use super::data::{Datum, Role};
use super::frozen::Response;
use crate::breaks::cover::TIME;
use crate::breaks::switches::is_linear;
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
    /// The phase through which data that repeat go on driving it, if it stays in the domain and so can resonate.
    pub radians: f64,
}

/// A change of the data within a time `scale`, which ends `lag` before the next output.
#[derive(Clone, Copy)]
struct Change {
    scale: f64,
    lag: f64,
    share: f64,
    /// Whether it is a jump, which sends out a front that every grid sees.
    is_jump: bool,
    /// For how long the data go on changing, if they do so again and again.
    repeats_for: f64,
}

/// A wave that has decayed by this many factors of e before the output leaves the rest to longer ones.
const DECAYED: f64 = 4.0;
/// Changes lower than this share are left out.
const LEAST_SHARE: f64 = 1e-11;
/// Every grid sees a layer that is deeper than this share of its axis.
const THIN: f64 = 0.05;
/// Data repeat if their changes add up to this many times their size.
const REPEATING: f64 = 8.0;
/// Smooth data hold nothing of a wave that is this many times shorter than their own shortest.
const OUT_OF_REACH: f64 = 6.0;

impl Analysis<'_> {
    /// For a run with these output `times`. A length is left out if a shorter one of its kind is nearly as high.
    pub fn implied_lengths(&self, times: &[f64]) -> Vec<ImpliedLength> {
        let (data, start, mut lengths) = (self.given_data(), self.domain.time[0], Vec::new());
        for (condition, imposed) in self.plan.imposed.iter().enumerate() {
            let own = data.iter().filter(|datum| datum.role == Role::Wall { condition });
            let mut changes: Vec<Change> = own.flat_map(|datum| self.changes(datum, times)).collect();
            let skin = self.skin(imposed, THIN * self.domain.length(imposed.axis));
            // What a nonlinear problem or an event makes of a pulse is not forgotten after it.
            if !self.is_linear() || !is_linear(&imposed.condition.residual) || self.is_watched(skin) {
                changes.iter_mut().for_each(|change| change.lag = 0.0);
            }
            let is_mismatched = self.mismatch.is_some() && self.initial_mismatch(imposed).is_some();
            let elapsed = times.iter().find(|&&t| t > start).map(|t| t - start);
            let onset = || elapsed.map(|scale| Change { scale, lag: 0.0, share: 1.0, is_jump: true, repeats_for: 0.0 });
            changes.extend(onset().filter(|_| is_mismatched));
            self.add_lengths(imposed.field, imposed.axis, Some(imposed.side), changes, &mut lengths);
            if imposed.weak.is_some() {
                continue;
            }
            let thin_layers = |changes: Vec<Change>| {
                let mut layers = Vec::new();
                self.add_lengths(imposed.field, imposed.axis, Some(imposed.side), changes, &mut layers);
                layers
                    .into_iter()
                    .filter(|found| found.length < THIN * self.domain.length(found.axis) || found.radians > 0.0)
            };
            for layer in thin_layers(Vec::from_iter(onset().filter(|_| !is_mismatched))) {
                lengths.push(ImpliedLength { share: self.onset_share(imposed, layer.time, layer.length), ..layer });
            }
            let forcing = LazyCell::new(|| self.forcing(imposed));
            for layer in thin_layers(self.timed_data().flat_map(|datum| self.changes(datum, times)).collect()) {
                lengths.push(ImpliedLength { share: layer.share * forcing.share(&layer), ..layer });
            }
        }
        for datum in data {
            match datum.role {
                Role::Source { field, strength } => {
                    self.add_inner_lengths(field..field + 1, datum, &self.changes(&data[strength], times), &mut lengths)
                }
                Role::Coefficient if datum.variables.len() > 1 => {
                    let mut changes = self.changes(datum, times);
                    changes.retain(|change| change.repeats_for > 0.0);
                    self.add_inner_lengths(0..self.magnitudes.len(), datum, &changes, &mut lengths)
                }
                _ => {}
            }
        }
        lengths.retain(|found| found.share > LEAST_SHARE && (found.side.is_some() || found.travels));
        lengths
    }

    /// Away from the walls, a source sends out short waves from its own edges. Without edges it still drives those that
    /// are about as long as its own, to resonance.
    fn add_inner_lengths(
        &self,
        fields: Range<usize>,
        shape: &Datum,
        changes: &[Change],
        lengths: &mut Vec<ImpliedLength>,
    ) {
        let (cover, repeats) = (&shape.cover, changes.iter().any(|change| change.repeats_for > 0.0));
        for &axis in shape.variables.iter().filter(|&&variable| variable != TIME) {
            let has_edges = matches!(shape.role, Role::Source { .. })
                && (cover.pieces[axis].len() > 1 || cover.patches.iter().any(|patch| patch.edge == Some(axis)));
            if !(has_edges || repeats) {
                continue;
            }
            let mut found = Vec::new();
            fields.clone().for_each(|field| self.add_lengths(field, axis, None, changes.to_vec(), &mut found));
            let waves = shape.waves(&self.instance.parameters).iter().filter_map(|waves| waves[axis]);
            let shortest = waves.map(|wave| wave.scale).fold(f64::INFINITY, f64::min);
            let resonates = |wave: &ImpliedLength| wave.radians > 0.0 && shortest < OUT_OF_REACH * wave.length;
            lengths.extend(found.into_iter().filter(|wave| has_edges || resonates(wave)));
        }
    }

    /// Whether a field's waves along an axis come back, round a period or from both walls.
    fn holds_waves(&self, field: usize, axis: usize) -> bool {
        let owner = self.instance.description.fields[field].velocity_of.unwrap_or(field);
        let has_walls =
            [0, 1].iter().all(|&side| self.plan.imposed.iter().any(|own| (own.axis, own.side) == (axis, side)));
        self.domain.periodic[axis] || (has_walls && self.frozen.own_entry(owner, axis, 1).is_none())
    }

    fn changes(&self, datum: &Datum, times: &[f64]) -> Vec<Change> {
        if !datum.variables.contains(&TIME) {
            return Vec::new();
        }
        let (cover, parameters, mut changes) = (&datum.cover, &self.instance.parameters, Vec::new());
        let next_output = |t: f64| times.get(times.partition_point(|&time| time <= t + 1e-12 * self.duration()));
        let (mut active, mut variation) = (Interval::EMPTY, 0.0);
        let mut add = |span: Interval, scale: f64, height: f64, is_jump: bool| {
            if height > LEAST_SHARE * cover.size {
                (active, variation) = (active.hull(span), variation + height / cover.size);
            }
            let lag = next_output(span.low).map(|output| (output - span.high).max(0.0));
            changes.extend(lag.map(|lag| Change { scale, lag, share: height / cover.size, is_jump, repeats_for: 0.0 }));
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
        changes.iter_mut().filter(|_| variation > REPEATING).for_each(|change| change.repeats_for = active.width());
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
                    let lasts = change.repeats_for.min(response.damping(number).abs().recip());
                    let resonates = travels && self.holds_waves(field, axis);
                    lengths.push(ImpliedLength {
                        axis,
                        side,
                        length: number.recip(),
                        time: change.scale,
                        travels,
                        share: change.share,
                        radians: if resonates { lasts / change.scale } else { 0.0 },
                    });
                }
            }
        }
    }
}
