//! An answer as a PSAP sees it, on any interface.

use gmlc_proto::{e2::PositionReply, gad::Location};

use super::Node;
use crate::call::{
    Fix,
    answer::{Answer, Position},
};

impl Node {
    /// Fills in an answer from its call and from the cell table.
    pub(crate) fn describe(&self, answer: &Answer) -> PositionReply {
        let (call, current) = (&answer.call, self.current.load());
        let cell = call.cell.and_then(|cell| current.cells.get(cell));
        let mut reply = PositionReply::new(answer.result);
        match &answer.position {
            Position::Fix(fix) => fix.describe(&mut reply),
            Position::Cell => {
                (reply.phase, reply.time, reply.source) = (Some(1), Some(call.started_at), answer.source());
                cell.iter().for_each(|cell| place(&mut reply, &cell.coverage()));
            }
            Position::None => {}
        }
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

impl Fix {
    /// Puts it in a reply, as Phase 2.
    pub(crate) fn describe(&self, reply: &mut PositionReply) {
        (reply.phase, reply.time, reply.source) = (Some(2), Some(self.time), Some(self.source));
        (reply.method, reply.caveats) = (self.method.clone(), self.caveats.to_vec());
        place(reply, &self.location);
    }
}

fn place(reply: &mut PositionReply, location: &Location) {
    (reply.gad, reply.location) = (Some(location.to_hex()), Some(location.shape().clone()));
}
