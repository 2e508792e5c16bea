//! The REPL through a real pseudo-terminal.

use pty_process::blocking::{Command, Pty, open};
use std::io::{Read, Write};
use std::process::Child;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

struct Terminal {
    pty: Arc<Pty>,
    child: Child,
    output: Receiver<u8>,
    folder: tempfile::TempDir,
}

impl Terminal {
    fn start(no_color: &str) -> Self {
        let ((pty, pts), folder) = (open().unwrap(), tempfile::tempdir().unwrap());
        pty.resize(pty_process::Size::new(40, 200)).unwrap();
        let child = Command::new(env!("CARGO_BIN_EXE_oxhorn"))
            .args(["repl", concat!(env!("CARGO_MANIFEST_DIR"), "/programs/family.ttl")])
            .envs([("TERM", "xterm"), ("NO_COLOR", no_color), ("OXHORN_HISTORY", "history")])
            .current_dir(&folder)
            .spawn(pts)
            .unwrap();
        let (pty, (sender, output)) = (Arc::new(pty), channel());
        let reader = Arc::clone(&pty);
        std::thread::spawn(move || {
            std::io::BufReader::new(&*reader).bytes().map_while(Result::ok).try_for_each(|byte| sender.send(byte))
        });
        let mut terminal = Self { pty, child, output, folder };
        terminal.press("", "?- ");
        terminal
    }

    /// Types `keys`, and gives what the terminal shows up to `expected`.
    fn press(&mut self, keys: &str, expected: &str) -> String {
        (&*self.pty).write_all(keys.as_bytes()).unwrap();
        let mut shown = Vec::new();
        while !shown.ends_with(expected.as_bytes()) {
            let byte = self.output.recv_timeout(Duration::from_secs(60));
            shown.push(byte.unwrap_or_else(|_| panic!("no {expected:?} in {:?}", String::from_utf8_lossy(&shown))));
        }
        String::from_utf8_lossy(&shown).into_owned()
    }

    fn enter(&mut self, keys: &str, expected: &str) {
        self.press(keys, expected);
        self.press("", "?- ");
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[test]
fn answers_come_one_at_a_time_and_tab_completes() {
    let mut terminal = Terminal::start("");
    terminal.press("grandpa\t", "grandparent");
    assert!(!terminal.press("(amara, Who).\r", "Who = pia ").contains("noor"));
    terminal.press(";", "Who = noor ");
    assert!(!terminal.press("\r", "?- ").contains("otis"));
    std::fs::write(terminal.folder.path().join("minerals.vada"), "metal(tin).").unwrap();
    terminal.press(":lo\t", ":load");
    terminal.press(" min\t", "minerals.vada");
    terminal.enter("\r", "\n");
    terminal.enter("metal(tin).\r", "true.");
    terminal.press(":quit\r", "\n");
    assert!(terminal.child.wait().unwrap().success());
}

#[test]
fn control_c_stops_the_question_and_not_the_program() {
    let mut terminal = Terminal::start("");
    terminal.enter(":assert count(0). count(Y) :- count(X), Y = X + 1.\r", "\n");
    terminal.press("count(N).\r", "N = 0 ");
    terminal.press("a", "N = 1000\r\n");
    terminal.enter("\x03", "the question was cancelled");
    terminal.enter("grandparent(amara, pia).\r", "true.");
}

#[test]
fn colour_honours_no_color() {
    assert!(Terminal::start("").press(":nothing\r", "is not a command").contains("\x1b[1;31merror:"));
    assert!(!Terminal::start("1").press(":nothing\r", "is not a command").contains("\x1b[1;31m"));
}
