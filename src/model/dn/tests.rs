use proptest::prelude::*;

use super::Dn;

fn dn(text: &str) -> Dn {
    Dn::parse(text).unwrap()
}

#[test]
fn spellings_of_one_name_are_equal() {
    for (a, b) in [
        ("CN=XYZ,O=Party A", " cn = xyz , o = PARTY a \n"),
        (r"O=A\, Inc.,C=US", r#"O="A, Inc.", C=US"#),
        (r"O=A\, Inc.", r"O=A\2c Inc."),
        (r"L=K\C3\B6ln", "L=KÖLN"),
        ("O=ΛΙΜΕΝΑΣ", "O=λιμενας"),
        ("CN=a+OU=b,C=FI", "OU=b + CN=a,C=FI"),
        ("E=a@b.example,S=Uusimaa", "emailAddress=a@b.example,ST=Uusimaa"),
        ("2.5.4.3=a,OID.2.5.4.10=b", "commonName=a,O=b"),
        ("2.5.4.97=#0C024142", "organizationIdentifier=ab"),
        ("CN=#1E0200C4", "CN=ä"),
        (r"CN=a\ ", r"CN=a\20"),
    ] {
        assert_eq!(dn(a), dn(b));
    }
}

#[test]
fn different_names_differ() {
    for (a, b) in [
        ("CN=a,O=b", "O=b,CN=a"),
        ("CN=a,O=b", "CN=a+O=b"),
        ("CN=a,O=b", r"CN=a\,O=b"),
        ("CN=a b", "CN=ab"),
        ("CN=a", r"CN=a\ "),
        ("CN=a", r"CN=a\00"),
        ("CN=#020101", r"CN=\#020101"),
    ] {
        assert_ne!(dn(a), dn(b));
    }
}

#[test]
fn keeps_its_spelling_and_reverses() {
    let name = dn("CN=XYZ, O=Party A");
    assert_eq!(
        (name.to_string().as_str(), name.key()),
        ("CN=XYZ, O=Party A", "cn=xyz,o=party a")
    );
    assert_eq!(name.reversed().to_string(), "O=Party A,CN=XYZ");
}

#[test]
fn refuses_what_is_no_name() {
    for text in [
        "",
        "x",
        "CN=a,",
        "=a",
        "/C=ES/O=b",
        "CN=a;O=b",
        "O=A, Inc",
        r"CN=\",
        r"CN=\ff",
        "CN=#1",
        "CN=\"a",
        "CN=a\nb",
    ] {
        assert!(Dn::parse(text).is_err(), "{text:?}");
    }
}

#[test]
fn refuses_a_name_that_is_too_long_as_written_or_as_a_key() {
    assert_eq!(dn(&format!("CN={}", "a".repeat(1021))).key().len(), 1024);
    // The second is no name at all, which only reading it would show.
    for text in [
        format!("CN={}", "a".repeat(1022)),
        "O=a,".repeat(1000),
        format!("CN=\"{}\"", ",".repeat(600)),
    ] {
        assert!(
            Dn::parse(&text).unwrap_err().ends_with("longer than 1024 bytes"),
            "{text}"
        );
    }
}

proptest! {
    #![proptest_config(crate::model::seeded(1000))]

    #[test]
    fn any_values_survive_every_spelling(values in prop::collection::vec(prop::collection::vec(any::<char>(), 0..6), 1..4)) {
        let escape = |value: &Vec<char>| String::from_iter(value).bytes().map(|b| format!("\\{b:02x}")).collect::<String>();
        let name = dn(&values.iter().map(|value| format!("OU={}", escape(value))).collect::<Vec<_>>().join(","));
        prop_assert_eq!(&dn(name.key()), &name);
        prop_assert_eq!(&dn(&name.reversed().to_string()).reversed(), &name);
    }

    #[test]
    fn what_parses_parses_again(text in r#"(CN=|[ ,+;="\\#äİ\u{a0}]|[0-9a-c]|,O=){0,10}"#) {
        if let Ok(name) = Dn::parse(&format!("CN={text}")) {
            prop_assert_eq!(&dn(name.key()), &name);
            prop_assert_eq!(&dn(&name.to_string()), &name);
        }
    }
}
