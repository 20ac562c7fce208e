//! The hub follows each instruction through the messages that pass.

use super::*;
use crate::support::instructions::*;

const CATALOGUE: &str = include_str!("../../../data/ecms-catalogue.toml");

fn submit(hub: &Hub, message: &Business) -> String {
    hub.instruct(&message.signed()).acked()
}

fn warnings_of(hub: &Hub, message: &str) -> String {
    hub.api(&format!("messages/{message}"))["warnings"].to_string()
}

fn accepted() -> String {
    status("PrcgSts/AckdAccptd", &[])
}

#[test]
fn an_instruction_goes_through_each_status_and_a_final_one_stays() {
    let hub = ecms().start();
    let id = submit(&hub, &settlement("T"));
    let submitted = hub.instruction(&id);
    assert_fields(
        &submitted,
        json!({"id": id, "party": PARTY_A, "parent": NCB, "type": "sese.023", "tx_id": "T", "status": "submitted",
            "reason": null, "isin": ISIN, "account": ACCOUNT_A, "amount": "1000001.50"}),
    );
    hub.caller(APPLICATION).take();
    assert_eq!(hub.status_of(&id), "delivered");
    assert_ne!(hub.instruction(&id)["updated_at"], submitted["updated_at"]);

    let lacking = status("SttlmSts/Pdg", &[("LACK", "1 &lt; 2"), ("LATE", "")]);
    let steps = [
        (
            advice("T", &status("PrcgSts/PdgPrcg", &[("NEXT", "")])),
            "delivered",
            None,
        ),
        (advice("T", &accepted()), "accepted", None),
        (
            advice("T", &(accepted() + &lacking)),
            "pending",
            Some("LACK: 1 < 2; LATE"),
        ),
        (
            advice("T", &status("SttlmSts/Flng", &[("CLAC", "")])),
            "failing",
            Some("CLAC"),
        ),
        (advice("T", &status("MtchgSts/Umtchd", &[])), "failing", Some("CLAC")),
        (confirmation("T", Some("0.5")), "partly-settled", None),
        (confirmation("T", Some("0.00")), "settled", None),
        (advice("T", &lacking), "settled", None),
        (advice("T", &status("PrcgSts/Rjctd", &[("SAFE", "")])), "settled", None),
        (confirmation("T", Some("5")), "settled", None),
    ];
    let mut messages = vec![id.clone()];
    for (document, status, reason) in &steps {
        messages.push(hub.advise(document));
        assert_fields(&hub.instruction(&id), json!({"status": status, "reason": reason}));
        assert_eq!(hub.instructions(&format!("status={status}")), [id.as_str()]);
    }
    messages.push(submit(&hub, &cancellation("T")));
    assert_eq!(hub.status_of(&id), "settled");
    assert_eq!(hub.instructions("status=pending"), [""; 0]);
    let history = &hub.instruction(&id)["history"];
    assert_eq!(column(history, "id"), messages);
    assert_fields(
        &history[1],
        json!({"message": "sese.024.001.12", "code": "PdgPrcg", "reason": "NEXT", "took_effect": false}),
    );

    // Within one sese.024, a final PrcgSts comes before SttlmSts.
    for (name, expected) in [("Rjctd", "rejected"), ("Canc", "cancelled")] {
        let id = submit(&hub, &settlement(name));
        hub.advise(&advice(
            name,
            &(status(&format!("PrcgSts/{name}"), &[("OTHR", "Why")]) + &lacking),
        ));
        hub.advise(&confirmation(name, None));
        assert_fields(
            &hub.instruction(&id),
            json!({"status": expected, "reason": "OTHR: Why"}),
        );
    }
    assert_eq!(hub.journal("message=sese.023").len(), 3);
    assert_eq!(hub.journal("message=sese.023.001.10"), [""; 0]);
    hub.run(&["store", "check"]).exits(0);
}

