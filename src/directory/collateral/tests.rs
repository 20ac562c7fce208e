use crate::config::{Config, Ecms};
use crate::directory::*;
use crate::model::{Dn, Endpoint, Target, View};

const BASE: &str = "
[[authority]]
id = 'TOP'
role = 'NCA'
location = 'ESMAD'
permissions = ['dispatch']
[[address]]
dn = 'cn=UVW, o=Provider B'
credentials = ['dn:CN=b']
[[nsp]]
name = 'C'
dn = 'CN=RST'
";
const ADMINISTRATOR: &str = "roles = ['u2a-party-administrator:execution', '2-eyes']";

fn ecms() -> Ecms {
    Ecms {
        bic: "TRGTXECM".parse().unwrap(),
        cert: "a".into(),
        key: "a".into(),
        passphrase_file: None,
        trust: vec![],
        nsp_trust: vec![],
        crls: vec![],
        require_fresh_crls: false,
        max_age: None,
        schemas: None,
        validate_outbound: false,
        catalogue: None,
        application_url: crate::model::Address::Pull,
        application_credentials: vec!["dn:CN=app".parse().unwrap()],
    }
}

/// `; ` stands for a line end.
fn table(name: &str, keys: &str) -> String {
    format!("[[{name}]]\n{}\n", keys.replace("; ", "\n"))
}

fn user(keys: &str) -> String {
    table("user", &format!("id = 'U'; {keys}"))
}

/// A party, by its full name, with its administrator.
fn party(name: &str, kind: &str, keys: &str) -> String {
    let place = name.split_once('/').map_or(format!("bic = '{name}'"), |(up, bic)| {
        format!("bic = '{bic}'; parent = '{up}'")
    });
    table("party", &format!("{place}; kind = '{kind}'; {keys}"))
        + &table("user", &format!("id = '{name}'; party = '{name}'; {ADMINISTRATOR}"))
}

fn parse(more: &str) -> Result<Parsed, Vec<Fault>> {
    let text = [
        BASE,
        &party("NCBADEFF", "ncb", ""),
        &party("NCBBFRPP", "ncb", ""),
        &party("NCBADEFF/PTYADEFF", "counterparty", "accounts = ['A-1']"),
        &party("NCBADEFF/CSDADEFF", "csd", ""),
        &party("NCBADEFF/TWINDEFF", "counterparty", ""),
        &party("NCBBFRPP/TWINDEFF", "counterparty", "accounts = ['T-2']"),
        &party(
            "NCBADEFF/SLIMDEFF",
            "counterparty",
            "roles = ['a2a-marginal-lending', 'u2a-statements:read-only', 'u2a-credit-line']",
        ),
        more,
    ];
    Directory::parse(&text.concat(), &context())
}

fn context() -> Context {
    Context::of(&Config {
        ecms: Some(ecms()),
        ..Config::default()
    })
}

fn directory(more: &str) -> Directory {
    let parsed = parse(more).unwrap().directory;
    let stored = Directory::stored(1, &parsed.to_toml()).unwrap();
    assert_eq!(stored.file(), parsed.file());
    stored.with_application(&context())
}

