//! `directory import`, with sheets as spreadsheets save them.

use std::path::Path;

use crate::support::*;

type Table = Vec<Vec<String>>;

pub fn applied() -> Hub {
    let hub = Hub::builder().prepare();
    hub.run(&["directory", "apply", "directory.toml"]).exits(0);
    hub
}

pub fn import(hub: &Hub, bytes: impl AsRef<[u8]>, flags: &[&str]) -> Output {
    std::fs::write(hub.folder().join("sheet.csv"), bytes).unwrap();
    hub.run(&[&["directory", "import", "sheet.csv"], flags].concat())
}

fn authorities(file: &str) -> Vec<Value> {
    toml::from_str::<Value>(file).unwrap()["authority"]
        .as_array()
        .unwrap()
        .clone()
}

pub fn authority(file: &str, id: &str) -> Value {
    authorities(file)
        .into_iter()
        .find(|entry| entry["id"] == id)
        .unwrap_or_else(|| panic!("no {id} in {file}"))
}

/// Imports a faulty sheet, and returns the place of each fault as `ROW COLUMN`.
fn faults(hub: &Hub, sheet: &str, flags: &[&str]) -> Vec<String> {
    let report: Value =
        serde_json::from_str(&import(hub, sheet, &[flags, &["--json"]].concat()).exits(1).stdout).unwrap();
    let place = |fault: &Value| format!("{} {}", fault["row"], fault["column"].as_str().unwrap_or_default());
    report["faults"].as_array().unwrap().iter().map(place).collect()
}

fn ports<'p>(places: impl IntoIterator<Item = (&'p str, &'p str)>) -> Table {
    let header = [
        "id",
        "role",
        "location",
        "name",
        "provider_url",
        "permissions",
        "active",
    ];
    let port = |(code, name)| {
        [
            &format!("POR{code}99"),
            "POR",
            code,
            name,
            "pull",
            "notify:Port, request:Ship",
            "true",
        ]
        .map(String::from)
        .to_vec()
    };
    [header.map(String::from).to_vec()]
        .into_iter()
        .chain(places.into_iter().map(port))
        .collect()
}

fn saved(table: &Table, separator: u8) -> String {
    let mut writer = csv::WriterBuilder::new().delimiter(separator).from_writer(Vec::new());
    table.iter().for_each(|row| writer.write_record(row).unwrap());
    String::from_utf8(writer.into_inner().unwrap()).unwrap()
}

fn forms(table: &Table) -> Vec<(&'static str, Vec<u8>)> {
    let commas = saved(table, b',');
    let semicolons = saved(table, b';');
    let tabs = saved(table, b'\t');
    let rows = |change: fn(&mut Vec<String>)| {
        let mut table = table.clone();
        table.iter_mut().for_each(change);
        saved(&table, b',').into_bytes()
    };
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let excel = format!("Ports, by name;;\n;;\n{semicolons};;\n")
        .replace(";true", ";WAHR")
        .replace('\n', "\r\n");
    vec![
        ("semicolons", semicolons.clone().into()),
        ("tabs", tabs.clone().into()),
        ("a sep= line", format!("sep=;\n{semicolons}").into()),
        ("a byte order mark", format!("\u{feff}{commas}").into()),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(&commas).0.into()),
        ("UTF-16 LE", utf16(&format!("\u{feff}{tabs}"), u16::to_le_bytes)),
        ("UTF-16 BE without a mark", utf16(&commas, u16::to_be_bytes)),
        ("CRLF", commas.replace('\n', "\r\n").into()),
        ("CR", commas.replace('\n', "\r").into()),
        ("no last line end", commas.trim_end().into()),
        (
            "a title",
            format!("\"Ports\" of Finland; 2026\nName,Harbour office\n\n{commas}").into(),
        ),
        ("empty rows", commas.replace('\n', "\n\n,,,\n").into()),
        ("every row twice", commas.repeat(2).into()),
        (
            "headings for people",
            commas
                .replacen("id,role", "ID, Role ", 1)
                .replace("provider_url", "Provider URL")
                .into(),
        ),
        (
            "other letter case",
            commas
                .replace(",POR,", ",por,")
                .replace("notify:Port", "NOTIFY:PORT")
                .replace("pull", "Pull")
                .into(),
        ),
        ("yes", commas.replace(",true", ",Yes").into()),
        ("1", commas.replace(",true", ",1").into()),
        (
            "a list with spaces",
            commas.replace("Port, request", "Port request").into(),
        ),
        (
            "a list with line ends",
            commas.replace("Port, request", "Port\r\nrequest").into(),
        ),
        (
            "a space before a quote",
            commas.replace(",\"notify", ", \"notify").into(),
        ),
        ("columns in another order", rows(|row| row.reverse())),
        (
            "empty columns",
            rows(|row| *row = [&[String::new()], &row[..], &[String::new(), String::new()]].concat()),
        ),
        ("a column of the user's own", rows(|row| row.insert(1, "Note".into()))),
        (
            "non-breaking spaces",
            rows(|row| {
                row.iter_mut()
                    .for_each(|cell| *cell = format!("{cell} ").replace(' ', "\u{a0}"))
            }),
        ),
        ("German Excel", encoding_rs::WINDOWS_1252.encode(&excel).0.into()),
    ]
}

