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
pub struct Spinner(Option<(Sender<()>, JoinHandle<()>)>);

impl Spinner {
    pub fn start(message: String) -> Self {
        Self(std::io::stderr().is_terminal().then(|| {
            let (sender, ended) = channel();
            let turn = move || {
                let spinner =
                    styled(ProgressBar::new_spinner(), "{spinner} {elapsed} {wide_msg}").with_message(message);
                while ended.recv_timeout(Duration::from_millis(400)) == Err(RecvTimeoutError::Timeout) {
                    spinner.tick();
                }
            };
            (sender, std::thread::spawn(turn))
        }))
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.0.take() {
            drop(sender);
            _ = thread.join();
        }
    }
}
