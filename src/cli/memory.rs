//! The process's allocator, and giving memory back to the system.

use mimalloc::MiMalloc;

/// A message's many small parts are made on one thread and freed on another, which the system's allocator does slowly.
#[global_allocator]
static ALLOCATOR: MiMalloc = MiMalloc;

/// Gives freed memory back now. The allocator keeps it for a while, and reading a large directory frees a lot.
pub fn return_free_memory() {
    mimalloc::collect(true);
}
