//! A simple model of calls, which keeps every accepted message and merges them all anew for each look.

use std::collections::BTreeMap;

use crate::support::calls::*;
use crate::support::*;

/// The fields that the model follows, by their JSON names.
pub const FIELDS: [&str; 8] = ["imo", "mmsi", "port", "berth", "eta", "etd", "ata", "atd"];

/// Stated values by their JSON names. Times are written alike, so they compare as text.
pub type Fields = BTreeMap<&'static str, String>;

/// Each post of a run has a number, which also gives its `MSRefId`.
pub type PostNumber = usize;

#[derive(Clone, Debug)]
pub struct Report {
    pub from: &'static str,
    pub ship_call_id: &'static str,
    pub sent: i64,
    pub fields: Fields,
}

#[derive(Clone, Debug)]
pub enum Post {
    Report(Report),
    Withdrawal { from: &'static str, of: PostNumber },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    Accepted,
    Repeat,
    Refused(String),
}

/// A call as the hub or the model shows it.
#[derive(Debug, PartialEq)]
pub struct Call {
    pub state: String,
    pub reported_by: String,
    pub fields: Fields,
    pub history: Vec<PostNumber>,
}

/// Calls by their state's root and their `ShipCallId`.
pub type Calls = BTreeMap<(&'static str, String), Call>;

pub fn root_of(authority: &str) -> &'static str {
    if authority == RAUMA { FINLAND } else { GERMANY }
}

#[derive(Clone, Default)]
pub struct Model {
    /// In the order of arrival.
    accepted: Vec<(PostNumber, Post)>,
}

impl Model {
    pub fn post(&mut self, number: PostNumber, post: &Post) -> Verdict {
        if self.find(number).is_some() {
            return Verdict::Repeat;
        }
        let broken_rule = match post {
            Post::Report(report) => self.judge_report(report),
            Post::Withdrawal { from, of } => self.judge_withdrawal(from, *of),
        };
        if let Some(rule) = broken_rule {
            return Verdict::Refused(rule.to_owned());
        }
        self.accepted.push((number, post.clone()));
        Verdict::Accepted
    }

    fn find(&self, wanted: PostNumber) -> Option<&Post> {
        let found = self.accepted.iter().find(|(number, _)| *number == wanted);
        found.map(|(_, post)| post)
    }

    fn judge_withdrawal(&self, from: &str, of: PostNumber) -> Option<&'static str> {
        match self.find(of) {
            Some(Post::Report(report)) if from == report.from || from == root_of(report.from) => None,
            _ => Some("unknown-notification"),
        }
    }

    fn judge_report(&self, report: &Report) -> Option<&'static str> {
        let new = &report.fields;
        let is_before = |end, start| new.get(end).zip(new.get(start)).is_some_and(|(end, start)| end < start);
        let is_foretold = |name| new.get(name).is_some_and(|time| *time > hour(report.sent + 3));
        if is_before("etd", "eta") || is_before("atd", "ata") || is_foretold("ata") || is_foretold("atd") {
            return Some("call-times");
        }

        let key = (root_of(report.from), report.ship_call_id.to_owned());
        let old = self.calls().remove(&key).map(|call| call.fields).unwrap_or_default();
        let differs = |name| Some(old.get(name)? != new.get(name)?);
        if differs("imo").or(differs("mmsi")) == Some(true) {
            return Some("call-other-ship");
        }

        let has_arrived = |fields: &Fields| fields.contains_key("ata") || fields.contains_key("atd");
        (new["port"] == CANCELLED && (has_arrived(&old) || has_arrived(new))).then_some("call-arrived")
    }

    fn is_withdrawn(&self, number: PostNumber) -> bool {
        let mut posts = self.accepted.iter();
        posts.any(|(_, post)| matches!(post, Post::Withdrawal { of, .. } if *of == number))
    }

    pub fn calls(&self) -> Calls {
        let mut reports_by_call = BTreeMap::<_, Vec<_>>::new();
        for (number, post) in &self.accepted {
            if let Post::Report(report) = post
                && !self.is_withdrawn(*number)
            {
                let key = (root_of(report.from), report.ship_call_id.to_owned());
                reports_by_call.entry(key).or_default().push((*number, report));
            }
        }
        let calls = reports_by_call.into_iter();
        calls.map(|(key, reports)| (key, merge(reports))).collect()
    }
}

fn merge(mut reports: Vec<(PostNumber, &Report)>) -> Call {
    // The sort is stable, so ties stay in the order of arrival.
    reports.sort_by_key(|(_, report)| report.sent);
    let mut fields = Fields::new();
    for (_, report) in &reports {
        fields.extend(
            report
                .fields
                .clone()
                .into_iter()
                .filter(|(_, value)| value != CANCELLED),
        );
    }
    let (_, latest) = reports.last().unwrap();
    let state = if fields.contains_key("atd") {
        "departed"
    } else if fields.contains_key("ata") {
        "in-port"
    } else if latest.fields["port"] == CANCELLED {
        "cancelled"
    } else {
        "expected"
    };
    Call {
        state: state.to_owned(),
        reported_by: latest.from.to_owned(),
        fields,
        history: reports.iter().map(|(number, _)| *number).collect(),
    }
}
