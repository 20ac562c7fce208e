//! The report for each state. The operator sees every state, and an authority the whole of its own.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Reader;
use crate::directory::Authority;
use crate::engine::Refused;
use crate::family::ssn::calls::CallItem;
use crate::family::ssn::{FAMILY, PORT_PLUS};
use crate::model::{Availability, Figure, Item, Outcome, Principal, RecordPlace, StoreResult, Time, View};
use crate::store::{BehindFigure, Cursor, Filter, ReportScope, StateCounts};

#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct Report {
    pub states: Vec<StateReport>,
}

#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct StateReport {
    /// The id of its root authority.
    pub state: String,
    pub accepted: u64,
    pub refused: u64,
    pub refused_by_rule: BTreeMap<String, u64>,
    /// The messages that were accepted with a warning.
    pub warnings: u64,
    /// The requests for which it was the provider.
    pub asked: u64,
    pub answered: u64,
    pub timed_out: u64,
    pub not_available: u64,
    pub answer_seconds: AnswerSeconds,
    /// From 0 to 1, without planned downtime. It is null without probes.
    #[schema(required)]
    pub availability: Option<f64>,
    #[schema(required)]
    pub longest_outage_seconds: Option<f64>,
    pub ata: ReportedTimes,
    pub atd: ReportedTimes,
}

/// Each is rounded up by at most a tenth, and is null without answers.
#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct AnswerSeconds {
    #[schema(required)]
    pub p50: Option<f64>,
    #[schema(required)]
    pub p95: Option<f64>,
}

#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct ReportedTimes {
    /// The times that were first stated in the period.
    pub reported: u64,
    pub late: u64,
    /// The calls that lacked the time at the end of the period, and still do.
    pub missing: u64,
}

#[derive(Clone)]
pub struct ReportQuery {
    pub period: Range<Time>,
    pub test_id: Option<String>,
}

/// All that is known of one state in a period.
pub struct StateFigures {
    pub id: String,
    pub counts: StateCounts,
    pub availability: Option<Availability>,
}

/// Names one figure of one state.
pub struct Behind {
    pub query: ReportQuery,
    pub state: String,
    pub figure: Figure,
    /// Narrows refusals to those under one rule.
    pub rule: Option<String>,
}

impl StateReport {
    fn of(figures: StateFigures) -> Self {
        let StateFigures {
            id,
            counts,
            availability,
        } = figures;
        Self {
            state: id,
            accepted: counts.total(Figure::Accepted),
            refused: counts.total(Figure::Refused),
            warnings: counts.total(Figure::Warnings),
            asked: counts.total(Figure::Asked),
            answered: counts.total(Figure::Answered),
            timed_out: counts.total(Figure::TimedOut),
            not_available: counts.total(Figure::NotAvailable),
            answer_seconds: AnswerSeconds {
                p50: counts.answer_times.percentile(50),
                p95: counts.answer_times.percentile(95),
            },
            availability: availability.map(|it| it.share),
            longest_outage_seconds: availability.map(|it| it.longest_outage.num_milliseconds() as f64 / 1000.0),
            ata: ReportedTimes {
                reported: counts.total(Figure::AtaReported),
                late: counts.total(Figure::AtaLate),
                missing: counts.total(Figure::AtaMissing),
            },
            atd: ReportedTimes {
                reported: counts.total(Figure::AtdReported),
                late: counts.total(Figure::AtdLate),
                missing: counts.total(Figure::AtdMissing),
            },
            refused_by_rule: counts.refused_by_rule,
        }
    }
}

