//! Runs the Markdown in `tests/cases`, `docs` and the README against the binary.
//!
//! A fenced block whose info string ends in a file name writes that file. In a `console` block, each `$ ` line is a
//! shell command, followed by its output, errors included, and by `[exit N]` if it fails. `...` stands for any text.
//! `OXHORN_BLESS=1` rewrites the outputs that differ.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn matches(expected: &str, found: &str) -> bool {
    let mut parts = expected.split("...").collect::<Vec<_>>().into_iter();
    let Some(mut rest) = found.strip_prefix(parts.next().unwrap()) else { return false };
    let Some(last) = parts.next_back() else { return rest.is_empty() };
    for part in parts {
        let Some((_, after)) = rest.split_once(part) else { return false };
        rest = after;
    }
    rest.ends_with(last)
}

fn run(command: &str, folder: &Path) -> String {
    let binary = Path::new(env!("CARGO_BIN_EXE_oxhorn")).parent().unwrap();
    let output = Command::new("sh")
        .args(["-c", &format!("exec 2>&1\n{command}")])
        .env("PATH", format!("{}:{}", binary.display(), std::env::var("PATH").unwrap()))
        .current_dir(folder)
        .stdin(Stdio::null())
        .output()
        .unwrap();
    let text = String::from_utf8_lossy(&output.stdout).replace(folder.to_str().unwrap(), "/here");
    let lines = text.lines().map(|line| format!("{}\n", line.trim_end()));
    lines
        .chain((!output.status.success()).then(|| format!("[exit {}]\n", output.status.code().unwrap_or(-1))))
        .collect()
}

/// Gives the block with the outputs that the commands have now.
fn run_console(block: &str, folder: &Path, faults: &mut Vec<String>) -> String {
    let (mut lines, mut rewritten) = (block.split_inclusive('\n').peekable(), String::new());
    while let Some(first) = lines.next() {
        let mut command = first.strip_prefix("$ ").expect("a console block starts with a command").to_owned();
        while command.ends_with("\\\n") {
            command += lines.next().unwrap();
        }
        let expected: String = std::iter::from_fn(|| lines.next_if(|line| !line.starts_with("$ "))).collect();
        let found = run(&command, folder);
        let agrees = matches(&expected, &found);
        if !agrees {
            faults.push(format!("$ {command}--- expected\n{expected}--- found\n{found}"));
        }
        rewritten += &format!("$ {command}{}", if agrees { expected } else { found });
    }
    rewritten
}

fn check(page: &Path) -> Vec<String> {
    let temporary = tempfile::tempdir().unwrap();
    let folder = temporary.path().canonicalize().unwrap();
    for name in ["programs", "queries"] {
        std::os::unix::fs::symlink(Path::new(ROOT).join(name), folder.join(name)).unwrap();
    }
    let mut faults = Vec::new();
    let mut pieces: Vec<String> = fs::read_to_string(page).unwrap().split("```").map(str::to_owned).collect();
    for piece in pieces.iter_mut().skip(1).step_by(2) {
        let (info, block) = piece.split_once('\n').unwrap();
        if let Some((_, name)) = info.split_once(' ') {
            fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
            fs::write(folder.join(name), block).unwrap();
        } else if info == "console" {
            *piece = format!("{info}\n{}", run_console(block, &folder, &mut faults));
        }
    }
    if !faults.is_empty() && std::env::var_os("OXHORN_BLESS").is_some() {
        fs::write(page, pieces.join("```")).unwrap();
    }
    faults.iter().map(|fault| format!("{}:\n{fault}", page.display())).collect()
}

fn pages(folder: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(Path::new(ROOT).join(folder)).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "md")).collect()
}

fn check_all(pages: &[PathBuf]) {
    assert!(!pages.is_empty());
    let faults: Vec<String> = std::thread::scope(|scope| {
        let checks: Vec<_> = pages.iter().map(|page| scope.spawn(|| check(page))).collect();
        checks.into_iter().flat_map(|check| check.join().unwrap()).collect()
    });
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn cases() {
    check_all(&pages("tests/cases"));
}

#[test]
fn manual() {
    check_all(&[pages("docs"), pages(".")].concat());
}
