//! Every page and action, as every kind of person. Whoever a row does not name is refused, and changes nothing.

use std::cell::Cell;

use super::browser::{Browser, PASSWORD, value, visitor, without_once};
use super::people::*;
use crate::support::ecms::*;
use crate::support::iso::mobilisation_of;
use crate::support::*;

const ALL: &str = "*";
const SPANIARDS: &str = "operator officer watcher keeper deputy inspector";
const SPAINS_ADMINISTRATORS: &str = "operator keeper deputy inspector";
const ADMINISTRATORS: &str = "operator keeper deputy foreigner banker governor rival";
const DIRECTORY_READERS: &str = "operator keeper deputy inspector foreigner clerk banker governor rival";

type Fields = Vec<(&'static str, String)>;

macro_rules! fields {
    ($($name:literal: $value:expr),*) => { vec![$(($name, $value.to_string())),*] };
}

struct Stage {
    hub: Hub,
    people: Vec<(&'static str, Browser)>,
    count: Cell<u32>,
    _rejecting: Mock,
}

fn names(list: &str, id: &str) -> bool {
    list == ALL || list.split(' ').any(|it| it == id)
}

impl Stage {
    fn new() -> Self {
        let rejecting = Mock::unchecked(&["--status", "400"]);
        let more = |it: Directory| {
            let it = it.with(SPAIN, "requester_url", rejecting.url("/"));
            let it = it.add(
                "group",
                json!({ "id": "desk", "party": under_ncb(PARTY_A), "roles": [] }),
            );
            it.person("recruit", SPAIN, "").person("trainee", PARTY_A, "")
        };
        let hub = staffed().directory(more).start();
        let people = PEOPLE
            .iter()
            .map(|(id, ..)| *id)
            .chain([OPERATOR])
            .map(|id| (id, hub.person(id)))
            .collect();
        Self {
            hub,
            people,
            count: Cell::new(10),
            _rejecting: rejecting,
        }
    }

    fn person(&self, wanted: &str) -> &Browser {
        &self.people.iter().find(|(id, _)| *id == wanted).unwrap().1
    }

    fn next(&self) -> u32 {
        self.count.replace(self.count.get() + 1)
    }

    fn dead_delivery(&self) -> (String, String) {
        let dialogue = self.hub.post(&request("Security")).accepted();
        let delivery = self.hub.delivery(&dialogue, "Res", in_state("dead"));
        (dialogue, delivery["id"].as_str().unwrap().to_owned())
    }

    /// All of the hub's state that an action could change, to compare before and after.
    fn state(&self) -> Vec<String> {
        let is_quiet = || self.hub.api(&format!("deliveries?state=pending&recipient={COAST}"))["items"] == json!([]);
        eventually("the deliveries to end", || is_quiet().then_some(()));
        let pages = [
            (OPERATOR, "/history"),
            ("maker", "/approvals"),
            ("deputy", "/approvals"),
        ];
        let api = ["messages", "deliveries"].map(|path| self.hub.api(path).to_string());
        pages
            .map(|(id, path)| without_once(&self.person(id).read(path)))
            .into_iter()
            .chain(api)
            .collect()
    }

    fn try_page(&self, path: &str, readers: &str) -> Vec<String> {
        assert_names(
            &visitor(&self.hub).get(&format!("/console{path}")).leads_to(),
            &["/sign-in"],
        );
        let mut wrong = Vec::new();
        for (id, browser) in &self.people {
            let status = browser.get(path).status;
            let is_right = if names(readers, id) {
                status == 200
            } else {
                [403, 404].contains(&status)
            };
            if !is_right {
                wrong.push(format!("GET {path} as {id}: {status}"));
            }
        }
        wrong
    }

    /// `prepare` makes the path and the form for one person's turn.
    fn try_action(&self, doers: &str, askers: &str, prepare: &dyn Fn(&str) -> (String, Fields)) -> Vec<String> {
        let post = |browser: &Browser, (path, fields): &(String, Fields)| {
            browser.post(
                path,
                &fields.iter().map(|(name, value)| (*name, &**value)).collect::<Vec<_>>(),
            )
        };
        let may = |id: &str| names(doers, id) || names(askers, id);
        let form = prepare(OPERATOR);
        let mut wrong = Vec::new();
        let path = form.0.clone();
        let before = self.state();
        assert_names(&post(&Browser::signed_out(&self.hub), &form).leads_to(), &["/sign-in"]);
        let others_token = self.person("idler").csrf.clone();
        for (id, browser) in &self.people {
            let forged = Browser {
                csrf: others_token.clone(),
                ..browser.clone()
            };
            let status = post(if may(id) { &forged } else { browser }, &form).status;
            if ![403, 404].contains(&status) {
                wrong.push(format!("POST {path} by {id} is not refused: {status}"));
            }
        }
        if self.state() != before {
            wrong.push(format!("a refused POST {path} changed something"));
        }
        for (id, browser) in self.people.iter().filter(|(id, _)| may(id)) {
            let answer = post(browser, &prepare(id));
            // A decision leads to the action that it has ended.
            let waits = answer.waits() && path != "/approvals";
            let is_right = answer.status == 303 && waits == names(askers, id);
            if !is_right {
                wrong.push(format!("POST {path} by {id}: {}, waiting: {waits}", answer.status));
            }
            if waits {
                browser.decide(&browser.waiting(), "cancel").has_status(303);
            }
        }
        wrong
    }
}

#[test]
fn each_page_and_action_is_open_to_exactly_those_who_may() {
    let stage = Stage::new();
    let hub = &stage.hub;
    let party_a = under_ncb(PARTY_A);
    let dialogue = stage.dead_delivery().0;
    let instruction = stage.person("trader").mobilise(ACCOUNT_A).leads_to();
    let subscription = format!(
        "/parties/subscriptions/entry?party={party_a}&address=CN%3DBack+office,O%3DParty+A&messages=sese.024+sese.025"
    );
    let address = "/parties/addresses/entry?dn=CN%3DOutsider,O%3DElsewhere";
    let group = format!("/users/groups/entry?id=desk&party={party_a}");
    let party = format!("/parties/entry?party={party_a}");
    let port = format!("/authorities/entry?id={BARCELONA}");

    let pages = [
        ("", ALL),
        ("/account", ALL),
        ("/find?q=9074729", ALL),
        ("/messages", ALL),
        ("/messages.csv", ALL),
        ("/deliveries", ALL),
        ("/approvals", ALL),
        (&format!("/messages/{dialogue}"), SPANIARDS),
        (&format!("/messages/{dialogue}/raw"), SPANIARDS),
        (&format!("/dialogues/{dialogue}"), SPANIARDS),
        (&instruction, "operator trader maker checker auditor"),
        (&format!("{instruction}/raw"), "operator trader maker checker auditor"),
        ("/notify", "officer foreigner"),
        ("/request", "officer foreigner"),
        ("/instruct", "trader maker checker clerk rival"),
        ("/authorities", "operator keeper deputy inspector foreigner"),
        (&format!("/authorities?under={SPAIN}"), SPAINS_ADMINISTRATORS),
        (&port, SPAINS_ADMINISTRATORS),
        ("/authorities/new", "operator keeper deputy foreigner"),
        ("/authorities/import", "operator keeper deputy foreigner"),
        ("/parties", "operator clerk banker governor rival"),
        (&party, "operator clerk banker governor"),
        ("/parties/new", "operator governor"),
        (&subscription, "operator clerk banker governor"),
        ("/parties/subscriptions/new", "operator governor"),
        (address, OPERATOR),
        ("/parties/addresses/new", OPERATOR),
        ("/users", DIRECTORY_READERS),
        ("/users/entry?id=recruit", SPAINS_ADMINISTRATORS),
        ("/users/entry?id=trainee", "operator clerk banker"),
        ("/users/entry?id=operator", OPERATOR),
        ("/users/new", ADMINISTRATORS),
        (&group, "operator clerk banker"),
        ("/users/groups/new", ADMINISTRATORS),
        ("/history", DIRECTORY_READERS),
        ("/history/1", DIRECTORY_READERS),
    ];
    let mut wrong: Vec<_> = pages
        .iter()
        .flat_map(|(path, readers)| stage.try_page(path, readers))
        .collect();

    // The lists are open to all, and show each only their own.
    for (path, text, readers) in [
        ("/messages", &*dialogue, SPANIARDS),
        ("/messages.csv", &dialogue, SPANIARDS),
        ("/find?q=9074729", &dialogue, SPANIARDS),
        ("/deliveries", "HTTP 400", SPANIARDS),
        ("/messages", &instruction, "operator trader maker checker auditor"),
        ("/users", "recruit", SPAINS_ADMINISTRATORS),
        ("/users", "trainee", "operator clerk banker"),
        ("/history/1", "trainee", "operator clerk banker"),
        ("/parties", ACCOUNT_A, "operator clerk banker governor"),
    ] {
        for (id, browser) in &stage.people {
            let page = browser.get(path).text();
            if page.contains(text) != names(readers, id) {
                wrong.push(format!("{text} on {path} as {id}"));
            }
        }
    }

    let operator = stage.person(OPERATOR);
    let step = |step: &str, path: &str, mut fields: Fields| {
        fields.extend(fields!["seen": value(&operator.read(path), "seen"), "step": step]);
        (path.to_owned(), fields)
    };
    let change = |path: &str, fields: Fields| step("save", path, fields);
    let add = |path: &str, fields: Fields| (path.to_owned(), [fields, fields!["step": "save"]].concat());
    let ship = |path: &str, kind: &str| {
        (
            path.to_owned(),
            fields!["type": kind, "reference": stage.next(), "IMONumber": IMO, "PortOfCall": "ESBCN"],
        )
    };
    let instruct = |id: &str| {
        let message = mobilisation_of(if id == "rival" { ACCOUNT_B } else { ACCOUNT_A });
        (
            "/instruct".to_owned(),
            fields!["role": ASSETS, "reference": message.reference, "document": message.document],
        )
    };
    let decide = |decision: &str| {
        let maker = stage.person("maker");
        let id = if maker.read("/approvals").contains("Nothing waits") {
            maker.propose()
        } else {
            maker.waiting()
        };
        ("/approvals".to_owned(), fields!["id": id, "decision": decision])
    };
    let password = |id: &str| {
        (
            "/users/password".to_owned(),
            fields!["id": id, "password": PASSWORD, "again": PASSWORD],
        )
    };
    let removal = |_: &str| {
        let id = format!("leaver{}", stage.next());
        operator
            .post("/users/new", &[("id", &id), ("authority", SPAIN), ("step", "save")])
            .has_status(303);
        step("remove", &format!("/users/entry?id={id}"), Vec::new())
    };
    let new_port = || format!("PORESVLC{}", stage.next());
    type Row<'a> = (&'a str, &'a str, &'a dyn Fn(&str) -> (String, Fields));
    // Each row has who may do the action alone, who needs a second person's approval, and the action's form.
    #[rustfmt::skip]
    let actions: &[Row<'_>] = &[
        ("officer foreigner", "", &|_| ship("/notify", "Port")),
        ("officer foreigner", "", &|_| ship("/request", "Hazmat")),
        ("trader rival", "maker checker", &instruct),
        ("trader checker", "", &|_| decide("approve")),
        ("trader maker checker", "", &|_| decide("cancel")),
        ("operator keeper", "deputy", &|_| ("/deliveries".into(), fields!["delivery": stage.dead_delivery().1])),
        ("operator keeper", "deputy", &|_| ("/deliveries".into(), fields!["recipient": COAST])),
        ("operator keeper", "deputy", &|_| change(&port, fields!["contact": stage.next()])),
        ("operator keeper", "deputy", &|_| change("/users/entry?id=recruit", fields!["credentials": credential_of(&new_port())])),
        ("operator keeper", "deputy", &|_| password("recruit")),
        ("operator keeper", "deputy", &removal),
        ("operator banker", "", &|_| change("/users/entry?id=trainee", fields!["credentials": credential_of(&new_port())])),
        ("operator banker", "", &|_| password("trainee")),
        ("operator banker", "", &|_| change(&group, fields!["roles": "4-eyes"])),
        ("operator governor", "", &|_| change(&party, fields!["accounts": format!("{ACCOUNT_A}\nPOOL-{}", stage.next())])),
        ("operator governor", "", &|_| change(&subscription, Vec::new())),
        (OPERATOR, "", &|_| ("/deliveries".into(), fields!["discard": stage.dead_delivery().1])),
        (OPERATOR, "", &|_| change(address, fields!["url": "pull"])),
        (OPERATOR, "", &|_| add("/parties/addresses/new", fields!["dn": format!("CN={}", stage.next())])),
        ("operator governor", "", &|_| add("/parties/subscriptions/new", fields!["party": party_a, "address": PROVIDER, "messages": format!("sese.0{}", stage.next() % 90 + 10)])),
        ("operator governor", "", &|_| add("/parties/new", fields!["bic": format!("BANKDE{}", stage.next() % 90 + 10), "parent": NCB, "kind": "counterparty", "administrators": format!("first{}", stage.next())])),
        ("operator keeper foreigner", "deputy", &|id| add("/authorities/new", fields!["id": new_port(), "role": "POR", "location": "ESVLC", "parent": if id == "foreigner" { FINLAND } else { SPAIN }])),
        ("operator keeper foreigner", "deputy", &|_| add("/authorities/import", fields!["sheet": format!("id,role,location\n{},POR,ESVLC", new_port())])),
        ("operator keeper foreigner banker governor rival", "deputy", &|_| add("/users/new", fields!["id": format!("new{}", stage.next())])),
        ("operator keeper foreigner banker governor rival", "deputy", &|_| add("/users/groups/new", fields!["id": format!("new{}", stage.next()), "authority": SPAIN])),
    ];
    wrong.extend(
        actions
            .iter()
            .flat_map(|(doers, askers, prepare)| stage.try_action(doers, askers, prepare)),
    );
    assert!(wrong.is_empty(), "{wrong:#?}");

    // These forms are open to another's administrator too, but not for an entry outside its reach.
    let before = stage.state();
    for (id, path, fields) in [
        (
            "foreigner",
            "/authorities/new",
            vec![
                ("id", "PORESALG01"),
                ("role", "POR"),
                ("location", "ESALG"),
                ("parent", SPAIN),
            ],
        ),
        (
            "foreigner",
            "/authorities/import",
            vec![("sheet", "id,name\nPORESBCN01,Mine")],
        ),
        ("rival", "/users/new", vec![("id", "boss"), ("roles", "operator")]),
    ] {
        stage
            .person(id)
            .post(path, &[fields, vec![("step", "save")]].concat())
            .has_status(422);
    }
    assert!(stage.state() == before);
    assert_eq!(hub.journal("outcome=refused"), [""; 0]);
}
