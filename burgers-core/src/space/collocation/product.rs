//! Products of a square matrix with every grid line along one axis.
//!
//! A derivative's matrix is unchanged, up to its sign, when both its rows and its columns are reversed. It then maps the
//! even and the odd part of a line separately, at half the work, and the two results give both halves of the product.
//! Any other matrix takes the same path, with the two halves of a line as its parts.

use fearless_simd::{f64x4, f64x8, prelude::*};

use crate::simd::{Buffer, Level, lanes, with_simd};

/// Lines are short, so they are padded to no more than this. A wider vector overlaps its neighbour instead.
pub const LANES: usize = 4;
/// A tile is two rows by up to this many vectors, for two parts: twelve sums, in sixteen registers.
const WIDEST_TILE: usize = 3;

type Quad = [f64; LANES];

/// Where some rows of a plane stand in a vector. Each may be read and written up to a whole number of [`LANES`].
#[derive(Clone, Copy, Debug)]
pub struct Rows {
    pub start: usize,
    pub pitch: usize,
    pub count: usize,
    pub columns: usize,
}

/// The two parts of every line, as a factor of a product. A left factor holds both parts row by row, and a right one
/// term by term.
#[derive(Default)]
pub struct Parts(Buffer);

#[derive(Clone, Debug)]
pub struct AxisMatrix {
    size: usize,
    /// The sign that reversal gives the matrix, if it has that symmetry.
    parity: Option<f64>,
    is_along_rows: bool,
    /// The weights of the two parts: as the right factor along the rows, and else as the left one.
    packed: Buffer,
}

/// The first vector and the width of each column of tiles.
fn panels(vectors: usize) -> impl Iterator<Item = (usize, usize)> {
    let mut first = 0;
    std::iter::from_fn(move || {
        let width = if vectors - first == WIDEST_TILE + 1 { 2 } else { WIDEST_TILE.min(vectors - first) };
        first += width;
        (width > 0).then_some((first - width, width))
    })
}

impl AxisMatrix {
    /// `matrix` is row-major, with at least [`LANES`] rows. One with a `parity` must map constants to zero.
    pub fn new(matrix: &[f64], size: usize, parity: Option<f64>, is_along_rows: bool) -> Self {
        let mut own = Self { size, parity, is_along_rows, packed: Buffer::default() };
        let (terms, stride, outputs) = (own.terms(), own.stride(), own.outputs().next_multiple_of(LANES));
        let entry = |row: usize, column: usize| if row.max(column) < size { matrix[row * size + column] } else { 0.0 };
        let weights = |row: usize, k: usize| match (parity, entry(row, k), entry(row, size - 1 - k)) {
            (None, first, _) => [first, entry(row, terms + k)],
            (_, middle, _) if 2 * k + 1 == size => [0.5 * middle, 0.0],
            (_, first, mirrored) => [0.5 * (first + mirrored), 0.5 * (first - mirrored)],
        };
        let mut packed = Buffer::zeros(2 * outputs * stride);
        for (row, k) in (0..outputs).flat_map(|row| (0..terms).map(move |k| (row, k))) {
            let (place, gap) =
                if is_along_rows { (2 * k * outputs + row, outputs) } else { (2 * row * stride + k, stride) };
            [packed[place], packed[place + gap]] = weights(row, k);
        }
        own.packed = packed;
        own
    }

    /// The length of a part.
    #[inline]
    fn terms(&self) -> usize {
        self.size.div_ceil(2)
    }

    /// From one part to the next in a left factor.
    #[inline]
    fn stride(&self) -> usize {
        self.terms().next_multiple_of(LANES)
    }

    /// How many values of a line must be worked out; the rest mirror them.
    #[inline]
    fn outputs(&self) -> usize {
        if self.parity.is_some() { self.terms() } else { self.size }
    }

