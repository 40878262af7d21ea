//! The state that outlasts a `mutate` call. It is one cell, and the only root.

use quiesce_gc::{Context, Gc, GcCell, OutOfMemory, Slice, Trace};

use crate::bytecode::{Literal, Program, Prototype};
use crate::strings::Strings;
use crate::value::{Closure, Function, Place, Text, Upvalue, Value};

/// The stack slots to start with. A call that needs more gets them.
const FIRST_STACK_SIZE: usize = 256;

/// A call in progress.
#[derive(Clone, Copy, Trace)]
pub struct Frame<'gc> {
    pub closure: Gc<'gc, Closure<'gc>>,
    /// The index of the next instruction.
    pub ip: usize,
    /// Where its slot 0 is on the stack.
    pub base: usize,
}

#[derive(Trace)]
pub struct Machine<'gc> {
    /// Only the slots in use, so that a popped value keeps nothing alive.
    pub stack: Vec<Value<'gc>>,
    /// The slots that the frames may use.
    pub stack_size: usize,
    pub frames: Vec<Frame<'gc>>,
    /// By number. `None` is a global that has not been defined.
    pub globals: Vec<Option<Value<'gc>>>,
    /// The upvalues that are still on the stack, in the order of their slots.
    open_upvalues: Vec<(usize, Upvalue<'gc>)>,
    pub strings: Strings<'gc>,
    /// Shared by the closures that capture nothing.
    pub no_upvalues: Gc<'gc, Slice<Upvalue<'gc>>>,
    /// Whether the next instruction has run out of memory once already.
    pub retrying: bool,
}

impl<'gc> Machine<'gc> {
    /// A machine whose global number 0 is `clock`.
    pub fn new(cx: Context<'gc>) -> Result<Self, OutOfMemory> {
        Ok(Self {
            stack: Vec::new(),
            stack_size: FIRST_STACK_SIZE,
            frames: Vec::new(),
            globals: vec![Some(Value::Clock)],
            open_upvalues: Vec::new(),
            strings: Strings::new(cx)?,
            no_upvalues: cx.try_alloc_slice(&[])?,
            retrying: false,
        })
    }

    /// Copies a program into the heap and calls its script. On failure it leaves only garbage.
    pub fn load(
        &mut self,
        cx: Context<'gc>,
        program: &Program,
        global_count: usize,
    ) -> Result<(), OutOfMemory> {
        let mut loaded: Vec<Gc<Function>> = Vec::with_capacity(program.functions.len());
        for prototype in &program.functions {
            loaded.push(self.load_function(cx, prototype, &loaded)?);
        }
        let function: Gc<Function> = self.load_function(cx, &program.script, &loaded)?;
        let closure: Gc<Closure> =
            cx.try_alloc(Closure { function, upvalues: self.no_upvalues })?;
        self.globals.resize(global_count, None);
        self.stack_size = function.code.frame_size.max(FIRST_STACK_SIZE);
        self.stack.push(Value::Closure(closure));
        self.frames.push(Frame { closure, ip: 0, base: 0 });
        Ok(())
    }

    fn load_function(
        &self,
        cx: Context<'gc>,
        prototype: &Prototype,
        loaded: &[Gc<'gc, Function<'gc>>],
    ) -> Result<Gc<'gc, Function<'gc>>, OutOfMemory> {
        let intern =
            |text: &[u8]| -> Result<Text<'gc>, OutOfMemory> { self.strings.intern(cx, text) };
        let constant = |literal: &Literal| -> Result<Value<'gc>, OutOfMemory> {
            match *literal {
                Literal::Number(number) => Ok(number.into()),
                Literal::Text(text) => intern(text).map(Value::Text),
            }
        };
        cx.try_alloc(Function {
            name: prototype.name.map(intern).transpose()?,
            code: prototype.code.clone(),
            constants: prototype.constants.iter().map(constant).collect::<Result<_, _>>()?,
            names: prototype.names.iter().copied().map(intern).collect::<Result<_, _>>()?,
            functions: prototype.functions.iter().map(|&index| loaded[index]).collect(),
        })
    }

    /// Makes sure that `slot` has an upvalue, which every closure that captures it shares.
    pub fn open_upvalue(&mut self, cx: Context<'gc>, slot: usize) -> Result<(), OutOfMemory> {
        if let Err(index) = self.open_upvalues.binary_search_by_key(&slot, |open| open.0) {
            self.open_upvalues.insert(index, (slot, cx.try_alloc(GcCell::new(Place::Open(slot)))?));
        }
        Ok(())
    }

    /// The upvalue that has been opened for `slot`.
    pub fn upvalue_of(&self, slot: usize) -> Upvalue<'gc> {
        self.open_upvalues[self.open_upvalues.partition_point(|open| open.0 < slot)].1
    }

    /// Moves the captured variables in the slots from `first` on into their upvalues.
    #[inline(always)]
    pub fn close_upvalues(&mut self, cx: Context<'gc>, stack: &[Value<'gc>], first: usize) {
        while let Some((slot, upvalue)) = self.open_upvalues.pop_if(|open| open.0 >= first) {
            // A function that captures itself has no slot yet if making its closure failed.
            upvalue.set(cx, Place::Closed(stack.get(slot).copied().unwrap_or(Value::Nil)));
        }
    }

    /// Appends a line for each call in progress, innermost first.
    pub fn write_trace(&self, out: &mut Vec<u8>) {
        for frame in self.frames.iter().rev() {
            let function: &Function = &frame.closure.function;
            out.extend(format!("[line {}] in ", function.code.lines[frame.ip - 1]).bytes());
            match function.name {
                Some(name) => out.extend(name.iter().chain(b"()\n")),
                None => out.extend(b"script\n"),
            }
        }
    }

    /// Abandons every call. The globals stay, and closures in them keep their variables.
    pub fn unwind(&mut self, cx: Context<'gc>) {
        let stack: Vec<Value> = std::mem::take(&mut self.stack);
        self.close_upvalues(cx, &stack, 0);
        self.frames.clear();
        self.retrying = false;
    }
}
