//! Undoes what a row has written into an entry where that only spells out what holds already.

use crate::directory::file::AuthorityEntry;
use crate::directory::maritime::authority::envelope;
use crate::directory::{Authority, Layout};

/// `top` is given for the authority at the top of the import. The sheet cannot change what that one inherits, so an
/// inherited value counts as unchanged too.
pub fn leave_out(entry: &mut AuthorityEntry, before: &AuthorityEntry, top: Option<&Authority>) {
    if entry.active.unwrap_or(true) == before.active.unwrap_or(true) {
        entry.active = before.active;
    }
    if entry.test_only.unwrap_or(false) == before.test_only.unwrap_or(false) {
        entry.test_only = before.test_only;
    }
    // A cell has lost the spaces around it, which a name in the file may have.
    if entry.name.as_deref().map(str::trim) == before.name.as_deref().map(str::trim) {
        entry.name.clone_from(&before.name);
    }
    let Some(top) = top else { return };
    if entry.test_only == Some(top.test_only) {
        entry.test_only = before.test_only;
    }
    if entry.call_details == Some(top.call_details) {
        entry.call_details = before.call_details;
    }
    if entry.test_alerts == Some(top.test_alerts) {
        entry.test_alerts = before.test_alerts;
    }
    if entry.envelope.is_some() && envelope(entry.envelope.as_deref()) == Ok(top.envelope) {
        entry.envelope.clone_from(&before.envelope);
    }
    let layout_in_force = match top.layout {
        Layout::Sender => "sender",
        Layout::Legacy => "legacy",
    };
    if entry.layout.as_deref() == Some(layout_in_force) {
        entry.layout.clone_from(&before.layout);
    }
}
