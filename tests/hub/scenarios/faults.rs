//! A broken file is reported with its line and cause, and nothing is sent.

use super::*;

/// Each file, the line of its fault, and words of the cause.
const BROKEN: &[(&str, usize, &str)] = &[
    (
        "nmae = 'x'",
        1,
        "unknown key `nmae` at the top level; did you mean `name`?",
    ),
    (
        "[[step]]\nsend = 'ok.xml'\nexpcet = { a = 'b' }",
        3,
        "did you mean `expect`?",
    ),
    ("[[step]]\nsend = 'ok.xml\n", 2, "not valid TOML"),
    ("```toml\nname = 'x'\n```", 1, "Markdown"),
    ("[step]\nsend = 'ok.xml'", 1, "double brackets"),
    ("\n[[step]]\nrule = 'schema'", 2, "does nothing"),
    ("[[step]]\nsend = 'ok.xml'\nawait = 'sese.024'", 3, "of its own"),
    (
        "[[step]]\nsend = 'ok.xml'\nwithin = '5s'",
        3,
        "`within` is for a step with `await`",
    ),
    ("[[step]]\nsend = 'gone.xml'", 2, "gone.xml"),
    ("include = ['gone.toml']", 1, "gone.toml"),
    ("\ninclude = ['./s.toml']", 2, "cycle"),
    (
        "[[step]]\nsend = 'named.xml'",
        2,
        "named.xml, line 2: {{ship}} is unknown",
    ),
    (
        "vars = { ship = '1' }\n[[step]]\nxml = '''\n<a>\n{{shpi}}</a>'''",
        5,
        "did you mean `ship`?",
    ),
    ("[[step]]\nxml = '<a>{{uuid}</a>'", 2, "not closed"),
    ("[[step]]\nxml = '<a>{{now+2}}</a>'", 2, "no shift in time"),
    ("[[step]]\nxml = '<a>{{now+99999y}}</a>'", 2, "no shift in time"),
    (
        "[[step]]\nxml = '<a>{{id}}</a>'\nsave = { id = '@Id' }",
        2,
        "no earlier step saves it",
    ),
    ("[vars]\na = '{{a}}'", 2, "defined by itself"),
    ("[vars]\nnow = 'x'", 2, "built in"),
    ("[[step]]\nsend = 'ok.xml'\nsave = { id = 'Header@Id' }", 3, "no path"),
    (
        "[[step]]\nsend = 'ok.xml'\n[step.expect]\n'ssn:Header' = 'x'",
        4,
        "prefixes",
    ),
    (
        "[[step]]\nsend = 'ok.xml'\nexpect = { 'SSN_Receipt/Header' = { absent = true } }",
        3,
        "below the message's root",
    ),
    (
        "[[step]]\nsend = 'ok.xml'\nexpect = { a = { matches = '(' } }",
        3,
        "no regex: unclosed group",
    ),
    (
        "[[step]]\nsend = 'ok.xml'\nexpect = { a = { matches = '^.*$' } }",
        3,
        "cannot fail",
    ),
    (
        "[[step]]\nsend = 'ok.xml'\nexpect = { a = { matches = 'OK|' } }",
        3,
        "cannot fail",
    ),
    (
        "[[step]]\nsend = 'ok.xml'\nexpect = { a = { absent = false } }",
        3,
        "can only be true",
    ),
    (
        "[[step]]\nsend = 'ok.xml'\nexpect = { a = { match = 'x' } }",
        3,
        "an expected value is",
    ),
    ("[[step]]\nsend = 'ok.xml'\nexpect = {}", 3, "cannot fail"),
    (
        "[[step]]\nawait = 'sese.024'\nnone = true\nexpect = { a = 'b' }",
        4,
        "cannot fail",
    ),
    ("[[step]]\nawait = 'SSN_Receipt'", 2, "no message in the journal"),
    (
        "[[step]]\nawait = 'SSN2MS_Hazmatt_Req'\nnone = true",
        1,
        "did you mean `Hazmat`?",
    ),
    ("[[step]]\nawait = 'sese.024'\nwithin = 5", 3, "like \"5s\""),
    ("[[step]]\nawait = 'sese.024'\nwithin = '0s'", 3, "`within` is \"0s\""),
    (
        "[[step]]\nsend = 'ok.xml'\nsign = { cert = 'gone.pem', key = 'gone.key' }",
        3,
        "gone.key",
    ),
];

#[test]
fn each_fault_has_its_line_and_stops_every_file() {
    let hub = Hub::start();
    hub.write("ok.xml", &notification("Port").xml());
    hub.write("named.xml", "<a>\n{{ship}}</a>");
    hub.write("good.toml", &notifies());
    for (text, line, cause) in BROKEN {
        let output = test_on(&hub, &[GERMANY, SPAIN], text, &["good.toml"]).exits(2);
        assert_names(&output.stderr, &[&format!("error: s.toml, line {line}: "), cause]);
    }
    assert_eq!(hub.journal(""), Vec::<String>::new());
}

#[test]
fn a_cycle_through_another_file_is_named_where_it_closes() {
    let hub = Hub::builder().prepare();
    hub.write("a.toml", "include = ['b.toml']");
    hub.write("b.toml", "\n\ninclude = ['a.toml']");
    assert_names(
        &hub.run(&["test", "a.toml"]).exits(2).stderr,
        &["b.toml, line 3", "cycle"],
    );
}

#[test]
fn a_scenario_that_checks_nothing_fails() {
    let hub = Hub::start();
    for text in ["", "name = 'x'", "[[step]]\nawait = 'SSN2MS_Port_Req'\nnone = true"] {
        let output = test_on(&hub, &[SPAIN], text, &[]).exits(1);
        assert_names(
            &output.stdout,
            &["s.toml, line 1", "checks nothing", "0 passed, 1 failed"],
        );
    }
    let misspelt = notifies() + "[[step]]\nawait = 'SSN2MS_Port_Req'\nto = 'PORDEHAM1'\nnone = true";
    assert_names(
        &test_on(&hub, &[GERMANY], &misspelt, &[]).exits(1).stdout,
        &["PORDEHAM1", "cannot fail"],
    );
}

#[test]
fn a_hub_that_is_down_gives_one_line_and_a_report() {
    let hub = Hub::builder().prepare();
    let port = ClosedPort::reserve();
    hub.write("s.toml", &notifies());
    let url = port.url();
    let args = [
        "test", "s.toml", "s.toml", "--url", &url, "--token", "t", "--junit", "j.xml",
    ];
    let output = hub.run(&args).exits(2);
    assert_eq!(output.text().lines().count(), 1, "{}", output.text());
    assert_names(&output.stderr, &["does not answer"]);
    let junit = Xml(std::fs::read_to_string(hub.folder().join("j.xml")).unwrap());
    assert_eq!(junit.each("error", "message").len(), 1);
    assert_eq!(junit.each("skipped", "message"), ["the hub is down"]);
}
