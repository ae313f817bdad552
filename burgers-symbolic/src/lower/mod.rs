//! From a model to the description that the numerical core reads.

mod balance;
mod claims;
mod conservative;
mod convection;
mod diffusion;
mod forms;
mod fractional;
mod guards;
mod kernels;
mod localize;
mod lookups;
mod primitive;
mod refusals;
mod reports;
mod singular;
mod split;
mod system;
mod tapes;
mod walls;

use burgers_grammar::Diagnostic;
use burgers_ir::{Axis, Description, Entry, Exact, Field, Interval, Jet, LinearOperator, Parameter, VALUE};

pub(crate) use self::forms::spread_terms;
use self::system::{Lowered, System};
pub use self::tapes::constant_tape;
use crate::expr::{Expr, Orders, Variable};
use crate::model::{self, Model, Role};

/// The description of a problem that `solve` can take. The same model always gives the same description.
pub fn lower(model: &Model) -> Result<Description, Vec<Diagnostic>> {
    let missing = if model.tables.is_empty() { Vec::new() } else { lookups::missing_rows(model) };
    if missing.is_empty() { lower_without_rows(model) } else { Err(missing) }
}

/// As [`lower`], but tables may lack their values, as they do when kernels are generated.
pub fn lower_without_rows(model: &Model) -> Result<Description, Vec<Diagnostic>> {
    let model = &*model.with_fixed_orders();
    refusals::solvable(model)?;
    kernels::check_seams(model).map_err(|error| vec![error])?;
    let time = &model.time.clone().unwrap_or(model::Range { ends: [Expr::zero(), Expr::one()], span: 0..0 });
    let (local, standing) = localize::localized(model).map_err(|error| vec![error])?.unzip();
    let mut system = System::new(local.as_ref().unwrap_or(model)).map_err(|error| vec![error])?;
    system.standing = standing.unwrap_or_default();
    let missing = refusals::missing_walls(&system);
    match system.describe(time) {
        Ok(description) if missing.is_empty() => Ok(description),
        described => Err(described.err().into_iter().chain(missing).collect()),
    }
}

impl System<'_> {
    fn describe(&mut self, time: &model::Range) -> Lowered<Description> {
        let independent = self.model.constants().iter().filter(|constant| constant.role == Role::Independent);
        let [written, expanded, conservative] = self.forms()?;
        Ok(Description {
            source: self.model.source.clone(),
            parameters: independent
                .map(|constant| Parameter { name: constant.name.clone(), value: constant.value })
                .collect(),
            fields: (0..self.rows.len()).map(|row| self.field(row)).collect::<Lowered<_>>()?,
            axes: self.axes()?,
            time: self.interval(time),
            is_steady: self.model.is_steady,
            written,
            expanded,
            conservative,
            pointwise: self.differentiated(&self.rows.iter().map(|row| row.pointwise.clone()).collect::<Vec<_>>())?,
            mass: self.mass(),
            split: self.split()?,
            guards: self.guards()?,
            reports: self.reports()?,
            stand_ins: self.stand_ins()?,
            exact_claims: self.exact_claims(),
            assumptions: self.assumptions(),
        })
    }

    fn interval(&self, range: &model::Range) -> Interval {
        Interval { ends: self.tape(&range.ends.each_ref().map(|end| self.convert(end))), span: range.span.clone() }
    }

    fn axes(&mut self) -> Lowered<Vec<Axis>> {
        let mut axes = Vec::new();
        for (index, axis) in self.model.axes.iter().enumerate() {
            let Some(range) = &axis.range else { continue };
            let walls = match axis.periodic {
                true => None,
                false => Some([self.wall(index, 0, &range.ends[0])?, self.wall(index, 1, &range.ends[1])?]),
            };
            axes.push(Axis { name: self.model.names.axes[index].clone(), interval: self.interval(range), walls });
        }
        Ok(axes)
    }

    fn field(&mut self, row: usize) -> Lowered<Field> {
        let (owner, span) = (self.rows[row].owner, self.rows[row].span.clone());
        let in_time =
            Orders::along(Variable::Time, self.velocity[owner].map_or(0, |first| (row + 1).saturating_sub(first)));
        let own = &self.model.fields[owner];
        let formula = self.exact_jet(owner, in_time)?;
        let given = own.initial[in_time.time].as_ref().or(own.guess.as_ref()).map(|data| self.convert(&data.value));
        let formula_tape = formula.map(|formula| self.tape(&[formula]));
        let exact = match &own.exact {
            Some(model::Exact::ColeHopf { a, nu, span }) => Some(Exact::ColeHopf {
                coefficients: self.tape(&[self.convert(a), self.convert(nu)]),
                span: span.clone(),
            }),
            _ => formula_tape.clone().map(Exact::Formula),
        };
        Ok(Field {
            name: self.model.names.symbol(crate::expr::Symbol::Field(owner, in_time)),
            span,
            unit: self.unit(owner),
            is_hidden: self.is_hidden(owner),
            velocity_of: (owner != row).then_some(owner),
            order_in_time: self.order_in_time(row),
            is_algebraic: self.model.is_algebraic(owner),
            initial: given.map(|data| self.tape(&[data])).or(formula_tape),
            exact,
        })
    }

    fn unit(&self, field: usize) -> f64 {
        let sensitivity = self.model.sensitivities.iter().find(|own| own.field == field);
        let unit = sensitivity.map(|own| self.model.constants()[own.by].value.abs().recip());
        unit.filter(|unit| unit.is_finite()).unwrap_or(1.0)
    }

    fn mass(&self) -> Option<LinearOperator> {
        self.rows.iter().any(|row| !row.mass.is_empty()).then(|| {
            let of_row = |(output, row): (usize, &system::Row)| {
                let terms =
                    if row.mass.is_empty() { vec![(Jet::field(output, VALUE), Expr::one())] } else { row.mass.clone() };
                terms.into_iter().map(move |(jet, coefficient)| (Entry { output, jet }, coefficient))
            };
            self.operator(self.rows.iter().enumerate().flat_map(of_row).collect())
        })
    }
}
