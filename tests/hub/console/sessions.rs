//! Passwords, certificates, cookies, and what ends a session.

use super::browser::{Browser, PASSWORD, passwd, visitor};
use super::people::*;
use crate::support::client::client;
use crate::support::ecms::*;
use crate::support::*;

#[test]
fn passwd_sets_a_password_and_ends_the_sessions_of_the_old_one() {
    let hub = Hub::start();
    assert_names(
        &passwd(&hub, "nobody", PASSWORD).exits(2).stderr,
        &["no user", "nobody"],
    );
    assert_names(&passwd(&hub, OPERATOR, "short\n").exits(2).stderr, &["at least 8"]);
    assert_eq!(Browser::try_password(&hub, OPERATOR, "").err(), Some(401));
    let old = Browser::sign_in(&hub, OPERATOR);
    passwd(&hub, "Operator", " sesame öffne \r\n").exits(0);
    assert!(!old.is_signed_in());
    assert_eq!(Browser::try_password(&hub, OPERATOR, PASSWORD).err(), Some(401));

    let browser = Browser::try_password(&hub, OPERATOR, " sesame öffne ").unwrap();
    let change = |current| {
        browser.post(
            "/account",
            &[("current", current), ("new", PASSWORD), ("again", PASSWORD)],
        )
    };
    change("a guess").has_status(422);
    let renewed = Browser::keeping(visitor(&hub), change(" sesame öffne ").has_status(303), "/account");
    assert!(renewed.is_signed_in() && !browser.is_signed_in());
    renewed.post("/sign-out", &[]).has_status(303);
    assert!(!renewed.is_signed_in() && Browser::try_password(&hub, OPERATOR, PASSWORD).is_ok());
    assert!(!hub.log().contains(PASSWORD) && !hub.run(&["directory", "export"]).stdout.contains("argon2"));
}

#[test]
fn signing_in_needs_the_forms_token_and_sets_a_new_guarded_cookie() {
    let hub = Hub::start();
    passwd(&hub, OPERATOR, PASSWORD).exits(0);
    let signed_out = Browser::signed_out(&hub);
    let submit = |browser: &Browser, next| {
        browser.post(
            "/sign-in",
            &[("user", OPERATOR), ("password", PASSWORD), ("next", next)],
        )
    };
    for csrf in [String::new(), Browser::signed_out(&hub).csrf] {
        submit(
            &Browser {
                csrf,
                ..signed_out.clone()
            },
            "",
        )
        .has_status(403);
    }
    assert_eq!(submit(&signed_out, "//elsewhere.example/console").leads_to(), "");
    assert_eq!(submit(&signed_out, "/console/../api/v1/whoami").leads_to(), "");
    assert_eq!(submit(&signed_out, "/console/messages.csv").leads_to(), "/messages.csv");
    let answer = submit(&signed_out, "/console/messages?imo=1");
    assert_eq!(answer.leads_to(), "/messages?imo=1");
    let flags: Vec<_> = answer.header("set-cookie").unwrap().split("; ").skip(1).collect();
    assert_eq!(flags, ["Path=/console", "HttpOnly", "SameSite=Lax"]);
    assert!(
        !signed_out.is_signed_in(),
        "the cookie from before the sign-in opens the console"
    );

    let browser = Browser::keeping(visitor(&hub), &answer, "/account");
    for path in ["/sign-out", "/account"] {
        Browser {
            csrf: signed_out.csrf.clone(),
            ..browser.clone()
        }
        .post(path, &[])
        .has_status(403);
    }
    browser.caller.get("/api/v1/whoami").problem(401);
    for answer in ["", "/messages", "/sign-in", "/absent"].map(|path| browser.get(path)) {
        let policy = answer.header("content-security-policy").unwrap();
        assert_names(
            policy,
            &["default-src 'none'", "frame-ancestors 'none'", "form-action 'self'"],
        );
        let page = answer.text();
        assert!(policy.contains("script-src 'self';") && !policy.contains("unsafe") && !page.contains("<script"));
        assert_eq!(answer.header("cache-control"), Some("no-store"));
    }
}

