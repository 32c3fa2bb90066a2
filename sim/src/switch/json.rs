//! Lg as JSON over HTTP.

use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::Context;
use axum::Router;
use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::post;
use axum::serve::ListenerExt;
use gmlc_proto::lg::{Psl, PslReply, Slr, SlrReply};
use gmlc_service::Problem;
use gmlc_service::extract::Json;
use tokio::net::TcpSocket;

use super::{Handsets, PATIENCE, PslFailure};
use crate::locate::trace;
use crate::nodes::{self, Nodes};

pub(crate) const SLR_PATH: &str = "/lg/v1/slr";
/// A GMLC opens a connection for each PSL in flight, and under load that is thousands at once.
const BACKLOG: u32 = 4096;

pub(super) async fn report(nodes: &Nodes, slr: &Slr) -> anyhow::Result<SlrReply> {
    let reply = nodes.post(slr, PATIENCE).await?;
    if !reply.status.is_success() {
        return Err(nodes::refusal(&reply));
    }
    reply.json().context("the reply is not that of an SLR")
}

/// Answers PSLs and trace orders for as long as the program runs. Returns the address that was bound.
pub(crate) fn serve_psls(address: SocketAddr, handsets: Arc<Handsets>) -> anyhow::Result<SocketAddr> {
    let bind = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        socket.listen(BACKLOG)
    };
    let listener = bind().with_context(|| format!("cannot listen for PSLs on {address}"))?;
    let bound = listener.local_addr()?;
    let router = Router::new().route("/lg/v1/psl", post(answer)).merge(trace::routes()).with_state(handsets);
    tokio::spawn(axum::serve(listener.tap_io(|stream| _ = stream.set_nodelay(true)), router).into_future());
    Ok(bound)
}

async fn answer(State(handsets): State<Arc<Handsets>>, Json(psl): Json<Psl>) -> Result<Json<PslReply>, Problem> {
    handsets.locate(&psl.subscriber).await.map(Json).map_err(|failure| match failure {
        PslFailure::UnknownSubscriber => Problem::not_found("UNKNOWN_SUBSCRIBER", failure),
        PslFailure::PositioningFailed => Problem::new(StatusCode::BAD_GATEWAY, "POSITIONING_FAILED", failure),
    })
}
