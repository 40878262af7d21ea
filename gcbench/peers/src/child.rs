//! One measurement in a process of its own: starting it, and being it.

use std::env;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use gcbench::output;
use serde::Serialize;

use crate::job::{Job, Sample, Workload};
use crate::peers::{Peer, ocaml};
use crate::{huge_pages, input};

/// The stack for each level of a recursive trace. Only the part that is used takes memory.
const FRAME_BYTES: usize = 1024;

/// What a child is to measure.
#[derive(Clone, Debug, clap::Args)]
pub struct Order {
    pub peer: Peer,
    pub workload: Workload,
    pub depth: u32,
    pub graph: Option<PathBuf>,
    /// The heap that Boehm starts with.
    #[arg(long)]
    pub heap_bytes: Option<u64>,
    /// The OCaml program, which runs in place of this one.
    #[arg(skip)]
    pub program: Option<PathBuf>,
}

/// Why a child gave no sample.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", content = "detail", rename_all = "kebab-case")]
pub enum Failure {
    TimedOut(String),
    Crashed(String),
    /// It found its own result or its settings wrong.
    Failed(String),
    /// It was not started, for want of an input.
    Skipped(String),
}

impl Order {
    /// Has a new process carry out the order, and ends it after `timeout`.
    pub fn spawn(&self, timeout: Duration) -> Result<Result<Sample, Failure>> {
        let mut errors: File = tempfile::tempfile().context("cannot make a temporary file")?;
        let mut command: Command = self.command()?;
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(errors.try_clone()?);
        let mut child: Child = command.spawn().context("cannot start a child process")?;

        // Waiting on the pipe takes no processor time from the child, as polling would.
        let pipe: ChildStdout = child.stdout.take().expect("the output is piped");
        let (sender, receiver): (Sender<io::Result<String>>, Receiver<_>) = mpsc::channel();
        thread::spawn(move || sender.send(io::read_to_string(pipe)));
        let Ok(report) = receiver.recv_timeout(timeout) else {
            child.kill()?;
            child.wait()?;
            return Ok(Err(Failure::TimedOut(format!("after {timeout:?}"))));
        };
        let status: ExitStatus = child.wait()?;
        if status.success() {
            let sample: Result<Sample> = match self.program {
                Some(_) => ocaml::sample(&report?),
                None => serde_json::from_str(&report?).map_err(Into::into),
            };
            return Ok(Ok(sample.context("a child's report is garbled")?));
        }

        let mut bytes: Vec<u8> = Vec::new();
        errors.rewind()?;
        errors.read_to_end(&mut bytes)?;
        let text: String = String::from_utf8_lossy(&bytes).into_owned();
        let last: Option<&str> =
            text.lines().rfind(|line| !line.is_empty() && !line.starts_with("note:"));
        Ok(Err(match (status.code(), last) {
            (Some(1), Some(line)) => Failure::Failed(line.trim_start_matches("error: ").to_owned()),
            (_, Some(line)) => Failure::Crashed(format!("{status}, {line}")),
            (_, None) => Failure::Crashed(status.to_string()),
        }))
    }

    fn command(&self) -> Result<Command> {
        if let Some(program) = &self.program {
            return ocaml::command(program, &self.job()?);
        }
        let mut command: Command = Command::new(env::current_exe()?);
        command.args(["child", &self.peer.to_string(), &self.workload.to_string()]);
        command.arg(self.depth.to_string()).args(&self.graph);
        command.args(self.heap_bytes.map(|bytes| format!("--heap-bytes={bytes}")));
        // libgc and sandpit take settings from these.
        for (name, _) in
            env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("GC_"))
        {
            command.env_remove(name);
        }
        Ok(command)
    }

    fn job(&self) -> Result<Job> {
        match &self.graph {
            Some(path) => Ok(Job::Collect(Box::new(input::load(path)?))),
            None => Job::sized(self.workload, self.depth).context("no graph given"),
        }
    }

    /// Measures in this process, and prints the sample.
    pub fn carry_out(&self) -> Result<()> {
        if self.peer == Peer::QuiesceGcNoThp {
            huge_pages::disable()?;
        }
        let job: Job = self.job()?;
        // Otherwise stay on the main thread, where the system allocator is fastest.
        let sample: Sample = match &job {
            Job::Collect(graph) if self.peer.is_recursive() => {
                on_huge_stack((8 << 20) + graph.cells() * FRAME_BYTES, self.peer, job)?
            }
            _ => self.peer.run(&job, self.heap_bytes)?,
        };
        output::print_json(&sample)
    }
}

fn on_huge_stack(bytes: usize, peer: Peer, job: Job) -> Result<Sample> {
    let (sender, receiver): (Sender<Result<Sample>>, Receiver<_>) = mpsc::channel();
    let work = move || {
        _ = sender.send(peer.run(&job, None));
        // A thread that ends collects its heap once more, which is not worth the wait.
        loop {
            thread::park();
        }
    };
    thread::Builder::new().stack_size(bytes).spawn(work).context("cannot reserve a huge stack")?;
    // The thread has printed its panic.
    receiver.recv().unwrap_or_else(|_| std::process::exit(101))
}
