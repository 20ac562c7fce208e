//! The command line: one file for each command.

/// The end of a command's help. The examples suit a folder that `init` made.
macro_rules! examples {
    ($($line:literal),+ $(,)?) => { concat!("Examples:", $("\n  ", $line),+) };
}

#[macro_use]
mod output;

mod backup;
mod certify;
mod check;
mod common;
mod completions;
mod credential;
mod demo;
mod directory;
mod directory_file;
mod evidence;
mod help;
mod init;
mod input;
mod journal;
mod load;
mod log;
mod memory;
mod mock;
mod passwd;
mod ping;
mod process;
mod receive;
mod remote;
mod removal;
mod replay;
mod report;
mod scenario_output;
mod schemas;
mod send;
mod serve;
mod sign;
mod store;
mod test;
#[cfg(test)]
mod tests;
mod token;
mod trace;
mod verify;

use std::process::ExitCode;

use clap::{FromArgMatches, Parser, Subcommand};

use self::common::Common;

/// A hub for SafeSeaNet and ISO 20022 messages between authorities
///
/// A command exits with 0 when fine, 1 when something was refused or differs, and 2 on a wrong call or unreadable input.
#[derive(Parser)]
#[command(name = "fairway", version, after_help = examples!["fairway demo", "fairway init hub"])]
struct Cli {
    #[command(flatten)]
    common: Common,
    #[command(subcommand)]
    command: Command,
}

// A new command also goes into one of the groups in `help.rs`.
#[derive(Subcommand)]
enum Command {
    /// Play the example dialogues on a scratch hub, then keep it up for you to try
    #[command(after_help = examples![
        "fairway demo",
        "fairway demo --exit --dir played",
    ])]
    Demo(demo::Args),
    /// Make a folder with a working configuration, directory, tokens and samples
    #[command(after_help = examples!["fairway init hub"])]
    Init(init::Args),
    /// Run the hub
    #[command(after_help = examples![
        "fairway serve",
        "fairway -c /etc/fairway/fairway.toml serve --json",
    ])]
    Serve(serve::Args),
    /// Check, change or print the directory of authorities, parties and users
    #[command(subcommand)]
    #[command(after_help = examples![
        "fairway directory export > next.toml",
        "fairway directory plan next.toml",
        "fairway directory apply next.toml",
    ])]
    Directory(directory::Command),
    /// Judge a message as the hub would, rule by rule, and store and send nothing
    #[command(after_help = examples![
        "fairway check samples/1-port-notification.xml",
        "fairway check samples/3-hazmat-request.xml --url http://127.0.0.1:8080 --tokens tokens.toml",
    ])]
    Check(Box<check::Args>),
    /// Write a consistent copy of the store, also while the hub runs
    #[command(after_help = examples!["fairway backup copy.db"])]
    Backup(backup::Args),
    /// Export, verify or prune the journal, or erase a message
    #[command(subcommand)]
    #[command(after_help = examples![
        "fairway journal verify",
        "fairway journal export > traffic.jsonl",
    ])]
    Journal(journal::Command),
    /// Prove that a message is in the journal, check such a proof, or watch a hub's checkpoints
    #[command(subcommand)]
    #[command(after_help = examples![
        "fairway evidence key > hub.vkey",
        "fairway evidence verify proof.json --key hub.vkey",
    ])]
    Evidence(evidence::Command),
    /// Check the store for damage, or rebuild its indexes, also while the hub runs
    #[command(subcommand)]
    #[command(after_help = examples!["fairway store check", "fairway store reindex"])]
    Store(store::Command),
    /// Post an export's messages again, and compare the outcomes
    #[command(after_help = examples![
        "fairway replay traffic.jsonl --offline --compare-outbound --junit junit.xml",
        "fairway replay traffic.jsonl --test-id RUN1 --url http://127.0.0.1:8080 --tokens tokens.toml",
    ])]
    Replay(Box<replay::Args>),
    /// Post made-up test traffic at a fixed rate, and measure the hub's answers
    #[command(after_help = examples!["fairway load --url http://127.0.0.1:8080 --tokens tokens.toml --rate 200 --for 1m"])]
    Load(Box<load::Args>),
    /// Set a person's console password, from a prompt or standard input
    #[command(after_help = examples!["fairway passwd operator"])]
    Passwd(passwd::Args),
    /// Sign an ISO 20022 message, or put a signed one into an NSP's envelope
    #[command(after_help = examples![
        "fairway sign samples/sese.023.xml --cert keys/bank.pem --key keys/bank.key \\",
        "    --from PTYADEFFXXX --parent NCBADEFFXXX --user A2AUserCollateralManager > signed.xml",
        "fairway sign signed.xml --cert keys/nsp.pem --key keys/nsp.key \\",
        "    --envelope --technical-sender 'cn=UVW,o=Provider B' > envelope.xml",
    ])]
    Sign(Box<sign::Args>),
    /// Print who signed an ISO 20022 message or an envelope
    #[command(after_help = examples!["fairway verify signed.xml --trust keys/ca.pem"])]
    Verify(verify::Args),
    /// Post files and folders to a hub
    #[command(after_help = examples![
        "fairway send samples/1-port-notification.xml --url http://127.0.0.1:8080 --tokens tokens.toml",
    ])]
    Send(Box<send::Args>),
    /// Run scenario files on a scratch hub, or on the hub at --url
    #[command(after_help = examples![
        "fairway test scenarios",
        "fairway test scenarios/2-dialogue.toml --url http://127.0.0.1:8080 --tokens tokens.toml --html report.html",
    ])]
    Test(Box<test::Args>),
    /// Empty a mailbox into a folder
    #[command(after_help = examples![
        "fairway receive --out inbox --as application --url http://127.0.0.1:8080 --tokens tokens.toml",
    ])]
    Receive(Box<receive::Args>),
    /// Print where a dialogue, an incident or a message stands, why, and whom to call
    #[command(after_help = examples!["fairway trace --imo 9074729"])]
    Trace(Box<trace::Args>),
    /// Test whether authorities' URLs can be reached, and send no message
    #[command(after_help = examples![
        "fairway ping --all",
        "fairway ping NCADEBON1 --url http://127.0.0.1:8080 --tokens tokens.toml",
    ])]
    Ping(Box<ping::Args>),
    /// Test an authority's real system by a plan, and write a report to sign
    #[command(after_help = examples![
        "fairway certify NCADEBON1 --url http://127.0.0.1:8080 --tokens tokens.toml --html report.html",
        "fairway certify NCADEBON1 --url http://127.0.0.1:8080 --tokens tokens.toml --test-id GOLIVE1 --wait 10m",
        "fairway certify --copy-plan plan",
    ])]
    Certify(Box<certify::Args>),
    /// Print each state's messages, answers, availability and reported times for a period
    #[command(after_help = examples![
        "fairway report",
        "fairway report --month 2026-12 --csv > report.csv",
        "fairway report --since 2026-12-24 --until 2026-12-27 --url http://127.0.0.1:8080 --tokens tokens.toml",
    ])]
    Report(Box<report::Args>),
    /// Play a Member State, a bank or the ECMS application: take posts, record them, answer or misbehave
    #[command(after_help = examples![
        "fairway mock --as NCADEBON1 --url http://127.0.0.1:8080 --tokens tokens.toml",
        "fairway mock --record posted --fail-first 2",
    ])]
    Mock(Box<mock::Args>),
    /// Write the WSDL documents and their schemas into a folder, for a SOAP toolkit
    #[command(after_help = examples!["fairway schemas wsdl"])]
    Schemas(schemas::Args),
    /// Make a random token, and print it and its credential
    #[command(after_help = examples!["fairway token"])]
    Token,
    /// Print a certificate's credentials and its expiry
    #[command(after_help = examples!["fairway credential keys/bank.pem"])]
    Credential(credential::Args),
    /// Print a script that completes commands and flags in your shell
    #[command(after_help = examples![
        "fairway completions bash > ~/.local/share/bash-completion/completions/fairway",
        "fairway completions fish > ~/.config/fish/completions/fairway.fish",
    ])]
    Completions(completions::Args),
}

