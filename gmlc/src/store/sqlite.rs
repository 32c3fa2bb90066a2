//! The store of a single node: one SQLite file, on a thread of its own.

use std::{
    fs::{File, OpenOptions, TryLockError},
    os::unix::fs::OpenOptionsExt,
    path::Path,
    sync::{Arc, mpsc},
    time::Duration,
};

use gmlc_service::clock;
use rusqlite::{Connection, OpenFlags, Params, TransactionBehavior, params};
use tokio::sync::oneshot;

use super::{
    Begin, Changes, Chore, Cursor, FORMAT, PURGE_CHUNK, Snapshot, Store, StoreError, Upkeep,
    row::{self, CallRow, Needle},
};
use crate::call::{Call, NodeId, RECENTLY_ENDED};

/// "GMLC" in the file's header, which tells it from another program's database.
const APPLICATION_ID: i32 = 0x474d_4c43;
/// Each entry takes the format from its index to the next.
const MIGRATIONS: [&str; FORMAT as usize] = [concat!(include_str!("sqlite.sql"), include_str!("indexes.sql"))];

type Job = Box<dyn FnOnce(&mut Connection) + Send>;

pub(crate) struct Sqlite {
    jobs: Option<mpsc::Sender<Job>>,
    thread: Option<std::thread::JoinHandle<()>>,
    /// Where the file stands, if the last commit is known to have ended well.
    head: Option<Cursor>,
    _lock: File,
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        Self::Unavailable(error.to_string())
    }
}

impl Sqlite {
    /// Opens the file, or creates it for its owner's eyes only, and keeps other GMLCs out of it.
    pub(crate) fn open(path: &Path) -> Result<Self, StoreError> {
        let refused = |error: std::io::Error| StoreError::Refused(error.to_string());
        let private = || OpenOptions::new().write(true).create(true).truncate(false).mode(0o600).clone();
        // A file of its own, since closing any handle on the database would drop SQLite's locks on it.
        let lock = private().open(path.with_added_extension("lock")).map_err(refused)?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => {
                StoreError::Refused("another gmlc is using it; several nodes need PostgreSQL (store.url)".into())
            }
            TryLockError::Error(error) => refused(error),
        })?;
        if !path.exists() {
            private().open(path).map_err(refused)?;
        }
        let mut connection = Connection::open(path)?;
        prepare(&mut connection)?;
        let (jobs, inbox) = mpsc::channel::<Job>();
        let work = move || inbox.into_iter().for_each(|job| job(&mut connection));
        let thread = std::thread::Builder::new().name("sqlite".into()).spawn(work).map_err(refused)?;
        Ok(Self { jobs: Some(jobs), thread: Some(thread), head: None, _lock: lock })
    }

    async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Connection) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, StoreError> {
        let (done, result) = oneshot::channel();
        self.jobs.as_ref().map(|jobs| jobs.send(Box::new(move |connection| drop(done.send(job(connection))))));
        result.await.unwrap_or_else(|_| Err(StoreError::Unavailable("the SQLite thread has stopped".into())))
    }
}

/// Waits for the connection to close, which folds the write-ahead log into the file.
impl Drop for Sqlite {
    fn drop(&mut self) {
        self.jobs = None;
        self.thread.take().map(std::thread::JoinHandle::join);
    }
}

impl Store for Sqlite {
    async fn begin(&mut self, begin: Begin) -> Result<Snapshot, StoreError> {
        // Nobody else writes, so there is usually nothing to read.
        if let Some(cursor) =
            self.head.filter(|_| begin.since == self.head && begin.history.is_empty() && !begin.upkeep)
        {
            return Ok(Snapshot { now: clock::now(), cursor, ..Snapshot::default() });
        }
        self.run(move |connection| read(connection, &begin)).await
    }

    async fn commit(&mut self, changes: Changes) -> Result<Cursor, StoreError> {
        self.head = None;
        let cursor = self.run(move |connection| write(connection, &changes)).await?;
        Ok(*self.head.insert(cursor))
    }
}

/// For reading beside a running GMLC.
pub(super) fn open_read_only(path: &Path) -> Result<Connection, StoreError> {
    let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    format_of(&connection)?;
    Ok(connection)
}

fn format_of(connection: &Connection) -> Result<i32, StoreError> {
    let number = |sql| connection.query_row(sql, [], |row| row.get::<_, i32>(0));
    let (owner, format) = (number("PRAGMA application_id")?, number("PRAGMA user_version")?);
    match (owner, format) {
        (APPLICATION_ID, 1..=FORMAT) => Ok(format),
        (APPLICATION_ID, 1..) => Err(StoreError::NewerFormat(format)),
        (0, 0) if number("SELECT count(*) FROM sqlite_schema")? == 0 => Ok(0),
        _ => Err(StoreError::Refused("it is another program's database".into())),
    }
}

