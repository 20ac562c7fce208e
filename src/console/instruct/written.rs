//! The form of one operation: its fields, and the document that is written from them.

use maud::{Markup, html};

use super::accounts::Accounts;
use super::documents::{
    Heading, Holding, LONGEST_CASH_ACCOUNT, LONGEST_SAFEKEEPING_ACCOUNT, Payment, QUANTITIES, ReportQuery, Securities,
};
use super::inputs::{Measure, read_date};
use super::operation::{Kind, Operation};
use super::send::{Draft, read_reference};
use super::{PATH, area, cancel};
use crate::console::codes::REPORTS;
use crate::console::error::{PageError, PageResult};
use crate::console::form::Form;
use crate::console::menu::INSTRUCTIONS;
use crate::console::visit::Visit;
use crate::directory::Party;
use crate::model::{Bic, StoreResult};

const CHOOSE: &str = "Choose…";

/// One operation, as one person has it.
struct OperationForm<'v> {
    visit: &'v Visit,
    party: &'v Party,
    operation: &'static Operation,
    accounts: Accounts<'v>,
    hub_bic: &'v Bic,
}

pub async fn show(visit: &Visit, party: &Party, operation: &'static Operation, mut form: Form) -> PageResult {
    let operation = OperationForm::new(visit, party, operation, &mut form)?;
    if operation.required().contains(&"date") && form.given("date").is_none() {
        form.set("date", visit.hub.clock.now().date_naive().to_string());
    }
    operation.page(&form).await
}

pub async fn submit(visit: &Visit, party: &Party, operation: &'static Operation, mut form: Form) -> PageResult {
    let operation = OperationForm::new(visit, party, operation, &mut form)?;
    if form.has_faults() {
        return operation.page(&form).await;
    }
    form.check_required();
    let reference = read_reference(visit, &mut form);
    let heading = Heading {
        reference: &reference,
        created: visit.hub.clock.now(),
    };
    let document = operation.document(&heading, &mut form).await?;
    let Some(document) = document.filter(|_| !form.has_faults()) else {
        return operation.page(&form).await;
    };
    let role = area::role_for(visit, &document).await?;
    let draft = Draft {
        role,
        reference,
        document,
    };
    let next = match operation.operation.kind {
        Kind::Cancel => format!("{INSTRUCTIONS}/{}", form.get(cancel::FIELD)),
        _ => INSTRUCTIONS.to_owned(),
    };
    match draft.send(visit, &mut form, &next).await? {
        Some(next_page) => Ok(next_page),
        None => operation.page(&form).await,
    }
}

impl<'v> OperationForm<'v> {
    /// It also marks the form's required fields.
    fn new(
        visit: &'v Visit,
        party: &'v Party,
        operation: &'static Operation,
        form: &mut Form,
    ) -> Result<Self, PageError> {
        let settings = visit.hub.config.ecms.as_ref().ok_or(PageError::NotFound)?;
        let new = Self {
            visit,
            party,
            operation,
            accounts: Accounts::of(visit, party),
            hub_bic: &settings.bic,
        };
        for name in new.required() {
            form.require(name);
        }
        form.require("reference");
        Ok(new)
    }

