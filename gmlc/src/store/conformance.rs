//! What every store must do. PostgreSQL needs a server, so `tests/run` starts one and runs its ignored test.

use std::time::Duration;

use gmlc_proto::Subscriber;
use gmlc_service::{access::Client, client::ClientTls};

use super::{memory::Memory, *};
use crate::call::{Asker, CallToken, End, EndCause, Interface};

/// A record of format 1 with every member set. It must open, whole, in every later version.
const FORMAT_1: &str = include_str!("format-1.json");
const NODE: NodeId = NodeId(1);

fn key(number: u64) -> Esrk {
    Esrk::from_number(2_022_110_000 + number).unwrap()
}

fn at(seconds: i64) -> Timestamp {
    Timestamp::from_unix_millis(seconds * 1_000)
}

/// The call numbered `id`, which holds or held the key numbered `esrk`.
fn call(id: u32, esrk: u64, ended: Option<i64>) -> Arc<Call> {
    let token = CallToken::new(at(id.into()), [0, 1]);
    let end = ended.map(|seconds| End { at: at(seconds), cause: EndCause::Released });
    Arc::new(Call {
        token,
        esrk: Some(key(esrk)),
        issue: id,
        started_at: at(id.into()),
        end,
        ..row::decode(FORMAT_1).unwrap()
    })
}

fn begin(since: Option<Cursor>) -> Begin {
    Begin { node: NODE, since, history: Vec::new(), upkeep: false }
}

async fn write(store: &mut impl Store, changes: Changes) -> Result<Cursor, StoreError> {
    store.begin(begin(None)).await?;
    store.commit(changes).await
}

async fn write_calls(store: &mut impl Store, calls: &[Arc<Call>]) -> Result<Cursor, StoreError> {
    write(store, Changes { calls: calls.to_vec(), ..Changes::default() }).await
}

async fn read(store: &mut impl Store, begin: Begin) -> Snapshot {
    let mut snapshot = store.begin(begin).await.unwrap();
    store.commit(Changes::default()).await.unwrap();
    snapshot.calls.sort_by_key(|call| call.id());
    snapshot
}

/// `open` gives a new connection to one store, which is empty at first.
async fn conforms<S: Store>(open: impl Fn() -> S) {
    let mut store = open();
    let empty = read(&mut store, begin(None)).await;
    assert!(empty.complete && empty.calls.is_empty() && empty.keys.is_empty());

    // What is committed is there, whole, for the next connection.
    let rest = KeyRest { esrk: key(2), released_at: at(20), issues: 2 };
    let asker = Asker { client: Client::anonymous(), interface: Interface::Json };
    let chore = Chore { id: 5, node: NodeId(9), task: "it's {\"text\"}".into() };
    let calls = vec![call(1, 1, None), call(2, 2, Some(20))];
    let audit = vec![AuditEntry::new(at(1), &asker, Subscriber::default(), "initial")];
    let changes =
        Changes { calls: calls.clone(), keys: vec![rest], audit, chores: vec![chore.clone()], ..Changes::default() };
    let cursor = write(&mut store, changes).await.unwrap();
    drop(store);
    let mut store = open();
    let all = read(&mut store, Begin { upkeep: true, ..begin(None) }).await;
    assert_eq!((all.complete, &all.calls, &all.keys, all.cursor), (true, &calls, &vec![rest], cursor));
    assert_eq!(all.upkeep.map(|upkeep| (upkeep.alive, upkeep.chores)), Some((vec![NODE], vec![chore])));

    // A node that is up to date is told nothing, and one that is behind misses nothing.
    let nothing = read(&mut store, begin(Some(cursor))).await;
    assert!(!nothing.complete && nothing.calls.is_empty() && nothing.keys.is_empty());
    assert!(read(&mut store, begin(Some(empty.cursor))).await.calls == calls);

    // A second live call with a key is refused, and takes its whole commit with it.
    assert!(write_calls(&mut store, &[call(3, 3, None), call(4, 1, None)]).await.is_err());
    assert_eq!(read(&mut store, begin(None)).await.calls, calls);

    // One commit can free a key and give it out again.
    write_calls(&mut store, &[call(1, 1, Some(30)), call(4, 1, None)]).await.unwrap();
    write_calls(&mut store, &[call(4, 1, Some(40)), call(5, 1, None)]).await.unwrap();

    // Ended calls are found by each of their names, and live ones are left to the node's memory.
    let (last, sample) = (call(4, 1, Some(40)), &calls[0].report);
    for question in [
        History::Key(key(1)),
        History::Key(sample.esrk.unwrap()),
        History::Callback("202 555 0123".parse().unwrap()),
        History::Id(last.id()),
    ] {
        let history = read(&mut store, Begin { history: vec![question], ..begin(None) }).await.history;
        assert!(history.contains(&last) && history.iter().all(|call| !call.is_live()), "{question:?}");
    }
    assert_eq!(read(&mut store, Begin { history: vec![History::Key(key(9))], ..begin(None) }).await.history, []);

    // A purge takes only what ended by its time, and a node that may have missed those ends starts afresh.
    write(&mut store, Changes { purge: Some(at(30)), chores_done: vec![5], ..Changes::default() }).await.unwrap();
    let after = read(&mut store, Begin { upkeep: true, ..begin(Some(cursor)) }).await;
    assert_eq!((after.complete, after.calls), (true, vec![last, call(5, 1, None)]));
    assert_eq!(after.upkeep.unwrap().chores, []);
}

