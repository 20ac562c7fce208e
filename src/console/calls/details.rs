//! The buttons that ask a ship's provider for details. They fill in the Web Application's `ShipCall` request.

use maud::{Markup, html};
use uuid::Uuid;

use crate::console::parts::{IMO, MMSI, TEST_ID, TIMEOUT};
use crate::console::sender::Sender;
use crate::console::visit::Visit;
use crate::console::web_application::ship_call::{DETAILS, QUESTION};
use crate::directory::Handling;
use crate::family::ssn::Vessel;

const KIND: &str = "ShipCall";
/// A person at a port may have to type the answer, which takes longer than a system's usual timeout.
const LONGER_WAITS: [(u64, &str); 2] = [(900, "15 minutes"), (3600, "an hour")];

/// Gives None if the person may not ask.
pub fn form(visit: &Visit, ship: &Vessel, test_id: Option<&str>) -> Option<Markup> {
    let sender = Sender::of(visit).ok()?;
    if visit.handling(KIND) != Handling::ShipCall || !sender.authority.may_request(KIND) {
        return None;
    }
    let timeouts = &visit.hub.config.ssn;
    let usual = timeouts.default_timeout.as_secs();
    let allowed = usual + 1..=timeouts.max_timeout.as_secs();
    let reference = format!("web-{}", Uuid::now_v7().simple());
    let hidden = [
        ("type", Some(KIND)),
        ("reference", Some(&reference)),
        (IMO.name, ship.imo.as_deref()),
        (MMSI.name, ship.mmsi.as_deref().filter(|_| ship.imo.is_none())),
        (TEST_ID.name, test_id),
    ];
    let fields = html! {
        @for (name, value) in hidden { @if let Some(value) = value { input type="hidden" name=(name) value=(value); } }
        p.hint { "This asks about the ship as it stands now, so the port of its next or last call may answer." }
        div.actions {
            @for details in &DETAILS { button name=(QUESTION.name) value=(details.value) { (details.button) } }
            label.inline {
                span.label { "Wait for" }
                select name=(TIMEOUT.name) {
                    option value="" { (usual) " seconds" }
                    @for (seconds, words) in LONGER_WAITS {
                        @if allowed.contains(&seconds) { option value=(seconds) { (words) } }
                    }
                }
            }
        }
    };
    Some(visit.post_form("/console/request", fields))
}
