//! Reading lines at a terminal: with the editor if the terminal can show one, or else plainly.

use super::editor::Editor;
use super::{Mode, Terminal, is_dumb};
use crate::{report, stdio};
use hotforth_runtime::{Edited, Lexicon, LineEditor};
use rustix::stdio::stdout;
use rustix::termios::tcgetwinsize;
use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::time::Duration;

/// Stands before the lines of an open definition.
const CONTINUATION: &str = "... ";
const USUAL_COLUMNS: usize = 80;
/// The most that the kernel's own line editing holds.
const LONGEST_PLAIN_LINE: usize = 4096;

pub struct Reader {
    terminal: Arc<Terminal>,
    /// Started at the first line, so that a script pays nothing for it.
    editor: Option<Editor>,
    can_edit: bool,
}

impl Reader {
    pub fn new(terminal: Arc<Terminal>) -> Self {
        Self { terminal, editor: None, can_edit: io::stdout().is_terminal() && !is_dumb() }
    }

    fn begin_line(&mut self, lexicon: &Lexicon) {
        if lexicon.wants_source() && lexicon.is_compiling() && !stdio::is_line_open() {
            let _ = stdio::write_out(CONTINUATION.as_bytes());
        }
        if self.can_edit && self.editor.is_none() {
            let report =
                |error: &io::Error| report::complain(&format_args!("no line editing: {error}"));
            self.editor = Editor::start().inspect_err(report).ok();
            self.can_edit = self.editor.is_some();
        }
        match &self.editor {
            Some(editor) => {
                self.terminal.enter(Mode::Editor);
                editor.begin(prompt_from_output(), lexicon.wants_source());
            }
            None => self.terminal.enter(Mode::Line),
        }
    }
}

impl LineEditor for Reader {
    fn edit(&mut self, lexicon: &mut Lexicon, wait: Duration) -> Edited {
        let mut state = self.terminal.state();
        if let Some(line) = state.pasted.pop_front() {
            return Edited::Line(line);
        }
        let has_begun = matches!(state.mode, Mode::Line | Mode::Editor);
        drop(state);
        if !has_begun {
            self.begin_line(lexicon);
        }
        let edited = match &self.editor {
            Some(editor) => editor.advance(lexicon, wait),
            None => read_plainly(wait),
        };
        if !matches!(edited, Edited::Unfinished) {
            self.terminal.enter(Mode::Original);
        }
        let Edited::Line(block) = edited else { return edited };
        // Enter has ended the row, with whatever background tasks printed on it.
        stdio::take_open_line();
        let block = block.strip_suffix(b"\n").unwrap_or(&block);
        let mut lines = block.split(|&byte| byte == b'\n').map(<[u8]>::to_vec);
        let first = lines.next().unwrap_or_default();
        self.terminal.state().pasted.extend(lines);
        Edited::Line(first)
    }
}

/// The editor redraws its row, so what the program has printed there becomes its prompt.
fn prompt_from_output() -> String {
    let columns = tcgetwinsize(stdout()).ok().map(|size| usize::from(size.ws_col));
    let columns = columns.filter(|&columns| columns > 0).unwrap_or(USUAL_COLUMNS);
    let prompt = String::from_utf8_lossy(&stdio::take_open_line()).into_owned();
    if prompt.len() < columns && !prompt.contains(char::is_control) {
        return prompt;
    }
    let _ = stdio::write_out(b"\n");
    String::new()
}

/// Leaves the editing to the kernel, which hands over a line at a time.
fn read_plainly(wait: Duration) -> Edited {
    let mut line = [0; LONGEST_PLAIN_LINE];
    match stdio::read_in(&mut line, wait) {
        Ok(None) => Edited::Unfinished,
        Ok(Some(0)) | Err(_) => Edited::Ended,
        Ok(Some(size)) => Edited::Line(line[..size].to_vec()),
    }
}
