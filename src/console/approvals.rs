//! What waits for a second person, shown as exactly what would happen, and what has become of earlier actions.

mod instruction;
mod sentence;
mod values;
mod vocabulary;

use maud::{Markup, html};

use super::error::{PageError, PageResult};
use super::form::Form;
use super::response::see_other;
use super::results::{APPROVALS, ENDED_SHOWN, WAITING, about_approval, how_it_ended, is_own};
use super::review_parts::effects_of;
use super::visit::Visit;
use super::widgets::{card, facts, number, table, time, whole_source};
use crate::engine::{Action, Approval, ApprovalState, Done, EndedApproval, Ending, Refused, unless_gone};
use crate::family::ecms::PERSON_ROUTE;
use crate::model::StoreResult;

/// An edit is tried out on the whole directory to show it, so a page has only a few.
const ON_A_PAGE: usize = 10;

pub async fn show(visit: Visit) -> PageResult {
    page(&visit, &visit.query()).await
}

async fn page(visit: &Visit, form: &Form) -> PageResult {
    let waiting = visit.hub.approvals(&visit.user).await?;
    let first = first_shown(visit, &waiting, form);
    let end = waiting.len().min(first + ON_A_PAGE);
    let mut cards = Vec::new();
    for approval in &waiting[first..end] {
        cards.push(approval_card(visit, approval).await?);
    }
    let pager = html! {
        @if waiting.len() > ON_A_PAGE {
            div.actions.pager {
                span.hint { (first + 1) " to " (end) " of " (number(waiting.len() as u64)) }
                @if first > 0 { a href={ (APPROVALS) "?from=" (first - ON_A_PAGE) } { "Previous" } }
                @if end < waiting.len() { a href={ (APPROVALS) "?from=" (end) } { "Next" } }
            }
        }
    };
    let ended = visit.hub.ended_approvals(&visit.user, ENDED_SHOWN).await?;
    let content = html! {
        @for card in cards { (card) }
        @if waiting.is_empty() { div.card { p.empty { "Nothing waits for a second person." } } }
        (pager)
        @if !ended.is_empty() { (card("The latest that no longer wait", ended_table(&ended))) }
    };
    Ok(visit.form_page(form, "Approvals", content))
}

/// The index at which the page begins: the page with the action that the person was sent to, or the one asked for.
fn first_shown(visit: &Visit, waiting: &[Approval], form: &Form) -> usize {
    let is_named = |approval: &Approval| [form.get("about"), form.get("id")].contains(&&*approval.id.to_string());
    let latest_own = waiting.iter().rposition(|approval| is_own(visit, approval));
    let wanted = waiting
        .iter()
        .position(is_named)
        .or(latest_own.filter(|_| form.get("done") == WAITING))
        .or(form.get("from").parse().ok())
        .unwrap_or(0);
    let index = wanted.min(waiting.len().saturating_sub(1));
    index - index % ON_A_PAGE
}

fn ended_table(ended: &[EndedApproval]) -> Markup {
    let rows = html! {
        @for action in ended {
            tr.flow {
                td { (time(action.requested_at)) }
                td { (action.requester.id) }
                td.wrap { (action.title) }
                td.wrap {
                    (how_it_ended(action))
                    @match &action.ending {
                        Ending::Approved { done: Done::Accepted(id), .. } => { " " a href={ "/console/messages/" (id) } { "Accepted" } }
                        Ending::Approved { done: Done::Refused { id, rule, .. }, .. } => { " " a href={ "/console/messages/" (id) } { "Refused as " (rule) } }
                        _ => {}
                    }
                }
            }
        }
    };
    table(&["Requested (UTC)", "By", "Action", "What became of it"], rows, "")
}

/// What approving an action would do.
#[derive(Default)]
struct Effect {
    shown: Markup,
    /// The digest of the changes, for an edit.
    reviewed: Option<String>,
    /// Why it can no longer be done.
    obstacle: Option<Refused>,
}

