//! Any bytes are refused as CSV, or give a whole grid.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for dimensions in 0..=2 {
        if let Ok((shape, values)) = burgers::__private::read_csv(bytes, dimensions) {
            assert_eq!(shape.iter().product::<usize>(), values.len());
        }
    }
});
