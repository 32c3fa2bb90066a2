//! The positions held for a call, and which of them is the best or the newest (rules 6 to 8).

use std::time::Duration;

use gmlc_proto::{CellId, Metres, Timestamp, e2::Source, gad::Location, lg::PslReply};
use serde::{Deserialize, Serialize};

use super::{Accuracy, NodeId};

/// How many fetched fixes a call keeps. The best and the newest are never the ones to go.
const KEPT_FIXES: usize = 8;

/// A position as it arrives, before it is placed in time.
#[derive(Clone, Debug)]
pub(crate) struct Estimate {
    pub(crate) location: Location,
    pub(crate) uncertainty: Option<Metres>,
    pub(crate) age: Duration,
    pub(crate) cell: Option<CellId>,
    /// How the GMLC computed it, if it comes from radio measurements.
    pub(crate) method: Option<String>,
    /// Why such a position is no better.
    pub(crate) caveats: Box<[String]>,
}

impl Estimate {
    pub(crate) fn new(location: Location, age_seconds: u32) -> Self {
        let (uncertainty, age) = (location.uncertainty(), Duration::from_secs(age_seconds.into()));
        Self { location, uncertainty, age, cell: None, method: None, caveats: Box::default() }
    }

    /// `source` applies unless the GMLC computed the position itself.
    pub(crate) fn to_fix(&self, source: Source, arrived: Timestamp) -> Fix {
        Fix {
            location: self.location.clone(),
            uncertainty: self.uncertainty,
            source: if self.method.is_some() { Source::Measurements } else { source },
            method: self.method.clone(),
            caveats: self.caveats.clone(),
            time: arrived - self.age,
            too_old: false,
            attempt: 0,
        }
    }
}

impl From<PslReply> for Estimate {
    fn from(reply: PslReply) -> Self {
        Self { cell: reply.cell, ..Self::new(reply.location, reply.age_seconds) }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Fix {
    pub(crate) location: Location,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) uncertainty: Option<Metres>,
    pub(crate) source: Source,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) method: Option<String>,
    #[serde(default, skip_serializing_if = "<[String]>::is_empty")]
    pub(crate) caveats: Box<[String]>,
    /// When the caller was there.
    pub(crate) time: Timestamp,
    /// A FastFix that was older than `fix_max_age` when it came.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) too_old: bool,
    /// The PSL that it answers, counting from 1.
    pub(crate) attempt: u32,
}

/// A call's fixes, and the state of the fetching of more.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct Fixes {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) fast: Option<Fix>,
    /// In the order of their arrival.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) fetched: Vec<Fix>,
    /// How many PSLs have been started.
    pub(crate) attempts: u32,
    /// The node that waits for the last PSL's answer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) pending: Option<NodeId>,
}

impl Fixes {
    pub(crate) fn all(&self) -> impl DoubleEndedIterator<Item = &Fix> {
        self.fast.iter().chain(&self.fetched)
    }

    /// The smallest uncertainty, but any fresh fix before a FastFix that was too old. The later one wins a tie.
    pub(crate) fn best(&self, accuracy: &Accuracy) -> Option<&Fix> {
        let radius = |fix: &Fix| accuracy.rank(fix.uncertainty).0;
        self.all().rev().min_by(|a, b| a.too_old.cmp(&b.too_old).then(radius(a).total_cmp(&radius(b))))
    }

    pub(crate) fn newest(&self) -> Option<&Fix> {
        self.all().max_by_key(|fix| fix.time)
    }

    /// Whether no PSL could usefully improve on what is held.
    pub(crate) fn suffice(&self, accuracy: &Accuracy) -> bool {
        self.all().any(|fix| !fix.too_old && accuracy.rank(fix.uncertainty) <= accuracy.required)
    }

    /// The last fix to arrive from that PSL or a later one.
    pub(crate) fn fetched_since(&self, attempt: u32) -> Option<&Fix> {
        self.fetched.iter().rfind(|fix| fix.attempt >= attempt)
    }

    pub(super) fn add(&mut self, fix: Fix, accuracy: &Accuracy) {
        if self.fetched.len() == KEPT_FIXES {
            let needed = [self.best(accuracy), self.newest()];
            let spare = self.fetched.iter().position(|old| !needed.contains(&Some(old)));
            self.fetched.remove(spare.unwrap_or(0));
        }
        self.fetched.reserve_exact(1);
        self.fetched.push(fix);
    }
}
