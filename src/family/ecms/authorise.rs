//! The rules for one business message, from `malformed` to `AARR002`.

use std::sync::Arc;

use super::business::{Business, type_of};
use super::header::{self, Claimed};
use super::rule::EcmsRule;
use super::{Ecms, scope};
use crate::directory::{Decision, Directory, Mode, Party, PeopleRole, User, area_principal};
use crate::model::{Dn, Entry, Refusal, Time, cut};
use crate::xml::signature::Trust;

const MOST_AHEAD: chrono::TimeDelta = chrono::TimeDelta::days(1);

/// A message that passed every rule which needs no stored state. Only the rules here make one.
pub struct AuthorisedInstruction<'t> {
    message: Business<'t>,
    signer: Dn,
    party: Arc<Party>,
    user: Arc<User>,
}

impl<'t> AuthorisedInstruction<'t> {
    pub fn message(&self) -> Business<'t> {
        self.message
    }

    pub fn signer(&self) -> &Dn {
        &self.signer
    }

    pub fn party(&self) -> &Party {
        &self.party
    }

    pub fn user(&self) -> &User {
        &self.user
    }
}

/// Applies the rule `signature`, and gives the business sender.
pub fn check_signature(message: Business<'_>, trust: &Trust, now: Time) -> Result<Dn, Refusal> {
    let refuse = |cause: String| Refusal::new(EcmsRule::Signature, cause);
    let signature = message.signature().map_err(refuse)?;
    let verified = message.signed().verify(signature, trust, now).map_err(refuse)?;
    Ok(verified.signer)
}

