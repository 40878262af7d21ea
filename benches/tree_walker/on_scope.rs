//! The same evaluator on `Scope`, with a safepoint at each call.

use quiesce_gc::{Gc, GcCell, Held, Mutator, Scope, Trace};

use crate::{Code, Expr, TypeError};

#[derive(Clone, Copy, Trace)]
enum Value<'gc> {
    Number(i64),
    Closure(Code, Gc<'gc, Frame<'gc>>),
}

#[derive(Trace)]
struct Frame<'gc> {
    value: GcCell<Value<'gc>>,
    parent: Option<Gc<'gc, Frame<'gc>>>,
}

impl Value<'_> {
    fn number(&self) -> Result<i64, TypeError> {
        if let Self::Number(number) = self { Ok(*number) } else { Err(TypeError) }
    }
}

fn find<'gc>(mut frame: Gc<'gc, Frame<'gc>>, depth: usize) -> Gc<'gc, Frame<'gc>> {
    for _ in 0..depth {
        frame = frame.parent.expect("the variable is bound");
    }
    frame
}

type Env<'s> = Held<'s, Gc<'static, Frame<'static>>>;

fn eval<'s>(
    s: &mut Scope<'s>,
    code: Code,
    env: &Env<'s>,
) -> Result<Held<'s, Value<'static>>, TypeError> {
    match *code {
        Expr::Number(number) => Ok(s.hold(Value::Number(number))),
        Expr::Get(depth) => Ok(s.hold(find(*env.get(s), depth).value.get())),
        Expr::Set(depth, value) => {
            let value = eval(s, value, env)?;
            find(*env.get(s), depth).value.set(s.cx(), *value.get(s));
            Ok(value)
        }
        Expr::Add(left, right) => {
            let sum =
                eval(s, left, env)?.take(s).number()? + eval(s, right, env)?.take(s).number()?;
            Ok(s.hold(Value::Number(sum)))
        }
        Expr::IfLess(left, right, yes, no) => {
            let is_less =
                eval(s, left, env)?.take(s).number()? < eval(s, right, env)?.take(s).number()?;
            eval(s, if is_less { yes } else { no }, env)
        }
        Expr::Lambda(body) => Ok(s.hold(Value::Closure(body, *env.get(s)))),
        Expr::Call(callee, argument) => {
            let (callee, argument) = (eval(s, callee, env)?, eval(s, argument, env)?);
            let Value::Closure(body, parent) = callee.take(s) else { return Err(TypeError) };
            let frame = s.hold(
                s.cx().alloc(Frame { value: GcCell::new(argument.take(s)), parent: Some(parent) }),
            );
            s.safepoint();
            eval(s, body, &frame)
        }
    }
}

pub fn run(mutator: &Mutator, program: Code) -> Result<i64, TypeError> {
    mutator.scope(|s| {
        let top =
            s.hold(s.cx().alloc(Frame { value: GcCell::new(Value::Number(0)), parent: None }));
        eval(s, program, &top)?.take(s).number()
    })
}
