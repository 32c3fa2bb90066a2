//! Takes the switches' reports to the call rules, and their answers back.

use std::sync::Arc;

use futures_util::{StreamExt, stream::FuturesUnordered};
use gmlc_proto::ss7::{
    Peer,
    map::{Report, Request, Response, RouteBy, ServingNode},
};
use gmlc_service::{
    signals::Shutdown,
    ss7::{self, Requests},
};
use tokio::task::JoinHandle;

use super::{Ss7, Way, reorient};
use crate::{engine::Incoming, node::Node};

/// The task that serves reports.
pub(crate) struct Reports {
    stopping: Shutdown,
    task: JoinHandle<()>,
}

impl Reports {
    pub(crate) fn serve(node: Arc<Node>, requests: Requests) -> Self {
        let stopping = Shutdown::new();
        Self { task: tokio::spawn(run(node, requests, stopping.clone())), stopping }
    }

    /// Answers the reports that have come. Later ones get an error at once, so that no switch waits.
    pub(crate) async fn stop(self) {
        self.stopping.cancel();
        _ = self.task.await;
    }
}

/// One task starts every report, in order. With a task each, a release could overtake its own origination.
async fn run(node: Arc<Node>, mut requests: Requests, stopping: Shutdown) {
    let mut answering = FuturesUnordered::new();
    loop {
        tokio::select! {
            biased;
            Some(()) = answering.next() => {}
            () = stopping.cancelled(), if !requests.is_closed() => requests.close(),
            request = requests.recv() => match request {
                Some(request) => answering.push(answer(&node, request)),
                None => break,
            },
        }
    }
    answering.collect::<()>().await;
}

async fn answer(node: &Arc<Node>, ss7::Incoming { request, from, responder }: ss7::Incoming) {
    let (Request::Report(mut report), Some(ss7)) = (request, &node.ss7) else { return };
    let route = Way { peer: ss7.serving_peer(&report, from), msisdn_nature: report.msisdn_nature }.into();
    if let Some(location) = &mut report.slr.location {
        reorient(location, node.current.load().switches.orientation(report.slr.msc));
    }
    let reply = node.report(Incoming { route: Some(route), ..report.slr.into() }).await;
    let route_by = reply.esrk.map(RouteBy::Esrk).or(reply.esrd.map(RouteBy::Esrd));
    responder.answer(Ok(Response::Report(route_by.map(|digits| (digits, ss7.settings().key_form)))));
}

impl Ss7 {
    /// The node that serves the call once this report is taken: its sender, or the target of its handover.
    fn serving_peer(&self, report: &Report, from: Peer) -> Peer {
        let Some(number) = report.slr.msc else { return from };
        self.endpoint.find(|node| {
            let sender = node.reporting_peer(ServingNode { number, kind: report.sender }, &from);
            let target = report.slr.target_msc.map(|number| ServingNode { number, kind: report.target });
            target.and_then(|target| node.node_peer(target, Some(&sender))).unwrap_or(sender)
        })
    }
}
