//! The names of the SafeSeaNet rules. `docs/rules.md` explains each, and `mod.rs` says which function checks it.
//!
//! To add one, follow "A rule" in `docs/architecture.md`.

use crate::model::rules;

rules! {
    /// The rules are listed in the order in which they are applied. The common rules come before and between them.
    SsnRule {
        UnknownMessage("unknown-message", 400, journalled),
        Schema("schema", 400, journalled),
        OutsideCertification("outside-certification", 403, journalled),
        SenderMismatch("sender-mismatch", 403, journalled),
        SenderInactive("sender-inactive", 403, journalled),
        OriginatorUnknown("originator-unknown", 403, journalled),
        OriginatorInactive("originator-inactive", 403, journalled),
        NotAParent("not-a-parent", 403, journalled),
        MayNotDispatch("may-not-dispatch", 403, journalled),
        NoPermission("no-permission", 403, journalled),
        CallTimes("call-times", 422, journalled),
        CallOtherShip("call-other-ship", 409, journalled),
        CallArrived("call-arrived", 409, journalled),
        UnknownRecipient("unknown-recipient", 422, journalled),
        UnknownNotification("unknown-notification", 422, journalled),
        NoRequesterUrl("no-requester-url", 422, journalled),
        UnknownRequest("unknown-request", 422, journalled),
        NotTheProvider("not-the-provider", 403, journalled),
        AlreadyAnswered("already-answered", 409, journalled),
        TooLate("too-late", 410, journalled),
    }
}

impl SsnRule {
    /// The `StatusCode` of the receipt that refuses a message by this rule.
    pub(super) fn status_code(self) -> &'static str {
        match self {
            Self::UnknownMessage
            | Self::Schema
            | Self::CallTimes
            | Self::CallOtherShip
            | Self::CallArrived
            | Self::AlreadyAnswered => "InvalidFormat",
            Self::OutsideCertification
            | Self::SenderMismatch
            | Self::SenderInactive
            | Self::OriginatorUnknown
            | Self::OriginatorInactive
            | Self::NotAParent
            | Self::MayNotDispatch
            | Self::NoPermission
            | Self::NotTheProvider => "AccessDenied",
            Self::NoRequesterUrl => "NotAvailable",
            Self::UnknownRecipient | Self::UnknownNotification | Self::UnknownRequest => "NotFound",
            Self::TooLate => "Timeout",
        }
    }
}