async fn approval_card(visit: &Visit, approval: &Approval) -> StoreResult<Markup> {
    let effect = effect_of(visit, approval).await?;
    let obstacle = effect.obstacle.map(|refused| PageError::from(refused).to_string());
    let objection = approval.objection(&visit.directory, &visit.user);
    let may_cancel = approval
        .objection_to_cancelling(&visit.directory, &visit.user)
        .is_none();
    let buttons = html! {
        input type="hidden" name="id" value=(approval.id);
        @if let Some(digest) = &effect.reviewed { input type="hidden" name="reviewed" value=(digest); }
        div.actions {
            @if objection.is_none() && obstacle.is_none() { button.primary name="decision" value="approve" { "Approve" } }
            @if may_cancel { button name="decision" value="cancel" { "Cancel" } }
            @if let Some(reason) = &objection { span.hint { "You cannot approve this: " (reason) "." } }
        }
    };
    Ok(html! {
        section.card.approval {
            h2 { (approval.action.title()) }
            (facts([
                ("Requested by", Some(html! { (approval.requester.id) })),
                ("Under the role", Some(html! { (approval.role()) })),
                ("At (UTC)", Some(time(approval.requested_at))),
                ("Lapses (UTC)", Some(time(approval.lapses_at()))),
            ]))
            @if let Some(cause) = &obstacle { p.notice.bad { "It can no longer be done: " (cause) } }
            (effect.shown)
            (visit.repeatable_form(APPROVALS, buttons))
        }
    })
}

async fn effect_of(visit: &Visit, approval: &Approval) -> StoreResult<Effect> {
    let mut effect = Effect {
        obstacle: visit.hub.obstacle_to(approval).await?,
        ..Effect::default()
    };
    match &approval.action {
        Action::Message { route, body, .. } if route.starts_with(PERSON_ROUTE) => {
            effect.shown = instruction::in_words(visit, body).await?;
        }
        // An approver must see all that is sent.
        Action::Message { body, .. } => effect.shown = whole_source(body),
        Action::Edit { edit, .. } => match visit
            .hub
            .review(&visit.directory, &approval.requester, edit, &visit.reader())
            .await
        {
            Ok(review) => {
                effect.shown = effects_of(&review);
                effect.reviewed = Some(review.digest.unwrap_or_else(|| "nothing".into()));
            }
            Err(Refused::Store(error)) => return Err(error),
            Err(refused) => effect.obstacle = Some(refused),
        },
        Action::Password { user, .. } => {
            effect.shown = html! { p { (approval.requester.id) " chose it, and so could sign in as " (user) "." } };
        }
        Action::Resend { delivery } => {
            if let Some(dead) = unless_gone(visit.reader().delivery(*delivery).await)? {
                let link = html! { a href={ "/console/messages/" (dead.message) } { "This message" } };
                effect.shown = html! { p { (link) " goes to " (dead.recipient) " again." } };
            }
        }
        Action::ResendAll { .. } => {}
    }
    Ok(effect)
}

pub async fn decide(visit: Visit, mut form: Form) -> PageResult {
    visit.unless_held()?;
    let id = form.get("id").parse().map_err(|_| PageError::NotFound)?;
    let decided = match form.get("decision") {
        _ if form.has_faults() => Ok(()),
        "approve" => visit
            .hub
            .approve(&visit.user, id, form.given("reviewed"))
            .await
            .map(drop),
        "cancel" => visit.hub.cancel(&visit.user, id).await,
        _ => return Err(PageError::Bad("The decision must be approve or cancel.".into())),
    };
    // Whoever has ended the action, and by whichever click, the person is shown how it ended.
    match visit.hub.approval(&visit.user, id).await? {
        Some(ApprovalState::Ended(ended)) => return Ok(see_other(&page_after_ending(id, &ended, &form))),
        Some(ApprovalState::Waiting(_)) => {}
        // An approved edit may have removed its own requester, and the action's record with them.
        None => return Ok(decided.map(|()| see_other(APPROVALS))?),
    }
    match decided {
        Err(Refused::Outdated) => form.fault(
            None,
            "Nothing was approved, because the same entries have changed since the page was shown. Review it again.",
        ),
        other => _ = form.take_faults(other)?,
    }
    page(&visit, &form).await
}

fn page_after_ending(id: uuid::Uuid, ended: &EndedApproval, form: &Form) -> String {
    match &ended.ending {
        Ending::Approved {
            done: Done::Accepted(message) | Done::Refused { id: message, .. },
            ..
        } if form.get("decision") == "approve" => {
            format!("/console/messages/{message}?about={id}")
        }
        _ => about_approval(id),
    }
}
