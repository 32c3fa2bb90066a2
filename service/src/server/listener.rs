//! Accepting connections, within the limits on their number.

use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use parking_lot::Mutex;
use tokio::net::{TcpListener, TcpSocket};
use tokio_util::task::TaskTracker;

use super::metrics::Reason;
use super::{Shared, connection};
use crate::signals::Shutdown;

const BACKLOG: u32 = 4096;
/// Longer than a PSAP is kept waiting by default.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(10);
const ACCEPT_RETRY: Duration = Duration::from_millis(100);

pub(super) fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

pub(super) async fn serve(listener: TcpListener, router: Router, shared: Arc<Shared>, shutdown: Shutdown) {
    let connections = TaskTracker::new();
    let census = Arc::default();
    while let Some(accepted) = shutdown.run_until_cancelled(listener.accept()).await {
        let (stream, peer) = match accepted {
            Ok(accepted) => accepted,
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(ACCEPT_RETRY).await;
                continue;
            }
        };
        let Some(seat) = Seat::take(&census, &shared, peer.ip()) else {
            shared.metrics.refuse(Reason::Connections);
            continue;
        };
        // A token of its own keeps the connection from locking the shared one whenever it is polled.
        let serving = connection::serve(stream, router.clone(), shared.clone(), shutdown.child_token());
        connections.spawn(async move {
            serving.await;
            drop(seat);
        });
    }
    drop(listener);
    connections.close();
    if tokio::time::timeout(SHUTDOWN_GRACE, connections.wait()).await.is_err() {
        tracing::warn!(connections = connections.len(), "stopping with requests still in progress");
    }
}

type Census = Arc<Mutex<HashMap<IpAddr, usize>>>;

/// One connection's place under the limits.
struct Seat {
    census: Census,
    shared: Arc<Shared>,
    address: IpAddr,
}

impl Seat {
    fn take(census: &Census, shared: &Arc<Shared>, address: IpAddr) -> Option<Self> {
        let mut counts = census.lock();
        if shared.metrics.connections.get() as usize >= shared.limits.connections.get() {
            return None;
        }
        let count = counts.entry(address).or_default();
        if *count >= shared.limits.connections_per_address.get() {
            return None;
        }
        *count += 1;
        shared.metrics.connections.inc();
        Some(Self { census: census.clone(), shared: shared.clone(), address })
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let mut counts = self.census.lock();
        match counts.get_mut(&self.address) {
            Some(count @ 2..) => *count -= 1,
            _ => _ = counts.remove(&self.address),
        }
        self.shared.metrics.connections.dec();
    }
}
