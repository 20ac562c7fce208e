use std::path::Path;
use std::time::Duration;

use super::*;

fn parse(text: &str, variables: &[(&str, &str)]) -> Result<Config, Vec<String>> {
    let variables = variables.iter().map(|(name, value)| (name.into(), value.into()));
    Config::parse(text, Path::new("/hub"), variables).map_err(|faults| faults.iter().map(Fault::to_string).collect())
}

#[test]
fn the_manual_shows_the_defaults() {
    let manual = include_str!("../../docs/configuration.md");
    let example = manual.split("```toml").nth(1).unwrap().split("```").next().unwrap();
    assert_eq!(
        parse(example, &[]).unwrap(),
        Config {
            store: Store::within(Path::new("/hub")),
            ..Config::default()
        }
    );
    assert_eq!(parse(example, &[]), parse("", &[]));
}

#[test]
fn reads_each_kind_of_value() {
    let text = r#"
        server = { listen = "[::1]:0", client_ca = "/etc/ca.pem", trusted_proxies = ["127.0.0.1", "10.0.0.0/8"] }
        delivery = { retry = ["50ms", "1h 30m"], cert = "a.pem", key = "a.key", allow_networks = [] }
        limits = { ssn_bytes = 1_000, ecms_bytes = "1.5 KiB", rate_per_second = 5 }
        ssn = { dispatch = "parent", max_timeout = "5s", types = [{ name = "Waste", schema = "x/waste.xsd" }] }"#;
    let Config {
        server,
        delivery,
        limits,
        ssn,
        ..
    } = parse(text, &[]).unwrap();
    assert_eq!(server.client_ca.unwrap(), Path::new("/etc/ca.pem"));
    assert_eq!(
        server.trusted_proxies,
        ["127.0.0.1/32".parse().unwrap(), "10.0.0.0/8".parse().unwrap()]
    );
    assert_eq!(delivery.retry, [Duration::from_millis(50), Duration::from_secs(5400)]);
    assert_eq!(delivery.allow_networks, Some(vec![]));
    assert_eq!(
        (limits.ssn_bytes, limits.ecms_bytes, limits.rate_per_second),
        (1000, 1536, Some(5))
    );
    assert_eq!(
        (ssn.dispatch, ssn.default_timeout),
        (Dispatch::Parent, Duration::from_secs(5))
    );
    assert_eq!(
        ssn.types,
        [SsnType {
            built_in_rules: false,
            name: "Waste".into(),
            schema: "/hub/x/waste.xsd".into()
        }]
    );
}

#[test]
fn unknown_keys_have_their_line_and_the_nearest_key() {
    assert_eq!(
        parse("[server]\nlisen = \"a:1\"\n[limit]\n", &[]).unwrap_err(),
        [
            "line 2: unknown key `lisen` in [server]; did you mean `listen`?",
            "line 3: unknown key `limit` at the top level; did you mean `limits`?"
        ]
    );
}

