//! A hub with the ECMS family on, and what its answers have to be.
//!
//! ```text
//! NCB ─┬─ PARTY_A (MANAGER)     OTHER_NCB ── PARTY_A again, with another account
//!      ├─ PARTY_B (MANAGER_B)
//!      └─ CLOSED_PARTY
//! ```

use super::hub::Builder;
use super::iso::{Business, ISO, file};
use super::signing::*;
use super::*;

pub const HUB_BIC: &str = "TRGTXECMXXX";
pub const NCB: &str = "NCBADEFFXXX";
pub const OTHER_NCB: &str = "NCBBFRPPXXX";
pub const PARTY_A: &str = "PTYADEFFXXX";
pub const PARTY_B: &str = "PTYBDEFFXXX";
pub const CLOSED_PARTY: &str = "PTYCDEFFXXX";
pub const ACCOUNT_A: &str = "ASSET-A-1";
pub const IBAN_A: &str = "DE02120300000000202051";
pub const ACCOUNT_B: &str = "ASSET-B-1";
pub const ACCOUNT_ABROAD: &str = "ASSET-A-FR";
pub const MANAGER: &str = "A2AUserCollateralManager";
pub const MANAGER_B: &str = "ManagerB";
/// `PROVIDER`, `BACK_OFFICE` and `OUTSIDER` are technical addresses. `OUTSIDER` is not in the closed user group.
pub const PROVIDER: &str = "CN=UVW,O=Provider B";
pub const BACK_OFFICE: &str = "CN=Back office,O=Party A";
pub const OUTSIDER: &str = "CN=Outsider,O=Elsewhere";
pub const APPLICATION: &str = "application";

impl Directory {
    /// Adds a party and its administrator.
    pub fn party(self, bic: &str, kind: &str, parent: Option<&str>, accounts: &[&str]) -> Self {
        let mut entry = json!({"bic": bic, "kind": kind, "accounts": accounts});
        let mut name = bic.to_owned();
        if let Some(parent) = parent {
            entry["parent"] = json!(parent);
            name = format!("{parent}/{bic}");
        }
        let roles = ["u2a-party-administrator:execution", "2-eyes"];
        let id = format!("Admin-{}", name.replace('/', "-"));
        self.add("party", entry)
            .add("user", json!({"id": id, "party": name, "roles": roles}))
    }

    /// Adds a user who is linked to the bank's certificate. A counterparty stands under `NCB`.
    pub fn a2a_user(self, id: &str, party: &str, roles: &[&str]) -> Self {
        let party = if party == NCB {
            party.to_owned()
        } else {
            format!("{NCB}/{party}")
        };
        self.add(
            "user",
            json!({"id": id, "party": party, "dns": [BANK_DN], "roles": roles}),
        )
    }

    pub fn subscribe(self, party: &str, messages: &[&str], address: &str) -> Self {
        self.add(
            "subscription",
            json!({"party": format!("{NCB}/{party}"), "messages": messages, "address": address}),
        )
    }

    fn address(self, dn: &str, in_group: bool) -> Self {
        self.add(
            "address",
            json!({"dn": dn, "closed_user_group": in_group, "credentials": [credential_of(dn)]}),
        )
    }

    fn with_parties(self) -> Self {
        self.party(NCB, "ncb", None, &[])
            .party(OTHER_NCB, "ncb", None, &[])
            .party(PARTY_A, "counterparty", Some(NCB), &[ACCOUNT_A, IBAN_A])
            .party(PARTY_A, "counterparty", Some(OTHER_NCB), &[ACCOUNT_ABROAD])
            .party(PARTY_B, "counterparty", Some(NCB), &[ACCOUNT_B])
            .party(CLOSED_PARTY, "counterparty", Some(NCB), &[])
            .set("party", CLOSED_PARTY, "active", false)
            .a2a_user(MANAGER, PARTY_A, &["a2a-marketable-assets"])
            .a2a_user(MANAGER_B, PARTY_B, &["a2a-marketable-assets"])
            .address(PROVIDER, true)
            .address(BACK_OFFICE, true)
            .address(OUTSIDER, false)
            .add("nsp", json!({"name": "NSP-C", "dn": NSP_DN}))
            .subscribe(PARTY_A, &["sese.024", "sese.025"], BACK_OFFICE)
    }
}

/// A hub with ECMS switched on, in which the application and every address use the mailbox.
pub fn ecms() -> Builder {
    Hub::builder()
        .directory(Directory::with_parties)
        .set("ecms.bic", HUB_BIC)
        .set_file("ecms.cert", &HUB.pem)
        .set_file("ecms.key", &HUB.key)
        .file("root.pem", &ROOT.pem())
        .set("ecms.trust", ["root.pem"])
        .set("ecms.application_url", "pull")
        .set("ecms.application_credentials", [credential_of(APPLICATION)])
}

