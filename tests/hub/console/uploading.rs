//! Workbooks and code pages on the page that imports a spreadsheet.

use super::browser::Browser;
use super::people::*;
use crate::support::*;
use crate::workbooks::{LOCKED, ODS, XLSX};

const PAGE: &str = "/authorities/import";

fn upload(person: &Browser, file: &[u8], encoding: &str) -> Answer {
    let part = |name: &str, content: &[u8]| {
        let head = format!("--cut\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n");
        [head.as_bytes(), content, b"\r\n"].concat()
    };
    let parts = [
        part("csrf", person.csrf.as_bytes()),
        part("file", file),
        part("encoding", encoding.as_bytes()),
        b"--cut--\r\n".to_vec(),
    ];
    let caller = person
        .caller
        .clone()
        .header("Content-Type", "multipart/form-data; boundary=cut");
    caller.post(&format!("/console{PAGE}"), parts.concat())
}

#[test]
fn a_workbook_is_reviewed_and_then_saved() {
    let hub = staffed().start();
    let operator = hub.person(OPERATOR);
    let review = upload(&operator, XLSX, "");
    assert_names(&review.has_status(200).text(), &["Åminne", "row 6, column J"]);
    operator.confirm(PAGE, &review, "save").has_status(303);
    assert_names(&operator.read("/authorities/entry?id=PORFIBBB01"), &["0401234567"]);
    assert_names(&upload(&operator, ODS, "").text(), &["It changes nothing."]);
    assert_names(
        &upload(&operator, LOCKED, "").has_status(422).text(),
        &["protected by a password"],
    );
}

#[test]
fn a_guessed_code_page_is_shown_and_can_be_overruled() {
    let hub = staffed().start();
    let operator = hub.person(OPERATOR);
    let sheet = b"id;role;location;name\r\nNEW;POR;PLLEA;\xA3eba";
    assert_names(
        &upload(&operator, sheet, "").text(),
        &["windows-1250", "Łeba", "under Encoding"],
    );
    assert_names(&upload(&operator, sheet, "latin1").has_status(200).text(), &["£eba"]);
    assert_names(
        &upload(&operator, sheet, "polish").has_status(422).text(),
        &["no known encoding"],
    );

    let repeated = upload(
        &operator,
        b"id;role;location\nAAA;X;FIAAA\nBBB;X;FIAAA\nCCC;X;FIAAA",
        "",
    );
    assert_names(&repeated.has_status(422).text(), &["in 3 rows"]);
}
