//! A bare `FILE` in place of `--graph FILE`.

use std::fs;

use tempfile::TempDir;

use crate::{assert_refused, json};

/// `g.txt` has 3 cells and 2 pointers after its first line.
fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("g.txt"), "8 9\n1 2\n2 3\n").unwrap();
    folder
}

#[test]
fn it_is_loaded_with_the_reader_flags() {
    let folder = folder();
    let run = |args: &str| json(folder.path(), args);
    assert_eq!(run("graph g.txt"), run("graph --graph g.txt"));
    assert_eq!(run("graph g.txt")["edges"], 3);
    assert_eq!(run("graph --skip-lines 1e0 g.txt")["edges"], 2);
    assert_eq!(run("compare --detector abg g.txt --skip-lines 1 --repeat 1")["graph"]["cells"], 3);
    let sweep = run("sweep --vary heaps --values 2 g.txt --skip-lines 1 --repeat 1");
    assert_eq!(sweep["graph"], "g.txt");
    assert_eq!(sweep["rows"][0]["cells"], 3);
}

#[test]
fn it_has_the_rules_of_the_flag() {
    let folder = folder();
    for command in ["compare", "sweep --vary heaps", "graph"] {
        for (args, cause) in [
            ("g.txt --graph g.txt", "cannot be used with '--graph"),
            ("g.txt --cells 10", "cannot be used with '--cells"),
            ("g.txt h.txt", "h.txt"),
            ("none.txt", "none.txt"),
            ("--skip-lines 1", "--graph"),
        ] {
            assert_refused(folder.path(), &format!("{command} {args}"), cause);
        }
    }
}

#[test]
fn a_mistyped_subcommand_is_not_taken_for_one() {
    assert_refused(folder().path(), "comapre g.txt", "'compare'");
    assert_refused(folder().path(), "swep", "'sweep'");
}