impl Reader<'_> {
    pub async fn report(&self, query: &ReportQuery) -> StoreResult<Report> {
        let figures = self.state_figures(query).await?;
        Ok(Report {
            states: figures.into_iter().map(StateReport::of).collect(),
        })
    }

    /// In the order of their ids. The operator also gets each former state that has counts in the period.
    pub async fn state_figures(&self, query: &ReportQuery) -> StoreResult<Vec<StateFigures>> {
        let (roots, only, view) = match self.own_state() {
            _ if self.is_operator => (self.directory.roots().collect(), None, View::All),
            Some(own) => (
                vec![own],
                Some(own.principal.clone()),
                self.directory.view_of_state(own),
            ),
            None => return Ok(Vec::new()),
        };
        let scope = ReportScope {
            period: query.period.clone(),
            test_id: query.test_id.clone(),
            state: only,
        };
        let mut counts = self.read(move |tx, _| tx.report_counts(&scope)).await?;
        let observations = self.observations_of(view, query.period.clone()).await?;

        let mut states = Vec::new();
        for root in roots {
            let members = self.directory.subtree(root).map(|authority| &authority.principal);
            states.push(StateFigures {
                id: root.id.clone(),
                counts: counts.remove(&root.principal).unwrap_or_default(),
                availability: observations.availability_of(members),
            });
        }
        states.extend(counts.into_iter().map(|(former, counts)| StateFigures {
            id: self.directory.spelling(former.key()),
            counts,
            availability: None,
        }));
        states.sort_by(|one, other| one.id.cmp(&other.id));
        Ok(states)
    }

    /// A page of those messages behind a figure that are within the caller's view, newest first.
    pub async fn messages_behind(
        &self,
        behind: &Behind,
        cursor: Option<Cursor>,
        limit: usize,
    ) -> Result<(Vec<Item>, Option<Cursor>), Refused> {
        let figure = behind.figure;
        let state = self.members_of(self.visible_state(&behind.state)?);
        let mut filter = Filter {
            family: Some(FAMILY.to_owned()),
            outcome: Some(Outcome::Accepted),
            since: Some(behind.query.period.start),
            until: Some(behind.query.period.end),
            behind: Some(BehindFigure {
                figure,
                state: state.clone(),
            }),
            ..Filter::of_traffic(behind.query.test_id.as_deref())
        };
        // The last two arms change no result. They let the search index rule most messages out.
        match figure {
            Figure::Refused => {
                filter.outcome = Some(Outcome::Refused);
                filter.rule.clone_from(&behind.rule);
            }
            Figure::Accepted | Figure::Warnings => {}
            Figure::Asked | Figure::Answered | Figure::TimedOut | Figure::NotAvailable | Figure::AnswerTime => {
                filter.in_dialogue = true;
            }
            _ => filter.message = Some(PORT_PLUS.to_owned()),
        }
        let searching = self.read(move |tx, view| {
            let narrowest = if *view == View::All { &state } else { view };
            tx.search(narrowest, &filter, cursor, limit)
        });
        Ok(searching.await?)
    }

    /// A page of the calls behind a figure of missing times, newest first.
    pub async fn calls_behind(
        &self,
        behind: &Behind,
        after: Option<RecordPlace>,
        limit: usize,
    ) -> Result<(Vec<CallItem>, Option<RecordPlace>), Refused> {
        let state = self.visible_state(&behind.state)?.principal.clone();
        let ReportQuery { period, test_id } = behind.query.clone();
        let finding = self.missing_calls(state, behind.figure, period.end, test_id, after, limit);
        Ok(finding.await?)
    }

    /// The availability of each of a state's authorities that was probed and is within the caller's view.
    pub async fn availabilities_in(
        &self,
        state: &str,
        period: Range<Time>,
    ) -> Result<Vec<(String, Availability)>, Refused> {
        let members = self.members_of(self.visible_state(state)?);
        let observations = self.observations(period).await?;
        let with_availability = |authority: &Principal| {
            let availability = observations.availability_of([authority])?;
            Some((self.directory.spelling(authority.key()), availability))
        };
        let probed = observations
            .authorities()
            .filter(|authority| members.includes(authority));
        Ok(probed.filter_map(with_availability).collect())
    }

    /// The root above the caller's authority. A person who holds no role there has none.
    fn own_state(&self) -> Option<&Arc<Authority>> {
        let own = self.directory.authority(self.organisation.key())?;
        let is_its_own = own.principal == self.organisation && self.sees(&own.principal);
        is_its_own.then(|| self.directory.state_of(own))
    }

    fn visible_state(&self, id: &str) -> Result<&Arc<Authority>, Refused> {
        let is_visible = |root: &&Arc<Authority>| {
            self.is_operator || self.own_state().is_some_and(|own| own.principal == root.principal)
        };
        self.directory.authority(id).filter(is_visible).ok_or(Refused::Gone)
    }

    fn members_of(&self, root: &Authority) -> View {
        View::of(
            self.directory
                .subtree(root)
                .map(|authority| authority.principal.clone()),
        )
    }
}
