//! The evaluator on `Rc`, which leaks the cycle between a function and its variable.

use std::cell::RefCell;
use std::rc::Rc;

use crate::{Code, Expr, TypeError};

#[derive(Clone)]
enum Value {
    Number(i64),
    Closure(Code, Rc<Frame>),
}

struct Frame {
    value: RefCell<Value>,
    parent: Option<Rc<Frame>>,
}

impl Value {
    fn number(&self) -> Result<i64, TypeError> {
        if let Self::Number(number) = self { Ok(*number) } else { Err(TypeError) }
    }
}

fn find(mut frame: &Frame, depth: usize) -> &Frame {
    for _ in 0..depth {
        frame = frame.parent.as_ref().expect("the variable is bound");
    }
    frame
}

fn eval(code: Code, env: &Rc<Frame>) -> Result<Value, TypeError> {
    match *code {
        Expr::Number(number) => Ok(Value::Number(number)),
        Expr::Get(depth) => Ok(find(env, depth).value.borrow().clone()),
        Expr::Set(depth, value) => {
            let value = eval(value, env)?;
            *find(env, depth).value.borrow_mut() = value.clone();
            Ok(value)
        }
        Expr::Add(left, right) => {
            let sum = eval(left, env)?.number()? + eval(right, env)?.number()?;
            Ok(Value::Number(sum))
        }
        Expr::IfLess(left, right, yes, no) => {
            let is_less = eval(left, env)?.number()? < eval(right, env)?.number()?;
            eval(if is_less { yes } else { no }, env)
        }
        Expr::Lambda(body) => Ok(Value::Closure(body, env.clone())),
        Expr::Call(callee, argument) => {
            let (callee, argument) = (eval(callee, env)?, eval(argument, env)?);
            let Value::Closure(body, parent) = callee else { return Err(TypeError) };
            let frame = Rc::new(Frame { value: RefCell::new(argument), parent: Some(parent) });
            eval(body, &frame)
        }
    }
}

pub fn run(program: Code) -> Result<i64, TypeError> {
    let top = Rc::new(Frame { value: RefCell::new(Value::Number(0)), parent: None });
    eval(program, &top)?.number()
}
