//! The process's allocator, and giving memory back to the system.

use mimalloc::MiMalloc;

/// A message's many small parts are made on one thread and freed on another, which the system's allocator does slowly.
#[global_allocator]
static ALLOCATOR: MiMalloc = MiMalloc;

/// The allocator keeps what was freed for a while, such as all that reading a large directory took.
pub fn return_free_memory() {
    mimalloc::collect(true);
}
