//! What the engine announces goes to the log, the metrics and the subscribers, here and nowhere else.

use std::sync::Arc;

use gmlc_proto::lg::NoOverride;
use tracing::field::display;

use super::Node;
use crate::{call::Call, engine::Notice};

/// A turn in a call's life.
#[derive(Clone, Debug)]
pub(crate) enum CallEvent {
    Started(Arc<Call>),
    Ended(Arc<Call>),
}

impl Node {
    pub(super) fn observe(&self, notice: Notice) {
        self.metrics.count(&notice);
        let event = match notice {
            Notice::Started(call) => {
                log_start(&call);
                CallEvent::Started(call)
            }
            Notice::HandedOver(call) => {
                return tracing::info!(call = %call.id(), msc = call.msc.map(display), "call handed over");
            }
            Notice::Ended(call) => {
                tracing::info!(call = %call.id(), cause = call.end.map(|end| display(end.cause.as_str())), "call ended");
                CallEvent::Ended(call)
            }
            Notice::Retransmitted(call) => return tracing::info!(call = %call.id(), "report repeated"),
            Notice::Unmatched => return tracing::debug!("a release or handover is about no live call"),
            Notice::Shed => return tracing::debug!("overloaded: an origination got no override"),
            Notice::Dropped => return tracing::error!("the backlog is full: a message was answered but not recorded"),
            Notice::OutageBegan(cause) => {
                return tracing::error!(cause, "the store is unavailable; no call gets a key until it is back");
            }
            Notice::OutageEnded => return tracing::info!("the store is back"),
            Notice::ClockStepped(milliseconds) => {
                return tracing::warn!(milliseconds, "the store's clock has jumped; running timers start afresh");
            }
        };
        // Having no subscriber is no failure.
        _ = self.events.send(event);
    }
}

fn log_start(call: &Call) {
    let (id, zone) = (call.id(), call.zone_id().map(|zone| zone.as_str()));
    let (esrk, no_override) = (call.esrk.map(display), call.no_override.map(|reason| display(reason.as_str())));
    tracing::info!(call = %id, msc = call.msc.map(display), zone, esrk, no_override, "call started");
    match call.no_override {
        Some(NoOverride::PoolExhausted) => {
            tracing::error!(call = %id, zone, "pool exhausted: the call is routed by its cell, perhaps to the wrong PSAP");
        }
        Some(NoOverride::NoPool) => {
            tracing::warn!(call = %id, zone, "the zone has no pool: the call is routed by its cell")
        }
        _ => {}
    }
}
