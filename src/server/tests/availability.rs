//! A day in which one system is down twice: for six hours as planned, and for three without a word.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use actix_web::http::Method;
use actix_web::{App, HttpRequest, HttpResponse, HttpServer, web};
use chrono::{DurationRound, TimeDelta};

use crate::clock::{Clock, ManualClock};
use crate::config::StoreUrl;
use crate::directory::authority_principal;
use crate::engine::{DeliveryDocument, DialogueDocument, Reader};
use crate::harness::scaffold::{self, Plan, Scaffold};
use crate::harness::{Client, Login};
use crate::model::{Availability, DeliveryState, Time};
use crate::server::{Mode, Running, start};

const SPAIN: &str = "NCAESMAD1";
const PROBE_EVERY: TimeDelta = TimeDelta::minutes(30);

/// Starts a system that answers 503 while its flag is set. It counts as up otherwise.
fn start_system(is_down: Arc<AtomicBool>) -> String {
    let answer = move |request: HttpRequest, _body: web::Bytes| {
        let response = match (is_down.load(Ordering::SeqCst), request.method() == Method::OPTIONS) {
            (true, _) => HttpResponse::ServiceUnavailable().finish(),
            (false, true) => HttpResponse::MethodNotAllowed().finish(),
            (false, false) => HttpResponse::Ok().finish(),
        };
        async { response }
    };
    let server = HttpServer::new(move || App::new().default_service(web::to(answer.clone())));
    let server = server.workers(1).disable_signals().bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", server.addrs()[0]);
    tokio::spawn(server.run());
    url
}

async fn eventually<T>(what: &str, ask: impl AsyncFn() -> Option<T>) -> T {
    let asking = async {
        loop {
            match ask().await {
                Some(found) => return found,
                None => tokio::time::sleep(Duration::from_millis(2)).await,
            }
        }
    };
    let found = tokio::time::timeout(Duration::from_secs(30), asking).await;
    found.unwrap_or_else(|_| panic!("waited in vain for {what}"))
}

struct Day {
    running: Running,
    clock: ManualClock,
    made: Scaffold,
    client: Client,
    began: Time,
}

impl Day {
    fn hour(&self, hours: i64) -> Time {
        self.began + TimeDelta::hours(hours)
    }

    fn reader(&self) -> Reader<'_> {
        let hub = self.running.hub();
        Reader::of_operator(&hub.store, hub.directory())
    }

    /// Replaces the directory's downtimes with Spain's between these hours.
    async fn plan(&self, hours: &[(i64, i64)]) {
        let hub = self.running.hub();
        let mut file = hub.directory().file().clone();
        file.downtimes.clear();
        let mut text = file.to_toml();
        for (from, until) in hours {
            let [from, until] = [from, until].map(|hours| self.hour(*hours).to_rfc3339());
            text += &format!("[[downtime]]\nauthority = '{SPAIN}'\nfrom = {from}\nuntil = {until}\n");
        }
        std::fs::write(self.made.folder.join("directory.toml"), text).unwrap();
        self.made.apply_directory(&hub.store, "test".into()).await.unwrap();
        hub.refresh_directory().await.unwrap();
    }

    /// Moves the clock from probe to probe, and waits for those that should be made.
    async fn run_until(&self, end: Time) {
        let hub = self.running.hub();
        while hub.clock.now() < end {
            self.clock.advance(PROBE_EVERY);
            self.await_probes().await;
        }
    }

    async fn await_probes(&self) {
        let hub = self.running.hub();
        let now = hub.clock.now();
        if hub.directory().downtime_of(&authority_principal(SPAIN), now).is_some() {
            return;
        }
        eventually("the probes of Spain's three URLs", async || {
            let states = self.reader().present_states(Duration::ZERO).await.unwrap();
            let of_spain = states.iter().filter(|state| state.target.recipient.key() == SPAIN);
            (of_spain.count() == 3).then_some(())
        })
        .await;
    }

    /// Spain asks about a ship that nobody has notified, so the hub has an answer to push. Gives the dialogue's path.
    async fn ask(&self, reference: &str) -> String {
        let request = std::fs::read_to_string(self.made.folder.join(scaffold::HAZMAT_REQUEST)).unwrap();
        let request = request.replacen("MSRefId=\"", &format!("MSRefId=\"{reference}"), 1);
        let posted = self.client.post("/ssn", request).await.unwrap();
        format!("/api/v1/dialogues/{}", posted.id.unwrap())
    }

    async fn answer(&self, dialogue: &str, is_wanted: impl Fn(&DeliveryDocument) -> bool) -> DeliveryDocument {
        eventually("the answer's delivery", async || {
            let mut dialogue: DialogueDocument = self.client.get(dialogue).await.unwrap();
            dialogue.messages.pop()?.deliveries.pop().filter(&is_wanted)
        })
        .await
    }

    async fn availability(&self, from: i64, until: i64) -> Option<Availability> {
        let observations = self.reader().observations(self.hour(from)..self.hour(until)).await;
        observations.unwrap().availability_of([&authority_principal(SPAIN)])
    }
}

