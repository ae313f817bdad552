//! Any text is lowered or refused with a reason. What follows a NUL is an override, `name=value`.

#![no_main]

use std::sync::Arc;

use burgers_ir::Rows;
use burgers_symbolic::model::{TableLine, table_lines};
use burgers_symbolic::{Model, lower};

/// Every table gets rows, or no text with one would be lowered.
fn rows(line: TableLine) -> (String, Arc<Rows>) {
    let values = (0..3_u32.pow(line.arguments as u32)).map(|index| f64::from(index % 2)).collect();
    (line.name, Arc::new(Rows { axes: vec![vec![-1.0, 0.5, 2.0]; line.arguments], values }))
}

libfuzzer_sys::fuzz_target!(|input: &str| {
    let (text, set) = input.split_once('\0').unwrap_or((input, ""));
    let overrides = Vec::from_iter(set.split_once('=').map(|(name, value)| (name.to_owned(), value.to_owned())));
    let tables = table_lines(text).into_iter().map(rows).collect();
    let lowered = Model::parse_with_tables(text, &overrides, None, &tables).and_then(|model| {
        let echo = model.echo();
        lower(&model).inspect(|_| assert!(!echo.is_empty()))
    });
    match lowered {
        Ok(description) => assert_eq!(description.written.rate.values.outputs.len(), description.fields.len()),
        Err(errors) => {
            assert!(!errors.is_empty());
            for error in errors {
                assert!(error.span.clone().is_none_or(|span| text.get(span).is_some()));
                assert!(!error.render(text).is_empty());
            }
        }
    }
});
