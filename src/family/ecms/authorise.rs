//! The rules for one business message, from `malformed` to `AARR002`.

use std::sync::Arc;

use super::business::{Business, name_of, type_of};
use super::header::{self, Claimed};
use super::rule::EcmsRule;
use super::{Ecms, scope};
use crate::directory::{Decision, Directory, Mode, Party, PeopleRole, User, area_principal};
use crate::model::{Dn, Entry, Refusal, Time, cut};
use crate::xml::signature::Trust;

const MOST_AHEAD: chrono::TimeDelta = chrono::TimeDelta::days(1);

/// A message that passed every rule which needs no stored state. Only the rules here make one.
pub struct Authorised<'t> {
    message: Business<'t>,
    signer: Dn,
    party: Arc<Party>,
    user: Arc<User>,
}

impl<'t> Authorised<'t> {
    pub fn parts(&self) -> (Business<'t>, &Dn, &Party, &User) {
        (self.message, &self.signer, &self.party, &self.user)
    }
}

/// The rule `signature`. Gives the business sender.
pub fn signature(message: Business<'_>, trust: &Trust, now: Time) -> Result<Dn, Refusal> {
    let verified = message
        .signature()
        .and_then(|signature| message.signed().verify(signature, trust, now));
    verified
        .map(|verified| verified.signer)
        .map_err(|cause| Refusal::new(EcmsRule::Signature, cause))
}

impl Ecms {
    /// Records each rule that passes in `entry`, and the party once it is proven.
    pub(super) fn judge<'t>(
        &self,
        message: Business<'t>,
        claimed: &Claimed,
        directory: &Directory,
        entry: &mut Entry,
    ) -> Result<Authorised<'t>, Refusal> {
        let (now, checks) = (entry.item.received_at, &mut entry.checks);
        let created = header::check(message, &self.bic)?;
        checks.pass(EcmsRule::Malformed, format_args!("one header and one {}", message.name));
        let signer = signature(message, &self.keys.load().trust, now)?;
        checks.pass(EcmsRule::Signature, format_args!("signed by {signer}"));
        self.check_age(created, now)?;
        checks.pass(EcmsRule::Stale, format_args!("created {}", created.format("%FT%TZ")));

        let party = self.party(claimed, directory)?;
        checks.pass(
            EcmsRule::PartyNotActive,
            format_args!("{} is active under {}", party.bic, self.parent_of(party)),
        );
        let user = user(claimed, &signer, party, directory)?;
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
        Ok(Authorised {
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
    ) -> Result<Authorised<'t>, Refusal> {
        let grant = |privilege: &str| {
            let covers = |(held, _): (&PeopleRole, bool)| {
                held.id == role && held.privileges(&self.catalogue).any(|it| it == privilege)
            };
            match directory.decide(user, role, Mode::Execute) {
                Decision::Deny(reason) => Err(reason),
                _ if user.people_roles().any(covers) => Ok(format!("{role}:execution")),
                _ => Err(format!(
                    "the area of {role} does not have {privilege}; choose the area that does"
                )),
            }
        };
        self.check_content(message, party, &grant, directory, entry)?;
        Ok(Authorised {
            message,
            signer: self.own_dn(),
            party: Arc::clone(party),
            user: Arc::clone(user),
        })
    }

    pub(super) fn own_dn(&self) -> Dn {
        self.keys.load().signer.subject().clone()
    }

    /// `AARR001`, `schema` and `AARR002`, for a proven party. `grant` names what covers a privilege, or says why nothing does.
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
        let demands = scope::demands(self.catalogue.message(kind), message)?;
        if let [only] = demands.privileges[..] {
            entry.viewers.owner = Some(area_principal(party, only));
        }
        let covered = |privilege: &&str| grant(privilege).map(|by| format!("{by} covers {privilege}"));
        let granted = demands.privileges.iter().map(covered).collect::<Result<Vec<_>, _>>();
        entry.checks.pass(
            EcmsRule::NoPrivilege,
            granted
                .map_err(|detail| Refusal::new(EcmsRule::NoPrivilege, detail))?
                .join("; "),
        );
        entry.checks.pass(EcmsRule::Schema, self.validate(message)?);
        entry
            .checks
            .pass(EcmsRule::OutsideDataScope, demands.check_scope(party, directory)?);
        Ok(())
    }

    fn check_age(&self, created: Time, now: Time) -> Result<(), Refusal> {
        let too_old = self
            .max_age
            .filter(|&most| (now - created).to_std().is_ok_and(|age| age > most));
        let fault = match too_old {
            Some(most) => format!("older than max_age, {}", humantime::format_duration(most)),
            None if created - now > MOST_AHEAD => "more than a day ahead".into(),
            None => return Ok(()),
        };
        let detail = format!(
            "CreDt {} is {fault}; it is now {}",
            created.format("%FT%TZ"),
            now.format("%FT%TZ")
        );
        Err(Refusal::new(EcmsRule::Stale, detail))
    }

    fn party<'d>(&self, claimed: &Claimed, directory: &'d Directory) -> Result<&'d Arc<Party>, Refusal> {
        let found = claimed
            .party_under(&self.bic)
            .and_then(|(parent, bic)| directory.party(parent.as_ref(), &bic));
        found.filter(|party| party.active).ok_or_else(|| {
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
            Refusal::new(EcmsRule::PartyNotActive, detail)
        })
    }

    fn validate(&self, message: Business<'_>) -> Result<&'static str, Refusal> {
        let Some(schemas) = &self.schemas else {
            return Ok("not validated: the hub has no [ecms] schemas");
        };
        for part in [message.header, message.document] {
            let name = name_of(part).unwrap_or_default();
            let absent = || {
                Refusal::new(
                    EcmsRule::Schema,
                    format!("the hub has no {name}.xsd; use a version that it has"),
                )
            };
            let result = schemas
                .get(&name.to_ascii_lowercase())
                .ok_or_else(absent)?
                .validate(part);
            result.map_err(|invalid| Refusal::new(EcmsRule::Schema, &invalid).at_line(invalid.line))?;
        }
        Ok("header and document are valid")
    }
}

/// The sender is not told which condition failed, or it could probe for other parties' users.
fn user<'d>(claimed: &Claimed, signer: &Dn, party: &Party, directory: &'d Directory) -> Result<&'d Arc<User>, Refusal> {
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
