//! The PSAP's part in a generated call.

use std::time::Duration;

use anyhow::Context;
use gmlc_proto::e2::{Esposreq, PositionReply, RequestType, UNKNOWN_KEY};
use gmlc_proto::lg::Slr;
use gmlc_service::client::{HttpClient, Url};

use crate::nodes::{self, Incident, Nodes};
use crate::switch::{Call, Route};

/// Shared by up to three nodes, this still gives each more than the 8 s that a GMLC waits for a fix.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub(crate) struct Psap(Nodes);

impl Psap {
    pub(crate) fn new(client: HttpClient, gmlcs: &[Url]) -> anyhow::Result<Self> {
        Nodes::new(client, gmlcs, "/e2/v1/esposreq").map(Self)
    }

    /// What a PSAP can ask, from what came with the voice call.
    pub(crate) fn question(call: &Call, slr: &Slr, kind: RequestType) -> Esposreq {
        let mut request = Esposreq::default();
        request.kind = kind;
        match call.route {
            // The key alone, or a mix-up of callers would be hidden by the GMLC's check of the callback.
            Route::Key(key, _) => request.esrk = Some(key),
            Route::Digits(digits, _) => (request.esrd, request.callback) = (Some(digits), slr.subscriber.msisdn),
            _ => (request.esrd, request.callback) = (slr.esrd, slr.subscriber.msisdn),
        }
        request
    }

    /// `None` if the GMLC knows no such call.
    pub(crate) async fn ask(&self, question: &Esposreq) -> anyhow::Result<Option<PositionReply>> {
        let reply = self.0.post(question, PATIENCE).await?;
        if reply.status.is_success() {
            reply.json().map(Some).context("the reply is not that of an ESPOSREQ")
        } else if reply.problem().is_some_and(|problem| problem.cause == UNKNOWN_KEY) {
            Ok(None)
        } else {
            Err(nodes::refusal(&reply))
        }
    }

    pub(super) fn incidents(&self) -> Vec<Incident> {
        self.0.incidents()
    }
}
