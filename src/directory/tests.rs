use proptest::prelude::*;

use super::*;
use crate::config::{Config, SsnType};
use crate::model::{Dn, Endpoint, Target, View};

fn parse(text: &str) -> Result<Parsed, Vec<Fault>> {
    Directory::parse(text, &Context::of(&Config::default()))
}

fn entry(id: &str, rest: &str) -> String {
    format!("[[authority]]\nid = {id:?}\nrole = 'POR'\nlocation = 'ESBCN'\n{rest}\n")
}

fn ids<'d>(authorities: impl Iterator<Item = &'d Arc<Authority>>) -> Vec<&'d str> {
    authorities.map(|authority| authority.id.as_str()).collect()
}

fn spain() -> Directory {
    let top = "contact = 'Desk'\nprovider_url = 'https://es.example/p'\nlayout = 'legacy'\npermissions = ['dispatch', 'notify:*']\n\
               credentials = ['dn:CN=Top,C=ES']";
    let text = [
        entry("Quay", "parent = ' port '\npermissions = ['request:Ship']"),
        entry("Top", top),
        entry(
            "Port",
            "parent = 'TOP'\nrequester_url = 'pull'\nlayout = 'sender'\ntest_only = true",
        ),
        entry("Off", "parent = 'Top'\nactive = false"),
        format!(
            "[[user]]\nid = 'ops'\nroles = ['operator']\ncredentials = ['{}']",
            Credential::of_token("t")
        ),
    ];
    parse(&text.concat()).unwrap().directory
}

#[test]
fn inherits_from_the_nearest_ancestor_but_never_permissions() {
    let directory = spain();
    let [top, quay, off] = ["top", " QUAY ", "Off"].map(|id| directory.authority(id).unwrap());
    assert_eq!(
        (quay.parent.as_deref(), quay.contact.as_deref()),
        (Some("Port"), Some("Desk"))
    );
    assert_eq!((quay.layout, off.layout), (Layout::Sender, Layout::Legacy));
    assert_eq!((quay.test_only, top.test_only), (true, false));
    assert!(top.may_dispatch() && top.may_notify("Port") && !top.may_request("Port"));
    assert!(!quay.may_dispatch() && !quay.may_notify("Ship") && quay.may_request("Ship") && !quay.may_request("Port"));
    assert_eq!(ids(directory.authorities()), ["Quay", "Top", "Port", "Off"]);
    assert_eq!(ids(directory.ancestors(quay)), ["Port", "Top"]);
    assert_eq!(ids(directory.subtree(top)), ["Top", "Port", "Quay", "Off"]);
}

#[test]
fn finds_holders_and_their_views() {
    let directory = spain();
    let top = directory
        .caller_with(&Credential::Dn(Dn::parse("cn=top, c=es").unwrap()))
        .unwrap();
    let operator = directory.caller_with(&Credential::of_token("t")).unwrap();
    assert_eq!(
        (
            top.id(),
            top.is_operator(),
            directory.view(operator, &Catalogue::built_in())
        ),
        ("Top", false, View::All)
    );
    assert!(directory.caller_with(&Credential::of_token("T")).is_none());
    assert_eq!(directory.caller_by_principal(operator.principal()).unwrap().id(), "ops");
    assert!(directory.caller_by_principal(&Principal::new("user", "TOP")).is_none());
    let port = directory.caller_by_principal(&authority_principal("port")).unwrap();
    assert_eq!(
        directory.view(&port, &Catalogue::built_in()),
        View::of(["Port", "Quay"].map(authority_principal))
    );
}

#[test]
fn an_endpoint_says_why_it_is_missing() {
    let directory = spain();
    let endpoint = |id, route: &str| {
        directory.endpoint(&Target {
            recipient: authority_principal(id),
            route: route.into(),
        })
    };
    assert_eq!(
        endpoint("Quay", PROVIDER),
        Endpoint::Push("https://es.example/p".parse().unwrap())
    );
    assert_eq!(endpoint("Quay", REQUESTER), Endpoint::Pull);
    for (id, cause) in [
        ("Top", "no Requester URL"),
        ("Off", "switched off"),
        ("Gone", "no longer"),
    ] {
        assert!(
            matches!(endpoint(id, REQUESTER), Endpoint::Missing(text) if text.contains(cause)),
            "{id}"
        );
    }
}

