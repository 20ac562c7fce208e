//! Decrypts keys and key stores. A file chooses how much work that takes, so the work is checked before it begins.

use aes::{Aes128, Aes192, Aes256};
use cbc::cipher::block_padding::Pkcs7;
use cbc::cipher::{BlockCipherDecrypt, BlockModeDecrypt, KeyInit, KeyIvInit};
use des::{Des, TdesEde3};
use md5::{Digest, Md5};
use p12_keystore::{Pkcs12Archive, Pkcs12Limits};
use pkcs8::der::Decode;
use pkcs8::pkcs5::pbes2;
use pkcs12::kdf::{Pkcs12KeyType, derive_key_utf8};
use sha1::Sha1;

use super::contents::{Contents, Locked, private_key};
use super::jks;
use crate::model::der::{self, Element};

/// The same as the reader of PKCS #12 allows for one derivation. The fuzzer would spend all its time in them.
const MOST_ITERATIONS: u64 = if cfg!(fuzzing) { 2048 } else { 1_000_000 };
/// For all the derivations of one PKCS #12 file together.
const MOST_ITERATIONS_IN_STORE: u64 = 4 * MOST_ITERATIONS;
/// The product of scrypt's three parameters. Each unit takes up to 128 bytes of memory.
const MOST_SCRYPT_COST: u64 = MOST_ITERATIONS / 2;

const PBES2: &str = "1.2.840.113549.1.5.13";
const PBKDF2: &str = "1.2.840.113549.1.5.12";
const SCRYPT: &str = "1.3.6.1.4.1.11591.4.11";
const PBE_SHA1_3DES: &str = "1.2.840.113549.1.12.1.3";

pub enum Failure {
    WrongPassphrase,
    /// No passphrase would help.
    Unusable(String),
}

impl Locked {
    pub fn open(&self, passphrase: &str) -> Result<Contents, Failure> {
        let decrypted = match self {
            Self::Pkcs12(der) => return open_pkcs12(der, passphrase),
            Self::Pkcs8(der) => decrypt_pkcs8(der, passphrase)?,
            Self::Traditional { dek_info, encrypted } => decrypt_traditional(dek_info, encrypted, passphrase)?,
            Self::JavaKey(protected) => jks::decrypt(protected, passphrase),
        };
        // A wrong passphrase gives valid padding now and then, but never a key.
        let key = decrypted.as_deref().and_then(private_key);
        let mut contents = Contents::default();
        contents.keys.push(key.ok_or(Failure::WrongPassphrase)?);
        Ok(contents)
    }
}

fn open_pkcs12(der: &[u8], passphrase: &str) -> Result<Contents, Failure> {
    use p12_keystore::error::Error;

    let limits = Pkcs12Limits::default()
        .max_kdf_cost(MOST_ITERATIONS_IN_STORE)
        .allow_scrypt(false);
    let archive = Pkcs12Archive::from_pkcs12_with_limits(der, passphrase, &limits).map_err(|error| {
        let cause = match error {
            Error::MacError(_) | Error::UnpadError | Error::Pkcs5Error(_) => return Failure::WrongPassphrase,
            Error::InvalidParameters => return too_much_work(),
            Error::UnsupportedEncryptionScheme | Error::UnsupportedMacAlgorithm | Error::UnsupportedContentType => {
                "uses a cipher or a digest that Fairway lacks"
            }
            _ => "is damaged, or is in BER and not in DER",
        };
        Failure::Unusable(format!(
            "it is a PKCS #12 store that {cause}; `openssl pkcs12 -legacy -in FILE -out NEW.pem` may convert it"
        ))
    })?;
    let mut contents = Contents::default();
    contents.is_store = true;
    for bag in &archive.certs {
        contents.add_certificate(bag.cert.as_der()).map_err(Failure::Unusable)?;
    }
    let keys = archive.keys.iter().filter_map(|bag| private_key(bag.key.as_der()));
    contents.keys.extend(keys);
    Ok(contents)
}

fn too_much_work() -> Failure {
    Failure::Unusable(format!(
        "its passphrase would take too long to check; write it again with at most {MOST_ITERATIONS} iterations"
    ))
}

fn unknown_cipher() -> Failure {
    let cause = "its key is damaged, or encrypted with a cipher that Fairway lacks; \
                 `openssl pkey -in FILE -aes256 -out NEW.key` converts it";
    Failure::Unusable(cause.into())
}

/// An algorithm's OID, and the element that holds its parameters.
fn algorithm<'d>(identifier: &Element<'d>) -> Option<(String, Element<'d>)> {
    let fields = der::fields(identifier.whole)?;
    Some((fields.first()?.oid()?, *fields.get(1)?))
}

