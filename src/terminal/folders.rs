//! Where a person's own files are kept, as the XDG specification has it.

use std::env;
use std::path::PathBuf;

fn folder(variable: &str, usual: &str) -> Option<PathBuf> {
    let chosen = env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    Some(chosen.or_else(|| Some(env::home_dir()?.join(usual)))?.join("hotforth"))
}

pub fn history_file() -> Option<PathBuf> {
    Some(folder("XDG_STATE_HOME", ".local/state")?.join("history"))
}

/// The file for every dialect and the file for this one, if they exist.
pub fn start_up_files(dialect: &str) -> Vec<PathBuf> {
    let Some(folder) = folder("XDG_CONFIG_HOME", ".config") else { return Vec::new() };
    let files = [folder.join("init.fth"), folder.join(format!("init-{dialect}.fth"))];
    files.into_iter().filter(|file| file.is_file()).collect()
}
