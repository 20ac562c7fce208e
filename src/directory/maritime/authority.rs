//! A SafeSeaNet authority, and the checks on its own entry.

use std::borrow::Cow;

use super::ssn_types::Handling;
use crate::config::document::suggestion;
use crate::directory::checking::findings::{FilePlace, Findings};
use crate::directory::file::AuthorityEntry;
use crate::directory::{ALERT, Context, PROVIDER, REQUESTER, TESTER};
use crate::model::{Address, Credential, Principal, cut};

const ROLES: [&str; 5] = ["NCA", "POR", "CST", "PSC", "OTH"];
/// What `alerts` may hold: the types of incident in the schema, and `*` for all of them.
pub const ALERT_CHOICES: [&str; 6] = ["SITREP", "POLREP", "Waste", "LostFoundContainers", "Other", "*"];
pub(in crate::directory) const KIND: &str = "authority";

/// `contact`, the URLs, `layout`, `envelope`, `call_details`, `test_alerts` and `test_only` are those in force:
/// its own or an ancestor's.
#[derive(Debug)]
pub struct Authority {
    pub id: String,
    pub role: String,
    pub location: String,
    pub name: Option<String>,
    /// Spelled as in the parent's own entry.
    pub parent: Option<String>,
    pub active: bool,
    pub principal: Principal,
    pub contact: Option<String>,
    pub provider_url: Option<Address>,
    pub requester_url: Option<Address>,
    pub alert_url: Option<Address>,
    /// The types of incident that are passed on to it from above, or `*`.
    alerts: Vec<String>,
    /// Whether it is sent the test reports of other states.
    pub test_alerts: bool,
    pub layout: Layout,
    /// The SOAP envelope around what the hub pushes to it, if it wants one.
    pub envelope: Option<SoapVersion>,
    /// Whether its provider can answer a request for the details of a port call.
    pub call_details: bool,
    pub test_only: bool,
    permissions: Vec<String>,
    pub(in crate::directory) credentials: Vec<Credential>,
}

/// Where a message names its originator: in `OriginatorDetails`, or in the header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Sender,
    Legacy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SoapVersion {
    V11,
    V12,
}

/// The one spelling of an id, by which it is looked up.
pub(in crate::directory) fn fold(id: &str) -> Cow<'_, str> {
    let id = id.trim();
    let is_folded = id.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_lowercase());
    if is_folded { id.into() } else { id.to_uppercase().into() }
}

/// The store's name for an authority, whether or not the directory has it.
pub fn authority_principal(id: &str) -> Principal {
    Principal::new(KIND, &fold(id))
}

impl Authority {
    /// The two letters with which its location begins.
    pub fn country(&self) -> &str {
        self.location.get(..2).unwrap_or_default()
    }

    /// The URLs to which the hub pushes for it, each with its route.
    pub fn push_urls(&self) -> impl Iterator<Item = (&'static str, &url::Url)> {
        let addresses = [
            (PROVIDER, &self.provider_url),
            (REQUESTER, &self.requester_url),
            (ALERT, &self.alert_url),
        ];
        addresses.into_iter().filter_map(|(route, address)| match address {
            Some(Address::Push(url)) => Some((route, url)),
            Some(Address::Pull) | None => None,
        })
    }

    pub fn may_dispatch(&self) -> bool {
        self.permissions.iter().any(|permission| permission == "dispatch")
    }

    pub fn may_notify(&self, message_type: &str) -> bool {
        allows(&self.permissions, "notify:", message_type)
    }

    pub fn may_request(&self, message_type: &str) -> bool {
        allows(&self.permissions, "request:", message_type)
    }

    pub fn takes_alerts(&self, incident_type: &str) -> bool {
        self.alerts.iter().any(|taken| taken == "*" || taken == incident_type)
    }

    pub fn permissions(&self) -> &[String] {
        &self.permissions
    }

    /// What the entry itself says; [`Self::inherit`] adds the rest. Without `permissions`, any permission passes.
    pub(in crate::directory) fn check<'f>(
        entry: &AuthorityEntry,
        at: FilePlace<'f>,
        credentials: Vec<Credential>,
        permissions: Option<&Permissions>,
        findings: &mut Findings<'f>,
    ) -> Self {
        let id = findings.id(at, 3, 15);
        if fold(&id) == "SSN" {
            findings.fault(at, "the id SSN is the hub's own");
        }
        // Release 0.1 allowed this id, so it is no fault.
        if fold(&id) == TESTER {
            findings.warn(
                at,
                "the id SSN-TEST is reserved for certifications, whose messages would look like this authority's; rename it",
            );
        }
        let active = entry.active.unwrap_or(true);
        if active && entry.permissions.is_empty() {
            findings.warn(
                at,
                "it is active but has no permissions, so it can neither notify, request nor dispatch",
            );
        }
        for (item, permission) in entry.permissions.iter().enumerate() {
            if let Some(permissions) = permissions
                && !permissions.known.contains(permission)
            {
                let hint = suggestion(permission, permissions.useful.iter().map(String::as_str));
                findings.fault(
                    at.item("permissions", item),
                    format!("unknown permission {:?}{hint}", cut(permission, 60)),
                );
            }
        }
        check_alerts(entry, at, findings);
        let mut address = |key, text: &Option<String>| {
            let address = Address::parse(text.as_deref()?).map_err(|cause| format!("`{key}` {cause}"));
            findings.check(at.key(key), address)
        };
        Self {
            provider_url: address("provider_url", &entry.provider_url),
            requester_url: address("requester_url", &entry.requester_url),
            alert_url: address("alert_url", &entry.alert_url),
            alerts: entry.alerts.clone(),
            test_alerts: entry.test_alerts.unwrap_or(false),
            role: findings.check(at.key("role"), role(&entry.role)).unwrap_or_default(),
            location: findings
                .check(at.key("location"), location(&entry.location))
                .unwrap_or_default(),
            name: findings.printable(at.key("name"), entry.name.as_deref()),
            contact: findings.printable(at.key("contact"), entry.contact.as_deref()),
            layout: findings
                .check(at.key("layout"), layout(entry.layout.as_deref()))
                .unwrap_or(Layout::Sender),
            envelope: findings
                .check(at.key("envelope"), envelope(entry.envelope.as_deref()))
                .flatten(),
            call_details: entry.call_details.unwrap_or(false),
            test_only: entry.test_only.unwrap_or(false),
            permissions: entry.permissions.clone(),
            principal: authority_principal(&id),
            parent: None,
            id,
            active,
            credentials,
        }
    }

    /// Fills what `entry` leaves out from a parent that has inherited already.
    pub(in crate::directory) fn inherit(&mut self, entry: &AuthorityEntry, parent: &Self) {
        self.parent = Some(parent.id.clone());
        self.contact = self.contact.take().or_else(|| parent.contact.clone());
        self.provider_url = self.provider_url.take().or_else(|| parent.provider_url.clone());
        self.requester_url = self.requester_url.take().or_else(|| parent.requester_url.clone());
        self.call_details = entry.call_details.unwrap_or(parent.call_details);
        self.alert_url = self.alert_url.take().or_else(|| parent.alert_url.clone());
        self.test_alerts = entry.test_alerts.unwrap_or(parent.test_alerts);
        self.test_only |= parent.test_only;
        if entry.layout.is_none() {
            self.layout = parent.layout;
        }
        if entry.envelope.is_none() {
            self.envelope = parent.envelope;
        }
    }
}

