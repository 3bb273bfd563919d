//! The optional word sets of Forth-2012 that deal with text, files, memory and word lists.

use crate::interpreter::words;
use crate::library::WordSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

pub const SETS: &[WordSet] = &[WordSet {
    name: "file",
    host: words! { vm;
        /// Interprets the file of that name.
        "included" reenters "( ... addr u -- ... )" {
            let name = vm.pop_pair().and_then(|name| vm.text(name))?;
            vm.include_named(OsStr::from_bytes(&name).as_ref(), false)
        }
    },
    source: "\\ Parses a file name, and interprets the file.\n: include ( ... \"name\" -- ... ) parse-name included ;\n",
}];