#[test]
fn lists_every_fault_once_with_its_line() {
    let lines = [
        ("revision = 'x'", "whole number"),
        ("[[authority]]", ""),
        ("id = 'ssn'", "the hub's own"),
        ("role = 'BOSS'", "unknown role \"BOSS\""),
        ("location = 5", "must be text"),
        ("parent = 'ONE1'", "unknown parent \"ONE1\"; did you mean `ONE`?"),
        ("nmae = 'x'", "did you mean `name`?"),
        ("colour = 'x'", "unknown key `colour`"),
        ("contact = \"a\\u0007b\"", "U+0007"),
        ("provider_url = 'ftp://a.example'", "bad URL"),
        ("requester_url = 'http:///path'", "bad URL"),
        ("layout = 'old'", "unknown layout"),
        ("active = 'yes'", "true or false"),
        ("permissions = [", ""),
        ("  7,", "must be text"),
        ("  'dispatch',", ""),
        ("  'notify:hazmat',", "did you mean `notify:Hazmat`?"),
        ("]", ""),
        ("credentials = ['dn:CN=a',", ""),
        ("  'fw_secret',", "begins with"),
        ("  'token-sha256:fw_secret']", "64 hexadecimal digits"),
        ("[[authority]]", "no `role`"),
        ("id = 'ONE'", ""),
        ("location = 'esbcn'", "two capitals"),
        ("parent = 'two'", "cycle: ONE → TWO → ONE"),
        ("[[authority]]", "no `location`"),
        ("id = 'TWO'", ""),
        ("role = 'NCA'", ""),
        ("parent = 'ONE'", ""),
        ("[[user]]", ""),
        ("id = 'one'", "used twice"),
        ("roles = ['admin']", "unknown role"),
        ("credentials = ['dn:cn = A']", "held twice: authority ssn"),
        ("[[user]]", "no `id`"),
        ("[[users]]", "did you mean `user`?"),
    ];
    let faults = parse(&lines.map(|(line, _)| line).join("\n")).unwrap_err();
    let expected: Vec<_> = lines
        .iter()
        .zip(1..)
        .filter(|((_, cause), _)| !cause.is_empty())
        .collect();
    assert_eq!(faults.len(), expected.len(), "{faults:#?}");
    for (fault, ((_, cause), line)) in faults.iter().zip(expected) {
        assert!(
            fault.line == Some(line) && fault.cause.contains(cause),
            "{fault} should be line {line}: {cause}"
        );
        assert!(!fault.cause.contains("secret"), "{fault}");
    }
}

#[test]
fn refuses_single_slips() {
    for (text, cause) in [
        (entry("AB", ""), "2 characters"),
        (entry("ABCDEFGHIJKLMNOP", ""), "16 characters"),
        (entry("A\nB", ""), "U+000A"),
        (entry("ABC", "name = \"\\uFFFF\""), "U+FFFF"),
        (entry("ABC", "parent = 'abc'"), "cycle: ABC → ABC"),
        (entry("ABC", "provider_url = 'http://a b/'"), "a space"),
        (entry("ABC", "provider_url = 'https://'"), "empty host"),
        (
            entry("ABC", &format!("credentials = ['{}']", Credential::of_token(""))),
            "hash of nothing",
        ),
        (entry("ABC", "id = 'DEF'"), "line 5: not valid TOML: duplicate key"),
        ("[authority]\nid = 'ABC'".into(), "double brackets"),
    ] {
        let faults = parse(&text).unwrap_err();
        assert!(
            matches!(&faults[..], [one] if one.to_string().contains(cause)),
            "{text}: {faults:?}"
        );
    }
}

#[test]
fn warns_of_an_active_authority_without_permissions() {
    let parsed = parse(&format!(
        "revision = 4\n{}{}",
        entry("Idle", ""),
        entry("Off", "active = false")
    ))
    .unwrap();
    assert_eq!(parsed.based_on, Some(4));
    assert!(matches!(&parsed.warnings[..], [one] if one.to_string().starts_with("line 3: authority Idle")));
}

#[test]
fn a_stored_revision_outlives_its_types() {
    let text = entry("ABC", "permissions = ['notify:Waste']");
    let mut config = Config::default();
    config.ssn.types.push(SsnType {
        built_in_rules: false,
        name: "Waste".into(),
        schema: "waste.xsd".into(),
    });
    let stored = Directory::parse(&text, &Context::of(&config))
        .unwrap()
        .directory
        .to_toml();
    assert!(parse(&stored).is_err());
    let directory = Directory::stored(7, &stored).unwrap();
    assert!(directory.revision() == 7 && directory.authority("abc").unwrap().may_notify("Waste"));
}

#[test]
fn its_text_parses_back_to_the_same() {
    let manual = include_str!("../../docs/directory.md")
        .split("```toml")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    for directory in [spain(), Directory::empty(), parse(manual).unwrap().directory] {
        assert_eq!(parse(&directory.to_toml()).unwrap().directory.file(), directory.file());
    }
}

