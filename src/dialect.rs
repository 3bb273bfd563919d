//! Choosing the dialect when the user has not.

use std::fs;
use std::path::Path;

const DEFAULT: &str = "bv";

/// The dialect that suits the first source file.
pub fn for_file(file: Option<&Path>) -> &'static str {
    let Some(file) = file else { return DEFAULT };
    let extension = file.extension().unwrap_or_default().to_ascii_lowercase();
    match extension.to_str() {
        Some("fs") => "gforth",
        Some("4th" | "f" | "fr" | "frt" | "forth") => "ans",
        // A named pipe can be read only once.
        Some("fth") if file.is_file() && fs::read(file).is_ok_and(looks_standard) => "ans",
        _ => DEFAULT,
    }
}

/// Whether a text has `\` comments, and neither `//` comments nor `&` numbers.
fn looks_standard(mut text: Vec<u8>) -> bool {
    // Only ASCII matters here, and this leaves just that of any encoding, UTF-16 too.
    text.retain(|&byte| byte != 0);
    let mut has_backslash = false;
    for line in text.split(|byte| b"\r\n".contains(byte)) {
        let mut closer = None;
        for word in line.split(|byte| !byte.is_ascii_graphic()) {
            match (closer, word) {
                (Some(end), _) => closer = closer.filter(|_| !word.contains(&end)),
                (_, b"\\") => {
                    has_backslash = true;
                    break;
                }
                (_, b"(" | b".(") => closer = Some(b')'),
                (_, [_, .., b'"']) => closer = Some(b'"'),
                (_, b"//") => return false,
                (_, [b'&', digits @ ..] | [b'-', b'&', digits @ ..])
                    if !digits.is_empty() && digits.iter().all(u8::is_ascii_hexdigit) =>
                {
                    return false;
                }
                _ => {}
            }
        }
    }
    has_backslash
}
