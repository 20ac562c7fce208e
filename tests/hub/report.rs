//! The report for each state, by route, command and console.

use chrono::{DateTime, SecondsFormat, TimeDelta, Utc};

use crate::console::people::staffed;
use crate::recipients::Recipient;
use crate::support::calls::{CANCELLED, at_rauma, hour, port_plus, pulling_hub, withdrawal};
use crate::support::*;

/// It is made of whole days, and so is read from the daily sums.
pub const ALL_TIME: &str = "since=2000-01-01&until=2999-01-01";

#[track_caller]
pub fn state_in(report: &Value, id: &str) -> Value {
    let found = report["states"]
        .as_array()
        .unwrap()
        .iter()
        .find(|state| state["state"] == id);
    found.unwrap_or_else(|| panic!("no {id} in {report}")).clone()
}

#[track_caller]
fn figures(hub: &Hub, id: &str, query: &str) -> Value {
    state_in(&hub.api(&format!("report?{query}")), id)
}

fn wait_until_sealed(hub: &Hub) {
    eventually("the sealer", || {
        (hub.number("SELECT count(*) FROM unsealed") == 0).then_some(())
    });
}

fn counts(reported: u64, late: u64, missing: u64) -> Value {
    json!({"reported": reported, "late": late, "missing": missing})
}

fn arrival_of(hub: &Hub, message: &str) -> DateTime<Utc> {
    hub.api(&format!("messages/{message}"))["received_at"]
        .as_str()
        .unwrap()
        .parse()
        .unwrap()
}

fn between(since: DateTime<Utc>, until: DateTime<Utc>) -> String {
    let [since, until] = [since, until].map(|time| time.to_rfc3339_opts(SecondsFormat::Micros, true));
    format!("since={since}&until={until}")
}

