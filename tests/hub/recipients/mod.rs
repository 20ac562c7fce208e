//! What the hub makes of a recipient's system: its answers, its certificate, and whether it is up.

mod answers;
mod certificates;
mod downtime;
mod ping;
mod probes;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use crate::support::*;

/// A server whose answer a test can change, down to the byte.
pub struct Recipient {
    url: String,
    state: Arc<Mutex<Script>>,
}

#[derive(Default)]
struct Script {
    answer: Vec<u8>,
    /// The first line of each request so far.
    requests: Vec<String>,
}

impl Recipient {
    pub fn answering(status: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let recipient = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            state: Arc::default(),
        };
        recipient.answer(status, &[], b"");
        let state = Arc::clone(&recipient.state);
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                // The hub may hang up on an answer that is too long.
                let _ = serve(&stream, &state);
            }
        });
        recipient
    }

    pub fn answer(&self, status: u16, headers: &[&str], body: &[u8]) {
        let headers: String = headers.iter().flat_map(|header| [header, "\r\n"]).collect();
        let length = body.len();
        let head = format!("HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {length}\r\n{headers}\r\n");
        self.state.lock().unwrap().answer = [head.as_bytes(), body].concat();
    }

    pub fn url(&self, path: &str) -> String {
        format!("{}{path}", self.url)
    }

    /// How many requests have begun like this, such as `OPTIONS /provider`.
    pub fn count(&self, beginning: &str) -> usize {
        let requests = &self.state.lock().unwrap().requests;
        requests.iter().filter(|line| line.starts_with(beginning)).count()
    }
}

fn serve(mut stream: &TcpStream, state: &Mutex<Script>) -> std::io::Result<()> {
    let mut reader = BufReader::new(stream);
    let lines = reader.by_ref().lines().map_while(Result::ok);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    let length = head
        .iter()
        .find_map(|line| line.strip_prefix("Content-Length: ")?.parse().ok());
    reader.read_exact(&mut vec![0; length.unwrap_or(0)])?;
    let answer = {
        let mut script = state.lock().unwrap();
        script.requests.extend(head.into_iter().next());
        script.answer.clone()
    };
    stream.write_all(&answer)
}

/// Has the hub answer the coastal station about an unknown ship, and gives that delivery once it has ended.
#[track_caller]
fn settled_answer(hub: &Hub) -> Value {
    let dialogue = hub.post(&request("Port")).accepted();
    hub.delivery(&dialogue, "Res", |delivery| delivery["state"] != "pending")
}
