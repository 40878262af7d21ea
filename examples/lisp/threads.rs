//! `spawn`, `join` and channels. Each thread has its own mutator, and so its own heap. Values are
//! shared, never copied. A thread sleeps only outside its scope, where it delays no collection.

use std::sync::{Mutex, MutexGuard, OnceLock};
use std::thread::{self, Thread};

use quiesce_gc::{Context, Gc, Root};

use crate::compile::{Expr, call_of};
use crate::error::{Error, Result, fail};
use crate::eval::Lisp;
use crate::print::mismatch;
use crate::session::STACK_BYTES;
use crate::value::*;

const MAX_THREADS: usize = 4096;

/// Knows who sleeps on what, and so can tell a deadlock.
pub struct Threads {
    main: Thread,
    census: Mutex<Census>,
    exit_code: OnceLock<u8>,
}

struct Census {
    alive: usize,
    /// Each with the address of the cell that it waits on, which is held and so is not reused.
    sleepers: Vec<(usize, Thread)>,
}

impl Threads {
    /// The calling thread is the main one.
    pub fn new() -> Self {
        let census = Census { alive: 1, sleepers: Vec::new() };
        Self { main: thread::current(), census: census.into(), exit_code: OnceLock::new() }
    }

    /// Never held across a safepoint, since a thread that waits for it may be holding up a collection.
    fn census(&self) -> MutexGuard<'_, Census> {
        self.census.lock().expect("no thread panics")
    }

    /// Makes every thread stop at its next call. The first code given is the one returned.
    pub fn halt(&self, code: u8) -> u8 {
        let code = *self.exit_code.get_or_init(|| code);
        self.census().sleepers.drain(..).for_each(|(_, sleeper)| sleeper.unpark());
        code
    }

    pub fn check_running(&self) -> Result<()> {
        self.exit_code.get().map_or(Ok(()), |&code| Err(Error::Exit(code)))
    }

    fn notice_deadlock(&self, census: &Census) {
        if census.sleepers.len() == census.alive {
            self.main.unpark();
        }
    }

    fn wake(&self, address: usize) {
        for (_, sleeper) in self.census().sleepers.extract_if(.., |sleeper| sleeper.0 == address) {
            sleeper.unpark();
        }
    }
}

type Poll = for<'gc> fn(Context<'gc>, Value<'gc>) -> Result<Option<Value<'gc>>>;

/// Sleeps until `poll` finds a value in its argument. If all sleep, the main thread gets an error.
fn wait<'s>(lisp: &mut Lisp<'_, 's>, args: &Values<'s>, poll: Poll) -> Outcome<'s> {
    let (threads, me) = (&lisp.session.threads, thread::current());
    loop {
        // Held from the poll until this thread is listed, so that no wake-up falls between them.
        let mut census = threads.census();
        let all_slept = census.sleepers.len() == census.alive;
        census.sleepers.retain(|(_, sleeper)| sleeper.id() != me.id());
        threads.check_running()?;
        let target = args.get(lisp.s)[0];
        if let Some(value) = poll(lisp.s.cx(), target)? {
            return Ok(lisp.s.hold(value));
        } else if all_slept && me.id() == threads.main.id() {
            return fail("deadlock: every thread is waiting");
        }
        census.sleepers.push((Gc::address(target), me.clone()));
        threads.notice_deadlock(&census);
        drop(census);
        lisp.s.outside(thread::park);
    }
}

/// `(spawn procedure argument ...)`
pub fn spawn<'s>(lisp: &mut Lisp<'_, 's>, args: &Values<'s>) -> Outcome<'s> {
    let (call, thread) = lisp.s.with_retry(|s| {
        let (cx, args) = (s.cx(), args.get(s));
        if !matches!(*args[0], Object::Closure(..) | Object::Builtin(_)) {
            return mismatch("a procedure", &args[0]);
        }
        let thread = Object::Thread(cx.try_alloc(Default::default())?);
        Ok((cx.root(call_of(cx, args)?), cx.root(make(cx, thread)?)))
    })?;
    let handle = lisp.s.hold(thread.get(lisp.s.cx()));
    let (collector, session) = (lisp.s.mutator().collector().clone(), lisp.session.clone());
    let body =
        move || collector.attach().scope(|s| run(Lisp { s, session: &session }, call, &thread));
    // The census is locked until the thread is counted, so it cannot leave before that.
    let mut census = lisp.session.threads.census();
    if census.alive == MAX_THREADS {
        return fail("too many threads");
    }
    let spawned = thread::Builder::new().stack_size(STACK_BYTES).spawn(body);
    census.alive += spawned.map(|_| 1).or_else(|error| fail(error.to_string()))?;
    Ok(handle)
}

/// The life of a spawned thread. It reports its own error, since nobody may join it.
fn run(mut lisp: Lisp<'_, '_>, call: Root<Expr<'static>>, thread: &Root<Object<'static>>) {
    let session = lisp.session;
    let place = lisp.s.hold((call.get(lisp.s.cx()), Env::None));
    drop(call);
    let outcome = lisp.eval(place, 0);
    match &outcome {
        Ok(_) => {}
        Err(Error::Exit(code)) => _ = session.threads.halt(*code),
        Err(error) => lisp.s.outside(|| session.console.report("error in a thread", error)),
    }
    let (cx, thread) = (lisp.s.cx(), thread.get(lisp.s.cx()));
    if let Object::Thread(result) = *thread {
        *result.lock(cx) = Some(outcome.ok().map(|value| value.take(lisp.s)));
    }
    session.threads.wake(Gc::address(thread));
    let mut census = session.threads.census();
    census.alive -= 1;
    session.threads.notice_deadlock(&census);
}

/// `(join thread)`
pub fn join<'s>(lisp: &mut Lisp<'_, 's>, args: &Values<'s>) -> Outcome<'s> {
    wait(lisp, args, |cx, thread| match &*thread {
        Object::Thread(result) => {
            result.lock(cx).map(|it| it.map_or(fail("the thread failed"), Ok)).transpose()
        }
        other => mismatch("a thread", other),
    })
}

/// `(send channel value)`. A channel has no bound, so this never waits.
pub fn send<'s>(lisp: &mut Lisp<'_, 's>, args: &Values<'s>) -> Outcome<'s> {
    let threads = &lisp.session.threads;
    lisp.make(|s| {
        let (cx, args) = (s.cx(), args.get(s));
        cx.check_limit()?;
        let void = make(cx, Object::Void)?;
        args[0].queue()?.lock(cx).push_back(args[1]);
        threads.wake(Gc::address(args[0]));
        Ok(void)
    })
}

/// `(receive channel)`
pub fn receive<'s>(lisp: &mut Lisp<'_, 's>, args: &Values<'s>) -> Outcome<'s> {
    wait(lisp, args, |cx, channel| Ok(channel.queue()?.lock(cx).pop_front()))
}
