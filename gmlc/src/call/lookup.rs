//! Which call a PSAP means: rule 9.

use std::{cmp::Reverse, sync::Arc, time::Duration};

use gmlc_proto::{Esrd, Esrk, Msisdn, Timestamp};

use super::{
    Asker, Call, CallToken, Identity, Table,
    answer::Wanted,
    table::{Claim, Life},
};

/// How many calls of each standing are looked at, and how many callback numbers are listed.
pub(crate) const MOST_CANDIDATES: usize = 64;

/// How a request names a call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Target {
    Esrk(Esrk),
    /// Finds nothing without a callback number.
    Esrd(Esrd),
    Subscriber(Identity),
    Token(CallToken),
}

/// A request for a position, on any interface.
#[derive(Clone, Debug)]
pub(crate) struct Query {
    pub(crate) target: Target,
    pub(crate) callback: Option<Msisdn>,
    pub(crate) wanted: Wanted,
    /// The asker's own limit on waiting for a PSL, if shorter than `timers.esposreq`.
    pub(crate) patience: Option<Duration>,
    pub(crate) asker: Asker,
}

/// Why a request gets no position.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Refusal {
    /// No such call, or none that the asker may see: the two look the same.
    Unknown,
    /// Several calls fit. These are the callback numbers that the asker may see.
    Ambiguous(Vec<Msisdn>),
    /// Only the store could tell, and it is away.
    StoreUnavailable,
    /// Too many requests are waiting.
    Busy,
}

impl Query {
    /// Looks among the calls in memory and the `stored` ended ones. Calls that ended by `cutoff` are as if purged.
    pub(crate) fn find(&self, calls: &Table, stored: &[Arc<Call>], cutoff: Timestamp) -> Result<Arc<Call>, Refusal> {
        let mut candidates = self.candidates(calls);
        candidates.extend(stored.iter().filter(|call| calls.get(call.id()).is_none()));
        let mut ranked: Vec<_> = candidates.into_iter().filter_map(|call| Some((self.standing(call)?, call))).collect();
        if let Target::Esrk(_) = self.target {
            // Rule 10: once a key is reissued, its earlier holders no longer answer to it.
            let latest =
                ranked.iter().filter(|((_, claim), _)| *claim == Claim::Holder).map(|(_, call)| call.issue).max();
            ranked.retain(|(standing, call)| *standing != (Life::Ended, Claim::Holder) || Some(call.issue) == latest);
        }
        ranked.retain(|(_, call)| {
            call.end.is_none_or(|end| end.at > cutoff)
                && self.callback.is_none_or(|callback| call.report.subscriber.msisdn == Some(callback))
        });
        ranked.sort_by_key(|&(standing, call)| (standing, Reverse((call.started_at, call.id()))));
        ranked.dedup_by_key(|(_, call)| call.id());

        let &(standing, _) = ranked.iter().find(|(_, call)| self.may_see(call)).ok_or(Refusal::Unknown)?;
        let mut equals = ranked.iter().filter(|(other, _)| *other == standing).map(|&(_, call)| call);
        let newest = equals.next().ok_or(Refusal::Unknown)?;
        let needs_callback = newest.shares_key && standing.1 == Claim::Unchanged && self.callback.is_none();
        if needs_callback || equals.any(|other| other.overlaps(newest)) {
            let rivals = ranked.iter().filter(|((_, claim), call)| {
                *claim == standing.1 && (call.id() == newest.id() || call.overlaps(newest)) && self.may_see(call)
            });
            let callbacks = rivals.filter_map(|(_, call)| call.report.subscriber.msisdn);
            return Err(Refusal::Ambiguous(callbacks.take(MOST_CANDIDATES).collect()));
        }
        if self.may_see(newest) { Ok(newest.clone()) } else { Err(Refusal::Unknown) }
    }

    fn candidates<'a>(&self, calls: &'a Table) -> Vec<&'a Arc<Call>> {
        let mut found = Vec::new();
        for life in [Life::Live, Life::Ended] {
            let identity = match self.target {
                Target::Subscriber(identity) => Some(identity),
                _ => self.callback.map(Identity::Msisdn),
            };
            if let Some(identity) = identity {
                found.extend(calls.with_identity(identity, life).take(MOST_CANDIDATES));
            }
            if let Target::Esrk(esrk) = self.target {
                found.extend(
                    Claim::ALL.iter().flat_map(|&claim| calls.with_key(esrk, life, claim).take(MOST_CANDIDATES)),
                );
            }
        }
        if let Target::Token(token) = self.target {
            found.extend(calls.get(token.id));
        }
        found
    }

    /// Where a call stands among those that answer to the target, if it does.
    fn standing(&self, call: &Call) -> Option<(Life, Claim)> {
        let (is_ours, is_mscs) = match self.target {
            Target::Esrk(esrk) => (call.esrk == Some(esrk), call.report.esrk == Some(esrk)),
            Target::Esrd(_) if self.callback.is_none() => return None,
            Target::Esrd(esrd) => (call.esrd == Some(esrd), call.report.esrd == Some(esrd)),
            Target::Subscriber(identity) => {
                (Identity::all_of(&call.report.subscriber).any(|own| own == identity), false)
            }
            Target::Token(token) => (call.token == token, false),
        };
        let claim = if is_ours { Claim::Holder } else { is_mscs.then(|| Claim::on_msc_key(call))? };
        Some((Life::of(call), claim))
    }

    /// A call without an override may have reached any PSAP, so having its key is enough. Knowing its number is not.
    fn may_see(&self, call: &Call) -> bool {
        self.asker.is_granted(call) || (call.no_override.is_some() && !matches!(self.target, Target::Subscriber(_)))
    }
}
