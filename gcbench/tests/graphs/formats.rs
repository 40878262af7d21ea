//! Formats that neighbour the edge list: read rightly, or refused with advice that works.

use crate::{arrows, assert_refused, load, name};

/// The pointers, the number of cells, and the notes.
#[track_caller]
pub fn read(file: &str, flags: &str) -> (String, usize, String) {
    let loaded = load(file, flags).unwrap_or_else(|error| panic!("{file:?}: {error}"));
    (arrows(&loaded.graph), loaded.graph.cells(), loaded.notes.join("\n"))
}

#[test]
fn the_simple_formats_are_read() {
    for (file, expected, cells) in [
        ("c a tiny graph\nc\np edge 5 3\ne 1 2\ne 2 3\ne 4 1\n", "1>2 1>4 2>1 2>3 3>2 4>1", 5),
        ("p col 2 2\r\ne 1 2\r\ne 2 1\r\n", "1>2 2>1", 2),
        ("c it's \"odd\np sp 3 2\na 1 2 803\na 3 1 7\n", "1>2 3>1", 3),
        ("p tw 3 2\n1 2\n2 3\n", "1>2 2>1 2>3 3>2", 3),
        ("a\tpp\tb\nb\tpp\tc\nd\tpd\ta\n", "a>b b>c d>a", 4),
        ("a pp b c d\nlone\nb pd a\n", "a>b a>c a>d b>a", 5),
        ("gene A\tbinds to\tgene B\ngene B\tbinds to\tgene C\n", "gene A>gene B gene B>gene C", 3),
        ("n1 typeA n2\nn2 typeB n3 n4\nn0\n", "n1>n2 n2>n3 n2>n4", 5),
        ("a b {'weight': 1, 'color': 'red'}\nb c {'weight': 2}\nd a {}\n", "a>b b>c d>a", 4),
        ("a,b,{'w': 1, 'x': {'y': 2}}\n#c,a,{}\n", "#c>a a>b", 3),
        ("New York\tRome\t{}\n", "New York>Rome", 2),
        ("(0, 0) (1, 0) {}\n(0, 0) (0, 1) {}\n", "(0, 0)>(0, 1) (0, 0)>(1, 0)", 3),
        ("(0, 0) (1, 0)\n(1, 0) (1, 1) 2.5\n", "(0, 0)>(1, 0) (1, 0)>(1, 1)", 3),
        ("\"\",\"V1\",\"V2\"\n\"1\",\"a\",\"b\"\n\"2\",\"b\",\"c\"\n", "a>b b>c", 3),
        ("\"\",\"weight\",\"from\",\"to\"\n\"1\",5,\"a\",\"b\"\n", "a>b", 2),
        ("\"from\" \"to\"\n\"1\" \"a\" \"b\"\n\"2\" \"b\" \"c\"\n", "a>b b>c", 3),
        ("\"V1\",\"V2\"\n\"a\",\"b\"\n\"b\",\"c\"\n", "a>b b>c", 3),
        (",a,b\n0,5,6\n1,6,7\n", "5>6 6>7", 3),
        ("Source,Target,Type,Id,Weight\n1,2,Undirected,0,1\n2,3,Directed,1,1\n", "1>2 2>1 2>3", 3),
        (":START_ID,role,:END_ID,:TYPE\nkeanu,\"Neo\",tt1,ACTED_IN\n", "keanu>tt1", 2),
        (
            ":START_ID(Actor),:END_ID(Film),:TYPE\n1,1,IN\n2,1,IN\n",
            "Actor:1>Film:1 Actor:2>Film:1",
            3,
        ),
        (
            "_id,_labels,name,_start,_end,_type\n7,:A,x,,,\n8,:A,y,,,\n9,:A,z,,,\n,,,7,8,KNOWS\n",
            "7>8",
            3,
        ),
    ] {
        let (pointers, count, _) = read(file, "");
        assert_eq!((&*pointers, count), (expected, cells), "{file:?}");
    }
    let flow = load("p max 3 2\nn 3 s\nn 2 t\na 1 2 5\na 3 1 5\n", "").unwrap().graph;
    assert_eq!(flow.roots, [2]);
}

