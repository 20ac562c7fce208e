//! The form that withdraws a notification.

use actix_web::HttpResponse;
use maud::{Markup, html};

use super::error::{PageError, PageResult};
use super::form::Form;
use super::sender::Sender;
use super::visit::Visit;
use super::widgets::{facts, message_link, plain, ship_link, time};
use crate::directory::Handling;
use crate::family::ssn::FAMILY;
use crate::model::{Item, Outcome};
use crate::xml::Writer;

const KIND: &str = "Withdrawal";
const REASON: &str = "Reason";

fn address_for(item: &Item) -> String {
    format!("/console/withdraw?id={}", item.id)
}

/// The link to the form, if the person could withdraw this message.
pub fn offer(visit: &Visit, item: &Item) -> Option<Markup> {
    let sender = Sender::of(visit).ok()?;
    let is_offered = item.withdrawn_by.is_none() && is_withdrawable_by(&sender, item);
    is_offered.then(|| html! { a.button href=(address_for(item)) { "Withdraw this notification" } })
}

/// Whether to show the form. The rules judge what it sends.
fn is_withdrawable_by(sender: &Sender<'_>, item: &Item) -> bool {
    let visit = sender.visit;
    let name = item.message.as_deref().unwrap_or_default();
    let kind = name.strip_prefix("MS2SSN_").and_then(|rest| rest.strip_suffix("_Not"));
    let is_notification = kind.is_some_and(|kind| visit.handling(kind) != Handling::Withdrawal);
    let originator = item.from.as_deref().and_then(|from| visit.directory.authority(from));
    let is_own = originator.is_some_and(|originator| visit.directory.is_at_or_above(sender.authority, originator));
    let is_accepted = item.family == FAMILY && item.outcome == Outcome::Accepted;
    visit.handling(KIND) == Handling::Withdrawal && is_accepted && is_notification && is_own
}

async fn notification(sender: &Sender<'_>) -> Result<Item, PageError> {
    let id = sender
        .visit
        .query()
        .get("id")
        .parse()
        .map_err(|_| PageError::NotFound)?;
    let item = sender.visit.reader().message(id).await?.item;
    if !is_withdrawable_by(sender, &item) {
        let cause = "Only an accepted notification of your authority, or of one below it, can be withdrawn.";
        return Err(PageError::Forbidden(cause.into()));
    }
    Ok(item)
}

pub async fn show(visit: Visit) -> PageResult {
    let sender = Sender::of(&visit)?;
    let item = notification(&sender).await?;
    if item.withdrawn_by.is_some() {
        return Ok(super::response::see_other(&format!("/console/messages/{}", item.id)));
    }
    let mut form = Form::default();
    form.require(REASON);
    Ok(page(&sender, &item, &form))
}

pub async fn submit(visit: Visit, mut form: Form) -> PageResult {
    let sender = Sender::of(&visit)?;
    let item = notification(&sender).await?;
    form.require(REASON);
    form.check_required();
    if item.withdrawn_by.is_some() {
        form.fault(None, "Nothing was sent, since this notification is withdrawn already.");
    }
    let body = Writer::default()
        .open(KIND)
        .attribute("SSNRefId", &item.id.to_string())
        .attribute(REASON, form.get(REASON))
        .finish();
    let header = sender.header(item.test_id.as_deref());
    let message = sender.write(&format!("MS2SSN_{KIND}_Not"), &header, &body);
    if let Some(slip) = sender.first_slip(&message).await? {
        form.fault(Some(REASON), slip.detail);
    }
    let next = format!("/console/messages/{}", item.id);
    match sender.send(message, &mut form, &next).await? {
        Some(next_page) => Ok(next_page),
        None => Ok(page(&sender, &item, &form)),
    }
}

fn page(sender: &Sender<'_>, item: &Item, form: &Form) -> HttpResponse {
    let names_ship = item.imo.is_some() || item.mmsi.is_some();
    let notification = facts([
        ("Message", Some(message_link(item))),
        ("Received (UTC)", Some(time(item.received_at))),
        ("From (originator)", plain(&item.from)),
        ("Reference", plain(&item.reference)),
        ("Ship", names_ship.then(|| ship_link(item))),
        ("Port", plain(&item.port)),
        ("TestId", plain(&item.test_id)),
    ]);
    let fields = html! {
        p { "It stays in the journal, but the hub will answer as if it had never come. This cannot be undone." }
        div.fields.wide { (form.text(REASON, "Reason", "like “Wrong ship”")) }
        div.actions { button.primary { "Withdraw it" } span.hint { "as " (sender.authority.id) } }
    };
    let content = html! {
        div.card { (notification) }
        div.card { (sender.visit.post_form(&address_for(item), fields)) }
    };
    sender.visit.form_page(form, "Withdraw a notification", content)
}
