//! Who may see a call, and which of its blocks. The answers in XML, the API and the console all ask here.

use super::call::Call;
use super::fields::Block;
use super::finder::Finder;
use super::finder::HomeReports;
use crate::directory::{Authority, Caller, Certification, Directory};
use crate::model::{Records, View};

#[derive(Clone, Debug)]
pub struct Access {
    /// The caller's own state, all of whose calls it sees whole.
    own_state: View,
    sees_other_states: bool,
    sees_hazmat_of_others: bool,
    sees_security_of_others: bool,
}

impl Access {
    pub fn of_operator() -> Self {
        Self::only(View::All)
    }

    fn only(own_state: View) -> Self {
        Self {
            own_state,
            sees_other_states: false,
            sees_hazmat_of_others: false,
            sees_security_of_others: false,
        }
    }

    pub fn of_authority(directory: &Directory, authority: &Authority) -> Self {
        Self {
            own_state: directory.view_of_state(authority),
            sees_other_states: authority.may_request("ShipCall"),
            sees_hazmat_of_others: authority.may_request("Hazmat"),
            sees_security_of_others: authority.may_request("Security"),
        }
    }

    /// No other state's calls, since those with the same TestId belong to another test.
    pub fn of_certification(directory: &Directory, certification: &Certification) -> Self {
        let owners = [directory.state_of(&certification.authority), &certification.tester];
        Self::only(View::of(owners.map(|owner| owner.principal.clone())))
    }

    pub fn of_caller(directory: &Directory, caller: &Caller) -> Self {
        if let Some(certification) = caller.certification() {
            return Self::of_certification(directory, certification);
        }
        if caller.is_operator() {
            return Self::of_operator();
        }
        match directory.authority_of(caller) {
            Some(authority) => Self::of_authority(directory, authority),
            None => Self::only(View::of([])),
        }
    }

    /// A finder for the calls that the caller sees.
    pub fn finder<'r>(&self, records: &'r mut dyn Records, test_id: Option<String>) -> Finder<'r> {
        let view = if self.sees_other_states {
            View::All
        } else {
            self.own_state.clone()
        };
        Finder {
            records,
            view,
            test_id,
            examined: 0,
            home_reports: HomeReports::default(),
        }
    }

    pub fn is_own(&self, call: &Call) -> bool {
        self.own_state.includes(&call.key.owner)
    }

    pub fn sees(&self, call: &Call) -> bool {
        self.sees_other_states || self.is_own(call)
    }

    /// The permission that the caller lacks to see this block of a call.
    pub fn lacks_for(&self, call: &Call, block: Block) -> Option<&'static str> {
        match block {
            _ if self.is_own(call) => None,
            _ if block.is_hazmat() && !self.sees_hazmat_of_others => Some("request:Hazmat"),
            Block::Security if !self.sees_security_of_others => Some("request:Security"),
            _ => None,
        }
    }

    pub fn sees_block(&self, call: &Call, block: Block) -> bool {
        self.lacks_for(call, block).is_none()
    }

    /// The blocks that the call has and the caller sees.
    pub fn blocks_of(&self, call: &Call) -> Vec<Block> {
        let is_shown = |block: &Block| {
            // A call without a port still has a `ShipCallId`.
            let exists = *block == Block::Voyage || call.source_of_block(*block).is_some();
            exists && self.sees_block(call, *block)
        };
        Block::ALL.into_iter().filter(is_shown).collect()
    }
}
