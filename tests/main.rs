//! End-to-end tests of the `dmod` binary.

#[cfg(unix)]
#[allow(unsafe_code)]
mod process;
mod programs;
mod released;
// Its commands are for Bash.
#[cfg(unix)]
mod transcript;

use std::path::{Path, PathBuf};

const DMOD: &str = env!("CARGO_BIN_EXE_dmod");

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").canonicalize().unwrap()
}

/// The files of a folder of the repository that have this extension, in order.
fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let all = std::fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> =
        all.filter(|path| path.extension().is_some_and(|found| found == extension)).collect();
    files.sort();
    files
}
