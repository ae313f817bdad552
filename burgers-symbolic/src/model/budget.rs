//! Limits on what a text may grow into, so that none exhausts time, memory or the stack.

use std::collections::{BTreeMap, BTreeSet};

use burgers_grammar::{Diagnostic, Span};

use crate::expr::{Expr, Kind, Orders, Symbol, number};

pub(crate) const MAX_FIELDS: usize = 64;
/// Fields, functions and the constants of a bare text.
pub(crate) const MAX_UNDEFINED: usize = 1024;
/// Of one space derivative.
pub(crate) const MAX_ORDER: usize = 12;
/// Of a power of anything but a constant.
pub(crate) const MAX_EXPONENT: f64 = 1000.0;
/// In one product.
pub(crate) const MAX_FACTORS: usize = 400;
/// Operations in one expression with all names put in.
pub(crate) const MAX_SIZE: u64 = 50_000;
/// Of an expression with all names put in.
pub(crate) const MAX_DEPTH: usize = 160;

/// In units of roughly one new node.
const WORK: u64 = 400_000;
/// Up to this size an expression is priced without a look inside.
const SMALL: u64 = 40;

#[derive(Clone, Copy, Debug)]
pub(crate) struct TooLarge;

impl TooLarge {
    pub(crate) fn at(self, span: &Span) -> Diagnostic {
        Diagnostic::at(span.clone(), "this grows beyond the limit once names are put in and derivatives are taken")
            .help(format!(
                "an expression may have {MAX_SIZE} operations, {MAX_DEPTH} deep; simplify it, or lower the derivatives"
            ))
    }
}

/// The work that is left. Every derivative is paid for before it is taken.
pub(crate) struct Budget {
    left: u64,
}

impl Budget {
    pub(crate) fn new() -> Self {
        Self { left: WORK }
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.left == 0
    }

    pub(crate) fn spend(&mut self, work: u64) -> Result<(), TooLarge> {
        self.left = self.left.saturating_sub(work);
        if self.is_spent() { Err(TooLarge) } else { Ok(()) }
    }

    /// Pays for making `expr` an operand of a sum or a product, which copies its top level.
    pub(crate) fn admit(&mut self, expr: &Expr) -> Result<(), TooLarge> {
        if expr.size() > MAX_SIZE || expr.depth() > MAX_DEPTH {
            return Err(TooLarge);
        }
        let operands = expr.terms().iter().map(|term| term.factors().len() as u64 + digits_cost(term));
        self.spend(operands.sum())
    }

    /// Pays for adding up `terms`, where the denominators of like terms multiply.
    pub(crate) fn add_up(&mut self, terms: &[Expr]) -> Result<(), TooLarge> {
        if terms.len() as u64 <= SMALL {
            return Ok(());
        }
        let (mut seen, mut bits) = (BTreeSet::new(), BTreeMap::<&[Expr], u64>::new());
        for term in terms.iter().flat_map(Expr::terms) {
            let (Some(coefficient), factors) = term.coefficient_and_factors() else { continue };
            let total = bits.entry(factors).or_default();
            *total += if seen.insert((factors, coefficient.denom())) { coefficient.denom().bits() } else { 0 };
            self.spend(reduction_cost(*total))?;
        }
        Ok(())
    }

    /// Pays for a pass that may rebuild every node, and each product once for each of its factors.
    pub(crate) fn pass_over(&mut self, expr: &Expr) -> Result<(), TooLarge> {
        self.passes(expr, 1, |_| true)
    }

    /// Pays for `count` passes over the nodes that `enters` accepts.
    pub(crate) fn passes(&mut self, expr: &Expr, count: usize, enters: fn(&Expr) -> bool) -> Result<(), TooLarge> {
        if expr.size() <= SMALL {
            return self.spend(2 * expr.size() * count as u64);
        }
        if expr.depth() > MAX_DEPTH + 40 {
            return Err(TooLarge);
        }
        let mut work = 0;
        expr.visit(|node| {
            if enters(node) {
                work += node.terms().len() as u64 + (node.factors().len() as u64).pow(2) + digits_cost(node);
            }
            enters(node)
        });
        self.spend(work * count as u64)
    }

    /// Total derivatives of an expression that holds no flux.
    pub(crate) fn derivative(&mut self, expr: &Expr, orders: Orders) -> Result<Expr, TooLarge> {
        orders.variables().try_fold(expr.clone(), |expr, variable| self.pass_over(&expr).map(|()| expr.total(variable)))
    }

    /// A partial derivative of an expression that holds no flux.
    pub(crate) fn partial(&mut self, expr: &Expr, symbol: Symbol) -> Result<Expr, TooLarge> {
        self.pass_over(expr).map(|()| expr.partial(symbol))
    }

    /// Applies the chain rule to every flux.
    pub(crate) fn expand(&mut self, expr: &Expr) -> Result<Expr, TooLarge> {
        self.expand_shared(expr, &mut BTreeMap::new())
    }

    fn expand_shared(&mut self, expr: &Expr, done: &mut BTreeMap<u128, Expr>) -> Result<Expr, TooLarge> {
        if !expr.holds_flux() {
            return Ok(expr.clone());
        }
        if let Some(known) = done.get(&expr.identity()) {
            return Ok(known.clone());
        }
        let expanded = match expr.kind() {
            Kind::Flux(body, orders) => {
                let body = self.expand_shared(body, done)?;
                self.derivative(&body, *orders)?
            }
            _ => try_map_children(expr, |child| self.expand_shared(child, done))?,
        };
        done.insert(expr.identity(), expanded.clone());
        Ok(expanded)
    }
}

/// Reducing a fraction takes time quadratic in its digits.
fn reduction_cost(bits: u64) -> u64 {
    (bits / 64).pow(2) / 16
}

fn digits_cost(term: &Expr) -> u64 {
    term.coefficient_and_factors().0.map_or(0, |coefficient| 4 * reduction_cost(number::bits(coefficient)))
}

/// [`Expr::map_children`] with a map that can fail.
pub(crate) fn try_map_children<E>(expr: &Expr, mut map: impl FnMut(&Expr) -> Result<Expr, E>) -> Result<Expr, E> {
    let mut mapped = Vec::new();
    for child in expr.children() {
        mapped.push(map(child)?);
    }
    let mut mapped = mapped.into_iter();
    Ok(expr.map_children(|child| mapped.next().unwrap_or_else(|| child.clone())))
}
