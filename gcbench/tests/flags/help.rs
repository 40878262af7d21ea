//! Walks a program's help, and gives each default that it shows back to the program. The peer
//! harness's tests use this file too.

use std::collections::BTreeSet;
use std::process::{Command, Output};

/// Returns each `command --flag default` that `program` shows, and panics if it refuses any.
pub fn assert_defaults_can_be_typed(program: &str) -> BTreeSet<String> {
    let (mut shown, mut refused) = (BTreeSet::new(), Vec::new());
    let mut commands = vec![String::new()];
    while let Some(command) = commands.pop() {
        let help = |flag| String::from_utf8(run(program, &command, &[flag]).stdout).unwrap();
        let (short, long) = (help("-h"), help("--help"));
        commands.extend(subcommands(&short).map(|name| format!("{command}{name} ")));
        for (flag, default) in BTreeSet::from_iter([&*short, &*long].into_iter().flat_map(defaults))
        {
            // Clap parses the value before it comes to --help, so nothing is measured.
            let is_parsed = run(program, &command, &[flag, default, "--help"]).status.success();
            let line = format!("{command}{flag} {default}");
            // Prose would parse as a path or an id.
            if !is_parsed || default.contains(char::is_whitespace) {
                refused.push(line.clone());
            }
            shown.insert(line);
        }
    }
    assert!(!run(program, "", &["--cells", "many", "--help"]).status.success());
    assert!(refused.is_empty(), "these defaults cannot be typed:\n{}", refused.join("\n"));
    shown
}

fn run(program: &str, command: &str, args: &[&str]) -> Output {
    Command::new(program).args(command.split_whitespace()).args(args).output().unwrap()
}

fn subcommands(help: &str) -> impl Iterator<Item = &str> {
    (help.lines().skip_while(|&line| line != "Commands:").skip(1))
        .map_while(|line| line.split_whitespace().next())
        .filter(|&name| name != "help")
}

/// Each `[default: X]`, with the flag that it stands under.
fn defaults(help: &str) -> Vec<(&str, &str)> {
    let (mut flag, mut found) = ("", Vec::new());
    for line in help.lines() {
        if line.starts_with("  -") || line.starts_with("      --") {
            flag = line.split_whitespace().find(|word| word.starts_with("--")).unwrap_or("");
        }
        for rest in line.split("[default: ").skip(1) {
            found.push((flag, rest.split(']').next().unwrap()));
        }
    }
    found
}
