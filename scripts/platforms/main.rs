//! The Lox example's tests, and the collector's settings that those leave out, as one program.

mod settings;
#[cfg(target_family = "wasm")]
mod wasm;

#[path = "../../examples/lox"]
mod lox {
    pub mod bytecode;
    pub mod compiler;
    pub mod console;
    pub mod interpreter;
    pub mod machine;
    pub mod number;
    pub mod strings;
    pub mod table;
    mod tests;
    pub mod value;
    pub mod vm;
}

use lox::*;
