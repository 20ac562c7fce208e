//! What the values of the forms' documents are called, and how each reads in words.

use chrono::NaiveDate;

use super::values::Value;
use crate::console::amount::Amount;
use crate::console::codes::{CASH_COLLATERAL, MARGINAL_LENDING, MAXIMUM_CREDIT_LINE, REPORTS};
use crate::console::isin::Isin;

pub struct Term {
    /// It starts below the document's first element.
    path: &'static str,
    pub label: &'static str,
    kind: Kind,
}

enum Kind {
    Text,
    Isin,
    Quantity,
    Money,
    Date,
    /// The codes that the forms write, each with its words.
    Code(&'static [(&'static str, &'static str)]),
}

const fn term(path: &'static str, label: &'static str, kind: Kind) -> Term {
    Term { path, label, kind }
}

const MOVEMENT: Kind = Kind::Code(&[("RECE", "Receive"), ("DELI", "Deliver")]);
const PAYMENT: Kind = Kind::Code(&[("FREE", "Free of payment")]);

#[rustfmt::skip]
static SESE_023: &[Term] = &[
    term("TxId", "Transaction id", Kind::Text),
    term("SttlmTpAndAddtlParams/SctiesMvmntTp", "Movement", MOVEMENT),
    term("SttlmTpAndAddtlParams/Pmt", "Payment", PAYMENT),
    term("TradDtls/SttlmDt/Dt/Dt", "Settlement date", Kind::Date),
    term("FinInstrmId/ISIN", "ISIN", Kind::Isin),
    term("QtyAndAcctDtls/SttlmQty/Qty/FaceAmt", "Face amount", Kind::Quantity),
    term("QtyAndAcctDtls/SttlmQty/Qty/Unit", "Units", Kind::Quantity),
    term("QtyAndAcctDtls/SfkpgAcct/Id", "Account", Kind::Text),
    term("SttlmParams/SctiesTxTp/Cd", "Transaction type", Kind::Code(&[("COLI", "Collateral in"), ("COLO", "Collateral out")])),
];

#[rustfmt::skip]
static SESE_020: &[Term] = &[
    term("AcctOwnrTxId/SctiesSttlmTxId/TxId", "Instruction to cancel", Kind::Text),
    term("AcctOwnrTxId/SctiesSttlmTxId/SctiesMvmntTp", "Movement", MOVEMENT),
    term("AcctOwnrTxId/SctiesSttlmTxId/Pmt", "Payment", PAYMENT),
    term("SfkpgAcct/Id", "Account", Kind::Text),
    term("TxDtls/FinInstrmId/ISIN", "ISIN", Kind::Isin),
    term("TxDtls/SttlmDt/Dt/Dt", "Settlement date", Kind::Date),
    term("TxDtls/SttlmQty/Qty/FaceAmt", "Face amount", Kind::Quantity),
    term("TxDtls/SttlmQty/Qty/Unit", "Units", Kind::Quantity),
];

#[rustfmt::skip]
static PACS_009: &[Term] = &[
    term("GrpHdr/MsgId", "Message id", Kind::Text),
    term("GrpHdr/CreDtTm", "Written at", Kind::Text),
    term("GrpHdr/NbOfTxs", "Number of payments", Kind::Text),
    term("GrpHdr/SttlmInf/SttlmMtd", "Settled", Kind::Code(&[("CLRG", "Through a clearing system")])),
    term("CdtTrfTxInf/PmtId/InstrId", "Instruction id", Kind::Text),
    term("CdtTrfTxInf/PmtId/EndToEndId", "End-to-end id", Kind::Text),
    term("CdtTrfTxInf/PmtTpInf/LclInstrm/Prtry", "Purpose", Kind::Code(&[(CASH_COLLATERAL, "Cash collateral"), (MARGINAL_LENDING, "Marginal lending")])),
    term("CdtTrfTxInf/IntrBkSttlmAmt", "Amount", Kind::Money),
    term("CdtTrfTxInf/IntrBkSttlmDt", "Settlement date", Kind::Date),
    term("CdtTrfTxInf/Dbtr/FinInstnId/BICFI", "Paid by", Kind::Text),
    term("CdtTrfTxInf/DbtrAcct/Id/IBAN", "From the account", Kind::Text),
    term("CdtTrfTxInf/DbtrAcct/Id/Othr/Id", "From the account", Kind::Text),
    term("CdtTrfTxInf/Cdtr/FinInstnId/BICFI", "Paid to", Kind::Text),
    term("CdtTrfTxInf/CdtrAcct/Id/IBAN", "To the account", Kind::Text),
    term("CdtTrfTxInf/CdtrAcct/Id/Othr/Id", "To the account", Kind::Text),
];

#[rustfmt::skip]
static PACS_010: &[Term] = &[
    term("GrpHdr/MsgId", "Message id", Kind::Text),
    term("GrpHdr/CreDtTm", "Written at", Kind::Text),
    term("GrpHdr/NbOfTxs", "Number of payments", Kind::Text),
    term("CdtInstr/CdtId", "Credit id", Kind::Text),
    term("CdtInstr/Cdtr/FinInstnId/BICFI", "Paid to", Kind::Text),
    term("CdtInstr/CdtrAcct/Id/IBAN", "To the account", Kind::Text),
    term("CdtInstr/CdtrAcct/Id/Othr/Id", "To the account", Kind::Text),
    term("CdtInstr/DrctDbtTxInf/PmtId/InstrId", "Instruction id", Kind::Text),
    term("CdtInstr/DrctDbtTxInf/PmtId/EndToEndId", "End-to-end id", Kind::Text),
    term("CdtInstr/DrctDbtTxInf/IntrBkSttlmAmt", "Amount", Kind::Money),
    term("CdtInstr/DrctDbtTxInf/IntrBkSttlmDt", "Settlement date", Kind::Date),
    term("CdtInstr/DrctDbtTxInf/Dbtr/FinInstnId/BICFI", "Paid by", Kind::Text),
];

#[rustfmt::skip]
static CAMT_011: &[Term] = &[
    term("MsgHdr/MsgId", "Message id", Kind::Text),
    term("MsgHdr/CreDtTm", "Written at", Kind::Text),
    term("LmtDtls/LmtId/Cur/Tp/Prtry", "Limit", Kind::Code(&[(MAXIMUM_CREDIT_LINE, "Maximum credit line")])),
    term("LmtDtls/LmtId/Cur/AcctOwnr/FinInstnId/BICFI", "Party", Kind::Text),
    term("LmtDtls/LmtId/Cur/AcctId/Othr/Id", "Account", Kind::Text),
    term("LmtDtls/NewLmtValSet/StartDtTm/Dt", "From the day", Kind::Date),
    term("LmtDtls/NewLmtValSet/Amt/AmtWthCcy", "Amount", Kind::Money),
];

#[rustfmt::skip]
static ADMI_005: &[Term] = &[
    term("MsgHdr/MsgId", "Message id", Kind::Text),
    term("MsgHdr/CreDtTm", "Written at", Kind::Text),
    term("RptQryCrit/SchCrit/AcctId/EQ/IBAN", "Account", Kind::Text),
    term("RptQryCrit/SchCrit/AcctId/EQ/Othr/Id", "Account", Kind::Text),
    term("RptQryCrit/SchCrit/RptNm", "Report", Kind::Code(&REPORTS)),
    term("RptQryCrit/SchCrit/PtyId/Id/AnyBIC", "Party", Kind::Text),
    term("RptQryCrit/SchCrit/DtSch/EQDt", "Day", Kind::Date),
];

/// Finds the term by the value's path, whatever numbers its steps have.
pub fn term_for(value: &Value) -> Option<&'static Term> {
    let mut names = value.path.split('/').filter_map(|step| step.split('[').next());
    let terms = match names.next()? {
        "SctiesSttlmTxInstr" => SESE_023,
        "SctiesTxCxlReq" => SESE_020,
        "FICdtTrf" => PACS_009,
        "FIDrctDbt" => PACS_010,
        "ModfyLmt" => CAMT_011,
        "RptQryReq" => ADMI_005,
        _ => return None,
    };
    let path = names.collect::<Vec<_>>().join("/");
    terms.iter().find(|term| term.path == path)
}

impl Term {
    /// None if the value is not of the term's kind.
    pub fn words(&self, value: &Value) -> Option<String> {
        let text = value.text.as_str();
        if let Kind::Money = self.kind {
            let amount = Amount::from_xml(text)?.grouped(2);
            return Some(format!("{} {amount}", value.currency.as_ref()?));
        }
        if text.is_empty() || value.currency.is_some() {
            return None;
        }
        match self.kind {
            Kind::Quantity => Amount::from_xml(text).map(|amount| amount.grouped(0)),
            Kind::Date => {
                let date: NaiveDate = text.parse().ok()?;
                Some(date.format("%-d %B %Y").to_string())
            }
            Kind::Code(codes) => {
                let (_, words) = codes.iter().find(|(code, _)| *code == text)?;
                Some((*words).to_owned())
            }
            Kind::Text | Kind::Isin | Kind::Money => Some(text.to_owned()),
        }
    }

    pub fn doubt(&self, value: &Value) -> Option<String> {
        match self.kind {
            Kind::Isin => value.text.parse::<Isin>().err(),
            _ => None,
        }
    }
}