fn assert_same_in_every_form(places: &[(&str, &str)]) {
    let hub = applied();
    let table = ports(places.iter().copied());
    let clean = import(&hub, saved(&table, b','), &["--under", FINLAND]).exits(0).stdout;
    let added = authorities(&clean).split_off(9);
    assert_eq!(added.len(), places.len());
    for (entry, (code, name)) in added.iter().zip(places) {
        let mut expected = json!({
            "id": format!("POR{code}99"), "role": "POR", "location": code, "name": name, "parent": FINLAND,
            "provider_url": "pull", "permissions": ["notify:Port", "request:Ship"], "active": true,
        });
        expected.as_object_mut().unwrap().retain(|_, value| value != "");
        assert_eq!(*entry, expected);
    }
    for (form, bytes) in forms(&table) {
        let output = import(&hub, bytes, &["--under", FINLAND]);
        assert_eq!(output.stdout, clean, "{form}: {}", output.stderr);
    }
    assert!(clean.starts_with("revision = 1\n"), "{clean}");
    hub.write("next.toml", &clean);
    hub.run(&["directory", "apply", "next.toml"]).exits(0);
}

#[test]
fn every_form_of_a_sheet_gives_the_same_directory() {
    assert_same_in_every_form(&[("FIAAA", "Pöllölä – itä"), ("FIBBB", "\"Old\" quay; north, south")]);
}

#[test]
#[ignore = "needs FAIRWAY_DATA"]
fn every_finnish_location_becomes_a_port_in_every_form() {
    let folder = std::env::var_os("FAIRWAY_DATA").expect("FAIRWAY_DATA must name the folder that holds maritime/");
    let reader = csv::Reader::from_path(Path::new(&folder).join("maritime/ssn-locations.csv")).unwrap();
    let rows: Vec<_> = reader
        .into_records()
        .map(Result::unwrap)
        .filter(|row| &row[2] == "Finland")
        .collect();
    assert_eq!(rows.len(), 188);
    assert_same_in_every_form(&rows.iter().map(|row| (&row[0], row[1].trim())).collect::<Vec<_>>());
}

#[test]
fn an_update_changes_only_the_filled_cells() {
    let hub = applied();
    let mut expected = authority(&hub.run(&["directory", "export"]).exits(0).stdout, RAUMA);
    let token = format!("token-sha256:{}", sha256(b"new"));
    let sheet = format!(
        "id;role;contact;credentials;test only;Remark\nporfirau01;;\"Desk\n+358 2 000\";dn:CN=Port of Rauma, C=FI, {token};FALSCH;x"
    );
    let output = import(&hub, sheet, &[]).exits(0);
    expected["contact"] = json!("Desk +358 2 000");
    expected["credentials"] = json!(["dn:CN=Port of Rauma, C=FI", token]);
    expected["test_only"] = json!(false);
    assert_eq!(authority(&output.stdout, RAUMA), expected);
    assert_names(&output.stderr, &["warning", "column F", "Remark"]);
}

#[test]
fn every_fault_names_its_row_and_column() {
    let hub = applied();
    let sheet = format!(
        "Ports\n\nid,role,location,parent,active,contact\nONE,KING,FIAAA,,,\"two\nlines\"\n\nTWO,POR,Turku harbour,NOBODY,maybe\n\
         ,POR\none,POR,FIAAA\nFOUR,POR,FIAAA,,,3.58E+11\n{OPERATOR},POR,FIAAA\n{FINLAND},,,{RAUMA}\nFIVE,POR\n"
    );
    assert_eq!(
        faults(&hub, &sheet, &[]),
        [
            "4 role",
            "6 active",
            "6 location",
            "6 parent",
            "7 id",
            "8 role",
            "9 contact",
            "10 id",
            "11 parent",
            "12 location"
        ]
    );
    let output = import(&hub, sheet, &[]).exits(1);
    assert_eq!(output.stdout, "");
    assert_names(&output.stderr, &["sheet.csv: row 4, column role", "KING"]);
}

#[test]
fn a_sheet_that_could_be_misread_is_refused() {
    let hub = applied();
    for (sheet, place) in [
        ("id,name\nONE,\"Open\nTWO,\"Closed\"\n", "2 B"),
        ("id,name\nONE,Turku, north\n", "2 C"),
        ("id,name,Name\n", "1 C"),
        ("id,permisions\n", "1 B"),
        ("role,location\nPOR,FIAAA\n", "1 id"),
        ("", "null "),
    ] {
        assert_eq!(faults(&hub, sheet, &[]), [place], "{sheet}");
    }
    assert_names(
        &import(&hub, b"PK\x03\x04\x14\0", &[]).exits(2).stderr,
        &["sheet.csv", ".xlsx", "CSV"],
    );
}

#[test]
fn no_row_reaches_outside_the_subtree() {
    let hub = applied();
    let header = "id,role,location,parent";
    let outside =
        format!("{header}\n{RAUMA},,,{HAMBURG}\n{PILOTS},,,{GERMANY}\nNEW,POR,DEAAA,{SPAIN}\n{HAMBURG},,,{SPAIN}");
    assert_eq!(
        faults(&hub, &outside, &["--under", HAMBURG]),
        ["2 id", "3 parent", "4 parent", "5 parent"]
    );
    let inside = format!("{header}\nLOW,OTH,DEAAA,NEW\nNEW,POR,DEAAA\n{PILOTS},PSC\n{GERMANY},,DEBER");
    let file = import(&hub, inside, &["--under", GERMANY]).exits(0).stdout;
    let parents = ["LOW", "NEW", PILOTS, GERMANY].map(|id| authority(&file, id)["parent"].clone());
    assert_eq!(parents, [json!("NEW"), json!(GERMANY), json!(HAMBURG), Value::Null]);
    assert_names(
        &import(&hub, header, &["--under", "NCADEBON2"]).exits(2).stderr,
        &["NCADEBON2", GERMANY],
    );
}