#[test]
fn each_slip_is_one_fault_with_a_line() {
    let new = |kind, keys| party("NCBADEFF/NEWADEFF", kind, keys);
    let lone = |keys: &str| table("party", keys) + &user(&format!("party = 'NEWADEFF'; {ADMINISTRATOR}"));
    let subscription = |party: &str, message: &str, address: &str| {
        table(
            "subscription",
            &format!("party = '{party}'; messages = ['{message}']; address = '{address}'"),
        )
    };
    let group = |keys: &str| table("group", &format!("id = 'G'; {keys}"));
    let role = |privilege: &str| table("role", &format!("id = 'r'; privileges = ['{privilege}']"));
    let unmanaged = table("party", "bic = 'NEWADEFF'; kind = 'ncb'");
    for (text, cause) in [
        (table("party", "bic = 'new'; kind = 'ncb'"), "not a BIC"),
        (table("party", "kind = 'ncb'"), "no `bic`"),
        (table("party", "bic = 'NCBADEFFXXX'; kind = 'ncb'"), "given twice"),
        (new("bank", ""), "unknown kind"),
        (lone("bic = 'NEWADEFF'; kind = 'csd'"), "no `parent`, the BIC"),
        (
            lone("bic = 'NEWADEFF'; kind = 'ncb'; parent = 'NCBADEFF'"),
            "an NCB has no `parent`",
        ),
        (party("PTYADEFF/NEWADEFF", "csd", ""), "no NCB has the BIC PTYADEFFXXX"),
        (new("csd", "accounts = ['A-1']"), "two owners: NCBADEFFXXX/PTYADEFFXXX"),
        (new("csd", "accounts = [' ']"), "account is empty"),
        (new("csd", "roles = ['tpa-a2a']"), "does not fit"),
        (new("csd", "roles = ['operator']"), "no party can hold"),
        (new("csd", "four_eyes = true"), "two active administrators"),
        (unmanaged.clone(), "an active administrator"),
        (
            unmanaged.clone() + &user(&format!("party = 'NEWADEFF'; active = false; {ADMINISTRATOR}")),
            "an active administrator",
        ),
        (
            unmanaged + &user("party = 'NEWADEFF'; roles = ['u2a-party-administrator:read-only']"),
            "an active administrator",
        ),
        (user("party = 'NEWADEFF'"), "unknown party"),
        (
            user("party = 'TWINDEFF'"),
            "ambiguous; write NCBADEFFXXX/TWINDEFFXXX or NCBBFRPPXXX/TWINDEFFXXX",
        ),
        (user("authority = 'GONE'"), "unknown authority"),
        (user("party = 'PTYADEFF'; authority = 'TOP'"), "both"),
        (user("") + &table("user", "id = 'u'"), "used twice"),
        (user("party = 'PTYADEFF'; dns = ['x']"), "not a distinguished name"),
        (user("dns = ['CN=x']"), "only a user with `party`"),
        (
            user("party = 'PTYADEFF'; roles = ['a2a-reportin']"),
            "did you mean `a2a-reporting`",
        ),
        (user("party = 'PTYADEFF'; roles = ['ncb-a2a']"), "does not fit"),
        (
            user("party = 'PTYADEFF'; roles = ['operator']"),
            "an operator belongs to no",
        ),
        (
            user("party = 'PTYADEFF'; roles = ['u2a-statements']"),
            "needs its variant",
        ),
        (
            user("party = 'PTYADEFF'; roles = ['u2a-ela-management:execution', '2-eyes']"),
            "no variant",
        ),
        (
            user("party = 'PTYADEFF'; roles = ['u2a-statements:execution']"),
            "2-eyes or 4-eyes",
        ),
        (
            user("party = 'PTYADEFF'; roles = ['ssn-web:read-only']"),
            "with `authority`",
        ),
        (
            user("authority = 'TOP'; roles = ['u2a-statements:read-only']"),
            "with `party`",
        ),
        (user("roles = ['a2a-reporting']"), "with `party`"),
        (
            user("party = 'SLIMDEFF'; roles = ['a2a-reporting']"),
            "not among the `roles`",
        ),
        (
            user("party = 'SLIMDEFF'; roles = ['u2a-statements:execution', '4-eyes']"),
            "not among the `roles`",
        ),
        (
            user("party = 'SLIMDEFF'; privileges = ['pacs.009']"),
            "in none of the `roles`",
        ),
        (user("party = 'CSDADEFF'; privileges = ['sese.023']"), "does not fit"),
        (
            user("party = 'PTYADEFF'; privileges = ['sese.999']"),
            "unknown privilege",
        ),
        (user("credentials = ['dn:CN=app']"), "held twice: the application"),
        (user("credentials = ['dn:CN=b']"), "held twice: user U"),
        (group(""), "neither"),
        (group("party = 'PTYADEFF'; roles = ['csd-a2a']"), "does not fit"),
        (group("party = 'PTYADEFF'").repeat(2), "used twice"),
        (
            group("party = 'CSDADEFF'") + &user("party = 'PTYADEFF'; groups = ['G']"),
            "unknown group",
        ),
        (
            group("authority = 'TOP'; roles = ['ssn-web:execution']") + &user("authority = 'TOP'; groups = ['g']"),
            "2-eyes",
        ),
        (
            role("sese.023") + &user("party = 'CSDADEFF'; roles = ['r']"),
            "has sese.023, which does not fit",
        ),
        (role("sese.023").repeat(2), "used twice"),
        (role("sese.023.001.11"), "write sese.023"),
        (role("pacs.009:other"), "unknown function"),
        (role("*"), "no message type"),
        (table("role", "id = 'csd-a2a'"), "predefined"),
        (table("role", "id = 'operator'"), "predefined"),
        (table("address", "dn = 'CN=uvw,O=provider b'"), "used twice"),
        (table("address", "url = 'pull'"), "no `dn`"),
        (table("address", "dn = 'CN=x'; url = 'ftp://x'"), "bad URL"),
        (table("nsp", "name = 'c'; dn = 'CN=x'"), "name is used twice"),
        (table("nsp", "name = 'D'; dn = 'cn=rst'"), "has it too"),
        (table("nsp", "name = 'built-in'; dn = 'CN=x'"), "hub's own"),
        (subscription("TWINDEFF", "sese.024", "cn=UVW,o=Provider B"), "ambiguous"),
        (subscription("PTYADEFF", "sese.024", "CN=x"), "unknown address"),
        (
            subscription("PTYADEFF", "status", "cn=UVW,o=Provider B"),
            "no message type",
        ),
    ] {
        let faults = parse(&text).err().unwrap_or_default();
        assert!(
            matches!(&faults[..], [one] if one.line.is_some() && one.cause.contains(cause)),
            "{text}{faults:?}"
        );
    }
}

