//! The exact solution of viscous Burgers, `u_t + u u_x = ν u_xx`, for periodic data.
//!
//! With `P` a primitive of the data and `G(y) = (x - y)²/(2t) + P(y)`, the solution is the mean of `(x - y)/t` under
//! the weight `exp(-G/(2ν))`. Taking the least `G` out first keeps this accurate at any viscosity, where the usual
//! Fourier series cancels away all its digits.

use std::f64::consts::PI;

use crate::math::gauss::gauss_legendre;
use crate::simd::vector::max_abs;

const NODES: usize = 12;
const MOST_PANELS: usize = 1 << 12;
/// Weights below `exp(-CUTOFF)` of the largest are dropped.
const CUTOFF: f64 = 40.0;

/// A stretch on which the data are one polynomial.
#[derive(Clone)]
struct Panel {
    from: f64,
    width: f64,
    /// Chebyshev coefficients of the data, and of their primitive from the panel's start.
    data: [f64; NODES],
    primitive: [f64; NODES + 1],
    /// A bound on the data's slope.
    steepest: f64,
    /// The primitive at the panel's start.
    before: f64,
}

fn chebyshev(coefficients: &[f64], z: f64) -> f64 {
    let (next, after) =
        coefficients[1..].iter().rev().fold((0.0, 0.0), |(next, after), c| (c + 2.0 * z * next - after, next));
    coefficients[0] + z * next - after
}

impl Panel {
    fn new(from: f64, to: f64, data: &dyn Fn(&[f64]) -> Vec<f64>) -> Self {
        let (width, angle) = (to - from, |j: usize| PI * ((NODES - j) as f64 - 0.5) / NODES as f64);
        let values = data(&std::array::from_fn::<f64, NODES, _>(|j| from + 0.5 * width * (1.0 + angle(j).cos())));
        let data: [f64; NODES] = std::array::from_fn(|k| {
            let sum: f64 = values.iter().enumerate().map(|(j, value)| value * (k as f64 * angle(j)).cos()).sum();
            sum * if k == 0 { 1.0 } else { 2.0 } / NODES as f64
        });
        let at = |k: usize| data.get(k).map_or(0.0, |c| if k == 0 { 2.0 * c } else { *c });
        let mut primitive: [f64; NODES + 1] =
            std::array::from_fn(|k| if k == 0 { 0.0 } else { 0.25 * width * (at(k - 1) - at(k + 1)) / k as f64 });
        primitive[0] = -chebyshev(&primitive, -1.0);
        let steepest = data.iter().enumerate().map(|(k, c)| (k * k) as f64 * c.abs()).sum::<f64>() * 2.0 / width;
        Self { from, width, data, primitive, steepest, before: 0.0 }
    }

    /// The data and their primitive at an offset into the panel.
    fn at(&self, offset: f64) -> (f64, f64) {
        let z = 2.0 * offset / self.width - 1.0;
        (chebyshev(&self.data, z), self.before + chebyshev(&self.primitive, z))
    }
}

pub struct ColeHopf {
    viscosity: f64,
    panels: Vec<Panel>,
    period: f64,
    /// The integral of the data over a period, and their largest magnitude.
    mass: f64,
    fastest: f64,
    gauss: [(f64, f64); NODES],
}

impl ColeHopf {
    /// `breaks` rise through one period and include every place where the data are not smooth. `data` is given rising
    /// points between two of them.
    pub fn new(viscosity: f64, breaks: &[f64], data: &dyn Fn(&[f64]) -> Vec<f64>) -> Self {
        let period = breaks[breaks.len() - 1] - breaks[0];
        let pairs = breaks.windows(2).rev().filter(|pair| pair[1] > pair[0]);
        let mut pending: Vec<Panel> = pairs.map(|pair| Panel::new(pair[0], pair[1], data)).collect();
        let size = |panel: &Panel| panel.data.iter().map(|c| c.abs()).sum::<f64>();
        let scale = pending.iter().map(size).fold(0.0, f64::max);
        let (mut panels, mut mass) = (Vec::new(), 0.0);
        while let Some(panel) = pending.pop() {
            let error = max_abs(&panel.data[NODES - 2..]) * (panel.width / period).sqrt();
            if error > 1e-15 * scale && panels.len() + pending.len() < MOST_PANELS {
                let middle = panel.from + 0.5 * panel.width;
                pending
                    .extend([Panel::new(middle, panel.from + panel.width, data), Panel::new(panel.from, middle, data)]);
                continue;
            }
            let whole = panel.at(panel.width).1;
            panels.push(Panel { before: mass, ..panel });
            mass += whole;
        }
        Self {
            viscosity,
            fastest: panels.iter().map(size).fold(0.0, f64::max),
            panels,
            period,
            mass,
            gauss: gauss_legendre(),
        }
    }

