//! Fourier transforms between the nodes of a periodic grid and a fixed set of modes: a real
//! transform along the rows, a complex one down the columns, and in a box another through the slabs.

mod stack;

use std::f64::consts::TAU;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use burgers_ir::Order;
use num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use self::stack::Stack;
use crate::eval::PARALLEL_POINTS;
use crate::grid::layout::Layout;
use crate::grid::{Grid, MAX_AXES, Shape};
use crate::simd::{level, with_simd};

/// Planning costs as much as many small steps, so plans are shared between the runs of a refinement or an ensemble.
static PLANNERS: LazyLock<Mutex<(RealFftPlanner<f64>, FftPlanner<f64>)>> =
    LazyLock::new(|| Mutex::new((RealFftPlanner::new(), FftPlanner::new())));

/// The modes that a grid of this shape carries: all through the slabs and down the columns, and the non-negative ones along the rows.
#[derive(Clone, Copy, Debug)]
pub struct Modes([usize; 3]);

impl Modes {
    pub fn of(shape: Shape) -> Self {
        Self(shape.slabs_rows_and_columns())
    }

    pub fn columns(self) -> usize {
        self.0[2] / 2 + 1
    }

    pub fn len(self) -> usize {
        self.0[0] * self.in_a_slab()
    }

    fn in_a_slab(self) -> usize {
        self.0[1] * self.columns()
    }

    /// How many indices go through the slabs, down the columns and along the rows.
    fn counts(self) -> [usize; 3] {
        [self.0[0], self.0[1], self.columns()]
    }

    /// For each index of a `part` that a grid of `count` nodes takes part in, its place in a transformed line.
    fn shared(self, part: usize, count: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        let shared = (0..self.0[part]).filter(move |&index| count == self.0[part] || !self.is_highest(part, index));
        shared.map(move |index| (index, self.number(part, index).rem_euclid(count as isize) as usize))
    }

    /// The signed mode number of an index through the slabs (`part` 0), down the columns (1) or along the rows (2).
    fn number(self, part: usize, index: usize) -> isize {
        if 2 * index > self.0[part] { index as isize - self.0[part] as isize } else { index as isize }
    }

    /// The highest mode of an even grid is a cosine alone: it has no odd derivative, and no place on a finer grid.
    fn is_highest(self, part: usize, index: usize) -> bool {
        2 * index == self.0[part]
    }

    /// What a derivative multiplies each mode of this grid by.
    pub fn symbol(self, grid: &Grid, order: Order) -> Vec<Complex64> {
        let with_axis = |outer: Vec<Complex64>, axis: usize| {
            let part = grid.shape().tier(axis);
            let factor = |index: usize| match order[axis] {
                derivative if derivative % 2 == 1 && self.is_highest(part, index) => Complex64::ZERO,
                derivative => Complex64::new(0.0, TAU * self.number(part, index) as f64 / grid[axis].length())
                    .powu(derivative as u32),
            };
            let inner: Vec<Complex64> = (0..self.counts()[part]).map(factor).collect();
            outer.iter().flat_map(|a| inner.iter().map(move |b| a * b)).collect()
        };
        (0..grid.dimensions()).fold(vec![Complex64::ONE], with_axis)
    }
}

/// The amplitude of each wave in values on a periodic grid, with the magnitude of its number along each axis.
pub fn amplitudes(grid: &Grid, values: &[f64]) -> impl Iterator<Item = ([usize; MAX_AXES], f64)> + use<> {
    let (shape, modes, layout) = (grid.shape(), Modes::of(grid.shape()), grid.layout(1, Default::default()));
    let (mut padded, mut spectrum) = (vec![0.0; layout.len()], vec![Complex64::ZERO; modes.len()]);
    layout.scatter(0, values, &mut padded);
    Transform::new(modes, grid.shape()).add_modes(&layout, &padded, 0, &vec![2.0.into(); modes.len()], &mut spectrum);
    Shape::new(modes.counts()).nodes().zip(spectrum).map(move |(indices, value)| {
        let number =
            |part: usize| indices.get(part).map_or(0, |&index| modes.number(part, index as usize).unsigned_abs());
        (std::array::from_fn(|axis| number(shape.tier(axis))), value.norm_sqr().sqrt())
    })
}

