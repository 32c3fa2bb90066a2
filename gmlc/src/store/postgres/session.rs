//! One connection's statements.

use std::{collections::HashMap, sync::Arc};

use futures_util::future::{try_join, try_join_all, try_join3};
use gmlc_proto::Timestamp;
use parking_lot::Mutex;
use tokio_postgres::{Row, Statement, types::ToSql};

use super::connect::{Connection, LOCK, PostgresTarget};
use crate::{
    call::{Call, KeyRest, NodeId, RECENTLY_ENDED},
    store::{
        Begin, Changes, Chore, Cursor, FORMAT, History, NODE_TIMEOUT, PURGE_CHUNK, Snapshot, StoreError, Upkeep,
        row::{self, CallRow, Needle},
    },
};

const HEAD: &str = "SELECT (extract(epoch FROM pg_postmaster_start_time()) * 1e6)::bigint, sequence, purged, format,
    (extract(epoch FROM clock_timestamp()) * 1e3)::bigint FROM head";
const LIVE_CALLS: &str = "SELECT record FROM calls WHERE ended IS NULL";
const ENDED_CALLS: &str = "SELECT record FROM calls WHERE ended IS NOT NULL ORDER BY ended DESC LIMIT $1";
const CHANGED_CALLS: &str = "SELECT record FROM calls WHERE sequence > $1";
const CHANGED_KEYS: &str = "SELECT esrk, released, issues FROM keys WHERE sequence > $1";
const CHORES: &str = "SELECT id, node, task FROM chores";
const SIGN_OF_LIFE: &str = "WITH now AS (SELECT (extract(epoch FROM clock_timestamp()) * 1e3)::bigint AS ms),
    mine AS (INSERT INTO nodes SELECT $1, ms FROM now ON CONFLICT (id) DO UPDATE SET seen = excluded.seen),
    dead AS (DELETE FROM nodes USING now WHERE id <> $1 AND abs(ms - seen) > $2)
    SELECT id FROM nodes, now WHERE id <> $1 AND abs(ms - seen) <= $2";

const ADVANCE: &str = "UPDATE head SET sequence = sequence + 1";
const PUT_CALLS: &str = "INSERT INTO calls SELECT *, (SELECT sequence FROM head) FROM unnest($1::bytea[], $2::bigint[],
    $3::bigint[], $4::bigint[], $5::bigint[], $6::bigint[], $7::boolean[], $8::bigint[], $9::text[])
    ON CONFLICT (id) DO UPDATE SET ended = excluded.ended, esrk = excluded.esrk, overridden = excluded.overridden,
    record = excluded.record, sequence = excluded.sequence";
const PUT_KEYS: &str = "INSERT INTO keys SELECT *, (SELECT sequence FROM head)
    FROM unnest($1::bigint[], $2::bigint[], $3::bigint[]) ON CONFLICT (esrk)
    DO UPDATE SET released = excluded.released, issues = excluded.issues, sequence = excluded.sequence";
const PUT_AUDIT: &str = "INSERT INTO audit (time, record) SELECT * FROM unnest($1::bigint[], $2::text[])";
const PUT_CHORES: &str =
    "INSERT INTO chores SELECT DISTINCT ON (id) * FROM unnest($1::bigint[], $2::bigint[], $3::text[])
    AS chore (id, node, task) ON CONFLICT (id) DO UPDATE SET node = excluded.node";
const END_CHORES: &str = "DELETE FROM chores WHERE id = ANY ($1)";
const PURGE: &str = "WITH gone AS (DELETE FROM calls
        WHERE id = ANY (ARRAY (SELECT id FROM calls WHERE ended <= $1 ORDER BY ended LIMIT $2)) RETURNING sequence)
    UPDATE head SET purged = (SELECT max(sequence) FROM gone) WHERE purged < (SELECT max(sequence) FROM gone)";

type Value = Box<dyn ToSql + Send + Sync>;

pub(super) struct Session {
    connection: Connection,
    statements: Mutex<HashMap<String, Statement>>,
}

struct Head {
    cursor: Cursor,
    purged: i64,
    now: Timestamp,
}

impl Head {
    fn new(rows: &[Row]) -> Result<Self, StoreError> {
        let row = rows.first().ok_or_else(|| StoreError::Refused("the table \"head\" has lost its row".into()))?;
        let cursor = Cursor { epoch: row.try_get(0)?, sequence: row.try_get(1)? };
        match row.try_get(3)? {
            ..=FORMAT => {
                Ok(Self { cursor, purged: row.try_get(2)?, now: Timestamp::from_unix_millis(row.try_get(4)?) })
            }
            newer => Err(StoreError::NewerFormat(newer)),
        }
    }

