//! What each viewer has been shown, so that a page that polls is audited for news and not for every poll.

use std::{collections::HashMap, time::Duration};

use gmlc_proto::{CellId, Timestamp};

use crate::call::{Call, CallId};

/// A call that stays on a screen is audited again this often.
const REPEAT_AFTER: Duration = Duration::from_mins(10);
/// Past this many, all are forgotten, which only costs an extra audit entry for each.
const MOST_REMEMBERED: usize = 10_000;

/// One client's view of one call. It differs as soon as the view tells more.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Sighting {
    client: String,
    call: CallId,
    revealed: bool,
    cell: Option<CellId>,
    /// The PSL that brought the last fix, and how many fixes there are.
    fixes: (Option<u32>, usize),
}

impl Sighting {
    pub(super) fn new(client: &str, call: &Call, revealed: bool) -> Self {
        let fixes = (call.fixes.fetched.last().map(|fix| fix.attempt), call.fixes.all().count());
        Self { client: client.to_owned(), call: call.id(), revealed, cell: call.cell, fixes }
    }
}

/// When each sighting was last audited.
#[derive(Default)]
pub(super) struct Sightings(HashMap<Sighting, Timestamp>);

impl Sightings {
    /// Whether the sighting must be audited now, which the caller then does.
    pub(super) fn is_due(&mut self, sighting: Sighting, now: Timestamp) -> bool {
        if self.0.get(&sighting).is_some_and(|&audited| (audited..audited + REPEAT_AFTER).contains(&now)) {
            return false;
        }
        if self.0.len() >= MOST_REMEMBERED {
            self.0.clear();
        }
        self.0.insert(sighting, now);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sighting(client: usize) -> Sighting {
        Sighting { client: client.to_string(), call: CallId::FIRST, revealed: false, cell: None, fixes: (None, 1) }
    }

    #[test]
    fn a_view_that_stays_open_is_audited_every_ten_minutes() {
        let (mut sightings, start) = (Sightings::default(), Timestamp::from_unix_millis(1_000_000));
        let mut is_due_after = |millis| sightings.is_due(sighting(1), start + Duration::from_millis(millis));
        assert_eq!([0, 1, 599_999, 600_000, 600_001].map(&mut is_due_after), [true, false, false, true, false]);
        assert!(is_due_after(5), "a clock that was set back must not silence the audit");
    }

    #[test]
    fn the_memory_is_bounded_and_errs_towards_auditing() {
        let (mut sightings, now) = (Sightings::default(), Timestamp::from_unix_millis(0));
        assert!((0..=MOST_REMEMBERED).all(|client| sightings.is_due(sighting(client), now)));
        assert_eq!(sightings.0.len(), 1);
        assert!(sightings.is_due(sighting(0), now));
    }
}
