//! The command line: one file for each command.

mod credential;
mod token;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};

/// A hub for messages between authorities.
#[derive(Parser)]
#[command(name = "fairway", version)]
struct Cli {
    #[command(flatten)]
    common: Common,
    #[command(subcommand)]
    command: Command,
}

/// The flags that every command takes.
#[derive(Args)]
struct Common {
    /// The configuration file
    #[arg(short, long, global = true, value_name = "FILE", default_value = "fairway.toml")]
    config: PathBuf,
    /// Report as JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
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
    match run(command, &common) {
        Ok(Exit::Fine) => ExitCode::SUCCESS,
        Ok(Exit::Refused) => ExitCode::from(1),
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}

fn run(command: Command, common: &Common) -> anyhow::Result<Exit> {
    match command {
        Command::Token => token::run(common),
        Command::Credential(args) => credential::run(&args, common),
    }
}
