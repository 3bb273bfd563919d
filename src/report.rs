//! Showing errors and warnings on standard error.

use crate::{stdio, terminal};
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use hotforth_runtime::{Exception, Frame, Place};
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

/// How many of the lines that led to an error are shown, besides the outermost.
const MOST_CALLERS: usize = 3;
const MOST_FRAMES: usize = 10;

/// Writes whole lines. There is nowhere to report a failure to.
pub fn write(text: &str) {
    let mut errors = io::stderr().lock();
    let break_first =
        errors.is_terminal() && io::stdout().is_terminal() && !stdio::take_open_line().is_empty();
    let _ = write!(errors, "{}{text}", if break_first { "\n" } else { "" });
}

/// Shows a message that concerns no place in a program.
pub fn complain(message: &dyn Display) {
    let plain = |letter: char| match letter {
        _ if letter.is_ascii_control() => [letter as u8].escape_ascii().to_string(),
        _ if letter.is_control() => letter.escape_unicode().to_string(),
        _ => letter.into(),
    };
    write(&format!("hotforth: {}\n", message.to_string().chars().map(plain).collect::<String>()));
}

pub fn exception(exception: &Exception) {
    let in_colour = io::stderr().is_terminal() && terminal::wants_colour();
    let renderer = if in_colour { Renderer::styled() } else { Renderer::plain() };
    write(&(renderer.render(&groups(exception)) + "\n"));
}

fn groups(exception: &Exception) -> Vec<Group<'_>> {
    let places = &exception.places;
    // A string has no place of its own, so the heading names the line that evaluated it.
    let home = places.iter().position(|place| !place.is_string());
    let whose = home.map_or("hotforth".into(), |home| location(&places[home]));
    let level = Level::ERROR.with_name(format!("{whose}: error {}", exception.code));
    let mut first = Group::with_title(level.primary_title(&exception.message));
    first = first.elements(places.first().map(snippet));
    first = first.elements(exception.hints.iter().map(|hint| Level::HELP.message(hint)));
    if let Some(backtrace) = backtrace(&exception.backtrace) {
        first = first.element(Level::NOTE.with_name("backtrace").message(backtrace));
    }
    let mut groups = vec![first];
    for (index, pair) in places.windows(2).enumerate() {
        let [inner, place] = pair else { continue };
        let how = if inner.is_string() { "evaluated" } else { "included" };
        let title = match index.saturating_sub(MOST_CALLERS) {
            skipped @ 1.. if index + 2 == places.len() => {
                format!("{how} from here, through {skipped} more")
            }
            _ if index < MOST_CALLERS || index + 2 == places.len() => format!("{how} from here"),
            _ => continue,
        };
        let level = Level::NOTE.with_name(location(place));
        groups.push(level.secondary_title(title).element(snippet(place)));
    }
    groups
}

fn location(place: &Place) -> String {
    format!("{}:{}", place.source, place.line)
}

fn snippet(place: &Place) -> Snippet<'_, annotate_snippets::Annotation<'_>> {
    let mark = AnnotationKind::Primary.span(place.span.clone());
    Snippet::source(&place.text).line_start(place.line as usize).annotation(mark)
}

/// A line for each word, or for each run of one word.
fn backtrace(frames: &[Frame]) -> Option<String> {
    let line =
        |run: &[Frame]| format!("{}{}", run[0], if run.len() > 1 { ", recursively" } else { "" });
    let mut lines: Vec<_> = frames.chunk_by(PartialEq::eq).map(line).collect();
    if lines.len() > MOST_FRAMES {
        lines.truncate(MOST_FRAMES);
        lines.push("...".into());
    }
    (!lines.is_empty()).then(|| lines.join("\n"))
}
