//! Writing result files, whole or not at all.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use dmod::{Error, Result};

use crate::Status;
use crate::terminal::Terminal;

/// Refuses to write a result over one of the files that it comes from.
pub fn spare<'a>(sources: impl IntoIterator<Item = &'a PathBuf>, output: Option<&Path>) -> Result<()> {
    let Some(output) = output.filter(|path| path.is_file()).and_then(|path| path.canonicalize().ok()) else {
        return Ok(());
    };
    match sources.into_iter().find(|source| source.canonicalize().is_ok_and(|source| source == output)) {
        Some(source) => {
            Err(io::Error::other(format!("{} is one of this command's own inputs", source.display())).into())
        }
        None => Ok(()),
    }
}

pub fn save_or_print(path: Option<&Path>, content: &str, mut terminal: &Terminal) -> Result<Status> {
    match path {
        Some(_) if terminal.canceller.flag().load(Ordering::Relaxed) => return Err(Error::Cancelled),
        Some(path) => replace(path, content)
            .map_err(|error| io::Error::new(error.kind(), format!("{}: {error}", path.display())))?,
        None => terminal.write_all(content.as_bytes())?,
    }
    Ok(Status::Yes)
}

/// Writes beside the file and then renames, so that an interrupt or a full disk leaves the old file as it was.
fn replace(path: &Path, content: &str) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return OpenOptions::new().write(true).open(path)?.write_all(content.as_bytes());
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Made by hand, so that it gets the permissions of an ordinary file.
    let create = |name: &Path| OpenOptions::new().write(true).create_new(true).open(name);
    let mut draft = tempfile::Builder::new().prefix(".dmod-").make_in(folder, create)?;
    draft.as_file_mut().write_all(content.as_bytes())?;
    existing.map_or(Ok(()), |existing| draft.as_file().set_permissions(existing.permissions()))?;
    draft.as_file().sync_all()?;
    draft.persist(target).map(drop).map_err(|failed| failed.error)
}
