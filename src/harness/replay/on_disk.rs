//! Collections that grow with the export. Each is a temporary SQLite database, so it takes only its cache of memory.

use anyhow::Context;
use rusqlite::{Connection, OptionalExtension, Params};

use super::sent::Sent;

/// An empty name gives a file that SQLite deletes by itself. Nothing in it has to last, so nothing is ever committed.
fn temporary_database(schema: &str) -> anyhow::Result<Connection> {
    let database = Connection::open("").context("cannot make a scratch file")?;
    database.execute_batch("BEGIN")?;
    database.execute_batch(schema)?;
    Ok(database)
}

pub struct KeySet(Connection);

impl KeySet {
    pub fn new() -> anyhow::Result<Self> {
        temporary_database("CREATE TABLE keys (key BLOB PRIMARY KEY) WITHOUT ROWID").map(Self)
    }

    /// Returns whether the key is new.
    pub fn insert(&mut self, key: &[u8]) -> anyhow::Result<bool> {
        let mut statement = self.0.prepare_cached("INSERT OR IGNORE INTO keys VALUES (?1)")?;
        Ok(statement.execute([key])? == 1)
    }

    pub fn contains(&self, key: &[u8]) -> anyhow::Result<bool> {
        let mut statement = self.0.prepare_cached("SELECT 1 FROM keys WHERE key = ?1")?;
        Ok(statement.exists([key])?)
    }
}

/// Messages in the order in which they were added. Each `take` removes the oldest that fits.
pub struct SentList {
    database: Connection,
    count: usize,
}

impl SentList {
    pub fn new() -> anyhow::Result<Self> {
        let schema = "
            CREATE TABLE messages (seq INTEGER PRIMARY KEY, fingerprint BLOB, name_and_cause BLOB, json TEXT);
            CREATE INDEX by_fingerprint ON messages (fingerprint);
            CREATE INDEX by_name_and_cause ON messages (name_and_cause);";
        Ok(Self {
            database: temporary_database(schema)?,
            count: 0,
        })
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn push(&mut self, sent: &Sent) -> anyhow::Result<()> {
        let row = (sent.fingerprint(), sent.name_and_cause(), serde_json::to_string(sent)?);
        let statement = "INSERT INTO messages (fingerprint, name_and_cause, json) VALUES (?1, ?2, ?3)";
        self.database.prepare_cached(statement)?.execute(row)?;
        self.count += 1;
        Ok(())
    }

    /// Whether it has a message with the same name and cause.
    pub fn has_counterpart(&self, sent: &Sent) -> anyhow::Result<bool> {
        let query = "SELECT 1 FROM messages WHERE name_and_cause = ?1";
        Ok(self.database.prepare_cached(query)?.exists([sent.name_and_cause()])?)
    }

    pub fn take_counterpart(&mut self, sent: &Sent) -> anyhow::Result<Option<Sent>> {
        self.take("name_and_cause = ?1", [sent.name_and_cause()])
    }

    pub fn take_equal(&mut self, sent: &Sent) -> anyhow::Result<Option<Sent>> {
        self.take("fingerprint = ?1", [sent.fingerprint()])
    }

    pub fn take_first(&mut self) -> anyhow::Result<Option<Sent>> {
        self.take("TRUE", ())
    }

    fn take(&mut self, condition: &str, parameters: impl Params) -> anyhow::Result<Option<Sent>> {
        let oldest = format!("SELECT seq FROM messages WHERE {condition} ORDER BY seq LIMIT 1");
        let delete = format!("DELETE FROM messages WHERE seq = ({oldest}) RETURNING json");
        let mut statement = self.database.prepare_cached(&delete)?;
        let taken: Option<String> = statement.query_row(parameters, |row| row.get(0)).optional()?;
        let Some(json) = taken else { return Ok(None) };
        self.count -= 1;
        Ok(Some(serde_json::from_str(&json)?))
    }
}
