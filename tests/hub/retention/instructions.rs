//! An ECMS instruction is merged again without an erased message, and goes with its messages.

use super::*;
use crate::support::ecms::*;
use crate::support::instructions::*;

#[test]
fn an_instruction_loses_what_is_erased_and_is_pruned_with_its_messages() {
    let hub = ecms().start();
    let [id, other] = ["ZANZIBAR", "OTHER"].map(|tx_id| hub.instruct(&settlement(tx_id).signed()).acked());
    let pending = hub.advise(&advice("ZANZIBAR", &status("SttlmSts/Pdg", &[("LACK", "GUNPOWDER")])));
    let rejected = hub.advise(&advice("ZANZIBAR", &status("PrcgSts/Rjctd", &[("SAFE", "TREASON")])));
    let settled = hub.advise(&confirmation("ZANZIBAR", None));
    hub.advise(&confirmation("OTHER", None));
    for _ in 0..4 {
        hub.caller(BACK_OFFICE).take();
    }
    hub.caller(APPLICATION).take();
    let words = ["TREASON", "GUNPOWDER", "ZANZIBAR"];
    assert_stored(&hub, &words);

    // A bank knows an answer by the signed message that it was sent.
    let signed_rejection = hub.journal("outcome=sent&message=sese.024").remove(0);
    let erased = erase(&hub, &signed_rejection);
    assert_eq!(erased["copies"], json!([rejected]));
    let instruction = hub.instruction(&id);
    assert_fields(&instruction, json!({"status": "settled", "reason": null}));
    assert_eq!(column(&instruction["history"], "id"), [&*id, &pending, &settled]);
    assert_no_trace(&hub, &words[..1]);

    erase(&hub, &settled);
    assert_eq!(hub.instructions("status=pending"), [id.as_str()]);
    erase(&hub, &id);
    assert_eq!(hub.instructions(""), [other.as_str()]);
    erase(&hub, &pending);
    assert_no_trace(&hub, &words);

    // The other one's delivery still waits, so its confirmation stays too.
    let prune = || hub.run(&["journal", "prune", "--before", FAR_FUTURE]).exits(0);
    prune();
    assert_eq!(hub.status_of(&other), "settled");
    assert_eq!(hub.journal("direction=in").len(), 2);
    hub.caller(APPLICATION).take();
    eventually("the instruction to be pruned", || {
        prune();
        hub.journal("").is_empty().then_some(())
    });
    assert_eq!(hub.instructions(""), [""; 0]);
    hub.assert_sound();
}
