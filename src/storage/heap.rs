//! Memory that has been freed, but that the allocator still holds.

/// Gives it back to the system. glibc keeps whatever lies below a block that is in use, and other
/// threads have heaps of their own, so it would count against a budget beside all that they take.
pub(crate) fn release_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        // SAFETY: this is glibc's signature, and any thread may call it at any time.
        unsafe extern "C" {
            safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}
