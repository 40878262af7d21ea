use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::{arrows, assert_refused, gzip, load, name, named_edges};

fn encode(text: &str, encoding: &str) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    match encoding {
        "utf-8" => text.into(),
        "utf-8 marked" => marked.into(),
        "utf-16le" => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        "utf-16le marked" => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        "utf-16be marked" => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => encoding_rs::WINDOWS_1252.encode(text).0.into(),
    }
}

proptest! {
    #![proptest_config(crate::seeded(3000))]

    #[test]
    fn every_way_of_writing_a_list_gives_the_same_graph(
        edges in vec((0..9u64, 0..9u64), 1..30),
        ids in 0..4,
        separator in select(&[" ", "   ", "\t", ",", ", ", ";", " ; ", "|"][..]),
        newline in select(&["\n", "\r\n", "\r"][..]),
        encoding in select(&[
            "utf-8", "utf-8 marked", "utf-16le", "utf-16le marked", "utf-16be marked", "cp1252",
        ][..]),
        header in select(&[None, Some(["source", "target"]), Some(["FromNodeId", "ToNodeId"])][..]),
        filler in select(&["", "\n", "# it's \"a, b\n", "% c d\n", " \t\n"][..]),
        [quoted, titled, weighted, reversed, zipped, unterminated]: [bool; 6],
    ) {
        let id = |n: u64| match ids {
            0 => n.to_string(),
            1 => (u64::MAX - n * 1_000_003).to_string(),
            2 if quoted => format!("Zoë, \"{n}\"; €"),
            _ => format!("café{n}"),
        };
        let row = |source: &str, target: &str, weight: &str| {
            let mut fields = vec![source, target];
            fields.extend(weighted.then_some(weight));
            if reversed && header.is_some() {
                fields.reverse();
            }
            let quote = |field: &&str| match quoted {
                true => format!("\"{}\"", field.replace('"', "\"\"")),
                false => field.to_string(),
            };
            format!("{filler}{}\n", fields.iter().map(quote).collect::<Vec<_>>().join(separator))
        };
        let mut text = String::new();
        if let Some([source, target]) = header {
            text += if titled { "Links of the site, March 2024\n\n" } else { "" };
            text += &row(source, target, "weight");
        }
        text.extend(edges.iter().map(|&(from, to)| row(&id(from), &id(to), "0.5")));
        text.truncate(text.len() - usize::from(unterminated));
        let bytes = encode(&text.replace('\n', newline), encoding);

        let loaded = load(if zipped { gzip(&bytes) } else { bytes }, "");
        let graph = loaded.map_err(|error| TestCaseError::fail(format!("{text}\n{error}")))?.graph;
        let mut expected: Vec<_> = edges.iter().map(|&(from, to)| (id(from), id(to))).collect();
        prop_assert_eq!(&name(&graph, graph.roots[0]), &expected[0].0);
        expected.sort();
        prop_assert_eq!(named_edges(&graph), expected, "{}", text);
    }

    #[test]
    fn any_text_gives_a_sound_graph_or_one_line(
        pieces in vec(select(&[
            "1", "2", "07", "-", ".0", "a", "é", "\u{a0}", "source", "to", "node", " ", " ", "\t", ",",
            ";", "\n", "\n", "\n", "\r", "\"", "'", "#", "%", "sep=", "# gcbench: ", "root ", "cells ",
            "p edge 2 1\n", "e ", "pp", "{}", "(", ")", "% bip\n", "total", "0", ":START_ID", "graph",
        ][..]), 0..30),
        flags in select(&["", "", "--header yes", "--columns 3,1", "--skip-lines 2", "--ids numbers"][..]),
    ) {
        match load(pieces.concat(), flags) {
            Ok(loaded) => prop_assert!(loaded.graph.live_count() <= loaded.graph.cells()),
            Err(error) => prop_assert!(!error.is_empty() && !error.contains(['\n', '\r'])),
        }
    }
}

