use clap::ValueEnum;
use gcbench::graph::{Graph, GraphArgs, Shape};
use proptest::prelude::*;
use proptest::sample::select;

fn args(shape: Shape) -> GraphArgs {
    GraphArgs { shape, cells: 20_000, heaps: 4, ..GraphArgs::default() }
}

fn build(args: GraphArgs) -> Graph {
    println!("{args:?}");
    args.build().unwrap()
}

fn heap_sizes(graph: &Graph) -> Vec<usize> {
    (0..graph.heaps as u16)
        .map(|heap| graph.heap_of.iter().filter(|&&h| h == heap).count())
        .collect()
}

fn preorder(graph: &Graph) -> Vec<u32> {
    let (mut order, mut stack) = (vec![], graph.roots.clone());
    while let Some(cell) = stack.pop() {
        order.push(cell);
        assert!(order.len() <= graph.cells(), "not a tree");
        stack.extend(graph.successors(cell).iter().rev());
    }
    order
}

fn in_degrees(graph: &Graph) -> Vec<usize> {
    let mut degrees = vec![0; graph.cells()];
    graph.targets.iter().for_each(|&to| degrees[to as usize] += 1);
    degrees
}

fn share() -> impl Strategy<Value = f64> {
    prop_oneof![Just(0.0), Just(1.0), 0.0..1.0]
}

proptest! {
    #![proptest_config(crate::seeded(3000))]

    #[test]
    fn any_flags_give_the_exact_cells_garbage_and_heaps(
        shape in select(Shape::value_variants()),
        cells in prop_oneof![0..6usize, 0..300usize],
        (degree, heaps) in (0..5usize, 1..9usize),
        (cross, garbage, skew) in (share(), share(), proptest::option::of(share())),
        seed: u64,
    ) {
        let args = GraphArgs { cells, degree, cross, garbage, heaps, skew, seed, ..args(shape) };
        let graph = args.build().unwrap();
        prop_assert_eq!(&graph, &args.build().unwrap());
        prop_assert_eq!(graph.cells(), cells);
        prop_assert_eq!(cells - graph.live_count(), (cells as f64 * garbage).round() as usize);
        prop_assert!(graph.targets.iter().all(|&to| (to as usize) < cells));

        let sizes = heap_sizes(&graph);
        prop_assert_eq!(sizes.iter().sum::<usize>(), cells);
        match skew {
            Some(skew) if heaps > 1 => prop_assert_eq!(sizes[0], (cells as f64 * skew).round() as usize),
            _ => prop_assert!(sizes.iter().all(|size| size.abs_diff(cells / heaps) <= 1)),
        }
        if matches!(shape, Shape::Random | Shape::PowerLaw) {
            prop_assert!((0..cells as u32).all(|cell| graph.successors(cell).len() == degree));
        }
        if cross == 0.0 && !matches!(shape, Shape::List | Shape::Wide) {
            prop_assert_eq!(graph.cross_share(), 0.0);
        }
    }
}

#[test]
fn the_measured_crossing_share_is_the_one_asked_for() {
    for shape in [Shape::Random, Shape::Tree, Shape::Dag, Shape::PowerLaw] {
        for (heaps, degree) in [(2, 1), (2, 2), (2, 3), (5, 1), (16, 3), (3, 8)] {
            for cross in [0.0, 0.01, 0.05, 0.5, 0.9, 1.0] {
                let graph = build(GraphArgs { heaps, degree, cross, ..args(shape) });
                assert!((graph.cross_share() - cross).abs() < 0.002, "{}", graph.cross_share());
                assert_eq!(graph.roots.len(), if cross == 0.0 { heaps } else { 1 });
            }
        }
        let skewed = build(GraphArgs { skew: Some(0.8), ..args(shape) });
        assert!((skewed.cross_share() - 0.5).abs() < 0.002, "{}", skewed.cross_share());
    }
}

#[test]
fn seeds_differ() {
    assert_ne!(build(args(Shape::Random)), build(GraphArgs { seed: 2, ..args(Shape::Random) }));
}

