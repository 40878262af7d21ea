//! Syntax to a tree of cells. Derived forms become a few core ones, and local names become places
//! in frames. The tree is collected like any other data.

use quiesce_gc::{Context, Gc, Slice, Trace};

use crate::error::{Result, fail};
use crate::read::Syntax::{self, Dotted, List, Symbol as Name};
use crate::value::{Leaf::*, *};

pub type Code<'gc> = Gc<'gc, Expr<'gc>>;
type Made<'gc> = Result<Code<'gc>>;
type Forms<'a> = &'a [Syntax];
/// The names that need an argument, and one that takes any others.
type Params<'a> = (Vec<&'a str>, Option<&'a str>);
type Bindings<'a> = (Vec<&'a str>, Vec<&'a Syntax>);
/// Compiles a part of a form, once the names around it are known.
trait Emit<'a, 'gc>: FnOnce(&mut Compiler<'a, 'gc>) -> Made<'gc> {}
impl<'a, 'gc, F: FnOnce(&mut Compiler<'a, 'gc>) -> Made<'gc>> Emit<'a, 'gc> for F {}

const KEYWORDS: &str = "quote if when unless case set! define lambda let let* letrec letrec* do";

#[derive(Trace)]
#[repr(u8)]
pub enum Expr<'gc> {
    Leaf(Leaf<'gc>),
    /// With whether it is a definition, which alone may set a variable that has no value.
    Set(Leaf<'gc>, Code<'gc>, bool),
    Lambda(Gc<'gc, Lambda<'gc>>),
    /// With no code for a true test, the test's value is the result, as in `or`.
    If(Code<'gc>, Option<Code<'gc>>, Code<'gc>),
    Call(Code<'gc>, Gc<'gc, Slice<Code<'gc>>>),
    /// A call that has only leaves, with one or two arguments, and the same as a `Call`.
    Simple(Leaf<'gc>, Leaf<'gc>, Option<Leaf<'gc>>, Code<'gc>),
}

#[derive(Trace)]
pub struct Lambda<'gc> {
    pub name: Gc<'gc, Symbol<'gc>>,
    /// The arguments that it needs, and whether it takes more.
    pub arity: (usize, bool),
    /// The parameters, then the body's own definitions.
    pub slots: usize,
    pub body: Code<'gc>,
}

fn node<'gc>(cx: Context<'gc>, expr: Expr<'gc>) -> Made<'gc> {
    Ok(cx.try_alloc(expr)?)
}

fn call<'gc>(cx: Context<'gc>, parts: &[Code<'gc>]) -> Made<'gc> {
    let call = node(cx, Expr::Call(parts[0], cx.try_alloc_slice(&parts[1..])?))?;
    let leaf = |part: &Code<'gc>| if let Expr::Leaf(leaf) = **part { Some(leaf) } else { None };
    match parts.iter().map(leaf).collect::<Option<Vec<_>>>().as_deref() {
        Some(&[callee, first]) => node(cx, Expr::Simple(callee, first, None, call)),
        Some(&[callee, first, last]) => node(cx, Expr::Simple(callee, first, Some(last), call)),
        _ => Ok(call),
    }
}

/// Code that runs each of `steps`, and then `last` whatever they gave.
fn after<'gc>(cx: Context<'gc>, steps: &[Code<'gc>], last: Code<'gc>) -> Made<'gc> {
    steps.iter().try_rfold(last, |rest, &step| node(cx, Expr::If(step, Some(rest), rest)))
}

/// Code that calls the first value with the others.
pub fn call_of<'gc>(cx: Context<'gc>, values: &[Value<'gc>]) -> Made<'gc> {
    let constant = |&value: &Value<'gc>| node(cx, Expr::Leaf(Constant(value)));
    call(cx, &values.iter().map(constant).collect::<Result<Vec<Code>>>()?)
}

fn name_of(syntax: &Syntax) -> Result<&str> {
    if let Name(name) = syntax { Ok(name) } else { fail("bad syntax: expected a name") }
}

/// Splits a list that is not empty.
fn split(syntax: &Syntax) -> Result<(&Syntax, &[Syntax])> {
    match syntax {
        List(items) if !items.is_empty() => Ok((&items[0], &items[1..])),
        _ => fail("bad syntax: expected a clause in parentheses"),
    }
}

/// The names and the initial values in `((name value) ...)`, with at most `extra` more forms each.
fn bindings(list: &[Syntax], extra: usize) -> Result<Bindings<'_>> {
    let binding = |item| match split(item)? {
        (Name(name), [value, rest @ ..]) if rest.len() <= extra => Ok((name.as_str(), value)),
        _ => fail("bad syntax: expected (name value)"),
    };
    list.iter().map(binding).collect()
}

/// The parameters in `head`, after the first `skip` names.
fn params(head: &Syntax, skip: usize) -> Result<Params<'_>> {
    let (required, rest) = match head {
        List(items) => (&items[skip..], None),
        Dotted(items, rest) => (&items[skip..], Some(name_of(rest)?)),
        rest => (&[][..], Some(name_of(rest)?)),
    };
    Ok((required.iter().map(name_of).collect::<Result<_>>()?, rest))
}

