//! What the hub counts as it works. No label comes from a message, so their number is bounded.

use std::time::Duration;

use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;

use super::{Chore, Families};
use crate::model::{Answer, CommonRule};

const SECONDS: [f64; 15] = [
    0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0,
];

/// These start at zero, since an alert on an increase cannot see a series being born.
const WATCHED_RULES: [CommonRule; 4] = [
    CommonRule::StoreUnavailable,
    CommonRule::Busy,
    CommonRule::RateLimit,
    CommonRule::Credential,
];

/// The background tasks that are no chores.
pub const OUTBOX_TASK: &str = "outbox";
pub const LANE_TASK: &str = "lane";
pub const PROBES_TASK: &str = "probes";

type Latencies = Family<[(&'static str, &'static str); 1], Histogram, fn() -> Histogram>;

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct VerdictLabels {
    family: &'static str,
    outcome: &'static str,
    rule: String,
}

pub struct Metrics {
    messages: Family<VerdictLabels, Counter>,
    answers: Latencies,
    attempts: Latencies,
    outbound_tls_failures: Family<[(&'static str, &'static str); 1], Counter>,
    restarts: Family<[(&'static str, &'static str); 1], Counter>,
    dropped_log_lines: Counter,
    preparations: Counter,
    ingresses: Vec<IngressSeries>,
}

/// One ingress's series, looked up once so that an accepted message needs no lookup.
struct IngressSeries {
    route: &'static str,
    family: &'static str,
    messages: Family<VerdictLabels, Counter>,
    accepted: Counter,
    answers: Histogram,
}

impl Metrics {
    pub fn new(families: &Families) -> Self {
        let latencies = || Latencies::new_with_constructor(|| Histogram::new(SECONDS));
        let messages = Family::<VerdictLabels, Counter>::default();
        let answers = latencies();
        let mut ingresses = Vec::new();
        for (family, route) in families.routes() {
            ingresses.push(IngressSeries::new(family, route, &messages, &answers));
        }
        let restarts = Family::<[(&str, &str); 1], Counter>::default();
        for task in Chore::ALL
            .map(Chore::name)
            .into_iter()
            .chain([OUTBOX_TASK, LANE_TASK, PROBES_TASK])
        {
            restarts.get_or_create_owned(&[("task", task)]);
        }
        Self {
            messages,
            answers,
            attempts: latencies(),
            outbound_tls_failures: Family::default(),
            restarts,
            dropped_log_lines: Counter::default(),
            preparations: Counter::default(),
            ingresses,
        }
    }

    pub fn register(&self, registry: &mut Registry) {
        registry.register("messages", "Posted messages, by verdict", self.messages.clone());
        registry.register(
            "answer_seconds",
            "From a post's head to its answer",
            self.answers.clone(),
        );
        registry.register(
            "attempt_seconds",
            "Attempts to deliver, by what follows",
            self.attempts.clone(),
        );
        registry.register(
            "outbound_tls_failures",
            "Connections to recipients that failed in TLS, by cause",
            self.outbound_tls_failures.clone(),
        );
        registry.register(
            "task_restarts",
            "Background tasks that panicked and were started again",
            self.restarts.clone(),
        );
        registry.register(
            "dropped_log_lines",
            "Lines lost since nobody read the log",
            self.dropped_log_lines.clone(),
        );
        registry.register(
            "preparations",
            "Parsing and signing that a transaction handed back",
            self.preparations.clone(),
        );
    }

    pub(super) fn prepared(&self) {
        self.preparations.inc();
    }

    pub fn restarted(&self, task: &'static str) {
        self.restarts.get_or_create(&[("task", task)]).inc();
    }

    /// `total` is the count since the start.
    pub fn note_dropped_log_lines(&self, total: u64) {
        self.dropped_log_lines
            .inc_by(total.saturating_sub(self.dropped_log_lines.get()));
    }

    fn ingress(&self, route: &str) -> Option<&IngressSeries> {
        self.ingresses.iter().find(|series| series.route == route)
    }

    /// Counts a verdict. A file counts once for each of its messages, whose refusing rules are in `parts`.
    pub(super) fn judged(&self, route: &str, answer: &Answer, parts: &[Option<String>]) {
        let Some(series) = self.ingress(route) else { return };
        match parts {
            [] if answer.replay => series.count("repeated", ""),
            [] => series.count_verdict(answer.rule()),
            _ => {
                for rule in parts {
                    series.count_verdict(rule.as_deref());
                }
            }
        }
    }

    pub fn answered(&self, route: &str, after: Duration) {
        if let Some(series) = self.ingress(route) {
            series.answers.observe(after.as_secs_f64());
        }
    }

    pub fn outbound_tls_failed(&self, cause: &'static str) {
        self.outbound_tls_failures.get_or_create(&[("cause", cause)]).inc();
    }

    pub fn attempted(&self, result: &'static str, took: Duration) {
        self.attempts
            .get_or_create(&[("result", result)])
            .observe(took.as_secs_f64());
    }
}

impl IngressSeries {
    fn new(
        family: &'static str,
        route: &'static str,
        messages: &Family<VerdictLabels, Counter>,
        answers: &Latencies,
    ) -> Self {
        let create = |outcome, rule: &str| {
            messages.get_or_create_owned(&VerdictLabels {
                family,
                outcome,
                rule: rule.into(),
            })
        };
        create("repeated", "");
        for rule in &WATCHED_RULES {
            create("refused", rule.name());
        }
        Self {
            route,
            family,
            messages: messages.clone(),
            accepted: create("accepted", ""),
            answers: answers.get_or_create_owned(&[("family", family)]),
        }
    }

    fn count_verdict(&self, rule: Option<&str>) {
        match rule {
            Some(rule) => self.count("refused", rule),
            None => {
                self.accepted.inc();
            }
        }
    }

    fn count(&self, outcome: &'static str, rule: &str) {
        self.messages
            .get_or_create(&VerdictLabels {
                family: self.family,
                outcome,
                rule: rule.into(),
            })
            .inc();
    }
}
