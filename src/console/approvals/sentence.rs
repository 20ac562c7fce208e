//! What a document asks for, in one sentence. If the document leaves any doubt about that, there is no sentence.

use super::values::Values;
use super::vocabulary::term_for;
use crate::console::codes::{CASH_COLLATERAL, MARGINAL_LENDING, MAXIMUM_CREDIT_LINE};

/// The values below one element. A value that is repeated, or stands in a repeated element, is not found.
struct Below<'v> {
    values: &'v Values,
    path: &'static str,
}

pub fn sentence(values: &Values) -> Option<String> {
    if !values.is_complete {
        return None;
    }
    let below = |path| Below { values, path };
    match values.message_type() {
        "sese.023" => settlement(&below("SctiesSttlmTxInstr")),
        "sese.020" => cancellation(&below("SctiesTxCxlReq")),
        "pacs.009" => transfer(&below("FICdtTrf/CdtTrfTxInf")),
        "pacs.010" => direct_debit(&below("FIDrctDbt/CdtInstr")),
        "camt.011" => credit_line(&below("ModfyLmt/LmtDtls")),
        "admi.005" => report(&below("RptQryReq/RptQryCrit/SchCrit")),
        _ => None,
    }
}

fn settlement(instruction: &Below<'_>) -> Option<String> {
    let (verb, direction) = match instruction.code("SttlmTpAndAddtlParams/SctiesMvmntTp")? {
        "RECE" => ("Mobilise", "to"),
        "DELI" => ("Demobilise", "from"),
        _ => return None,
    };
    let quantity = instruction.quantity("QtyAndAcctDtls/SttlmQty/Qty")?;
    let isin = instruction.words("FinInstrmId/ISIN")?;
    let account = instruction.words("QtyAndAcctDtls/SfkpgAcct/Id")?;
    let on_date = instruction.clause("on", "TradDtls/SttlmDt/Dt/Dt");
    let payment = match instruction.code("SttlmTpAndAddtlParams/Pmt") {
        Some("APMT") => ", against payment",
        _ => "",
    };
    Some(format!(
        "{verb} {quantity} of {isin} {direction} {account}{on_date}{payment}"
    ))
}

fn cancellation(request: &Below<'_>) -> Option<String> {
    let id = request.words("AcctOwnrTxId/SctiesSttlmTxId/TxId")?;
    let (noun, direction) = match request.code("AcctOwnrTxId/SctiesSttlmTxId/SctiesMvmntTp")? {
        "RECE" => ("mobilisation", "to"),
        "DELI" => ("demobilisation", "from"),
        _ => return None,
    };
    let of_quantity = clause("of", request.quantity("TxDtls/SttlmQty/Qty"));
    let of_isin = request.clause("of", "TxDtls/FinInstrmId/ISIN");
    let account = request.words("SfkpgAcct/Id")?;
    let on_date = request.clause("on", "TxDtls/SttlmDt/Dt/Dt");
    Some(format!(
        "Cancel {id}, the {noun}{of_quantity}{of_isin} {direction} {account}{on_date}"
    ))
}

fn transfer(payment: &Below<'_>) -> Option<String> {
    let amount = payment.words("IntrBkSttlmAmt")?;
    let debtor = payment.side("Dbtr")?;
    let creditor = payment.side("Cdtr")?;
    let on_date = payment.clause("on", "IntrBkSttlmDt");
    let action = match payment.code("PmtTpInf/LclInstrm/Prtry")? {
        CASH_COLLATERAL => format!("Mobilise {amount} as cash collateral"),
        MARGINAL_LENDING => format!("Borrow {amount} as marginal lending"),
        _ => return None,
    };
    Some(format!("{action} from {debtor} to {creditor}{on_date}"))
}

fn direct_debit(credit: &Below<'_>) -> Option<String> {
    let amount = credit.words("DrctDbtTxInf/IntrBkSttlmAmt")?;
    let debtor = credit.side("DrctDbtTxInf/Dbtr")?;
    let creditor = credit.side("Cdtr")?;
    let on_date = credit.clause("on", "DrctDbtTxInf/IntrBkSttlmDt");
    Some(format!(
        "Demobilise {amount} of cash collateral from {debtor} to {creditor}{on_date}"
    ))
}

fn credit_line(limit: &Below<'_>) -> Option<String> {
    if limit.code("LmtId/Cur/Tp/Prtry")? != MAXIMUM_CREDIT_LINE {
        return None;
    }
    let account = limit.words("LmtId/Cur/AcctId/Othr/Id")?;
    let amount = limit.words("NewLmtValSet/Amt/AmtWthCcy")?;
    let from_date = limit.clause("from", "NewLmtValSet/StartDtTm/Dt");
    Some(format!(
        "Set the maximum credit line of {account} to {amount}{from_date}"
    ))
}

fn report(criteria: &Below<'_>) -> Option<String> {
    let report = criteria.words("RptNm")?.to_lowercase();
    let party = criteria.words("PtyId/Id/AnyBIC")?;
    let for_account = clause("for", criteria.cash_account("AcctId/EQ"));
    let on_date = criteria.clause("on", "DtSch/EQDt");
    Some(format!("Ask for the {report} of {party}{for_account}{on_date}"))
}

/// The words with a space and a preposition before them, or nothing.
fn clause(preposition: &str, words: Option<String>) -> String {
    words.map(|words| format!(" {preposition} {words}")).unwrap_or_default()
}

impl Below<'_> {
    fn code(&self, path: &str) -> Option<&str> {
        let value = self.values.at(&format!("{}/{path}", self.path))?;
        Some(&value.text)
    }

    fn words(&self, path: &str) -> Option<String> {
        let value = self.values.at(&format!("{}/{path}", self.path))?;
        term_for(value)?.words(value)
    }

    fn clause(&self, preposition: &str, path: &str) -> String {
        clause(preposition, self.words(path))
    }

    fn quantity(&self, path: &str) -> Option<String> {
        let face_amount = format!("{path}/FaceAmt");
        let units = format!("{path}/Unit");
        match (self.code(&face_amount), self.code(&units)) {
            (Some(_), None) => Some(format!("{} face amount", self.words(&face_amount)?)),
            (None, Some("1")) => Some("1 unit".into()),
            (None, Some(_)) => Some(format!("{} units", self.words(&units)?)),
            _ => None,
        }
    }

    fn cash_account(&self, path: &str) -> Option<String> {
        let iban = self.words(&format!("{path}/IBAN"));
        iban.xor(self.words(&format!("{path}/Othr/Id")))
    }

    /// The debtor or the creditor, with its account if the document names one.
    fn side(&self, path: &str) -> Option<String> {
        let bic = self.words(&format!("{path}/FinInstnId/BICFI"))?;
        Some(match self.cash_account(&format!("{path}Acct/Id")) {
            Some(account) => format!("{account} of {bic}"),
            None => bic,
        })
    }
}
