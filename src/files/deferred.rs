//! A writer that keeps its first error instead of returning it.
//!
//! An archive whose writer has failed tries to finish itself again when it is dropped, prints that this failed, and
//! hides the cause. So it is never told.

use std::cell::OnceCell;
use std::io::{self, Seek, SeekFrom, Write};
use std::rc::Rc;

pub(super) struct DeferredErrors<W> {
    inner: W,
    /// As they would be had nothing failed.
    position: u64,
    length: u64,
    error: Rc<OnceCell<io::Error>>,
}

impl<W> DeferredErrors<W> {
    /// `inner` is empty. The cell gets the error.
    pub(super) fn new(inner: W, error: Rc<OnceCell<io::Error>>) -> Self {
        Self { inner, position: 0, length: 0, error }
    }

    fn attempt<T>(&mut self, action: impl FnOnce(&mut W) -> io::Result<T>) {
        if self.error.get().is_none()
            && let Err(error) = action(&mut self.inner)
        {
            self.error.get_or_init(|| error);
        }
    }
}

impl<W: Write> Write for DeferredErrors<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|inner| inner.write_all(bytes));
        self.position += bytes.len() as u64;
        self.length = self.length.max(self.position);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(W::flush);
        Ok(())
    }
}

impl<W: Seek> Seek for DeferredErrors<W> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.attempt(|inner| inner.seek(to));
        self.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(step) => self.position.saturating_add_signed(step),
            SeekFrom::End(step) => self.length.saturating_add_signed(step),
        };
        Ok(self.position)
    }
}