/// From the nodes of one periodic grid to those of another, by the modes that both carry.
pub struct Respacing {
    stages: [(Transform, Layout); 2],
    modes: usize,
}

impl Respacing {
    pub fn new(from: &Grid, onto: &Grid) -> Self {
        let modes = Modes::of(Shape::new(from.iter().zip(onto.iter()).map(|(a, b)| a.x.len().min(b.x.len()))));
        let stages = [from, onto].map(|grid| (Transform::new(modes, grid.shape()), grid.layout(1, Default::default())));
        Self { stages, modes: modes.len() }
    }

    pub fn apply(&mut self, values: &[f64]) -> Vec<f64> {
        let [(from, before), (to, after)] = &mut self.stages;
        let (ones, mut spectrum) = (vec![1.0.into(); self.modes], vec![0.0.into(); self.modes]);
        let (mut padded, mut dense) = (vec![0.0; before.len().max(after.len())], vec![0.0; after.points()]);
        before.scatter(0, values, &mut padded);
        from.add_modes(before, &padded, 0, &ones, &mut spectrum);
        to.write_plane(&spectrum, &ones, after, &mut padded, 0);
        after.gather(0, &padded, &mut dense);
        dense
    }
}

/// Transforms on a grid at least as fine as the modes.
pub struct Transform {
    /// One for each thread.
    in_slabs: Vec<SlabTransform>,
    stack: Option<Box<Stack>>,
}

impl Transform {
    pub fn new(modes: Modes, shape: Shape) -> Self {
        let [slabs, rows, columns] = shape.slabs_rows_and_columns();
        let is_large = shape.points() >= PARALLEL_POINTS;
        let threads = if is_large { crate::simd::vector::Threads::available().min(slabs) } else { 1 };
        Self {
            in_slabs: (0..threads).map(|_| SlabTransform::new(modes, [rows, columns])).collect(),
            stack: (slabs > 1).then(|| Box::new(Stack::new(modes, slabs))),
        }
    }

    /// Adds the modes of one plane, each times its `factor`, to `out`.
    pub fn add_modes(
        &mut self,
        layout: &Layout,
        values: &[f64],
        plane: usize,
        factor: &[Complex64],
        out: &mut [Complex64],
    ) {
        let (values, pitch) = (&values[layout.row_start(plane, 0)..], layout.pitch());
        match &mut self.stack {
            None => self.in_slabs[0].add_modes(values, pitch, factor, out),
            Some(stack) => stack.add_modes(&mut self.in_slabs, values, layout.row_spacing(), factor, out),
        }
    }

    /// Writes one plane from its modes, each times its `factor`.
    pub fn write_plane(
        &mut self,
        modes: &[Complex64],
        factor: &[Complex64],
        layout: &Layout,
        values: &mut [f64],
        plane: usize,
    ) {
        let (values, pitch) = (&mut values[layout.row_start(plane, 0)..], layout.pitch());
        match &mut self.stack {
            None => self.in_slabs[0].write(modes, factor, values, pitch),
            Some(stack) => stack.write(&mut self.in_slabs, modes, factor, values, layout.row_spacing()),
        }
    }
}

