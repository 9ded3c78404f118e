//! What the first release made still opens, and what was written against it still gives the same results.

use std::process::Command;

use crate::{DMOD, root};

/// The standard output, and any status but 0.
fn dmod(line: &str) -> String {
    let done =
        Command::new(DMOD).args(line.split(' ')).current_dir(root().join("tests/released")).output().unwrap();
    let status = done.status.code().filter(|&code| code != 0).map(|code| format!("[status {code}]\n"));
    String::from_utf8(done.stdout).unwrap() + &status.unwrap_or_default()
}

fn stored(name: &str) -> String {
    std::fs::read_to_string(root().join("tests/released").join(name)).unwrap()
}

fn assert_repeats(record: &str) {
    let text = format!("\n{}", stored(record));
    let cases: Vec<&str> = text.split("\n$ ").skip(1).collect();
    assert!(cases.len() >= 10);
    for case in cases {
        let (line, output) = case.split_once('\n').unwrap_or((case, ""));
        assert_eq!(dmod(line).trim_end(), output.trim_end(), "dmod {line}");
    }
}

#[test]
fn a_seed_keeps_its_history() {
    assert_repeats("histories.txt");
}

#[test]
fn logs_are_read_and_written_as_they_were() {
    assert_repeats("logs.txt");
    for format in ["terms", "csv", "jsonl"] {
        for log in crate::files("tests/released/logs", format) {
            let name = log.file_stem().unwrap().display();
            let today = dmod(&format!("run programs/{name}.dmod --seed 3 --max-events 25 --format {format}"));
            assert_eq!(today, stored(&format!("logs/{name}.{format}")));
        }
    }
}

#[test]
fn shards_still_merge() {
    assert_repeats("shards.txt");
}

#[test]
fn an_old_shard_merges_with_a_new_one() {
    let scratch = tempfile::tempdir().unwrap();
    let [old, new] = [root().join("tests/released/shards/bank.1"), scratch.path().join("bank.2")];
    let program = dmod::Program::from_file(root().join("tests/released/programs/bank.dmod")).unwrap();
    let plan =
        program.experiment(&dmod::Frame::new().seed(4).until(200).unwrap()).warmup(20.0).replications(5);
    std::fs::write(&new, plan.shard(2, 2).run().unwrap().to_shard()).unwrap();
    let merged = dmod::Results::merge(&[old, new]).unwrap();
    assert_eq!(merged.to_json(), dmod("merge shards/bank.1 shards/bank.2 --format json"));
}

/// Compiles an example against today's library, and compares what it prints with what it did.
macro_rules! example {
    ($name:ident) => {
        mod $name {
            static PRINTED: std::sync::Mutex<String> = std::sync::Mutex::new(String::new());

            include!(concat!("released/examples/", stringify!($name), ".rs"));

            #[test]
            fn prints_as_it_did() {
                // Every example wants the same folder, and no other test minds it.
                std::env::set_current_dir(crate::root().join("tests/released")).unwrap();
                main().unwrap();
                assert_eq!(
                    *PRINTED.lock().unwrap(),
                    super::stored(concat!("examples/", stringify!($name), ".out"))
                );
            }
        }
    };
}

macro_rules! println {
    ($($line:tt)*) => {{
        let line = format!($($line)*);
        *PRINTED.lock().unwrap() += &(line + "\n");
    }};
}

example!(manual);
example!(rust_predicate);
example!(what_if);
