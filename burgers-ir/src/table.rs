//! Functions of one or two arguments that are given by measured data.
//!
//! Along each argument the rows cut the line into *pieces*, on each of which the function is one polynomial. Piece 0
//! lies below the first row and the last piece above the last row; there the function keeps its value at that row.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, OnceLock};

/// A share of a table's range by which an argument may pass its end, as rounded ends in a file do.
const SLACK: f64 = 1e-6;

/// How a table is continued from one row to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Between {
    #[default]
    Linear,
    /// Fritsch and Butland's monotone cubic, known as PCHIP.
    Cubic,
    /// A row's value holds up to the next row.
    Steps,
}

impl Between {
    pub const ALL: [(&str, Self); 3] = [("linear", Self::Linear), ("cubic", Self::Cubic), ("steps", Self::Steps)];

    /// Of the polynomials, in each argument.
    pub fn degree(self) -> u8 {
        match self {
            Self::Steps => 0,
            Self::Linear => 1,
            Self::Cubic => 3,
        }
    }

    /// Whether the derivative of this order jumps at the rows.
    pub fn jumps(self, order: usize) -> bool {
        order >= usize::from(self.degree().min(2))
    }
}

/// Finite values on a tensor grid, in C order. Each axis increases, and has two nodes or more.
#[derive(Clone, Debug, PartialEq)]
pub struct Rows {
    pub axes: Vec<Vec<f64>>,
    pub values: Vec<f64>,
}

/// How often a table is differentiated by each argument.
pub type TableOrder = [u8; 2];

/// The least and the greatest value.
type Bounds = [f64; 2];

const NO_BOUNDS: Bounds = [f64::INFINITY, f64::NEG_INFINITY];

pub struct Table {
    pub name: String,
    pub between: Between,
    /// One or two.
    pub arguments: usize,
    /// `None` until the caller supplies them; the table's value is then NaN.
    pub rows: Option<Arc<Rows>>,
    /// By argument, the ends of the pieces.
    breaks: [Vec<f64>; 2],
    /// By argument, a cubic's slope at every node.
    slopes: [Vec<f64>; 2],
    digest: u64,
    /// By order, a segment tree of the bounds on the pieces.
    trees: [[OnceLock<Vec<Bounds>>; 4]; 4],
}

/// Along one argument: a node and the next, the weights of their values, and those of their slopes.
struct Weights {
    nodes: [usize; 2],
    of_values: [f64; 2],
    of_slopes: [f64; 2],
}

impl Table {
    /// `rows` have one axis for each argument.
    pub fn new(name: &str, between: Between, arguments: usize, rows: Option<Arc<Rows>>) -> Self {
        let mut hasher = DefaultHasher::new();
        (name, between, arguments).hash(&mut hasher);
        let (mut breaks, mut slopes): ([Vec<f64>; 2], [Vec<f64>; 2]) = Default::default();
        if let Some(rows) = &rows {
            rows.axes.iter().flatten().chain(&rows.values).for_each(|value| hasher.write_u64(value.to_bits()));
            for (axis, nodes) in rows.axes.iter().enumerate() {
                let ([first, last], mut ends) = (with_slack(nodes), nodes.clone());
                ends[0] = first;
                if between != Between::Steps {
                    ends[nodes.len() - 1] = last;
                }
                breaks[axis] = ends;
                if between == Between::Cubic {
                    slopes[axis] = slopes_along(rows, axis);
                }
            }
        }
        let (digest, trees) = (hasher.finish(), Default::default());
        Self { name: name.to_owned(), between, arguments, rows, breaks, slopes, digest, trees }
    }

    /// Stands for the table in an [`Op`](crate::Op).
    pub fn digest(&self) -> u64 {
        self.digest
    }

    /// Where one piece ends and the next begins, in order. Empty for a second argument that it does not have.
    pub fn breaks(&self, argument: usize) -> &[f64] {
        &self.breaks[argument]
    }

    #[inline]
    pub fn piece(&self, argument: usize, z: f64) -> usize {
        piece_among(&self.breaks[argument], z)
    }

    #[inline]
    pub fn value(&self, order: TableOrder, at: [f64; 2]) -> f64 {
        self.on_piece([self.piece(0, at[0]), self.piece(1, at[1])], order, at)
    }

