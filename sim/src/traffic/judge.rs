//! Decides whether an answer is right.

use std::collections::HashMap;

use gmlc_proto::e2::{PositionReply, PositionResult, Source};
use gmlc_proto::gad::Location;
use gmlc_proto::geodesy::distance;
use gmlc_proto::lg::Slr;
use gmlc_proto::{Esrk, ZoneId};
use parking_lot::Mutex;

use super::{Pools, Region};
use crate::switch::{Call, Route};

/// An answer that no fault excuses.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Violation {
    #[error("got the key {key}, which call {holder} still held")]
    KeyTwice { key: Esrk, holder: u64 },
    #[error("was routed to zone {0}, where its FastFix does not lead")]
    WrongZone(ZoneId),
    #[error("got the key {key} for zone {stated}, but the pools file gives it to {listed}")]
    WrongPool { key: Esrk, stated: String, listed: String },
    #[error("was shown to the PSAP with a {0} that is not its own")]
    WrongCaller(&'static str),
    #[error("was unknown or ended at the GMLC while it held the key {0}")]
    Lost(Esrk),
}

impl Violation {
    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::KeyTwice { .. } => "keyTwice",
            Self::WrongZone(_) => "wrongZone",
            Self::WrongPool { .. } => "wrongPool",
            Self::WrongCaller(_) => "wrongCaller",
            Self::Lost(_) => "lost",
        }
    }
}

pub(crate) struct Judge {
    pools: Option<Pools>,
    /// The call that holds each key, from when its answer arrives until its release is sent.
    holders: Mutex<HashMap<Esrk, u64>>,
}

impl Judge {
    /// Without `pools`, keys are checked only for being unique.
    pub(crate) fn new(pools: Option<Pools>) -> Self {
        Self { pools, holders: Mutex::default() }
    }

    pub(crate) fn route(&self, number: u64, call: &Call, region: &Region) -> Result<(), Violation> {
        if let Route::Key(key, stated_zone) = &call.route {
            if let Some(holder) = self.holders.lock().insert(*key, number) {
                return Err(Violation::KeyTwice { key: *key, holder });
            }
            if let Some(listed) = self.pools.as_ref().map(|pools| pools.zone_of(*key))
                && (listed.is_none() || stated_zone.is_some() && stated_zone.as_ref() != listed)
            {
                let name = |zone: Option<&ZoneId>| zone.map_or("(none)".into(), |id| format!("{:?}", id.as_str()));
                return Err(Violation::WrongPool {
                    key: *key,
                    stated: name(stated_zone.as_ref()),
                    listed: name(listed),
                });
            }
        }
        match self.zone_reached(&call.route) {
            Some(zone) if !region.may_route(&call.handset.fast_fix, zone) => Err(Violation::WrongZone(zone.clone())),
            _ => Ok(()),
        }
    }

    /// Where an override leads, as far as can be told.
    pub(crate) fn zone_reached<'a>(&'a self, route: &'a Route) -> Option<&'a ZoneId> {
        match (route, &self.pools) {
            (Route::Key(key, _), Some(pools)) => pools.zone_of(*key),
            _ => route.zone(),
        }
    }

    pub(super) fn release(&self, number: u64, key: Esrk) {
        let mut holders = self.holders.lock();
        if holders.get(&key) == Some(&number) {
            holders.remove(&key);
        }
    }
}

/// Checks what a PSAP was told about a call that is still going on.
pub(crate) fn position(call: &Call, slr: &Slr, answer: Option<&PositionReply>) -> Result<(), Violation> {
    let is_own = |reply: &PositionReply| match reply.source {
        Some(Source::FastFix) => shows(reply, &call.handset.fast_fix),
        Some(Source::AccurateFix) => call.handset.accurate_fix.as_ref().is_some_and(|fix| shows(reply, fix)),
        _ => true,
    };
    match (answer, &call.route) {
        (Some(reply), _) if reply.callback != slr.subscriber.msisdn => Err(Violation::WrongCaller("callback number")),
        (Some(reply), _) if !is_own(reply) => Err(Violation::WrongCaller("position")),
        (Some(reply), _) if reply.cell.is_some() && reply.cell != slr.cell => Err(Violation::WrongCaller("cell")),
        (Some(reply), _) if reply.result != PositionResult::CallerDisconnected => Ok(()),
        (_, Route::Key(key, _)) => Err(Violation::Lost(*key)),
        // Without a key nothing was promised: in an outage of the store, only the node that took the call knows it.
        _ => Ok(()),
    }
}

fn shows(reply: &PositionReply, fix: &Location) -> bool {
    let centres = reply.location.as_ref().and_then(|shape| shape.centre()).zip(fix.shape().centre());
    reply.gad.as_ref().is_some_and(|gad| gad.eq_ignore_ascii_case(&fix.to_hex()))
        && centres.is_some_and(|(shown, made)| distance(shown, made).0 < 1.0)
}
