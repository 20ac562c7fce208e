//! The target `texts`: the small readers, of which an input's first line names one.

use std::fs;
use std::net::{IpAddr, Ipv4Addr};
use std::path::Path;
use std::str::FromStr;

use actix_web::http::header::{HeaderMap, HeaderName, HeaderValue};
use aws_lc_rs::signature::Ed25519KeyPair;
use base64::prelude::{BASE64_STANDARD, Engine};

use super::WORLD;
use crate::config::{Config, PublicUrl, StoreUrl};
use crate::console::{Form, Isin, TypedAmount, period_in};
use crate::directory::maritime::downtime::read_time;
use crate::directory::{Catalogue, Directory, Locations};
use crate::family::Reply;
use crate::harness::export::Line;
use crate::harness::replay::lines::Lines;
use crate::harness::scenario::Loader;
use crate::http::forwarded;
use crate::model::evidence::{CheckpointSigner, ConsistencyProof, Proof, TreeHead, VerifierKey};
use crate::model::{Address, Bic, Credential, Month, Raw, charset_of, is_printable, masked, parse_time};
use crate::store::PostgresSettings;

pub fn try_input(input: &[u8]) {
    let Some(line_end) = memchr::memchr(b'\n', input) else {
        return;
    };
    let bytes = &input[line_end + 1..];
    let text = String::from_utf8_lossy(bytes);
    match &input[..line_end] {
        b"headers" => proxy_headers(bytes),
        b"reply" => reply(bytes),
        b"proof" => proof(&text),
        b"consistency" => consistency_proof(&text),
        b"export" => export(bytes),
        b"scenario" => scenario(bytes, false),
        b"plan" => scenario(bytes, true),
        b"config" => configuration(bytes),
        b"directory" => directory(&text),
        b"catalogue" => drop(Catalogue::parse(&text)),
        b"locations" => drop(Locations::parse(bytes)),
        b"value" => single_value(&text),
        _ => {}
    }
}

/// Each line is a header, as a trusted proxy passes it on.
fn proxy_headers(bytes: &[u8]) {
    let mut headers = HeaderMap::new();
    for line in bytes.split(|byte| *byte == b'\n') {
        let Some(colon) = memchr::memchr(b':', line) else {
            continue;
        };
        let name = HeaderName::from_bytes(&line[..colon]);
        let value = HeaderValue::from_bytes(line[colon + 1..].trim_ascii());
        if let (Ok(name), Ok(value)) = (name, value) {
            headers.append(name, value);
        }
    }
    forwarded::client_address(Ipv4Addr::LOCALHOST.into(), &headers, |hop: IpAddr| hop.is_loopback());
    if let Ok(chain) = forwarded::certificates(&headers, "client-cert") {
        assert!(!chain.is_empty());
    }
}

/// Whatever a recipient answers, what is kept of its words is one printable line.
fn reply(bytes: &[u8]) {
    let body = Raw {
        bytes: bytes.to_vec().into(),
        charset: None,
        cut_short: bytes.len() % 2 == 0,
    };
    for family in WORLD.hub.families.all() {
        let reply = Reply::read(&body, &|content| family.receipt_in(content));
        assert!(reply.words.unwrap_or_default().chars().all(is_printable));
    }
}

/// The checkpoint is read as it came, and then signed anew, or no changed one would get past its signature.
fn proof(json: &str) {
    let Ok(mut proof) = serde_json::from_str::<Proof>(json) else {
        return;
    };
    let pair = || Ed25519KeyPair::from_seed_unchecked(&[1; 32]).unwrap();
    let signer = CheckpointSigner::new("fairway", pair());
    let key = signer.verifier_key();
    let _ = proof.verify(key);

    let (note, _) = proof.checkpoint.rsplit_once("\n\n").unwrap_or_default();
    let note = format!("{note}\n");
    let key_id = hex::decode(key.to_string().split('+').nth(1).unwrap()).unwrap();
    let signature = [&key_id[..], pair().sign(note.as_bytes()).as_ref()].concat();
    proof.checkpoint = format!("{note}\n\u{2014} fairway {}\n", BASE64_STANDARD.encode(signature));
    if let Ok(proven) = proof.verify(key) {
        assert!(proven.index < proven.checkpoint.tree.size);
        let _ = proven.check_bytes(json.as_bytes());
    }
}

fn consistency_proof(json: &str) {
    if let Ok(proof) = serde_json::from_str::<ConsistencyProof>(json) {
        let tree = |size| TreeHead { size, root: [0; 32] };
        let _ = proof.verify(&tree(proof.from), &tree(proof.to));
    }
}

fn export(bytes: &[u8]) {
    let mut lines = Lines::new(bytes).unwrap();
    while let Some(line) = lines.next().unwrap() {
        if let Ok(Line::Message(mut recorded)) = line.parsed {
            let _ = recorded.principal();
            let _ = recorded.take_raw();
        }
    }
}

/// The file lies among the demo's scenarios, so that it finds their parts and keys. Loading sends nothing.
fn scenario(bytes: &[u8], is_plan: bool) {
    let file = WORLD.folder.join("scenarios/fuzzed.toml");
    fs::write(&file, bytes).unwrap();
    let loader = Loader {
        hub_bic: "TRGTXECMXXX".into(),
        is_plan,
        ..Loader::default()
    };
    let _ = loader.load_all(&[file]);
}

fn configuration(bytes: &[u8]) {
    let file = WORLD.folder.join("fuzzed.toml");
    fs::write(&file, bytes).unwrap();
    let _ = Config::load(&file);
}

/// What the store keeps of a directory loads again, and is then written the same.
fn directory(text: &str) {
    if let Ok(parsed) = Directory::parse(text, &WORLD.hub.context) {
        let kept = parsed.directory.to_toml();
        assert_eq!(Directory::stored(1, &kept).unwrap().to_toml(), kept);
    }
}

/// These readers are so quick that each gets every input.
fn single_value(text: &str) {
    let _ = parse_time(text);
    let _ = read_time(text);
    let _ = period_in(&mut Form::parse(text.as_bytes()));
    let _ = charset_of(text);
    let _ = TypedAmount::parse(text);
    let _ = text.parse::<Isin>();
    let _ = Address::parse(text);
    let _ = masked(text);
    let _ = PublicUrl::parse(text);
    let _ = StoreUrl::parse(text, Path::new("")).map(|url| url.to_string());
    let _ = PostgresSettings::read(text, |_| None);
    reads_as_printed::<Bic>(text);
    reads_as_printed::<Credential>(text);
    reads_as_printed::<Month>(text);
    reads_as_printed::<VerifierKey>(text);
}

/// A value that was read and printed can be read again, and is then printed the same.
fn reads_as_printed<T: FromStr + ToString>(text: &str) {
    let printed = |text: &str| text.parse::<T>().ok().map(|value| value.to_string());
    if let Some(once) = printed(text) {
        assert_eq!(printed(&once).as_ref(), Some(&once));
    }
}
