//! Functions that are given by measured data: `g = table("oven.csv")`.

use std::collections::BTreeMap;
use std::sync::Arc;

use burgers_grammar::{Diagnostic, Factor, Span, TableStatement};
use burgers_ir::{Between, Rows, Table};

use super::definitions::PARAMETERS;
use super::hints;
use super::outline::Outline;
use super::reader::Reader;
use super::scope::Binding;
use crate::expr::{Expr, Orders, Symbol};

/// The values of the tables, by name.
pub type TableRows = BTreeMap<String, Arc<Rows>>;

/// A table as the text declares it.
#[derive(Clone, Debug)]
pub struct TableLine {
    pub name: String,
    pub path: Option<String>,
    /// A heading, or a number from 1.
    pub column: Option<String>,
    /// Likewise, for the argument of a table that has one.
    pub against: Option<String>,
    pub between: Between,
    /// One or two, as it is called.
    pub arguments: usize,
    pub span: Span,
    /// The `t` of `g(t) = table(...)`.
    parameters: Vec<String>,
}

/// The tables that a text declares. Its mistakes are left to the model.
pub fn table_lines(text: &str) -> Vec<TableLine> {
    if !text.contains("table") {
        return Vec::new();
    }
    Outline::new(text, &burgers_grammar::parse(text).statements).tables
}

impl TableLine {
    /// Its `arguments` are left to be counted.
    pub(super) fn new(statement: &TableStatement, errors: &mut Vec<Diagnostic>) -> Self {
        let TableStatement { name, parameters, options, span } = statement;
        let mut line = Self {
            name: name.text.clone(),
            path: None,
            column: None,
            against: None,
            between: Between::default(),
            arguments: parameters.len(),
            span: span.clone(),
            parameters: parameters.iter().map(|parameter| parameter.text.clone()).collect(),
        };
        let mut seen = Vec::new();
        for (key, value) in options {
            let mut fail = |span: &Span, message: String, help: &str| {
                errors.push(Diagnostic::at(span.clone(), message).help(help))
            };
            let (key, place) = key.as_ref().map_or(("file", &value.span), |key| (key.text.as_str(), &key.span));
            match key {
                _ if seen.contains(&key) => fail(place, format!("this gives the table's {key} a second time"), USAGE),
                "file" => line.path = Some(value.text.clone()),
                "column" => line.column = Some(value.text.clone()),
                "against" => line.against = Some(value.text.clone()),
                "between" => match Between::ALL.iter().find(|(name, _)| *name == value.text) {
                    Some(&(_, between)) => line.between = between,
                    None => {
                        let message = format!("a table cannot be `{}` between its rows", value.text.escape_debug());
                        fail(&value.span, message, "choose \"linear\", \"cubic\" or \"steps\"");
                    }
                },
                _ => {
                    let near = hints::nearest(key, ["column", "against", "between"].into_iter());
                    let help = near.map_or(USAGE.to_owned(), |near| format!("did you mean `{near}`?"));
                    fail(place, format!("a table has no option `{key}`"), &help);
                }
            }
            seen.push(key);
        }
        line
    }

    /// In the clean form of the language.
    pub(super) fn echo(&self) -> String {
        let quoted = |text: &str| if text.contains('"') { format!("'{text}'") } else { format!("\"{text}\"") };
        let between = Between::ALL.iter().find(|(_, own)| *own == self.between && *own != Between::default());
        let options = [
            self.path.as_deref().map(quoted),
            self.column.as_deref().map(|column| format!("column={}", quoted(column))),
            self.against.as_deref().map(|column| format!("against={}", quoted(column))),
            between.map(|(name, _)| format!("between={}", quoted(name))),
        ];
        format!("{} = table({})", self.name, options.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }
}

const USAGE: &str = "write `g = table(\"data.csv\", column=\"T\", between=\"cubic\")`";

impl Outline<'_> {
    /// A table takes as many arguments as it is first called with.
    pub(super) fn count_table_arguments(&mut self) {
        let mut tables = std::mem::take(&mut self.tables);
        for table in &mut tables {
            let mut count = |factors: &[Factor]| {
                for pair in factors.windows(2).filter(|pair| pair[0].name() == Some(&table.name)) {
                    if table.arguments == 0 {
                        table.arguments = pair[1].as_arguments().map_or(0, <[_]>::len);
                    }
                }
            };
            self.for_each_term(&mut count);
            self.events.iter().flat_map(|(_, event)| &event.sides).for_each(|side| side.for_each_term(&mut count));
            if table.arguments > 2 {
                let message =
                    format!("`{}` has {} arguments, but a table takes one or two", table.name, table.arguments);
                self.errors.push(Diagnostic::at(table.span.clone(), message).help("write it as a product of tables"));
            }
            if table.arguments == 2 && table.against.is_some() {
                let error = Diagnostic::at(table.span.clone(), "`against` is for a table of one argument");
                self.errors.push(error.help("put the two arguments in the first two columns"));
            }
            table.arguments = table.arguments.clamp(1, 2);
        }
        self.tables = tables;
    }
}

impl Reader<'_> {
    /// A table is called as any function that the text defines is.
    pub(super) fn read_tables(&mut self, lines: &[TableLine], given: &TableRows) {
        for line in lines {
            if self.declare(&line.name, &line.span, &line.span).is_err() {
                continue;
            }
            let rows = given.get(&line.name).filter(|rows| rows.axes.len() == line.arguments).cloned();
            let table = Arc::new(Table::new(&line.name, line.between, line.arguments, rows));
            // No text can define `...`, so a call cannot leave out arguments that have no name.
            let name = |index: usize| line.parameters.get(index).map_or("...", String::as_str).to_owned();
            let stand_in = |index: usize| {
                let variable = self.scope.variable(&name(index));
                Expr::symbol(variable.map_or(Symbol::Field(PARAMETERS + index, Orders::NONE), Symbol::from))
            };
            let parameters: Vec<(String, Expr)> =
                (0..line.arguments).map(|index| (name(index), stand_in(index))).collect();
            let value = Expr::lookup(table, [0, 0], parameters.iter().map(|parameter| parameter.1.clone()).collect());
            let binding = Binding { parameters, ..Binding::of(value) };
            self.scope.defined.entry(line.name.clone()).and_modify(|defined| defined.binding = Some(binding));
        }
    }
}
