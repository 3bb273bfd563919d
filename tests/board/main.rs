//! The board from outside: its flash file, its serial lines, and the example programs.

mod examples;
mod flash_file;
mod recording;
#[path = "../support/mod.rs"]
mod support;
mod wire;

use std::path::Path;
use std::process::Child;

/// A process that ends with its test.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn project_file(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

/// What a run that must succeed prints.
#[track_caller]
fn output(folder: &Path, args: &[&str]) -> String {
    let outcome = support::run(folder, args, "");
    assert_eq!(outcome.status, Some(0), "{outcome:?}");
    outcome.stdout
}
