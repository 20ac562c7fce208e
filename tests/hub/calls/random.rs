//! Updates, cancellations, withdrawals and repeats in random orders, compared with the model.
//!
//! On PostgreSQL the posts go to two hubs. `FAIRWAY_CALL_SEEDS=100..200` tries other seeds.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use fastrand::Rng;

use super::model::*;
use crate::support::calls::*;
use crate::support::*;

fn seeds() -> Range<u64> {
    let text = std::env::var("FAIRWAY_CALL_SEEDS").unwrap_or_else(|_| "0..8".to_owned());
    let (start, end) = text.split_once("..").expect("FAIRWAY_CALL_SEEDS must be like 100..200");
    start.parse().unwrap()..end.parse().unwrap()
}

fn start_hubs() -> Vec<Hub> {
    let first = Hub::start();
    if first.is_on_sqlite() {
        return vec![first];
    }
    vec![Hub::builder().start_on(&first.store_url), first]
}

/// Few calls, ships and times, so that messages often collide and tie.
fn random_report(rng: &mut Rng) -> Report {
    let mut fields = Fields::new();
    let [imo, mmsi] = match rng.u8(..8) {
        0 => ["9176187", "230000002"],
        _ => [IMO, "211000001"],
    };
    match rng.u8(..4) {
        0 => fields.extend([("imo", imo.to_owned())]),
        1 => fields.extend([("mmsi", mmsi.to_owned())]),
        _ => fields.extend([("imo", imo.to_owned()), ("mmsi", mmsi.to_owned())]),
    }
    fields.insert(
        "port",
        rng.choice(["DEHAM", "DEHAM", "DEBRV", CANCELLED]).unwrap().to_owned(),
    );
    if rng.bool() {
        fields.insert("berth", format!("Quay {}", rng.u8(..100)));
    }
    for (name, one_in) in [("eta", 2), ("etd", 4), ("ata", 8), ("atd", 12)] {
        if rng.u8(..one_in) == 0 {
            fields.insert(name, hour(rng.i64(0..7)));
        }
    }
    Report {
        from: rng.choice([HAMBURG, HAMBURG, BREMERHAVEN, RAUMA]).unwrap(),
        ship_call_id: rng.choice(["A", "A", "A", "B"]).unwrap(),
        sent: rng.i64(0..6),
        fields,
    }
}

