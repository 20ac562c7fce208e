//! The hash behind the numbers of locks and the terms of the search index.

use std::hash::Hasher;

/// Hashes with FNV-1a, which gives the same result on every hub and in every release.
/// Hashes can collide, so use it only where a collision costs nothing but time.
pub fn stable_hash(parts: &[&[u8]]) -> u64 {
    let mut hasher = fnv::FnvHasher::default();
    for part in parts {
        hasher.write(part);
        hasher.write(&[0]);
    }
    hasher.finish()
}
