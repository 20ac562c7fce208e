//! The notification that a posted form stands for.
//!
//! It states only what the person changed. Every notification must also name the ship and the port, so those are
//! taken from the call as it stands now, and not from a form that may be stale.

use std::collections::BTreeMap;

use super::fields::{self, SHIP_CALL_ID, attribute_of, shown, value_of};
use super::{CallForm, KIND, Report};
use crate::console::error::PageError;
use crate::console::form::Form;
use crate::console::parts::{Attribute, TEST_ID};
use crate::console::web_application::blame;
use crate::console::words::vocabulary::{field_in_words, label_of_field};
use crate::engine::Slip;
use crate::family::ssn::SsnRule;
use crate::family::ssn::calls::{CANCELLED_PORT, CallFilter, CallItem, CallState, Field, Value, notification_body};
use crate::model::Rule;

/// The hidden field with the state in which the form showed the call.
pub const STATE_SHOWN: &str = "shown.state";

/// The hidden field with the value that the form showed for a field.
pub fn name_of_shown(field: Field) -> String {
    format!("shown.{}", field.json_name())
}

pub struct Update<'f> {
    page: &'f CallForm<'f>,
    ship_call_id: String,
    test_id: Option<String>,
    values: BTreeMap<Field, Value>,
}

impl<'f> Update<'f> {
    /// Gives the message, and records every fault in the form. If there is one, the message must not be sent.
    pub async fn read(page: &'f CallForm<'f>, form: &mut Form) -> Result<String, PageError> {
        form.check_required();
        let mut update = Self {
            page,
            ship_call_id: form.given(SHIP_CALL_ID.name).unwrap_or(SHIP_CALL_ID.example.to_owned()),
            test_id: form.given(TEST_ID.name),
            values: changed_values(page, form),
        };
        match &page.call {
            Some(call) => update.attach_to(call, form),
            None => update.check_is_new(form).await?,
        }
        let message = update.write();
        update.find_slips(form).await?;
        Ok(message)
    }

    fn attach_to(&mut self, call: &CallItem, form: &mut Form) {
        self.ship_call_id = call.ship_call_id.clone();
        self.test_id = call.test_id.clone();
        let is_cancelled = call.state == CallState::Cancelled;
        if self.page.report == Report::Cancellation {
            if is_cancelled {
                form.fault(None, "Nothing was sent, since the call is cancelled already.");
            }
            self.values.insert(Field::Port, Value::Text(CANCELLED_PORT.to_owned()));
        } else if is_cancelled && form.get(STATE_SHOWN) != call.state.as_str() {
            let cause = "Nothing was sent, since the call has been cancelled meanwhile. Sending this again revives it.";
            form.fault(None, cause);
        } else if !is_cancelled && self.values.is_empty() && !form.has_faults() {
            form.fault(
                None,
                "Nothing was sent, since nothing differs from what the call says already.",
            );
        }

        let number = if call.imo.is_some() { Field::Imo } else { Field::Mmsi };
        for field in [number, Field::Port] {
            if let Some(value) = value_of(call, field) {
                self.values.entry(field).or_insert(value);
            }
        }
        if !self.values.contains_key(&Field::Port) && !form.has_faults() {
            form.fault(Some(Field::Port.attribute()), "this must be filled in");
        }
    }

    /// The hub would merge a notice into the call that has its `ShipCallId`, which is not what the person means.
    async fn check_is_new(&self, form: &mut Form) -> Result<(), PageError> {
        const MOST_STATES: usize = 100;
        let Some(id) = form.given(SHIP_CALL_ID.name) else {
            return Ok(());
        };
        let filter = CallFilter {
            ship_call_id: Some(id),
            ..CallFilter::default()
        };
        let reader = self.page.sender.visit.reader();
        let (calls, _) = reader.calls(filter, self.test_id.clone(), None, MOST_STATES).await?;
        if calls.iter().any(|call| call.is_own) {
            let cause = "another call has this already; change that call on its page, or type another reference";
            form.fault(Some(SHIP_CALL_ID.name), cause);
        }
        Ok(())
    }

