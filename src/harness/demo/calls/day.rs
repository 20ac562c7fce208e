//! The demo's ships and calls, and the messages in which their ports report them.

use anyhow::Context;
use chrono::{DurationRound, SecondsFormat, TimeDelta};
use serde::Deserialize;

use crate::harness::mock::dangerous_goods;
use crate::model::Time;
use crate::xml::Writer;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Day {
    #[serde(rename = "ship")]
    ships: Vec<Ship>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ship {
    pub name: String,
    pub imo: String,
    mmsi: String,
    call_sign: String,
    flag: String,
    persons: u32,
    #[serde(rename = "call")]
    calls: Vec<Call>,
}

/// The top of `data/demo/calls.toml` explains the fields.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Call {
    /// The last port, this one and the next.
    route: [String; 3],
    berth: String,
    eta: f64,
    stay: f64,
    late: f64,
    hazmat: Option<Hazmat>,
    security_level: Option<u8>,
    is_cancelled: bool,
    is_unreported: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Hazmat {
    Arrival,
    Departure,
    Both,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Event {
    Notice,
    NewEta,
    Cancellation,
    Arrival,
    Departure,
}

/// What a port says in one `PortPlus` message.
pub struct Notification<'d> {
    pub ship: &'d Ship,
    pub port: &'d str,
    pub event: Event,
    pub sent_at: Time,
    /// What follows `OriginatorDetails`.
    pub body: String,
}

impl Day {
    pub fn built_in() -> anyhow::Result<Self> {
        toml::from_str(include_str!("../../../../data/demo/calls.toml")).context("the demo's calls are faulty")
    }

    /// All that the ports have sent until `now`, oldest first.
    pub fn notifications(&self, now: Time) -> anyhow::Result<Vec<Notification<'_>>> {
        let start = now.duration_trunc(TimeDelta::minutes(15))?;
        let calls = self
            .ships
            .iter()
            .flat_map(|ship| ship.calls.iter().map(move |call| (ship, call)));
        let mut notifications = Vec::new();
        for (number, (ship, call)) in (1..).zip(calls) {
            let visit = Visit {
                ship,
                call,
                number,
                start,
            };
            notifications.extend(visit.notifications());
        }
        notifications.sort_by_key(|notification| notification.sent_at);
        Ok(notifications)
    }
}

/// A call, placed in time.
struct Visit<'d> {
    ship: &'d Ship,
    call: &'d Call,
    number: i64,
    start: Time,
}

impl<'d> Visit<'d> {
    fn port(&self) -> &'d str {
        &self.call.route[1]
    }

    fn eta(&self) -> Time {
        self.start + hours(self.call.eta)
    }

    fn etd(&self) -> Time {
        self.eta() + hours(self.call.stay)
    }

    /// Up to a quarter of an hour either way, since no ship keeps its time to the minute.
    fn deviation(&self) -> TimeDelta {
        TimeDelta::minutes(self.number * 7 % 31 - 15)
    }

    fn notifications(&self) -> Vec<Notification<'d>> {
        let call = self.call;
        let last_word = self.eta().min(self.start) + self.deviation();
        let reporting = TimeDelta::minutes(6);
        let is_reported = !call.is_cancelled && !call.is_unreported;
        let events = [
            (Event::Notice, true, last_word - hours(26.0)),
            (Event::NewEta, call.late > 0.0, last_word - hours(call.late + 1.0)),
            (Event::Cancellation, call.is_cancelled, last_word - hours(2.0)),
            (Event::Arrival, is_reported, self.eta() + self.deviation() + reporting),
            (Event::Departure, is_reported, self.etd() - self.deviation() + reporting),
        ];
        let past = events
            .into_iter()
            .filter(|(_, happens, sent_at)| *happens && *sent_at <= self.start);
        past.map(|(event, _, sent_at)| Notification {
            ship: self.ship,
            port: self.port(),
            event,
            sent_at,
            body: self.body(event),
        })
        .collect()
    }

    fn body(&self, event: Event) -> String {
        let mut out = Writer::default();
        let status = if event == Event::Notice { "N" } else { "U" };
        out.open("NotificationStatus").attribute("UpdateStatus", status).close();
        out.open("Notification");
        self.write_ship(&mut out);
        let port = if event == Event::Cancellation {
            "ZZCAN"
        } else {
            self.port()
        };
        out.open("VoyageInformation")
            .attribute("ShipCallId", &format!("{}-{}", self.port(), 1000 + self.number))
            .attribute("PortOfCall", port);
        match event {
            Event::Notice => self.write_notice(&mut out),
            Event::NewEta => self.write_estimates(TimeDelta::zero(), &mut out),
            Event::Cancellation => {}
            Event::Arrival => {
                out.close().open("ArrivalNotificationDetails");
                out.attribute("ATAPortOfCall", &written(self.eta() + self.deviation()));
            }
            Event::Departure => {
                out.close().open("DepartureNotificationDetails");
                out.attribute("ATDPortOfCall", &written(self.etd() - self.deviation()));
                out.attribute("POBVoyageTowardsNextPort", &self.ship.persons.to_string());
            }
        }
        out.finish()
    }

    fn write_ship(&self, out: &mut Writer) {
        out.open("VesselIdentification")
            .attribute("IMONumber", &self.ship.imo)
            .attribute("MMSINumber", &self.ship.mmsi)
            .attribute("CallSign", &self.ship.call_sign)
            .attribute("ShipName", &self.ship.name)
            .attribute("Flag", &self.ship.flag)
            .close();
    }

    fn write_estimates(&self, earlier_by: TimeDelta, out: &mut Writer) {
        out.attribute("ETAToPortOfCall", &written(self.eta() - earlier_by));
        out.attribute("ETDFromPortOfCall", &written(self.etd() - earlier_by));
    }

    /// Completes the open `VoyageInformation`, and adds the blocks that a port knows in advance.
    fn write_notice(&self, out: &mut Writer) {
        let call = self.call;
        let [last_port, _, next_port] = &call.route;
        self.write_estimates(hours(call.late), out);
        out.attribute("LastPort", last_port)
            .attribute("NextPort", next_port)
            .attribute("PositionInPortOfCall", &call.berth)
            .close();
        out.open("PreArrival24HoursNotificationDetails")
            .attribute("POBVoyageTowardsPortOfCall", &self.ship.persons.to_string())
            .close();
        self.write_hazmat("HazmatNotificationInfoNonEUDepartures", Hazmat::Arrival, out);
        self.write_hazmat("HazmatNotificationInfoEUDepartures", Hazmat::Departure, out);
        let security_level = format!("SL{}", call.security_level.unwrap_or(1));
        out.open("SecurityNotification")
            .attribute("CurrentSecurityLevel", &security_level)
            .close();
        let waste = if call.stay > 12.0 { "All" } else { "None" };
        out.open("WasteNotification")
            .attribute("WasteDeliveryStatus", waste)
            .close();
    }

    fn write_hazmat(&self, block: &str, when: Hazmat, out: &mut Writer) {
        let is_on_board = self.call.hazmat == Some(when) || self.call.hazmat == Some(Hazmat::Both);
        out.open(block)
            .open("HazmatCargoInformation")
            .attribute("HazmatOnBoardYorN", if is_on_board { "Y" } else { "N" })
            .close();
        if is_on_board {
            out.markup(dangerous_goods(&self.ship.imo).trim());
        }
        out.close();
    }
}

fn hours(count: f64) -> TimeDelta {
    TimeDelta::minutes((count * 60.0) as i64)
}

fn written(time: Time) -> String {
    time.to_rfc3339_opts(SecondsFormat::Secs, true)
}
