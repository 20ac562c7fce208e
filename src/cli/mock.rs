//! `fairway mock`

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;

use super::input::read_input;
use super::remote::Remote;
use super::{Common, Exit, process};
use crate::config;
use crate::harness::mock::{Behaviour, Mock, MockApplication, MockProvider, Responder};
use crate::harness::one_line;
use crate::harness::scaffold::APPLICATION;

#[derive(clap::Args)]
pub struct Args {
    /// Port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:9000")]
    listen: String,
    /// Keep each message here, as NUMBER.xml with its headers in NUMBER.json
    #[arg(long, value_name = "DIR")]
    record: Option<PathBuf>,
    /// Answer each request at --url, dispatching as this authority
    #[arg(long = "as", value_name = "SENDER", requires = "url")]
    sender: Option<String>,
    /// What the answers' Details hold
    #[arg(long, value_name = "FILE", requires = "sender")]
    answer: Option<PathBuf>,
    /// Play the ECMS application at --url: accept and settle each sese.023, and answer each sese.020
    #[arg(long, requires = "url", conflicts_with = "sender")]
    application: bool,
    /// How long an accepted instruction takes to settle, and so can be cancelled
    #[arg(long, value_name = "TIME", requires = "application", default_value = "3s", value_parser = humantime::parse_duration)]
    settle_after: Duration,
    #[command(flatten)]
    remote: Remote,
    /// Wait this long before each HTTP answer
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    delay: Option<Duration>,
    /// Answer with this HTTP status
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(200..600))]
    status: Option<u16>,
    /// Answer only the first N posts with --status (503 by default), --reply and --header
    #[arg(long, value_name = "N")]
    fail_first: Option<usize>,
    /// Take each message and never answer
    #[arg(long)]
    hang: bool,
    /// The body of the HTTP answer
    #[arg(long, value_name = "FILE")]
    reply: Option<PathBuf>,
    /// A header of the HTTP answer, like 'Retry-After: 5'
    #[arg(long, value_name = "HEADER", value_parser = header)]
    header: Vec<(String, String)>,
    /// Serve HTTPS with this certificate
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The key of --tls-cert
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Take only callers with a client certificate from this CA
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    client_ca: Option<PathBuf>,
}

fn header(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once(':').ok_or("write it as 'Name: value'")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

pub async fn run(args: Args, common: &Common) -> anyhow::Result<Exit> {
    let responder = responder(&args)?;
    let reply = match &args.reply {
        Some(file) => read_input(file)?,
        None => Vec::new(),
    };
    let behaviour = Behaviour {
        record: args.record,
        responder,
        delay: args.delay,
        status: args.status,
        fail_first: args.fail_first,
        hang: args.hang,
        reply,
        headers: args.header,
    };
    let server = config::Server {
        listen: args.listen,
        tls_cert: args.tls_cert,
        tls_key: args.tls_key,
        client_ca: args.client_ca,
        ..Default::default()
    };

    let stop = process::stop_signal()?;
    let mut mock = Mock::bind(&server)?.start(behaviour)?;
    say!("listening on {}", mock.url);
    let report = async {
        while let Some(event) = mock.events.recv().await {
            match event {
                Ok(post) if common.json => say!("{}", one_line(post.to_json())),
                Ok(post) => say!("{}", one_line(post)),
                Err(error) => eprintln!("error: {}", one_line(format!("{error:#}"))),
            }
        }
    };
    tokio::select! {
        () = stop => {}
        () = report => {}
    }
    Ok(Exit::Fine)
}

/// Chooses whom the mock plays. Without `--url` it has no hub to post answers to, and plays nobody.
fn responder(args: &Args) -> anyhow::Result<Option<Responder>> {
    let Some(client) = args.remote.client()? else {
        return Ok(None);
    };
    if let Some(sender) = &args.sender {
        let client = client.acting_as(sender)?;
        let details = args.answer.as_deref().map(read_input).transpose()?;
        let provider =
            MockProvider::new(client, sender.clone(), details.as_deref()).context("the file of --answer is no XML")?;
        return Ok(Some(Responder::Provider(provider)));
    }
    if args.application {
        let client = client.acting_as(APPLICATION)?;
        let application = MockApplication::new(client, args.settle_after);
        return Ok(Some(Responder::Application(application)));
    }
    anyhow::bail!("with --url, say whom to play: --as SENDER or --application")
}
