//! PostgreSQL for the tests, reached through `psql`.

use std::process::Command;

use url::Url;

use super::{Output, run};

const VARIABLE: &str = "FAIRWAY_TEST_POSTGRES";

/// The server on which the tests may create databases, if they are to run on one.
pub fn server() -> Option<Url> {
    let url = std::env::var(VARIABLE).ok().filter(|url| !url.is_empty())?;
    Some(url.parse().unwrap_or_else(|error| panic!("{VARIABLE}: {error}")))
}

/// Whether a test that needs PostgreSQL must be skipped. It says so, past the capture of a test's output.
pub fn is_missing() -> bool {
    use std::io::Write;
    let missing = server().is_none();
    if missing {
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        std::io::stderr().write_all(format!("skipped {test}: {VARIABLE} is not set\n").as_bytes()).unwrap();
    }
    missing
}

#[track_caller]
pub fn psql(url: &str, statements: &str) -> Output {
    run(Command::new("psql").args(["-XqAt", "-v", "ON_ERROR_STOP=1", "-d", url, "-c", statements]))
}

/// An empty database, which is dropped with this value.
pub struct Database {
    server: Url,
    name: String,
}

impl Database {
    #[track_caller]
    pub fn create(server: Url) -> Self {
        let name = format!("hub_{}", uuid::Uuid::new_v4().simple());
        psql(server.as_str(), &format!("CREATE DATABASE {name}")).exits(0);
        Self { server, name }
    }

    pub fn url(&self) -> String {
        let mut url = self.server.clone();
        url.set_path(&self.name);
        url.into()
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        psql(self.server.as_str(), &format!("DROP DATABASE {} WITH (FORCE)", self.name));
    }
}

/// A server for one test alone, which may stop it.
pub struct Cluster(tempfile::TempDir);

impl Cluster {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Gives its URL.
    #[track_caller]
    pub fn start(&self) -> String {
        self.script("start").exits(0).stdout.trim().to_owned()
    }

    #[track_caller]
    pub fn stop(&self) {
        self.script("stop").exits(0);
    }

    fn script(&self, action: &str) -> Output {
        run(Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/scratch_postgres.py"))
            .arg(action)
            .arg(self.0.path()))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.script("stop");
    }
}
