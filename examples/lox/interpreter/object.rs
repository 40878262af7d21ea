//! Classes, methods and fields.

use quiesce_gc::{Gc, GcCell};

use super::{Fault, Interpreter, Stop};
use crate::table::Table;
use crate::value::{BoundMethod, Class, Closure, Text, Value};

#[inline(always)]
pub(super) fn find_method<'gc>(
    class: Gc<'gc, Class<'gc>>,
    name: Text<'gc>,
) -> Result<Gc<'gc, Closure<'gc>>, Fault<'gc>> {
    class.methods.get(name).ok_or(Fault::UndefinedProperty(name))
}

impl<'gc> Interpreter<'_, 'gc> {
    #[inline(always)]
    pub(super) fn class_at(&self, depth: usize) -> Gc<'gc, Class<'gc>> {
        match self.peek(depth) {
            Value::Class(class) => class,
            _ => unreachable!("the compiler puts a class here"),
        }
    }

    #[inline(always)]
    pub(super) fn make_class(&mut self, name: Text<'gc>) -> Result<(), Stop<'gc>> {
        let class: Class = Class { name, methods: Table::new(), initializer: GcCell::new(None) };
        self.push(Value::Class(self.cx.try_alloc(class)?));
        self.allocated()
    }

    /// Copies the superclass's methods down, so that a call never searches a chain of classes.
    #[inline(always)]
    pub(super) fn inherit(&mut self) -> Result<(), Stop<'gc>> {
        let Value::Class(superclass) = self.peek(1) else {
            return Err("Superclass must be a class.".into());
        };
        let class: Gc<Class> = self.class_at(0);
        for (name, method) in superclass.methods.entries() {
            class.methods.insert(self.cx, name, method)?;
        }
        class.initializer.set(self.cx, superclass.initializer.get());
        self.top -= 1;
        self.allocated()
    }

    #[inline(always)]
    pub(super) fn add_method(&mut self, name: Text<'gc>) -> Result<(), Stop<'gc>> {
        let Value::Closure(method) = self.peek(0) else {
            unreachable!("the compiler puts a closure here")
        };
        let class: Gc<Class> = self.class_at(1);
        class.methods.insert(self.cx, name, method)?;
        if name[..] == *b"init" {
            class.initializer.set(self.cx, Some(method));
        }
        self.top -= 1;
        self.allocated()
    }

    /// Replaces `operands` with a field of `receiver`, or else with a bound method.
    #[inline(always)]
    pub(super) fn get_property(
        &mut self,
        operands: usize,
        receiver: Value<'gc>,
        name: Text<'gc>,
    ) -> Result<(), Stop<'gc>> {
        let Value::Instance(instance) = receiver else {
            return Err("Only instances have properties.".into());
        };
        let Some(field) = instance.fields.get(name) else {
            return self.bind(operands, receiver, instance.class, name);
        };
        self.reduce(operands, field);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn bind(
        &mut self,
        operands: usize,
        receiver: Value<'gc>,
        class: Gc<'gc, Class<'gc>>,
        name: Text<'gc>,
    ) -> Result<(), Stop<'gc>> {
        let bound: BoundMethod = BoundMethod { receiver, method: find_method(class, name)? };
        self.reduce(operands, Value::BoundMethod(self.cx.try_alloc(bound)?));
        self.allocated()
    }

    #[inline(always)]
    pub(super) fn set_property(&mut self, name: Text<'gc>) -> Result<(), Stop<'gc>> {
        let (Value::Instance(instance), value) = (self.peek(1), self.peek(0)) else {
            return Err("Only instances have fields.".into());
        };
        if instance.fields.replace(self.cx, name, value) {
            self.reduce(2, value);
            return Ok(());
        }
        instance.fields.insert(self.cx, name, value)?;
        self.reduce(2, value);
        self.allocated()
    }
}
