//! The evaluator: a plain recursion over the tree. Each call and return is a safepoint, so a
//! collection can run at any depth. What must outlast a nested `eval` is held, and the compiler
//! refuses the code if it is not.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use quiesce_gc::{Context, Held, Scope};

use crate::builtins::Run;
use crate::compile::{Code, Expr, call_of};
use crate::error::{Result, fail};
use crate::print::mismatch;
use crate::session::Session;
use crate::value::*;

/// An expression and the variables that it sees.
type Body<'gc> = (Code<'gc>, Env<'gc>);
type Place<'s> = Held<'s, Body<'static>>;
type Maybe<'gc> = Option<Value<'gc>>;
type Target<'gc> = (Leaf<'gc>, Env<'gc>, bool);
type Next<'s> = ControlFlow<Handle<'s>, Place<'s>>;

/// One thread's interpreter.
pub struct Lisp<'a, 's> {
    pub s: &'a mut Scope<'s>,
    pub session: &'a Arc<Session>,
}

/// Runs `$body`, which may collect, and makes the named variables valid again afterwards.
macro_rules! holding {
    ($s:expr, $($name:ident),+ => $body:expr) => {{
        let held = $s.hold(($($name,)+));
        let result = $body;
        ($($name,)+) = held.take($s);
        result
    }};
}

/// The value of code that is not in tail position. Most, such as `(< n 2)`, needs no `eval`.
macro_rules! operand {
    ($lisp:ident, $code:expr, $depth:ident, $env:ident, $($kept:ident),+) => {
        if let Some(value) = at_once($lisp.s.cx(), $code, $env) {
            value
        } else {
            let place = $lisp.s.hold(($code, $env));
            let value = holding!($lisp.s, $env, $($kept),+ => {
                $lisp.eval(place, $depth + 1).inspect(|_| $lisp.s.safepoint())?
            });
            value.take($lisp.s)
        }
    };
}

impl<'s> Lisp<'_, 's> {
    /// Holds what `body` makes. It runs twice if memory runs out, so it must allocate first.
    pub fn make(
        &mut self,
        body: impl for<'gc> Fn(&'gc Scope<'s>) -> Result<Value<'gc>>,
    ) -> Outcome<'s> {
        self.s.with_retry(|s| Ok(s.hold(body(s)?)))
    }

    /// An expression in tail position takes the place of this one, and so uses no stack.
    pub fn eval(&mut self, place: Place<'s>, depth: usize) -> Outcome<'s> {
        if depth > self.session.max_depth {
            return fail(format!("recursion deeper than {} levels", self.session.max_depth));
        }
        let (mut code, mut env) = place.take(self.s);
        loop {
            match *code {
                Expr::Leaf(ref leaf) => {
                    return leaf.load(env).map_or_else(|| leaf.unbound(), |it| Ok(self.s.hold(it)));
                }
                Expr::Simple(.., call) => code = call,
                Expr::Set(mut variable, value, is_definition) => {
                    let value = operand!(self, value, depth, env, variable);
                    let it = self.s.hold(((variable, env, is_definition), value));
                    return self.make(|s| assign(s.cx(), it.get(s).0, it.get(s).1));
                }
                Expr::Lambda(lambda) => {
                    let it = self.s.hold((lambda, env));
                    return self.make(|s| make(s.cx(), Object::Closure(it.get(s).0, it.get(s).1)));
                }
                Expr::If(test, mut yes, mut no) => {
                    let test = operand!(self, test, depth, env, yes, no);
                    let branch = if test.is_true() { yes } else { Some(no) };
                    let Some(branch) = branch else { return Ok(self.s.hold(test)) };
                    code = branch;
                }
                Expr::Call(callee, mut args) => {
                    let mut callee = operand!(self, callee, depth, env, args);
                    let mut frame = Frame::new(self.s.cx(), callee, args.len());
                    if self.s.cx().should_yield() {
                        // This is also the second try, if there was no room for the frame.
                        holding!(self.s, env, callee, args => self.s.safepoint());
                        frame = Frame::new(self.s.cx(), callee, args.len());
                    }
                    let mut frame = frame?;
                    for index in 0..args.len() {
                        let value = operand!(self, args[index], depth, env, callee, args, frame);
                        frame.slot(index).store(self.s.cx(), Some(value));
                    }
                    self.session.threads.check_running()?;
                    let (count, arg) = (args.len(), |index| frame.slot(index).load());
                    if let Object::Closure(lambda, _) = *callee
                        && lambda.arity == (count, false)
                    {
                        (code, env) = (lambda.body, Some(frame));
                        continue;
                    }
                    let quick = arg(0)
                        .filter(|_| count <= 2)
                        .and_then(|first| quickly(self.s.cx(), callee, first, arg(1)));
                    if let Some(value) = quick {
                        return Ok(self.s.hold(value));
                    }
                    let args = self.s.hold(Vec::from_iter((0..count).filter_map(arg)));
                    match self.apply(self.s.hold(callee), args)? {
                        Break(value) => return Ok(value),
                        Continue(place) => (code, env) = place.take(self.s),
                    }
                }
            }
        }
    }

    /// Makes any call. A builtin gives its result, and a closure the place to go on from.
    fn apply(&mut self, callee: Handle<'s>, args: Values<'s>) -> Result<Next<'s>> {
        let Object::Builtin(builtin) = **callee.get(self.s) else {
            let body = |s: &Scope<'s>| Ok(s.hold(enter(s.cx(), *callee.get(s), args.get(s))?));
            return self.s.with_retry(body).map(Continue);
        };
        check_arity(builtin.name, builtin.arity, args.get(self.s).len())?;
        let result = match builtin.run {
            Run::Numeric(op) => self.make(|s| make(s.cx(), op.on_any(args.get(s))?)),
            Run::Inside(run) => self.make(|s| run(s.cx(), args.get(s))),
            Run::Scoped(run) => run(self, &args),
            Run::Apply => {
                let body = |s: &Scope<'s>| Ok(s.hold(spread(s.cx(), args.get(s))?));
                return self.s.with_retry(body).map(Continue);
            }
        };
        result.map(Break).map_err(|error| error.within(builtin.name))
    }
}

