//! The operations that have a form.

use super::{PATH, area};
use crate::console::error::PageError;
use crate::console::visit::Visit;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Mobilise,
    Demobilise,
    Cancel,
    MobiliseCash,
    DemobiliseCash,
    MarginalLending,
    CreditLine,
    Report,
}

pub struct Operation {
    pub kind: Kind,
    /// Its name in the page's address.
    id: &'static str,
    pub title: &'static str,
    pub about: &'static str,
    /// What its document needs under the built-in catalogue. The form is offered to whoever has that.
    privilege: &'static str,
}

static OPERATIONS: &[Operation] = &[
    Operation {
        kind: Kind::Mobilise,
        id: "mobilise",
        title: "Mobilise securities",
        about: "Bring a bond or another marketable asset into an account, as collateral.",
        privilege: "sese.023",
    },
    Operation {
        kind: Kind::Demobilise,
        id: "demobilise",
        title: "Demobilise securities",
        about: "Take a marketable asset out of an account.",
        privilege: "sese.023",
    },
    Operation {
        kind: Kind::Cancel,
        id: "cancel",
        title: "Cancel an instruction",
        about: "Ask to cancel a mobilisation or demobilisation of securities that has not settled.",
        privilege: "sese.020",
    },
    Operation {
        kind: Kind::MobiliseCash,
        id: "mobilise-cash",
        title: "Mobilise cash",
        about: "Pay cash to the central bank, as collateral.",
        privilege: "pacs.009:cash-collateral",
    },
    Operation {
        kind: Kind::DemobiliseCash,
        id: "demobilise-cash",
        title: "Demobilise cash",
        about: "Take cash collateral back from the central bank.",
        privilege: "pacs.010",
    },
    Operation {
        kind: Kind::MarginalLending,
        id: "marginal-lending",
        title: "Request marginal lending",
        about: "Borrow overnight from the central bank, against your collateral.",
        privilege: "pacs.009:marginal-lending",
    },
    Operation {
        kind: Kind::CreditLine,
        id: "credit-line",
        title: "Set the maximum credit line",
        about: "Put a ceiling on the credit line that a pool covers.",
        privilege: "camt.011",
    },
    Operation {
        kind: Kind::Report,
        id: "report",
        title: "Ask for a report",
        about: "Have a statement or the pool position sent to your party.",
        privilege: "admi.005",
    },
];

impl Operation {
    pub fn open_to(visit: &Visit) -> impl Iterator<Item = &'static Self> {
        OPERATIONS.iter().filter(|operation| operation.is_open_to(visit))
    }

    /// The operation that the page's address names, if it names one.
    pub fn asked_for(visit: &Visit) -> Result<Option<&'static Self>, PageError> {
        let Some(id) = visit.query().given("operation") else {
            return Ok(None);
        };
        let found = OPERATIONS.iter().find(|operation| operation.id == id);
        let operation = found.ok_or(PageError::NotFound)?;
        if !operation.is_open_to(visit) {
            let reason = format!(
                "None of your roles may send {}. Ask your party's administrator.",
                operation.privilege
            );
            return Err(PageError::Forbidden(reason));
        }
        Ok(Some(operation))
    }

    fn is_open_to(&self, visit: &Visit) -> bool {
        let roles = visit.instructing_roles();
        roles.iter().any(|role| area::covers(visit, role, self.privilege))
    }

    pub fn address(&self) -> String {
        format!("{PATH}?operation={}", self.id)
    }
}