/// `None` stands for a wrong passphrase, here and below.
fn decrypt_pkcs8(der: &[u8], passphrase: &str) -> Result<Option<Vec<u8>>, Failure> {
    let Some([scheme, encrypted]) = der::fields(der).and_then(|fields| <[_; 2]>::try_from(fields).ok()) else {
        return Err(unknown_cipher());
    };
    let (oid, parameters) = algorithm(&scheme).ok_or_else(unknown_cipher)?;
    match oid.as_str() {
        PBES2 => {
            if !is_affordable(&parameters).ok_or_else(unknown_cipher)? {
                return Err(too_much_work());
            }
            let parameters = pbes2::Parameters::from_der(parameters.whole).map_err(|_| unknown_cipher())?;
            Ok(parameters.decrypt(passphrase, encrypted.content).ok())
        }
        PBE_SHA1_3DES => decrypt_with_pkcs12_scheme(&parameters, encrypted.content, passphrase),
        _ => Err(unknown_cipher()),
    }
}

/// Whether the key derivation of PBES2 is within the limits. `None` if it is unknown or malformed.
fn is_affordable(parameters: &Element<'_>) -> Option<bool> {
    let (derivation, parameters) = algorithm(der::fields(parameters.whole)?.first()?)?;
    let fields = der::fields(parameters.whole)?;
    let positive = |place: usize| fields.get(place)?.number().filter(|number| *number > 0);
    match derivation.as_str() {
        PBKDF2 => Some(positive(1)? <= MOST_ITERATIONS),
        SCRYPT => {
            let cost = positive(1)?.saturating_mul(positive(2)?).saturating_mul(positive(3)?);
            Some(cost <= MOST_SCRYPT_COST)
        }
        _ => None,
    }
}

/// Older Java and `openssl pkcs8 -v1` encrypt a lone key as PKCS #12 does.
fn decrypt_with_pkcs12_scheme(
    parameters: &Element<'_>,
    encrypted: &[u8],
    passphrase: &str,
) -> Result<Option<Vec<u8>>, Failure> {
    let Some(&[salt, iterations]) = der::fields(parameters.whole).as_deref() else {
        return Err(unknown_cipher());
    };
    let iterations = iterations.number().filter(|count| *count <= MOST_ITERATIONS);
    let iterations = iterations.ok_or_else(too_much_work)? as i32;
    let derive = |purpose, length| derive_key_utf8::<Sha1>(passphrase, salt.content, purpose, iterations, length);
    match (derive(Pkcs12KeyType::EncryptionKey, 24), derive(Pkcs12KeyType::Iv, 8)) {
        (Ok(key), Ok(iv)) => Ok(decrypt_cbc::<TdesEde3>(&key, &iv, encrypted)),
        _ => Ok(None),
    }
}

/// `dek_info` is the cipher's name and the IV, such as `AES-256-CBC,3F17…`.
fn decrypt_traditional(dek_info: &str, encrypted: &[u8], passphrase: &str) -> Result<Option<Vec<u8>>, Failure> {
    let (cipher, iv) = dek_info.split_once(',').ok_or_else(unknown_cipher)?;
    let iv = hex::decode(iv.trim()).map_err(|_| unknown_cipher())?;
    let salt = iv.get(..8).ok_or_else(unknown_cipher)?;
    // This is OpenSSL's EVP_BytesToKey, with one round of MD5.
    let first = Md5::digest([passphrase.as_bytes(), salt].concat());
    let second = Md5::digest([&first[..], passphrase.as_bytes(), salt].concat());
    let key = [&first[..], &second[..]].concat();
    match cipher {
        "AES-128-CBC" => Ok(decrypt_cbc::<Aes128>(&key[..16], &iv, encrypted)),
        "AES-192-CBC" => Ok(decrypt_cbc::<Aes192>(&key[..24], &iv, encrypted)),
        "AES-256-CBC" => Ok(decrypt_cbc::<Aes256>(&key, &iv, encrypted)),
        "DES-EDE3-CBC" => Ok(decrypt_cbc::<TdesEde3>(&key[..24], &iv, encrypted)),
        "DES-CBC" => Ok(decrypt_cbc::<Des>(&key[..8], &iv, encrypted)),
        _ => Err(unknown_cipher()),
    }
}

fn decrypt_cbc<C: BlockCipherDecrypt + KeyInit>(key: &[u8], iv: &[u8], encrypted: &[u8]) -> Option<Vec<u8>> {
    let cipher = cbc::Decryptor::<C>::new_from_slices(key, iv).ok()?;
    cipher.decrypt_padded_vec::<Pkcs7>(encrypted).ok()
}
