//! Runs the commands that the docs and the transcripts show.
//!
//! In a Markdown file, a fenced block marked `file=NAME` is written to a scratch folder. In a `console` block,
//! `$ ` starts a shell command and `> ` continues it. What follows is its output and errors, then `[status N]`
//! unless that is 0. A line `...` stands for any lines. With `UPDATE=1`, outputs that differ are rewritten.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::{DMOD, files, root};

fn run(command: &str, folder: &Path) -> Vec<String> {
    let path = format!("{}:{}", Path::new(DMOD).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("bash");
    shell
        .args(["-c", &format!("exec 2>&1\n{command}")])
        .current_dir(folder)
        .env("PATH", path)
        .stdin(Stdio::null());
    let output = shell.output().unwrap();
    let status = output.status.code().filter(|&code| code != 0).map(|code| format!("[status {code}]"));
    String::from_utf8_lossy(&output.stdout)
        .lines()
        .map(|line| line.trim_end().to_owned())
        .chain(status)
        .collect()
}

fn fits(expected: &[&str], found: &[String]) -> bool {
    match (expected, found) {
        (["...", rest @ ..], _) => {
            let has_status = |line: &String| line.starts_with("[status ");
            let mut skips =
                (0..=found.len()).take_while(|&count| !found[..count].last().is_some_and(has_status));
            skips.any(|count| fits(rest, &found[count..]))
        }
        ([line, expected @ ..], [first, found @ ..]) => line == first && fits(expected, found),
        _ => expected.is_empty() && found.is_empty(),
    }
}

/// Runs a `console` block, and returns it with the outputs that its commands really have.
fn replay(block: &[&str], folder: &Path) -> Vec<String> {
    let mut replayed = Vec::new();
    for case in block.chunk_by(|_, next| !next.starts_with("$ ")) {
        let (command, expected) =
            case.split_at(1 + case[1..].iter().take_while(|line| line.starts_with("> ")).count());
        let found = run(&command.iter().map(|line| &line[2..]).collect::<Vec<_>>().join("\n"), folder);
        replayed.extend(command.iter().map(|line| line.to_string()));
        replayed.extend(if fits(expected, &found) {
            expected.iter().map(|line| line.to_string()).collect()
        } else {
            found
        });
    }
    replayed
}

fn check(page: &Path) {
    let (text, scratch) = (std::fs::read_to_string(page).unwrap(), tempfile::tempdir().unwrap());
    std::os::unix::fs::symlink(root().join("programs"), scratch.path().join("programs")).unwrap();
    let (mut lines, mut replayed) = (text.lines(), Vec::new());
    while let Some(line) = lines.next() {
        replayed.push(line.to_owned());
        let Some(info) = line.strip_prefix("```") else { continue };
        let block: Vec<&str> = lines.by_ref().take_while(|&line| line != "```").collect();
        if let Some((_, name)) = info.split_once("file=") {
            std::fs::write(scratch.path().join(name), block.join("\n") + "\n").unwrap();
        }
        replayed.extend(if info == "console" {
            replay(&block, scratch.path())
        } else {
            block.iter().map(|line| line.to_string()).collect()
        });
        replayed.push("```".to_owned());
    }
    if std::env::var_os("UPDATE").is_some() {
        std::fs::write(page, replayed.join("\n") + "\n").unwrap();
    } else if let Some(at) = (0..replayed.len()).find(|&at| text.lines().nth(at) != Some(&replayed[at])) {
        panic!(
            "{}:{} should go on:\n{}",
            page.display(),
            at + 1,
            replayed[at..replayed.len().min(at + 15)].join("\n")
        );
    }
}

#[test]
fn the_transcripts_hold() {
    files("tests/transcripts", "md").iter().for_each(|page| check(page));
}

#[test]
fn the_docs_hold() {
    files("docs", "md").iter().chain([&root().join("README.md")]).for_each(|page| check(page));
}
