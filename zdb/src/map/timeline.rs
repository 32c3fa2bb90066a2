//! Follows a map through its `Effective` and `Expire` times.
//!
//! A lookup itself notices that a change is due, so it happens on time with no timer. The next map is indexed
//! beforehand, so that no lookup waits for it.

use std::sync::{Arc, OnceLock};

use arc_swap::ArcSwap;
use gmlc_proto::Timestamp;
use parking_lot::Mutex;

use super::Map;

type Successor = Arc<OnceLock<Arc<Map>>>;

#[derive(Debug)]
pub(crate) struct Timeline {
    current: ArcSwap<Map>,
    /// Locked while the current map is replaced.
    next: Mutex<Successor>,
}

impl Timeline {
    pub(crate) fn new(map: Map) -> Self {
        let map = Arc::new(map);
        Self { next: Mutex::new(prepare_successor(&map)), current: ArcSwap::new(map) }
    }

    /// The map in effect. The clock is read only if a change is pending.
    pub(crate) fn current(&self, now: impl Fn() -> Timestamp) -> arc_swap::Guard<Arc<Map>> {
        let map = self.current.load();
        if map.valid_until.is_none_or(|change| now() < change) {
            return map;
        }
        self.advance(now());
        self.current.load()
    }

    fn advance(&self, now: Timestamp) {
        let mut next = self.next.lock();
        let old = self.current.load_full();
        let Some(change) = old.valid_until.filter(|&change| change <= now) else { return };
        let mut map = next.get_or_init(|| Arc::new(old.at(change))).clone();
        if map.valid_until.is_some_and(|change| change <= now) {
            map = Arc::new(old.at(now));
        }
        if map.zones.is_empty() {
            tracing::error!(%change, "every feature of the map has expired, so no location has a zone");
        } else {
            tracing::info!(%change, version = map.version, zones = map.zones.len(), "a boundary change took effect");
        }
        *next = prepare_successor(&map);
        self.current.store(map);
    }
}

fn prepare_successor(map: &Arc<Map>) -> Successor {
    let successor = Successor::default();
    if let Some(change) = map.valid_until {
        let (map, successor) = (map.clone(), successor.clone());
        // With no thread to be had, the first lookup after the change does the work.
        _ = std::thread::Builder::new().spawn(move || _ = successor.get_or_init(|| Arc::new(map.at(change))));
    }
    successor
}