#[test]
fn failed_sign_ins_are_slowed_for_known_and_unknown_names_alike() {
    let hub = Hub::start();
    passwd(&hub, OPERATOR, PASSWORD).exits(0);
    let signed_out = Browser::signed_out(&hub);
    let attempt = |user: &str, password| {
        signed_out
            .post("/sign-in", &[("user", user), ("password", password)])
            .status
    };
    for user in [OPERATOR, "unknown"] {
        let statuses = at_once(12, |index| {
            attempt(&[user.to_owned(), user.to_uppercase()][index % 2], "a guess")
        });
        let count = |wanted| statuses.iter().filter(|status| **status == wanted).count();
        assert!(
            (3..8).contains(&count(401)) && count(401) + count(429) == 12,
            "{statuses:?}"
        );
    }
    eventually("the wait to end", || (attempt(OPERATOR, PASSWORD) == 303).then_some(()));
}

#[test]
fn a_certificate_signs_in_under_tls_until_it_is_taken_out_of_the_directory() {
    let server = CA.issue("Hub");
    let mut hub = staffed()
        .directory(|it| it.with(SPAIN, "credentials", ["dn:CN=Spain,O=Example,C=DE"]))
        .tls(&server)
        .start();
    let presenting = |name: &str| {
        let builder = client()
            .tls_certs_only([server.root()])
            .identity(CA.issue(name).identity());
        Caller {
            client: builder.redirect(reqwest::redirect::Policy::none()).build().unwrap(),
            ..hub.stranger()
        }
    };
    let enter = |name| {
        presenting(name).get(&format!(
            "/console{}",
            presenting(name).get("/console/account").leads_to()
        ))
    };
    for no_person in ["Spain", "unlisted"] {
        assert_names(&enter(no_person).has_status(200).text(), &["Password"]);
    }
    let answer = enter("officer");
    assert_eq!(answer.leads_to(), "/account");
    assert_names(answer.header("set-cookie").unwrap(), &["; Secure", "; HttpOnly"]);
    let browser = Browser::keeping(presenting("officer"), &answer, "/account");
    assert_names(&browser.read("/account"), &["officer", COAST]);
    hub.change(|it| it.set("user", "officer", "credentials", json!([])));
    assert!(!browser.is_signed_in());
}

#[test]
fn switching_off_ends_a_session_for_good_and_keeps_the_password() {
    let mut hub = staffed().start();
    let browsers = [
        Browser::sign_in(&hub, "keeper"),
        hub.person("officer"),
        hub.person("rival"),
    ];
    let bystander = hub.person("trader");
    for active in [false, true] {
        hub.change(|it| {
            it.set("user", "keeper", "active", active)
                .with(COAST, "active", active)
                .set("party", PARTY_B, "active", active)
        });
        for browser in &browsers {
            assert!(!browser.is_signed_in());
        }
        assert!(bystander.is_signed_in());
        assert_eq!(Browser::try_password(&hub, "keeper", PASSWORD).is_ok(), active);
    }
}

#[test]
fn removal_or_a_move_erases_password_sessions_and_approvals() {
    let mut hub = staffed().start();
    let [checker, operator] = ["checker", OPERATOR].map(|id| hub.person(id));
    let path = "/users/entry?id=maker";
    let roles = [("roles", "u2a-marketable-assets:execution"), ("roles", "4-eyes")];
    let ways: [&dyn Fn(&mut Hub); 4] = [
        &|hub| hub.change(|it| it.set("user", "maker", "id", "gone")),
        &|hub| hub.change(|it| it.set("user", "maker", "party", under_ncb(PARTY_B))),
        &|_| _ = operator.edit(path, &[("step", "remove")]).has_status(303),
        &|_| {
            _ = operator
                .edit(
                    path,
                    &[&roles[..], &[("party", &*under_ncb(PARTY_B)), ("step", "save")]].concat(),
                )
                .has_status(303)
        },
    ];
    for (index, way) in ways.iter().enumerate() {
        let maker = Browser::sign_in(&hub, "maker");
        let id = maker.propose();
        way(&mut hub);
        assert!(!maker.is_signed_in());
        // A user who is created again with the same id and party inherits nothing from the removed one.
        let now = if index == 0 { "gone" } else { "maker" };
        hub.change(|it| {
            it.set("user", now, "party", under_ncb(PARTY_A))
                .set("user", now, "id", "maker")
        });
        assert!(!maker.is_signed_in());
        checker.decide(&id, "approve").has_status(404);
        assert_eq!(Browser::try_password(&hub, "maker", PASSWORD).err(), Some(401));
    }
}

#[test]
fn a_form_with_countless_fields_is_not_carried_through_a_sign_in() {
    let hub = Hub::start();
    let page = Browser::signed_out(&hub).post("/notify", &[("a", ""); 5000]);
    assert_names(&page.has_status(400).text(), &["more than 5000 fields"]);
}
