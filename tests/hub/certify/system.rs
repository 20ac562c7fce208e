//! National systems that each have one flaw. One server plays all of them, each under the path of its authority.

use std::collections::HashSet;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use crate::support::calls::{CANCELLED, port_plus};
use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    None,
    /// The URL of this route answers a ping with 503.
    Down(&'static str),
    /// It answers 400 to a delivery that has all these words.
    Refuses(&'static [&'static str]),
    RefusesRepeats,
    NeverAnswers,
    /// It replaces the first text in each of its answers by the second.
    Writes(&'static str, &'static str),
    WrongSsnRefId,
    NoTestId,
    FromAnotherState,
    AlwaysFromItself,
    KnowsEveryShip,
    ReadsLatin1,
    /// It does not post those of its own messages that have this word.
    Omits(&'static str),
}

pub fn national_id(number: usize) -> String {
    format!("NCADEBON{number:03}")
}

pub fn test_id(number: usize) -> String {
    format!("RUN{number}")
}

pub fn port_id(number: usize) -> String {
    format!("PORDEHAM{number:03}")
}

struct Systems {
    flaws: Vec<Flaw>,
    hub: Caller,
    delivered: Mutex<HashSet<String>>,
}

struct Request {
    method: String,
    path: String,
    idempotency_key: String,
    body: String,
}

/// A hub with a state for each flaw, numbered as the flaws are.
pub fn hub_with(flaws: Vec<Flaw>) -> Hub {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let add_state = |directory: Directory, number: usize| {
        let id = national_id(number);
        let url = |route| format!("http://{address}/{number}/{route}");
        let national = json!({
            "id": id, "role": "NCA", "location": "DEBON", "credentials": [credential_of(&id)],
            "permissions": ["dispatch", "notify:*", "request:*"],
            "provider_url": url("provider"), "requester_url": url("requester"), "alert_url": url("alert"),
        });
        let port = json!({
            "id": port_id(number), "role": "POR", "location": "DEHAM", "parent": id, "permissions": ["notify:*"],
        });
        directory.add("authority", national).add("authority", port)
    };
    let hub = Hub::builder()
        // A ping is held up while the system posts its own messages.
        .set("delivery.timeout", "2m")
        .directory(|directory| (0..flaws.len()).fold(directory, add_state))
        .start();
    let systems = Arc::new(Systems {
        flaws,
        hub: hub.stranger(),
        delivered: Mutex::default(),
    });
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let systems = Arc::clone(&systems);
            std::thread::spawn(move || systems.serve(stream));
        }
    });
    hub
}

fn read_request(stream: &TcpStream) -> Option<Request> {
    let mut reader = BufReader::new(stream);
    let lines = reader.by_ref().lines().map_while(Result::ok);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    let header = |name: &str| {
        let mut headers = head.iter().filter_map(|line| line.split_once(": "));
        let found = headers.find(|(key, _)| key.eq_ignore_ascii_case(name));
        found.map_or("", |(_, value)| value)
    };
    let mut body = vec![0; header("content-length").parse().unwrap_or(0)];
    reader.read_exact(&mut body).ok()?;
    let mut words = head.first()?.split(' ');
    Some(Request {
        method: words.next()?.to_owned(),
        path: words.next()?.to_owned(),
        idempotency_key: header("idempotency-key").to_owned(),
        body: String::from_utf8(body).ok()?,
    })
}

impl Systems {
    fn serve(&self, mut stream: TcpStream) {
        let Some(request) = read_request(&stream) else { return };
        let (number, route) = request.path[1..].split_once('/').unwrap();
        let number: usize = number.parse().unwrap();
        let is_ping = request.method == "OPTIONS";
        let is_repeat = !is_ping && !self.delivered.lock().unwrap().insert(request.idempotency_key.clone());
        // A ping shows that the run has begun, and holding it up has the messages there before any case waits.
        if is_ping && route == "provider" {
            self.post_own_messages(number);
        }
        let status = match self.flaws[number] {
            Flaw::Down(down) if is_ping && down == route => 503,
            Flaw::Refuses(words) if words.iter().all(|word| request.body.contains(word)) => 400,
            Flaw::RefusesRepeats if is_repeat => 409,
            _ => 200,
        };
        let _ = write!(
            stream,
            "HTTP/1.1 {status} -\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
        );
        drop(stream);
        if status == 200 && !is_ping && route == "provider" {
            self.answer(number, &Xml(request.body));
        }
    }

    fn post(&self, number: usize, xml: String) {
        let system = self.hub.clone().token(&token_of(&national_id(number)));
        system.post_unchecked("/ssn", xml);
    }

    fn answer(&self, number: usize, question: &Xml) {
        let sender = national_id(number);
        let is_known = question.attribute("SearchCriteria", "IMONumber").unwrap() != "9999993";
        let quoting = |reference: &str| format!("<Details><Asked>{reference}</Asked></Details>");
        let reference = question.header("MSRefId");
        let right = response("Hazmat", &question.header("SSNRefId"))
            .by(&sender, &question.header("To"))
            .set("TestId", &question.header("TestId"))
            .set("StatusCode", if is_known { "OK" } else { "NotFound" })
            .body(&quoting(&reference));
        let answer = match self.flaws[number] {
            Flaw::NeverAnswers => return,
            Flaw::Writes(old, new) => return self.post(number, right.xml().replace(old, new)),
            Flaw::WrongSsnRefId => right.set("SSNRefId", &uuid::Uuid::new_v4().to_string()),
            Flaw::NoTestId => right.unset("TestId"),
            Flaw::FromAnotherState => right.by(&sender, SPAIN),
            Flaw::AlwaysFromItself => right.by(&sender, &sender),
            Flaw::KnowsEveryShip => right.set("StatusCode", "OK"),
            Flaw::ReadsLatin1 => right.body(&quoting(&reference.bytes().map(char::from).collect::<String>())),
            _ => right,
        };
        self.post(number, answer.xml());
    }

    fn post_own_messages(&self, number: usize) {
        let sender = national_id(number);
        let first_notice = port_plus("A").edit(r#"UpdateStatus="U""#, r#"UpdateStatus="N""#);
        let mut messages = Vec::from(TYPES.map(notification));
        messages.extend([first_notice, port_plus("A").eta(1), port_plus("A").port(CANCELLED)]);
        let mut messages = Vec::from_iter(messages.into_iter().map(|it| it.by(&sender, &sender)));
        // It has two types, so that omitting either leaves one.
        messages.extend(["Port", "Ship"].map(|kind| notification(kind).by(&sender, &port_id(number))));
        for message in messages {
            let xml = message.set("TestId", &test_id(number)).xml();
            if !matches!(self.flaws[number], Flaw::Omits(word) if xml.contains(word)) {
                self.post(number, xml);
            }
        }
    }
}
