//! What several targets share.

use std::time::{Duration, Instant};

use gmlc_proto::Subscriber;
use gmlc_proto::gad::{Location, OrientationStep};
use gmlc_proto::lg::Psl;
use gmlc_proto::ss7::map::{Locate, MapError, Operation, Request, Response, RoutingQuery, Target};
use gmlc_proto::ss7::{LinkId, Neighbour, Node, NodeConfig, Notice, Output, Peer, PointCode, Subsystem, Variant};

pub const LINK: LinkId = LinkId(1);

/// Whatever passed for a location must have a usable uncertainty, and octets that can be read.
pub fn use_location(location: &Location) {
    assert!(location.uncertainty().is_none_or(|radius| radius.0.is_finite() && radius.0 >= 0.0));
    Location::from_octets(&location.to_octets(), OrientationStep::OneDegree).expect("its own octets");
}

/// A signalling point that serves every operation, and what it has done.
pub struct Point {
    pub node: Node,
    pub now: Instant,
    pub sent: Vec<Vec<u8>>,
    pub notices: Vec<Notice>,
    awaited: usize,
}

impl Point {
    pub fn new(variant: Variant, point_code: u32, subsystem: Subsystem, neighbour: Neighbour) -> Self {
        let mut config = NodeConfig::new(variant, PointCode(point_code), "12025550145".parse().unwrap(), subsystem);
        config.serves = vec![Operation::Report, Operation::Locate, Operation::RoutingInfo];
        config.default_route = Some(PointCode(2));
        // Transaction ids start where those of the test vectors do.
        let (mut node, now) = (Node::new(config, 0x201), Instant::now());
        node.link_opened(LINK, neighbour, now);
        Self { node, now, sent: Vec::new(), notices: Vec::new(), awaited: 0 }
    }

    /// Opens a dialogue of each kind, so that the input has something to answer.
    pub fn ask(&mut self) {
        let (imsi, gmlc) = ("001010123456789".parse().unwrap(), "12025550145".parse().unwrap());
        let subscriber = Subscriber { imsi: Some(imsi), ..Subscriber::default() };
        let slr = gmlc_proto::lg::Slr::new(gmlc_proto::lg::Event::Origination, Some(gmlc), subscriber);
        for request in [
            Request::Locate(Locate::new(Psl::new(subscriber, 100), gmlc)),
            Request::RoutingInfo(RoutingQuery { gmlc, target: Target::Imsi(imsi) }),
            Request::Report(slr.into()),
        ] {
            let peer = self.node.gmlc_peer(gmlc).unwrap();
            self.node.invoke(peer, &request, Duration::from_secs(30), self.now).unwrap();
            self.awaited += 1;
        }
        self.drain();
    }

    pub fn receive(&mut self, message: &[u8]) {
        self.node.receive(LINK, message, self.now);
        self.drain();
    }

    /// Lets every timer run out. Each dialogue must then have ended, and ours exactly once.
    pub fn finish(&mut self) {
        self.now += Duration::from_secs(60);
        self.node.tick(self.now);
        self.drain();
        assert_eq!((self.node.open_dialogues(), self.awaited), (0, 0));
    }

    fn drain(&mut self) {
        while let Some(output) = self.node.poll() {
            match output {
                Output::Send(_, _, message) => self.sent.push(message),
                Output::Close(_) => {}
                Output::Notice(_, notice) => self.notices.push(notice),
                Output::Completed(..) => self.awaited -= 1,
                Output::Invoked(invocation, peer, request) => {
                    assert_eq!(Peer::from_bytes(&peer.to_bytes()).as_ref(), Ok(&peer));
                    let answer = match *request {
                        Request::Report(report) => {
                            report.slr.location.iter().for_each(use_location);
                            Ok(Response::Report(None))
                        }
                        _ => Err(MapError::ABSENT_SUBSCRIBER),
                    };
                    self.node.answer(invocation, answer, self.now);
                }
            }
        }
    }
}
