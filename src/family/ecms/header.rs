//! The business application header: reading what it claims, and writing one.

use chrono::SecondsFormat;

use super::business::{Business, ISO, document_name, malformed, type_of};
use super::rule::EcmsRule;
use crate::model::{Bic, Refusal, Time, cut, is_printable, parse_xml_time};
use crate::xml::{Element, Writer};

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

/// Fails where a step could mean two elements, since the application might read the other.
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
    Ok(Some(at.text().trim().to_owned()).filter(|text| !text.is_empty()))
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

    /// The party's BIC and its parent's, which for an NCB is none.
    pub fn party_under(&self, hub: &Bic) -> Option<(Option<Bic>, Bic)> {
        let parent: Bic = self.parent.as_deref()?.parse().ok()?;
        Some((Some(parent).filter(|parent| parent != hub), self.party_bic()?))
    }
}

pub fn is_reference(text: &str) -> bool {
    (1..=35).contains(&text.chars().count())
}

/// The header's part of the rule `malformed`. Gives `CreDt`.
pub fn check(message: Business<'_>, hub: &Bic) -> Result<Time, Refusal> {
    let header = message.header;
    let read = |path: &str, form: &str, fits: &dyn Fn(&str) -> bool| match value_at(header, path)? {
        Some(value) if fits(&value) => Ok(value),
        Some(value) => Err(malformed(
            header,
            format!("{path} is {:?}; it must be {form}", cut(&value, 40)),
        )),
        None => Err(malformed(header, format!("{path} is missing; it must be {form}"))),
    };
    [PARTY, USER, PARENT]
        .into_iter()
        .try_for_each(|path| value_at(header, path).map(drop))?;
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

/// The rule `malformed` for a document that the hub is to give a header. Gives its name.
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
    matches!(bytes.split_at_checked(6), Some((letters, [first, second, ..]))
        if letters.iter().all(u8::is_ascii_uppercase) && !matches!(first, b'0' | b'1') && *second != b'O')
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
        for (side, bic, user, parent) in [
            ("Fr", self.from, self.user, self.from_parent),
            ("To", self.to, None, self.to_parent),
        ] {
            out.open(side)
                .open("FIId")
                .open("FinInstnId")
                .leaf("BICFI", bic.as_str());
            if let Some(user) = user {
                out.open("ClrSysMmbId").leaf("MmbId", user).close();
            }
            if let Some(parent) = parent {
                out.open("Othr").leaf("Id", parent.as_str()).close();
            }
            out.close().close().close();
        }
        out.leaf("BizMsgIdr", self.reference).leaf("MsgDefIdr", name);
        out.leaf("CreDt", &self.created.to_rfc3339_opts(SecondsFormat::Secs, true))
            .close();
    }
}
