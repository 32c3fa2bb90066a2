//! An MME and its base stations, as one table of what is on the air. It reads no clock.

use std::time::Duration;

use gmlc_proto::alert::sbcap::{Cause, Ecgi, Pdu, Procedure, Response, Stop, Tai, Target, WriteReplace};
use gmlc_proto::{CellId, Timestamp};

const MAX_BROADCASTS: usize = 10_000;

#[derive(Default)]
pub(super) struct Mme {
    on_air: Vec<Broadcast>,
}

struct Broadcast {
    request: WriteReplace,
    next: Timestamp,
    sent: u64,
}

impl Broadcast {
    fn is_finished(&self) -> bool {
        let wanted = if self.request.repetition_s == 0 { 1 } else { self.request.broadcasts };
        wanted != 0 && self.sent >= wanted.into()
    }
}

impl Mme {
    /// Carries out a request and answers it. Other messages get no answer.
    pub(super) fn handle(&mut self, message: &Pdu, now: Timestamp) -> Option<Response> {
        let (procedure, reference, cause) = match message {
            Pdu::WriteReplace(request) => {
                (Procedure::WriteReplace, request.reference, self.write(request.clone(), now))
            }
            Pdu::Stop(request) => (Procedure::Stop, request.reference, self.stop(request)),
            _ => return None,
        };
        Some(Response { procedure, reference, cause, unknown_tracking_areas: Vec::new() })
    }

    /// A cell that already sends the message goes on as it was.
    fn write(&mut self, mut request: WriteReplace, now: Timestamp) -> Cause {
        for known in self.on_air.iter().filter(|known| known.request.reference == request.reference) {
            if known.request.target == request.target || remove_cells(&mut request.target, &known.request.target.cells)
            {
                return Cause::ACCEPTED;
            }
        }
        if self.on_air.len() >= MAX_BROADCASTS {
            return Cause::CAPACITY_EXCEEDED;
        }
        self.on_air.push(Broadcast { request, next: now, sent: 0 });
        Cause::ACCEPTED
    }

    fn stop(&mut self, Stop { reference, target }: &Stop) -> Cause {
        let is_known = self.on_air.iter().any(|known| known.request.reference == *reference);
        self.on_air.retain_mut(|Broadcast { request, .. }| {
            request.reference != *reference
                || !(target.cells.is_empty() || remove_cells(&mut request.target, &target.cells))
        });
        if is_known { Cause::ACCEPTED } else { Cause::UNKNOWN_MESSAGE }
    }

    /// What the cells broadcast now.
    pub(super) fn transmit(&mut self, now: Timestamp) -> Vec<WriteReplace> {
        let due = self.on_air.iter_mut().filter(|broadcast| broadcast.next <= now).map(|broadcast| {
            broadcast.next = now + Duration::from_secs(broadcast.request.repetition_s.into());
            broadcast.sent += 1;
            broadcast.request.clone()
        });
        let due = due.collect();
        self.on_air.retain(|broadcast| !broadcast.is_finished());
        due
    }
}

/// Whether a cell takes part in a broadcast.
pub(super) fn includes(target: &Target, cell: CellId) -> bool {
    fn admits<T: PartialEq>(list: &[T], item: Option<T>) -> bool {
        item.is_some_and(|item| list.is_empty() || list.contains(&item))
    }
    admits(&target.tracking_areas, Tai::of(cell)) && admits(&target.cells, Ecgi::of(cell))
}

/// Returns whether that has emptied the target's list, which must not then be taken to mean every cell.
fn remove_cells(target: &mut Target, cells: &[Ecgi]) -> bool {
    let had_cells = !target.cells.is_empty();
    target.cells.retain(|cell| !cells.contains(cell));
    had_cells && target.cells.is_empty()
}

#[cfg(test)]
mod tests {
    use gmlc_proto::alert::{LanguagePrefix, MessageRef, Pages};

    use super::*;

    fn cells(numbers: &[u64]) -> Vec<CellId> {
        numbers.iter().map(|number| format!("001-01-1-{number}").parse().unwrap()).collect()
    }

    fn write(numbers: &[u64]) -> Pdu {
        Pdu::WriteReplace(WriteReplace {
            reference: MessageRef::new(4371, 1),
            target: Target::cells(&cells(numbers)),
            repetition_s: 30,
            broadcasts: 2,
            content: Pages::from_text("Flood", "en", LanguagePrefix::Never),
            coordinates: None,
        })
    }

    fn sending(mme: &mut Mme, seconds: i64) -> Vec<u64> {
        let sent = mme.transmit(Timestamp::from_unix_millis(1000 * seconds));
        let targets =
            sent.iter().flat_map(|request| cells(&[1, 2, 3]).into_iter().filter(|&c| includes(&request.target, c)));
        targets.map(|cell| cell.cell).collect()
    }

    #[test]
    fn a_cell_repeats_a_message_as_often_as_it_was_first_asked() {
        let mut mme = Mme::default();
        for request in [write(&[1, 2]), write(&[1]), write(&[2, 3])] {
            assert_eq!(mme.handle(&request, Timestamp::default()).unwrap().cause, Cause::ACCEPTED);
        }
        assert_eq!(
            [0, 29, 30, 60].map(|seconds| sending(&mut mme, seconds)),
            [vec![1, 2, 3], vec![], vec![1, 2, 3], vec![]]
        );
    }

    #[test]
    fn a_stop_silences_only_its_cells() {
        let (mut mme, now) = (Mme::default(), Timestamp::default());
        let stop =
            |numbers| Pdu::Stop(Stop { reference: MessageRef::new(4371, 1), target: Target::cells(&cells(numbers)) });
        mme.handle(&write(&[1, 2]), now);
        mme.handle(&stop(&[1]), now);
        assert_eq!(sending(&mut mme, 0), [2]);
        let causes = [(); 2].map(|()| mme.handle(&stop(&[2]), now).unwrap().cause);
        assert_eq!((causes, sending(&mut mme, 30)), ([Cause::ACCEPTED, Cause::UNKNOWN_MESSAGE], vec![]));
    }
}
