//! A hub for one run of scenarios. It has a store and tokens of its own, and every recipient has only its mailbox.

use anyhow::{Context, anyhow};
use tempfile::TempDir;

use crate::clock::Clock;
use crate::config::{self, Config, StoreUrl};
use crate::directory::file::{File, UserEntry};
use crate::directory::{Credential, Directory, new_token};
use crate::harness::scaffold::APPLICATION;
use crate::harness::{Client, Login, Tokens};
use crate::model::Address;
use crate::server::{self, Mode, Running};
use crate::store::{Purpose, Store};

const PULL: &str = "pull";

pub struct ScratchHub {
    hub: Running,
    tokens: Tokens,
    _folder: TempDir,
}

impl ScratchHub {
    /// It judges messages as the configured hub does.
    pub async fn start(configured: &Config, directory: &Directory) -> anyhow::Result<Self> {
        let folder = tempfile::Builder::new()
            .prefix("fairway-test-")
            .tempdir()
            .context("cannot make a scratch folder")?;
        // Only the tables that judge messages are taken over, so that no other can make this hub call anybody.
        let mut config = Config {
            store: config::Store::at(StoreUrl::Sqlite(folder.path().join("hub.db"))),
            limits: configured.limits.clone(),
            ssn: configured.ssn.clone(),
            ecms: configured.ecms.clone(),
            ..Config::default()
        };
        config.server.listen = "127.0.0.1:0".into();

        let mut tokens = Tokens::default();
        if let Some(ecms) = &mut config.ecms {
            ecms.application_url = Address::Pull;
            ecms.application_credentials = vec![issue(&mut tokens, APPLICATION)];
        }
        let mut file = directory.file().clone();
        use_mailboxes(&mut file);
        replace_credentials(&mut file, &mut tokens);
        let directory = Directory::stored(0, &file.to_toml()).map_err(|faults| {
            let first = faults.first().map(|fault| fault.cause.as_str());
            anyhow!(
                "the directory does not suit a scratch hub: {}",
                first.unwrap_or_default()
            )
        })?;
        let store = Store::open(&config.store, Clock::system(), Purpose::Scratch)?;
        store.apply_directory(directory, None, "fairway test".into()).await?;
        drop(store);

        Ok(Self {
            hub: server::start(Mode::Live, config, Clock::system()).await?,
            tokens,
            _folder: folder,
        })
    }

    /// A client with every caller's token.
    pub fn client(&self) -> anyhow::Result<Client> {
        let login = Login {
            tokens: self.tokens.clone(),
            ..Login::default()
        };
        Client::new(&self.hub.url, login)
    }

    /// Drop the clients first, or it waits for their connections.
    pub async fn stop(self) {
        self.hub.stop().await;
    }
}

fn use_mailboxes(file: &mut File) {
    let of_authorities = file
        .authorities
        .iter_mut()
        .flat_map(|entry| [&mut entry.provider_url, &mut entry.requester_url, &mut entry.alert_url]);
    let of_addresses = file.addresses.iter_mut().map(|entry| &mut entry.url);
    // A URL that is absent stays so, since a scenario may expect what follows from that.
    for url in of_authorities.chain(of_addresses).flatten() {
        *url = PULL.into();
    }
}

fn replace_credentials(file: &mut File, tokens: &mut Tokens) {
    for user in &mut file.users {
        user.credentials.clear();
    }
    for authority in &mut file.authorities {
        authority.credentials = vec![issue(tokens, &authority.id).to_string()];
    }
    for address in &mut file.addresses {
        address.credentials = vec![issue(tokens, &address.dn).to_string()];
    }
    // The runner reads the journal as the operator, and the directory need not have one.
    file.users.push(UserEntry {
        id: format!("test-{}", crate::model::fresh_test_id()),
        roles: vec!["operator".into()],
        credentials: vec![issue(tokens, "operator").to_string()],
        ..UserEntry::default()
    });
}

fn issue(tokens: &mut Tokens, caller: &str) -> Credential {
    let token = new_token();
    let credential = Credential::of_token(&token);
    tokens.insert(caller.to_owned(), token);
    credential
}
