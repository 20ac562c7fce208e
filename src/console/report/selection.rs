//! Which month, traffic and state a page of the report is about.

use crate::console::error::PageError;
use crate::console::form::Form;
use crate::console::visit::Visit;
use crate::console::widgets::with_query;
use crate::engine::ReportQuery;
use crate::model::{Month, cut};

#[derive(Clone)]
pub struct Selection {
    pub month: Month,
    pub test_id: Option<String>,
    /// None stands for every state that the person sees.
    pub state: Option<String>,
}

impl Selection {
    /// Records a month that cannot be read as a fault of the form, and then gives the present month.
    pub fn read(visit: &Visit, form: &mut Form) -> Result<Self, PageError> {
        if !visit.sees_calls() {
            let cause = "The report is for the people of maritime authorities.";
            return Err(PageError::Forbidden(cause.into()));
        }
        let month = form.read("month", str::parse);
        Ok(Self {
            month: month.unwrap_or(Month::of(visit.hub.clock.now())),
            test_id: form.given("test_id"),
            state: form.given("state").map(|state| visit.directory.spelling(&state)),
        })
    }

    pub fn with_month(&self, month: Month) -> Self {
        Self { month, ..self.clone() }
    }

    pub fn with_state(&self, state: Option<&str>) -> Self {
        Self {
            state: state.map(str::to_owned),
            ..self.clone()
        }
    }

    pub fn query(&self) -> ReportQuery {
        ReportQuery {
            period: self.month.period(),
            test_id: self.test_id.clone(),
        }
    }

    pub fn address(&self, path: &str, more: &[(&str, &str)]) -> String {
        let month = self.month.to_string();
        let own = [
            ("month", month.as_str()),
            ("test_id", self.test_id.as_deref().unwrap_or_default()),
            ("state", self.state.as_deref().unwrap_or_default()),
        ];
        with_query(path, own.into_iter().chain(more.iter().copied()))
    }

    pub fn title(&self, subject: &str) -> String {
        let mut parts = vec![subject.to_owned()];
        parts.extend(self.state.clone());
        parts.push(self.month.name());
        parts.extend(self.test_id.as_deref().map(|id| format!("TestId {}", cut(id, 40))));
        parts.join(", ")
    }
}
