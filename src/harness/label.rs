//! What a message of either family says it is.

use crate::family::ecms::Business;
use crate::family::ssn::{self, Heading, message_in};
use crate::xml::{self, Element, Limits, Tree};

#[derive(Default)]
pub struct Label {
    /// None if it is no XML.
    pub message: Option<String>,
    pub is_ssn: bool,
    /// The header's fields that tell messages apart, under the family's own names.
    pub fields: Vec<(&'static str, String)>,
}

impl Label {
    pub fn of(body: &[u8]) -> Self {
        Self::read(body).unwrap_or_default()
    }

    fn read(body: &[u8]) -> Option<Self> {
        let text = xml::decode(body, None).ok()?;
        let tree = Tree::parse(&text, Limits::NONE).ok()?;
        if let Some(message) = tree.root().ok().and_then(|root| message_in(root).ok())
            && message.namespace() == ssn::NAMESPACE
        {
            let Heading {
                name,
                sender,
                from,
                to,
                status,
                ..
            } = Heading::of(message);
            let fields = present([("Sender", sender), ("From", from), ("To", to), ("StatusCode", status)]);
            return Some(Self {
                message: name,
                is_ssn: true,
                fields,
            });
        }
        let tops: Vec<_> = tree.roots().collect();
        let Ok(Business { header, name, .. }) = Business::find(&tops) else {
            return Some(Self {
                message: Some(tops.first()?.name().to_owned()),
                ..Self::default()
            });
        };
        let field = |outer: &str, inner: &str| {
            let mut within = header
                .children()
                .filter(|child| child.name() == outer)
                .flat_map(Element::subtree);
            within.find(|it| it.name() == inner).map(|it| it.text().into_owned())
        };
        let (from, to, reference) = (
            field("Fr", "BICFI"),
            field("To", "BICFI"),
            field("BizMsgIdr", "BizMsgIdr"),
        );
        let fields = present([("Fr", from), ("To", to), ("BizMsgIdr", reference)]);
        Some(Self {
            message: Some(name.to_owned()),
            is_ssn: false,
            fields,
        })
    }
}

pub fn heading_of(body: &[u8]) -> Option<Heading> {
    let text = xml::decode(body, None).ok()?;
    let tree = Tree::parse(&text, Limits::NONE).ok()?;
    Some(Heading::of(message_in(tree.root().ok()?).ok()?))
}

fn present(fields: impl IntoIterator<Item = (&'static str, Option<String>)>) -> Vec<(&'static str, String)> {
    fields
        .into_iter()
        .filter_map(|(name, value)| Some((name, value?)))
        .collect()
}
