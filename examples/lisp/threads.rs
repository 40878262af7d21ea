//! `spawn`, `join` and channels. Each thread has its own mutator, and so its own heap. Values are
//! shared, never copied. A thread sleeps only outside `mutate`, where it delays no collection.

use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::thread::{self, Thread};

use quiesce_gc::{Collector, Context, Gc};

use crate::compile::call_of;
use crate::error::{Error, Result, fail};
use crate::eval::{Interpreter, Task};
use crate::print::mismatch;
use crate::session::{STACK_BYTES, Session};
use crate::value::{Handle, Object, Queue, Slot, Value, make};

const MAX_THREADS: usize = 4096;

/// Knows who sleeps on what, and so can tell a deadlock.
pub struct Threads {
    main: Thread,
    census: Mutex<Census>,
    exit_code: OnceLock<u8>,
}

struct Census {
    alive: usize,
    /// Each with the address of the cell that it waits on, which its root keeps from being reused.
    sleepers: Vec<(usize, Thread)>,
}

impl Threads {
    /// The calling thread is the main one.
    pub fn new() -> Self {
        let census: Census = Census { alive: 1, sleepers: Vec::new() };
        Self { main: thread::current(), census: census.into(), exit_code: OnceLock::new() }
    }

    /// Never called inside `mutate`, since the lock's holder may be waiting for a collection.
    fn census(&self) -> MutexGuard<'_, Census> {
        self.census.lock().expect("no thread panics")
    }

    /// Makes every thread stop at its next step. The first code given is the one returned.
    pub fn halt(&self, code: u8) -> u8 {
        let code: u8 = *self.exit_code.get_or_init(|| code);
        self.census().sleepers.drain(..).for_each(|(_, sleeper)| sleeper.unpark());
        code
    }

    pub fn check_running(&self) -> Result<()> {
        self.exit_code.get().map_or(Ok(()), |&code| Err(Error::Exit(code)))
    }

    fn wake(&self, address: usize) {
        let mut census: MutexGuard<Census> = self.census();
        for (_, sleeper) in census.sleepers.extract_if(.., |sleeper| sleeper.0 == address) {
            sleeper.unpark();
        }
    }

    fn arrive(&self) -> Result<()> {
        let mut census: MutexGuard<Census> = self.census();
        if census.alive == MAX_THREADS {
            return fail("too many threads");
        }
        census.alive += 1;
        Ok(())
    }

    fn leave(&self) {
        let mut census: MutexGuard<Census> = self.census();
        census.alive -= 1;
        if census.sleepers.len() == census.alive {
            self.main.unpark();
        }
    }
}

/// Sleeps until `poll` finds a value in `target`. If every thread sleeps, the main one gets an error.
fn wait(
    lisp: &Interpreter,
    target: &Handle,
    poll: for<'gc> fn(Context<'gc>, Value<'gc>) -> Result<Option<Value<'gc>>>,
) -> Result<Handle> {
    let (threads, me): (&Threads, Thread) = (&lisp.session.threads, thread::current());
    loop {
        // Held from the poll until this thread is listed, so that no wake-up falls between them.
        let mut census: MutexGuard<Census> = threads.census();
        let all_slept: bool = census.sleepers.len() == census.alive;
        census.sleepers.retain(|(_, sleeper)| sleeper.id() != me.id());
        let (address, found): (usize, Option<Handle>) = lisp.step(|cx| {
            let target: Value = target.get(cx);
            Ok((Gc::address(target), poll(cx, target)?.map(|value| cx.root(value))))
        })?;
        if let Some(value) = found {
            return Ok(value);
        } else if all_slept && me.id() == threads.main.id() {
            return fail("deadlock: every thread is waiting");
        }
        census.sleepers.push((address, me.clone()));
        if census.sleepers.len() == census.alive {
            threads.main.unpark();
        }
        drop(census);
        thread::park();
    }
}

/// `(spawn procedure argument ...)`
pub fn spawn(lisp: &Interpreter, args: &[Handle]) -> Result<Handle> {
    let (task, handle): (Task, Handle) = lisp.step(|cx| {
        let call: Vec<Value> = args.iter().map(|arg| arg.get(cx)).collect();
        if !matches!(*call[0], Object::Closure(..) | Object::Builtin(_)) {
            return mismatch("a procedure", &call[0]);
        }
        let thread: Object = Object::Thread { result: Slot::default(), ended: false.into() };
        Ok((Task::top_level(cx, call_of(cx, &call)?)?, cx.root(make(cx, thread)?)))
    })?;
    let collector: Collector = lisp.mutator.collector().clone();
    let (session, own_handle): (Arc<Session>, Handle) = (lisp.session.clone(), handle.clone());
    let body =
        move || run(&Interpreter { mutator: collector.attach(), session }, task, &own_handle);
    lisp.session.threads.arrive()?;
    if let Err(error) = thread::Builder::new().stack_size(STACK_BYTES).spawn(body) {
        lisp.session.threads.leave();
        return fail(error.to_string());
    }
    Ok(handle)
}

/// The life of a spawned thread. It reports its own error, since nobody may join it.
fn run(lisp: &Interpreter, task: Task, handle: &Handle) {
    let threads: &Threads = &lisp.session.threads;
    let outcome: Result<Handle> = lisp.eval(task, 0);
    match &outcome {
        Ok(_) => {}
        Err(Error::Exit(code)) => _ = threads.halt(*code),
        Err(error) => lisp.session.console.report(&format!("error in a thread: {error}")),
    }
    threads.wake(lisp.mutator.mutate(|cx| {
        if let Object::Thread { result, ended } = &*handle.get(cx) {
            result.store(cx, outcome.ok().map(|value| value.get(cx)));
            ended.store(true, Release);
        }
        Gc::address(handle.get(cx))
    }));
    threads.leave();
}

/// `(join thread)`
pub fn join(lisp: &Interpreter, args: &[Handle]) -> Result<Handle> {
    wait(lisp, &args[0], |_, thread| match &*thread {
        Object::Thread { ended, .. } if !ended.load(Acquire) => Ok(None),
        Object::Thread { result, .. } => {
            result.load().map_or_else(|| fail("the thread failed"), |value| Ok(Some(value)))
        }
        other => mismatch("a thread", other),
    })
}

fn queue(channel: Value<'_>) -> Result<Gc<'_, Queue<'_>>> {
    if let Object::Channel(queue) = *channel { Ok(queue) } else { mismatch("a channel", &channel) }
}

/// `(send channel value)`. A channel has no bound, so this never waits.
pub fn send(lisp: &Interpreter, args: &[Handle]) -> Result<Handle> {
    let (address, void): (usize, Handle) = lisp.step(|cx| {
        cx.check_limit()?;
        let (channel, void): (Value, Value) = (args[0].get(cx), make(cx, Object::Void)?);
        queue(channel)?.lock(cx).push_back(args[1].get(cx));
        Ok((Gc::address(channel), cx.root(void)))
    })?;
    lisp.session.threads.wake(address);
    Ok(void)
}

/// `(receive channel)`
pub fn receive(lisp: &Interpreter, args: &[Handle]) -> Result<Handle> {
    wait(lisp, &args[0], |cx, channel| Ok(queue(channel)?.lock(cx).pop_front()))
}
