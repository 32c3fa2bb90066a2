//! Finding slow and idle clients without a timer for each request.
//!
//! A connection notes its phase in one word, and its watchdog looks now and then whether that has changed.

use std::io;
use std::pin::Pin;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::config::Limits;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    /// Connected, with nothing sent yet. Pools and browsers open such connections in advance.
    Silent,
    /// Part of a request's head has arrived.
    Receiving,
    /// The route has the request, and keeps its own time.
    Handling,
    /// Sending a reply, or waiting for the next request.
    Idle,
}

/// The phase in the low two bits, under a count of changes. Only the connection's task touches it.
#[derive(Debug, Default)]
pub(super) struct Progress(AtomicU64);

impl Progress {
    pub(super) fn enter(&self, phase: Phase) {
        self.0.store((self.0.load(Relaxed) | 3) + 1 + phase as u64, Relaxed);
    }

    fn phase(&self) -> Phase {
        match self.0.load(Relaxed) & 3 {
            0 => Phase::Silent,
            1 => Phase::Receiving,
            2 => Phase::Handling,
            _ => Phase::Idle,
        }
    }

    fn note_traffic(&self, phase: Phase) {
        if matches!(self.phase(), Phase::Silent | Phase::Idle) {
            self.enter(phase);
        }
    }

    /// Resolves, with the phase, once the connection has stayed in it for too long.
    pub(super) async fn stalled(&self, limits: &Limits) -> Phase {
        let period = limits.read_timeout.min(limits.idle_timeout) / 4;
        let (mut seen, mut unchanged) = (self.0.load(Relaxed), Duration::ZERO);
        loop {
            tokio::time::sleep(period).await;
            let state = self.0.load(Relaxed);
            unchanged = if state == seen { unchanged + period } else { Duration::ZERO };
            seen = state;
            match self.phase() {
                phase @ (Phase::Silent | Phase::Receiving) if unchanged >= limits.read_timeout => return phase,
                Phase::Idle if unchanged >= limits.idle_timeout => return Phase::Idle,
                _ => {}
            }
        }
    }
}

/// A stream that notes its traffic in a [`Progress`].
pub(super) struct Watched<'a, S> {
    pub(super) stream: &'a mut S,
    pub(super) progress: &'a Progress,
}

impl<S: AsyncRead + Unpin> AsyncRead for Watched<'_, S> {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        let result = ready!(Pin::new(&mut self.stream).poll_read(cx, buffer));
        self.progress.note_traffic(Phase::Receiving);
        Poll::Ready(result)
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for Watched<'_, S> {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let result = ready!(Pin::new(&mut self.stream).poll_write(cx, bytes));
        self.progress.note_traffic(Phase::Idle);
        Poll::Ready(result)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