    /// Splits the lines. The parts serve every matrix of this axis that has a parity, or every one that has none.
    pub fn split(&self, level: Level, values: &[f64], rows: Rows, parts: &mut Parts) {
        let (size, terms, stride, vectors) = (self.size, self.terms(), self.stride(), rows.columns.div_ceil(LANES));
        let len = 2 * stride * if self.is_along_rows { rows.count.next_multiple_of(2) } else { vectors * LANES };
        if parts.0.len() < len {
            parts.0 = Buffer::zeros(len);
        }
        let (values, parts) = (&values[rows.start..], parts.0.as_chunks_mut::<LANES>().0);
        let quads = |start: usize, count: usize| values[start..][..count * LANES].as_chunks::<LANES>().0;
        with_simd!(level, simd => {
            let load = |quad: &Quad| f64x4::from_slice(simd, quad);
            // The even part is taken relative to the ends of its line, so that a constant has no derivative at all.
            if self.is_along_rows {
                let count = stride / LANES;
                for (row, parts) in parts.chunks_exact_mut(2 * count).take(rows.count).enumerate() {
                    let (origin, (even, odd)) = (row * rows.pitch, parts.split_at_mut(count));
                    let (first, parts) = (quads(origin, count), even.iter_mut().zip(odd));
                    if self.parity.is_none() {
                        for ((even, odd), (a, b)) in parts.zip(first.iter().zip(quads(origin + terms, count))) {
                            load(a).store_slice(even);
                            load(b).store_slice(odd);
                        }
                        continue;
                    }
                    let second = quads(origin + size - stride, count);
                    let ends = first[0][0] + second[count - 1][LANES - 1];
                    for ((even, odd), (a, b)) in parts.zip(first.iter().zip(second.iter().rev())) {
                        (load(a) + load(b).reverse() - ends).store_slice(even);
                        (load(a) - load(b).reverse()).store_slice(odd);
                    }
                }
                return;
            }
            let row = |index: usize| quads(index * rows.pitch, vectors);
            let ends = row(0).iter().zip(row(size - 1));
            for (k, parts) in parts.chunks_exact_mut(2 * vectors).take(terms).enumerate() {
                let (even, odd) = parts.split_at_mut(vectors);
                if self.parity.is_none() {
                    even.copy_from_slice(row(k));
                    odd.copy_from_slice(row((terms + k).min(size - 1)));
                    continue;
                }
                let pairs = row(k).iter().zip(row(size - 1 - k)).zip(ends.clone());
                for ((even, odd), ((a, b), (first, last))) in even.iter_mut().zip(odd).zip(pairs) {
                    (load(a) + load(b) - (load(first) + load(last))).store_slice(even);
                    (load(a) - load(b)).store_slice(odd);
                }
            }
        })
    }

    /// Writes the product with the lines that were split to `rows` of `out`.
    pub fn multiply(&self, level: Level, parts: &Parts, out: &mut [f64], rows: Rows) {
        let (left, right, count, columns) = match self.is_along_rows {
            true => (&parts.0[..], &self.packed[..], rows.count, self.outputs()),
            false => (&self.packed[..], &parts.0[..], self.outputs(), rows.columns),
        };
        let (out, quads) = (&mut out[rows.start..], columns.div_ceil(LANES));
        let width = quads * LANES;
        let tiles =
            Tiles { matrix: self, left, count, right: &right[..2 * width * self.terms()], width, pitch: rows.pitch };
        with_simd!(level, simd => {
            match lanes(simd) > LANES && quads > 1 {
                true => tiles.run::<_, f64x8<_>>(simd, out),
                false => tiles.run::<_, f64x4<_>>(simd, out),
            }
        })
    }
}

/// The product of `count` rows of a left factor with a right one, whose parts are each `width` long.
struct Tiles<'a> {
    matrix: &'a AxisMatrix,
    left: &'a [f64],
    count: usize,
    right: &'a [f64],
    width: usize,
    pitch: usize,
}

