//! A signalling point, from M3UA links up to MAP dialogues, with no I/O and no clock.

mod asking;
mod config;
mod directory;
mod link;
mod links;
mod output;
mod peer;
mod reach;
mod receive;
mod serving;
mod table;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

pub use config::{NodeConfig, TrafficMode};
pub use link::{LinkId, LinkState, Neighbour};
pub use output::{DialogueId, Failure, Invocation, Notice, Output};
pub use peer::Peer;

use super::m3ua::Label;
use super::map::{MapError, Request, Response, ServingNode, Target};
use super::sccp::{Address, Reassembly, Unitdata};
use super::tcap::{Message, Step};
use super::{NumberKind, PointCode, Subsystem, Variant};
use asking::Asking;
use directory::Directory;
use link::Link;
use links::{Links, Parcel};
use serving::Serving;

/// The longest that MAP lets any operation take.
const MAX_TIMEOUT: Duration = Duration::from_secs(600);

/// What the dialogue layer has decided and the node has yet to pass on.
#[derive(Debug, Default)]
struct Effects {
    outputs: VecDeque<Output>,
    messages: Vec<(Peer, Option<LinkId>, Message)>,
}

impl Effects {
    fn send(&mut self, to: Peer, link: Option<LinkId>, message: Message) {
        self.messages.push((to, link, message));
    }
}

/// One signalling point. After each call, drain [`Self::poll`], and call [`Self::tick`] at [`Self::deadline`].
#[derive(Debug)]
pub struct Node {
    config: NodeConfig,
    links: Links,
    reassembly: Reassembly,
    directory: Directory,
    asking: Asking,
    serving: Serving,
    effects: Effects,
    /// Counts messages sent, to spread them over links and to tell their segments apart.
    sequence: u32,
}

impl Node {
    /// `seed` must be random: if transaction ids repeated after a restart, a late answer about one caller could be
    /// taken for the answer about another.
    pub fn new(config: NodeConfig, seed: u32) -> Self {
        Self {
            links: Links::default(),
            reassembly: Reassembly::default(),
            directory: Directory::default(),
            asking: Asking::new(seed),
            serving: Serving::new(config.serves.clone(), seed),
            effects: Effects::default(),
            sequence: seed,
            config,
        }
    }

    /// Adds a connection. If we made it, the ASP handshake starts.
    pub fn link_opened(&mut self, id: LinkId, neighbour: Neighbour, now: Instant) {
        let mut link = Link::open(id, neighbour, &self.config, now);
        link.tick(&self.config, now, &mut self.effects.outputs);
        self.links.open.insert(id, link);
    }

    /// Removes a connection. Its dialogues stay open, since their answers can take another link.
    pub fn link_closed(&mut self, id: LinkId) {
        self.links.open.remove(&id);
    }

    /// A link's state, and the point codes heard on it.
    pub fn link_state(&self, id: LinkId) -> Option<(LinkState, Vec<PointCode>)> {
        self.links.open.get(&id).map(|link| (link.state, link.reach.heard().collect()))
    }

    /// How many dialogues are open, in both directions.
    pub fn open_dialogues(&self) -> usize {
        self.asking.len() + self.serving.len()
    }

    /// The way to the node that a report names as its sender, given where the report came `from`.
    pub fn reporting_peer(&mut self, node: ServingNode, from: &Peer) -> Peer {
        let (digits, mut peer) = (node.number.to_string(), from.clone());
        // The sender's own address is known to work, unless it routes on the title of some other node.
        if !from.address.route_on_subsystem && !from.address.names(&digits) {
            peer.address = Address::global(from.address.variant, NumberKind::Node, &digits, node.subsystem());
        }
        self.directory.learn(node.number, &peer);
        peer
    }

    /// The way to a node by its number. If no setting places it, it is sought by way of `hint`.
    pub fn node_peer(&self, node: ServingNode, hint: Option<&Peer>) -> Option<Peer> {
        self.directory.node(&self.config, node.number, node.subsystem(), hint)
    }

