//! Our trees and notes against Cloudflare's `tlog_tiles` and `signed_note`, which are ports of Go's checksum database.

use std::ops::Range;

use aws_lc_rs::signature::Ed25519KeyPair;
use proptest::prelude::*;

use super::merkle::*;
use super::*;
use crate::model::{MessageId, Time};

const LARGEST_TREE: u64 = 300;

/// The oracle's own tree over the leaves `0`, `1`, `2` and so on.
struct OracleTree(Vec<tlog_tiles::Hash>);

impl tlog_tiles::HashReader for OracleTree {
    fn read_hashes(&self, indexes: &[u64]) -> Result<Vec<tlog_tiles::Hash>, tlog_tiles::Error> {
        Ok(indexes.iter().map(|&index| self.0[index as usize]).collect())
    }
}

fn ours(path: Vec<tlog_tiles::Hash>) -> Vec<Hash> {
    path.into_iter().map(|hash| hash.0).collect()
}

/// Each way to spoil a path by one hash.
fn spoilt(path: &[Hash]) -> Vec<Vec<Hash>> {
    let mut paths = vec![[path, &[[7; 32]]].concat()];
    for place in 0..path.len() {
        let mut changed = path.to_vec();
        changed[place][0] ^= 1;
        paths.push(changed);
        paths.push(path[..place].to_vec());
    }
    paths
}

#[test]
fn every_size_of_tree_has_the_oracles_root_and_proofs() {
    let mut oracle = OracleTree(Vec::new());
    let mut edge = Edge::default();
    let mut heads = vec![edge.head()];
    let mut subtrees = std::collections::HashMap::new();
    assert_eq!(edge.head().root, crate::model::sha256(b""));
    for size in 1..=LARGEST_TREE {
        let newest = size - 1;
        let leaf = newest.to_string();
        let stored = tlog_tiles::stored_hashes(newest, leaf.as_bytes(), &oracle).unwrap();
        oracle.0.extend(stored);
        subtrees.insert(newest..size, leaf_hash(&leaf));
        edge.push(leaf_hash(&leaf), |subtree, hash| {
            subtrees.insert(subtree.leaves(), hash);
        });
        let head = edge.head();
        heads.push(head);
        assert_eq!(head.root, tlog_tiles::tree_hash(size, &oracle).unwrap().0);

        let hash_of = |node: Range<u64>| {
            let parts: Vec<Hash> = Subtree::all_of(node).iter().map(|it| subtrees[&it.leaves()]).collect();
            join_subtrees(&parts)
        };
        let is_small = size <= 34;
        let indexes: Vec<u64> = if is_small {
            (0..size).collect()
        } else {
            vec![0, 31, size / 3, size / 2, newest - 1, newest]
        };
        for index in indexes {
            let leaf = leaf_hash(&index.to_string());
            let path: Vec<Hash> = inclusion_nodes(index, size).into_iter().map(hash_of).collect();
            assert_eq!(path, ours(tlog_tiles::prove_record(size, index, &oracle).unwrap()));
            assert!(is_included(leaf, index, &path, &head));
            assert!(!is_included(leaf, index + 1, &path, &head));

            let earlier = heads[index as usize + 1];
            let steps: Vec<Hash> = consistency_nodes(earlier.size, size).into_iter().map(hash_of).collect();
            assert_eq!(
                steps,
                ours(tlog_tiles::prove_tree(size, earlier.size, &oracle).unwrap())
            );
            assert!(is_consistent(&earlier, &head, &steps));
            assert!(!is_consistent(
                &TreeHead {
                    root: [7; 32],
                    ..earlier
                },
                &head,
                &steps
            ));
            assert!(!is_consistent(&earlier, &TreeHead { root: [7; 32], ..head }, &steps));
            if is_small {
                assert!(spoilt(&path).iter().all(|path| !is_included(leaf, index, path, &head)));
                assert!(
                    spoilt(&steps)
                        .iter()
                        .all(|steps| !is_consistent(&earlier, &head, steps))
                );
            }
        }
        assert!(is_consistent(&heads[0], &head, &[]));
        assert!(!is_consistent(&head, &heads[newest as usize], &[]));
    }
}

fn signer(seed: u8) -> CheckpointSigner {
    CheckpointSigner::new(
        "hub.example/1",
        Ed25519KeyPair::from_seed_unchecked(&[seed; 32]).unwrap(),
    )
}

const TREE: TreeHead = TreeHead {
    size: 12,
    root: [3; 32],
};

#[test]
fn a_witnesss_signature_is_passed_over_and_is_not_enough() {
    let hub = signer(1);
    let witnessed = signer(2).sign(&TREE);
    let both = format!("{}{}\n", hub.sign(&TREE), witnessed.lines().last().unwrap());
    assert_eq!(hub.verifier_key().open(&both).unwrap().tree, TREE);
    assert!(hub.verifier_key().open(&witnessed).unwrap_err().contains("another key"));
}

proptest! {
    #![proptest_config(crate::model::seeded(512))]

    #[test]
    fn a_changed_or_cut_note_or_key_is_refused(place: prop::sample::Index, other in "[ -~\n]") {
        let signer = signer(1);
        let changed = |text: &str| {
            let mut letters: Vec<String> = text.chars().map(String::from).collect();
            let at = place.index(letters.len());
            let beginning = letters[..at].concat();
            letters[at] = other.clone();
            [beginning, letters.concat()]
        };
        let note = signer.sign(&TREE);
        for text in changed(&note) {
            prop_assert_eq!(signer.verifier_key().open(&text).is_ok(), text == note);
        }
        let key = signer.verifier_key().to_string();
        for text in changed(&key) {
            let read = text.parse::<VerifierKey>();
            prop_assert!(read.as_ref().is_ok_and(|read| read == signer.verifier_key()) || (read.is_err() && text != key));
        }
    }
}

/// If this fails, no message that is stored can be proved any more.
#[test]
fn the_json_of_a_leaf_never_changes() {
    let id = MessageId::default();
    let facts = PublicFacts {
        id,
        name: Some("a\"\\\n\u{1}é".into()),
        sender: Some("S".into()),
        originator: None,
        time: Time::from_timestamp_micros(1_500_000).unwrap(),
        outcome: "refused".into(),
        rule: Some("schema".into()),
        sha256: [0xab; 32],
        size: 9,
        cut_short: true,
    };
    let digest = "ab".repeat(32);
    let leaves = [
        Leaf::Start { chain_head: None },
        Leaf::Absent { id },
        Leaf::Seal { link: [0xab; 32] },
        Leaf::Message {
            facts,
            entry: [0xab; 32],
        },
    ];
    let expected = [
        r#"{"kind":"start","chain_head":null}"#,
        r#"{"kind":"absent","id":"ID"}"#,
        r#"{"kind":"seal","link":"DIGEST"}"#,
        concat!(
            r#"{"kind":"message","id":"ID","name":"a\"\\\n\u0001é","sender":"S","originator":null,"#,
            r#""time":"1970-01-01T00:00:01.500Z","outcome":"refused","rule":"schema","sha256":"DIGEST","size":9,"#,
            r#""cut_short":true,"entry":"DIGEST"}"#
        ),
    ];
    let filled = |json: &str| json.replace("ID", &id.to_string()).replace("DIGEST", &digest);
    assert_eq!(leaves.map(|leaf| leaf.json()), expected.map(filled));
}
