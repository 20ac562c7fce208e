//! The Web Application: a form for each type's notification and request. Sender and From are the person's authority.

mod draft;
mod slips;
mod typed;

use actix_web::HttpResponse;
use maud::{Markup, html};
use uuid::Uuid;

use self::draft::{BODY, Draft, Template};
use super::error::{PageError, PageResult};
use super::form::Form;
use super::parts::{self, Attribute, BodyPart, IMO, Input, TEST_ID};
use super::results::{DIALOGUES, page_after};
use super::visit::Visit;
use super::widgets::with_query;
use crate::directory::{Authority, Decision, Mode};
use crate::engine::{Action, Done};
use crate::family::ssn::{WEB_ROLE, WEB_ROUTE};

/// The page Notify or the page Request, as one person has it.
struct Desk<'v> {
    visit: &'v Visit,
    authority: &'v Authority,
    is_request: bool,
}

impl<'v> Desk<'v> {
    fn of(visit: &'v Visit) -> Result<Self, PageError> {
        if let Decision::Deny(reason) = visit.directory.decide(&visit.user, WEB_ROLE, Mode::Execute) {
            return Err(PageError::Forbidden(reason));
        }
        let own = visit.user.authority.as_ref().ok_or(PageError::NotFound)?;
        let authority = visit.directory.authority(own.key()).ok_or(PageError::NotFound)?;
        let is_request = visit.request.path().ends_with("request");
        Ok(Self {
            visit,
            authority,
            is_request,
        })
    }

    fn title(&self) -> &'static str {
        if self.is_request { "Request" } else { "Notify" }
    }

    fn path(&self) -> &'static str {
        if self.is_request {
            "/console/request"
        } else {
            "/console/notify"
        }
    }

    fn noun(&self) -> &'static str {
        if self.is_request { "request" } else { "notification" }
    }

    fn all_kinds(&self) -> Vec<&'v str> {
        self.visit.hub.context.ssn_types.iter().map(String::as_str).collect()
    }

    fn permitted_kinds(&self) -> Vec<&'v str> {
        let mut kinds = self.all_kinds();
        if self.is_request {
            kinds.retain(|kind| self.authority.may_request(kind));
        } else {
            kinds.retain(|kind| self.authority.may_notify(kind));
        }
        kinds
    }

    fn template(&self, kind: &'v str) -> Template<'v> {
        let is_added_by_operator = self.visit.hub.config.ssn.types.iter().any(|added| added.name == kind);
        let parts = if is_added_by_operator {
            None
        } else if self.is_request {
            Some(parts::OF_REQUEST)
        } else {
            parts::of_notification(kind)
        };
        Template {
            authority: self.authority,
            is_request: self.is_request,
            kind,
            parts,
        }
    }

    fn page(&self, template: &Template<'_>, mut form: Form) -> HttpResponse {
        // The form carries its reference, so that sending it twice is a repeat and has one effect.
        form.set("reference", format!("web-{}", Uuid::now_v7().simple()));
        form.set("type", template.kind);
        // A list can show a choice only in its own spelling.
        for field in template.fields().filter(|field| matches!(field.input, Input::OneOf(_))) {
            let choice = typed::for_schema(field.input, form.get(field.name));
            form.set(field.name, choice);
        }

        let fields = html! {
            (form.hidden("type")) (form.hidden("reference"))
            @match template.parts {
                Some(parts) => @for part in parts { (group(&form, part)) },
                None => (form.textarea(BODY, "Body", "the XML that follows OriginatorDetails", 14)),
            }
            fieldset {
                legend { "Options" }
                div.fields { @for field in template.header_fields() { (control(&form, field)) } }
            }
            div.actions { button.primary { "Send the " (self.noun()) } span.hint { "as " (self.authority.id) } }
        };
        let content = html! {
            nav.tabs aria-label="Types" {
                @for kind in self.permitted_kinds() {
                    a href=(with_query(self.path(), [("type", kind)])) aria-current=[(kind == template.kind).then_some("page")] { (kind) }
                }
            }
            div.card { (self.visit.post_form(self.path(), fields)) }
        };
        self.visit.form_page(&form, self.title(), content)
    }

    fn page_without_types(&self) -> HttpResponse {
        let content = html! {
            p.empty { (self.authority.id) " may send no " (self.noun()) " of any type. Ask its administrator for the permission." }
        };
        self.visit.page(self.title(), content)
    }
}

