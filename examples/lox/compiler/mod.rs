//! A single-pass compiler from source to [`Program`], with the messages and the limits of clox.

mod declaration;
mod emit;
mod expression;
mod scanner;
mod scope;
mod statement;
mod tokens;

use crate::bytecode::{GlobalNames, Program, Prototype};
use emit::Emitter;
use scanner::Kind;
use scope::Local;
use tokens::Tokens;

/// How deep expressions, statements and functions may nest. It bounds the parser's recursion.
pub const MAX_NESTING: usize = 2000;

/// The most constants, locals and upvalues that a function can have, of each.
const MAX_ENTRIES: usize = 256;

/// The most arguments or parameters.
const MAX_ARITY: usize = 255;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Script,
    Function,
    Method,
    Initializer,
}

/// A function that is being compiled.
struct Unit<'src> {
    role: Role,
    emitter: Emitter<'src>,
    locals: Vec<Local<'src>>,
    scope_depth: usize,
}

impl<'src> Unit<'src> {
    fn new(role: Role, name: Option<&'src [u8]>) -> Self {
        // Slot 0 holds the receiver of a method, and otherwise the callee, which has no name.
        let receiver: &[u8] = match role {
            Role::Method | Role::Initializer => b"this",
            Role::Script | Role::Function => b"",
        };
        let slot_zero: Local = Local { name: receiver, depth: Some(0), captured: false };
        Self { role, emitter: Emitter::new(name), locals: vec![slot_zero], scope_depth: 0 }
    }
}

/// The class whose body is being compiled.
#[derive(Clone, Copy, PartialEq)]
enum Within {
    NoClass,
    Class,
    Subclass,
}

struct Compiler<'src, 'vm> {
    tokens: Tokens<'src>,
    globals: &'vm mut GlobalNames,
    unit: Unit<'src>,
    /// The functions around `unit`, outermost first.
    enclosing: Vec<Unit<'src>>,
    finished: Vec<Prototype<'src>>,
    within: Within,
    nesting: usize,
}

/// Compiles a script, or returns its error messages.
pub fn compile<'src>(
    source: &'src [u8],
    globals: &mut GlobalNames,
) -> Result<Program<'src>, Vec<u8>> {
    let mut compiler: Compiler = Compiler {
        tokens: Tokens::new(source),
        globals,
        unit: Unit::new(Role::Script, None),
        enclosing: Vec::new(),
        finished: Vec::new(),
        within: Within::NoClass,
        nesting: 0,
    };
    while !compiler.tokens.accept(Kind::End) {
        compiler.declaration();
    }
    compiler.emit_default_return();
    if !compiler.tokens.errors.is_empty() {
        return Err(compiler.tokens.errors);
    }
    Ok(Program { functions: compiler.finished, script: compiler.unit.emitter.prototype })
}

impl Compiler<'_, '_> {
    /// Parses one level deeper. Every cycle of the grammar passes through here.
    fn nested(&mut self, parse: impl FnOnce(&mut Self)) {
        if self.nesting == MAX_NESTING {
            return self.tokens.abandon("Too much nesting.");
        }
        self.nesting += 1;
        parse(self);
        self.nesting -= 1;
    }
}
