//! The page that adds, shows, changes and removes an entry of any table.

use actix_web::http::StatusCode;
use actix_web::{HttpResponse, web};
use maud::{Markup, html};
use serde_json::{Value, json};

use super::fields::{Field, filled, mark_required};
use super::review::{Button, Proposal};
use crate::console::error::{PageError, PageResult};
use crate::console::form::{Form, ONCE, RESTORED};
use crate::console::posted::form_route;
use crate::console::visit::Visit;
use crate::console::widgets::{card, facts, table};
use crate::directory::edit::{Delta, Entry};
use crate::directory::{Credential, Edit};

/// A kind of directory entry, with what the editor needs to know about it.
pub trait Editable: Entry + 'static {
    const NOUN: &str;
    /// The page that lists it.
    const LIST: &str;
    /// Its pages are `new` and `entry` below this path.
    const BASE: &str;

    /// The entry that the query names, if the person may see it.
    fn find(visit: &Visit, query: &Form) -> Option<Self>;

    /// What a new one starts from.
    fn blank(visit: &Visit, query: &Form) -> Self;

    /// The path and query of its page.
    fn link(&self) -> String;

    fn title(&self) -> String;

    fn is_editable(&self, visit: &Visit) -> bool {
        self.within(visit.reach())
    }

    /// Whether its page offers to remove it.
    fn is_removable(&self, _: &Visit) -> bool {
        true
    }

    fn fields(&self, visit: &Visit, is_new: bool) -> Vec<Field>;

    fn edit(delta: Delta<Self>, form: &Form) -> Edit;

    /// What its page shows below the form.
    fn more(&self, _: &Visit, _: &Form) -> Markup {
        html! {}
    }
}

pub fn routes<E: Editable>(routes: &mut web::ServiceConfig) {
    for page in ["new", "entry"] {
        let path = format!("{}/{page}", E::BASE.trim_start_matches("/console"));
        routes.service(web::resource(path).get(show::<E>).route(form_route(submit::<E>)));
    }
}

pub struct Editor<'v, E> {
    visit: &'v Visit,
    /// The entry as the directory has it now, or what a new one starts from.
    entry: E,
    is_new: bool,
    fields: Vec<Field>,
}

async fn show<E: Editable>(visit: Visit) -> PageResult {
    let editor = Editor::<E>::open(&visit)?;
    Ok(editor.page(&editor.fresh_form()))
}

async fn submit<E: Editable>(visit: Visit, form: Form) -> PageResult {
    visit.must_edit(E::LIST)?;
    let editor = match Editor::<E>::open(&visit) {
        Err(PageError::NotFound) => return Ok(page_of_missing::<E>(&visit, &form)),
        opened => opened?,
    };
    if !editor.may_edit() {
        return Err(PageError::Forbidden(format!("This {} is not yours to edit.", E::NOUN)));
    }
    editor.submit(form).await
}

impl<'v, E: Editable> Editor<'v, E> {
    fn open(visit: &'v Visit) -> Result<Self, PageError> {
        visit.must_read(E::LIST)?;
        let is_new = visit.request.path().ends_with("/new");
        let query = visit.query();
        let entry = if is_new {
            E::blank(visit, &query)
        } else {
            E::find(visit, &query).ok_or(PageError::NotFound)?
        };
        let editor = Self {
            is_new,
            fields: entry.fields(visit, is_new),
            entry,
            visit,
        };
        if is_new && !editor.may_edit() {
            return Err(PageError::Forbidden(format!("You may not add this {}.", E::NOUN)));
        }
        Ok(editor)
    }

    pub fn of(visit: &'v Visit, entry: E) -> Self {
        Self {
            is_new: false,
            fields: entry.fields(visit, false),
            entry,
            visit,
        }
    }

    fn may_edit(&self) -> bool {
        self.visit.administers() && self.entry.is_editable(self.visit)
    }

    /// The form as it is first shown. Its hidden field `seen` holds the entry, so that saving can tell what the person
    /// changed from what somebody else has changed since.
    pub fn fresh_form(&self) -> Form {
        let entry = json!(self.entry);
        let mut form = filled(&self.fields, &entry);
        mark_required(&self.fields, &mut form);
        form.set("seen", entry.to_string());
        form
    }

    fn title(&self) -> String {
        if self.is_new {
            format!("New {}", E::NOUN)
        } else {
            self.entry.title()
        }
    }

    fn form_action(&self) -> String {
        if self.is_new {
            self.visit.request.uri().to_string()
        } else {
            self.entry.link()
        }
    }

    fn takes_tokens(&self) -> bool {
        self.fields.iter().any(|field| field.key == "credentials")
    }

    pub fn page(&self, form: &Form) -> HttpResponse {
        let entry = json!(self.entry);
        let controls = html! {
            @if !self.is_new { (form.hidden("seen")) }
            div.fields.entry { @for field in &self.fields { (field.render(form, &entry)) } }
            @if self.takes_tokens() {
                label.token { input type="checkbox" name="token" value="new" checked[form.given("token").is_some()]; " Make a new token, which is shown once" }
            }
            div.actions {
                button.primary name="step" value="review" { "Review" }
                a href=(E::LIST) { "Back to the list" }
                @if !self.is_new && self.entry.is_removable(self.visit) { button.end.danger name="step" value="review-removal" { "Remove…" } }
            }
        };
        let content = html! {
            section.card {
                @if self.may_edit() { (self.visit.post_form(&self.form_action(), controls)) }
                @else { (facts(self.fields.iter().map(|field| field.fact(&entry)))) }
            }
            @if !self.is_new { (self.entry.more(self.visit, form)) }
        };
        self.visit.form_page(form, &self.title(), content)
    }

