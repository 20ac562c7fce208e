//! Where a person goes after an action, and what that page tells them about it.
//!
//! The link names a stored result of that person, so it can put no words of its own on a page. The notice is written
//! from the store each time, and so says how things stand now.

use actix_web::{FromRequest, HttpRequest, HttpResponse, dev};
use futures_util::future::LocalBoxFuture;
use maud::{Markup, html};
use uuid::Uuid;

use super::error::{PageError, PageResult};
use super::form::Form;
use super::instructions::wording::status_badge;
use super::menu::{CALLS, HISTORY, INCIDENTS, INSTRUCTIONS, MESSAGES};
use super::response::see_other;
use super::visit::Visit;
use super::widgets::{card, live, number, time};
use crate::engine::{Approval, ApprovalState, Done, EndedApproval, Ending, unless_gone};
use crate::family::ecms::tracking::InstructionItem;
use crate::model::{DeliveryId, DeliveryState, Item, MessageId, StoreResult};
use crate::store::Resent;

pub const APPROVALS: &str = "/console/approvals";
/// As the page after a request, this stands for that request's own dialogue.
pub const DIALOGUES: &str = "/console/dialogues";
/// As the value of `done`, this stands for the latest action for which the person has asked a second one's approval.
pub const WAITING: &str = "waiting";
/// So many of the actions that no longer wait are shown, and are searched for a person's latest.
pub const ENDED_SHOWN: usize = 30;

/// A warning speaks of the message's XML, which a person has not seen.
const WORDS_OF_FORMS: [(&str, &str); 3] = [
    ("IMONumber", "the IMO number"),
    ("AlongRoute", "“along the route”"),
    ("a Recipient in Distribution", "a recipient in an update"),
];

/// The name of a result that has changed the directory begins like this, which programs for release 0.1 look for.
const SAVED: &str = "saved-";

/// A page's path and query, with the name of the result that it is to tell of.
pub fn with_result(page: &str, digest: [u8; 32]) -> String {
    with_done(page, &hex::encode(digest))
}

fn with_done(page: &str, name: &str) -> String {
    let separator = if page.contains('?') { '&' } else { '?' };
    format!("{page}{separator}done={name}")
}

pub fn about_approval(id: Uuid) -> String {
    format!("{APPROVALS}?about={id}")
}

/// The answer to a form that has had this result. `next` is the page that was given to [`Visit::act`].
pub fn page_after(visit: &Visit, form: &Form, done: &Done, next: &str) -> HttpResponse {
    let page = match done {
        Done::Waiting(_) => with_done(APPROVALS, WAITING),
        Done::Revised(_) => with_done(next, &format!("{SAVED}{}", hex::encode(visit.digest))),
        Done::Accepted(id) if next == DIALOGUES => format!("{DIALOGUES}/{id}"),
        // A call has the id of its first message.
        Done::Accepted(id) if next == CALLS => with_result(&format!("{CALLS}/{id}"), visit.digest),
        // The id of any of its reports leads to an incident.
        Done::Accepted(id) if next == INCIDENTS => with_result(&format!("{INCIDENTS}/{id}"), visit.digest),
        // An instruction has the id of its first message.
        Done::Accepted(id) if next == INSTRUCTIONS => format!("{INSTRUCTIONS}/{id}"),
        // That page shows the effect by itself.
        Done::Accepted(_) if next.starts_with(INSTRUCTIONS) => next.to_owned(),
        Done::Accepted(_) if message_on_page(next).is_some() => next.to_owned(),
        Done::Accepted(_) if next.starts_with(CALLS) => with_result(next, visit.digest),
        Done::Accepted(id) | Done::Refused { id, .. } => format!("/console/messages/{id}"),
        _ => with_result(next, visit.digest),
    };
    match form.new_token().filter(|_| form.get("step") == "save") {
        Some(token) => token_page(visit, &token, done, &page),
        None => see_other(&page),
    }
}

