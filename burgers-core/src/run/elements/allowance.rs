//! How large an error each field may have in an element.

use crate::space::elements::{Elements, rounding};

/// The share of the distance over which diffusion spreads an error that is counted on.
const SPREAD: f64 = 0.3;
/// An element this many roundings of its edges wide may hold a jump, since it could not be halved many more times.
const NARROWEST: f64 = 200.0;
/// Of the errors in an element, times its width; they lie mostly in the highest modes.
const WAVE_NUMBER: f64 = 10.0;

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
        let by_waves =
            self.waves[field].map_or(0.0, |(owner, speed)| self.own(owner, width) * WAVE_NUMBER * speed / width);
        self.own(field, width).max(by_waves)
    }

    #[inline(always)]
    fn own(&self, field: usize, width: f64) -> f64 {
        let ([low, high], inverse) = (self.bounds[field], width.recip());
        let of_places = self.rounding * inverse;
        let share = self.tolerance * (self.lengths[field] * inverse).max(1.0)
            + of_places * (0.5 + NARROWEST * NARROWEST * of_places);
        share * self.ranges[field] + 10.0 * f64::EPSILON * high.max(-low).max(0.0)
    }
}
