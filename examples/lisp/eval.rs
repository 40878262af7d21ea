//! The evaluator. It recurses outside `mutate`, holding only roots, and enters `mutate` for one short
//! step at a time. So a collection can run between any two steps, however deep the recursion is.

use std::sync::Arc;

use quiesce_gc::{Context, Gc, Mutator, Root, Slice};

use crate::builtins::{Builtin, Run};
use crate::compile::{Code, Expr, Lambda, Op, Variable, call_of};
use crate::error::{Result, fail};
use crate::print::mismatch;
use crate::session::Session;
use crate::value::{Frame, Handle, Object, Slot, Value, elements, list, make};

/// One thread's interpreter.
pub struct Interpreter {
    pub mutator: Mutator,
    pub session: Arc<Session>,
}

/// Code, and the frame to run it in.
pub struct Task(Root<Expr<'static>>, Root<Frame<'static>>);

impl Task {
    fn new<'gc>(cx: Context<'gc>, code: Code<'gc>, frame: Gc<'gc, Frame<'gc>>) -> Self {
        Self(cx.root(code), cx.root(frame))
    }

    pub fn top_level<'gc>(cx: Context<'gc>, code: Code<'gc>) -> Result<Self> {
        let slots: Gc<Slice<Slot>> = cx.try_alloc_slice_with(0, |_| Slot::default())?;
        Ok(Self::new(cx, code, cx.try_alloc(Frame { slots, parent: None })?))
    }
}

/// What a step leaves to do outside `mutate`.
enum Next {
    Return(Handle),
    Operand(Task),
    Tail(Task),
    Outside(&'static str, fn(&Interpreter, &[Handle]) -> Result<Handle>),
}

impl Interpreter {
    /// Runs `body` inside `mutate`, twice if memory runs out. So it must allocate before it changes
    /// anything.
    pub fn step<T>(&self, body: impl for<'gc> FnMut(Context<'gc>) -> Result<T>) -> Result<T> {
        self.session.threads.check_running()?;
        self.mutator.mutate_with_retry(body)
    }

    pub fn eval(&self, mut task: Task, depth: usize) -> Result<Handle> {
        if depth > self.session.max_depth {
            return fail(format!("recursion deeper than {} levels", self.session.max_depth));
        }
        let mut values: Vec<Handle> = Vec::new();
        loop {
            match self.next(&task, &mut values)? {
                Next::Return(value) => return Ok(value),
                Next::Operand(operand) => values.push(self.eval(operand, depth + 1)?),
                Next::Tail(tail) => {
                    task = tail;
                    values.clear();
                }
                Next::Outside(name, run) => {
                    return run(self, &values[1..]).map_err(|error| error.within(name));
                }
            }
        }
    }

    /// Not inlined, so that each level of `eval` takes little stack.
    #[inline(never)]
    fn next(&self, task: &Task, values: &mut Vec<Handle>) -> Result<Next> {
        self.step(|cx| advance(cx, task.0.get(cx), task.1.get(cx), values))
    }
}

/// Takes one step in `code`, whose first operands have given `values`.
fn advance<'gc>(
    cx: Context<'gc>,
    code: Code<'gc>,
    frame: Gc<'gc, Frame<'gc>>,
    values: &mut Vec<Handle>,
) -> Result<Next> {
    for &operand in &code.operands[values.len()..] {
        values.push(cx.root(match &operand.op {
            Op::Constant(value) => *value,
            Op::Get(variable) => load(variable, frame)?,
            _ => return Ok(Next::Operand(Task::new(cx, operand, frame))),
        }));
    }
    let tail = |code: Code<'gc>| Ok(Next::Tail(Task::new(cx, code, frame)));
    let result: Value = match &code.op {
        Op::Constant(value) => *value,
        Op::Get(variable) => load(variable, frame)?,
        Op::Set(variable) | Op::Define(variable) => {
            if matches!(code.op, Op::Set(_)) {
                load(variable, frame)?;
            }
            let void: Value = make(cx, Object::Void)?;
            slot(variable, frame).store(cx, Some(values[0].get(cx)));
            void
        }
        Op::Lambda(lambda) => make(cx, Object::Closure(*lambda, frame))?,
        Op::If(yes, no) => return tail(if values[0].get(cx).is_true() { *yes } else { *no }),
        Op::Or(_) if values[0].get(cx).is_true() => values[0].get(cx),
        Op::Or(rest) | Op::Then(rest) => return tail(*rest),
        Op::Call => {
            let args: Vec<Value> = values[1..].iter().map(|value| value.get(cx)).collect();
            return match &*values[0].get(cx) {
                Object::Closure(lambda, parent) => enter(cx, lambda, *parent, &args),
                Object::Builtin(builtin) => call_builtin(cx, builtin, &args),
                other => mismatch("a procedure", other),
            };
        }
    };
    Ok(Next::Return(cx.root(result)))
}

fn slot<'gc>(variable: &Variable<'gc>, mut frame: Gc<'gc, Frame<'gc>>) -> &'gc Slot<'gc> {
    let Some((depth, index)) = variable.local else { return &Gc::to_ref(variable.symbol).global };
    for _ in 0..depth {
        frame = frame.parent.expect("each scope has a frame");
    }
    &Gc::to_ref(frame.slots)[index as usize]
}

fn load<'gc>(variable: &Variable<'gc>, frame: Gc<'gc, Frame<'gc>>) -> Result<Value<'gc>> {
    let unbound = || fail(format!("unbound variable {}", variable.symbol.name));
    slot(variable, frame).load().map_or_else(unbound, Ok)
}

fn check_arity(name: &str, required: usize, variadic: bool, given: usize) -> Result<()> {
    if given == required || (variadic && given > required) {
        return Ok(());
    }
    let at_least: &str = if variadic { "at least " } else { "" };
    let plural: &str = if required == 1 { "" } else { "s" };
    fail(format!("{name}: expected {at_least}{required} argument{plural}, got {given}"))
}

fn enter<'gc>(
    cx: Context<'gc>,
    lambda: &Lambda<'gc>,
    parent: Gc<'gc, Frame<'gc>>,
    args: &[Value<'gc>],
) -> Result<Next> {
    check_arity(&lambda.name.name, lambda.required, lambda.variadic, args.len())?;
    let (required, extra): (&[Value], &[Value]) = args.split_at(lambda.required);
    let rest: Option<Value> = lambda.variadic.then(|| list(cx, extra)).transpose()?;
    let mut values = required.iter().copied().chain(rest);
    let slots: Gc<Slice<Slot>> =
        cx.try_alloc_slice_with(lambda.slots, |_| Slot::new(values.next()))?;
    let frame: Gc<Frame> = cx.try_alloc(Frame { slots, parent: Some(parent) })?;
    Ok(Next::Tail(Task::new(cx, lambda.body, frame)))
}

fn call_builtin<'gc>(cx: Context<'gc>, builtin: &Builtin, args: &[Value<'gc>]) -> Result<Next> {
    check_arity(builtin.name, builtin.required, builtin.variadic, args.len())?;
    let next: Result<Next> = match builtin.run {
        Run::Inside(run) => run(cx, args).map(|value| Next::Return(cx.root(value))),
        Run::Outside(run) => Ok(Next::Outside(builtin.name, run)),
        Run::Apply => elements(args[args.len() - 1]).and_then(|spread| {
            let code: Code = call_of(cx, &[&args[..args.len() - 1], &spread].concat())?;
            Task::top_level(cx, code).map(Next::Tail)
        }),
    };
    next.map_err(|error| if builtin.name == "error" { error } else { error.within(builtin.name) })
}