#[test]
fn impossible_values_are_refused() {
    for (text, cause) in [
        ("server.listen = '8080'", "a host and a port"),
        ("server.listen = 'a:65536'", "a host and a port"),
        ("server.public_url = 'hub.example:443'", "an address like"),
        ("server.public_url = 'https://me:secret@hub.example'", "a password"),
        ("server.public_url = 'https://hub.example/?a'", "without ? or #"),
        ("server.public_url = 'https://hub.example/a;b'", "its path may have"),
        ("server.public_url = 'https://hub.example//a'", "single slashes"),
        ("server.tls_cert = 'a'", "needs `tls_key`"),
        ("server.tls_key = 'a'", "needs `tls_cert`"),
        ("server.client_ca = 'a'", "needs `tls_cert` or `trusted_proxies`"),
        ("server.client_intermediates = 'a'", "needs `client_ca`"),
        ("server.client_cert_header = 'X-Cert:'", "a header's name"),
        ("server.trusted_proxies = ['proxy']", "no IP address"),
        ("store.url = 'hub.db'", "sqlite:FILE"),
        ("store.url = 'sqlite::memory:'", "must name a file"),
        ("delivery.cert = 'a'", "needs `key`"),
        ("delivery.ca = ''", "is empty"),
        ("delivery.retry = ['1s', '0s']", "between a millisecond and ten years"),
        ("delivery.timeout = '11y'", "between a millisecond and ten years"),
        ("delivery.timeout = 30", "with its unit"),
        ("delivery.allow_loopback = 'true'", "without quotes"),
        ("limits.depth = 1001", "between 1 and 1000"),
        ("limits.nodes = -1", "negative"),
        ("limits.rate_per_second = 0", "between 1 and"),
        ("limits.in_flight = 0", "between 1 byte"),
        ("limits.ssn_bytes = 'big'", "10MiB"),
        ("ssn.dispatch = 'any'", "\"ancestor\" or \"parent\""),
        ("ssn.alert_deadline = '25h'", "at most 24h"),
        ("ssn.max_timeout = '10ms'", "at least a second"),
        ("ssn.types = [{ name = 'A_B', schema = 'a' }]", "letters and digits"),
        (
            "ssn.types = [{ name = 'A', schema = 'a' }, { name = 'a', schema = 'a' }]",
            "given twice",
        ),
        ("ssn.types = [{ name = 'A' }]", "no `schema`"),
        (
            "ssn.types = [{ name = 'Waste', schema = 'a', built_in_rules = true }]",
            "no built-in rules for \"Waste\"",
        ),
        ("ssn = 1", "must be a table"),
        ("[ssn", "not valid TOML"),
    ] {
        let faults = parse(text, &[]).unwrap_err();
        assert!(
            matches!(&faults[..], [one] if one.starts_with("line 1: ") && one.contains(cause)),
            "{text}: {faults:?}"
        );
    }
}