#[test]
fn an_own_role_still_gives_credit_claims_to_any_kind_of_party() {
    let own = table("role", "id = 'r'; privileges = ['colr.xxx.creditclaimsfile']");
    let holder = user("party = 'CSDADEFF'; roles = ['r']");
    assert!(parse(&format!("{own}{holder}")).is_ok());
}

#[test]
fn grants_by_role_group_and_privilege() {
    let own = table("role", "id = 'r'; privileges = ['colr.xxx.ownreport']");
    let group = table("group", "id = 'G'; party = 'PTYADEFF'; roles = ['a2a-reporting']");
    assert!(matches!(&parse(&own).unwrap().warnings[..], [one] if one.cause.contains("no scope paths")));
    for (keys, privilege, granted) in [
        ("party = 'PTYADEFF'; groups = ['G']", "admi.005", Some("a2a-reporting")),
        ("party = 'PTYADEFF'; groups = ['G']", "sese.023", None),
        (
            "party = 'PTYADEFF'; privileges = ['pacs.009']",
            "pacs.009:cash-collateral",
            Some("pacs.009"),
        ),
        (
            "party = 'SLIMDEFF'; roles = ['a2a-marginal-lending']",
            "pacs.009:cash-collateral",
            None,
        ),
        (
            "party = 'SLIMDEFF'; privileges = ['camt.056']",
            "camt.056",
            Some("camt.056"),
        ),
        (
            "party = 'SLIMDEFF'; roles = ['u2a-credit-line:execution', '4-eyes']",
            "camt.011",
            None,
        ),
        ("party = 'CSDADEFF'; roles = ['r']", "colr.xxx.ownreport", Some("r")),
        (
            "party = 'NCBADEFF'; roles = ['ncb-a2a']",
            "colr.xxx.ownreport",
            Some("ncb-a2a"),
        ),
        (
            "party = 'NCBADEFF'; roles = ['ncb-a2a']",
            "camt.998:credit-claims",
            Some("ncb-a2a"),
        ),
        ("party = 'NCBADEFF'; roles = ['ncb-a2a']", "pain.001", None),
    ] {
        let directory = directory(&format!("{own}{group}{}", user(keys)));
        let user = directory.user("u").unwrap();
        assert_eq!(
            directory.grant(&Catalogue::built_in(), user, privilege).as_deref(),
            granted,
            "{keys}: {privilege}"
        );
    }
}

#[test]
fn a_privilege_ends_with_its_scope_paths() {
    let directory = directory(&user("party = 'PTYADEFF'; privileges = ['sese.023']"));
    assert_eq!(
        directory.grant(&Catalogue::parse("").unwrap(), directory.user("U").unwrap(), "sese.023"),
        None
    );
}

