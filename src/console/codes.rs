//! The codes that the forms write into a document, and that an approver reads in words. They are Fairway's own.

/// The two functions of a pacs.009, as the built-in catalogue tells them apart.
pub const CASH_COLLATERAL: &str = "CASH";
pub const MARGINAL_LENDING: &str = "MLOR";

/// The type of limit in a camt.011.
pub const MAXIMUM_CREDIT_LINE: &str = "MaximumCreditLine";

/// Each report's `RptNm` in an admi.005, and its name.
pub const REPORTS: [(&str, &str); 4] = [
    ("HOLD", "Statement of holdings"),
    ("TRAN", "Statement of transactions"),
    ("PEND", "Statement of pending instructions"),
    ("POOL", "Pool position"),
];