#[test]
fn variables_override_keys_of_every_type() {
    let variables = [
        ("FAIRWAY_SERVER__LISTEN", "[::1]:9"),
        ("FAIRWAY_STORE__URL", "sqlite:other.db"),
        ("FAIRWAY_DELIVERY__ALLOW_LOOPBACK", "true"),
        ("FAIRWAY_DELIVERY__RETRY", "1s, 2s"),
        ("FAIRWAY_DELIVERY__ALLOW_NETWORKS", r#"["10.0.0.0/8"]"#),
        ("FAIRWAY_DELIVERY__CA", "2026"),
        ("FAIRWAY_LIMITS__DEPTH", "9"),
        ("FAIRWAY_LIMITS__SSN_BYTES", "4096"),
        ("FAIRWAY_SSN__TYPES", r#"[{ name = "Waste", schema = "w.xsd" }]"#),
        ("FAIRWAY_TOKEN", "no override"),
    ];
    let same = r#"
        server.listen = "[::1]:9"
        store.url = "sqlite:other.db"
        delivery = { allow_loopback = true, retry = ["1s", "2s"], allow_networks = ["10.0.0.0/8"], ca = "2026" }
        limits = { depth = 9, nodes = 7, ssn_bytes = 4096 }
        ssn.types = [{ name = "Waste", schema = "w.xsd" }]"#;
    assert_eq!(
        parse("[limits]\ndepth = 3\nnodes = 7", &variables).unwrap(),
        parse(same, &[]).unwrap()
    );
}

#[test]
fn a_bad_variable_is_named() {
    for (name, value, cause) in [
        ("FAIRWAY_LIMITS__DEPTH", "deep", "whole number"),
        ("FAIRWAY_LIMITS__DEPHT", "3", "did you mean `depth`"),
        ("FAIRWAY_STOR__URL", "sqlite:a", "did you mean `store`"),
        ("FAIRWAY_STORE__URL", "", "empty"),
        ("FAIRWAY_DELIVERY__RETRY", r#"["1s", "soon"]"#, "soon"),
    ] {
        let faults = parse("[limits]\ndepth = 3", &[(name, value)]).unwrap_err();
        assert!(
            matches!(&faults[..], [one] if one.starts_with(name) && one.contains(cause)),
            "{faults:?}"
        );
    }
}

#[test]
fn a_password_is_never_shown() {
    for (url, shown) in [
        ("postgres://hub:secret@db:5432/hub", "postgres://hub:***@db:5432/hub"),
        ("postgres://hub:se/c@r?et@db/hub", "postgres://hub:***@db/hub"),
        (
            "postgresql://hub@db/hub?sslmode=require&password=sec@ret",
            "postgresql://hub@db/hub",
        ),
    ] {
        let url = parse("", &[("FAIRWAY_STORE__URL", url)]).unwrap().store.url;
        assert_eq!([url.to_string(), format!("{url:?}")], [shown, shown]);
    }
    for text in [
        "store.url = 'mysql://hub:secret@db'",
        "store.url = \"postgres://hub:secret@db",
    ] {
        assert!(!parse(text, &[]).unwrap_err().concat().contains("secret"));
    }
}

#[test]
fn files_are_read_as_saved_and_errors_name_them() {
    let folder = tempfile::tempdir().unwrap();
    let save = |name: &str, bytes: &[u8]| {
        std::fs::write(folder.path().join(name), bytes).unwrap();
        folder.path().join(name)
    };
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let config = Config::load(&save("fairway.toml", &utf16("\u{feff}[delivery]\r\nca = 'ca.pem'\r\n"))).unwrap();
    assert_eq!(config.delivery.ca.unwrap(), folder.path().join("ca.pem"));

    let issued = rcgen::generate_simple_self_signed(["hub".to_owned()]).unwrap();
    let both = save(
        "both.pem",
        &utf16(&(issued.signing_key.serialize_pem() + &issued.cert.pem())),
    );
    let der = save("hub.cer", issued.cert.der());
    for file in [&both, &der] {
        let read: Vec<_> = read_certificates(file)
            .unwrap()
            .into_iter()
            .map(|certificate| certificate.der)
            .collect();
        assert_eq!(read, [issued.cert.der().to_vec()]);
    }
    assert_eq!(
        read_key_and_chain(&der, &both).unwrap().key.secret_der(),
        issued.signing_key.serialize_der()
    );

    let empty = save("empty.pem", b"");
    assert!(format!("{:#}", read_certificates(&empty).unwrap_err()).contains("empty.pem: it holds no certificate"));
}

proptest::proptest! {
    #![proptest_config(crate::model::seeded(2000))]

    #[test]
    fn a_key_file_with_changed_bytes_never_panics(changes: [(proptest::sample::Index, u8); 2]) {
        static FILE: std::sync::LazyLock<Vec<u8>> = std::sync::LazyLock::new(|| {
            let issued = rcgen::generate_simple_self_signed(["hub".to_owned()]).unwrap();
            [issued.cert.der().to_vec(), issued.signing_key.serialize_der()].concat()
        });
        let mut bytes = FILE.clone();
        for (place, byte) in changes {
            *place.get_mut(&mut bytes) = byte;
        }
        let (certificates, _) = read_any(&bytes, "").unwrap_or_default();
        for certificate in certificates {
            assert!(memchr::memmem::find(&bytes, &certificate.der).is_some());
        }
    }
}

#[test]
fn ecms_has_required_keys_and_defaults() {
    let text = "[ecms]\nbic = 'TRGTXECM'\ncert = 'a'\nkey = 'a'\ntrust = ['ca.pem']\napplication_url = 'pull'";
    let ecms = parse(text, &[]).unwrap().ecms.unwrap();
    assert_eq!((ecms.bic.as_str(), ecms.max_age), ("TRGTXECMXXX", None));
    assert_eq!(ecms.nsp_trust, [Path::new("/hub/ca.pem")]);
    assert_eq!(
        parse("[ecms]\ncert = 'a'", &[]).unwrap_err(),
        ["line 1: [ecms] has no `bic`, `key`, `trust`, `application_url`"]
    );
    for (name, value, cause) in [
        ("FAIRWAY_ECMS__BIC", "hub", "not a BIC"),
        ("FAIRWAY_ECMS__TRUST", "[]", "is empty"),
        ("FAIRWAY_ECMS__APPLICATION_URL", "push", "bad URL"),
        ("FAIRWAY_ECMS__APPLICATION_CREDENTIALS", "fw_secret", "begins with"),
    ] {
        let faults = parse(text, &[(name, value)]).unwrap_err();
        assert!(
            matches!(&faults[..], [one] if one.contains(cause) && !one.contains("secret")),
            "{faults:?}"
        );
    }
}
