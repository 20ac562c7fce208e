//! The Web Application: a form for each type's notification and request. Sender and From are the person's authority.

mod alert;
mod controls;
mod draft;
pub mod ship_call;
mod slips;
mod typed;

use actix_web::HttpResponse;
use maud::{Markup, html};
use uuid::Uuid;

pub use self::alert::{NEW_ALERT, address_of_update, may_alert, may_update};
pub use self::controls::control;
pub use self::slips::{blame, in_typed_form};
pub use self::typed::for_schema;

use self::alert::AlertForm;
use self::controls::group;
use self::draft::{BODY, Draft, Template};
use super::error::{PageError, PageResult};
use super::form::Form;
use super::menu::{INCIDENTS, NEW_CALL};
use super::parts::{self, Input, TEST_ID};
use super::response::see_other;
use super::results::DIALOGUES;
use super::sender::Sender;
use super::visit::Visit;
use super::widgets::with_query;
use crate::directory::{Authority, Handling};

/// The page Notify or the page Request, as one person has it.
struct Desk<'v> {
    visit: &'v Visit,
    authority: &'v Authority,
    is_request: bool,
}

impl<'v> Desk<'v> {
    fn of(sender: &'v Sender<'v>) -> Self {
        Self {
            visit: sender.visit,
            authority: sender.authority,
            is_request: sender.visit.request.path().ends_with("request"),
        }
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

    /// The types that have a message of this page's form. A withdrawal is offered on its notification's page instead.
    fn all_kinds(&self) -> Vec<&'v str> {
        let kinds = self.visit.hub.context.ssn_types.iter().map(String::as_str);
        let has_form = |kind: &&str| match self.visit.handling(kind) {
            Handling::Withdrawal => false,
            handling if self.is_request => handling.has_request(),
            handling => handling.has_notification(),
        };
        kinds.filter(has_form).collect()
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
        let is_ship_call = self.visit.handling(kind) == Handling::ShipCall;
        let parts = if is_ship_call {
            Some(ship_call::PARTS)
        } else if self.visit.is_operators_type(kind) {
            None
        } else if self.is_request {
            Some(parts::OF_REQUEST)
        } else {
            parts::of_notification(kind)
        };
        Template {
            authority: self.authority,
            is_request: self.is_request,
            is_ship_call,
            kind,
            parts,
        }
    }

    /// None unless the form is the built-in one for an alert.
    async fn alert(&self, template: &Template<'_>, form: &mut Form) -> Result<Option<AlertForm<'v>>, PageError> {
        if self.is_request || template.kind != alert::KIND || template.parts.is_none() {
            return Ok(None);
        }
        Ok(Some(AlertForm::of(self.visit, form).await?))
    }

    fn page(&self, template: &Template<'_>, alert: Option<&AlertForm<'_>>, mut form: Form) -> HttpResponse {
        // The form carries its reference, so that sending it twice is a repeat and has one effect.
        form.set("reference", format!("web-{}", Uuid::now_v7().simple()));
        form.set("type", template.kind);
        // A list can show a choice only in its own spelling.
        for field in template.fields().filter(|field| matches!(field.input, Input::OneOf(_))) {
            let choice = for_schema(field.input, form.get(field.name));
            form.set(field.name, choice);
        }

        let fields = html! {
            (form.hidden("type")) (form.hidden("reference"))
            @match (alert, template.parts) {
                (Some(alert), _) => (alert.fields(&form)),
                (None, Some(parts)) => @for part in parts { (group(&form, part)) },
                (None, None) => (form.textarea(BODY, "Body", "the XML that follows OriginatorDetails", 14)),
            }
            fieldset {
                legend { "Options" }
                div.fields { @for field in template.header_fields() { (control(&form, field, field.label)) } }
            }
            div.actions { button.primary { "Send the " (self.noun()) } span.hint { "as " (self.authority.id) } }
        };
        let is_update = alert.is_some_and(AlertForm::is_update);
        let title = if is_update { "Update an incident" } else { self.title() };
        let content = html! {
            @if !is_update { (self.tabs(template.kind)) }
            div.card { (self.visit.post_form(self.path(), fields)) }
        };
        self.visit.form_page(&form, title, content)
    }

    fn tabs(&self, current: &str) -> Markup {
        html! {
            nav.tabs aria-label="Types" {
                @for kind in self.permitted_kinds() {
                    @let address = with_query(self.path(), [("type", kind)]);
                    a href=(address) aria-current=[(kind == current).then_some("page")] {
                        (kind)
                    }
                }
            }
        }
    }

    fn page_without_types(&self) -> HttpResponse {
        let content = html! {
            p.empty { (self.authority.id) " may send no " (self.noun()) " of any type. Ask its administrator for the permission." }
        };
        self.visit.page(self.title(), content)
    }
}

/// The tabs of the page Notify, for a type whose form is a page of its own.
pub fn notify_tabs(sender: &Sender<'_>, current: &str) -> Markup {
    let desk = Desk {
        is_request: false,
        ..Desk::of(sender)
    };
    desk.tabs(current)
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
    let sender = Sender::of(&visit)?;
    let desk = Desk::of(&sender);
    let mut form = visit.query();
    let kinds = desk.permitted_kinds();
    let Some(kind) = chosen_kind(&kinds, &form).or(kinds.first().copied()) else {
        return Ok(desk.page_without_types());
    };
    if visit.handling(kind) == Handling::PortPlus {
        return Ok(see_other(NEW_CALL));
    }
    let template = desk.template(kind);
    mark_required(&template, &mut form);
    let alert = desk.alert(&template, &mut form).await?;
    if let Some(alert) = &alert {
        alert.fill_in(&mut form).await;
    }
    Ok(desk.page(&template, alert.as_ref(), form))
}

pub async fn submit(visit: Visit, mut form: Form) -> PageResult {
    let sender = Sender::of(&visit)?;
    let desk = Desk::of(&sender);
    // A type that is not permitted goes on to the rules, so that its refusal is journalled.
    let Some(kind) = chosen_kind(&desk.all_kinds(), &form) else {
        return Err(PageError::Bad(
            "The hub has no such type of message. Nothing was sent.".into(),
        ));
    };
    let template = desk.template(kind);
    mark_required(&template, &mut form);
    let alert = desk.alert(&template, &mut form).await?;
    if form.has_faults() {
        return Ok(desk.page(&template, alert.as_ref(), form));
    }

    let mut draft = Draft::of(&template, &form, visit.hub.clock.now());
    let mut next = if desk.is_request { DIALOGUES } else { "/console" };
    if let Some(alert) = &alert {
        alert.complete(&mut draft, &mut form).await?;
        if draft.value(&parts::INCIDENT_ID).is_some() || draft.has(&parts::DISTRIBUTION) {
            next = INCIDENTS;
        }
    }
    let message = draft.write();
    slips::find_all(&sender, &mut draft, &mut form).await?;
    match sender.send(message, &mut form, next).await? {
        Some(next_page) => Ok(next_page),
        None => Ok(desk.page(&template, alert.as_ref(), form)),
    }
}
