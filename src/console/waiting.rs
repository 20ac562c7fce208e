//! The requests that wait for an authority without a system of its own, and the form with which its people answer.

mod details;
mod question;

use actix_web::HttpResponse;
use maud::{Markup, html};

use self::question::Question;
use super::error::{PageError, PageResult};
use super::form::Form;
use super::menu::WAITING;
use super::response::see_other;
use super::sender::Sender;
use super::visit::{MOST_WAITING_REQUESTS, Visit};
use super::widgets::{card, facts, plain, ship_link, table, time};
use crate::directory::Authority;
use crate::engine::DialogueDocument;
use crate::family::ssn::{Header, write_message};
use crate::model::{DialogueId, Item};

const STATUS: &str = "StatusCode";
const STATUS_MESSAGE: &str = "StatusMessage";
const STATUSES: [(&str, &str); 4] = [
    ("OK", "Here are the details"),
    ("NotFound", "We have no such details"),
    ("NotAvailable", "We cannot give them now"),
    ("AccessDenied", "We may not give them"),
];
/// The schema's limit. The header would cut a longer one without a word.
const LONGEST_STATUS_MESSAGE: usize = 255;

fn address_for(id: DialogueId) -> String {
    format!("{WAITING}/answer?id={id}")
}

/// The link to the form, if this dialogue waits for the person's answer.
pub fn offer(visit: &Visit, id: DialogueId) -> Option<Markup> {
    let is_offered = visit.waiting_requests.contains(&id) && Sender::of(visit).is_ok();
    is_offered.then(|| html! { a.button.primary href=(address_for(id)) { "Answer" } })
}

pub async fn list(visit: Visit) -> PageResult {
    if !visit.answers_by_form() {
        let cause = "Requests wait here only for an authority whose Provider URL is “pull”, and for its dispatchers.";
        return Err(PageError::Forbidden(cause.into()));
    }
    let requests = visit.reader().requests_of(visit.waiting_requests.clone()).await?;
    let rows = html! {
        @for request in &requests {
            tr.flow {
                td { a href={ "/console/dialogues/" (request.dialogue) } { (kind_of(&request.item)) } }
                td {
                    (ship_link(&request.item))
                    @if let Some(test_id) = &request.item.test_id { " " span.badge.plain { "test " (test_id) } }
                }
                td data-label="Asked by" { (request.item.from.as_deref().unwrap_or_default()) }
                td data-label="Asked of" { (request.provider.as_deref().unwrap_or_default()) }
                td data-label="At" { (time(request.item.received_at)) }
                td data-label="Answer by" { (time(request.deadline)) }
                td.tight { (offer(&visit, request.dialogue).unwrap_or_default()) }
            }
        }
    };
    let headings = [
        "Request",
        "Ship",
        "Asked by",
        "Asked of",
        "At (UTC)",
        "Answer by (UTC)",
        "",
    ];
    let list = html! {
        (table(&headings, rows, "No request waits for your answer."))
        @if requests.len() == MOST_WAITING_REQUESTS {
            p.hint { "These are the most urgent. Others follow as you answer them." }
        }
    };
    let content = html! { div.card { (super::widgets::live("requests", true, list)) } };
    Ok(visit.page("Requests to answer", content))
}

/// The type of a request, such as `Hazmat`.
fn kind_of(request: &Item) -> &str {
    let name = request.message.as_deref().unwrap_or_default();
    let kind = name.strip_prefix("MS2SSN_").and_then(|rest| rest.strip_suffix("_Req"));
    kind.unwrap_or(name)
}

/// The form for one request.
struct AnswerForm<'v> {
    sender: Sender<'v>,
    /// The authority that was asked: the sender's own, or one that it dispatches for.
    provider: &'v Authority,
    dialogue: DialogueDocument,
    request: Item,
    question: Question,
}

pub async fn show(visit: Visit) -> PageResult {
    let page = AnswerForm::of(&visit).await?;
    if page.dialogue.status.is_some() {
        return Ok(see_other(&page.address_of_dialogue()));
    }
    Ok(page.page(&Form::default()))
}

