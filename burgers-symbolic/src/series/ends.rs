//! Conditions at two points, by the recurrence of Duan and Rach.
//!
//! Each component is `L^-1` of the polynomial before it, plus the solution of `L u = 0` that makes it meet the
//! conditions: the first with their data, the others with none. So every partial sum meets linear conditions exactly.
//! A nonlinear term of a condition is decomposed as the equation's are.

use burgers_grammar::Diagnostic;

use super::conditions::Condition;
use super::problem::Problem;
use crate::adomian::Split;
use crate::expr::{Expr, Orders, Symbol, Variable};
use crate::model::{Linear, jets};
use crate::simplify::{Outcome, Poly, Ring, Stop};

/// `Σ coefficient * derivative + lagged + source = 0` at one time.
#[derive(Clone)]
pub(super) struct End {
    pub at: Expr,
    /// A field, the order of its derivative, and the coefficient.
    linear: Vec<(usize, usize, Expr)>,
    /// The terms that are taken from the component before.
    pub lagged: Expr,
    pub source: Expr,
    pub residual: Expr,
}

#[derive(Clone)]
pub(super) struct Ends {
    pub conditions: Vec<End>,
    /// The solutions of `L u = 0`, each with its field.
    kernel: Vec<(usize, Expr)>,
}

impl End {
    fn new(problem: &Problem<'_>, condition: &Condition) -> Self {
        let residual = problem.settled(&condition.residual.replace(Symbol::Time, &condition.at));
        let Split { linear, source, nonlinear } = Split::new(&residual);
        let is_along = |symbol| matches!(symbol, Symbol::Field(_, orders) if orders.total() == orders.time);
        let Linear { coefficients, rest } =
            Linear::of(&linear, &is_along).unwrap_or(Linear { coefficients: Default::default(), rest: linear });
        let term = |(symbol, coefficient): (Symbol, Expr)| {
            jets(&Expr::symbol(symbol)).next().map(|(field, orders)| (field, orders.time, coefficient))
        };
        Self {
            at: problem.settled(&(&condition.at - &problem.model.start)),
            linear: coefficients.into_iter().filter_map(term).collect(),
            lagged: rest + Expr::sum(nonlinear.iter().map(|part| &part.coefficient * &part.term)),
            source,
            residual,
        }
    }

    /// Its linear part, for these values of the fields.
    pub fn apply(&self, ring: &mut Ring, fields: &[Poly]) -> Outcome<Poly> {
        self.linear.iter().try_fold(Poly::default(), |sum, (field, count, coefficient)| {
            let derivative =
                (0..*count).try_fold(fields[*field].clone(), |own, _| ring.derivative(&own, Variable::Time))?;
            let (value, coefficient) =
                (ring.substitute(&derivative, Symbol::Time, &self.at)?, ring.convert(coefficient)?);
            Ok(sum.plus(ring.product(&coefficient, &value)?))
        })
    }
}

impl Ends {
    pub fn new(problem: &Problem<'_>, given: &[Condition]) -> Result<Self, Diagnostic> {
        let (conditions, mut kernel) = (given.iter().map(|own| End::new(problem, own)).collect::<Vec<_>>(), Vec::new());
        for (field, own) in problem.fields().iter().enumerate() {
            let powers = (0..own.operator.order).filter(|&j| own.operator.is_free(j));
            let slope = (field, Orders::along(Variable::Time, 1));
            let is_flat = conditions.iter().any(|end| end.at.is_zero() && jets(&end.residual).any(|jet| jet == slope));
            let steep = own.operator.steep_solution(&problem.constants).filter(|_| !is_flat);
            kernel.extend(powers.map(|j| Expr::time().powi(j as i64)).chain(steep).map(|solution| (field, solution)));
        }
        let ends = Self { conditions, kernel };
        let (t, span) = (problem.variable(), given.first().map(|own| own.span.clone()));
        let orders: usize = problem.fields().iter().map(|own| own.operator.order).sum();
        let (message, help) = if given.len() > orders || given.len() < ends.kernel.len() {
            (
                format!(
                    "a series along {t} needs {} condition(s) at fixed {t}, and there are {}",
                    ends.kernel.len(),
                    given.len()
                ),
                "give as many as the equations have derivatives in it",
            )
        } else if ends.is_solvable(problem.fields().len()) {
            return Ok(ends);
        } else {
            (
                "these conditions do not fix the components: a polynomial of lower degree than the equation's order meets them all with zero data".to_owned(),
                "a condition must hold the field itself, as Dirichlet's and Robin's do; `solve` takes Neumann conditions at both ends",
            )
        };
        Err(Diagnostic { span, ..Diagnostic::error(message).help(help) })
    }

    fn is_solvable(&self, fields: usize) -> bool {
        let misses = vec![Poly::default(); self.conditions.len()];
        self.correct(&mut Ring::new(super::growth::SIDE_BUDGET), &mut vec![Poly::default(); fields], misses).is_ok()
    }

    /// Adds to `fields` the solution of `L u = 0` that cancels by how much each condition misses.
    pub fn correct(&self, ring: &mut Ring, fields: &mut [Poly], misses: Vec<Poly>) -> Outcome<()> {
        let mut rows: Vec<Vec<Poly>> = misses.into_iter().map(|miss| vec![miss]).collect();
        let mut basis = Vec::new();
        for (field, solution) in &self.kernel {
            let mut alone = vec![Poly::default(); fields.len()];
            alone[*field] = ring.convert(solution)?;
            for (row, end) in rows.iter_mut().zip(&self.conditions) {
                row.push(end.apply(ring, &alone)?);
            }
            basis.push((*field, alone.swap_remove(*field)));
        }
        // Gauss-Jordan elimination, with the right sides in column 0.
        for column in 1..=basis.len() {
            let open = (column - 1..rows.len()).filter(|&row| !rows[row][column].is_zero());
            let pivot = open.min_by_key(|&row| rows[row][column].term_count()).ok_or(Stop::Undefined)?;
            rows.swap(column - 1, pivot);
            let own = &rows[column - 1];
            let unit = own.iter().map(|entry| ring.quotient(entry, &own[column])).collect::<Outcome<Vec<_>>>()?;
            for row in &mut rows {
                let less = |(entry, unit): (&Poly, &Poly)| ring.less_product(entry, &row[column], unit);
                *row = row.iter().zip(&unit).map(less).collect::<Outcome<_>>()?;
            }
            rows[column - 1] = unit;
        }
        // A condition such as `y'(0) = 0` at a singular point fixes nothing, and must hold by itself.
        if rows[basis.len()..].iter().any(|row| !row[0].is_zero()) {
            return Err(Stop::Undefined);
        }
        for ((field, solution), row) in basis.iter().zip(&rows) {
            fields[*field] = ring.less_product(&fields[*field], &row[0], solution)?;
        }
        Ok(())
    }
}
