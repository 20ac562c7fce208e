//! Who may see a call, and who its hazmat and security blocks.

use super::NONE;
use crate::support::calls::*;
use crate::support::*;

const WATCHER: &str = "watcher";

/// A German call with secrets in each protected block, and authorities with different permissions.
fn hub_with_a_call() -> Hub {
    let watcher = json!({
        "id": WATCHER, "authority": COAST, "roles": ["ssn-web:read-only"], "credentials": [credential_of(WATCHER)],
    });
    let hub = pulling_hub()
        .directory(|directory| {
            directory
                .with(GERMANY, "call_details", true)
                .with(BREMERHAVEN, "permissions", ["notify:Port"])
                .with(PILOTS, "permissions", ["request:ShipCall"])
                .with(COAST, "permissions", ["request:ShipCall"])
                .with(BARCELONA, "permissions", ["request:ShipCall", "request:Hazmat"])
                .with(RAUMA, "permissions", ["request:ShipCall", "request:Security"])
                .with(
                    FINLAND,
                    "permissions",
                    ["dispatch", "request:Hazmat", "request:Security"],
                )
                .add("user", watcher)
        })
        .start();
    let call = port_plus("A")
        .eta(10)
        .hazmat(HAZMAT_ON_ARRIVAL, "Paint")
        .hazmat(HAZMAT_ON_DEPARTURE, "Resin")
        .block(r#"<SecurityNotification CurrentSecurityLevel="SL2" Officer="Confidential"/>"#)
        .waste("All");
    hub.accept(&call);
    hub
}

fn call_path(hub: &Hub) -> String {
    format!("/api/v1/calls/{}", hub.call("A")["id"].as_str().unwrap())
}

#[test]
fn json_shows_each_caller_only_the_blocks_that_it_may_see() {
    let hub = hub_with_a_call();
    let path = call_path(&hub);
    for (holder, sees_hazmat, sees_security) in [
        (OPERATOR, true, true),
        (BREMERHAVEN, true, true),
        (SPAIN, true, true),
        (COAST, false, false),
        (WATCHER, false, false),
        (BARCELONA, true, false),
        (RAUMA, false, true),
    ] {
        let hazmat = sees_hazmat.then_some(true);
        let level = sees_security.then_some(2);
        let expected = json!({
            "hazmat_on_arrival": hazmat, "hazmat_on_departure": hazmat, "security_level": level,
            "waste_delivery": "All", "eta": hour(10), "reported_by": HAMBURG,
        });
        let list = hub.caller(holder).get("/api/v1/calls").json();
        let call = hub.caller(holder).get(&path).json();
        assert_fields(&list["items"][0], expected.clone());
        assert_fields(&call, expected);

        let history = call["history"].to_string().to_lowercase();
        assert_eq!(history.contains("hazmat"), sees_hazmat, "{holder}: {history}");
        assert_eq!(history.contains("security"), sees_security, "{holder}: {history}");
        let everything = format!("{list}{call}");
        assert!(sees_hazmat || !everything.contains("Paint") && !everything.contains("Resin"));
        assert!(sees_security || !everything.contains("Confidential"));
    }
}

#[test]
fn xml_shows_each_requester_only_the_blocks_that_it_may_see() {
    let hub = hub_with_a_call();
    for (sender, from, sees_hazmat, sees_security) in [
        (GERMANY, PILOTS, true, true),
        (SPAIN, SPAIN, true, true),
        (SPAIN, COAST, false, false),
        (SPAIN, BARCELONA, true, false),
        (FINLAND, RAUMA, false, true),
    ] {
        let answer = hub.ask(&port_question("ExpectedShipCallsAtEUPort", "DEHAM").by(sender, from));
        assert!(answer.has("WasteNotification"));
        assert_eq!(answer.has(HAZMAT_ON_ARRIVAL), sees_hazmat, "{from}");
        assert_eq!(answer.has(HAZMAT_ON_DEPARTURE), sees_hazmat, "{from}");
        assert_eq!(answer.has("SecurityNotification"), sees_security, "{from}");

        for (subject, is_allowed) in [("Hazmat", sees_hazmat), ("Security", sees_security), ("Waste", true)] {
            let get_details = format!("GetActive{subject}ForSelectedShip");
            let answer = hub.ask(&ship_question(&get_details, r#"IMONumber="9074729""#).by(sender, from));
            answer.assert_header(&[("StatusCode", if is_allowed { "OK" } else { "AccessDenied" })]);
            assert!(sees_hazmat || !answer.has("Goods"), "{}", answer.0);
            assert!(sees_security || !answer.has("SecurityNotification"), "{}", answer.0);
        }
    }
}

#[test]
fn details_need_the_permission_for_their_block() {
    let hub = hub_with_a_call();
    for subject in ["Hazmat", "Security"] {
        for get_details in [
            &format!("GetActive{subject}ForSelectedShip"),
            "ExpectedCallOfSelectedShip",
        ] {
            let answer = hub.ask(&ship_question(get_details, r#"IMONumber="9074729""#).with_details(subject));
            answer.assert_header(&[("StatusCode", "AccessDenied")]);
            assert!(!answer.has("Goods") && !answer.has("SecurityNotification"));
        }
    }
    hub.caller(GERMANY).assert_no_mail();
}

#[test]
fn without_the_permission_only_the_own_states_calls_are_seen() {
    let hub = hub_with_a_call();
    let path = call_path(&hub);
    let finland = hub.caller(FINLAND);
    finland.get(&path).problem(404);
    hub.stranger().get(&path).problem(401);
    for query in ["", "port=DEHAM", "imo=9074729", "ship_call_id=A", "state=expected"] {
        let list = finland.get(&format!("/api/v1/calls?{query}")).json();
        assert_eq!(column(&list["items"], "id"), NONE);
    }
    hub.post(&port_question("ExpectedShipCallsAtEUPort", "DEHAM").by(FINLAND, FINLAND))
        .refused("no-permission", &["request:ShipCall"]);

    // Seeing a call does not open the messages behind it.
    let message = format!("/api/v1/messages/{}", column(&hub.call("A")["history"], "id")[0]);
    hub.caller(HAMBURG).get(&message).has_status(200);
    for holder in [SPAIN, BREMERHAVEN] {
        hub.caller(holder).get(&message).problem(404);
        hub.caller(holder).get(&format!("{message}/raw")).problem(404);
    }
}