/// Like [`page_after`], for a form that was sent before. An action that has ended since then is named, since it may
/// no longer be the person's latest.
pub async fn page_after_repeat(visit: &Visit, form: &Form, done: &Done, next: &str) -> PageResult {
    if let Done::Waiting(id) = *done
        && form.new_token().is_none()
        && let Some(ApprovalState::Ended(_)) = visit.hub.approval(&visit.user, id).await?
    {
        return Ok(see_other(&about_approval(id)));
    }
    Ok(page_after(visit, form, done, next))
}

/// Shows a new token in the answer to the form, without a redirect, since a token must be in no URL and no store.
fn token_page(visit: &Visit, token: &str, done: &Done, next: &str) -> HttpResponse {
    let token = html! {
        p { "Copy it now. The hub keeps only its hash." }
        pre.source.secret #token tabindex="0" { (token) }
        div.actions { a.button href=(next) { "I have copied it" } }
    };
    let content = html! {
        @match done {
            Done::Revised(revision) => p.notice.good role="status" { "Saved as revision " (revision) " of the directory." },
            Done::Waiting(_) => p.notice.warn role="status" { "The token works once a second person has approved the change." },
            _ => {},
        }
        (card("Token", token))
    };
    visit.page("New token", content)
}

/// Every page that is asked for with GET tells of the result that its query names.
impl FromRequest for Visit {
    type Error = PageError;
    type Future = LocalBoxFuture<'static, Result<Self, PageError>>;

    fn from_request(request: &HttpRequest, _: &mut dev::Payload) -> Self::Future {
        let request = request.clone();
        Box::pin(async move {
            let mut visit = Self::of(request).await?;
            if let Some(notice) = notice_for(&visit).await? {
                let words = html! { p class={ "notice " (notice.tone) } { (notice.words) } };
                visit.notice = html! { div role="status" { (live("notice", notice.may_change, words)) } };
            }
            Ok(visit)
        })
    }
}

struct Notice {
    tone: &'static str,
    words: Markup,
    /// Whether it tells of something that is still under way.
    may_change: bool,
}

impl Notice {
    fn lasting(tone: &'static str, words: Markup) -> Self {
        Self {
            tone,
            words,
            may_change: false,
        }
    }

    fn for_now(words: Markup) -> Self {
        Self {
            tone: "warn",
            words,
            may_change: true,
        }
    }
}

async fn notice_for(visit: &Visit) -> StoreResult<Option<Notice>> {
    let query = visit.query();
    if let Ok(id) = query.get("about").parse() {
        return of_approval(visit, visit.hub.approval(&visit.user, id).await?).await;
    }
    if query.get("done") == WAITING {
        return of_approval(visit, latest_request(visit).await?).await;
    }
    let Ok(digest) = hex::FromHex::from_hex(query.get("done").trim_start_matches(SAVED)) else {
        return of_own_request(visit).await;
    };
    match visit.hub.result_of(&visit.user.principal, digest).await? {
        Some(result) => of_done(visit, &result.done).await,
        None => Ok(None),
    }
}

/// The message that the page at this path is about. A dialogue has the id of its request.
fn message_on_page(path: &str) -> Option<MessageId> {
    let (page, id) = path.rsplit_once('/')?;
    if page != MESSAGES && page != DIALOGUES {
        return None;
    }
    id.parse().ok()
}

/// A person gets no receipt, so the dialogue of a request that they sent tells them of its warnings.
async fn of_own_request(visit: &Visit) -> StoreResult<Option<Notice>> {
    if !visit.request.path().starts_with(DIALOGUES) {
        return Ok(None);
    }
    let Some(id) = message_on_page(visit.request.path()) else {
        return Ok(None);
    };
    let Some(message) = unless_gone(visit.reader().message(id).await)? else {
        return Ok(None);
    };
    if message.caller.as_ref() != Some(&visit.user.id) {
        return Ok(None);
    }
    let Some(warning) = warning_of(&message.item) else {
        return Ok(None);
    };
    let words = html! { "The message was accepted, with " (warning) "." };
    Ok(Some(Notice::lasting("warn", words)))
}

