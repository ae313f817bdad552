//! How large an error each field may have in an element.

use crate::space::elements::basis::END_WEIGHT;
use crate::space::elements::{Elements, rounding};

/// The share of the distance over which diffusion spreads an error that is counted on.
const SPREAD: f64 = 0.3;
/// An element this many roundings of its edges wide may hold a jump, since it could not be halved many more times.
const NARROWEST: f64 = 200.0;
/// Of the errors in an element, times its width; they lie mostly in the highest modes.
const WAVE_NUMBER: f64 = 10.0;
/// The tail of a spike at one node is this share of its height, and a step may end at ten times the tail allowed.
const SPIKE_TAIL: f64 = 1.0 / 16.0;
/// A tail is held to no less than this share of the tolerance, and this share of the range.
const LEAST_TAIL_SHARES: [f64; 2] = [1e-5, 1e-14];

#[derive(Clone)]
pub struct Allowance {
    pub tolerance: f64,
    /// By field: the least and the greatest value so far, and the distance between them or else a guess at it.
    bounds: Vec<[f64; 2]>,
    pub ranges: Vec<f64>,
    /// By field: the least diffusivity, and the width of the thinnest layer that convection or reaction can hold.
    pub diffusion: Vec<[f64; 2]>,
    /// For each velocity, its field and the least speed of that field's waves.
    pub waves: Vec<Option<(usize, f64)>>,
    /// By field: how far diffusion spreads an error before it is put out.
    lengths: Vec<f64>,
    /// By field: the least diffusivity that is not zero, and how far it reaches against a reaction. Infinite for none.
    pub weakest_diffusion: Vec<[f64; 2]>,
    /// The time from the start, or from the last switch of the data, to the next output.
    pub lag: f64,
    rounding: f64,
}

impl Allowance {
    pub fn new(tolerance: f64, ranges: Vec<f64>, edges: &[f64]) -> Self {
        let fields = ranges.len();
        Self {
            tolerance,
            bounds: vec![[f64::MAX, f64::MIN]; fields],
            ranges,
            diffusion: vec![[0.0; 2]; fields],
            waves: vec![None; fields],
            lengths: vec![0.0; fields],
            weakest_diffusion: vec![[f64::INFINITY; 2]; fields],
            lag: f64::INFINITY,
            rounding: rounding(edges),
        }
    }

    /// Widens the ranges to hold a state.
    pub fn include(&mut self, elements: &Elements) {
        for (field, ([low, high], range)) in self.bounds.iter_mut().zip(&mut self.ranges).enumerate() {
            let [least, most] = elements.bounds(field);
            (*low, *high) = (low.min(least), high.max(most));
            *range = range.max(*high - *low);
        }
    }

    /// The distance between the least and the greatest value that a field has had, and its largest magnitude.
    pub fn extent(&self, field: usize) -> (f64, f64) {
        let [low, high] = self.bounds[field];
        ((high - low).max(0.0), high.max(-low).max(0.0))
    }

    /// Sets the time that remains until the next output.
    pub fn look_ahead(&mut self, time: f64) {
        for (length, [diffusivity, layer]) in self.lengths.iter_mut().zip(&self.diffusion) {
            *length = SPREAD * (diffusivity * time.max(0.0)).sqrt().min(*layer);
        }
    }

    /// An error in an element much narrower than diffusion will spread it counts only by its integral. So data that jump
    /// need no infinite refinement. An error in a velocity acts only until waves have left the element.
    #[inline(always)]
    pub fn of(&self, field: usize, width: f64) -> f64 {
        self.at_share(1.0, field, width)
    }

    /// Diffusion rounds a kink at an edge. While that layer is thinner than the span of the edge's node, the tail shows
    /// only the layer's height times the ratio of the two.
    #[inline(always)]
    pub fn of_tail(&self, field: usize, width: f64) -> f64 {
        let [diffusivity, reach] = self.weakest_diffusion[field];
        let shown = SPIKE_TAIL * (diffusivity * self.lag).sqrt().min(reach) / (END_WEIGHT * width);
        let least = LEAST_TAIL_SHARES[0].max(LEAST_TAIL_SHARES[1] / self.tolerance);
        self.at_share(if shown < 1.0 { shown.max(least).min(1.0) } else { 1.0 }, field, width)
    }

    #[inline(always)]
    fn at_share(&self, share: f64, field: usize, width: f64) -> f64 {
        let own = |field: usize| self.own(share * self.tolerance, field, width);
        own(field).max(self.waves[field].map_or(0.0, |(owner, speed)| own(owner) * WAVE_NUMBER * speed / width))
    }

    #[inline(always)]
    fn own(&self, tolerance: f64, field: usize, width: f64) -> f64 {
        let ([low, high], inverse) = (self.bounds[field], width.recip());
        let of_places = self.rounding * inverse;
        let share = tolerance * (self.lengths[field] * inverse).max(1.0)
            + of_places * (0.5 + NARROWEST * NARROWEST * of_places);
        share * self.ranges[field] + 10.0 * f64::EPSILON * high.max(-low).max(0.0)
    }
}
