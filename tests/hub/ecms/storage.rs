//! Instructions are stored compressed, and no reader can tell.

use super::*;

fn await_seal(hub: &Hub) {
    eventually("the seal", || {
        (hub.number("SELECT count(*) FROM unsealed") == 0).then_some(())
    });
}

#[test]
fn an_instruction_and_its_copy_come_back_as_they_were() {
    let mut hub = ecms().signing().start();
    let plain = mobilisation().signed();
    let commented = swap(&mobilisation().signed(), "<Msg>", "<Msg><!-- a note -->").replace('\n', "\r\n");
    let in_utf_16 = format!("\u{FEFF}{}", without_declaration(&mobilisation().signed()).trim_start());
    let larger_than_an_outline = mobilisation().with(|message| {
        message.document = swap(&message.document, "<Msg>", &format!("<Msg>{}", "<Note/>".repeat(2000)));
    });
    let with_small_copy = swap(
        &mobilisation().signed(),
        "<Msg>",
        &format!("<Msg><!--{}-->", "x".repeat(40_000)),
    );
    let bodies: [Vec<u8>; 6] = [
        plain.into(),
        commented.into(),
        in_utf_16.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        larger_than_an_outline.signed().into(),
        with_small_copy.into(),
        mobilisation().large().signed().into(),
    ];
    let ids = bodies
        .clone()
        .map(|body| hub.caller(PROVIDER).post("/nsp/ecms", body).acked());
    assert_eq!(hub.number("SELECT count(inflated_size) FROM messages"), 4);
    assert_eq!(hub.number("SELECT count(inflated_size) FROM deliveries"), 6);
    await_seal(&hub);
    hub.run(&["store", "check"]).exits(0);
    for (id, body) in ids.iter().zip(&bodies) {
        assert_eq!(
            hub.caller(PROVIDER).get(&format!("/api/v1/messages/{id}/raw")).body,
            *body
        );
        let leaf: Value = serde_json::from_str(hub.proof(id)["leaf"].as_str().unwrap()).unwrap();
        assert_fields(&leaf, json!({"sha256": sha256(body), "size": body.len()}));
        let copy = hub.caller(APPLICATION).take().xml();
        assert_eq!(&instruction_id(&copy), id);
        assert_signed_by(&copy.0, BANK_DN);
    }

    hub.run(&["backup", "copy.db"]).exits(0);
    let of_backup = |args: &[&str]| {
        run(fairway(hub.folder())
            .env("FAIRWAY_STORE__URL", "sqlite:copy.db")
            .args(args))
    };
    of_backup(&["journal", "verify"]).exits(0);
    let exported = of_backup(&["journal", "export"]).exits(0).stdout;
    let first: Value = serde_json::from_str(exported.lines().nth(1).unwrap()).unwrap();
    assert_eq!(first["body"].as_str().unwrap().as_bytes(), bodies[0]);

    hub.run(&["journal", "erase", &ids[0], "--reason", "a test"]).exits(0);
    hub.caller(PROVIDER)
        .get(&format!("/api/v1/messages/{}/raw", ids[0]))
        .has_status(410);
    assert_eq!(hub.number("SELECT count(*) FROM messages WHERE length(body) = 0"), 1);
    assert_eq!(hub.number("SELECT count(body) FROM deliveries"), 5);

    assert_eq!(hub.terminate(), Some(0));
    for table in ["messages", "deliveries"] {
        hub.sql(&format!("UPDATE {table} SET inflated_size = inflated_size + 1"));
        hub.run(&["journal", "verify"]).exits(1);
        hub.sql(&format!("UPDATE {table} SET inflated_size = inflated_size - 1"));
    }
    hub.run(&["journal", "verify"]).exits(0);
}

#[test]
fn an_instruction_takes_at_most_twice_its_size_on_disk() {
    const COUNT: usize = 100;
    let hub = ecms().on_sqlite().start();
    let sample = include_str!("../../../data/start/samples/sese.023.xml").replace("{today}", "2026-12-25");
    let numbered = |number| {
        let document = swap(without_declaration(&sample), "MOBILISE-1", &format!("TX-{number}"));
        mobilisation().with(|message| message.document = document).xml()
    };
    let signed = BANK.sign(&file((0..COUNT).map(numbered)));
    let used = || hub.number("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size") as usize;
    let before = used();
    let mut posted = 0;
    for payload in signed.split("<Pyld>").skip(1) {
        let message = piece(payload, "BizData");
        hub.instruct(message).acked();
        posted += message.len();
    }
    await_seal(&hub);
    let stored = used() - before;
    assert!(stored <= 2 * posted, "{stored} bytes for {posted}");
}
