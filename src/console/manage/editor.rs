//! The page that adds, shows, changes and removes an entry of any table.

use actix_web::{HttpResponse, web};
use maud::{Markup, html};
use serde_json::{Value, json};

use super::fields::{Field, filled};
use super::review::{Button, review, save};
use crate::console::error::{PageError, PageResult};
use crate::console::form::Form;
use crate::console::layout::after;
use crate::console::response::see_other;
use crate::console::visit::Visit;
use crate::console::widgets::{card, facts};
use crate::directory::edit::{Delta, Entry};
use crate::directory::{Credential, Edit, new_token};
use crate::engine::Done;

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
        routes.service(web::resource(path).get(show::<E>).post(submit::<E>));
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

async fn submit<E: Editable>(visit: Visit, payload: web::Payload) -> PageResult {
    let form = visit.form(payload).await?;
    visit.must_edit(E::LIST)?;
    let editor = Editor::<E>::open(&visit)?;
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
                @if !self.is_new { button.end.danger name="step" value="review-removal" { "Remove…" } }
            }
        };
        let shown: Vec<_> = self
            .fields
            .iter()
            .map(|field| field.key)
            .chain(["password", "again"])
            .collect();
        let content = html! {
            (form.other_faults(&shown))
            section.card {
                @if self.may_edit() { (self.visit.post_form(&self.form_action(), controls)) }
                @else { (facts(self.fields.iter().map(|field| field.fact(&entry)))) }
            }
            @if !self.is_new { (self.entry.more(self.visit, form)) }
        };
        self.visit.page_with(form.status(), &self.title(), content)
    }

    async fn submit(&self, mut form: Form) -> PageResult {
        let button = Button::of(&form)?;
        let seen: E = if self.is_new {
            self.entry.clone()
        } else {
            serde_json::from_str(form.raw("seen")).map_err(incomplete_form)?
        };
        let wants_token = self.takes_tokens() && form.given("token").is_some() && !button.removes();
        let token = if wants_token && button == Button::Save {
            Some(new_token())
        } else {
            None
        };
        let wanted = self.wanted_entry(&seen, &form, token.as_deref())?;
        let delta = if self.is_new {
            Delta::Add(wanted.clone())
        } else if button.removes() {
            Delta::Remove(seen.clone())
        } else if button == Button::Save && wanted == seen {
            return Ok(see_other(&self.entry.link()));
        } else {
            Delta::Change {
                seen: seen.clone(),
                wanted: wanted.clone(),
            }
        };
        let edit = E::edit(delta, &form);
        match button {
            Button::Back => return Ok(self.page(&form)),
            Button::Review | Button::ReviewRemoval => {
                let action = self.form_action();
                let reviewed = review(self.visit, &self.title(), &action, &edit, wants_token, &mut form).await?;
                if let Some(page) = reviewed {
                    return Ok(page);
                }
            }
            Button::Save | Button::Remove => {
                let saved = save(self.visit, edit, &mut form).await?;
                if let Some(done) = saved {
                    return Ok(self.after_saving(button, &done, &wanted, token.as_deref()));
                }
            }
        }
        // The edit has faults, so the form comes back with them.
        if !button.removes() {
            form.set("seen", self.seen_now(&seen, &wanted).to_string());
        }
        Ok(self.page(&form))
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

    fn after_saving(&self, button: Button, done: &Done, entry: &E, token: Option<&str>) -> HttpResponse {
        if let Some(token) = token {
            return self.token_page(token, done, entry);
        }
        if button == Button::Save && matches!(done, Done::Revised(_)) {
            return see_other(&format!("{}&done=saved", entry.link()));
        }
        after(done, E::LIST)
    }

    /// The value of `seen` for a form that comes back with faults. The person has been told what became of the fields
    /// that they changed, so those take their current values, and sending the form again overwrites them.
    fn seen_now(&self, seen: &E, wanted: &E) -> Value {
        let current = json!(self.entry);
        let wanted = json!(wanted);
        let mut seen = json!(seen);
        let Some(values) = seen.as_object_mut() else {
            return seen;
        };
        for key in self.fields.iter().map(|field| field.key) {
            if values.get(key) == wanted.get(key) {
                continue;
            }
            values.remove(key);
            if let Some(value) = current.get(key) {
                values.insert(key.to_owned(), value.clone());
            }
        }
        seen
    }

    /// Shows a new token in the answer to the form, without a redirect, since a token must be in no URL and no store.
    fn token_page(&self, token: &str, done: &Done, entry: &E) -> HttpResponse {
        let waits = matches!(done, Done::Waiting);
        let token = html! {
            p { "Copy it now. The hub keeps only its hash, and cannot show it again." }
            pre.source.secret #token { (token) }
            div.actions { a.button href=(if waits { "/console/approvals".into() } else { entry.link() }) { "I have copied it" } }
        };
        let content = html! {
            @if waits { p.notice.warn role="status" { "The token works once a second person has approved the change." } }
            @else { p.notice.good role="status" { "Saved as a new revision of the directory." } }
            (card("New token", token))
        };
        self.visit.page(&entry.title(), content)
    }
}

fn incomplete_form(_: serde_json::Error) -> PageError {
    PageError::Bad("The form is incomplete. Load it again.".into())
}
