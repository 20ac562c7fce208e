//! Finds what became of a message, by asking a hub or by reading its store.

mod story;

use serde::Deserialize;

use super::Client;
use crate::engine::{DialogueDocument, MessageDocument, Reader, unless_gone};
use crate::family::ssn;
use crate::model::{DialogueId, Direction, Item, MessageId};
use crate::store::Filter;

const PAGE_SIZE: usize = 200;

pub enum TraceQuery {
    /// A dialogue, or a message.
    Id(MessageId),
    /// A ship's latest dialogue.
    Ship(String),
}

pub enum Trace {
    /// A dialogue, with the notification that chose its provider if the caller may see that.
    Dialogue(DialogueDocument, Option<Item>),
    /// A message that belongs to no dialogue.
    Message(MessageDocument),
}

pub enum TraceSource<'a> {
    Hub(Client),
    Store(Reader<'a>),
}

#[derive(Deserialize)]
struct Page {
    items: Vec<Item>,
    next: Option<String>,
}

impl TraceSource<'_> {
    pub async fn trace(&self, wanted: &TraceQuery) -> anyhow::Result<Option<Trace>> {
        let id = match wanted {
            TraceQuery::Id(id) => Some(*id),
            TraceQuery::Ship(imo) => self.latest_request(imo).await?,
        };
        let Some(id) = id else { return Ok(None) };
        let message = self.message(id).await?;
        let its_dialogue = message.as_ref().and_then(|message| message.item.dialogue);
        let dialogue_id = its_dialogue.unwrap_or(DialogueId::of_request(id));
        let Some(dialogue) = self.dialogue(dialogue_id).await? else {
            return Ok(message.map(Trace::Message));
        };
        let notification = match dialogue.notification {
            Some(id) => self.message(id).await?.map(|message| message.item),
            None => None,
        };
        Ok(Some(Trace::Dialogue(dialogue, notification)))
    }

    async fn message(&self, id: MessageId) -> anyhow::Result<Option<MessageDocument>> {
        match self {
            Self::Hub(client) => client.find(&format!("/api/v1/messages/{id}")).await,
            Self::Store(reader) => Ok(unless_gone(reader.message(id).await)?),
        }
    }

    async fn dialogue(&self, id: DialogueId) -> anyhow::Result<Option<DialogueDocument>> {
        match self {
            Self::Hub(client) => client.find(&format!("/api/v1/dialogues/{id}")).await,
            Self::Store(reader) => Ok(unless_gone(reader.dialogue(id).await)?),
        }
    }

    /// Finds the newest request about a ship. A request is the message whose id is also its dialogue's.
    async fn latest_request(&self, imo: &str) -> anyhow::Result<Option<MessageId>> {
        let mut cursor = None;
        loop {
            let Page { items, next } = self.posted_about(imo, cursor).await?;
            let request = items
                .iter()
                .find(|item| item.dialogue == Some(DialogueId::of_request(item.id)));
            if request.is_some() || next.is_none() {
                return Ok(request.map(|item| item.id));
            }
            cursor = next;
        }
    }

    async fn posted_about(&self, imo: &str, cursor: Option<String>) -> anyhow::Result<Page> {
        match self {
            Self::Hub(client) => {
                let query = url::form_urlencoded::Serializer::new(String::new())
                    .extend_pairs([(ssn::IMO.name, imo), ("cursor", cursor.as_deref().unwrap_or_default())])
                    .finish();
                client
                    .get(&format!("/api/v1/messages?direction=in&limit={PAGE_SIZE}&{query}"))
                    .await
            }
            Self::Store(reader) => {
                let filter = Filter {
                    terms: vec![ssn::IMO.term(imo)],
                    direction: Some(Direction::In),
                    ..Filter::default()
                };
                let after = cursor
                    .map(|cursor| cursor.parse())
                    .transpose()
                    .map_err(anyhow::Error::msg)?;
                let (items, next) = reader.search(filter, after, PAGE_SIZE).await?;
                Ok(Page {
                    items,
                    next: next.map(|cursor| cursor.to_string()),
                })
            }
        }
    }
}
