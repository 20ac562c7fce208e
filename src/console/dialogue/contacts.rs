//! Whom to call about a dialogue: the contacts in the directory, and what the provider's own messages say.

use actix_web::web;
use maud::{Markup, html};

use crate::engine::DialogueDocument;
use crate::family::ssn::message_in;
use crate::model::{Raw, cut};
use crate::xml::{Element, Limits, Tree, decode_lossily};

/// The schema puts no limit on a contact. The answer's own text has all of a longer one.
const LONGEST_VALUE: usize = 300;

/// What leg 4 repeats from the provider's notification or response. Both sides see that leg, whereas the requester
/// does not see the notification.
#[derive(Default)]
struct ProvidersWords {
    contact: Option<String>,
    details_url: Option<String>,
    status_message: Option<String>,
}

/// The provider, unless the requester's URL is the one that fails. If both sides fail, both.
///
/// `answer` is the body of leg 4. A contact that it names is always shown, since that one knows this ship.
pub async fn whom_to_call(dialogue: &DialogueDocument, answer: Option<Raw>) -> Markup {
    let words = match answer {
        // An answer can have megabytes, so it is not parsed on a thread that serves other callers.
        Some(raw) => web::block(move || ProvidersWords::of(&raw)).await.ok().flatten(),
        None => None,
    };
    let words = words.unwrap_or_default();
    let provider = dialogue.provider.as_deref().unwrap_or_default();
    let is_stuck = dialogue.answer_is_stuck();
    let is_by_provider = dialogue.provider_answered();
    let source = if is_by_provider { "response" } else { "notification" };
    html! {
        @if is_stuck {
            (contact(&dialogue.requester_contact)) span { (dialogue.requester) " does not take the answer" }
        }
        @if let Some(named) = &words.contact {
            strong { (named) } span { "named in the " (source) " of " (provider) }
        }
        @if is_stuck {
            @if dialogue.provider_failed() { (contact(&dialogue.contact)) span { (provider) " did not answer" } }
        } @else if words.contact.is_none() {
            (contact(&dialogue.contact))
        } @else if let Some(general) = &dialogue.contact {
            span { "Otherwise: " (general) }
        }
        @if let Some(url) = &words.details_url { span { "The details are at " (url) } }
        // The hub's own StatusMessage is in the summary already.
        @if let Some(said) = words.status_message.as_ref().filter(|_| is_by_provider) {
            span { (provider) " says: " q { (said) } }
        }
    }
}

fn contact(contact: &Option<String>) -> Markup {
    html! { strong { (contact.as_deref().unwrap_or("No contact is known")) } }
}

impl ProvidersWords {
    fn of(answer: &Raw) -> Option<Self> {
        let text = decode_lossily(answer);
        let tree = Tree::parse(&text, Limits::NONE).ok()?;
        let root = tree.root().ok()?;
        let message = message_in(root).ok()?;
        Some(Self {
            contact: values_in(message, "ContactDetails", &["Name", "Phone", "EMail"]),
            details_url: values_in(message, "UrlDetails", &["Url"]),
            status_message: values_in(message, "Header", &["StatusMessage"]),
        })
    }
}

/// Joins these attributes of the first element of that name. Gives None if all are absent or empty.
fn values_in(message: Element<'_>, name: &str, attributes: &[&str]) -> Option<String> {
    let element = message.subtree().find(|element| element.name() == name)?;
    let values: Vec<_> = attributes
        .iter()
        .filter_map(|attribute| element.attribute(attribute))
        .map(|value| cut(value.trim(), LONGEST_VALUE))
        .filter(|value| !value.is_empty())
        .collect();
    if values.is_empty() {
        None
    } else {
        Some(values.join(", "))
    }
}
