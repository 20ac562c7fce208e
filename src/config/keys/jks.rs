//! Java's own key store, which `keytool` wrote by default until Java 9.
//!
//! Its certificates are in clear, and each key has a check of its own. So the digest that ends the file is not
//! checked, and a trust store needs no passphrase.

use aws_lc_rs::constant_time::verify_slices_are_equal;
use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, SHA1_OUTPUT_LEN, digest};

use crate::model::der;

pub const MAGIC: [u8; 4] = [0xfe, 0xed, 0xfe, 0xed];

const KEY_ENTRY: u32 = 1;
const CERTIFICATE_ENTRY: u32 = 2;

#[derive(Default)]
pub struct Store<'f> {
    pub certificates: Vec<&'f [u8]>,
    /// Each is for [`decrypt`].
    pub keys: Vec<&'f [u8]>,
}

/// `None` if the file is damaged.
pub fn read(bytes: &[u8]) -> Option<Store<'_>> {
    let mut input = Input(bytes.strip_prefix(&MAGIC)?);
    let version = input.number()?;
    let mut store = Store::default();
    for _ in 0..input.number()? {
        let kind = input.number()?;
        let _alias = input.text()?;
        let _created = input.take(8)?;
        let certificates = match kind {
            KEY_ENTRY => {
                let encrypted_key_info = der::fields(input.block()?)?;
                store.keys.push(encrypted_key_info.get(1)?.content);
                input.number()?
            }
            CERTIFICATE_ENTRY => 1,
            _ => return None,
        };
        for _ in 0..certificates {
            if version > 1 {
                let _certificate_type = input.text()?;
            }
            store.certificates.push(input.block()?);
        }
    }
    let _digest = input.take(SHA1_OUTPUT_LEN)?;
    Some(store)
}

/// A key is stored as a salt, its bytes mixed with a chain of digests, and a check. `None` if the check fails.
pub fn decrypt(protected: &[u8], passphrase: &str) -> Option<Vec<u8>> {
    let passphrase: Vec<u8> = passphrase.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let with_passphrase = |bytes: &[u8]| digest(&SHA1_FOR_LEGACY_USE_ONLY, &[&passphrase, bytes].concat());
    let (salt, rest) = protected.split_first_chunk::<SHA1_OUTPUT_LEN>()?;
    let (encrypted, check) = rest.split_last_chunk::<SHA1_OUTPUT_LEN>()?;
    let mut mask = with_passphrase(salt);
    let mut key = Vec::new();
    for block in encrypted.chunks(SHA1_OUTPUT_LEN) {
        key.extend(block.iter().zip(mask.as_ref()).map(|(byte, mask)| byte ^ mask));
        mask = with_passphrase(mask.as_ref());
    }
    verify_slices_are_equal(with_passphrase(&key).as_ref(), check).ok()?;
    Some(key)
}

/// What is left to read, in the forms of Java's `DataOutput`.
struct Input<'f>(&'f [u8]);

impl<'f> Input<'f> {
    fn take(&mut self, length: usize) -> Option<&'f [u8]> {
        self.0.split_off(..length)
    }

    fn number(&mut self) -> Option<u32> {
        Some(u32::from_be_bytes(self.take(4)?.try_into().ok()?))
    }

    fn text(&mut self) -> Option<&'f [u8]> {
        let length = u16::from_be_bytes(self.take(2)?.try_into().ok()?);
        self.take(length.into())
    }

    fn block(&mut self) -> Option<&'f [u8]> {
        let length = self.number()?;
        self.take(length.try_into().ok()?)
    }
}
