//! Small numerical tools that know nothing of grids or equations.

pub mod enclosure;
mod enclosure_of_pieces;
pub mod gauss;
pub mod interval;
pub mod levels;
pub mod panels;
pub mod power_kernel;
pub mod search;
pub mod weights;

/// Halves a bracket up to `halvings` times, or until its ends are neighbouring numbers. `is_below` holds on the lower
/// side of the place that is sought.
#[inline]
pub fn bisect([mut low, mut high]: [f64; 2], halvings: usize, mut is_below: impl FnMut(f64) -> bool) -> [f64; 2] {
    for _ in 0..halvings {
        let middle = 0.5 * (low + high);
        if middle <= low || middle >= high {
            break;
        }
        *if is_below(middle) { &mut low } else { &mut high } = middle;
    }
    [low, high]
}

/// The parabola through three points with rising `x`.
pub struct Parabola {
    /// The place of its vertex, and half its second derivative.
    pub turn: f64,
    pub bend: f64,
}

impl Parabola {
    pub fn through(x: [f64; 3], y: [f64; 3]) -> Self {
        let [first, second] = [0, 1].map(|k| (y[k + 1] - y[k]) / (x[k + 1] - x[k]));
        let bend = (second - first) / (x[2] - x[0]);
        Self { turn: 0.5 * (x[1] + x[2] - second / bend), bend }
    }

    /// What a function with these values may reach at its turn: twice as far from its value `y` at `x` as the vertex is.
    pub fn crest(&self, x: f64, y: f64) -> f64 {
        y - 2.0 * self.bend * (x - self.turn).powi(2)
    }
}

/// For each of `count` vertices, the first of those that it is linked with both ways, directly or through others.
pub fn strong_components(count: usize, edges: impl Iterator<Item = (usize, usize)>) -> Vec<usize> {
    let mut reaches: Vec<Vec<bool>> = (0..count).map(|from| (0..count).map(|to| from == to).collect()).collect();
    edges.for_each(|(from, to)| reaches[from][to] = true);
    for via in 0..count {
        let onward = reaches[via].clone();
        for row in reaches.iter_mut().filter(|row| row[via]) {
            row.iter_mut().zip(&onward).for_each(|(reached, onward)| *reached |= onward);
        }
    }
    (0..count).map(|own| (0..own).find(|&other| reaches[own][other] && reaches[other][own]).unwrap_or(own)).collect()
}