/// The transforms of one slab, whose rows stand a `pitch` apart.
struct SlabTransform {
    modes: Modes,
    shape: [usize; 2],
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    down_columns: [Arc<dyn Fft<f64>>; 2],
    row: Vec<f64>,
    row_modes: Vec<Complex64>,
    /// The half-transformed grid, a column at a time.
    columns: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl SlabTransform {
    fn new(modes: Modes, shape: [usize; 2]) -> Self {
        let (real, complex) = &mut *PLANNERS.lock().unwrap_or_else(PoisonError::into_inner);
        let (forward, inverse) = (real.plan_fft_forward(shape[1]), real.plan_fft_inverse(shape[1]));
        let down_columns = [complex.plan_fft_forward(shape[0]), complex.plan_fft_inverse(shape[0])];
        let scratch = down_columns.iter().map(|plan| plan.get_inplace_scratch_len());
        let scratch = scratch.fold(forward.get_scratch_len().max(inverse.get_scratch_len()), usize::max);
        Self {
            modes,
            shape,
            row: forward.make_input_vec(),
            row_modes: forward.make_output_vec(),
            columns: vec![Complex64::ZERO; if shape[0] > 1 { shape[0] * modes.columns() } else { 0 }],
            scratch: vec![Complex64::ZERO; scratch],
            forward,
            inverse,
            down_columns,
        }
    }

    /// How many of the modes along a row this grid takes part in.
    fn shared_columns(&self) -> usize {
        if self.shape[1] == self.modes.0[2] { self.modes.columns() } else { self.modes.0[2].div_ceil(2) }
    }

    fn add_modes(&mut self, values: &[f64], pitch: usize, factor: &[Complex64], out: &mut [Complex64]) {
        let (rows, shared, width) = (self.shape[0], self.shared_columns(), self.modes.columns());
        let scale = ((rows * self.shape[1]) as f64).recip();
        for row in 0..rows {
            self.row.copy_from_slice(&values[row * pitch..][..self.shape[1]]);
            let done = self.forward.process_with_scratch(&mut self.row, &mut self.row_modes, &mut self.scratch);
            done.expect("the buffers were made for this plan");
            if rows == 1 {
                let terms = self.row_modes[..shared].iter().zip(factor);
                return with_simd!(level(), _simd => {
                    for (sum, (mode, factor)) in out.iter_mut().zip(terms) {
                        *sum += mode * scale * factor;
                    }
                });
            }
            (0..shared).for_each(|column| self.columns[column * rows + row] = self.row_modes[column]);
        }
        self.down_columns[0].process_with_scratch(&mut self.columns[..shared * rows], &mut self.scratch);
        for (row, place) in self.modes.shared(1, rows) {
            for (column, mode) in (row * width..row * width + shared).enumerate() {
                out[mode] += self.columns[column * rows + place] * scale * factor[mode];
            }
        }
    }

    fn write(&mut self, modes: &[Complex64], factor: &[Complex64], values: &mut [f64], pitch: usize) {
        let (rows, shared, width) = (self.shape[0], self.shared_columns(), self.modes.columns());
        if rows > 1 {
            self.columns.fill(Complex64::ZERO);
            for (row, place) in self.modes.shared(1, rows) {
                for (column, mode) in (row * width..row * width + shared).enumerate() {
                    self.columns[column * rows + place] = modes[mode] * factor[mode];
                }
            }
            self.down_columns[1].process_with_scratch(&mut self.columns[..shared * rows], &mut self.scratch);
        }
        for row in 0..rows {
            let (kept, dropped) = self.row_modes.split_at_mut(shared);
            if rows > 1 {
                kept.iter_mut().enumerate().for_each(|(column, mode)| *mode = self.columns[column * rows + row]);
            } else {
                with_simd!(level(), _simd => {
                    for (out, (mode, factor)) in kept.iter_mut().zip(modes.iter().zip(factor)) {
                        *out = mode * factor;
                    }
                });
            }
            dropped.fill(Complex64::ZERO);
            // Rounding leaves imaginary parts on the modes that must be real, which the transform would refuse.
            self.row_modes[0].im = 0.0;
            if self.shape[1].is_multiple_of(2) {
                self.row_modes[self.shape[1] / 2].im = 0.0;
            }
            let out = &mut values[row * pitch..][..self.shape[1]];
            let done = self.inverse.process_with_scratch(&mut self.row_modes, out, &mut self.scratch);
            done.expect("the buffers were made for this plan");
        }
    }
}

/// The smallest even length from `least` up that has no prime factor above 5.
pub fn fast_length(least: usize) -> usize {
    let is_smooth = |&length: &usize| {
        [2, 3, 5].into_iter().fold(length, |mut rest, prime| {
            while rest.is_multiple_of(prime) {
                rest /= prime;
            }
            rest
        }) == 1
    };
    (least.max(2).next_multiple_of(2)..).step_by(2).find(is_smooth).expect("powers of two qualify")
}
