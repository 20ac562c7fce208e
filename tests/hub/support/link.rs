//! A TCP link between a hub and its test's PostgreSQL server, which fails at a chosen moment.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use url::Url;

/// How the link fails. A fault is triggered when its text appears in the traffic.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Fault {
    #[default]
    None,
    /// A connection goes silent in the middle of a statement with this text.
    SilenceInStatement(&'static str),
    /// A connection goes silent in the middle of a result with this text.
    SilenceInResult(&'static str),
    /// The whole link goes silent, for new connections too, when a transaction with this text commits.
    SilenceAtCommit(&'static str),
    /// The next transaction with this text commits, and its connection ends before the reply.
    LoseReply(&'static str),
}

#[derive(Default)]
struct State {
    fault: Fault,
    is_silent: bool,
    has_triggered: bool,
    is_closed: bool,
    /// Keeps every socket open until the test ends, even after its connection has gone silent.
    sockets: Vec<TcpStream>,
}

pub struct Link {
    /// The database's URL by way of the link, without TLS.
    pub url: String,
    port: u16,
    state: Arc<Mutex<State>>,
}

impl Link {
    pub fn to(database: &str) -> Self {
        let mut url: Url = database.parse().unwrap();
        let server = (url.host_str().unwrap().to_owned(), url.port().unwrap());
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let port = listener.local_addr().unwrap().port();
        url.set_port(Some(port)).unwrap();
        url.set_query(Some("sslmode=disable"));
        let state = Arc::<Mutex<State>>::default();
        let shared = Arc::clone(&state);
        std::thread::spawn(move || {
            for hub in listener.incoming().flatten() {
                if shared.lock().unwrap().is_closed {
                    break;
                }
                join(hub, TcpStream::connect(server.clone()).unwrap(), &shared);
            }
        });
        Self {
            url: url.into(),
            port,
            state,
        }
    }

    /// Sets the next fault, and lets new connections through again. Connections that went silent stay silent.
    pub fn set(&self, fault: Fault) {
        let mut state = self.state.lock().unwrap();
        state.fault = fault;
        state.is_silent = false;
        state.has_triggered = false;
    }

    pub fn has_triggered(&self) -> bool {
        self.state.lock().unwrap().has_triggered
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        let mut state = self.state.lock().unwrap();
        state.is_closed = true;
        state
            .sockets
            .drain(..)
            .for_each(|socket| _ = socket.shutdown(Shutdown::Both));
        // A connection wakes the listening thread, which then sees `is_closed` and ends.
        let _ = TcpStream::connect(("127.0.0.1", self.port));
    }
}

fn join(hub: TcpStream, server: TcpStream, state: &Arc<Mutex<State>>) {
    let copy = |socket: &TcpStream| socket.try_clone().unwrap();
    state.lock().unwrap().sockets.extend([copy(&hub), copy(&server)]);
    for (from, to, is_from_hub) in [(copy(&hub), copy(&server), true), (server, hub, false)] {
        to.set_nodelay(true).unwrap();
        let state = Arc::clone(state);
        std::thread::spawn(move || forward(from, to, is_from_hub, &state));
    }
}

fn offset_of(text: &str, bytes: &[u8]) -> Option<usize> {
    memchr::memmem::find(bytes, text.as_bytes())
}

fn forward(mut from: TcpStream, mut to: TcpStream, is_from_hub: bool, state: &Mutex<State>) {
    let mut buffer = vec![0; 1 << 16];
    let mut has_seen_text = false;
    while let Ok(count @ 1..) = from.read(&mut buffer) {
        let bytes = &buffer[..count];
        let mut state = state.lock().unwrap();
        match (state.fault, is_from_hub) {
            _ if state.is_silent => return,
            (Fault::SilenceInStatement(text), true) | (Fault::SilenceInResult(text), false) => {
                if let Some(place) = offset_of(text, bytes) {
                    state.has_triggered = true;
                    let _ = to.write_all(&bytes[..place]);
                    return;
                }
            }
            (fault @ (Fault::SilenceAtCommit(text) | Fault::LoseReply(text)), true) => {
                has_seen_text |= offset_of(text, bytes).is_some();
                if has_seen_text && offset_of("COMMIT\0", bytes).is_some() {
                    state.has_triggered = true;
                    state.fault = Fault::None;
                    state.is_silent = matches!(fault, Fault::SilenceAtCommit(_));
                    if !state.is_silent {
                        let _ = from.shutdown(Shutdown::Both);
                    }
                    let _ = to.write_all(bytes);
                    return;
                }
            }
            _ => {}
        }
        drop(state);
        // The server must still get to commit after the hub's side has ended, so its answers are read and dropped.
        let _ = to.write_all(bytes);
    }
    if !state.lock().unwrap().is_silent {
        let _ = to.shutdown(Shutdown::Both);
    }
}
