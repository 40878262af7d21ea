use std::fs;
use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};

use gcbench::output::write_file;
use serde_json::Value;

fn graph(folder: &Path, flags: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gcbench"));
    command.current_dir(folder).arg("graph").args(flags.split_whitespace());
    command
}

#[test]
fn an_export_loads_back_from_a_file_and_from_standard_input() {
    let folder = tempfile::tempdir().unwrap();
    let run = |flags| graph(folder.path(), flags);
    assert!(run("--shape tree --cells 400 --cross 0 --out g").status().unwrap().success());
    for flags in ["--graph g --format json", "--graph - --format json"] {
        let file = fs::File::open(folder.path().join("g")).unwrap();
        let counts: Value =
            serde_json::from_slice(&run(flags).stdin(file).output().unwrap().stdout).unwrap();
        assert_eq!([&counts["cells"], &counts["live"], &counts["freed"]], [400, 300, 100]);
    }
}

#[test]
fn a_failure_is_one_line_and_leaves_the_output_alone() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("bad.txt"), "1 2\n2 3\n4\n").unwrap();
    fs::write(folder.path().join("old"), "old").unwrap();
    for (flags, cause) in [
        ("--graph bad.txt --out old", "bad.txt: line 3"),
        ("--graph missing --out old", "cannot open missing"),
        ("--graph . --out old", "cannot read"),
        ("--graph bad.txt --cells 5", "--cells"),
        ("--cells 1000000000000 --out old", "too large"),
        ("--cells -1", "--cells"),
        ("--cross NaN", "--cross"),
        ("--cells 5 --out no/such", "cannot write no/such"),
        ("--graph old --out ./old", "would overwrite"),
        ("--graph bad.txt --out no/such", "cannot write no/such"),
        ("--cells 5 --out new/", "names a directory"),
        ("--cells 5 --out .", "cannot write ."),
    ] {
        let output = graph(folder.path(), flags).output().unwrap();
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(!output.status.success() && output.stdout.is_empty(), "{flags}");
        assert!(error.contains(cause) && error.lines().count() == 1, "{flags}: {error}");
    }
    assert_eq!(fs::read(folder.path().join("old")).unwrap(), b"old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let mut command = graph(Path::new("."), "--cells 100000");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[cfg(target_os = "linux")]
#[test]
fn an_address_space_limit_is_honoured() {
    let script = "ulimit -v 500000; exec \"$0\" graph --cells 40000000";
    let output =
        Command::new("sh").args(["-c", script, env!("CARGO_BIN_EXE_gcbench")]).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("too large for memory"), "{output:?}");
}

#[test]
fn a_write_that_fails_midway_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("old"), "old").unwrap();
    for name in ["old", "new"] {
        let result = write_file(&folder.path().join(name), |out| {
            out.write_all(&[b'x'; 200_000])?;
            anyhow::bail!("midway")
        });
        assert!(format!("{:#}", result.unwrap_err()).contains("midway"));
    }
    assert_eq!(fs::read(folder.path().join("old")).unwrap(), b"old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn replacing_a_file_keeps_its_mode_and_links_to_it() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let (file, link) = (folder.path().join("file"), folder.path().join("link"));
    fs::write(&file, "old").unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&file, &link).unwrap();
    write_file(&link, |out| Ok(out.write_all(b"new")?)).unwrap();
    assert_eq!(fs::read(&file).unwrap(), b"new");
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
    assert!(link.is_symlink());
}

#[test]
fn a_closed_standard_error_changes_no_exit_status() {
    for (flags, status) in
        [("--unknown", 2), ("graph --graph missing", 1), ("stress --seconds 1 --seed 1", 0)]
    {
        let (_, closed) = std::io::pipe().unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_gcbench"));
        command.args(flags.split(' ')).stdout(closed.try_clone().unwrap()).stderr(closed);
        assert_eq!(command.status().unwrap().code(), Some(status), "{flags}");
    }
}

#[cfg(unix)]
#[test]
fn a_link_to_a_new_file_is_written_through() {
    let folder = tempfile::tempdir().unwrap();
    let link = folder.path().join("link");
    std::os::unix::fs::symlink("file", &link).unwrap();
    write_file(&link, |out| Ok(out.write_all(b"new")?)).unwrap();
    assert_eq!(fs::read(folder.path().join("file")).unwrap(), b"new");
    assert!(link.is_symlink());
}

#[cfg(unix)]
#[test]
fn a_log_behind_a_descriptor_keeps_its_lines() {
    let folder = tempfile::tempdir().unwrap();
    for redirection in ["/dev/fd/1 >>log", "/dev/stderr 2>>log", "/dev/fd/3 3>>log"] {
        let script = format!("echo old >log; \"$0\" graph --cells 3 --out {redirection}");
        let mut shell = Command::new("sh");
        shell.current_dir(folder.path()).args(["-c", &script, env!("CARGO_BIN_EXE_gcbench")]);
        assert!(shell.status().unwrap().success());
        let log = fs::read_to_string(folder.path().join("log")).unwrap();
        assert!(log.starts_with("old\n# gcbench"), "{redirection}: {log}");
    }
}