fn group(form: &Form, part: &BodyPart) -> Markup {
    let names_ship = part.fields.iter().any(|field| field.name == IMO.name);
    let required = part.fields.iter().find(|field| field.is_required);
    html! {
        fieldset {
            legend { (part.heading) @if !part.is_needed { " (optional)" } }
            @if names_ship {
                p.hint.demand { @if part.is_needed { "The IMO number or the MMSI number is required." } @else { "If you name a vessel, give its IMO number or its MMSI number." } }
            } @else if let Some(required) = required.filter(|_| !part.is_needed && part.fields.len() > 1) {
                p.hint.demand { "If you fill in any of these, “" (required.label) "” is required." }
            }
            div.fields.wide[part.element == "Incident"] { @for field in part.fields { (control(form, field)) } }
        }
    }
}

fn control(form: &Form, field: &Attribute) -> Markup {
    let Input::OneOf(choices) = field.input else {
        return form.text(field.name, field.label, field.hint);
    };
    let options = [("", "Not chosen")].into_iter().chain(choices.iter().copied());
    form.select(field.name, field.label, options)
}

fn mark_required(template: &Template<'_>, form: &mut Form) {
    let needed_parts = template.parts.unwrap_or_default().iter().filter(|part| part.is_needed);
    for field in needed_parts.flat_map(|part| part.fields) {
        if field.is_required {
            form.require(field.name);
        }
    }
    if template.parts.is_none() {
        form.require(BODY);
    }
    if template.authority.test_only {
        form.require(TEST_ID.name);
    }
}

fn chosen_kind<'v>(kinds: &[&'v str], form: &Form) -> Option<&'v str> {
    let chosen = form.get("type");
    kinds.iter().copied().find(|kind| kind.eq_ignore_ascii_case(chosen))
}

pub async fn show(visit: Visit) -> PageResult {
    let desk = Desk::of(&visit)?;
    let mut form = visit.query();
    let kinds = desk.permitted_kinds();
    let Some(kind) = chosen_kind(&kinds, &form).or(kinds.first().copied()) else {
        return Ok(desk.page_without_types());
    };
    let template = desk.template(kind);
    mark_required(&template, &mut form);
    Ok(desk.page(&template, form))
}

pub async fn submit(visit: Visit, mut form: Form) -> PageResult {
    let desk = Desk::of(&visit)?;
    // A type that is not permitted goes on to the rules, so that its refusal is journalled.
    let Some(kind) = chosen_kind(&desk.all_kinds(), &form) else {
        return Err(PageError::Bad(
            "The hub has no such type of message. Nothing was sent.".into(),
        ));
    };
    let template = desk.template(kind);
    mark_required(&template, &mut form);
    if form.has_faults() {
        return Ok(desk.page(&template, form));
    }

    let mut draft = Draft::of(&template, &form, visit.hub.clock.now());
    let action = Action::Message {
        role: WEB_ROLE.into(),
        route: WEB_ROUTE.into(),
        body: draft.write(),
    };
    slips::find_all(&visit, &mut draft, &mut form).await?;
    let next = if desk.is_request { DIALOGUES } else { "/console" };
    match visit.act(action, &mut form, next).await? {
        Some(Done::Refused { rule, detail, .. }) => form.fault(None, format!("Refused as {rule}: {detail}")),
        Some(done) => return Ok(page_after(&visit, &form, &done, next)),
        None => {}
    }
    Ok(desk.page(&template, form))
}
