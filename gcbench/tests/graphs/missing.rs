//! Rows in which an id is a missing value.

use gcbench::graph::export;

use crate::formats::read;
use crate::{arrows, assert_refused, load};

#[test]
fn a_marker_among_numbers_or_quoted_names_is_no_cell() {
    for (file, expected, cells) in [
        ("\"\",\"from\",\"to\"\n\"1\",\"a\",\"b\"\n\"2\",\"b\",NA\n\"3\",\"c\",NA\n", "a>b", 3),
        ("\"from\" \"to\"\n\"1\" \"a\" \"b\"\n\"2\" NA \"c\"\n\"3\" NA NA\n", "a>b", 3),
        ("\"from\",\"to\"\n\"a\",\"NA\"\n\"b\",NA\n", "a>NA", 3),
        ("\"\",\"V1\",\"V2\"\n\"1\",1,NA\n\"2\",1,2\n", "1>2", 2),
        ("from,to\n1,NA\n2,3\n", "2>3", 3),
        ("NA,1\n2,3\nNA,NA\n", "2>3", 3),
        ("employee,boss\n1,NULL\n2,1\n3,NULL\n", "2>1", 3),
        ("1\t2\n2\t\\N\n", "1>2", 2),
        ("\"1\",\"2\"\n\"3\",\"NA\"\n", "1>2", 3),
        ("1.0 2.0\n3.0 nan\n", "1.0>2.0", 3),
        ("1;2\n3;#N/A\n4;.\n", "1>2", 4),
        (":START_ID(A),:END_ID(B)\n1,1\nnull,2\n", "A:1>B:1", 3),
    ] {
        let (pointers, count, notes) = read(file, "");
        assert_eq!((&*pointers, count), (expected, cells), "{file:?}");
        assert!(notes.contains("has a missing id") && notes.contains("--missing no"), "{notes}");
    }
    assert!(!read("NA,1\n2,3\n4,5\n5,6\n", "").2.contains("taken as an edge"));
    let (pointers, _, notes) = read("from,to\n1,NA\n2,NA\n", "--missing no");
    assert_eq!((&*pointers, notes.contains("missing")), ("1>NA 2>NA", false));
}

#[test]
fn a_marker_far_below_the_sample_is_found_and_counted() {
    let rows = String::from_iter((0..3000).map(|id| format!("{id},{}\n", id + 1)));
    let (_, cells, notes) = read(&(rows + &"7,NA\n".repeat(5)), "");
    assert_eq!(cells, 3001);
    assert!(notes.starts_with("line 3001, \"7,NA\", has a missing id (5 in all)"), "{notes}");
}

#[test]
fn among_bare_names_a_marker_is_a_name_with_a_note() {
    for file in ["from,to\nZA,BW\nBW,NA\nAO,NA\n", "ZA pp BW\nBW pp NA\nAO pp NA\n"] {
        let (pointers, _, notes) = read(file, "");
        assert_eq!(pointers, "AO>NA BW>NA ZA>BW");
        assert!(notes.contains("(2 in all)") && notes.contains("--missing yes"), "{notes}");
        let (pointers, cells, notes) = read(file, "--missing yes");
        assert_eq!((&*pointers, cells, notes.contains("missing")), ("ZA>BW", 3, false));
    }
    assert_eq!(read("from,to\n.,src\nsrc,nil\n", ""), (".>src src>nil".into(), 3, String::new()));
}

#[test]
fn an_empty_id_is_refused_with_advice_that_works() {
    for file in [",from,to\n0,a,b\n1,c,\n2,,d\n", "from,to\na,b\nc,\"\"\n,d\n"] {
        assert_refused(file, "", &["line 3", "--missing yes"]);
        let (pointers, cells, _) = read(file, "--missing yes");
        assert_eq!((&*pointers, cells), ("a>b", 4));
    }
}

#[test]
fn a_missing_weight_leaves_its_edge_and_the_header() {
    let (pointers, _, notes) = read("one,other,strength\na,b,NA\nb,c,2\n", "");
    assert_eq!((&*pointers, notes.contains("missing")), ("a>b b>c", false));
}

#[test]
fn an_exported_cell_named_like_a_marker_loads_back() {
    let mut file = Vec::new();
    export::edge_list(&load("1,2\n2,NA\n", "--missing no").unwrap().graph, &mut file).unwrap();
    let loaded = load(file, "").unwrap();
    assert_eq!((arrows(&loaded.graph), loaded.notes), ("1>2 2>NA".into(), vec![]));
}
