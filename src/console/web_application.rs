//! The Web Application: a form for each type's notification and request. Sender and From are the person's authority.

use actix_web::{HttpResponse, web};
use maud::html;
use uuid::Uuid;

use super::form::Form;
use super::layout::{after, see_other};
use super::parts::{self, Part};
use super::visit::{Page, PageError, Visit};
use super::widgets::with_query;
use crate::directory::{Authority, BUILT_IN_TYPES, Decision, Mode};
use crate::engine::{Action, Done};
use crate::family::ssn::{HUB, Header, WEB_DOOR, WEB_ROLE, write_message};
use crate::model::Answer;
use crate::xml::Writer;

/// Which form a visit is about.
struct Blank<'v> {
    authority: &'v Authority,
    is_request: bool,
    kinds: Vec<&'v str>,
    kind: &'v str,
    /// None if the body is typed as XML, as that of an operator's type is.
    parts: Option<&'static [Part]>,
}

impl<'v> Blank<'v> {
    fn of(visit: &'v Visit, form: &Form) -> Result<Self, PageError> {
        if let Decision::Deny(reason) = visit.directory.decide(&visit.user, WEB_ROLE, Mode::Execute) {
            return Err(PageError::Forbidden(reason));
        }
        let authority = visit
            .user
            .authority
            .as_ref()
            .and_then(|it| visit.directory.authority(it.key()))
            .ok_or(PageError::NotFound)?;
        let is_request = visit.request.path().ends_with("request");
        let kinds: Vec<&str> = visit.hub.context.ssn_types.iter().map(String::as_str).collect();
        let is_permitted = |kind: &&&str| {
            if is_request {
                authority.may_request(kind)
            } else {
                authority.may_notify(kind)
            }
        };
        let kind = kinds
            .iter()
            .find(|kind| **kind == form.get("type"))
            .or(kinds.iter().find(is_permitted))
            .unwrap_or(&BUILT_IN_TYPES[0]);
        let parts = if is_request {
            Some(parts::OF_REQUEST)
        } else {
            parts::of_notification(kind)
        };
        let parts = parts.filter(|_| visit.hub.config.ssn.types.iter().all(|added| added.name != *kind));
        Ok(Self {
            authority,
            is_request,
            kind,
            kinds,
            parts,
        })
    }

    fn fields(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        self.parts
            .into_iter()
            .flatten()
            .flat_map(|part| part.fields.iter().map(|(name, ..)| (part.element, *name)))
    }

    fn body(&self, form: &Form) -> String {
        let Some(parts) = self.parts else {
            return form.get("body").to_owned();
        };
        let mut out = Writer::default();
        if !self.is_request {
            out.open("Notification");
        }
        for Part {
            element,
            fields,
            is_needed,
            ..
        } in parts
        {
            if *is_needed || fields.iter().any(|(name, ..)| form.given(name).is_some()) {
                fields
                    .iter()
                    .fold(out.open(element), |out, (name, ..)| {
                        out.optional(name, form.given(name).as_deref())
                    })
                    .close();
            }
        }
        out.finish().replace('\n', "\n    ")
    }

    /// Puts a refusal beside the field that it speaks of.
    fn blame(&self, form: &mut Form, rule: &str, detail: &str) {
        let named = |name: &str| detail.contains(&format!("@{name}:")) || detail.contains(&format!("'{name}'"));
        let own = self
            .fields()
            .map(|(_, name)| name)
            .chain(["TestId", "TimeoutValue"])
            .find(|name| named(name));
        let field = own.or_else(|| {
            self.fields()
                .find(|(element, _)| detail.contains(&format!(", {element}:")))
                .map(|(_, name)| name)
        });
        match field.filter(|_| rule == "schema") {
            Some(field) => form.fault(Some(field), detail.split_once(": ").map_or(detail, |(_, cause)| cause)),
            None => form.fault(None, format!("{rule}: {detail}")),
        }
    }
}

pub async fn show(visit: Visit) -> Page {
    let form = visit.query();
    Ok(page(&visit, &Blank::of(&visit, &form)?, form))
}

fn page(visit: &Visit, blank: &Blank<'_>, mut form: Form) -> HttpResponse {
    // A form that is sent twice is then a repeat, and has one effect.
    form.set("reference", format!("web-{}", Uuid::now_v7().simple()));
    form.set("type", blank.kind);
    let (path, title) = if blank.is_request {
        ("/console/request", "Request")
    } else {
        ("/console/notify", "Notify")
    };
    let shown: Vec<_> = blank
        .fields()
        .map(|(_, name)| name)
        .chain(["TestId", "TimeoutValue"])
        .collect();
    let fields = html! {
        (form.other_faults(&shown)) (form.hidden("type")) (form.hidden("reference"))
        @match blank.parts {
            Some(parts) => @for Part { heading, fields, .. } in parts {
                fieldset { legend { (heading) } div.fields.wide[*heading == "Incident"] { @for (name, label, hint) in *fields { (form.text(name, label, hint)) } } }
            },
            None => (form.area("body", "Body", "the XML that follows OriginatorDetails", 14)),
        }
        fieldset {
            legend { "Options" }
            div.fields {
                @if blank.is_request { (form.text("TimeoutValue", "Wait for the answer", "in seconds; optional")) }
                (form.text("TestId", "TestId", "only for a test"))
            }
        }
        div.actions { button.primary { @if blank.is_request { "Send the request" } @else { "Send the notification" } } span.hint { "as " (blank.authority.id) } }
    };
    let content = html! {
        nav.tabs aria-label="Types" {
            @for kind in &blank.kinds { a href=(with_query(path, [("type", *kind)])) aria-current=[(*kind == blank.kind).then_some("page")] { (kind) } }
        }
        div.card { (visit.post_form(path, fields)) }
    };
    visit.page_with(form.status(), title, content)
}

pub async fn submit(visit: Visit, payload: web::Payload) -> Page {
    let mut form = visit.form(payload).await?;
    let blank = Blank::of(&visit, &form)?;
    let (id, test_id) = (&blank.authority.id, form.given("TestId"));
    let timeout = form.read("TimeoutValue", |text| {
        text.parse().map_err(|_| "it must be a whole number of seconds")
    });
    if form.has_faults() {
        return Ok(page(&visit, &blank, form));
    }
    let header = Header {
        test_id: test_id.as_deref(),
        timeout,
        ..Header::new(form.get("reference"), visit.hub.clock.now(), id, HUB)
    };
    let name = format!("MS2SSN_{}_{}", blank.kind, if blank.is_request { "Req" } else { "Not" });
    let body = write_message(&name, &header, id, &blank.body(&form));
    match visit
        .act(
            Action::Message {
                role: WEB_ROLE.into(),
                route: WEB_DOOR.into(),
                body,
            },
            &mut form,
        )
        .await?
    {
        Some(Done::Judged(Answer {
            refused: Some((rule, detail)),
            ..
        })) => blank.blame(&mut form, &rule, &detail),
        Some(Done::Judged(answer)) if blank.is_request => {
            return Ok(see_other(&format!("/console/dialogues/{}", answer.id)));
        }
        Some(done) => return Ok(after(&done, "/console")),
        None => {}
    }
    Ok(page(&visit, &blank, form))
}
