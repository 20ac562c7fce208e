//! What the tests of the console's port calls share.

use super::browser::{Browser, hidden_fields};
use super::people::*;
use crate::support::*;

pub const DANGEROUS: &str = r#"<HazmatNotificationInfoNonEUDepartures><HazmatCargoInformation HazmatOnBoardYorN="Y"/>
    <DangerousGoods UNNumber="1203" IMOHazardClass="3"/><DangerousGoods UNNumber="1830" IMOHazardClass="8"/>
    </HazmatNotificationInfoNonEUDepartures>"#;

/// Hamburg has people, and no system of its own. Barcelona may not see other states' dangerous goods.
pub fn hub_with_ports() -> Hub {
    let more = |directory: Directory| {
        directory
            .with(HAMBURG, "name", "Port of Hamburg")
            .with(HAMBURG, "provider_url", "pull")
            .with(HAMBURG, "call_details", true)
            .with(BARCELONA, "name", "Port of Barcelona")
            .with(BARCELONA, "permissions", json!(["request:ShipCall"]))
            .with(RAUMA, "permissions", json!(["notify:Port"]))
            .person("harbour", HAMBURG, "ssn-web:execution 2-eyes")
            .person("trainee", HAMBURG, "ssn-web:execution 4-eyes")
            .person("visitor", HAMBURG, "ssn-web:read-only")
            .person("neighbour", BREMERHAVEN, "ssn-web:execution 2-eyes")
            .person("dispatcher", GERMANY, "ssn-web:execution 2-eyes")
            .person("catalan", BARCELONA, "ssn-web:execution 2-eyes")
            .person("finn", RAUMA, "ssn-web:execution 2-eyes")
    };
    staffed().directory(more).start()
}

/// A `PortPlus` notification from Hamburg. `voyage` holds further attributes, and `blocks` further elements.
pub fn call_of(ship_call_id: &str, port: &str, voyage: &str, blocks: &str) -> Message {
    notification("PortPlus").body(&format!(
        r#"<NotificationStatus UpdateStatus="U"/><Notification><VesselIdentification {VESSEL}/>
        <VoyageInformation ShipCallId="{ship_call_id}" PortOfCall="{port}" {voyage}/>{blocks}</Notification>"#
    ))
}

/// Gives the id of a new call that is expected at Hamburg on 2 January 2020.
pub fn expect_call(hub: &Hub, ship_call_id: &str, blocks: &str) -> String {
    let eta = r#"ETAToPortOfCall="2020-01-02T06:00:30Z""#;
    hub.post(&call_of(ship_call_id, "DEHAM", eta, blocks)).accepted()
}

/// A form as a browser holds it.
pub struct OpenForm {
    browser: Browser,
    path: String,
    fields: Vec<(String, String)>,
}

impl Browser {
    #[track_caller]
    pub fn open(&self, path: &str) -> OpenForm {
        self.form_on(path, &self.read(path))
    }

    pub fn form_on(&self, path: &str, page: &str) -> OpenForm {
        let mut fields = hidden_fields(page);
        let main = page.split_once("<main").unwrap().1;
        for control in main.split('<') {
            let Some((_, rest)) = control.split_once(r#" name=""#) else {
                continue;
            };
            let name = rest.split('"').next().unwrap();
            let is_unticked = control.contains("checkbox") && !control.contains(" checked");
            if control.starts_with("input") && !control.contains("hidden") && !is_unticked {
                fields.push((name.to_owned(), super::browser::value(control, name)));
            }
        }
        for select in main.split("<select ").skip(1) {
            let select = select.split_once("</select>").unwrap().0;
            let name = select.split_once(r#"name=""#).unwrap().1.split('"').next().unwrap();
            let up_to_choice = select.split_once(r#"" selected"#).or(select.split_once(r#"">Here"#));
            let chosen = up_to_choice.map_or("", |(before, _)| before.rsplit('"').next().unwrap());
            fields.push((name.to_owned(), chosen.to_owned()));
        }
        OpenForm {
            browser: self.clone(),
            path: path.to_owned(),
            fields,
        }
    }
}

impl OpenForm {
    pub fn send(&self, typed: &[(&str, &str)]) -> Answer {
        let untouched = self.fields.iter().map(|(name, value)| (&**name, &**value));
        let untouched = untouched.filter(|(name, _)| typed.iter().all(|(other, _)| other != name));
        let fields: Vec<_> = untouched.chain(typed.iter().copied()).collect();
        self.browser.post(&self.path, &fields)
    }
}

/// The fields that a refused form marks as faulty.
#[track_caller]
pub fn faulty_fields(answer: &Answer) -> Vec<String> {
    let page = answer.has_status(422).text();
    let marked = page.split(r#"class="field invalid" id="field-"#).skip(1);
    marked.map(|rest| rest.split('"').next().unwrap().to_owned()).collect()
}

/// The part of a page from an element's id to the end of its section.
#[track_caller]
pub fn section<'p>(page: &'p str, id: &str) -> &'p str {
    let (_, rest) = page
        .split_once(&format!(r#"id="{id}""#))
        .unwrap_or_else(|| panic!("no {id}: {page}"));
    rest.split_once("</section>").unwrap().0
}
