//! The standing report in words.

use maud::{Markup, html};

use super::rows::{ship_link, status_badge};
use crate::console::ports::Ports;
use crate::console::position::{Axis, in_degrees_and_minutes};
use crate::console::visit::Visit;
use crate::console::widgets::time;
use crate::console::words::Wording;
use crate::console::words::vocabulary::{label, value_in_words};
use crate::family::ssn::incidents::IncidentItem;
use crate::xml::{Element, Limits, Tree};

/// `report` is the element `Notification`. `actions` are the buttons that go below its summary.
pub async fn card(visit: &Visit, incident: &IncidentItem, report: String, actions: Markup) -> Markup {
    let reporter = visit.directory.authority(&incident.from);
    let heading = html! {
        h2 {
            (status_badge(incident.status))
            @if let Some(test_id) = &incident.test_id { span.badge.plain { "test " (test_id) } }
            span.end { "Reported at " (time(incident.reported_at)) " UTC" }
        }
    };
    let ship_and_reporter = html! {
        div {
            span.label { "Ship" }
            strong { (ship_link(incident).unwrap_or_else(|| html! { "Not named" })) }
        }
        div.call {
            span.label { "Reported by" } strong { (incident.from) }
            @if let Some(reporter) = reporter {
                @for words in [&reporter.name, &reporter.contact].into_iter().flatten() { span { (words) } }
            }
        }
    };
    let words = Wording::apart(Ports::of(visit), move |wording| {
        let tree = Tree::parse(&report, Limits::NONE).ok();
        let root = tree.as_ref().and_then(|tree| tree.root().ok());
        let parts: Vec<Element<'_>> = root.into_iter().flat_map(Element::children).collect();
        let part = |name: &str| parts.iter().copied().find(|part| part.name() == name);
        let description = part("Incident").and_then(|incident| incident.attribute("Description"));
        html! {
            @if let Some(text) = description { p.summary.prose { (wording.shortened(text)) } }
            div.parties { (position(part("Position"), &wording.ports)) (ship_and_reporter) }
            (actions)
            div.words { @for part in &parts { (further_part(*part, wording)) } }
        }
    });
    html! { section.card.incident #report { (heading) (words.await) } }
}

fn position(position: Option<Element<'_>>, ports: &Ports) -> Markup {
    let stated = |name| position?.attribute(name);
    let angle = |name, axis| in_degrees_and_minutes(stated(name)?, axis);
    html! {
        div {
            span.label { "Position" }
            @match (angle("Latitude", Axis::Latitude), angle("Longitude", Axis::Longitude)) {
                (Some(latitude), Some(longitude)) => strong { (latitude) " " (longitude) },
                _ => strong { "Not stated" },
            }
            @if let Some(at) = stated("Timestamp") { span { "at " (value_in_words("Timestamp", at.trim(), ports)) } }
        }
    }
}

/// A part that the summary and the list of recipients do not cover.
fn further_part(part: Element<'_>, wording: &mut Wording) -> Markup {
    let heading = match part.name() {
        "Incident" | "Position" | "Distribution" => return html! {},
        "ContactDetails" => "Whom to call".to_owned(),
        "UrlDetails" => "Where the details are".to_owned(),
        name => label(name),
    };
    html! { div.part { h3 { (heading) } (wording.of_element(part)) } }
}
