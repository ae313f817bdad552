//! Whether the `exact` lines of a problem solve it.

pub(crate) mod caputo;
mod claims;
mod jumps;
mod nonlocal;

use burgers_grammar::{Diagnostic, Span};

use crate::expr::{Expr, Function, Kind, Variable};
use crate::model::{Equation, Model};
use crate::sample::{Place, Region, Survey};
use crate::simplify::{is_identically_zero, simplify};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    Equation,
    /// The Rankine-Hugoniot condition or its like, where pieces join.
    Jump,
    Initial,
    Wall,
    Periodicity,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Simplification gives zero, whatever the constants are.
    Proved,
    /// Simplification gives zero with the values that the constants have.
    ProvedForValues,
    /// At this many places, the residual is at the level of rounding.
    Sampled(usize),
    Fails,
    /// The solution or the residual is not a number.
    Undefined,
}

#[derive(Clone, Debug)]
pub struct Finding {
    pub subject: Subject,
    pub field: usize,
    /// Such as "the equation for u".
    pub what: String,
    pub span: Span,
    pub verdict: Verdict,
    /// The largest size of the residual that was found: 0 when it is proved.
    pub largest: f64,
    /// Where that is, for each variable that is free in the claim.
    pub at: Vec<(Variable, f64)>,
    /// Left less right side, for a claim that fails, unless it is too long to show.
    pub residual: Option<Expr>,
}

impl Finding {
    pub fn holds(&self) -> bool {
        !matches!(self.verdict, Verdict::Fails | Verdict::Undefined)
    }
}

#[derive(Clone, Debug)]
pub struct Check {
    pub findings: Vec<Finding>,
    pub warnings: Vec<Diagnostic>,
}

const LONGEST_RESIDUAL: u64 = 2_000;

impl Check {
    pub fn new(model: &Model) -> Result<Self, Diagnostic> {
        let mut formulas = (0..model.fields.len()).filter_map(|field| model.exact_formula(field));
        if let Some(exact) = formulas.find(|exact| exact.value.holds_table()) {
            let error = Diagnostic::at(exact.span.clone(), "`check` cannot judge a solution that reads a table");
            return Err(error.help("`solve` measures its error against such a solution"));
        }
        let solution = claims::solution(model)?;
        let region = Region::new(model);
        let mut findings: Vec<_> =
            claims::all(model, &solution)?.iter().map(|claim| judge(model, &solution, &region, claim)).collect();
        findings.extend(jumps::findings(model, &solution, &region));
        let piecewise = (0..solution.len())
            .find(|&field| joints(&solution[field]).iter().any(|z| region.crossings(z).next().is_some()));
        let warnings = piecewise.and_then(|field| model.exact_formula(field)).map(|exact| {
            let message = "the solution is piecewise: each piece is checked, and so is the leading condition where they \
                           join, such as the speed of a shock, but not the entropy condition";
            Diagnostic::warning("check-piecewise", exact.span.clone(), message)
        });
        let poles = (0..solution.len()).filter_map(|field| pole(model, field, &region));
        Ok(Self { findings, warnings: warnings.into_iter().chain(poles).collect() })
    }
}

/// Whether every field has an `exact` formula, and some formula or equation is in pieces.
pub fn has_pieces(model: &Model) -> bool {
    let in_pieces = |(field, equation): (usize, &Equation)| {
        let exact = model.exact_formula(field)?;
        Some(!joints(&exact.value).is_empty() || !switches(&equation.rate).is_empty())
    };
    model.equations().map(in_pieces).try_fold(false, |any, own| Some(any | own?)) == Some(true)
}

/// The first condition that the pieces of `exact` miss where they join. Sampling the residual never finds it.
pub fn false_joint(model: &Model) -> Option<Finding> {
    let solution = claims::solution(model).ok()?;
    // The claims refuse a solution whose derivatives are too large to write down.
    claims::all(model, &solution).ok()?;
    jumps::findings(model, &solution, &Region::new(model)).into_iter().find(|finding| !finding.holds())
}

fn divisors(expr: &Expr) -> Vec<Expr> {
    let mut divisors = Vec::new();
    expr.visit(|node| {
        match node.kind() {
            Kind::Power(base, exponent) if exponent.has_minus_sign() && !base.is_constant() => {
                divisors.push(base.clone())
            }
            Kind::Call(Function::Tan, z) => divisors.push(Expr::call(Function::Cos, z.clone())),
            _ => {}
        }
        true
    });
    divisors
}

