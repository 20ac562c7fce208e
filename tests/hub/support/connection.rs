//! HTTP written directly to a socket, for requests that an ordinary client would not send.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use flate2::Compression;
use flate2::write::GzEncoder;
use reqwest::header::{HeaderMap, HeaderName};

use super::*;

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A post by Germany, written by hand for what an HTTP client would not do.
pub struct Connection(BufReader<TcpStream>);

impl Connection {
    pub fn open(hub: &Hub, headers: &str) -> Self {
        Self::open_to(
            hub,
            "/ssn",
            &format!("Authorization: Bearer {}\r\n{headers}", token_of(GERMANY)),
        )
    }

    /// Begins a POST to `path`, without adding a credential.
    pub fn open_to(hub: &Hub, path: &str, headers: &str) -> Self {
        Self::request(hub, "POST", path, headers)
    }

    pub fn request(hub: &Hub, method: &str, path: &str, headers: &str) -> Self {
        let address = hub.url().strip_prefix("http://").unwrap();
        let stream = TcpStream::connect(address).unwrap();
        stream.set_read_timeout(Some(TIMEOUT)).unwrap();
        let head = format!("{method} {path} HTTP/1.1\r\nHost: {address}\r\n{headers}\r\n\r\n");
        Self(BufReader::new(stream)).send(head.as_bytes())
    }

    /// A GET with somebody's token.
    pub fn get(hub: &Hub, holder: &str, path: &str) -> Self {
        Self::request(hub, "GET", path, &format!("Authorization: Bearer {}", token_of(holder)))
    }

    /// Reads the answer's first line, and leaves the rest unread.
    pub fn status(&mut self) -> u16 {
        let mut line = String::new();
        self.0.read_line(&mut line).unwrap();
        line.split(' ').nth(1).expect("no answer").parse().unwrap()
    }

    pub fn send(mut self, bytes: &[u8]) -> Self {
        self.0.get_mut().write_all(bytes).unwrap();
        self
    }

    /// Like `send`, but ignores a failed write, since the hub may close the connection first.
    pub fn offer(&mut self, bytes: &[u8]) {
        let _ = self.0.get_mut().write_all(bytes);
    }

    pub fn send_chunks(self, bytes: &[u8], size: usize) -> Self {
        let frame = |chunk: &[u8]| [format!("{:x}\r\n", chunk.len()).as_bytes(), chunk, b"\r\n"].concat();
        self.send(&bytes.chunks(size).chain([&[][..]]).flat_map(frame).collect::<Vec<_>>())
    }

    pub fn answer(&mut self) -> Answer {
        let mut lines = self
            .0
            .by_ref()
            .lines()
            .map(Result::unwrap)
            .take_while(|line| !line.is_empty());
        let status = lines
            .next()
            .expect("no answer")
            .split(' ')
            .nth(1)
            .unwrap()
            .parse()
            .unwrap();
        let header = |line: String| {
            let (name, value) = line.split_once(':').unwrap();
            (name.parse::<HeaderName>().unwrap(), value.trim().parse().unwrap())
        };
        let mut answer = Answer {
            status,
            headers: lines.map(header).collect::<HeaderMap>(),
            body: Vec::new(),
        };
        answer.body.resize(
            answer
                .header("content-length")
                .map_or(0, |length| length.parse().unwrap()),
            0,
        );
        self.0.read_exact(&mut answer.body).unwrap();
        answer
    }

    pub fn receipt(mut self) -> Answer {
        self.answer().with_valid_receipt()
    }
}
