//! Notes that several results share.

use burgers_symbolic::Model;
use burgers_symbolic::expr::{Expr, Orders, Symbol};
use burgers_symbolic::model::{Equation, Role};
use burgers_symbolic::print::Document;
use serde_json::{Value, json};

use crate::number;

/// Says how the names of a bare text were read, and what the constants in `shown` stand for.
pub(super) fn note_names<'a>(document: &mut Document, model: &Model, shown: impl IntoIterator<Item = &'a Expr>) {
    let names = &model.names;
    if model.bare {
        let kinds = [
            ("Fields", &names.fields),
            ("Coordinates", &names.axes),
            ("Constants", &names.constants),
            ("Functions", &names.functions),
        ];
        let listed = kinds
            .iter()
            .filter(|kind| !kind.1.is_empty())
            .map(|(kind, names)| format!("{kind}: {}.", names.join(", ")));
        listed.reduce(|a, b| format!("{a} {b}")).into_iter().for_each(|line| document.note(line));
    }
    let symbols: std::collections::BTreeSet<Symbol> = shown.into_iter().flat_map(Expr::symbols).collect();
    let constants = model.constants().iter().enumerate();
    let defined = constants
        .filter(|(index, constant)| constant.role != Role::Free && symbols.contains(&Symbol::Constant(*index)));
    let values = defined.map(|(_, constant)| match constant.value {
        value if value.is_finite() => format!("{} = {}", constant.name, number::short(value)),
        _ => format!("{} = {}", constant.name, constant.definition.brief(names)),
    });
    values.reduce(|a, b| format!("{a}, {b}")).into_iter().for_each(|values| document.note(format!("Here {values}.")));
}

pub(super) fn reading(model: &Model) -> Value {
    let names = &model.names;
    json!({ "fields": names.fields, "coordinates": names.axes, "constants": names.constants, "functions": names.functions })
}

/// The side of an equation that holds the time derivatives.
pub(super) fn left_side(model: &Model, field: usize, equation: &Equation) -> String {
    let highest = |field: usize, space| {
        let time = model.fields[field].equation.as_ref().map_or(1, |equation| equation.order);
        Expr::field(field, Orders { time, space })
    };
    match &equation.caputo {
        Some(alpha) => format!("caputo({}, {})", model.names.field(field), alpha.brief(&model.names)),
        None if equation.order == 0 => "0".into(),
        None if equation.mass.is_empty() => highest(field, burgers_ir::VALUE).text(&model.names),
        None => Expr::sum(equation.mass.iter().map(|term| &term.coefficient * highest(term.field, term.order)))
            .brief(&model.names),
    }
}
