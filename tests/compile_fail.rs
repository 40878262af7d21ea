//! Programs that would be unsound, which the compiler must refuse.
//!
//! The expected errors are in the words of one compiler. After a move to another,
//! `TRYBUILD=overwrite` rewrites them.

use std::fs;
use std::path::Path;
use std::process::Command;

const WORDING_OF: &str = "rustc 1.95.";

#[test]
fn unsound_programs_do_not_compile() {
    let compiler = std::env::var_os("RUSTC").unwrap_or("rustc".into());
    let version = Command::new(compiler).arg("--version").output().unwrap().stdout;
    if version.starts_with(WORDING_OF.as_bytes()) || std::env::var_os("TRYBUILD").is_some() {
        return trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
    }

    // Any other compiler must refuse each program too, in its own words, which go to a copy.
    let copy = Path::new(env!("CARGO_TARGET_TMPDIR")).join("ui");
    fs::create_dir_all(&copy).unwrap();
    for entry in fs::read_dir("tests/ui").unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), copy.join(entry.file_name())).unwrap();
    }
    // SAFETY: this is the binary's only test, so no other thread uses the environment.
    unsafe { std::env::set_var("TRYBUILD", "overwrite") };
    trybuild::TestCases::new().compile_fail(copy.join("*.rs"));
}
