//! Who may stand as dispatcher and as originator, in both families.

use crate::support::ecms::*;
use crate::support::iso::mobilisation;
use crate::support::signing::{BANK_DN, ROOT};
use crate::support::*;

#[test]
fn every_kind_of_authority_originates_alone_or_through_its_nca() {
    let locals = ["POR", "CST", "PSC", "OTH"].map(|role| format!("{role}ESVLC01"));
    let add = |directory: Directory, id: &String| {
        let entry = json!({
            "id": id, "role": id[..3], "location": "ESVLC", "parent": SPAIN,
            "permissions": ["notify:Port"], "credentials": [credential_of(id)],
        });
        directory.add("authority", entry)
    };
    let hub = Hub::builder()
        .directory(|directory| locals.iter().fold(directory, add))
        .start();
    for from in locals.iter().map(String::as_str).chain([SPAIN]) {
        for sender in [SPAIN, from] {
            let id = hub.post(&notification("Port").by(sender, from)).accepted();
            assert_fields(
                &hub.api(&format!("messages/{id}")),
                json!({"sender": sender, "from": from}),
            );
        }
        hub.post(&notification("Port").by(GERMANY, from))
            .refused("not-a-parent", &[from]);
    }
}

#[test]
fn a_bank_may_be_its_own_technical_sender() {
    let address = json!({"dn": BANK_DN, "closed_user_group": true, "credentials": [credential_of(BANK_DN)]});
    let hub = ecms().directory(|directory| directory.add("address", address)).start();
    hub.caller(BANK_DN).post("/nsp/ecms", mobilisation().signed()).acked();
    let instruction = hub.caller(APPLICATION).take().xml();
    assert_eq!(
        ["TechnicalSender", "BusinessSender"].map(|name| instruction.each("Instruction", name)),
        [[BANK_DN]; 2]
    );
}

#[test]
fn nothing_is_read_out_of_a_dn() {
    let linked = [format!("CN={MANAGER_B},O={PARTY_B}")];
    let hub = ecms()
        .directory(|directory| directory.set("user", MANAGER, "dns", linked))
        .start();
    hub.instruct(&ROOT.issue(MANAGER_B, PARTY_B).sign(&mobilisation().xml()))
        .acked();
    assert_eq!(
        hub.caller(APPLICATION).take().xml().each("Instruction", "Party"),
        [PARTY_A]
    );
    hub.instruct(&ROOT.issue(MANAGER, PARTY_A).sign(&mobilisation().xml()))
        .rejected("INTF002", &[]);
}