async fn of_accepted(visit: &Visit, id: MessageId) -> StoreResult<Notice> {
    let message = unless_gone(visit.reader().message(id).await)?;
    let warning = message.and_then(|message| warning_of(&message.item));
    let link = html! { a href={ (MESSAGES) "/" (id) } { "The message" } };
    let notice = match warning {
        Some(warning) => Notice::lasting("warn", html! { (link) " was accepted, with " (warning) "." }),
        None => Notice::lasting("good", html! { (link) " was accepted." }),
    };
    let Some(instruction) = instruction_of(visit, id).await? else {
        return Ok(notice);
    };
    let link = html! { a href={ (INSTRUCTIONS) "/" (instruction.id) } { "The instruction" } };
    Ok(Notice {
        tone: notice.tone,
        words: html! { (notice.words) " " (link) " is now " (status_badge(instruction.status)) },
        may_change: !instruction.status.is_final(),
    })
}

async fn instruction_of(visit: &Visit, message: MessageId) -> StoreResult<Option<InstructionItem>> {
    if !visit.sees_instructions() {
        return Ok(None);
    }
    let Some(id) = visit.reader().instruction_of_message(message).await? else {
        return Ok(None);
    };
    let instruction = unless_gone(visit.reader().instruction(id).await)?;
    Ok(instruction.map(|instruction| instruction.item))
}

/// A message's warnings, to follow the word "with".
pub fn warning_of(item: &Item) -> Option<String> {
    let mut warnings = item.warnings.join("; ");
    for (in_xml, in_form) in WORDS_OF_FORMS {
        warnings = warnings.replace(in_xml, in_form);
    }
    match item.warnings.len() {
        0 => None,
        1 => Some(format!("a warning: {warnings}")),
        _ => Some(format!("warnings: {warnings}")),
    }
}

pub fn is_own(visit: &Visit, approval: &Approval) -> bool {
    approval.requester.principal == visit.user.principal
}

/// The latest action for which the person has asked approval, whether or not it still waits.
async fn latest_request(visit: &Visit) -> StoreResult<Option<ApprovalState>> {
    let waiting = visit.hub.approvals(&visit.user).await?.into_iter();
    let waiting = waiting
        .filter(|approval| is_own(visit, approval))
        .map(|approval| (approval.requested_at, ApprovalState::Waiting(approval)));
    let ended = visit.hub.ended_approvals(&visit.user, ENDED_SHOWN).await?.into_iter();
    let ended = ended
        .filter(|ended| ended.requester.principal == visit.user.principal)
        .map(|ended| (ended.requested_at, ApprovalState::Ended(ended)));
    let latest = ended.chain(waiting).max_by_key(|(requested_at, _)| *requested_at);
    Ok(latest.map(|(_, state)| state))
}

async fn of_approval(visit: &Visit, state: Option<ApprovalState>) -> StoreResult<Option<Notice>> {
    let ended = match state {
        None => return Ok(None),
        Some(ApprovalState::Ended(ended)) => ended,
        Some(ApprovalState::Waiting(_)) => {
            return Ok(Some(Notice::for_now(
                html! { "Nothing has happened yet: this waits for a second person's approval." },
            )));
        }
    };
    let words = html! { (ended.title) ": " (how_it_ended(&ended)) };
    let Ending::Approved { done, .. } = &ended.ending else {
        return Ok(Some(Notice::lasting("warn", words)));
    };
    let result = of_done(visit, done).await?;
    Ok(Some(match result {
        Some(result) => Notice {
            words: html! { (words) " " (result.words) },
            ..result
        },
        None => Notice::lasting("good", words),
    }))
}

pub fn how_it_ended(ended: &EndedApproval) -> Markup {
    html! {
        @match &ended.ending {
            Ending::Approved { by, .. } => { "approved by " (by) " at " (time(ended.at)) " UTC." }
            Ending::Cancelled { by } => { "cancelled by " (by) " at " (time(ended.at)) " UTC. It had no effect." }
            Ending::Lapsed => { "lapsed at " (time(ended.at)) " UTC, since nobody had approved it. It had no effect." }
        }
    }
}