#[test]
fn a_fingerprint_may_be_pasted_from_openssl() {
    let pasted = format!("cert-sha256:{}", ["AB"; 32].join(":"));
    assert_eq!(pasted.parse(), Ok(Credential::CertSha256([0xab; 32])));
}

#[test]
fn a_long_chain_needs_no_deep_stack() {
    let tree = Hierarchy::new((0..50_000_usize).map(|node| node.checked_sub(1)).collect());
    assert!(tree.is_above(0, 49_999) && tree.cycles().is_empty());
}

proptest! {
    #![proptest_config(crate::model::seeded(256))]

    #[test]
    fn the_hierarchy_agrees_with_walking_up(parents in prop::collection::vec(prop::option::of(0..7_usize), 7)) {
        let id = |node: usize| format!("AUT{node}");
        let line = |parent: &Option<usize>| parent.map(|up| format!("parent = '{}'", id(up))).unwrap_or_default();
        let text: String = parents.iter().enumerate().map(|(node, parent)| entry(&id(node), &line(parent))).collect();
        let above = |upper, lower: usize| iter::successors(parents[lower], |up| parents[*up]).take(7).any(|up| up == upper);
        let parsed = parse(&text);
        prop_assert_eq!(parsed.is_err(), (0..7).any(|node| above(node, node)));
        if let Ok(Parsed { directory, .. }) = parsed {
            for (upper, lower) in (0..49).map(|pair| (pair / 7, pair % 7)) {
                let [a, b] = [upper, lower].map(|node| directory.authority(&id(node)).unwrap());
                prop_assert_eq!(directory.is_above(a, b), above(upper, lower));
                prop_assert_eq!(directory.subtree(a).any(|c| c.id == b.id), upper == lower || above(upper, lower));
            }
        }
    }
}

#[test]
fn call_details_is_inherited_until_an_entry_sets_it_again() {
    let text = [
        entry("Top", "call_details = true"),
        entry("Heir", "parent = 'Top'"),
        entry("Port", "parent = 'Top'\ncall_details = false"),
        entry("Quay", "parent = 'Port'"),
        entry("Other", ""),
    ];
    let exported = parse(&text.concat()).unwrap().directory.to_toml();
    let directory = parse(&exported).unwrap().directory;
    let giving = directory.authorities().filter(|authority| authority.call_details);
    assert_eq!(ids(giving), ["Top", "Heir"]);
    let states = directory.authorities().map(|authority| directory.state_of(authority));
    assert_eq!(ids(states), ["Top", "Top", "Top", "Top", "Other"]);
}

#[test]
fn alert_url_and_test_alerts_are_inherited_and_alerts_is_not() {
    let text = [
        entry("Top", "alert_url = 'https://u:secret@es.example/a'\ntest_alerts = true"),
        entry("Port", "parent = 'Top'\nalerts = ['POLREP']\ntest_alerts = false"),
        entry("Quay", "parent = 'Port'"),
        entry("Coast", "parent = 'Top'\nalerts = ['*']"),
    ];
    let exported = parse(&text.concat()).unwrap().directory.to_toml();
    let directory = parse(&exported).unwrap().directory;
    let having = |test: fn(&Authority) -> bool| ids(directory.authorities().filter(|authority| test(authority)));
    assert_eq!(having(|it| it.alert_url.is_some()).len(), 4);
    assert_eq!(having(|it| it.test_alerts), ["Top", "Coast"]);
    assert_eq!(having(|it| it.takes_alerts("POLREP")), ["Port", "Coast"]);
    assert_eq!(having(|it| it.takes_alerts("Waste")), ["Coast"]);
    assert!(!directory.to_toml_without_credentials().contains("secret"));
    assert!(!spain().to_toml().contains("alert"));
}

#[test]
fn alerts_takes_the_types_of_the_schema() {
    let schema = include_str!("../../schemas/ssn-values.xsd");
    let (_, from_type) = schema.split_once(r#"name="IncidentType""#).unwrap();
    let (definition, _) = from_type.split_once("</xs:simpleType>").unwrap();
    let values = definition.split(r#"value=""#).skip(1);
    let mut types: Vec<&str> = values.filter_map(|rest| rest.split('"').next()).collect();
    types.push("*");
    assert_eq!(types, ALERT_CHOICES);

    let faults = parse(&entry("Top", "alerts = ['polrep']")).err().unwrap();
    assert!(format!("{faults:?}").contains("did you mean `POLREP`?"), "{faults:?}");
    let warnings = parse(&entry("Top", "alerts = ['*']")).unwrap().warnings;
    assert!(
        format!("{warnings:?}").contains("`alerts` has no effect"),
        "{warnings:?}"
    );
}
