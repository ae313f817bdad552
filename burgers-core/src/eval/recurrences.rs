//! The recurrences that give one Taylor coefficient of a product, a quotient, a power or a function.

use std::f64::consts::FRAC_2_SQRT_PI;

use burgers_ir::{Function, Table, TableOrder};
use fearless_simd::prelude::*;

use crate::simd::{BLOCK, lanes, load, math, splat, store};

/// One coefficient at a block of nodes.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct Block(pub [f64; BLOCK]);

/// One coefficient at a whole number of vectors of nodes.
pub trait Coefficient: Copy {
    const LEN: usize;
    const ZERO: Self;

    fn values(&self) -> &[f64];
    fn values_mut(&mut self) -> &mut [f64];
}

impl Coefficient for Block {
    const LEN: usize = BLOCK;
    const ZERO: Self = Self([0.0; BLOCK]);

    #[inline(always)]
    fn values(&self) -> &[f64] {
        &self.0
    }

    #[inline(always)]
    fn values_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}

impl<const N: usize> Coefficient for [f64; N] {
    const LEN: usize = N;
    const ZERO: Self = [0.0; N];

    #[inline(always)]
    fn values(&self) -> &[f64] {
        self
    }

    #[inline(always)]
    fn values_mut(&mut self) -> &mut [f64] {
        self
    }
}

/// Applies an expression to each vector of some coefficients.
macro_rules! blockwise {
    ($simd:expr, $($name:ident = $block:expr),* => $value:expr) => {{
        let ($($name,)*) = ($(&$block,)*);
        let mut result = *[$($name),*][0];
        for index in 0..result.values().len() / lanes($simd) {
            let at = index * lanes($simd);
            $(let $name = load($simd, $name.values(), at);)*
            store($simd, result.values_mut(), at, $value);
        }
        result
    }};
}

pub(super) use blockwise;

/// `Σ (slope j + offset) a_j b_(k-j)` over `j` from `first` to `last`; no weight means 1.
#[inline(always)]
fn convolve<S: Simd, B: Coefficient>(
    simd: S,
    (a, b): (&[B], &[B]),
    k: usize,
    (first, last): (usize, usize),
    weight: Option<(f64, f64)>,
) -> B {
    let mut sums = [splat(simd, 0.0); BLOCK / 2];
    let count = last + 1 - first;
    let (a, b) = (&a[first..][..count], &b[k - last..][..count]);
    for j in 0..count {
        let (a, b) = (&a[j], &b[count - 1 - j]);
        for (index, sum) in sums[..B::LEN / lanes(simd)].iter_mut().enumerate() {
            let (a, b) = (load(simd, a.values(), index * lanes(simd)), load(simd, b.values(), index * lanes(simd)));
            let a = weight.map_or(a, |(slope, offset)| a * (slope * (first + j) as f64 + offset));
            *sum = a.mul_add(b, *sum);
        }
    }
    let mut result = B::ZERO;
    for (index, &sum) in sums[..B::LEN / lanes(simd)].iter().enumerate() {
        store(simd, result.values_mut(), index * lanes(simd), sum);
    }
    result
}

/// Level `k` of `a * b`.
#[inline(always)]
pub fn product<S: Simd, B: Coefficient>(simd: S, a: &[B], b: &[B], k: usize) -> B {
    convolve(simd, (a, b), k, (0, k), None)
}

/// Level `k >= 1` of `f`, where `f' = a' * g`.
#[inline(always)]
fn chain<S: Simd, B: Coefficient>(simd: S, a: &[B], g: &[B], k: usize) -> B {
    convolve(simd, (a, g), k, (1, k), Some((1.0 / k as f64, 0.0)))
}

/// `a / b`, but zero where `a` is: a field that rests at zero under a root has no higher levels.
#[inline(always)]
fn quotient_of_rest<S: Simd, B: Coefficient>(simd: S, a: B, b: B) -> B {
    blockwise!(simd, a = a, b = b => a.simd_eq(0.0).select(a, a / b))
}

