//! The command line: one file for each command.

/// Prints a line of the result. Unlike `println!`, it does not panic when the reader has gone, as `head` does.
macro_rules! say {
    ($($argument:tt)*) => {{
        use std::io::Write;
        let _ = writeln!(std::io::stdout(), $($argument)*);
    }};
}

mod backup;
mod check;
mod common;
mod credential;
mod demo;
mod directory;
mod import;
mod init;
mod input;
mod journal;
mod mock;
mod passwd;
mod plan;
mod process;
mod receive;
mod remote;
mod replay;
mod send;
mod serve;
mod sign;
mod token;
mod trace;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::common::Common;

/// A hub for messages between authorities.
#[derive(Parser)]
#[command(name = "fairway", version)]
struct Cli {
    #[command(flatten)]
    common: Common,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Play the example dialogues on a scratch hub, then keep it up for you to try
    Demo(demo::Args),
    /// Make a folder with a working configuration, directory, tokens and samples
    Init(init::Args),
    /// Run the hub
    Serve(serve::Args),
    /// Check, apply or export the directory of authorities
    #[command(subcommand)]
    Directory(directory::Command),
    /// Judge a message as the hub would, rule by rule, and store and send nothing
    Check(Box<check::Args>),
    /// Write a consistent copy of the store, also while the hub runs
    Backup(backup::Args),
    /// Export, verify or prune the journal
    #[command(subcommand)]
    Journal(journal::Command),
    /// Post an export's messages again, and compare the outcomes
    Replay(Box<replay::Args>),
    /// Set a person's console password, from a prompt or standard input
    Passwd(passwd::Args),
    /// Sign an ISO 20022 message, or put a signed one into an NSP's envelope
    Sign(Box<sign::Args>),
    /// Print who signed an ISO 20022 message or an envelope
    Verify(verify::Args),
    /// Post files and folders to a hub
    Send(Box<send::Args>),
    /// Empty a mailbox into a folder
    Receive(Box<receive::Args>),
    /// Print where a dialogue or a message stands, why, and whom to call
    Trace(Box<trace::Args>),
    /// Play a Member State, a bank or the ECMS application: take posts, record them, answer or misbehave
    Mock(Box<mock::Args>),
    /// Make a random token, and print it and its credential
    Token,
    /// Print a certificate's credentials and its expiry
    Credential(credential::Args),
}

/// How a command that could do its work ended. An `Err` beside it is a wrong call or unreadable input.
enum Exit {
    Fine,
    Refused,
}

/// Runs the `fairway` command with the process's arguments.
pub fn main() -> ExitCode {
    let Cli { common, command } = Cli::parse();
    // Fails only if a provider is installed already.
    let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
    let runtime = tokio::runtime::Runtime::new().map_err(anyhow::Error::from);
    match runtime.and_then(|runtime| runtime.block_on(run(command, &common))) {
        Ok(Exit::Fine) => ExitCode::SUCCESS,
        Ok(Exit::Refused) => ExitCode::from(1),
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}

async fn run(command: Command, common: &Common) -> anyhow::Result<Exit> {
    match command {
        Command::Demo(args) => demo::run(&args, common).await,
        Command::Init(args) => init::run(&args, common).await,
        Command::Sign(args) => sign::run(&args, common),
        Command::Verify(args) => verify::run(&args, common),
        Command::Backup(args) => backup::run(&args, common).await,
        Command::Passwd(args) => passwd::run(&args, common).await,
        Command::Check(args) => check::run(&args, common).await,
        Command::Journal(command) => journal::run(command, common).await,
        Command::Replay(args) => replay::run(*args, common).await,
        Command::Serve(args) => serve::run(common, args).await,
        Command::Directory(command) => directory::run(command, common).await,
        Command::Send(args) => send::run(*args, common).await,
        Command::Receive(args) => receive::run(*args, common).await,
        Command::Trace(args) => trace::run(*args, common).await,
        Command::Mock(args) => mock::run(*args, common).await,
        Command::Token => token::run(common),
        Command::Credential(args) => credential::run(&args, common),
    }
}