#[test]
fn a_damaged_file_of_those_formats_is_refused() {
    assert_refused("p edge 4 5\ne 1 2\n", "", &["truncated after 1 of 5"]);
    assert_refused("p edge 2 1\ne 1 3\n", "", &["line 2", "from 1 to 2"]);
    assert_refused("p edge 9000000000000 1\n", "", &["line 1", "too large"]);
    assert_refused("p cnf 2 1\n1 -2 0\n", "", &["formula"]);
    assert_refused("New York Rome {}\n", "", &["line 1", "spaces", "delimiter"]);
    assert_refused("Id,Label,timeset\n0,Myriel,\n", "", &["table of nodes"]);
    assert_refused("id:ID,name,:LABEL\n1,a,Person\n", "", &["table of nodes"]);
}

#[test]
fn the_others_are_refused_by_name() {
    let wide = "0 1 ".repeat(100) + "\n";
    for (file, format) in [
        ("graph [\n  directed 1\n  node [\n id 0\n ]\n]\n", "GML"),
        ("Creator \"igraph\"\nVersion 1\ngraph\n[\n", "GML"),
        ("<?xml version=\"1.0\"?>\n<graphml xmlns=\"x\">", "GraphML"),
        ("<?xml version=\"1.0\"?>\n<gexf>", "GEXF"),
        ("digraph G {\n a -> b;\n}\n", "DOT"),
        ("// made by hand\n/* a\nb */ strict graph \"my graph\"\n{ a -- b }", "DOT"),
        ("*Vertices 4\n*Edges\n2 1\n3 2\n", "Pajek"),
        ("% note\n*Network x\n*vertices 2\n", "Pajek"),
        ("3 2\n2\n1 3\n2\n", "METIS"),
        ("% a square\n4 4\n2 4\n1 3\n2 4\n1 3\n", "METIS"),
        ("0 1 0 0\n0 0 1 0\n0 0 0 1\n0 0 0 0\n", "adjacency matrix"),
        ("\"\",\"a\",\"b\"\n\"a\",0,2.5\n\"b\",1,0\n", "adjacency matrix"),
        ("0,1,2\n0,1,0\n0,0,1\n1,0,0\n", "adjacency matrix"),
        ("#x.py\n# GMT Tue Dec 22\n# \n1 2 3\n2 3\n", "networkx adjacency list"),
        (&wide.repeat(200), "adjacency matrix"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12\n", "Git LFS"),
    ] {
        assert_refused(file, "", &[format]);
    }
    assert_eq!(read("0 1 1\n1 0 1\n0 0 1\n", "--columns 1,2").0, "0>0 0>1 1>0");
}

#[test]
#[cfg(unix)]
fn the_command_in_a_refusal_converts_the_file() {
    for (file, expected, cells) in [
        ("4 2\r\n2\r\n1 3\r\n2\r\n\r\n", "0>1 1>0 1>2 2>1", 4),
        ("% weights\n3 2 011\n7 2 9\n7 1 9 3 8\n7 2 8\n", "0>1 1>0 1>2 2>1", 3),
        ("0 1 0 0\n0 0 1 0\n0 0 0 0\n0 0 0 0\n", "0>1 1>2", 4),
        (",a,b,c\na,0,0.5,0\nb,0,0,2\nc,0.0,0,0\n", "0>1 1>2", 3),
        ("1 0 0 1\n0 1 0 0\n0 0 0 0\n", "0>3 0>6 1>4", 7),
        ("*Vertices 4\n1 \"a\"\n*Edges\n2 1 0.5\n*Arcs\n3 2\n", "0>1 1>0 2>1", 4),
        ("*Vertices 4 2\n*Matrix\n1 0\n0 1\n", "0>2 1>3", 4),
        ("# a\nb 2\nc 3\n# b\nc 2\n# d\n", "a>b a>c b>c", 4),
        ("('a', 'b', {'w': 1})\n('b', 'c', {})\n", "a>b b>c", 3),
        ("1 2 3 4 5 6 7 8\n2 3 4 5 6 7 8 1\n", "1>2 2>3 3>4 4>5 5>6 6>7 7>8 8>1", 8),
        ("*Vertices 3\n*Arcslist\n1 2 3\n", "0>1 0>2", 3),
    ] {
        let refusal = load(file, "").unwrap_err();
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("FILE"), file).unwrap();
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", refusal.split_once("convert it with: ").unwrap().1]);
        assert!(shell.current_dir(&folder).status().unwrap().success(), "{refusal}");
        let (pointers, count, _) =
            read(&std::fs::read_to_string(folder.path().join("edges.txt")).unwrap(), "");
        assert_eq!((&*pointers, count), (expected, cells), "{file:?}");
    }
}

