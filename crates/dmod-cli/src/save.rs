//! Writing result files, whole or not at all.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use dmod::{Error, Result};
use tempfile::NamedTempFile;

use crate::Status;
use crate::terminal::Terminal;

/// Before any work is done, refuses an output that cannot be made, or is one of the files that it comes from.
pub fn check_output<'a>(sources: impl IntoIterator<Item = &'a PathBuf>, output: Option<&Path>) -> Result<()> {
    let Some(output) = output.filter(|path| !is_device(path)) else { return Ok(()) };
    let target = resolved(output);
    let checked = match sources.into_iter().any(|source| resolved(source) == target) {
        true => Err(io::Error::other("it is one of the command's own inputs")),
        false if target.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        false => draft_beside(&target).map(drop),
    };
    checked.map_err(|error| about(output, &error))
}

pub fn save_or_print(path: Option<&Path>, content: &str, mut terminal: &Terminal) -> Result<Status> {
    match path {
        Some(_) if terminal.canceller.flag().load(Ordering::Relaxed) => return Err(Error::Cancelled),
        Some(path) if is_device(path) => {
            let device = OpenOptions::new().write(true).open(path);
            device
                .and_then(|mut device| device.write_all(content.as_bytes()))
                .map_err(|error| about(path, &error))?
        }
        Some(path) => {
            terminal.shielded(|| replace(&resolved(path), content)).map_err(|error| about(path, &error))?
        }
        None => terminal.write_all(content.as_bytes())?,
    }
    Ok(Status::Yes)
}

fn about(path: &Path, error: &io::Error) -> Error {
    io::Error::new(error.kind(), format!("{}: {error}", path.display())).into()
}

/// A terminal, a pipe or the like, which cannot be replaced.
fn is_device(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|existing| !existing.is_file() && !existing.is_dir())
}

fn resolved(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

fn draft_beside(target: &Path) -> io::Result<NamedTempFile> {
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Made by hand, so that it gets the permissions of an ordinary file.
    let create = |name: &Path| OpenOptions::new().write(true).create_new(true).open(name);
    tempfile::Builder::new().prefix(".dmod-").make_in(folder, create)
}

/// Writes beside the file and then renames, so that an interrupt or a full disk leaves the old file as it was.
fn replace(target: &Path, content: &str) -> io::Result<()> {
    let mut draft = draft_beside(target)?;
    draft.as_file_mut().write_all(content.as_bytes())?;
    if let Ok(existing) = fs::metadata(target) {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    draft.as_file().sync_all()?;
    draft.persist(target).map(drop).map_err(|failed| failed.error)
}