#[test]
fn everyday_files_load() {
    for (file, expected) in [
        ("1 2\n1 2\n2 2\n", "1>2 1>2 2>2"),
        ("1\t2\n2 3\n3,4\n4; 5\n5\t6\n", "1>2 2>3 3>4 4>5 5>6"),
        ("a b\nb\tc\nc\td\n", "a>b b>c c>d"),
        ("1 2\t0,5\n2 3\t1,5\n", "1>2 2>3"),
        ("1,2 # why\n2,3 % so\n", "1>2 2>3"),
        ("al #rust\nal C# # why\n", "al>#rust al>C#"),
        ("New York,Los Angeles\nLos Angeles,Rome\n", "Los Angeles>Rome New York>Los Angeles"),
        ("Doe, J\tRoe, K\nRoe, K\tPoe, E\n", "Doe, J>Roe, K Roe, K>Poe, E"),
        ("a;b;0,5\nb;c;1,5\n", "a>b b>c"),
        ("'New York' 's-Gravenhage\n", "New York>'s-Gravenhage"),
        ("from,to,note\na,b,\"two\n# lines\"\nb,5\" disk,\n,,\n", "a>b b>5\" disk"),
        ("sep=;\na,1;b\n", "a,1>b"),
        ("Report\nExported,today\n\nid,dst,src\n1,b,a\n", "a>b"),
        ("Source Node Target Node\n1 2\n", "1>2"),
        ("source,target\n1,2\n\u{feff}source,target\n2,3\n", "1>2 2>3"),
        ("My graph\nu v\n1 2\n2 3\n", "1>2 2>3"),
        ("who,whom,times\nal,bo,2\nbo,cy,3\n", "al>bo bo>cy"),
        ("node1 node2\nnode2 node3\n", "node1>node2 node2>node3"),
        ("root a\na 1\n1 2\n", "1>2 a>1 root>a"),
        ("e\u{301} a\na \u{e9}\n", "a>é é>a"),
        ("a b\n1.0e+00 2.0e+00\n", "1.0e+00>2.0e+00"),
        ("1 2 # a \"x\n2 3\n3 4 # 5\"\n4 5\n", "1>2 2>3 3>4 4>5"),
        ("1 2 %the \"x\n2 3\n", "1>2 2>3"),
        ("a,b,the \"x\nb,c,y\nc,d,z\"\n", "a>b b>c c>d"),
        ("a\tb\tsize 5 \"\nb\tc\ty\n", "a>b b>c"),
        ("1, 2, #f00, \"two \"\"\nlines\"\n2, 3\n", "1>2 2>3"),
        ("Title\nchild,parent\n2,1\n3,2\n", "1>2 2>3"),
        ("Calls, March\n\ncount,callee,caller\n9,2,1\n9,3,2\n", "1>2 2>3"),
        ("source_name,source_id,target_id,target_name\na,1,2,b\nb,2,3,c\n", "1>2 2>3"),
        ("from,from_id,to\na,1,b\n", "a>b"),
        ("from_id,from_name,to_name\n1,a,b\n", "a>b"),
        ("u,v\n1,2\nu,v\n2,3\n", "1>2 2>3"),
        ("{a} {b}\n", "{a}>{b}"),
    ] {
        assert_eq!(load(file, "").map(|it| arrows(&it.graph)), Ok(expected.into()), "{file:?}");
    }
}

#[test]
fn an_ambiguous_file_names_the_flag_that_settles_it() {
    for (file, flags, expected) in [
        ("a,b;c,d\n", "--separator semicolon", "a,b>c,d"),
        ("New York City,Rome\n", "--separator comma", "New York City>Rome"),
        ("1,000 2,000\n", "--separator space", "1,000>2,000"),
        ("root 1\n1 2\n", "--header no", "1>2 root>1"),
        ("Figure 1\n1 2\n", "--skip-lines 1", "1>2"),
        ("My own graph\na b\nb c\n", "--skip-lines 1", "a>b b>c"),
        ("source target\ntarget sink\n", "--header no", "source>target target>sink"),
        ("a b\nfrom to\nc d\n", "--header no", "a>b c>d from>to"),
        ("parent,child\nal,bo\n", "--skip-lines 1", "al>bo"),
        ("Calls\ncaller,callee\nal,bo\n", "--skip-lines 2", "al>bo"),
        ("3 3 2\n1 2\n2 3\n", "--skip-lines 1", "1>2 2>3"),
        ("from,to\n(id),(id)\n1,2\n", "--skip-lines 2", "1>2"),
        (",a,b,c\n0,5,6,1\n1,6,7,1\n", "--columns 2,3", "5>6 6>7"),
        ("from to\n1 5 6\n2 6 7\n3 7 8\n", "--columns 2,3", "5>6 6>7 7>8"),
        ("a -> b\n", "--columns 1,3", "a>b"),
        ("1 2.0\n2 3.0\n", "--ids numbers", "1>2 2>3"),
        ("1E+00 2\n2E+00 3\n", "--ids numbers", "1>2 2>3"),
        ("7 007\n", "--ids text", "7>007"),
        ("1.2E+18,5\n", "--ids text", "1.2E+18>5"),
    ] {
        assert_refused(file, "", &["line ", flags]);
        assert_eq!(load(file, flags).map(|it| arrows(&it.graph)), Ok(expected.into()), "{file:?}");
    }
    let shift_jis = encoding_rs::SHIFT_JIS.encode("a ﾃｩ日\n").0;
    assert_refused(&shift_jis, "", &["line 1", "--encoding"]);
    assert_eq!(arrows(&load(&shift_jis, "--encoding shift_jis").unwrap().graph), "a>ﾃｩ日");
}