    async fn submit(&self, mut form: Form) -> PageResult {
        let button = Button::of(&form)?;
        mark_required(&self.fields, &mut form);
        let seen: E = if self.is_new {
            self.entry.clone()
        } else {
            serde_json::from_str(form.raw("seen")).map_err(incomplete_form)?
        };
        if form.given("seed").is_none() {
            // The review passes this on, so that the token that is saved is the one whose hash was reviewed.
            form.set("seed", form.get(ONCE).to_owned());
        }
        let token = form.new_token().filter(|_| self.takes_tokens());
        let wanted = self.wanted_entry(&seen, &form, token.as_deref())?;
        let changed_meanwhile = self.changed_since(&seen);
        let acknowledged = self.acknowledge_conflicts(&seen, &wanted)?;
        form.set("seen", json!(acknowledged).to_string());

        let next = if button.removes() {
            E::LIST.to_owned()
        } else {
            wanted.link()
        };
        // Only a review shows the person what they overwrite. A form that is saved without one gets a fault instead.
        let is_reviewed = button != Button::Save || form.given("reviewed").is_some();
        let delta = if self.is_new {
            Delta::Add(wanted)
        } else if button.removes() {
            Delta::Remove(seen)
        } else {
            Delta::Change {
                seen: if is_reviewed { acknowledged } else { seen },
                wanted,
            }
        };
        let proposal = Proposal {
            edit: E::edit(delta, &form),
            title: &self.title(),
            form_action: &self.form_action(),
            next: &next,
            notices: changed_meanwhile,
        };
        let answer = proposal.answer(self.visit, &mut form).await?;
        Ok(answer.unwrap_or_else(|| self.page(&form)))
    }

    /// The entry that the person saw, with what they typed and with the new token's credential.
    fn wanted_entry(&self, seen: &E, form: &Form, token: Option<&str>) -> Result<E, PageError> {
        let mut entry = json!(seen);
        for field in &self.fields {
            field.read(form, &mut entry);
        }
        if let Some(token) = token {
            let mut credentials = entry["credentials"].as_array().cloned().unwrap_or_default();
            credentials.push(json!(Credential::of_token(token).to_string()));
            entry["credentials"] = Value::Array(credentials);
        }
        serde_json::from_value(entry).map_err(incomplete_form)
    }

    /// `seen`, with the current value of each field that both the person and somebody else have changed. Saving against
    /// it overwrites those. Lists keep what the person saw, since both people's additions and removals are merged.
    fn acknowledge_conflicts(&self, seen: &E, wanted: &E) -> Result<E, PageError> {
        let current = json!(self.entry);
        let wanted = json!(wanted);
        let mut seen = json!(seen);
        if let Some(values) = seen.as_object_mut() {
            for key in self
                .fields
                .iter()
                .filter(|field| !field.is_list())
                .map(|field| field.key)
            {
                if values.get(key) == wanted.get(key) {
                    continue;
                }
                values.remove(key);
                values.extend(current.get(key).map(|value| (key.to_owned(), value.clone())));
            }
        }
        serde_json::from_value(seen).map_err(incomplete_form)
    }

    /// The card with what others have changed since the person saw the entry.
    fn changed_since(&self, seen: &E) -> Markup {
        let seen = json!(seen);
        let current = json!(self.entry);
        let changed: Vec<_> = self
            .fields
            .iter()
            .filter(|field| seen[field.key] != current[field.key])
            .collect();
        let rows = html! {
            @for field in &changed {
                @let (label, before) = field.fact(&seen);
                @let (_, now) = field.fact(&current);
                tr { td { (label) } td.wrap { (before.unwrap_or_default()) } td.wrap { (now.unwrap_or_default()) } }
            }
        };
        let listed = html! {
            (table(&["Field", "When you opened it", "Now"], rows, ""))
            p.hint { "These changes stay, unless the list below says otherwise." }
        };
        html! { @if !changed.is_empty() { (card("What somebody else has changed meanwhile", listed)) } }
    }
}

/// The answer to a form whose entry is not there. It repeats what was typed, and looks nothing up.
fn page_of_missing<E: Editable>(visit: &Visit, form: &Form) -> HttpResponse {
    let is_typed = |name: &str| ![ONCE, "seen", "seed", "step", "reviewed", RESTORED, "token"].contains(&name);
    let typed = form
        .pairs_to_keep()
        .filter(|(name, value)| is_typed(name) && !value.is_empty());
    let content = html! {
        p.notice.bad role="alert" {
            "Nothing was done. This " (E::NOUN) " has been removed or replaced, or is not among yours. "
            a href=(E::LIST) { "Back to the list" }
        }
        (card("What the form held", facts(typed.map(|(name, value)| (name, Some(html! { (value) }))))))
    };
    visit.page_with(StatusCode::NOT_FOUND, "Not found", content)
}

fn incomplete_form(_: serde_json::Error) -> PageError {
    PageError::Bad("The form is incomplete. Load it again.".into())
}