/// A formula may solve the equation on both sides of a place where it blows up.
fn pole(model: &Model, field: usize, region: &Region) -> Option<Diagnostic> {
    let exact = model.exact_formula(field)?;
    let (divisors, formula) = (divisors(&exact.value), exact.value.stabilized());
    let size = |bracket: &[Place; 2]| bracket[0].value(&formula, &region.constants).abs();
    let mut bisections = divisors.iter().take(20).flat_map(|divisor| region.crossings(divisor));
    let brackets =
        bisections.find(|brackets| size(&brackets[brackets.len() - 1]) > 1e4 * size(&brackets[brackets.len() / 2]))?;
    let place = region.coordinates(&brackets[brackets.len() - 1][0]);
    let place: Vec<_> =
        place.iter().map(|(variable, x)| format!("{} = {x:.4}", model.names.variable(*variable))).collect();
    Some(Diagnostic::warning(
        "check-pole",
        exact.span.clone(),
        format!("the solution is infinite inside the domain, near {}", place.join(", ")),
    ))
}

fn judge(model: &Model, solution: &[Expr], region: &Region, claim: &claims::Claim) -> Finding {
    let region = claim.fixed.map_or_else(|| region.clone(), |variable| region.without(variable));
    let residual = Expr::sum(claim.terms.iter().cloned());
    let finding = |verdict, largest, place: Option<Place>| Finding {
        subject: claim.subject,
        field: claim.field,
        what: claim.what.clone(),
        span: claim.span.clone(),
        verdict,
        largest,
        at: place.map(|place| region.coordinates(&place)).unwrap_or_default(),
        // A quadrature is no formula to read.
        residual: (verdict == Verdict::Fails && model.first_nonlocal().is_none())
            .then(|| shown(model, &residual))
            .flatten(),
    };
    // Algebra would happily prove things of `sqrt(-x)`.
    let undefined =
        (claim.subject == Subject::Equation).then(|| region.undefined_place(&solution[claim.field])).flatten();
    if undefined.is_some() {
        return finding(Verdict::Undefined, f64::NAN, undefined);
    }
    let (general, particular) = (model.resolve(&residual), model.exact_values(&residual));
    let defined = !particular.is_singular();
    if defined && is_identically_zero(&general) {
        return finding(Verdict::Proved, 0.0, None);
    }
    if defined && particular != general && is_identically_zero(&particular) {
        return finding(Verdict::ProvedForValues, 0.0, None);
    }
    match region.survey(&claim.terms.iter().map(Expr::stabilized).collect::<Vec<_>>()) {
        Survey::Rounding { places, largest } => finding(Verdict::Sampled(places), largest, None),
        Survey::Significant { place, largest } => finding(Verdict::Fails, largest, Some(place)),
        Survey::Undefined => finding(Verdict::Undefined, f64::NAN, None),
    }
}

/// In the names of the constants where that is readable, else in their values.
fn shown(model: &Model, residual: &Expr) -> Option<Expr> {
    let (named, valued) = (simplify(residual), simplify(&model.exact_values(residual)));
    let best = if named.size() <= valued.size().saturating_mul(2).max(40) { named } else { valued };
    (best.size() <= LONGEST_RESIDUAL).then_some(best)
}

/// Its switches, and the poles inside functions that have a different limit on each side of one.
fn joints(formula: &Expr) -> Vec<Expr> {
    let mut found = switches(formula);
    formula.visit(|node| {
        if let Kind::Call(Function::Atan | Function::Tanh, z) = node.kind() {
            found.extend(divisors(z));
        }
        true
    });
    found
}

/// The expressions at whose zeros a formula has a kink or a jump.
pub fn switches(expr: &Expr) -> Vec<Expr> {
    let mut found = Vec::new();
    expr.visit(|node| {
        found.extend(match node.kind() {
            Kind::Call(Function::Abs | Function::Sign, z) => Some(z.clone()),
            Kind::Call(Function::Floor | Function::Ceil, z) => Some(Expr::call(Function::Sin, Expr::pi() * z)),
            Kind::If { left: a, right: b, .. } | Kind::Min(a, b) | Kind::Max(a, b) => Some(a - b),
            // `sqrt(z^2)` is `abs(z)`.
            Kind::Power(base, exponent) if exponent.as_integer().is_none() => match base.kind() {
                Kind::Power(z, inner) if inner.as_integer().is_some_and(|n| n % 2 == 0) => Some(z.clone()),
                _ => None,
            },
            _ => None,
        });
        true
    });
    found.retain(|switch| !switch.is_constant());
    found
}