#[test]
fn a_guess_is_noted() {
    let notes = |file: &str, flags: &str| load(file, flags).unwrap().notes.concat();
    assert!(notes("a b\n1 2\n", "").contains("--header no"));
    assert!(notes("who whom\nal bo\nbo cy\n", "").contains("--skip-lines 1"));
    assert_eq!(notes("who whom\nal bo\nbo cy\n", "--header yes"), "");
    assert!(notes("1 2 3 4\n2 5\n5 6 7\n", "").contains("--columns 1,2"));
    assert_eq!(notes("1 2 3 4\n2 5\n5 6 7\n", "--columns 1,2"), "");
    assert_eq!(notes("1 2 3\n2 5\n", ""), "");
    assert_eq!(notes("source target\nal bo\n", ""), "");
}

#[test]
fn roots_are_found_by_id() {
    let file = "1 2\n3.0 4\n5 5\n";
    assert_eq!(
        load(file, "--root 3 --root 5").unwrap().graph.live_set(),
        [false, false, true, true, true]
    );
    assert_refused(file, "--root 9", &["unknown root \"9\""]);
}

#[test]
fn bad_files_are_refused_with_the_place() {
    assert_refused("", "", &["empty"]);
    assert_refused("# nothing\nsource,target\n", "", &["no edges"]);
    assert_refused("1 2\r\n\r\n2 3\r\n4", "", &["line 4", "\"4\""]);
    assert_refused("a,b\nb,\nc,d\n", "", &["line 2"]);
    assert_refused("5\n1 2\n", "", &["line 1", "--skip-lines"]);
    assert_refused("1 2\n".repeat(5000) + "3\n", "", &["line 5001"]);
    assert_refused("a b\nb \"c\nc d\n", "", &["line 2", "never closed"]);
    assert_refused("a b\nb c\nc\0 d\n", "", &["line 3", "NUL"]);
    assert_refused(format!("1 2\n{}", "x".repeat(2 << 20)), "", &["line 2", "limit"]);
    assert_refused("# gcbench: cells 1000000000000\n", "", &["line 1", "too large"]);
    assert_refused("1 2\n".repeat(4_000_000), "", &["line ", "too large for memory"]);
    assert_refused("1,2\n#N/A,3\n", "", &["line 2", "spreadsheet"]);
    assert_refused("% c\n%%MatrixMarket matrix\n3 3 1\n1 2\n", "", &["line 2", "banner"]);
    assert_refused("<!DOCTYPE html>\n<p>Not found</p>\n", "", &["web page"]);
    assert_refused(b"PK\x03\x04", "", &["zip"]);
    assert_refused("[[1, 2], [2, 3]]", "", &["JSON array"]);
    assert_refused(&encode("a b\nb cd", "utf-16le marked")[..17], "", &["byte 16", "UTF-16LE"]);
    let zipped = gzip("1 2\n".repeat(5000).as_bytes());
    assert_refused(&zipped[..zipped.len() - 4], "", &["gzip", "byte"]);
}

#[test]
fn unmarked_utf16_loads_in_any_script() {
    for (text, expected) in
        [("日本 東京\n東京 大阪\n", "日本>東京 東京>大阪"), ("Āb,Łódź\r\n", "Āb>Łódź")]
    {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let file: Vec<u8> = text.encode_utf16().flat_map(order).collect();
            assert_eq!(load(file, "").map(|it| arrows(&it.graph)), Ok(expected.into()));
        }
    }
}
