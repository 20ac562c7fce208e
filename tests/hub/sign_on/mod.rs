//! Single sign-on, and the other keys of `[console]`.

mod provider;

use self::provider::{CLIENT, Key, Provider, Query, SECRET, query_in};
use crate::console::browser::{Browser, PASSWORD, passwd, visitor};
use crate::console::people::staffed;
use crate::support::*;

const SUBJECT: &str = "Ab|7";

fn with_sign_on(provider: &Provider) -> hub::Builder {
    let settings = json!({
        "issuer": provider.issuer, "client_id": CLIENT, "client_secret_file": "oidc.secret", "contact": "the help desk",
    });
    let person = json!({
        "id": "officer", "authority": COAST, "roles": ["ssn-web:read-only"], "credentials": [format!("oidc:{SUBJECT}")],
    });
    Hub::builder()
        .set("console.oidc", settings)
        .file("oidc.secret", &format!("{SECRET}\n"))
        .directory(|it| it.add("user", person))
}

/// A browser that the hub has sent to the provider.
struct Attempt {
    browser: Caller,
    request: Query,
}

impl Attempt {
    #[track_caller]
    fn begin(hub: &Hub, next: &str) -> Self {
        let answer = visitor(hub).get(&format!("/console/sign-in/oidc?next={next}"));
        let location = answer.has_status(303).header("location").unwrap();
        let cookie = answer.header("set-cookie").unwrap().split(';').next().unwrap();
        Self {
            browser: visitor(hub).header("Cookie", cookie),
            request: query_in(location.split_once('?').unwrap().1),
        }
    }

    fn come_back(&self, query: &str) -> Answer {
        let state = &self.request["state"];
        self.browser
            .get(&format!("/console/sign-in/oidc/callback?state={state}&{query}"))
    }

    fn finish(&self, provider: &Provider, token: String) -> Answer {
        self.come_back(&format!("code={}", provider.grant(&self.request, token)))
    }
}

/// Signs on with a token whose claims are right but for `changes`.
fn sign_on(hub: &Hub, provider: &Provider, key: &Key, algorithm: &str, changes: Value) -> Answer {
    let attempt = Attempt::begin(hub, "/console/audit");
    let mut claims = provider.claims(&attempt.request, SUBJECT);
    for (name, value) in changes.as_object().unwrap() {
        claims[name] = value.clone();
    }
    attempt.finish(provider, key.sign(algorithm, &claims))
}

#[track_caller]
fn assert_refused(answer: &Answer, status: u16, words: &[&str]) {
    assert_names(&answer.has_status(status).text(), words);
    assert!(!format!("{:?}", answer.headers).contains("fairway_session"));
}

