//! The hub's HTTP side, and starting and stopping the whole.

pub mod account;
pub mod api;
mod body;
mod caller;
mod connections;
mod descriptors;
mod health;
mod intake;
mod mailbox;
mod metrics;
mod outgoing;
mod post;
mod problem;
mod reload;
mod server;
mod socket;
mod tls;

use std::net::TcpListener;
use std::sync::Arc;
use std::time::Duration;

use actix_web::dev::ServerHandle;
use actix_web::{HttpRequest, web};
use anyhow::Context;
use tokio::sync::watch;
use tokio::task::JoinSet;

pub use tls::Tls;

use self::connections::Connections;
use self::descriptors::ConnectionLimits;
use crate::config::Config;
use crate::delivery::{Courier, Outbox};
use crate::engine::limits::{Buckets, PerKey};
use crate::engine::{Chore, Hub};
use crate::model::{Clock, Principal};
use crate::store::Purpose;

/// How long a stopping hub keeps listening for the posts under way, and then how long it waits for any answer.
const GRACE: Duration = Duration::from_secs(5);

/// Nothing is lost without them, so a store that is silent does not delay a stop for longer.
const TIME_FOR_LAST_WRITES: Duration = Duration::from_secs(2);

/// What every route has.
pub struct State {
    pub hub: Arc<Hub>,
    tls: Tls,
    outbox: Arc<Outbox>,
    connections: Arc<Connections>,
    /// Each request under way holds its account's value.
    requests: PerKey<Principal, ()>,
    intake: Arc<intake::Intake>,
    rate: Option<Buckets>,
    census: metrics::Census,
    expiries: reload::Expiries,
    pub held: bool,
    /// Turns true when the hub stops.
    stop: watch::Sender<bool>,
}

impl State {
    /// A proxy's word is enough here, since a false "https" only keeps a cookie from its sender.
    pub fn is_secure(&self, request: &HttpRequest) -> bool {
        self.tls.is_on() || request.connection_info().scheme() == "https"
    }
}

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

pub fn listen(address: &str) -> anyhow::Result<TcpListener> {
    let bind = || {
        let address = std::net::ToSocketAddrs::to_socket_addrs(address)?
            .next()
            .ok_or(std::io::ErrorKind::NotFound)?;
        let socket = if address.is_ipv4() {
            tokio::net::TcpSocket::new_v4()
        } else {
            tokio::net::TcpSocket::new_v6()
        }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        socket.listen(4096)?.into_std()
    };
    bind().with_context(|| format!("cannot listen on {address}"))
}

/// `pages` adds the routes of what stands above this module.
pub async fn start(mode: Mode, config: Config, pages: fn(&mut web::ServiceConfig)) -> anyhow::Result<Running> {
    let tls = Tls::load(&config.server)?;
    let courier = Courier::new(&config.delivery, Clock::system())?;
    let listener = listen(&config.server.listen)?;
    let hub = Hub::open(config, Clock::system(), Purpose::Serve).await?;
    if mode == Mode::Live {
        hub.store
            .check_rights()
            .await
            .with_context(|| format!("the store {}", hub.config.store.url))?;
    }
    warn_of_settings(&hub, mode);
    let url = tls.url_of(&listener)?;
    let limits = ConnectionLimits::for_this_process(&hub.config);
    let state = web::Data::new(State {
        hub: Arc::clone(&hub),
        tls,
        outbox: Outbox::new(Arc::clone(&hub), courier, limits.outgoing),
        connections: Connections::new(limits.incoming),
        requests: PerKey::default(),
        intake: intake::Intake::new(hub.config.limits.in_flight),
        rate: hub.config.limits.rate_per_second.map(Buckets::per_second),
        census: metrics::Census::default(),
        expiries: reload::Expiries::read(&hub.config)?,
        held: mode == Mode::Held,
        stop: watch::Sender::new(false),
    });

    let routed = Arc::clone(&hub);
    let server = server::serve(listener, state.clone(), move |routes| {
        post::routes(routes, &routed);
        routes
            .configure(api::routes)
            .configure(mailbox::routes)
            .configure(health::routes)
            .configure(metrics::routes);
        routes.configure(pages).default_service(web::to(problem::no_route));
    })?;
    let handle = server.handle();
    tokio::spawn(server);
    let chores = hub.start_chores(
        Chore::ALL
            .into_iter()
            .filter(|chore| mode == Mode::Live || !chore.may_send()),
    );
    let mut outbox = JoinSet::new();
    if mode == Mode::Live {
        outbox.spawn(Arc::clone(&state.outbox).run(state.stop.subscribe()));
    }
    Ok(Running {
        url,
        state,
        server: handle,
        chores,
        outbox,
    })
}

fn warn_of_settings(hub: &Hub, mode: Mode) {
    if mode == Mode::Held {
        tracing::warn!("{}", post::on_hold().detail);
    }
    if hub.directory().revision() == 0 {
        tracing::warn!("the directory is empty, so every caller is unknown; run `fairway directory apply FILE`");
    }
    if hub
        .families
        .doors()
        .any(|door| door.most_bytes() > hub.config.limits.in_flight)
    {
        tracing::warn!("limits.in_flight is less than a message may have, so the largest will always get 503 busy");
    }
    hub.families
        .all()
        .filter_map(|family| family.warning())
        .for_each(|warning| tracing::warn!("{warning}"));
}

impl Running {
    pub fn hub(&self) -> &Arc<Hub> {
        &self.state.hub
    }

    /// Reads the certificates, keys and CRLs again. After an error all the old ones are still in use.
    pub fn reload(&self) -> anyhow::Result<()> {
        self.state.reload()
    }

    /// Finishes what is under way. What is still pending stays in the store for the next start.
    pub async fn stop(mut self) {
        self.state.stop.send_replace(true);
        let posts = async {
            while !self.state.intake.is_idle() {
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        };
        let answers = async {
            let _ = tokio::time::timeout(GRACE, posts).await;
            self.server.stop(true).await;
        };
        let _ = tokio::join!(answers, tokio::time::timeout(GRACE, self.outbox.join_next()));
        self.outbox.shutdown().await;
        self.chores.shutdown().await;
        let hub = &self.state.hub;
        let last_writes = async { hub.store_uses().await.and(hub.store.seal().await) };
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
