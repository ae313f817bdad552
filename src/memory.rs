//! Asking for memory before a large buffer is made, so that a shortage is an error and not an abort.

use burgers_core::room;

use crate::Error;

/// Refuses `what` if the process cannot have this many bytes more. The message names the limit.
pub fn check_memory(bytes: f64, what: &str, cure: &str) -> Result<(), Error> {
    room::check(bytes, what, cure).map_err(|refusal| Error::from_refusal(refusal, ""))
}

/// The same, for a reader whose errors are the end of a sentence.
pub(crate) fn room_to_read(bytes: f64) -> Result<(), String> {
    room::check(bytes, "reading it", "").map_err(|refusal| refusal.message)
}
