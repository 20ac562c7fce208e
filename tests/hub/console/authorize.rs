//! `POST /api/v1/authorize`, and people's tokens.

use super::people::*;
use crate::support::ecms::*;
use crate::support::*;

const BOTH: &[&str] = &["execution", "read-only"];
const READ_ONLY: &[&str] = &["read-only"];

/// The table of the ECB's "U2A and A2A roles in the ECMS", in its order.
const ROLES: [(&str, &[&str]); 17] = [
    ("u2a-party-administrator", BOTH),
    ("u2a-general-reference-data", READ_ONLY),
    ("u2a-triparty-reference-data", READ_ONLY),
    ("u2a-pool-reference-data", READ_ONLY),
    ("u2a-marketable-assets", BOTH),
    ("u2a-credit-claims", BOTH),
    ("u2a-cash-collateral", BOTH),
    ("u2a-externally-managed-collateral", READ_ONLY),
    ("u2a-open-market-operations", READ_ONLY),
    ("u2a-standing-facilities", BOTH),
    ("u2a-credit-freezing", BOTH),
    ("u2a-credit-line", BOTH),
    ("u2a-pool-position", BOTH),
    ("u2a-ela-management", READ_ONLY),
    ("u2a-banking-group-management", READ_ONLY),
    ("u2a-corporate-actions", BOTH),
    ("u2a-statements", BOTH),
];

/// Each row has the variants of a role that a user holds, their 2-eyes or 4-eyes role, and whether they may execute.
const ROLE_COMBINATIONS: [(&[&str], &str, &str); 7] = [
    (READ_ONLY, "", "deny"),
    (READ_ONLY, "2-eyes", "deny"),
    (READ_ONLY, "4-eyes", "deny"),
    (&["execution"], "2-eyes", "allow"),
    (&["execution"], "4-eyes", "four-eyes"),
    (&["execution"], "2-eyes 4-eyes", "allow"),
    (BOTH, "4-eyes", "four-eyes"),
];

#[track_caller]
fn decision(hub: &Hub, question: Value) -> String {
    let answer = hub
        .caller(APPLICATION)
        .post("/api/v1/authorize", question.to_string())
        .json();
    assert_ne!(answer["reason"].as_str().unwrap(), "");
    answer["decision"].as_str().unwrap().to_owned()
}

#[test]
fn each_role_decides_as_its_variant_and_eyes_say_and_opens_no_other() {
    let mut cases = Vec::new();
    for (role, variants) in ROLES {
        for (held, eyes, executing) in ROLE_COMBINATIONS
            .iter()
            .filter(|(held, ..)| held.iter().all(|it| variants.contains(it)))
        {
            let roles: String = held.iter().map(|variant| format!("{role}:{variant} ")).collect();
            cases.push((format!("user{}", cases.len()), role, roles + eyes, *executing));
        }
    }
    let people = |it: Directory| {
        cases
            .iter()
            .fold(it, |it, (user, _, roles, _)| it.person(user, PARTY_A, roles))
    };
    let hub = ecms().directory(people).start();
    for (user, role, roles, executing) in &cases {
        let ask = |role: &str, mode: &str| decision(&hub, json!({ "user": user, "role": role, "mode": mode }));
        assert_eq!(
            [ask(role, "read"), ask(role, "execute")],
            ["allow", executing],
            "{roles}"
        );
        for (other, _) in ROLES
            .iter()
            .filter(|(other, _)| other != role && roles.ends_with(" 2-eyes"))
        {
            assert_eq!(
                [ask(other, "read"), ask(other, "execute")],
                ["deny"; 2],
                "{other} with {roles}"
            );
        }
    }

    let monitors = || {
        ROLES
            .iter()
            .filter(|(_, variants)| *variants == READ_ONLY)
            .map(|(role, _)| *role)
    };
    let faulty = Directory::standard().party(NCB, "ncb", None, &[]);
    let faulty = monitors().fold(faulty, |it, role| {
        it.person(&role[4..], NCB, &format!("{role}:execution 2-eyes"))
    });
    hub.write("faulty.toml", &faulty.to_toml());
    let refused = hub.run(&["directory", "apply", "faulty.toml"]);
    assert_ne!(refused.code, Some(0));
    assert_names(&refused.text(), &monitors().collect::<Vec<_>>());
}

#[test]
fn a_resource_must_lie_in_the_data_scope_of_a_user_who_is_switched_on() {
    let more = |it: Directory| {
        let group = json!({ "id": "desk", "party": NCB, "roles": [format!("{ASSETS}:execution"), "2-eyes"] });
        let it = it
            .add("group", group)
            .add("user", json!({ "id": "central", "party": NCB, "groups": ["desk"] }));
        it.set("user", "checker", "active", false)
    };
    let hub = staffed().directory(more).start();
    for (user, resource, expected) in [
        ("trader", ACCOUNT_A, "allow"),
        ("TRADER", PARTY_A, "allow"),
        ("maker", IBAN_A, "four-eyes"),
        ("maker", ACCOUNT_B, "deny"),
        ("trader", PARTY_B, "deny"),
        ("trader", NCB, "deny"),
        ("trader", ACCOUNT_ABROAD, "deny"),
        ("trader", &format!("{OTHER_NCB}/{PARTY_A}"), "deny"),
        ("trader", "", "deny"),
        ("central", ACCOUNT_B, "allow"),
        ("central", ACCOUNT_ABROAD, "deny"),
        ("checker", ACCOUNT_A, "deny"),
        ("unknown", ACCOUNT_A, "deny"),
        (OPERATOR, ACCOUNT_A, "deny"),
    ] {
        let question = json!({ "user": user, "role": ASSETS, "mode": "execute", "resource": resource });
        assert_eq!(decision(&hub, question), expected, "{user} on {resource}");
    }
    let question = json!({ "user": "trader", "role": ASSETS, "mode": "read" }).to_string();
    hub.caller(OPERATOR).post("/api/v1/authorize", question.clone()).json();
    for caller in ["trader", "banker", PROVIDER, SPAIN] {
        hub.caller(caller)
            .post("/api/v1/authorize", question.clone())
            .problem(403);
    }
    for faulty in [
        swap(&question, "read", "write"),
        swap(&question, "{", r#"{"resouce": "x","#),
        String::new(),
    ] {
        hub.caller(APPLICATION).post("/api/v1/authorize", faulty).problem(400);
    }
}

#[test]
fn a_persons_token_has_the_persons_rights_and_no_more() {
    let rejecting = Mock::unchecked(&["--status", "400"]);
    let mut hub = staffed()
        .directory(|it| it.with(SPAIN, "requester_url", rejecting.url("/")))
        .start();
    let dialogue = hub.post(&request("Ship")).accepted();
    let resend = format!(
        "/api/v1/deliveries/{}/resend",
        hub.delivery(&dialogue, "Res", in_state("dead"))["id"].as_str().unwrap()
    );
    for (id, reading, resending) in [
        ("watcher", 200, 403),
        ("inspector", 200, 403),
        ("deputy", 200, 403),
        ("foreigner", 404, 404),
        ("banker", 404, 404),
        ("keeper", 200, 202),
    ] {
        let caller = hub.caller(id);
        assert_eq!(
            [
                caller.get(&format!("/api/v1/dialogues/{dialogue}")).status,
                caller.post(&resend, "").status
            ],
            [reading, resending],
            "{id}"
        );
    }
    hub.caller("officer")
        .submit(notification("Ship").by(COAST, COAST).xml())
        .refused("credential", &[]);
    hub.change(|it| it.with(COAST, "active", false));
    hub.caller("watcher").get("/api/v1/messages").problem(403);
}
