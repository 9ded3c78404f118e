//! The binary among pipes, signals and a terminal.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};

use crate::{DMOD, root};

const SIGINT: i32 = 2;

/// The command, as a shell starts it in the foreground. The tests themselves may have been started with Ctrl-C ignored.
fn in_foreground() -> Command {
    let mut command = Command::new(DMOD);
    let heed_interrupts = || {
        // SAFETY: this installs no code.
        unsafe { libc::signal(SIGINT, libc::SIG_DFL) };
        Ok(())
    };
    // SAFETY: `signal` may be called between a fork and an exec.
    unsafe { command.pre_exec(heed_interrupts) };
    command
}

fn endless_run() -> Child {
    let mut command = in_foreground();
    command.args(["run", "programs/hamming.dmod", "--format", "terms"]).current_dir(root());
    command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let mut child = endless_run();
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap(), "e(1).");
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}

#[test]
fn an_interrupt_leaves_whole_lines_and_ends_the_process_by_its_signal() {
    let mut child = endless_run();
    let (mut stdout, mut text) = (BufReader::new(child.stdout.take().unwrap()), String::new());
    stdout.read_line(&mut text).unwrap();
    Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap();
    stdout.read_to_string(&mut text).unwrap();
    assert!(text.ends_with(").\n"));
    assert_eq!(child.wait().unwrap().signal(), Some(SIGINT));
}

#[test]
fn an_interrupt_that_was_ignored_stays_ignored() {
    let script =
        format!("trap '' INT; exec {DMOD} query programs/hamming.dmod 'write(waiting), nl, read(X)'");
    let mut command = Command::new("bash");
    command.args(["-c", &script]).current_dir(root()).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let (mut stdout, mut text) = (BufReader::new(child.stdout.take().unwrap()), String::new());
    stdout.read_line(&mut text).unwrap();
    Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap();
    child.stdin.take().unwrap().write_all(b"more.\n").unwrap();
    stdout.read_to_string(&mut text).unwrap();
    assert_eq!((text.as_str(), child.wait().unwrap().code()), ("waiting\nX = more.\n", Some(0)));
}

#[test]
fn a_reader_that_has_gone_changes_no_status() {
    for (arguments, status) in [
        ("run <(echo 'initial(a(0)). a(T) causes b(T + 1 / 0).')", 2),
        ("run missing.dmod programs/hamming.dmod", 2),
        ("run <(echo 'initial(a(0)). ?- fail.')", 1),
        ("query programs/hamming.dmod 'write(hello), flush_output, fail'", 1),
        ("query programs/hamming.dmod repeat", 0),
        ("explore programs/hamming.dmod --until 1.0e30 --always 'not occurred(e(1000000000000000))'", 1),
        ("why programs/bank.dmod 'gives_up(1, _)'", 1),
        ("experiment programs/bank.dmod --precision 0.001 --max-replications 10", 3),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = Command::new("bash");
        command
            .args(["-c", &format!("{DMOD} {arguments}")])
            .current_dir(root())
            .stdout(writer)
            .stderr(Stdio::null());
        assert_eq!(command.status().unwrap().code(), Some(status), "{arguments}");
    }
}

#[test]
fn an_empty_state_folder_counts_as_unset() {
    let home = tempfile::tempdir().unwrap();
    let mut command = Command::new(DMOD);
    command.current_dir(home.path()).env("HOME", home.path()).env("XDG_STATE_HOME", "").env("TERM", "xterm");
    let mut repl = rexpect::session::spawn_command(command, Some(30_000)).unwrap();
    repl.exp_string("?- ").unwrap();
    repl.send_line("halt.").unwrap();
    repl.exp_eof().unwrap();
    assert!(home.path().join(".local/state/dmod/history").exists() && !home.path().join("dmod").exists());
}

#[test]
fn the_repl_works_in_a_terminal() {
    let state = tempfile::tempdir().unwrap();
    let mut command = Command::new(DMOD);
    command
        .args(["repl", "programs/bank.dmod"])
        .current_dir(root())
        .env("XDG_STATE_HOME", state.path())
        .env("TERM", "xterm");
    let mut repl = rexpect::session::spawn_command(command, Some(30_000)).unwrap();
    // The editor turns bracketed paste on each time that it starts to read a line.
    let reading = "\x1b[?2004h";
    repl.exp_string(reading).unwrap();
    for (keys, expected) in [
        (":ste\t 3\r", &["arrives(1)", reading][..]),
        ("member(X,\r", &["|  "]),
        ("[a, b]).\r", &["X = a "]),
        (";", &["X = b.", reading]),
        ("half typed\x03", &[reading]),
        ("X = value(pati\t).\r", &["X = 8.", reading]),
        ("print(loo), print(ping), flush_output, repeat, fail.\r", &["looping"]),
        ("\x03", &["interrupted", reading]),
        ("print(rea), print(dy), nl, read(X).\r", &["ready"]),
        ("\x03", &["interrupted", reading]),
        ("history(_H), length(_H, N).\r", &["N = 3.", reading]),
    ] {
        repl.send(keys).and_then(|_| repl.flush()).unwrap();
        expected.iter().for_each(|text| drop(repl.exp_string(text).unwrap()));
    }
    repl.send_control('d').unwrap();
    repl.exp_eof().unwrap();
    assert!(std::fs::read_to_string(state.path().join("dmod/history")).unwrap().contains(":step 3"));
}

#[test]
fn an_interrupt_ends_work_that_takes_no_notice_of_it() {
    let mut command = in_foreground();
    command.args(["query", "programs/hamming.dmod", "write(waiting), nl, read(_)"]).current_dir(root());
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let _idle = child.stdin.take();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(SIGINT));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_and_exhausted_memory_are_errors() {
    let endless = "initial(s(0)). s(T) causes s(T+1). s(T) causes p(I, T+1000000) if between(1, 1000, I).";
    for (script, cause) in [
        (format!("{DMOD} --help >/dev/full"), "cannot write the output"),
        (format!("ulimit -v 400000; {DMOD} run <(echo '{endless}') --last"), "no more memory"),
    ] {
        let output = Command::new("bash").args(["-c", &script]).output().unwrap();
        assert_eq!(output.status.code(), Some(2), "{script}");
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause), "{script}");
    }
}
