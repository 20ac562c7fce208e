//! Gives the driver's errors their kind.

use tokio_postgres::error::{DbError, SqlState};

use crate::model::{StoreError, StoreErrorKind, TlsFault};

/// The only unique indexes that two healthy transactions can both want. A lock guards each of the others.
const CONTESTED_INDEXES: [&str; 2] = ["idempotency_records_by_key", "commits_pkey"];

impl From<tokio_postgres::Error> for StoreError {
    fn from(error: tokio_postgres::Error) -> Self {
        // Only the message is taken from the server, since its details may quote a row.
        if let Some(refusal) = error.as_db_error() {
            return Self::new(kind_of(refusal), refusal.message());
        }
        if let Some(fault) = TlsFault::find(&error) {
            return Self::unavailable(format!("TLS failed: {}", fault.explain("sslrootcert")));
        }
        match std::error::Error::source(&error) {
            Some(source) => Self::unavailable(format!("{error}: {source}")),
            None => Self::unavailable(error),
        }
    }
}

/// Whether the server has answered the statement and goes on serving the connection.
pub fn leaves_connection_usable(error: &tokio_postgres::Error) -> bool {
    let is_plain_error = |refusal: &DbError| refusal.parsed_severity() == Some(tokio_postgres::error::Severity::Error);
    error
        .as_db_error()
        .is_some_and(|refusal| is_plain_error(refusal) && class_of(refusal.code()) != "08")
}

fn class_of(code: &SqlState) -> &str {
    code.code().get(..2).unwrap_or_default()
}

/// The codes are those of Appendix A of PostgreSQL's manual.
fn kind_of(refusal: &DbError) -> StoreErrorKind {
    let is_contested = refusal
        .constraint()
        .is_some_and(|name| CONTESTED_INDEXES.contains(&name));
    match *refusal.code() {
        SqlState::UNIQUE_VIOLATION if is_contested => StoreErrorKind::Conflict,
        SqlState::T_R_SERIALIZATION_FAILURE | SqlState::T_R_DEADLOCK_DETECTED | SqlState::LOCK_NOT_AVAILABLE => {
            StoreErrorKind::Conflict
        }
        // The server says this when its table of locks is full, and a smaller transaction needs fewer.
        SqlState::OUT_OF_MEMORY => StoreErrorKind::Conflict,
        SqlState::UNTRANSLATABLE_CHARACTER => StoreErrorKind::UnstorableText,
        SqlState::DATA_CORRUPTED | SqlState::INDEX_CORRUPTED | SqlState::UNDEFINED_TABLE => StoreErrorKind::Damaged,
        SqlState::INSUFFICIENT_PRIVILEGE => StoreErrorKind::Unavailable,
        ref code => match class_of(code) {
            // A value, a constraint, a statement or a size was at fault.
            "21" | "22" | "23" | "42" | "54" | "P0" => StoreErrorKind::Internal,
            _ => StoreErrorKind::Unavailable,
        },
    }
}
