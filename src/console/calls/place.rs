//! Which board a person has asked for: a port, a day, and live or test traffic.

use chrono::{Datelike, NaiveDate, NaiveTime};

use crate::console::error::PageError;
use crate::console::form::Form;
use crate::console::ports::{Ports, is_port};
use crate::console::visit::Visit;
use crate::console::widgets::with_query;
use crate::engine::Board;
use crate::family::ssn::calls::CallFilter;
use crate::model::{StoreResult, Time};

#[derive(Clone)]
pub struct Place {
    pub port: String,
    pub day: NaiveDate,
    pub test_id: Option<String>,
}

impl Place {
    /// Gives None if the query names no one port, or has another fault. Its faults are then in the query.
    pub async fn read(visit: &Visit, ports: &Ports, query: &mut Form) -> Result<Option<Self>, PageError> {
        let day = query.read("day", read_day);
        let test_id = query.given("test_id");
        let port = match query.given("port") {
            Some(_) => query.read("port", |typed| ports.one_matching(typed)),
            None => default_port(visit, ports, test_id.clone()).await?,
        };
        let place = port.map(|port| Self {
            port,
            day: day.unwrap_or_else(|| visit.hub.clock.now().date_naive()),
            test_id,
        });
        Ok(place.filter(|_| !query.has_faults()))
    }

    pub async fn board(&self, visit: &Visit) -> StoreResult<Board> {
        let reader = visit.reader();
        reader.board(self.port.clone(), self.day, self.test_id.clone()).await
    }

    pub fn start(&self) -> Time {
        self.day.and_time(NaiveTime::MIN).and_utc()
    }

    pub fn on(&self, day: NaiveDate) -> Self {
        Self { day, ..self.clone() }
    }

    pub fn at(&self, port: &str) -> Self {
        Self {
            port: port.to_owned(),
            ..self.clone()
        }
    }

    /// The address of the page or the export at `path` for this board.
    pub fn address(&self, path: &str) -> String {
        let day = self.day.to_string();
        let test_id = self.test_id.as_deref().unwrap_or_default();
        with_query(path, [("port", &*self.port), ("day", &day), ("test_id", test_id)])
    }
}

fn read_day(typed: &str) -> Result<NaiveDate, &'static str> {
    let day = typed.parse::<NaiveDate>().ok();
    let day = day.filter(|day| (1..=9999).contains(&day.year()));
    day.ok_or("write a day like 2026-12-25")
}

/// The codes of the ports in the person's state, in the directory's order. The operator has every state.
pub fn ports_of_state(visit: &Visit) -> Vec<&str> {
    let directory = &visit.directory;
    let authorities: Vec<_> = match visit.authority() {
        Some(own) => directory.subtree(directory.state_of(own)).collect(),
        None => directory.authorities().collect(),
    };
    let mut seen = std::collections::BTreeSet::new();
    let ports = authorities.into_iter().filter(|authority| is_port(authority));
    ports
        .map(|port| port.location.as_str())
        .filter(|code| seen.insert(*code))
        .collect()
}

/// The person's own port. Somebody who works elsewhere, such as at a coastal station, gets one of their state's.
async fn default_port(visit: &Visit, ports: &Ports, test_id: Option<String>) -> StoreResult<Option<String>> {
    let own_location = visit.authority().map(|own| own.location.as_str());
    let own_port = own_location.filter(|code| ports.has_authority(code));
    let of_state = || ports_of_state(visit).first().copied();
    if let Some(port) = own_port.or_else(of_state).or(own_location) {
        return Ok(Some(port.to_owned()));
    }
    let (newest, _) = visit.reader().calls(CallFilter::default(), test_id, None, 1).await?;
    Ok(newest.into_iter().find_map(|call| call.port))
}
