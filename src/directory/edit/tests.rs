use super::*;
use crate::config::Config;
use crate::directory::changes;

const ADMINISTRATOR: &str = "u2a-party-administrator:execution";
const FILE: &str = r#"
authority = [
    { id = "Top", role = "NCA", location = "FIHEL", permissions = ["dispatch", "notify:*", "request:Ship"] },
    { id = "Port", role = "POR", location = "FITKU", parent = "Top", permissions = ["request:Hazmat"] },
    { id = "Quay", role = "POR", location = "FITKU", parent = "Port" },
    { id = "Secret", role = "NCA", location = "SESTO", credentials = ["dn:CN=taken"] },
]
party = [
    { bic = "NCBAFIHH", kind = "ncb" },
    { bic = "BANKFIHH", kind = "counterparty", parent = "NCBAFIHH", roles = ["u2a-statements"] },
    { bic = "NCBBSESS", kind = "ncb", accounts = ["TAKEN"] },
]
group = [{ id = "keepers", authority = "Top", roles = ["ssn-administrator:execution", "2-eyes"] }]
user = [
    { id = "op", roles = ["operator"] },
    { id = "keeper", authority = "Top", groups = ["keepers"] },
    { id = "quayhand", authority = "Quay" },
    { id = "ncb", party = "NCBAFIHH", roles = ["u2a-party-administrator:execution", "2-eyes"] },
    { id = "bank", party = "BANKFIHH", roles = ["u2a-party-administrator:execution", "2-eyes"] },
    { id = "clerk", party = "BANKFIHH" },
    { id = "other", party = "NCBBSESS", roles = ["u2a-party-administrator:execution", "2-eyes"] },
]
address = [{ dn = "CN=Gate" }]
"#;

fn directory() -> Directory {
    Directory::stored(1, FILE).unwrap()
}

fn entry<E: serde::de::DeserializeOwned>(keys: &str) -> E {
    toml::from_str(&keys.replace("; ", "\n")).unwrap()
}

fn change<E: Clone>(seen: &E, write: impl FnOnce(&mut E)) -> Delta<E> {
    let mut wanted = seen.clone();
    write(&mut wanted);
    Delta::Change {
        seen: seen.clone(),
        wanted,
    }
}

fn authority(index: usize, write: impl FnOnce(&mut AuthorityEntry)) -> Edit {
    Edit::Authority(change(&directory().file.authorities[index], write))
}

fn user(index: usize, write: impl FnOnce(&mut UserEntry)) -> Edit {
    Edit::User(change(&directory().file.users[index], write))
}

fn on(directory: &Directory, actor: &str, edit: &Edit) -> Checked<Directory> {
    let stored = serde_json::from_str(&serde_json::to_string(edit).unwrap()).unwrap();
    let context = Context::of(&Config::default());
    let edited = directory.edited(directory.user(actor).unwrap(), &stored, &context)?;
    Ok(edited.directory)
}

#[track_caller]
fn done(actor: &str, edit: &Edit) -> Vec<String> {
    changes(&directory(), &on(&directory(), actor, edit).unwrap())
        .iter()
        .map(ToString::to_string)
        .collect()
}

#[track_caller]
fn refused(actor: &str, edit: &Edit, start: &str) {
    let faults = on(&directory(), actor, edit).map(drop).unwrap_err();
    assert!(faults[0].to_string().starts_with(start), "{faults:?}");
    assert!(
        !format!("{faults:?}").contains("Secret") && !format!("{faults:?}").contains("NCBB"),
        "{faults:?}"
    );
}

#[test]
fn two_people_at_once_lose_nothing() {
    let first = on(&directory(), "op", &authority(1, |it| it.name = Some("Turku".into()))).unwrap();
    let both = on(&first, "keeper", &authority(1, |it| it.contact = Some("Desk".into()))).unwrap();
    let port = both.authority("Port").unwrap();
    assert_eq!(
        (port.name.as_deref(), port.contact.as_deref()),
        (Some("Turku"), Some("Desk"))
    );
    let faults = on(&first, "keeper", &authority(1, |it| it.name = Some("Åbo".into())))
        .map(drop)
        .unwrap_err();
    assert_eq!(
        faults,
        [FieldFault::at(
            "name",
            "somebody else has changed this meanwhile; it is now Turku"
        )]
    );
}

