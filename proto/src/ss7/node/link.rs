//! One M3UA association: its ASP state and heartbeat.
//!
//! The side that connected is the ASP and asks; the side that listened acknowledges, as a gateway or an IPSP in
//! single exchange does.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use super::reach::Reach;
use super::{NodeConfig, Notice, Output};
use crate::ss7::m3ua::{Builder, ErrorCode, Kind, Label, Message, tag};

/// T(ack).
const RETRY: Duration = Duration::from_secs(2);
/// Stream 0 is for management; osmo-stp refuses DATA on it.
const DATA_STREAM: u16 = 1;
const AS_INACTIVE: u32 = 0x0001_0002;
const AS_ACTIVE: u32 = 0x0001_0003;
const AS_PENDING: u32 = 0x0001_0004;
const ALTERNATE_ASP_ACTIVE: u32 = 0x0002_0002;

/// The owner's name for a connection.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LinkId(pub u64);

/// The other end of a link, by what stays the same when it reconnects.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Neighbour(pub(super) SocketAddr);

impl Neighbour {
    /// A peer that we connected to.
    pub fn called(address: SocketAddr) -> Self {
        Self(address)
    }

    /// A peer that connected to us. Its port means nothing.
    pub fn caller(address: SocketAddr) -> Self {
        Self(SocketAddr::new(address.ip(), 0))
    }

    /// Whether it connected to us.
    pub fn is_caller(self) -> bool {
        self.0.port() == 0
    }
}

/// How far a link has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LinkState {
    /// ASP UP has not been exchanged.
    Down,
    /// Up, but not carrying traffic.
    Inactive,
    /// Displaced by another ASP of the same server, and ready to take over from it.
    Standby,
    /// Carrying traffic.
    Active,
}

#[derive(Debug)]
pub(super) struct Link {
    id: LinkId,
    pub(super) neighbour: Neighbour,
    pub(super) state: LinkState,
    pub(super) reach: Reach,
    routing_context: Option<u32>,
    network_appearance: Option<u32>,
    last_heard: Instant,
    probed: bool,
    /// When to ask again for the next state, or to audit unavailable destinations.
    retry_at: Option<Instant>,
}

impl Link {
    pub(super) fn open(id: LinkId, neighbour: Neighbour, config: &NodeConfig, now: Instant) -> Self {
        Self {
            id,
            neighbour,
            state: LinkState::Down,
            reach: Reach::default(),
            routing_context: config.routing_context.filter(|_| !neighbour.is_caller()),
            network_appearance: None,
            last_heard: now,
            probed: false,
            retry_at: Some(now),
        }
    }

    pub(super) fn deadline(&self, config: &NodeConfig) -> Option<Instant> {
        [self.retry_at, self.silence_deadline(config)].into_iter().flatten().min()
    }

    /// Runs the timers that are due. False if the peer has been silent for too long.
    pub(super) fn tick(&mut self, config: &NodeConfig, now: Instant, out: &mut VecDeque<Output>) -> bool {
        if self.silence_deadline(config).is_some_and(|deadline| deadline <= now) {
            if self.probed {
                return false;
            }
            // The wait for the answer starts now, so that a pause of this process does not close every link.
            (self.probed, self.last_heard) = (true, now);
            self.send(Builder::new(Kind::BEAT).word(tag::HEARTBEAT_DATA, self.id.0 as u32), out);
        }
        if self.retry_at.is_some_and(|at| at <= now) {
            self.ask(config, now, out);
        }
        true
    }

