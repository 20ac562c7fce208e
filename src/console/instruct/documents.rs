//! The ISO 20022 documents that the forms write. Each has what its schema and the catalogue's scope paths need.

use chrono::{NaiveDate, SecondsFormat};

use super::accounts::Account;
use crate::console::amount::Amount;
use crate::console::codes::{CASH_COLLATERAL, MARGINAL_LENDING, MAXIMUM_CREDIT_LINE};
use crate::console::isin::Isin;
use crate::family::ecms::ISO;
use crate::model::{Bic, Time};
use crate::xml::Writer;

pub const LONGEST_SAFEKEEPING_ACCOUNT: usize = 35;
pub const LONGEST_CASH_ACCOUNT: usize = 34;

/// The elements that can hold a quantity of securities, each with its words. The first is the usual one.
pub const QUANTITIES: [(&str, &str); 2] = [("FaceAmt", "Face amount"), ("Unit", "Units")];

const CURRENCY: &str = "EUR";

/// What identifies a document.
pub struct Heading<'a> {
    pub reference: &'a str,
    pub created: Time,
}

/// So much of a security, on its settlement date.
pub struct Holding {
    pub isin: Isin,
    /// One of `QUANTITIES`.
    pub counted_in: &'static str,
    pub amount: Amount,
    pub date: NaiveDate,
}

pub struct Securities<'a> {
    pub account: Account<'a>,
    pub holding: Holding,
}

/// What a request to cancel repeats of the instruction, as that one wrote it.
pub struct Cancellation {
    pub tx_id: String,
    pub movement: String,
    pub payment: String,
    pub account: String,
    /// The schema does not demand this, but it tells the approver what is at stake.
    pub holding: Option<Holding>,
}

/// Money that moves between an account's owner and its central bank.
pub struct Payment<'a> {
    pub account: Account<'a>,
    pub central_bank: &'a Bic,
    pub amount: Amount,
    pub date: NaiveDate,
}

pub struct ReportQuery<'a> {
    pub report: &'a str,
    pub party: &'a Bic,
    pub account: Option<&'a str>,
    pub date: Option<NaiveDate>,
}

impl Heading<'_> {
    pub fn mobilisation(&self, securities: &Securities<'_>) -> String {
        self.settlement(securities, "RECE", "COLI")
    }

    pub fn demobilisation(&self, securities: &Securities<'_>) -> String {
        self.settlement(securities, "DELI", "COLO")
    }

    fn settlement(&self, securities: &Securities<'_>, movement: &str, transaction_type: &str) -> String {
        let holding = &securities.holding;
        let mut out = begin("sese.023.001.11", "SctiesSttlmTxInstr");
        out.leaf("TxId", self.reference);
        out.open("SttlmTpAndAddtlParams");
        out.leaf("SctiesMvmntTp", movement).leaf("Pmt", "FREE").close();
        put(&mut out, "TradDtls/SttlmDt/Dt/Dt", &holding.date.to_string());
        put(&mut out, "FinInstrmId/ISIN", holding.isin.as_str());
        out.open("QtyAndAcctDtls");
        put_quantity(&mut out, holding);
        put(&mut out, "SfkpgAcct/Id", securities.account.id);
        out.close();
        put(&mut out, "SttlmParams/SctiesTxTp/Cd", transaction_type);
        out.finish()
    }

    pub fn cash_mobilisation(&self, payment: &Payment<'_>) -> String {
        let mut out = self.begin_transfer(payment, CASH_COLLATERAL);
        put_owner(&mut out, "Dbtr", payment.account);
        put_institution(&mut out, "Cdtr", payment.central_bank);
        out.finish()
    }

    pub fn marginal_lending(&self, payment: &Payment<'_>) -> String {
        let mut out = self.begin_transfer(payment, MARGINAL_LENDING);
        put_institution(&mut out, "Dbtr", payment.central_bank);
        put_owner(&mut out, "Cdtr", payment.account);
        out.finish()
    }

    /// A pacs.009, up to its debtor.
    fn begin_transfer(&self, payment: &Payment<'_>, function: &str) -> Writer {
        let mut out = begin("pacs.009.001.08", "FICdtTrf");
        self.open_header(&mut out, "GrpHdr");
        out.leaf("NbOfTxs", "1");
        put(&mut out, "SttlmInf/SttlmMtd", "CLRG");
        out.close();
        out.open("CdtTrfTxInf");
        self.put_payment_id(&mut out);
        put(&mut out, "PmtTpInf/LclInstrm/Prtry", function);
        put_amount_and_date(&mut out, payment);
        out
    }

    pub fn cash_demobilisation(&self, payment: &Payment<'_>) -> String {
        let mut out = begin("pacs.010.001.03", "FIDrctDbt");
        self.open_header(&mut out, "GrpHdr");
        out.leaf("NbOfTxs", "1").close();
        out.open("CdtInstr").leaf("CdtId", self.reference);
        put_owner(&mut out, "Cdtr", payment.account);
        out.open("DrctDbtTxInf");
        self.put_payment_id(&mut out);
        put_amount_and_date(&mut out, payment);
        put_institution(&mut out, "Dbtr", payment.central_bank);
        out.finish()
    }

    pub fn credit_line(&self, account: Account<'_>, amount: &Amount, from: Option<NaiveDate>) -> String {
        let mut out = begin("camt.011.001.07", "ModfyLmt");
        self.open_header(&mut out, "MsgHdr");
        out.close();
        out.open("LmtDtls").open("LmtId").open("Cur");
        put(&mut out, "Tp/Prtry", MAXIMUM_CREDIT_LINE);
        put_institution(&mut out, "AcctOwnr", &account.owner.bic);
        // The catalogue looks for the account only here, even if it is an IBAN.
        put(&mut out, "AcctId/Othr/Id", account.id);
        out.close().close();
        out.open("NewLmtValSet");
        if let Some(date) = from {
            put(&mut out, "StartDtTm/Dt", &date.to_string());
        }
        out.open("Amt");
        put_euros(&mut out, "AmtWthCcy", amount);
        out.finish()
    }

    pub fn report_query(&self, query: &ReportQuery<'_>) -> String {
        let mut out = begin("admi.005.001.01", "RptQryReq");
        self.open_header(&mut out, "MsgHdr");
        out.close();
        out.open("RptQryCrit").open("SchCrit");
        if let Some(account) = query.account {
            put_cash_account(&mut out, "AcctId/EQ", account);
        }
        out.leaf("RptNm", query.report);
        put(&mut out, "PtyId/Id/AnyBIC", query.party.as_str());
        if let Some(date) = query.date {
            put(&mut out, "DtSch/EQDt", &date.to_string());
        }
        out.finish()
    }

    fn open_header(&self, out: &mut Writer, name: &str) {
        out.open(name).leaf("MsgId", self.reference);
        out.leaf("CreDtTm", &self.created.to_rfc3339_opts(SecondsFormat::Secs, true));
    }

    fn put_payment_id(&self, out: &mut Writer) {
        out.open("PmtId").leaf("InstrId", self.reference);
        out.leaf("EndToEndId", self.reference).close();
    }
}

