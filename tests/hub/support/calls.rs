//! Port calls as a Member State reports them, asks about them and withdraws them.

use chrono::{DateTime, SecondsFormat, TimeDelta, Utc};

use super::hub::Builder;
use super::*;

pub const CANCELLED: &str = "ZZCAN";
pub const HAZMAT_ON_ARRIVAL: &str = "HazmatNotificationInfoNonEUDepartures";
pub const HAZMAT_ON_DEPARTURE: &str = "HazmatNotificationInfoEUDepartures";

/// The time so many hours after the start of 1 March 2020.
pub fn hour(hours: i64) -> String {
    let start: DateTime<Utc> = "2020-03-01T00:00:00Z".parse().unwrap();
    (start + TimeDelta::hours(hours)).to_rfc3339_opts(SecondsFormat::Secs, true)
}

pub fn hours_from_now(hours: i64) -> String {
    (Utc::now() + TimeDelta::hours(hours)).to_rfc3339_opts(SecondsFormat::Secs, true)
}

/// The `IMONumber` attribute of a ship that differs for each `number`, with the right check digit.
pub fn ship(number: u32) -> String {
    let digits = (910_000 + number).to_string();
    let weighted = digits.bytes().zip((2..=7).rev());
    let sum: u32 = weighted.map(|(digit, weight)| u32::from(digit - b'0') * weight).sum();
    format!(r#"IMONumber="{digits}{}""#, sum % 10)
}

/// What Germany sends for Hamburg about a call there, with the two required blocks and no times.
///
/// All have the same late `SentAt`, so they count in the order of posting unless a test says otherwise.
pub fn port_plus(ship_call_id: &str) -> Message {
    let body = format!(
        "<NotificationStatus UpdateStatus=\"U\"/><Notification><VesselIdentification {VESSEL}/>\
         <VoyageInformation ShipCallId=\"{ship_call_id}\" PortOfCall=\"DEHAM\"/></Notification>"
    );
    notification("PortPlus").set("Version", "3.0").sent(5000).body(&body)
}

/// The same from Finland, for a call at Rauma.
pub fn at_rauma(ship_call_id: &str) -> Message {
    port_plus(ship_call_id).by(FINLAND, RAUMA).port("FIRAU")
}

/// Germany withdraws a notification in Hamburg's name.
pub fn withdrawal(id: &str) -> Message {
    notification("Withdrawal").body(&format!(r#"<Withdrawal SSNRefId="{id}" Reason="Wrong ship"/>"#))
}

/// Spain asks about a ship, which `numbers` identifies.
pub fn ship_question(get_details: &str, numbers: &str) -> Message {
    question(get_details, &format!("<ShipIdentificationCriteria {numbers}/>"))
}

/// Spain asks about a port.
pub fn port_question(get_details: &str, port: &str) -> Message {
    question(
        get_details,
        &format!(r#"<PortOfCallIdentificationCriteria PortOfCall="{port}"/>"#),
    )
}

fn question(get_details: &str, criterion: &str) -> Message {
    request("ShipCall").set("Version", "3.0").body(&format!(
        "<RequiredResponseCriteria><ShipCallResp GetDetails=\"{get_details}\"/>\
         <SearchCriteria>{criterion}</SearchCriteria></RequiredResponseCriteria>"
    ))
}

impl Message {
    pub fn sent(self, hours: i64) -> Self {
        self.set("SentAt", &hour(hours))
    }

    /// Replaces Hamburg as the port of call.
    pub fn port(self, code: &str) -> Self {
        self.edit(r#" PortOfCall="DEHAM""#, &format!(r#" PortOfCall="{code}""#))
    }

    /// Adds attributes to `VoyageInformation`.
    pub fn voyage(self, attributes: &str) -> Self {
        self.edit("<VoyageInformation ", &format!("<VoyageInformation {attributes} "))
    }

    /// Adds a block at the end of `Notification`.
    pub fn block(self, xml: &str) -> Self {
        self.edit("</Notification>", &format!("{xml}</Notification>"))
    }

    pub fn eta(self, hours: i64) -> Self {
        self.voyage(&format!(r#"ETAToPortOfCall="{}""#, hour(hours)))
    }

    pub fn etd(self, hours: i64) -> Self {
        self.voyage(&format!(r#"ETDFromPortOfCall="{}""#, hour(hours)))
    }

    pub fn berth(self, name: &str) -> Self {
        self.voyage(&format!(r#"PositionInPortOfCall="{name}""#))
    }

    pub fn ata(self, hours: i64) -> Self {
        self.block(&format!(
            r#"<ArrivalNotificationDetails ATAPortOfCall="{}"/>"#,
            hour(hours)
        ))
    }

    pub fn atd(self, hours: i64) -> Self {
        self.block(&format!(
            r#"<DepartureNotificationDetails ATDPortOfCall="{}"/>"#,
            hour(hours)
        ))
    }

    /// Adds one of the two hazmat blocks, with the name of the goods in an element that the hub does not read.
    pub fn hazmat(self, block: &str, goods: &str) -> Self {
        self.block(&format!(
            r#"<{block}><HazmatCargoInformation HazmatOnBoardYorN="Y"/><Goods Name="{goods}"/></{block}>"#
        ))
    }

    pub fn security(self, level: &str) -> Self {
        self.block(&format!(r#"<SecurityNotification CurrentSecurityLevel="{level}"/>"#))
    }

    pub fn waste(self, status: &str) -> Self {
        self.block(&format!(r#"<WasteNotification WasteDeliveryStatus="{status}"/>"#))
    }

    /// Narrows a question to a period.
    pub fn between(self, start: i64, end: i64) -> Self {
        let period = format!(
            r#"<TimePeriodCriteria StartDateTime="{}" EndDateTime="{}"/>"#,
            hour(start),
            hour(end)
        );
        self.edit("<SearchCriteria>", &format!("<SearchCriteria>{period}"))
    }

    /// Makes a question ask the provider for the details of `Hazmat`, `Security` or `Waste`.
    pub fn with_details(self, subject: &str) -> Self {
        self.edit(
            "<ShipCallResp ",
            &format!(r#"<ShipCallResp Get{subject}="{subject}Details" "#),
        )
    }
}

/// A hub at which each state fetches the hub's requests and responses from its mailbox.
pub fn pulling_hub() -> Builder {
    let pull = |directory: Directory, state| {
        directory
            .with(state, "provider_url", "pull")
            .with(state, "requester_url", "pull")
    };
    Hub::builder().directory(|directory| [SPAIN, GERMANY, FINLAND].into_iter().fold(directory, pull))
}

impl Hub {
    /// Posts a message that must be accepted as new, and gives its id.
    #[track_caller]
    pub fn accept(&self, message: &Message) -> String {
        self.post(message).accepted()
    }

    /// Takes the next message from a mailbox. It must belong to `dialogue`, and be valid.
    #[track_caller]
    pub fn next_leg(&self, mailbox: &str, dialogue: &str) -> Xml {
        let leg = Xml(self.caller(mailbox).take().text());
        leg.assert_valid();
        leg.assert_header(&[("SSNRefId", dialogue)]);
        leg
    }

    /// Posts a question that the hub answers by itself, and gives its leg 4.
    #[track_caller]
    pub fn ask(&self, question: &Message) -> Xml {
        let answer = self.next_leg(&question.caller, &self.accept(question));
        assert_eq!(answer.root(), "SSN2MS_ShipCall_Res");
        answer
    }

    /// The `ShipCallId` of each call in the answer to a question.
    #[track_caller]
    pub fn found(&self, question: &Message) -> Vec<String> {
        let answer = self.ask(question);
        let found = answer.each("VoyageInformation", "ShipCallId");
        let status = if found.is_empty() { "NotFound" } else { "OK" };
        answer.assert_header(&[("StatusCode", status)]);
        assert_eq!(answer.each("ShipCall", "Id").len(), found.len());
        found
    }

    /// The `ship_call_id` of each call that the operator's list has for a query.
    #[track_caller]
    pub fn calls(&self, query: &str) -> Vec<String> {
        column(&self.api(&format!("calls?{query}"))["items"], "ship_call_id")
    }

    /// The only live call with this `ShipCallId`, with its history.
    #[track_caller]
    pub fn call(&self, ship_call_id: &str) -> Value {
        let list = self.api(&format!("calls?ship_call_id={ship_call_id}"));
        let ids = column(&list["items"], "id");
        assert_eq!(ids.len(), 1, "{list:#}");
        self.api(&format!("calls/{}", ids[0]))
    }
}