/// Level `k` of `a / b`, from `q b = a`.
#[inline(always)]
pub fn quotient_level<S: Simd, B: Coefficient>(simd: S, a: B, b: B, k: usize, slots: &mut [B]) -> B {
    let (divisor, quotient) = slots.split_at_mut(slots.len() / 2);
    divisor[k] = b;
    let known = convolve(simd, (divisor, quotient), k, (1, k), None);
    quotient[k] = blockwise!(simd, a = a, known = known, divisor = divisor[0] => (a - known) / divisor);
    quotient[k]
}

/// Level `k` of `f = a^p`, from `a f' = p a' f`.
#[inline(always)]
pub fn power_level<S: Simd, B: Coefficient>(simd: S, input: B, p: f64, k: usize, slots: &mut [B]) -> B {
    let (a, f) = slots.split_at_mut(slots.len() / 2);
    a[k] = input;
    f[k] = if k == 0 {
        blockwise!(simd, a = input => math::power(simd, a, splat(simd, p)))
    } else {
        quotient_of_rest(simd, convolve(simd, (a, f), k, (1, k), Some(((p + 1.0) / k as f64, -1.0))), a[0])
    };
    f[k]
}

/// How many series [`function_level`] remembers.
#[inline(always)]
pub fn function_slots(function: Function) -> usize {
    match function {
        Function::Abs | Function::Sign | Function::Floor | Function::Ceil | Function::Sqrt | Function::Gamma => 1,
        Function::Exp | Function::Log => 2,
        Function::Erf | Function::Erfc => 4,
        Function::Sech => 5,
        _ => 3,
    }
}

/// Level `k` of `f = function(a)`, from the differential equation that the function satisfies.
#[inline(never)]
pub fn function_level<S: Simd, B: Coefficient>(simd: S, function: Function, input: B, k: usize, slots: &mut [B]) -> B {
    simd.vectorize(
        #[inline(always)]
        || {
            let mut series = slots.chunks_exact_mut(slots.len() / function_slots(function));
            let [a, f, g, h, q]: [&mut [B]; 5] = std::array::from_fn(|_| series.next().unwrap_or_default());
            a[k] = input;
            let value = match (k, function) {
                (0, _) => apply(simd, function, input),
                (_, Function::Sign | Function::Floor | Function::Ceil | Function::Gamma) => B::ZERO,
                (_, Function::Abs) => blockwise!(simd, a = input, start = a[0] => start.simd_lt(0.0).select(-a, a)),
                (_, Function::Sqrt) => {
                    let known = convolve(simd, (a, a), k, (1, k - 1), None);
                    let rest = blockwise!(simd, a = input, known = known => a - known);
                    quotient_of_rest(simd, rest, times(simd, 2.0, a[0]))
                }
                (_, Function::Exp) => chain(simd, a, f, k),
                (
                    _,
                    Function::Log
                    | Function::Atan
                    | Function::Asin
                    | Function::Acos
                    | Function::Asinh
                    | Function::Acosh
                    | Function::Atanh,
                ) => {
                    let divisor = if function == Function::Log { &*a } else { &*g };
                    let known = convolve(simd, (f, divisor), k, (1, k - 1), Some((1.0 / k as f64, 0.0)));
                    blockwise!(simd, a = input, known = known, divisor = divisor[0] => (a - known) / divisor)
                }
                _ => chain(simd, a, g, k),
            };
            match function {
                Function::Abs | Function::Sign | Function::Floor | Function::Ceil | Function::Gamma => {}
                // A root needs only its own lower levels, so they take the argument's slot.
                Function::Sqrt => a[k] = value,
                Function::Exp | Function::Log => f[k] = value,
                _ => {
                    f[k] = value;
                    g[k] = slope_level(simd, function, k, [a, f, g], [h, q]);
                }
            }
            value
        },
    )
}

#[inline(always)]
fn apply<S: Simd, B: Coefficient>(simd: S, function: Function, a: B) -> B {
    blockwise!(simd, a = a => math::call(simd, function, a))
}

#[inline(always)]
fn times<S: Simd, B: Coefficient>(simd: S, factor: f64, a: B) -> B {
    blockwise!(simd, a = a => a * factor)
}

