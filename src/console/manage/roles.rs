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
    (!options.is_empty()).then(|| Choice {
        label: role.name.clone(),
        options,
    })
}

fn a2a<'v>(visit: &'v Visit, party: Option<&'v Party>) -> impl Iterator<Item = &'v String> {
    let fitting = visit
        .hub
        .context
        .catalogue
        .roles
        .iter()
        .filter(move |role| party.is_none_or(|it| role.kinds.contains(&it.kind)));
    fitting
        .map(|role| &role.id)
        .chain(visit.directory.file().roles.iter().map(|role| &role.id))
}

/// For a user or group of this party or authority. With neither, every role.
pub fn held(visit: &Visit, party: Option<&str>, authority: Option<&str>) -> Field {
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
            limit.is_none_or(|it| it.iter().any(|entry| role.is_allowed_by(entry, Some(variant))))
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
            a2a(visit, found)
                .filter(|id| limit.is_none_or(|it| it.contains(id)))
                .map(|id| Choice::check(id)),
        );
    }
    Field::new("roles", "Roles", Control::Choices(choices)).hint("An execution role needs 2-eyes or 4-eyes.")
}

/// All that a party's users may hold.
pub fn limit(visit: &Visit, party: Option<&Party>) -> Field {
    let people = roles::all()
        .iter()
        .filter(|role| role.of == Staff::Party && role.id != PARTY_ADMINISTRATOR);
    let choices = people
        .filter_map(|role| with_variants(role, |_| true))
        .chain(a2a(visit, party).map(|id| Choice::check(id)));
    Field::new(
        "roles",
        "Roles that its users may hold",
        Control::Choices(choices.collect()),
    )
    .hint("If none is chosen: all that fit its kind.")
}
