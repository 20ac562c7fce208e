//! A certification: one test run against one authority's system, and who may start it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::checking::findings::{FilePlace, Findings};
use super::file::AuthorityEntry;
use super::{Authority, Caller, Decision, Directory};
use crate::model::{Address, Entry, Principal, Time, View};

/// The reserved authority that plays the other side in a certification. No directory has an entry for it.
pub const TESTER: &str = "SSN-TEST";
const TESTER_KIND: &str = "tester";

/// What sets one certification apart from all other traffic.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Run {
    pub id: Uuid,
    /// The authority whose system is tested.
    pub authority: Principal,
    pub test_id: String,
    pub began_at: Time,
}

/// The holder of a run's token.
#[derive(Debug)]
pub struct Certification {
    pub run: Run,
    /// Who asked for the token. The journal and the limits take it for the caller.
    pub issuer: Caller,
    pub authority: Arc<Authority>,
    /// Each run has a tester with a principal of its own, so that two runs share nothing through that name.
    pub tester: Arc<Authority>,
    /// The tester, the authority, and all below the authority.
    pub members: View,
}

pub fn is_tester(principal: &Principal) -> bool {
    principal.kind() == TESTER_KIND
}

impl Certification {
    /// Whether a message belongs to the run. Its TestId is not enough, since anybody may use the same one.
    pub fn includes(&self, entry: &Entry) -> bool {
        self.has_test_id(entry.item.test_id.as_deref())
            && entry.item.received_at >= self.run.began_at
            && entry.viewers.within(&self.members)
    }

    pub fn has_test_id(&self, test_id: Option<&str>) -> bool {
        test_id == Some(&self.run.test_id)
    }
}

impl Directory {
    /// The caller that a run's token stands for, or the reason why this directory does not let the issuer certify.
    pub fn certification(&self, run: Run, issuer: Caller) -> Result<Certification, String> {
        let Some(Caller::Authority(authority)) = self.caller_by_principal(&run.authority) else {
            return Err(format!("{} is no longer in the directory", run.authority.key()));
        };
        self.check_may_certify(&issuer, &authority)?;
        let tester = Arc::new(tester_of(&run, &authority));
        let members = self.subtree(&authority).chain([&tester]);
        Ok(Certification {
            members: View::of(members.map(|member| member.principal.clone())),
            run,
            issuer,
            authority,
            tester,
        })
    }

    fn check_may_certify(&self, issuer: &Caller, authority: &Authority) -> Result<(), String> {
        if !issuer.is_active() || matches!(issuer, Caller::User(user) if !self.is_in_service(user)) {
            return Err(format!("{} is switched off in the directory", issuer.id()));
        }
        if issuer.is_operator() {
            return Ok(());
        }
        let own = self.authority_of(issuer);
        if !own.is_some_and(|own| self.is_at_or_above(own, authority)) {
            return Err(format!(
                "only {}, an authority above it or the operator may certify it",
                authority.id
            ));
        }
        // The token posts in the authority's name, which only its administrator could otherwise arrange.
        let Caller::User(user) = issuer else { return Ok(()) };
        match self.administering(user) {
            Decision::Allow(_) => Ok(()),
            Decision::FourEyes(reason) | Decision::Deny(reason) => Err(format!("{reason}; use the authority's token")),
        }
    }
}

fn tester_of(run: &Run, certified: &Authority) -> Authority {
    let entry = AuthorityEntry {
        id: TESTER.to_owned(),
        role: "OTH".to_owned(),
        location: certified.location.clone(),
        permissions: vec!["notify:*".to_owned(), "request:*".to_owned()],
        ..AuthorityEntry::default()
    };
    let place = FilePlace::entry("authority", 0, TESTER);
    let mut tester = Authority::check(&entry, place, Vec::new(), None, &mut Findings::default());
    tester.principal = Principal::new(TESTER_KIND, &format!("{TESTER}/{}", run.id));
    // It may ask, and reads its answers in the journal.
    tester.requester_url = Some(Address::Pull);
    tester
}
