//! Recipients, played by `fairway mock`.

use std::fs;
use std::sync::Mutex;

use tempfile::TempDir;

use super::{Server, Value, Xml, eventually, fairway};

/// One request that a mock has recorded.
#[derive(Clone, Debug)]
pub struct Posted {
    pub xml: Xml,
    pub path: String,
    pub headers: Value,
}

pub struct Mock {
    server: Server,
    folder: TempDir,
    seen: Mutex<Vec<Posted>>,
    validates: bool,
}

impl Mock {
    #[track_caller]
    pub fn start(flags: &[&str]) -> Self {
        Self::with_files(flags, &[])
    }

    /// Each of `files` is a flag that takes a file, and that file's content.
    #[track_caller]
    pub fn with_files(flags: &[&str], files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut command = fairway(folder.path());
        command
            .args(["mock", "--listen", "127.0.0.1:0", "--record", "record"])
            .args(flags);
        for (flag, content) in files {
            let name = flag.trim_start_matches('-');
            fs::write(folder.path().join(name), content).unwrap();
            command.args([flag, name]);
        }
        let server = Server::start(&mut command, &folder.path().join("mock"));
        Self {
            server,
            folder,
            seen: Mutex::default(),
            validates: true,
        }
    }

    /// Starts a mock without the schema check, for message types that an operator defines.
    pub fn for_foreign_types() -> Self {
        Self::unchecked(&[])
    }

    /// Starts a mock that does not check what it receives against the SafeSeaNet schema.
    pub fn unchecked(flags: &[&str]) -> Self {
        let mut mock = Self::start(flags);
        mock.validates = false;
        mock
    }

    pub fn url(&self, path: &str) -> String {
        format!("{}{path}", self.server.url)
    }

    /// The messages received so far, each checked against the schema.
    #[track_caller]
    pub fn received(&self) -> Vec<Posted> {
        let mut seen = self.seen.lock().unwrap();
        while let Some(posted) = self.record(seen.len() + 1) {
            if self.validates {
                posted.xml.assert_valid();
            }
            seen.push(posted);
        }
        seen.clone()
    }

    fn record(&self, number: usize) -> Option<Posted> {
        let stem = self.folder.path().join(format!("record/{number:06}"));
        let facts: Value = serde_json::from_slice(&fs::read(stem.with_extension("json")).ok()?).ok()?;
        let xml = Xml(fs::read_to_string(stem.with_extension("xml")).ok()?);
        Some(Posted {
            xml,
            path: facts["path"].as_str()?.to_owned(),
            headers: facts["headers"].clone(),
        })
    }

    /// The messages of one dialogue that were received so far.
    #[track_caller]
    pub fn of(&self, dialogue: &str) -> Vec<Posted> {
        self.received()
            .into_iter()
            .filter(|posted| posted.xml.header("SSNRefId") == dialogue)
            .collect()
    }

    /// Waits until at least `count` messages have come.
    #[track_caller]
    pub fn wait_for(&self, count: usize) -> Vec<Posted> {
        eventually(&format!("{count} messages"), || {
            Some(self.received()).filter(|all| all.len() >= count)
        })
    }

    /// Waits for the first message of a dialogue.
    #[track_caller]
    pub fn wait(&self, dialogue: &str) -> Posted {
        eventually(&format!("a message of dialogue {dialogue}"), || {
            self.of(dialogue).into_iter().next()
        })
    }
}

impl Drop for Mock {
    fn drop(&mut self) {
        // Checks the messages that the test never read against the schema too.
        if !std::thread::panicking() {
            self.received();
        }
    }
}

/// A loopback port that refuses connections. It stays bound, so that no other process gets it.
pub struct ClosedPort(tokio::net::TcpSocket);

impl ClosedPort {
    pub fn reserve() -> Self {
        let socket = tokio::net::TcpSocket::new_v4().unwrap();
        socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
        Self(socket)
    }

    pub fn url(&self) -> String {
        format!("http://{}/", self.0.local_addr().unwrap())
    }
}
