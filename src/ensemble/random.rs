//! Seeded Gaussian random fields.
//!
//! What a seed gives is a promise, so the draws use nothing that may change: ChaCha20, the Box-Muller formula, and
//! `libm` in place of the platform's functions.

use std::f64::consts::{PI, SQRT_2, TAU};

use burgers_ir::MAX_AXES;
use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::{Equation, Error, Problem};

/// By the number of dimensions. Each value of a field costs a sum over all of its modes.
const MAX_MODES: [usize; MAX_AXES] = [1024, 64, 16];
const DEFAULT_MODES: [usize; MAX_AXES] = [16, 16, 4];

/// A Gaussian random field with zero mean, for initial data.
///
/// A member is a finite sum of the domain's own modes with independent normal coefficients: sines and cosines along a
/// periodic axis, and sines that vanish at the walls along any other. The constant mode is left out. The variance of
/// the mode with wave vector `k` is proportional to `(1 + length² |k|²)^-decay`, and the variances add up to
/// `amplitude²`.
///
/// A member depends only on these options, the seed, its number and the domain. It is the same function on every
/// grid, and stays the same in later releases.
///
/// ```
/// use burgers::{Problem, RandomField, Solver};
///
/// let problem = Problem::parse("u_t + u*u_x = 0.05*u_xx; x in [0, 1]; t in [0, 1]; periodic x")?;
/// let start = RandomField::new(42).amplitude(0.5).member(&problem, 7)?;
/// assert!((start(&[0.0]) - start(&[1.0])).abs() < 1e-12);
/// Solver::new().solve(&problem.initial_fn("u", start)?)?;
/// # Ok::<(), burgers::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct RandomField {
    seed: u64,
    amplitude: f64,
    length: Option<f64>,
    decay: f64,
    modes: Option<usize>,
}

impl RandomField {
    /// The field of this seed. Two fields of a problem need two seeds to be independent.
    pub fn new(seed: u64) -> Self {
        Self { seed, amplitude: 1.0, length: None, decay: 2.0, modes: None }
    }

    /// The root of the expected mean square over the domain. The default is 1.
    pub fn amplitude(self, amplitude: f64) -> Self {
        Self { amplitude, ..self }
    }

    /// The correlation length. The default is a fifth of the domain's longest side.
    pub fn length(self, length: f64) -> Self {
        Self { length: Some(length), ..self }
    }

    /// How fast short waves fade: the larger, the smoother. The default is 2.
    pub fn decay(self, decay: f64) -> Self {
        Self { decay, ..self }
    }

    /// The most waves across a periodic axis, and half-waves between walls. The default is 16, and 4 in three
    /// dimensions. Raising it keeps the draws of the longer waves.
    pub fn modes(self, modes: usize) -> Self {
        Self { modes: Some(modes), ..self }
    }

    /// Member `number` on the equation's present domain, as a function for
    /// [`Problem::initial_fn`]. It gives NaN for a point of another dimension.
    ///
    /// # Errors
    /// An option is out of range, or the problem has no space coordinate.
    pub fn member<E: Equation>(
        &self,
        equation: &E,
        number: u64,
    ) -> Result<impl Fn(&[f64]) -> f64 + Clone + Send + Sync + use<E>, Error> {
        let bases = self.bases(&equation.bind())?;
        let coefficients = self.coefficients(&bases, number)?;
        Ok(move |point: &[f64]| match (bases.as_slice(), point) {
            ([along], &[x]) => along.sum(&coefficients, x),
            ([rows, columns], &[x, y]) => {
                let across: Vec<f64> = columns.values(y).collect();
                rows.values(x).zip(coefficients.chunks(across.len())).map(|(mode, row)| mode * dot(row, &across)).sum()
            }
            ([slabs, rows, columns], &[x, y, z]) => {
                let [down, across]: [Vec<f64>; 2] = [rows.values(y).collect(), columns.values(z).collect()];
                let slab_sum = |slab: &[f64]| {
                    down.iter().zip(slab.chunks(across.len())).map(|(mode, row)| mode * dot(row, &across)).sum::<f64>()
                };
                let each = coefficients.chunks(down.len() * across.len());
                slabs.values(x).zip(each).map(|(mode, slab)| mode * slab_sum(slab)).sum()
            }
            _ => f64::NAN,
        })
    }

    fn bases(&self, problem: &Problem) -> Result<Vec<Basis>, Error> {
        let instance = problem.instance()?;
        let axes = &instance.description.axes;
        let modes = self.checked_modes(axes.len())?;
        let basis = |axis: &burgers_ir::Axis| {
            let ends = axis.interval.ends.constants(&instance.parameters);
            let (start, length) = (ends[0], ends[1] - ends[0]);
            if !(length.is_finite() && length > 0.0) {
                let message = format!("the range of {} is [{start}, {}], which holds no points", axis.name, ends[1]);
                return Err(Error::refused(message, "give finite ends, the lower one first"));
            }
            Ok(Basis { start, length, periodic: axis.walls.is_none(), modes })
        };
        axes.iter().map(basis).collect()
    }

