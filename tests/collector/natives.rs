//! Function pointers, callbacks, host objects and foreign data.

use quiesce_gc::{AnyGc, Callback, Context, Foreign, Gc, GcCell, Held, Scope, Str, Trace};

use crate::support::{Drops, Link, assert_list, counts, list, verified};

type Native<'gc> = fn(Context<'gc>, &[Value<'gc>]) -> Value<'gc>;

#[derive(Clone, Copy, Trace)]
enum Value<'gc> {
    Number(f64),
    Text(Gc<'gc, Str>),
    Aliased(Native<'gc>),
    Math(Option<fn(f64) -> f64>),
    Scoped(for<'s> fn(&mut Scope<'s>, Held<'s, Value<'static>>) -> Held<'s, Value<'static>>),
    Callback(Callback<'gc, Value<'gc>>),
}

impl Value<'_> {
    fn show(self) -> String {
        match self {
            Self::Number(number) => number.to_string(),
            Self::Text(text) => text.to_string(),
            _ => "native".into(),
        }
    }
}

#[test]
fn function_pointers_are_called_under_a_later_brand() {
    let mutator = verified();
    let natives = mutator.mutate(|cx| {
        cx.keep([
            Value::Aliased(|cx, args| Value::Text(cx.alloc_str(&args[0].show().repeat(2)))),
            Value::Math(Some(f64::sqrt)),
            Value::Scoped(|s, value| {
                let mutator = s.mutator();
                assert_eq!(s.outside(|| mutator.collect().live_cells), 2);
                value
            }),
        ])
    });
    mutator.collect();
    mutator.scope(|s| {
        let [Value::Aliased(twice), Value::Math(Some(root)), Value::Scoped(collect)] =
            natives.get(s.cx())
        else {
            unreachable!()
        };
        let text = s.hold(twice(s.cx(), &[Value::Number(root(9.0))]));
        assert_eq!(collect(s, text).take(s).show(), "33");
    });
}

#[test]
fn a_callback_keeps_its_captures_and_is_dropped_with_its_cycle() {
    let (mutator, drops) = (verified(), Drops::new(1));
    let callback = mutator.mutate(|cx| {
        let (token, last) =
            (drops.token(0), cx.alloc(GcCell::new(Value::Text(cx.alloc_str("first")))));
        let swap = Callback::new(cx, last, move |last, cx, args| {
            let _owned = &token;
            last.replace(cx, args[0])
        });
        cx.keep(Value::Callback(swap))
    });
    assert_eq!(counts(mutator.collect()), (4, 0));
    mutator.mutate(|cx| {
        let Value::Callback(swap) = callback.take(cx) else { unreachable!() };
        assert_eq!(swap.call(cx, &[Value::Callback(swap)]).show(), "first");
    });
    assert_eq!(counts(mutator.collect()), (0, 4));
    drops.assert_dropped(|_| true);
}

#[test]
fn a_host_object_downcasts_to_its_own_type_alone() {
    let mutator = verified();
    let objects = mutator.mutate(|cx| {
        let address = cx.alloc(Foreign(std::net::Ipv4Addr::LOCALHOST));
        cx.keep([AnyGc::new(list(cx, 3)), AnyGc::new(cx.alloc_str("text")), AnyGc::new(address)])
    });
    assert_eq!(counts(mutator.collect()), (6, 0));
    mutator.mutate(|cx| {
        let [links, text, address] = objects.get(cx);
        assert_list(links.downcast::<Link>().unwrap(), 3);
        assert_eq!(text.downcast::<Str>().unwrap().as_str(), "text");
        assert!(address.downcast::<Foreign<std::net::Ipv4Addr>>().unwrap().is_loopback());
        assert!(links.downcast::<Gc<Link>>().is_none() && links.downcast::<()>().is_none());
        assert!(text.downcast::<quiesce_gc::Slice<u8>>().is_none());
        assert!(links == AnyGc::new(links.downcast::<Link>().unwrap()) && links != text);
    });
}
