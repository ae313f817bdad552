//! A file that is not yet at its destination.

use std::fs::File;
use std::io;
use std::path::Path;

use tempfile::NamedTempFile;

use super::folder_of;

/// Dropping it leaves nothing behind.
pub(super) enum Draft {
    /// It is in no folder, so it vanishes however the process ends.
    #[cfg(target_os = "linux")]
    Unnamed(File),
    /// For the systems and file systems that have no such files.
    Hidden(NamedTempFile),
}

impl Draft {
    pub(super) fn beside(destination: &Path) -> io::Result<Self> {
        #[cfg(target_os = "linux")]
        {
            use rustix::fs::{Mode, OFlags, open};
            let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
            let file = open(folder_of(destination), flags, Mode::from_raw_mode(0o666)).map(File::from);
            if let Some(file) = file.ok().filter(|file| descriptor_path(file).exists()) {
                return Ok(Self::Unnamed(file));
            }
        }
        hidden_beside(destination, |path| File::options().write(true).create_new(true).open(path)).map(Self::Hidden)
    }

    pub(super) fn file(&self) -> &File {
        match self {
            #[cfg(target_os = "linux")]
            Self::Unnamed(file) => file,
            Self::Hidden(file) => file.as_file(),
        }
    }

    /// Replaces `destination` in one step.
    pub(super) fn publish(self, destination: &Path) -> io::Result<()> {
        let hidden = match self {
            // A link cannot replace a file, so it too takes a hidden name first.
            #[cfg(target_os = "linux")]
            Self::Unnamed(file) => {
                use rustix::fs::{AtFlags, CWD, linkat};
                let link = |path: &Path| Ok(linkat(CWD, descriptor_path(&file), CWD, path, AtFlags::SYMLINK_FOLLOW)?);
                hidden_beside(destination, link)?.into_temp_path()
            }
            Self::Hidden(file) => file.into_temp_path(),
        };
        hidden.persist(destination).map_err(|error| error.error)
    }
}

fn hidden_beside<T>(destination: &Path, create: impl FnMut(&Path) -> io::Result<T>) -> io::Result<NamedTempFile<T>> {
    tempfile::Builder::new().prefix(".burgers-").make_in(folder_of(destination), create)
}

#[cfg(target_os = "linux")]
fn descriptor_path(file: &File) -> std::path::PathBuf {
    format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file)).into()
}
