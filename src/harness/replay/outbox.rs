//! Reads from a running hub's journal what it has sent during a replay.

use chrono::SecondsFormat;

use super::on_disk::KeySet;
use crate::harness::client::Page;
use crate::harness::{Client, is_denied};
use crate::model::{Item, MessageId, Time};

pub struct Outbox {
    /// When the replay's first message arrived, by the hub's own clock.
    since: Option<Time>,
    /// The ids of the messages that have been visited.
    seen: KeySet,
}

impl Outbox {
    pub fn new() -> anyhow::Result<Self> {
        Ok(Self {
            since: None,
            seen: KeySet::new()?,
        })
    }

    /// Takes the time from the first posted message that the journal has.
    pub async fn note_posted(&mut self, poster: &Client, id: MessageId) -> anyhow::Result<()> {
        if self.since.is_some() {
            return Ok(());
        }
        match poster.find::<Item>(&format!("/api/v1/messages/{id}")).await {
            Err(error) if is_denied(&error) => {}
            found => self.since = found?.map(|item| item.received_at),
        }
        Ok(())
    }

    /// Visits each message that one of the client's credentials may see, and that no earlier call has visited.
    pub async fn visit_new(
        &mut self,
        client: &Client,
        test_id: Option<&str>,
        mut visit: impl FnMut(Item, &[u8]) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let Some(since) = self.since else { return Ok(()) };
        let mut query = url::form_urlencoded::Serializer::new("direction=out&limit=1000".to_owned());
        query.append_pair("since", &since.to_rfc3339_opts(SecondsFormat::AutoSi, true));
        query.extend_pairs(test_id.map(|id| ("test_id", id)));
        let first_page = format!("/api/v1/messages?{}", query.finish());

        let holders = client.tokens().callers().map(|holder| client.calling_as(holder));
        for reader in holders.chain(client.has_credential().then(|| client.clone())) {
            let mut path = Some(first_page.clone());
            while let Some(current) = path {
                let page: Page<Item> = match reader.get(&current).await {
                    Err(error) if is_denied(&error) => break,
                    page => page?,
                };
                for item in page.items {
                    if self.seen.insert(item.id.as_uuid().as_bytes())?
                        && let Some(body) = reader.find_bytes(&format!("/api/v1/messages/{}/raw", item.id)).await?
                    {
                        visit(item, &body)?;
                    }
                }
                path = page.next.map(|cursor| format!("{first_page}&cursor={cursor}"));
            }
        }
        Ok(())
    }
}
