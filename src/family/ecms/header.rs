//! The business application header: reading what it claims, and writing one.

use chrono::SecondsFormat;

use super::business::{Business, ISO, document_name, malformed, type_of};
use super::rule::EcmsRule;
use crate::model::{Bic, Refusal, Time, cut, is_printable, parse_xml_time};
use crate::xml::{Element, Slip, Writer};

const PARTY: &str = "Fr/FIId/FinInstnId/BICFI";
const USER: &str = "Fr/FIId/FinInstnId/ClrSysMmbId/MmbId";
const PARENT: &str = "Fr/FIId/FinInstnId/Othr/Id";
const TO: &str = "To/FIId/FinInstnId/BICFI";

/// What a header says. Nothing of it is proven.
#[derive(Clone, Default)]
pub struct Claimed {
    pub party: Option<String>,
    pub user: Option<String>,
    pub parent: Option<String>,
    pub to: Option<String>,
    pub reference: Option<String>,
}

/// What identifies a party in the directory.
pub struct PartyKey {
    pub bic: Bic,
    /// None for an NCB, whose header names the hub as its parent.
    pub parent: Option<Bic>,
}

/// Reads the text at a path. It fails if an element on the path occurs twice, since the application might read the
/// other one.
fn value_at(header: Element<'_>, path: &str) -> Result<Option<String>, Refusal> {
    let mut at = header;
    for step in path.split('/') {
        let mut found = at.children().filter(|child| child.is(header.namespace(), step));
        match (found.next(), found.next()) {
            (Some(only), None) => at = only,
            (None, _) => return Ok(None),
            (_, Some(second)) => return Err(malformed(second, format!("the AppHdr has {step} twice in {path}"))),
        }
    }
    let text = at.text().trim().to_owned();
    Ok(if text.is_empty() { None } else { Some(text) })
}

impl Claimed {
    pub fn of(header: Element<'_>) -> Self {
        let read = |path| value_at(header, path).ok().flatten();
        Self {
            party: read(PARTY),
            user: read(USER),
            parent: read(PARENT),
            to: read(TO),
            reference: read("BizMsgIdr"),
        }
    }

    pub fn valid_reference(&self) -> Option<&str> {
        self.reference.as_deref().filter(|reference| is_reference(reference))
    }

    pub fn party_bic(&self) -> Option<Bic> {
        self.party.as_deref()?.parse().ok()
    }

    pub fn party_key(&self, hub: &Bic) -> Option<PartyKey> {
        let parent: Bic = self.parent.as_deref()?.parse().ok()?;
        let parent = if parent == *hub { None } else { Some(parent) };
        Some(PartyKey {
            bic: self.party_bic()?,
            parent,
        })
    }
}

pub fn is_reference(text: &str) -> bool {
    (1..=35).contains(&text.chars().count())
}

/// Applies the header's part of the rule `malformed`, and gives the time in `CreDt`.
pub fn check(message: Business<'_>, hub: &Bic) -> Result<Time, Refusal> {
    let header = message.header;
    let read = |path: &str, form: &str, fits: &dyn Fn(&str) -> bool| match value_at(header, path)? {
        Some(value) if fits(&value) => Ok(value),
        Some(value) => {
            let slip = Slip::find(&value, &[], fits).map(|slip| format!(" ({slip})"));
            let cause = format!(
                "{path} is {:?}{}; it must be {form}",
                cut(&value, 40),
                slip.unwrap_or_default()
            );
            Err(malformed(header, cause))
        }
        None => Err(malformed(header, format!("{path} is missing; it must be {form}"))),
    };
    // Later rules judge these values. Here each only has to be unambiguous.
    for path in [PARTY, USER, PARENT] {
        value_at(header, path)?;
    }
    read("BizMsgIdr", "1 to 35 characters", &is_reference)?;
    read(TO, &format!("the hub's BIC, {hub}"), &|to| {
        to.parse::<Bic>().is_ok_and(|to| to == *hub)
    })?;
    let kind = type_of(message.name);
    read(
        "MsgDefIdr",
        &format!("the Document's type, {kind}, with any version"),
        &|said| said.starts_with(kind),
    )?;
    let created = read("CreDt", "a time like 2026-12-24T10:00:00Z", &|time| {
        parse_xml_time(time).is_some()
    })?;
    Ok(parse_xml_time(&created).unwrap_or_default())
}

/// Applies the rule `malformed` to a document that has no header yet, and gives its message name.
pub fn check_bare<'t>(document: Element<'t>, reference: &str) -> Result<&'t str, Refusal> {
    if document.name() != "Document" {
        return Err(malformed(
            document,
            format!("the root is {}; post a bare Document", cut(document.name(), 40)),
        ));
    }
    if !is_reference(reference) || !reference.chars().all(is_printable) {
        let detail = format!(
            "the reference is {:?}; it must have 1 to 35 printable characters",
            cut(reference, 40)
        );
        return Err(Refusal::new(EcmsRule::Malformed, detail));
    }
    document_name(document)
}

pub struct NewHeader<'a> {
    pub from: &'a Bic,
    pub user: Option<&'a str>,
    pub from_parent: Option<&'a Bic>,
    pub to: &'a Bic,
    pub to_parent: Option<&'a Bic>,
    pub reference: &'a str,
    pub created: Time,
}

/// head.001.001.01 knows only the BICs of before 2014.
pub fn fits_first_version(bic: &Bic) -> bool {
    let bytes = bic.as_str().as_bytes();
    let Some((letters, [first, second, ..])) = bytes.split_at_checked(6) else {
        return false;
    };
    letters.iter().all(u8::is_ascii_uppercase) && !matches!(first, b'0' | b'1') && *second != b'O'
}

impl NewHeader<'_> {
    pub(super) fn write(&self, out: &mut Writer, name: &str) {
        let version = if fits_first_version(self.from) && fits_first_version(self.to) {
            1
        } else {
            2
        };
        out.open("AppHdr")
            .attribute("xmlns", &format!("{ISO}head.001.001.0{version}"));
        write_institution(out, "Fr", self.from, self.user, self.from_parent);
        write_institution(out, "To", self.to, None, self.to_parent);
        out.leaf("BizMsgIdr", self.reference).leaf("MsgDefIdr", name);
        out.leaf("CreDt", &self.created.to_rfc3339_opts(SecondsFormat::Secs, true))
            .close();
    }
}

fn write_institution(out: &mut Writer, element: &str, bic: &Bic, user: Option<&str>, parent: Option<&Bic>) {
    out.open(element).open("FIId").open("FinInstnId");
    out.leaf("BICFI", bic.as_str());
    if let Some(user) = user {
        out.open("ClrSysMmbId").leaf("MmbId", user).close();
    }
    if let Some(parent) = parent {
        out.open("Othr").leaf("Id", parent.as_str()).close();
    }
    out.close().close().close();
}
