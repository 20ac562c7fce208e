//! Workbooks that LibreOffice saved, through `directory import` and the console. `tests/sheets` has more, in Python.

use crate::import::{applied, authority, import};
use crate::support::*;

pub const XLSX: &[u8] = include_bytes!("../sheets/ports.xlsx");
pub const ODS: &[u8] = include_bytes!("../sheets/ports.ods");
pub const LOCKED: &[u8] = include_bytes!("../sheets/locked.xlsx");

#[test]
fn a_workbook_gives_what_its_cells_show() {
    let hub = applied();
    let typed = "id;role;location;name;contact;active;permissions\n\
        PORFIAAA01;POR;FIAAA;Pöllölä & \"Old\" quay, north;358401234567;true;notify:Port\n\
        PORFIBBB01;POR;FIBBB;Åminne;0401234567;false;notify:Port\n\
        PORFICCC01;POR;FICCC;Šäkki;+358 40 1234568;;notify:Port\n";
    let expected = import(&hub, typed, &[]).exits(0).stdout;
    for workbook in [XLSX, ODS] {
        let output = import(&hub, workbook, &[]).exits(0);
        assert_eq!(output.stdout, expected);
        assert_names(&output.stderr, &["row 6, column J", "left out"]);

        let hidden = import(&hub, workbook, &["--sheet", "last year"]).exits(0);
        assert_eq!(authority(&hidden.stdout, "POROLD")["location"], "FIOLD");
        let mistyped = import(&hub, workbook, &["--sheet", "Prots"]).exits(2);
        assert_names(&mistyped.stderr, &["Prots", "\"Ports\""]);
    }
}

#[test]
fn a_workbook_that_cannot_be_read_is_named_as_what_it_is() {
    let hub = applied();
    for (file, cause) in [
        (
            &include_bytes!("../sheets/ports.xls")[..],
            "such as .xls; save it as .xlsx",
        ),
        (LOCKED, "protected by a password"),
        (&XLSX[..XLSX.len() / 2], "damaged: its end is missing"),
        (b"<?xml version=\"1.0\"?><Workbook/>", "XML or a web page"),
    ] {
        assert_names(&import(&hub, file, &[]).exits(2).stderr, &[cause]);
    }
}