    /// Whether every change since then can still be read.
    fn follows(&self, since: Cursor) -> bool {
        since.epoch == self.cursor.epoch && (self.purged..=self.cursor.sequence).contains(&since.sequence)
    }
}

impl Session {
    /// Connects and begins. What has piled up is read before taking the lock, so that other nodes need not wait.
    pub(super) async fn open(target: &PostgresTarget, begin: Begin) -> Result<(Self, Snapshot), StoreError> {
        let session = Self { connection: target.connect_and_migrate().await?, statements: Mutex::default() };
        // Everything in a pipeline must be prepared beforehand, or it would go out of turn.
        let pipelined =
            [HEAD, CHANGED_CALLS, CHANGED_KEYS, ADVANCE, PUT_CALLS, PUT_KEYS, PUT_AUDIT, PUT_CHORES, END_CHORES, PURGE];
        try_join_all(pipelined.map(|sql| session.prepared(sql))).await?;

        let head = Head::new(&session.query(HEAD, &[]).await?)?;
        let since = begin.since.filter(|&since| head.follows(since));
        let (mut calls, mut keys) = match since {
            Some(since) => session.changes(since).await?,
            None => session.everything().await?,
        };
        let mut snapshot = session.begin(&Begin { since: Some(head.cursor), ..begin }).await?;
        if !snapshot.complete {
            calls.append(&mut snapshot.calls);
            keys.append(&mut snapshot.keys);
            snapshot = Snapshot { calls, keys, complete: since.is_none(), ..snapshot };
        }
        Ok((session, snapshot))
    }

    pub(super) async fn begin(&self, begin: &Begin) -> Result<Snapshot, StoreError> {
        let since = begin.since.unwrap_or(Cursor { epoch: 0, sequence: i64::MAX });
        let lock = format!("BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock({LOCK})");
        let ((), head, changes) = try_join3(self.execute(&lock), self.query(HEAD, &[]), self.changes(since)).await?;
        let head = Head::new(&head)?;
        let complete = !head.follows(since);
        let (calls, keys) = if complete { self.everything().await? } else { changes };
        let history = try_join_all(begin.history.iter().map(|&question| self.history(question))).await?.concat();
        let upkeep = if begin.upkeep { Some(self.upkeep(begin.node).await?) } else { None };
        Ok(Snapshot { now: head.now, cursor: head.cursor, complete, calls, keys, history, upkeep })
    }

    pub(super) async fn commit(&self, changes: &Changes) -> Result<Cursor, StoreError> {
        let statements = statements(changes)?;
        let mut pipeline = Vec::new();
        for (sql, values) in &statements {
            let values: Vec<_> = values.iter().map(|value| &**value as &(dyn ToSql + Sync)).collect();
            pipeline.push(async move { self.query(sql, &values).await });
        }
        // Each is sent when it is first polled, which is in this order. After a failed write the server turns the
        // commit into a rollback.
        let (_, head, ()) = try_join3(try_join_all(pipeline), self.query(HEAD, &[]), self.execute("COMMIT")).await?;
        Ok(Head::new(&head)?.cursor)
    }

    async fn changes(&self, since: Cursor) -> Result<(Vec<Arc<Call>>, Vec<KeyRest>), StoreError> {
        try_join(self.calls(CHANGED_CALLS, &[&since.sequence]), self.keys(since.sequence)).await
    }

    async fn everything(&self) -> Result<(Vec<Arc<Call>>, Vec<KeyRest>), StoreError> {
        let mut calls = self.calls(LIVE_CALLS, &[]).await?;
        calls.extend(self.calls(ENDED_CALLS, &[&(RECENTLY_ENDED as i64)]).await?);
        Ok((calls, self.keys(0).await?))
    }

    async fn history(&self, question: History) -> Result<Vec<Arc<Call>>, StoreError> {
        let (needle, queries) = row::history_queries(question);
        let needle: &(dyn ToSql + Sync) = match &needle {
            Needle::Number(number) => number,
            Needle::Id(id) => &id.as_slice(),
        };
        let needle = [needle];
        Ok(try_join_all(queries.iter().map(|sql| self.calls(sql, &needle))).await?.concat())
    }

