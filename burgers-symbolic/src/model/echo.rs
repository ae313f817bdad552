//! The problem as it was understood, in the clean form.

use std::collections::BTreeMap;

use num_traits::Zero;

use super::{Exact, Model, Range, Role};
use crate::expr::{Expr, NONLOCAL, Names, Orders, Symbol, Variable, number};

/// An expression longer than this is described, not printed.
const LONGEST: u64 = 2000;

/// The number as a decimal, if it is a short one.
fn decimal(expr: &Expr) -> Option<String> {
    let value = number::to_f64(expr.as_number()?);
    (Expr::from_f64(value).as_ref() == Some(expr)).then(|| format!("{value:?}").trim_end_matches(".0").to_owned())
}

/// As [`Expr::text`], but with `0.37*u` for `37*u/100`.
pub(crate) fn show(expr: &Expr, names: &Names) -> String {
    if expr.size() > LONGEST {
        return expr.brief(names);
    }
    decimal(expr).unwrap_or_else(|| {
        // The decimals are printed as constants of those names, which stand first so that they lead their products.
        let mut decimals = BTreeMap::new();
        expr.visit(|node| {
            let has_fifths = node.as_number().is_some_and(|value| (value.denom() % 5u8).is_zero());
            decimals.extend(has_fifths.then(|| decimal(node)).flatten().map(|text| (node.clone(), text)));
            true
        });
        if decimals.is_empty() {
            return expr.text(names);
        }
        let count = decimals.len();
        let renamed = expr.rewrite(|node| match node.as_symbol() {
            Some(Symbol::Pi) => Some(Expr::constant(count)),
            Some(Symbol::Constant(index)) => Some(Expr::constant(count + 1 + index)),
            _ => {
                let stand_in = Expr::constant(decimals.keys().position(|known| known == node)?);
                Some(if node.has_minus_sign() { -stand_in } else { stand_in })
            }
        });
        let unsigned = decimals.values().map(|text| text.trim_start_matches('-').to_owned());
        let constants = unsigned.chain(["pi".to_owned()]).chain(names.constants.iter().cloned()).collect();
        renamed.text(&Names { constants, ..names.clone() })
    })
}

impl Model {
    /// One statement for each line. Named expressions are put in, and the lines read back as the same problem.
    pub fn echo(&self) -> Vec<String> {
        let text = |expr: &Expr| show(expr, &self.names);
        let defined = self.constants.iter().filter(|constant| constant.role != Role::Free);
        let mut lines: Vec<String> = self.tables.iter().map(super::TableLine::echo).collect();
        lines.extend(defined.map(|constant| format!("{} = {}", constant.name, text(&constant.definition))));
        lines.extend(self.expression.iter().map(|formula| text(&formula.value)));
        for (_, equation) in self.equations() {
            // A name alone on the left would read back as a definition.
            let is_named = equation.order == 0 && equation.left.as_symbol().is_some_and(|own| own.dependence().jet);
            let sides = match is_named && super::jets(&equation.left).all(|jet| jet.1 == Orders::NONE) {
                true => [Expr::zero(), &equation.right - &equation.left],
                false => [equation.left.clone(), equation.right.clone()],
            };
            let [left, right] = sides.map(|side| self.echo_side(&side));
            lines.push(format!("{left} = {right}"));
        }
        let range =
            |name: &str, range: &Range| format!("{name} in [{}, {}]", text(&range.ends[0]), text(&range.ends[1]));
        for (axis, name) in self.axes.iter().zip(&self.names.axes) {
            lines.extend(
                axis.range.iter().map(|own| range(name, own)).chain(axis.periodic.then(|| format!("periodic {name}"))),
            );
        }
        lines.extend(self.time.iter().map(|time| range(self.names.variable(Variable::Time), time)));
        lines.extend(self.echo_data());
        lines.extend(self.echo_reports());
        lines
    }

