//! The stack as a peer sees it, on simulated time.

mod dialogues;
mod links;
mod properties;
mod reports;
mod vectors;

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use super::m3ua::{self, Builder, Kind, Label};
use super::map::{Locate, NodeKind, Operation, Report, Request, Response, ServingNode};
use super::sccp::{Address, Unitdata};
use super::tcap::{Message, Step, TransactionId};
use super::*;
use crate::Subscriber;
use crate::lg::Psl;

const GMLC: &str = "12025550145";
const MSC: &str = "12025550108";
const LINK: LinkId = LinkId(1);
const PSL_TIMEOUT: Duration = Duration::from_secs(30);
const INSTANT: Duration = Duration::from_millis(1);

/// A GMLC's node at point code 1, and everything that it has done.
struct Rig {
    node: Node,
    now: Instant,
    sent: Vec<(LinkId, Vec<u8>)>,
    closed: Vec<LinkId>,
    invoked: Vec<(Invocation, Peer, Request)>,
    completed: Vec<Result<Response, Failure>>,
    notices: Vec<Notice>,
}

impl Rig {
    fn new(adjust: impl FnOnce(&mut NodeConfig)) -> Self {
        let mut config = NodeConfig::new(Variant::Itu, PointCode(1), GMLC.parse().unwrap(), Subsystem::GMLC);
        (config.serves, config.heartbeat, config.default_route) = (vec![Operation::Report], None, Some(PointCode(2)));
        adjust(&mut config);
        let (sent, closed, invoked, completed, notices) = Default::default();
        Self { node: Node::new(config, 0x200), now: Instant::now(), sent, closed, invoked, completed, notices }
    }

    /// With one active link, from a switch at point code 2.
    fn linked() -> Self {
        let mut rig = Self::new(|_| {});
        rig.accept(LINK);
        rig
    }

    fn socket(link: LinkId) -> SocketAddr {
        ([192, 0, 2, link.0 as u8], 2905).into()
    }

    fn accept(&mut self, link: LinkId) {
        self.node.link_opened(link, Neighbour::caller(Self::socket(link)), self.now);
        self.handshake(link, [Kind::UP, Kind::ACTIVE]);
    }

    fn connect(&mut self, link: LinkId) {
        self.node.link_opened(link, Neighbour::called(Self::socket(link)), self.now);
        self.handshake(link, [Kind::UP_ACK, Kind::ACTIVE_ACK]);
    }

    fn handshake(&mut self, link: LinkId, kinds: [Kind; 2]) {
        kinds.into_iter().for_each(|kind| self.m3ua(link, Builder::new(kind)));
        self.sent.retain(|(_, bytes)| m3ua::Message::decode(bytes).unwrap().kind == Kind::DATA);
        self.notices.clear();
    }

    fn drain(&mut self) {
        while let Some(output) = self.node.poll() {
            match output {
                Output::Send(link, stream, bytes) => {
                    assert_eq!(stream != 0, m3ua::Message::decode(&bytes).unwrap().kind == Kind::DATA);
                    self.sent.push((link, bytes));
                }
                Output::Close(link) => self.closed.push(link),
                Output::Invoked(invocation, peer, request) => self.invoked.push((invocation, peer, *request)),
                Output::Completed(_, outcome) => self.completed.push(outcome),
                Output::Notice(_, notice) => self.notices.push(notice),
            }
        }
    }

    /// Moves the clock as a shell would: from one deadline to the next.
    fn wait(&mut self, time: Duration) {
        let end = self.now + time;
        while let Some(deadline) = self.node.deadline().filter(|&deadline| deadline <= end) {
            self.now = deadline.max(self.now);
            self.node.tick(self.now);
            self.drain();
        }
        self.now = end;
    }

    fn bytes(&mut self, link: LinkId, bytes: &[u8]) {
        self.node.receive(link, bytes, self.now);
        self.drain();
    }

    fn m3ua(&mut self, link: LinkId, message: Builder) {
        self.bytes(link, &message.finish());
    }

    fn sccp(&mut self, link: LinkId, [from, to]: [u32; 2], unitdata: &Unitdata<'_>) {
        let label = Label { from: PointCode(from), to: PointCode(to), network: 0, priority: 0, selector: 0 };
        for message in unitdata.encode([1, 2, 3]).unwrap() {
            self.m3ua(link, Builder::new(Kind::DATA).sccp(label, &message));
        }
    }

    fn tcap(&mut self, message: &[u8]) {
        self.sccp(LINK, [2, 1], &from_msc(message));
    }

    fn locate(&mut self) {
        let peer = self.node.node_peer(msc(), None).unwrap();
        self.locate_at(peer);
    }

    fn locate_at(&mut self, peer: Peer) {
        let subscriber = Subscriber { imsi: "001010123456789".parse().ok(), ..Subscriber::default() };
        let request = Request::Locate(Locate::new(Psl::new(subscriber, 100), GMLC.parse().unwrap()));
        self.node.invoke(peer, &request, PSL_TIMEOUT, self.now).unwrap();
        self.drain();
    }

    /// Sends a PSL and gives its transaction id.
    fn open_dialogue(&mut self) -> TransactionId {
        self.locate();
        let Step::Begin { origin } = self.take_tcap().step else { panic!("no Begin was sent") };
        origin
    }

    fn answer_reports(&mut self) {
        for (invocation, ..) in std::mem::take(&mut self.invoked) {
            self.node.answer(invocation, Ok(Response::Report(None)), self.now);
        }
        self.drain();
    }

    fn take_kinds(&mut self) -> Vec<Kind> {
        self.sent.drain(..).map(|(_, bytes)| m3ua::Message::decode(&bytes).unwrap().kind).collect()
    }

    /// Looks at the one message that was sent.
    fn take_sccp<T>(&mut self, look: impl FnOnce(LinkId, Label, Unitdata<'_>) -> T) -> T {
        let [(link, bytes)] = &std::mem::take(&mut self.sent)[..] else { panic!("not exactly one message was sent") };
        let transfer = m3ua::Message::decode(bytes).unwrap().transfer().unwrap();
        look(*link, transfer.label, Unitdata::decode(transfer.payload, Variant::Itu).unwrap())
    }

    fn take_tcap(&mut self) -> Message {
        self.take_sccp(|_, _, unitdata| Message::decode(unitdata.data).unwrap())
    }

    fn report(&self) -> &Report {
        let [(_, _, Request::Report(report))] = &self.invoked[..] else { panic!("no report: {:?}", self.notices) };
        report
    }
}

fn msc() -> ServingNode {
    ServingNode { number: MSC.parse().unwrap(), kind: NodeKind::Msc }
}

fn from_msc(data: &[u8]) -> Unitdata<'_> {
    let address = |digits, subsystem| Address::global(Variant::Itu, NumberKind::Node, digits, subsystem);
    Unitdata::new(address(GMLC, Subsystem::GMLC), address(MSC, Subsystem::MSC), data)
}

fn octets(text: &str) -> Vec<u8> {
    hex::decode(text.split_whitespace().collect::<String>()).unwrap()
}