    /// The solution a time `t > 0` after the data.
    pub fn value(&self, x: f64, t: f64) -> f64 {
        let (spread, start) = (2.0 * self.viscosity, self.panels[0].from);
        // Once the waves have died away, only the mean is left, and the integral would span countless periods.
        if self.viscosity * t * (2.0 * PI / self.period).powi(2) > CUTOFF + self.fastest * self.period / spread {
            return self.mass / self.period;
        }
        let reach = 2.0 * t * self.fastest + (2.0 * CUTOFF * spread * t).sqrt();
        let [first, last] = [x - reach, x + reach].map(|y| ((y - start) / self.period).floor() as i64);
        // Pieces of panels, as the period, the panel, an offset into it and a width. All are halved together, so that
        // the least action found so far prunes the rest.
        let whole =
            (first..=last).flat_map(|turn| self.panels.iter().map(move |panel| (turn as f64, panel, 0.0, panel.width)));
        let mut pieces: Vec<(f64, &Panel, f64, f64)> = whole.collect();
        let look = |turn: f64, panel: &Panel, offset: f64| {
            let (distance, (data, primitive)) = (x - (panel.from + turn * self.period) - offset, panel.at(offset));
            (distance / t, data, 0.5 * distance * distance / t + primitive + turn * self.mass)
        };
        let (mut least, mut terms) = (f64::INFINITY, Vec::new());
        while !pieces.is_empty() {
            let middles: Vec<_> =
                pieces.iter().map(|&(turn, panel, from, width)| look(turn, panel, from + 0.5 * width)).collect();
            least = middles.iter().fold(least, |least, middle| least.min(middle.2));
            for ((turn, panel, from, width), (speed, data, action)) in
                std::mem::take(&mut pieces).into_iter().zip(middles)
            {
                let change = 0.5 * width * ((speed - data).abs() + 0.5 * width * (t.recip() + panel.steepest));
                if change <= 1.5 * spread {
                    let term = |(place, weight): (f64, f64)| (look(turn, panel, from + place * width), weight * width);
                    terms.extend(self.gauss.map(term));
                } else if action - change < least + CUTOFF * spread {
                    pieces.extend([(turn, panel, from, 0.5 * width), (turn, panel, from + 0.5 * width, 0.5 * width)]);
                }
            }
        }
        let weighted =
            terms.iter().map(|&((speed, _, action), weight)| (speed, weight * ((least - action) / spread).exp()));
        let (sum, total) =
            weighted.fold((0.0, 0.0), |(sum, total), (speed, weight)| (sum + speed * weight, total + weight));
        sum / total
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sine_problem_has_its_tabulated_values_down_to_tiny_viscosity() {
        let sine = |points: &[f64]| points.iter().map(|x| (PI * x).sin()).collect();
        for (viscosity, wanted) in [(0.1, 0.291_915_957_1), (0.01, 0.374_420_037_6), (1e-6, 0.376_966_766_0)] {
            let got = ColeHopf::new(viscosity, &[-1.0, 0.0, 1.0], &sine).value(0.5, 1.0);
            assert!((got - wanted).abs() < 1e-10, "{got} for a viscosity of {viscosity}");
        }
    }

    #[test]
    fn a_jump_relaxes_into_the_front_that_erfc_gives() {
        let step = |points: &[f64]| points.iter().map(|&x| f64::from(x < 0.0)).collect();
        let solution = ColeHopf::new(0.05, &[-20.0, 0.0, 20.0], &step);
        assert!((solution.value(0.35, 1.0) - 0.835_342_384).abs() < 1e-9);
    }
}
