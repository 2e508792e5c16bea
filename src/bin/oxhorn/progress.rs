//! Shows long work on standard error, if that is a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::io::IsTerminal;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

fn styled(bar: ProgressBar, template: &str) -> ProgressBar {
    bar.with_style(ProgressStyle::with_template(template).expect("the template is well-formed"))
        .with_finish(ProgressFinish::AndClear)
}

pub fn bar() -> ProgressBar {
    styled(ProgressBar::new(1), "writing {wide_bar} {human_pos} of {human_len} triples, {elapsed}")
}

/// Turns until it is dropped. Quick work never shows it.
pub struct Spinner {
    /// `None` without a terminal.
    ticker: Option<Ticker>,
}

struct Ticker {
    /// Nothing is sent. Dropping it wakes the thread, and ends it.
    alive: Sender<()>,
    thread: JoinHandle<()>,
}

impl Spinner {
    pub fn start(message: String) -> Self {
        if !std::io::stderr().is_terminal() {
            return Self { ticker: None };
        }
        let (alive, ended) = channel();
        let thread = std::thread::spawn(move || {
            let spinner = styled(ProgressBar::new_spinner(), "{spinner} {elapsed} {wide_msg}").with_message(message);
            while ended.recv_timeout(Duration::from_millis(400)) == Err(RecvTimeoutError::Timeout) {
                spinner.tick();
            }
        });
        Self { ticker: Some(Ticker { alive, thread }) }
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        if let Some(Ticker { alive, thread }) = self.ticker.take() {
            drop(alive);
            // The spinner must be gone before anything else is printed.
            _ = thread.join();
        }
    }
}
