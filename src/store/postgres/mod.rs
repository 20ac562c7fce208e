//! PostgreSQL, which any number of hubs may share.
//!
//! Writers take turns at one lock, and each brings a whole batch to its turn. So, as on SQLite, nothing changes
//! between a look-up and its commit, numbers commit in order, and batches cannot deadlock.

mod rows;
mod session;
mod tls;
mod values;

use std::sync::Arc;
use std::time::Duration;

use tokio_postgres::Config;
use tokio_postgres_rustls::MakeRustlsConnect;

use self::session::Session;
use super::sql::{Backend, Sql};
use super::{IfAbsent, MIGRATIONS, migrations_after};
use crate::model::{StoreError, Stored};

/// "FRWY". Held while the tables are made, before there is one to lock.
const MIGRATION_LOCK: i64 = 0x4652_5759;

struct Server {
    config: Config,
    tls: MakeRustlsConnect,
}

pub fn open(url: &str, if_absent: IfAbsent) -> Stored<Arc<dyn Backend>> {
    let (url, tls) = tls::take_settings(url)?;
    let mut config: Config = url.parse()?;
    if config.get_connect_timeout().is_none() {
        config.connect_timeout(Duration::from_secs(3));
    }
    if config.get_application_name().is_none() {
        config.application_name("fairway");
    }
    if let (None, Ok(password)) = (config.get_password(), std::env::var("PGPASSWORD")) {
        config.password(password);
    }
    let server = Server { config, tls };
    migrate(&mut Session::connect(&server)?, if_absent)?;
    Ok(Arc::new(server))
}

fn migrate(session: &mut Session, if_absent: IfAbsent) -> Stored<()> {
    session.batch(&format!("BEGIN; SELECT pg_advisory_xact_lock({MIGRATION_LOCK})"))?;
    let mut number = |statement| session.query(statement, &[])?.first_mut().map_or(Ok(0), |row| row.take::<i64>());
    let exists = number("SELECT count(to_regclass('fairway_version'))")? > 0;
    if !exists && if_absent == IfAbsent::Fail {
        return Err(StoreError::new("the database holds no store; `fairway directory apply FILE` creates it"));
    }
    let missing = migrations_after(if exists { number("SELECT version FROM fairway_version")? } else { 0 })?;
    if !exists {
        session
            .batch("CREATE TABLE fairway_version (version BIGINT NOT NULL); INSERT INTO fairway_version VALUES (0)")?;
    }
    if !missing.is_empty() {
        session.batch(&format!("UPDATE fairway_version SET version = {}", MIGRATIONS.len()))?;
        missing.iter().try_for_each(|migration| session.batch(&in_own_words(migration)))?;
    }
    session.commit()
}

/// Text is compared by its bytes, as in SQLite.
fn in_own_words(migration: &str) -> String {
    let words = [
        (" INTEGER", " BIGINT"),
        (" BLOB", " BYTEA"),
        (" TEXT", " TEXT COLLATE \"C\""),
        (" WITHOUT ROWID", ""),
        ("-- PostgreSQL only: ", ""),
    ];
    words.into_iter().fold(migration.to_owned(), |text, (theirs, own)| text.replace(theirs, own))
}

impl Backend for Server {
    fn connect(&self) -> Stored<Box<dyn Sql>> {
        Ok(Box::new(Session::connect(self)?))
    }

    fn is_shared(&self) -> bool {
        true
    }

    /// The space is then free for new rows; the files do not shrink.
    fn reclaim(&self) -> Stored<()> {
        Session::connect(self)?.patiently().batch("VACUUM messages, deliveries, attempts, dialogues, latest")
    }
}

impl From<tokio_postgres::Error> for StoreError {
    fn from(error: tokio_postgres::Error) -> Self {
        // The server's own details may quote a row.
        let cause = error.as_db_error().map(|it| it.message().to_owned());
        let cause = cause.or_else(|| Some(format!("{error}: {}", std::error::Error::source(&error)?)));
        Self::new(cause.unwrap_or_else(|| error.to_string()))
    }
}
