//! Finds what became of a message, by asking a hub or by reading its store.

mod story;

use serde::Deserialize;

use super::Client;
use crate::engine::{DialogueDocument, MessageDocument, Reader, unless_gone};
use crate::family::ssn;
use crate::model::{DialogueId, Direction, Item, MessageId};
use crate::store::Filter;

const PAGE: usize = 200;

pub enum Wanted {
    /// A dialogue, or a message.
    Id(MessageId),
    /// A ship's latest dialogue.
    Ship(String),
}

pub enum Trace {
    /// With the notification chosen, if the caller may see it.
    Dialogue(DialogueDocument, Option<Item>),
    /// One that is outside any dialogue.
    Message(MessageDocument),
}

pub enum Source<'a> {
    Hub(Client),
    Store(Reader<'a>),
}

#[derive(Deserialize)]
struct Page {
    items: Vec<Item>,
    next: Option<String>,
}

impl Source<'_> {
    pub async fn trace(&self, wanted: &Wanted) -> anyhow::Result<Option<Trace>> {
        let id = match wanted {
            Wanted::Id(id) => Some(*id),
            Wanted::Ship(imo) => self.latest_request(imo).await?,
        };
        let Some(id) = id else { return Ok(None) };
        let message = self.message(id).await?;
        let within = message.as_ref().and_then(|message| message.item.dialogue);
        let Some(dialogue) = self.dialogue(within.unwrap_or(DialogueId::of_request(id))).await? else {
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

    /// A dialogue goes by the id of its request.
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
                    .get(&format!("/api/v1/messages?direction=in&limit={PAGE}&{query}"))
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
                let (items, next) = reader.search(filter, after, PAGE).await?;
                Ok(Page {
                    items,
                    next: next.map(|cursor| cursor.to_string()),
                })
            }
        }
    }
}
