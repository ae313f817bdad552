//! Any text is lowered or refused with a reason. What follows a NUL is an override, `name=value`.

#![no_main]

use burgers_symbolic::{Model, lower};

libfuzzer_sys::fuzz_target!(|input: &str| {
    let (text, set) = input.split_once('\0').unwrap_or((input, ""));
    let overrides = Vec::from_iter(set.split_once('=').map(|(name, value)| (name.to_owned(), value.to_owned())));
    let lowered = Model::parse(text, &overrides).and_then(|model| {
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
