//! Showing errors.

use hotforth_runtime::Exception;
use std::fmt::Write;

pub fn render(exception: &Exception) -> String {
    let mut text = String::new();
    for place in exception.places.iter().rev() {
        let (line, marks) = (String::from_utf8_lossy(&place.text), "^".repeat(place.span.len()));
        let _ = writeln!(
            text,
            "{}:{}:\n{line}\n{:indent$}{marks}",
            place.source,
            place.line,
            "",
            indent = place.span.start
        );
    }
    let _ = writeln!(text, "error {}: {}", exception.code, exception.message);
    for word in exception.backtrace.iter().take(20) {
        let _ = writeln!(text, "  in {word}");
    }
    text
}