pub(in crate::directory) fn allows(permissions: &[String], action: &str, message_type: &str) -> bool {
    let mut types = permissions
        .iter()
        .filter_map(|permission| permission.strip_prefix(action));
    types.any(|granted| granted == "*" || granted == message_type)
}

fn check_alerts<'f>(entry: &AuthorityEntry, at: FilePlace<'f>, findings: &mut Findings<'f>) {
    for (item, incident_type) in entry.alerts.iter().enumerate() {
        if !ALERT_CHOICES.contains(&incident_type.as_str()) {
            let shown = cut(incident_type, 60);
            let hint = suggestion(&shown, ALERT_CHOICES);
            findings.fault(
                at.item("alerts", item),
                format!("unknown type of incident {shown:?} in `alerts`{hint}"),
            );
        }
    }
    if entry.parent.is_none() && !entry.alerts.is_empty() {
        findings.warn(
            at,
            "`alerts` has no effect, since no authority above it could pass a report on",
        );
    }
}

/// The permissions that a file may name, and those of them that a fault suggests.
pub(in crate::directory) struct Permissions {
    known: Vec<String>,
    useful: Vec<String>,
}

impl Permissions {
    pub fn of(context: &Context) -> Self {
        Self {
            known: known_permissions(context),
            useful: useful_permissions(context),
        }
    }
}

pub fn known_permissions(context: &Context) -> Vec<String> {
    let types = || context.ssn_types.iter().map(String::as_str).chain(["*"]);
    let by_type = ["notify", "request"]
        .into_iter()
        .flat_map(|action| types().map(move |t| format!("{action}:{t}")));
    by_type.chain(["dispatch".to_owned()]).collect()
}

/// The known permissions without those that allow nothing, such as `request:PortPlus`.
pub fn useful_permissions(context: &Context) -> Vec<String> {
    let is_useful = |permission: &String| match permission.split_once(':') {
        Some(("notify", name)) => {
            let handling = context.handling(name);
            handling.has_notification() && handling != Handling::Withdrawal
        }
        Some(("request", name)) => context.handling(name).has_request(),
        _ => true,
    };
    known_permissions(context).into_iter().filter(is_useful).collect()
}

fn role(text: &str) -> Result<String, String> {
    match text {
        "" => Err(format!("it has no `role`; the roles are {}", ROLES.join(", "))),
        _ if ROLES.contains(&text) => Ok(text.to_owned()),
        _ => Err(format!(
            "unknown role {:?}; the roles are {}",
            cut(text, 60),
            ROLES.join(", ")
        )),
    }
}

/// Whether the text is two capitals and then three capitals or digits.
pub(super) fn is_location_code(text: &str) -> bool {
    let fits = |(at, byte): (usize, u8)| byte.is_ascii_uppercase() || (at >= 2 && byte.is_ascii_digit());
    text.len() == 5 && text.bytes().enumerate().all(fits)
}

fn location(text: &str) -> Result<String, String> {
    match text {
        "" => Err("it has no `location`, a code like ESMAD".into()),
        _ if is_location_code(text) => Ok(text.to_owned()),
        _ => Err(format!(
            "location {:?} is not two capitals and three capitals or digits, like ESMAD",
            cut(text, 60)
        )),
    }
}

pub(super) fn envelope(text: Option<&str>) -> Result<Option<SoapVersion>, String> {
    match text {
        None | Some("none") => Ok(None),
        Some("soap11") => Ok(Some(SoapVersion::V11)),
        Some("soap12") => Ok(Some(SoapVersion::V12)),
        Some(other) => Err(format!(
            r#"unknown envelope {:?}; it is "none", "soap11" or "soap12""#,
            cut(other, 60)
        )),
    }
}

fn layout(text: Option<&str>) -> Result<Layout, String> {
    match text {
        None | Some("sender") => Ok(Layout::Sender),
        Some("legacy") => Ok(Layout::Legacy),
        Some(other) => Err(format!(
            r#"unknown layout {:?}; it is "sender" or "legacy""#,
            cut(other, 60)
        )),
    }
}