impl Cancellation {
    /// A sese.020 has no id of its own, so the reference stands only in its header.
    pub fn document(&self) -> String {
        let mut out = begin("sese.020.001.07", "SctiesTxCxlReq");
        out.open("AcctOwnrTxId").open("SctiesSttlmTxId");
        out.leaf("TxId", &self.tx_id);
        out.leaf("SctiesMvmntTp", &self.movement).leaf("Pmt", &self.payment);
        out.close().close();
        put(&mut out, "SfkpgAcct/Id", &self.account);
        if let Some(holding) = &self.holding {
            out.open("TxDtls");
            put(&mut out, "FinInstrmId/ISIN", holding.isin.as_str());
            put(&mut out, "SttlmDt/Dt/Dt", &holding.date.to_string());
            put_quantity(&mut out, holding);
        }
        out.finish()
    }
}

fn begin(message: &str, first_element: &str) -> Writer {
    let mut out = Writer::document();
    out.open("Document").attribute("xmlns", &format!("{ISO}{message}"));
    out.open(first_element);
    out
}

/// For the path `A/B`, writes `<A><B>text</B></A>`.
fn put(out: &mut Writer, path: &str, text: &str) {
    for name in path.split('/') {
        out.open(name);
    }
    out.text(text);
    for _ in path.split('/') {
        out.close();
    }
}

fn put_quantity(out: &mut Writer, holding: &Holding) {
    let path = format!("SttlmQty/Qty/{}", holding.counted_in);
    put(out, &path, &holding.amount.to_string());
}

fn put_euros(out: &mut Writer, name: &str, amount: &Amount) {
    out.open(name).attribute("Ccy", CURRENCY);
    out.text(&amount.to_string()).close();
}

fn put_amount_and_date(out: &mut Writer, payment: &Payment<'_>) {
    put_euros(out, "IntrBkSttlmAmt", &payment.amount);
    out.leaf("IntrBkSttlmDt", &payment.date.to_string());
}

fn put_institution(out: &mut Writer, side: &str, bic: &Bic) {
    put(out, &format!("{side}/FinInstnId/BICFI"), bic.as_str());
}

/// Writes the account's owner as the debtor or creditor, and then the account.
fn put_owner(out: &mut Writer, side: &str, account: Account<'_>) {
    put_institution(out, side, &account.owner.bic);
    put_cash_account(out, &format!("{side}Acct/Id"), account.id);
}

fn put_cash_account(out: &mut Writer, path: &str, account: &str) {
    let scheme = if is_iban(account) { "IBAN" } else { "Othr/Id" };
    put(out, &format!("{path}/{scheme}"), account);
}

/// The directory does not say which accounts are IBANs, so their check digits (ISO 13616) have to tell.
fn is_iban(account: &str) -> bool {
    let fits = |(index, c): (usize, char)| match index {
        0 | 1 => c.is_ascii_uppercase(),
        2 | 3 => c.is_ascii_digit(),
        _ => c.is_ascii_alphanumeric(),
    };
    if !(15..=34).contains(&account.len()) || !account.chars().enumerate().all(fits) {
        return false;
    }
    let (start, rest) = account.split_at(4);
    let mut remainder = 0;
    for value in rest.chars().chain(start.chars()).filter_map(|c| c.to_digit(36)) {
        let shift = if value < 10 { 10 } else { 100 };
        remainder = (remainder * shift + value) % 97;
    }
    remainder == 1
}
