//! `fairway evidence`: the key that signs checkpoints, and the proofs that rest on it.

mod keys;
mod prove;
mod verify;
mod watch;

use super::{Common, Exit};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a key for signing checkpoints, and print its verifier key
    #[command(after_help = examples!["fairway evidence new-key keys/evidence-2.key"])]
    NewKey(keys::NewKeyArgs),
    /// Print the verifier key of evidence.key, as GET /evidence/key does
    #[command(after_help = examples!["fairway evidence key > hub.vkey"])]
    Key,
    /// Print the proof that a message is in the journal, from the store or from the hub at --url
    #[command(after_help = examples![
        "fairway evidence prove 019b7a3c-5e1f-7c42-9d0a-3f6b8e2c4a17 > proof.json",
        "fairway evidence prove 019b7a3c-5e1f-7c42-9d0a-3f6b8e2c4a17 --url http://127.0.0.1:8080 --token TOKEN",
    ])]
    Prove(prove::Args),
    /// Check a proof with no hub and no store, and print what it proves
    #[command(after_help = examples![
        "fairway evidence verify proof.json --key hub.vkey --message samples/1-port-notification.xml",
    ])]
    Verify(verify::Args),
    /// Check once that a hub's tree extends the checkpoint that the last run kept
    #[command(after_help = examples![
        "fairway evidence watch --url http://127.0.0.1:8080 --key hub.vkey --state hub.checkpoint",
    ])]
    Watch(watch::Args),
}

pub async fn run(command: Command, common: &Common) -> anyhow::Result<Exit> {
    match command {
        Command::NewKey(args) => keys::make(&args, common),
        Command::Key => keys::print(common),
        Command::Prove(args) => prove::run(&args, common).await,
        Command::Verify(args) => verify::run(&args, common),
        Command::Watch(args) => watch::run(&args, common).await,
    }
}
