//! People's words for the names and codes in SafeSeaNet messages. What is not listed is shown much as it is written.

use crate::console::ports::Ports;
use crate::family::ssn::calls::{Field, Value};
use crate::model::{cut, parse_xml_time};

const LONGEST_LABEL: usize = 80;

const LABELS: &[(&str, &str)] = &[
    ("ArrivalNotificationDetails", "Arrival"),
    ("ATAPortOfCall", "Arrived (ATA)"),
    ("ATDPortOfCall", "Departed (ATD)"),
    ("CrewAndPaxNotificationOnArrival", "Crew and passengers on arrival"),
    ("CrewAndPaxNotificationOnDeparture", "Crew and passengers on departure"),
    ("CurrentSecurityLevel", "Security level"),
    ("DepartureNotificationDetails", "Departure"),
    ("EMail", "E-mail"),
    ("ETAToNextPort", "ETA at the next port"),
    ("ETAToPortOfCall", "ETA"),
    ("ETDFromLastPort", "ETD from the last port"),
    ("ETDFromPortOfCall", "ETD"),
    ("HazmatCargoInformation", "Cargo"),
    ("HazmatNotificationInfoEUDepartures", "Dangerous goods on departure"),
    ("HazmatNotificationInfoNonEUDepartures", "Dangerous goods on arrival"),
    ("HazmatOnBoardYorN", "Dangerous goods on board"),
    ("HazmatSummary", "Dangerous goods"),
    ("INFShipClass", "Ship's class for nuclear cargo (INF)"),
    ("Location", "Where"),
    ("NetWeightKg", "Net weight (kg)"),
    ("POBVoyageTowardsNextPort", "Persons on departure"),
    ("POBVoyageTowardsPortOfCall", "Persons on arrival"),
    ("PositionInPortOfCall", "Berth"),
    ("PreArrival24HoursNotificationDetails", "Notice a day before arrival"),
    ("PreArrival3DaysNotificationDetails", "Notice three days before arrival"),
    ("SecurityNotification", "Security"),
    ("ShipCallId", "Call's reference"),
    ("ShipName", "Ship's name"),
    ("VesselDetails", "About the ship"),
    ("VesselIdentification", "Ship"),
    ("VoyageInformation", "Voyage"),
    ("WasteDeliveryStatus", "Waste to deliver"),
    ("WasteNotification", "Waste"),
];

/// The classes and divisions of the IMDG Code.
pub const HAZARD_CLASSES: &[(&str, &str)] = &[
    ("1", "1: explosives"),
    ("1.1", "1.1: explosives with a mass explosion hazard"),
    ("1.2", "1.2: explosives with a projection hazard"),
    ("1.3", "1.3: explosives with a fire hazard"),
    ("1.4", "1.4: explosives with no significant hazard"),
    ("1.5", "1.5: very insensitive explosives with a mass explosion hazard"),
    ("1.6", "1.6: extremely insensitive explosive articles"),
    ("2", "2: gases"),
    ("2.1", "2.1: flammable gases"),
    ("2.2", "2.2: non-flammable, non-toxic gases"),
    ("2.3", "2.3: toxic gases"),
    ("3", "3: flammable liquids"),
    ("4.1", "4.1: flammable solids"),
    ("4.2", "4.2: liable to spontaneous combustion"),
    ("4.3", "4.3: emits flammable gases in contact with water"),
    ("5.1", "5.1: oxidizing substances"),
    ("5.2", "5.2: organic peroxides"),
    ("6.1", "6.1: toxic substances"),
    ("6.2", "6.2: infectious substances"),
    ("7", "7: radioactive material"),
    ("8", "8: corrosive substances"),
    ("9", "9: miscellaneous dangerous substances and articles"),
];
pub const PACKING_GROUPS: &[(&str, &str)] = &[
    ("I", "I: high danger"),
    ("II", "II: medium danger"),
    ("III", "III: low danger"),
];
pub const SECURITY_LEVELS: &[(&str, &str)] = &[("1", "1: normal"), ("2", "2: heightened"), ("3", "3: exceptional")];
pub const INCIDENT_TYPES: &[(&str, &str)] = &[
    ("SITREP", "Situation report (SITREP)"),
    ("POLREP", "Pollution report (POLREP)"),
    ("Waste", "Waste"),
    ("LostFoundContainers", "Lost or found containers"),
    ("Other", "Other"),
];
pub const YES_OR_NO: &[(&str, &str)] = &[("Y", "Yes"), ("N", "No")];

/// The label for an element or attribute.
pub fn label(name: &str) -> String {
    match look_up(LABELS, name) {
        Some(label) => label.to_owned(),
        None => spaced(&cut(name.strip_suffix("YorN").unwrap_or(name), LONGEST_LABEL)),
    }
}

/// The label for a call's field. The two fields on dangerous goods share an attribute, so their blocks name them.
pub fn label_of_field(field: Field) -> String {
    let block = field.block();
    label(if block.is_hazmat() {
        block.element()
    } else {
        field.attribute()
    })
}

pub fn incident_type(code: &str) -> &str {
    look_up(INCIDENT_TYPES, code).unwrap_or(code)
}

pub fn field_in_words(field: Field, value: &Value, ports: &Ports) -> String {
    value_in_words(field.attribute(), &field.format(value), ports)
}

pub fn value_in_words(name: &str, text: &str, ports: &Ports) -> String {
    let words = match name {
        "PortOfCall" | "LastPort" | "NextPort" | "Port" => return ports.in_full(text),
        "IMOHazardClass" => look_up(HAZARD_CLASSES, text),
        "PackingGroup" => look_up(PACKING_GROUPS, text),
        _ if name.ends_with("SecurityLevel") => look_up(SECURITY_LEVELS, text.strip_prefix("SL").unwrap_or(text)),
        _ if name.ends_with("YorN") => look_up(YES_OR_NO, text),
        _ if name.starts_with("POB") && Field::PersonsOnBoard.parse(text) == Ok(Value::Unknown) => Some("unknown"),
        _ => None,
    };
    match (words, parse_xml_time(text)) {
        (Some(words), _) => words.to_owned(),
        (None, Some(time)) => time.format("%F %R UTC").to_string(),
        (None, None) => text.to_owned(),
    }
}

fn look_up(list: &[(&str, &'static str)], wanted: &str) -> Option<&'static str> {
    list.iter().find(|(key, _)| *key == wanted).map(|(_, words)| *words)
}

/// Takes a name apart at its capitals: `IMOHazardClass` becomes `IMO hazard class`.
fn spaced(name: &str) -> String {
    let letters: Vec<char> = name.chars().collect();
    let mut words = String::new();
    for (at, &letter) in letters.iter().enumerate() {
        if at == 0 || !letter.is_uppercase() {
            words.push(letter);
            continue;
        }
        let begins_word = letters.get(at + 1).is_some_and(|next| next.is_lowercase());
        if begins_word || letters[at - 1].is_lowercase() {
            words.push(' ');
        }
        if begins_word {
            words.extend(letter.to_lowercase());
        } else {
            words.push(letter);
        }
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_that_is_not_listed_is_taken_apart() {
        for (name, wanted) in [
            ("IMOHazardClass", "IMO hazard class"),
            ("UNNumber", "UN number"),
            ("ValidISSCYorN", "Valid ISSC"),
            ("ÄußereHülle", "Äußere hülle"),
            ("x", "x"),
        ] {
            assert_eq!(label(name), wanted);
        }
    }
}
