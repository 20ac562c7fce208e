//! Several hubs on one PostgreSQL database.

use std::collections::HashSet;

use crate::support::pki::Ca;
use crate::support::postgres::{self, Cluster, Database};
use crate::support::*;

fn beside(hub: &Hub) -> Hub {
    Hub::builder().start_on(&hub.store_url)
}

#[test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
fn the_same_message_64_times_at_once_to_two_nodes_has_one_effect() {
    postgres::require_server();
    let net = Network::start();
    let nodes = [&net.hub, &beside(&net.hub)];
    let once = |message: &Message| {
        let answers = at_once(64, |index| {
            nodes[index % 2].caller(&message.caller).post("/ssn", message.xml())
        });
        let ids: HashSet<_> = answers.iter().map(|answer| answer.has_status(202).id()).collect();
        let firsts = answers
            .iter()
            .filter(|answer| answer.header("fairway-replay").is_none())
            .count();
        assert_eq!((ids.len(), firsts), (1, 1));
        answers[0].id()
    };
    once(&notification("Port"));
    let dialogue = once(&request("Port"));
    net.hub.delivery(&dialogue, "Req", in_state("delivered"));
    once(&response("Port", &dialogue));
    net.hub.delivery(&dialogue, "Res", in_state("delivered"));
    assert_eq!(net.hub.journal("").len(), 5);
    assert_eq!((net.provider.received().len(), net.requester.received().len()), (1, 1));
}

#[test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
fn a_dialogue_runs_across_nodes_and_one_of_many_responses_ends_it() {
    postgres::require_server();
    let net = Network::start();
    let nodes = [&net.hub, &beside(&net.hub)];
    nodes[1].post(&notification("Port")).accepted();
    let dialogue = net.open(&request("Port"));
    let answers = at_once(8, |index| nodes[index % 2].post(&response("Port", &dialogue)));
    let refused = answers.iter().filter(|answer| answer.status != 202);
    assert_eq!(refused.clone().count(), 7);
    refused.for_each(|answer| _ = answer.refused("already-answered", &[]));
    assert_eq!(net.requester.wait(&dialogue).xml.header("StatusCode"), "OK");
    assert_eq!(nodes[1].legs_out(&dialogue, "Res").len(), 1);
}

#[test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
fn the_deliveries_and_deadlines_of_a_dead_node_are_taken_over() {
    postgres::require_server();
    let hanging = Mock::start(&["--hang"]);
    let mut net = Network::with(Mock::start(&[]), hanging, |hub| hub.set("delivery.timeout", "3s"));
    net.accept(&notification("Port"));
    let unanswered = net.open(&request("Port").set("TimeoutValue", "3"));
    net.hub.delivery(&unanswered, "Req", in_state("delivered"));
    let unmatched = net.accept(&request("Ship"));
    let cut_short = net.requester.wait(&unmatched);
    net.hub.kill();

    let _heir = beside(&net.hub);
    let again = eventually("a second attempt", || net.requester.of(&unmatched).into_iter().nth(1));
    assert_eq!(
        (&again.xml.0, &again.headers["idempotency-key"]),
        (&cut_short.xml.0, &cut_short.headers["idempotency-key"])
    );
    assert_eq!(net.requester.wait(&unanswered).xml.header("StatusCode"), "Timeout");
}

#[test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
fn nodes_that_start_together_on_an_empty_database_all_come_up() {
    let database = Database::create(postgres::require_server());
    let mut nodes = at_once(3, |_| Hub::builder().start_on(&database.url()));
    nodes[0].change(|directory| directory);
    for node in &nodes {
        eventually("the revision", || {
            (node.caller(GERMANY).get("/api/v1/whoami").status == 200).then_some(())
        });
        node.post(&notification("Port")).accepted();
    }
}

#[test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
fn a_database_from_a_newer_release_is_refused() {
    postgres::require_server();
    let hub = Hub::builder().prepare();
    hub.run(&["directory", "apply", "directory.toml"]).exits(0);
    hub.sql("UPDATE fairway_version SET version = 9999");
    for command in [
        &["serve"][..],
        &["directory", "apply", "directory.toml"],
        &["directory", "export"],
    ] {
        assert_names(&hub.run(command).exits(2).stderr, &["9999", "newer"]);
    }
}

#[test]
#[ignore = "needs PostgreSQL's server"]
fn verify_full_checks_the_root_and_the_name_and_no_error_shows_the_password() {
    let cluster = Cluster::new();
    let url = cluster.start();
    let hub = Hub::builder()
        .set("store.url", url.as_str())
        .file("other.pem", &Ca::new("Other").pem())
        .start();
    hub.post(&notification("Port")).accepted();
    let encrypted = "SELECT bool_and(ssl) FROM pg_stat_ssl WHERE pid <> pg_backend_pid()";
    assert_eq!(postgres::psql(&url, encrypted).exits(0).stdout.trim(), "t");

    let export = |url: &str| {
        run(fairway(hub.folder())
            .env("FAIRWAY_STORE__URL", url)
            .args(["directory", "export"]))
    };
    let wrong_root = format!("{}sslrootcert=other.pem", url.split_once("sslrootcert=").unwrap().0);
    let wrong_name = swap(&url, "127.0.0.1", "other.invalid") + "&hostaddr=127.0.0.1";
    let password = url::Url::parse(&url).unwrap().password().unwrap().to_owned();
    for url in [&wrong_root, &wrong_name, &swap(&wrong_root, "verify-full", "verify-ca")] {
        let error = export(url).exits(2).text();
        assert_names(&error, &["certificate"]);
        assert!(!error.contains(&password), "{error}");
    }
    export(&swap(&wrong_name, "verify-full", "verify-ca")).exits(0);
    assert!(!hub.log().contains(&password));
}

#[test]
#[ignore = "needs PostgreSQL's server"]
fn while_the_database_is_down_nodes_answer_503_and_then_recover_without_help() {
    let cluster = Cluster::new();
    let url = cluster.start();
    let net = Network::with(Mock::start(&[]), Mock::start(&[]), |hub| {
        hub.set("store.url", url.as_str())
    });
    let nodes = [&net.hub, &beside(&net.hub)];
    let before = notification("Port");
    let id = net.accept(&before);
    let dialogue = net.open(&request("Port"));
    net.hub.delivery(&dialogue, "Req", in_state("delivered"));

    cluster.stop();
    let answer = response("Port", &dialogue);
    for node in nodes {
        let refusal = node.post(&answer);
        assert_eq!(
            refusal.has_status(503).header("fairway-rule"),
            Some("store-unavailable")
        );
        assert!(refusal.header("retry-after").is_some());
        node.stranger().get("/readyz").has_status(503);
        node.stranger().get("/healthz").has_status(200);
    }

    cluster.start();
    for node in nodes {
        eventually("the node to be ready", || {
            (node.stranger().get("/readyz").status == 200).then_some(())
        });
        assert_eq!(node.post(&before).replayed(), id);
        assert_eq!(node.journal("message=MS2SSN_Port_Not"), [id.as_str()]);
    }
    nodes[1].post(&answer).accepted();
    assert_eq!(net.requester.wait(&dialogue).xml.header("StatusCode"), "OK");
}
