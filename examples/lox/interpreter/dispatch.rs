//! Decodes instructions, and runs those on variables, numbers and strings.

use super::{Fault, Interpreter, Stop};
use crate::bytecode::Op;
use crate::value::{Place, Text, Upvalue, Value};

impl<'gc> Interpreter<'_, 'gc> {
    #[inline(always)]
    pub(super) fn step(&mut self) -> Result<(), Stop<'gc>> {
        let op: &Op = &self.ops[self.frame.ip];
        self.frame.ip += 1;
        match *op {
            Op::Constant(index) => self.push(self.constant(index)),
            Op::Nil => self.push(Value::Nil),
            Op::True => self.push(Value::True),
            Op::False => self.push(Value::False),
            Op::Pop => self.top -= 1,

            Op::GetLocal(slot) => {
                let value: Value = *self.local(slot);
                self.push(value);
            }
            Op::SetLocal(slot) => *self.local(slot) = self.peek(0),
            Op::PopIntoLocal(slot) => *self.local(slot) = self.pop(),
            Op::GetUpvalue(index) => self.push(match self.upvalue(index).get() {
                Place::Open(slot) => self.stack[slot],
                Place::Closed(value) => value,
            }),
            Op::SetUpvalue(index) => match self.upvalue(index).get() {
                Place::Open(slot) => self.stack[slot] = self.peek(0),
                Place::Closed(_) => self.upvalue(index).set(self.cx, Place::Closed(self.peek(0))),
            },
            Op::CloseUpvalue => {
                self.top -= 1;
                self.machine.close_upvalues(self.cx, self.stack, self.top);
            }
            Op::DefineGlobal(global) => self.machine.globals[global as usize] = Some(self.pop()),
            Op::GetGlobal(global) => {
                let value: Value = *self.global(global)?;
                self.push(value);
            }
            Op::SetGlobal(global) => *self.global(global)? = self.peek(0),
            Op::PopIntoGlobal(global) => *self.global(global)? = self.pop(),

            Op::Equal => self.reduce(2, (self.peek(1) == self.peek(0)).into()),
            Op::Greater => self.binary(|a, b| a > b)?,
            Op::Less => self.binary(|a, b| a < b)?,
            Op::Add => self.add(2, self.peek(1), self.peek(0))?,
            Op::AddConstant(index) => self.add(1, self.peek(0), self.constant(index))?,
            Op::Subtract => self.binary(|a, b| a - b)?,
            Op::SubtractConstant(index) => {
                let (a, b): (f64, f64) = numbers(self.peek(0), self.constant(index))?;
                self.reduce(1, (a - b).into());
            }
            Op::Multiply => self.binary(|a, b| a * b)?,
            Op::Divide => self.binary(|a, b| a / b)?,
            Op::Not => self.reduce(1, (!self.peek(0).is_truthy()).into()),
            Op::Negate => {
                let number: f64 = self.peek(0).as_number().ok_or("Operand must be a number.")?;
                self.reduce(1, (-number).into());
            }
            Op::Print => self.print()?,

            Op::Jump(target) => self.frame.ip = target as usize,
            Op::JumpIfFalse(target) => self.branch(0, self.peek(0).is_truthy(), target),
            Op::JumpUnless(target) => self.branch(1, self.peek(0).is_truthy(), target),
            Op::JumpUnlessEqual(target) => self.branch(2, self.peek(1) == self.peek(0), target),
            Op::JumpUnlessGreater(target) => {
                let (a, b): (f64, f64) = numbers(self.peek(1), self.peek(0))?;
                self.branch(2, a > b, target);
            }
            Op::JumpUnlessLess(target) => {
                let (a, b): (f64, f64) = numbers(self.peek(1), self.peek(0))?;
                self.branch(2, a < b, target);
            }
            Op::Loop(target) => {
                self.frame.ip = target as usize;
                self.poll()?;
            }

            Op::Call(arguments) => self.call(self.peek(arguments.into()), arguments.into())?,
            Op::Invoke { name, arguments } => self.invoke(self.name(name), arguments.into())?,
            Op::InvokeSuper { name, arguments } => {
                self.invoke_super(self.name(name), arguments.into())?;
            }
            Op::Closure(index) => self.make_closure(index)?,
            Op::Return => self.return_to_caller()?,

            Op::Class(name) => self.make_class(self.name(name))?,
            Op::Inherit => self.inherit()?,
            Op::Method(name) => self.add_method(self.name(name))?,
            Op::GetProperty(name) => self.get_property(1, self.peek(0), self.name(name))?,
            Op::GetLocalProperty { slot, name } => {
                let receiver: Value = *self.local(slot);
                self.get_property(0, receiver, self.name(name))?;
            }
            Op::SetProperty(name) => self.set_property(self.name(name))?,
            Op::GetSuper(name) => self.bind(2, self.peek(1), self.class_at(0), self.name(name))?,
        }
        Ok(())
    }

    #[inline(always)]
    fn upvalue(&self, index: u8) -> Upvalue<'gc> {
        self.frame.closure.upvalues[usize::from(index)]
    }

    #[inline(always)]
    fn global(&mut self, global: u32) -> Result<&mut Value<'gc>, Fault<'gc>> {
        self.machine.globals[global as usize].as_mut().ok_or(Fault::UndefinedVariable(global))
    }

    /// Pops the `operands` of a condition, and jumps unless it `holds`.
    #[inline(always)]
    fn branch(&mut self, operands: usize, holds: bool, target: u32) {
        self.top -= operands;
        if !holds {
            self.frame.ip = target as usize;
        }
    }

    #[inline(always)]
    fn binary<R: Into<Value<'gc>>>(
        &mut self,
        operator: impl FnOnce(f64, f64) -> R,
    ) -> Result<(), Stop<'gc>> {
        let (a, b): (f64, f64) = numbers(self.peek(1), self.peek(0))?;
        self.reduce(2, operator(a, b).into());
        Ok(())
    }

    #[inline(always)]
    fn add(&mut self, operands: usize, a: Value<'gc>, b: Value<'gc>) -> Result<(), Stop<'gc>> {
        if let Ok((a, b)) = numbers(a, b) {
            self.reduce(operands, (a + b).into());
            return Ok(());
        }
        let (Value::Text(a), Value::Text(b)) = (a, b) else {
            return Err("Operands must be two numbers or two strings.".into());
        };
        let joined: Text = self.machine.strings.concatenate(self.cx, &a, &b)?;
        self.reduce(operands, Value::Text(joined));
        self.allocated()
    }

    #[inline(always)]
    fn print(&mut self) -> Result<(), Stop<'gc>> {
        self.pop().show(&mut self.host.output);
        self.host.output.push(b'\n');
        if self.host.output.len() >= self.host.output_limit { Err(Stop::Yield) } else { Ok(()) }
    }
}

#[inline(always)]
fn numbers(a: Value, b: Value) -> Result<(f64, f64), &'static str> {
    a.as_number().zip(b.as_number()).ok_or("Operands must be numbers.")
}
