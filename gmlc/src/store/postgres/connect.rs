//! Reaching the primary, and bringing its tables up to date.

use std::{fmt, time::Duration};

use tokio::task::AbortHandle;
use tokio_postgres::{
    Client, Config,
    config::{Host, TargetSessionAttrs},
};
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::store::{FORMAT, StoreError};

/// The advisory lock under which nodes take turns: "GMLC".
pub(super) const LOCK: i64 = 0x474d_4c43;
/// Each entry takes the format from its index to the next.
const MIGRATIONS: [&str; FORMAT as usize] = [concat!(include_str!("schema.sql"), include_str!("../indexes.sql"))];
/// How long one host gets to accept a connection and a login.
const PATIENCE_PER_HOST: Duration = Duration::from_secs(3);

/// A node that freezes or is cut off while it holds the lock loses it after half a second, well inside the other
/// nodes' `timers.store`. Plans are fixed, since every statement has an index that suits a table of any size.
const SESSION_SETTINGS: &str = "
    SET idle_in_transaction_session_timeout = 500; SET tcp_user_timeout = 2000; SET lock_timeout = 4000;
    SET plan_cache_mode = force_generic_plan; SET enable_seqscan = off; SET jit = off;
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'";

#[derive(Clone)]
pub(crate) struct PostgresTarget {
    config: Config,
    tls: MakeRustlsConnect,
}

pub(in crate::store) struct Connection {
    pub(in crate::store) client: Client,
    driver: AbortHandle,
}

/// Closes the socket even if the server owes answers.
impl Drop for Connection {
    fn drop(&mut self) {
        self.driver.abort();
    }
}

impl PostgresTarget {
    pub(super) fn new(mut config: Config, tls: rustls::ClientConfig) -> Self {
        config.target_session_attrs(TargetSessionAttrs::ReadWrite);
        if config.get_application_name().is_none() {
            config.application_name("gmlc");
        }
        Self { config, tls: MakeRustlsConnect::new(tls) }
    }

    pub(super) async fn connect_and_migrate(&self) -> Result<Connection, StoreError> {
        let connection = self.connect().await?;
        let client = &connection.client;
        if format_of(client).await? < FORMAT {
            // Nodes that start together queue up here, and all but the first find the work done.
            client
                .batch_execute(&format!("BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock({LOCK})"))
                .await?;
            for migration in MIGRATIONS.iter().skip(format_of(client).await? as usize) {
                client.batch_execute(migration).await?;
            }
            client.batch_execute(&format!("UPDATE head SET format = {FORMAT}; COMMIT")).await?;
        }
        client.batch_execute(SESSION_SETTINGS).await?;
        Ok(connection)
    }

    /// Connects to the first host that takes writes. Each is tried alone, so that a frozen one cannot hide the rest.
    pub(in crate::store) async fn connect(&self) -> Result<Connection, StoreError> {
        let mut failures = Vec::new();
        for (index, name) in self.hosts().enumerate() {
            let attempt = async { Ok(self.for_host(index).connect(self.tls.clone()).await?) };
            match super::within(PATIENCE_PER_HOST, attempt).await {
                Ok((client, driver)) => return Ok(Connection { client, driver: tokio::spawn(driver).abort_handle() }),
                Err(refusal @ StoreError::Refused(_)) => return Err(refusal),
                Err(error) => failures.push(format!("{name}: {error}")),
            }
        }
        Err(StoreError::Unavailable(failures.join("; ")))
    }

    fn port(&self, index: usize) -> u16 {
        let ports = self.config.get_ports();
        ports.get(index).or(ports.first()).copied().unwrap_or(5432)
    }

    fn hosts(&self) -> impl Iterator<Item = String> {
        self.config.get_hosts().iter().enumerate().map(|(index, host)| match host {
            Host::Tcp(name) => format!("{name}:{}", self.port(index)),
            Host::Unix(path) => path.display().to_string(),
        })
    }

    /// The driver cannot take hosts out of its settings, so the others are copied.
    fn for_host(&self, index: usize) -> Config {
        let (all, mut one) = (&self.config, Config::new());
        match &all.get_hosts()[index] {
            Host::Tcp(name) => one.host(name),
            Host::Unix(path) => one.host_path(path),
        };
        all.get_hostaddrs().get(index).map(|&address| one.hostaddr(address));
        all.get_user().map(|user| one.user(user));
        all.get_password().map(|password| one.password(password));
        all.get_dbname().map(|name| one.dbname(name));
        all.get_options().map(|options| one.options(options));
        all.get_application_name().map(|name| one.application_name(name));
        one.port(self.port(index)).ssl_mode(all.get_ssl_mode()).channel_binding(all.get_channel_binding());
        one.target_session_attrs(all.get_target_session_attrs());
        one
    }
}

impl fmt::Display for PostgresTarget {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let hosts: Vec<String> = self.hosts().collect();
        write!(f, "postgres://{}/{}", hosts.join(","), self.config.get_dbname().unwrap_or_default())
    }
}

/// 0 for a database without our tables.
pub(in crate::store) async fn format_of(client: &Client) -> Result<i32, StoreError> {
    let exists = "SELECT EXISTS (SELECT FROM pg_tables WHERE tablename = 'head' AND schemaname = current_schema())";
    if !client.query_one(exists, &[]).await?.try_get::<_, bool>(0)? {
        return Ok(0);
    }
    match client.query_one("SELECT format FROM head", &[]).await?.try_get(0)? {
        format @ 0..=FORMAT => Ok(format),
        newer => Err(StoreError::NewerFormat(newer)),
    }
}
