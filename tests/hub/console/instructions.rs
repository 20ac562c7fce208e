//! The list of instructions, an instruction's timeline, and the search field.

use super::people::*;
use crate::support::ecms::*;
use crate::support::instructions::*;
use crate::support::*;

#[test]
fn a_banks_people_follow_their_instructions_and_find_them_by_what_they_know() {
    let hub = staffed().directory(Directory::with_sese_027).start();
    let [trader, auditor, rival] = ["trader", "auditor", "rival"].map(|id| hub.person(id));
    trader.mobilise(ACCOUNT_A).has_status(303);
    let typed = hub.instructions("tx_id=TX-1").remove(0);
    let id = hub.instruct(&settlement("&lt;b&gt;1234567").signed()).acked();
    let numeric = hub.instruct(&settlement("1234567").signed()).acked();
    hub.caller(APPLICATION).take();
    hub.caller(APPLICATION).take();
    hub.advise(&confirmation("TX-1", None));
    let tx_id = "&lt;b&gt;1234567";
    hub.advise(&advice(tx_id, &status("SttlmSts/Pdg", &[("LACK", "&lt;i&gt;None")])));
    hub.instruct(&cancellation(tx_id).signed()).acked();
    hub.advise(&cancellation_advice(tx_id, &status("PrcgSts/Dnd", &[("DPRG", "")])));

    let list = auditor.read("/instructions");
    assert_names(
        &list,
        &[
            ">settled<",
            ">pending<",
            ">submitted<",
            "1,000,001.5<",
            "LACK: &lt;i&gt;None",
            tx_id,
        ],
    );
    assert_eq!(list.matches(r#"aria-current="page""#).count(), 1);
    let settled = trader.read("/instructions?status=Settled");
    assert!(settled.contains(&typed) && !settled.contains(&id), "{settled}");
    assert_eq!(settled.matches(r#"aria-current="page""#).count(), 1);
    assert_names(&auditor.get("/instructions?party=Bank").text(), &["is not a BIC"]);

    let page = auditor.read(&format!("/instructions/{id}"));
    let (_, mut rest) = page.split_once("Timeline").unwrap();
    for words in [
        "has taken",
        "has received",
        "LACK: &lt;i&gt;None",
        "asked to cancel",
        "was refused",
        "DPRG",
    ] {
        (_, rest) = rest
            .split_once(words)
            .unwrap_or_else(|| panic!("{words} is out of place in {page}"));
    }
    // Every message of the history is one that the bank may open.
    let history = hub.caller("auditor").get(&format!("/api/v1/instructions/{id}")).json();
    for message in column(&history["history"], "id") {
        assert_names(&page, &[&format!("/console/messages/{message}")]);
        let readings = hub.api(&format!("events?kind=read&actor=auditor&message={message}"));
        assert_eq!(column(&readings["items"], "actor"), ["auditor"; 2]);
        let of_message = auditor.read(&format!("/messages/{message}"));
        assert_names(&of_message, &[&format!("/console/instructions/{id}")]);
    }

    for (words, place) in [
        ("tx-1", format!("/{typed}")),
        ("1234567", format!("/{numeric}")),
        ("xs00+0000+0009", format!("?isin={ISIN}")),
        (ACCOUNT_A, format!("?account={ACCOUNT_A}")),
    ] {
        let found = auditor.get(&format!("/find?q={words}"));
        assert_eq!(
            found.header("location"),
            Some(&*format!("/console/instructions{place}"))
        );
    }

    assert!(!rival.read("/instructions").contains(ACCOUNT_A));
    rival.get(&format!("/instructions/{id}")).has_status(404);
    assert_eq!(
        rival.get("/find?q=TX-1").header("location"),
        Some("/console/messages?reference=TX-1")
    );
    let officer = hub.person("officer");
    officer.get("/instructions").has_status(403);
    assert!(!officer.read("").contains("Instructions"));
}