    /// Handles anything but the payload of DATA.
    pub(super) fn receive(
        &mut self,
        message: Message<'_>,
        config: &NodeConfig,
        now: Instant,
        out: &mut VecDeque<Output>,
    ) {
        (self.last_heard, self.probed) = (now, false);
        match message.kind {
            Kind::DATA => self.carry(message, out),
            Kind::BEAT => {
                let data = message.parameter(tag::HEARTBEAT_DATA);
                self.send(Builder::new(Kind::BEAT_ACK).octets(tag::HEARTBEAT_DATA, data), out);
            }
            Kind::ERROR => {
                let code = ErrorCode(message.word(tag::ERROR_CODE).unwrap_or_default());
                out.push_back(Output::Notice(self.id, Notice::PeerError(code)));
            }
            Kind::UP | Kind::DOWN | Kind::ACTIVE | Kind::INACTIVE => self.acknowledge(message, config, out),
            Kind::UP_ACK | Kind::DOWN_ACK | Kind::ACTIVE_ACK | Kind::INACTIVE_ACK | Kind::NOTIFY => {
                self.advance(message, config, now, out);
            }
            Kind::DAUD => {
                for affected in message.words(tag::AFFECTED_POINT_CODES).take(Reach::MAX_AUDITED) {
                    let kind = if Reach::covers(affected, config.point_code) { Kind::DAVA } else { Kind::DUNA };
                    self.send(self.in_context(kind).word(tag::AFFECTED_POINT_CODES, affected), out);
                }
            }
            Kind::DUNA | Kind::DAVA | Kind::DRST => {
                let notices = self.reach.update(message, config.variant);
                out.extend(notices.into_iter().map(|notice| Output::Notice(self.id, notice)));
                self.retry_at.get_or_insert(now + Reach::AUDIT_INTERVAL);
            }
            // An emergency call's few messages are sent whatever the congestion.
            Kind::BEAT_ACK | Kind::SCON | Kind::DUPU => {}
            Kind(0..=4, _) => self.refuse(ErrorCode::UNSUPPORTED_TYPE, None, out),
            Kind(..) => self.refuse(ErrorCode::UNSUPPORTED_CLASS, None, out),
        }
    }

    pub(super) fn send_sccp(&self, label: Label, payload: &[u8], out: &mut VecDeque<Output>) {
        out.push_back(Output::Send(self.id, DATA_STREAM, self.in_context(Kind::DATA).sccp(label, payload).finish()));
    }

    fn silence_deadline(&self, config: &NodeConfig) -> Option<Instant> {
        self.last_heard.checked_add(config.heartbeat?)
    }

    /// DATA is taken in any state, since over SCTP it can overtake the acknowledgement that permits it.
    fn carry(&mut self, data: Message<'_>, out: &mut VecDeque<Output>) {
        self.network_appearance = data.word(tag::NETWORK_APPEARANCE);
        if self.neighbour.is_caller() {
            self.routing_context = data.word(tag::ROUTING_CONTEXT).or(self.routing_context);
            // Test tools often skip the handshake.
            if self.state == LinkState::Down {
                self.enter(LinkState::Active, out);
            }
        }
    }

    /// As the ASP, asks for the next state; once there, audits what is unavailable.
    fn ask(&mut self, config: &NodeConfig, now: Instant, out: &mut VecDeque<Output>) {
        let (request, patience) = match (self.state, self.neighbour.is_caller()) {
            (LinkState::Down, false) => (Some(Builder::new(Kind::UP).word(tag::ASP_ID, config.asp_id)), RETRY),
            (LinkState::Inactive, false) => {
                let request =
                    Builder::new(Kind::ACTIVE).word(tag::TRAFFIC_MODE, config.traffic_mode.map(|mode| mode as u32));
                (Some(request.word(tag::ROUTING_CONTEXT, config.routing_context)), RETRY)
            }
            _ => {
                let audit =
                    |codes: Vec<u8>| self.in_context(Kind::DAUD).octets(tag::AFFECTED_POINT_CODES, Some(&codes));
                (self.reach.audit().map(audit), Reach::AUDIT_INTERVAL)
            }
        };
        self.retry_at = request.map(|request| {
            self.send(request, out);
            now + patience
        });
    }

