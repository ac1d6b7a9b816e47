//! An output folder in which nothing of the user's is ever lost.
//!
//! A ledger holds the hash of every file that was written. Only a file that still has such a hash
//! is replaced or removed. Files appear whole or not at all, so a kill leaves no half of one.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use tempfile::NamedTempFile;

use crate::error::{Error, Result};

/// Holds the ledger, files in the making, and caches.
pub const PRIVATE: &str = ".sprightly";
const DRAFT_PREFIX: &str = "draft-";

pub struct Folder {
    path: PathBuf,
    ledger: File,
    /// Names with their hashes.
    written: HashSet<(String, String)>,
}

fn hash_of(path: &Path) -> io::Result<String> {
    Ok(blake3::Hasher::new().update_reader(File::open(path)?)?.finalize().to_string())
}

/// A temporary file that gets the usual permissions when it is kept.
pub fn draft_in(folder: &Path, suffix: &str) -> io::Result<NamedTempFile> {
    tempfile::Builder::new().prefix(DRAFT_PREFIX).suffix(suffix).make_in(folder, |path| File::create_new(path))
}

impl Folder {
    /// Creates the folder if need be, and keeps other runs out of it.
    pub fn open(path: &Path) -> Result<Self> {
        let refuse = |error: io::Error| {
            Error::Input(format!(
                "cannot write to the folder {}: {error}; name a folder that you may write to",
                path.display()
            ))
        };
        let private = path.join(PRIVATE);
        fs::create_dir_all(&private).map_err(refuse)?;
        let ledger =
            File::options().create(true).read(true).append(true).open(private.join("ledger")).map_err(refuse)?;
        // Some network file systems have no locks, which is no reason to stop.
        if let Err(fs::TryLockError::WouldBlock) = ledger.try_lock() {
            return Err(Error::in_file(path, "another run is writing to this folder; give each run or shard its own"));
        }
        drop(draft_in(path, "").map_err(refuse)?);
        for entry in fs::read_dir(&private)
            .map_err(refuse)?
            .flatten()
            .filter(|entry| entry.file_name().to_string_lossy().starts_with(DRAFT_PREFIX))
        {
            _ = fs::remove_file(entry.path());
        }
        let lines = io::read_to_string(&ledger).map_err(refuse)?;
        let written = lines
            .lines()
            .filter_map(|line| line.split_once(' '))
            .map(|(hash, name)| (name.into(), hash.into()))
            .collect();
        Ok(Self { path: path.into(), ledger, written })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Whether the file is there, just as it was written.
    pub fn holds(&self, name: &str) -> bool {
        let path = self.path(name);
        path.symlink_metadata().is_ok_and(|found| found.is_file())
            && hash_of(&path).is_ok_and(|hash| self.written.contains(&(name.into(), hash)))
    }

    /// Refuses if writing this name would destroy something.
    pub fn check(&self, name: &str) -> Result<()> {
        if self.path(name).symlink_metadata().is_err() || self.holds(name) {
            return Ok(());
        }
        Err(Error::in_file(
            &self.path(name),
            "Sprightly did not write this, or it has been changed since; move it or name another folder",
        ))
    }

    /// Removes the files of an earlier run whose names are chosen.
    pub fn remove(&mut self, chosen: impl Fn(&str) -> bool) -> Result<()> {
        let names: HashSet<_> = self.written.iter().map(|(name, _)| name.clone()).filter(|name| chosen(name)).collect();
        // A ledger is plain text that anyone could have edited.
        let is_inside =
            |name: &str| Path::new(name).components().all(|part| matches!(part, std::path::Component::Normal(_)));
        for name in names.iter().filter(|name| is_inside(name) && self.holds(name)) {
            fs::remove_file(self.path(name)).map_err(|error| Error::writing(&self.path(name), error))?;
        }
        Ok(())
    }

    pub fn draft(&self) -> Result<NamedTempFile> {
        draft_in(&self.path(PRIVATE), "").map_err(|error| Error::writing(&self.path, error))
    }

    /// Gives a finished draft its name.
    pub fn keep(&mut self, name: &str, draft: NamedTempFile) -> Result<()> {
        self.check(name)?;
        let path = self.path(name);
        let store = || {
            let hash = hash_of(draft.path())?;
            // The ledger comes first, so that a kill between the two leaves no file unclaimed.
            self.ledger.write_all(format!("\n{hash} {name}").as_bytes())?;
            self.written.insert((name.into(), hash));
            fs::create_dir_all(path.parent().unwrap_or(&self.path))?;
            draft.persist(&path).map(drop).map_err(|failed| failed.error)
        };
        store().map_err(|error: io::Error| Error::writing(&path, error))
    }

    pub fn write(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        let mut draft = self.draft()?;
        draft.write_all(bytes).map_err(|error| Error::writing(&self.path(name), error))?;
        self.keep(name, draft)
    }

    pub fn write_json(&mut self, name: &str, value: &impl Serialize) -> Result<()> {
        let text = serde_json::to_string_pretty(value).map_err(|error| Error::writing(&self.path(name), error))?;
        self.write(name, (text + "\n").as_bytes())
    }
}

/// Writes a single file that the user has named, whole or not at all.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    // A file that is replaced keeps its permissions, and a link to it stays a link.
    let path = &path.canonicalize().unwrap_or(path.into());
    let mut draft = draft_beside(path)?;
    path.metadata()
        .iter()
        .try_for_each(|old| draft.as_file().set_permissions(old.permissions()))
        .and_then(|()| draft.write_all(bytes))
        .map_err(|error| Error::writing(path, error))?;
    draft.persist(path).map(drop).map_err(|error| Error::writing(path, error))
}

pub fn draft_beside(path: &Path) -> Result<NamedTempFile> {
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(Error::in_file(path, "this is not a regular file; name a file to write"));
    }
    let folder = Path::new(".").join(path.parent().unwrap_or(Path::new("")));
    let draft = fs::create_dir_all(&folder).and_then(|()| draft_in(&folder, ""));
    draft.map_err(|error| {
        Error::Input(format!("cannot write {}: {error}; name a place that you may write to", path.display()))
    })
}

/// Checks that a file can be written, and that it is not one of those being read.
pub fn refuse_input_as_output<'a>(out: &Path, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    let target = out.canonicalize().ok();
    if target.is_some() && inputs.into_iter().any(|input| input.canonicalize().ok() == target) {
        return Err(Error::in_file(out, "this is one of the inputs, and would be lost; name another file"));
    }
    draft_beside(out).map(drop)
}
