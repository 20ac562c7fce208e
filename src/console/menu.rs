//! The pages in the menu, and who is offered each of them.

use super::visit::Visit;
use crate::directory::{Mode, PARTY_ADMINISTRATOR, SSN_ADMINISTRATOR};
use crate::family::ssn::WEB_ROLE;

pub const CALLS: &str = "/console/calls";
pub const NEW_CALL: &str = "/console/calls/new";
pub const MESSAGES: &str = "/console/messages";
pub const INCIDENTS: &str = "/console/incidents";
pub const INSTRUCTIONS: &str = "/console/instructions";
pub const REPORT: &str = "/console/report";
pub const WAITING: &str = "/console/waiting";
pub const AUTHORITIES: &str = "/console/authorities";
pub const PARTIES: &str = "/console/parties";
pub const USERS: &str = "/console/users";
pub const HISTORY: &str = "/console/history";
pub const AUDIT: &str = "/console/audit";

pub struct MenuItem {
    pub path: &'static str,
    pub label: &'static str,
}

/// The pages that this person has a use for, in the menu's order.
pub fn items(visit: &Visit) -> Vec<MenuItem> {
    let mut items = Vec::new();
    let mut add = |path, label| items.push(MenuItem { path, label });
    add("/console", "Overview");
    if visit.sees_calls() {
        add(INCIDENTS, "Incidents");
        add(CALLS, "Port calls");
    }
    if visit.sees_instructions() {
        add(INSTRUCTIONS, "Instructions");
    }
    if visit.answers_by_form() {
        add(WAITING, "To answer");
    }
    add("/console/messages", "Messages");
    add("/console/deliveries", "Deliveries");
    if visit.sees_calls() {
        add(REPORT, "Report");
    }
    if visit.may(WEB_ROLE, Mode::Execute) {
        add("/console/notify", "Notify");
        add("/console/request", "Request");
    }
    if !visit.instructing_roles().is_empty() {
        add("/console/instruct", "Instruct");
    }
    if visit.user.owner().is_some() {
        add("/console/approvals", "Approvals");
    }
    items.extend(directory_items(visit));
    items.push(MenuItem {
        path: AUDIT,
        label: "Audit",
    });
    items
}

/// How many things wait for the person on that page.
pub fn count_beside(visit: &Visit, path: &str) -> usize {
    match path {
        "/console/approvals" => visit.waiting,
        INCIDENTS => visit.unacknowledged_incidents,
        WAITING => visit.waiting_requests.len(),
        _ => 0,
    }
}

/// The pages about the directory that this person may open. Those pages refuse whoever is not offered them here.
pub fn directory_items(visit: &Visit) -> Vec<MenuItem> {
    let holds = |is_wanted: fn(&str) -> bool| {
        visit.user.is_operator() || visit.user.people_roles().any(|(role, _)| is_wanted(&role.id))
    };
    let reads_authorities = holds(|role| role == SSN_ADMINISTRATOR);
    let reads_parties = holds(|role| role == PARTY_ADMINISTRATOR || role.ends_with("-reference-data"));

    let mut items = Vec::new();
    let mut add = |path, label| items.push(MenuItem { path, label });
    if reads_authorities {
        add(AUTHORITIES, "Authorities");
    }
    if reads_parties {
        add(PARTIES, "Parties");
    }
    if reads_authorities || reads_parties {
        add(USERS, "Users");
        add(HISTORY, "History");
    }
    items
}
