//! Each error names its fix.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use quiesce_gc::{Context, Gc, Trace};

#[derive(Trace)]
struct Counted(Rc<str>);

#[derive(Trace)]
struct Variables<'gc>(RefCell<HashMap<String, Gc<'gc, u8>>>);

#[derive(Trace)]
struct Closure<'gc>(Option<Gc<'gc, RefCell<Variables<'gc>>>>);

#[derive(Trace)]
struct Host(std::net::Ipv4Addr);

fn allocate<'gc>(cx: Context<'gc>, shared: RefCell<Gc<'gc, RefCell<u8>>>) {
    cx.alloc(shared);
}

fn main() {}
