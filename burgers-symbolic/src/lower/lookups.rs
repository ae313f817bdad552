//! Where tables are read, so that the core can hold their arguments to the rows.

use std::collections::BTreeSet;

use burgers_grammar::{Diagnostic, Span};
use burgers_ir::{Domain, Guard};

use super::system::{Lowered, System};
use crate::expr::{Expr, Kind, NONLOCAL, Symbol};
use crate::model::{Model, jets};

/// A refusal for each table that is read but has no values.
pub(super) fn missing_rows(model: &Model) -> Vec<Diagnostic> {
    let mut missing = BTreeSet::new();
    let definitions = model.constants().iter().map(|constant| &constant.definition);
    for expr in model.expressions().into_iter().chain(definitions) {
        expr.visit(|node| {
            if let Kind::Lookup { table, .. } = node.kind()
                && table.rows.is_none()
            {
                missing.insert(&table.name);
            }
            true
        });
    }
    let refusal = |name: &str, span: &Span| {
        Diagnostic::at(span.clone(), format!("the table `{name}` has no values")).help(format!(
            "name a file with `--table {name}=FILE`; in Rust, call `Problem::table` or read the text with \
             `Problem::from_file`; in Python, pass `tables={{\"{name}\": (x, values)}}`"
        ))
    };
    model
        .tables
        .iter()
        .filter(|line| missing.contains(&line.name))
        .map(|line| refusal(&line.name, &line.span))
        .collect()
}

impl System<'_> {
    pub fn table_guards(&mut self) -> Lowered<Vec<Guard>> {
        let (model, mut guards) = (self.model, Vec::new());
        if model.tables.is_empty() {
            return Ok(guards);
        }
        let mut formulas: Vec<(Expr, &Span, Option<[usize; 2]>)> = Vec::new();
        formulas.extend(model.constants().iter().map(|constant| (constant.definition.clone(), &constant.span, None)));
        for (index, field) in model.fields.iter().enumerate() {
            if let Some(equation) = &field.equation {
                let parts = equation.mass.iter().map(|term| &term.coefficient).chain([&equation.rate]);
                formulas.extend(parts.map(|part| (part.clone(), &equation.span, None)));
            }
            let initial = field.initial.iter().flatten();
            formulas.extend(initial.map(|data| (data.value.replace(Symbol::Time, &model.start), &data.span, None)));
            formulas.extend(model.exact_formula(index).map(|exact| (exact.value.clone(), &exact.span, None)));
        }
        for condition in &model.conditions {
            let wall = Some([condition.axis, condition.side]);
            formulas.extend([&condition.left, &condition.right].map(|side| (side.clone(), &condition.span, wall)));
        }
        let further: Vec<(&Expr, &Span)> = model.further_formulas().collect();
        formulas.extend(further.iter().map(|&(formula, span)| (formula.clone(), span, None)));
        for (formula, span, wall) in formulas {
            let is_local =
                |read: &Read| jets(&read.watched).all(|(field, orders)| field < NONLOCAL && orders.time == 0);
            let is_reported = further.iter().any(|&(_, statement)| statement == span);
            for Read { lookup, watched, rows } in
                reads(&formula).into_iter().filter(|read| !is_reported || is_local(read))
            {
                let watched = self.expand(&self.convert(&watched))?;
                let (argument, needs) = (self.tape(&[watched]), Domain::Rows { rows, wall });
                if !guards.iter().any(|known: &Guard| known.argument == argument && known.needs == needs) {
                    guards.push(Guard { argument, needs, term: lookup.brief(&model.names), span: span.clone() });
                }
            }
        }
        Ok(guards)
    }
}

/// One argument of a look-up.
struct Read {
    lookup: Expr,
    /// The argument where the look-up is used, and the first row where an `if` passes it by.
    watched: Expr,
    rows: [f64; 2],
}

fn reads(formula: &Expr) -> Vec<Read> {
    let mut found = Vec::new();
    formula.visit(|node| match node.kind() {
        Kind::Lookup { table, arguments, .. } => {
            let axes = table.rows.iter().flat_map(|rows| &rows.axes);
            found.extend(arguments.iter().zip(axes).map(|(argument, nodes)| Read {
                lookup: node.clone(),
                watched: argument.clone(),
                rows: [nodes[0], nodes[nodes.len() - 1]],
            }));
            true
        }
        Kind::If { left, strict, right, then, otherwise } => {
            found.extend([left, right].into_iter().flat_map(reads));
            for (branch, is_taken) in [(then, true), (otherwise, false)] {
                found.extend(reads(branch).into_iter().map(|read| {
                    let inside = Expr::from_f64(read.rows[0]).unwrap_or_else(Expr::zero);
                    let (then, otherwise) = if is_taken { (read.watched, inside) } else { (inside, read.watched) };
                    Read { watched: Expr::select(left.clone(), *strict, right.clone(), then, otherwise), ..read }
                }));
            }
            false
        }
        _ => true,
    });
    found
}
