//! Every form, sent twice and sent after its session has ended.

use std::collections::BTreeSet;

use super::browser::{Browser, PASSWORD, hidden_fields, value, visitor};
use super::incidents::spill;
use super::people::*;
use super::port_calls::call_of;
use crate::support::ecms::*;
use crate::support::iso::mobilisation_of;
use crate::support::*;

/// Somebody, the page that shows a form, the path to which it is posted, and what is typed into it.
struct Row {
    person: &'static str,
    page: String,
    action: String,
    typed: Vec<(&'static str, String)>,
}

macro_rules! row {
    ($person:expr, $page:expr => $action:expr, $($name:literal: $value:expr),*) => {
        Row { person: $person, page: $page.to_string(), action: $action.to_string(), typed: vec![$(($name, $value.to_string())),*] }
    };
    ($person:expr, $page:expr, $($name:literal: $value:expr),*) => { row!($person, $page => $page, $($name: $value),*) };
}

/// These two belong to no session. `sessions.rs` and the browser tests send them twice.
const WITHOUT_SESSION: [&str; 2] = ["/sign-in", "/sign-out"];

/// This one stores nothing. `ping.rs` sends it twice.
const WITHOUT_EFFECT: [&str; 1] = ["/authorities/ping"];

fn hub_with_dead_deliveries(rejecting: &Mock) -> (Hub, Vec<String>) {
    let more = |directory: Directory| {
        let group = json!({ "id": "desk", "party": under_ncb(PARTY_A), "roles": [] });
        directory
            .with(SPAIN, "requester_url", rejecting.url("/"))
            .with(FINLAND, "provider_url", "pull")
            .add("group", group)
            .add(
                "downtime",
                json!({"authority": RAUMA, "from": "2999-01-01T10:00:00Z", "until": "2999-01-01T12:00:00Z"}),
            )
    };
    let hub = staffed().directory(more).start();
    let dead = |_| {
        let dialogue = hub.post(&request("Security")).accepted();
        hub.delivery(&dialogue, "Res", in_state("dead"))["id"]
            .as_str()
            .unwrap()
            .to_owned()
    };
    let deliveries = (0..2).map(dead).collect();
    (hub, deliveries)
}

#[rustfmt::skip]
fn every_form(hub: &Hub, dead: &[String]) -> Vec<Row> {
    let party = under_ncb(PARTY_A);
    let instruction = mobilisation_of(ACCOUNT_A);
    let waiting = hub.person("maker").propose();
    let subscription = format!("/parties/subscriptions/entry?party={party}&address=CN%3DBack+office,O%3DParty+A&messages=sese.024+sese.025");
    let call = |id| hub.post(&call_of(id, "FIRAU", "", "").by(FINLAND, RAUMA)).accepted();
    let cancelled = call("STAYS-AWAY");
    let arriving = call("ARRIVES");
    let in_port = r#"<ArrivalNotificationDetails ATAPortOfCall="2020-01-01T09:00:00Z"/>"#;
    let leaving = hub.post(&call_of("LEAVES", "FIRAU", "", in_port).by(FINLAND, RAUMA)).accepted();
    let notified = hub.post(&notification("Hazmat").by(FINLAND, FINLAND)).accepted();
    let asked = hub.post(&request("Hazmat").set("TimeoutValue", "3600")).accepted();
    let incident = hub.post(&spill("ES-1", r#"<Recipient Country="FI"/>"#)).accepted();
    vec![
        row!("foreigner", format!("/incidents/{incident}"), "revision": "1"),
        row!("officer", "/notify?type=Alert" => "/notify", "type": "Alert", "reference": "A-1", "Type": "POLREP", "IncidentID": "ES-2", "Authority-1": HAMBURG),
        row!("foreigner", "/calls/new", "ShipCallId": "C-1", "IMONumber": IMO, "PortOfCall": "FIRAU", "ETAToPortOfCall": "2020-01-02 10:00"),
        row!("foreigner", format!("/calls/change?id={arriving}"), "ETAToPortOfCall": "2020-01-02 11:00"),
        row!("foreigner", format!("/calls/arrival?id={arriving}"), "ATAPortOfCall": "2020-01-02 11:05"),
        row!("foreigner", format!("/calls/departure?id={leaving}"), "ATDPortOfCall": "2020-01-02 12:00"),
        row!("foreigner", format!("/calls/cancel?id={cancelled}"),),
        row!("foreigner", format!("/waiting/answer?id={asked}"), "StatusCode": "OK", "UNNumber-1": "1203"),
        row!("foreigner", format!("/withdraw?id={notified}"), "Reason": "Wrong ship"),
        row!("officer", "/notify", "type": "Port", "reference": "N-1", "IMONumber": IMO, "PortOfCall": "ESBCN"),
        row!("officer", "/request", "type": "Hazmat", "reference": "R-1", "IMONumber": IMO),
        row!("checker", "/approvals", "id": waiting, "decision": "approve"),
        row!("maker", "/instruct", "reference": instruction.reference, "document": instruction.document),
        row!("trader", "/instruct?operation=mobilise", "reference": "M-1", "isin": "XS0000000009", "amount": "1,000,000", "account": ACCOUNT_A, "date": "2026-12-25"),
        row!(OPERATOR, "/deliveries", "discard": dead[0]),
        row!("keeper", "/deliveries", "delivery": dead[1]),
        row!("deputy", "/deliveries", "recipient": COAST),
        row!("keeper", "/authorities/new", "id": "PORESVLC01", "role": "POR", "location": "ESVLC", "token": "new", "step": "save"),
        row!("keeper", format!("/authorities/entry?id={BARCELONA}"), "contact": "Night desk", "step": "save"),
        row!("deputy", format!("/authorities/entry?id={BARCELONA}"), "contact": "Day desk", "step": "save"),
        row!("keeper", "/authorities/entry?id=PORESVLC01", "step": "remove"),
        row!("keeper", "/authorities/downtime/new", "authority": SPAIN, "from": "2998-01-01 10:00", "until": "2998-01-01 12:00", "step": "save"),
        row!("foreigner", format!("/authorities/downtime/entry?authority={RAUMA}&from=2999-01-01T10:00:00Z&until=2999-01-01T12:00:00Z"), "reason": "New disks", "step": "save"),
        row!("keeper", "/authorities/import", "sheet": "id,role,location\nPORESALG01,POR,ESALG", "step": "save"),
        row!("governor", "/parties/new", "bic": "BANKDEFF", "kind": "counterparty", "administrators": "first", "step": "save"),
        row!("governor", format!("/parties/entry?party={party}"), "accounts": format!("{ACCOUNT_A}\nPOOL-1"), "step": "save"),
        row!("governor", "/parties/subscriptions/new", "party": party, "address": PROVIDER, "messages": "camt.054", "step": "save"),
        row!("governor", subscription, "step": "remove"),
        row!(OPERATOR, "/parties/addresses/new", "dn": "CN=New gateway", "step": "save"),
        row!(OPERATOR, "/parties/addresses/entry?dn=CN%3DNew+gateway", "url": "https://bank.example/in", "step": "save"),
        row!("keeper", "/users/new", "id": "recruit", "step": "save"),
        row!("keeper", "/users/entry?id=recruit", "token": "new", "step": "save"),
        row!("keeper", "/users/entry?id=recruit" => "/users/password", "id": "recruit", "password": PASSWORD, "again": PASSWORD),
        row!("keeper", "/users/groups/new", "id": "nightwatch", "step": "save"),
        row!("banker", format!("/users/groups/entry?id=desk&party={party}"), "roles": "4-eyes", "step": "save"),
        row!("inspector", "/account", "current": PASSWORD, "new": "another horse", "again": "another horse"),
    ]
}

/// The counts that an action could change. Signing in, reading and attempts at delivery, are left out.
fn effects(hub: &Hub) -> [i64; 4] {
    [
        "revisions",
        "messages",
        "approvals",
        "events WHERE kind NOT IN ('sign-in', 'read')",
    ]
    .map(|rows| hub.number(&format!("SELECT count(*) FROM {rows}")))
}

fn send(browser: &Browser, action: &str, fields: &[(String, String)]) -> Answer {
    let fields: Vec<_> = fields.iter().map(|(name, value)| (&**name, &**value)).collect();
    browser.post(action, &fields)
}

/// What a person is shown for an answer: where it leads, or the token on it.
fn result_of(answer: &Answer) -> String {
    match answer.text().split_once("fw_") {
        Some((_, token)) => token[..64].to_owned(),
        None => answer.leads_to(),
    }
}

impl Row {
    fn filled_in(&self, browser: &Browser) -> Vec<(String, String)> {
        let page = browser.read(&self.page);
        let shown = hidden_fields(&page).into_iter().filter(|(name, _)| name == "seen");
        let typed = self.typed.iter().map(|(name, value)| (name.to_string(), value.clone()));
        // The forms under Approvals have none.
        let once = page
            .contains(r#"name="once""#)
            .then(|| ("once".into(), value(&page, "once")));
        shown.chain(typed).chain(once).collect()
    }

    fn send_after_the_session_has_ended(&self, hub: &Hub, browser: &Browser) {
        let fields = self.filled_in(browser);
        browser.post("/sign-out", &[]).has_status(303);
        let before = effects(hub);
        let sign_in = send(browser, &self.action, &fields).has_status(401).text();
        assert!(!sign_in.contains(PASSWORD), "{}", self.action);

        let mut answers = hidden_fields(&sign_in);
        answers
            .extend([("user", self.person), ("password", PASSWORD)].map(|(name, value)| (name.into(), value.into())));
        let signed_in = send(browser, "/sign-in", &answers);
        let browser = Browser::keeping(visitor(hub), signed_in.has_status(200), "/account");
        let form = send(&browser, &self.action, &hidden_fields(&signed_in.text()))
            .has_status(422)
            .text();
        assert_names(&form, &["Nothing was sent"]);
        let is_typed =
            |name: &str| !["step", "decision", "reference", "password", "current", "new", "again"].contains(&name);
        for (_, value) in self.typed.iter().filter(|(name, _)| is_typed(name)) {
            assert_names(
                &form,
                &[&value.replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")],
            );
        }
        assert_eq!(effects(hub), before, "{}", self.action);
    }

    fn send_twice(&self, hub: &Hub, browser: &Browser) {
        let fields = self.filled_in(browser);
        let before = effects(hub);
        let results = at_once(2, |_| result_of(&send(browser, &self.action, &fields)));
        let after = effects(hub);
        assert_ne!(after, before, "{} had no effect", self.action);
        assert!(
            after[0] - before[0] <= 1 && after[2] - before[2] <= 1,
            "{}: {before:?} became {after:?}",
            self.action
        );
        let later = result_of(&send(browser, &self.action, &fields));
        assert_eq!(results, [later.clone(), later], "{}", self.action);
        assert_eq!(effects(hub), after, "{}", self.action);
    }
}

#[test]
fn each_form_takes_effect_once_and_survives_the_end_of_its_session() {
    let rejecting = Mock::unchecked(&["--status", "400"]);
    let (hub, dead) = hub_with_dead_deliveries(&rejecting);
    let rows = every_form(&hub, &dead);
    for person in BTreeSet::from_iter(rows.iter().map(|row| row.person)) {
        Browser::sign_in(&hub, person);
    }
    for row in &rows {
        row.send_after_the_session_has_ended(&hub, &hub.person(row.person));
        row.send_twice(&hub, &hub.person(row.person));
    }
}

/// The values of an attribute that lead into the console.
fn paths_in(page: &str, before: &str) -> Vec<String> {
    let path = |rest: &str| rest.split(['"', '#']).next().unwrap().replace("&amp;", "&");
    page.split(&format!(r#"{before}="/console"#))
        .skip(1)
        .map(path)
        .collect()
}

fn without_query(path: &str) -> String {
    path.split('?').next().unwrap().to_owned()
}

#[test]
fn the_table_has_every_form_that_a_page_shows() {
    let rejecting = Mock::unchecked(&["--status", "400"]);
    let (hub, dead) = hub_with_dead_deliveries(&rejecting);
    let rows = every_form(&hub, &dead);
    let mut shown = BTreeSet::from(["/sign-in".to_owned()]);
    for person in [OPERATOR, "foreigner", "checker", "banker", "governor"] {
        let browser = hub.person(person);
        let mut seen = BTreeSet::new();
        let mut unread = vec![String::new()];
        while let Some(path) = unread.pop() {
            if seen.insert(without_query(&path)) {
                let page = browser.get(&path).text();
                unread.extend(paths_in(&page, "href"));
                shown.extend(
                    paths_in(&page, r#"method="post" action"#)
                        .iter()
                        .map(|path| without_query(path)),
                );
            }
        }
    }
    let listed = rows
        .iter()
        .map(|row| &*row.action)
        .chain(WITHOUT_SESSION)
        .chain(WITHOUT_EFFECT)
        .map(without_query);
    assert_eq!(shown, listed.collect());
}
