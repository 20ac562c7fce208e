//! `fairway token`: a new random token and the credential that stands for it in the directory.

use std::io::{self, Write};

use serde_json::json;

use super::{Common, Exit};
use crate::directory::{Credential, new_token};

pub fn run(common: &Common) -> anyhow::Result<Exit> {
    let token = new_token();
    let credential = Credential::of_token(&token).to_string();
    let report = match common.json {
        true => format!("{}\n", json!({ "token": token, "credential": credential })),
        false => format!("{token}\n{credential}\n"),
    };
    // One write, so that `| head -1` cannot close the pipe between the lines.
    io::stdout().write_all(report.as_bytes())?;
    Ok(Exit::Fine)
}
