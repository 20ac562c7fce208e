//! A bank's people see nothing about ships, and an authority's people nothing about banks.

use std::collections::BTreeSet;

use super::browser::Browser;
use super::people::*;
use crate::support::ecms::*;
use crate::support::*;

const OF_SHIPS: &str = "ship ships vessel port ports imo mmsi hazmat incident incidents authority authorities ssn \
                        safeseanet testid legacy dialogue";
const OF_BANKS: &str = "bank banks party parties bic ecms sese instruct instruction instructions isin txid u2a a2a ncb";

/// The unwanted words on every page that links lead to from these, each with its page.
fn found_from(person: &Browser, first_pages: &[&str], unwanted: &str) -> Vec<String> {
    let mut unread: Vec<_> = first_pages.iter().map(|path| path.to_string()).collect();
    let mut seen = BTreeSet::new();
    let mut found = Vec::new();
    while let Some(path) = unread.pop() {
        let kind = path.split(['?', '-']).next().unwrap().to_owned();
        let is_new = seen.insert(kind) || first_pages.contains(&&*path);
        if !is_new || path.contains('.') {
            continue;
        }
        let answer = person.get(&path);
        let page = if answer.status == 303 {
            person.follow(&answer)
        } else {
            answer.text()
        };
        for link in page.split(r#"href="/console"#).skip(1) {
            let link = link.split(['"', '#']).next().unwrap().replace("&amp;", "&");
            if !first_pages.contains(&&*link) {
                unread.push(link);
            }
        }
        let text = readable_text(&page).to_lowercase();
        let words: BTreeSet<_> = text.split(|c: char| !c.is_alphanumeric()).collect();
        let present = unwanted.split_whitespace().filter(|word| words.contains(word));
        found.extend(present.map(|word| format!("{word} on {path}")));
    }
    assert!(seen.len() > 10, "{seen:?}");
    found
}

/// The text between the tags, and the placeholders of fields.
fn readable_text(page: &str) -> String {
    let between_tags = page.split('<').filter_map(|tag| Some(tag.split_once('>')?.1));
    let placeholders = page
        .split(r#"placeholder=""#)
        .skip(1)
        .filter_map(|rest| rest.split('"').next());
    between_tags.chain(placeholders).collect::<Vec<_>>().join(" ")
}

#[test]
fn no_page_speaks_of_the_other_sides_subject() {
    let roles = "u2a-party-administrator:execution u2a-marketable-assets:execution 2-eyes";
    let hub = staffed().directory(|it| it.person("desk", PARTY_A, roles)).start();
    let [banker, officer] = ["desk", "foreigner"].map(|id| hub.person(id));
    banker.mobilise(ACCOUNT_A).has_status(303);
    hub.post(&notification("Hazmat").by(FINLAND, FINLAND)).accepted();

    let searches = ["", "/find?q=9074729", "/find?q=aurora", "/find?q=XS0000000009"];
    assert_eq!(found_from(&banker, &searches, OF_SHIPS), [""; 0]);
    assert_eq!(found_from(&officer, &searches, OF_BANKS), [""; 0]);

    let of_operator = hub.person(OPERATOR).read("/messages");
    assert_names(&of_operator, &["Vessel and port", "Hazmat, sese.023"]);
}