impl Ecms {
    /// Records each rule that passes in `entry`, and the party once it is proven.
    pub(super) fn judge<'t>(
        &self,
        message: Business<'t>,
        claimed: &Claimed,
        directory: &Directory,
        entry: &mut Entry,
    ) -> Result<AuthorisedInstruction<'t>, Refusal> {
        let now = entry.item.received_at;
        let checks = &mut entry.checks;
        let created = header::check(message, &self.bic)?;
        let role = if message.is_copy() {
            ", as a copy for information"
        } else {
            ""
        };
        checks.pass(
            EcmsRule::Malformed,
            format_args!("one header and one {}{role}", message.name),
        );
        let signer = check_signature(message, &self.keys.load().trust, now)?;
        checks.pass(EcmsRule::Signature, format_args!("signed by {signer}"));
        self.check_age(created, now)?;
        checks.pass(EcmsRule::Stale, format_args!("created {}", created.format("%FT%TZ")));

        let party = self.active_party(claimed, directory)?;
        checks.pass(
            EcmsRule::PartyNotActive,
            format_args!("{} is active under {}", party.bic, self.parent_of(party)),
        );
        let user = linked_user(claimed, &signer, party, directory)?;
        checks.pass(
            EcmsRule::UserNotLinked,
            format_args!("{} is a user of {} and linked to the signer", user.id, party.bic),
        );
        let grant = |privilege: &str| {
            let lacking = || {
                format!(
                    "no role or privilege of {} covers {privilege}; ask the party's administrator",
                    user.id
                )
            };
            directory.grant(&self.catalogue, user, privilege).ok_or_else(lacking)
        };
        self.check_content(message, party, &grant, directory, entry)?;
        Ok(AuthorisedInstruction {
            message,
            signer,
            party: Arc::clone(party),
            user: Arc::clone(user),
        })
    }

    /// For a person, `AARR001` asks for the execution variant of a role whose area has the message.
    pub(super) fn judge_for_person<'t>(
        &self,
        message: Business<'t>,
        party: &Arc<Party>,
        user: &Arc<User>,
        role: &str,
        directory: &Directory,
        entry: &mut Entry,
    ) -> Result<AuthorisedInstruction<'t>, Refusal> {
        let grant = |privilege: &str| {
            let covers = |held: &PeopleRole| held.privileges(&self.catalogue).any(|covered| covered == privilege);
            let executed = user.people_roles().filter(|(_, executes)| *executes);
            let covering: Vec<_> = executed.map(|(held, _)| held).filter(|held| covers(held)).collect();
            match directory.decide(user, role, Mode::Execute) {
                Decision::Deny(reason) => Err(reason),
                _ if covering.iter().any(|held| held.id == role) => Ok(format!("{role}:execution")),
                _ if covering.is_empty() => Err(format!(
                    "no role of {} may send {privilege}; ask the party's administrator",
                    user.id
                )),
                _ => Err(format!(
                    "the area of {role} does not have {privilege}; send that in a document of its own, under the area that does"
                )),
            }
        };
        self.check_content(message, party, &grant, directory, entry)?;
        Ok(AuthorisedInstruction {
            message,
            signer: self.own_dn(),
            party: Arc::clone(party),
            user: Arc::clone(user),
        })
    }

    pub(super) fn own_dn(&self) -> Dn {
        self.keys.load().signer.subject().clone()
    }

    /// Applies `AARR001`, `schema` and `AARR002` for a proven party.
    ///
    /// `grant` names what covers a privilege, or says why nothing does.
    fn check_content(
        &self,
        message: Business<'_>,
        party: &Party,
        grant: &dyn Fn(&str) -> Result<String, String>,
        directory: &Directory,
        entry: &mut Entry,
    ) -> Result<(), Refusal> {
        let kind = type_of(message.name);
        entry.viewers.owner = Some(area_principal(party, kind));
        let demands = scope::demands(self.catalogue.message(kind), message.name, message.document)?;
        if let [only] = demands.privileges[..] {
            entry.viewers.owner = Some(area_principal(party, only));
        }
        let mut grants = Vec::new();
        for privilege in &demands.privileges {
            let granted_by = grant(privilege).map_err(|detail| Refusal::new(EcmsRule::NoPrivilege, detail))?;
            grants.push(format!("{granted_by} covers {privilege}"));
        }
        entry.checks.pass(EcmsRule::NoPrivilege, grants.join("; "));

        let evidence = self.validate(message)?;
        entry.checks.pass(EcmsRule::Schema, evidence);

        let evidence = demands.check_scope(party, directory)?;
        entry.checks.pass(EcmsRule::OutsideDataScope, evidence);
        Ok(())
    }

    /// Applies the rule `stale`.
    fn check_age(&self, created: Time, now: Time) -> Result<(), Refusal> {
        let age = (now - created).to_std();
        let fault = if let Some(max_age) = self.max_age
            && age.is_ok_and(|age| age > max_age)
        {
            format!("older than max_age, {}", humantime::format_duration(max_age))
        } else if created - now > MOST_AHEAD {
            "more than a day ahead".to_owned()
        } else {
            return Ok(());
        };
        let detail = format!(
            "CreDt {} is {fault}; it is now {}",
            created.format("%FT%TZ"),
            now.format("%FT%TZ")
        );
        Err(Refusal::new(EcmsRule::Stale, detail))
    }

    /// Applies the rule `INTF007`.
    fn active_party<'d>(&self, claimed: &Claimed, directory: &'d Directory) -> Result<&'d Arc<Party>, Refusal> {
        if let Some(key) = claimed.party_key(&self.bic)
            && let Some(party) = directory.party(key.parent.as_ref(), &key.bic)
            && party.active
        {
            return Ok(party);
        }
        let detail = match (&claimed.party, &claimed.parent) {
            (None, _) => "the party's BIC is missing in Fr/FIId/FinInstnId/BICFI".into(),
            (_, None) => "the parent's BIC is missing in Fr/FIId/FinInstnId/Othr/Id".into(),
            (Some(party), Some(parent)) => format!(
                "no active party {} is under {}; Othr/Id must be its NCB, or {} for an NCB",
                cut(party, 15),
                cut(parent, 15),
                self.bic
            ),
        };
        Err(Refusal::new(EcmsRule::PartyNotActive, detail))
    }
}

/// Applies the rule `INTF002`.
///
/// The sender is not told which condition failed, or it could probe for other parties' users.
fn linked_user<'d>(
    claimed: &Claimed,
    signer: &Dn,
    party: &Party,
    directory: &'d Directory,
) -> Result<&'d Arc<User>, Refusal> {
    let Some(id) = &claimed.user else {
        return Err(Refusal::new(
            EcmsRule::UserNotLinked,
            "the user is missing in Fr/FIId/FinInstnId/ClrSysMmbId/MmbId",
        ));
    };
    let cause = match directory.user(id) {
        None => "the user is unknown",
        Some(user) if !user.active => "the user is switched off",
        Some(user) if user.party.as_ref() != Some(&party.principal) => "the user is not under that party",
        Some(user) if user.dns.contains(signer) => return Ok(user),
        Some(user) if user.dns.contains(&signer.reversed()) => {
            "the user is not linked to the signer's DN, only to its reverse; write the DN in the other order"
        }
        Some(_) => "the user is not linked to the signer's DN",
    };
    let detail = format!(
        "{} must be an active user of {} that may sign as {signer}",
        cut(id, 35),
        party.bic
    );
    Err(Refusal {
        confidential: Some(cause.into()),
        ..Refusal::new(EcmsRule::UserNotLinked, detail)
    })
}
