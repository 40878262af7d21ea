use proptest::collection::vec;
use proptest::prelude::*;

use crate::{assert_refused, load, named_edges};

const BANNER: &str = "%%MatrixMarket matrix coordinate pattern general\n";

proptest! {
    #![proptest_config(crate::seeded(300))]

    #[test]
    fn entries_are_pointers_and_the_size_line_is_not(
        entries in vec((1..=9u32, 1..=9u32), 0..20),
        symmetric: bool,
    ) {
        let symmetry = if symmetric { "Symmetric" } else { "general" };
        let mut file =
            format!("%%MatrixMarket matrix coordinate real {symmetry}\n% c\n\n 9 9 {}\n", entries.len());
        let mut expected = vec![];
        for (row, column) in &entries {
            file += &format!("{row}  {column} -1.5e3\r\n");
            expected.push((row.to_string(), column.to_string()));
            expected.extend((symmetric && row != column).then(|| (column.to_string(), row.to_string())));
        }
        expected.sort();
        let graph = load(file, "").unwrap().graph;
        prop_assert_eq!(graph.cells(), 9);
        prop_assert_eq!(named_edges(&graph), expected);
        prop_assert_eq!(graph.roots.first().map(|root| root + 1), entries.first().map(|it| it.0));
    }
}

#[test]
fn bad_files_are_refused_with_the_line() {
    for (body, causes) in [
        ("", ["line 1", "size line"]),
        ("3 3\n", ["line 2", "size line"]),
        ("3 3 2\n1 2\n", ["line 3", "truncated"]),
        ("3 3 1\n1 2\n2 3\n", ["line 4", "more entries"]),
        ("3 3 1\n0 2\n", ["line 3", "outside"]),
        ("3 3 1\n1 x\n", ["line 3", "\"1 x\""]),
        ("1000000000000 1000000000000 1\n", ["line 2", "too large"]),
        ("3 3 18446744073709551615\n", ["line 2", "too large"]),
        ("100000000 1 0\n", ["line 2", "too large for memory"]),
    ] {
        assert_refused(format!("{BANNER}{body}"), "", &causes);
    }
    assert_refused("%%MatrixMarket matrix array real general\n1 1\n5\n", "", &["line 1", "dense"]);
}

#[test]
fn a_flag_for_another_format_is_noted() {
    let notes = |file: &str, flags: &str| load(file, flags).unwrap().notes;
    let matrix = format!("{BANNER}2 2 1\n1 2\n");
    assert_eq!(
        notes(&matrix, "--columns 2,1"),
        ["--columns has no effect on a Matrix Market file"]
    );
    assert_eq!(notes("1 2\n", "--strong-pairs"), ["--strong-pairs has no effect on an edge list"]);
    assert!(notes("1 2\n", "--columns 2,1").is_empty());
}