/// The route by which an ECMS message reaches the hub.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ingress {
    /// `POST /nsp/ecms`, the built-in network service provider.
    BuiltIn,
    /// `POST /ecms`, in the signed envelope of an outside provider.
    Outside,
}

pub const INGRESSES: [Ingress; 2] = [Ingress::BuiltIn, Ingress::Outside];

impl Hub {
    /// Posts as the provider, through the built-in NSP.
    #[track_caller]
    pub fn instruct(&self, xml: &str) -> Answer {
        self.caller(PROVIDER).post("/nsp/ecms", xml)
    }

    #[track_caller]
    pub fn hand_over(&self, envelope: &str) -> Answer {
        self.stranger().post("/ecms", envelope)
    }

    #[track_caller]
    pub fn through(&self, ingress: Ingress, xml: &str) -> Answer {
        match ingress {
            Ingress::BuiltIn => self.instruct(xml),
            Ingress::Outside => self.hand_over(&NSP.envelope(xml, PROVIDER, &[])),
        }
    }

    /// Sends the messages as one file. Gives the rule that refused each, or `accepted`.
    #[track_caller]
    pub fn judge<'a>(&self, messages: impl IntoIterator<Item = &'a Business>) -> Vec<String> {
        self.instruct(&BANK.sign(&file(messages.into_iter().map(Business::xml))))
            .results()
    }

    #[track_caller]
    pub fn outbound(&self, party: &str, reference: &str, document: &str) -> Answer {
        self.caller(APPLICATION)
            .post(&format!("/ecms/outbound?party={party}&reference={reference}"), document)
    }
}

impl Answer {
    pub fn xml(&self) -> Xml {
        Xml(self.text())
    }

    #[track_caller]
    fn ack(&self, replay: Option<&str>) -> String {
        let ack = self.has_status(202).xml();
        assert_eq!(
            (ack.root().as_str(), ack.namespace("Ack").as_deref()),
            ("Ack", Some("urn:fairway:dep:1"))
        );
        assert_eq!(
            (self.header("fairway-rule"), self.header("fairway-replay")),
            (None, replay)
        );
        assert_eq!(ack.attribute("Ack", "Id"), Some(self.id()));
        chrono::DateTime::parse_from_rfc3339(&ack.attribute("Ack", "ReceivedAt").unwrap()).unwrap();
        self.id()
    }

    #[track_caller]
    pub fn acked(&self) -> String {
        self.ack(None)
    }

    #[track_caller]
    pub fn acked_again(&self) -> String {
        self.ack(Some("true"))
    }

    /// For each message of a file, the rule that refused it, or `accepted`.
    #[track_caller]
    pub fn results(&self) -> Vec<String> {
        let ack = self.has_status(202).xml();
        let pairs = ack
            .each("Result", "Outcome")
            .into_iter()
            .zip(ack.each("Result", "Rule"));
        pairs
            .map(|(outcome, rule)| if outcome == "refused" { rule } else { outcome + &rule })
            .collect()
    }

    #[track_caller]
    fn refusal(&self, status: u16, rule: &str) -> Xml {
        assert_eq!(
            (self.status, self.header("fairway-rule")),
            (status, Some(rule)),
            "{}",
            self.text()
        );
        assert_eq!(
            self.header("content-length"),
            Some(self.body.len().to_string().as_str())
        );
        self.xml()
    }

    #[track_caller]
    pub fn nacked(&self, status: u16, rule: &str, words: &[&str]) -> String {
        let nack = self.refusal(status, rule);
        assert_eq!(
            [nack.each("Nack", "Id"), nack.each("Nack", "Rule")],
            [[self.id()], [rule.to_owned()]]
        );
        assert_names(&nack.attribute("Nack", "Detail").unwrap(), words);
        self.id()
    }

    /// An admi.007 for `rule`, whose description has each of `words`.
    #[track_caller]
    pub fn rejected(&self, rule: &str, words: &[&str]) -> Xml {
        let status = match rule {
            "malformed" | "schema" => 400,
            "signature" | "stale" | "INTF007" | "INTF002" | "AARR001" | "AARR002" => 403,
            "reference-reused" => 409,
            _ => panic!("no admi.007 has the rule {rule}"),
        };
        let xml = self.refusal(status, rule);
        for (element, name) in [
            ("BizData", "head.003"),
            ("AppHdr", "head.001"),
            ("Document", "admi.007"),
        ] {
            assert_eq!(xml.namespace(element), Some(format!("{ISO}{name}.001.01")));
        }
        assert_eq!(xml.text("StsCd"), "RJCT");
        let description = xml.text("Desc");
        assert!(
            description.starts_with(&format!("{rule}-")) && description.chars().count() <= 140,
            "{description}"
        );
        assert_names(&description, words);
        xml
    }
}
