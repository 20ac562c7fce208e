//! The hub's HTTP side: connections, callers' credentials, and every route but the console's.

pub mod account;
mod admission;
pub mod api;
mod body;
mod caller;
mod certification;
mod client_certificate;
mod connections;
mod contract;
mod expiries;
pub mod forwarded;
mod handshake;
mod head;
mod health;
mod intake;
mod listen;
mod mailbox;
mod metrics;
mod occasion;
mod outgoing;
mod peer;
mod post;
mod problem;
mod server;
mod socket;
mod sub_path;
mod tls;
mod tls_failures;

use std::sync::Arc;
use std::time::Duration;

use actix_web::{HttpRequest, web};
use tokio::sync::watch;

pub use admission::on_hold;
pub use expiries::Expiries;
pub use listen::listen;
pub use occasion::is_refresh;
pub use server::{CLOSING_AT_ONCE, serve};
pub use tls::Tls;

use self::connections::Connections;
use self::tls_failures::TlsFailures;

use crate::config::PublicUrl;
use crate::delivery::Outbox;
use crate::engine::limits::{Buckets, PerKey};
use crate::engine::{CountCache, Hub};
use crate::model::Principal;

/// How long a stopping hub keeps listening for the posts under way, and then how long it waits for any answer.
pub const GRACE: Duration = Duration::from_secs(5);

/// The state that all routes share.
pub struct State {
    pub hub: Arc<Hub>,
    pub tls: Tls,
    tls_failures: TlsFailures,
    pub outbox: Arc<Outbox>,
    connections: Arc<Connections>,
    /// Each request under way holds an `Arc` of its account's entry, so the reference count is their number.
    requests: PerKey<Principal, ()>,
    intake: Arc<intake::Intake>,
    rate: Option<Buckets>,
    counts: CountCache,
    pub expiries: Expiries,
    /// Whether the hub runs with `--hold`.
    pub held: bool,
    /// Turns true when the hub stops.
    stop: watch::Sender<bool>,
}

impl State {
    pub fn new(outbox: Arc<Outbox>, tls: Tls, most_connections: usize, held: bool) -> anyhow::Result<Self> {
        let hub = Arc::clone(&outbox.hub);
        Ok(Self {
            tls,
            tls_failures: TlsFailures::default(),
            outbox,
            held,
            connections: Connections::new(most_connections),
            requests: PerKey::default(),
            intake: intake::Intake::new(hub.config.limits.in_flight),
            rate: hub.config.limits.rate_per_second.map(Buckets::per_second),
            counts: CountCache::default(),
            expiries: Expiries::read(&hub.config)?,
            stop: watch::Sender::new(false),
            hub,
        })
    }

    /// Turns true when the hub stops.
    pub fn stopping(&self) -> watch::Receiver<bool> {
        self.stop.subscribe()
    }

    /// From now on new posts are turned away, and waiting polls are answered.
    pub fn begin_stop(&self) {
        self.stop.send_replace(true);
    }

    /// Waits until no post is being read or judged.
    pub async fn posts_ended(&self) {
        while !self.intake.is_idle() {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    }

    /// Whether the request came over HTTPS, so that cookies are marked `Secure`. A forwarding header is believed from
    /// anybody, since a false "https" only keeps a cookie from its sender.
    pub fn is_secure(&self, request: &HttpRequest) -> bool {
        let public_url = self.hub.config.server.public_url.as_ref();
        self.tls.is_on() || public_url.is_some_and(PublicUrl::is_https) || request.connection_info().scheme() == "https"
    }

    /// The scheme and host at which the request says that it called the hub.
    fn called_origin(&self, request: &HttpRequest) -> String {
        let scheme = if self.is_secure(request) { "https" } else { "http" };
        format!("{scheme}://{}", request.connection_info().host())
    }

    /// The hub's address as callers see it. Without `server.public_url` it is the request's own word, so it must go
    /// only into the answer to that request, or to somebody who checks it, as a sign-on provider does.
    pub fn base_url(&self, request: &HttpRequest) -> String {
        match &self.hub.config.server.public_url {
            Some(url) => url.to_string(),
            None => self.called_origin(request),
        }
    }
}

/// Every route but the console's.
pub fn routes(routes: &mut web::ServiceConfig, hub: &Hub) {
    contract::routes(routes);
    post::routes(routes, hub);
    api::routes(routes);
    mailbox::routes(routes);
    health::routes(routes);
    metrics::routes(routes);
    routes.default_service(web::to(problem::no_route));
}
