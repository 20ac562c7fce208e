//! `/metrics`: the engine's counts, and gauges that are read at the scrape.

use std::sync::Arc;
use std::time::{Duration, Instant};

use actix_web::{HttpResponse, web};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;
use tokio::sync::Mutex;

use super::State;
use super::problem::{Problem, all_but};
use crate::engine::Hub;
use crate::model::{DeliveryState, StoreResult};
use crate::store::{Backlog, SetAside};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// Less than Prometheus gives a scrape, so that a store that hangs does not take the other figures with it.
const PATIENCE: Duration = Duration::from_secs(4);

/// A count of more rows than this is used again for a while.
const MANY_ROWS: i64 = 20_000;
const OPEN_KEPT: Duration = Duration::from_secs(10);
const FINISHED_KEPT: Duration = Duration::from_secs(60);

const MOST_RECIPIENTS: usize = 1000;

type Gauges<const LABELS: usize> = Family<[(&'static str, String); LABELS], Gauge>;

/// The last counts of the outbox. Scrapes take turns, so that many of them cost the store no more than one.
#[derive(Default)]
pub struct Census(Arc<Mutex<Counts>>);

#[derive(Clone, Default)]
struct Counts {
    backlogs: Arc<Vec<Backlog>>,
    dead: i64,
    open_until: Option<Instant>,
    delivered: i64,
    expired: i64,
    finished_until: Option<Instant>,
    overdue_dialogues: i64,
    unsealed: i64,
}

impl Counts {
    fn pending(&self) -> i64 {
        self.backlogs.iter().map(|backlog| backlog.count).sum()
    }

    async fn refresh(&mut self, hub: &Hub) -> StoreResult<()> {
        let is_stale = |until: Option<Instant>| until.is_none_or(|until| until <= Instant::now());
        // This read has the short timeout, so a store that has gone silent fails here and holds up no later scrape.
        let read = hub
            .store
            .read(|tx| Ok((tx.count_overdue_dialogues()?, tx.count_unsealed()?)));
        (self.overdue_dialogues, self.unsealed) = read.await?;
        if is_stale(self.open_until) {
            let read = hub.store.read_slowly(|tx| {
                Ok((
                    Arc::new(tx.backlogs(DeliveryState::Pending)?),
                    tx.count_deliveries(DeliveryState::Dead)?,
                ))
            });
            (self.backlogs, self.dead) = read.await?;
            self.open_until = (self.pending() + self.dead > MANY_ROWS).then(|| Instant::now() + OPEN_KEPT);
        }
        if is_stale(self.finished_until) {
            let read = hub.store.read_slowly(|tx| {
                Ok((
                    tx.count_deliveries(DeliveryState::Delivered)?,
                    tx.count_deliveries(DeliveryState::Expired)?,
                ))
            });
            (self.delivered, self.expired) = read.await?;
            let rows = self.pending() + self.dead + self.delivered + self.expired;
            self.finished_until = (rows > MANY_ROWS).then(|| Instant::now() + FINISHED_KEPT);
        }
        Ok(())
    }
}

impl Census {
    /// A count that outlasts its scrape goes on, and serves the next one.
    async fn take(&self, hub: Arc<Hub>) -> Option<Counts> {
        let taking = async {
            let mut counts = Arc::clone(&self.0).lock_owned().await;
            tokio::spawn(async move { counts.refresh(&hub).await.ok().map(|()| counts.clone()) })
                .await
                .ok()?
        };
        tokio::time::timeout(PATIENCE, taking).await.ok()?
    }
}

pub fn routes(routes: &mut web::ServiceConfig) {
    routes.service(web::resource("/metrics").get(scrape).default_service(all_but("GET")));
}

async fn scrape(state: web::Data<State>) -> Result<HttpResponse, Problem> {
    let (hub, mut registry) = (&state.hub, Registry::with_prefix("fairway"));
    let counts = state.census.take(Arc::clone(hub)).await;
    hub.metrics.register(&mut registry);
    for (name, help, value) in [
        (
            "store_up",
            "Whether the store gave this scrape its counts",
            i64::from(counts.is_some()),
        ),
        ("on_hold", "Whether the hub runs with --hold", i64::from(state.held)),
        (
            "reload_failed",
            "Whether the last SIGHUP left the old keys in use",
            i64::from(state.expiries.are_stale()),
        ),
        (
            "in_flight_bytes",
            "Bodies being read or judged",
            state.intake.bytes_held() as i64,
        ),
        (
            "outgoing_bytes",
            "Large answers and deliveries on their way out",
            hub.limits.outgoing.held() as i64,
        ),
        (
            "connections",
            "Open connections of callers",
            state.connections.count() as i64,
        ),
        (
            "delivery_connections",
            "Connections that attempts are using",
            state.outbox.connections_in_use() as i64,
        ),
    ] {
        registry.register(name, help, ConstGauge::new(value));
    }
    if let Some(counts) = counts {
        register_outbox(&mut registry, &counts, hub);
        let overdue = ConstGauge::new(counts.overdue_dialogues);
        registry.register(
            "overdue_dialogues",
            "Requests past their deadline that have no answer yet",
            overdue,
        );
        registry.register(
            "unsealed_entries",
            "Entries that the hash chain lacks yet",
            ConstGauge::new(counts.unsealed),
        );
    }
    register_transactions(&mut registry, hub);
    register_set_aside(&mut registry, hub);
    register_expiries(&mut registry, &state);
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).map_err(|error| Problem::new(500, error))?;
    Ok(HttpResponse::Ok().content_type(OPEN_METRICS).body(text))
}

fn register_outbox(registry: &mut Registry, counts: &Counts, hub: &Hub) {
    let ([states, pending, oldest], now) = (<[Gauges<1>; 3]>::default(), hub.clock.now());
    for (state, count) in [
        (DeliveryState::Pending, counts.pending()),
        (DeliveryState::Delivered, counts.delivered),
        (DeliveryState::Dead, counts.dead),
        (DeliveryState::Expired, counts.expired),
    ] {
        states.get_or_create(&[("state", state.to_string())]).set(count);
    }
    // An authority may have the name of the application. Then the counts add up, and the greater age is set last.
    for backlog in counts.backlogs.iter().take(MOST_RECIPIENTS).rev() {
        let age = backlog.oldest.map_or(0, |oldest| (now - oldest).num_seconds().max(0));
        oldest
            .get_or_create(&[("recipient", backlog.recipient.clone())])
            .set(age);
        pending
            .get_or_create(&[("recipient", backlog.recipient.clone())])
            .inc_by(backlog.count);
    }
    registry.register("deliveries", "Outgoing messages in the store", states);
    registry.register("pending_deliveries", "A recipient's backlog", pending);
    registry.register(
        "oldest_pending_seconds",
        "The age of a recipient's oldest pending delivery",
        oldest,
    );
}

fn register_transactions(registry: &mut Registry, hub: &Hub) {
    let counters = Family::<[(&'static str, &'static str); 1], Counter>::default();
    counters.get_or_create(&[("kind", "read")]).inc_by(hub.store.reads());
    counters
        .get_or_create(&[("kind", "write")])
        .inc_by(hub.store.signals().transactions());
    registry.register("transactions", "This hub's transactions in the store", counters);
}

fn register_set_aside(registry: &mut Registry, hub: &Hub) {
    let counters = Family::<[(&'static str, &'static str); 1], Counter>::default();
    for kind in SetAside::ALL {
        counters
            .get_or_create(&[("kind", kind.as_str())])
            .inc_by(hub.store.signals().set_aside(kind));
    }
    registry.register("set_aside", "Stored work that could not be read", counters);
}

fn register_expiries(registry: &mut Registry, state: &State) {
    let mut expiries = state.expiries.all();
    expiries.extend(
        state
            .hub
            .caller_expiries()
            .into_iter()
            .map(|(holder, at)| ("caller", holder, at)),
    );
    // Of a certificate and its renewal, the later one is set last and counts.
    expiries.sort_by_key(|(.., at)| *at);
    let (gauges, now) = (Gauges::<2>::default(), state.hub.clock.now());
    for (purpose, subject, at) in expiries {
        gauges
            .get_or_create(&[("use", purpose.into()), ("subject", subject)])
            .set((at - now).num_seconds());
    }
    registry.register(
        "certificate_expiry_seconds",
        "The time that a certificate has left",
        gauges,
    );
}