#[test]
fn a_tree_is_shallow_and_in_preorder_within_each_heap() {
    let graph = build(GraphArgs { garbage: 0.0, ..args(Shape::Tree) });
    let mut order = preorder(&graph);
    let mut depth = vec![0; graph.cells()];
    for &cell in &order {
        graph.successors(cell).iter().for_each(|&to| depth[to as usize] = depth[cell as usize] + 1);
    }
    assert!(depth.iter().all(|&depth| depth < 20));
    order.sort_by_key(|&cell| graph.heap_of[cell as usize]);
    assert!(order.into_iter().eq(0..20_000));
}

#[test]
fn a_list_changes_heap_at_every_cell() {
    for (cells, heaps) in [(1000, 2), (1001, 2), (1002, 2), (1003, 7), (4, 9)] {
        let graph = build(GraphArgs { cells, heaps, ..args(Shape::List) });
        let heaps: Vec<u16> = preorder(&graph).iter().map(|&c| graph.heap_of[c as usize]).collect();
        assert_eq!(heaps.len(), graph.live_count());
        assert!(heaps.windows(2).all(|pair| pair[0] != pair[1]));
    }
}

#[test]
fn a_dag_shares_cells_and_has_no_cycle() {
    let graph = build(GraphArgs { garbage: 0.0, ..args(Shape::Dag) });
    assert!(graph.edges() > 59_000);
    let (mut waiting, mut ready, mut sorted) = (in_degrees(&graph), graph.roots.clone(), 0);
    while let Some(cell) = ready.pop() {
        sorted += 1;
        for &to in graph.successors(cell) {
            waiting[to as usize] -= 1;
            ready.extend((waiting[to as usize] == 0).then_some(to));
        }
    }
    assert_eq!(sorted, 20_000);
}

#[test]
fn only_power_law_has_hubs() {
    let most = |shape| in_degrees(&build(args(shape))).into_iter().max().unwrap();
    assert!(most(Shape::PowerLaw) > 300 && most(Shape::Random) < 30);
}

#[test]
fn wide_is_one_array() {
    let graph = build(args(Shape::Wide));
    assert_eq!(graph.successors(graph.roots[0]).len(), 14_999);
}

#[test]
fn garbage_is_interleaved_has_a_cycle_across_heaps_and_points_at_live_cells() {
    for &shape in Shape::value_variants() {
        let graph = build(args(shape));
        let live = graph.live_set();
        assert!(live.chunks(200).all(|part| part.contains(&true) && part.contains(&false)));
        let dead: Vec<u32> = (0..20_000).filter(|&cell| !live[cell as usize]).collect();
        assert!(dead.iter().flat_map(|&cell| graph.successors(cell)).any(|&to| live[to as usize]));
        let ring: Vec<u32> =
            std::iter::successors(Some(dead[0]), |&c| Some(graph.successors(c)[0]))
                .take(5)
                .collect();
        assert_eq!(ring[0], ring[4]);
        assert_ne!(graph.heap_of[ring[0] as usize], graph.heap_of[ring[1] as usize]);
    }
}

#[test]
fn bad_values_are_refused_by_name() {
    let base = || args(Shape::Random);
    for (args, cause) in [
        (GraphArgs { cross: f64::NAN, ..base() }, "--cross"),
        (GraphArgs { garbage: 1.5, ..base() }, "--garbage"),
        (GraphArgs { skew: Some(-0.1), ..base() }, "--skew"),
        (GraphArgs { heaps: 0, ..base() }, "--heaps"),
        (GraphArgs { heaps: 70_000, ..base() }, "--heaps"),
        (GraphArgs { cells: usize::MAX, ..base() }, "too large"),
        (GraphArgs { degree: usize::MAX, ..base() }, "too large"),
        (GraphArgs { root: vec!["20000".into()], ..base() }, "unknown root"),
    ] {
        let error = args.build().unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
