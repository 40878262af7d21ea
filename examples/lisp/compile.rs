//! Syntax to a tree of cells. Derived forms become a few core ones, and local names become places
//! in frames. The tree is collected like any other data.

use quiesce_gc::{Context, Gc, Slice, Trace};

use crate::error::{Result, fail};
use crate::read::Syntax::{self, Dotted, List, Symbol as Name};
use crate::value::{Object, Symbol, Symbols, Value, make, prepend, text};

pub type Code<'gc> = Gc<'gc, Expr<'gc>>;

/// The operands are evaluated in order, and then `op` acts on their values.
#[derive(Trace)]
pub struct Expr<'gc> {
    pub op: Op<'gc>,
    pub operands: Gc<'gc, Slice<Code<'gc>>>,
}

/// Any `Code` in here is in tail position.
#[derive(Trace)]
pub enum Op<'gc> {
    Constant(Value<'gc>),
    Get(Variable<'gc>),
    Set(Variable<'gc>),
    Define(Variable<'gc>),
    Lambda(Gc<'gc, Lambda<'gc>>),
    If(Code<'gc>, Code<'gc>),
    Or(Code<'gc>),
    Then(Code<'gc>),
    Call,
}

#[derive(Trace)]
pub struct Variable<'gc> {
    pub symbol: Gc<'gc, Symbol<'gc>>,
    /// How many frames up, and which slot there. A global has neither.
    pub local: Option<(u32, u32)>,
}

#[derive(Trace)]
pub struct Lambda<'gc> {
    pub name: Gc<'gc, Symbol<'gc>>,
    pub required: usize,
    pub variadic: bool,
    /// The parameters, then the body's own definitions.
    pub slots: usize,
    pub body: Code<'gc>,
}

fn node<'gc>(cx: Context<'gc>, op: Op<'gc>, operands: &[Code<'gc>]) -> Result<Code<'gc>> {
    Ok(cx.try_alloc(Expr { op, operands: cx.try_alloc_slice(operands)? })?)
}

