//! Writes down the terms, one for each partition of each order among the jets.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive};

use super::table::Table;
use super::{Coefficient, Factor, Head, Level, Polynomials, Term};
use crate::expr::{Expr, Rational, Symbol, number};

pub(super) fn polynomials(table: Table) -> Polynomials {
    let level = |&count: &f64| Level { terms: Vec::with_capacity(count as usize), factors: Vec::new() };
    let mut levels: Vec<Level> = table.counts.iter().map(level).collect();
    let (mut heads, mut functions, mut known) = (Vec::new(), Vec::new(), BTreeMap::new());
    for derivative in &table.derivatives {
        let mut numbers = Vec::new();
        for term in derivative.value.terms() {
            let (number, rest) = term.split_coefficient();
            let (powers, function) = whole_powers(&rest, &table.jets);
            let function = *known.entry(function.identity()).or_insert_with(|| {
                functions.push(function);
                functions.len() - 1
            });
            numbers.push(HeadNumber::new(heads.len() as u32, number));
            heads.push(Head { powers, function });
        }
        let mut writer = Writer { levels: &mut levels, orders: &derivative.orders, numbers, chosen: Vec::new() };
        writer.start_jet(0, derivative.orders.iter().sum(), Some(1));
    }
    Polynomials { jets: table.jets, heads, functions, levels }
}

/// The whole positive powers of jets in a product, and the rest of it.
fn whole_powers(product: &Expr, jets: &[Symbol]) -> (Vec<Factor>, Expr) {
    let as_power = |factor: &Expr| {
        let (base, exponent) = factor.base_and_exponent();
        let jet = jets.binary_search(&base.as_symbol()?).ok()? as u32;
        Some(Factor { jet, component: 0, power: u32::try_from(exponent.as_integer()?).ok()? })
    };
    let rest = product.factors().iter().filter(|factor| as_power(factor).is_none());
    (product.factors().iter().filter_map(as_power).collect(), Expr::product(rest.cloned()))
}

/// The number of a head, in machine words too where it fits.
struct HeadNumber {
    head: u32,
    exact: Rational,
    short: Option<(u128, u128)>,
}

impl HeadNumber {
    fn new(head: u32, exact: Rational) -> Self {
        Self { head, short: exact.numer().magnitude().to_u128().zip(exact.denom().to_u128()), exact }
    }

    fn short_over(&self, divisor: u128) -> Option<Coefficient> {
        let (numerator, denominator) = self.short?;
        let (numerator, divisor) = match (u64::try_from(numerator), u64::try_from(divisor)) {
            (Ok(1), _) | (_, Ok(1)) => (numerator, divisor),
            (Ok(a), Ok(b)) => lowest_terms(a, b),
            _ => lowest_terms(numerator, divisor),
        };
        Some(Coefficient::Short {
            negative: self.exact.is_negative(),
            numerator,
            denominator: denominator.checked_mul(divisor)?,
        })
    }

    fn long_over(&self, factors: &[Factor]) -> Coefficient {
        let divisor: BigInt = factors.iter().map(|factor| number::factorial(factor.power as usize)).product();
        // One step of Euclid's algorithm first, since the binary one is slow for numbers of unlike length.
        let (numerator, smaller) = (self.exact.numer(), self.exact.numer().abs().min(divisor.clone()));
        let common = (numerator.abs().max(divisor.clone()) % &smaller).gcd(&smaller);
        Coefficient::Long(Box::new(Rational::new_raw(numerator / &common, divisor / common * self.exact.denom())))
    }
}

fn lowest_terms<Word: Integer + Copy + Into<u128>>(a: Word, b: Word) -> (u128, u128) {
    let common = a.gcd(&b);
    ((a / common).into(), (b / common).into())
}

/// A search through the partitions for one derivative. `weight` is always the least order that the choices so far can
/// lead to, with 1 for each part still open, so every branch that is entered gives a term.
struct Writer<'a> {
    levels: &'a mut [Level],
    orders: &'a [u32],
    numbers: Vec<HeadNumber>,
    chosen: Vec<Factor>,
}

impl Writer<'_> {
    /// `divisor` is the product of the factorials of the powers so far, unless it overflowed.
    fn start_jet(&mut self, from: usize, weight: u32, divisor: Option<u128>) {
        match (from..self.orders.len()).find(|&jet| self.orders[jet] > 0) {
            Some(jet) => self.choose(jet, self.orders[jet], 1, weight, divisor),
            None => self.write(weight, divisor),
        }
    }

    /// Gives the open `parts` of a jet components from `lowest` up; `weight` counts each of them as `lowest`.
    fn choose(&mut self, jet: usize, parts: u32, lowest: u32, weight: u32, divisor: Option<u128>) {
        let order = self.levels.len() as u32 - 1;
        for (component, weight) in (lowest..).zip((weight..=order).step_by(parts as usize)) {
            for higher in 0..parts.min(order - weight + 1) {
                let power = parts - higher;
                let divisor = divisor.zip(FACTORIALS.get(power as usize)).and_then(|(a, b)| a.checked_mul(*b));
                self.chosen.push(Factor { jet: jet as u32, component, power });
                if higher == 0 {
                    self.start_jet(jet + 1, weight, divisor);
                } else {
                    self.choose(jet, higher, component + 1, weight + higher, divisor);
                }
                self.chosen.pop();
            }
        }
    }

    fn write(&mut self, weight: u32, divisor: Option<u128>) {
        let level = &mut self.levels[weight as usize];
        let start = level.factors.len() as u32;
        level.factors.extend_from_slice(&self.chosen);
        for number in &self.numbers {
            let short = divisor.and_then(|divisor| number.short_over(divisor));
            let coefficient = short.unwrap_or_else(|| number.long_over(&self.chosen));
            level.terms.push(Term { coefficient, head: number.head, factors: start..level.factors.len() as u32 });
        }
    }
}

/// All that fit.
const FACTORIALS: [u128; 35] = {
    let mut table = [1; 35];
    let mut n = 1;
    while n < table.len() {
        table[n] = table[n - 1] * n as u128;
        n += 1;
    }
    table
};