/// A short cut for code that needs no safepoint. `None` leaves it, and any error in it, to `eval`.
#[inline(always)]
fn at_once<'gc>(cx: Context<'gc>, code: Code<'gc>, env: Env<'gc>) -> Option<Value<'gc>> {
    let (callee, first, last) = match &*code {
        Expr::Leaf(leaf) => return leaf.load(env),
        Expr::Simple(callee, first, None, _) => (callee, first, None),
        Expr::Simple(callee, first, Some(last), _) => (callee, first, Some(last.load(env)?)),
        _ => return None,
    };
    quickly(cx, callee.load(env)?, first.load(env)?, last)
}

/// The same for a call of a builtin with one or two arguments.
#[inline(always)]
fn quickly<'gc>(cx: Context<'gc>, f: Value, a: Value<'gc>, b: Maybe<'gc>) -> Maybe<'gc> {
    let Object::Builtin(builtin) = *f else { return None };
    match (&builtin.run, b) {
        (Run::Numeric(op), Some(b)) => op.on_integers(cx, a, b),
        (Run::Inside(run), None) if builtin.arity.0 == 1 => run(cx, &[a]).ok(),
        (Run::Inside(run), Some(b)) if builtin.arity.0 == 2 => run(cx, &[a, b]).ok(),
        _ => None,
    }
}

fn assign<'gc>(cx: Context<'gc>, to: Target<'gc>, value: Value<'gc>) -> Result<Value<'gc>> {
    let (variable, env, is_new) = to;
    let slot = variable.slot(env).filter(|slot| is_new || slot.load().is_some());
    let Some(slot) = slot else { return variable.unbound() };
    make(cx, Object::Void).inspect(|_| slot.store(cx, Some(value)))
}

/// For `(apply f a '(b c))`, the code of `(f a b c)`.
fn spread<'gc>(cx: Context<'gc>, args: &[Value<'gc>]) -> Result<Body<'gc>> {
    let rest = elements(args[args.len() - 1]).map_err(|error| error.within("apply"))?;
    Ok((call_of(cx, &[&args[..args.len() - 1], &rest].concat())?, None))
}

fn check_arity(name: &str, (required, variadic): (usize, bool), given: usize) -> Result<()> {
    if given == required || (variadic && given > required) {
        return Ok(());
    }
    let at_least = if variadic { "at least " } else { "" };
    let plural = if required == 1 { "" } else { "s" };
    fail(format!("{name}: expected {at_least}{required} argument{plural}, got {given}"))
}

/// The body of a closure, and a frame with its arguments.
fn enter<'gc>(cx: Context<'gc>, callee: Value<'gc>, args: &[Value<'gc>]) -> Result<Body<'gc>> {
    let Object::Closure(lambda, _) = *callee else { return mismatch("a procedure", &callee) };
    check_arity(&lambda.name.name, lambda.arity, args.len())?;
    let (frame, (required, extra)) = (Frame::new(cx, callee, 0)?, args.split_at(lambda.arity.0));
    let extra = lambda.arity.1.then(|| list(cx, extra)).transpose()?;
    for (at, &value) in required.iter().chain(&extra).enumerate() {
        frame.slot(at).store(cx, Some(value));
    }
    Ok((lambda.body, Some(frame)))
}
