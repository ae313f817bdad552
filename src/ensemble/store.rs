//! The memory that the results of many runs take together, when their grids are not known beforehand.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::memory::check_memory;
use crate::{Error, Solution};

/// The memory that is left is looked at whenever this many more bytes are stored.
const STRETCH: usize = 16_000_000;

#[derive(Default)]
pub(super) struct Store {
    bytes: AtomicUsize,
    /// Why no more runs are made.
    full: OnceLock<Error>,
}

impl Store {
    /// Fails once the earlier runs have filled the memory.
    pub(super) fn admit(&self) -> Result<(), Error> {
        self.full.get().map_or(Ok(()), |why| Err(Error::failed(format!("not run: {why}"))))
    }

    pub(super) fn count(&self, result: Result<Solution, Error>) -> Result<Solution, Error> {
        let bytes = super::stored_part(&result).map_or(0, Solution::bytes);
        let before = self.bytes.fetch_add(bytes, Ordering::Relaxed);
        if (before + bytes) / STRETCH > before / STRETCH {
            let room = check_memory(2.0 * STRETCH as f64, "storing more runs", "ask for fewer runs or output times");
            if let Err(why) = room {
                self.full.get_or_init(|| why);
            }
        }
        result
    }
}