    /// As the ASP, follows the peer's acknowledgements, asked for or not.
    fn advance(&mut self, message: Message<'_>, config: &NodeConfig, now: Instant, out: &mut VecDeque<Output>) {
        use LinkState::{Active, Down, Inactive, Standby};
        let (state, delay) = match (self.state, message.kind, message.word(tag::STATUS)) {
            _ if self.neighbour.is_caller() => return,
            (Down, Kind::UP_ACK, _) | (Standby, Kind::NOTIFY, Some(AS_INACTIVE | AS_PENDING)) => (Inactive, None),
            (Inactive, Kind::ACTIVE_ACK, _) => (Active, None),
            (Active, Kind::NOTIFY, Some(ALTERNATE_ASP_ACTIVE)) => (Standby, None),
            (Active, Kind::INACTIVE_ACK, _) => (Inactive, Some(RETRY)),
            (_, Kind::DOWN_ACK, _) => (Down, Some(RETRY)),
            _ => return,
        };
        self.enter(state, out);
        match delay {
            Some(delay) => self.retry_at = Some(now + delay),
            None => self.ask(config, now, out),
        }
    }

    /// Grants what the peer asks for. On a link that we opened, that is an IPSP's second exchange and changes nothing.
    fn acknowledge(&mut self, request: Message<'_>, config: &NodeConfig, out: &mut VecDeque<Output>) {
        let asked = request.word(tag::ROUTING_CONTEXT);
        let (kind, state, status) = match request.kind {
            Kind::UP => (Kind::UP_ACK, LinkState::Inactive, Some(AS_INACTIVE)),
            Kind::ACTIVE => (Kind::ACTIVE_ACK, LinkState::Active, Some(AS_ACTIVE)),
            Kind::INACTIVE => (Kind::INACTIVE_ACK, LinkState::Inactive, None),
            _ => (Kind::DOWN_ACK, LinkState::Down, None),
        };
        if let (Some(asked), Some(ours)) = (asked, config.routing_context)
            && !request.words(tag::ROUTING_CONTEXT).any(|context| context == ours)
        {
            out.push_back(Output::Notice(self.id, Notice::WrongRoutingContext { asked, ours }));
            return self.refuse(ErrorCode::INVALID_ROUTING_CONTEXT, Some(asked), out);
        }
        let ack = Builder::new(kind).word(tag::TRAFFIC_MODE, request.word(tag::TRAFFIC_MODE));
        self.send(ack.octets(tag::ROUTING_CONTEXT, request.parameter(tag::ROUTING_CONTEXT)), out);
        if !self.neighbour.is_caller() {
            return;
        }
        self.routing_context = asked.map(|asked| config.routing_context.unwrap_or(asked));
        // jSS7 waits for these before it counts its application server as up.
        if status.is_some() {
            let context = self.routing_context.or(config.routing_context);
            self.send(Builder::new(Kind::NOTIFY).word(tag::STATUS, status).word(tag::ROUTING_CONTEXT, context), out);
        }
        self.enter(state, out);
    }

    fn enter(&mut self, state: LinkState, out: &mut VecDeque<Output>) {
        match (std::mem::replace(&mut self.state, state) == LinkState::Active, state == LinkState::Active) {
            (false, true) => out.push_back(Output::Notice(self.id, Notice::Active)),
            (true, false) => out.push_back(Output::Notice(self.id, Notice::Inactive)),
            _ => {}
        }
    }

    fn refuse(&self, code: ErrorCode, context: Option<u32>, out: &mut VecDeque<Output>) {
        self.send(Builder::new(Kind::ERROR).word(tag::ERROR_CODE, code.0).word(tag::ROUTING_CONTEXT, context), out);
    }

    fn in_context(&self, kind: Kind) -> Builder {
        let message = Builder::new(kind).word(tag::NETWORK_APPEARANCE, self.network_appearance);
        message.word(tag::ROUTING_CONTEXT, self.routing_context)
    }

    fn send(&self, message: Builder, out: &mut VecDeque<Output>) {
        out.push_back(Output::Send(self.id, 0, message.finish()));
    }
}
