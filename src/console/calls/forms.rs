//! The forms that report a call, from its first notice to its departure. Each sends one `PortPlus` notification.

mod fields;
mod report;
mod update;

use actix_web::HttpResponse;
use maud::{Markup, html};

pub use self::report::Report;

use self::fields::{SHIP_CALL_ID, attribute_of, shown, value_of};
use self::update::{STATE_SHOWN, Update, name_of_shown};
use super::list::{address_of, state_badge, title_of};
use crate::console::error::{PageError, PageResult};
use crate::console::form::Form;
use crate::console::menu::{CALLS, NEW_CALL};
use crate::console::parts::TEST_ID;
use crate::console::ports::{Ports, is_port};
use crate::console::sender::Sender;
use crate::console::visit::Visit;
use crate::console::web_application::{control, notify_tabs};
use crate::console::words::vocabulary::label_of_field;
use crate::directory::Handling;
use crate::family::ssn::calls::{CallItem, CallState, Field, Value};

const KIND: &str = "PortPlus";

pub fn may_report(visit: &Visit) -> bool {
    let is_permitted = Sender::of(visit).is_ok_and(|sender| sender.authority.may_notify(KIND));
    is_permitted && visit.handling(KIND) == Handling::PortPlus
}

/// One of the forms, as one person has it.
struct CallForm<'v> {
    sender: Sender<'v>,
    report: Report,
    /// The call as it stands now. None for a new one.
    call: Option<CallItem>,
    ports: Ports,
}

pub async fn show(visit: Visit) -> PageResult {
    let page = CallForm::of(&visit).await?;
    if !may_report(&visit) {
        let id = &page.sender.authority.id;
        let cause = format!("{id} may not notify port calls. Ask its administrator for the permission notify:{KIND}.");
        return Err(PageError::Forbidden(cause));
    }
    let mut form = if page.call.is_none() {
        visit.query()
    } else {
        Form::default()
    };
    page.mark_required(&mut form);
    page.follow_call(&mut form);
    page.suggest(&mut form);
    Ok(page.page(&form))
}

pub async fn submit(visit: Visit, mut form: Form) -> PageResult {
    let page = CallForm::of(&visit).await?;
    page.mark_required(&mut form);
    if !form.has_faults() {
        let message = Update::read(&page, &mut form).await?;
        let next = page.call.as_ref().map_or(CALLS.to_owned(), address_of);
        if let Some(next_page) = page.sender.send(message, &mut form, &next).await? {
            return Ok(next_page);
        }
        page.follow_call(&mut form);
    }
    Ok(page.page(&form))
}

impl<'v> CallForm<'v> {
    async fn of(visit: &'v Visit) -> Result<Self, PageError> {
        let sender = Sender::of(visit)?;
        let report = Report::at(visit.request.path()).ok_or(PageError::NotFound)?;
        let mut call = None;
        if report != Report::Notice {
            let id = visit.query().get("id").parse().map_err(|_| PageError::NotFound)?;
            call = Some(visit.reader().call(id).await?.item);
        }
        if call.as_ref().is_some_and(|call| !call.is_own) {
            let cause = "Only an authority of the state that reported this call can update it.";
            return Err(PageError::Forbidden(cause.into()));
        }
        Ok(Self {
            sender,
            report,
            call,
            ports: Ports::of(visit),
        })
    }

    /// A field's present value as the form shows it, or the empty string.
    fn current(&self, field: Field) -> String {
        let value = self.call.as_ref().and_then(|call| value_of(call, field));
        value.as_ref().map(shown).unwrap_or_default()
    }

    fn mark_required(&self, form: &mut Form) {
        for &field in self.report.required() {
            form.require(attribute_of(field).name);
        }
        if self.call.is_none() {
            form.require(SHIP_CALL_ID.name);
            if self.sender.authority.test_only {
                form.require(TEST_ID.name);
            }
        }
    }

    /// Gives each field that the person has not touched the call's present value, and notes what they were shown.
    fn follow_call(&self, form: &mut Form) {
        let Some(call) = &self.call else { return };
        for field in self.report.fields() {
            let name = attribute_of(field).name;
            if form.get(name) == form.get(&name_of_shown(field)) {
                form.set(name, self.current(field));
            }
            form.set(&name_of_shown(field), self.current(field));
        }
        form.set(STATE_SHOWN, call.state.as_str());
    }

    /// Fills in what the person would most likely type.
    fn suggest(&self, form: &mut Form) {
        let now = self.sender.visit.hub.clock.now();
        let own = self.sender.authority;
        let mut suggest = |name: &str, value: String| {
            if form.given(name).is_none() {
                form.set(name, value);
            }
        };
        match self.report {
            Report::Notice => {
                suggest(SHIP_CALL_ID.name, self.sender.visit.suggested_id(6));
                if is_port(own) {
                    suggest(Field::Port.attribute(), own.location.clone());
                }
            }
            Report::Arrival => suggest(Field::Ata.attribute(), shown(&Value::Time(now))),
            Report::Departure => suggest(Field::Atd.attribute(), shown(&Value::Time(now))),
            Report::Change | Report::Cancellation => {}
        }
    }

    fn page(&self, form: &Form) -> HttpResponse {
        let visit = self.sender.visit;
        let fields = html! {
            @if let Some(call) = &self.call { (self.about(call, form)) }
            @for (heading, fields) in self.report.groups() {
                fieldset {
                    legend { (heading) }
                    @if fields.contains(&Field::Imo) {
                        p.hint.demand { "The IMO number or the MMSI number is required." }
                    }
                    div.fields.roomy {
                        @for &field in *fields { (control(form, &attribute_of(field), &label_of_field(field))) }
                    }
                }
            }
            @if self.call.is_none() {
                fieldset {
                    legend { "Options" }
                    div.fields.roomy { @for field in [SHIP_CALL_ID, TEST_ID] { (control(form, &field, field.label)) } }
                }
            }
            div.actions {
                button.primary { (self.report.button()) }
                span.hint { "as " (self.sender.authority.id) }
                @if let Some(call) = &self.call { a.end href=(address_of(call)) { "Back to the call" } }
            }
        };
        let action = match &self.call {
            Some(call) => self.report.address_for(call),
            None => NEW_CALL.to_owned(),
        };
        let content = html! {
            @if self.call.is_none() { (notify_tabs(&self.sender, KIND)) }
            div.card { (visit.post_form(&action, fields)) }
        };
        visit.form_page(form, self.report.title(), content)
    }

    /// Which call the form is about, and the hidden fields that say what the person was shown of it.
    fn about(&self, call: &CallItem, form: &Form) -> Markup {
        html! {
            h2 {
                (title_of(call, &self.ports)) " " (state_badge(call.state))
                @if let Some(test_id) = &call.test_id { span.badge.plain { "test " (test_id) } }
                span.end { (call.ship_call_id) }
            }
            p.hint.lead {
                @if self.report == Report::Cancellation {
                    "The ship will no longer be expected. The call can be revived later."
                }
                @else if call.state == CallState::Cancelled { "This call is cancelled, and sending this revives it." }
                @else { "Only what you change is sent, so what others report meanwhile stays." }
            }
            (form.hidden(STATE_SHOWN))
            @for field in self.report.fields() { (form.hidden(&name_of_shown(field))) }
        }
    }
}
