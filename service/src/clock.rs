//! The wall clock.

use std::time::SystemTime;

use gmlc_proto::Timestamp;

/// The time now.
pub fn now() -> Timestamp {
    let since_epoch = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    Timestamp::from_unix_millis(since_epoch.as_millis() as i64)
}
