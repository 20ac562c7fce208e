//! Encodings, transfer codings and limits.

use crate::support::connection::{Connection, gzip};
use crate::support::*;

#[test]
fn the_mark_beats_the_declaration_and_that_beats_the_charset() {
    type Encode = fn(&str) -> Vec<u8>;
    let utf8: Encode = |text| text.into();
    let little: Encode = |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Encode = |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let single: Encode = |text| text.chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect();
    let declares = |encoding: &str| format!("<?xml version=\"1.0\" encoding=\"{encoding}\"?>\n");

    let hub = Hub::start();
    for (index, (prolog, encode, content_type, name)) in [
        (String::new(), utf8, None, "Väddö €"),
        (
            String::new(),
            utf8,
            Some("application/x-www-form-urlencoded"),
            "Väddö €",
        ),
        (format!("\r\n\n  {}", declares("utf-8")), utf8, None, "Väddö"),
        (format!("\u{feff}{}", declares("ISO-8859-1")), utf8, None, "Väddö €"),
        (declares("UTF-8"), utf8, Some("text/xml; charset=iso-8859-1"), "Väddö €"),
        (
            format!("\u{feff}{}", declares("UTF-16")),
            little,
            Some("text/xml; charset=utf-8"),
            "Väddö 🚢",
        ),
        (format!("\u{feff}{}", declares("UTF-8")), big, None, "Väddö 🚢"),
        (declares("UTF-16LE"), little, None, "Väddö"),
        (String::new(), big, Some("text/xml; charset=UTF-16BE"), "Väddö"),
        (declares("ISO-8859-1"), single, Some("text/xml; charset=utf-8"), "Väddö"),
        (format!("\n{}", declares("windows-1252")), single, None, "Väddö €"),
        (String::new(), single, Some("text/xml; charset=\"ISO-8859-1\""), "Väddö"),
    ]
    .into_iter()
    .enumerate()
    {
        let reference = format!("{name} {index}");
        let bytes = encode(&format!(
            "{prolog}{}",
            notification("Port").set("MSRefId", &reference).xml()
        ));
        let caller = content_type.iter().fold(hub.caller(GERMANY), |caller, value| {
            caller.header("Content-Type", value)
        });
        let answer = caller.submit(bytes.clone());
        assert_eq!(answer.receipt().header("MSRefId"), reference, "{}", answer.text());
        assert_eq!(
            caller.get(&format!("/api/v1/messages/{}/raw", answer.accepted())).body,
            bytes
        );
    }

    let xml = notification("Port").edit("EXAMPLE", "Väddö").xml();
    let lone_surrogate = [little("\u{feff}<a>"), vec![0x00, 0xd8], little("</a>")].concat();
    for (bytes, word) in [
        (single(&xml), "UTF-8"),
        (lone_surrogate, "UTF-16"),
        (utf8(&format!("{}{xml}", declares("klingon"))), "klingon"),
    ] {
        hub.caller(GERMANY).submit(bytes).refused("not-xml", &[word]);
    }
}

#[test]
fn gzip_chunks_and_expect_work() {
    let hub = Hub::start();
    let fresh = || notification("Port").edit("EXAMPLE", "Väddö").xml().into_bytes();
    let zipped = hub.caller(GERMANY).header("Content-Encoding", "gzip");
    let body = fresh();
    let id = zipped.submit(gzip(&body)).accepted();
    assert_eq!(
        hub.caller(GERMANY).get(&format!("/api/v1/messages/{id}/raw")).body,
        body
    );
    zipped.submit(fresh()).refused("not-xml", &["gzip"]);
    let whole = gzip(&fresh());
    zipped.submit(&whole[..whole.len() - 4]).refused("not-xml", &["gzip"]);

    Connection::open(&hub, "Transfer-Encoding: chunked")
        .send_chunks(&fresh(), 1)
        .receipt()
        .accepted();
    let both = Connection::open(&hub, "Transfer-Encoding: chunked\r\nContent-Encoding: gzip");
    both.send_chunks(&gzip(&fresh()), 7).receipt().accepted();

    let body = fresh();
    let mut connection = Connection::open(&hub, &format!("Expect: 100-continue\r\nContent-Length: {}", body.len()));
    connection.answer().has_status(100);
    connection.send(&body).receipt().accepted();
}

