//! PostgreSQL for the tests, reached through `psql`.

use std::path::Path;
use std::process::Command;

use url::Url;

use super::{Output, run};

const VARIABLE: &str = "FAIRWAY_TEST_POSTGRES";

/// The server on which the tests may create databases, if they are to run on one.
pub fn server() -> Option<Url> {
    let url = std::env::var(VARIABLE).ok().filter(|url| !url.is_empty())?;
    Some(url.parse().unwrap_or_else(|error| panic!("{VARIABLE}: {error}")))
}

/// Like `server`, but fails the test if there is none.
///
/// Mark such a test `#[ignore = "needs FAIRWAY_TEST_POSTGRES"]`: `.ci/run` finds it by these words.
#[track_caller]
pub fn require_server() -> Url {
    server().unwrap_or_else(|| panic!("this test needs PostgreSQL: set {VARIABLE} to a server's URL"))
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
        Self::create_with(server, "")
    }

    /// `options` are those of `CREATE DATABASE`.
    #[track_caller]
    pub fn create_with(server: Url, options: &str) -> Self {
        let name = format!("hub_{}", uuid::Uuid::new_v4().simple());
        psql(server.as_str(), &format!("CREATE DATABASE {name} {options}")).exits(0);
        Self { server, name }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn url(&self) -> String {
        let mut url = self.server.clone();
        url.set_path(&self.name);
        url.into()
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        psql(
            self.server.as_str(),
            &format!("DROP DATABASE {} WITH (FORCE)", self.name),
        );
    }
}

/// A server for one test alone, which may stop it.
pub struct Cluster(tempfile::TempDir);

impl Cluster {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Starts the server, and returns its URL.
    #[track_caller]
    pub fn start(&self) -> String {
        self.script("start", &[]).exits(0).stdout.trim().to_owned()
    }

    /// Starts it as a new streaming standby, and gives its URL.
    #[track_caller]
    pub fn follow(&self, primary: &Self) -> String {
        self.script("start", &["--follow", primary.folder().to_str().unwrap()])
            .exits(0)
            .stdout
            .trim()
            .to_owned()
    }

    #[track_caller]
    pub fn stop(&self) {
        self.script("stop", &[]).exits(0);
    }

    #[track_caller]
    pub fn promote(&self) {
        self.script("promote", &[]).exits(0);
    }

    /// Suspends the server. Its connections stay open, and the kernel still accepts new ones for it.
    #[track_caller]
    pub fn freeze(&self) {
        self.script("freeze", &[]).exits(0);
    }

    pub fn folder(&self) -> &Path {
        self.0.path()
    }

    fn script(&self, action: &str, flags: &[&str]) -> Output {
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/scratch_postgres.py");
        run(Command::new(script).arg(action).arg(self.folder()).args(flags))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.script("stop", &[]);
    }
}
