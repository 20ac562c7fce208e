//! The roles that a form offers. Whether one may be held is the directory's to say.

use super::fields::{Choice, Control, Field};
use crate::console::visit::Visit;
use crate::directory::people::roles::{self, EYES, OPERATOR, Staff};
use crate::directory::{PARTY_ADMINISTRATOR, Party, PeopleRole};

fn with_variants(role: &PeopleRole, allowed: impl Fn(&str) -> bool) -> Option<Choice> {
    let variants = role.variants.iter().filter(|variant| allowed(variant));
    let options: Vec<_> = variants
        .map(|variant| (format!("{}:{variant}", role.id), variant.clone()))
        .collect();
    if options.is_empty() {
        return None;
    }
    Some(Choice {
        label: role.name.clone(),
        options,
    })
}

/// The ids of the catalogue's A2A roles that fit the party, and of those that the directory adds.
fn a2a_roles<'v>(visit: &'v Visit, party: Option<&'v Party>) -> impl Iterator<Item = &'v String> {
    let fitting = visit
        .hub
        .context
        .catalogue
        .roles
        .iter()
        .filter(move |role| party.is_none_or(|party| role.kinds.contains(&party.kind)));
    fitting
        .map(|role| &role.id)
        .chain(visit.directory.file().roles.iter().map(|role| &role.id))
}

/// The field for the roles of a user or group of this party or authority. With neither, it offers every role.
pub fn held_field(visit: &Visit, party: Option<&str>, authority: Option<&str>) -> Field {
    let found = party
        .and_then(|name| visit.directory.party_named(name).ok())
        .map(AsRef::as_ref);
    let limit = found.and_then(|party| party.roles.as_ref());
    let fits = |role: &&PeopleRole| {
        if role.of == Staff::Party {
            authority.is_none()
        } else {
            party.is_none()
        }
    };
    let choice = |role: &PeopleRole| {
        let limit = limit.filter(|_| role.id != PARTY_ADMINISTRATOR);
        with_variants(role, |variant| {
            limit.is_none_or(|limit| limit.iter().any(|entry| role.is_allowed_by(entry, Some(variant))))
        })
    };
    let mut choices: Vec<_> = roles::all().iter().filter(fits).filter_map(choice).collect();
    choices.push(Choice {
        label: "Eyes".into(),
        options: EYES.map(|eyes| (eyes.into(), eyes.into())).into(),
    });
    if party.is_none() && authority.is_none() {
        choices.push(Choice::check(OPERATOR));
    }
    if authority.is_none() {
        choices.extend(
            a2a_roles(visit, found)
                .filter(|id| limit.is_none_or(|limit| limit.contains(id)))
                .map(|id| Choice::check(id)),
        );
    }
    Field::new("roles", "Roles", Control::Choices(choices)).hint("An execution role needs 2-eyes or 4-eyes.")
}

/// The field that limits which roles a party's users may hold.
pub fn limit_field(visit: &Visit, party: Option<&Party>) -> Field {
    let people = roles::all()
        .iter()
        .filter(|role| role.of == Staff::Party && role.id != PARTY_ADMINISTRATOR);
    let choices = people
        .filter_map(|role| with_variants(role, |_| true))
        .chain(a2a_roles(visit, party).map(|id| Choice::check(id)));
    Field::new(
        "roles",
        "Roles that its users may hold",
        Control::Choices(choices.collect()),
    )
    .hint("If none is chosen: all that fit its kind.")
}
