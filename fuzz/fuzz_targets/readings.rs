//! Any text is refused as the data of a fit, or gives finite readings with positive weights.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    for reading in burgers::__private::read_readings(text).unwrap_or_default() {
        assert_eq!(reading.at.len(), usize::from(reading.name == "u"));
        assert!([reading.t, reading.value, reading.weight].iter().chain(&reading.at).all(|value| value.is_finite()));
        assert!(reading.weight > 0.0);
    }
});
