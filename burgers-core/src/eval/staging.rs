//! Staged tapes, remembered. The levels of a refinement and the members of an ensemble stage the same few again and
//! again, which costs more than many steps on a small grid.

use std::cell::RefCell;
use std::sync::Arc;

use burgers_ir::{Staged, Tape};

const MOST_TAPES: usize = 48;
const MOST_OPERATIONS: usize = 1000;

/// A staged tape, and the fingerprint that its compiled kernel would have.
type Entry = (Arc<Staged>, u64);

thread_local!(static RECENT: RefCell<Vec<(Tape, Entry)>> = const { RefCell::new(Vec::new()) });

pub fn stage(tape: &Tape) -> Entry {
    let fresh = || {
        let staged = Staged::new(tape);
        let fingerprint = staged.fingerprint();
        (Arc::new(staged), fingerprint)
    };
    if tape.ops.len() > MOST_OPERATIONS {
        return fresh();
    }
    RECENT.with_borrow_mut(|recent| {
        if let Some((_, entry)) = recent.iter().find(|(known, _)| known == tape) {
            return entry.clone();
        }
        if recent.len() == MOST_TAPES {
            recent.clear();
        }
        let entry = fresh();
        recent.push((tape.clone(), entry.clone()));
        entry
    })
}
