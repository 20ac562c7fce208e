//! `/metrics`: the engine's counts, and gauges that are read at the scrape.

use std::sync::Arc;

use actix_web::{HttpResponse, web};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;

use super::State;
use super::expiries::Expiry;
use super::problem::{Problem, all_but};
use crate::engine::{Counts, Hub};
use crate::model::DeliveryState;
use crate::store::SetAside;

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

const MOST_RECIPIENTS: usize = 1000;

type Gauges<const LABELS: usize> = Family<[(&'static str, String); LABELS], Gauge>;

pub fn routes(routes: &mut web::ServiceConfig) {
    routes.service(web::resource("/metrics").get(scrape).default_service(all_but("GET")));
}

async fn scrape(state: web::Data<State>) -> Result<HttpResponse, Problem> {
    let hub = &state.hub;
    let mut registry = Registry::with_prefix("fairway");
    let counts = state.counts.take(Arc::clone(hub)).await;
    hub.metrics.register(&mut registry);
    state.tls_failures.register(&mut registry);
    register_state(&mut registry, &state, counts.is_some());
    if let Some(counts) = counts {
        register_outbox(&mut registry, &counts, hub);
        register_availability(&mut registry, &counts, hub);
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

fn register_state(registry: &mut Registry, state: &State, is_store_up: bool) {
    let mut gauge = |name: &str, help: &str, value: i64| registry.register(name, help, ConstGauge::new(value));
    gauge(
        "store_up",
        "Whether the store gave this scrape its counts",
        i64::from(is_store_up),
    );
    gauge("on_hold", "Whether the hub runs with --hold", i64::from(state.held));
    gauge(
        "reload_failed",
        "Whether the last SIGHUP left the old keys in use",
        i64::from(state.expiries.are_stale()),
    );
    gauge(
        "in_flight_bytes",
        "Bodies being read or judged",
        state.intake.bytes_held() as i64,
    );
    gauge(
        "outgoing_bytes",
        "Large answers and deliveries on their way out",
        state.hub.limits.outgoing.held() as i64,
    );
    gauge(
        "connections",
        "Open connections of callers",
        state.connections.count() as i64,
    );
    gauge(
        "delivery_connections",
        "Connections that attempts are using",
        state.outbox.connections_in_use() as i64,
    );
}

fn register_outbox(registry: &mut Registry, counts: &Counts, hub: &Hub) {
    let states = Gauges::<1>::default();
    let pending = Gauges::<1>::default();
    let oldest = Gauges::<1>::default();
    let now = hub.clock.now();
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

fn register_availability(registry: &mut Registry, counts: &Counts, hub: &Hub) {
    let directory = hub.directory();
    let up = Gauges::<2>::default();
    // Those that are down come first, so that the limit leaves out none of them for one that is up.
    let mut probed: Vec<_> = counts.probed.iter().collect();
    probed.sort_by_key(|probed| probed.result.is_up());
    for probed in probed.into_iter().take(MOST_RECIPIENTS) {
        let recipient = directory.spelling(probed.target.recipient.key());
        let labels = [("recipient", recipient), ("kind", probed.target.route.clone())];
        up.get_or_create(&labels).set(probed.result.is_up().into());
    }
    registry.register("recipient_up", "Whether a URL answered its last probe", up);

    let planned = Gauges::<1>::default();
    let now = hub.clock.now();
    let under_way = directory.downtimes().filter(|downtime| downtime.period.contains(&now));
    for downtime in under_way.take(MOST_RECIPIENTS) {
        let recipient = directory.spelling(downtime.authority.key());
        planned.get_or_create(&[("recipient", recipient)]).set(1);
    }
    registry.register(
        "planned_downtime",
        "The authorities whose planned downtime is under way",
        planned,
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
    for (subject, at) in state.hub.caller_expiries() {
        expiries.push(Expiry {
            purpose: "caller",
            subject,
            at,
        });
    }
    for crl in state.expiries.crls().iter() {
        expiries.push(Expiry {
            purpose: "ecms.crls",
            subject: crl.issuer.to_string(),
            at: crl.next_update,
        });
    }
    // Of a certificate and its renewal, the later one is set last and counts.
    expiries.sort_by_key(|expiry| expiry.at);
    let gauges = Gauges::<2>::default();
    let now = state.hub.clock.now();
    for Expiry { purpose, subject, at } in expiries {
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