    /// The polynomial of one piece, wherever `at` lies.
    pub fn on_piece(&self, piece: [usize; 2], order: TableOrder, at: [f64; 2]) -> f64 {
        let Some(rows) = self.rows.as_deref().filter(|_| !(at[0].is_nan() || at[1].is_nan())) else { return f64::NAN };
        let down = self.weights(&rows.axes[0], 0, piece[0], order[0], at[0]);
        if self.arguments == 1 {
            let ([lower, upper], slopes) = (down.nodes, &self.slopes[0]);
            let start = if order[0] == 0 { rows.values[lower] } else { 0.0 };
            let bend = match self.between {
                Between::Cubic => down.of_slopes[0] * slopes[lower] + down.of_slopes[1] * slopes[upper],
                _ => 0.0,
            };
            let rise = down.of_values[1] * (rows.values[upper] - rows.values[lower]);
            return if order[1] == 0 { start + (rise + bend) } else { 0.0 };
        }
        let (across, width) = (self.weights(&rows.axes[1], 1, piece[1], order[1], at[1]), rows.axes[1].len());
        // Differences from one corner keep a large offset out of the derivatives.
        let corner = rows.values[down.nodes[0] * width + across.nodes[0]];
        let mut sum = 0.0;
        for (i, j) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
            let node = down.nodes[i] * width + across.nodes[j];
            let slope = |axis: usize| self.slopes[axis].get(node).copied().unwrap_or(0.0);
            sum += (down.of_values[i] * (rows.values[node] - corner) + down.of_slopes[i] * slope(0))
                * across.of_values[j]
                + down.of_values[i] * across.of_slopes[j] * slope(1);
        }
        if order == [0, 0] { corner + sum } else { sum }
    }

    fn weights(&self, nodes: &[f64], axis: usize, piece: usize, order: u8, z: f64) -> Weights {
        let is_outside = piece == 0 || piece == nodes.len();
        if self.between == Between::Steps || (is_outside && order > 0) {
            let node = piece.saturating_sub(1);
            return Weights { nodes: [node; 2], of_values: [f64::from(order == 0), 0.0], of_slopes: [0.0; 2] };
        }
        let first = piece.clamp(1, nodes.len() - 1) - 1;
        let z = if is_outside { self.breaks[axis][piece.saturating_sub(1)] } else { z };
        let h = nodes[first + 1] - nodes[first];
        let s = (z - nodes[first]) / h;
        // Hermite's basis: the weight of the upper value, and those of the two slopes.
        let (upper, of_slopes) = match (self.between, order) {
            (Between::Linear, 0) => (s, [0.0; 2]),
            (Between::Linear, 1) => (h.recip(), [0.0; 2]),
            (Between::Cubic, 0) => (s * s * (3.0 - 2.0 * s), [h * s * (1.0 - s) * (1.0 - s), h * s * s * (s - 1.0)]),
            (Between::Cubic, 1) => (6.0 * s * (1.0 - s) / h, [(1.0 - s) * (1.0 - 3.0 * s), s * (3.0 * s - 2.0)]),
            (Between::Cubic, 2) => ((6.0 - 12.0 * s) / (h * h), [(6.0 * s - 4.0) / h, (6.0 * s - 2.0) / h]),
            (Between::Cubic, 3) => (-12.0 / (h * h * h), [6.0 / (h * h); 2]),
            _ => (0.0, [0.0; 2]),
        };
        Weights { nodes: [first, first + 1], of_values: [f64::from(order == 0) - upper, upper], of_slopes }
    }

    /// The orders of the derivatives that do not vanish, from `order` up.
    pub fn orders_from(&self, order: TableOrder) -> impl Iterator<Item = TableOrder> + use<> {
        let degree = self.between.degree();
        let second = if self.arguments > 1 { degree } else { 0 };
        (order[0]..=degree).flat_map(move |i| (order[1]..=second).map(move |j| [i, j]))
    }

    /// The Taylor coefficients of a piece's polynomial around `at`, each with its power of each argument.
    pub fn expansion(
        &self,
        piece: [usize; 2],
        order: TableOrder,
        at: [f64; 2],
    ) -> impl Iterator<Item = (TableOrder, f64)> {
        const FACTORIALS: [f64; 4] = [1.0, 1.0, 2.0, 6.0];
        self.orders_from(order).map(move |higher| {
            let powers = [higher[0] - order[0], higher[1] - order[1]];
            let [i, j] = powers.map(|power| FACTORIALS[usize::from(power)]);
            (powers, self.on_piece(piece, higher, at) / (i * j))
        })
    }

    /// Bounds a derivative over a box, at a cost that grows with the logarithm of the rows that one argument passes.
    pub fn bounds(&self, order: TableOrder, over: [Bounds; 2]) -> Bounds {
        if self.orders_from(order).next().is_none() {
            return [0.0; 2];
        }
        let [[top, bottom], [left, right]] = [0, 1].map(|axis| over[axis].map(|z| self.piece(axis, z)));
        let cut = |i: usize, j: usize| self.bounds_on_piece([i, j], order, over);
        let whole = |from: usize, to: usize| self.bounds_on_whole_pieces(order, from, to);
        let width = self.breaks[1].len() + 1;
        if self.arguments == 1 {
            return hull(hull(cut(top, 0), cut(bottom, 0)), whole(top + 1, bottom));
        }
        let rim = (left..=right).flat_map(|j| [cut(top, j), cut(bottom, j)]);
        let rows = (top + 1..bottom)
            .flat_map(|i| [cut(i, left), whole(i * width + left + 1, i * width + right), cut(i, right)]);
        rim.chain(rows).fold(NO_BOUNDS, hull)
    }

    /// On the part of a piece that lies in a box.
    fn bounds_on_piece(&self, piece: [usize; 2], order: TableOrder, over: [Bounds; 2]) -> Bounds {
        let [xs, ys] = [0, 1].map(|axis| {
            let breaks = &self.breaks[axis];
            let ends = [piece[axis].saturating_sub(1), piece[axis].min(breaks.len().saturating_sub(1))];
            let [low, high] = ends.map(|end| breaks.get(end).copied().unwrap_or(0.0));
            over[axis].map(|z| z.max(low).min(high))
        });
        let is_monotone = self.between != Between::Cubic || (self.arguments == 1 && order[0] != 1);
        if is_monotone {
            let corners = xs.into_iter().flat_map(|x| ys.map(|y| [self.on_piece(piece, order, [x, y]); 2]));
            return corners.fold(NO_BOUNDS, hull);
        }
        let (centre, radii) = ([xs, ys].map(|[a, b]| 0.5 * (a + b)), [xs, ys].map(|[a, b]| 0.5 * (b - a)));
        self.expansion(piece, order, centre).fold([0.0; 2], |[low, high], ([i, j], coefficient)| {
            let term = coefficient * radii[0].powi(i.into()) * radii[1].powi(j.into());
            if i + j == 0 { [low + term, high + term] } else { [low - term.abs(), high + term.abs()] }
        })
    }

    /// On the pieces `from..to`, numbered in C order.
    fn bounds_on_whole_pieces(&self, order: TableOrder, from: usize, to: usize) -> Bounds {
        if from >= to {
            return NO_BOUNDS;
        }
        let width = self.breaks[1].len() + 1;
        let count = (self.breaks[0].len() + 1) * width;
        let tree = self.trees[usize::from(order[0])][usize::from(order[1])].get_or_init(|| {
            let everywhere = [[f64::NEG_INFINITY, f64::INFINITY]; 2];
            let mut tree = vec![NO_BOUNDS; count];
            tree.extend(
                (0..count).map(|piece| self.bounds_on_piece([piece / width, piece % width], order, everywhere)),
            );
            (1..count).rev().for_each(|node| tree[node] = hull(tree[2 * node], tree[2 * node + 1]));
            tree
        });
        let (mut low, mut high, mut found) = (from + count, to + count, NO_BOUNDS);
        while low < high {
            found = if low % 2 == 1 { hull(found, tree[low]) } else { found };
            found = if high % 2 == 1 { hull(found, tree[high - 1]) } else { found };
            (low, high) = (low.div_ceil(2), high / 2);
        }
        found
    }
}

