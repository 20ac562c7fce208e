//! PostgreSQL, which any number of hubs may share. `docs/postgresql.md` tells how to run it.
//!
//! Write transactions run side by side at READ COMMITTED. They wait for each other only at a duplicate key, a row or a
//! [`Lock`](super::sql::Lock) that both want. If such a wait takes too long, or the other transaction takes the key,
//! [`errors`] reports a conflict, and the writer tries the work again.
//!
//! A statement whose result nobody needs is not waited for ([`wire`]), so a batch of posts takes few round trips. The
//! failure of such a statement shows at the next one that is waited for, and at the latest at the commit.
//!
//! A connection keeps no setting, lock or prepared statement from one transaction to the next, so it also works
//! through a pooler in transaction mode.

mod connection;
mod errors;
mod hosts;
mod search_index;
pub mod settings;
mod tls;
mod transaction;
mod values;
mod wire;

use std::sync::Arc;

use self::connection::PostgresConnection;
use self::hosts::HostList;
use self::settings::Settings;
use super::Purpose;
use super::maintenance::backup::{TABLES, TABLES_NOT_COPIED};
use super::maintenance::migrate::{FORMAT, check_need_not_migrate};
use super::sql::{Backend, Cleaning, List, Remnant, Sql, WHOLE_STORE_TIMEOUT, all_rows};
use crate::clock::Clock;
use crate::model::{StoreError, StoreResult};

struct PostgresBackend {
    hosts: Arc<HostList>,
    clock: Clock,
}

pub fn open(url: &str, clock: Clock, purpose: Purpose) -> StoreResult<Arc<dyn Backend>> {
    let settings = Settings::read(url, |name| std::env::var(name).ok()).map_err(StoreError::unavailable)?;
    let server = PostgresBackend {
        hosts: Arc::new(HostList::new(&settings).map_err(StoreError::unavailable)?),
        clock,
    };
    let mut connection = PostgresConnection::connect(&server.hosts)?;
    let format = connection.format()?;
    if format == 0 && !purpose.may_create() {
        return Err(StoreError::unavailable(
            "the database holds no store; `fairway directory apply FILE` creates it",
        ));
    }
    check_need_not_migrate(format, purpose)?;
    check_encoding(&mut connection, format == 0)?;
    if (1..FORMAT).contains(&format) && purpose != Purpose::Serve {
        refuse_to_migrate_under_a_hub(&mut connection, format)?;
    }
    Ok(Arc::new(server))
}

fn text(connection: &mut PostgresConnection, statement: &str) -> StoreResult<String> {
    let mut texts = all_rows(connection, statement, &[], |row| row.take())?;
    Ok(texts.pop().unwrap_or_default())
}

/// `SQL_ASCII` stores any bytes as they are, so it loses nothing either.
fn check_encoding(connection: &mut PostgresConnection, is_new: bool) -> StoreResult<()> {
    let encoding = text(connection, "SELECT current_setting('server_encoding')")?;
    if matches!(&*encoding, "UTF8" | "SQL_ASCII") {
        return Ok(());
    }
    let cause = format!("the database's encoding is {encoding}, which cannot hold every character of a message");
    if is_new {
        return Err(StoreError::unavailable(format!(
            "{cause}; create one with ENCODING 'UTF8' TEMPLATE template0"
        )));
    }
    tracing::warn!(
        "{cause}; such messages are refused until `fairway backup URL` has moved the store to a UTF8 database"
    );
    Ok(())
}

/// A command that only reads should not stop the older hubs by migrating their store.
fn refuse_to_migrate_under_a_hub(connection: &mut PostgresConnection, format: i64) -> StoreResult<()> {
    let statement = "SELECT count(*)::text FROM pg_stat_activity
        WHERE datname = current_database() AND application_name = 'fairway' AND pid <> pg_backend_pid()";
    if text(connection, statement)? != "0" {
        return Err(StoreError::unavailable(format!(
            "it has format {format} and must be migrated, but a hub is using it; stop the old hubs, and start \
             `fairway serve`, which migrates it"
        )));
    }
    Ok(())
}

impl Backend for PostgresBackend {
    fn connect(&self) -> StoreResult<Box<dyn Sql>> {
        Ok(Box::new(
            PostgresConnection::connect(&self.hosts)?.with_clock(self.clock.clone()),
        ))
    }

    fn is_remote(&self) -> bool {
        true
    }

    fn check_rights(&self) -> StoreResult<()> {
        let mut connection = PostgresConnection::connect(&self.hosts)?;
        if text(&mut connection, "SELECT current_setting('transaction_read_only')")? == "on" {
            return Err(transaction::read_only());
        }
        let tables = TABLES.iter().chain(TABLES_NOT_COPIED);
        let statement = "SELECT name || ' (' || string_agg(privilege, ', ') || ')'
            FROM unnest(?1) name, unnest(ARRAY['SELECT', 'INSERT', 'UPDATE', 'DELETE']) privilege
            WHERE NOT has_table_privilege(name, privilege) GROUP BY name
            UNION ALL SELECT name || ' (USAGE)'
            FROM unnest(ARRAY['messages_numbers', 'events_numbers', 'deliveries_numbers']) name
            WHERE NOT has_sequence_privilege(name, 'USAGE, UPDATE')";
        let lacking: Vec<String> = all_rows(&mut connection, statement, &[&List::of(tables)], |row| row.take())?;
        match lacking.first() {
            None => Ok(()),
            Some(first) => Err(StoreError::unavailable(format!(
                "permission denied: the role lacks rights on {} tables and sequences, such as {first}; \
                 make it their owner, or grant them",
                lacking.len()
            ))),
        }
    }

    /// The space is then free for new rows. Only a complete cleaning cuts the files, since that would lock the hubs out for a while.
    fn reclaim(&self, cleaning: Cleaning) -> StoreResult<Vec<Remnant>> {
        const TABLES: &str = "messages, message_terms, deliveries, attempts, dialogues, latest, ship_names, records, \
                              record_fields, record_parts, idempotency_records";
        let options = match cleaning {
            // The server's autovacuum sees to it.
            Cleaning::Routine => return Ok(Vec::new()),
            Cleaning::Prompt => "TRUNCATE false",
            // The planner's statistics hold sample values, so they are taken anew too.
            Cleaning::Complete => "FULL, ANALYZE",
        };
        PostgresConnection::connect(&self.hosts)?
            .with_timeout(WHOLE_STORE_TIMEOUT)
            .execute_script(&format!("VACUUM ({options}) {TABLES}"))?;
        Ok(Vec::new())
    }
}
