//! Short stories on simulated time. The centre is saved to a real store after every step, and can be killed.

mod delivery;
mod life;

use std::collections::BTreeSet;
use std::path::Path;

use gmlc_proto::alert::sbcap::{Ecgi, Procedure, Response, Target};
use gmlc_proto::{CellId, Plmn};

use super::*;
use crate::plan::tests::{SQUARE, document, info, parameter};
use crate::store::Store;
use crate::{Planner, Refusal};

const HOUR: u64 = 3600;

fn cell(number: u64) -> CellId {
    CellId { plmn: Plmn::new(1, 1, false).unwrap(), area: 1 + (number / 100_000) as u32, cell: number }
}

/// A table with these cells in the square, and one far from it.
fn table(inside: &[u64]) -> Arc<CellTable> {
    let rows = inside.iter().map(|&number| format!("001,01,{},{number},0.05,0.05,500\n", cell(number).area));
    let text = format!("mcc,net,area,cell,lat,lon,range\n001,01,1,99999,5,5,500\n{}", rows.collect::<String>());
    Arc::new(CellTable::from_text(Path::new("cells.csv"), text).unwrap())
}

fn target(numbers: &[u64]) -> Target {
    Target::cells(&numbers.iter().copied().map(cell).collect::<Vec<_>>())
}

fn time(seconds: u64) -> Timestamp {
    Timestamp::default() + Duration::from_secs(seconds)
}

fn alert(identifier: &str, info_head: &str) -> String {
    document(&format!("<identifier>{identifier}</identifier>"), &[info(info_head, SQUARE)])
}

/// The head of an Update or Cancel of `earlier`.
fn following(kind: &str, identifier: &str, earlier: &str) -> String {
    format!(
        "<identifier>{identifier}</identifier><msgType>{kind}</msgType><sent>1970-01-01T00:00:01Z</sent>\
         <references>s,{earlier},1970-01-01T00:00:00Z</references>"
    )
}

fn cancel(earlier: &str) -> String {
    document(&following("Cancel", &format!("cancel-{earlier}"), earlier), &[])
}

fn expires(seconds: u64) -> String {
    format!("<expires>{}</expires>", time(seconds))
}

/// The essentials of a request.
#[derive(Clone, Debug, PartialEq)]
struct Request {
    mme: Arc<str>,
    purpose: Purpose,
    reference: MessageRef,
    target: Target,
    pdu: Pdu,
}

struct Story {
    centre: Centre,
    store: Option<Store>,
    folder: tempfile::TempDir,
    now: Timestamp,
}

impl Story {
    /// One connected MME, `a`, and the cells 1 and 2 in the square.
    fn new() -> Self {
        Self::with(vec![Mme::new("a", None)], &[1, 2])
    }

    fn with(mmes: Vec<Mme>, cells: &[u64]) -> Self {
        let centre = Centre::new(Timers::default(), mmes, table(cells), time(0));
        let mut story = Self { centre, store: None, folder: tempfile::tempdir().unwrap(), now: time(0) };
        story.restart();
        story
    }

    /// Loses all that is not in the store.
    fn restart(&mut self) {
        self.store = None;
        let (store, memory) = Store::open(&self.folder.path().join("cbc.db"), self.now).unwrap();
        let mmes = self.centre.mmes.clone();
        self.centre = Centre::restore(Timers::default(), mmes.clone(), self.centre.cells.clone(), memory);
        self.store = Some(store);
        mmes.iter().for_each(|mme| self.centre.connected(&mme.name));
    }

    fn submit(&mut self, document: &str) -> Result<Receipt, Refusal> {
        self.centre.accept(Planner::default().plan(document.as_bytes())?, "issuer", self.now)
    }

    /// What the centre sends now.
    fn requests(&mut self) -> Vec<Request> {
        let actions = self.centre.poll(self.now);
        let store = self.store.as_mut().unwrap();
        self.centre.save(|alerts, jobs, serials| store.save(alerts, jobs, serials)).unwrap();
        let requests = actions.into_iter().filter_map(|action| {
            let Action::Send { mme, octets } = action else { return None };
            let pdu = Pdu::decode(&octets).unwrap();
            let (purpose, reference, target) = match pdu.clone() {
                Pdu::Stop(stop) => (Purpose::Stop, stop.reference, stop.target),
                Pdu::WriteReplace(w) if w.reference.message_id.0 == 4400 => (Purpose::Trigger, w.reference, w.target),
                Pdu::WriteReplace(write) => (Purpose::Alert, write.reference, write.target),
                other => panic!("{other:?}"),
            };
            Some(Request { mme, purpose, reference, target, pdu })
        });
        requests.collect()
    }

    fn request(&mut self) -> Request {
        let [request] = self.requests().try_into().unwrap();
        request
    }

    fn answer(&mut self, request: &Request, cause: Cause) {
        let procedure = if request.purpose == Purpose::Stop { Procedure::Stop } else { Procedure::WriteReplace };
        let response = Response { procedure, reference: request.reference, cause, unknown_tracking_areas: Vec::new() };
        self.centre.received(&request.mme, Pdu::Response(response), self.now);
    }

    /// Accepts every request until there are no more, and returns them.
    fn settle(&mut self) -> Vec<Request> {
        let mut all = Vec::new();
        while let requests @ [_, ..] = &self.requests()[..] {
            requests.iter().for_each(|request| self.answer(request, Cause::ACCEPTED));
            all.extend_from_slice(requests);
        }
        all
    }

    fn settled_purposes(&mut self) -> Vec<Purpose> {
        self.settle().iter().map(|request| request.purpose).collect()
    }

    /// Moves on to a time, checking that the centre asks to be woken then and does nothing a moment before.
    fn wait_until(&mut self, seconds: u64) {
        self.now = time(seconds) - Duration::from_millis(1);
        assert_eq!(self.requests(), []);
        assert_eq!(self.centre.next_deadline(), Some(time(seconds)));
        self.now = time(seconds);
    }
}
