//! Calls and keys as table rows, the same in both databases.

use std::sync::Arc;

use gmlc_proto::{Esrk, Msisdn, Timestamp};
use serde::{Serialize, de::DeserializeOwned};

use super::{History, StoreError};
use crate::call::{Call, KeyRest, lookup::MOST_CANDIDATES};

/// The record, and the copies of its parts that the database indexes.
pub(super) struct CallRow {
    pub(super) id: [u8; 16],
    pub(super) started: i64,
    pub(super) ended: Option<i64>,
    pub(super) esrk: Option<i64>,
    pub(super) issue: i64,
    pub(super) msc_esrk: Option<i64>,
    pub(super) overridden: bool,
    pub(super) callback: Option<i64>,
    pub(super) record: String,
}

impl CallRow {
    pub(super) fn new(call: &Call) -> Result<Self, StoreError> {
        Ok(Self {
            id: call.id().to_bytes(),
            started: call.started_at.unix_millis(),
            ended: call.end.map(|end| end.at.unix_millis()),
            esrk: call.esrk.map(key_column),
            issue: call.issue.into(),
            msc_esrk: call.report.esrk.map(key_column),
            overridden: call.no_override.is_none(),
            callback: call.report.subscriber.msisdn.map(callback_column),
            record: encode(call)?,
        })
    }
}

pub(super) fn key_column(esrk: Esrk) -> i64 {
    esrk.number().cast_signed()
}

pub(super) fn callback_column(callback: Msisdn) -> i64 {
    callback.index_key().cast_signed()
}

pub(super) fn encode(record: &impl Serialize) -> Result<String, StoreError> {
    serde_json::to_string(record).map_err(|error| StoreError::Refused(format!("cannot write a record: {error}")))
}

/// The error gives only the place, since the parser's own words could quote the record.
pub(super) fn decode<T: DeserializeOwned>(record: &str) -> Result<T, StoreError> {
    serde_json::from_str(record).map_err(|error| {
        let start: String = record.chars().take(49).collect();
        StoreError::Refused(format!("the record that starts with {start} is damaged at column {}", error.column()))
    })
}

pub(super) fn decode_call(record: &str) -> Result<Arc<Call>, StoreError> {
    decode(record).map(Arc::new)
}

pub(super) fn decode_key(esrk: i64, released: i64, issues: i64) -> Result<KeyRest, StoreError> {
    let (esrk, issues) = Esrk::from_number(esrk.cast_unsigned())
        .zip(u32::try_from(issues).ok())
        .ok_or_else(|| StoreError::Refused(format!("the row of key {esrk} is damaged")))?;
    Ok(KeyRest { esrk, released_at: Timestamp::from_unix_millis(released), issues })
}

/// The value that a history query compares with.
pub(super) enum Needle {
    Number(i64),
    Id([u8; 16]),
}

/// The queries that answer a question about ended calls. Each takes the needle as `$1`.
pub(super) fn history_queries(question: History) -> (Needle, Vec<String>) {
    let newest = |filter: &str, order: &str, limit: usize| {
        format!("SELECT record FROM calls WHERE ended IS NOT NULL AND {filter} ORDER BY {order} DESC LIMIT {limit}")
    };
    match question {
        History::Key(esrk) => (
            Needle::Number(key_column(esrk)),
            vec![
                newest("esrk = $1", "issue", 1),
                newest("msc_esrk = $1 AND overridden = false", "started", MOST_CANDIDATES),
                newest("msc_esrk = $1 AND overridden = true", "started", 2),
            ],
        ),
        History::Callback(callback) => {
            (Needle::Number(callback_column(callback)), vec![newest("callback = $1", "started", MOST_CANDIDATES)])
        }
        History::Id(id) => (Needle::Id(id.to_bytes()), vec![newest("id = $1", "id", 1)]),
    }
}
