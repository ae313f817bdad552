//! A mistake in the text is a compile error that shows its place and its cure.

#[test]
fn mistakes_are_pointed_out() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
