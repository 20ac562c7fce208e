//! The business application header: reading what it claims, and writing one.

use chrono::SecondsFormat;

use super::business::{Business, ISO, document_name, is_bare_document, malformed, type_of};
use super::rule::EcmsRule;
use crate::model::{Bic, Refusal, Time, cut, is_printable, parse_xml_time};
use crate::xml::{Element, Slip, Writer};

const PARTY: &str = "Fr/FIId/FinInstnId/BICFI";
const USER: &str = "Fr/FIId/FinInstnId/ClrSysMmbId/MmbId";
const PARENT: &str = "Fr/FIId/FinInstnId/Othr/Id";
const TO: &str = "To/FIId/FinInstnId/BICFI";
const COPY_OR_DUPLICATE: &str = "CpyDplct";

/// The name under which a system user's id is registered.
const CLEARING_SYSTEM: &str = "ECMS";

/// What a header says. Nothing of it is proven.
#[derive(Clone, Default)]
pub struct Claimed {
    pub party: Option<String>,
    pub user: Option<String>,
    pub parent: Option<String>,
    pub to: Option<String>,
    pub reference: Option<String>,
    pub is_copy: bool,
}

/// What identifies a party in the directory.
pub struct PartyKey {
    pub bic: Bic,
    /// None for an NCB, whose header names the hub as its parent.
    pub parent: Option<Bic>,
}

/// Reads the text at a path. Unlike [`Element::at_path`] it keeps to the header's namespace, and fails if an element
/// on the path occurs twice, since the application might read the other one.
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

/// `CODU` is a copy that is sent again. `DUPL` is an original that is sent again, and so is no copy.
fn marks_a_copy(header: Element<'_>) -> bool {
    let code = value_at(header, COPY_OR_DUPLICATE).ok().flatten();
    matches!(code.as_deref(), Some("COPY" | "CODU"))
}

impl Business<'_> {
    /// Whether the message is a copy for information, which instructs nothing.
    pub fn is_copy(self) -> bool {
        marks_a_copy(self.header)
    }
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
            is_copy: marks_a_copy(header),
        }
    }

    pub fn valid_reference(&self) -> Option<&str> {
        self.reference.as_deref().filter(|reference| is_reference(reference))
    }

    pub fn party_bic(&self) -> Option<Bic> {
        self.party.as_deref()?.parse().ok()
    }

    pub fn parent_bic(&self) -> Option<Bic> {
        self.parent.as_deref()?.parse().ok()
    }

    pub fn party_key(&self, hub: &Bic) -> Option<PartyKey> {
        let parent = self.parent_bic()?;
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

/// Checks a reference that the hub is to write into a header.
pub fn check_reference(text: &str) -> Result<(), &'static str> {
    if is_reference(text) && text.chars().all(is_printable) {
        Ok(())
    } else {
        Err("it must have 1 to 35 printable characters")
    }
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
    for path in [PARTY, USER, PARENT, COPY_OR_DUPLICATE] {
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
    if !is_bare_document(document) {
        return Err(malformed(
            document,
            "the root holds an AppHdr; post only the Document beside that",
        ));
    }
    if let Err(demand) = check_reference(reference) {
        let detail = format!("the reference is {:?}; {demand}", cut(reference, 40));
        return Err(Refusal::new(EcmsRule::Malformed, detail));
    }
    document_name(document)
}

/// The side that a header is from. It is to the other side.
#[derive(Clone, Copy)]
pub enum Author<'a> {
    Party { user: &'a str },
    Hub,
}

/// The header of a message between a party and the hub.
pub struct NewHeader<'a> {
    pub author: Author<'a>,
    pub hub: &'a Bic,
    pub party: &'a Bic,
    /// The party's NCB or, for an NCB, the hub. None if the hub answers a message that did not say.
    pub parent: Option<&'a Bic>,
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
    /// The NCB that the hub acts for: the party's, or the party itself if it is one.
    fn ncb(&self) -> Option<&Bic> {
        let parent = self.parent?;
        Some(if parent == self.hub { self.party } else { parent })
    }

    pub(super) fn write(&self, out: &mut Writer, name: &str) {
        let version = if fits_first_version(self.party) && fits_first_version(self.hub) {
            1
        } else {
            2
        };
        out.open("AppHdr")
            .attribute("xmlns", &format!("{ISO}head.001.001.0{version}"));
        match self.author {
            Author::Party { user } => {
                write_institution(out, "Fr", self.party, Some(user), self.parent);
                write_institution(out, "To", self.hub, None, self.ncb());
            }
            Author::Hub => {
                write_institution(out, "Fr", self.hub, None, self.ncb());
                write_institution(out, "To", self.party, None, self.parent);
            }
        }
        out.leaf("BizMsgIdr", self.reference).leaf("MsgDefIdr", name);
        out.leaf("CreDt", &self.created.to_rfc3339_opts(SecondsFormat::Secs, true))
            .close();
    }
}

fn write_institution(out: &mut Writer, element: &str, bic: &Bic, user: Option<&str>, parent: Option<&Bic>) {
    out.open(element).open("FIId").open("FinInstnId");
    out.leaf("BICFI", bic.as_str());
    if let Some(user) = user {
        out.open("ClrSysMmbId");
        out.open("ClrSysId").leaf("Prtry", CLEARING_SYSTEM).close();
        out.leaf("MmbId", user).close();
    }
    if let Some(parent) = parent {
        out.open("Othr").leaf("Id", parent.as_str()).close();
    }
    out.close().close().close();
}
