//! head.002 files.

use super::*;

#[test]
fn each_message_of_a_file_is_judged_and_journalled_on_its_own() {
    let hub = ecms().start();
    for ingress in INGRESSES {
        let of_b = mobilisation_of(ACCOUNT_B).party(PARTY_B, NCB).user(MANAGER_B);
        let first = mobilisation();
        let reused = mobilisation_of(IBAN_A).with(|message| message.reference = first.reference.clone());
        let messages = [first.clone(), mobilisation_of(ACCOUNT_B), of_b, first, reused];
        let payloads = messages
            .iter()
            .map(Business::signed)
            .chain([mobilisation().xml(), "<Nothing/>".into()]);
        let answer = hub.through(ingress, &file(payloads));
        let expected = [
            "accepted",
            "AARR002",
            "accepted",
            "accepted",
            "reference-reused",
            "signature",
            "malformed",
        ];
        assert_eq!(answer.results(), expected);

        let ids = answer.xml().each("Result", "Id");
        assert_eq!([&ids[0], &ids[3]], [&answer.id(); 2]);
        assert_eq!(
            answer.xml().each("Result", "Reference")[..5],
            messages.map(|message| message.reference)
        );
        let raw = hub
            .caller(PROVIDER)
            .get(&format!("/api/v1/messages/{}/raw", ids[2]))
            .text();
        assert!(!raw.contains(PARTY_A), "{raw}");
        assert_signed_by(&raw, BANK_DN);

        for id in [&ids[0], &ids[2]] {
            let instruction = hub.caller(APPLICATION).take().xml();
            assert_eq!(&instruction_id(&instruction), id);
            assert_eq!(instruction.each("Instruction", "Channel"), ["FILE"]);
        }
        for rule in expected.iter().filter(|rule| **rule != "accepted") {
            assert_names(&hub.caller(PROVIDER).take().xml().text("Desc"), &[rule]);
        }
        hub.caller(APPLICATION).assert_no_mail();
        hub.caller(PROVIDER).assert_no_mail();
    }
}

#[test]
fn a_file_sent_again_has_no_second_effect() {
    let hub = ecms().start();
    let xml = BANK.sign(&file([mobilisation().xml(), mobilisation().xml()]));
    let ids = hub.instruct(&xml).xml().each("Result", "Id");
    for ingress in INGRESSES {
        assert_eq!(hub.through(ingress, &xml).xml().each("Result", "Id"), ids);
    }
    assert_eq!(hub.api("deliveries")["items"].as_array().unwrap().len(), 2);
}

#[test]
fn a_file_holds_one_to_ten_thousand_messages() {
    let hub = ecms().start();
    for ingress in INGRESSES {
        hub.through(ingress, &file([])).rejected("malformed", &["Pyld"]);
        hub.through(ingress, &file(vec![String::new(); 10_001]))
            .nacked(413, "too-large", &[]);
    }
}
