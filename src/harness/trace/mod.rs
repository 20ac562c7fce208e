//! Finds what became of a message, by asking a hub or by reading its store.

mod incident;
mod incident_story;
mod source;
mod story;

use serde_json::{Value, json};

pub use self::source::TraceSource;

use self::incident::IncidentTrace;
use self::source::Search;
use crate::engine::{DialogueDocument, MessageDocument};
use crate::harness::client::Page;
use crate::model::{DialogueId, Direction, Item, MessageId};

pub enum TraceQuery {
    /// A dialogue, an incident, or a message.
    Id(MessageId),
    /// A ship's latest dialogue and its latest incident.
    Ship(String),
}

pub enum Trace {
    /// A dialogue, with the notification that chose its provider if the caller may see that.
    Dialogue(DialogueDocument, Option<Item>),
    Incident(IncidentTrace),
    /// A message that belongs to neither.
    Message(MessageDocument),
    /// A ship that has both.
    Ship {
        dialogue: Box<Trace>,
        incident: IncidentTrace,
    },
}

impl Trace {
    pub fn lines(&self) -> Vec<String> {
        match self {
            Self::Dialogue(dialogue, notification) => story::dialogue_lines(dialogue, notification.as_ref()),
            Self::Incident(incident) => incident.lines(),
            Self::Message(message) => story::message_lines(message),
            Self::Ship { dialogue, incident } => [incident.lines(), vec![String::new()], dialogue.lines()].concat(),
        }
    }

    pub fn to_json(&self) -> Value {
        match self {
            Self::Dialogue(dialogue, _) => json!(dialogue),
            Self::Incident(incident) => json!(incident),
            Self::Message(message) => json!(message),
            Self::Ship { dialogue, incident } => {
                let mut document = dialogue.to_json();
                document["incident"] = json!(incident);
                document
            }
        }
    }
}

impl TraceSource<'_> {
    pub async fn trace(&self, wanted: &TraceQuery) -> anyhow::Result<Option<Trace>> {
        match wanted {
            TraceQuery::Id(id) => self.trace_id(*id).await,
            TraceQuery::Ship(imo) => self.trace_ship(imo).await,
        }
    }

    async fn trace_id(&self, id: MessageId) -> anyhow::Result<Option<Trace>> {
        let message = self.message(id).await?;
        let its_dialogue = message.as_ref().and_then(|message| message.item.dialogue);
        let dialogue_id = its_dialogue.unwrap_or(DialogueId::of_request(id));
        if let Some(dialogue) = self.dialogue(dialogue_id).await? {
            let notification = match dialogue.notification {
                Some(id) => self.message(id).await?.map(|message| message.item),
                None => None,
            };
            return Ok(Some(Trace::Dialogue(dialogue, notification)));
        }
        let incident = match &message {
            Some(message) => self.incident_of(&message.item).await?,
            None => self.incident(*id.as_uuid()).await?,
        };
        match incident {
            Some(incident) => Ok(Some(Trace::Incident(self.trace_incident(incident).await?))),
            None => Ok(message.map(Trace::Message)),
        }
    }

    async fn trace_ship(&self, imo: &str) -> anyhow::Result<Option<Trace>> {
        let dialogue = match self.latest_request(imo).await? {
            Some(id) => self.trace_id(id).await?,
            None => None,
        };
        let Some(incident) = self.latest_incident(imo).await? else {
            return Ok(dialogue);
        };
        let incident = self.trace_incident(incident).await?;
        Ok(Some(match dialogue.map(Box::new) {
            Some(dialogue) => Trace::Ship { dialogue, incident },
            None => Trace::Incident(incident),
        }))
    }

    /// Finds the newest request about a ship. A request is the message whose id is also its dialogue's.
    async fn latest_request(&self, imo: &str) -> anyhow::Result<Option<MessageId>> {
        let search = Search {
            direction: Some(Direction::In),
            imo: Some(imo),
            ..Search::default()
        };
        let mut cursor = None;
        loop {
            let Page { items, next } = self.search(&search, cursor.as_deref()).await?;
            let request = items
                .iter()
                .find(|item| item.dialogue == Some(DialogueId::of_request(item.id)));
            if request.is_some() || next.is_none() {
                return Ok(request.map(|item| item.id));
            }
            cursor = next;
        }
    }
}
