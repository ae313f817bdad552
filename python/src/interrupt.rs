//! Work that releases the GIL and still obeys Ctrl-C.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{panic, thread};

use pyo3::prelude::*;

/// Looking for a signal takes the GIL, which another thread may hold for milliseconds.
const BETWEEN_LOOKS: Duration = Duration::from_millis(50);

/// How long interrupted work may take to stop before it is left behind.
const GRACE: Duration = Duration::from_millis(500);

/// As much as a main thread has, since algebra recurses.
const STACK_BYTES: usize = 8 << 20;

/// The exception that ends one call: from a signal handler, or from a function of the user's.
#[derive(Clone, Default)]
pub struct Interrupt(Arc<Mutex<Option<PyErr>>>);

impl Interrupt {
    pub fn raise(&self, exception: PyErr) {
        self.exception().get_or_insert(exception);
    }

    pub fn is_raised(&self) -> bool {
        self.exception().is_some()
    }

    /// A monitor for work on other threads.
    pub fn monitor(&self) -> impl Fn(f64) -> bool + Send + Sync + 'static {
        let interrupt = self.clone();
        move |_| !interrupt.is_raised()
    }

    /// A monitor for work on the caller's own thread, which has to look for signals itself.
    pub fn polling_monitor(&self) -> impl Fn(f64) -> bool + Send + Sync + 'static {
        let (interrupt, last_look) = (self.clone(), Mutex::new(Instant::now()));
        move |_| {
            let mut last_look = last_look.lock().unwrap_or_else(PoisonError::into_inner);
            if last_look.elapsed() > BETWEEN_LOOKS {
                interrupt.look_for_signals();
                *last_look = Instant::now();
            }
            !interrupt.is_raised()
        }
    }

    /// Runs `work` on this thread, which is the cheapest way.
    pub fn here<T: Send>(&self, py: Python<'_>, work: impl FnOnce() -> T + Send) -> PyResult<T> {
        let result = py.detach(work);
        self.pending(py).map_or(Ok(result), Err)
    }

    /// Runs `work` on another thread, because Python handles signals only on its main one. Work that has no monitor
    /// cannot be stopped: it is left to run to the end of its budget.
    pub fn aside<T: Send + 'static>(&self, py: Python<'_>, work: impl FnOnce() -> T + Send + 'static) -> PyResult<T> {
        let (sender, receiver) = mpsc::channel();
        let worker = thread::Builder::new().stack_size(STACK_BYTES).spawn(move || drop(sender.send(work())))?;
        let result = py.detach(move || {
            while !self.is_raised() {
                match receiver.recv_timeout(BETWEEN_LOOKS) {
                    Ok(result) => return Some(result),
                    Err(RecvTimeoutError::Timeout) => self.look_for_signals(),
                    Err(RecvTimeoutError::Disconnected) => {
                        panic::resume_unwind(worker.join().expect_err("only a panic sends nothing"))
                    }
                }
            }
            receiver.recv_timeout(GRACE).ok()
        });
        self.pending(py).map_or_else(|| Ok(result.expect("only an exception ends the wait early")), Err)
    }

    fn look_for_signals(&self) {
        if let Some(Err(exception)) = Python::try_attach(|py| py.check_signals()) {
            self.raise(exception);
        }
    }

    /// A copy, since work that was left behind must still see that it is to stop.
    fn pending(&self, py: Python<'_>) -> Option<PyErr> {
        self.exception().as_ref().map(|exception| exception.clone_ref(py))
    }

    fn exception(&self) -> MutexGuard<'_, Option<PyErr>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
