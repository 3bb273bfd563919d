//! The host's cache lines.

pub const CACHE_LINE: usize = 64;

/// Has the linker start the calling function on a cache line, which stable Rust has no attribute for.
#[inline(always)]
pub fn start_on_cache_line() {
    #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
    // SAFETY: it emits no instruction. It only pads after the function, which aligns its whole section.
    unsafe {
        std::arch::asm!(
            ".subsection 1",
            ".balign {}",
            ".subsection 0",
            const CACHE_LINE,
            options(nomem, nostack, preserves_flags),
        );
    }
}