    fn checked_modes(&self, dimensions: usize) -> Result<usize, Error> {
        if dimensions == 0 {
            return Err(Error::refused("a random field needs a space coordinate", "give an ODE its initial values"));
        }
        let options = [("amplitude", self.amplitude), ("length", self.length.unwrap_or(0.0)), ("decay", self.decay)];
        if let Some((name, value)) = options.into_iter().find(|(_, value)| !(value.is_finite() && *value >= 0.0)) {
            let message = format!("the {name} of a random field cannot be {value}");
            return Err(Error::refused(message, "give a finite number that is not negative"));
        }
        let (most, modes) = (MAX_MODES[dimensions - 1], self.modes.unwrap_or(DEFAULT_MODES[dimensions - 1]));
        if !(1..=most).contains(&modes) {
            let message = format!("a random field in {dimensions} dimension(s) cannot have {modes} modes");
            return Err(Error::refused(message, format!("ask for 1 to {most}")));
        }
        Ok(modes)
    }

    /// One for each product of the axes' modes, the last axis running fastest.
    fn coefficients(&self, bases: &[Basis], member: u64) -> Result<Vec<f64>, Error> {
        let length = self.length.unwrap_or_else(|| bases.iter().map(|basis| basis.length).fold(0.0, f64::max) / 5.0);
        let (columns, rest) = bases.split_last().expect("there is an axis");
        // The number of each row of modes, which more modes do not change, and the square of its wave number.
        let with_axis = |outer: Vec<(u64, f64)>, basis: &Basis| {
            let inner =
                |&(row, square): &(u64, f64)| (row << 16..).zip(basis.wavenumbers().map(move |k| square + k * k));
            outer.iter().flat_map(inner).collect()
        };
        let rows = rest.iter().fold(vec![(0, 0.0)], with_axis);
        let (mut coefficients, mut total) = (Vec::new(), 0.0);
        for (row, across) in rows {
            for (along, normal) in columns.wavenumbers().zip(normals(self.seed, member, row)) {
                let square = across + along * along;
                let variance = if square == 0.0 { 0.0 } else { libm::pow(1.0 + length * length * square, -self.decay) };
                coefficients.push(normal * variance.sqrt());
                total += variance;
            }
        }
        if !total.is_normal() {
            return Err(Error::refused("every mode of the random field fades to zero", "lower its decay or length"));
        }
        let scale = self.amplitude / total.sqrt();
        Ok(coefficients.into_iter().map(|coefficient| scale * coefficient).collect())
    }
}

fn dot(coefficients: &[f64], modes: &[f64]) -> f64 {
    coefficients.iter().zip(modes).map(|(coefficient, mode)| coefficient * mode).sum()
}

/// Standard normal numbers. Each row of modes has its own stretch of the member's stream, so that more modes leave the
/// earlier draws alone.
fn normals(seed: u64, member: u64, row: u64) -> impl Iterator<Item = f64> {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    let mut stream = ChaCha20Rng::from_seed(key);
    stream.set_stream(member);
    stream.set_word_pos(u128::from(row) << 32);
    let mut uniform = move || (stream.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
    std::iter::repeat_with(move || (-2.0 * libm::log(1.0 - uniform())).sqrt() * libm::cos(TAU * uniform()))
}

/// The modes along one axis, each with a mean square of 1: `1, cos a, sin a, cos 2a, ...` if it is periodic, and else
/// `sin a, sin 2a, ...`.
#[derive(Clone, Copy)]
struct Basis {
    start: f64,
    length: f64,
    periodic: bool,
    modes: usize,
}

impl Basis {
    fn count(self) -> usize {
        if self.periodic { 2 * self.modes + 1 } else { self.modes }
    }

    fn wavenumbers(self) -> impl Iterator<Item = f64> {
        let half_waves = move |index: usize| if self.periodic { 2 * index.div_ceil(2) } else { index + 1 };
        (0..self.count()).map(move |index| PI * half_waves(index) as f64 / self.length)
    }

    /// Each harmonic is the one before, turned by the first one's angle.
    fn values(self, x: f64) -> impl Iterator<Item = f64> {
        let share = (x - self.start) / self.length;
        let (step_sin, step_cos) = if self.periodic {
            libm::sincos(TAU * share)
        } else {
            // Measured from the nearer wall, so that both walls get an exact zero.
            (libm::sin(PI * share.min(1.0 - share)), libm::cos(PI * share))
        };
        let (mut sin, mut cos) = (0.0, SQRT_2);
        (0..self.count()).map(move |index| {
            let is_cosine = self.periodic && index % 2 == 1;
            if is_cosine || !self.periodic {
                (sin, cos) = (sin * step_cos + cos * step_sin, cos * step_cos - sin * step_sin);
            }
            match index {
                0 if self.periodic => 1.0,
                _ if is_cosine => cos,
                _ => sin,
            }
        })
    }

    fn sum(self, coefficients: &[f64], x: f64) -> f64 {
        self.values(x).zip(coefficients).map(|(mode, coefficient)| mode * coefficient).sum()
    }
}
