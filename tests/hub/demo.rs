//! A new user's first commands: `demo` and `init`.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::support::client::client;
use crate::support::*;

fn init(folder: &Path) -> Output {
    run(fairway(folder).args(["init", "."]))
}

fn files_in(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            files.extend(files_in(&path));
        } else {
            files.insert(path.clone(), fs::read(path).unwrap());
        }
    }
    files
}

#[test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
fn the_demo_runs_on_an_empty_postgresql_database_and_on_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let database = postgres::Database::create(postgres::require_server());
    let demo = || run(fairway(folder.path()).args(["demo", "--exit", "--store", &database.url()]));
    demo().exits(0);
    let stored = postgres::psql(&database.url(), "SELECT count(DISTINCT family) FROM messages").exits(0);
    assert_eq!(stored.stdout.trim(), "2");
    assert_names(&demo().exits(2).stderr, &["in use", "empty database"]);
}

#[test]
fn the_demo_prints_each_leg_with_its_sender_and_from() {
    let folder = tempfile::tempdir().unwrap();
    let output = run(fairway(folder.path())
        .args(["demo", "--exit"])
        .env("TMPDIR", folder.path()))
    .exits(0);
    let lines = output
        .stdout
        .lines()
        .filter(|line| line.contains("Sender=") || line.contains("SSN_") || line.contains("2MS_"));
    let lines: Vec<_> = lines
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect();
    assert_eq!(
        lines[..6],
        [
            "MS2SSN_Port_Not Sender=NCAESMAD1 From=PORESBCN01 accepted by the hub",
            "MS2SSN_Hazmat_Not Sender=NCADEBON1 From=PORDEHAM01 accepted by the hub",
            "leg 1 MS2SSN_Hazmat_Req Sender=NCAESMAD1 From=CSTESTR02 accepted by the hub",
            "leg 2 SSN2MS_Hazmat_Req Sender=SSN From=CSTESTR02 posted to PORDEHAM01 at /provider",
            "leg 3 MS2SSN_Hazmat_Res Sender=NCADEBON1 From=PORDEHAM01 accepted by the hub",
            "leg 4 SSN2MS_Hazmat_Res Sender=SSN From=PORDEHAM01 posted to CSTESTR02 at /requester",
        ]
    );
    let ecms = [
        "accepted",
        "to the application",
        "by INTF007",
        "by INTF002",
        "by AARR001",
        "by AARR002",
        "sese.024.001.12",
    ];
    let troubles = [
        "refused by schema",
        "From=NCAFIHEL1 accepted",
        "NotFound",
        "MS2SSN_Ship_Not",
        "MS2SSN_Ship_Req",
        "StatusCode=Timeout",
        "Sender=Maker From=PTYADEFFXXX waits",
    ];
    let calls = [
        "FIRAU, first notice",
        "FIRAU, arrival",
        "FIRAU, departure",
        "DEBRV, first notice",
        "DEBRV, new ETA",
        "DEBRV, arrival",
        "DEBRV, departure",
        "ESBCN, first notice",
        "ESBCN, new ETA",
        "MS2SSN_PortPlus_Not",
        "MS2SSN_PortPlus_Not",
        "MS2SSN_Withdrawal_Not",
        "leg 1 MS2SSN_ShipCall_Req",
        "leg 4 SSN2MS_ShipCall_Res SSN posted",
        "leg 1 MS2SSN_ShipCall_Req",
        "posted to PORDEBRV01",
        "leg 4 SSN2MS_ShipCall_Res SSN for PORDEBRV01",
        "leg 1 MS2SSN_ShipCall_Req",
    ];
    let incidents = [
        "MS2SSN_Alert_Not NCAESMAD1 for CSTESTR02 accepted",
        "posted to CSTFRTLN01 at /alerts",
        "posted to NCAESMAD1 at /alerts",
        "posted to NCAFRPAR1 at /alerts",
        "posted to NCAITROM1 at /alerts",
        "posted to NCAPTLIS1 at /alerts",
        "SSN2MS_Alert_Ack SSN posted to CSTESTR02",
        "MS2SSN_Alert_Not NCADEBON1",
        "SSN2MS_Alert_Ack",
        "MS2SSN_Alert_Not NCADEBON1",
        "SSN2MS_Alert_Ack",
    ];
    let later = [&troubles[..], &calls, &incidents].concat();
    assert_eq!(lines.len(), 6 + ecms.len() + later.len(), "{lines:#?}");
    assert_names(
        &output.stdout,
        &["NCASESTO1 is in planned downtime", "NCADKCPH1 down: HTTP 503"],
    );
    assert_names(&output.stdout, &["4 have the report", "+351", "Still to do so"]);
    assert_names(
        &output.stdout,
        &["36 calls: 2 cancelled, 9 departed, 15 expected, 10 in-port"],
    );
    for (line, words) in lines[6 + ecms.len()..].iter().zip(later) {
        assert_names(line, &[words]);
    }
    for (line, words) in lines[6..].iter().zip(ecms) {
        assert_names(line, &[words, "cn=UVW,o=Provider B"]);
    }
    assert_eq!(
        fs::read_dir(folder.path()).unwrap().count(),
        0,
        "the demo left something behind"
    );
}

