//! What the compiler has done.

use super::Forth;

impl Forth {
    /// A report of what was compiled and where the time went, for a person to read.
    pub fn statistics(&mut self) -> String {
        self.vm.report_statistics()
    }

    /// Why nothing is compiled on this host, if that is so although it was asked for.
    pub fn compiler_unavailable(&self) -> Option<&str> {
        self.vm.tiering.unavailable.as_deref()
    }
}
