//! The sum of a series in closed form. It is guessed from the first components, and reported only when it is proved.

mod families;

use super::operator::with_formulas;
use super::problem::Problem;
use super::recurrence::Recurrence;
use super::{Components, Decomposition, pade};
use crate::check::switches;
use crate::expr::{Expr, Symbol, Variable};
use crate::simplify::limit::value_or_limit;
use crate::simplify::{Outcome, Poly, is_identically_zero};

/// For one guess.
const WORK: u64 = 60_000;

/// The terms of the power series that a guess is made from and compared with.
const FEWEST_TERMS: usize = 6;
const MOST_TERMS: usize = 12;

/// A formula longer than this is no closed form to a reader.
const LONGEST: u64 = 400;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence {
    /// This is the last component that is not zero.
    EndsWith(usize),
    /// It is what remains of `u_0` without the terms that `u_1` cancels.
    NoiseTerms,
    /// The components are those of a known series.
    KnownSeries,
}

/// A solution of the equations and of the conditions that the series reads.
#[derive(Clone, Debug)]
pub struct ClosedForm {
    /// By field.
    pub formulas: Vec<Expr>,
    pub evidence: Evidence,
}

type Guess = fn(&mut Decomposition<'_>) -> Option<ClosedForm>;

pub(super) fn find(series: &mut Decomposition<'_>) -> Option<ClosedForm> {
    let problem = series.problem;
    // The proof would hold for each piece, and say nothing of the joints.
    if problem.formulas().any(|own| !switches(own).is_empty()) {
        return None;
    }
    let guesses: [Guess; 5] = [ending, without_noise, of_powers, fractional, geometric];
    guesses.into_iter().find_map(|guess| {
        series.recurrence.ring.allow(WORK);
        guess(series)
            .filter(|own| own.formulas.iter().all(|own| own.size() <= LONGEST) && is_proved(problem, &own.formulas))
    })
}

fn by_field(
    series: &mut Decomposition<'_>,
    evidence: Evidence,
    mut formula: impl FnMut(&mut Decomposition<'_>, usize) -> Option<Expr>,
) -> Option<ClosedForm> {
    let formulas = (0..series.problem.fields().len()).map(|field| formula(series, field)).collect::<Option<_>>()?;
    Some(ClosedForm { formulas, evidence })
}

fn ending(series: &mut Decomposition<'_>) -> Option<ClosedForm> {
    let last = series.levels.iter().rposition(|level| level.iter().any(|own| !own.is_zero())).unwrap_or(0);
    if series.levels.len() <= 2 * last + 2 {
        return None;
    }
    let step =
        if series.kind() == Components::Taylor { Expr::time().pow(&series.problem.alpha()) } else { Expr::one() };
    by_field(series, Evidence::EndsWith(last), |series, field| {
        let term = |n: usize| Ok(series.recurrence.ring.present(&series.levels[n][field])? * step.powi(n as i64));
        (0..=last).map(term).collect::<Outcome<Vec<_>>>().ok().map(Expr::sum)
    })
}

/// Wazwaz's noise terms are those of `u_0` that stand in `u_1` with the opposite sign.
fn without_noise(series: &mut Decomposition<'_>) -> Option<ClosedForm> {
    let [first, second, ..] = &series.levels[..] else { return None };
    let remainder = |(first, second): (&std::rc::Rc<Poly>, &std::rc::Rc<Poly>)| {
        let kept = first.terms().filter(|&(monomial, value)| second.coefficient(monomial) != Some(&-value));
        kept.fold(Poly::default(), |sum, (monomial, value)| sum.plus(Poly::term(monomial.clone(), value.clone())))
    };
    let kept: Vec<Poly> = first.iter().zip(second).map(remainder).collect();
    if series.kind() == Components::Taylor || kept.iter().zip(first).all(|(kept, all)| kept == &**all) {
        return None;
    }
    by_field(series, Evidence::NoiseTerms, |series, field| series.recurrence.ring.present(&kept[field]).ok())
}

fn of_powers(series: &mut Decomposition<'_>) -> Option<ClosedForm> {
    let problem = series.problem;
    let powers = series.powers(2 * WORK)?;
    let levels: Vec<_> = (0..=MOST_TERMS).map_while(|n| powers.components(n).ok()).collect();
    if levels.len() <= FEWEST_TERMS {
        return None;
    }
    by_field(series, Evidence::KnownSeries, |series, field| {
        let terms: Vec<Poly> = levels.iter().map(|level| (*level[field]).clone()).collect();
        families::Guesser::new(problem, &mut series.powers(WORK)?.ring)
            .of_series(&terms, problem.fields()[field].data.first())
    })
}

/// With an initial velocity, a fractional series has two families of powers.
fn fractional(series: &mut Decomposition<'_>) -> Option<ClosedForm> {
    let problem = series.problem;
    if series.kind() == Components::Taylor || series.levels.len() <= FEWEST_TERMS {
        return None;
    }
    by_field(series, Evidence::KnownSeries, |series, field| {
        let (operator, ring) = (&problem.fields()[field].operator, &mut series.recurrence.ring);
        let alpha = operator.alpha.as_ref()?;
        let mut families = [Vec::new(), Vec::new()];
        for (n, level) in series.levels[..=FEWEST_TERMS].iter().enumerate() {
            for (shift, family) in (0..).zip(&mut families) {
                let power = alpha * Expr::integer(n as i64) + Expr::integer(shift);
                let gamma = Expr::call(crate::expr::Function::Gamma, &power + Expr::one());
                let is_own = |other: &Expr| is_identically_zero(&(other - &power));
                let pick = |other: &Expr| if is_own(other) { gamma.clone() } else { Expr::zero() };
                family.push(ring.on_powers_of_time(&level[field], pick).ok()?);
            }
        }
        let mut guesser = families::Guesser::new(problem, ring);
        let [values, velocities] = [0, 1].map(|shift| guesser.of_derivatives(&families[shift], alpha, shift));
        Some(values? + velocities?)
    })
}

/// The components themselves may be a geometric sequence, as those of Fredholm's equations are.
fn geometric(series: &mut Decomposition<'_>) -> Option<ClosedForm> {
    if !series.problem.is_global() || series.levels.len() <= 4 {
        return None;
    }
    by_field(series, Evidence::KnownSeries, |series, field| {
        let ring = &mut series.recurrence.ring;
        let levels: Vec<Poly> = series.levels[..4].iter().map(|level| (*level[field]).clone()).collect();
        let product = ring.product(&levels[1], &levels[3]).ok()?;
        if !ring.less_product(&product, &levels[2], &levels[2]).ok()?.is_zero() {
            return None;
        }
        let sum = pade::formula(ring, &levels, [1, 1], &Expr::one())?;
        ring.convert(&sum).and_then(|sum| ring.present(&sum)).ok()
    })
}

fn is_proved(problem: &Problem<'_>, formulas: &[Expr]) -> bool {
    let equations = &problem.equations;
    if formulas.iter().any(Expr::is_singular) {
        return false;
    }
    if !equations.nonlocals.is_empty() {
        return is_fixed_point(problem, formulas);
    }
    let applied = problem.fields().iter().zip(formulas).map(|(own, formula)| own.operator.apply(formula));
    let Some(applied) = applied.collect::<Option<Vec<[Expr; 2]>>>() else { return false };
    let starts: Vec<Expr> = applied.iter().map(|[_, start]| start.clone()).collect();
    let data = equations.data_residuals().map(|residual| (residual, Expr::zero()));
    let ends =
        equations.ends.iter().flat_map(|ends| &ends.conditions).map(|end| (end.residual.clone(), end.at.clone()));
    let solves = |(own, [image, _]): (&super::problem::Evolution, &[Expr; 2])| {
        is_identically_zero(&(image - with_formulas(&own.rate, formulas)))
    };
    data.chain(ends).all(|(residual, at)| holds_at(&residual, &starts, Variable::Time, &at))
        && problem.fields().iter().zip(&applied).all(solves)
}

pub(super) fn holds_at(residual: &Expr, formulas: &[Expr], variable: Variable, at: &Expr) -> bool {
    let value = value_or_limit(&with_formulas(residual, formulas), variable, at);
    !value.is_singular() && !value.contains(Symbol::from(variable)) && is_identically_zero(&value)
}

/// A solution that is chosen as the first component leaves nothing for the second.
fn is_fixed_point(problem: &Problem<'_>, formulas: &[Expr]) -> bool {
    let mut equations = problem.equations.clone();
    equations.fields.iter_mut().zip(formulas).for_each(|(own, formula)| own.first = Some(formula.clone()));
    let mut recurrence = Recurrence::new(&equations, Components::Classical, 2 * WORK);
    recurrence.components(1).is_ok_and(|level| {
        level.iter().all(|own| recurrence.ring.present(own).is_ok_and(|own| is_identically_zero(&own)))
    })
}