#[test]
fn a_cancellation_is_granted_or_restores_the_status_from_before() {
    let hub = ecms().directory(Directory::with_sese_027).start();
    let id = submit(&hub, &settlement("T"));
    let decide = |name: &str| {
        hub.advise(&cancellation_advice(
            "T",
            &status(&format!("PrcgSts/{name}"), &[("OTHR", "")]),
        ))
    };
    hub.caller(APPLICATION).take();
    submit(&hub, &cancellation("T"));
    assert_eq!(hub.status_of(&id), "cancellation-requested");
    decide("Rjctd");
    assert_eq!(hub.status_of(&id), "delivered");

    hub.advise(&advice("T", &status("SttlmSts/Pdg", &[("LACK", "")])));
    submit(&hub, &cancellation("T"));
    submit(&hub, &cancellation("T"));
    decide("PdgCxl");
    assert_fields(
        &hub.instruction(&id),
        json!({"status": "cancellation-requested", "reason": null}),
    );
    decide("Dnd");
    assert_fields(&hub.instruction(&id), json!({"status": "pending", "reason": "LACK"}));

    submit(&hub, &cancellation("T"));
    decide("Canc");
    decide("Dnd");
    assert_eq!(hub.status_of(&id), "cancelled");
    assert_eq!(hub.instructions(""), [id]);
}

#[test]
fn a_dead_delivery_counts_only_before_the_first_answer() {
    let application = Mock::unchecked(&["--status", "400", "--fail-first", "2"]);
    let hub = ecms().set("ecms.application_url", application.url("/")).start();
    let [answered, resent] = ["A", "B"].map(|tx_id| submit(&hub, &settlement(tx_id)));
    eventually("both to be dead", || {
        (hub.instructions("status=undeliverable").len() == 2).then_some(())
    });
    hub.advise(&advice("A", &accepted()));
    assert_eq!(hub.status_of(&answered), "accepted");
    assert_eq!(hub.instructions("status=undeliverable"), [resent.as_str()]);

    let message = hub.api(&format!("messages/{resent}"));
    let delivery = message["deliveries"][0]["id"].as_str().unwrap();
    let resend = format!("/api/v1/deliveries/{delivery}/resend");
    hub.caller(OPERATOR).post(&resend, "").has_status(202);
    eventually("the delivery", || (hub.status_of(&resent) == "delivered").then_some(()));
}

#[test]
fn answers_go_to_the_newest_instruction_of_their_own_party() {
    let hub = ecms()
        .directory(|directory| directory.subscribe(PARTY_B, &["sese.025"], OUTSIDER))
        .start();
    hub.advise(&confirmation("T", None));
    assert_eq!(hub.caller(BACK_OFFICE).take().xml().text("AcctOwnrTxId"), "T");
    assert_names(
        &warnings_of(&hub, &submit(&hub, &cancellation("T"))),
        &["knows no sese.023"],
    );
    assert_eq!(hub.instructions(""), [""; 0]);

    let signed = settlement("T").signed();
    let first = hub.instruct(&signed).acked();
    hub.instruct(&signed).acked_again();
    hub.instruct(&settlement_of("T", ISIN, ACCOUNT_B).signed())
        .rejected("AARR002", &[]);
    let of_b = submit(
        &hub,
        &settlement_of("T", ISIN, ACCOUNT_B).party(PARTY_B, NCB).user(MANAGER_B),
    );
    assert_eq!([&first, &of_b].map(|id| warnings_of(&hub, id)), ["[]"; 2]);
    hub.advise(&advice("T", &accepted()));
    assert_eq!([&first, &of_b].map(|id| hub.status_of(id)), ["accepted", "submitted"]);

    // Each message of a file sees what those before it have done.
    let file = [settlement("T"), cancellation("T"), settlement("T")];
    assert_eq!(hub.judge(&file), ["accepted"; 3]);
    hub.advise(&confirmation("T", None));
    let of_a = hub.api(&format!("instructions?tx_id=T&party={PARTY_A}"));
    assert_eq!(
        column(&of_a["items"], "status"),
        ["settled", "cancellation-requested", "accepted"]
    );
    let ids = column(&of_a["items"], "id");
    assert_names(&warnings_of(&hub, &ids[0]), &["TxId", &ids[1]]);
    assert_names(&warnings_of(&hub, &ids[1]), &["TxId", &first]);

    hub.outbound(PARTY_B, "R", &confirmation("T", Some("1"))).acked();
    assert_eq!(
        [&first, &of_b].map(|id| hub.status_of(id)),
        ["accepted", "partly-settled"]
    );

    let again = settlement("T");
    let ack = hub.instruct(&again.signed());
    assert_names(&ack.xml().text("Warning"), &["TxId", &ids[0]]);
    assert_eq!(hub.through(Ingress::Outside, &again.signed()).text(), ack.text());

    let racing: Vec<String> = (0..6).map(|_| settlement("R").signed()).collect();
    let ids = at_once(racing.len(), |index| hub.instruct(&racing[index]).acked());
    assert_eq!(ids.iter().filter(|id| warnings_of(&hub, id) == "[]").count(), 1);
    hub.advise(&confirmation("R", None));
    assert_eq!(hub.instructions("tx_id=R").len(), 6);
    assert_eq!(hub.instructions("tx_id=R&status=settled").len(), 1);
    hub.run(&["store", "check"]).exits(0);
}