#[test]
fn a_list_that_only_resembles_another_format_is_a_list() {
    for (file, expected) in [
        ("1 2 5\n2 3 7\n3 1 9\n", "1>2 2>3 3>1"),
        ("0 1\n1 0\n", "0>1 1>0"),
        ("2 2\n1 2\n2 1\n", "1>2 2>1 2>2"),
        ("graph theory\ntheory graph\n", "graph>theory theory>graph"),
        ("graph theory {}\n", "graph>theory"),
        ("c d\np c\n", "c>d p>c"),
        ("a\tb\tfriend\nb\tc\tfriend\n", "a>b b>c"),
        ("source\tinteraction\ttarget\na\tpp\tb\n", "a>b"),
        ("# source -> target\n1 2 7\n", "1>2"),
        ("# columns: source target\n1 2 7\n", "1>2"),
        ("# from node to node\n1 2 7 100\n", "1>2"),
        (
            "# undirected=0\n# in data/undirected/x\n# Treat as undirected if you wish\n% sym table\n1 2\n",
            "1>2",
        ),
        ("1,2,100,{}\n", "1>2"),
        ("p q 3 4\na b 1 2\n", "a>b p>q"),
        ("\"source\" \"target\"\n\"1\" \"2\" 5\n\"3\" \"4\" 6\n", "1>2 3>4"),
        ("node1\tkind\tnode2\tscore\na\tpp\tb\t0.5\nb\tpp\tc\t0.7\nc\tpp\ta\t1\n", "a>b b>c c>a"),
        ("| from | to |\n|---|---|\n| a | b |\n", "a>b"),
        (" src | dst\n-----+-----\n 1 | 2\n 2 | 3\n(2 rows)\n", "1>2 2>3"),
        ("# gcbench: edge list\n--- ---\nsum 1\n", "--->--- sum>1"),
        ("1 2\n#2 3\n2 4\n", "1>2 2>4"),
        ("3,4,links\n1,2,links\n", "1>2 3>4"),
        ("total 5\n5 total\n", "5>total total>5"),
    ] {
        assert_eq!(read(file, "").0, expected, "{file:?}");
    }
}

