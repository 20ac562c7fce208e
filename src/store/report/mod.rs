//! The counts behind the report for each state.
//!
//! The sealer adds what each message counts for to sums by the hour and by the day. They outlive pruning.
//!
//! | file | job |
//! |---|---|
//! | `states` | which state an authority belonged to in each revision of the directory |
//! | `count` | what some rows of the journal count for. The sealer, the migration and a reader all ask here |
//! | `sums` | adding that to the stored sums |
//! | `read` | the figures of any period, from the sums and the rows that they do not settle |
//! | `behind` | the condition that finds the messages behind a figure |

pub mod behind;
mod count;
pub mod read;
mod states;
pub mod sums;

/// The lengths of time for which there are sums, in microseconds. They are stored.
const HOUR: i64 = 3_600_000_000;
const DAY: i64 = 24 * HOUR;

/// The statuses with which the hub ends a dialogue whose provider has not answered.
const TIMEOUT: &str = "Timeout";
const NOT_AVAILABLE: &str = "NotAvailable";
/// The status with which it ends one whose notification holds the provider's answer.
const OK: &str = "OK";

/// The start of the hour or day in which a time lies.
fn start_of(span: i64, micros: i64) -> i64 {
    micros.saturating_sub(micros.rem_euclid(span))
}