#[test]
fn a_copy_for_information_neither_opens_nor_changes_an_instruction() {
    let hub = ecms().start();
    let id = submit(&hub, &settlement("T"));
    for (message, code) in [
        (settlement("T"), "COPY"),
        (settlement("U"), "CODU"),
        (cancellation("T"), "COPY"),
    ] {
        let marked = swap(
            &message.xml(),
            "</CreDt>",
            &format!("</CreDt>{}", nest("CpyDplct", code)),
        );
        let copy = hub.instruct(&BANK.sign(&marked)).acked();
        assert_eq!(warnings_of(&hub, &copy), "[]");
    }
    assert_eq!(hub.instructions(""), [id.as_str()]);
    assert_eq!(hub.status_of(&id), "submitted");
    hub.advise(&confirmation("T", None));
    assert_eq!(hub.status_of(&id), "settled");
}

#[test]
fn the_list_is_filtered_paged_and_kept_to_those_who_see_the_first_message() {
    let hub = ecms()
        .directory(|directory| directory.a2a_user("Reporter", PARTY_A, &["a2a-reporting"]))
        .start();
    let one = submit(&hub, &settlement("ONE"));
    let two = submit(&hub, &settlement_of("TWO", "XS0000000017", IBAN_A));
    let of_b = settlement_of("B", ISIN, ACCOUNT_B).party(PARTY_B, NCB).user(MANAGER_B);
    let of_b = hub.caller(BACK_OFFICE).post("/nsp/ecms", of_b.signed()).acked();
    let query = nest("MsgHdr/MsgId", "Q") + &nest("RptQryCrit/SchCrit/PtyId/Id/AnyBIC", PARTY_A);
    let report = submit(&hub, &business("admi.005.001.01", &query).user("Reporter"));
    hub.advise(&advice("ONE", &accepted()));

    for (query, expected) in [
        ("", vec![&*report, &of_b, &two, &one]),
        ("party=ptybdeff", vec![&of_b]),
        ("party=NCBADEFFXXX/PTYADEFFXXX&type=sese.023.001.11", vec![&two, &one]),
        ("party=NCBBFRPPXXX/PTYADEFFXXX", vec![]),
        ("type=admi.005&tx_id=Q&status=submitted", vec![&report]),
        ("isin=XS0000000009", vec![&of_b, &one]),
        ("isin=XS0000000009&account=ASSET-A-1", vec![&one]),
        ("account=DE02120300000000202051", vec![&two]),
        ("status=submitted&party=PTYADEFFXXX", vec![&report, &two]),
        ("status=delivered", vec![]),
        ("test_id=T", vec![]),
    ] {
        assert_eq!(hub.instructions(query), expected, "{query}");
    }
    let page = hub.api("instructions?limit=3");
    assert_eq!(column(&page["items"], "id"), [&*report, &of_b, &two]);
    let last = hub.api(&format!(
        "instructions?limit=3&cursor={}",
        page["next"].as_str().unwrap()
    ));
    assert_eq!(
        (column(&last["items"], "id"), &last["next"]),
        (vec![one.clone()], &Value::Null)
    );
    for wrong in ["party=Bank", "status=done", "cursor=1", "txid=ONE"] {
        hub.caller(OPERATOR)
            .get(&format!("/api/v1/instructions?{wrong}"))
            .problem(400);
    }

    for (caller, seen) in [
        (PROVIDER, 3),
        (BACK_OFFICE, 1),
        (APPLICATION, 4),
        (OUTSIDER, 0),
        (SPAIN, 0),
    ] {
        let caller = hub.caller(caller);
        let listed = column(&caller.get("/api/v1/instructions").json()["items"], "id");
        assert_eq!(listed.len(), seen);
        for id in [&one, &of_b] {
            let expected = if listed.contains(id) { 200 } else { 404 };
            caller.get(&format!("/api/v1/instructions/{id}")).has_status(expected);
            caller.get(&format!("/api/v1/messages/{id}")).has_status(expected);
        }
    }
}