/// Level `k` of `g = df/da`, or for an inverse function of its reciprocal. `h` and `q` hold what `sech` and `erf` need besides.
#[inline(always)]
fn slope_level<S: Simd, B: Coefficient>(
    simd: S,
    function: Function,
    k: usize,
    [a, f, g]: [&[B]; 3],
    [h, q]: [&mut [B]; 2],
) -> B {
    let one = if k == 0 { 1.0 } else { 0.0 };
    match (function, k) {
        (Function::Sin, 0) => apply(simd, Function::Cos, a[0]),
        (Function::Cos, 0) => times(simd, -1.0, apply(simd, Function::Sin, a[0])),
        (Function::Sin | Function::Cos, _) => times(simd, -1.0, chain(simd, a, f, k)),
        (Function::Sinh, 0) => apply(simd, Function::Cosh, a[0]),
        (Function::Cosh, 0) => apply(simd, Function::Sinh, a[0]),
        (Function::Sinh | Function::Cosh, _) => chain(simd, a, f, k),
        (Function::Tan, _) => blockwise!(simd, square = product(simd, f, f, k) => square + one),
        (Function::Atan, _) => blockwise!(simd, square = product(simd, a, a, k) => square + one),
        (Function::Atanh, _) => blockwise!(simd, square = product(simd, a, a, k) => -square + one),
        (Function::Asin, 0) => apply(simd, Function::Cos, f[0]),
        (Function::Acos, 0) => times(simd, -1.0, apply(simd, Function::Sin, f[0])),
        (Function::Asin | Function::Acos, _) => times(simd, -1.0, chain(simd, f, a, k)),
        (Function::Asinh, 0) => apply(simd, Function::Cosh, f[0]),
        (Function::Acosh, 0) => apply(simd, Function::Sinh, f[0]),
        (Function::Asinh | Function::Acosh, _) => chain(simd, f, a, k),
        (Function::Tanh, _) => blockwise!(simd, square = product(simd, f, f, k) => -square + one),
        (Function::Logistic, _) => blockwise!(simd, f = f[k], square = product(simd, f, f, k) => f - square),
        (Function::Sech, _) => {
            q[k] = product(simd, f, f, k);
            h[k] = if k == 0 { apply(simd, Function::Tanh, a[0]) } else { chain(simd, a, q, k) };
            times(simd, -1.0, product(simd, f, h, k))
        }
        (Function::Erf | Function::Erfc, _) => {
            h[k] = times(simd, -1.0, product(simd, a, a, k));
            let factor = if function == Function::Erf { FRAC_2_SQRT_PI } else { -FRAC_2_SQRT_PI };
            if k == 0 { times(simd, factor, apply(simd, Function::Exp, h[0])) } else { chain(simd, h, g, k) }
        }
        _ => unreachable!("{function:?} keeps no slope"),
    }
}

/// How many series [`lookup_level`] remembers: the two arguments, and each derivative of the table.
pub fn lookup_slots(table: &Table, order: TableOrder) -> usize {
    2 + table.orders_from(order).count()
}

/// Level `k` of a table on the piece that level 0 lies on. Each derivative `f` has `f' = a' f_a + b' f_b`.
pub fn lookup_level(table: &Table, order: TableOrder, at: [Block; 2], k: usize, slots: &mut [Block]) -> Block {
    let levels = slots.len() / lookup_slots(table, order);
    let (arguments, derivatives) = slots.split_at_mut(2 * levels);
    (arguments[k], arguments[levels + k]) = (at[0], at[1]);
    for (slot, own) in table.orders_from(order).enumerate() {
        let next = [[own[0] + 1, own[1]], [own[0], own[1] + 1]];
        let next = next.map(|higher| table.orders_from(order).position(|known| known == higher));
        derivatives[slot * levels + k] = Block(std::array::from_fn(|lane| {
            let through = |argument: usize, slope: usize| {
                let term = |j: usize| {
                    j as f64 * arguments[argument * levels + j].0[lane] * derivatives[slope * levels + k - j].0[lane]
                };
                (1..=k).map(term).sum::<f64>() / k as f64
            };
            match k {
                0 => table.value(own, at.map(|argument| argument.0[lane])),
                _ => (0..2).filter_map(|argument| Some(through(argument, next[argument]?))).sum(),
            }
        }));
    }
    derivatives.get(k).copied().unwrap_or_default()
}
