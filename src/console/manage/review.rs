//! Between a form and saving it: what would change, and the traffic that it would have refused.

use std::collections::BTreeSet;
use std::sync::Arc;

use actix_web::HttpResponse;
use maud::{Markup, html};

use crate::console::error::PageError;
use crate::console::form::Form;
use crate::console::visit::Visit;
use crate::console::widgets::{badge, before_and_after, card, or_dash, table};
use crate::directory::revisions::history::History;
use crate::directory::{Change, Decision, Directory, Edit};
use crate::engine::{Action, Done};
use crate::model::View;

const CHANGES_SHOWN: usize = 200;

/// The button that sent a form.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Button {
    Review,
    Save,
    ReviewRemoval,
    Remove,
    Back,
}

impl Button {
    pub fn of(form: &Form) -> Result<Self, PageError> {
        Ok(match form.get("step") {
            "review" | "" => Self::Review,
            "save" => Self::Save,
            "review-removal" => Self::ReviewRemoval,
            "remove" => Self::Remove,
            "back" => Self::Back,
            _ => return Err(PageError::Bad("The form has no such button.".into())),
        })
    }

    pub fn removes(self) -> bool {
        matches!(self, Self::ReviewRemoval | Self::Remove)
    }
}

/// None if the edit has faults, which are then in `form`.
pub async fn save(visit: &Visit, edit: Edit, form: &mut Form) -> Result<Option<Done>, PageError> {
    visit.act(Action::Edit { edit: Box::new(edit) }, form).await
}

/// The page that sends the form once more, to save it. None if the edit has faults, which are then in `form`.
pub async fn review(
    visit: &Visit,
    title: &str,
    form_action: &str,
    edit: &Edit,
    with_token: bool,
    form: &mut Form,
) -> Result<Option<HttpResponse>, PageError> {
    let previewed = visit.hub.preview(&visit.directory, &visit.user, edit).await;
    let Some(next) = form.take_faults(previewed)? else {
        return Ok(None);
    };
    let next = Arc::new(next.with_application(&visit.hub.context));
    let Compared {
        count,
        changes,
        warnings,
    } = compare(visit, &next).await?;
    let shown = &changes[..changes.len().min(CHANGES_SHOWN)];
    let listed = html! {
        @if count > 0 || !with_token { (before_and_after(shown)) }
        @if count > shown.len() { p.hint { "Further entries that change with these: " (count - shown.len()) "." } }
        @if with_token { p.empty { "A new token is added, and shown once you have saved." } }
    };
    let traffic = traffic(visit, next, &changes).await?;
    let removes = Button::of(form)?.removes();
    let buttons = html! {
        @for (name, value) in form.pairs().filter(|(name, _)| !["csrf", "step"].contains(name)) {
            input type="hidden" name=(name) value=(value);
        }
        div.actions {
            @if removes { button.danger name="step" value="remove" { "Remove" } }
            @else if count > 0 || with_token { button.primary name="step" value="save" { "Save" } }
            button name="step" value="back" { "Back to the form" }
            @if let Decision::FourEyes(_) = visit.directory.administering(&visit.user) {
                span.hint { "It will wait for a second person's approval." }
            }
        }
    };
    let content = html! {
        p.notice role="status" { "Nothing is saved yet." }
        @for warning in &warnings { p.notice.warn role="alert" { (warning) "." } }
        (card("What would change", listed))
        (traffic)
        (visit.post_form(form_action, buttons))
    };
    Ok(Some(visit.page(title, content)))
}

/// A proposed directory beside the current one, as the person may see it.
struct Compared {
    /// The number of all changes, including those that the person may not see.
    count: usize,
    changes: Vec<Change>,
    warnings: Vec<String>,
}

async fn compare(visit: &Visit, next: &Arc<Directory>) -> Result<Compared, PageError> {
    let old = Arc::clone(&visit.directory);
    let new = Arc::clone(next);
    let reader = visit.reader();
    let viewer = reader.history_viewer();
    let workload = visit.hub.workload_for_directory(&visit.user).await?;
    let comparing = workload.run(move || {
        let history = History::between(&old, &new);
        (
            history.changes.len(),
            history.seen_by(&viewer),
            old.names_added_by(&new),
        )
    });
    let (count, changes, added) = comparing.await?;
    let warnings = reader.warnings_of(Arc::clone(next), added).await?;
    Ok(Compared {
        count,
        changes,
        warnings,
    })
}

/// The card with the recent messages that the proposed directory would have refused.
async fn traffic(visit: &Visit, next: Arc<Directory>, changes: &[Change]) -> Result<Markup, PageError> {
    let directory = &visit.directory;
    let mut touched = BTreeSet::new();
    // The person may see every authority in `changes`, and so also those below it, which inherit from it.
    for change in changes.iter().filter(|change| change.table == "authority") {
        let Some(authority) = directory.authority(&change.id) else {
            continue;
        };
        if !touched.contains(&authority.principal) {
            touched.extend(directory.subtree(authority).map(|below| below.principal.clone()));
        }
    }
    if touched.is_empty() {
        return Ok(html! {});
    }
    let (refused, judged) = visit.hub.would_refuse(&visit.user, next, View::of(touched)).await?;
    let rows = html! {
        @for refusal in &refused {
            tr.flow {
                td { a href={ "/console/messages/" (refusal.id) } { (or_dash(&refusal.message)) } }
                td { (or_dash(&refusal.from)) } td.clip { (or_dash(&refusal.reference)) } td.tight { (badge(&refusal.now)) }
            }
        }
    };
    let content = html! {
        p.notice.warn[!refused.is_empty()].good[refused.is_empty()] {
            "Recent messages judged again: " (judged) ". It would have refused " (refused.len()) " of them."
        }
        @if !refused.is_empty() { (table(&["Message", "From", "Reference", "Rule"], rows, "")) }
        p.hint { "These are the newest accepted messages of the authorities that change, and of those below them. A change of credentials or URLs is not tried." }
    };
    Ok(card("Traffic that it would have refused", content))
}
