//! The partial derivatives of the nonlinearity, and the number of terms that they will give.

use std::collections::VecDeque;

use burgers_grammar::Diagnostic;

use crate::components::count_in_words;
use crate::expr::{Differentiator, Expander, Expr, Kind, Symbol, number, term_bound};

/// Terms are counted up to here. No nonlinear term is within the budget at a higher order.
const HIGHEST_ORDER: usize = 20_000;

/// A term with more symbols and machine words than this counts as several.
const USUAL_TERM_SIZE: f64 = 40.0;

/// The work that is still done for the sake of an exact count, once the refusal is certain.
const WORK_FOR_THE_COUNT: usize = 15_000;

pub(super) struct Derivative {
    /// How often it is differentiated by each jet.
    pub orders: Vec<u32>,
    /// Expanded, and not zero.
    pub value: Expr,
}

pub(super) struct Table {
    pub jets: Vec<Symbol>,
    pub derivatives: Vec<Derivative>,
    /// The number of terms of each polynomial.
    pub counts: Vec<f64>,
    /// As `counts`, with long terms counted as several.
    weights: Vec<f64>,
}

impl Table {
    pub fn new(expr: &Expr, order: usize, most_terms: usize) -> Result<Self, Diagnostic> {
        let expr = expr.expand_fluxes();
        let mut expander = Expander::new(most_terms / 8 + 100);
        let bound = term_bound(&expr, false);
        let Some(expanded) = (bound <= 1e12).then(|| expander.expand(&expr)).flatten() else {
            let message = format!(
                "this is too large to multiply out: A_0 alone would have up to {} terms",
                count_in_words(bound)
            );
            return Err(Diagnostic::error(message).help("lower the powers, or write the bracket as `f(u)`"));
        };
        if expanded.is_singular() {
            return Err(Diagnostic::error(
                "the expression divides by zero, or holds a number with thousands of digits",
            ));
        }
        expander.keep_constant_brackets();
        let jets = expanded.symbols().into_iter().filter(|symbol| symbol.dependence().jet).collect();
        let counts = vec![0.0; order.min(HIGHEST_ORDER) + 1];
        let mut table = Self { jets, derivatives: Vec::new(), weights: counts.clone(), counts };
        let complete = table.fill(expanded, &mut expander, most_terms as f64).is_some() && order <= HIGHEST_ORDER;
        if complete && table.weights.iter().sum::<f64>() <= most_terms as f64 {
            return Ok(table);
        }
        Err(table.refusal(order, complete, most_terms))
    }

    /// Goes through the derivatives by total order, and stops early when the work runs out.
    fn fill(&mut self, expr: Expr, expander: &mut Expander, most_terms: f64) -> Option<()> {
        let order = self.counts.len() - 1;
        let mut by_jet: Vec<_> = self.jets.iter().map(|&jet| Differentiator::partial(jet)).collect();
        let mut only_a0 = vec![0.0; order + 1];
        only_a0[0] = 1.0;
        let mut pending = VecDeque::from([(Derivative { orders: vec![0; self.jets.len()], value: expr }, only_a0)]);
        while let Some((derivative, choices)) = pending.pop_front() {
            let weight = self.count(&derivative.value, &choices);
            if self.weights.iter().sum::<f64>() > most_terms {
                expander.allowance = expander.allowance.min(WORK_FOR_THE_COUNT);
            }
            if derivative.orders.iter().sum::<u32>() < order as u32 {
                // Raising only the last order, or later ones, reaches each derivative once.
                let first = derivative.orders.iter().rposition(|&count| count > 0).unwrap_or(0);
                for (jet, differentiator) in by_jet.iter_mut().enumerate().skip(first) {
                    expander.spend(1 + 2 * weight as usize + order / 200)?;
                    let value = differentiator.apply(&derivative.value);
                    let within_reach = term_bound(&value, true) <= 10.0 * expander.allowance as f64;
                    let value = within_reach.then(|| expander.expand(&value)).flatten()?;
                    if value.is_singular() {
                        return None;
                    }
                    if !value.is_zero() {
                        let mut orders = derivative.orders.clone();
                        orders[jet] += 1;
                        let choices = with_one_more_part(&choices, orders[jet] as usize);
                        pending.push_back((Derivative { orders, value }, choices));
                    }
                }
            }
            self.derivatives.push(derivative);
        }
        Some(())
    }

    /// `choices[n]` is the number of monomials that multiply this derivative in `A_n`. Returns its own weight.
    fn count(&mut self, derivative: &Expr, choices: &[f64]) -> f64 {
        let weight: f64 = derivative.terms().iter().map(|term| (printed_size(term) / USUAL_TERM_SIZE).max(1.0)).sum();
        for ((count, total), choices) in self.counts.iter_mut().zip(&mut self.weights).zip(choices) {
            *count += derivative.terms().len() as f64 * choices;
            *total += weight * choices;
        }
        weight
    }

    fn refusal(&self, order: usize, complete: bool, most_terms: usize) -> Diagnostic {
        let total: f64 = self.counts.iter().sum();
        let size = match complete {
            true => {
                format!("{} terms, {} of them in A_{order}", count_in_words(total), count_in_words(self.counts[order]))
            }
            false => format!("more than {} terms", count_in_words(total)),
        };
        let reason = match total > most_terms as f64 {
            true => format!("the limit is {}", count_in_words(most_terms as f64)),
            false if order > HIGHEST_ORDER => format!("the highest order is {}", count_in_words(HIGHEST_ORDER as f64)),
            false => "they are too long to write out".to_owned(),
        };
        // Counts are exact below the total order of the last derivative that was finished.
        let finished = self.derivatives.last().map_or(0, |last| last.orders.iter().sum::<u32>() as usize);
        let totals = self.weights.iter().scan(0.0, |sum, weight| {
            *sum += weight;
            Some(*sum)
        });
        let fitting = totals.take_while(|&sum| sum <= most_terms as f64).count();
        let exact = if complete || order > HIGHEST_ORDER && finished < 100 { fitting } else { fitting.min(finished) };
        let help = match exact.checked_sub(1) {
            Some(highest) => format!("order {highest} is within the limit"),
            None => "write a part of it as an unspecified function, such as `f(u)`".to_owned(),
        };
        Diagnostic::error(format!("A_0 to A_{order} would have {size}; {reason}")).help(help)
    }
}

/// The partitions into exactly `k` parts have the generating function `q^k / ((1 - q)...(1 - q^k))`, so one more part
/// multiplies by `q / (1 - q^k)`.
fn with_one_more_part(choices: &[f64], parts: usize) -> Vec<f64> {
    let mut next = vec![0.0; choices.len()];
    for n in 1..choices.len() {
        next[n] = choices[n - 1] + n.checked_sub(parts).map_or(0.0, |earlier| next[earlier]);
    }
    next
}

fn printed_size(term: &Expr) -> f64 {
    let digits = |factor: &Expr| if let Kind::Number(value) = factor.kind() { number::bits(value) / 16 } else { 0 };
    term.size() as f64 + digits(&term.factors()[0]) as f64
}
