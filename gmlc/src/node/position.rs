//! An answer as a PSAP sees it, on any interface.

use gmlc_proto::e2::PositionReply;

use super::Node;
use crate::call::answer::{Answer, Position};

impl Node {
    /// Fills in an answer from its call and from the cell table.
    pub(crate) fn describe(&self, answer: &Answer) -> PositionReply {
        let (call, current) = (&answer.call, self.current.load());
        let cell = call.cell.and_then(|cell| current.cells.get(cell));
        let mut reply = PositionReply::new(answer.result);
        let location = match &answer.position {
            Position::Fix(fix) => {
                (reply.phase, reply.time, reply.method) = (Some(2), Some(fix.time), fix.method.clone());
                Some(fix.location.clone())
            }
            Position::Cell => {
                (reply.phase, reply.time) = (Some(1), Some(call.started_at));
                cell.map(|cell| cell.coverage())
            }
            Position::None => None,
        };
        reply.source = answer.source();
        reply.gad = location.as_ref().map(|location| location.to_hex());
        reply.location = location.map(|location| location.shape().clone());
        reply.callback = call.report.subscriber.msisdn;
        reply.esrk = call.routed_esrk();
        let zone_esrd = call.esrd.filter(|_| call.no_override.is_none());
        reply.esrd = zone_esrd.or(call.report.esrd).or_else(|| cell?.esrd());
        reply.cell = call.cell;
        reply.cell_address = cell.and_then(|cell| cell.address()).map(str::to_owned);
        if let Some(zone) = &call.zone {
            (reply.zone_id, reply.probability) = (Some(zone.id.clone()), zone.probability);
            reply.alternatives.clone_from(&zone.alternatives);
        }
        reply
    }
}
