//! How a call's fields are shown in a form, and read from it.

use crate::console::parts::{self, Attribute, Input, attribute, text};
use crate::console::ports::Ports;
use crate::console::web_application::{for_schema, in_typed_form};
use crate::console::words::vocabulary::{SECURITY_LEVELS, YES_OR_NO};
use crate::family::ssn::calls::{CallItem, Field, Value};

pub const SHIP_CALL_ID: Attribute = text("ShipCallId", "Call's reference").hint("unique in your state");
const UNKNOWN: &str = "unknown";

/// The control for a field. Its label comes from the vocabulary, as on the call's page.
pub fn attribute_of(field: Field) -> Attribute {
    let name = field.attribute();
    match field {
        Field::Imo => parts::IMO,
        Field::Mmsi => parts::MMSI,
        Field::CallSign => attribute(name, "", Input::Code, "DABC"),
        Field::Flag => attribute(name, "", Input::Code, "ES").hint("like ES"),
        Field::ShipName | Field::Berth | Field::WasteDelivery => text(name, ""),
        Field::Port | Field::LastPort | Field::NextPort => parts::port(name, "").hint("like Barcelona or ESBCN"),
        Field::Eta | Field::Etd | Field::Ata | Field::Atd | Field::EtdFromLastPort | Field::EtaToNextPort => {
            parts::time(name, "")
        }
        Field::PersonsOnBoard | Field::PersonsOnDeparture => text(name, "").hint("a number, or “unknown”"),
        // These two have the same attribute, in different blocks.
        Field::HazmatOnArrival | Field::HazmatOnDeparture => {
            attribute(field.json_name(), "", Input::OneOf(YES_OR_NO), "N")
        }
        Field::SecurityLevel => attribute(name, "", Input::OneOf(SECURITY_LEVELS), "1"),
    }
}

pub fn value_of(call: &CallItem, field: Field) -> Option<Value> {
    let text = |text: &Option<String>| text.clone().map(Value::Text);
    match field {
        Field::Imo => text(&call.imo),
        Field::Mmsi => text(&call.mmsi),
        Field::CallSign => text(&call.call_sign),
        Field::ShipName => text(&call.ship_name),
        Field::Flag => text(&call.flag),
        Field::Port => text(&call.port),
        Field::LastPort => text(&call.last_port),
        Field::NextPort => text(&call.next_port),
        Field::Berth => text(&call.berth),
        Field::WasteDelivery => text(&call.waste_delivery),
        Field::Eta => call.eta.map(Value::Time),
        Field::Etd => call.etd.map(Value::Time),
        Field::Ata => call.ata.map(Value::Time),
        Field::Atd => call.atd.map(Value::Time),
        Field::EtdFromLastPort => call.etd_from_last_port.map(Value::Time),
        Field::EtaToNextPort => call.eta_to_next_port.map(Value::Time),
        Field::PersonsOnBoard => call.persons_on_board.map(Value::Number),
        Field::PersonsOnDeparture => call.persons_on_departure.map(Value::Number),
        Field::SecurityLevel => call.security_level.map(Value::Number),
        Field::HazmatOnArrival => call.hazmat_on_arrival.map(Value::Flag),
        Field::HazmatOnDeparture => call.hazmat_on_departure.map(Value::Flag),
    }
}

/// A value as a person would type it.
pub fn shown(value: &Value) -> String {
    match value {
        // A browser drops line ends from a text field, which would then look as if the person had changed it.
        Value::Text(text) => text.trim().replace(['\r', '\n'], " "),
        Value::Time(time) => time.format("%F %R").to_string(),
        Value::Number(number) => number.to_string(),
        Value::Flag(true) => "Y".to_owned(),
        Value::Flag(false) => "N".to_owned(),
        Value::Unknown => UNKNOWN.to_owned(),
    }
}

/// Reads what a person typed. The error says what it must be.
pub fn read(field: Field, typed: &str, ports: &Ports) -> Result<Value, String> {
    let input = attribute_of(field).input;
    match field {
        Field::Port | Field::LastPort | Field::NextPort => ports.one_matching(typed).map(Value::Text),
        Field::PersonsOnBoard | Field::PersonsOnDeparture if typed.eq_ignore_ascii_case(UNKNOWN) => Ok(Value::Unknown),
        _ => {
            let value = field.parse(&for_schema(input, typed));
            value.map_err(|demand| format!("it must be {}", in_typed_form(input, demand)))
        }
    }
}
