//! A real hub in a folder of its own.

use std::fs;
use std::path::{Path, PathBuf};

use reqwest::blocking::Client;
use tempfile::TempDir;

use super::client::client;
use super::pki::Issued;
use super::postgres::{self, Database};
use super::*;

const STORE_FILE: &str = "hub.db";

pub struct Builder {
    config: Value,
    directory: Directory,
    folder: TempDir,
    client: reqwest::blocking::ClientBuilder,
}

impl Builder {
    /// Sets a key of `fairway.toml`, named like `limits.depth`.
    pub fn set(mut self, key: &str, value: impl Into<Value>) -> Self {
        let (table, key) = key.split_once('.').unwrap();
        self.config[table][key] = value.into();
        self
    }

    /// Keeps the hub on SQLite. Otherwise it uses PostgreSQL whenever `FAIRWAY_TEST_POSTGRES` is set.
    pub fn on_sqlite(self) -> Self {
        self.set("store.url", format!("sqlite:{STORE_FILE}"))
    }

    pub fn file(self, name: &str, content: &str) -> Self {
        write(&self.folder.path().join(name), content);
        self
    }

    /// Writes a file beside the configuration, and sets `key` to its name.
    pub fn set_file(self, key: &str, content: &str) -> Self {
        self.file(key, content).set(key, key)
    }

    pub fn tls(mut self, server: &Issued) -> Self {
        self.client = self.client.tls_certs_only([server.root()]);
        self.set_file("server.tls_cert", &server.pem)
            .set_file("server.tls_key", &server.key)
    }

    pub fn directory(mut self, change: impl FnOnce(Directory) -> Directory) -> Self {
        self.directory = change(self.directory);
        self
    }

    /// Writes `fairway.toml` and `directory.toml`, and runs nothing.
    pub fn prepare(mut self) -> Hub {
        let mut database = None;
        if self.config["store"]["url"].is_null() {
            database = postgres::server().map(Database::create);
            self = match &database {
                Some(database) => self.set("store.url", database.url()),
                None => self.on_sqlite(),
            };
        }
        let Self {
            config,
            directory,
            folder,
            client,
        } = self;
        let store_url = config["store"]["url"].as_str().unwrap().to_owned();
        let hub = Hub {
            server: None,
            client: client.build().unwrap(),
            directory,
            folder,
            store_url,
            _database: database,
        };
        hub.write("fairway.toml", &toml::to_string(&config).unwrap());
        hub.write("directory.toml", &hub.directory.to_toml());
        hub
    }

    #[track_caller]
    pub fn start(self) -> Hub {
        let mut hub = self.prepare();
        hub.run(&["directory", "apply", "directory.toml"]).exits(0);
        hub.serve();
        hub
    }

    /// Starts a hub on a store that is already filled.
    #[track_caller]
    pub fn start_on(self, store_url: &str) -> Hub {
        let mut hub = self.set("store.url", store_url).prepare();
        hub.serve();
        hub
    }
}

fn write(path: &Path, content: &str) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, content).unwrap();
}

pub struct Hub {
    server: Option<Server>,
    client: Client,
    directory: Directory,
    folder: TempDir,
    pub store_url: String,
    _database: Option<Database>,
}

impl Hub {
    /// Starts from the standard directory. A failed delivery is retried every 50 ms, 400 times.
    pub fn builder() -> Builder {
        let config = json!({
            "server": {"listen": "127.0.0.1:0"},
            "delivery": {"allow_loopback": true, "retry": vec!["50ms"; 400]},
        });
        Builder {
            config,
            directory: Directory::standard(),
            folder: tempfile::tempdir().unwrap(),
            client: client(),
        }
    }