fn report_message(report: &Report) -> Message {
    let attributes = |names: &[(&str, &str)]| -> String {
        let stated = |(field, name): &(&str, &str)| Some(format!(r#" {name}="{}""#, report.fields.get(field)?));
        names.iter().filter_map(stated).collect()
    };
    let voyage = attributes(&[
        ("berth", "PositionInPortOfCall"),
        ("eta", "ETAToPortOfCall"),
        ("etd", "ETDFromPortOfCall"),
    ]);
    let arrival = attributes(&[("ata", "ATAPortOfCall")]);
    let departure = attributes(&[("atd", "ATDPortOfCall")]);
    port_plus(report.ship_call_id)
        .by(root_of(report.from), report.from)
        .sent(report.sent)
        .vessel(&attributes(&[("imo", "IMONumber"), ("mmsi", "MMSINumber")]))
        .port(&report.fields["port"])
        .voyage(&voyage)
        .block(&format!("<ArrivalNotificationDetails{arrival}/>"))
        .block(&format!("<DepartureNotificationDetails{departure}/>"))
}

/// Every order of `0..count`.
fn orders(count: usize) -> Vec<Vec<usize>> {
    let Some(last) = count.checked_sub(1) else {
        return vec![Vec::new()];
    };
    let mut longer = Vec::new();
    for order in orders(last) {
        for place in 0..count {
            longer.push([&order[..place], &[last], &order[place..]].concat());
        }
    }
    longer
}

/// The posts of one seed. They have a `TestId` of their own, so all seeds can share a store.
struct Run<'a> {
    hubs: &'a [Hub],
    test_id: String,
    rng: Rng,
    posts: Vec<Post>,
    messages: Vec<Message>,
    /// The id in each post's latest receipt.
    ids: BTreeMap<PostNumber, String>,
    model: Model,
}

impl<'a> Run<'a> {
    fn new(hubs: &'a [Hub], seed: u64) -> Self {
        Self {
            hubs,
            test_id: seed.to_string(),
            rng: Rng::with_seed(seed),
            posts: Vec::new(),
            messages: Vec::new(),
            ids: BTreeMap::new(),
            model: Model::default(),
        }
    }

    /// Makes up a new post, or picks an earlier one to send again.
    fn pick(&mut self) -> PostNumber {
        let answered = self.rng.choice(self.ids.keys().copied());
        let post = match (self.rng.u8(..10), answered) {
            (0, Some(_)) => return self.rng.usize(..self.posts.len()),
            (1..=3, Some(of)) => {
                let from = self.rng.choice([GERMANY, GERMANY, HAMBURG, RAUMA]).unwrap();
                Post::Withdrawal { from, of }
            }
            _ => Post::Report(random_report(&mut self.rng)),
        };
        let number = self.posts.len();
        let message = match &post {
            Post::Report(report) => report_message(report),
            Post::Withdrawal { from, of } => withdrawal(&self.ids[of]).by(root_of(from), from),
        };
        self.messages
            .push(message.set("MSRefId", &number.to_string()).set("TestId", &self.test_id));
        self.posts.push(post);
        number
    }

    /// Sends `count` posts at once. Some order of them must give the model the same verdicts and calls.
    fn step(&mut self, count: usize) -> Vec<Verdict> {
        let numbers: Vec<_> = (0..count).map(|_| self.pick()).collect();
        let first_hub = self.rng.usize(..self.hubs.len());
        let answers = at_once(count, |index| {
            let hub = &self.hubs[(first_hub + index) % self.hubs.len()];
            let message = &self.messages[numbers[index]];
            hub.caller(&message.caller).post_unchecked("/ssn", message.xml())
        });
        let verdicts: Vec<_> = answers.iter().map(verdict_of).collect();
        for (number, answer) in numbers.iter().zip(&answers) {
            self.ids.insert(*number, answer.id());
        }

        let calls = self.calls_at(&self.hubs[first_hub]);
        let explains = |order: Vec<usize>| {
            let mut model = self.model.clone();
            let agrees = |index: &usize| model.post(numbers[*index], &self.posts[numbers[*index]]) == verdicts[*index];
            (order.iter().all(agrees) && model.calls() == calls).then_some(model)
        };
        self.model = orders(count).into_iter().find_map(explains).unwrap_or_else(|| {
            let posts: Vec<_> = numbers.iter().map(|number| (number, &self.posts[*number])).collect();
            let seed = &self.test_id;
            let before = self.model.calls();
            panic!("seed {seed}: no order of\n{posts:?}\ngives {verdicts:?} and turns\n{before:?}\ninto\n{calls:?}")
        });
        verdicts
    }

    fn calls_at(&self, hub: &Hub) -> Calls {
        let list = hub.api(&format!("calls?test_id={}", self.test_id));
        let mut calls = Calls::new();
        for id in column(&list["items"], "id") {
            let call = hub.api(&format!("calls/{id}"));
            let text = |name: &str| call[name].as_str().map(str::to_owned);
            let stated = FIELDS.into_iter().filter_map(|name| Some((name, text(name)?)));
            let history = column(&call["history"], "id");
            let seen = Call {
                state: text("state").unwrap(),
                reported_by: text("reported_by").unwrap(),
                fields: stated.collect(),
                history: history.iter().map(|id| self.number_of(id)).collect(),
            };
            let key = (root_of(&seen.reported_by), text("ship_call_id").unwrap());
            assert!(calls.insert(key, seen).is_none(), "a call exists twice: {list:#}");
        }
        calls
    }

    fn number_of(&self, wanted: &str) -> PostNumber {
        let found = self.ids.iter().find(|(_, id)| *id == wanted);
        *found.unwrap_or_else(|| panic!("no receipt named {wanted}")).0
    }
}

fn verdict_of(answer: &Answer) -> Verdict {
    if let Some(rule) = answer.header("fairway-rule") {
        return Verdict::Refused(rule.to_owned());
    }
    match answer.has_status(202).header("fairway-replay") {
        Some(_) => Verdict::Repeat,
        None => Verdict::Accepted,
    }
}

/// Runs each seed, and makes sure that the runs met every verdict and every state.
fn compare_with_the_model(steps: usize, posts_at_once: usize) {
    let hubs = start_hubs();
    let mut met = BTreeSet::new();
    for seed in seeds() {
        let mut run = Run::new(&hubs, seed);
        for _ in 0..steps {
            met.extend(run.step(posts_at_once).iter().map(|verdict| format!("{verdict:?}")));
            met.extend(run.model.calls().into_values().map(|call| call.state));
        }
    }
    let met = format!("{met:?}");
    assert_names(&met, &["expected", "cancelled", "in-port", "departed", "Repeat"]);
    assert_names(
        &met,
        &["call-times", "call-other-ship", "call-arrived", "unknown-notification"],
    );
}

#[test]
fn posts_in_random_orders_give_the_models_verdicts_and_calls() {
    compare_with_the_model(30, 1);
}

#[test]
fn simultaneous_posts_give_what_some_order_gives() {
    compare_with_the_model(10, 4);
}
