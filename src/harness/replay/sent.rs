//! A message that a hub wrote, without what differs between any two runs.

use std::sync::LazyLock;

use regex::Regex;
use serde::{Deserialize, Serialize};

use crate::engine::Difference;
use crate::model::{Hasher, Item, cut};
use crate::xml::{Element, Limits, Tree};

/// The ends of the paths that hold the time of writing, or a signature.
const LEFT_OUT: [&str; 3] = ["Header/@SentAt", "AppHdr/CreDt", "AppHdr/Sgntr"];
const STATUS_MESSAGE: &str = "Header/@StatusMessage";
/// What an acknowledgement may say of a delivery, which depends on its recipient and not on the hub.
const DELIVERY_RESULTS: [&str; 3] = ["Delivered", "Pending", "Failed"];

static UUID: LazyLock<Regex> =
    LazyLock::new(|| Regex::new("[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}").expect("the pattern is valid"));

#[derive(Serialize, Deserialize)]
pub struct Sent {
    pub item: Item,
    /// The reference of the inbound message that caused it.
    pub cause: String,
    /// Each element and attribute with its path below the root, in the document's order.
    content: Vec<(String, String)>,
}

impl Sent {
    /// `has_new_test_id` says whether the replay puts another `TestId` on the messages than they had.
    pub fn new(item: Item, body: &[u8], has_new_test_id: bool) -> Self {
        let text = String::from_utf8_lossy(body);
        let mut content = Vec::new();
        match Tree::parse(&text, Limits::OF_OWN_FILES).as_ref().map(Tree::root) {
            Ok(Ok(root)) => flatten(root, "", &mut content),
            _ => content.push(("the body".into(), text.to_string())),
        }
        let mut sent = Self {
            cause: item.reference.clone().unwrap_or_default(),
            item,
            content,
        };
        sent.mask_own_reference();
        sent.drop_account_of_attempts();
        sent.mask_delivery_results();
        if has_new_test_id {
            sent.drop_test_id();
        }
        sent
    }

    /// An admi.007 has its own id as its reference, and names the refused message inside.
    fn mask_own_reference(&mut self) {
        if self.cause != self.item.id.as_uuid().simple().to_string() {
            return;
        }
        let own = std::mem::take(&mut self.cause);
        for (path, value) in &mut self.content {
            if *value == own {
                *value = "[id]".into();
            } else if path.ends_with("RltdRef/Ref") {
                self.cause.clone_from(value);
            }
        }
    }

    /// An answer in a provider's place names it and its contact. Its further words and its status tell how far the
    /// question got, which depends on the provider and not on the hub.
    fn drop_account_of_attempts(&mut self) {
        if !is_in_providers_place(&self.item) {
            return;
        }
        self.item.status = Some("Timeout or NotAvailable".into());
        self.content.retain(|(path, _)| path != "Header/@StatusCode");
        if let Some((_, message)) = self.content.iter_mut().find(|(path, _)| path == STATUS_MESSAGE)
            && let Some(end_of_contact) = message.find(") ")
        {
            message.truncate(end_of_contact + 1);
        }
    }

    fn mask_delivery_results(&mut self) {
        if !is_acknowledgement(&self.item) {
            return;
        }
        for (path, value) in &mut self.content {
            if path.ends_with("Recipient/@Result") && DELIVERY_RESULTS.contains(&value.as_str()) {
                *value = "Delivered, Pending or Failed".into();
            }
        }
    }

    /// The hub's own words may name the `TestId` too.
    fn drop_test_id(&mut self) {
        let has_own_words = self.item.from == self.item.sender;
        let may_name_it = |path: &str| path == "Header/@TestId" || (has_own_words && path == STATUS_MESSAGE);
        self.content.retain(|(path, _)| !may_name_it(path));
    }

