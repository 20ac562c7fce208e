//! A hub that signs checkpoints, and a verifier of them that shares no code with it.

use signed_note::{Note, StandardVerifier, VerifierList};
use tlog_tiles::{Checkpoint, Hash};

use super::hub::Builder;
use super::*;

impl Builder {
    /// Gives the hub a new `evidence.key`.
    pub fn signing(self) -> Self {
        let key = rcgen::KeyPair::generate_for(&rcgen::PKCS_ED25519).unwrap();
        self.set_file("evidence.key", &key.serialize_pem())
    }
}

impl Hub {
    /// Waits until the message is sealed.
    #[track_caller]
    pub fn proof(&self, id: &str) -> Value {
        eventually("the proof", || {
            let answer = self.caller(OPERATOR).get(&format!("/api/v1/messages/{id}/proof"));
            (answer.status != 503).then(|| answer.json())
        })
    }

    /// Runs `evidence verify` on the proof, with the running hub's key.
    #[track_caller]
    pub fn verify_proof(&self, proof: &str, flags: &[&str]) -> process::Output {
        self.write("proof.json", proof);
        self.write("hub.vkey", &self.stranger().get("/evidence/key").text());
        self.run(&[&["evidence", "verify", "proof.json", "--key", "hub.vkey"], flags].concat())
    }
}

/// Cloudflare's ports of the code of Go's checksum database.
pub struct Oracle(VerifierList);

impl Oracle {
    pub fn of(hub: &Hub) -> Self {
        let line = hub.stranger().get("/evidence/key").has_status(200).text();
        let verifier = StandardVerifier::new(line.strip_suffix('\n').unwrap()).unwrap();
        Self(VerifierList::new(vec![Box::new(verifier)]))
    }

    /// The size and the root in a checkpoint whose signature is right.
    #[track_caller]
    pub fn open(&self, checkpoint: &str) -> (u64, Hash) {
        let note = Note::from_bytes(checkpoint.as_bytes()).unwrap();
        let (verified, _) = note.verify(&self.0).unwrap();
        assert_eq!(verified.len(), 1);
        let checkpoint = Checkpoint::from_bytes(note.text()).unwrap();
        (checkpoint.size(), *checkpoint.hash())
    }

    /// Gives the leaf of a proof that holds.
    #[track_caller]
    pub fn check_proof(&self, proof: &Value) -> Value {
        let (size, root) = self.open(proof["checkpoint"].as_str().unwrap());
        check_inclusion(proof, size, root)
    }
}

/// Gives the leaf of a proof that leads to this root.
#[track_caller]
pub fn check_inclusion(proof: &Value, size: u64, root: Hash) -> Value {
    let leaf = proof["leaf"].as_str().unwrap();
    let index = proof["index"].as_u64().unwrap();
    tlog_tiles::check_record(
        &path_of(proof),
        size,
        root,
        index,
        tlog_tiles::record_hash(leaf.as_bytes()),
    )
    .unwrap();
    serde_json::from_str(leaf).unwrap()
}

pub fn path_of(proof: &Value) -> Vec<Hash> {
    let hashes = proof["path"].as_array().unwrap().iter();
    hashes
        .map(|hash| Hash::parse_hash(hash.as_str().unwrap()).unwrap())
        .collect()
}

#[track_caller]
pub fn consistency_path(hub: &Hub, from: u64, to: u64) -> Vec<Hash> {
    let proof = hub
        .stranger()
        .get(&format!("/evidence/consistency?from={from}&to={to}"))
        .json();
    assert_fields(&proof, json!({"from": from, "to": to}));
    path_of(&proof)
}
