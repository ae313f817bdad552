//! Ctrl-C during a run, and the signals that would cut a write short.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Once};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::files::atomic::ABANDON;

/// What a shell reports for a process that Ctrl-C killed.
const KILLED: i32 = 130;

/// Whether there has been a Ctrl-C, so that the next one ends the process.
static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Whether no file is being written, so that SIGTERM may do what it usually does.
static IDLE: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// The first Ctrl-C asks the work to stop, and the second does not wait.
pub(super) fn catch_interrupts() {
    static INSTALLED: Once = Once::new();
    // Without a handler a signal still ends the process, so a failure here is no reason to stop.
    INSTALLED.call_once(|| {
        let _ = flag::register_conditional_shutdown(SIGINT, KILLED, INTERRUPTED.clone());
        let _ = flag::register(SIGINT, INTERRUPTED.clone());
        let _ = flag::register(SIGINT, ABANDON.clone());
    });
}

pub(super) fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// Tells whether there has been a Ctrl-C, and makes the next one a first one again.
pub(super) fn take_interrupt() -> bool {
    ABANDON.store(false, Ordering::Relaxed);
    INTERRUPTED.swap(false, Ordering::Relaxed)
}

/// While `write` runs, Ctrl-C and SIGTERM make each write fail and clear up. SIGHUP lets them finish, as `nohup` expects.
pub(super) fn while_writing(write: impl FnOnce()) {
    static INSTALLED: Once = Once::new();
    IDLE.store(false, Ordering::Relaxed);
    catch_interrupts();
    INSTALLED.call_once(|| {
        let _ = flag::register_conditional_default(SIGTERM, IDLE.clone());
        let _ = flag::register(SIGTERM, ABANDON.clone());
        #[cfg(unix)]
        let _ = flag::register(signal_hook::consts::SIGHUP, Arc::default());
    });
    write();
    IDLE.store(true, Ordering::Relaxed);
}
