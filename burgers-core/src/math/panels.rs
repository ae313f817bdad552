//! Adaptive quadrature by the Lobatto and Kronrod pair of Gander and Gautschi, which reads the ends of each panel and so
//! cannot pass over a jump.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// The halvings allowed at first: a fixed number for jumps and singular points, and some for each first panel.
const BASE_HALVINGS: usize = 400;
const HALVINGS_PER_PANEL: usize = 4;
/// That allowance doubles whenever the error has fallen to this share. It does with many jumps, and does not with
/// rounding.
const PROGRESS: f64 = 0.7;
const MOST_HALVINGS: usize = 200_000;
/// An integral diverges if the panel at a singular point still holds this share of it.
const DIVERGENT: f64 = 1e-6;

#[derive(Clone, Copy)]
struct Panel {
    /// Each with the integrand there.
    ends: [(f64, f64); 2],
    middle: (f64, f64),
    value: f64,
    error: f64,
}

impl Panel {
    /// An end at which the integrand is not finite counts as zero, and so draws the halvings.
    fn new(f: &impl Fn(f64) -> f64, ends: [(f64, f64); 2]) -> Self {
        let (centre, half) = (0.5 * (ends[0].0 + ends[1].0), 0.5 * (ends[1].0 - ends[0].0));
        let [outer, inner] = [2.0_f64 / 3.0, 0.2].map(|square| {
            let offset = square.sqrt() * half;
            f(centre - offset) + f(centre + offset)
        });
        let (middle, at_ends) =
            (f(centre), ends.iter().map(|end| end.1).filter(|value| value.is_finite()).sum::<f64>());
        let value = half * (77.0 * at_ends + 432.0 * outer + 625.0 * inner + 672.0 * middle) / 1470.0;
        let can_halve = half > 64.0 * f64::EPSILON * centre.abs();
        let error = if can_halve { (value - half * (at_ends + 5.0 * inner) / 6.0).abs() } else { 0.0 };
        Self { ends, middle: (centre, middle), value, error }
    }
}

impl PartialEq for Panel {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Panel {}

impl PartialOrd for Panel {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Panel {
    fn cmp(&self, other: &Self) -> Ordering {
        self.error.total_cmp(&other.error)
    }
}

/// The integral of a function from the first of some places up to any other.
pub struct Antiderivative {
    /// The lower end of each panel with the integrand there, and the integral up to it.
    starts: Vec<((f64, f64), f64)>,
    /// Up to the last place. It is NaN if the integral diverges.
    pub total: f64,
}

impl Antiderivative {
    /// `breaks` rise. The error that is aimed at is this `share` of the integral of the magnitude.
    pub fn new(f: &impl Fn(f64) -> f64, breaks: &[f64], share: f64) -> Self {
        let ends: Vec<(f64, f64)> = breaks.iter().map(|&x| (x, f(x))).collect();
        let mut panels: BinaryHeap<Panel> = ends.windows(2).map(|pair| Panel::new(f, [pair[0], pair[1]])).collect();
        let [mut size, mut error] =
            panels.iter().fold([0.0; 2], |[size, error], panel| [size + panel.value.abs(), error + panel.error]);
        let (mut allowed, mut earlier) = (BASE_HALVINGS + HALVINGS_PER_PANEL * breaks.len(), error);
        for halvings in 0.. {
            if halvings == allowed {
                if error > PROGRESS * std::mem::replace(&mut earlier, error) || allowed > MOST_HALVINGS {
                    break;
                }
                allowed *= 2;
            }
            let Some(&worst) = panels.peek().filter(|worst| error > share * size && worst.error > 0.0) else { break };
            panels.pop();
            (size, error) = (size - worst.value.abs(), error - worst.error);
            for half in [[worst.ends[0], worst.middle], [worst.middle, worst.ends[1]]].map(|ends| Panel::new(f, ends)) {
                (size, error) = (size + half.value.abs(), error + half.error);
                panels.push(half);
            }
        }
        let mut panels = panels.into_vec();
        panels.sort_by(|a, b| a.ends[0].0.total_cmp(&b.ends[0].0));
        let (mut starts, mut total) = (Vec::with_capacity(panels.len()), 0.0);
        for Panel { ends, value, .. } in panels {
            starts.push((ends[0], total));
            let diverges = ends.iter().any(|end| end.1.is_infinite()) && value.abs() > DIVERGENT * size;
            total += if diverges { f64::NAN } else { value };
        }
        Self { starts, total }
    }

    pub fn at(&self, f: &impl Fn(f64) -> f64, x: f64) -> f64 {
        let (start, before) = self.starts[self.starts.partition_point(|(start, _)| start.0 <= x).max(1) - 1];
        if x > start.0 { before + Panel::new(f, [start, (x, f(x))]).value } else { before }
    }
}
