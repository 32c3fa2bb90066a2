//! Reading a store from outside the daemon, for `gmlc calls` and `gmlc pools`. Nothing here writes or locks.

use std::sync::Arc;

use anyhow::ensure;
use futures_util::TryStreamExt;
use gmlc_proto::{Esrk, Subscriber, Timestamp, ZoneId};

use super::{Place, postgres, row, sqlite};
use crate::call::{AuditEntry, Call, CallId, Identity, KeyRest};

/// What a call or an audit entry must match. Whatever is left out matches all.
#[derive(Default)]
pub(crate) struct Filter {
    pub(crate) since: Option<Timestamp>,
    pub(crate) until: Option<Timestamp>,
    pub(crate) id: Option<CallId>,
    /// Ours or the MSC's.
    pub(crate) esrk: Option<Esrk>,
    pub(crate) subscriber: Subscriber,
    pub(crate) zone: Option<ZoneId>,
    pub(crate) only_live: bool,
}

impl Filter {
    fn admits(&self, id: Option<CallId>, subscriber: &Subscriber, zone: Option<&ZoneId>) -> bool {
        self.id.is_none_or(|wanted| id == Some(wanted))
            && self.zone.as_ref().is_none_or(|wanted| zone == Some(wanted))
            && Identity::all_of(&self.subscriber).all(|wanted| Identity::all_of(subscriber).any(|own| own == wanted))
    }

    fn period(&self, column: &str) -> String {
        let (since, until) = (self.since.unwrap_or(Timestamp::MIN), self.until.unwrap_or(Timestamp::MAX));
        format!("{column} >= {} AND {column} < {}", since.unix_millis(), until.unix_millis())
    }
}

pub(crate) struct Archive(Database);

enum Database {
    Sqlite(rusqlite::Connection),
    Postgres(postgres::Connection),
}

impl Archive {
    pub(crate) async fn open(place: &Place) -> anyhow::Result<Self> {
        const UNUSED: &str = "there is no store here yet; `gmlc serve` makes it";
        Ok(Self(match place {
            Place::Sqlite(path) => {
                ensure!(path.exists(), UNUSED);
                Database::Sqlite(sqlite::open_read_only(path)?)
            }
            Place::Postgres(target) => {
                let connection = target.connect().await?;
                ensure!(postgres::format_of(&connection.client).await? > 0, UNUSED);
                Database::Postgres(connection)
            }
        }))
    }

    /// Oldest first.
    pub(crate) async fn calls(
        &self,
        filter: &Filter,
        mut each: impl FnMut(Arc<Call>) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        // Only integers go into the text of a query.
        let mut conditions = vec![filter.period("started")];
        conditions.extend(filter.only_live.then(|| "ended IS NULL".to_owned()));
        conditions.extend(filter.esrk.map(row::key_column).map(|key| format!("(esrk = {key} OR msc_esrk = {key})")));
        conditions
            .extend(filter.subscriber.msisdn.map(|number| format!("callback = {}", row::callback_column(number))));
        let query = format!("SELECT record FROM calls WHERE {} ORDER BY id", conditions.join(" AND "));
        self.texts(&query, |record| {
            let call = row::decode_call(record)?;
            if filter.admits(Some(call.id()), &call.report.subscriber, call.zone_id()) { each(call) } else { Ok(()) }
        })
        .await
    }

    /// Oldest first.
    pub(crate) async fn audit(
        &self,
        filter: &Filter,
        mut each: impl FnMut(AuditEntry) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        self.texts(&format!("SELECT record FROM audit WHERE {} ORDER BY id", filter.period("time")), |record| {
            let entry: AuditEntry = row::decode(record)?;
            let fits = filter.admits(entry.call, &entry.subscriber, entry.zone_id.as_ref())
                && filter.esrk.is_none_or(|esrk| entry.esrk == Some(esrk));
            if fits { each(entry) } else { Ok(()) }
        })
        .await
    }

    pub(crate) async fn keys(&self) -> anyhow::Result<Vec<KeyRest>> {
        let mut keys = Vec::new();
        self.texts("SELECT '[' || esrk || ',' || released || ',' || issues || ']' FROM keys", |numbers| {
            let [esrk, released, issues] = row::decode(numbers)?;
            keys.push(row::decode_key(esrk, released, issues)?);
            Ok(())
        })
        .await?;
        Ok(keys)
    }

    /// Streams a query's one column of text.
    async fn texts(&self, query: &str, mut each: impl FnMut(&str) -> anyhow::Result<()>) -> anyhow::Result<()> {
        match &self.0 {
            Database::Sqlite(connection) => {
                let mut statement = connection.prepare(query)?;
                statement.query_and_then([], |row| each(&row.get::<_, String>(0)?))?.collect()
            }
            Database::Postgres(connection) => {
                let mut rows = std::pin::pin!(connection.client.query_raw(query, [0_i64; 0]).await?);
                while let Some(row) = rows.try_next().await? {
                    each(row.try_get(0)?)?;
                }
                Ok(())
            }
        }
    }
}
