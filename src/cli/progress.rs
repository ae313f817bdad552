//! The progress bar, and Ctrl-C. A short run pays for neither.

use std::io::{self, IsTerminal};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::signals;

/// A bar that came and went sooner would only flicker.
const QUIET: Duration = Duration::from_millis(400);

const TICKS: u64 = 1000;

/// Dropping it clears the bar.
pub(super) struct Progress {
    bar: Arc<OnceLock<ProgressBar>>,
}

impl Progress {
    pub(super) fn new() -> Self {
        signals::take_interrupt();
        Self { bar: Arc::default() }
    }

    pub(super) fn monitor(&self) -> impl Fn(f64) -> bool + Send + Sync + 'static {
        let (bar, start, on_terminal) = (self.bar.clone(), Instant::now(), io::stderr().is_terminal());
        move |fraction| {
            let elapsed = start.elapsed();
            // Within its first moments a run has nothing worth keeping.
            if elapsed > Duration::from_millis(20) {
                signals::catch_interrupts();
            }
            if on_terminal && elapsed > QUIET {
                bar.get_or_init(|| new_bar(elapsed)).set_position((fraction * TICKS as f64) as u64);
            }
            !signals::is_interrupted()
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
