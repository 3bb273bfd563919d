//! The library files of gforth whose words are built in here, and which so need no loading.

const BUILT_IN: &[&str] = &[
    "assert.fs",
    "blocks.fs",
    "float.fs",
    "forward.fs",
    "glocals.fs",
    "quotations.fs",
    "random.fs",
    "search.fs",
    "string.fs",
    "struct.fs",
    "struct0x.fs",
    "utf-8.fs",
];

pub fn is_built_in_library(name: &std::path::Path) -> bool {
    name.to_str().is_some_and(|name| BUILT_IN.contains(&name))
}
