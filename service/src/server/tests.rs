use std::path::Path;
use std::time::Duration;

use axum::routing::{get, post};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::*;
use crate::access::{Client, Role};
use crate::client::{ClientTls, Credentials, HttpClient, HttpError, Reply, Url};
use crate::extract::{Json, Query};

const PATIENCE: Duration = Duration::from_secs(20);
const CLIENTS: &str = "client = [
    { name = 'dc', role = 'psap', token = 'p', requests_per_second = 1 },
    { name = 'switch', role = 'msc', token = 'm' },
]\n";

#[derive(Debug, serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct NoSettings {}

#[derive(serde::Serialize, serde::Deserialize)]
struct Position {
    lat: f64,
}

struct Daemon {
    folder: tempfile::TempDir,
    running: Running,
    handle: Handle,
    shutdown: Shutdown,
}

impl Daemon {
    fn start(settings: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("d.toml");
        std::fs::write(&path, settings).unwrap();
        let (NoSettings {}, config) = ConfigFile::read(&path).unwrap().parse_daemon("127.0.0.1:0").unwrap();
        let shutdown = Shutdown::new();
        let stop = shutdown.clone();
        let stop_then_answer = async move || {
            stop.cancel();
            tokio::time::sleep(Duration::from_millis(50)).await;
            "done"
        };
        let server = Server::new("test", config, &Registry::new())
            .unwrap()
            .route("/name", Gate::role(Role::Psap), get(async |client: Client| client.name().to_owned()))
            .route("/echo", Gate::role(Role::Msc), post(async |json: Json<Position>| json))
            .route("/echo", Gate::open(), get(async |Query(query): Query<Position>| Json(query)))
            .route("/huge", Gate::open(), get(async || vec![0_u8; 2 << 20]))
            .route("/hang", Gate::open(), get(std::future::pending::<()>))
            .route("/stop", Gate::open(), get(stop_then_answer))
            .readiness(async || vec![Check::new("store", false, "disk full")]);
        Self { folder, handle: server.handle(), running: server.start(shutdown.clone()).unwrap(), shutdown }
    }

    fn url(&self, path: &str) -> Url {
        self.running.url().parse::<Url>().unwrap().join(path).unwrap()
    }

    async fn get(&self, token: &str, path: &str) -> Reply {
        client(token).get(&self.url(path), PATIENCE).await.unwrap()
    }

    async fn post(&self, path: &str, body: impl Into<bytes::Bytes>) -> Reply {
        client("m").post(&self.url(path), "text/plain", body, PATIENCE).await.unwrap()
    }

    /// Sends bytes, and returns all that comes back before the server hangs up.
    async fn raw(&self, request: &str) -> String {
        let mut stream = TcpStream::connect(self.running.address()).await.unwrap();
        stream.write_all(request.as_bytes()).await.unwrap();
        let mut reply = String::new();
        _ = tokio::time::timeout(PATIENCE, stream.read_to_string(&mut reply)).await.unwrap();
        reply
    }

    fn reload(&self, settings: &str) -> Result<(), FileError> {
        std::fs::write(self.folder.path().join("d.toml"), settings).unwrap();
        self.handle.reload_access()
    }
}

fn client(token: &str) -> HttpClient {
    HttpClient::new(Credentials::new(token.parse().ok(), &ClientTls::default()).unwrap())
}

fn cause(reply: Reply) -> String {
    let problem = reply.problem().unwrap();
    assert_eq!(problem.status, reply.status);
    format!("{} {} {}", problem.status, problem.cause, problem.field().unwrap_or_default()).trim().to_owned()
}