    fn write(&self) -> String {
        let sender = &self.page.sender;
        let body = notification_body(&self.ship_call_id, self.page.call.is_none(), &self.values);
        let header = sender.header(self.test_id.as_deref());
        sender.write(&format!("MS2SSN_{KIND}_Not"), &header, &body)
    }

    /// Rehearses the message until the rules find no slip, each time with the last faulty value replaced.
    async fn find_slips(mut self, form: &mut Form) -> Result<(), PageError> {
        let example = |field| Value::Text(attribute_of(field).example.to_owned());
        self.values.entry(Field::Port).or_insert_with(|| example(Field::Port));
        let mut unblamed: Vec<Attribute> = self.page.report.fields().map(attribute_of).collect();
        unblamed.extend([SHIP_CALL_ID, TEST_ID]);

        while let Some(slip) = self.page.sender.first_slip(&self.write()).await? {
            let candidates: Vec<&Attribute> = unblamed.iter().collect();
            let Some((blamed, cause)) = blame_times(&candidates, &slip).or_else(|| blame(&candidates, &slip.detail))
            else {
                form.fault(None, format!("Nothing was sent: {}", in_words(&slip.detail)));
                break;
            };
            let name = blamed.name;
            form.fault(Some(name), cause);
            match self
                .page
                .report
                .fields()
                .find(|field| attribute_of(*field).name == name)
            {
                Some(field @ (Field::Imo | Field::Mmsi | Field::Port)) => _ = self.values.insert(field, example(field)),
                Some(field) => _ = self.values.remove(&field),
                None if name == TEST_ID.name => self.test_id = None,
                None => self.ship_call_id = SHIP_CALL_ID.example.to_owned(),
            }
            // No field is blamed twice, so the loop ends.
            unblamed.retain(|other| other.name != name);
        }
        Ok(())
    }
}

/// The values that differ both from what the form showed and from what the call says now.
fn changed_values(page: &CallForm<'_>, form: &mut Form) -> BTreeMap<Field, Value> {
    let mut values = BTreeMap::new();
    for field in page.report.fields() {
        let name = attribute_of(field).name;
        let was_shown = form.get(&name_of_shown(field)).to_owned();
        if form.get(name) == was_shown {
            continue;
        }
        if form.given(name).is_none() && !page.report.required().contains(&field) {
            let cause =
                "a value can be replaced, but not emptied; to take it back, withdraw the message that stated it";
            form.fault(Some(name), cause);
        }
        let Some(value) = form.read(name, |typed| fields::read(field, typed, &page.ports)) else {
            continue;
        };
        let current = page.call.as_ref().and_then(|call| value_of(call, field));
        if current.as_ref() == Some(&value) {
            continue;
        }
        if let Some(current) = current.filter(|current| shown(current) != was_shown) {
            let words = field_in_words(field, &current, &page.ports);
            let cause = format!("this has become “{words}” meanwhile; send the form again to replace that");
            form.fault(Some(name), cause);
        }
        if field == Field::Port && value.as_text() == Some(CANCELLED_PORT) {
            form.fault(Some(name), "this is no port; a call is cancelled on its own page");
        }
        values.insert(field, value);
    }
    values
}

/// A refusal of a call's times begins with the attribute that is at fault.
fn blame_times<'a>(candidates: &[&'a Attribute], slip: &Slip) -> Option<(&'a Attribute, String)> {
    if slip.rule != Rule::from(SsnRule::CallTimes).name {
        return None;
    }
    let blamed = candidates.iter().find(|field| slip.detail.starts_with(field.name))?;
    Some((blamed, in_words(&slip.detail)))
}

/// A refusal with the form's labels in place of the names in XML.
fn in_words(detail: &str) -> String {
    let mut words = detail.replace("SentAt", "the present time,");
    words = words.replace(&format!("{} {CANCELLED_PORT}", Field::Port.attribute()), "this");
    for field in [Field::Eta, Field::Etd, Field::Ata, Field::Atd] {
        words = words.replace(field.attribute(), &label_of_field(field));
    }
    words
}
