//! The checks on `[[downtime]]`.

use std::collections::HashMap;

use super::findings::{FilePlace, Findings};
use crate::directory::maritime::authority::{authority_principal, fold};
use crate::directory::maritime::downtime::{
    Downtime, DowntimeEntry, Downtimes, LONGEST_EXPECTED, LONGEST_REASON, MOST_FOR_AN_AUTHORITY, read_time,
};

/// `authorities` has the folded id of each authority as a key.
pub fn check_downtimes<'f>(
    entries: &'f [DowntimeEntry],
    authorities: &HashMap<String, usize>,
    findings: &mut Findings<'f>,
) -> Downtimes {
    let mut downtimes = Downtimes::default();
    for (index, entry) in entries.iter().enumerate() {
        let at = FilePlace::named("downtime", index, "authority", &entry.authority);
        let Some(downtime) = check_entry(entry, at, authorities, findings) else {
            continue;
        };
        if downtimes.add(downtime) == MOST_FOR_AN_AUTHORITY + 1 {
            let cause = format!("the authority has more than {MOST_FOR_AN_AUTHORITY} downtimes; remove past ones");
            findings.fault(at, cause);
        }
    }
    downtimes
}

fn check_entry<'f>(
    entry: &DowntimeEntry,
    at: FilePlace<'f>,
    authorities: &HashMap<String, usize>,
    findings: &mut Findings<'f>,
) -> Option<Downtime> {
    let authority = findings.required(at, &entry.authority, |id| {
        if authorities.contains_key(fold(id).as_ref()) {
            Ok(authority_principal(id))
        } else {
            Err("unknown authority; the directory has none with this id".to_owned())
        }
    });
    let from = findings.required(at.key("from"), &entry.from, read_time);
    let until = findings.required(at.key("until"), &entry.until, read_time);
    let reason = findings.printable(at.key("reason"), entry.reason.as_deref());
    if reason
        .as_ref()
        .is_some_and(|reason| reason.chars().count() > LONGEST_REASON)
    {
        findings.fault(
            at.key("reason"),
            format!("`reason` may have at most {LONGEST_REASON} characters"),
        );
    }
    let period = from?..until?;
    if period.is_empty() {
        findings.fault(
            at.key("until"),
            format!("`until` must be later than `from`, which is {}", entry.from),
        );
    }
    let length = period.end - period.start;
    if length > LONGEST_EXPECTED {
        let cause = format!(
            "it lasts {} days, in which nothing is pushed to the authority",
            length.num_days()
        );
        findings.warn(at.key("until"), cause);
    }
    Some(Downtime {
        authority: authority?,
        period,
        reason,
    })
}