/// How many of these increasing `breaks` lie at `z` or below.
pub fn piece_among(breaks: &[f64], z: f64) -> usize {
    let [first, .., last] = *breaks else { return 0 };
    // Most rows are evenly spaced.
    let guess = (((z - first) / (last - first) * (breaks.len() - 1) as f64) as usize).min(breaks.len() - 2);
    if breaks[guess] <= z && z < breaks[guess + 1] { guess + 1 } else { breaks.partition_point(|&end| end <= z) }
}

/// The range that an argument must keep to, if these are its nodes.
pub fn with_slack(nodes: &[f64]) -> [f64; 2] {
    let (first, last) = (nodes[0], nodes[nodes.len() - 1]);
    [first - SLACK * (last - first), last + SLACK * (last - first)]
}

fn hull(a: Bounds, b: Bounds) -> Bounds {
    [a[0].min(b[0]), a[1].max(b[1])]
}

/// Slopes that keep a cubic between its values. With two arguments each may take only half the room.
fn slopes_along(rows: &Rows, axis: usize) -> Vec<f64> {
    let (nodes, stride) = (&rows.axes[axis], rows.axes[axis + 1..].iter().map(Vec::len).product::<usize>());
    let (last, steepest) = (nodes.len() - 1, 3.0 / rows.axes.len() as f64);
    let slope = |index: usize| {
        let own = index / stride % nodes.len();
        let interval = |first: usize| {
            let (at, h) = (index - own * stride + first * stride, nodes[first + 1] - nodes[first]);
            (h, (rows.values[at + stride] - rows.values[at]) / h)
        };
        if last == 1 {
            return interval(0).1;
        }
        let is_end = own == 0 || own == last;
        let [(h, near), (k, far)] = if own == 0 {
            [0, 1]
        } else if is_end {
            [own - 1, own - 2]
        } else {
            [own - 1, own]
        }
        .map(interval);
        let (slope, secant) = match is_end {
            true => (((2.0 * h + k) * near - h * far) / (h + k), near.abs()),
            false if near * far <= 0.0 => return 0.0,
            false => (3.0 * (h + k) / ((2.0 * k + h) / near + (k + 2.0 * h) / far), near.abs().min(far.abs())),
        };
        if slope * near > 0.0 { slope.clamp(-steepest * secant, steepest * secant) } else { 0.0 }
    };
    (0..rows.values.len()).map(slope).collect()
}

impl fmt::Debug for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Table({})", self.name)
    }
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        self.digest == other.digest
    }
}

impl Eq for Table {}

impl Ord for Table {
    fn cmp(&self, other: &Self) -> Ordering {
        (&self.name, self.digest).cmp(&(&other.name, other.digest))
    }
}

impl PartialOrd for Table {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Table {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.digest);
    }
}
