//! A hub and mock Member States in a scratch folder, which play examples over real HTTP.

mod availability;
mod calls;
mod collateral;
mod incidents;
mod maritime;
mod people;
mod scenarios;

use std::fmt;
use std::time::Duration;

use anyhow::{Context, bail};
use serde::Serialize;
use tempfile::TempDir;

use availability::SystemsDown;
use incidents::Neighbours;
use people::SignIn;
pub use people::SignIns;

use super::mock::{Behaviour, Mock, MockApplication, MockProvider, ReceivedPost, Responder};
use super::scaffold::{self, Plan, Scaffold};
use super::{Client, Login, quoted};
use crate::clock::Clock;
use crate::config;
use crate::directory::Layout;
use crate::model::Item;
use crate::server::{self, Mode, Running};

const ANY_PORT: &str = "127.0.0.1:0";
const PROBE_EVERY: Duration = Duration::from_secs(30);
const SETTLE_AFTER: Duration = Duration::from_secs(1);
const TIMEOUT: Duration = Duration::from_secs(30);

pub struct Demo {
    hub: Running,
    made: Scaffold,
    client: Client,
    spain: Mock,
    germany: Mock,
    finland: Mock,
    application: Mock,
    provider: Mock,
    _folder: TempDir,
}

/// A line of the demo's report.
#[derive(Serialize)]
#[serde(untagged)]
pub enum ReportLine {
    Example {
        example: &'static str,
    },
    /// An example whose title comes from a scenario file.
    Scenario {
        example: String,
    },
    Message {
        step: &'static str,
        message: String,
        sender: String,
        from: String,
        result: String,
    },
    Note {
        note: String,
    },
    /// A line of the longer stories, which say in plain words who speaks for whom.
    Brief(Box<Self>),
}

pub type Report<'a> = &'a dyn Fn(ReportLine);

impl ReportLine {
    fn of_item(step: &'static str, item: &Item, result: String) -> Self {
        Self::Message {
            step,
            message: item.message.clone().unwrap_or_default(),
            sender: item.sender.clone().unwrap_or_default(),
            from: item.from.clone().unwrap_or_default(),
            result,
        }
    }
}

impl fmt::Display for ReportLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Example { example } => write!(f, "\n{example}"),
            Self::Scenario { example } => write!(f, "\n{example}"),
            Self::Note { note } => write!(f, "  {note}"),
            Self::Brief(line) => match &**line {
                Self::Message {
                    step,
                    message,
                    sender,
                    from,
                    result,
                } => {
                    let names = if sender == from {
                        sender.clone()
                    } else {
                        format!("{sender} for {from}")
                    };
                    write!(f, "  {step:<6} {message:<21} {names:<25} {result}")
                }
                other => other.fmt(f),
            },
            Self::Message {
                step,
                message,
                sender,
                from,
                result,
            } => {
                write!(
                    f,
                    "  {step:<6} {message:<21} Sender={sender:<10} From={from:<11} {result}"
                )
            }
        }
    }
}

impl Demo {
    /// Without a folder to `keep`, it uses a scratch one. Without a `store`, it makes a SQLite file there.
    pub async fn start(keep: Option<&std::path::Path>, store: Option<config::StoreUrl>) -> anyhow::Result<Self> {
        let folder = tempfile::Builder::new()
            .prefix("fairway-demo-")
            .tempdir()
            .context("cannot make a scratch folder")?;
        let server = on_any_port();
        let spain = Mock::bind(&server)?;
        let germany = Mock::bind(&server)?;
        let finland = Mock::bind(&server)?;
        let application = Mock::bind(&server)?;
        let provider = Mock::bind(&server)?;
        let plan = Plan {
            listen: ANY_PORT,
            spain: &spain.url,
            germany: &germany.url,
            finland: &finland.url,
            application: &application.url,
            provider: &provider.url,
            locations: Some(include_str!("../../../data/demo/locations.csv")),
        };
        let made = scaffold::make(keep.unwrap_or(folder.path()), &plan, store, "demo".into()).await?;
        let mut config = made.config.clone();
        config.delivery.probe_every = Some(PROBE_EVERY);
        let hub = server::start(Mode::Live, config, Clock::system()).await?;
        let client = Client::new(&hub.url, Login::default())?;
        let spain = spain.start(answers_requests(&client, &made, "NCAESMAD1")?)?;
        let germany = germany.start(answers_requests(&client, &made, "NCADEBON1")?)?;
        let finland = finland.start(rejects_once_and_never_answers())?;
        let application = application.start(answers_instructions(&client, &made))?;
        let provider = provider.start(Behaviour::default())?;
        Ok(Self {
            hub,
            made,
            client,
            spain,
            germany,
            finland,
            application,
            provider,
            _folder: folder,
        })
    }

