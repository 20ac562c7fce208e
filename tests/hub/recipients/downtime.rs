//! `[[downtime]]`: in the file, for messages, and in the console.

use chrono::{TimeDelta, Utc};

use super::*;
use crate::console::people::staffed;
use crate::support::incidents::report;

fn in_hours(hours: i64) -> String {
    (Utc::now() + TimeDelta::hours(hours)).format("%FT%TZ").to_string()
}

fn downtime(authority: &str, from: &str, until: &str) -> Value {
    json!({"authority": authority, "from": from, "until": until, "reason": "Database <upgrade>"})
}

#[test]
fn a_request_is_answered_at_once_and_pushes_wait_until_the_downtime_is_removed() {
    let germany = Recipient::answering(200);
    let urls = |it: Directory| {
        it.with(GERMANY, "provider_url", germany.url("/"))
            .with(GERMANY, "alert_url", germany.url("/"))
            .with(SPAIN, "requester_url", "pull")
            .with(COAST, "alert_url", "pull")
    };
    let [before, between, end] = [-1, 2, 6].map(in_hours);
    let mut hub = Hub::builder()
        .set("delivery.retry", json!([]))
        .set("ssn.alert_deadline", "1s")
        .directory(urls)
        .directory(|it| it.add("downtime", downtime(GERMANY, &before, &between)))
        .directory(|it| it.add("downtime", downtime(HAMBURG, &between, &end)))
        .directory(|it| it.add("downtime", downtime(GERMANY, &in_hours(8), &in_hours(9))))
        .start();
    hub.post(&notification("Hazmat")).accepted();
    let dialogue = hub.post(&request("Hazmat")).accepted();
    let answer = Xml(hub.caller(COAST).take().text());
    answer.assert_valid();
    answer.assert_header(&[("StatusCode", "NotAvailable")]);
    assert_names(
        &answer.header("StatusMessage"),
        &["Database <upgrade>", &end, GERMAN_CONTACT],
    );
    assert!(hub.legs_out(&dialogue, "Req").is_empty());

    let incident = hub.post(&report("A").naming(&[HAMBURG])).accepted();
    assert_eq!(hub.take_results(&incident), ["PORDEHAM01 Pending"]);
    assert_eq!(germany.count(""), 0);
    let metrics = hub.stranger().get("/metrics").text();
    assert_names(
        &metrics,
        &[&format!(r#"fairway_planned_downtime{{recipient="{GERMANY}"}} 1"#)],
    );

    hub.change(|_| urls(Directory::standard()));
    eventually("the report", || {
        (hub.incident("A")["recipients"][0]["delivery"] == "delivered").then_some(())
    });
    assert_eq!(
        hub.number("SELECT count(*) FROM downtimes WHERE removed_at IS NOT NULL"),
        3
    );
    let dialogue = hub.post(&request("Hazmat")).accepted();
    hub.delivery(&dialogue, "Req", in_state("delivered"));
}

#[test]
fn the_file_takes_any_toml_time_and_each_fault_has_its_line() {
    let hub = Hub::builder().prepare();
    let authorities = Directory::standard().to_toml();
    let write = |keys: &str| hub.write("next.toml", &format!("[[downtime]]\n{keys}\n{authorities}"));
    let spain = format!("authority = '{SPAIN}'");
    for (keys, words) in [
        (
            "authority = 'NCAXX'\nfrom = 2030-01-01\nuntil = 2030-01-02".to_owned(),
            ["2:", "unknown authority"],
        ),
        (
            format!("{spain}\nfrom = 2030-01-02\nuntil = 2030-01-02"),
            ["4:", "must be later"],
        ),
        (
            format!("{spain}\nfrom = 22:00:00\nuntil = 2030-01-02"),
            ["3:", "is no time"],
        ),
        (
            format!("{spain}\nfrom = 2030\nuntil = 2030-01-02"),
            ["3:", "must be a time"],
        ),
        (format!("{spain}\nfrom = 2030-01-01"), ["1:", "no `until`"]),
        (
            format!("{spain}\nfrom = 2030-01-01\nuntill = 2030-01-02"),
            ["4:", "did you mean `until`"],
        ),
    ] {
        write(&keys);
        assert_names(&hub.run(&["directory", "check", "next.toml"]).exits(1).text(), &words);
    }

    write(&format!(
        "{spain}\nfrom = 2030-03-07 23:00+01:00\nuntil = '2031-03-08T04:00:00'"
    ));
    assert_names(
        &hub.run(&["directory", "apply", "next.toml"]).exits(0).text(),
        &["lasts 365 days"],
    );
    let exported = hub.run(&["directory", "export"]).exits(0).stdout;
    assert_names(
        &exported,
        &["from = 2030-03-07T22:00:00Z\nuntil = 2031-03-08T04:00:00Z"],
    );
    hub.write("next.toml", &swap(&exported, "2031-03-08T04", "2030-03-08T04"));
    let plan = hub.run(&["directory", "plan", "next.toml"]).text();
    assert_names(
        &plan,
        &["changed downtime NCAESMAD1: until 2031-03-08T04:00:00Z → 2030-03-08T04:00:00Z"],
    );
}

#[test]
fn an_administrator_plans_for_its_own_authorities_only() {
    let hub = staffed().start();
    let keeper = hub.person("keeper");
    let foreigner = hub.person("foreigner");
    let new = "/authorities/downtime/new";
    let fields = |authority, until| {
        [
            ("authority", authority),
            ("from", "2999-03-07 22:00"),
            ("until", until),
            ("reason", "<b>Move"),
            ("step", "save"),
        ]
    };
    for (authority, until, words) in [
        (
            FINLAND,
            "2999-03-08 04:00",
            "no such authority among those that you administer",
        ),
        (SPAIN, "tomorrow", "is no time"),
        (SPAIN, "2999-03-07 21:00", "must be later"),
    ] {
        assert_names(
            &keeper.post(new, &fields(authority, until)).has_status(422).text(),
            &[words],
        );
    }
    let saved = keeper.post(new, &fields(BARCELONA, "2999-03-08 04:00"));
    assert_names(&keeper.follow(&saved), &["2999-03-08T04:00:00Z"]);
    let again = keeper.post(new, &fields(BARCELONA, "2999-03-08T05:00+01:00"));
    assert_names(&again.has_status(422).text(), &["already"]);

    let entry = format!(
        "/authorities/downtime/entry?authority={BARCELONA}&from=2999-03-07T22:00:00Z&until=2999-03-08T04:00:00Z"
    );
    foreigner.get(&entry).has_status(404);
    for page in ["", "/history/2", &format!("/authorities/entry?id={BARCELONA}")] {
        assert_names(&keeper.read(page), &["&lt;b&gt;Move"]);
        assert!(!foreigner.get(page).text().contains("Move"), "{page}");
    }
    let removed = keeper.edit(&format!("/authorities/entry?id={BARCELONA}"), &[("step", "remove")]);
    keeper.follow(&removed);
    assert!(!hub.run(&["directory", "export"]).exits(0).stdout.contains("downtime"));
}
