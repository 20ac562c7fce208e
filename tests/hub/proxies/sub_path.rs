//! A hub under the path of `server.public_url`. `tests/partners/test_proxies.py` crawls its console through real proxies.

use super::*;
use crate::console::browser::visitor;

#[test]
fn links_redirects_and_cookies_have_the_sub_path_whether_or_not_the_proxy_takes_it_off() {
    // The last two are also routes of the hub.
    for path in ["/a/fairway", "/ssn", "/console"] {
        let url = format!("https://ministry.example{path}");
        let hub = Hub::builder().set("server.public_url", format!("{url}/")).start();
        for passed_on in ["", path] {
            let get = |route: &str| visitor(&hub).get(&format!("{passed_on}{route}"));
            let sign_in = format!("{path}/console/sign-in");
            let redirect = get("/console/messages?to=a");
            let expected = format!("{sign_in}?next=%2Fconsole%2Fmessages%3Fto%3Da");
            assert_eq!(redirect.header("location"), Some(&*expected));

            let page = get("/console/sign-in?next=/console");
            let cookie_path = format!("Path={path}/console;");
            assert_names(page.header("set-cookie").unwrap(), &[&cookie_path, "Secure"]);
            let action = format!(r#"action="{sign_in}""#);
            let icon = format!(r#"src="{path}/console/icon.svg""#);
            assert_names(&page.text(), &[&action, &icon, r#"value="/console""#]);

            assert_eq!(get("/api/v1/openapi.json").json()["servers"], json!([{ "url": url }]));
            let posted = hub
                .caller(GERMANY)
                .post(&format!("{passed_on}/ssn"), notification("Port").xml());
            posted.accepted();
        }
    }
}

#[test]
fn a_message_keeps_its_bytes() {
    let hub = Hub::builder()
        .set("server.public_url", "http://ministry.example/fairway")
        .start();
    let message = format!(r#"{}<!-- <a href="/console"> -->"#, notification("Port").xml());
    let id = hub.caller(GERMANY).submit(message.clone()).accepted();
    let raw = hub.caller(GERMANY).get(&format!("/fairway/api/v1/messages/{id}/raw"));
    assert_eq!(raw.text(), message);
    assert_eq!(
        visitor(&hub).get("/fairway").header("location"),
        Some("/fairway/console")
    );
    visitor(&hub).get("/fairwayhealthz").has_status(404);
    let page = visitor(&hub).get("/fairway/console/sign-in");
    assert!(!page.header("set-cookie").unwrap().contains("Secure"));
}
