//! What waits for a second person, shown as exactly what would happen.

use actix_web::web;
use maud::{Markup, html};

use super::error::{PageError, PageResult};
use super::form::Form;
use super::layout::after;
use super::response::see_other;
use super::visit::Visit;
use super::widgets::{before_and_after, facts, time, whole_source};
use crate::directory::changes;
use crate::engine::{Action, Approval, Refused};
use crate::store::APPROVALS_LAPSE_AFTER;

const PATH: &str = "/console/approvals";
/// An edit is tried out on the whole directory to show it, so only the oldest are shown at once.
const SHOWN: usize = 10;

pub async fn show(visit: Visit) -> PageResult {
    let approvals = visit.hub.approvals(&visit.user).await?;
    let mut cards = Vec::new();
    for approval in approvals.iter().take(SHOWN) {
        cards.push(approval_card(&visit, approval).await?);
    }
    let content = html! {
        @for card in cards { (card) }
        @if approvals.is_empty() { div.card { p.empty { "Nothing waits for a second person." } } }
        @if approvals.len() > SHOWN { p.hint { (approvals.len() - SHOWN) " more follow these." } }
    };
    Ok(visit.page("Approvals", content))
}

async fn approval_card(visit: &Visit, approval: &Approval) -> Result<Markup, PageError> {
    let (title, effect) = describe(visit, approval).await?;
    let objection = approval.objection(&visit.directory, &visit.user);
    let buttons = html! {
        input type="hidden" name="id" value=(approval.id);
        div.actions {
            @if objection.is_none() { button.primary name="decision" value="approve" { "Approve" } }
            @if approval.objection_to_cancelling(&visit.directory, &visit.user).is_none() { button name="decision" value="cancel" { "Cancel" } }
            @if let Some(reason) = &objection { span.hint { "You cannot approve this: " (reason) "." } }
        }
    };
    Ok(html! {
        section.card.approval {
            h2 { (title) }
            (facts([
                ("Requested by", Some(html! { (approval.requester.id) })),
                ("Under the role", Some(html! { (approval.action.role(&approval.requester)) })),
                ("At (UTC)", Some(time(approval.requested_at))),
                ("Lapses (UTC)", Some(time(approval.requested_at + APPROVALS_LAPSE_AFTER))),
            ]))
            (effect)
            (visit.post_form(PATH, buttons))
        }
    })
}

/// A title for the action, and what approving it would do.
async fn describe(visit: &Visit, approval: &Approval) -> Result<(String, Markup), PageError> {
    Ok(match &approval.action {
        Action::Message { route, body, .. } => {
            let (_path, query) = route.split_once('?').unwrap_or_default();
            let title = match Form::parse(query.as_bytes()).given("reference") {
                Some(reference) => format!("Submit the instruction {reference}"),
                None => "Send this message".to_owned(),
            };
            // An approver must see all that is sent.
            (title, whole_source(body))
        }
        Action::Edit { edit } => match visit.hub.preview(&visit.directory, &approval.requester, edit).await {
            Ok(new) => (
                "Change the directory".into(),
                before_and_after(&changes(&visit.directory, &new)),
            ),
            Err(Refused::Store(error)) => return Err(error.into()),
            Err(refused) => (
                "Change the directory".into(),
                html! { p.notice.bad { "It can no longer be done: " (PageError::from(refused).to_string()) } },
            ),
        },
        Action::Password { user, .. } => (
            format!("Set the password of {user}"),
            html! { p { (approval.requester.id) " chose it, and so could sign in as " (user) "." } },
        ),
        Action::Resend { delivery } => {
            let found = visit.reader().delivery(*delivery).await.ok();
            let link = html! { @if let Some(dead) = found { p { a href={ "/console/messages/" (dead.message) } { "This message" } " goes to " (dead.recipient) " again." } } };
            ("Resend a dead delivery".into(), link)
        }
        Action::ResendAll { recipient } => (format!("Resend every dead delivery for {recipient}"), html! {}),
    })
}

pub async fn decide(visit: Visit, payload: web::Payload) -> PageResult {
    let form = visit.form(payload).await?;
    visit.unless_held()?;
    let id = form.get("id").parse().map_err(|_| PageError::NotFound)?;
    match form.get("decision") {
        "approve" => {
            let done = visit.hub.approve(&visit.user, id).await?;
            Ok(after(&done, PATH))
        }
        "cancel" => {
            visit.hub.cancel(&visit.user, id).await?;
            Ok(see_other("/console/approvals?done=cancelled"))
        }
        _ => Err(PageError::Bad("The decision must be approve or cancel.".into())),
    }
}
