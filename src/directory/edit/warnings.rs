//! What a person should know before they save an edit that has no fault.

use std::collections::{BTreeMap, HashSet};

use super::Reach;
use super::eyes::warnings_of_lockouts;
use super::limits::Entry;
use super::wording::{counted, in_plain_words};
use crate::directory::checking::findings::EntryWarning;
use crate::directory::{Catalogue, Context, Directory, User};
use crate::model::{Principal, cut};

/// An import may earn the same warning for thousands of rows, which would bury the other kinds.
const MOST_OF_A_KIND: usize = 20;

impl Directory {
    /// The warnings of the step from this directory to `next`. They name nothing beyond the editor's reach.
    pub fn warnings_of_edit(&self, next: &Self, editor: &User, context: &Context) -> Vec<String> {
        let reach = next.reach(editor);
        let mut kinds = vec![
            of_belongings(self, next),
            of_four_eyes(self, reach),
            of_checking(self, reach),
            of_message_types(self, reach, &context.catalogue),
        ];
        // Anybody else is refused an edit that locks out their side, and cannot edit the users of another.
        if reach.is_all() {
            kinds.insert(0, warnings_of_lockouts(self, next));
        }
        kinds.into_iter().flat_map(shortened).collect()
    }
}

/// Keeps the first warnings of one kind, and counts the others.
pub fn shortened(mut warnings: Vec<String>) -> Vec<String> {
    if warnings.len() > MOST_OF_A_KIND {
        let others = warnings.len() - MOST_OF_A_KIND;
        warnings.truncate(MOST_OF_A_KIND);
        warnings.push(format!("And {} of this kind", counted(others, "more warning")));
    }
    warnings
}

/// How many entries belong to one party or authority.
#[derive(Default)]
struct Belongings {
    users: usize,
    groups: usize,
    subscriptions: usize,
}

fn belongings_by_owner(directory: &Directory) -> BTreeMap<&Principal, Belongings> {
    let mut by_owner = BTreeMap::<_, Belongings>::new();
    for owner in directory.users.values().filter_map(|user| user.owner()) {
        by_owner.entry(owner).or_default().users += 1;
    }
    for group in &directory.file.groups {
        if let Some(owner) = directory.owner_named(group.party.as_deref(), group.authority.as_deref()) {
            by_owner.entry(owner).or_default().groups += 1;
        }
    }
    for subscription in &directory.file.subscriptions {
        if let Some(owner) = directory.owner_named(Some(&subscription.party), None) {
            by_owner.entry(owner).or_default().subscriptions += 1;
        }
    }
    by_owner
}

/// What goes with a party or authority that is removed or switched off. It is only counted, since the editor may
/// administer the owner without being allowed to see its people.
fn of_belongings(old: &Directory, next: &Directory) -> Vec<String> {
    let mut warnings = Vec::new();
    for (owner, belongings) in belongings_by_owner(old) {
        let was_on = old.is_switched_on(owner) == Some(true);
        match next.is_switched_on(owner) {
            None => warnings.push(of_removal(owner, &belongings)),
            Some(false) if was_on && belongings.users > 0 => warnings.push(format!(
                "Switching off {} also takes all rights from its {}, until it is switched on again",
                owner.key(),
                counted(belongings.users, "user account")
            )),
            Some(_) => {}
        }
    }
    warnings
}

fn of_removal(owner: &Principal, belongings: &Belongings) -> String {
    let counts = [
        (belongings.users, "user account"),
        (belongings.groups, "group"),
        (belongings.subscriptions, "subscription"),
    ];
    let present = counts.into_iter().filter(|(count, _)| *count > 0);
    let parts: Vec<String> = present.map(|(count, noun)| counted(count, noun)).collect();
    let mut warning = format!("Removing {} also removes its {}", owner.key(), parts.join(" and "));
    if belongings.users > 0 {
        warning += ". Those people can no longer sign in, and their passwords and waiting actions are erased";
    }
    warning
}

/// A party's `four_eyes` sounds as if it bound its people, so whoever switches it on is told that it does not.
fn of_four_eyes(old: &Directory, reach: Reach) -> Vec<String> {
    let mut warnings = Vec::new();
    for party in reach.directory.parties.all().filter(|party| party.four_eyes) {
        let was_set = old.parties.get(&party.principal).is_some_and(|before| before.four_eyes);
        if !was_set && let Some(people) = reach.people_acting_alone(party) {
            warnings.push(format!(
                "{} must then keep two administrators, but this puts nobody under four eyes. \
                 Still acting alone, with 2-eyes: {people}",
                party.name()
            ));
        }
    }
    warnings
}

/// The warnings that `directory check` gives for the new directory and not for the old one.
fn of_checking(old: &Directory, reach: Reach) -> Vec<String> {
    let next = reach.directory;
    let earlier: HashSet<String> = old.warnings.iter().map(|warning| sentence(old, warning)).collect();
    let visible = next.warnings.iter().filter(|warning| is_visible(warning, reach));
    let sentences = visible.map(|warning| sentence(next, warning));
    let new = sentences.filter(|sentence| !earlier.contains(sentence));
    new.map(|sentence| in_plain_words(&sentence)).collect()
}

/// A subscription is named by its content, since its number shifts when another one is removed.
fn sentence(directory: &Directory, warning: &EntryWarning) -> String {
    let subscription = directory.file.subscriptions.get(warning.index);
    match subscription.filter(|_| warning.table == "subscription") {
        Some(entry) => format!(
            "The subscription of {} for {}: {}",
            entry.party, entry.address, warning.cause
        ),
        None => format!("The {}: {}", warning.owner, warning.cause),
    }
}

fn is_visible(warning: &EntryWarning, reach: Reach) -> bool {
    let file = &reach.directory.file;
    let index = warning.index;
    match warning.table {
        "authority" => file.authorities.get(index).is_some_and(|entry| entry.within(reach)),
        "subscription" => file.subscriptions.get(index).is_some_and(|entry| entry.within(reach)),
        _ => reach.is_all(),
    }
}

/// Warns of each type that a new or changed subscription names, and that no message can have.
fn of_message_types(old: &Directory, reach: Reach, catalogue: &Catalogue) -> Vec<String> {
    let earlier: HashSet<_> = old.file.subscriptions.iter().collect();
    let subscriptions = reach.directory.file.subscriptions.iter();
    let changed = subscriptions.filter(|entry| !earlier.contains(entry) && entry.within(reach));
    let mut warnings = Vec::new();
    for message_type in changed.flat_map(|entry| &entry.messages) {
        if catalogue.message(message_type).is_none() && !is_shaped_like_a_type(message_type) {
            warnings.push(format!(
                "No ISO 20022 message has the type {}, so the subscription would never match it. \
                 A type has four small letters and three digits, like sese.024",
                cut(message_type, 60)
            ));
        }
    }
    warnings
}

/// The application may send types that the catalogue lacks, so only the shape can be judged. A proprietary type has
/// `xxx` for its number, and may have a name after that.
fn is_shaped_like_a_type(name: &str) -> bool {
    let Some((area, number)) = name.split_once('.') else {
        return false;
    };
    let is_area = area.len() == 4 && area.bytes().all(|byte| byte.is_ascii_lowercase());
    let is_number = number.len() == 3 && number.bytes().all(|byte| byte.is_ascii_digit());
    is_area && (is_number || number.starts_with("xxx"))
}