fn prepare(connection: &mut Connection) -> Result<(), StoreError> {
    let format = format_of(connection)?;
    connection.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = FAST;
         PRAGMA cache_size = -16000; PRAGMA wal_autocheckpoint = 4000; PRAGMA journal_size_limit = 67108864;",
    )?;
    if format < FORMAT {
        let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        MIGRATIONS.iter().skip(format as usize).try_for_each(|migration| transaction.execute_batch(migration))?;
        transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
        transaction.pragma_update(None, "user_version", FORMAT)?;
        transaction.commit()?;
    }
    connection.set_prepared_statement_cache_capacity(32);
    Ok(connection.busy_timeout(Duration::from_millis(250))?)
}

fn head(connection: &Connection) -> Result<Cursor, StoreError> {
    let sequence = connection.prepare_cached("SELECT sequence FROM head")?.query_row([], |row| row.get(0))?;
    Ok(Cursor { epoch: 0, sequence })
}

fn calls(connection: &Connection, sql: &str, params: impl Params) -> Result<Vec<Arc<Call>>, StoreError> {
    let mut statement = connection.prepare_cached(sql)?;
    statement.query_and_then(params, |found| row::decode_call(&found.get::<_, String>(0)?))?.collect()
}

fn read(connection: &Connection, begin: &Begin) -> Result<Snapshot, StoreError> {
    let cursor = head(connection)?;
    let mut snapshot = Snapshot { cursor, complete: begin.since != Some(cursor), ..Snapshot::default() };
    if snapshot.complete {
        snapshot.calls = calls(connection, "SELECT record FROM calls WHERE ended IS NULL", [])?;
        let recent = "SELECT record FROM calls WHERE ended IS NOT NULL ORDER BY ended DESC LIMIT $1";
        snapshot.calls.extend(calls(connection, recent, [RECENTLY_ENDED as i64])?);
        let mut keys = connection.prepare("SELECT esrk, released, issues FROM keys")?;
        let keys = keys.query_and_then([], |key| row::decode_key(key.get(0)?, key.get(1)?, key.get(2)?))?;
        snapshot.keys = keys.collect::<Result<_, _>>()?;
    }
    for &question in &begin.history {
        let (needle, queries) = row::history_queries(question);
        for sql in queries {
            snapshot.history.extend(match needle {
                Needle::Number(number) => calls(connection, &sql, [number])?,
                Needle::Id(id) => calls(connection, &sql, [id])?,
            });
        }
    }
    if begin.upkeep {
        let mut chores = connection.prepare_cached("SELECT id, node, task FROM chores")?;
        let chores =
            chores.query_map([], |row| Ok(Chore { id: row.get(0)?, node: NodeId(row.get(1)?), task: row.get(2)? }))?;
        snapshot.upkeep = Some(Upkeep { alive: vec![begin.node], chores: chores.collect::<Result<_, _>>()? });
    }
    Ok(Snapshot { now: clock::now(), ..snapshot })
}

fn write(connection: &mut Connection, changes: &Changes) -> Result<Cursor, StoreError> {
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    {
        let mut upsert = transaction.prepare_cached(
            "INSERT INTO calls VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE SET ended = excluded.ended,
             esrk = excluded.esrk, overridden = excluded.overridden, record = excluded.record",
        )?;
        for call in &changes.calls {
            let CallRow { id, started, ended, esrk, issue, msc_esrk, overridden, callback, record } =
                CallRow::new(call)?;
            upsert.execute(params![id, started, ended, esrk, issue, msc_esrk, overridden, callback, record])?;
        }
    }
    let execute = |sql, params: &[&dyn rusqlite::ToSql]| transaction.prepare_cached(sql)?.execute(params);
    for key in &changes.keys {
        let values = params![row::key_column(key.esrk), key.released_at.unix_millis(), key.issues];
        execute("INSERT OR REPLACE INTO keys VALUES (?, ?, ?)", values)?;
    }
    for entry in &changes.audit {
        execute(
            "INSERT INTO audit (time, record) VALUES (?, ?)",
            params![entry.time.unix_millis(), row::encode(entry)?],
        )?;
    }
    for chore in &changes.chores {
        execute("INSERT OR REPLACE INTO chores VALUES (?, ?, ?)", params![chore.id, chore.node.0, chore.task])?;
    }
    for id in &changes.chores_done {
        execute("DELETE FROM chores WHERE id = ?", params![id])?;
    }
    if let Some(cutoff) = changes.purge {
        let purge = "DELETE FROM calls WHERE rowid IN (SELECT rowid FROM calls WHERE ended <= ? LIMIT ?)";
        execute(purge, params![cutoff.unix_millis(), PURGE_CHUNK as i64])?;
    }
    if changes.moves_cursor() {
        execute("UPDATE head SET sequence = sequence + 1", &[])?;
    }
    let cursor = head(&transaction)?;
    transaction.commit()?;
    Ok(cursor)
}
