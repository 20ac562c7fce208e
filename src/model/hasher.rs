//! SHA-256 over many pieces.

use aws_lc_rs::digest::{Context, SHA256};

const GATHERED: usize = 1024;

/// Gathers small pieces, since each call into the library costs more than hashing a name does.
pub struct Hasher {
    context: Context,
    waiting: Vec<u8>,
}

impl Default for Hasher {
    fn default() -> Self {
        Self {
            context: Context::new(&SHA256),
            waiting: Vec::with_capacity(GATHERED),
        }
    }
}

impl Hasher {
    pub fn add(&mut self, piece: &[u8]) {
        if self.waiting.len() + piece.len() > GATHERED {
            self.context.update(&self.waiting);
            self.waiting.clear();
        }
        if piece.len() > GATHERED {
            self.context.update(piece);
        } else {
            self.waiting.extend_from_slice(piece);
        }
    }

    /// Adds a piece after its length, so that no two lists of pieces hash alike.
    pub fn field(&mut self, piece: &[u8]) -> &mut Self {
        self.add(&(piece.len() as u64).to_be_bytes());
        self.add(piece);
        self
    }

    pub fn finish(mut self) -> [u8; 32] {
        self.context.update(&self.waiting);
        let mut digest = [0; 32];
        digest.copy_from_slice(self.context.finish().as_ref());
        digest
    }
}