    /// Fails at the first thing that goes otherwise than it should.
    pub async fn play(&mut self, report: Report<'_>) -> anyhow::Result<()> {
        self.play_scenario("notification.toml", report).await?;
        self.play_scenario("dialogue.toml", report).await?;
        self.play_collateral(report).await?;
        self.play_scenario("faulty-notification.toml", report).await?;
        self.play_scenario("unknown-ship.toml", report).await?;
        self.play_scenario("silent-provider.toml", report).await?;
        let neighbours = Neighbours::start()?;
        let systems_down = SystemsDown::start()?;
        let states = neighbours.entries() + &systems_down.entries(self.hub.hub().clock.now());
        self.play_revision(&states, report).await?;
        self.play_people(report).await?;
        let briefly = &|line| report(ReportLine::Brief(Box::new(line)));
        self.play_calls(briefly).await?;
        self.play_incidents(neighbours, briefly).await?;
        self.play_availability(report).await?;
        self.report_statuses(report).await
    }

    fn calling_as(&self, caller: &str) -> Client {
        self.client.with_token(&self.made.tokens[caller])
    }

    pub fn console(&self) -> String {
        format!("{}/console", self.hub.url)
    }

    /// What to try while it stays up.
    pub fn invitation(&self, sign_ins: &SignIns) -> String {
        let people: String = sign_ins
            .sign_ins
            .iter()
            .chain(&sign_ins.more_sign_ins)
            .map(|SignIn { user, password, about }| format!("\n  {user:<12} {password}  {about}"))
            .collect();
        let url = &self.hub.url;
        let token = &self.made.tokens["NCAESMAD1"];
        format!(
            "The hub stays up at {url} until Ctrl-C, in {}.\nPost a message again, and read the journal:\n\n  {}\n  \
             curl -H \"Authorization: Bearer {token}\" {url}/api/v1/messages\n\nThe console is at {}. Sign in as:\n{people}",
            quoted(&self.made.folder),
            self.made.curl(url, token),
            self.console()
        )
    }

    pub async fn stop(self) {
        drop(self.client);
        self.hub.stop().await;
    }
}

fn on_any_port() -> config::Server {
    config::Server {
        listen: ANY_PORT.into(),
        ..Default::default()
    }
}

/// The layout in which a Member State of the sample directory writes.
fn layout_of(sender: &str) -> Layout {
    if sender == "NCAFIHEL1" {
        Layout::Legacy
    } else {
        Layout::Sender
    }
}

fn answers_requests(client: &Client, made: &Scaffold, sender: &str) -> anyhow::Result<Behaviour> {
    let client = client.with_token(&made.tokens[sender]);
    let provider = MockProvider::new(client, sender.to_owned(), None)?;
    Ok(Behaviour {
        responder: Some(Responder::Provider(provider)),
        ..Behaviour::default()
    })
}

fn answers_instructions(client: &Client, made: &Scaffold) -> Behaviour {
    let client = client.with_token(&made.tokens[scaffold::APPLICATION]);
    Behaviour {
        responder: Some(Responder::Application(MockApplication::new(client, SETTLE_AFTER))),
        ..Behaviour::default()
    }
}

fn rejects_once_and_never_answers() -> Behaviour {
    Behaviour {
        status: Some(400),
        fail_first: Some(1),
        reply: "No request with this MSRefId is open".into(),
        ..Behaviour::default()
    }
}

async fn next_message(mock: &mut Mock) -> anyhow::Result<ReceivedPost> {
    match tokio::time::timeout(TIMEOUT, mock.events.recv()).await {
        Ok(Some(event)) => event,
        Ok(None) | Err(_) => bail!("a message did not arrive"),
    }
}