/// What a store for several nodes must do besides.
async fn is_shared_safely<S: Store>(open: impl Fn() -> S) {
    let (mut one, mut other) = (open(), open());
    let other_begins = |since| Begin { node: NodeId(2), upkeep: true, ..begin(since) };
    let since = read(&mut other, other_begins(None)).await.cursor;

    let alive = one.begin(Begin { upkeep: true, ..begin(None) }).await.unwrap().upkeep.unwrap().alive;
    assert!(alive.contains(&NODE) && alive.contains(&NodeId(2)));
    let commit_in_a_moment = async {
        tokio::time::sleep(Duration::from_millis(50)).await;
        one.commit(Changes { calls: vec![call(6, 6, None)], ..Changes::default() }).await.unwrap()
    };
    let (seen, cursor) = tokio::join!(read(&mut other, other_begins(Some(since))), commit_in_a_moment);
    assert_eq!(
        (seen.complete, seen.calls, seen.cursor),
        (false, vec![call(6, 6, None)], cursor),
        "it waits for its turn"
    );

    one.begin(begin(None)).await.unwrap();
    drop(one);
    assert_eq!(read(&mut other, other_begins(Some(cursor))).await.cursor, cursor, "a dead node's turn ends");
}

#[tokio::test]
async fn memory_conforms() {
    let store = Memory::default();
    conforms(|| store.connect()).await;
    is_shared_safely(|| store.connect()).await;
}

#[tokio::test]
async fn sqlite_conforms() {
    let folder = tempfile::tempdir().unwrap();
    conforms(|| Sqlite::open(&folder.path().join("gmlc.db")).unwrap()).await;
}

#[tokio::test]
#[ignore = "needs GMLC_TEST_POSTGRES, the URL of an empty database"]
async fn postgres_conforms() {
    let url = std::env::var("GMLC_TEST_POSTGRES").unwrap();
    let (target, _) = PostgresTarget::parse(&url, None, ClientTls::default(), ".".as_ref()).unwrap();
    conforms(|| Postgres::new(target.clone())).await;
    is_shared_safely(|| Postgres::new(target.clone())).await;
    let client = &target.connect().await.unwrap().client;
    for tampering in ["DELETE FROM audit", "UPDATE audit SET time = 0", "TRUNCATE audit"] {
        let error = StoreError::from(client.batch_execute(tampering).await.unwrap_err());
        assert!(error.to_string().contains("append-only"), "{error}");
    }
}

#[test]
fn a_record_of_format_1_opens_whole() {
    assert_eq!(row::encode(&row::decode::<Call>(FORMAT_1).unwrap()).unwrap(), FORMAT_1.trim());
}

#[test]
fn sqlite_refuses_what_is_not_its_own_and_leaves_it_untouched() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let alter = |name, sql| rusqlite::Connection::open(path(name)).unwrap().execute_batch(sql);

    let first = Sqlite::open(&path("newer.db")).unwrap();
    assert!(Sqlite::open(&path("newer.db")).err().unwrap().to_string().contains("another gmlc is using it"));
    drop(first);
    let tampering = alter("newer.db", "INSERT INTO audit VALUES (1, 1, ''); DELETE FROM audit");
    assert!(tampering.unwrap_err().to_string().contains("append-only"));

    alter("newer.db", "PRAGMA user_version = 2").unwrap();
    alter("foreign.db", "CREATE TABLE recipes (name)").unwrap();
    std::fs::write(path("text.db"), "zone,first,last\n".repeat(100)).unwrap();
    for (name, cause) in
        [("newer.db", "upgrade gmlc"), ("foreign.db", "another program's"), ("text.db", "not a database")]
    {
        let before = std::fs::read(path(name)).unwrap();
        let error = Sqlite::open(&path(name)).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
        assert_eq!(std::fs::read(path(name)).unwrap(), before);
    }
}
