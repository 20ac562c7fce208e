//! What the console's pages need: a change of the directory, an instruction under four eyes, and passwords.

use anyhow::{Context, anyhow, ensure};
use serde::Serialize;

use super::{Demo, Report, ReportLine};
use crate::directory::new_token;
use crate::engine::{Action, Done, Submission, hash_password};
use crate::family::ecms::PERSON_ROUTE;
use crate::harness::scaffold::{INSTRUCTION, PARTY};
use crate::model::sha256;

const PEOPLE: [(&str, &str); 7] = [
    ("operator", "runs the hub, and sees everything"),
    ("DutyOfficer", "notifies and requests for the Tarifa coastal station"),
    ("AdminSpain", "administers Spain's authorities"),
    ("AdminNCB", "administers a central bank and the parties under it"),
    ("Maker", "instructs for Counterparty A, under four eyes"),
    ("Checker", "the same, and can approve the instruction that waits"),
    ("Auditor", "only reads, at Counterparty A"),
];

const MORE_PEOPLE: [(&str, &str); 2] = [
    ("PortOfficer", "reports the calls at Valencia, where a request waits"),
    ("CoastOfficer", "is on watch in Toulon, and has a spill to acknowledge"),
];

const NEW_PORTS: &str = include_str!("../../../data/demo/ports.toml");

#[derive(Serialize)]
pub struct SignIn {
    pub user: &'static str,
    pub password: String,
    pub about: &'static str,
}

pub struct SignIns {
    /// Programs that were written for release 0.1 rely on this list as it is.
    pub sign_ins: Vec<SignIn>,
    pub more_sign_ins: Vec<SignIn>,
}

impl Demo {
    /// `states` are the entries of the other states that the later examples need.
    pub(super) async fn play_revision(&self, states: &str, report: Report<'_>) -> anyhow::Result<()> {
        self.extend_directory(&format!("{NEW_PORTS}{states}")).await?;
        report(ReportLine::Example {
            example: "A second revision of the directory adds the ports of Valencia and Bremerhaven, and more states",
        });
        Ok(())
    }

    pub(super) async fn play_people(&self, report: Report<'_>) -> anyhow::Result<()> {
        let hub = self.hub.hub();
        report(ReportLine::Example {
            example: "A person at Counterparty A submits an instruction under four eyes",
        });
        let maker = hub
            .directory()
            .user("Maker")
            .cloned()
            .context("the directory has no Maker")?;
        let role = "u2a-marketable-assets";
        let body = std::fs::read_to_string(self.made.folder.join(INSTRUCTION))?.replace("MOBILISE-1", "MOBILISE-2");
        let action = Action::Message {
            role: role.into(),
            route: format!("{PERSON_ROUTE}?role={role}&reference=MOBILISE-2"),
            body,
            caller_address: None,
        };
        let submission = Submission {
            person: maker.principal.clone(),
            digest: sha256(new_token().as_bytes()),
            next: String::new(),
        };
        let done = hub
            .act(&maker, action, submission)
            .await
            .map_err(|refused| anyhow!("the instruction: {refused:?}"))?;
        ensure!(
            matches!(done, Done::Waiting(_)),
            "the instruction does not wait: {done}"
        );
        report(ReportLine::Message {
            step: "",
            message: "sese.023.001.11".into(),
            sender: maker.id.clone(),
            from: PARTY.into(),
            result: "waits for a second person".into(),
        });
        Ok(())
    }

    async fn extend_directory(&self, entries: &str) -> anyhow::Result<()> {
        let file = self.made.folder.join("directory.toml");
        let directory = std::fs::read_to_string(&file)?;
        std::fs::write(&file, directory + entries)?;
        let hub = self.hub.hub();
        self.made.apply_directory(&hub.store, "demo".into()).await?;
        // The next example needs the new entries before the hub would notice them by itself.
        Ok(hub.refresh_directory().await?)
    }

    pub async fn give_passwords(&self) -> anyhow::Result<SignIns> {
        Ok(SignIns {
            sign_ins: self.give_passwords_to(&PEOPLE).await?,
            more_sign_ins: self.give_passwords_to(&MORE_PEOPLE).await?,
        })
    }

    async fn give_passwords_to(&self, people: &[(&'static str, &'static str)]) -> anyhow::Result<Vec<SignIn>> {
        let hub = self.hub.hub();
        let mut sign_ins = Vec::new();
        for &(user, about) in people {
            let person = hub
                .directory()
                .user(user)
                .cloned()
                .with_context(|| format!("the directory has no {user}"))?;
            let password = hex::encode(&sha256(new_token().as_bytes())[..6]);
            let hash = hash_password(&password).await.map_err(anyhow::Error::msg)?;
            hub.store.set_password(person, hash, "demo".into()).await?;
            sign_ins.push(SignIn { user, password, about });
        }
        Ok(sign_ins)
    }
}
