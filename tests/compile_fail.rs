//! Programs that would be unsound, which the compiler must refuse.
//!
//! After a change of wording in the compiler, `TRYBUILD=overwrite` rewrites the expected errors.

#[test]
fn unsound_programs_do_not_compile() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
