//! The rules that the directory decides: who is calling, whom it may speak for, and what that one may do.

use std::sync::Arc;

use super::Claims;
use super::certification::is_testers_name;
use super::read::{Form, Message};
use super::rule::SsnRule;
use crate::config::Dispatch;
use crate::directory::{Authority, Caller, Directory, Layout, authority_principal, is_tester};
use crate::family::misdirected::route_for_caller;
use crate::model::{Authorisation, Checks, CommonRule, Refusal, closest, cut};

/// An originator that the caller may speak for. Only [`prove`] makes one.
pub struct ProvenOriginator(Arc<Authority>);

/// A message that its proven originator may send. Only [`ProvenOriginator::permit`] makes one, and nothing else is
/// accepted.
pub struct Authorised {
    originator: Arc<Authority>,
    message: Message,
}

impl Authorisation for Authorised {}

impl Authorised {
    pub fn originator(&self) -> &Arc<Authority> {
        &self.originator
    }

    pub fn message(&self) -> &Message {
        &self.message
    }
}

fn denied<T>(rule: SsnRule, detail: String) -> Result<T, Refusal> {
    Err(Refusal::new(rule, detail))
}

/// Applies the rule `credential`: only an authority may post.
pub fn credential(caller: &Result<Caller, String>) -> Result<&Arc<Authority>, Refusal> {
    match caller {
        Ok(Caller::Authority(authority)) => Ok(authority),
        Ok(Caller::Certification(certification)) => Ok(&certification.authority),
        Ok(other) => {
            let detail = format!(
                "the credential is that of {}, which is no authority; use the Sender's, or another route: {}",
                other.id(),
                route_for_caller(other)
            );
            Err(Refusal::new(CommonRule::Credential, detail))
        }
        Err(cause) => Err(Refusal::new(CommonRule::Credential, cause)),
    }
}

/// Checks that the caller is the `Sender`, and may speak for the originator in `From`.
pub fn prove(
    directory: &Directory,
    dispatch: Dispatch,
    caller: &Arc<Authority>,
    claims: &Claims,
    message: &Message,
    checks: &mut Checks,
) -> Result<ProvenOriginator, Refusal> {
    if is_tester(&caller.principal) {
        return prove_tester(caller, message, checks);
    }
    check_sender(caller, claims, checks)?;
    let originator = active_originator(directory, caller, message, checks)?;
    check_dispatch(directory, dispatch, caller, originator, checks)?;
    Ok(ProvenOriginator(Arc::clone(originator)))
}

/// A certification's tester is in no directory, and speaks for itself alone.
fn prove_tester(tester: &Arc<Authority>, message: &Message, checks: &mut Checks) -> Result<ProvenOriginator, Refusal> {
    if !is_testers_name(&message.from) {
        let from = cut(&message.from, 30);
        let detail = format!(
            "Sender {id} is not above From {from}; {id} speaks only for itself",
            id = tester.id
        );
        return denied(SsnRule::NotAParent, detail);
    }
    checks.pass(SsnRule::NotAParent, "Sender is From");
    Ok(ProvenOriginator(Arc::clone(tester)))
}

/// Applies the rules `sender-mismatch` and `sender-inactive`.
fn check_sender(caller: &Authority, claims: &Claims, checks: &mut Checks) -> Result<(), Refusal> {
    let sender = &caller.id;
    let claimed = claims.sender.as_deref().unwrap_or_default();
    if claims.layout != Some(Layout::Legacy) && authority_principal(claimed) != caller.principal {
        let claimed = cut(claimed, 30);
        let detail = format!(
            "Sender is {claimed}, but the credential is that of {sender}; write Sender=\"{sender}\" and name the \
             originator in From, or post with the credential of {claimed}"
        );
        return denied(SsnRule::SenderMismatch, detail);
    }
    checks.pass(SsnRule::SenderMismatch, format_args!("{sender} is the caller"));
    if !caller.active {
        return denied(
            SsnRule::SenderInactive,
            format!("Sender {sender} is switched off; ask the hub's operator to activate it"),
        );
    }
    checks.pass(SsnRule::SenderInactive, "active");
    Ok(())
}

