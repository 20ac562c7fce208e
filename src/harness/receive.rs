//! Moves a mailbox into a folder. A message is acknowledged only once it is safe on the disk.

use std::collections::HashSet;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Context;
use serde::Serialize;

use super::Client;
use super::client::{Fetched, is_passing};
use super::label::Label;
use crate::clock::Clock;
use crate::family::ecms::signers_of;
use crate::model::DeliveryId;
use crate::xml::signature::Trust;

/// How long the hub may hold a call open for a message to come.
const LONG_POLL: Duration = Duration::from_secs(30);
const PAUSE: Duration = Duration::from_secs(1);

#[derive(Serialize)]
pub struct Received {
    pub id: DeliveryId,
    pub message: Option<String>,
    /// None if it is not trusted.
    pub file: Option<String>,
    /// Why it is not trusted.
    pub cause: Option<String>,
}

pub enum Event {
    Message(Received),
    /// Told once for each outage.
    HubAway(anyhow::Error),
}

pub struct Receiver {
    pub client: Client,
    pub folder: PathBuf,
    pub trust: Option<Trust>,
    pub follow: bool,
}

impl Receiver {
    /// Ends when the mailbox is empty, unless it follows. `stop` never falls between a fetch and its acknowledgement.
    pub async fn run(&self, stop: impl Future<Output = ()>, mut tell: impl FnMut(Event)) -> anyhow::Result<()> {
        std::fs::create_dir_all(&self.folder).with_context(|| format!("cannot make {}", self.folder.display()))?;
        let (mut stop, mut distrusted, mut away) = (std::pin::pin!(stop), HashSet::new(), false);
        let mut pause = Duration::ZERO;
        loop {
            let fetch = async {
                tokio::time::sleep(std::mem::take(&mut pause)).await;
                self.client
                    .fetch(if self.follow && !away {
                        LONG_POLL
                    } else {
                        Duration::ZERO
                    })
                    .await
            };
            let fetched = tokio::select! {
                biased;
                () = &mut stop => return Ok(()),
                fetched = fetch => fetched,
            };
            let taken = match fetched {
                Ok(Some(fetched)) if !distrusted.contains(&fetched.id) => self.take(fetched).await.map(Some),
                other => other.map(|_| None),
            };
            let was_away = std::mem::replace(&mut away, taken.is_err());
            match taken {
                Ok(Some(received)) => {
                    distrusted.extend(received.cause.is_some().then_some(received.id));
                    tell(Event::Message(received));
                }
                Ok(None) if self.follow => pause = PAUSE / 10,
                Ok(None) => return Ok(()),
                Err(error) if self.follow && is_passing(&error) => {
                    pause = PAUSE;
                    if !was_away {
                        tell(Event::HubAway(error));
                    }
                }
                Err(error) => return Err(error),
            }
        }
    }

    async fn take(&self, Fetched { id, body }: Fetched) -> anyhow::Result<Received> {
        let Label { message, is_ssn, .. } = Label::of(&body);
        let trust = self.trust.as_ref().filter(|_| !is_ssn);
        if let Some(Err(cause)) = trust.map(|trust| signers_of(&body, trust, Clock::system().now())) {
            return Ok(Received {
                id,
                message,
                file: None,
                cause: Some(cause),
            });
        }
        let file = self.folder.join(format!("{id}.xml"));
        keep(&self.folder, &file, &body).with_context(|| format!("cannot write {}", file.display()))?;
        self.client.acknowledge(id).await?;
        Ok(Received {
            id,
            message,
            file: Some(file.display().to_string()),
            cause: None,
        })
    }
}

/// Renamed into place, so that whoever watches the folder never reads half a file.
fn keep(folder: &Path, file: &Path, bytes: &[u8]) -> std::io::Result<()> {
    let partial = file.with_extension("partial");
    let mut out = File::create(&partial)?;
    out.write_all(bytes)?;
    out.sync_all()?;
    std::fs::rename(&partial, file)?;
    // The new name lasts only once the folder is synced too, which only Unix offers.
    if cfg!(unix) {
        File::open(folder)?.sync_all()
    } else {
        Ok(())
    }
}