#[test]
fn init_makes_a_hub_that_accepts_its_samples() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    assert_names(&init(folder).exits(0).stdout, &["fairway serve", "curl"]);
    let tokens: BTreeMap<String, String> =
        toml::from_str(&fs::read_to_string(folder.join("tokens.toml")).unwrap()).unwrap();

    // The sample directory's URLs name a fixed port, which is not this test's to call.
    let settings = [
        ("FAIRWAY_SERVER__LISTEN", "127.0.0.1:0"),
        ("FAIRWAY_DELIVERY__ALLOW_LOOPBACK", "false"),
    ];
    let server = Server::start(fairway(folder).arg("serve").envs(settings), &folder.join("serve"));
    let stranger = Caller {
        client: client().build().unwrap(),
        base: server.url.clone(),
        headers: Vec::new(),
    };
    let mut samples = files_in(&folder.join("samples"));
    // The ISO 20022 sample cannot be posted unsigned. The tests in `ecms` sign and post it.
    samples.remove(&folder.join("samples/sese.023.xml")).unwrap();
    assert!(samples.len() >= 5, "{:?}", samples.keys());
    for sample in samples
        .into_values()
        .map(|bytes| Xml(String::from_utf8(bytes).unwrap()))
    {
        sample.assert_valid();
        stranger
            .clone()
            .token(&tokens[&sample.header("Sender")])
            .submit(sample.0)
            .accepted();
    }
    for (holder, token) in &tokens {
        assert_fields(
            &stranger.clone().token(token).get("/api/v1/whoami").json(),
            json!({ "id": holder }),
        );
    }
}

#[cfg(unix)]
#[test]
fn only_the_owner_can_read_the_tokens() {
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir().unwrap();
    init(folder.path()).exits(0);
    assert_eq!(
        fs::metadata(folder.path().join("tokens.toml"))
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o600
    );
}

#[test]
fn init_never_overwrites() {
    let made = tempfile::tempdir().unwrap();
    init(made.path()).exits(0);
    let before = files_in(made.path());
    assert_names(&init(made.path()).exits(2).stderr, &["never overwrites"]);
    assert!(files_in(made.path()) == before, "a second init changed the folder");

    for name in [
        "fairway.toml",
        "directory.toml",
        "tokens.toml",
        "hub.db",
        "samples/3-hazmat-request.xml",
    ] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, "mine").unwrap();
        assert_names(&init(folder.path()).exits(2).stderr, &[name]);
        assert_eq!(files_in(folder.path()), BTreeMap::from([(path, b"mine".to_vec())]));
    }
}

#[test]
fn the_demos_people_can_sign_in_and_find_something_to_do() {
    use crate::console::browser::Browser;

    let folder = tempfile::tempdir().unwrap();
    let stem = folder.path().join("demo");
    let _demo = process::Process::spawn(fairway(folder.path()).args(["demo", "--json", "--dir", "hub"]), &stem);
    let printed = || fs::read_to_string(stem.with_extension("out")).unwrap();
    eventually("the first examples", || printed().contains("schema").then_some(()));
    let last = || serde_json::from_str::<Value>(printed().lines().last()?).ok();
    let told = eventually("the sign-ins", || last().filter(|line| line["sign_ins"].is_array()));
    let base = told["console"]
        .as_str()
        .unwrap()
        .strip_suffix("/console")
        .unwrap()
        .to_owned();
    let client = client().redirect(reqwest::redirect::Policy::none()).build().unwrap();
    let visitor = Caller {
        client,
        base,
        headers: Vec::new(),
    };
    let signed_out = Browser::keeping(visitor.clone(), &visitor.get("/console/sign-in"), "/sign-in");
    let tasks = [
        ("operator", "/deliveries", "HTTP 400"),
        ("DutyOfficer", "/find?q=9074729", "Timeout"),
        ("AdminSpain", "/history/2", "Valencia"),
        ("AdminNCB", "/parties", "PTYADEFFXXX"),
        ("Maker", "/approvals", "another person must approve"),
        ("Checker", "/approvals", r#"value="approve""#),
        ("Auditor", "/messages", "sese.023"),
        ("PortOfficer", "/waiting", "/console/waiting/answer"),
        ("CoastOfficer", "/messages", "SSN2MS_Alert_Not"),
    ];
    let of_all = |field| [column(&told["sign_ins"], field), column(&told["more_sign_ins"], field)].concat();
    assert_eq!(of_all("user"), tasks.map(|(user, ..)| user));
    for ((user, path, words), password) in tasks.into_iter().zip(of_all("password")) {
        assert_names(told["invitation"].as_str().unwrap(), &[user, &password]);
        let answer = signed_out.post("/sign-in", &[("user", user), ("password", &password)]);
        assert_names(
            &Browser::keeping(visitor.clone(), answer.has_status(303), "/account").read(path),
            &[words],
        );
    }
}
