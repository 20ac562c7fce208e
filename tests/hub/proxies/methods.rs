//! HEAD, and codings that the hub does not know.

use super::*;

fn head(hub: &Hub, holder: &str, path: &str) -> reqwest::blocking::Response {
    let request = hub.stranger().client.head(format!("{}{path}", hub.url()));
    request.bearer_auth(token_of(holder)).send().unwrap()
}

#[test]
fn head_gets_the_headers_of_get() {
    let hub = Hub::start();
    let id = hub.post(&notification("Port")).accepted();
    let api = hub.api("openapi.json");
    let routes = api["paths"].as_object().unwrap().iter();
    let documented = routes.filter(|(_, route)| route.get("get").is_some());
    let documented = documented.map(|(path, _)| path.replace("{id}", &id));
    let others = ["/metrics", "/readyz", "/console/sign-in", "/console/style.css"].map(String::from);
    for path in documented.chain(others) {
        let got = hub.caller(GERMANY).get(&path);
        let head = head(&hub, GERMANY, &path);
        assert_eq!(head.status(), got.status, "{path}");
        assert_eq!(
            head.headers().get("content-type"),
            got.headers.get("content-type"),
            "{path}"
        );
    }
    let raw = format!("/api/v1/messages/{id}/raw");
    let length = hub.caller(GERMANY).get(&raw).body.len();
    assert_eq!(
        head(&hub, GERMANY, &raw).headers()["content-length"],
        length.to_string()
    );
}

#[test]
fn head_takes_nothing_from_a_mailbox() {
    let hub = Hub::builder()
        .directory(|directory| directory.with(SPAIN, "requester_url", "pull"))
        .start();
    assert_eq!(head(&hub, SPAIN, "/mailbox").status(), 204);
    hub.post(&request("Port")).accepted();
    for _ in 0..2 {
        assert_eq!(head(&hub, SPAIN, "/mailbox").status(), 200);
    }
    hub.caller(SPAIN).get("/mailbox").has_status(200);
    assert_eq!(head(&hub, SPAIN, "/mailbox").status(), 204);
}

#[test]
fn an_unknown_coding_is_named() {
    let hub = Hub::start();
    let coded = |holder: &str, coding: &str| hub.caller(holder).header("Content-Encoding", coding);
    for (caller, words) in [
        (coded(GERMANY, "br"), ["br", "use gzip or none"]),
        (
            coded(GERMANY, "gzip").header("Content-Encoding", "zstd"),
            ["gzip, zstd", "use gzip or none"],
        ),
        (coded(GERMANY, "UTF-8"), ["utf-8", "character set"]),
    ] {
        caller.submit(notification("Port").xml()).refused("not-xml", &words);
    }
    let zipped = connection::gzip(notification("Port").xml().as_bytes());
    coded(GERMANY, "identity, GZIP").submit(zipped).accepted();

    let answer = coded(OPERATOR, "deflate").post("/api/v1/authorize", [0x78, 0x9C]);
    answer.problem(400);
    assert_names(&answer.text(), &["Content-Encoding", "deflate"]);
}
