//! The Web Application: a form for each type's notification and request. Sender and From are the person's authority.

use actix_web::HttpResponse;
use maud::html;
use uuid::Uuid;

use super::error::{PageError, PageResult};
use super::form::Form;
use super::parts::{self, Attribute, BodyPart};
use super::results::{DIALOGUES, page_after};
use super::visit::Visit;
use super::widgets::with_query;
use crate::directory::{Authority, BUILT_IN_TYPES, Decision, Mode};
use crate::engine::{Action, Done};
use crate::family::ssn::{HUB, Header, WEB_ROLE, WEB_ROUTE, write_message};
use crate::xml::Writer;

/// The fields that go into a message's header, not its body.
const HEADER_FIELDS: [&str; 2] = ["TestId", "TimeoutValue"];

/// The message that a person is writing: its type, and whether it is a request or a notification.
struct MessageForm<'v> {
    authority: &'v Authority,
    is_request: bool,
    kinds: Vec<&'v str>,
    kind: &'v str,
    /// None if the body is typed as XML, as that of an operator's type is.
    parts: Option<&'static [BodyPart]>,
}

impl<'v> MessageForm<'v> {
    fn of(visit: &'v Visit, form: &Form) -> Result<Self, PageError> {
        if let Decision::Deny(reason) = visit.directory.decide(&visit.user, WEB_ROLE, Mode::Execute) {
            return Err(PageError::Forbidden(reason));
        }
        let authority = visit
            .user
            .authority
            .as_ref()
            .and_then(|own| visit.directory.authority(own.key()))
            .ok_or(PageError::NotFound)?;
        let is_request = visit.request.path().ends_with("request");
        let kinds: Vec<&str> = visit.hub.context.ssn_types.iter().map(String::as_str).collect();
        let is_permitted = |kind: &str| {
            if is_request {
                authority.may_request(kind)
            } else {
                authority.may_notify(kind)
            }
        };
        let chosen = kinds.iter().copied().find(|kind| *kind == form.get("type"));
        let first_permitted = kinds.iter().copied().find(|kind| is_permitted(kind));
        let kind = chosen.or(first_permitted).unwrap_or(BUILT_IN_TYPES[0]);
        let is_added_by_operator = visit.hub.config.ssn.types.iter().any(|added| added.name == kind);
        let parts = if is_added_by_operator {
            None
        } else if is_request {
            Some(parts::OF_REQUEST)
        } else {
            parts::of_notification(kind)
        };
        Ok(Self {
            authority,
            is_request,
            kind,
            kinds,
            parts,
        })
    }

    /// The names of the fields that the page shows, and so can show a fault at.
    fn field_names(&self) -> Vec<&'static str> {
        let attributes = self.parts.unwrap_or_default().iter().flat_map(|part| part.fields);
        attributes
            .map(|attribute| attribute.name)
            .chain(HEADER_FIELDS)
            .collect()
    }

    fn body(&self, form: &Form) -> String {
        let Some(parts) = self.parts else {
            return form.get("body").to_owned();
        };
        let mut out = Writer::default();
        if !self.is_request {
            out.open("Notification");
        }
        for part in parts {
            let is_filled_in = part.fields.iter().any(|field| form.given(field.name).is_some());
            if !part.is_needed && !is_filled_in {
                continue;
            }
            out.open(part.element);
            for field in part.fields {
                out.optional(field.name, form.given(field.name).as_deref());
            }
            out.close();
        }
        out.finish().replace('\n', "\n    ")
    }

    /// Puts a refusal beside the field that it speaks of.
    fn show_refusal(&self, form: &mut Form, rule: &str, detail: &str) {
        if rule == "schema"
            && let Some(field) = self.field_named_in(detail)
        {
            let cause = detail.split_once(": ").map_or(detail, |(_place, cause)| cause);
            form.fault(Some(field), cause);
        } else {
            form.fault(None, format!("{rule}: {detail}"));
        }
    }

    /// The field that a schema error names or, if it names only an element, that element's first field.
    fn field_named_in(&self, detail: &str) -> Option<&'static str> {
        for name in self.field_names() {
            if detail.contains(&format!("@{name}:")) || detail.contains(&format!("'{name}'")) {
                return Some(name);
            }
        }
        let part = self
            .parts?
            .iter()
            .find(|part| detail.contains(&format!(", {}:", part.element)))?;
        part.fields.first().map(|field| field.name)
    }
}

pub async fn show(visit: Visit) -> PageResult {
    let form = visit.query();
    Ok(page(&visit, &MessageForm::of(&visit, &form)?, form))
}

fn page(visit: &Visit, message: &MessageForm<'_>, mut form: Form) -> HttpResponse {
    // The form carries its reference, so that sending it twice is a repeat and has one effect.
    form.set("reference", format!("web-{}", Uuid::now_v7().simple()));
    form.set("type", message.kind);
    let (path, title) = if message.is_request {
        ("/console/request", "Request")
    } else {
        ("/console/notify", "Notify")
    };

    let fields = html! {
        (form.hidden("type")) (form.hidden("reference"))
        @match message.parts {
            Some(parts) => @for BodyPart { heading, fields, .. } in parts {
                fieldset { legend { (heading) } div.fields.wide[*heading == "Incident"] { @for Attribute { name, label, hint } in *fields { (form.text(name, label, hint)) } } }
            },
            None => (form.textarea("body", "Body", "the XML that follows OriginatorDetails", 14)),
        }
        fieldset {
            legend { "Options" }
            div.fields {
                @if message.is_request { (form.text("TimeoutValue", "Wait for the answer", "in seconds; optional")) }
                (form.text("TestId", "TestId", "only for a test"))
            }
        }
        div.actions { button.primary { @if message.is_request { "Send the request" } @else { "Send the notification" } } span.hint { "as " (message.authority.id) } }
    };
    let content = html! {
        nav.tabs aria-label="Types" {
            @for kind in &message.kinds { a href=(with_query(path, [("type", *kind)])) aria-current=[(*kind == message.kind).then_some("page")] { (kind) } }
        }
        div.card { (visit.post_form(path, fields)) }
    };
    visit.form_page(&form, title, content)
}

pub async fn submit(visit: Visit, mut form: Form) -> PageResult {
    let message = MessageForm::of(&visit, &form)?;
    let id = &message.authority.id;
    let test_id = form.given("TestId");
    let timeout = form.read("TimeoutValue", |text| {
        text.parse().map_err(|_| "it must be a whole number of seconds")
    });
    if form.has_faults() {
        return Ok(page(&visit, &message, form));
    }
    let header = Header {
        test_id: test_id.as_deref(),
        timeout,
        ..Header::new(form.get("reference"), visit.hub.clock.now(), id, HUB)
    };
    let name = format!(
        "MS2SSN_{}_{}",
        message.kind,
        if message.is_request { "Req" } else { "Not" }
    );
    let body = write_message(&name, &header, id, &message.body(&form));
    let action = Action::Message {
        role: WEB_ROLE.into(),
        route: WEB_ROUTE.into(),
        body,
    };
    let next = if message.is_request { DIALOGUES } else { "/console" };
    match visit.act(action, &mut form, next).await? {
        Some(Done::Refused { rule, detail, .. }) => message.show_refusal(&mut form, &rule, &detail),
        Some(done) => return Ok(page_after(&visit, &form, &done, next)),
        None => {}
    }
    Ok(page(&visit, &message, form))
}