#[test]
fn messages_and_requests_count_for_their_state_whatever_becomes_of_the_journal_and_the_directory() {
    let mut hub = pulling_hub().start();
    let start = Utc::now();
    hub.accept(&notification("Hazmat"));
    hub.accept(&notification("Ship").vessel(r#"IMONumber="9074728""#));
    hub.accept(&notification("Port").set("TestId", "RUN"));
    hub.post(&notification("Port").by(SPAIN, HAMBURG))
        .refused("not-a-parent", &[]);
    hub.caller(GERMANY).submit("no XML").refused("not-xml", &[]);
    hub.accept(&request("Security"));
    // Germany takes the first request and is silent, answers the second, and never takes the third.
    let silent = hub.accept(&request("Hazmat").set("TimeoutValue", "2"));
    hub.next_leg(GERMANY, &silent);
    let answered = hub.accept(&request("Hazmat"));
    let response = hub.accept(&response("Hazmat", &answered));
    hub.accept(&request("Hazmat").set("TimeoutValue", "1"));
    assert_fields(&figures(&hub, GERMANY, ""), json!({"asked": 3, "answered": 1}));

    let report = eventually("both deadlines", || {
        let report = hub.api(&format!("report?{ALL_TIME}"));
        let germany = state_in(&report, GERMANY);
        (germany["timed_out"] == 1 && germany["not_available"] == 1).then_some(report)
    });
    assert_eq!(column(&report["states"], "state"), [GERMANY, SPAIN, FINLAND]);
    let germany = state_in(&report, GERMANY);
    assert_fields(
        &germany,
        json!({"accepted": 3, "warnings": 1, "refused": 1, "refused_by_rule": {"not-xml": 1}}),
    );
    assert_fields(
        &germany,
        json!({"asked": 3, "answered": 1, "availability": null, "longest_outage_seconds": null}),
    );
    let taken = (arrival_of(&hub, &response) - arrival_of(&hub, &answered)).as_seconds_f64();
    let median = germany["answer_seconds"]["p50"].as_f64().unwrap();
    assert!(median >= taken - 0.001, "{median} for {taken}");
    assert_eq!(germany["answer_seconds"]["p95"], median);
    assert_fields(
        &state_in(&report, SPAIN),
        json!({"accepted": 4, "refused_by_rule": {"not-a-parent": 1}, "asked": 0, "answer_seconds": {"p50": null, "p95": null}}),
    );
    assert_fields(
        &figures(&hub, GERMANY, "test_id=RUN"),
        json!({"accepted": 1, "refused": 0}),
    );
    assert_eq!(figures(&hub, GERMANY, "month=2020-01")["accepted"], 0);
    let of_port = hub
        .caller(BREMERHAVEN)
        .get(&format!("/api/v1/report?{ALL_TIME}"))
        .json();
    assert_eq!(of_port, json!({"states": [germany]}));
    for wrong in [
        "month=2026-13",
        "month=2026-12&since=2026-12-01",
        "since=2026-12-02&until=2026-12-01",
        "sinse=1",
    ] {
        hub.caller(SPAIN).get(&format!("/api/v1/report?{wrong}")).problem(400);
    }

    // An ending counts at the time of its request, also where the period cuts an hour.
    wait_until_sealed(&hub);
    let cut = arrival_of(&hub, &answered);
    let end = Utc::now();
    let endings = |timed_out, others| json!({"asked": timed_out + 2 * others, "timed_out": timed_out, "answered": others, "not_available": others});
    assert_fields(&figures(&hub, GERMANY, &between(start, cut)), endings(1, 0));
    assert_fields(&figures(&hub, GERMANY, &between(cut, end)), endings(0, 1));

    let period = ["report", "--since", "2000-01-01"];
    let printed = |flags: &[&str]| hub.run(&[&period[..], flags].concat()).exits(0).stdout;
    assert_eq!(serde_json::from_str::<Value>(&printed(&["--json"])).unwrap(), report);
    assert_names(&printed(&[]), &["not available", "NCAESMAD1  not-a-parent=1"]);
    let csv = printed(&["--csv", "--url", hub.url(), "--token", &token_of(COAST)]);
    let lines: Vec<&str> = csv.lines().collect();
    assert!(lines[0].starts_with("state,accepted,refused,warnings,asked,"), "{csv}");
    assert_eq!(lines[1..], ["NCAESMAD1,4,1,0,0,0,0,0,,,,,0,0,0,0,0,0,not-a-parent=1"]);
    assert_names(
        &hub.run(&["report", "--month", "December"]).exits(2).stderr,
        &["like 2026-12"],
    );

    hub.run(&["journal", "prune", "--before", &end.to_rfc3339()]).exits(0);
    assert_eq!(hub.journal("outcome=refused"), [""; 0]);
    hub.change(|it| it.with(HAMBURG, "parent", FINLAND).without(COAST));
    for period in [ALL_TIME, &between(start, end)] {
        assert_eq!(hub.api(&format!("report?{period}")), report);
    }
    hub.accept(&notification("Port").by(FINLAND, HAMBURG));
    assert_eq!(figures(&hub, FINLAND, ALL_TIME)["accepted"], 1);
    wait_until_sealed(&hub);
    assert_eq!(figures(&hub, FINLAND, ALL_TIME)["accepted"], 1);
    assert_eq!(figures(&hub, GERMANY, ALL_TIME), germany);
}

#[test]
fn any_period_is_exact_before_and_after_sealing() {
    let hub = Hub::start();
    let mut random = fastrand::Rng::with_seed(1);
    let mut arrivals = Vec::new();
    let mut check_some_period = |arrivals: &[DateTime<Utc>]| {
        let offsets = [
            0,
            0,
            1,
            -1,
            3_600_000_000,
            -3_600_000_000,
            90_000_000_000,
            -90_000_000_000,
        ];
        let mut ends = [(); 2]
            .map(|()| *random.choice(arrivals).unwrap() + TimeDelta::microseconds(random.choice(offsets).unwrap()));
        ends.sort();
        let [since, until] = ends;
        let within = arrivals.iter().filter(|time| (since..until).contains(*time)).count();
        let period = between(since, until);
        let finland = figures(&hub, FINLAND, &period);
        assert_eq!(
            [&finland["accepted"], &finland["ata"]["reported"]],
            [within; 2],
            "{period}"
        );
    };
    for number in 0..20 {
        let id = hub.accept(&at_rauma(&number.to_string()).ata(1));
        arrivals.push(arrival_of(&hub, &id));
        check_some_period(&arrivals);
    }
    wait_until_sealed(&hub);
    for _ in 0..40 {
        check_some_period(&arrivals);
    }
}

#[test]
fn each_actual_time_counts_once_as_its_first_message_stated_it() {
    let hub = Hub::builder().set("ssn.late_after", "2h").start();
    let expect = |ata: Value, atd: Value| {
        assert_fields(&figures(&hub, GERMANY, ALL_TIME), json!({"ata": ata, "atd": atd}));
    };
    hub.accept(&port_plus("A").eta(1));
    hub.accept(&port_plus("B").eta(1).etd(9));
    expect(counts(0, 0, 2), counts(0, 0, 0));
    hub.accept(&port_plus("A").ata(1).sent(3));
    hub.accept(&port_plus("A").ata(2).sent(9));
    let late = hub.accept(&port_plus("B").ata(1).set("SentAt", "2020-03-01T03:00:01Z"));
    expect(counts(2, 1, 0), counts(0, 0, 2));
    let departure = hub.accept(&port_plus("A").atd(5).sent(8));
    hub.accept(&port_plus("B").ata(4).sent(4));
    expect(counts(2, 1, 0), counts(1, 1, 1));

    // A withdrawn message counts for nothing, so the next one that states the time is the first.
    let before_withdrawals = Utc::now();
    hub.accept(&withdrawal(&late));
    hub.accept(&withdrawal(&departure));
    expect(counts(2, 0, 0), counts(0, 0, 2));
    hub.accept(&port_plus("C").eta(100));
    hub.accept(&port_plus("D").eta(1));
    hub.accept(&port_plus("D").port(CANCELLED));
    wait_until_sealed(&hub);
    expect(counts(2, 0, 1), counts(0, 0, 2));
    assert_eq!(hub.number("SELECT count(*) FROM awaited_times"), 3);

    let since_late = between(arrival_of(&hub, &late), before_withdrawals);
    assert_eq!(figures(&hub, GERMANY, &since_late)["ata"], counts(1, 0, 1));
    assert_fields(
        &figures(&hub, GERMANY, &format!("until={}", hour(30))),
        json!({"ata": counts(0, 0, 0), "atd": counts(0, 0, 1)}),
    );
    assert_eq!(figures(&hub, GERMANY, "month=2999-01")["atd"], counts(0, 0, 0));
}

#[test]
fn each_figure_in_the_console_leads_to_as_many_messages_or_calls() {
    let down = Recipient::answering(503);
    let hub = staffed()
        .set("delivery.probe_every", "100ms")
        .directory(|it| {
            it.with(SPAIN, "requester_url", "pull")
                .with(BARCELONA, "alert_url", down.url("/"))
        })
        .directory(|it| it.with(GERMANY, "provider_url", "pull"))
        .start();
    hub.accept(&notification("Hazmat"));
    hub.accept(&notification("Port").by(FINLAND, RAUMA));
    hub.accept(&response("Hazmat", &hub.accept(&request("Hazmat"))));
    hub.accept(&request("Hazmat"));
    hub.accept(&request("Port"));
    hub.accept(&port_plus("A").eta(1));
    hub.accept(&port_plus("B").eta(1).ata(1));
    hub.accept(&port_plus("C").ata(1).atd(4).sent(5));
    hub.accept(&at_rauma("D").eta(1));
    hub.accept(&port_plus("A").eta(1).set("TestId", "RUN"));
    hub.post(&notification("Port").by(SPAIN, HAMBURG))
        .refused("not-a-parent", &[]);
    hub.caller(SPAIN).submit("no XML").refused("not-xml", &[]);
    eventually("an outage", || {
        let spain = hub.caller(COAST).get("/api/v1/report").json()["states"][0].clone();
        (spain["longest_outage_seconds"].as_f64()? > 0.0).then(|| assert_eq!(spain["availability"], 0.0))
    });

    let operator = hub.person(OPERATOR);
    let page = operator.read("/report");
    assert_names(&page, &[SPAIN, GERMANY, FINLAND, "Late ATAs and ATDs by the day"]);
    let mut followed = Vec::new();
    for link in page.split(r#"<a href="/console/report/figure?"#).skip(1) {
        let (query, text) = link.split_once("</a>").unwrap().0.split_once("\">").unwrap();
        let count = if query.ends_with("answer_time") {
            "1"
        } else {
            text.rsplit(' ').next().unwrap()
        };
        let list = operator.read(&format!("/report/figure?{}", query.replace("&amp;", "&")));
        let rows = list.matches(r#"<tr class="item"#).count() + list.matches(r#"<tr class="flow"#).count();
        assert_eq!(rows.to_string(), count, "{query}");
        followed.push(query);
    }
    let figures = "accepted warnings refused rule=not-xml asked answered not_available answer_time ata_reported \
                   ata_late ata_missing atd_reported atd_missing";
    assert_names(&followed.concat(), &figures.split_whitespace().collect::<Vec<_>>());
    assert_names(
        &operator.read(&format!("/report/availability?state={SPAIN}")),
        &[BARCELONA, "0.0"],
    );
    let mistyped = operator.get("/report?month=%3Cb%3E");
    assert_names(&mistyped.has_status(422).text(), &["&lt;b&gt;", "like 2026-12"]);

    let watcher = hub.person("watcher");
    let own = watcher.read("/report");
    assert!(own.contains(SPAIN) && !own.contains(GERMANY), "{own}");
    for path in [
        "?",
        "/figure?figure=accepted&",
        "/figure?figure=ata_missing&",
        "/availability?",
    ] {
        watcher.get(&format!("/report{path}state={GERMANY}")).has_status(404);
    }
    assert!(
        !watcher
            .read(&format!("/report/availability?state={SPAIN}"))
            .contains(BARCELONA)
    );
    hub.person("trader").get("/report").has_status(403);
    assert_eq!(hub.caller("trader").get("/api/v1/report").json(), json!({"states": []}));
}
