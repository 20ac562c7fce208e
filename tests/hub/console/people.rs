//! A hub with every kind of person. Each has a token and a certificate.

use std::sync::LazyLock;

use super::browser::{Browser, value};
use crate::support::ecms::*;
use crate::support::iso::mobilisation_of;
use crate::support::pki::Ca;
use crate::support::*;

pub static CA: LazyLock<Ca> = LazyLock::new(|| Ca::new("People"));

pub const ASSETS: &str = "u2a-marketable-assets";

/// Each person's id, authority or party, and roles.
pub const PEOPLE: [(&str, &str, &str); 15] = [
    ("officer", COAST, "ssn-web:execution 2-eyes"),
    ("watcher", COAST, "ssn-web:read-only"),
    ("keeper", SPAIN, "ssn-administrator:execution 2-eyes"),
    ("deputy", SPAIN, "ssn-administrator:execution 4-eyes"),
    ("inspector", SPAIN, "ssn-administrator:read-only"),
    (
        "foreigner",
        FINLAND,
        "ssn-administrator:execution ssn-web:execution 2-eyes",
    ),
    ("trader", PARTY_A, "u2a-marketable-assets:execution 2-eyes"),
    ("maker", PARTY_A, "u2a-marketable-assets:execution 4-eyes"),
    ("checker", PARTY_A, "u2a-marketable-assets:execution 4-eyes"),
    ("auditor", PARTY_A, "u2a-marketable-assets:read-only"),
    (
        "clerk",
        PARTY_A,
        "u2a-general-reference-data:read-only u2a-statements:execution 2-eyes",
    ),
    ("banker", PARTY_A, "u2a-party-administrator:execution 2-eyes"),
    ("idler", PARTY_A, ""),
    ("governor", NCB, "u2a-party-administrator:execution 2-eyes"),
    (
        "rival",
        PARTY_B,
        "u2a-party-administrator:execution u2a-marketable-assets:execution 2-eyes",
    ),
];

fn credentials(id: &str) -> [String; 2] {
    [credential_of(id), format!("dn:CN={id},O=Example,C=DE")]
}

pub fn under_ncb(party: &str) -> String {
    format!("{NCB}/{party}")
}

impl Directory {
    pub fn person(self, id: &str, of: &str, roles: &str) -> Self {
        let (key, of) = match of {
            PARTY_A | PARTY_B => ("party", under_ncb(of)),
            NCB => ("party", of.to_owned()),
            _ => ("authority", of.to_owned()),
        };
        let roles: Vec<_> = roles.split_whitespace().collect();
        self.add(
            "user",
            json!({ "id": id, key: of, "roles": roles, "credentials": credentials(id) }),
        )
    }
}

pub fn staffed() -> hub::Builder {
    let people = |directory: Directory| {
        let directory = directory.set("user", OPERATOR, "credentials", credentials(OPERATOR));
        PEOPLE
            .iter()
            .fold(directory, |directory, (id, of, roles)| directory.person(id, of, roles))
    };
    ecms()
        .set_file("server.client_ca", &CA.pem())
        .set("server.trusted_proxies", ["127.0.0.1"])
        .directory(people)
}

impl Hub {
    /// A browser in which this person is signed in. It uses a certificate, since hashing a password is slow.
    #[track_caller]
    pub fn person(&self, id: &str) -> Browser {
        Browser::presenting(self, &CA.issue(id))
    }
}

impl Browser {
    pub fn mobilise(&self, account: &str) -> Answer {
        let message = mobilisation_of(account);
        self.post(
            "/instruct",
            &[
                ("role", ASSETS),
                ("reference", &message.reference),
                ("document", &message.document),
            ],
        )
    }

    /// The id of the oldest action that waits for approval.
    #[track_caller]
    pub fn waiting(&self) -> String {
        value(&self.read("/approvals"), "id")
    }

    /// Submits an instruction that needs a second person's approval. No other action may be waiting.
    #[track_caller]
    pub fn propose(&self) -> String {
        assert!(self.mobilise(ACCOUNT_A).waits());
        self.waiting()
    }

    pub fn decide(&self, id: &str, decision: &str) -> Answer {
        self.post("/approvals", &[("id", id), ("decision", decision)])
    }

    /// Posts an entry's form with these fields.
    #[track_caller]
    pub fn edit(&self, path: &str, fields: &[(&str, &str)]) -> Answer {
        self.post(path, &[&[("seen", &*value(&self.read(path), "seen"))], fields].concat())
    }
}