async fn a_downtime_and_an_outage_lose_nothing(store: Option<StoreUrl>) {
    let is_down = Arc::new(AtomicBool::new(false));
    let spain = start_system(Arc::clone(&is_down));
    let others = start_system(Arc::default());
    let folder = tempfile::tempdir().unwrap();
    let plan = Plan {
        locations: None,
        listen: "127.0.0.1:0",
        spain: &spain,
        germany: &others,
        finland: &others,
        application: "pull",
        provider: "pull",
    };
    let made = scaffold::make(folder.path(), &plan, store, "test".into())
        .await
        .unwrap();
    let mut config = made.config.clone();
    // The one retry would come too late for this day, so only a probe can bring it forward.
    config.delivery.retry = vec![Duration::from_secs(100 * 3600)];
    config.delivery.probe_every = PROBE_EVERY.to_std().ok();
    let began = Clock::system().now().duration_trunc(TimeDelta::seconds(1)).unwrap();
    let clock = ManualClock::at(began);
    let running = start(Mode::Live, config, clock.clock()).await.unwrap();
    let client = Client::new(&running.url, Login::default()).unwrap();
    let day = Day {
        client: client.with_token(&made.tokens[SPAIN]),
        running,
        clock,
        made,
        began,
    };
    let is_delivered = |delivery: &DeliveryDocument| delivery.state == DeliveryState::Delivered;
    day.await_probes().await;

    day.plan(&[(1, 7)]).await;
    day.run_until(day.hour(1)).await;
    is_down.store(true, Ordering::SeqCst);
    let during_downtime = day.ask("a").await;
    day.run_until(day.hour(7) - PROBE_EVERY).await;
    is_down.store(false, Ordering::SeqCst);
    day.run_until(day.hour(7)).await;
    let delivery = day.answer(&during_downtime, is_delivered).await;
    assert_eq!((delivery.attempts, delivery.delivered_at()), (1, Some(day.hour(7))));

    day.run_until(day.hour(9) - PROBE_EVERY).await;
    is_down.store(true, Ordering::SeqCst);
    day.run_until(day.hour(9)).await;
    let during_outage = day.ask("b").await;
    day.answer(&during_outage, |delivery| delivery.attempts == 1).await;
    day.run_until(day.hour(12) - PROBE_EVERY).await;
    is_down.store(false, Ordering::SeqCst);
    day.run_until(day.hour(12)).await;
    let delivery = day.answer(&during_outage, is_delivered).await;
    assert_eq!((delivery.attempts, delivery.delivered_at()), (2, Some(day.hour(12))));

    // The first downtime leaves the directory, and the outage is declared one after the event.
    day.plan(&[(9, 12)]).await;
    let periods = day
        .running
        .hub()
        .store
        .read(move |tx| tx.probe_periods(&(began..Time::MAX_UTC)));
    let mut outages = periods.await.unwrap();
    outages.retain(|probed| !probed.result.is_up());
    let outages: Vec<_> = outages.into_iter().map(|probed| probed.period).collect();
    assert_eq!(
        outages,
        vec![day.hour(9)..day.hour(12); 3],
        "one for each of Spain's URLs"
    );
    let in_force = day
        .running
        .hub()
        .store
        .read(move |tx| tx.downtimes_in_force(&(began..Time::MAX_UTC)));
    assert_eq!(
        in_force.await.unwrap(),
        [(authority_principal(SPAIN), day.hour(1)..day.hour(7))]
    );

    // Spain was watched for half an hour before the downtime, and for five hours after it.
    let expected = Availability {
        share: 1.0 - 3.0 / 5.5,
        longest_outage: TimeDelta::hours(3),
    };
    assert_eq!(day.availability(0, 13).await, Some(expected));
    assert_eq!(day.availability(0, 8).await.map(|it| it.share), Some(1.0));
    assert_eq!(day.availability(2, 6).await, None);
    day.running.stop().await;
}

#[tokio::test]
async fn on_sqlite() {
    a_downtime_and_an_outage_lose_nothing(None).await;
}

#[tokio::test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
async fn on_postgresql() {
    a_downtime_and_an_outage_lose_nothing(Some(crate::store::tests::new_database())).await;
}