pub struct Compiler<'a, 'gc> {
    pub cx: Context<'gc>,
    pub symbols: Gc<'gc, Symbols<'gc>>,
    /// Reads globals now, so that a program that redefines one cannot break the prelude.
    pub binds_early: bool,
    /// The names in each enclosing frame, innermost last. A name with a space is the compiler's own.
    pub scopes: Vec<Vec<&'a str>>,
}

impl<'a, 'gc> Compiler<'a, 'gc> {
    pub fn compile(&mut self, syntax: &'a Syntax) -> Made<'gc> {
        match syntax {
            Name(name) => self.get(name),
            List(items) => match items.as_slice() {
                [] => self.constant(Object::Nil),
                [Name(name), rest @ ..] if self.local(name).is_none() => self.form(name, rest),
                [callee, args @ ..] => self.compile(callee).and_then(|code| self.call(code, args)),
            },
            Dotted(..) => fail("bad syntax: a dotted list is not an expression"),
            _ => self.quoted(syntax),
        }
    }

    fn form(&mut self, keyword: &'a str, rest: Forms<'a>) -> Made<'gc> {
        let cx = self.cx;
        match (keyword, rest) {
            ("quote", [datum]) => self.quoted(datum),
            ("begin", body) => self.sequence(body),
            ("if", [test, yes, no @ ..]) if no.len() <= 1 => {
                self.branch(test, std::slice::from_ref(yes), no)
            }
            ("when", [test, body @ ..]) => self.branch(test, body, &[]),
            ("unless", [test, body @ ..]) => self.branch(test, &[], body),
            ("and", []) => self.constant(Object::Bool(true)),
            ("or", []) => self.constant(Object::Bool(false)),
            ("and" | "or", tests) => {
                let (mut tests, no) = (self.all(tests)?, self.constant(Object::Bool(false))?);
                let last = tests.pop().expect("there is a test");
                tests.iter().try_rfold(last, |rest, &test| match keyword {
                    "and" => node(cx, Expr::If(test, Some(rest), no)),
                    _ => node(cx, Expr::If(test, None, rest)),
                })
            }
            ("cond", clauses) => self.clauses(clauses, false),
            ("case", [key, clauses @ ..]) => {
                let select =
                    self.lambda("case", (vec![" key"], None), |it| it.clauses(clauses, true))?;
                self.call(select, [key])
            }
            ("set!", [Name(name), value]) => {
                node(cx, Expr::Set(self.variable(name)?, self.compile(value)?, false))
            }
            ("define", [Name(name), value]) => self.define(name, |it| it.compile(value)),
            ("define", [head @ (List(items) | Dotted(items, _)), body @ ..])
                if !items.is_empty() && !body.is_empty() =>
            {
                let name = name_of(&items[0])?;
                self.define(name, |it| it.lambda(name, params(head, 1)?, |it| it.body(body)))
            }
            ("lambda", [head, body @ ..]) if !body.is_empty() => {
                self.lambda("lambda", params(head, 0)?, |it| it.body(body))
            }
            ("let", [List(list), body @ ..]) => {
                let (names, values) = bindings(list, 0)?;
                let callee = self.lambda("let", (names, None), |it| it.body(body))?;
                self.call(callee, values)
            }
            ("let", [Name(name), List(list), body @ ..]) => {
                self.named_let(name, bindings(list, 0)?, |it| it.body(body))
            }
            ("let*" | "letrec" | "letrec*", [List(list), body @ ..]) => {
                self.let_star(keyword != "let*", bindings(list, 0)?, body)
            }
            ("do", [List(list), exit, body @ ..]) => self.do_loop(list, exit, body),
            _ if KEYWORDS.split(' ').any(|it| it == keyword) => {
                fail(format!("bad syntax in {keyword}"))
            }
            _ => self.call(self.get(keyword)?, rest),
        }
    }

