//! The problem as it was understood, in the clean form.

use super::{Exact, Model, Range, Role};
use crate::expr::{Expr, Names, Orders, Symbol, Variable, number};

/// An expression longer than this is described, not printed.
const LONGEST: u64 = 2000;

/// A number that is a short decimal prints as one.
pub(crate) fn show(expr: &Expr, names: &Names) -> String {
    match expr.as_number().map(number::to_f64) {
        Some(value) if Expr::from_f64(value).as_ref() == Some(expr) => {
            format!("{value:?}").trim_end_matches(".0").to_owned()
        }
        _ if expr.size() > LONGEST => expr.brief(names),
        _ => expr.text(names),
    }
}

impl Model {
    /// One statement for each line. Named expressions are put in, and the lines read back as the same problem.
    pub fn echo(&self) -> Vec<String> {
        let text = |expr: &Expr| show(expr, &self.names);
        let defined = self.constants.iter().filter(|constant| constant.role != Role::Free);
        let mut lines: Vec<String> =
            defined.map(|constant| format!("{} = {}", constant.name, text(&constant.definition))).collect();
        lines.extend(self.expression.iter().map(|formula| text(&formula.value)));
        for (_, equation) in self.equations() {
            let [left, right] = [&equation.left, &equation.right]
                .map(|side| self.spelled(side, |field, orders| self.fractional(field, orders)));
            lines.push(format!("{left} = {right}"));
        }
        let range =
            |name: &str, range: &Range| format!("{name} in [{}, {}]", text(&range.ends[0]), text(&range.ends[1]));
        for (axis, name) in self.axes.iter().zip(&self.names.axes) {
            lines.extend(
                axis.range.iter().map(|own| range(name, own)).chain(axis.periodic.then(|| format!("periodic {name}"))),
            );
        }
        lines.extend(self.time.iter().map(|time| range("t", time)));
        lines.extend(self.echo_data());
        lines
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
        for condition in &self.conditions {
            let Some(range) = &self.axes[condition.axis].range else { continue };
            let at_wall =
                |field, orders| self.placed(field, orders, Variable::Axis(condition.axis), &range.ends[condition.side]);
            lines.push(format!(
                "{} = {}",
                self.spelled(&condition.left, at_wall),
                self.spelled(&condition.right, at_wall)
            ));
        }
        for (field, name) in self.fields.iter().zip(&self.names.fields) {
            lines.extend(field.exact.iter().map(|exact| match exact {
                Exact::Formula(formula) => format!("exact {name} = {}", show(&formula.value, &self.names)),
                Exact::ColeHopf { .. } => format!("exact {name} = cole_hopf"),
            }));
        }
        lines
    }

    /// `u_x(1, t)`: a jet with one variable fixed.
    pub(crate) fn placed(&self, field: usize, orders: Orders, fixed: Variable, at: &Expr) -> String {
        let argument =
            |variable| if variable == fixed { show(at, &self.names) } else { self.names.variable(variable).to_owned() };
        let arguments: Vec<String> =
            (0..self.axes.len()).map(Variable::Axis).chain([Variable::Time]).map(argument).collect();
        format!("{}({})", self.names.symbol(Symbol::Field(field, orders)), arguments.join(", "))
    }

    fn fractional(&self, field: usize, orders: Orders) -> String {
        let alpha = self.fields[field].equation.as_ref().and_then(|equation| equation.caputo.as_ref());
        match alpha.filter(|_| orders == Orders::along(Variable::Time, 1)) {
            Some(alpha) => format!("caputo({}, {})", self.names.fields[field], show(alpha, &self.names)),
            None => self.names.symbol(Symbol::Field(field, orders)),
        }
    }

    /// `expr` with its jets spelled by `spell`. Each is printed as a field of that name.
    fn spelled(&self, expr: &Expr, spell: impl Fn(usize, Orders) -> String) -> String {
        let jets: Vec<(usize, Orders)> = super::jets(expr).collect();
        let names =
            Names { fields: jets.iter().map(|&(field, orders)| spell(field, orders)).collect(), ..self.names.clone() };
        let renamed = expr.substitute(|symbol| {
            let index = jets.iter().position(|&(field, orders)| symbol == Symbol::Field(field, orders))?;
            Some(Expr::field(index, Orders::NONE))
        });
        show(&renamed, &names)
    }
}