    /// Time derivatives lead, as they do in print.
    fn echo_side(&self, side: &Expr) -> String {
        let (evolving, others): (Vec<Expr>, Vec<Expr>) =
            side.terms().iter().cloned().partition(super::equations::evolves);
        let spell = |terms: Vec<Expr>| self.spelled(&Expr::sum(terms), |field, orders| self.fractional(field, orders));
        if evolving.is_empty() || others.is_empty() {
            return spell([evolving, others].concat());
        }
        let (first, second) = (spell(evolving), spell(others));
        second
            .strip_prefix('-')
            .map_or_else(|| format!("{first} + {second}"), |unsigned| format!("{first} - {unsigned}"))
    }

    fn echo_data(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for (index, field) in self.fields.iter().enumerate() {
            for (time, data) in field.initial.iter().enumerate().filter_map(|(time, data)| Some((time, data.as_ref()?)))
            {
                let place = self.placed(index, Orders::along(Variable::Time, time), Variable::Time, &self.start);
                lines.push(format!("{place} = {}", show(&data.value, &self.names)));
            }
        }
        for (wall, condition) in self.placed_conditions() {
            let at_wall = |field, orders| self.placed(field, orders, Variable::Axis(condition.axis), wall);
            lines.push(format!(
                "{} = {}",
                self.spelled(&condition.left, at_wall),
                self.spelled(&condition.right, at_wall)
            ));
        }
        for (field, name) in self.fields.iter().zip(&self.names.fields) {
            lines.extend(field.guess.iter().map(|guess| format!("guess {name} = {}", show(&guess.value, &self.names))));
            lines.extend(field.exact.iter().map(|exact| match exact {
                Exact::Formula(formula) => format!("exact {name} = {}", show(&formula.value, &self.names)),
                Exact::ColeHopf { .. } => format!("exact {name} = cole_hopf"),
            }));
        }
        lines
    }

    /// `u_x(1, t)`: a jet with one variable fixed.
    pub(crate) fn placed(&self, field: usize, orders: Orders, fixed: Variable, at: &Expr) -> String {
        let name = self.names.symbol(Symbol::Field(field, orders));
        match (fixed, self.nonlocals.lumped.contains(&field)) {
            (Variable::Time, true) => return format!("{name}({})", show(at, &self.names)),
            (_, is_lumped) if is_lumped || field >= NONLOCAL => return name,
            _ => {}
        }
        let argument =
            |variable| if variable == fixed { show(at, &self.names) } else { self.names.variable(variable).to_owned() };
        let arguments: Vec<String> = (0..self.axes.len())
            .map(Variable::Axis)
            .chain((!self.is_steady).then_some(Variable::Time))
            .map(argument)
            .collect();
        format!("{name}({})", arguments.join(", "))
    }

    fn fractional(&self, field: usize, orders: Orders) -> String {
        let leading = self
            .fields
            .get(field)
            .and_then(|own| own.equation.as_ref())
            .filter(|own| orders == Orders::along(Variable::Time, own.order));
        match leading.and_then(|equation| equation.caputo.as_ref()) {
            Some(alpha) => format!("caputo({}, {})", self.names.fields[field], show(alpha, &self.names)),
            None => self.names.symbol(Symbol::Field(field, orders)),
        }
    }

    /// `expr` with its jets spelled by `spell`. Each is printed as a field of that name.
    fn spelled(&self, expr: &Expr, spell: impl Fn(usize, Orders) -> String) -> String {
        let mut jets: Vec<(usize, Orders)> = super::jets(expr).collect();
        jets.sort_by_key(|(_, orders)| orders.total() > 0);
        let names =
            Names { fields: jets.iter().map(|&(field, orders)| spell(field, orders)).collect(), ..self.names.clone() };
        let renamed = expr.substitute(|symbol| {
            let index = jets.iter().position(|&(field, orders)| symbol == Symbol::Field(field, orders))?;
            Some(Expr::field(index, Orders::NONE))
        });
        show(&renamed, &names)
    }
}
