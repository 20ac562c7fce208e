//! `fairway passwd`

use std::io::IsTerminal;

use anyhow::{Context, ensure};

use super::common::author;
use super::input::read_input;
use super::{Common, Exit};
use crate::config::Config;
use crate::engine::{hash_password, is_very_common};
use crate::model::decode_text;

#[derive(clap::Args)]
pub struct Args {
    /// The id of a [[user]] in the directory
    user: String,
}

pub async fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let store = common.existing_store()?;
    let directory = store.current_directory().await?;
    let user = directory
        .user(&args.user)
        .cloned()
        .with_context(|| format!("the directory has no user {:?}", args.user))?;
    let id = user.id.clone();
    let password = read_password()?;
    let hash = hash_password(&password).await.map_err(anyhow::Error::msg)?;
    store.set_password(user, hash, author()).await?;
    store.seal().await?;
    if is_very_common(&password, &id) {
        eprintln!("warning: this is a very common password, or close to one; the console would refuse it");
    }
    let has_passwords = Config::load(&common.config)?.console.passwords;
    if !has_passwords {
        eprintln!("warning: console.passwords is false, so no password signs anybody in");
    }
    if common.json {
        say!("{}", serde_json::json!({ "user": id }));
    } else if has_passwords {
        say!("{id} can sign in at /console with the new password");
    }
    Ok(Exit::Fine)
}

fn read_password() -> anyhow::Result<String> {
    if std::io::stdin().is_terminal() {
        let password = rpassword::prompt_password("New password: ")?;
        let repeated = rpassword::prompt_password("Once more: ")?;
        ensure!(password == repeated, "the two differ");
        return Ok(password);
    }
    let text = decode_text(&read_input("-".as_ref())?).map_err(anyhow::Error::msg)?;
    Ok(text.lines().next().unwrap_or_default().to_owned())
}
