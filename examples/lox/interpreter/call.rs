//! Closures, calls and returns.

use quiesce_gc::{Context, Gc, OutOfMemory, Slice};

use super::object::find_method;
use super::{Fault, Interpreter, Stop};
use crate::bytecode::{Capture, Code};
use crate::machine::{Frame, Machine};
use crate::table::Table;
use crate::value::{Class, Closure, Function, Instance, Text, Upvalue, Value};

/// The most calls in progress, the script included.
const MAX_FRAMES: usize = 64;

impl<'gc> Interpreter<'_, 'gc> {
    /// Calls `callee`. Its slot, below the arguments, gets the receiver and later the result.
    #[inline(always)]
    pub(super) fn call(&mut self, callee: Value<'gc>, arguments: usize) -> Result<(), Stop<'gc>> {
        match callee {
            Value::Closure(closure) => self.enter(closure, arguments),
            Value::BoundMethod(bound) => {
                self.stack[self.top - 1 - arguments] = bound.receiver;
                self.enter(bound.method, arguments)
            }
            Value::Class(class) => self.instantiate(class, arguments),
            // As in clox, it ignores any arguments.
            Value::Clock => {
                self.reduce(arguments + 1, self.host.seconds().into());
                Ok(())
            }
            _ => Err("Can only call functions and classes.".into()),
        }
    }

    /// Calls a property without making a bound method.
    #[inline(always)]
    pub(super) fn invoke(&mut self, name: Text<'gc>, arguments: usize) -> Result<(), Stop<'gc>> {
        let Value::Instance(instance) = self.peek(arguments) else {
            return Err("Only instances have methods.".into());
        };
        match instance.fields.get(name) {
            Some(field) => self.call(field, arguments),
            None => self.enter(find_method(instance.class, name)?, arguments),
        }
    }

    #[inline(always)]
    pub(super) fn invoke_super(
        &mut self,
        name: Text<'gc>,
        arguments: usize,
    ) -> Result<(), Stop<'gc>> {
        let method: Gc<Closure> = find_method(self.class_at(0), name)?;
        self.top -= 1;
        self.enter(method, arguments)
    }

    #[inline(always)]
    fn instantiate(
        &mut self,
        class: Gc<'gc, Class<'gc>>,
        arguments: usize,
    ) -> Result<(), Stop<'gc>> {
        let instance: Gc<Instance> = self.cx.try_alloc(Instance { class, fields: Table::new() })?;
        self.machine.retrying = false;
        self.stack[self.top - 1 - arguments] = Value::Instance(instance);
        match class.initializer.get() {
            Some(initializer) => self.enter(initializer, arguments),
            None if arguments == 0 => self.poll(),
            None => Err(Fault::Arity { expected: 0, got: arguments }.into()),
        }
    }

    #[inline(always)]
    fn enter(&mut self, closure: Gc<'gc, Closure<'gc>>, arguments: usize) -> Result<(), Stop<'gc>> {
        let code: &Code = &Gc::to_ref(closure.function).code;
        if arguments != code.arity {
            return Err(Fault::Arity { expected: code.arity, got: arguments }.into());
        }
        if self.machine.frames.len() + 1 == MAX_FRAMES {
            return Err("Stack overflow.".into());
        }
        let base: usize = self.top - 1 - arguments;
        self.machine.frames.push(self.frame);
        self.switch_to(Frame { closure, ip: 0, base });
        if base + code.frame_size > self.stack.len() {
            // The stack is borrowed here, and is resized on the way back in.
            self.machine.stack_size = (base + code.frame_size).next_power_of_two();
            return Err(Stop::Yield);
        }
        self.poll()
    }

    #[inline(always)]
    pub(super) fn return_to_caller(&mut self) -> Result<(), Stop<'gc>> {
        let result: Value = self.peek(0);
        self.top = self.frame.base;
        self.machine.close_upvalues(self.cx, self.stack, self.top);
        let caller: Frame = self.machine.frames.pop().ok_or(Stop::Finished)?;
        self.switch_to(caller);
        self.push(result);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn make_closure(&mut self, index: u8) -> Result<(), Stop<'gc>> {
        let function: Gc<Function> = self.function.functions[usize::from(index)];
        let upvalues: Gc<Slice<Upvalue>> =
            capture(self.cx, self.machine, self.frame, &function.code.captures)?;
        self.push(Value::Closure(self.cx.try_alloc(Closure { function, upvalues })?));
        self.allocated()
    }
}

/// Gathers the upvalues of a closure that `frame` makes.
#[inline(never)]
fn capture<'gc>(
    cx: Context<'gc>,
    machine: &mut Machine<'gc>,
    frame: Frame<'gc>,
    captures: &[Capture],
) -> Result<Gc<'gc, Slice<Upvalue<'gc>>>, OutOfMemory> {
    if captures.is_empty() {
        return Ok(machine.no_upvalues);
    }
    for capture in captures {
        if let Capture::Local(slot) = *capture {
            machine.open_upvalue(cx, frame.base + usize::from(slot))?;
        }
    }
    cx.try_alloc_slice_with(captures.len(), |index| match captures[index] {
        Capture::Local(slot) => machine.upvalue_of(frame.base + usize::from(slot)),
        Capture::Upvalue(outer) => frame.closure.upvalues[usize::from(outer)],
    })
}
