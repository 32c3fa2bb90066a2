//! The signals by which an operator stops and reloads a daemon. Both need a running tokio runtime.

use std::io;

use tokio::signal::unix::{Signal, SignalKind, signal};
pub use tokio_util::sync::CancellationToken as Shutdown;

/// A token that the first SIGTERM or SIGINT cancels. A second one ends the process at once.
pub fn shutdown() -> io::Result<Shutdown> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let shutdown = Shutdown::new();
    let trigger = shutdown.clone();
    tokio::spawn(async move {
        let mut next_signal = async || tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} };
        next_signal().await;
        tracing::info!("shutting down");
        trigger.cancel();
        next_signal().await;
        std::process::exit(130);
    });
    Ok(shutdown)
}

/// The stream of SIGHUPs. Open it before listening: until then a SIGHUP ends the process.
pub fn hangups() -> io::Result<Signal> {
    signal(SignalKind::hangup())
}