/// How a command ended that was able to do its work. A wrong call or unreadable input is an `Err` instead.
enum Exit {
    /// The exit status is 0.
    Fine,
    /// Something was refused or differs, and the exit status is 1.
    Refused,
}

impl Exit {
    fn fine_if(is_fine: bool) -> Self {
        if is_fine { Self::Fine } else { Self::Refused }
    }
}

/// Runs the `fairway` command with the process's arguments.
pub fn main() -> ExitCode {
    let matches = help::parser().get_matches();
    let Cli { common, command } = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    // This fails only if a crypto provider is installed already, which does no harm.
    let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
    common.passphrase_sources().install();
    match run_to_end(command, &common) {
        Ok(Exit::Fine) => ExitCode::SUCCESS,
        Ok(Exit::Refused) => ExitCode::from(1),
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}

fn run_to_end(command: Command, common: &Common) -> anyhow::Result<Exit> {
    let runtime = tokio::runtime::Runtime::new()?;
    let ended = runtime.block_on(run(command, common));
    // A thread may still be waiting for a database that does not answer, and nobody needs its result any more.
    runtime.shutdown_timeout(std::time::Duration::from_secs(1));
    let exit = ended?;
    output::all_written()?;
    Ok(exit)
}

async fn run(command: Command, common: &Common) -> anyhow::Result<Exit> {
    match command {
        Command::Demo(args) => demo::run(&args, common).await,
        Command::Init(args) => init::run(&args, common).await,
        Command::Sign(args) => sign::run(&args, common),
        Command::Verify(args) => verify::run(&args, common),
        Command::Backup(args) => backup::run(&args, common).await,
        Command::Passwd(args) => passwd::run(&args, common).await,
        Command::Certify(args) => certify::run(&args, common).await,
        Command::Check(args) => check::run(&args, common).await,
        Command::Journal(command) => journal::run(command, common).await,
        Command::Evidence(command) => evidence::run(command, common).await,
        Command::Store(command) => store::run(command, common).await,
        Command::Replay(args) => replay::run(*args, common).await,
        Command::Load(args) => load::run(&args, common).await,
        Command::Serve(args) => serve::run(args, common).await,
        Command::Directory(command) => directory::run(command, common).await,
        Command::Send(args) => send::run(*args, common).await,
        Command::Test(args) => test::run(*args, common).await,
        Command::Receive(args) => receive::run(*args, common).await,
        Command::Trace(args) => trace::run(*args, common).await,
        Command::Ping(args) => ping::run(&args, common).await,
        Command::Report(args) => report::run(&args, common).await,
        Command::Mock(args) => mock::run(*args, common).await,
        Command::Schemas(args) => schemas::run(&args, common),
        Command::Token => token::run(common),
        Command::Credential(args) => credential::run(&args, common),
        Command::Completions(args) => completions::run(&args),
    }
}
