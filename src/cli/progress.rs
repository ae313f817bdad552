//! The progress bar, and Ctrl-C. A short run pays for neither.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once, OnceLock};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

/// A bar that came and went sooner would only flicker.
const QUIET: Duration = Duration::from_millis(400);

const TICKS: u64 = 1000;

/// What a shell reports for a process that Ctrl-C killed.
const KILLED: i32 = 130;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Dropping it clears the bar.
pub(super) struct Progress {
    bar: Arc<OnceLock<ProgressBar>>,
}

impl Progress {
    pub(super) fn new() -> Self {
        INTERRUPTED.store(false, Ordering::Relaxed);
        Self { bar: Arc::default() }
    }

    pub(super) fn monitor(&self) -> impl Fn(f64) -> bool + Send + Sync + 'static {
        let (bar, start, on_terminal) = (self.bar.clone(), Instant::now(), io::stderr().is_terminal());
        move |fraction| {
            let elapsed = start.elapsed();
            // The handler has a thread of its own, and nobody can interrupt a run within its first moments.
            if elapsed > Duration::from_millis(20) {
                catch_interrupts();
            }
            if on_terminal && elapsed > QUIET {
                bar.get_or_init(|| new_bar(elapsed)).set_position((fraction * TICKS as f64) as u64);
            }
            !INTERRUPTED.load(Ordering::Relaxed)
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = self.bar.get() {
            bar.finish_and_clear();
        }
    }
}

fn new_bar(elapsed: Duration) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:36} {percent:>3}%  {elapsed}  Ctrl-C keeps what is done");
    ProgressBar::new(TICKS).with_style(style.expect("the template is valid")).with_elapsed(elapsed)
}

/// The first Ctrl-C asks the run to stop, and the second does not wait.
fn catch_interrupts() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        // Without a handler Ctrl-C still ends the process, so a failure here is no reason to stop.
        let _ = ctrlc::set_handler(|| {
            if INTERRUPTED.swap(true, Ordering::Relaxed) {
                std::process::exit(KILLED);
            }
        });
    });
}
