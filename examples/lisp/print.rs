//! Values as text.

use std::collections::HashSet;

use quiesce_gc::Gc;

use crate::error::{Result, fail};
use crate::value::{Object, Value};

/// The longest string. Text is put together outside the heap, where the heap limit cannot stop it.
const MAX_TEXT: usize = 64 << 20;
/// How much of a value an error message shows.
const MAX_EXCERPT: usize = 60;

enum Task<'a, 'gc> {
    Whole(&'a Object<'gc>),
    /// What follows an element in a list.
    Rest(&'a Object<'gc>),
    Leave(&'a Object<'gc>),
}

/// Appends `object` to `out`, and gives up once that is longer than `limit`. A pair that contains
/// itself shows as `#<cycle>` the second time.
fn render(out: &mut String, object: &Object<'_>, quoted: bool, limit: usize) {
    let mut open_pairs = HashSet::<*const Object>::new();
    let mut tasks = vec![Task::Whole(object)];
    while let Some(task) = tasks.pop().filter(|_| out.len() <= limit) {
        match task {
            Task::Whole(pair @ Object::Pair(car, cdr))
            | Task::Rest(pair @ Object::Pair(car, cdr))
                if open_pairs.insert(pair) =>
            {
                out.push(if matches!(task, Task::Whole(_)) { '(' } else { ' ' });
                let (car, cdr): (&Object, &Object) = (Gc::to_ref(car.get()), Gc::to_ref(cdr.get()));
                tasks.extend([Task::Leave(pair), Task::Rest(cdr), Task::Whole(car)]);
            }
            Task::Whole(object) => *out += &atom(object, quoted),
            Task::Rest(Object::Nil) => out.push(')'),
            Task::Rest(object) => *out += &format!(" . {})", atom(object, quoted)),
            Task::Leave(pair) => _ = open_pairs.remove(&std::ptr::from_ref(pair)),
        }
    }
}

fn atom(object: &Object<'_>, quoted: bool) -> String {
    match object {
        Object::Void => "#<void>".into(),
        Object::Nil => "()".into(),
        Object::Bool(truth) => if *truth { "#t" } else { "#f" }.into(),
        Object::Number(number) => number.to_string(),
        Object::Text(text) if quoted => format!("{:?}", text.as_str()),
        Object::Text(text) => text.as_str().into(),
        Object::Symbol(symbol) => symbol.name.clone(),
        Object::Pair(..) => "#<cycle>".into(),
        Object::Closure(lambda, _) => format!("#<procedure {}>", lambda.name.name),
        Object::Builtin(builtin) => format!("#<procedure {}>", builtin.name),
        Object::Channel(_) => "#<channel>".into(),
        Object::Thread(_) => "#<thread>".into(),
    }
}

/// The values with `separator` between them. Strings are in quotes if `quoted`.
pub fn show(values: &[Value<'_>], separator: &str, quoted: bool) -> Result<String> {
    let mut out: String = String::new();
    for (index, value) in values.iter().enumerate() {
        out += if index > 0 { separator } else { "" };
        render(&mut out, value, quoted, MAX_TEXT);
    }
    if out.len() > MAX_TEXT { fail("the text is too long") } else { Ok(out) }
}

/// The error for a value of the wrong type.
#[cold]
pub fn mismatch<T>(expected: &str, object: &Object<'_>) -> Result<T> {
    let mut out: String = String::new();
    render(&mut out, object, true, MAX_EXCERPT);
    if out.len() > MAX_EXCERPT {
        out = out.chars().take(MAX_EXCERPT).chain("...".chars()).collect();
    }
    fail(format!("expected {expected}, got {out}"))
}
