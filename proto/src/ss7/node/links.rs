//! Chooses the link for each message, and holds messages while there is none for them.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use super::link::Link;
use super::{Failure, LinkId, LinkState, Neighbour, Output};
use crate::ss7::m3ua::Label;

/// Long enough for a peer to reconnect after either side restarts; shorter than a switch holds a call.
pub(super) const HOLD: Duration = Duration::from_secs(5);
const MAX_HELD: usize = 10_000;

/// The SCCP messages that make up one TCAP message.
#[derive(Debug)]
pub(super) struct Parcel {
    pub(super) label: Label,
    pub(super) messages: Vec<Vec<u8>>,
    /// For an answer, the link that brought the request.
    pub(super) link: Option<LinkId>,
    pub(super) via: Option<Neighbour>,
    /// The dialogue of ours that fails if this cannot be sent.
    pub(super) opens: Option<u32>,
}

impl Parcel {
    fn send_on(&self, link: &Link, out: &mut VecDeque<Output>) {
        self.messages.iter().for_each(|message| link.send_sccp(self.label, message, out));
    }

    /// After a restart, the first switch to reconnect must not be given the requests for all the others.
    fn would_stray_on(&self, link: &Link) -> bool {
        let is_another_caller = link.neighbour.is_caller() && self.via.is_some_and(|via| via != link.neighbour);
        self.opens.is_some() && is_another_caller && !link.reach.has_heard(self.label.to)
    }
}

#[derive(Debug, Default)]
pub(super) struct Links {
    pub(super) open: BTreeMap<LinkId, Link>,
    held: VecDeque<(Instant, Parcel)>,
    /// Dialogues whose Begin could not be sent.
    pub(super) failed: Vec<(u32, Failure)>,
}

impl Links {
    pub(super) fn send(&mut self, parcel: Parcel, now: Instant, out: &mut VecDeque<Output>) {
        self.send_before(now + HOLD, parcel, out);
    }

    /// Sends what was waiting for a link.
    pub(super) fn release_held(&mut self, out: &mut VecDeque<Output>) {
        for (deadline, parcel) in std::mem::take(&mut self.held) {
            self.send_before(deadline, parcel, out);
        }
    }

    pub(super) fn held_deadline(&self) -> Option<Instant> {
        self.held.front().map(|&(deadline, _)| deadline)
    }

    /// Gives up waiting: what has no likely link takes any, or fails.
    pub(super) fn expire_held(&mut self, now: Instant, out: &mut VecDeque<Output>) {
        while let Some((_, parcel)) = self.held.pop_front_if(|(deadline, _)| *deadline <= now) {
            match self.choose(&parcel) {
                Some(link) => parcel.send_on(link, out),
                None => self.fail(&parcel, Failure::NoLink),
            }
        }
    }

    fn send_before(&mut self, deadline: Instant, parcel: Parcel, out: &mut VecDeque<Output>) {
        match self.choose(&parcel) {
            Some(link) if !parcel.would_stray_on(link) => parcel.send_on(link, out),
            None if self.active().any(|(_, link)| link.reach.is_unavailable(parcel.label.to)) => {
                self.fail(&parcel, Failure::Unreachable);
            }
            _ if self.held.len() < MAX_HELD => self.held.push_back((deadline, parcel)),
            _ => self.fail(&parcel, Failure::Busy),
        }
    }

    /// The best evidence of a way to the destination wins, and equals share the load.
    fn choose(&self, parcel: &Parcel) -> Option<&Link> {
        let to = parcel.label.to;
        let rank = |id: LinkId, link: &Link| {
            let (heard, same_neighbour) = (link.reach.has_heard(to), parcel.via == Some(link.neighbour));
            let may_lead_there = !link.neighbour.is_caller() || link.reach.heard().next().is_none();
            (parcel.link == Some(id), heard, !heard && same_neighbour, !heard && may_lead_there)
        };
        let usable = || self.active().filter(|(_, link)| !link.reach.is_unavailable(to));
        let best = usable().map(|(id, link)| rank(id, link)).max()?;
        let equals = || usable().filter(|&(id, link)| rank(id, link) == best).map(|(_, link)| link);
        equals().nth(usize::from(parcel.label.selector) % equals().count())
    }

    fn active(&self) -> impl Iterator<Item = (LinkId, &Link)> {
        self.open.iter().filter(|(_, link)| link.state == LinkState::Active).map(|(&id, link)| (id, link))
    }

    fn fail(&mut self, parcel: &Parcel, failure: Failure) {
        self.failed.extend(parcel.opens.map(|dialogue| (dialogue, failure)));
    }
}
