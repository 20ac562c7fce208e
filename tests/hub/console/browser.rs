//! Somebody at the console, without a real browser.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::support::client::client;
use crate::support::pki::Issued;
use crate::support::*;

pub const PASSWORD: &str = "correct horse";

#[derive(Clone)]
pub struct Browser {
    pub caller: Caller,
    pub csrf: String,
}

/// The value of the first input with this name.
#[track_caller]
pub fn value(page: &str, name: &str) -> String {
    let rest = page
        .split_once(&format!(r#"name="{name}" value=""#))
        .unwrap_or_else(|| panic!("no {name}: {page}"))
        .1;
    let entities = [("&quot;", "\""), ("&lt;", "<"), ("&gt;", ">"), ("&amp;", "&")];
    entities
        .iter()
        .fold(rest.split('"').next().unwrap().to_owned(), |text, (entity, sign)| {
            text.replace(entity, sign)
        })
}

/// The hidden fields in a page's main part, but for the CSRF token.
pub fn hidden_fields(page: &str) -> Vec<(String, String)> {
    let main = page.split_once("<main").unwrap().1;
    let field = |rest: &str| {
        let name = rest.split('"').next().unwrap();
        (name.to_owned(), value(&format!(r#"name="{rest}"#), name))
    };
    let fields = main.split(r#"<input type="hidden" name=""#).skip(1).map(field);
    fields.filter(|(name, _)| name != "csrf").collect()
}

pub fn passwd(hub: &Hub, user: &str, input: &str) -> Output {
    hub.write("typed", input);
    run(fairway(hub.folder())
        .args(["passwd", user])
        .stdin(std::fs::File::open(hub.folder().join("typed")).unwrap()))
}

/// A caller that follows no redirect and has no cookie.
pub fn visitor(hub: &Hub) -> Caller {
    Caller {
        client: client().redirect(reqwest::redirect::Policy::none()).build().unwrap(),
        ..hub.stranger()
    }
}

/// A page without the values that differ each time that it is shown.
pub fn without_once(page: &str) -> String {
    let mut parts = page.split(r#"name="once" value=""#);
    let first = parts.next().unwrap_or_default();
    [first].into_iter().chain(parts.map(|rest| &rest[64..])).collect()
}

impl Answer {
    /// Whether it leads to an action that waits for a second person, or that did.
    pub fn waits(&self) -> bool {
        self.header("location")
            .is_some_and(|to| to == "/console/approvals?done=waiting" || to.starts_with("/console/approvals?about="))
    }

    #[track_caller]
    pub fn leads_to(&self) -> String {
        self.has_status(303)
            .header("location")
            .unwrap()
            .strip_prefix("/console")
            .unwrap()
            .to_owned()
    }
}

impl Browser {
    /// A browser with the cookie that an answer has set, and the CSRF token of a page.
    #[track_caller]
    pub fn keeping(visitor: Caller, answer: &Answer, page: &str) -> Self {
        let caller = visitor.header(
            "Cookie",
            answer.header("set-cookie").unwrap().split(';').next().unwrap(),
        );
        Self {
            csrf: value(&caller.get(&format!("/console{page}")).text(), "csrf"),
            caller,
        }
    }

    /// A browser that has opened the sign-in page, and has not signed in.
    pub fn signed_out(hub: &Hub) -> Self {
        Self::keeping(visitor(hub), &visitor(hub).get("/console/sign-in"), "/sign-in")
    }

    /// Signs in with a password. The error is the HTTP status of the refusal.
    pub fn try_password(hub: &Hub, user: &str, password: &str) -> Result<Self, u16> {
        let answer = Self::signed_out(hub).post("/sign-in", &[("user", user), ("password", password)]);
        if answer.status == 303 {
            Ok(Self::keeping(visitor(hub), &answer, "/account"))
        } else {
            Err(answer.status)
        }
    }

    /// Sets the user's password, and signs in with it.
    #[track_caller]
    pub fn sign_in(hub: &Hub, user: &str) -> Self {
        passwd(hub, user, PASSWORD).exits(0);
        Self::try_password(hub, user, PASSWORD).unwrap()
    }

    /// Signs in with a client certificate, sent in a header as a trusted proxy would send it.
    #[track_caller]
    pub fn presenting(hub: &Hub, certificate: &Issued) -> Self {
        let visitor = visitor(hub);
        let pem = utf8_percent_encode(&certificate.pem, NON_ALPHANUMERIC).to_string();
        let answer = visitor
            .clone()
            .header("X-Client-Cert", &pem)
            .get("/console/sign-in?next=/console");
        Self::keeping(visitor, answer.has_status(303), "/account")
    }

    pub fn get(&self, path: &str) -> Answer {
        self.caller.get(&format!("/console{path}"))
    }

    #[track_caller]
    pub fn read(&self, path: &str) -> String {
        self.get(path).has_status(200).text()
    }

    /// Posts what a review page holds, with that button.
    #[track_caller]
    pub fn confirm(&self, path: &str, review: &Answer, step: &str) -> Answer {
        let page = review.has_status(200).text();
        let fields = hidden_fields(&page);
        let fields: Vec<_> = fields.iter().map(|(name, value)| (&**name, &**value)).collect();
        self.post(path, &[&fields[..], &[("step", step)]].concat())
    }

    /// The page to which an answer leads.
    #[track_caller]
    pub fn follow(&self, answer: &Answer) -> String {
        self.read(&answer.leads_to())
    }

    pub fn post(&self, path: &str, fields: &[(&str, &str)]) -> Answer {
        let mut body = url::form_urlencoded::Serializer::new(String::new());
        self.caller.post(
            &format!("/console{path}"),
            body.append_pair("csrf", &self.csrf).extend_pairs(fields).finish(),
        )
    }

    #[track_caller]
    pub fn is_signed_in(&self) -> bool {
        let answer = self.get("/account");
        assert!(answer.status == 200 || answer.leads_to().starts_with("/sign-in"));
        answer.status == 200
    }
}
