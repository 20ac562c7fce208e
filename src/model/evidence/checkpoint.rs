//! Checkpoints as C2SP specifies them: a `tlog-checkpoint` in a `signed-note`, signed with Ed25519.

use std::fmt;
use std::str::FromStr;

use aws_lc_rs::signature::{ED25519, Ed25519KeyPair, KeyPair, UnparsedPublicKey};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::{TreeHead, hash_from_base64, hash_in_base64};
use crate::model::{cut, sha256};

/// The byte by which a verifier key says that it is for Ed25519.
const KEY_TYPE: u8 = 1;
const PUBLIC_KEY_BYTES: usize = 32;
const SIGNATURE_BYTES: usize = 64;
const SIGNATURE_LINE_START: &str = "\u{2014} ";
const MOST_SIGNATURES: usize = 100;
const LONGEST_ORIGIN: usize = 200;

type KeyId = [u8; 4];

/// What a signed note says about a tree.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Checkpoint {
    pub origin: String,
    pub tree: TreeHead,
}

/// The origin is also the key's name, for which the format has these rules.
pub fn check_origin(origin: &str) -> Result<(), String> {
    let is_forbidden = |c: char| c == '+' || c.is_whitespace() || c.is_control();
    if origin.is_empty() || origin.len() > LONGEST_ORIGIN || origin.contains(is_forbidden) {
        return Err(format!(
            r#"it must be a name like "hub.example/1", of up to {LONGEST_ORIGIN} bytes, without a space or a plus sign"#
        ));
    }
    Ok(())
}

pub struct CheckpointSigner {
    pair: Ed25519KeyPair,
    verifier_key: VerifierKey,
}

impl CheckpointSigner {
    pub fn new(origin: &str, pair: Ed25519KeyPair) -> Self {
        let verifier_key = VerifierKey {
            name: origin.to_owned(),
            public_key: pair.public_key().as_ref().to_vec(),
        };
        Self { pair, verifier_key }
    }

    pub fn verifier_key(&self) -> &VerifierKey {
        &self.verifier_key
    }

    /// Gives the signed note. Ed25519 is deterministic, so one tree always gets the same note, and none is stored.
    pub fn sign(&self, tree: &TreeHead) -> String {
        let origin = &self.verifier_key.name;
        let text = format!("{origin}\n{}\n{}\n", tree.size, hash_in_base64(&tree.root));
        let mut signature = self.verifier_key.id().to_vec();
        signature.extend_from_slice(self.pair.sign(text.as_bytes()).as_ref());
        let signature = BASE64_STANDARD.encode(signature);
        format!("{text}\n{SIGNATURE_LINE_START}{origin} {signature}\n")
    }
}

/// The public key with its name. As text it is `NAME+ID+KEY`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VerifierKey {
    name: String,
    public_key: Vec<u8>,
}

impl VerifierKey {
    fn typed_key(&self) -> Vec<u8> {
        [&[KEY_TYPE], &self.public_key[..]].concat()
    }

    fn id(&self) -> KeyId {
        let digest = sha256(&[self.name.as_bytes(), b"\n", &self.typed_key()].concat());
        [digest[0], digest[1], digest[2], digest[3]]
    }

    /// Reads a signed note, if this key has signed it. Signatures of other keys, such as a witness's, are passed over.
    pub fn open(&self, note: &str) -> Result<Checkpoint, String> {
        let (text, signatures) = split_note(note).ok_or("the checkpoint is cut short, or is no signed note")?;
        let id = self.id();
        let is_own = |signature: &&Signature<'_>| signature.name == self.name && signature.key_id == id;
        let own: Vec<_> = signatures.iter().filter(is_own).collect();
        if own.is_empty() {
            let signers: Vec<_> = signatures.iter().map(|it| label(it.name, it.key_id)).collect();
            return Err(format!(
                "the checkpoint is signed by another key: by {}, and not by {}",
                cut(&signers.join(", "), 300),
                label(&self.name, id)
            ));
        }
        if own.iter().any(|signature| signature.bytes.len() < SIGNATURE_BYTES) {
            return Err("the checkpoint's signature is cut short".into());
        }
        let public_key = UnparsedPublicKey::new(&ED25519, &self.public_key);
        let fits = |signature: &&Signature<'_>| public_key.verify(text.as_bytes(), &signature.bytes).is_ok();
        if !own.iter().all(fits) {
            return Err("the checkpoint's signature is wrong: the checkpoint was changed".into());
        }
        read_checkpoint(text).ok_or_else(|| "the signed note is no checkpoint".into())
    }
}

fn label(name: &str, id: KeyId) -> String {
    format!("{name}+{}", hex::encode(id))
}

impl fmt::Display for VerifierKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let key = BASE64_STANDARD.encode(self.typed_key());
        write!(f, "{}+{key}", label(&self.name, self.id()))
    }
}

impl FromStr for VerifierKey {
    type Err = &'static str;

    /// An error quotes nothing, since the text may be a private key that was named by mistake.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const MALFORMED: &str = "it is no verifier key, which is the line that GET /evidence/key gives";
        if text.contains("PRIVATE") && text.contains("KEY-----") {
            return Err("it is a private key; use the line that GET /evidence/key gives");
        }
        let (name, rest) = text.trim().split_once('+').ok_or(MALFORMED)?;
        let (id, typed_key) = rest.split_once('+').ok_or(MALFORMED)?;
        check_origin(name).map_err(|_| MALFORMED)?;
        let typed_key = BASE64_STANDARD.decode(typed_key).map_err(|_| MALFORMED)?;
        let public_key = match typed_key.split_first() {
            Some((&KEY_TYPE, key)) if key.len() == PUBLIC_KEY_BYTES => key.to_vec(),
            _ => return Err("it is no whole Ed25519 key"),
        };
        let key = Self {
            name: name.to_owned(),
            public_key,
        };
        if !hex::encode(key.id()).eq_ignore_ascii_case(id) {
            return Err("its id does not fit its name and key, so it was changed");
        }
        Ok(key)
    }
}

struct Signature<'a> {
    name: &'a str,
    key_id: KeyId,
    bytes: Vec<u8>,
}

/// Gives the text that is signed, with its last line break, and at least one signature.
fn split_note(note: &str) -> Option<(&str, Vec<Signature<'_>>)> {
    let blank_line = note.rfind("\n\n")?;
    let (text, rest) = note.split_at(blank_line + 1);
    let lines = rest.strip_prefix('\n')?.strip_suffix('\n')?.split('\n');
    if lines.clone().count() > MOST_SIGNATURES {
        return None;
    }
    Some((text, lines.map(read_signature).collect::<Option<_>>()?))
}

fn read_signature(line: &str) -> Option<Signature<'_>> {
    let (name, encoded) = line.strip_prefix(SIGNATURE_LINE_START)?.split_once(' ')?;
    let decoded = BASE64_STANDARD.decode(encoded).ok()?;
    let (key_id, bytes) = decoded.split_first_chunk()?;
    Some(Signature {
        name,
        key_id: *key_id,
        bytes: bytes.to_vec(),
    })
}

/// Any lines after the third are extensions, which the format lets a reader ignore.
fn read_checkpoint(text: &str) -> Option<Checkpoint> {
    let mut lines = text.split('\n');
    let origin = lines.next()?.to_owned();
    let size = lines.next()?.parse().ok()?;
    let root = hash_from_base64(lines.next()?)?;
    Some(Checkpoint {
        origin,
        tree: TreeHead { size, root },
    })
}
