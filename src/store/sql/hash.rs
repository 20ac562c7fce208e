//! The hash behind the numbers of locks and the terms of the search index.

use std::hash::Hasher;

/// FNV-1a, which is the same on every hub and in every release. A collision must cost its user only time.
pub fn stable_hash(parts: &[&[u8]]) -> u64 {
    let mut hasher = fnv::FnvHasher::default();
    for part in parts {
        hasher.write(part);
        hasher.write(&[0]);
    }
    hasher.finish()
}