/// Code that calls the first value with the others.
pub fn call_of<'gc>(cx: Context<'gc>, values: &[Value<'gc>]) -> Result<Code<'gc>> {
    let constant = |&value: &Value<'gc>| node(cx, Op::Constant(value), &[]);
    node(cx, Op::Call, &values.iter().map(constant).collect::<Result<Vec<Code>>>()?)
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
fn bindings(list: &[Syntax], extra: usize) -> Result<(Vec<&str>, Vec<&Syntax>)> {
    let binding = |item| match split(item)? {
        (Name(name), [value, rest @ ..]) if rest.len() <= extra => Ok((name.as_str(), value)),
        _ => fail("bad syntax: expected (name value)"),
    };
    list.iter().map(binding).collect()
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
    pub fn compile(&mut self, syntax: &'a Syntax) -> Result<Code<'gc>> {
        match syntax {
            Name(name) => self.get(name),
            List(items) => match items.as_slice() {
                [] => self.constant(Object::Nil),
                [Name(name), rest @ ..] if self.local(name).is_none() => self.form(name, rest),
                [callee, args @ ..] => self.compile(callee).and_then(|code| self.call(code, args)),
            },
            Dotted(..) => fail("bad syntax: a dotted list is not an expression"),
            _ => node(self.cx, Op::Constant(self.quote(syntax)?), &[]),
        }
    }

    fn form(&mut self, keyword: &'a str, rest: &'a [Syntax]) -> Result<Code<'gc>> {
        let cx: Context = self.cx;
        match (keyword, rest) {
            ("quote", [datum]) => node(cx, Op::Constant(self.quote(datum)?), &[]),
            ("begin", body) => self.sequence(body),
            ("if", [test, yes, no @ ..]) if no.len() <= 1 => {
                self.branch(test, std::slice::from_ref(yes), no)
            }
            ("when", [test, body @ ..]) => self.branch(test, body, &[]),
            ("unless", [test, body @ ..]) => self.branch(test, &[], body),
            ("and", tests) => {
                let no: Code = self.constant(Object::Bool(false))?;
                self.chain(tests, Object::Bool(true), |rest| Op::If(rest, no))
            }
            ("or", tests) => self.chain(tests, Object::Bool(false), Op::Or),
            ("cond", clauses) => self.clauses(clauses, Self::compile),
            ("case", [key, clauses @ ..]) => {
                let test = |this: &mut Self, data: &'a Syntax| {
                    let data: Code = node(cx, Op::Constant(this.quote(data)?), &[])?;
                    node(cx, Op::Call, &[this.get("memv")?, this.get(" key")?, data])
                };
                let select: Code =
                    self.lambda("case", vec![" key"], None, |this| this.clauses(clauses, test))?;
                self.call(select, [key])
            }
            ("set!", [Name(name), value]) => {
                node(cx, Op::Set(self.variable(name)?), &[self.compile(value)?])
            }
            ("define", [Name(name), value]) => self.define(name, |this| this.compile(value)),
            ("define", [head @ (List(items) | Dotted(items, _)), body @ ..])
                if !items.is_empty() && !body.is_empty() =>
            {
                let name: &str = name_of(&items[0])?;
                self.define(name, |this| this.procedure(name, head, 1, body))
            }
            ("lambda", [params, body @ ..]) if !body.is_empty() => {
                self.procedure("lambda", params, 0, body)
            }
            ("let", [List(list), body @ ..]) => {
                let (names, values) = bindings(list, 0)?;
                let callee: Code = self.lambda("let", names, None, |this| this.body(body))?;
                self.call(callee, values)
            }
            ("let", [Name(name), List(list), body @ ..]) => {
                self.named_let(name, bindings(list, 0)?, |this| this.body(body))
            }
            ("let*" | "letrec" | "letrec*", [List(list), body @ ..]) => {
                self.let_in_order(keyword != "let*", bindings(list, 0)?, body)
            }
            ("do", [List(list), exit, body @ ..]) => self.do_loop(list, split(exit)?, body),
            (
                "quote" | "if" | "when" | "unless" | "case" | "set!" | "define" | "lambda" | "let"
                | "let*" | "letrec" | "letrec*" | "do",
                _,
            ) => fail(format!("bad syntax in {keyword}")),
            _ => self.call(self.get(keyword)?, rest),
        }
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

    fn constant(&self, object: Object<'gc>) -> Result<Code<'gc>> {
        node(self.cx, Op::Constant(make(self.cx, object)?), &[])
    }

    fn local(&self, name: &str) -> Option<(u32, u32)> {
        self.scopes.iter().rev().zip(0..).find_map(|(scope, depth)| {
            scope.iter().rposition(|&other| other == name).map(|slot| (depth, slot as u32))
        })
    }

    fn variable(&self, name: &str) -> Result<Variable<'gc>> {
        Ok(Variable { symbol: self.symbols.intern(self.cx, name)?, local: self.local(name) })
    }

    fn get(&self, name: &str) -> Result<Code<'gc>> {
        let variable: Variable = self.variable(name)?;
        let known: Option<Value> =
            variable.symbol.global.load().filter(|_| self.binds_early && variable.local.is_none());
        node(self.cx, known.map_or(Op::Get(variable), Op::Constant), &[])
    }

    /// Gives `name` a slot in the innermost frame, if there is one and it has none.
    fn declare(&mut self, name: &'a str) {
        if let Some(scope) = self.scopes.last_mut().filter(|scope| !scope.contains(&name)) {
            scope.push(name);
        }
    }

    fn define(
        &mut self,
        name: &'a str,
        value: impl FnOnce(&mut Self) -> Result<Code<'gc>>,
    ) -> Result<Code<'gc>> {
        self.declare(name);
        node(self.cx, Op::Define(self.variable(name)?), &[value(self)?])
    }

    fn all(&mut self, forms: impl IntoIterator<Item = &'a Syntax>) -> Result<Vec<Code<'gc>>> {
        forms.into_iter().map(|form| self.compile(form)).collect()
    }

    fn call(
        &mut self,
        callee: Code<'gc>,
        args: impl IntoIterator<Item = &'a Syntax>,
    ) -> Result<Code<'gc>> {
        node(self.cx, Op::Call, &[vec![callee], self.all(args)?].concat())
    }

    fn branch(
        &mut self,
        test: &'a Syntax,
        yes: &'a [Syntax],
        no: &'a [Syntax],
    ) -> Result<Code<'gc>> {
        let test: Code = self.compile(test)?;
        node(self.cx, Op::If(self.sequence(yes)?, self.sequence(no)?), &[test])
    }

    /// Makes each form but the last the operand of a `link` to the rest.
    fn chain(
        &mut self,
        forms: &'a [Syntax],
        empty: Object<'gc>,
        link: impl Fn(Code<'gc>) -> Op<'gc>,
    ) -> Result<Code<'gc>> {
        let mut codes: Vec<Code> = self.all(forms)?;
        let Some(last) = codes.pop() else { return self.constant(empty) };
        codes.iter().try_rfold(last, |rest, &code| node(self.cx, link(rest), &[code]))
    }

    fn sequence(&mut self, forms: &'a [Syntax]) -> Result<Code<'gc>> {
        self.chain(forms, Object::Void, Op::Then)
    }

    /// A sequence whose definitions can refer to each other.
    fn body(&mut self, forms: &'a [Syntax]) -> Result<Code<'gc>> {
        for form in forms {
            match split(form) {
                Ok((Name(keyword), [target, ..])) if keyword == "define" => match target {
                    List(head) | Dotted(head, _) if !head.is_empty() => {
                        self.declare(name_of(&head[0])?);
                    }
                    _ => self.declare(name_of(target)?),
                },
                _ => {}
            }
        }
        self.sequence(forms)
    }

    fn clauses(
        &mut self,
        clauses: &'a [Syntax],
        test: impl Fn(&mut Self, &'a Syntax) -> Result<Code<'gc>>,
    ) -> Result<Code<'gc>> {
        let cx: Context = self.cx;
        clauses.iter().try_rfold(self.constant(Object::Void)?, |rest, clause| {
            match split(clause)? {
                (Name(name), body) if name == "else" => self.sequence(body),
                (head, []) => node(cx, Op::Or(rest), &[test(self, head)?]),
                (head, body) => node(cx, Op::If(self.sequence(body)?, rest), &[test(self, head)?]),
            }
        })
    }

    fn lambda(
        &mut self,
        name: &str,
        mut params: Vec<&'a str>,
        rest: Option<&'a str>,
        body: impl FnOnce(&mut Self) -> Result<Code<'gc>>,
    ) -> Result<Code<'gc>> {
        let required: usize = params.len();
        params.extend(rest);
        self.scopes.push(params);
        let body: Code = body(self)?;
        let slots: usize = self.scopes.pop().map_or(0, |scope| scope.len());
        let name: Gc<Symbol> = self.symbols.intern(self.cx, name)?;
        let lambda: Lambda = Lambda { name, required, variadic: rest.is_some(), slots, body };
        node(self.cx, Op::Lambda(self.cx.try_alloc(lambda)?), &[])
    }

    /// A lambda whose parameters are in `params`, after the first `skip`.
    fn procedure(
        &mut self,
        name: &str,
        params: &'a Syntax,
        skip: usize,
        body: &'a [Syntax],
    ) -> Result<Code<'gc>> {
        let (required, rest): (&[Syntax], Option<&str>) = match params {
            List(items) => (&items[skip..], None),
            Dotted(items, rest) => (&items[skip..], Some(name_of(rest)?)),
            rest => (&[], Some(name_of(rest)?)),
        };
        let required: Vec<&str> = required.iter().map(name_of).collect::<Result<_>>()?;
        self.lambda(name, required, rest, |this| this.body(body))
    }

    fn named_let(
        &mut self,
        name: &'a str,
        (names, values): (Vec<&'a str>, Vec<&'a Syntax>),
        body: impl FnOnce(&mut Self) -> Result<Code<'gc>>,
    ) -> Result<Code<'gc>> {
        let maker: Code = self.lambda(name, Vec::new(), None, |this| {
            let define: Code = this.define(name, |this| this.lambda(name, names, None, body))?;
            node(this.cx, Op::Then(this.get(name)?), &[define])
        })?;
        self.call(node(self.cx, Op::Call, &[maker])?, values)
    }

    /// `let*`, or `letrec` if `recursive`: one frame, filled in order.
    fn let_in_order(
        &mut self,
        recursive: bool,
        (names, values): (Vec<&'a str>, Vec<&'a Syntax>),
        body: &'a [Syntax],
    ) -> Result<Code<'gc>> {
        let callee: Code = self.lambda("let", Vec::new(), None, |this| {
            names.iter().filter(|_| recursive).for_each(|name| this.declare(name));
            let mut steps: Vec<Code> = Vec::new();
            for (name, value) in names.into_iter().zip(values) {
                let value: Code = this.compile(value)?;
                if let Some(scope) = this.scopes.last_mut().filter(|_| !recursive) {
                    scope.push(name);
                }
                steps.push(this.define(name, |_| Ok(value))?);
            }
            node(this.cx, Op::Then(this.body(body)?), &steps)
        })?;
        self.call(callee, [])
    }

    fn do_loop(
        &mut self,
        list: &'a [Syntax],
        (test, result): (&'a Syntax, &'a [Syntax]),
        body: &'a [Syntax],
    ) -> Result<Code<'gc>> {
        self.named_let(" loop", bindings(list, 1)?, |this| {
            let step = |(name, rest): (&'a Syntax, &'a [Syntax])| rest.get(1).unwrap_or(name);
            let again: Code =
                this.call(this.get(" loop")?, list.iter().flat_map(split).map(step))?;
            let pass: Code = node(this.cx, Op::Then(again), &this.all(body)?)?;
            node(this.cx, Op::If(this.sequence(result)?, pass), &[this.compile(test)?])
        })
    }
}
