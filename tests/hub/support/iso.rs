//! ISO 20022 messages as a bank writes them.

use std::sync::atomic::{AtomicU32, Ordering};

use chrono::{SecondsFormat, TimeDelta, Utc};

use super::ecms::{ACCOUNT_A, HUB_BIC, MANAGER, NCB, PARTY_A};
use super::signing::BANK;

pub const ISO: &str = "urn:iso:std:iso:20022:tech:xsd:";

/// `nest("A/B", "x")` is `<A><B>x</B></A>`.
pub fn nest(path: &str, content: &str) -> String {
    path.rsplit('/')
        .fold(content.to_owned(), |inner, name| format!("<{name}>{inner}</{name}>"))
}

pub fn document(name: &str, content: &str) -> String {
    format!(r#"<Document xmlns="{ISO}{name}"><Msg>{content}</Msg></Document>"#)
}

pub fn hours_from_now(hours: i64) -> String {
    (Utc::now() + TimeDelta::hours(hours)).to_rfc3339_opts(SecondsFormat::Secs, true)
}

/// Each new message has a `BizMsgIdr` of its own. A clone keeps it. The fields are XML, so they are not escaped.
#[derive(Clone)]
pub struct Business {
    pub party: String,
    pub parent: String,
    pub user: String,
    pub to: String,
    pub reference: String,
    pub definition: String,
    pub created: String,
    pub document: String,
}

/// Party A's collateral manager sends a message of this name.
pub fn business(name: &str, content: &str) -> Business {
    static COUNT: AtomicU32 = AtomicU32::new(1);
    Business {
        party: PARTY_A.into(),
        parent: NCB.into(),
        user: MANAGER.into(),
        to: HUB_BIC.into(),
        reference: format!("REF-{}", COUNT.fetch_add(1, Ordering::Relaxed)),
        definition: name.into(),
        created: hours_from_now(0),
        document: document(name, content),
    }
}

pub fn mobilisation_of(account: &str) -> Business {
    business(
        "sese.023.001.11",
        &format!("<TxId>TX-1</TxId>\n{}", nest("QtyAndAcctDtls/SfkpgAcct/Id", account)),
    )
}

pub fn mobilisation() -> Business {
    mobilisation_of(ACCOUNT_A)
}

impl Business {
    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    pub fn user(self, user: &str) -> Self {
        self.with(|message| message.user = user.into())
    }

    pub fn party(self, party: &str, parent: &str) -> Self {
        self.with(|message| {
            message.party = party.into();
            message.parent = parent.into();
        })
    }

    /// Makes the document longer than the `MSG` channel takes.
    pub fn large(self) -> Self {
        self.with(|message| message.document = message.document.replace("TX-1", &"x".repeat(33 * 1024)))
    }

    pub fn header(&self) -> String {
        let from = [
            ("BICFI", &self.party),
            ("ClrSysMmbId/MmbId", &self.user),
            ("Othr/Id", &self.parent),
        ];
        let from: String = from.iter().map(|(path, value)| nest(path, value)).collect();
        let parts = [
            nest("Fr/FIId/FinInstnId", &from),
            nest("To/FIId/FinInstnId/BICFI", &self.to),
            nest("BizMsgIdr", &self.reference),
            nest("MsgDefIdr", &self.definition),
            nest("CreDt", &self.created),
        ];
        format!(
            "<AppHdr xmlns=\"{ISO}head.001.001.01\">\n{}\n</AppHdr>",
            parts.join("\n")
        )
    }

    pub fn xml(&self) -> String {
        wrapped(&format!("{}\n{}", self.header(), self.document))
    }

    #[track_caller]
    pub fn signed(&self) -> String {
        BANK.sign(&self.xml())
    }
}

pub fn wrapped(content: &str) -> String {
    format!(r#"<BizData xmlns="{ISO}head.003.001.01">{content}</BizData>"#)
}

/// A head.002 file with one `Pyld` for each of `payloads`.
pub fn file(payloads: impl IntoIterator<Item = String>) -> String {
    let payloads: String = payloads
        .into_iter()
        .map(|xml| nest("Pyld", without_declaration(&xml)))
        .collect();
    format!(r#"<Xchg xmlns="{ISO}head.002.001.01"><PyldDesc/>{payloads}</Xchg>"#)
}

pub fn without_declaration(xml: &str) -> &str {
    xml.strip_prefix("<?xml")
        .and_then(|rest| rest.split_once("?>"))
        .map_or(xml, |(_, rest)| rest)
}

/// The text of the first element that is written with this name.
#[track_caller]
pub fn piece<'a>(xml: &'a str, name: &str) -> &'a str {
    let starts = [format!("<{name}>"), format!("<{name} ")].map(|tag| xml.find(&tag));
    let start = starts
        .into_iter()
        .flatten()
        .min()
        .unwrap_or_else(|| panic!("no {name} in {xml}"));
    let end = format!("</{name}>");
    &xml[start..start + xml[start..].find(&end).unwrap() + end.len()]
}

/// An XSD for the message `name`, whose one element `root` holds the sequence `content`.
pub fn schema(name: &str, root: &str, content: &str) -> String {
    format!(
        r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" targetNamespace="{ISO}{name}"
        elementFormDefault="qualified"><xs:element name="{root}"><xs:complexType><xs:sequence>{content}
        </xs:sequence></xs:complexType></xs:element></xs:schema>"#
    )
}