#[test]
fn a_catalogue_without_links_gets_the_built_in_ones_and_an_operator_can_add_more() {
    let (without_links, _) = CATALOGUE.split_once("[[instruction]]").unwrap();
    let hub = ecms().set_file("ecms.catalogue", without_links).start();
    let id = submit(&hub, &settlement("T"));
    hub.advise(&confirmation("T", None));
    assert_eq!(hub.status_of(&id), "settled");

    let link = r#"
        [[link]]
        type = "camt.025"
        direction = "to-party"
        instruction = "camt.011"
        refers_by = "RctDtls/OrgnlMsgId/MsgId"
        status = [{ at = "RctDtls/ReqHdlg/StsCd", equals = "COMP", is = "settled" }, { is = "rejected" }]
        reason_text = "RctDtls/ReqHdlg/Desc"
    "#;
    let hub = ecms()
        .set_file("ecms.catalogue", &format!("{CATALOGUE}{link}"))
        .directory(|directory| {
            let directory = directory.a2a_user("Treasurer", PARTY_A, &["a2a-cash-collateral"]);
            directory.subscribe(PARTY_A, &["camt.025"], BACK_OFFICE)
        })
        .start();
    for (code, status, reason) in [("COMP", "settled", None), ("E042", "rejected", Some("Too high"))] {
        let limit = nest("LmtId/Cur/AcctId/Othr/Id", ACCOUNT_A)
            + &nest("NewLmtValSet/Amt", r#"<AmtWthCcy Ccy="EUR">5</AmtWthCcy>"#);
        let content = nest("MsgHdr/MsgId", code) + &nest("LmtDtls", &limit);
        let id = submit(&hub, &business("camt.011.001.07", &content).user("Treasurer"));
        hub.advise(&confirmation(code, Some("1")));
        let handling = nest("ReqHdlg", &(nest("StsCd", code) + &nest("Desc", "Too high")));
        let receipt = nest("RctDtls", &(nest("OrgnlMsgId/MsgId", code) + &handling));
        hub.advise(&document("camt.025.001.05", &receipt));
        let instruction = hub.instruction(&id);
        assert_fields(
            &instruction,
            json!({"status": status, "reason": reason, "account": ACCOUNT_A, "amount": "5", "currency": "EUR"}),
        );
        assert_eq!(
            column(&instruction["history"], "message"),
            ["camt.011.001.07", "camt.025.001.05"]
        );
    }

    let faulty = swap(&swap(link, "\"settled\"", "\"setled\""), "camt.011", "seev.004");
    let hub = ecms()
        .set("ecms.catalogue", "catalogue.toml")
        .file("catalogue.toml", CATALOGUE)
        .prepare();
    hub.write("catalogue.toml", &format!("{CATALOGUE}{faulty}"));
    assert_names(
        &hub.run(&["serve"]).exits(2).text(),
        &[
            "did you mean `settled`?",
            "seev.004, which has no [[instruction]] with an `id`",
        ],
    );
}
