//! The names of the ECMS rules. `docs/ecms.md` explains each, and `mod.rs` says which function checks it.
//!
//! To add one, follow "A rule" in `docs/architecture.md`.

use crate::model::rules;

rules! {
    /// The rules are listed in the order in which they are applied. A refusal is not journalled until the envelope
    /// is proven, because until then the caller is unknown.
    EcmsRule {
        ClosedUserGroup("closed-user-group", 403, journalled),
        Envelope("envelope", 400, not_journalled),
        NspSignature("nsp-signature", 401, not_journalled),
        NspNotAccredited("nsp-not-accredited", 403, not_journalled),
        WrongDestination("wrong-destination", 400, journalled),
        WrongChannel("wrong-channel", 400, journalled),
        EnvelopeIdReused("envelope-id-reused", 409, journalled),
        Malformed("malformed", 400, journalled),
        Signature("signature", 403, journalled),
        Stale("stale", 403, journalled),
        PartyNotActive("INTF007", 403, journalled),
        UserNotLinked("INTF002", 403, journalled),
        NoPrivilege("AARR001", 403, journalled),
        Schema("schema", 400, journalled),
        OutsideDataScope("AARR002", 403, journalled),
        UnknownParty("unknown-party", 422, journalled),
        NoSubscription("no-subscription", 422, journalled),
    }
}