async fn of_done(visit: &Visit, done: &Done) -> StoreResult<Option<Notice>> {
    let message = |id: &MessageId| html! { a href={ "/console/messages/" (id) } { "The message" } };
    Ok(Some(match done {
        Done::Waiting(_) => return Ok(None),
        Done::Accepted(id) => of_accepted(visit, *id).await?,
        Done::Refused { id, rule, .. } => Notice::lasting("bad", html! { (message(id)) " was refused as " (rule) "." }),
        Done::Revised(revision) => {
            let link = html! { a href={ (HISTORY) "/" (revision) } { "revision " (revision) } };
            Notice::lasting("good", html! { "Saved as " (link) " of the directory." })
        }
        Done::Unchanged => Notice::lasting(
            "good",
            html! { "The directory was like this already, so nothing was saved." },
        ),
        Done::PasswordSet => Notice::lasting("good", html! { "The password is set." }),
        Done::Resent(id) => return of_delivery(visit, *id, "resent").await,
        Done::Discarded(id) => return of_delivery(visit, *id, "discarded").await,
        Done::Acknowledged { incident, authority } => return of_acknowledgement(visit, *incident, authority).await,
        Done::ResentAll { recipient, count } => of_recipient(visit, recipient, *count).await?,
    }))
}

async fn of_acknowledgement(visit: &Visit, incident: Uuid, authority: &str) -> StoreResult<Option<Notice>> {
    let Some(incident) = unless_gone(visit.reader().incident(incident).await)? else {
        return Ok(None);
    };
    let mut recipients = incident.recipients.iter();
    let still_holds = recipients.any(|it| it.authority.eq_ignore_ascii_case(authority) && it.acknowledged_at.is_some());
    Ok(Some(if still_holds {
        Notice::lasting("good", html! { "Acknowledged for " (authority) "." })
    } else {
        let words = html! { "The incident has changed since then, so " (authority) " has to acknowledge again." };
        Notice::lasting("warn", words)
    }))
}

async fn of_delivery(visit: &Visit, id: DeliveryId, what_was_done: &str) -> StoreResult<Option<Notice>> {
    let Some(delivery) = unless_gone(visit.reader().delivery(id).await)? else {
        return Ok(None);
    };
    let done = html! { a href={ "/console/messages/" (delivery.message) } { "The message" } " for " (delivery.recipient) " was " (what_was_done) };
    let error = delivery.last_error.unwrap_or_default();
    Ok(Some(match delivery.state {
        DeliveryState::Delivered => Notice::lasting("good", html! { (done) ", and has been delivered." }),
        DeliveryState::Pending => Notice::for_now(html! { (done) ", and is pending." }),
        DeliveryState::Dead => Notice::lasting("bad", html! { (done) ", and is dead again: " (error) }),
        DeliveryState::Expired => Notice::lasting("warn", html! { (done) ". It will not be delivered." }),
    }))
}

async fn of_recipient(visit: &Visit, recipient: &str, count: Option<Resent>) -> StoreResult<Notice> {
    let name = visit.directory.spelling(recipient);
    let queues = visit.reader().queues().await?;
    // A DN can be written in many ways, so the names themselves are not compared.
    let principal = visit.directory.recipient(recipient);
    let queue = queues
        .iter()
        .find(|queue| visit.directory.recipient(&queue.recipient) == principal);
    let pending = queue.map_or(0, |queue| queue.pending);
    let dead = queue.map_or(0, |queue| queue.dead);
    let words = html! {
        @match count {
            Some(Resent { resent: 0, .. }) => { "Nothing was resent to " (name) ". " }
            Some(Resent { resent, .. }) => { "Deliveries resent to " (name) ": " (number(resent as u64)) ". " }
            None => { "Resending to " (name) " has begun. " }
        }
        "It now has " (number(pending)) " pending and " (number(dead)) " dead."
        @if dead > 0 { " A request is never resent, since its dialogue has its answer. Nor does this resend an instruction that later ones have overtaken." }
    };
    Ok(match (pending, dead) {
        (0, 0) => Notice::lasting("good", words),
        (0, _) => Notice::lasting("warn", words),
        _ => Notice::for_now(words),
    })
}
