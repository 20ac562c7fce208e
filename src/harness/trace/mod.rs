//! Finds what became of a message, by asking a hub or by reading its store.

mod story;

use serde::Deserialize;

use super::Client;
use crate::engine::current_directory;
use crate::http::api::{DialogueDocument, MessageDocument};
use crate::model::{DialogueId, Direction, Item, MessageId, View};
use crate::store::{Filter, Store};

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

pub enum Source {
    Hub(Client),
    /// Read as the operator.
    Store(Store),
}

#[derive(Deserialize)]
struct Page {
    items: Vec<Item>,
    next: Option<String>,
}

impl Source {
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
            Self::Store(store) => {
                let found = store.read(move |tx| {
                    let (Some(entry), directory) = (tx.entry(id)?, current_directory(tx)?) else {
                        return Ok(None);
                    };
                    MessageDocument::of(tx, entry, &View::All, &directory, true).map(Some)
                });
                Ok(found.await?)
            }
        }
    }

    async fn dialogue(&self, id: DialogueId) -> anyhow::Result<Option<DialogueDocument>> {
        match self {
            Self::Hub(client) => client.find(&format!("/api/v1/dialogues/{id}")).await,
            Self::Store(store) => {
                let found = store.read(move |tx| {
                    let directory = current_directory(tx)?;
                    DialogueDocument::find(tx, id, &View::All, &directory)
                });
                Ok(found.await?)
            }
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
                    .extend_pairs([("imo", imo), ("cursor", cursor.as_deref().unwrap_or_default())])
                    .finish();
                client
                    .get(&format!("/api/v1/messages?direction=in&limit={PAGE}&{query}"))
                    .await
            }
            Self::Store(store) => {
                let filter = Filter {
                    imo: Some(imo.to_owned()),
                    direction: Some(Direction::In),
                    ..Filter::default()
                };
                let after = cursor
                    .map(|cursor| cursor.parse())
                    .transpose()
                    .map_err(anyhow::Error::msg)?;
                let (items, next) = store
                    .read(move |tx| tx.search(&View::All, &filter, after, PAGE))
                    .await?;
                Ok(Page {
                    items,
                    next: next.map(|cursor| cursor.to_string()),
                })
            }
        }
    }
}