#[tokio::test]
async fn every_refusal_is_a_problem() {
    let daemon = Daemon::start("");
    assert_eq!(daemon.post("/echo", "\u{FEFF}{\"lat\": 1.5, \"extra\": 1}").await.body, r#"{"lat":1.5}"#);
    assert_eq!(cause(daemon.post("/echo", r#"{"lat": "x"}"#).await), "400 INVALID_REQUEST lat");
    assert_eq!(cause(daemon.post("/echo", r#"{"lat": NaN}"#).await), "400 MALFORMED_JSON lat");
    assert_eq!(cause(daemon.post("/echo", "{}").await), "400 INVALID_REQUEST lat");
    assert_eq!(cause(daemon.post("/echo", "[1]").await), "400 MALFORMED_JSON");
    assert_eq!(cause(daemon.post("/echo", vec![b' '; 70_000]).await), "413 BODY_TOO_LARGE");
    assert_eq!(cause(daemon.get("", "/echo?lat=x").await), "400 INVALID_REQUEST lat");
    assert_eq!(cause(daemon.get("", "/nowhere").await), "404 UNKNOWN_ROUTE");
    assert_eq!(cause(daemon.post("/name", "").await), "405 METHOD_NOT_ALLOWED");
    assert_eq!(daemon.get("", "/readyz").await.problem().unwrap().detail, "store: disk full");
    let from_a_page = "POST /echo HTTP/1.0\r\nSec-Fetch-Site: cross-site\r\n\r\n";
    assert!(daemon.raw(from_a_page).await.starts_with("HTTP/1.0 403"));
}

#[tokio::test]
async fn a_client_needs_its_token_its_role_and_its_rate() {
    let daemon = Daemon::start(CLIENTS);
    assert_eq!(daemon.get("", "/healthz").await.status, 200);
    assert_eq!(cause(daemon.get("", "/name").await), "401 UNAUTHENTICATED");
    assert_eq!(cause(daemon.get("pp", "/name").await), "401 UNAUTHENTICATED");
    assert_eq!(cause(daemon.get("m", "/name").await), "403 FORBIDDEN");
    assert_eq!(cause(daemon.get("m", "/metrics").await), "403 FORBIDDEN");
    assert!(daemon.raw("GET /name HTTP/1.0\r\nAuthorization: basic ZGM6cA==\r\n\r\n").await.ends_with("\r\n\r\ndc"));
    let (first, second, third) =
        tokio::join!(daemon.get("p", "/name"), daemon.get("p", "/name"), daemon.get("p", "/name"));
    assert_eq!(first.status.max(second.status).max(third.status), 429);
}

#[tokio::test]
async fn a_refusal_that_leaves_the_body_unread_says_that_the_connection_ends() {
    let daemon = Daemon::start(CLIENTS);
    for path in ["/echo", "/name", "/nowhere"] {
        let reply = daemon.raw(&format!("POST {path} HTTP/1.1\r\nContent-Length: 9\r\n\r\n")).await;
        assert!(reply.starts_with("HTTP/1.1 40") && reply.contains("connection: close"), "{reply}");
    }
}

#[tokio::test]
async fn a_reload_changes_clients_on_open_connections_and_a_bad_one_changes_nothing() {
    let daemon = Daemon::start(CLIENTS);
    let (old, url) = (client("m"), daemon.url("/echo"));
    let status = async || old.post_json(&url, &Position { lat: 1.0 }, PATIENCE).await.unwrap().status;
    assert!(daemon.reload("").unwrap_err().message.contains("would let anyone in"));
    assert_eq!(status().await, 200);

    daemon.reload(&CLIENTS.replace("'m'", "'n'")).unwrap();
    assert_eq!(status().await, 401);
    old.reload(Credentials::new("n".parse().ok(), &ClientTls::default()).unwrap());
    assert_eq!(status().await, 200);
}

#[tokio::test]
async fn slow_and_idle_clients_are_cut_off() {
    let daemon = Daemon::start("[limits]\nread_timeout = '300ms'\nidle_timeout = '300ms'");
    let (silent, head, body, idle) = tokio::join!(
        daemon.raw(""),
        daemon.raw("GET /healthz HTT"),
        daemon.raw("POST /echo HTTP/1.1\r\nContent-Length: 9\r\n\r\n{"),
        daemon.raw("GET /healthz HTTP/1.1\r\n\r\n"),
    );
    assert_eq!(((silent + &head).as_str(), &body[..12], &idle[..12]), ("", "HTTP/1.1 408", "HTTP/1.1 200"));
}

#[tokio::test]
async fn connections_over_the_limit_are_closed() {
    let daemon = Daemon::start("[limits]\nconnections_per_address = 1");
    let first = client("");
    first.get(&daemon.url("/healthz"), PATIENCE).await.unwrap();
    assert_eq!(daemon.raw("GET /healthz HTTP/1.0\r\n\r\n").await, "");
    assert_eq!(first.get(&daemon.url("/healthz"), PATIENCE).await.unwrap().status, 200);
}

#[tokio::test]
async fn the_client_bounds_size_and_time() {
    let daemon = Daemon::start("");
    assert!(matches!(client("").get(&daemon.url("/huge"), PATIENCE).await, Err(HttpError::TooLarge(_))));
    assert_eq!(client("").download(&daemon.url("/huge"), 2 << 20, PATIENCE).await.unwrap().body.len(), 2 << 20);
    let hung = client("").get(&daemon.url("/hang"), Duration::from_millis(20)).await;
    assert!(matches!(hung, Err(HttpError::Timeout(_))));
}

#[tokio::test]
async fn shutdown_lets_a_request_finish() {
    let daemon = Daemon::start("");
    assert_eq!(daemon.get("", "/stop").await.body, "done");
    assert!(daemon.shutdown.is_cancelled());
    tokio::time::timeout(PATIENCE, daemon.running.stopped()).await.unwrap();
}

#[test]
fn a_daemon_beyond_loopback_warns_of_plain_text_and_short_tokens() {
    let warnings = |listen| {
        let file = ConfigFile::from_text(Path::new("d.toml"), CLIENTS.replace("'m'", "'0123456789abcdef'"));
        file.parse_daemon::<NoSettings>(listen).unwrap().1.warnings()
    };
    assert_eq!(warnings("[::1]:1"), [""; 0]);
    let [plain, short] = warnings("[::]:1").try_into().unwrap();
    assert!(plain.contains("no [tls]") && short.contains("\"dc\""), "{plain} {short}");
}

#[test]
fn unsafe_or_mistaken_settings_are_refused() {
    for (text, expected) in [
        ("listen = '0.0.0.0:1'", "d.toml:1: listen: with no [[client]]"),
        ("listen = '8080'", "d.toml:1: listen: \"8080\" is not an IP address and a port"),
        ("\nlisen = ''", "d.toml:2: unknown setting `lisen`; did you mean `listen`?"),
        ("[[client]]\nname = 'a'\nrole = 'psap'", "d.toml:1: client[0].token: a client needs"),
        ("[[client]]\nname = 'a'\nrole = 'PSAP'", "d.toml:3: client[0].role: `PSAP` is not one of `msc`, `psap`"),
        ("[[client]]\nname = 'a'\nrole = 'psap'\ntoken = ''", "d.toml:4: client[0].token: the token is empty"),
        ("[[client]]\nname = 'a'\nrole = 'psap'\nsubject = 'CN=a'", "d.toml:4: client[0].subject: no certificate"),
        (&CLIENTS.replace("'m'", "'p'"), "d.toml:3: client[1].token: client \"dc\" has the same one"),
        ("[tls]\ncert = 'none.pem'\nkey = 'k'", "d.toml:1: tls: none.pem: cannot be read"),
    ] {
        let file = ConfigFile::from_text(Path::new("d.toml"), text);
        let error = file.parse_daemon::<NoSettings>("127.0.0.1:0").unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
}
