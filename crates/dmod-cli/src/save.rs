//! Writing result files where a shell's `>` would, but whole or not at all.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use dmod::{Error, Result};
use tempfile::NamedTempFile;

use crate::status::Status;
use crate::terminal::Terminal;

/// As many symbolic links in a row as Linux follows.
const MAX_LINKS: usize = 40;

/// What a path leads to.
enum Target {
    StandardOutput,
    StandardError,
    /// Another descriptor of this process, a terminal, a pipe or the like. It can only be added to.
    Stream,
    /// A file that need not exist yet, with no symbolic link left in its path.
    File(PathBuf),
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl Target {
    fn of(path: &Path) -> io::Result<Target> {
        let (mut path, descriptors) = (path.to_owned(), Path::new("/dev/fd").canonicalize().ok());
        for _ in 0..MAX_LINKS {
            let is_folder = path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator);
            let name = path.file_name().filter(|_| !is_folder).ok_or(ErrorKind::IsADirectory)?;
            let folder = folder_of(&path).canonicalize()?;
            if Some(&folder) == descriptors.as_ref() {
                return Ok(match name.to_str() {
                    Some("1") => Target::StandardOutput,
                    Some("2") => Target::StandardError,
                    _ => Target::Stream,
                });
            }
            match fs::read_link(&path) {
                Ok(next) => path = folder.join(next),
                Err(_) if path.exists() && !path.is_file() => return Ok(Target::Stream),
                Err(_) => return Ok(Target::File(folder.join(name))),
            }
        }
        Err(io::Error::other("too many levels of symbolic links"))
    }
}

/// Before any work is done, refuses an output that cannot be made, or is one of the files that it comes from.
pub fn check_output<'a>(sources: impl IntoIterator<Item = &'a PathBuf>, output: Option<&Path>) -> Result<()> {
    let Some(output) = output else { return Ok(()) };
    let checked = Target::of(output).and_then(|target| {
        let Target::File(file) = target else { return Ok(()) };
        let is_output = |source: &PathBuf| {
            let name = source.to_string_lossy();
            // A source may be a sheet of a workbook.
            let mut workbooks =
                name.match_indices('#').map(|(at, _)| Path::new(&name[..at])).filter(|_| !source.exists());
            is_same_file(source, &file) || workbooks.any(|workbook| is_same_file(workbook, &file))
        };
        if sources.into_iter().any(is_output) {
            return Err(io::Error::other("it is one of the command's own inputs"));
        }
        if open_existing(&file)?.is_none() {
            draft_beside(&file)?;
        }
        Ok(())
    });
    checked.map_err(|error| about(output, &error))
}

pub fn save_or_print(path: Option<&Path>, content: &str, terminal: &Terminal) -> Result<Status> {
    match path {
        None => terminal.put(content.as_bytes())?,
        Some(_) if terminal.is_ending() => return Err(Error::Cancelled),
        Some(path) => save(path, content.as_bytes(), terminal).map_err(|error| about(path, &error))?,
    }
    Ok(Status::Yes)
}

fn save(path: &Path, content: &[u8], terminal: &Terminal) -> io::Result<()> {
    let added = match Target::of(path)? {
        Target::File(file) => return terminal.shielded(|| replace(&file, content)),
        Target::StandardOutput => terminal.put(content),
        Target::StandardError => io::stderr().write_all(content),
        Target::Stream => OpenOptions::new().append(true).open(path)?.write_all(content),
    };
    added.or_else(|error| if error.kind() == ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
}

fn about(path: &Path, error: &io::Error) -> Error {
    io::Error::new(error.kind(), format!("{}: {error}", path.display())).into()
}

/// The file, if there is one. It is an error if that may not be written.
fn open_existing(path: &Path) -> io::Result<Option<File>> {
    match OpenOptions::new().write(true).open(path) {
        Ok(file) if file.metadata()?.permissions().readonly() => {
            Err(io::Error::new(ErrorKind::PermissionDenied, "the file is read-only"))
        }
        Ok(file) => Ok(Some(file)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error),
    }
}

fn draft_beside(target: &Path) -> io::Result<NamedTempFile> {
    // Made by hand, so that it gets the permissions of an ordinary file.
    let create = |name: &Path| OpenOptions::new().write(true).create_new(true).open(name);
    tempfile::Builder::new().prefix(".dmod-").make_in(folder_of(target), create)
}

/// Writes beside the file and then renames, so that an interrupt or a full disk leaves the old file as it was.
/// Where a new file cannot take the place of the old, that is written over.
fn replace(target: &Path, content: &[u8]) -> io::Result<()> {
    let mut draft = match open_existing(target)? {
        None => draft_beside(target)?,
        Some(existing) => match stand_in(target, &existing.metadata()?) {
            Some(draft) => draft,
            None => return overwrite(existing, content),
        },
    };
    draft.as_file_mut().write_all(content)?;
    draft.as_file().sync_all()?;
    draft.persist(target).map(drop).map_err(|failed| failed.error)
}

/// An empty file beside the target with its owner and permissions, unless it has other names that would be left.
fn stand_in(target: &Path, existing: &Metadata) -> Option<NamedTempFile> {
    let draft = draft_beside(target).ok()?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        if existing.nlink() > 1 || existing.dev() != draft.as_file().metadata().ok()?.dev() {
            return None;
        }
        std::os::unix::fs::fchown(draft.as_file(), Some(existing.uid()), Some(existing.gid())).ok()?;
    }
    draft.as_file().set_permissions(existing.permissions()).ok()?;
    Some(draft)
}

/// The part that needs new room is written first, so that a full disk still leaves the old content.
fn overwrite(mut file: File, content: &[u8]) -> io::Result<()> {
    let old_length = file.seek(SeekFrom::End(0))?;
    let (within, beyond) = content.split_at(content.len().min(old_length.try_into().unwrap_or(usize::MAX)));
    if let Err(error) = file.write_all(beyond).and_then(|()| file.sync_data()) {
        file.set_len(old_length)?;
        return Err(error);
    }
    file.rewind()?;
    file.write_all(within)?;
    file.set_len(content.len() as u64)?;
    file.sync_all()
}

#[cfg(unix)]
fn is_same_file(a: &Path, b: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let [a, b] = [a, b].map(|path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino())));
    a.is_some() && a == b
}

#[cfg(not(unix))]
fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| a == b)
}
