//! Rows that were changed or lost behind the hub's back.

use super::*;

#[track_caller]
fn damaged_parts(hub: &Hub) -> Vec<String> {
    let output = hub.run(&["store", "check", "--json"]);
    let report: Value = serde_json::from_str(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    let mut parts = column(&report["damage"], "part");
    parts.dedup();
    output.exits(i32::from(!parts.is_empty()));
    parts
}

#[test]
fn an_unreadable_dialogue_is_answered_set_aside_and_counted() {
    let mut hub = pulling().start();
    hub.post(&notification("Port")).accepted();
    let asked = [(); 4].map(|()| request("Port"));
    let [no_memo, healthy, answered, no_family] = asked.each_ref().map(|request| hub.post(request).accepted());
    hub.kill();
    let of = |index: usize| {
        format!(
            "id = (SELECT id FROM messages WHERE reference = '{}' AND direction = 'in')",
            asked[index].reference()
        )
    };
    hub.sql(&format!(
        "UPDATE dialogues SET memo = 'not JSON' WHERE {} OR {}",
        of(0),
        of(2)
    ));
    hub.sql(&format!("UPDATE dialogues SET family = 'gone' WHERE {}", of(3)));
    hub.sql(&format!("UPDATE dialogues SET deadline = 1 WHERE NOT {}", of(2)));
    assert_eq!(damaged_parts(&hub), ["dialogues"]);
    hub.serve_held();
    assert_eq!(hub.metric("overdue_dialogues"), Some(3.0));
    hub.crash_and_restart();

    hub.await_metric("overdue_dialogues", 0);
    hub.post(&response("Port", &answered)).accepted();
    let legs_4 = [(); 3].map(|()| hub.caller(SPAIN).take().receipt());
    for (index, dialogue, status) in [
        (0, &no_memo, "ServerError"),
        (1, &healthy, "NotAvailable"),
        (2, &answered, "OK"),
    ] {
        let leg = legs_4.iter().find(|leg| leg.header("SSNRefId") == *dialogue).unwrap();
        leg.assert_header(&[("StatusCode", status), ("MSRefId", asked[index].reference())]);
    }
    assert_eq!(hub.api(&format!("dialogues/{no_family}"))["status"], "ServerError");
    hub.await_metric(r#"set_aside_total{kind="dialogue"}"#, 2);
    assert_eq!(damaged_parts(&hub), [""; 0]);
}

#[test]
fn lost_derived_rows_are_found_and_built_again_beside_a_running_hub() {
    let hub = pulling().start();
    let oldest = hub.post(&notification("Hazmat")).accepted();
    hub.await_seal();
    let mut losses = vec![
        ("DELETE FROM message_terms", "search index"),
        ("DELETE FROM spans", "search index"),
        ("DELETE FROM latest", "latest notifications"),
        ("UPDATE latest SET seq = 77", "latest notifications"),
    ];
    if hub.is_on_sqlite() {
        losses.push(("DELETE FROM message_terms_data", "search index"));
        losses.push(("DROP TABLE message_terms", "search index"));
        losses.push((
            "DELETE FROM message_terms_idx; DELETE FROM message_terms_data; DELETE FROM message_terms_config",
            "search index",
        ));
    } else {
        losses.push(("UPDATE message_terms SET terms = terms[1:3]", "search index"));
    }
    for (loss, part) in losses {
        assert_eq!(damaged_parts(&hub), [""; 0], "before {loss}");
        hub.sql(loss);
        assert!(damaged_parts(&hub).contains(&part.to_owned()), "{loss}");
        assert_names(&hub.run(&["store", "check"]).exits(1).stdout, &["store reindex"]);
        assert_names(
            &hub.run(&["store", "reindex"]).exits(0).stdout,
            &["indexed", "revisions of the directory: 1"],
        );
        assert_eq!(
            hub.journal(&format!("imo={IMO}&message=MS2SSN_Hazmat_Not&since=2020-01-01")),
            [&*oldest],
            "{loss}"
        );
        let dialogue = hub.post(&request("Hazmat")).accepted();
        assert_eq!(hub.api(&format!("dialogues/{dialogue}"))["provider"], HAMBURG, "{loss}");
        hub.await_seal();
    }
    assert_eq!(damaged_parts(&hub), [""; 0]);
}

#[test]
fn damage_that_cannot_be_rebuilt_is_found_too() {
    for (change, parts) in [
        ("UPDATE deliveries SET body = id", &["hash chain"][..]),
        ("DELETE FROM deliveries", &["hash chain"]),
        ("UPDATE deliveries SET due_at = NULL", &["deliveries"]),
        (
            "UPDATE deliveries SET headers = 'not JSON'",
            &["deliveries", "hash chain"],
        ),
        ("DELETE FROM idempotency_records", &["duplicate keys"]),
        ("DELETE FROM dialogues", &["dialogues"]),
    ] {
        let mut hub = pulling().start();
        hub.post(&request("Port")).accepted();
        assert_eq!(hub.terminate(), Some(0));
        hub.sql(change);
        assert_eq!(damaged_parts(&hub), parts, "{change}");
        hub.run(&["journal", "verify"])
            .exits(i32::from(parts.contains(&"hash chain")));
    }
}