#[test]
fn an_authority_keeps_its_urls_but_not_its_rights() {
    assert_eq!(
        done("keeper", &authority(0, |it| it.provider_url = Some("pull".into()))).len(),
        1
    );
    refused(
        "keeper",
        &authority(0, |it| it.provider_url = Some("ftp://x".into())),
        "provider_url: ",
    );
    refused(
        "keeper",
        &authority(0, |it| it.permissions.push("request:*".into())),
        "permissions: only",
    );
    refused(
        "keeper",
        &authority(0, |it| it.parent = Some("Port".into())),
        "parent: only",
    );
    refused(
        "keeper",
        &authority(0, |it| it.test_only = Some(true)),
        "test_only: only",
    );
    refused(
        "keeper",
        &Edit::Authority(Delta::Remove(entry("id = 'Top'"))),
        "you cannot remove",
    );
    refused("op", &authority(0, |it| it.id = "New".into()), "id: this cannot change");
}

#[test]
fn an_authority_keeps_those_below_it_with_what_it_holds() {
    assert_eq!(
        done("keeper", &authority(1, |it| it.permissions.push("notify:Port".into()))).len(),
        1
    );
    refused(
        "keeper",
        &authority(1, |it| it.permissions.push("request:*".into())),
        "permissions: Top does not",
    );
    for parent in [None, Some("Secret"), Some("Secrit")] {
        refused(
            "keeper",
            &authority(1, |it| it.parent = parent.map(Into::into)),
            "parent: the parent must",
        );
    }
    for actor in ["keeper", "ncb"] {
        refused(
            actor,
            &authority(3, |it| it.name = Some("Mine".into())),
            "there is no such authority",
        );
    }
    refused(
        "keeper",
        &authority(1, |it| it.credentials.push("dn:CN=taken".into())),
        "credentials: one of",
    );
    let add = |id| {
        Edit::Authority(Delta::Add(entry(&format!(
            "id = '{id}'; role = 'POR'; location = 'FIRAU'; parent = 'Port'"
        ))))
    };
    assert_eq!(done("keeper", &add("New")).len(), 1);
    refused("keeper", &add("secret"), "id: this id is in use");
    refused("keeper", &add("other"), "id: this id is in use");
    refused(
        "keeper",
        &Edit::Authority(Delta::Remove(entry("id = 'Port'"))),
        "there are authorities below",
    );
    assert_eq!(
        done("keeper", &Edit::Authority(Delta::Remove(entry("id = 'Quay'")))).len(),
        2
    );
}

#[test]
fn the_import_has_the_same_limits() {
    let sheet = |rows: &str| Edit::Import {
        sheet: format!("id,role,location,parent,permissions\n{rows}"),
        under: None,
    };
    assert_eq!(
        done("keeper", &sheet("New,POR,FIRAU,,notify:Port\nNewer,POR,FIRAU,New,")).len(),
        2
    );
    refused(
        "keeper",
        &sheet("New,POR,FIRAU,,request:*"),
        "sheet: row 2, column permissions: Top does not",
    );
    refused(
        "keeper",
        &sheet("Top,,,,request:*"),
        "sheet: row 2, column permissions: only",
    );
    refused("keeper", &sheet("secret,POR,,,"), "sheet: row 2, column id");
    refused("keeper", &sheet("New,POR,FIRAU,Secrit,"), "sheet: row 2, column parent");
    refused("ncb", &sheet("New,POR,FIRAU,,"), "you administer no authority");
}

