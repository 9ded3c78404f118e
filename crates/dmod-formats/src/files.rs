//! Where the content of a file comes from: memory, or else the disk.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use hashbrown::HashMap;

use crate::decode::{Decoded, cannot_read, decode, read_bytes};

#[derive(Clone, Default)]
pub struct Files(HashMap<PathBuf, Arc<[u8]>>);

/// The same path with no `.`, and with `..` only at its start.
fn normalised(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => _ = plain.pop(),
            _ => plain.push(part),
        }
    }
    plain
}

impl Files {
    pub fn hold(&mut self, path: &Path, content: Arc<[u8]>) {
        self.0.insert(normalised(path), content);
    }

    pub fn is_held(&self, path: &Path) -> bool {
        self.0.contains_key(&normalised(path))
    }

    pub fn is_file(&self, path: &Path) -> bool {
        self.is_held(path) || path.is_file()
    }

    /// What all the paths to one file have in common.
    pub fn identity(&self, path: &Path) -> PathBuf {
        if self.is_held(path) {
            normalised(path)
        } else {
            path.canonicalize().unwrap_or_else(|_| path.into())
        }
    }

    pub(crate) fn bytes(&self, path: &Path) -> Result<Vec<u8>, String> {
        self.0.get(&normalised(path)).map_or_else(|| read_bytes(path), |content| crate::decode::copy(content))
    }

    /// A file's text, or a sentence that says why it cannot be read.
    pub fn text(&self, path: &Path) -> Result<Decoded, String> {
        self.bytes(path).and_then(|bytes| decode(bytes, None)).map_err(|cause| cannot_read(path, &cause))
    }
}

impl std::fmt::Debug for Files {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_set().entries(self.0.keys()).finish()
    }
}
