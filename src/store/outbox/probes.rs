//! Whose turn it is to probe a URL, and what the probes have found.
//!
//! A row stands for a run of equal results, so the table grows with the changes and not with the probes.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::time::Duration;

use bytes::Bytes;
use chrono::TimeDelta;
use url::Url;
use uuid::Uuid;

use super::queue::read_target;
use crate::directory::Directory;
use crate::model::{Endpoint, StoreResult, Target, Time, sha256};
use crate::store::sql::{Lock, ResultRow};
use crate::store::{Store, Tx};

pub(in crate::store) const PROBES_KEPT_FOR: TimeDelta = TimeDelta::days(5 * 366);

const SELECT: &str = "SELECT id, recipient, route, began_at, ended_at, url, cause, is_internal FROM probe_periods";

/// Stands for a URL without its password.
pub fn digest_of_url(url: &Url) -> [u8; 32] {
    sha256(Endpoint::Push(url.clone()).to_string().as_bytes())
}

#[derive(Clone, Debug)]
pub struct ProbeResult {
    pub url: [u8; 32],
    /// Why it is down, or None if it is up.
    pub cause: Option<String>,
    /// Whether the address is private, so that only the operator may read the cause.
    pub is_internal: bool,
}

/// A run of probes with the same result. It lasts until the probe that found another, or else until its own last.
#[derive(Clone, Debug)]
pub struct ProbePeriod {
    id: Uuid,
    pub target: Target,
    pub period: Range<Time>,
    /// The result of its first probe.
    pub result: ProbeResult,
}

impl ProbeResult {
    pub fn is_up(&self) -> bool {
        self.cause.is_none()
    }
}

impl Store {
    /// Records the result for each of the targets that have the URL. Gives whether any of them was last seen down.
    pub async fn record_probe(
        &self,
        targets: &[Target],
        result: &ProbeResult,
        at: Time,
        longest_gap: Duration,
    ) -> StoreResult<bool> {
        let result = result.clone();
        let steps = self.change_in_steps(targets, move |tx, targets| {
            tx.lock([Lock::probe(&result.url)])?;
            let mut was_down = false;
            for target in targets {
                let previous = tx.record_probe_of(target, &result, at, longest_gap)?;
                was_down |= previous.is_some_and(|previous| !previous.is_up());
            }
            Ok(was_down)
        });
        Ok(steps.await?.contains(&true))
    }
}

impl Tx<'_> {
    /// When each URL was last probed, by any hub.
    pub fn last_probes(&mut self) -> StoreResult<HashMap<[u8; 32], Time>> {
        let statement = "SELECT url, probed_at FROM probes ORDER BY url";
        let rows = self.all(statement, &[], |row| Ok((row.take()?, row.take()?)))?;
        Ok(rows.into_iter().collect())
    }

    /// Gives the time of the probe, or None if it is not due, since another hub has claimed it.
    pub fn claim_probe(&mut self, url: &[u8; 32], every: Duration) -> StoreResult<Option<Time>> {
        let now = self.now;
        let is_claimed = self.exists(
            "INSERT INTO probes (url, probed_at) VALUES (?1, ?2)
             ON CONFLICT (url) DO UPDATE SET probed_at = ?2 WHERE probes.probed_at <= ?3 RETURNING probed_at",
            &[url, &now, &(now - every)],
        )?;
        Ok(is_claimed.then_some(now))
    }

    /// Gives the result before this one, if there is one for the same URL.
    fn record_probe_of(
        &mut self,
        target: &Target,
        result: &ProbeResult,
        at: Time,
        longest_gap: Duration,
    ) -> StoreResult<Option<ProbeResult>> {
        let statement = format!("{SELECT} WHERE recipient = ?1 AND route = ?2 ORDER BY began_at DESC LIMIT 1");
        let Some(latest) = self.first(&statement, &[&target.recipient, &target.route], read_period)? else {
            self.begin_period(target, result, at)?;
            return Ok(None);
        };
        if at <= latest.period.end {
            // Another hub has recorded a later probe while this one waited for its answer.
            return Ok(Some(result.clone()));
        }
        let is_unbroken = at <= latest.period.end + longest_gap;
        if is_unbroken {
            self.execute(
                "UPDATE probe_periods SET ended_at = ?2 WHERE id = ?1",
                &[&latest.id, &at],
            )?;
        }
        let has_same_url = latest.result.url == result.url;
        if !(is_unbroken && has_same_url && latest.result.is_up() == result.is_up()) {
            self.begin_period(target, result, at)?;
        }
        Ok(has_same_url.then_some(latest.result))
    }

    fn begin_period(&mut self, target: &Target, result: &ProbeResult, at: Time) -> StoreResult<()> {
        let cause = result.cause.clone().map(Bytes::from);
        self.execute(
            "INSERT INTO probe_periods (id, recipient, route, began_at, ended_at, url, cause, is_internal)
             VALUES (?1, ?2, ?3, ?4, ?4, ?5, ?6, ?7)",
            &[
                &Uuid::now_v7(),
                &target.recipient,
                &target.route,
                &at,
                &result.url,
                &cause,
                &result.is_internal,
            ],
        )
    }

    /// The periods that reach into the time, whole and oldest first.
    pub fn probe_periods(&mut self, within: &Range<Time>) -> StoreResult<Vec<ProbePeriod>> {
        let statement = format!("{SELECT} WHERE ended_at >= ?1 AND began_at < ?2 ORDER BY began_at");
        self.all(&statement, &[&within.start, &within.end], read_period)
    }

    /// The latest period of each target that is being probed: lately, at its present URL, and not in a downtime.
    pub fn present_probe_periods(
        &mut self,
        directory: &Directory,
        longest_gap: Duration,
    ) -> StoreResult<Vec<ProbePeriod>> {
        let now = self.now;
        let mut latest = BTreeMap::new();
        for period in self.probe_periods(&(now - longest_gap..Time::MAX_UTC))? {
            latest.insert(period.target.clone(), period);
        }
        let is_watched = |ProbePeriod { target, result, .. }: &ProbePeriod| {
            let has_url =
                matches!(directory.endpoint(target), Endpoint::Push(url) if digest_of_url(&url) == result.url);
            has_url && directory.downtime_of(&target.recipient, now).is_none()
        };
        Ok(latest.into_values().filter(is_watched).collect())
    }
}

fn read_period(row: &mut ResultRow<'_>) -> StoreResult<ProbePeriod> {
    Ok(ProbePeriod {
        id: row.take()?,
        target: read_target(row)?,
        period: row.take()?..row.take()?,
        result: ProbeResult {
            url: row.take()?,
            cause: row.take_text_in_bytes()?,
            is_internal: row.take()?,
        },
    })
}
