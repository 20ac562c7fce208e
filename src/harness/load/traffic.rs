//! The made-up messages of a load run. The hub accepts them in any order, since an open loop keeps none.

use std::collections::VecDeque;

use chrono::{SecondsFormat, TimeDelta};

use super::Senders;
use crate::family::ssn::{Header, imo_check_digit, write_message};
use crate::harness::Client;
use crate::harness::mock::dangerous_goods;
use crate::model::Time;
use crate::xml::Writer;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    PortCall,
    Position,
    Question,
}

/// The kinds follow each other in this order, again and again.
const MIX: [Kind; 10] = {
    use Kind::{PortCall, Position, Question};
    [
        PortCall, Position, PortCall, Position, PortCall, Question, PortCall, Position, PortCall, Position,
    ]
};
/// The hub answers these from its records, and asks no provider.
const QUESTIONS_ABOUT_SHIP: [&str; 3] = [
    "ExpectedCallOfSelectedShip",
    "MostRecentArrivalOfSelectedShip",
    "RecentAndCurrentShipCallsOfSelectedShip",
];
const NEIGHBOURING_PORTS: [&str; 5] = ["NLRTM", "BEANR", "FRLEH", "ITGOA", "SEGOT"];
const MOST_OPEN_CALLS: f64 = 200.0;

impl Kind {
    pub const ALL: [Self; 3] = [Self::PortCall, Self::Position, Self::Question];

    pub fn plural(self) -> &'static str {
        match self {
            Self::PortCall => "port calls",
            Self::Position => "positions",
            Self::Question => "questions",
        }
    }

    fn message(self) -> &'static str {
        match self {
            Self::PortCall => "MS2SSN_PortPlus_Not",
            Self::Position => "MS2SSN_Ship_Not",
            Self::Question => "MS2SSN_ShipCall_Req",
        }
    }
}

/// An authority with a token, and the originator for which it posts.
#[derive(Clone)]
pub struct Sender {
    pub client: Client,
    pub id: String,
    pub from: String,
    pub location: String,
}

pub struct Post {
    pub client: Client,
    pub xml: String,
}

impl Sender {
    pub fn sample(&self, kind: Kind, test_id: &str, now: Time) -> String {
        let body = match kind {
            Kind::PortCall => Call::new(0, self, now).body(Event::Notice),
            Kind::Position => position(Ship(0), 0, now),
            Kind::Question => question(Ship(0), &self.location, 0),
        };
        self.message(kind, test_id, "sample", &body, now)
    }

    fn message(&self, kind: Kind, test_id: &str, reference: &str, body: &str, now: Time) -> String {
        let mut header = Header::new(reference, now, &self.id, "SSN");
        header.test_id = Some(test_id);
        if kind != Kind::Position {
            header.version = "3.0";
        }
        write_message(kind.message(), &header, &self.from, body)
    }
}

pub struct Traffic<'s> {
    senders: &'s Senders,
    /// The calls that have messages left. The one at the front sends next.
    open_calls: VecDeque<Call<'s>>,
    most_open_calls: usize,
    calls_begun: usize,
    posts: usize,
    random: fastrand::Rng,
}

impl<'s> Traffic<'s> {
    pub fn new(senders: &'s Senders, per_second: f64) -> Self {
        Self {
            senders,
            open_calls: VecDeque::new(),
            // So a call's messages are about half a second apart, and even a short run sees calls end.
            most_open_calls: (per_second / 4.0).clamp(1.0, MOST_OPEN_CALLS) as usize,
            calls_begun: 0,
            posts: 0,
            random: fastrand::Rng::with_seed(1),
        }
    }

    pub fn next_post(&mut self, now: Time) -> Post {
        let (kind, allowed) = self.senders.of_or_instead_of(MIX[self.posts % MIX.len()]);
        self.posts += 1;
        let anybody = &allowed[self.random.usize(..allowed.len())];
        let recent_ship = Ship(
            self.calls_begun
                .saturating_sub(self.random.usize(..self.most_open_calls)),
        );
        let (sender, body) = match kind {
            Kind::PortCall => self.next_of_call(anybody, now),
            Kind::Position => (anybody, position(recent_ship, self.posts, now)),
            Kind::Question => (
                anybody,
                question(recent_ship, &anybody.location, self.posts / MIX.len()),
            ),
        };
        let reference = format!("load-{}", self.posts);
        Post {
            client: sender.client.clone(),
            xml: sender.message(kind, &self.senders.test_id, &reference, &body, now),
        }
    }

    /// If there is room for a new call, `reporter` begins one.
    fn next_of_call(&mut self, reporter: &'s Sender, now: Time) -> (&'s Sender, String) {
        let is_full = self.open_calls.len() >= self.most_open_calls;
        let mut call = self.open_calls.pop_front_if(|_| is_full).unwrap_or_else(|| {
            self.calls_begun += 1;
            Call::new(self.calls_begun, reporter, now)
        });
        let next = (call.reporter, call.body(call.events[0]));
        call.events = &call.events[1..];
        if !call.events.is_empty() {
            self.open_calls.push_back(call);
        }
        next
    }
}

/// A ship follows from its number. Each call has a ship of its own, so that no answer grows with the run.
#[derive(Clone, Copy)]
struct Ship(usize);

