//! The centre's memory on disk: SQLite, with each record as JSON.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use gmlc_proto::Timestamp;
use gmlc_service::FileError;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, Transaction, params};
use serde::de::DeserializeOwned;

use crate::centre::Memory;
use crate::centre::alert::Alert;
use crate::centre::delivery::Job;
use crate::centre::journal::Journal;
use crate::centre::serials::Serials;

/// "CBC1", which tells this store from any other SQLite file.
const APPLICATION_ID: i64 = 0x4342_4331;
const FORMAT: i64 = 1;

/// A plan can be megabytes and never changes, so it is kept apart from its progress.
const SCHEMA: &str = "
    CREATE TABLE plan (alert INTEGER PRIMARY KEY, json TEXT NOT NULL);
    CREATE TABLE progress (alert INTEGER PRIMARY KEY, json TEXT NOT NULL);
    CREATE TABLE job (id INTEGER PRIMARY KEY, json TEXT NOT NULL);
    CREATE TABLE counters (id INTEGER PRIMARY KEY CHECK (id = 1), json TEXT NOT NULL);";

#[derive(Debug)]
pub(crate) struct Store {
    path: PathBuf,
    connection: Connection,
}

impl Store {
    /// Opens or creates the store, and locks it: two centres on one store would broadcast everything twice.
    pub(crate) fn open(path: &Path, now: Timestamp) -> Result<(Self, Memory), FileError> {
        let open = || {
            check_format(path)?;
            let mut connection = Connection::open(path)?;
            connection.busy_timeout(Duration::ZERO)?;
            connection.execute_batch(
                "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL",
            )?;
            let transaction = connection.transaction_with_behavior(rusqlite::TransactionBehavior::Exclusive)?;
            if pragma(&transaction, "user_version")? == 0 {
                transaction.execute_batch(SCHEMA)?;
                transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
                transaction.pragma_update(None, "user_version", FORMAT)?;
            }
            let memory = read(&transaction, now)?;
            transaction.commit()?;
            Ok((Self { path: path.to_owned(), connection }, memory))
        };
        open().map_err(|error| explain(path, &error))
    }

    /// Writes what has changed, all of it or nothing.
    pub(crate) fn save(
        &mut self,
        alerts: &Journal<Alert>,
        jobs: &Journal<Job>,
        serials: Serials,
    ) -> Result<(), FileError> {
        let mut write = || {
            let transaction = self.connection.transaction()?;
            for (id, alert) in alerts.unsaved() {
                let has_plan =
                    transaction.prepare_cached("SELECT 1 FROM plan WHERE alert = ?1")?.exists([id as i64])?;
                if alert.is_none() || !has_plan {
                    put(&transaction, "plan", id, alert.map(|alert| &*alert.plan))?;
                }
                put(&transaction, "progress", id, alert.map(|alert| &alert.progress))?;
            }
            jobs.unsaved().try_for_each(|(id, job)| put(&transaction, "job", id, job))?;
            put(&transaction, "counters", 1, Some(&(alerts.next_id(), jobs.next_id(), serials)))?;
            Ok(transaction.commit()?)
        };
        write().map_err(|error| explain(&self.path, &error))
    }
}

/// Checks that a daemon could use the store, without touching it. One that a daemon is using passes.
pub(crate) fn check(path: &Path) -> Result<(), FileError> {
    if path.parent().is_some_and(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        return Err(FileError::new(path, "its folder does not exist"));
    }
    check_format(path).or_else(|error| if is_locked(&error) { Ok(()) } else { Err(explain(path, &error)) })
}

fn check_format(path: &Path) -> anyhow::Result<()> {
    if !path.exists() {
        return Ok(());
    }
    let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    connection.busy_timeout(Duration::ZERO)?;
    let (owner, format) = (pragma(&connection, "application_id")?, pragma(&connection, "user_version")?);
    if owner != APPLICATION_ID && (format != 0 || pragma(&connection, "schema_version")? != 0) {
        bail!("is some other program's database");
    }
    if format > FORMAT {
        bail!("has format {format}, from a newer release; this one reads format {FORMAT}, and has left it untouched");
    }
    Ok(())
}

