//! The documents with which the mock application answers: sese.024, sese.025 and sese.027.

use chrono::NaiveDate;

use crate::xml::{Element, Writer};

const ISO: &str = "urn:iso:std:iso:20022:tech:xsd:";

/// A status as ISO 20022 writes it: its path, and perhaps a reason's code and text.
#[derive(Clone, Copy)]
pub struct Status {
    group: &'static str,
    name: &'static str,
    reason: Option<(&'static str, &'static str)>,
}

impl Status {
    pub const ACCEPTED: Self = Self {
        group: "PrcgSts",
        name: "AckdAccptd",
        reason: None,
    };
    pub const REJECTED: Self = Self::new("PrcgSts", "Rjctd", "DSEC", "The asset is not eligible");
    pub const CANCELLED: Self = Self::new("PrcgSts", "Canc", "CANI", "Cancelled at your request");
    pub const PENDING: Self = Self::new("SttlmSts", "Pdg", "AWSH", "Awaiting the securities");
    pub const FAILING: Self = Self::new("SttlmSts", "Flng", "LACK", "The securities are lacking");
    pub const ALREADY_SETTLED: Self = Self::new("PrcgSts", "Dnd", "DSET", "It has settled already");
    pub const ALREADY_CANCELLED: Self = Self::new("PrcgSts", "Dnd", "DCAN", "It has been cancelled already");
    pub const BEING_SETTLED: Self = Self::new("PrcgSts", "Dnd", "DPRG", "Its settlement is under way");
    pub const NO_SUCH_INSTRUCTION: Self = Self::new("PrcgSts", "Rjctd", "NRGN", "No open instruction has this TxId");

    const fn new(group: &'static str, name: &'static str, code: &'static str, text: &'static str) -> Self {
        Self {
            group,
            name,
            reason: Some((code, text)),
        }
    }

    fn write(self, out: &mut Writer) {
        out.open(self.group).open(self.name);
        match self.reason {
            Some((code, text)) => {
                out.open("Rsn");
                out.open("Cd").leaf("Cd", code).close();
                out.leaf("AddtlRsnInf", text).close()
            }
            None => out.leaf("NoSpcfdRsn", "NORE"),
        };
        out.close().close();
    }
}

/// How a sese.023 or a sese.020 names a transaction.
pub struct Transaction {
    pub id: String,
    movement: String,
    payment: String,
}

impl Transaction {
    /// `top` is the document's first element.
    pub fn of_instruction(top: Element<'_>) -> Option<Self> {
        Some(Self::new(text_at(top, "TxId")?, top.at_path("SttlmTpAndAddtlParams")))
    }

    pub fn of_cancellation(top: Element<'_>) -> Option<Self> {
        let named = top.at_path("AcctOwnrTxId/SctiesSttlmTxId")?;
        Some(Self::new(text_at(named, "TxId")?, Some(named)))
    }

    /// A hub without schemas passes on documents that lack what an answer must have, so there are defaults.
    fn new(id: String, parameters: Option<Element<'_>>) -> Self {
        let parameter = |name, default: &str| {
            let given = parameters.and_then(|parameters| text_at(parameters, name));
            given.unwrap_or_else(|| default.to_owned())
        };
        Self {
            id,
            movement: parameter("SctiesMvmntTp", "RECE"),
            payment: parameter("Pmt", "FREE"),
        }
    }

    /// A sese.024.
    pub fn status_advice(&self, status: Status) -> String {
        let mut out = start("sese.024.001.12", "SctiesSttlmTxStsAdvc");
        out.open("TxId").leaf("AcctOwnrTxId", &self.id).close();
        status.write(&mut out);
        out.finish()
    }

    /// A sese.027. `request` is the reference of the sese.020.
    pub fn cancellation_advice(&self, request: &str, status: Status) -> String {
        let mut out = start("sese.027.001.09", "SctiesTxCxlReqStsAdvc");
        out.leaf("CxlReqRef", request);
        out.open("TxId").open("AcctOwnrTxId").open("SctiesSttlmTxId");
        out.leaf("TxId", &self.id);
        self.write_parameters(&mut out);
        out.close().close().close();
        status.write(&mut out);
        out.finish()
    }

    /// A sese.025. With `is_partial`, half of the quantity remains.
    pub fn confirmation(&self, securities: &Securities, is_partial: bool, today: NaiveDate) -> String {
        let mut out = start("sese.025.001.11", "SctiesSttlmTxConf");
        out.open("TxIdDtls").leaf("AcctOwnrTxId", &self.id);
        self.write_parameters(&mut out);
        out.close();
        if is_partial {
            out.open("AddtlParams").leaf("PrtlSttlm", "PAIN").close();
        }
        out.open("TradDtls").open("FctvSttlmDt").open("Dt");
        out.leaf("Dt", &today.to_string());
        out.close().close().close();
        securities.write(&mut out, is_partial);
        let kind = if self.movement == "DELI" { "COLO" } else { "COLI" };
        out.open("SttlmParams").open("SctiesTxTp").leaf("Cd", kind);
        out.finish()
    }

    fn write_parameters(&self, out: &mut Writer) {
        out.leaf("SctiesMvmntTp", &self.movement);
        out.leaf("Pmt", &self.payment);
    }
}

/// What a sese.023 moves.
pub struct Securities {
    isin: Option<String>,
    account: Option<String>,
    /// The name of the quantity's element, such as `FaceAmt`.
    measure: String,
    quantity: String,
}

impl Securities {
    pub fn of_instruction(top: Element<'_>) -> Self {
        let choice = top
            .at_path("QtyAndAcctDtls/SttlmQty")
            .and_then(|it| it.children().next());
        let quantity = choice.and_then(|choice| choice.children().next());
        Self {
            isin: text_at(top, "FinInstrmId/ISIN"),
            account: text_at(top, "QtyAndAcctDtls/SfkpgAcct/Id"),
            measure: quantity.map_or("Unit", Element::name).to_owned(),
            quantity: quantity.map_or("0".to_owned(), |quantity| quantity.text().trim().to_owned()),
        }
    }

    fn write(&self, out: &mut Writer, is_partial: bool) {
        out.open("FinInstrmId");
        if let Some(isin) = &self.isin {
            out.leaf("ISIN", isin);
        }
        out.close();

        let (settled, remaining) = if is_partial {
            let (settled, remaining) = halves(&self.quantity);
            (settled, Some(remaining))
        } else {
            (self.quantity.clone(), None)
        };
        out.open("QtyAndAcctDtls");
        out.open("SttldQty").open("Qty").leaf(&self.measure, &settled);
        out.close().close();
        if let Some(remaining) = remaining {
            out.open("RmngToBeSttldQty").leaf(&self.measure, &remaining).close();
        }
        if let Some(account) = &self.account {
            out.open("SfkpgAcct").leaf("Id", account).close();
        }
        out.close();
    }
}

/// Two decimal numbers that add up to the quantity. The first is whole.
fn halves(quantity: &str) -> (String, String) {
    let (whole, fraction) = quantity.split_at(quantity.find('.').unwrap_or(quantity.len()));
    let whole: u64 = whole.parse().unwrap_or_default();
    let first = whole / 2;
    (first.to_string(), format!("{}{fraction}", whole - first))
}

fn start(name: &str, top: &str) -> Writer {
    let mut out = Writer::document();
    out.open("Document").attribute("xmlns", &format!("{ISO}{name}"));
    out.open(top);
    out
}

pub fn text_at(from: Element<'_>, path: &str) -> Option<String> {
    Some(from.at_path(path)?.text().into_owned())
}