impl Tiles<'_> {
    #[inline(always)]
    fn run<S: Simd, V: SimdFloat<S, Element = f64>>(&self, simd: S, out: &mut [f64]) {
        for (first, vectors) in panels(self.width.div_ceil(V::LEN)) {
            match vectors {
                1 => self.run_panel::<S, V, 1>(simd, first, out),
                2 => self.run_panel::<S, V, 2>(simd, first, out),
                _ => self.run_panel::<S, V, WIDEST_TILE>(simd, first, out),
            }
        }
    }

    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "a counted loop is sure to be unrolled")]
    fn run_panel<S: Simd, V: SimdFloat<S, Element = f64>, const VECTORS: usize>(
        &self,
        simd: S,
        first: usize,
        out: &mut [f64],
    ) {
        let AxisMatrix { size, parity, is_along_rows, .. } = *self.matrix;
        let (terms, stride, width) = (self.matrix.terms(), self.matrix.stride(), self.width);
        // The last wide vector ends with the row, and so may repeat half of the one before.
        let column = (first * V::LEN).min(width - V::LEN);
        let span = if V::LEN > LANES { (VECTORS * V::LEN).min(width - column) } else { VECTORS * LANES };
        let offset = |vector: usize| if vector + 1 == VECTORS { span - V::LEN } else { vector * V::LEN };
        assert!(span >= V::LEN.max((VECTORS - 1) * V::LEN) && span <= VECTORS * V::LEN);
        for (top, left) in (0..self.count).step_by(2).zip(self.left.chunks_exact(4 * stride)) {
            let part = |index: usize| &left[index * stride..][..terms];
            let factors = [[part(0), part(2)], [part(1), part(3)]];
            let mut sums = [[[V::splat(simd, 0.0); VECTORS]; 2]; 2];
            for (k, right) in (0..terms).zip(self.right.chunks_exact(2 * width)) {
                let right = [&right[column..][..span], &right[width + column..][..span]];
                for part in 0..2 {
                    for vector in 0..VECTORS {
                        let right = V::from_slice(simd, &right[part][offset(vector)..][..V::LEN]);
                        for row in 0..2 {
                            sums[part][row][vector] = right.mul_add(factors[part][row][k], sums[part][row][vector]);
                        }
                    }
                }
            }
            for index in 0..2 {
                let row = top + index;
                if row == self.count {
                    break;
                }
                let (even, odd) = (sums[0][index], sums[1][index]);
                let own = &mut out[row * self.pitch + column..][..span];
                for v in 0..VECTORS {
                    (even[v] + odd[v]).store_slice(&mut own[offset(v)..][..V::LEN]);
                }
                let Some(sign) = parity else { continue };
                let start = match is_along_rows {
                    true => row * self.pitch + size - column - span,
                    false => (size - 1 - row) * self.pitch + column,
                };
                let own = &mut out[start..][..span];
                for v in 0..VECTORS {
                    let mirrored = (even[v] - odd[v]) * sign;
                    match is_along_rows {
                        true => mirrored.reverse().store_slice(&mut own[span - V::LEN - offset(v)..][..V::LEN]),
                        false => mirrored.store_slice(&mut own[offset(v)..][..V::LEN]),
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{SimdLevel, level, with_simd_level};

    fn check(size: usize, lines: usize, parity: Option<f64>, is_along_rows: bool) {
        let noise = |seed: usize| (1.7 * (seed * seed) as f64).sin();
        let mut matrix: Vec<f64> = (0..size * size).map(noise).collect();
        if let Some(sign) = parity {
            matrix = matrix.iter().zip(matrix.iter().rev()).map(|(a, b)| a + sign * b).collect();
            for row in matrix.chunks_exact_mut(size) {
                let mean = row.iter().sum::<f64>() / size as f64;
                row.iter_mut().for_each(|entry| *entry -= mean);
            }
        }
        let (count, columns) = if is_along_rows { (lines, size) } else { (size, lines) };
        let rows = Rows { start: 3, pitch: 40, count, columns };
        let at = |line: usize, node: usize| 3 + if is_along_rows { 40 * line + node } else { 40 * node + line };
        let (values, mut out): (Vec<f64>, _) = ((5..1500).map(noise).collect(), vec![f64::NAN; 1500]);
        let (product, mut parts) = (AxisMatrix::new(&matrix, size, parity, is_along_rows), Parts::default());
        product.split(level(), &values, rows, &mut parts);
        product.multiply(level(), &parts, &mut out, rows);
        for (line, node) in (0..lines).flat_map(|line| (0..size).map(move |node| (line, node))) {
            let wanted: f64 = (0..size).map(|k| matrix[node * size + k] * values[at(line, k)]).sum();
            assert!((out[at(line, node)] - wanted).abs() < 1e-13, "{size} by {lines}, {parity:?}, {is_along_rows}");
        }
    }

    #[test]
    fn products_equal_plain_sums_for_every_size_of_tile() {
        for (size, simd) in (LANES..35).zip(SimdLevel::available().into_iter().cycle()) {
            for (lines, parity) in
                [1, 6, 13, 17].into_iter().flat_map(|n| [None, Some(1.0), Some(-1.0)].map(|p| (n, p)))
            {
                with_simd_level(simd, || [true, false].map(|is_along_rows| check(size, lines, parity, is_along_rows)));
            }
        }
    }
}