fn pragma(connection: &Connection, name: &str) -> rusqlite::Result<i64> {
    connection.pragma_query_value(None, name, |row| row.get(0))
}

fn read(transaction: &Transaction, now: Timestamp) -> anyhow::Result<Memory> {
    let counters: Option<String> =
        transaction.query_row("SELECT json FROM counters", [], |row| row.get(0)).optional()?;
    let Some(counters) = counters else { return Ok(Memory::blank(now)) };
    let (next_alert, next_job, serials) = serde_json::from_str(&counters).context("its counters are damaged")?;
    let mut plans = rows(transaction, "plan")?;
    let alerts = rows(transaction, "progress")?.into_iter().map(|(id, progress)| {
        let plan = plans.remove(&id).with_context(|| format!("plan {id} is missing"))?;
        anyhow::Ok((id, Alert { plan: Arc::new(plan), progress }))
    });
    Ok(Memory {
        alerts: Journal::restore(alerts.collect::<Result<_, _>>()?, next_alert),
        jobs: Journal::restore(rows(transaction, "job")?, next_job),
        serials,
    })
}

fn rows<T: DeserializeOwned>(transaction: &Transaction, table: &'static str) -> anyhow::Result<BTreeMap<u64, T>> {
    let mut select = transaction.prepare(&format!("SELECT rowid, json FROM {table}"))?;
    let rows = select.query_and_then([], |row| {
        let (id, json): (i64, String) = (row.get(0)?, row.get(1)?);
        Ok((id as u64, serde_json::from_str(&json).with_context(|| format!("{table} {id} is damaged"))?))
    })?;
    rows.collect()
}

/// Writes a row, or deletes it for `None`.
fn put(
    transaction: &Transaction,
    table: &'static str,
    id: u64,
    row: Option<&impl serde::Serialize>,
) -> anyhow::Result<()> {
    match row.map(serde_json::to_string).transpose()? {
        Some(json) => transaction
            .prepare_cached(&format!("REPLACE INTO {table} VALUES (?1, ?2)"))?
            .execute(params![id as i64, json])?,
        None => transaction.prepare_cached(&format!("DELETE FROM {table} WHERE rowid = ?1"))?.execute([id as i64])?,
    };
    Ok(())
}

fn is_locked(error: &anyhow::Error) -> bool {
    error.downcast_ref().and_then(rusqlite::Error::sqlite_error_code) == Some(ErrorCode::DatabaseBusy)
}

fn explain(path: &Path, error: &anyhow::Error) -> FileError {
    match error.downcast_ref::<rusqlite::Error>() {
        _ if is_locked(error) => FileError::new(path, "is in use by another process"),
        Some(error) => FileError::new(path, error),
        None => FileError::new(path, format_args!("{error:#}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(path: &Path) -> String {
        Store::open(path, Timestamp::default()).unwrap_err().message
    }

    #[test]
    fn a_newer_format_and_a_foreign_file_are_refused_untouched() {
        let folder = tempfile::tempdir().unwrap();
        let (newer, foreign) = (folder.path().join("newer.db"), folder.path().join("foreign.db"));
        Store::open(&newer, Timestamp::default()).unwrap().0.connection.pragma_update(None, "user_version", 2).unwrap();
        Connection::open(&foreign).unwrap().execute_batch("CREATE TABLE call (id)").unwrap();
        for (path, reason) in [(newer, "has format 2, from a newer release"), (foreign, "is some other program's")] {
            let before = std::fs::read(&path).unwrap();
            assert!(refusal(&path).starts_with(reason) && check(&path).is_err());
            assert_eq!(std::fs::read(&path).unwrap(), before);
        }
    }

    #[test]
    fn a_second_centre_is_kept_out() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("cbc.db");
        drop(Store::open(&path, Timestamp::default()).unwrap());
        let _first = Store::open(&path, Timestamp::default()).unwrap();
        assert_eq!(refusal(&path), "is in use by another process");
        assert!(check(&path).is_ok());
    }
}