    async fn upkeep(&self, node: NodeId) -> Result<Upkeep, StoreError> {
        let sign_of_life: [&(dyn ToSql + Sync); 2] = [&node.0, &(NODE_TIMEOUT.as_millis() as i64)];
        let (others, chores) = try_join(self.query(SIGN_OF_LIFE, &sign_of_life), self.query(CHORES, &[])).await?;
        let others = others.iter().map(|row| row.try_get(0).map(NodeId));
        let chore = |row: &Row| Ok(Chore { id: row.try_get(0)?, node: NodeId(row.try_get(1)?), task: row.try_get(2)? });
        Ok(Upkeep {
            alive: others.chain([Ok(node)]).collect::<Result<_, _>>()?,
            chores: chores.iter().map(chore).collect::<Result<_, StoreError>>()?,
        })
    }

    async fn calls(&self, sql: &str, values: &[&(dyn ToSql + Sync)]) -> Result<Vec<Arc<Call>>, StoreError> {
        self.query(sql, values).await?.iter().map(|found| row::decode_call(found.try_get(0)?)).collect()
    }

    async fn keys(&self, since: i64) -> Result<Vec<KeyRest>, StoreError> {
        let rows = self.query(CHANGED_KEYS, &[&since]).await?;
        rows.iter().map(|key| row::decode_key(key.try_get(0)?, key.try_get(1)?, key.try_get(2)?)).collect()
    }

    async fn execute(&self, sql: &str) -> Result<(), StoreError> {
        Ok(self.connection.client.batch_execute(sql).await?)
    }

    async fn query(&self, sql: &str, values: &[&(dyn ToSql + Sync)]) -> Result<Vec<Row>, StoreError> {
        Ok(self.connection.client.query(&self.prepared(sql).await?, values).await?)
    }

    async fn prepared(&self, sql: &str) -> Result<Statement, StoreError> {
        if let Some(statement) = self.statements.lock().get(sql) {
            return Ok(statement.clone());
        }
        let statement = self.connection.client.prepare(sql).await?;
        self.statements.lock().insert(sql.to_owned(), statement.clone());
        Ok(statement)
    }
}

fn column<R, T: ToSql + Send + Sync + 'static>(rows: &[R], cell: impl Fn(&R) -> T) -> Value {
    Box::new(rows.iter().map(cell).collect::<Vec<T>>())
}

/// What makes the changes, in order.
fn statements(changes: &Changes) -> Result<Vec<(&'static str, Vec<Value>)>, StoreError> {
    let Changes { calls, keys, audit, chores, chores_done, purge } = changes;
    let mut statements = Vec::new();
    if changes.moves_cursor() {
        statements.push((ADVANCE, Vec::new()));
    }
    if !calls.is_empty() {
        let rows = calls.iter().map(|call| CallRow::new(call)).collect::<Result<Vec<_>, _>>()?;
        let columns = vec![
            column(&rows, |row| row.id.to_vec()),
            column(&rows, |row| row.started),
            column(&rows, |row| row.ended),
            column(&rows, |row| row.esrk),
            column(&rows, |row| row.issue),
            column(&rows, |row| row.msc_esrk),
            column(&rows, |row| row.overridden),
            column(&rows, |row| row.callback),
            Box::new(rows.into_iter().map(|row| row.record).collect::<Vec<_>>()),
        ];
        statements.push((PUT_CALLS, columns));
    }
    if !keys.is_empty() {
        let columns = vec![
            column(keys, |key| row::key_column(key.esrk)),
            column(keys, |key| key.released_at.unix_millis()),
            column(keys, |key| i64::from(key.issues)),
        ];
        statements.push((PUT_KEYS, columns));
    }
    if !audit.is_empty() {
        let records = audit.iter().map(row::encode).collect::<Result<Vec<_>, _>>()?;
        statements.push((PUT_AUDIT, vec![column(audit, |entry| entry.time.unix_millis()), Box::new(records)]));
    }
    if !chores.is_empty() {
        let tasks = column(chores, |chore| chore.task.clone());
        statements
            .push((PUT_CHORES, vec![column(chores, |chore| chore.id), column(chores, |chore| chore.node.0), tasks]));
    }
    if !chores_done.is_empty() {
        statements.push((END_CHORES, vec![Box::new(chores_done.clone())]));
    }
    if let Some(cutoff) = purge {
        statements.push((PURGE, vec![Box::new(cutoff.unix_millis()), Box::new(PURGE_CHUNK as i64)]));
    }
    Ok(statements)
}