    /// What the journal says about it, each with the word by which a difference is reported.
    fn labels(&self) -> [(&'static str, &str); 3] {
        let Item {
            message, to, status, ..
        } = &self.item;
        [("named", message), ("sent to", to), ("status", status)]
            .map(|(word, value)| (word, value.as_deref().unwrap_or("none")))
    }

    /// The same for two messages with the same name, recipient, status and content.
    pub fn fingerprint(&self) -> [u8; 32] {
        let content = self.content.iter().map(|(path, value)| (path.as_str(), value.as_str()));
        let pairs = self.labels().into_iter().chain(content);
        digest_of(pairs.flat_map(|(name, value)| [name, value]))
    }

    /// The same for two messages that stand for each other in two runs, however they differ.
    pub fn name_and_cause(&self) -> [u8; 32] {
        digest_of([self.item.message.as_deref().unwrap_or_default(), self.cause.as_str()])
    }

    /// The first thing in which `replayed` differs from this recorded message.
    pub fn difference_to(&self, replayed: &Self) -> Difference {
        let mut labels = self.labels().into_iter().zip(replayed.labels());
        if let Some(((word, was), (_, now))) = labels.find(|(was, now)| was != now) {
            return self.difference(format!("{word} {was}"), format!("{word} {now}"));
        }
        let pairs = self.content.iter().zip(&replayed.content);
        let first_other = pairs.take_while(|(was, now)| was == now).count();
        let describe = |sent: &Self| match sent.content.get(first_other) {
            Some((path, value)) if value.is_empty() => path.clone(),
            Some((path, value)) => format!("{path} = {}", cut(value, 300)),
            None => "the end of the message".to_owned(),
        };
        self.difference(describe(self), describe(replayed))
    }

    pub fn sending(&self) -> String {
        format!("sent to {}", self.item.to.as_deref().unwrap_or("nobody"))
    }

    pub fn difference(&self, was: String, now: String) -> Difference {
        Difference {
            id: self.item.id,
            message: self.item.message.clone(),
            from: self.item.from.clone(),
            reference: self.item.reference.clone(),
            was,
            now,
        }
    }
}

pub fn digest_of<'t>(texts: impl IntoIterator<Item = &'t str>) -> [u8; 32] {
    let mut hasher = Hasher::default();
    for text in texts {
        hasher.add(text.as_bytes());
        hasher.add(&[0]);
    }
    hasher.finish()
}

/// Whether it tells a reporter who has its incident's report.
pub fn is_acknowledgement(sent: &Item) -> bool {
    sent.message.as_deref() == Some("SSN2MS_Alert_Ack")
}

/// Whether the hub wrote this answer itself, for want of the provider's.
pub fn is_in_providers_place(sent: &Item) -> bool {
    sent.from == sent.sender && matches!(sent.status.as_deref(), Some("Timeout" | "NotAvailable"))
}

/// `prefix` is the element's path with a slash after it, or empty for the root.
fn flatten(element: Element<'_>, prefix: &str, content: &mut Vec<(String, String)>) {
    let is_compared = |path: &str| !LEFT_OUT.iter().any(|end| path.ends_with(end));
    let masked = |value: &str| UUID.replace_all(value, "[id]").into_owned();
    if element
        .parent()
        .is_none_or(|parent| parent.namespace() != element.namespace())
    {
        content.push((format!("{prefix}@xmlns"), element.namespace().to_owned()));
    }
    let mut attributes: Vec<_> = element.attributes().collect();
    attributes.sort_unstable();
    for attribute in attributes {
        let path = format!("{prefix}@{}", attribute.name);
        if is_compared(&path) {
            content.push((path, masked(attribute.value)));
        }
    }
    for child in element.children() {
        let path = format!("{prefix}{}", child.name());
        if is_compared(&path) {
            let text = if child.has_own_text() {
                masked(&child.text())
            } else {
                String::new()
            };
            content.push((path.clone(), text));
            flatten(child, &format!("{path}/"), content);
        }
    }
}
