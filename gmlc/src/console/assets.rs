//! The page and its files, from the binary.

use axum::{
    http::{HeaderValue, header},
    response::Response,
    routing::get,
};
use gmlc_service::{
    extract::typed,
    server::{Gate, Server},
};

/// Nothing inline, nothing from another host, and no framing.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
                      base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

macro_rules! files {
    ($($name:literal),* $(,)?) => { [$(($name, include_str!(concat!("web/", $name)))),*] };
}

const FILES: &[(&str, &str)] = &files![
    "api.js",
    "call-detail.js",
    "call-layer.js",
    "call-list.js",
    "defects.js",
    "dom.js",
    "format.js",
    "health.js",
    "icon.svg",
    "ladder.js",
    "layout.css",
    "main.js",
    "map.css",
    "map.js",
    "odds.js",
    "panels.css",
    "pools.js",
    "probe.js",
    "rows.js",
    "shapes.js",
    "sign-in.js",
    "tabs.js",
    "theme.css",
    "vendor/leaflet/leaflet.css",
    "vendor/leaflet/leaflet.js",
    "zone-labels.js",
    "zones.js",
];

pub(super) fn routes(server: Server) -> Server {
    let page = ("/".to_owned(), "index.html", include_str!("web/index.html"));
    let files = FILES.iter().map(|&(name, text)| (format!("/console/{name}"), name, text));
    files.chain([page]).fold(server, |server, (path, name, text)| {
        server.route(&path, Gate::open(), get(async move || file(name, text)))
    })
}

fn file(name: &str, text: &'static str) -> Response {
    let media_type = match name.rsplit('.').next() {
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/html; charset=utf-8",
    };
    let mut response = typed(media_type, text);
    let headers = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        // An upgrade must not leave old scripts talking to a new daemon.
        (header::CACHE_CONTROL, "no-cache"),
    ];
    response.headers_mut().extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}