    fn quoted(&self, datum: &Syntax) -> Made<'gc> {
        node(self.cx, Expr::Leaf(Constant(self.quote(datum)?)))
    }

    fn quote(&self, syntax: &Syntax) -> Result<Value<'gc>> {
        let list = |items: &[Syntax], tail: Value<'gc>| {
            let items: Result<Vec<Value>> = items.iter().map(|item| self.quote(item)).collect();
            prepend(self.cx, &items?, tail)
        };
        match syntax {
            Syntax::Bool(truth) => make(self.cx, Object::Bool(*truth)),
            Syntax::Number(number) => make(self.cx, Object::Number(*number)),
            Syntax::Text(string) => text(self.cx, string),
            Name(name) => make(self.cx, Object::Symbol(self.symbols.intern(self.cx, name)?)),
            List(items) => list(items, make(self.cx, Object::Nil)?),
            Dotted(items, tail) => list(items, self.quote(tail)?),
        }
    }

    fn constant(&self, object: Object<'gc>) -> Made<'gc> {
        node(self.cx, Expr::Leaf(Constant(make(self.cx, object)?)))
    }

    fn local(&self, name: &str) -> Option<(u32, u32)> {
        self.scopes.iter().rev().zip(0..).find_map(|(scope, depth)| {
            scope.iter().rposition(|&other| other == name).map(|slot| (depth, slot as u32))
        })
    }

    fn variable(&self, name: &str) -> Result<Leaf<'gc>> {
        let symbol = self.symbols.intern(self.cx, name)?;
        Ok(self.local(name).map_or(Global(symbol), |(up, index)| Local(up, index, symbol)))
    }

    fn get(&self, name: &str) -> Made<'gc> {
        let leaf = self.variable(name)?;
        let known = (self.binds_early && matches!(leaf, Global(_))).then(|| leaf.load(None));
        node(self.cx, Expr::Leaf(known.flatten().map_or(leaf, Constant)))
    }

    /// Gives `name` a slot in the innermost frame, if there is one and it has none.
    fn declare(&mut self, name: &'a str) {
        if let Some(scope) = self.scopes.last_mut().filter(|scope| !scope.contains(&name)) {
            scope.push(name);
        }
    }

    fn define(&mut self, name: &'a str, value: impl Emit<'a, 'gc>) -> Made<'gc> {
        self.declare(name);
        node(self.cx, Expr::Set(self.variable(name)?, value(self)?, true))
    }

    fn all(&mut self, forms: impl IntoIterator<Item = &'a Syntax>) -> Result<Vec<Code<'gc>>> {
        forms.into_iter().map(|form| self.compile(form)).collect()
    }

    fn call(&mut self, callee: Code<'gc>, args: impl IntoIterator<Item = &'a Syntax>) -> Made<'gc> {
        call(self.cx, &[vec![callee], self.all(args)?].concat())
    }

    fn branch(&mut self, test: &'a Syntax, yes: Forms<'a>, no: Forms<'a>) -> Made<'gc> {
        node(self.cx, Expr::If(self.compile(test)?, Some(self.sequence(yes)?), self.sequence(no)?))
    }

    fn sequence(&mut self, forms: Forms<'a>) -> Made<'gc> {
        let Some((last, steps)) = forms.split_last() else { return self.constant(Object::Void) };
        after(self.cx, &self.all(steps)?, self.compile(last)?)
    }

    /// A sequence whose definitions can refer to each other.
    fn body(&mut self, forms: Forms<'a>) -> Made<'gc> {
        for form in forms {
            if let Ok((Name(keyword), [target, ..])) = split(form)
                && keyword == "define"
            {
                let head =
                    if let List(head) | Dotted(head, _) = target { head.first() } else { None };
                self.declare(name_of(head.unwrap_or(target))?);
            }
        }
        self.sequence(forms)
    }

    /// The clauses of `cond`, or of `case`, whose tests are lists of keys.
    fn clauses(&mut self, clauses: Forms<'a>, is_case: bool) -> Made<'gc> {
        clauses.iter().try_rfold(self.constant(Object::Void)?, |rest, clause| {
            let (head, body) = split(clause)?;
            let body = (!body.is_empty()).then(|| self.sequence(body)).transpose()?;
            let test = match head {
                Name(name) if name == "else" => return body.map_or(self.sequence(&[]), Ok),
                _ if !is_case => self.compile(head)?,
                _ => call(self.cx, &[self.get("memv")?, self.get(" key")?, self.quoted(head)?])?,
            };
            node(self.cx, Expr::If(test, body, rest))
        })
    }

    fn lambda(&mut self, name: &str, params: Params<'a>, body: impl Emit<'a, 'gc>) -> Made<'gc> {
        let arity = (params.0.len(), params.1.is_some());
        self.scopes.push(params.0.into_iter().chain(params.1).collect());
        let (body, slots) = (body(self)?, self.scopes.pop().map_or(0, |scope| scope.len()));
        let lambda = Lambda { name: self.symbols.intern(self.cx, name)?, arity, slots, body };
        node(self.cx, Expr::Lambda(self.cx.try_alloc(lambda)?))
    }

    fn named_let(
        &mut self,
        name: &'a str,
        list: Bindings<'a>,
        body: impl Emit<'a, 'gc>,
    ) -> Made<'gc> {
        let maker = self.lambda(name, (Vec::new(), None), |it| {
            let define = it.define(name, |it| it.lambda(name, (list.0, None), body))?;
            after(it.cx, &[define], it.get(name)?)
        })?;
        self.call(call(self.cx, &[maker])?, list.1)
    }

    /// `let*`, or `letrec` if `recursive`: one frame, filled in order.
    fn let_star(&mut self, recursive: bool, list: Bindings<'a>, body: Forms<'a>) -> Made<'gc> {
        let callee = self.lambda("let", (Vec::new(), None), |it| {
            list.0.iter().filter(|_| recursive).for_each(|name| it.declare(name));
            let mut steps = Vec::new();
            for (name, value) in list.0.into_iter().zip(list.1) {
                let value = it.compile(value)?;
                it.scopes.last_mut().expect("this is one").extend((!recursive).then_some(name));
                steps.push(it.define(name, |_| Ok(value))?);
            }
            after(it.cx, &steps, it.body(body)?)
        })?;
        self.call(callee, [])
    }

    fn do_loop(&mut self, list: Forms<'a>, exit: &'a Syntax, body: Forms<'a>) -> Made<'gc> {
        let (test, result) = split(exit)?;
        self.named_let(" loop", bindings(list, 1)?, |it| {
            let step = |(name, rest): (&'a Syntax, Forms<'a>)| rest.get(1).unwrap_or(name);
            let again = it.call(it.get(" loop")?, list.iter().flat_map(split).map(step))?;
            let (pass, done) = (after(it.cx, &it.all(body)?, again)?, it.sequence(result)?);
            node(it.cx, Expr::If(it.compile(test)?, Some(done), pass))
        })
    }
}
