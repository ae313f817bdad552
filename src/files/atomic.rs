//! Writing a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use super::draft::Draft;
use super::{folder_of, reason};
use crate::Error;

/// Makes every write fail. The command's signal handlers set it.
pub(crate) static ABANDON: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// A file that stops taking data when it is [abandoned](ABANDON).
pub(crate) struct Abandonable<'a>(&'a File);

fn proceed() -> io::Result<()> {
    if ABANDON.load(Ordering::Relaxed) { Err(io::Error::other("interrupted")) } else { Ok(()) }
}

impl Write for Abandonable<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        proceed().and_then(|()| self.0.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl Seek for Abandonable<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

/// Refuses a path that [`write`] could not write, so that no long run is wasted on it.
#[cfg(feature = "cli")]
pub(crate) fn check(path: &Path) -> Result<(), Error> {
    Target::of(path).map(drop).map_err(|error| unwritable(path, &error))
}

/// Fills a temporary file beside `path`, then renames it. After a failure `path` is as it was.
pub(crate) fn write(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<Abandonable>) -> io::Result<()>,
) -> Result<(), Error> {
    let target = Target::of(path).map_err(|error| unwritable(path, &error))?;
    let fill = |file: &File| {
        let mut writer = BufWriter::with_capacity(1 << 16, Abandonable(file));
        fill(&mut writer)?;
        writer.into_inner().map(drop).map_err(io::IntoInnerError::into_error)
    };
    let written = match target {
        Target::Device => File::options().write(true).open(path).and_then(|file| fill(&file)),
        Target::Replaced { draft, destination } => fill(draft.file())
            // A full disk may show only when the data reach it.
            .and_then(|()| draft.file().sync_data())
            .and_then(|()| proceed())
            .and_then(|()| draft.publish(&destination)),
    };
    written.map_err(|error| Error::failed(format!("could not write `{}`: {}", path.display(), reason(&error))))
}

enum Target {
    Replaced {
        draft: Draft,
        destination: PathBuf,
    },
    /// A pipe or a device, which renaming would destroy.
    Device,
}

impl Target {
    fn of(path: &Path) -> io::Result<Self> {
        let existing = match fs::metadata(path) {
            Ok(metadata) if metadata.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
            Ok(metadata) if !metadata.is_file() => return Ok(Self::Device),
            Ok(metadata) if metadata.permissions().readonly() => return Err(io::ErrorKind::PermissionDenied.into()),
            Ok(metadata) => Some(metadata),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        // Through a link, it is the file behind it that is replaced.
        let destination = if existing.is_some() { fs::canonicalize(path)? } else { path.to_owned() };
        let draft = Draft::beside(&destination)?;
        if let Some(metadata) = existing {
            // Some file systems have no permissions, which is no reason to lose a result.
            let _ = draft.file().set_permissions(metadata.permissions());
        }
        Ok(Self::Replaced { draft, destination })
    }
}

fn unwritable(path: &Path, error: &io::Error) -> Error {
    let cure = match error.kind() {
        io::ErrorKind::NotFound => format!("create the folder `{}`, or choose another", folder_of(path).display()),
        _ => "choose another path, or change its permissions".to_owned(),
    };
    Error::refused(format!("cannot write `{}`: {}", path.display(), reason(error)), cure)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_disk_leaves_the_old_file_and_no_litter() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out.csv");
        fs::write(&path, "old").unwrap();
        let error = write(&path, |file| {
            file.write_all(&[b'x'; 1 << 17])?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert_eq!(error.unwrap_err().kind(), crate::ErrorKind::Failed);
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }
}