#[test]
fn users_stay_within_their_party_and_what_it_can_hold() {
    assert_eq!(
        done("bank", &user(5, |it| it.roles.push("u2a-statements:read-only".into()))).len(),
        1
    );
    for role in ["operator", "u2a-credit-line:read-only", "ncb-a2a"] {
        refused("bank", &user(5, |it| it.roles.push(role.into())), "roles: ");
    }
    for party in [None, Some("NCBAFIHH")] {
        refused(
            "bank",
            &user(5, |it| it.party = party.map(Into::into)),
            "party: it must belong",
        );
    }
    for (actor, index) in [("ncb", 5), ("bank", 0), ("keeper", 2)] {
        refused(
            actor,
            &user(index, |it| it.active = Some(false)),
            "there is no such user",
        );
    }
    refused(
        "bank",
        &Edit::User(Delta::Remove(entry("id = 'other'; party = 'BANKFIHH'"))),
        "there is no such user",
    );
    refused(
        "bank",
        &Edit::Group(Delta::Add(entry("id = 'g'; authority = 'Top'"))),
        "party: it must belong",
    );
}

#[test]
fn the_last_administrator_stays() {
    refused(
        "bank",
        &user(4, |it| it.active = Some(false)),
        "party BANKFIHH: it needs an active administrator",
    );
    refused(
        "keeper",
        &user(1, |it| it.groups.clear()),
        "the last active administrator",
    );
    refused(
        "keeper",
        &Edit::Group(Delta::Remove(directory().file.groups[0].clone())),
        "the last active administrator",
    );
    refused("op", &user(0, |it| it.roles.clear()), "the last active operator");
}

#[test]
fn an_ncb_keeps_its_parties_and_their_subscriptions() {
    let add = |keys: &str, ids: &[&str]| Edit::Party {
        delta: Delta::Add(entry(&format!(
            "kind = 'counterparty'; parent = 'NCBAFIHH'; bic = 'NEWBFIHH'; {keys}"
        ))),
        administrators: ids
            .iter()
            .map(|id| entry(&format!("id = '{id}'; roles = ['{ADMINISTRATOR}', '4-eyes']")))
            .collect(),
    };
    assert_eq!(done("ncb", &add("four_eyes = true", &["a", "b"])).len(), 3);
    refused("ncb", &add("four_eyes = true", &["a"]), "administrators: a new party");
    refused("ncb", &add("", &["other"]), "administrators: this id is in use");
    refused("ncb", &add("accounts = ['TAKEN']", &["a"]), "accounts: one of");
    let bank = directory().file.parties[1].clone();
    let party = |delta| Edit::Party {
        delta,
        administrators: Vec::new(),
    };
    assert_eq!(done("ncb", &party(Delta::Remove(bank.clone()))).len(), 3);
    let subscribe = Edit::Subscription(Delta::Add(entry("party = 'BANKFIHH'; address = 'CN=Gate'")));
    assert_eq!(done("ncb", &subscribe).len(), 1);
    for actor in ["bank", "other", "keeper"] {
        refused(actor, &add("", &["a"]), "parent: only its NCB");
        refused(
            actor,
            &party(change(&bank, |it| it.roles = None)),
            "there is no such party",
        );
        refused(actor, &subscribe, "party: only its NCB");
    }
    let address = Edit::Address(Delta::Add(entry("dn = 'CN=New'")));
    refused("ncb", &address, "dn: only the operator");
    assert_eq!(done("op", &address).len(), 1);
}

#[test]
fn says_whose_password_one_may_set_and_where_each_name_stands() {
    let directory = directory();
    let ids = ["op", "keeper", "quayhand", "ncb", "bank", "clerk", "other"];
    let set_by = |actor| -> Vec<_> {
        let may = |id: &&str| directory.may_administer(directory.user(actor).unwrap(), directory.user(id).unwrap());
        ids.into_iter().filter(may).collect()
    };
    assert_eq!(set_by("op"), ids);
    assert_eq!([set_by("ncb"), set_by("bank")], [["ncb", "bank"], ["bank", "clerk"]]);
    assert_eq!((set_by("keeper"), set_by("clerk")), (vec!["keeper"], vec![]));
    for (name, place) in [
        ("id:QUAY", "authority:TOP"),
        ("id:QUAYHAND", "authority:QUAY"),
        ("bic:BANKFIHHXXX", "party:NCBAFIHHXXX"),
        ("account:TAKEN", "party:NCBBSESSXXX"),
    ] {
        assert!(directory.names().contains(&(name.into(), place.into())), "{name}");
    }
}
