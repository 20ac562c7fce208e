//! Plays the examples that are scenario files, and turns their steps into lines of the report.

use anyhow::{Context, bail, ensure};

use super::{Demo, Report, ReportLine, next_message};
use crate::harness::label::claims_of;
use crate::harness::scenario::{Loader, Runner, Traffic};
use crate::harness::{Client, Login, Tokens};
use crate::model::{Direction, Item};

/// They are read as if they lay in the demo's folder, so they can name its samples and keys.
const FILES: [(&str, &str); 18] = embedded!(
    "demo/scenarios":
    "cancellation.xml",
    "cancellations.toml",
    "containers.toml",
    "containers.xml",
    "details-request.xml",
    "details.toml",
    "dialogue.toml",
    "faulty-notification.toml",
    "instruction.toml",
    "mobilisations.toml",
    "mobilisation.xml",
    "notification.toml",
    "refused-instructions.toml",
    "silent-provider.toml",
    "unknown-ship.toml",
    "waiting-request.toml",
    "who-is-due.toml",
    "withdrawal.toml",
);

/// A step with one of these names has it in the report's first column.
const LEGS: [&str; 4] = ["leg 1", "leg 2", "leg 3", "leg 4"];

/// A step that passed, and the message that it sent or awaited.
pub(super) struct PlayedStep {
    pub name: String,
    pub item: Item,
}

impl Demo {
    /// Plays a SafeSeaNet scenario with a line for each step. What the hub wrote must also reach its recipient's mock.
    pub(super) async fn play_scenario(&mut self, file: &str, report: Report<'_>) -> anyhow::Result<Vec<PlayedStep>> {
        let steps = self.run_scenario(file, report).await?;
        for PlayedStep { name, item } in &steps {
            let result = match item.direction {
                Direction::In => verdict_on(item),
                Direction::Out => self.delivery_of(item).await?,
            };
            let leg = LEGS.into_iter().find(|leg| leg == name);
            report(ReportLine::of_item(leg.unwrap_or_default(), item, result));
        }
        Ok(steps)
    }

    /// Reports the scenario's name and runs it. Its messages have no TestId, so that the console's lists show them.
    pub(super) async fn run_scenario(&self, file: &str, report: Report<'_>) -> anyhow::Result<Vec<PlayedStep>> {
        let loaded = self.loader().load_all(&[self.made.folder.join(file)]);
        let scenarios = loaded.context("a built-in scenario is faulty")?;
        let scenario = scenarios.first().context("no scenario was loaded")?;
        report(ReportLine::Scenario {
            example: scenario.name.clone(),
        });
        let result = self.runner()?.run(scenario, &|_| {}).await;
        if let Some(step) = result.failure() {
            bail!("{file}, line {}: {}", step.place.line, step.detail);
        }
        let operator = self.calling_as("operator");
        let mut steps = Vec::new();
        for step in result.steps {
            let id = step.id.context("a step has no message")?;
            steps.push(PlayedStep {
                name: step.title,
                item: operator.get(&format!("/api/v1/messages/{id}")).await?,
            });
        }
        Ok(steps)
    }

    fn loader(&self) -> Loader {
        let mut loader = Loader::default();
        for (name, text) in FILES {
            loader.sources.built_in.insert(self.made.folder.join(name), text);
        }
        if let Some(ecms) = &self.made.config.ecms {
            loader.hub_bic = ecms.bic.to_string();
        }
        loader
    }

    fn runner(&self) -> anyhow::Result<Runner> {
        let login = Login {
            tokens: Tokens::load(&self.made.folder.join("tokens.toml"))?,
            ..Login::default()
        };
        Ok(Runner {
            client: Client::new(&self.hub.url, login)?,
            traffic: Traffic::Live,
            allows_ecms: true,
        })
    }

    /// Waits for the recipient's mock to get the message, and says how that went.
    async fn delivery_of(&mut self, item: &Item) -> anyhow::Result<String> {
        let to = item.to.as_deref().unwrap_or_default();
        // An authority's id has its country after the three letters of its role.
        let mock = match to.get(3..5) {
            Some("ES") => &mut self.spain,
            Some("DE") => &mut self.germany,
            Some("FI") => &mut self.finland,
            _ => bail!("no mock plays {to}"),
        };
        let post = next_message(mock).await?;
        let name = claims_of(&post.body).context("the hub sent no XML")?.name;
        ensure!(name == item.message, "{to} got {name:?}, not {:?}", item.message);
        let mut result = format!("posted to {to} at {}", post.path);
        if let Some(status) = item.status.as_deref().filter(|status| *status != "OK") {
            result += &format!(" with StatusCode={status}");
        }
        if post.status != 200 {
            result += "; it rejects that, so the delivery is dead";
        }
        Ok(result)
    }
}

pub(super) fn verdict_on(item: &Item) -> String {
    format!("{} by {}", item.outcome, item.rule.as_deref().unwrap_or("the hub"))
}
