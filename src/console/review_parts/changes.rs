//! The table of changes to the directory, in people's words. Reviews, Approvals and History show it.

use std::collections::HashSet;

use maud::{Markup, html};

use crate::console::widgets::table;
use crate::directory::edit::label_of;
use crate::directory::revisions::changes::{ChangeKind, FieldChange};
use crate::directory::{Change, Credential};

const SWITCHED_ON: &str = "switched on";
const SWITCHED_OFF: &str = "switched off";
const CREDENTIAL_KINDS: [&str; 4] = ["token-sha256:", "cert-sha256:", "dn:", "oidc:"];
/// A change holds a list as one text: its items in square brackets, with this between them.
const BETWEEN_ITEMS: &str = ", ";

pub fn table_of_changes(changes: &[Change]) -> Markup {
    let rows = html! {
        @for change in changes {
            tr.group { th colspan="3" { (heading(change)) } }
            @for field in &change.fields { (row(change, field)) }
        }
    };
    table(&["Field", "Before", "After"], rows, "It changes nothing.")
}

fn heading(change: &Change) -> String {
    let action = match change.action {
        ChangeKind::Added => "added",
        ChangeKind::Removed => "removed",
        ChangeKind::Changed => "changed",
    };
    let noun = match change.table.as_str() {
        "address" => "technical address",
        "nsp" => "network service provider",
        "downtime" => "downtime of",
        "subscription" => "subscription of",
        other => other,
    };
    format!("{action} {noun} {}", change.id)
}

fn row(change: &Change, field: &FieldChange) -> Markup {
    let key = field.key.as_str();
    let label = match (change.table.as_str(), key) {
        ("party", "parent") => "NCB",
        _ => label_of(key),
    };
    let side = |value: &Option<String>| match value {
        Some(text) => in_words(key, text),
        None if change.action == ChangeKind::Changed => vec![meaning_of_absent(&change.table, key).to_owned()],
        None => Vec::new(),
    };
    let before = side(&field.before);
    let after = side(&field.after);
    let kept = kept_items(&before, &after);
    html! {
        tr {
            td { (label) }
            td.wrap { (cell(&before, &kept, |item| html! { del { (item) } })) }
            td.wrap { (cell(&after, &kept, inserted)) }
        }
    }
}

/// The items that both sides have. If the sides read alike, as when only a URL's hidden password changes, none
/// counts as kept, so that the row still shows a change.
fn kept_items<'i>(before: &'i [String], after: &'i [String]) -> HashSet<&'i String> {
    let before: HashSet<_> = before.iter().collect();
    let after: HashSet<_> = after.iter().collect();
    if before == after {
        return HashSet::new();
    }
    before.intersection(&after).copied().collect()
}

fn cell(items: &[String], kept: &HashSet<&String>, mark: impl Fn(&str) -> Markup) -> Markup {
    html! {
        @for (index, item) in items.iter().enumerate() {
            @if index > 0 { (BETWEEN_ITEMS) }
            @if kept.contains(item) { (item) } @else { (mark(item)) }
        }
    }
}

/// Switching something off is not shown in the green of other new values.
fn inserted(item: &str) -> Markup {
    let class = (item == SWITCHED_OFF).then_some("off");
    html! { ins class=[class] { (item) } }
}

const INHERITED_KEYS: [&str; 8] = [
    "contact",
    "provider_url",
    "requester_url",
    "alert_url",
    "layout",
    "envelope",
    "call_details",
    "test_alerts",
];

/// What holds for an entry that leaves out the key.
fn meaning_of_absent(table: &str, key: &str) -> &'static str {
    match (table, key) {
        (_, "active") => SWITCHED_ON,
        (_, "four_eyes" | "closed_user_group") => "no",
        ("authority", "test_only") => "no, unless inherited",
        ("authority", key) if INHERITED_KEYS.contains(&key) => "none of its own",
        ("party", "roles") => "all that fit its kind",
        ("address", "url") => "its mailbox",
        _ => "none",
    }
}

/// A value as people read it: one text, or one for each item of a list.
fn in_words(key: &str, value: &str) -> Vec<String> {
    let one = |text: &str| vec![text.to_owned()];
    let list = value.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    match (key, value, list) {
        ("active", "true", _) => one(SWITCHED_ON),
        ("active", "false", _) => one(SWITCHED_OFF),
        ("call_details" | "test_alerts" | "test_only" | "four_eyes" | "closed_user_group", "true", _) => one("yes"),
        ("call_details" | "test_alerts" | "test_only" | "four_eyes" | "closed_user_group", "false", _) => one("no"),
        ("roles", _, Some("")) => one("none"),
        ("credentials", _, Some(list)) => credentials_in(list),
        // A DN holds commas itself, so a list of them cannot be taken apart again.
        ("dns", _, Some(list)) => one(list),
        ("accounts" | "alerts" | "groups" | "messages" | "permissions" | "privileges" | "roles", _, Some(list)) => {
            list.split(BETWEEN_ITEMS).map(str::to_owned).collect()
        }
        _ => one(value),
    }
}

/// A DN holds commas itself, so a credential ends only where the next kind begins.
fn credentials_in(list: &str) -> Vec<String> {
    let mut credentials: Vec<String> = Vec::new();
    for part in list.split(BETWEEN_ITEMS) {
        let start = part.trim_start().to_ascii_lowercase();
        let begins_another = CREDENTIAL_KINDS.iter().any(|kind| start.starts_with(kind));
        match credentials.last_mut() {
            Some(last) if !begins_another => last.extend([BETWEEN_ITEMS, part]),
            _ => credentials.push(part.to_owned()),
        }
    }
    credentials.iter().map(|text| credential_in_words(text)).collect()
}

/// Says what kind of credential it is. The start of a token's hash is enough to tell one from another, but a
/// certificate's fingerprint stays whole, since an approver may have to compare it with the certificate.
pub fn credential_in_words(text: &str) -> String {
    match text.parse() {
        Ok(Credential::TokenSha256(hash)) => format!("a token (its hash begins {})", hex::encode(&hash[..6])),
        Ok(Credential::CertSha256(hash)) => format!("the certificate with the fingerprint {}", hex::encode(hash)),
        Ok(Credential::Dn(dn)) => format!("a certificate issued to {dn}"),
        Ok(Credential::Oidc(subject)) => format!("single sign-on as the subject {subject}"),
        Err(_) => "an unreadable credential".to_owned(),
    }
}
