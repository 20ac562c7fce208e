//! A settlement instruction, and the messages that refer to it.

use std::sync::atomic::{AtomicU32, Ordering};

use super::ecms::{ACCOUNT_A, BACK_OFFICE, NCB, PARTY_A};
use super::iso::{Business, business, document, nest};
use super::*;

pub const ISIN: &str = "XS0000000009";

/// A sese.023 of Party A.
pub fn settlement(tx_id: &str) -> Business {
    settlement_of(tx_id, ISIN, ACCOUNT_A)
}

pub fn settlement_of(tx_id: &str, isin: &str, account: &str) -> Business {
    let holding = nest("SttlmQty/Qty/FaceAmt", "1000001.50") + &nest("SfkpgAcct/Id", account);
    let parts = [
        nest("TxId", tx_id),
        nest("FinInstrmId/ISIN", isin),
        nest("QtyAndAcctDtls", &holding),
    ];
    business("sese.023.001.11", &parts.concat())
}

/// A sese.020 of Party A.
pub fn cancellation(tx_id: &str) -> Business {
    let content = nest("AcctOwnrTxId/SctiesSttlmTxId/TxId", tx_id) + &nest("SfkpgAcct/Id", ACCOUNT_A);
    business("sese.020.001.07", &content)
}

/// `status("PrcgSts/Rjctd", &[("SAFE", "Closed")])` is that status with one reason.
pub fn status(path: &str, reasons: &[(&str, &str)]) -> String {
    if reasons.is_empty() {
        return nest(path, &nest("NoSpcfdRsn", "NORE"));
    }
    let reason = |(code, text): &(&str, &str)| nest("Rsn", &(nest("Cd/Cd", code) + &nest("AddtlRsnInf", text)));
    nest(path, &reasons.iter().map(reason).collect::<String>())
}

/// A sese.024.
pub fn advice(tx_id: &str, statuses: &str) -> String {
    document("sese.024.001.12", &(nest("TxId/AcctOwnrTxId", tx_id) + statuses))
}

/// A sese.025.
pub fn confirmation(tx_id: &str, remaining: Option<&str>) -> String {
    let remaining = remaining.map(|it| nest("QtyAndAcctDtls/RmngToBeSttldQty/FaceAmt", it));
    let content = nest("TxIdDtls/AcctOwnrTxId", tx_id) + &remaining.unwrap_or_default();
    document("sese.025.001.11", &content)
}

/// A sese.027.
pub fn cancellation_advice(tx_id: &str, status: &str) -> String {
    let content = nest("TxId/AcctOwnrTxId/SctiesSttlmTxId/TxId", tx_id) + status;
    document("sese.027.001.09", &content)
}

impl Directory {
    /// Subscribes Party A to the answers to its cancellations.
    pub fn with_sese_027(self) -> Self {
        self.subscribe(PARTY_A, &["sese.027"], BACK_OFFICE)
    }
}

impl Hub {
    /// Posts a document as the application, for Party A. Gives its id.
    #[track_caller]
    pub fn advise(&self, document: &str) -> String {
        static COUNT: AtomicU32 = AtomicU32::new(1);
        let reference = format!("ADVICE-{}", COUNT.fetch_add(1, Ordering::Relaxed));
        self.outbound(&format!("{NCB}/{PARTY_A}"), &reference, document).acked()
    }

    #[track_caller]
    pub fn instruction(&self, id: &str) -> Value {
        self.api(&format!("instructions/{id}"))
    }

    #[track_caller]
    pub fn status_of(&self, instruction: &str) -> String {
        self.instruction(instruction)["status"].as_str().unwrap().to_owned()
    }

    /// The ids that the operator finds with this query.
    #[track_caller]
    pub fn instructions(&self, query: &str) -> Vec<String> {
        column(&self.api(&format!("instructions?{query}"))["items"], "id")
    }
}
