//! The store of a cluster. Nodes take turns under one advisory lock, and each turn carries a whole batch.
//!
//! The statements of a turn are pipelined, so it costs two round trips whatever its size.

mod connect;
mod session;
mod url;

use std::time::Duration;

pub(crate) use connect::PostgresTarget;
pub(super) use connect::{Connection, format_of};
use session::Session;

use super::{Begin, Changes, Cursor, Snapshot, Store, StoreError};

/// After this long a silent server is given up on, and the next host tried.
const PATIENCE: Duration = Duration::from_secs(5);
/// Connecting includes reading every live call.
const PATIENCE_TO_CONNECT: Duration = Duration::from_secs(60);

pub(crate) struct Postgres {
    target: PostgresTarget,
    /// Dropped at the first error, which rolls back its transaction and frees the lock.
    session: Option<Session>,
}

impl Postgres {
    /// Connects at the first transaction, and again whenever that is needed.
    pub(crate) fn new(target: PostgresTarget) -> Self {
        Self { target, session: None }
    }
}

impl Store for Postgres {
    async fn begin(&mut self, begin: Begin) -> Result<Snapshot, StoreError> {
        let (session, snapshot) = match self.session.take() {
            Some(session) => within(PATIENCE, session.begin(&begin)).await.map(|snapshot| (session, snapshot))?,
            None => within(PATIENCE_TO_CONNECT, Session::open(&self.target, begin)).await?,
        };
        self.session = Some(session);
        Ok(snapshot)
    }

    async fn commit(&mut self, changes: Changes) -> Result<Cursor, StoreError> {
        let session = self.session.take().ok_or_else(|| StoreError::Unavailable("no transaction is open".into()))?;
        let cursor = within(PATIENCE, session.commit(&changes)).await?;
        self.session = Some(session);
        Ok(cursor)
    }
}

async fn within<T>(limit: Duration, work: impl Future<Output = Result<T, StoreError>>) -> Result<T, StoreError> {
    let late = |_| Err(StoreError::Unavailable(format!("PostgreSQL did not answer within {} s", limit.as_secs())));
    tokio::time::timeout(limit, work).await.unwrap_or_else(late)
}

impl From<tokio_postgres::Error> for StoreError {
    fn from(error: tokio_postgres::Error) -> Self {
        // The server's "detail" can quote a row, so only its message is kept.
        let Some(refusal) = error.as_db_error() else {
            let cause = std::error::Error::source(&error).map(|cause| format!(": {cause}")).unwrap_or_default();
            return Self::Unavailable(format!("PostgreSQL: {error}{cause}"));
        };
        let message = format!("PostgreSQL: {}", refusal.message());
        // Authorisation, an unknown database, and missing rights or tables.
        let is_set_up_wrongly = ["28", "3D", "42"].iter().any(|class| refusal.code().code().starts_with(class));
        if is_set_up_wrongly { Self::Refused(message) } else { Self::Unavailable(message) }
    }
}
