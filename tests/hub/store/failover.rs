//! A primary and a streaming standby.

use super::*;

struct Pair {
    primary: Cluster,
    standby: Cluster,
    standby_url: String,
    hub: Hub,
}

fn pair() -> Pair {
    let primary = Cluster::new();
    let standby = Cluster::new();
    let primary_url = primary.start();
    let standby_url = standby.follow(&primary);
    let port = |url: &str| url::Url::parse(url).unwrap().port().unwrap();
    let both = format!(":{},127.0.0.1:{}/", port(&primary_url), port(&standby_url));
    let url = swap(&primary_url, &format!(":{}/", port(&primary_url)), &both);
    let hub = pulling()
        .set("store.url", url + "&target_session_attrs=read-write&connect_timeout=2")
        .start();
    let pair = Pair {
        primary,
        standby,
        standby_url,
        hub,
    };
    pair.await_on_standby("SELECT count(*) FROM revisions", "1");
    pair
}

impl Pair {
    #[track_caller]
    fn await_on_standby(&self, query: &str, wanted: &str) {
        eventually("the standby", || {
            (psql(&self.standby_url, query).stdout.trim() == wanted).then_some(())
        });
    }

    /// The provider that a new request for this vessel is sent to, or the status that ends it at once.
    #[track_caller]
    fn provider_of(&self, vessel: &str) -> Value {
        let id = self.hub.post_until_judged(&request("Hazmat").search(vessel)).id();
        let dialogue = self.hub.api(&format!("dialogues/{id}"));
        if dialogue["provider"].is_null() {
            dialogue["status"].clone()
        } else {
            dialogue["provider"].clone()
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL's server"]
fn after_a_failover_that_loses_commits_no_request_gets_another_ships_data() {
    let ship_a = r#"MMSINumber="211000001""#;
    let ship_b = r#"MMSINumber="224000002""#;
    let pair = pair();
    pair.standby.stop();
    let lost = notification("Hazmat").vessel(ship_a);
    pair.hub.post(&lost).accepted();
    assert_eq!(pair.provider_of(ship_a), HAMBURG);

    pair.primary.stop();
    pair.standby.start();
    pair.standby.promote();
    pair.hub
        .post_until_judged(&notification("Hazmat").vessel(ship_b).by(GERMANY, GERMANY))
        .has_status(202);
    assert_eq!(pair.provider_of(ship_a), "NotFound");
    assert_eq!(pair.provider_of(ship_b), GERMANY);
    pair.hub.post(&lost).accepted();
    assert_eq!(pair.provider_of(ship_a), HAMBURG);
    pair.hub.run(&["store", "check"]).exits(0);
}

#[test]
#[ignore = "needs PostgreSQL's server"]
fn a_hub_leaves_a_frozen_primary_for_the_promoted_standby() {
    let pair = pair();
    // This opens many of the hub's connections, none of which may be waited for afterwards.
    at_once(16, |_| pair.hub.post(&notification("Port")).accepted());
    pair.await_on_standby("SELECT count(*) FROM messages", "16");
    pair.primary.freeze();
    pair.standby.promote();
    within_ten_seconds(|| {
        at_once(8, |_| {
            pair.hub.post_until_judged(&notification("Port")).has_status(202).id()
        })
    });
    assert_eq!(pair.hub.readiness(), 200);
    assert_eq!(pair.hub.journal("").len(), 24);
}