#[test]
fn the_size_limit_counts_bytes_after_gzip() {
    let hub = Hub::builder().set("limits.ssn_bytes", "8KiB").start();
    let padded = |length: usize| {
        let mut bytes = notification("Port").xml().into_bytes();
        bytes.resize(length, b' ');
        bytes
    };
    let bomb = gzip(&padded(512 << 10));
    assert!(bomb.len() < 8192);
    let zipped = hub.caller(GERMANY).header("Content-Encoding", "gzip");
    for answer in [
        hub.caller(GERMANY).submit(padded(8193)),
        zipped.submit(gzip(&padded(8193))),
        zipped.submit(bomb),
        Connection::open(&hub, "Transfer-Encoding: chunked")
            .send_chunks(&padded(8193), 1000)
            .receipt(),
        // The refusal does not wait for a body that is announced as too large.
        Connection::open(&hub, "Content-Length: 5000000000").receipt(),
    ] {
        answer.refused("too-large", &["size", "8192"]);
    }
    hub.caller(GERMANY).submit(padded(8192)).accepted();
    zipped.submit(gzip(&padded(8192))).accepted();
}

#[test]
fn depth_nodes_and_doctypes_are_refused_by_name() {
    let hub = Hub::builder().set("limits.depth", 10).set("limits.nodes", 500).start();
    let holding = |content: &str| response("Port", "0b9f6c1e-5d0a-4a43-9a53-0c2f6f1f7a10").edit("Paint", content);
    // The root, `Body`, `Details` and `Cargo` make four levels.
    let nested = |levels: usize| holding(&format!("{}{}", "<a>".repeat(levels - 4), "</a>".repeat(levels - 4)));
    hub.post(&nested(10)).refused("unknown-request", &[]);
    hub.post(&nested(11)).refused("not-xml", &["depth", "10"]);
    hub.post(&nested(100_000)).refused("not-xml", &["depth"]);
    hub.post(&holding(&"<a/>".repeat(400))).refused("unknown-request", &[]);
    hub.post(&holding(&"<a/>".repeat(501)))
        .refused("not-xml", &["nodes", "500"]);

    hub.write("name.txt", "FROM A FILE");
    let external = format!(
        r#"[<!ENTITY name SYSTEM "file://{}/name.txt">]"#,
        hub.folder().display()
    );
    for (subset, name) in [
        ("", "PLAIN"),
        (r#"[<!ENTITY name "INNER">]"#, "&name;"),
        (&external, "&name;"),
    ] {
        let xml = format!(
            "<!DOCTYPE MS2SSN_Port_Not {subset}>{}",
            notification("Port").edit("EXAMPLE", name).xml()
        );
        hub.caller(GERMANY).submit(xml).refused("not-xml", &["DOCTYPE"]);
    }
    hub.post(&notification("Port")).accepted();
}

#[test]
fn a_stalled_body_is_cut_off_and_holds_up_nobody() {
    let hub = Hub::builder().set("limits.body_timeout", "1s").start();
    let stalled = Connection::open(&hub, "Content-Length: 500").send(b"<MS2SSN_Port_Not>");
    drop(Connection::open(&hub, "Content-Length: 500").send(b"<MS2SSN_Port_Not>"));
    hub.post(&notification("Port")).accepted();
    let answer = stalled.receipt();
    assert_names(
        &answer.has_status(408).receipt().header("StatusMessage"),
        &["body_timeout"],
    );
    assert!(answer.header("fairway-rule").is_some());
    hub.post(&notification("Port")).accepted();
}