#[test]
fn each_doubt_has_a_note_whose_flag_settles_it() {
    for (file, before, flag, after) in [
        ("4 3\n2 1\n3 1\n4 2\n", "2>1 3>1 4>2 4>3", "--skip-lines 1", "2>1 3>1 4>2"),
        ("9 2\n1 2\n2 3\n", "1>2 2>3 9>2", "--skip-lines 1", "1>2 2>3"),
        ("source,target\n#red,#blue\n#blue,green\n", "#blue>green #red>#blue", "--hash-ids no", ""),
        ("a b\n#b c\nb d\n", "a>b b>d", "--hash-ids yes", "#b>c a>b b>d"),
        ("a\t%C3%89\n%C3%89\tb\n", "%C3%89>b a>%C3%89", "--hash-ids no", "a>%C3%89"),
        ("a,1\nb,2\nsum,1\n", "a>1 b>2", "--total no", "a>1 b>2 sum>1"),
        (",parent,w\n0,1,5\n1,2,7\n", "1>5 2>7", "--columns 1,2", "0>1 1>2"),
        ("0,7,8\n1,8,9\n2,7,9\n", "0>7 1>8 2>7", "--columns 2,3", "7>8 7>9 8>9"),
        ("0,1\na,b\nb,c\n", "0>1 a>b b>c", "--skip-lines 1", "a>b b>c"),
        ("p\thits\tx\nq\thits\ty\n", "p>hits q>hits", "--columns 1,3", "p>x q>y"),
        ("a\t1\tb\nb\t-1\tc\n", "a>1 b>-1", "--columns 1,3", "a>b b>c"),
        ("a,likes,b\nb,hates,c\n", "a>likes b>hates", "--columns 1,3", "a>b b>c"),
        ("% sym unweighted\n% 2 3 3\n2 1\n3 2\n", "1>2 2>1 2>3 3>2", "--directed", "2>1 3>2"),
        (
            "# Undirected graph: x.txt\n1 2\n2 1\n2 2\n2 3\n",
            "1>2 2>1 2>2 2>3 3>2",
            "--directed",
            "1>2 2>1 2>2 2>3",
        ),
        ("1 1\n2 3\n2 1\n", "1>1 2>1 2>3", "--undirected", "1>1 1>2 2>1 2>3 3>2"),
    ] {
        let (pointers, _, notes) = read(file, "");
        assert!(pointers == before && notes.contains(flag), "{file:?}: {pointers}; {notes}");
        let settled = load(file, flag).map_or(String::new(), |loaded| arrows(&loaded.graph));
        assert_eq!(settled, after, "{file:?}");
    }
}

#[test]
fn no_row_is_dropped_or_invented_in_silence() {
    for (file, expected, note) in [
        ("from,to\n1,2\n2,3\nTotal,2\n", "1>2 2>3", "taken for a total"),
        ("a b\nb c\n(2 rows)\n", "a>b b>c", "taken for a total"),
        ("1 2\n2 3\n3 4\nend here\n", "1>2 2>3 3>4 end>here", "words among rows of numbers"),
        ("Rome Oslo\nOslo New York\n", "Oslo>New Rome>Oslo", "spaces"),
        ("# weight,target,source\n5,2,1\n7,3,2\n", "1>2 2>3", "columns 3,2 taken from line 1"),
        ("#target source\n2 1\n", "1>2", "columns 2,1"),
        ("# time u v\n100 1 2\n", "100>1", "may head others"),
        ("# Nodes: 9 Edges: 7\n1 2\n", "1>2", "promises 7 edges"),
        ("% bip unweighted\n1 1\n2 1\n", "1>right:1 2>right:1 right:1>1 right:1>2", "bipartite"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 3\n", "1>3", "2 by 3"),
    ] {
        let (pointers, _, notes) = read(file, "");
        assert!(pointers == expected && notes.contains(note), "{file:?}: {pointers}; {notes}");
    }
    let hashtags = load("source,target\n#red,#blue\ngreen,#red\n", "").unwrap().graph;
    assert_eq!(name(&hashtags, hashtags.roots[0]), "#red");
    for quiet in ["# Directed graph\n# FromNodeId\tToNodeId\n1\t2\n", "# not undirected\n1 2 0.5\n"]
    {
        assert_eq!(read(quiet, ""), ("1>2".into(), 2, String::new()));
    }
}

#[test]
fn a_root_that_reaches_almost_nothing_is_noted_with_a_better_one() {
    let file = "%%MatrixMarket matrix coordinate real general\n4 4 3\n1 1 2.0\n2 3 1\n3 4 1\n";
    assert!(
        read(file, "").2.contains("reaches almost nothing: 1 of 4 cells; --root \"2\" reaches 3")
    );
    assert_eq!(load(file, "--root 2").unwrap().graph.live_count(), 3);
    assert_eq!(read(file, "--root 1").2, "");
}
