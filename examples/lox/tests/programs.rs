//! Each program prints what its `// expect:` comments say, however often the collector runs.

use super::*;

fn check(source: &str) {
    let expected: String = (source.lines())
        .filter_map(|line| line.split_once("// expect: "))
        .map(|(_, text)| format!("{text}\n"))
        .collect();
    assert!(!expected.is_empty());
    for (stress, verify, generational) in
        [(false, false, false), (true, false, false), (true, true, false), (true, true, true)]
    {
        let collector =
            Collector::builder().generational(generational).stress(stress).verify(verify).build();
        assert_eq!(run_with(&collector, source), outcome(&expected, "", 0), "{collector:?}");
    }
    let sliced = Collector::builder().pause_target(std::time::Duration::from_micros(1));
    let collector = sliced.base_budget(1 << 10).verify(true).build();
    assert_eq!(run_with(&collector, source), outcome(&expected, "", 0), "{collector:?}");
}

#[test]
fn values() {
    check(include_str!("../programs/values.lox"));
}

#[test]
fn closures() {
    check(include_str!("../programs/closures.lox"));
}

#[test]
fn classes() {
    check(include_str!("../programs/classes.lox"));
}

#[test]
fn trees() {
    check(include_str!("../programs/trees.lox"));
}

#[test]
fn cycles() {
    check(&include_str!("../programs/cycles.lox").replace("10000000", "100"));
}

#[test]
fn many_fields_and_methods() {
    let methods = numbered(50, " ", |i| format!("m{i}() {{ return this.f{i}; }}"));
    let stores = numbered(50, " ", |i| format!("o.f{i} = {i};"));
    let sum = numbered(50, " + ", |i| format!("o.m{i}()"));
    check(&format!(
        "class A {{ {methods} }} class B < A {{}}
         fun sum(o) {{ {stores} return {sum}; }}
         print sum(B()); // expect: 1225"
    ));
}

#[test]
fn the_stack_grows_under_open_upvalues() {
    let (open, close) = ("n + (".repeat(400), ")".repeat(400));
    check(&format!(
        "{{ var calls = 0;
            fun deep(n) {{ calls = calls + 1; if (n < 1) return 0; return {open}deep(n - 1){close}; }}
            print deep(62); // expect: 781200
            print calls; // expect: 63
         }}"
    ));
}

#[test]
fn extreme_numbers_print_as_in_c() {
    for (number, text) in [
        (f64::NAN.copysign(1.0), "nan"),
        (f64::NAN.copysign(-1.0), "-nan"),
        (f64::MAX, "1.79769e+308"),
        (5e-324, "4.94066e-324"),
        (100000.5, "100000"),
        (1234565.0, "1.23456e+06"),
        (0.00009999999, "0.0001"),
    ] {
        assert_eq!(crate::number::format(number), text);
    }
}
