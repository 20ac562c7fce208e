//! Works out under which of the person's roles a document is sent. That role also decides who may approve it.

use std::cmp::Reverse;
use std::sync::Arc;

use crate::console::document::read_document;
use crate::console::visit::Visit;
use crate::directory::PeopleRole;
use crate::family::ecms::privileges_needed;
use crate::model::StoreResult;

pub fn covers(visit: &Visit, role: &PeopleRole, privilege: &str) -> bool {
    let mut covered = role.privileges(&visit.hub.context.catalogue);
    covered.any(|covered| covered == privilege)
}

/// The id of the role that fits best. If none covers the document, the rules refuse it under this one and say why.
///
/// Areas overlap: camt.011 is in two. Then a role that a colleague could approve under is best, and then the narrowest.
pub async fn role_for(visit: &Visit, document: &str) -> StoreResult<String> {
    let catalogue = Arc::clone(&visit.hub.context.catalogue);
    let reading = read_document(visit, document, move |tree| {
        Some(privileges_needed(&catalogue, tree.root().ok()?))
    });
    let needed = reading.await?.unwrap_or_default();
    let fit = |role: &&PeopleRole| {
        let covered = needed.iter().filter(|privilege| covers(visit, role, privilege)).count();
        let has_approver = covered > 0 && visit.directory.has_approver_for(&visit.user, &role.id);
        let breadth = role.privileges(&visit.hub.context.catalogue).count();
        (covered, has_approver, Reverse(breadth))
    };
    let best = visit.instructing_roles().into_iter().max_by_key(fit);
    Ok(best.map(|role| role.id.clone()).unwrap_or_default())
}
