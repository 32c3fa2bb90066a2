//! One client connection, from the TLS handshake to its close.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use axum::Router;
use hyper::body::Incoming;
use hyper::header::{CONNECTION, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tower::ServiceExt;

use super::metrics::Reason;
use super::watchdog::{Phase, Progress, Watched};
use super::{Shared, Visitor};
use crate::access::Subject;
use crate::signals::Shutdown;

const MAX_HEAD_BYTES: usize = 32 * 1024;
/// A refusal costs nearly as much as an answer, so without this pause a flood would take the processor from other
/// clients all the same. It also slows the guessing of tokens.
const PAUSE_BEFORE_REFUSAL: Duration = Duration::from_millis(100);
const LINGER: Duration = Duration::from_secs(1);
const LINGER_BYTES: u64 = 32 << 20;

/// What the requests of one connection have in common.
#[derive(Debug)]
pub(super) struct Connection {
    pub(super) server: Arc<Shared>,
    pub(super) local_address: SocketAddr,
    pub(super) subject: Option<Subject>,
    /// The request in hand was refused for its credentials, role or rate.
    pub(super) owes_pause: AtomicBool,
    /// A request was refused before all its body had been read.
    pub(super) has_unread_input: AtomicBool,
}

pub(super) async fn serve(stream: TcpStream, router: Router, server: Arc<Shared>, shutdown: Shutdown) {
    let Ok(local_address) = stream.set_nodelay(true).and_then(|()| stream.local_addr()) else { return };
    let tls = server.access.load().tls.clone();
    let mut connection =
        Connection { server, local_address, subject: None, owes_pause: false.into(), has_unread_input: false.into() };
    let Some(tls) = tls else { return speak_http(stream, router, connection, shutdown).await };

    let handshake = timeout(connection.server.limits.read_timeout, TlsAcceptor::from(tls).accept(stream));
    match shutdown.run_until_cancelled(Box::pin(handshake)).await {
        Some(Ok(Ok(stream))) => {
            let certificate = stream.get_ref().1.peer_certificates().and_then(<[_]>::first);
            connection.subject = certificate.and_then(|certificate| Subject::of_certificate(certificate));
            Box::pin(speak_http(stream, router, connection, shutdown)).await;
        }
        Some(Ok(Err(error))) => {
            tracing::debug!(%error, "TLS handshake failed");
            connection.server.metrics.refuse(Reason::Tls);
        }
        Some(Err(_elapsed)) => connection.server.metrics.refuse(Reason::SlowClient),
        None => {}
    }
}

async fn speak_http<S>(mut stream: S, router: Router, connection: Connection, shutdown: Shutdown)
where
    S: AsyncRead + AsyncWrite + Unpin + Send,
{
    let (connection, progress, router) = (&Arc::new(connection), &Progress::default(), &router);
    let service = service_fn(move |mut request: hyper::Request<Incoming>| async move {
        progress.enter(Phase::Handling);
        request.extensions_mut().insert(Visitor::new(connection.clone()));
        let Ok(mut response) = router.clone().oneshot(request).await;
        // Unless told, the client may send its next request just as the connection is closed.
        if connection.has_unread_input.load(Relaxed) {
            response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
        }
        if connection.owes_pause.swap(false, Relaxed) {
            Box::pin(sleep(PAUSE_BEFORE_REFUSAL)).await;
        }
        progress.enter(Phase::Idle);
        Ok::<_, Infallible>(response)
    });
    {
        // With half-close allowed, a client that hangs up does not cancel its request halfway.
        let mut builder = http1::Builder::new();
        builder.half_close(true).header_read_timeout(None).max_header_size(MAX_HEAD_BYTES);
        let mut http = pin!(builder.serve_connection(TokioIo::new(Watched { stream: &mut stream, progress }), service));
        let (mut stalled, mut stopping) = (pin!(progress.stalled(&connection.server.limits)), false);
        loop {
            tokio::select! {
                biased;
                _ = &mut http => break,
                phase = &mut stalled => {
                    if phase == Phase::Receiving {
                        connection.server.metrics.refuse(Reason::SlowClient);
                    }
                    return;
                }
                () = shutdown.cancelled(), if !stopping => {
                    stopping = true;
                    http.as_mut().graceful_shutdown();
                }
            }
        }
    }
    // Closing a socket with unread input resets it, and the client would never see why it was refused.
    if connection.has_unread_input.load(Relaxed) {
        _ = timeout(LINGER, tokio::io::copy(&mut stream.take(LINGER_BYTES), &mut tokio::io::sink())).await;
    }
}
