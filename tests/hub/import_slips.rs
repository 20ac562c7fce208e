//! `directory import` with a list as a person keeps it: their own headings, their code page, and no tokens yet.

use crate::import::{applied, authority, import};
use crate::support::*;

fn one_port(location: &str, name: &str, code_page: &str) -> Vec<u8> {
    let text = format!("id;role;location;name\r\nNEW;POR;{location};{name}\r\n");
    let encoding = encoding_rs::Encoding::for_label(code_page.as_bytes()).unwrap();
    let (bytes, _, has_lost_letters) = encoding.encode(&text);
    assert!(!has_lost_letters, "{name}");
    bytes.into_owned()
}

#[test]
fn one_name_is_enough_to_tell_the_code_page() {
    let hub = applied();
    for (code_page, places) in [
        (
            "windows-1250",
            "PLSWI Świnoujście,PLGDN Gdańsk,PLLEA Łeba,HRPLE Ploče,ROCND Constanţa,ESAAA Świnoujście",
        ),
        ("windows-1251", "BGVAR Варна,ESAAA Бургас"),
        ("windows-1253", "GRPIR Πειραιάς,GRVOL Βόλος"),
        ("windows-1254", "TRIZM İzmir,TRTEK Tekirdağ"),
        ("windows-1257", "LTKLJ Klaipėda,LVRIX Rīga,LVLPX Liepāja"),
        ("ISO-8859-2", "PLSWI Świnoujście"),
        (
            "windows-1252",
            "ESLCG A Coruña,DKARK Ærøskøbing,ISTHH Þorlákshöfn,FRAAA Sacré-Cœur,PTLEI Leixões",
        ),
        (
            "windows-1252",
            "FIAAA Tank 500 m³,PLAAA Señor Muñoz,EEPRN Pärnu,ITAAA Forlì – Nº 2,SEAAA Åå",
        ),
    ] {
        for (location, name) in places.split(',').map(|place| place.split_once(' ').unwrap()) {
            let output = import(&hub, one_port(location, name, code_page), &[]).exits(0);
            assert_eq!(authority(&output.stdout, "NEW")["name"], name);
            assert_names(&output.stderr, &["warning", code_page, name, "--encoding"]);
        }
    }
}

#[test]
fn a_named_encoding_is_obeyed() {
    let hub = applied();
    let output = import(&hub, one_port("ESAAA", "Rīga", "windows-1257"), &["--encoding", "1257"]).exits(0);
    assert_eq!(authority(&output.stdout, "NEW")["name"], "Rīga");
    assert!(!output.stderr.contains("--encoding"), "{}", output.stderr);

    let polish = one_port("PLLEA", "Łeba", "windows-1250");
    for (label, cause) in [("utf-8", "bytes that are not UTF-8"), ("polish", "no known encoding")] {
        assert_names(&import(&hub, &polish, &["--encoding", label]).exits(2).stderr, &[cause]);
    }
}

#[test]
fn a_directory_file_in_an_eastern_code_page_gets_a_warning() {
    let hub = applied();
    let text = "[[authority]]\nid = \"NEW\"\nrole = \"POR\"\nlocation = \"PLLEA\"\nname = \"Łeba, Gdańsk\"\n";
    std::fs::write(hub.folder().join("next.toml"), encoding_rs::WINDOWS_1250.encode(text).0).unwrap();
    let output = hub.run(&["directory", "check", "next.toml"]).exits(0);
    assert_names(&output.stderr, &["read as windows-1252", "save it as UTF-8"]);
}

#[test]
fn a_usual_heading_counts_only_where_the_key_has_no_column() {
    let hub = applied();
    let usual = "Authority ID;Type;UN/LOCODE;Phone;E-mail\nNEW;Coastal Station;FI AAA;+358 2 000;desk@fi.example";
    assert_eq!(
        authority(&import(&hub, usual, &[]).exits(0).stdout, "NEW"),
        json!({ "id": "NEW", "role": "CST", "location": "FIAAA", "contact": "+358 2 000, desk@fi.example" })
    );
    let both = "Type;id;role;location;contact;Phone\nFerry;NEW;port;FIAAA;Desk;123";
    let output = import(&hub, both, &[]).exits(0);
    assert_fields(
        &authority(&output.stdout, "NEW"),
        json!({ "role": "POR", "contact": "Desk" }),
    );
    assert_names(&output.stderr, &["\"Type\" is left out", "\"Phone\" is left out"]);
}

#[test]
fn a_fault_that_repeats_down_a_column_is_reported_once() {
    let hub = applied();
    let row = |number: usize| format!("NEW{number};{};Turku {number}\n", ["Quay", "Pier"][number % 2]);
    let sheet = format!("id;role;location\n{}ODD;POR\n", (0..30).map(row).collect::<String>());
    let text = import(&hub, &sheet, &[]).exits(1).stderr;
    assert_eq!(text.lines().count(), 3, "{text}");
    assert_names(
        &text,
        &["row 2, column role", "in 30 rows", "\"QUAY\", \"PIER\"", "row 32"],
    );
    let report: Value = serde_json::from_str(&import(&hub, &sheet, &["--json"]).exits(1).stdout).unwrap();
    assert_fields(
        &report["faults"][0],
        json!({ "row": 2, "count": 30, "rows": (2..32).collect::<Vec<_>>() }),
    );
}

#[test]
fn new_tokens_work_and_are_never_overwritten() {
    let mut hub = applied();
    let file = hub.folder().join("new.toml");
    let flags = ["--new-tokens", "new.toml"];
    import(&hub, "id;role\nNEW;KING", &flags).exits(1);
    assert!(!file.exists());

    let sheet = format!("id;role;location\nNEW;POR;FIAAA\nNEW.2;POR;FIBBB\n{RAUMA};;FICCC");
    assert_eq!(import(&hub, &sheet, &["--new-tokens", "no/folder"]).exits(2).stdout, "");
    let output = import(&hub, &sheet, &flags).exits(0);
    let written = std::fs::read_to_string(&file).unwrap();
    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::MetadataExt::mode(&file.metadata().unwrap()) & 0o777,
        0o600
    );
    let again = import(&hub, &sheet, &flags).exits(2);
    assert_eq!(again.stdout, "");
    assert_names(&again.stderr, &["new.toml exists already"]);

    hub.write("next.toml", &output.stdout);
    hub.run(&["directory", "apply", "next.toml"]).exits(0);
    assert_names(&import(&hub, &sheet, &flags).exits(0).stderr, &["no authority is new"]);
    assert_eq!(std::fs::read_to_string(&file).unwrap(), written);

    hub.serve();
    let tokens: std::collections::BTreeMap<String, String> = toml::from_str(&written).unwrap();
    assert_eq!(tokens.keys().collect::<Vec<_>>(), ["NEW", "NEW.2"]);
    for (id, token) in &tokens {
        assert!(!output.text().contains(token));
        let caller = hub.stranger().header("Authorization", &format!("Bearer {token}"));
        assert_names(&caller.get("/api/v1/whoami").has_status(200).text(), &[id.as_str()]);
    }
}
