//! The words that people read in place of the file's keys and tables.

/// Each key of the file, and what a page calls it.
const LABELS: [(&str, &str); 36] = [
    ("accounts", "Accounts"),
    ("active", "Active"),
    ("address", "Goes to"),
    ("alert_url", "Alert URL"),
    ("alerts", "Alerts passed on to it"),
    ("authority", "Authority"),
    ("bic", "BIC"),
    ("call_details", "Gives details of calls"),
    ("closed_user_group", "In the closed user group"),
    ("contact", "Contact"),
    ("credentials", "Credentials"),
    ("dn", "DN"),
    ("dns", "DNs"),
    ("envelope", "Envelope around pushes"),
    ("four_eyes", "Two administrators required"),
    ("from", "From"),
    ("groups", "Groups"),
    ("id", "Id"),
    ("kind", "Kind"),
    ("layout", "Layout"),
    ("location", "Location"),
    ("messages", "Messages"),
    ("name", "Name"),
    ("parent", "Parent"),
    ("party", "Party"),
    ("permissions", "Permissions"),
    ("privileges", "Privileges"),
    ("provider_url", "Provider URL"),
    ("reason", "Reason"),
    ("requester_url", "Requester URL"),
    ("role", "Role"),
    ("roles", "Roles"),
    ("test_alerts", "Takes test alerts"),
    ("test_only", "Test only"),
    ("until", "Until"),
    ("url", "URL"),
];

const PHRASES: [(&str, &str); 4] = [
    ("[[address]]", "technical address"),
    ("is no key of [[authority]]", "is not one that the import knows"),
    ("the application, in [ecms],", "the business application"),
    ("under `four_eyes` it needs", "it is set to need"),
];

/// How many names a sentence lists before it only counts the rest.
const NAMES_LISTED: usize = 10;

/// What a page calls a key of the file. An unknown key stands for itself.
pub fn label_of(key: &str) -> &str {
    let found = LABELS.iter().find(|(known, _)| *known == key);
    found.map_or(key, |(_, label)| label)
}

/// Rewrites a cause that was written for the author of a file, for somebody who sees only forms.
pub fn in_plain_words(cause: &str) -> String {
    let mut text = cause.to_owned();
    for (of_file, plain) in PHRASES {
        text = text.replace(of_file, plain);
    }
    if !text.contains('`') {
        return text;
    }
    for (key, label) in LABELS {
        text = text.replace(&format!("`{key}`"), &format!("“{label}”"));
    }
    text
}

/// Such as `1 group` or `3 groups`.
pub fn counted(count: usize, noun: &str) -> String {
    let ending = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{ending}")
}

/// The first few of the names, and how many of the `total` are not named.
pub fn listed(names: &[&str], total: usize) -> String {
    let shown = &names[..names.len().min(NAMES_LISTED)];
    let others = total.saturating_sub(shown.len());
    match (shown.join(", "), others) {
        (names, 0) => names,
        (names, _) if names.is_empty() => counted(others, "user"),
        (names, _) => format!("{names} and {}", counted(others, "other user")),
    }
}