    #[track_caller]
    pub fn start() -> Self {
        Self::builder().start()
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn sqlite_file(&self) -> PathBuf {
        self.folder().join(STORE_FILE)
    }

    pub fn is_on_sqlite(&self) -> bool {
        self.store_url.starts_with("sqlite:")
    }

    /// Runs SQL directly on the hub's store.
    #[track_caller]
    pub fn sql(&self, statements: &str) {
        if self.is_on_sqlite() {
            rusqlite::Connection::open(self.sqlite_file())
                .unwrap()
                .execute_batch(statements)
                .unwrap();
        } else {
            postgres::psql(&self.store_url, statements).exits(0);
        }
    }

    pub fn write(&self, name: &str, content: &str) {
        write(&self.folder().join(name), content);
    }

    #[track_caller]
    pub fn run(&self, args: &[&str]) -> Output {
        run(fairway(self.folder()).args(args))
    }

    /// Starts the hub, on a new port each time.
    #[track_caller]
    pub fn serve(&mut self) {
        self.serve_with(&[]);
    }

    #[track_caller]
    fn serve_with(&mut self, flags: &[&str]) {
        self.server = Some(Server::start(
            fairway(self.folder()).arg("serve").args(flags),
            &self.folder().join("serve"),
        ));
    }

    /// Starts the hub under a limit on its open files, such as `-n 1024`.
    #[track_caller]
    pub fn serve_under_ulimit(&mut self, limit: &str) {
        let mut command = super::process::shell(self.folder(), &format!("ulimit {limit}; exec fairway serve"));
        self.server = Some(Server::start(&mut command, &self.folder().join("serve")));
    }

    /// The one integer that a query selects.
    #[track_caller]
    pub fn number(&self, query: &str) -> i64 {
        if self.is_on_sqlite() {
            rusqlite::Connection::open(self.sqlite_file())
                .unwrap()
                .query_row(query, [], |row| row.get(0))
                .unwrap()
        } else {
            postgres::psql(&self.store_url, query)
                .exits(0)
                .stdout
                .trim()
                .parse()
                .unwrap()
        }
    }

    pub fn kill(&mut self) {
        self.server.as_mut().unwrap().kill();
    }

    /// Starts the hub with `--hold`.
    #[track_caller]
    pub fn serve_held(&mut self) {
        self.serve_with(&["--hold"]);
    }

    pub fn process(&mut self) -> &mut Server {
        self.server.as_mut().unwrap()
    }

    pub fn terminate(&mut self) -> Option<i32> {
        self.server.as_mut().unwrap().terminate()
    }

    #[track_caller]
    pub fn crash_and_restart(&mut self) {
        self.kill();
        self.serve();
    }

    pub fn url(&self) -> &str {
        &self.server.as_ref().unwrap().url
    }

    pub fn log(&self) -> String {
        self.server.as_ref().unwrap().log()
    }

    /// Applies a new revision of the directory, and waits until the running hub uses it.
    #[track_caller]
    pub fn change(&mut self, change: impl FnOnce(Directory) -> Directory) {
        let marker = uuid::Uuid::new_v4().to_string();
        self.directory = change(self.directory.clone()).with(FINLAND, "name", marker.as_str());
        self.write("directory.toml", &self.directory.to_toml());
        self.run(&["directory", "apply", "directory.toml"]).exits(0);
        let in_use = || {
            self.caller(FINLAND)
                .get("/api/v1/authorities")
                .text()
                .contains(&marker)
                .then_some(())
        };
        eventually("the new revision", in_use);
    }

    pub fn stranger(&self) -> Caller {
        Caller {
            client: self.client.clone(),
            base: self.url().to_owned(),
            headers: Vec::new(),
        }
    }

    pub fn caller(&self, holder: &str) -> Caller {
        self.stranger().token(&token_of(holder))
    }

    #[track_caller]
    pub fn post(&self, message: &Message) -> Answer {
        self.caller(&message.caller).submit(message.xml())
    }

    /// What the operator gets under `/api/v1/`.
    #[track_caller]
    pub fn api(&self, path: &str) -> Value {
        self.caller(OPERATOR).get(&format!("/api/v1/{path}")).json()
    }

    /// The ids of the journal's items that match a query, newest first.
    #[track_caller]
    pub fn journal(&self, query: &str) -> Vec<String> {
        column(&self.api(&format!("messages?{query}"))["items"], "id")
    }

    /// Waits until the delivery of a dialogue's leg 2 (`Req`) or leg 4 (`Res`) is as wanted.
    #[track_caller]
    pub fn delivery(&self, dialogue: &str, kind: &str, wanted: impl Fn(&Value) -> bool) -> Value {
        eventually(&format!("the delivery of the {kind} of {dialogue}"), || {
            let legs = self.legs_out(dialogue, kind);
            legs.first().map(|leg| leg["deliveries"][0].clone()).filter(&wanted)
        })
    }

    /// The requests (`Req`) or responses (`Res`) that the hub has written in a dialogue.
    #[track_caller]
    pub fn legs_out(&self, dialogue: &str, kind: &str) -> Vec<Value> {
        let mut legs = self.api(&format!("dialogues/{dialogue}"))["messages"]
            .as_array()
            .unwrap()
            .clone();
        legs.retain(|leg| leg["direction"] == "out" && leg["message"].as_str().unwrap().ends_with(kind));
        legs
    }
}

pub fn in_state(state: &str) -> impl Fn(&Value) -> bool {
    move |delivery| delivery["state"] == state
}

pub fn attempted(times: u64) -> impl Fn(&Value) -> bool {
    move |delivery| delivery["attempts"].as_u64().is_some_and(|attempts| attempts >= times)
}

impl Drop for Hub {
    fn drop(&mut self) {
        if let Some(server) = self.server.as_ref().filter(|_| std::thread::panicking()) {
            let log = server.log();
            let lines: Vec<_> = log.lines().collect();
            eprintln!(
                "the end of the hub's log:\n{}",
                lines[lines.len().saturating_sub(8)..].join("\n")
            );
        }
    }
}
