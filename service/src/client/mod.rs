//! An HTTP client that keeps its connections. It uses no proxy and follows no redirect.

mod url;

use std::error::Error;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use arc_swap::ArcSwap;
use bytes::Bytes;
use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, HeaderValue};
use hyper::{Method, Request, StatusCode};
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::{Connect, HttpConnector};
use hyper_util::rt::{TokioExecutor, TokioTimer};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use self::url::Url;
use crate::access::Token;
use crate::config::ConfigFile;
pub use crate::tls::ClientTls;
use crate::{FileError, Problem};

const MAX_REPLY_BYTES: usize = 1 << 20;
/// Shorter than the idle time after which our own servers, and most others, hang up.
const IDLE_TIMEOUT: Duration = Duration::from_secs(50);
const MAX_IDLE_PER_HOST: usize = 1024;

/// What a client shows to its peer, and whom it trusts.
#[derive(Debug, Clone, Default)]
pub struct Credentials {
    token: Option<Token>,
    /// `None` trusts the system's authorities, which are read on first use.
    tls: Option<rustls::ClientConfig>,
}

impl Credentials {
    /// From command-line options.
    pub fn new(token: Option<Token>, tls: &ClientTls) -> anyhow::Result<Self> {
        Ok(Self { token, tls: (*tls != ClientTls::default()).then(|| tls.load(Path::new(""))).transpose()? })
    }

    /// From the `token`, `token_file` and `tls` settings of `table`, such as `"msc[0]"`.
    pub fn from_settings(
        file: &ConfigFile,
        table: &str,
        token: Option<&Token>,
        token_file: Option<&Path>,
        tls: Option<&ClientTls>,
    ) -> Result<Self, FileError> {
        let tls = tls.map(|tls| tls.load(file.folder())).transpose();
        let tls = tls.map_err(|error| file.error(&format!("{table}.tls"), error))?;
        Ok(Self { token: Token::from_settings(file, table, token, token_file)?, tls })
    }
}

/// Why there is no reply.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum HttpError {
    /// The whole reply did not arrive in time.
    #[error("no reply within {0:?}")]
    Timeout(Duration),
    /// No connection was made, so nothing was sent.
    #[error("cannot connect: {0}")]
    Connect(String),
    /// The exchange broke off, and the peer may have got the request.
    #[error("the exchange failed: {0}")]
    Exchange(String),
    /// The reply's body is over the limit.
    #[error("the reply is larger than {0} bytes")]
    TooLarge(usize),
}

/// A reply of any status.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Reply {
    /// The HTTP status.
    pub status: StatusCode,
    /// The whole body.
    pub body: Bytes,
}

impl Reply {
    /// The body as JSON. The error may quote the body, so keep it out of logs.
    pub fn json<T: DeserializeOwned>(&self) -> serde_json::Result<T> {
        serde_json::from_slice(&self.body)
    }

    /// The problem that the body states, if it is one.
    pub fn problem(&self) -> Option<Problem> {
        self.json().ok()
    }
}

/// A pool of connections with one set of [`Credentials`]. Clones share it.
#[derive(Debug, Clone)]
pub struct HttpClient(Arc<ArcSwap<Pools>>);

#[derive(Debug)]
struct Pools {
    authorization: Option<HeaderValue>,
    tls: Option<rustls::ClientConfig>,
    plain: Client<HttpConnector, Full<Bytes>>,
    secure: OnceLock<Client<HttpsConnector<HttpConnector>, Full<Bytes>>>,
}

impl Default for HttpClient {
    fn default() -> Self {
        Self::new(Credentials::default())
    }
}

impl HttpClient {
    /// A client that has no connections yet.
    pub fn new(credentials: Credentials) -> Self {
        Self(Arc::new(ArcSwap::from_pointee(Pools::new(credentials))))
    }

    /// Uses new credentials from now on. Requests in progress finish with the old ones.
    pub fn reload(&self, credentials: Credentials) {
        self.0.store(Arc::new(Pools::new(credentials)));
    }

    /// Sends a GET.
    pub async fn get(&self, url: &Url, timeout: Duration) -> Result<Reply, HttpError> {
        self.download(url, MAX_REPLY_BYTES, timeout).await
    }

