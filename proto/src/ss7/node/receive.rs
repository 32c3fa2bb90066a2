//! The way of a received message up through M3UA, SCCP and TCAP.

use std::time::Instant;

use super::reach::Reach;
use super::{Failure, LinkId, LinkState, Node, Notice, Output, Peer};
use crate::ss7::m3ua::{self, Kind, Transfer, tag};
use crate::ss7::sccp::{self, Service, Unitdata};
use crate::ss7::tcap::{Message, Remains, Step, TransactionId};
use crate::ss7::{AbortCause, Malformed, PointCode, ReturnCause, Subsystem};

impl From<Malformed> for Notice {
    fn from(cause: Malformed) -> Self {
        Self::Malformed(cause)
    }
}

impl Node {
    /// Takes one M3UA message. Whatever is wrong with it costs only that message.
    pub fn receive(&mut self, link: LinkId, bytes: &[u8], now: Instant) {
        if let Err(notice) = self.receive_m3ua(link, bytes, now) {
            self.effects.outputs.push_back(Output::Notice(link, notice));
        }
        self.flush(now);
    }

    fn receive_m3ua(&mut self, id: LinkId, bytes: &[u8], now: Instant) -> Result<(), Notice> {
        let Some(link) = self.links.open.get_mut(&id) else { return Ok(()) };
        let message = m3ua::Message::decode(bytes)?;
        let was_active = link.state == LinkState::Active;
        link.receive(message, &self.config, now, &mut self.effects.outputs);
        if !was_active && link.state == LinkState::Active {
            self.links.release_held(&mut self.effects.outputs);
        }
        match message.kind {
            Kind::DATA => self.receive_transfer(id, message.transfer()?, now),
            Kind::DUPU => self.user_part_unavailable(message),
            _ => Ok(()),
        }
    }

    /// No message says when a user part is back, so this fails what is open and the next request tries again.
    fn user_part_unavailable(&mut self, message: m3ua::Message<'_>) -> Result<(), Notice> {
        let is_sccp = |cause_and_user: u32| cause_and_user & 0xFFFF == u32::from(m3ua::SCCP);
        let affected = message.word(tag::AFFECTED_POINT_CODES).map(Reach::point_code);
        let Some(point_code) = affected.filter(|_| message.word(tag::USER_CAUSE).is_none_or(is_sccp)) else {
            return Ok(());
        };
        self.asking.fail_towards(point_code, &mut self.effects);
        Err(Notice::UserPartUnavailable(point_code.describe(self.config.variant)))
    }

    fn receive_transfer(&mut self, id: LinkId, transfer: Transfer<'_>, now: Instant) -> Result<(), Notice> {
        let Transfer { label, service, payload } = transfer;
        let (ours, variant) = (self.config.point_code, self.config.variant);
        if label.to != ours {
            let (swapped, ours, to) = (label.from == ours, ours.describe(variant), label.to.describe(variant));
            return Err(if swapped {
                Notice::SwappedPointCodes { ours, to }
            } else {
                Notice::WrongPointCode { ours, to }
            });
        }
        if service != m3ua::SCCP {
            return Err(Malformed::new("M3UA DATA", "it is for a user part other than SCCP").into());
        }
        let unitdata = Unitdata::decode(payload, variant)?;
        let via = self.links.open.get_mut(&id).map(|link| {
            link.reach.hear(label.from);
            link.neighbour
        });
        // The label names the last node that translated the message, and the address the one that sent it.
        let stated =
            unitdata.calling.point_code.filter(|&code| unitdata.calling.route_on_subsystem && code != PointCode(0));
        let address = unitdata.calling.clone();
        let peer = Peer { address, point_code: stated.unwrap_or(label.from), network: label.network, via };
        self.receive_sccp(id, peer, unitdata, now)
    }

    fn receive_sccp(&mut self, link: LinkId, peer: Peer, unitdata: Unitdata<'_>, now: Instant) -> Result<(), Notice> {
        let Unitdata { service, called, calling, data, segment } = unitdata;
        let return_on_error = match service {
            Service::Deliver { return_on_error } => return_on_error,
            Service::Returned(cause) => return self.receive_returned(data, cause),
        };
        let ours = self.config.subsystem;
        let mut reply = |service, data| {
            let reply = Unitdata { service, called: calling.clone(), calling: called.clone(), data, segment: None };
            self.send(&reply, &peer, Some(link), None, now);
        };
        match called.subsystem {
            Some(Subsystem::MANAGEMENT) => {
                if let Some(answer) = &sccp::answer_test(data, ours) {
                    reply(Service::Deliver { return_on_error: false }, answer);
                }
                return Ok(());
            }
            // Subsystem 0 means "not known".
            Some(other) if other != ours && other != Subsystem(0) => {
                if return_on_error && segment.is_none_or(|segment| segment.first) {
                    reply(Service::Returned(ReturnCause::UNEQUIPPED_USER), data);
                }
                return Err(Notice::WrongSubsystem { ours: ours.0, to: other.0 });
            }
            _ => {}
        }
        match segment {
            None => self.receive_tcap(link, peer, data, now),
            Some(segment) => match self.reassembly.add((peer.point_code, &calling), segment, data, now)? {
                Some(whole) => self.receive_tcap(link, peer, &whole, now),
                None => Ok(()),
            },
        }
    }

    fn receive_returned(&mut self, data: &[u8], cause: ReturnCause) -> Result<(), Notice> {
        let ours = Remains::of(data).and_then(|remains| remains.origin?.as_ours());
        let failed = ours.is_some_and(|id| self.asking.finish(id, Err(Failure::Returned(cause)), &mut self.effects));
        if failed { Ok(()) } else { Err(Notice::Returned(cause)) }
    }

    fn receive_tcap(&mut self, link: LinkId, peer: Peer, data: &[u8], now: Instant) -> Result<(), Notice> {
        let message = Message::decode(data).inspect_err(|&cause| self.abandon(link, &peer, data, cause))?;
        let (origin, destination) = match message.step {
            Step::Begin { origin } => {
                self.serving.begin((peer, link), origin, message, now, &mut self.effects);
                return Ok(());
            }
            Step::Continue { origin, destination } => (Some(origin), destination),
            Step::End { destination } | Step::Abort { destination, .. } => (None, destination),
        };
        let effects = &mut self.effects;
        let known = destination.as_ours().is_some_and(|id| {
            self.asking.receive(id, &peer, &message, effects) || self.serving.receive(id, message, effects)
        });
        if let (false, Some(origin)) = (known, origin) {
            effects.send(peer, Some(link), Message::abort(origin, AbortCause::UNKNOWN_TRANSACTION));
        }
        Ok(())
    }

    /// Closes both ends of the transaction that a broken message belongs to, as far as its ids can be read.
    fn abandon(&mut self, link: LinkId, peer: &Peer, data: &[u8], cause: Malformed) {
        let Some(remains) = Remains::of(data) else { return };
        if let Some(origin) = remains.origin {
            self.effects.send(peer.clone(), Some(link), Message::abort(origin, remains.cause));
        }
        if let Some(id) = remains.destination.and_then(TransactionId::as_ours) {
            self.asking.finish(id, Err(Failure::Malformed(cause)), &mut self.effects);
            self.serving.forget(id);
        }
    }
}
