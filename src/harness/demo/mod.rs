//! A hub and mock Member States in a scratch folder, which play examples over real HTTP.

mod collateral;
mod maritime;

use std::fmt;
use std::time::Duration;

use anyhow::Context;
use serde::Serialize;
use tempfile::TempDir;

use super::mock::{Application, Behaviour, Mock, Part, Provider, Taken};
use super::scaffold::{self, Made, Plan};
use super::{Client, Login};
use crate::config;
use crate::http::{self, Running};

const ANY_PORT: &str = "127.0.0.1:0";
const PATIENCE: Duration = Duration::from_secs(30);

pub struct Demo {
    hub: Running,
    made: Made,
    client: Client,
    spain: Mock,
    germany: Mock,
    application: Mock,
    provider: Mock,
    _folder: TempDir,
}

/// A line of the demo's report.
#[derive(Serialize)]
#[serde(untagged)]
pub enum Line {
    Example { example: &'static str },
    Message { step: &'static str, message: String, sender: String, from: String, result: String },
}

pub type Report<'a> = &'a dyn Fn(Line);

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Example { example } => write!(f, "\n{example}"),
            Self::Message { step, message, sender, from, result } => {
                write!(f, "  {step:<6} {message:<18} Sender={sender:<10} From={from:<11} {result}")
            }
        }
    }
}

impl Demo {
    /// Without a folder to `keep`, it uses a scratch one.
    pub async fn start(keep: Option<&std::path::Path>) -> anyhow::Result<Self> {
        let folder =
            tempfile::Builder::new().prefix("fairway-demo-").tempdir().context("cannot make a scratch folder")?;
        let server = config::Server { listen: ANY_PORT.into(), ..Default::default() };
        let (spain, germany) = (Mock::bind(&server)?, Mock::bind(&server)?);
        let (application, provider) = (Mock::bind(&server)?, Mock::bind(&server)?);
        let plan = Plan {
            listen: ANY_PORT,
            spain: &spain.url,
            germany: &germany.url,
            application: &application.url,
            provider: &provider.url,
        };
        let made = scaffold::make(keep.unwrap_or(folder.path()), &plan, "demo".into()).await?;
        let hub = http::start(http::Mode::Live, made.config.clone(), crate::console::routes).await?;
        let client = Client::new(&hub.url, Login::default())?;
        let answering = |sender: &str| {
            let provider = Provider::new(client.with_token(&made.tokens[sender]), sender.to_owned(), None)?;
            anyhow::Ok(Behaviour { part: Some(Part::Provider(provider)), ..Behaviour::default() })
        };
        let (spain, germany) = (spain.start(answering("NCAESMAD1")?)?, germany.start(answering("NCADEBON1")?)?);
        let part = Some(Part::Application(Application(client.with_token(&made.tokens[scaffold::APPLICATION]))));
        let application = application.start(Behaviour { part, ..Behaviour::default() })?;
        let provider = provider.start(Behaviour::default())?;
        Ok(Self { hub, made, client, spain, germany, application, provider, _folder: folder })
    }

    /// Fails at the first thing that goes otherwise than it should.
    pub async fn play(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        self.play_maritime(report).await?;
        self.play_collateral(report).await
    }

    fn calling_as(&self, holder: &str) -> Client {
        self.client.with_token(&self.made.tokens[holder])
    }

    /// What to try while it stays up.
    pub fn invitation(&self) -> String {
        let (url, token) = (&self.hub.url, &self.made.tokens["NCAESMAD1"]);
        format!(
            "The hub stays up at {url} until Ctrl-C, in {}.\nPost a message again, and read the journal:\n\n  {}\n  \
             curl -H \"Authorization: Bearer {token}\" {url}/api/v1/messages",
            scaffold::quoted(&self.made.folder),
            self.made.curl(url, token)
        )
    }

    pub async fn stop(self) {
        drop(self.client);
        self.hub.stop().await;
    }
}

async fn next_message(mock: &mut Mock) -> anyhow::Result<Taken> {
    tokio::time::timeout(PATIENCE, mock.events.recv()).await.ok().flatten().context("a message did not arrive")?
}