    /// Sends a GET whose reply may be larger than a message, such as a map.
    pub async fn download(&self, url: &Url, max_bytes: usize, timeout: Duration) -> Result<Reply, HttpError> {
        self.send(Request::default(), url, max_bytes, timeout).await
    }

    /// Sends a POST with a JSON body.
    pub async fn post_json(&self, url: &Url, body: &impl Serialize, timeout: Duration) -> Result<Reply, HttpError> {
        let body = serde_json::to_vec(body).map_err(|error| HttpError::Exchange(error.to_string()))?;
        self.post(url, "application/json", body, timeout).await
    }

    /// Sends a POST, and asks for a reply of the same media type.
    pub async fn post(
        &self,
        url: &Url,
        media_type: &'static str,
        body: impl Into<Bytes>,
        timeout: Duration,
    ) -> Result<Reply, HttpError> {
        let mut request = Request::new(Full::new(body.into()));
        *request.method_mut() = Method::POST;
        request.headers_mut().extend([CONTENT_TYPE, ACCEPT].map(|name| (name, HeaderValue::from_static(media_type))));
        self.send(request, url, MAX_REPLY_BYTES, timeout).await
    }

    async fn send(
        &self,
        mut request: Request<Full<Bytes>>,
        url: &Url,
        max_bytes: usize,
        timeout: Duration,
    ) -> Result<Reply, HttpError> {
        let pools = self.0.load_full();
        *request.uri_mut() = url.0.clone();
        request.headers_mut().extend(pools.authorization.clone().map(|value| (AUTHORIZATION, value)));
        let pending = if url.is_tls() { pools.secure()?.request(request) } else { pools.plain.request(request) };
        let exchange = async {
            let (head, body) = match pending.await {
                Ok(response) => response.into_parts(),
                Err(error) if error.is_connect() => return Err(HttpError::Connect(root_cause(&error))),
                Err(error) => return Err(HttpError::Exchange(root_cause(&error))),
            };
            match Limited::new(body, max_bytes).collect().await {
                Ok(body) => Ok(Reply { status: head.status, body: body.to_bytes() }),
                Err(error) if error.is::<LengthLimitError>() => Err(HttpError::TooLarge(max_bytes)),
                Err(error) => Err(HttpError::Exchange(root_cause(&*error))),
            }
        };
        tokio::time::timeout(timeout, exchange).await.unwrap_or(Err(HttpError::Timeout(timeout)))
    }
}

impl Pools {
    fn new(Credentials { token, tls }: Credentials) -> Self {
        let mut authorization =
            token.and_then(|token| HeaderValue::try_from(format!("Bearer {}", token.reveal())).ok());
        authorization.iter_mut().for_each(|value| value.set_sensitive(true));
        Self { authorization, tls, plain: pool(tcp()), secure: OnceLock::new() }
    }

    fn secure(&self) -> Result<&Client<HttpsConnector<HttpConnector>, Full<Bytes>>, HttpError> {
        if let Some(secure) = self.secure.get() {
            return Ok(secure);
        }
        let tls = self.tls.clone().map_or_else(|| ClientTls::default().load(Path::new("")), Ok);
        let builder = HttpsConnectorBuilder::new().with_tls_config(tls.map_err(|e| HttpError::Connect(e.to_string()))?);
        Ok(self.secure.get_or_init(|| pool(builder.https_only().enable_http1().wrap_connector(tcp()))))
    }
}

fn tcp() -> HttpConnector {
    let mut connector = HttpConnector::new();
    connector.set_nodelay(true);
    connector.set_keepalive(Some(Duration::from_secs(15)));
    connector.enforce_http(false);
    connector
}

fn pool<C: Connect + Clone>(connector: C) -> Client<C, Full<Bytes>> {
    Client::builder(TokioExecutor::new())
        .pool_timer(TokioTimer::new())
        .pool_idle_timeout(IDLE_TIMEOUT)
        .pool_max_idle_per_host(MAX_IDLE_PER_HOST)
        .build(connector)
}

/// The outer errors only say "client error".
fn root_cause(error: &(dyn Error + 'static)) -> String {
    std::iter::successors(Some(error), |&error| error.source()).last().unwrap_or(error).to_string()
}
