//! The two steps of every edit: reviewing what would change, and saving exactly that.

use std::sync::Arc;

use actix_web::HttpResponse;
use maud::{Markup, html};

use super::traffic::traffic;
use crate::console::error::PageError;
use crate::console::form::{Form, ONCE};
use crate::console::results::page_after;
use crate::console::review_parts::effects_of;
use crate::console::visit::Visit;
use crate::console::widgets::card;
use crate::directory::{Decision, Edit};
use crate::engine::Action;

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

/// An edit that a form asks for.
pub struct Proposal<'a> {
    pub edit: Edit,
    pub title: &'a str,
    /// The path and query to which the form is posted.
    pub form_action: &'a str,
    /// The page to which the person goes once it is saved.
    pub next: &'a str,
    /// What the review shows above the changes: what others have changed meanwhile, or how an uploaded file was read.
    pub notices: Markup,
}

impl Proposal<'_> {
    /// Does what the form's button says. None if the form is to be shown again, with any faults that it now has.
    pub async fn answer(self, visit: &Visit, form: &mut Form) -> Result<Option<HttpResponse>, PageError> {
        if form.has_faults() {
            return Ok(None);
        }
        match Button::of(form)? {
            Button::Back => Ok(None),
            Button::Review | Button::ReviewRemoval => self.review(visit, form, false).await,
            Button::Save | Button::Remove => {
                let action = Action::Edit {
                    edit: Box::new(self.edit.clone()),
                    reviewed: form.given("reviewed"),
                };
                match visit.act(action, form, self.next).await {
                    Ok(done) => Ok(done.map(|done| page_after(visit, form, &done, self.next))),
                    Err(PageError::Outdated) => self.review(visit, form, true).await,
                    Err(error) => Err(error),
                }
            }
        }
    }

    /// The page that shows the changes, and sends the form once more to save them.
    async fn review(&self, visit: &Visit, form: &mut Form, is_second: bool) -> Result<Option<HttpResponse>, PageError> {
        // Saving may have found a newer directory than this request began with.
        let directory = visit.hub.directory();
        let reviewing = visit
            .hub
            .review(&directory, &visit.user, &self.edit, &visit.reader())
            .await;
        let Some(review) = form.take_faults(reviewing)? else {
            return Ok(None);
        };
        let traffic = traffic(visit, Arc::clone(&review.next), &review.changes).await?;
        let removes = Button::of(form)?.removes();
        let kept = form
            .pairs_to_keep()
            .filter(|(name, _)| ![ONCE, "step", "reviewed"].contains(name));
        let buttons = html! {
            @for (name, value) in kept { input type="hidden" name=(name) value=(value); }
            @if let Some(digest) = &review.digest { input type="hidden" name="reviewed" value=(digest); }
            div.actions.pinned {
                @if removes { button.danger name="step" value="remove" { "Remove" } }
                @else if review.digest.is_some() { button.primary name="step" value="save" { "Save" } }
                button name="step" value="back" { "Back to the form" }
                @if let Decision::FourEyes(_) = directory.administering(&visit.user) {
                    span.hint { "It will wait for a second person's approval." }
                }
            }
        };
        let effects = html! {
            (effects_of(&review))
            @if form.given("token").is_some() && !removes { p.empty { "The new token is shown once you have saved." } }
        };
        let page = html! {
            @if is_second { p.notice.warn role="alert" { (PageError::Outdated) " This is what saving would do now." } }
            @else { p.notice role="status" { "Nothing is saved yet." } }
            (self.notices)
            (card("What would change", effects))
            (traffic)
            (buttons)
        };
        Ok(Some(visit.page(self.title, visit.post_form(self.form_action, page))))
    }
}