    fn required(&self) -> &'static [&'static str] {
        match self.operation.kind {
            Kind::Mobilise | Kind::Demobilise => &["isin", "amount", "account", "date"],
            Kind::MobiliseCash | Kind::DemobiliseCash | Kind::MarginalLending => &["amount", "account", "date"],
            Kind::Cancel => &[cancel::FIELD],
            Kind::CreditLine => &["amount", "account"],
            Kind::Report => &["report"],
        }
    }

    async fn page(&self, form: &Form) -> PageResult {
        let Operation { title, about, .. } = self.operation;
        let lacks_account = self.accounts.is_empty() && self.required().contains(&"account");
        let fields = html! {
            p.lead { (about) }
            div.fields.entry {
                (self.fields(form).await?)
                (form.text("reference", "Reference", "Your own id for this instruction, of up to 35 characters"))
            }
            div.actions {
                button.primary { "Submit the instruction" }
                a href=(PATH) { "Other operations" }
            }
        };
        let content = html! {
            @if lacks_account { p.notice.warn { (self.party.bic) " has no account yet. Its central bank's administrator adds one." } }
            div.card { (self.visit.post_form(&self.operation.address(), fields)) }
        };
        Ok(self.visit.form_page(form, title, content))
    }

    async fn fields(&self, form: &Form) -> StoreResult<Markup> {
        Ok(match self.operation.kind {
            Kind::Cancel => html! { div.whole { (cancel::list(self.visit, self.party, form).await?) } },
            Kind::Mobilise => self.securities_fields(form, "To the account"),
            Kind::Demobilise => self.securities_fields(form, "From the account"),
            Kind::MobiliseCash => self.payment_fields(form, "From the account"),
            Kind::DemobiliseCash | Kind::MarginalLending => self.payment_fields(form, "To the account"),
            Kind::CreditLine => html! {
                (Measure::EuroLimit.field(form, "Amount in EUR"))
                (self.accounts.list(form, "Pool or account", CHOOSE))
                (form.date("date", "From the day", "Without a day, it applies at once"))
                (Measure::EuroLimit.question(form))
            },
            Kind::Report => html! {
                (form.select("report", "Report", [("", CHOOSE)].into_iter().chain(REPORTS)))
                (self.accounts.list(form, "Account", "All accounts"))
                (form.date("date", "Day", "Without a day, you get the latest"))
            },
        })
    }

    fn securities_fields(&self, form: &Form, account_label: &str) -> Markup {
        html! {
            (form.text("isin", "ISIN", "Its check digit is tested"))
            (Measure::Securities.field(form, "Amount"))
            (form.select("counted_in", "Counted as", QUANTITIES))
            (Measure::Securities.question(form))
            (self.accounts.list(form, account_label, CHOOSE))
            (form.date("date", "Settlement date", ""))
        }
    }

    fn payment_fields(&self, form: &Form, account_label: &str) -> Markup {
        html! {
            (Measure::Euros.field(form, "Amount in EUR"))
            (self.accounts.list(form, account_label, CHOOSE))
            (form.date("date", "Settlement date", ""))
            (Measure::Euros.question(form))
        }
    }

    /// Reads every field, so that all slips are recorded at once. Gives None if one that it needs is missing or wrong.
    async fn document(&self, heading: &Heading<'_>, form: &mut Form) -> Result<Option<String>, PageError> {
        Ok(match self.operation.kind {
            Kind::Mobilise => self.securities(form).map(|it| heading.mobilisation(&it)),
            Kind::Demobilise => self.securities(form).map(|it| heading.demobilisation(&it)),
            Kind::Cancel => {
                let cancellation = cancel::read(self.visit, self.party, form).await?;
                cancellation.map(|it| it.document())
            }
            Kind::MobiliseCash => self.payment(form).map(|it| heading.cash_mobilisation(&it)),
            Kind::DemobiliseCash => self.payment(form).map(|it| heading.cash_demobilisation(&it)),
            Kind::MarginalLending => self.payment(form).map(|it| heading.marginal_lending(&it)),
            Kind::CreditLine => self.credit_line(heading, form),
            Kind::Report => self.report_query(form).map(|it| heading.report_query(&it)),
        })
    }

    fn credit_line(&self, heading: &Heading<'_>, form: &mut Form) -> Option<String> {
        let amount = Measure::EuroLimit.read(form);
        let account = self.accounts.read(form, LONGEST_CASH_ACCOUNT);
        let from = read_date(form);
        Some(heading.credit_line(account?, &amount?, from))
    }

    fn securities(&self, form: &mut Form) -> Option<Securities<'v>> {
        let isin = form.read("isin", str::parse);
        let amount = Measure::Securities.read(form);
        let counted_in = read_choice(form, "counted_in", &QUANTITIES).unwrap_or(QUANTITIES[0].0);
        let account = self.accounts.read(form, LONGEST_SAFEKEEPING_ACCOUNT);
        let date = read_date(form);
        let holding = Holding {
            isin: isin?,
            counted_in,
            amount: amount?,
            date: date?,
        };
        Some(Securities {
            account: account?,
            holding,
        })
    }

    fn payment(&self, form: &mut Form) -> Option<Payment<'v>> {
        let amount = Measure::Euros.read(form);
        let account = self.accounts.read(form, LONGEST_CASH_ACCOUNT);
        let date = read_date(form);
        let account = account?;
        Some(Payment {
            account,
            // As in a header, the hub stands above an NCB.
            central_bank: account.owner.parent.as_ref().unwrap_or(self.hub_bic),
            amount: amount?,
            date: date?,
        })
    }

    fn report_query(&self, form: &mut Form) -> Option<ReportQuery<'v>> {
        let report = read_choice(form, "report", &REPORTS);
        let account = self.accounts.read(form, LONGEST_CASH_ACCOUNT);
        let date = read_date(form);
        let party = account.map_or(self.party, |account| account.owner);
        Some(ReportQuery {
            report: report?,
            party: &party.bic,
            account: account.map(|account| account.id),
            date,
        })
    }
}

fn read_choice(form: &mut Form, name: &str, options: &[(&'static str, &str)]) -> Option<&'static str> {
    form.read(name, |chosen| {
        let mut values = options.iter().map(|(value, _)| *value);
        values.find(|value| *value == chosen).ok_or("choose one from the list")
    })
}
