//! Any bytes are refused as a table, or give finite values on increasing nodes.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for text in ["g = table(); y_t = g(t)", "g = table(column=\"T\"); y_t = g(t)", "g = table(); y_t = g(t, y)"] {
        if let Ok((axes, values)) = burgers::__private::read_table(bytes, text) {
            assert_eq!(axes.iter().map(Vec::len).product::<usize>(), values.len());
            assert!(axes.iter().all(|nodes| nodes.len() > 1 && nodes.is_sorted_by(|a, b| a < b)));
            assert!(axes.iter().flatten().chain(&values).all(|value| value.is_finite()));
        }
    }
});