impl Ship {
    fn imo(self) -> String {
        let first_six = 100_000 + self.0 % 900_000;
        let digits = [100_000, 10_000, 1000, 100, 10, 1].map(|place| (first_six / place % 10) as u32);
        format!("{first_six}{}", imo_check_digit(digits))
    }

    fn write(self, out: &mut Writer) {
        out.open("VesselIdentification")
            .attribute("IMONumber", &self.imo())
            .attribute("MMSINumber", &(200_000_000 + self.0 % 900_000).to_string())
            .attribute("ShipName", &format!("LOAD TEST {}", self.0))
            .close();
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Event {
    Notice,
    NewEta,
    Arrival,
    Departure,
    Cancellation,
}

struct Call<'s> {
    number: usize,
    reporter: &'s Sender,
    begun: Time,
    /// Those that are still to be reported.
    events: &'static [Event],
}

impl<'s> Call<'s> {
    fn new(number: usize, reporter: &'s Sender, begun: Time) -> Self {
        let events: &[Event] = if number.is_multiple_of(10) {
            &[Event::Notice, Event::Cancellation]
        } else {
            &[Event::Notice, Event::NewEta, Event::Arrival, Event::Departure]
        };
        Self {
            number,
            reporter,
            begun,
            events,
        }
    }

    /// The visit lies in the hours before the run, so that its actual times are never in the future.
    fn hours_ago(&self, hours: i64) -> String {
        written(self.begun - TimeDelta::hours(hours))
    }

    fn body(&self, event: Event) -> String {
        let mut out = Writer::default();
        let status = if event == Event::Notice { "N" } else { "U" };
        out.open("NotificationStatus").attribute("UpdateStatus", status).close();
        out.open("Notification");
        Ship(self.number).write(&mut out);
        let port = match event {
            Event::Cancellation => "ZZCAN",
            _ => &self.reporter.location,
        };
        out.open("VoyageInformation")
            .attribute("ShipCallId", &format!("LOAD-{}", self.number))
            .attribute("PortOfCall", port);
        match event {
            Event::Notice => self.write_notice(&mut out),
            Event::NewEta => {
                out.attribute("ETAToPortOfCall", &self.hours_ago(9));
            }
            Event::Arrival => {
                out.close().open("ArrivalNotificationDetails");
                out.attribute("ATAPortOfCall", &self.hours_ago(9));
            }
            Event::Departure => {
                out.close().open("DepartureNotificationDetails");
                out.attribute("ATDPortOfCall", &self.hours_ago(1));
            }
            Event::Cancellation => {}
        }
        out.finish()
    }

    /// Completes the open `VoyageInformation`, and adds the blocks that a port knows in advance.
    fn write_notice(&self, out: &mut Writer) {
        let neighbour = |offset: usize| NEIGHBOURING_PORTS[(self.number + offset) % NEIGHBOURING_PORTS.len()];
        out.attribute("ETAToPortOfCall", &self.hours_ago(10))
            .attribute("ETDFromPortOfCall", &self.hours_ago(2))
            .attribute("LastPort", neighbour(0))
            .attribute("NextPort", neighbour(1))
            .close();
        out.open("PreArrival24HoursNotificationDetails")
            .attribute("POBVoyageTowardsPortOfCall", &(8 + self.number % 20).to_string())
            .close();
        out.open("SecurityNotification")
            .attribute("CurrentSecurityLevel", "SL1")
            .close();
        if self.number.is_multiple_of(4) {
            out.open("HazmatNotificationInfoNonEUDepartures");
            out.open("HazmatCargoInformation")
                .attribute("HazmatOnBoardYorN", "Y")
                .close();
            out.markup(dangerous_goods(&Ship(self.number).imo()).trim());
        }
    }
}

/// A place in the North Sea, in 1/10,000 minutes, that moves with `step`.
fn position(ship: Ship, step: usize, now: Time) -> String {
    let mut out = Writer::default();
    out.open("Notification");
    ship.write(&mut out);
    out.open("Position")
        .attribute("Latitude", &(32_400_000 + ship.0 % 1000 * 1200).to_string())
        .attribute("Longitude", &(1_200_000 + step % 1_200_000).to_string())
        .attribute("Timestamp", written(now).trim_end_matches('Z'));
    out.finish()
}

/// The questions take turns: each of those about a ship, and then one about the port.
fn question(ship: Ship, port: &str, turn: usize) -> String {
    let about_ship = QUESTIONS_ABOUT_SHIP.get(turn % (QUESTIONS_ABOUT_SHIP.len() + 1));
    let mut out = Writer::default();
    out.open("RequiredResponseCriteria");
    out.open("ShipCallResp")
        .attribute("GetDetails", about_ship.unwrap_or(&"ExpectedShipCallsAtEUPort"))
        .close();
    out.open("SearchCriteria");
    match about_ship {
        Some(_) => out
            .open("ShipIdentificationCriteria")
            .attribute("IMONumber", &ship.imo()),
        None => out
            .open("PortOfCallIdentificationCriteria")
            .attribute("PortOfCall", port),
    };
    out.finish()
}

fn written(time: Time) -> String {
    time.to_rfc3339_opts(SecondsFormat::Secs, true)
}
