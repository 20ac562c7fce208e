//! `fairway token`: a new random token and the credential that stands for it in the directory.

use serde_json::json;

use super::{Common, Exit};
use crate::directory::{Credential, new_token};

pub fn run(common: &Common) -> anyhow::Result<Exit> {
    let token = new_token();
    let credential = Credential::of_token(&token).to_string();
    if common.json {
        say!("{}", json!({ "token": token, "credential": credential }));
    } else {
        say!("{token}\n{credential}");
    }
    Ok(Exit::Fine)
}