    /// The way to a subscriber's HLR.
    pub fn home_peer(&self, target: &Target) -> Option<Peer> {
        let (kind, digits) = target.title();
        directory::translate(&self.config, kind, &digits, Subsystem::HLR, None)
    }

    /// The way to a GMLC by its number.
    pub fn gmlc_peer(&self, number: crate::NodeNumber) -> Option<Peer> {
        self.directory.node(&self.config, number, Subsystem::GMLC, None)
    }

    /// Opens a dialogue. Exactly one [`Output::Completed`] follows for it.
    pub fn invoke(
        &mut self,
        to: Peer,
        request: &Request,
        timeout: Duration,
        now: Instant,
    ) -> Result<DialogueId, Failure> {
        let deadline = now + timeout.min(MAX_TIMEOUT);
        let id = self.asking.begin(to, request, deadline, &mut self.effects).ok_or(Failure::Busy)?;
        self.flush(now);
        Ok(DialogueId(id))
    }

    /// Answers a request.
    pub fn answer(&mut self, invocation: Invocation, answer: Result<Response, MapError>, now: Instant) {
        self.serving.answer(invocation, answer, &mut self.effects);
        self.flush(now);
    }

    /// When [`Self::tick`] next has something to do.
    pub fn deadline(&self) -> Option<Instant> {
        let links = self.links.open.values().map(|link| link.deadline(&self.config));
        links.chain([self.links.held_deadline(), self.asking.deadline(), self.serving.deadline()]).flatten().min()
    }

    /// Runs the timers that are due.
    pub fn tick(&mut self, now: Instant) {
        let outputs = &mut self.effects.outputs;
        self.links.open.retain(|&id, link| {
            let alive = link.tick(&self.config, now, outputs);
            outputs.extend((!alive).then_some(Output::Close(id)));
            alive
        });
        self.links.expire_held(now, outputs);
        self.flush(now);
        self.asking.expire(now, &mut self.effects);
        self.serving.expire(now, &mut self.effects);
        self.flush(now);
    }

    /// The next thing to do.
    pub fn poll(&mut self) -> Option<Output> {
        self.effects.outputs.pop_front()
    }

    /// Sends what the dialogues have queued, and fails those whose request cannot be sent.
    fn flush(&mut self, now: Instant) {
        for (peer, link, message) in std::mem::take(&mut self.effects.messages) {
            let opens = if let Step::Begin { origin } = message.step { origin.as_ours() } else { None };
            let data = message.encode();
            let unitdata = Unitdata::new(peer.address.clone(), self.own_address(&peer.address), &data);
            self.send(&unitdata, &peer, link, opens, now);
        }
        for (id, failure) in std::mem::take(&mut self.links.failed) {
            self.asking.finish(id, Err(failure), &mut self.effects);
        }
    }

    fn send(&mut self, unitdata: &Unitdata<'_>, to: &Peer, link: Option<LinkId>, opens: Option<u32>, now: Instant) {
        self.sequence = self.sequence.wrapping_add(1);
        let [a, b, c, _] = self.sequence.to_le_bytes();
        // ANSI networks shed priority 0 first in congestion, and give it to ordinary calls. ITU has no priorities.
        let priority = u8::from(self.config.variant == Variant::Ansi);
        let (from, selector) = (self.config.point_code, a & 0x0F);
        let label = Label { from, to: to.point_code, network: to.network, priority, selector };
        if let Some(messages) = unitdata.encode([a, b, c]) {
            self.links.send(Parcel { label, messages, link, via: to.via, opens }, now, &mut self.effects.outputs);
        }
    }

    /// Our address in the style of the peer's, since a peer that routes on subsystems may translate no titles.
    fn own_address(&self, peer: &Address) -> Address {
        let NodeConfig { point_code, global_title, subsystem, .. } = self.config;
        let global = Address::global(peer.variant, NumberKind::Node, &global_title.to_string(), subsystem);
        if !peer.route_on_subsystem {
            return global;
        }
        Address { title: peer.title.as_ref().and(global.title), ..Address::local(peer.variant, point_code, subsystem) }
    }
}
