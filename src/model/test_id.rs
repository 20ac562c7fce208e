//! Makes up the TestId of a run.

use uuid::Uuid;

/// Without the letters and digits that are mistaken for each other, since a person may have to type the TestId.
const ALPHABET: &[u8; 32] = b"ABCDEFGHJKLMNPQRSTUVWXYZ23456789";

/// Eight random characters, which is as long as a TestId may be.
pub fn fresh_test_id() -> String {
    let random = Uuid::new_v4().into_bytes();
    let letter = |byte: &u8| char::from(ALPHABET[usize::from(*byte) % ALPHABET.len()]);
    // Of the last eight bytes only the two highest bits are not random, and those are not used.
    random[8..].iter().map(letter).collect()
}
