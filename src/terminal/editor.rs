//! The line editor. It has a thread of its own, so that interrupts and background tasks run while
//! a person types, and it asks the machine's thread whatever it needs to know of the dictionary.

use super::folders;
use super::helper::Helper;
use crate::report;
use hotforth_runtime::{Edited, Lexicon};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{fs, io, thread};

const HISTORY_LINES: usize = 5000;

struct Request {
    prompt: String,
    is_source: bool,
}

enum Message {
    Question(Box<dyn FnOnce(&mut Lexicon) + Send>),
    Done(Edited),
}

/// The editor's way to the machine.
pub struct Machine(Sender<Message>);

impl Machine {
    /// The answer is the default if the machine has ended.
    pub fn ask<T: Default + Send + 'static>(
        &self,
        question: impl FnOnce(&mut Lexicon) -> T + Send + 'static,
    ) -> T {
        let (reply, answer) = mpsc::channel();
        let _ = self
            .0
            .send(Message::Question(Box::new(move |lexicon| drop(reply.send(question(lexicon))))));
        answer.recv().unwrap_or_default()
    }
}

/// The machine's way to the editor.
pub struct Editor {
    requests: Sender<Request>,
    messages: Receiver<Message>,
}

impl Editor {
    pub fn start() -> io::Result<Self> {
        let (requests, inbox) = mpsc::channel();
        let (outbox, messages) = mpsc::channel();
        let mut lines = Lines::new(Machine(outbox.clone())).map_err(io::Error::other)?;
        thread::Builder::new().name("editor".into()).spawn(move || {
            inbox
                .iter()
                .try_for_each(|request| outbox.send(Message::Done(lines.read(&request))))
                .is_ok()
        })?;
        Ok(Self { requests, messages })
    }

    pub fn begin(&self, prompt: String, is_source: bool) {
        // If the thread is gone, `advance` says so.
        let _ = self.requests.send(Request { prompt, is_source });
    }

    pub fn advance(&self, lexicon: &mut Lexicon, wait: Duration) -> Edited {
        match self.messages.recv_timeout(wait) {
            Ok(Message::Question(answer)) => answer(lexicon),
            Ok(Message::Done(edited)) => return edited,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Edited::Ended,
        }
        Edited::Unfinished
    }
}

struct Lines {
    editor: rustyline::Editor<Helper, FileHistory>,
    history_file: Option<PathBuf>,
}

impl Lines {
    fn new(machine: Machine) -> rustyline::Result<Self> {
        let config = Config::builder()
            .max_history_size(HISTORY_LINES)?
            .completion_type(CompletionType::List)
            .completion_show_all_if_ambiguous(true)
            .build();
        let mut editor = rustyline::Editor::with_config(config)?;
        editor.set_helper(Some(Helper::new(machine)));
        let history_file = folders::history_file();
        if let Some(file) = &history_file {
            // There is none the first time.
            let _ = editor.load_history(file);
        }
        Ok(Self { editor, history_file })
    }

    fn read(&mut self, request: &Request) -> Edited {
        if let Some(helper) = self.editor.helper_mut() {
            (helper.is_source, helper.has_prompt) = (request.is_source, !request.prompt.is_empty());
        }
        loop {
            return match self.editor.readline(&request.prompt) {
                Ok(line) => {
                    // What a program asks for may be a secret.
                    if request.is_source && !line.trim().is_empty() {
                        self.remember(&line);
                    }
                    Edited::Line(line.into_bytes())
                }
                Err(ReadlineError::Interrupted) => Edited::Cancelled,
                Err(ReadlineError::Signal(_)) => continue,
                Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                    report::complain(&"the terminal sent something that is not UTF-8");
                    continue;
                }
                Err(_) => Edited::Ended,
            };
        }
    }

    /// Each line is saved at once, so that no way of ending loses it.
    fn remember(&mut self, line: &str) {
        let is_new = self.editor.add_history_entry(line).unwrap_or(false);
        let Some(file) = self.history_file.as_ref().filter(|_| is_new) else { return };
        let made = file.parent().map_or(Ok(()), fs::create_dir_all).map_err(ReadlineError::from);
        if let Err(error) = made.and_then(|()| self.editor.append_history(file)) {
            report::complain(&format_args!("history is not saved to {}: {error}", file.display()));
            self.history_file = None;
        }
    }
}