/// Applies the rules `originator-unknown` and `originator-inactive`.
fn active_originator<'d>(
    directory: &'d Directory,
    caller: &Authority,
    message: &Message,
    checks: &mut Checks,
) -> Result<&'d Arc<Authority>, Refusal> {
    let Some(originator) = directory.authority(&message.from) else {
        let detail = format!(
            "From is {}, which is not in the directory{}; use an id that GET /api/v1/authorities lists, or ask the \
             hub's operator to add it",
            cut(&message.from, 30),
            hint_at_own_id(directory, caller, &message.from)
        );
        return denied(SsnRule::OriginatorUnknown, detail);
    };
    let from = &originator.id;
    checks.pass(SsnRule::OriginatorUnknown, format_args!("{from} is known"));
    if !originator.active {
        return denied(
            SsnRule::OriginatorInactive,
            format!("From {from} is switched off; ask the hub's operator to activate it"),
        );
    }
    checks.pass(SsnRule::OriginatorInactive, "active");
    Ok(originator)
}

/// Names the ids that `from` nearly is. Only the caller's own are compared: itself, and the authorities below it.
fn hint_at_own_id(directory: &Directory, caller: &Authority, from: &str) -> String {
    let own = directory.subtree(caller).map(|authority| authority.id.as_str());
    let mut near = closest(from, own);
    near.truncate(3);
    if near.is_empty() {
        return String::new();
    }
    format!(" (did you mean {}?)", near.join(" or "))
}

/// Applies the rules `not-a-parent` and `may-not-dispatch`.
fn check_dispatch(
    directory: &Directory,
    dispatch: Dispatch,
    caller: &Authority,
    originator: &Authority,
    checks: &mut Checks,
) -> Result<(), Refusal> {
    let sender = &caller.id;
    let from = &originator.id;
    if originator.principal == caller.principal {
        checks.pass(SsnRule::NotAParent, "Sender is From");
        checks.pass(SsnRule::MayNotDispatch, "it speaks for itself");
        return Ok(());
    }
    let relation = match dispatch {
        Dispatch::Ancestor => "above",
        Dispatch::Parent => "the direct parent of",
    };
    let above = || directory.dispatchers(originator, dispatch);
    if !above().any(|upper| upper.principal == caller.principal) {
        let mut allowed = vec![from.as_str()];
        allowed.extend(above().map(|upper| upper.id.as_str()));
        let detail = format!(
            "Sender {sender} is not {relation} From {from}{}; only {} may send this",
            hint_at_own_id(directory, caller, from),
            allowed.join(" or ")
        );
        return denied(SsnRule::NotAParent, detail);
    }
    checks.pass(SsnRule::NotAParent, format_args!("{sender} is {relation} {from}"));
    if !caller.may_dispatch() {
        let detail = format!(
            "Sender {sender} is above From {from} but lacks the permission dispatch; ask the hub's operator for it, \
             or let {from} post"
        );
        return denied(SsnRule::MayNotDispatch, detail);
    }
    checks.pass(SsnRule::MayNotDispatch, "it holds dispatch");
    Ok(())
}

impl ProvenOriginator {
    pub fn originator(&self) -> &Authority {
        &self.0
    }

    /// Applies the rule `no-permission`.
    pub fn permit(self, claims: &Claims, message: Message, checks: &mut Checks) -> Result<Authorised, Refusal> {
        let originator = self.0;
        let kind = &message.kind;
        let from = &originator.id;
        let needed = match message.form {
            Form::Notification { .. } | Form::Report(_) | Form::PortPlus(_) => {
                Some(("notify", originator.may_notify(kind)))
            }
            Form::Request(_) => Some(("request", originator.may_request(kind))),
            Form::Response(_) | Form::Withdrawal(_) => None,
        };
        if let Some((verb, false)) = needed {
            let held = originator.permissions().join(", ");
            let held = if held.is_empty() { "none" } else { &held };
            let detail =
                format!("From {from} lacks the permission {verb}:{kind}; ask the hub's operator for it. It has {held}");
            return denied(SsnRule::NoPermission, detail);
        }
        if originator.test_only && claims.test_id.is_none() {
            return denied(
                SsnRule::NoPermission,
                format!("From {from} is test_only, but the Header has no TestId; add one"),
            );
        }
        match needed {
            Some((verb, _)) => checks.pass(SsnRule::NoPermission, format_args!("{from} holds {verb}:{kind}")),
            None if matches!(message.form, Form::Withdrawal(_)) => {
                checks.pass(SsnRule::NoPermission, "a withdrawal needs none")
            }
            None => checks.pass(SsnRule::NoPermission, "a response needs none"),
        }
        Ok(Authorised { originator, message })
    }
}
