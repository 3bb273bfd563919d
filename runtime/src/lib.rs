//! The Forth system of hotforth. It prints nothing itself and never exits the process.

mod api;
mod board_config;
mod console;
mod dialects;
mod dictionary;
mod failure;
mod image;
mod interpreter;
mod jit;
mod library;
mod machine;
mod measure;
mod memory;
mod ops;
mod outer;
mod states;
mod throw;
mod tiering;
mod words;

pub use api::*;
