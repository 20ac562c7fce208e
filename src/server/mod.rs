//! Starts and stops a whole hub: the store, the background work, the outbox, the API and the console.

mod descriptors;
mod reload;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use actix_web::dev::ServerHandle;
use actix_web::web;
use anyhow::Context;
use tokio::task::JoinSet;

use self::descriptors::ConnectionLimits;
use crate::clock::Clock;
use crate::config::Config;
use crate::console;
use crate::delivery::{Courier, Outbox, keep_probing};
use crate::engine::{Chore, Hub, load_checkpoint_signer};
use crate::http::{self, GRACE, State, Tls};
use crate::store::Purpose;

/// How long a stop waits for the last seal and the last uses of credentials to be stored. Nothing is lost without
/// them, so a store that is silent does not delay a stop for longer.
const TIME_FOR_LAST_WRITES: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Live,
    /// Serves the journal, and accepts, sends and times out nothing.
    Held,
}

pub struct Running {
    pub url: String,
    state: web::Data<State>,
    server: ServerHandle,
    chores: JoinSet<()>,
    outbox: JoinSet<()>,
}

pub async fn start(mode: Mode, config: Config, clock: Clock) -> anyhow::Result<Running> {
    let tls = Tls::load(&config.server)?;
    let courier = Courier::new(&config.delivery, clock.clone())?;
    let checkpoint_signer = load_checkpoint_signer(&config.evidence)?;
    let provider = config.console.oidc.as_ref().map(console::Provider::new).transpose()?;
    let provider = provider.map(web::Data::new);
    let listener = http::listen(&config.server.listen)?;
    let hub = Hub::open(config, clock, Purpose::Serve).await?;
    hub.adopt_checkpoint_signer(checkpoint_signer);
    if mode == Mode::Live {
        hub.store
            .check_rights()
            .await
            .with_context(|| format!("the store {}", hub.config.store.url))?;
    }
    warn_of_settings(&hub, mode);
    let url = tls.url_of(&listener)?;
    let limits = ConnectionLimits::for_this_process(&hub.config);
    let outbox = Outbox::new(Arc::clone(&hub), courier, limits.outgoing);
    let state = web::Data::new(State::new(outbox, tls, limits.incoming, mode == Mode::Held)?);

    let routed = Arc::clone(&hub);
    let server = http::serve(listener, state.clone(), move |routes| {
        http::routes(routes, &routed);
        console::routes(routes);
        if let Some(provider) = &provider {
            routes.app_data(provider.clone());
        }
    })?;
    let handle = server.handle();
    tokio::spawn(server);
    let chores = Chore::ALL
        .into_iter()
        .filter(|chore| mode == Mode::Live || chore.runs_on_hold());
    let mut chores = hub.start_chores(chores);
    chores.spawn(watch_crls(state.clone()));
    let mut outbox = JoinSet::new();
    if mode == Mode::Live {
        outbox.spawn(Arc::clone(&state.outbox).run(state.stopping()));
        chores.spawn(keep_probing(Arc::clone(&state.outbox)));
    }
    Ok(Running {
        url,
        state,
        server: handle,
        chores,
        outbox,
    })
}

/// A CRL mostly expires while the hub runs, and no message need arrive to show it.
async fn watch_crls(state: web::Data<State>) {
    loop {
        state.expiries.log_expired_crls(state.hub.clock.now());
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
}

fn warn_of_settings(hub: &Hub, mode: Mode) {
    if mode == Mode::Held {
        tracing::warn!("{}", http::on_hold().detail);
    }
    if hub.directory().revision() == 0 {
        tracing::warn!("the directory is empty, so every caller is unknown; run `fairway directory apply FILE`");
    }
    if hub
        .families
        .ingresses()
        .any(|ingress| ingress.most_bytes() > hub.config.limits.in_flight)
    {
        tracing::warn!("limits.in_flight is less than a message may have, so the largest will always get 503 busy");
    }
    for warning in hub.families.all().filter_map(|family| family.warning()) {
        tracing::warn!("{warning}");
    }
}

impl Running {
    pub fn hub(&self) -> &Arc<Hub> {
        &self.state.hub
    }

    /// Reads the certificates, keys and CRLs again. After an error all the old ones are still in use.
    pub fn reload(&self) -> anyhow::Result<()> {
        reload::reload(&self.state)
    }

    /// Finishes what is under way. What is still pending stays in the store for the next start.
    pub async fn stop(mut self) {
        self.state.begin_stop();
        let answers = async {
            let _ = tokio::time::timeout(GRACE, self.state.posts_ended()).await;
            self.server.stop(true).await;
        };
        let _ = tokio::join!(answers, tokio::time::timeout(GRACE, self.outbox.join_next()));
        self.outbox.shutdown().await;
        self.chores.shutdown().await;
        let hub = &self.state.hub;
        let last_writes = async {
            // The seal is made even if the uses could not be stored.
            let uses_stored = hub.store_uses().await;
            let sealed = hub.store.seal().await;
            uses_stored.and(sealed)
        };
        match tokio::time::timeout(TIME_FOR_LAST_WRITES, last_writes).await {
            Ok(Ok(())) => {}
            Ok(Err(error)) => {
                tracing::error!(
                    error = error.cause,
                    "the last seal and uses of credentials were not stored"
                )
            }
            Err(_) => tracing::warn!("the last seal did not end in time; the next start makes it"),
        }
    }
}
