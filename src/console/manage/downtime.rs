//! An authority's planned downtime: the list on its page, and the editor.

use maud::{Markup, html};

use super::editor::Editable;
use super::fields::Field;
use crate::console::form::Form;
use crate::console::menu::AUTHORITIES;
use crate::console::parts::Input;
use crate::console::visit::Visit;
use crate::console::web_application::for_schema;
use crate::console::widgets::{folded_table, or_dash, with_query};
use crate::directory::edit::{Delta, Entry};
use crate::directory::file::DowntimeEntry;
use crate::directory::maritime::downtime::spell_time;
use crate::directory::{Edit, authority_principal};

const ROWS: usize = 10;

/// The card with an authority's own downtimes, the latest first.
pub fn card(visit: &Visit, id: &str) -> Markup {
    let principal = authority_principal(id);
    let all = visit.directory.file().downtimes.iter();
    let mut entries: Vec<_> = all
        .filter(|entry| authority_principal(&entry.authority) == principal)
        .collect();
    entries.sort_by(|one, other| other.from.cmp(&one.from));
    let row = |entry: &&DowntimeEntry| {
        html! { tr.flow { td { a href=(entry.link()) { (entry.from) } } td { (entry.until) } td.wrap { (or_dash(&entry.reason)) } } }
    };
    let rows: Vec<_> = entries.iter().map(row).collect();
    let add = with_query("/console/authorities/downtime/new", [("authority", id)]);
    html! {
        section.card {
            h2 { "Planned downtime" @if visit.administers() { a.end href=(add) { "Plan a downtime" } } }
            @if let Some(downtime) = visit.directory.downtime_of(&principal, visit.hub.clock.now()) {
                p.notice.warn { "It is in " (downtime) }
            }
            (folded_table(&["From", "Until", "Reason"], &rows, ROWS, "It has none of its own."))
        }
    }
}

fn time_field(key: &'static str, label: &'static str) -> Field {
    Field::text(key, label)
        .hint("Like 2026-03-07 22:00, in UTC unless you add an offset")
        .spelled(|typed| spell_time(&for_schema(Input::Time, typed)))
        .required()
}

impl Editable for DowntimeEntry {
    const NOUN: &str = "downtime";
    const LIST: &str = AUTHORITIES;
    const BASE: &str = "/console/authorities/downtime";

    fn find(visit: &Visit, query: &Form) -> Option<Self> {
        let wanted = Self {
            authority: query.given("authority")?,
            from: query.given("from")?,
            until: query.given("until")?,
            reason: None,
        };
        let found = visit
            .directory
            .file()
            .downtimes
            .iter()
            .find(|entry| entry.is(&wanted, &visit.directory));
        found.filter(|entry| entry.within(visit.reach())).cloned()
    }

    fn blank(visit: &Visit, query: &Form) -> Self {
        let own = || visit.reach().own_authority().map(|own| own.id.clone());
        Self {
            authority: query.given("authority").or_else(own).unwrap_or_default(),
            ..Self::default()
        }
    }

    fn link(&self) -> String {
        let names = [
            ("authority", &*self.authority),
            ("from", &self.from),
            ("until", &self.until),
        ];
        with_query("/console/authorities/downtime/entry", names)
    }

    fn title(&self) -> String {
        format!("Downtime of {}", self.authority)
    }

    fn fields(&self, _: &Visit, is_new: bool) -> Vec<Field> {
        vec![
            Field::text("authority", "Authority")
                .hint("The downtime also holds for every authority below it")
                .required()
                .locked(!is_new),
            time_field("from", "From"),
            time_field("until", "Until"),
            Field::text("reason", "Reason").hint("Other states read this in the answers to their requests"),
        ]
    }

    fn edit(delta: Delta<Self>, _: &Form) -> Edit {
        Edit::Downtime(delta)
    }

    fn more(&self, _: &Visit, _: &Form) -> Markup {
        let authority = with_query("/console/authorities/entry", [("id", &*self.authority)]);
        html! { div.actions { a href=(authority) { "Back to " (self.authority) } } }
    }
}
