//! Any text parses or gets errors whose places are in it.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    for error in burgers_grammar::parse(text).errors {
        assert!(error.span.clone().is_none_or(|span| text.get(span).is_some()));
        assert!(!error.render(text).is_empty());
    }
});
