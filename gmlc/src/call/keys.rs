//! The pools of routing keys, and which key goes out next (rule 4).

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    time::Duration,
};

use gmlc_proto::{Esrd, Esrk, Timestamp, ZoneId, lg::NoOverride};
use serde::Serialize;

/// A zone's numbers, as configured.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pool {
    pub(crate) zone: ZoneId,
    pub(crate) esrks: Vec<Esrk>,
    pub(crate) esrd: Option<Esrd>,
}

/// What is stored of a key that has been used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct KeyRest {
    pub(crate) esrk: Esrk,
    pub(crate) released_at: Timestamp,
    pub(crate) issues: u32,
}

/// How full a pool is.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, utoipa::ToSchema)]
#[serde(rename_all = "camelCase")]
pub(crate) struct PoolUse {
    pub(crate) zone_id: ZoneId,
    /// Keys that a call could get now.
    pub(crate) free: usize,
    /// Keys of live calls.
    pub(crate) in_use: usize,
    /// Released keys that wait out `esrk_hold`.
    pub(crate) resting: usize,
    /// The zone's routing digits.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) esrd: Option<Esrd>,
}

/// What a zone gives a call.
pub(super) struct Grant {
    pub(super) key: Option<KeyRest>,
    pub(super) esrd: Option<Esrd>,
}

struct Key {
    pool: Option<u32>,
    /// The live calls that have it, from us or from their MSC.
    users: u32,
    released_at: Timestamp,
    issues: u32,
}

const UNUSED: Key = Key { pool: None, users: 0, released_at: Timestamp::MIN, issues: 0 };

struct Stock {
    size: usize,
    esrd: Option<Esrd>,
    /// The keys without a user, longest idle first.
    idle: BTreeSet<(Timestamp, Esrk)>,
}

#[derive(Default)]
pub(super) struct Keys {
    keys: HashMap<Esrk, Key>,
    zones: BTreeMap<ZoneId, u32>,
    stocks: Vec<Stock>,
}

impl Keys {
    /// A key that leaves its pool stays with its call and keeps its history, in case it comes back.
    pub(super) fn set_pools(&mut self, pools: &[Pool]) {
        self.keys.retain(|_, key| {
            key.pool = None;
            key.is_worth_keeping()
        });
        self.zones = pools.iter().zip(0..).map(|(pool, index)| (pool.zone.clone(), index)).collect();
        let new = pools.iter().flat_map(|pool| &pool.esrks).filter(|esrk| !self.keys.contains_key(esrk)).count();
        self.keys.reserve(new);
        let stock = |(pool, index): (&Pool, u32)| {
            let idle = pool.esrks.iter().filter_map(|&esrk| {
                let key = self.keys.entry(esrk).or_insert(UNUSED);
                key.pool = Some(index);
                (key.users == 0).then_some((key.released_at, esrk))
            });
            Stock { size: pool.esrks.len(), esrd: pool.esrd, idle: idle.collect() }
        };
        self.stocks = pools.iter().zip(0..).map(stock).collect();
    }

    /// The zone's longest-idle key, if that has rested for long enough.
    pub(super) fn next(&self, zone: &ZoneId, now: Timestamp, hold: Duration) -> Result<Grant, NoOverride> {
        let stock = &self.stocks[*self.zones.get(zone).ok_or(NoOverride::NoPool)? as usize];
        let key = match stock.idle.first() {
            Some(&(released_at, esrk)) if released_at + hold <= now => Some(self.rest(esrk)),
            None if stock.size == 0 => None,
            _ => return Err(NoOverride::PoolExhausted),
        };
        Ok(Grant { key, esrd: stock.esrd })
    }

    pub(super) fn is_pooled(&self, esrk: Esrk) -> bool {
        self.keys.get(&esrk).is_some_and(|key| key.pool.is_some())
    }

    pub(super) fn occupy(&mut self, esrk: Esrk) {
        self.change(esrk, |key| key.users += 1);
    }

    pub(super) fn vacate(&mut self, esrk: Esrk) {
        self.change(esrk, |key| key.users = key.users.saturating_sub(1));
    }

    pub(super) fn rest(&self, esrk: Esrk) -> KeyRest {
        let key = self.keys.get(&esrk).unwrap_or(&UNUSED);
        KeyRest { esrk, released_at: key.released_at, issues: key.issues }
    }

    pub(super) fn set_rest(&mut self, rest: KeyRest) {
        self.change(rest.esrk, |key| (key.released_at, key.issues) = (rest.released_at, rest.issues));
    }

    pub(super) fn rests(&self) -> impl Iterator<Item = KeyRest> {
        self.keys.iter().map(|(&esrk, key)| KeyRest { esrk, released_at: key.released_at, issues: key.issues })
    }

    pub(super) fn usage(&self, now: Timestamp, hold: Duration) -> Vec<PoolUse> {
        let of = |(zone, &index): (&ZoneId, &u32)| {
            let Stock { size, esrd, idle } = &self.stocks[index as usize];
            let resting = idle.iter().rev().take_while(|(released_at, _)| *released_at + hold > now).count();
            PoolUse {
                zone_id: zone.clone(),
                free: idle.len() - resting,
                in_use: size - idle.len(),
                resting,
                esrd: *esrd,
            }
        };
        self.zones.iter().map(of).collect()
    }

    /// Every change goes through here, which keeps the idle lists true.
    fn change(&mut self, esrk: Esrk, change: impl FnOnce(&mut Key)) {
        let key = self.keys.entry(esrk).or_insert(UNUSED);
        if let (Some(pool), 0) = (key.pool, key.users) {
            self.stocks[pool as usize].idle.remove(&(key.released_at, esrk));
        }
        change(key);
        if let (Some(pool), 0) = (key.pool, key.users) {
            self.stocks[pool as usize].idle.insert((key.released_at, esrk));
        }
        if !key.is_worth_keeping() {
            self.keys.remove(&esrk);
        }
    }
}

impl Key {
    fn is_worth_keeping(&self) -> bool {
        self.pool.is_some() || self.users > 0 || self.released_at > Timestamp::MIN
    }
}
