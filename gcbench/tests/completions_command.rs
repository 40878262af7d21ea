//! `gcbench completions` from the command line.

use std::process::Command;

fn completions(shell: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gcbench"));
    command.args(["completions", shell]);
    command
}

#[test]
fn every_shell_learns_the_subcommands_and_their_flags() {
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let output = completions(shell).output().unwrap();
        let script = String::from_utf8(output.stdout).unwrap();
        assert!(output.status.success(), "{shell}");
        assert!(script.contains("queries") && script.contains("hang-seconds"), "{shell}");
    }
}

#[test]
fn an_unknown_shell_gets_one_line_with_the_known_ones() {
    let output = completions("dos").output().unwrap();
    let errors = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(errors.lines().count() == 1 && errors.contains("bash"), "{errors}");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = completions("bash").stdout(writer).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}