#[test]
fn a_data_scope_reaches_down_only() {
    let directory = directory(&party("NCBBFRPP/NCBADEFF", "counterparty", ""));
    let [ncb, own, twin, namesake] = ["NCBADEFF", "PTYADEFFXXX", "NCBADEFF/TWINDEFF", "NCBBFRPP/NCBADEFF"]
        .map(|name| directory.party_named(name).unwrap());
    assert_eq!(
        [ncb, own, twin, namesake].map(|party| directory.scope_has_account(party, "A-1")),
        [true, true, false, false]
    );
    assert_eq!(
        [ncb, own, twin, namesake].map(|party| directory.scope_has_bic(party, &own.bic)),
        [true, true, false, false]
    );
    assert!(!directory.scope_has_account(twin, "T-2") && !directory.scope_has_bic(own, &ncb.bic));
    assert!(directory.party(None, &own.bic).is_none() && directory.party(Some(&ncb.bic), &own.bic).is_some());
}

#[test]
fn knows_addresses_and_the_application() {
    let subscription = table(
        "subscription",
        "party = 'PTYADEFF'; messages = ['sese.024']; address = 'CN=uvw,O=Provider B'",
    );
    let directory = directory(&subscription.repeat(2));
    let party = directory.party_named("PTYADEFF").unwrap();
    assert_eq!(
        ["sese.024", "sese.025"].map(|message| directory.subscribers(party, message).len()),
        [1, 0]
    );
    let endpoint = |name| {
        directory.endpoint(&Target {
            recipient: directory.recipient(name),
            route: INBOX.into(),
        })
    };
    for (credential, id) in [("dn:CN=b", "cn=UVW, o=Provider B"), ("dn:CN=app", "application")] {
        let holder = directory.caller_with(&credential.parse().unwrap()).unwrap();
        assert_eq!((holder.id(), endpoint(id)), (id, Endpoint::Pull));
        assert_eq!(
            directory.view(holder, &Catalogue::built_in()),
            View::of([directory.recipient(id)])
        );
    }
    assert!(matches!(endpoint("CN=x"), Endpoint::Missing(cause) if cause.contains("no [[address]]")));
    assert_eq!(
        ["CN=uvw,O=provider b", "PTYADEFF"].map(|name| directory.spelling(name)),
        ["cn=UVW, o=Provider B", "PTYADEFFXXX"]
    );
    assert_eq!(directory.nsp(&Dn::parse("cn=rst").unwrap()).unwrap().name, "C");
    assert_eq!(directory.summary(), "1 authority, 7 parties, 7 users");
}

#[test]
fn an_authoritys_user_sees_its_messages_only_with_a_role() {
    for (roles, sees) in [("'ssn-web:read-only'", true), ("'2-eyes'", false)] {
        let directory = directory(&user(&format!("authority = 'top'; roles = [{roles}]")));
        let view = directory.view(
            &Caller::User(directory.user("U").unwrap().clone()),
            &Catalogue::built_in(),
        );
        assert_eq!(view.includes(&authority_principal("TOP")), sees);
    }
}

#[test]
fn every_area_is_in_the_catalogue() {
    let catalogue = Catalogue::built_in();
    assert_eq!(crate::directory::people::roles::all().len(), 19);
    for area in crate::directory::people::roles::all()
        .iter()
        .flat_map(|role| &role.area)
    {
        assert!(
            catalogue.names(area) || catalogue.roles.iter().any(|role| role.id == *area),
            "{area}"
        );
    }
    assert!(catalogue.message("seev.031").unwrap().scope.is_empty() && catalogue.message("pain.001").is_none());
}

#[test]
fn a_faulty_catalogue_is_refused() {
    let message = |keys: &str| table("message", &format!("type = 'a.1'; {keys}"));
    for (text, cause) in [
        (message("").repeat(2), "given twice"),
        (message("scope = [{ bic = 'A/' }]"), "no path"),
        (message("scope = [{ required = true }]"), "either `bic` or `account`"),
        (message("scopes = []"), "did you mean `scope`"),
        (message("block = 'A'"), "no `code`, `function`"),
        (
            message("block = 'A'; code = 'B'; function = [{ code = 'X', privilege = 'b.1:x' }]"),
            "must be a.1, a colon",
        ),
        (
            table("role", "id = 'r'; kinds = ['bank']; privileges = []"),
            "unknown kind",
        ),
        (
            table("role", "id = 'r'; kinds = []; privileges = ['a.1:x']"),
            "unknown function",
        ),
    ] {
        let faults = Catalogue::parse(&text).unwrap_err();
        assert!(
            matches!(&faults[..], [one] if one.line.is_some() && one.cause.contains(cause)),
            "{text}{faults:?}"
        );
    }
}
