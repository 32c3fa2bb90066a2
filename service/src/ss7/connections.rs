//! Accepting, making and remaking connections, and moving their bytes.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use gmlc_proto::ss7::{Neighbour, m3ua};
use tokio::task::JoinSet;

use super::hub::Hub;
use crate::transport::{self, Address, Connection, Listener, Protocol};

pub(super) const M3UA: Protocol =
    Protocol { payload_id: m3ua::PAYLOAD_ID, max_message: m3ua::MAX_MESSAGE, message_length: m3ua::message_length };

const MAX_ACCEPTED: usize = 256;
const FIRST_RETRY: Duration = Duration::from_millis(100);
/// Short, because every second without a link is a second of calls routed by cell.
const LAST_RETRY: Duration = Duration::from_secs(2);
const REFUSAL_LOG_INTERVAL: Duration = Duration::from_secs(5);
const PEER_CLOSED: &str = "the peer closed the connection";

pub(super) async fn accept(hub: Arc<Hub>, listener: Listener) {
    let (mut links, mut refusal_logged) = (JoinSet::new(), None::<Instant>);
    loop {
        let connection = match listener.accept().await {
            Ok(connection) => connection,
            Err(error) => {
                tracing::warn!("SS7: cannot accept a connection: {error}");
                tokio::time::sleep(FIRST_RETRY).await;
                continue;
            }
        };
        while links.try_join_next().is_some() {}
        let peer = connection.peer;
        let refusal = if !hub.settings.allows(peer.ip()) {
            "its address is not in the allow list"
        } else if links.len() >= MAX_ACCEPTED {
            "256 links are open already"
        } else {
            let hub = hub.clone();
            links.spawn(async move { run(&hub, peer.to_string(), Neighbour::caller(peer), connection).await });
            continue;
        };
        hub.metrics.count_event("connection_refused");
        if refusal_logged.is_none_or(|at| at.elapsed() >= REFUSAL_LOG_INTERVAL) {
            refusal_logged = Some(Instant::now());
            tracing::warn!(%peer, "SS7: refused a connection: {refusal}");
        }
    }
}

/// Keeps one link up for ever.
pub(super) async fn maintain(hub: Arc<Hub>, address: Address) {
    let (name, mut delay) = (address.to_string(), FIRST_RETRY);
    loop {
        match transport::connect(&address, M3UA).await {
            Ok(connection) => {
                let opened = Instant::now();
                let reason = run(&hub, name.clone(), Neighbour::called(connection.peer), connection).await;
                hub.state.lock().down.insert(name.clone(), reason);
                // A peer that accepts and hangs up at once is backed off from like one that refuses.
                if opened.elapsed() > LAST_RETRY {
                    delay = FIRST_RETRY;
                }
            }
            Err(error) => {
                let reason = error.to_string();
                if hub.state.lock().down.insert(name.clone(), reason.clone()).as_ref() != Some(&reason) {
                    tracing::warn!("SS7: {reason}; trying again until it answers");
                }
            }
        }
        tokio::time::sleep(delay).await;
        delay = (delay * 2).min(LAST_RETRY);
    }
}

/// Runs a link until it closes, and says why it did.
async fn run(hub: &Arc<Hub>, name: String, neighbour: Neighbour, connection: Connection) -> String {
    let local = connection.local().unwrap_or(connection.peer);
    let Connection { peer, mut reader, mut writer } = connection;
    let (id, mut outbox, closing) = hub.update(|state, now| state.open(name.clone(), neighbour, now));
    let capture =
        |ends: [SocketAddr; 2], message: &[u8]| hub.capture.iter().for_each(|file| file.record(ends, message));
    let read = async {
        while let Some(message) = reader.receive().await? {
            hub.metrics.received.inc();
            capture([peer, local], &message);
            hub.update(|state, now| state.node.receive(id, &message, now));
            // One read can hold hundreds of messages; their answers must get their turn.
            tokio::task::coop::consume_budget().await;
        }
        io::Result::Ok(())
    };
    let write = async {
        while let Some((stream, message)) = outbox.recv().await {
            capture([local, peer], &message);
            writer.send(stream, &message).await?;
            hub.metrics.sent.inc();
        }
        io::Result::Ok(())
    };
    let reason = tokio::select! {
        biased;
        Ok(reason) = closing => reason.to_owned(),
        Err(error) = write => error.to_string(),
        ended = read => ended.map_or_else(|error| error.to_string(), |()| PEER_CLOSED.to_owned()),
    };
    hub.update(|state, _| state.close(id, "closed"));
    hub.metrics.count_event("link_lost");
    // A caller may leave when it likes; keeping up a link that we make is our job.
    if neighbour.is_caller() && reason == PEER_CLOSED {
        tracing::info!(link = name, "SS7: the link is down: {reason}");
    } else {
        tracing::warn!(link = name, "SS7: the link is down: {reason}");
    }
    reason
}