#[test]
fn a_right_token_signs_in_and_each_wrong_one_is_refused_with_its_cause() {
    let key = Key::new("first");
    let provider = Provider::start(&key);
    let mut hub = with_sign_on(&provider).start();
    let page = visitor(&hub).get("/console/sign-in").text();
    assert_names(&page, &[r#"href="/console/sign-in/oidc"#, "Password"]);
    let request = Attempt::begin(&hub, "").request;
    let callback = format!("{}/console/sign-in/oidc/callback", hub.url());
    assert_fields(
        &json!(request),
        json!({
            "response_type": "code", "scope": "openid", "client_id": CLIENT, "redirect_uri": callback,
            "code_challenge_method": "S256", "tenant": "1",
        }),
    );

    let now = chrono::Utc::now().timestamp();
    for (changes, cause) in [
        (
            json!({ "iss": "https://other.example" }),
            "issuer &quot;https://other.example",
        ),
        (json!({ "aud": "other" }), "audience &quot;other"),
        (json!({ "aud": [CLIENT, "other"] }), "azp"),
        (json!({ "azp": "other" }), "azp"),
        (json!({ "nonce": request["nonce"] }), "nonce"),
        (json!({ "nonce": null }), "nonce"),
        (json!({ "exp": now - 60 }), "expired at"),
        (json!({ "exp": null }), "claim exp"),
        (json!({ "iat": now + 600 }), "in the future"),
        (json!({ "iat": now - 3600 }), "too long ago"),
        (json!({ "nbf": now + 600 }), "not valid before"),
        (json!({ "sub": 7 }), "subject 7"),
    ] {
        assert_refused(&sign_on(&hub, &provider, &key, "ES256", changes), 401, &[cause]);
    }
    for algorithm in ["none", "HS256", "RS256"] {
        let answer = sign_on(&hub, &provider, &key, algorithm, json!({}));
        assert_refused(&answer, 401, &["algorithm", algorithm]);
    }
    let forged = sign_on(&hub, &provider, &Key::new("first"), "ES256", json!({}));
    assert_refused(&forged, 401, &["wrong signature"]);
    assert_refused(
        &Attempt::begin(&hub, "").finish(&provider, "a.b".into()),
        401,
        &["three parts"],
    );
    let unknown = sign_on(&hub, &provider, &key, "ES256", json!({ "sub": "<b>ab|7" }));
    assert_refused(&unknown, 403, &["oidc:&lt;b&gt;ab|7", "ask the help desk"]);
    assert_eq!(hub.api("events?kind=sign-in")["items"], json!([]));

    let answer = sign_on(
        &hub,
        &provider,
        &key,
        "ES256",
        json!({ "aud": [CLIENT, "other"], "azp": CLIENT }),
    );
    assert_eq!(answer.leads_to(), "/audit");
    let browser = Browser::keeping(visitor(&hub), &answer, "/account");
    assert_names(&browser.read("/audit"), &["officer", "Signed in", "oidc:Ab|7"]);
    browser.get("/users").has_status(403);

    let new_key = Key::new("second");
    provider.publish(&new_key);
    sign_on(&hub, &provider, &new_key, "ES256", json!({})).has_status(303);
    assert_refused(
        &sign_on(&hub, &provider, &key, "ES256", json!({})),
        401,
        &["no such key"],
    );

    hub.change(|it| it.set("user", "officer", "credentials", ["oidc:another"]));
    assert!(!browser.is_signed_in());
    hub.change(|it| it.set("user", "officer", "active", false));
    let switched_off = sign_on(&hub, &provider, &new_key, "ES256", json!({ "sub": "another" }));
    assert_refused(&switched_off, 403, &["switched off"]);
    assert!(!hub.log().contains(SECRET));
}

#[test]
fn a_code_counts_once_and_only_in_the_browser_that_asked_for_it() {
    let key = Key::new("key");
    let provider = Provider::start(&key);
    provider.announce("token_endpoint_auth_methods_supported", json!(["client_secret_post"]));
    let hub = with_sign_on(&provider)
        .set("server.public_url", "https://ministry.example/fairway")
        .set("console.passwords", false)
        .start();

    // A failed discovery is not remembered.
    for (field, value, cause) in [
        ("issuer", json!("https://other.example"), "console.oidc.issuer"),
        ("token_endpoint", json!("ftp://127.0.0.1/token"), "no https address"),
        ("jwks_uri", Value::Null, "unusable"),
    ] {
        let right = provider.announce(field, value);
        assert_refused(&visitor(&hub).get("/console/sign-in/oidc"), 502, &[cause]);
        provider.announce(field, right);
    }

    let own = Attempt::begin(&hub, "//elsewhere.example");
    let callback = "https://ministry.example/fairway/console/sign-in/oidc/callback";
    assert_eq!(own.request["redirect_uri"], callback);
    let token = key.sign("ES256", &provider.claims(&own.request, SUBJECT));
    let other = Attempt::begin(&hub, "");
    let lured = Attempt {
        browser: other.browser.clone(),
        request: own.request.clone(),
    };
    assert_refused(&lured.finish(&provider, token.clone()), 400, &["state"]);
    let new_code = || format!("code={}", provider.grant(&own.request, token.clone()));
    assert_refused(&other.come_back(&new_code()), 401, &["invalid_grant"]);
    assert_refused(&own.come_back("error=access_denied"), 401, &["access_denied"]);
    assert_refused(&own.come_back(""), 400, &["no code"]);
    assert_refused(&own.come_back(&format!("{}&iss=other", new_code())), 401, &["issuer"]);

    let code = new_code();
    let answer = own.come_back(&code);
    assert_eq!(answer.header("location"), Some("/fairway/console"));
    assert_names(
        answer.header("set-cookie").unwrap(),
        &["fairway_session", "Path=/fairway/console", "Secure"],
    );
    assert_refused(&own.come_back(&code), 401, &["invalid_grant"]);
    hub.write("oidc.secret", "replaced");
    assert_refused(&own.come_back(&new_code()), 401, &["invalid_client"]);

    // Passwords are off at this hub.
    assert_names(
        &passwd(&hub, OPERATOR, PASSWORD).exits(0).stderr,
        &["console.passwords"],
    );
    let browser = Browser::keeping(visitor(&hub), &answer, "/account");
    let by_password = browser.post("/sign-in", &[("user", OPERATOR), ("password", PASSWORD)]);
    assert_refused(&by_password, 403, &["switched off"]);
    for page in ["/sign-in", "/account"] {
        assert!(!browser.read(page).contains(r#"type="password""#), "{page}");
    }
    browser.post("/account", &[]).has_status(403);
}

#[test]
fn wrong_settings_and_credentials_are_named() {
    let settings = |issuer: &str| json!({ "issuer": issuer, "client_id": CLIENT, "client_secret_file": "absent" });
    for (settings, words) in [
        (settings("http://login.example"), ["issuer", "https://"]),
        (json!({ "issuer": "http://127.0.0.1" }), ["oidc]", "client_id"]),
        (settings("http://127.0.0.1"), ["client_secret_file", "absent"]),
    ] {
        let hub = Hub::builder().on_sqlite().set("console.oidc", settings).prepare();
        assert_names(&hub.run(&["serve"]).exits(2).stderr, &words);
    }
    let hub = Hub::builder()
        .on_sqlite()
        .directory(|it| {
            it.with(SPAIN, "credentials", ["oidc:a"])
                .with(GERMANY, "credentials", ["oidc:"])
        })
        .prepare();
    let output = hub.run(&["directory", "apply", "directory.toml"]);
    assert_names(
        &(output.stdout + &output.stderr),
        &["only a [[user]]", "must follow `oidc:`"],
    );
}

#[test]
fn a_very_common_password_is_refused_by_the_console_and_warned_of_by_passwd() {
    let hub = staffed().start();
    visitor(&hub).get("/console/sign-in/oidc").has_status(404);
    assert_eq!(passwd(&hub, "officer", PASSWORD).exits(0).stderr, "");
    assert_names(&passwd(&hub, "deputy", "Password1").exits(0).stderr, &["very common"]);
    let deputy = Browser::try_password(&hub, "deputy", "Password1").unwrap();
    let own = deputy.post(
        "/account",
        &[("current", "Password1"), ("new", "12345678"), ("again", "12345678")],
    );
    let fields = [("id", "deputy"), ("password", "Deputy2026"), ("again", "Deputy2026")];
    for answer in [own, hub.person("keeper").post("/users/password", &fields)] {
        assert_names(&answer.has_status(422).text(), &["very common"]);
    }
    assert!(deputy.is_signed_in());
}

#[test]
fn a_session_ends_when_it_is_idle_or_when_passwords_are_switched_off() {
    let mut hub = staffed().set("console.idle", "10m").start();
    let let_six_minutes_pass = || hub.sql("UPDATE sessions SET used_at = used_at - 360000000");
    let [working, watching] = ["officer", "watcher"].map(|id| hub.person(id));
    let_six_minutes_pass();
    assert!(working.is_signed_in());
    let refreshing = watching.caller.clone().header("Fairway-Refresh", "1");
    refreshing.get("/console").has_status(200);
    let_six_minutes_pass();
    assert!(working.is_signed_in() && !watching.is_signed_in());

    let by_password = Browser::sign_in(&hub, "keeper");
    let config = std::fs::read_to_string(hub.folder().join("fairway.toml")).unwrap();
    hub.write(
        "fairway.toml",
        &swap(&config, "[console]", "[console]\npasswords = false"),
    );
    hub.crash_and_restart();
    for (mut browser, stays) in [(working, true), (by_password, false)] {
        browser.caller.base = hub.url().to_owned();
        assert_eq!(browser.is_signed_in(), stays);
    }
}
