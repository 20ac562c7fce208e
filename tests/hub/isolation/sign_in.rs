//! Failed sign-ins slow their own source, and nobody else.

use super::*;
use crate::console::browser::{Browser, PASSWORD, passwd, visitor};
use crate::support::client::client;

fn attempt(browser: &Browser, user: &str, password: &str) -> Answer {
    browser.post("/sign-in", &[("user", user), ("password", password)])
}

/// Tries a wrong password, then raises the stored count of failures so that its source must wait a minute.
fn guess(hub: &Hub) {
    let guesser = Browser::signed_out(hub);
    attempt(&guesser, OPERATOR, "a guess").has_status(401);
    hub.sql("UPDATE sign_in_failures SET failures = 20");
    assert!(
        attempt(&guesser, OPERATOR, PASSWORD)
            .has_status(429)
            .header("retry-after")
            .is_some()
    );
}

#[cfg(target_os = "linux")]
#[test]
fn guesses_from_one_address_do_not_delay_the_person_at_another() {
    let hub = Hub::start();
    passwd(&hub, OPERATOR, PASSWORD).exits(0);
    guess(&hub);
    let elsewhere = client()
        .local_address(std::net::IpAddr::from([127, 0, 0, 2]))
        .redirect(reqwest::redirect::Policy::none());
    let person = Caller {
        client: elsewhere.build().unwrap(),
        ..hub.stranger()
    };
    let person = Browser::keeping(person.clone(), &person.get("/console/sign-in"), "/sign-in");
    attempt(&person, OPERATOR, PASSWORD).has_status(303);
}

#[test]
fn guesses_from_the_same_address_do_not_delay_a_browser_that_has_signed_in_before() {
    let hub = Hub::start();
    passwd(&hub, OPERATOR, PASSWORD).exits(0);
    let signed_in = attempt(&Browser::signed_out(&hub), OPERATOR, PASSWORD);
    let cookie = signed_in
        .headers
        .get_all("set-cookie")
        .iter()
        .nth(1)
        .unwrap()
        .to_str()
        .unwrap()
        .split(';')
        .next()
        .unwrap();
    guess(&hub);
    let with_cookie = |cookie| {
        Browser::keeping(
            visitor(&hub).header("Cookie", cookie),
            &visitor(&hub).get("/console/sign-in"),
            "/sign-in",
        )
    };
    attempt(&with_cookie("fairway_browser=made-up"), OPERATOR, PASSWORD).has_status(429);
    attempt(&with_cookie(cookie), OPERATOR, PASSWORD).has_status(303);
}

#[test]
fn a_failed_sign_in_leaves_the_failures_of_other_names_to_a_chore_that_deletes_them_in_steps() {
    let mut hub = Hub::start();
    let name = if hub.is_on_sqlite() {
        "randomblob(32)"
    } else {
        "sha256(n::text::bytea)"
    };
    hub.kill();
    hub.sql(&format!(
        "WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 2560)
         INSERT INTO sign_in_failures SELECT {name}, 1, 0 FROM numbers"
    ));
    hub.serve();
    attempt(&Browser::signed_out(&hub), "a new name", "a guess").has_status(401);
    eventually("the old failures to go", || {
        (hub.number("SELECT count(*) FROM sign_in_failures") == 2).then_some(())
    });
    assert!(hub.count(r#"transactions_total{kind="write"}"#) >= 10);
}