pub async fn submit(visit: Visit, mut form: Form) -> PageResult {
    let page = AnswerForm::of(&visit).await?;
    if !form.has_faults() && !details::add_rows_if_asked(&mut form) {
        let message = page.read(&mut form);
        if let Some(slip) = page.sender.first_slip(&message).await? {
            form.fault(None, format!("Nothing was sent: {}", slip.detail));
        }
        if let Some(next_page) = page
            .sender
            .send(message, &mut form, &page.address_of_dialogue())
            .await?
        {
            return Ok(next_page);
        }
    }
    Ok(page.page(&form))
}

impl<'v> AnswerForm<'v> {
    async fn of(visit: &'v Visit) -> Result<Self, PageError> {
        let sender = Sender::of(visit)?;
        let id = visit.query().get("id").parse().map_err(|_| PageError::NotFound)?;
        let dialogue = visit.reader().dialogue(id).await?;
        let provider = dialogue
            .provider
            .as_deref()
            .and_then(|id| visit.directory.authority(id));
        let provider = provider.filter(|provider| {
            provider.principal == sender.authority.principal || visit.pull_providers.contains(&provider.principal)
        });
        let leg = |number| dialogue.messages.iter().find(|leg| leg.number() == number);
        let (Some(request), Some(forwarded), Some(provider)) = (leg(1), leg(2), provider) else {
            return Err(PageError::Forbidden(
                "This request did not go to your authority.".into(),
            ));
        };
        let request = request.item.clone();
        let question = Question::read(visit, kind_of(&request), forwarded.item.id).await?;
        Ok(Self {
            sender,
            provider,
            dialogue,
            request,
            question,
        })
    }

    fn address_of_dialogue(&self) -> String {
        format!("/console/dialogues/{}", self.dialogue.id)
    }

    /// Gives the response, and records every fault in the form.
    fn read(&self, form: &mut Form) -> String {
        let status = STATUSES.into_iter().find(|(code, _)| *code == form.get(STATUS));
        if status.is_none() {
            form.fault(Some(STATUS), "choose one");
        }
        if form.get(STATUS_MESSAGE).chars().count() > LONGEST_STATUS_MESSAGE {
            let cause = format!("it must be at most {LONGEST_STATUS_MESSAGE} characters");
            form.fault(Some(STATUS_MESSAGE), cause);
        }
        let body = details::read(self.question.wanted, form, form.get(STATUS) == "OK");
        let status_message = form.given(STATUS_MESSAGE);
        let mut header = Header {
            hub_reference: Some(self.request.id),
            status: status.map(|(code, _)| code),
            status_message: status_message.as_deref(),
            ..self.sender.header(self.request.test_id.as_deref())
        };
        if let Some(version) = &self.question.version {
            header.version = version;
        }
        let name = format!("MS2SSN_{}_Res", kind_of(&self.request));
        write_message(&name, &header, &self.provider.id, &body)
    }

    fn page(&self, form: &Form) -> HttpResponse {
        let visit = self.sender.visit;
        let requester = visit.directory.authority(&self.dialogue.requester);
        let request = facts([
            ("Asks for", Some(html! { (self.question.subject) })),
            ("Ship", Some(ship_link(&self.request))),
            ("Call's reference", plain(&self.question.ship_call_id)),
            ("Asked by", Some(html! { (self.dialogue.requester) })),
            ("Their name", requester.and_then(|requester| plain(&requester.name))),
            ("Answer by (UTC)", Some(time(self.dialogue.deadline))),
            ("TestId", plain(&self.request.test_id)),
            (
                "As XML",
                Some(html! { a href={ "/console/messages/" (self.request.id) } { "The request" } }),
            ),
        ]);
        let fields = html! {
            fieldset {
                legend { "Your answer" }
                div.fields.wide {
                    (form.select(STATUS, "Answer", STATUSES))
                    (form.text(STATUS_MESSAGE, "A short note", "such as why there are no details, or whom to call"))
                }
            }
            (details::fields(self.question.wanted, form))
            div.actions {
                button.primary { "Send the answer" }
                (details::button_for_more(self.question.wanted, form))
                span.hint { "as " (self.provider.id) }
            }
        };
        let content = html! {
            (card("The request", request))
            div.card { (visit.post_form(&address_for(self.dialogue.id), fields)) }
        };
        visit.form_page(form, "Answer a request", content)
    }
}
