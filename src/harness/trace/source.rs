//! What a trace reads, either from a hub's API or from its store.

use bytes::Bytes;
use uuid::Uuid;

use crate::engine::{DialogueDocument, MessageDocument, Reader, unless_gone};
use crate::family::ssn;
use crate::family::ssn::incidents::{IncidentDocument, IncidentFilter, IncidentItem};
use crate::harness::client::{Client, Page};
use crate::model::{DialogueId, Direction, Item, MessageId};
use crate::store::Filter;

pub(super) const PAGE_SIZE: usize = 200;

pub enum TraceSource<'a> {
    Hub(Client),
    Store(Box<Reader<'a>>),
}

impl<T> Page<T> {
    fn new(items: Vec<T>, next: Option<impl ToString>) -> Self {
        Self {
            items,
            next: next.map(|cursor| cursor.to_string()),
        }
    }
}

/// A search of the journal. Every field that is set must match.
#[derive(Default)]
pub(super) struct Search<'a> {
    pub direction: Option<Direction>,
    pub message: Option<&'a str>,
    pub reference: Option<&'a str>,
    pub to: Option<&'a str>,
    pub imo: Option<&'a str>,
}

impl TraceSource<'_> {
    pub(super) async fn message(&self, id: MessageId) -> anyhow::Result<Option<MessageDocument>> {
        match self {
            Self::Hub(client) => client.find(&format!("/api/v1/messages/{id}")).await,
            Self::Store(reader) => Ok(unless_gone(reader.message(id).await)?),
        }
    }

    /// It is empty if the message is gone, or outside the caller's view.
    pub(super) async fn body(&self, id: MessageId) -> anyhow::Result<Bytes> {
        let body = match self {
            Self::Hub(client) => client.find_bytes(&format!("/api/v1/messages/{id}/raw")).await?,
            Self::Store(reader) => unless_gone(reader.body(id).await)?.map(|raw| raw.bytes),
        };
        Ok(body.unwrap_or_default())
    }

    pub(super) async fn dialogue(&self, id: DialogueId) -> anyhow::Result<Option<DialogueDocument>> {
        match self {
            Self::Hub(client) => client.find(&format!("/api/v1/dialogues/{id}")).await,
            Self::Store(reader) => Ok(unless_gone(reader.dialogue(id).await)?),
        }
    }

    pub(super) async fn incident(&self, id: Uuid) -> anyhow::Result<Option<IncidentDocument>> {
        match self {
            Self::Hub(client) => client.find(&format!("/api/v1/incidents/{id}")).await,
            Self::Store(reader) => Ok(unless_gone(reader.incident(id).await)?),
        }
    }

    /// Newest first.
    pub(super) async fn search(&self, search: &Search<'_>, cursor: Option<&str>) -> anyhow::Result<Page<Item>> {
        match self {
            Self::Hub(client) => {
                let query = query(&[
                    ("direction", search.direction.map(|direction| direction.as_str())),
                    ("message", search.message),
                    ("reference", search.reference),
                    ("to", search.to),
                    (ssn::IMO.name, search.imo),
                    ("cursor", cursor),
                ]);
                client.get(&format!("/api/v1/messages?{query}")).await
            }
            Self::Store(reader) => {
                let filter = Filter {
                    direction: search.direction,
                    message: search.message.map(str::to_owned),
                    reference: search.reference.map(str::to_owned),
                    to: search.to.map(str::to_owned),
                    terms: search.imo.map(|imo| ssn::IMO.term(imo)).into_iter().collect(),
                    ..Filter::default()
                };
                let after = cursor.map(str::parse).transpose().map_err(anyhow::Error::msg)?;
                let (items, next) = reader.search(filter, after, PAGE_SIZE).await?;
                Ok(Page::new(items, next))
            }
        }
    }

    /// The latest reported first.
    pub(super) async fn incidents(
        &self,
        imo: Option<&str>,
        test_id: Option<&str>,
        cursor: Option<&str>,
    ) -> anyhow::Result<Page<IncidentItem>> {
        match self {
            Self::Hub(client) => {
                let query = query(&[("imo", imo), ("test_id", test_id), ("cursor", cursor)]);
                // A hub of release 0.1 lacks the route.
                let page = client.find(&format!("/api/v1/incidents?{query}")).await?;
                Ok(page.unwrap_or(Page {
                    items: Vec::new(),
                    next: None,
                }))
            }
            Self::Store(reader) => {
                let filter = IncidentFilter {
                    imo: imo.map(str::to_owned),
                    test_id: test_id.map(str::to_owned),
                    ..IncidentFilter::default()
                };
                let after = cursor.map(str::parse).transpose().map_err(anyhow::Error::msg)?;
                let (items, next) = reader.incidents(filter, after, PAGE_SIZE).await?;
                Ok(Page::new(items, next))
            }
        }
    }
}

fn query(parameters: &[(&str, Option<&str>)]) -> String {
    let given = parameters.iter().filter_map(|(name, value)| Some((name, (*value)?)));
    url::form_urlencoded::Serializer::new(String::new())
        .append_pair("limit", &PAGE_SIZE.to_string())
        .extend_pairs(given)
        .finish()
}
