//! The types that all parts of the hub share. Nothing here does I/O.

mod address;
mod availability;
mod bic;
mod certificate;
mod checks;
mod credential;
mod crl;
mod decided;
pub mod der;
mod dn;
mod entry;
mod erasure;
pub mod evidence;
mod facts;
mod faults;
mod hasher;
mod ids;
mod names;
pub mod pem;
mod record;
mod report;
mod rule;
mod store_error;
mod stored_body;
mod test_id;
mod text;
mod time;
mod tls_fault;
mod verdict;
mod versioned;
mod view;
mod words;

pub use address::{Address, masked, with_password};
pub use availability::{Availability, Observed};
pub use bic::Bic;
pub use certificate::{Certificate, Name, dn_of, sha256, unix_time};
pub use checks::{Check, Checks, Refusal};
pub use credential::{Credential, new_token, token_of};
pub use crl::{Crl, expired_crl_warning};
pub use decided::{Authorisation, DecidedEntry, KEPT_OF_REFUSED};
pub use dn::Dn;
pub use entry::{Entry, Item, LatestUpdate, Outline, Raw, SearchField, SearchTerm, Viewers, charset_of};
pub use erasure::{CopyPlace, CopySearch, Eraser, Erasers, RecordErasure};
pub use facts::{DeliveryProgress, Dialogue, Ending, Facts, IdempotencyRecord, Needs, Records, Side};
pub use faults::Fault;
pub(crate) use faults::MOST_COUNTED_FAULTS;
pub use hasher::Hasher;
pub use ids::{DeliveryId, DialogueId, MessageId};
pub use names::{Endpoint, Principal, Target};
pub use record::{Record, RecordField, RecordKey, RecordPart, RecordPlace, RecordQuery, Reminder};
pub use report::{AnswerTimes, Figure, Month, ReportPeriod, Tally};
pub(crate) use rule::rules;
pub use rule::{CommonRule, Rule};
pub use store_error::{StoreError, StoreErrorKind, StoreResult};
pub use stored_body::StoredBody;
pub use test_id::fresh_test_id;
pub(crate) use text::closest;
pub use text::{cut, decode_text, fold, is_printable, is_unicode, nearest};
pub use time::{Time, parse_time, parse_xml_time};
pub use tls_fault::TlsFault;

pub use verdict::{Answer, Effect, Outgoing, RecordChange, Verdict, XML};
pub use versioned::Versioned;
pub use view::View;
pub(crate) use words::words;
pub use words::{DeliveryState, Direction, Outcome};

/// Property tests try the same cases on every run.
#[cfg(test)]
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases,
        ..Config::default()
    }
}
