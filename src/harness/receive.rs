//! Moves a mailbox into a folder. A message is acknowledged only once it is safe on the disk.

use std::collections::HashSet;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Context;
use serde::Serialize;

use super::Client;
use super::client::{MailboxDelivery, is_temporary};
use super::label::Label;
use crate::clock::Clock;
use crate::family::ecms::signers_of;
use crate::model::DeliveryId;
use crate::xml::signature::Trust;

/// How long the hub may hold a call open for a message to come.
const LONG_POLL: Duration = Duration::from_secs(30);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);
const PAUSE_WHEN_EMPTY: Duration = Duration::from_millis(100);

#[derive(Serialize)]
pub struct Received {
    pub id: DeliveryId,
    pub message: Option<String>,
    /// Where the message was saved. An untrusted message is not saved.
    pub file: Option<String>,
    /// Why the message is not trusted, if it is not.
    pub cause: Option<String>,
}

pub enum ReceiveEvent {
    Message(Received),
    /// The hub cannot be reached or is busy. This is reported once for each outage.
    Outage(anyhow::Error),
}

pub struct Receiver {
    pub client: Client,
    pub folder: PathBuf,
    pub trust: Option<Trust>,
    pub follow: bool,
}

impl Receiver {
    /// Runs until the mailbox is empty or, with `follow`, until `stop`.
    /// `stop` never takes effect between fetching a message and acknowledging it.
    pub async fn run(
        &self,
        stop: impl Future<Output = ()>,
        mut report: impl FnMut(ReceiveEvent),
    ) -> anyhow::Result<()> {
        std::fs::create_dir_all(&self.folder).with_context(|| format!("cannot make {}", self.folder.display()))?;
        let mut stop = std::pin::pin!(stop);
        // An untrusted message stays in the mailbox and may be fetched again, but is reported only once.
        let mut distrusted = HashSet::new();
        let mut in_outage = false;
        let mut pause = Duration::ZERO;
        loop {
            let wait = if self.follow && !in_outage {
                LONG_POLL
            } else {
                Duration::ZERO
            };
            let fetch = async move {
                tokio::time::sleep(pause).await;
                self.client.fetch(wait).await
            };
            let fetched = tokio::select! {
                biased;
                () = &mut stop => return Ok(()),
                fetched = fetch => fetched,
            };
            let taken = match fetched {
                Ok(Some(delivery)) if !distrusted.contains(&delivery.id) => self.take(delivery).await.map(Some),
                Ok(_) => Ok(None),
                Err(error) => Err(error),
            };
            let was_in_outage = in_outage;
            in_outage = taken.is_err();
            match taken {
                Ok(Some(received)) => {
                    pause = Duration::ZERO;
                    if received.cause.is_some() {
                        distrusted.insert(received.id);
                    }
                    report(ReceiveEvent::Message(received));
                }
                Ok(None) if self.follow => pause = PAUSE_WHEN_EMPTY,
                Ok(None) => return Ok(()),
                Err(error) if self.follow && is_temporary(&error) => {
                    pause = PAUSE_AFTER_FAILURE;
                    if !was_in_outage {
                        report(ReceiveEvent::Outage(error));
                    }
                }
                Err(error) => return Err(error),
            }
        }
    }

    /// Saves and acknowledges a delivery, unless its signature is not trusted.
    async fn take(&self, MailboxDelivery { id, body }: MailboxDelivery) -> anyhow::Result<Received> {
        let Label { message, is_ssn, .. } = Label::of(&body);
        if !is_ssn
            && let Some(trust) = &self.trust
            && let Err(cause) = signers_of(&body, trust, Clock::system().now())
        {
            return Ok(Received {
                id,
                message,
                file: None,
                cause: Some(cause),
            });
        }
        let file = self.folder.join(format!("{id}.xml"));
        save_durably(&self.folder, &file, &body).with_context(|| format!("cannot write {}", file.display()))?;
        self.client.acknowledge(id).await?;
        Ok(Received {
            id,
            message,
            file: Some(file.display().to_string()),
            cause: None,
        })
    }
}

/// Writes under another name and then renames, so that whoever watches the folder never reads half a file.
fn save_durably(folder: &Path, file: &Path, bytes: &[u8]) -> std::io::Result<()> {
    let partial = file.with_extension("partial");
    let mut out = File::create(&partial)?;
    out.write_all(bytes)?;
    out.sync_all()?;
    std::fs::rename(&partial, file)?;
    // The rename survives a crash only once the folder is synced too, which only Unix offers.
    if cfg!(unix) {
        File::open(folder)?.sync_all()
    } else {
        Ok(())
    }
}
