//! Dialogues that this node opens: one request, one answer.

use std::time::Instant;

use super::table::Table;
use super::{DialogueId, Effects, Failure, Output, Peer};
use crate::ss7::map::{MapError, Operation, Request, Response};
use crate::ss7::tcap::{Component, InvokeId, Message, Portion, Step, TransactionId};
use crate::ss7::{Malformed, PointCode};

const INVOKE_ID: InvokeId = 1;

#[derive(Debug)]
struct Dialogue {
    peer: Peer,
    operation: Operation,
    /// Known once the peer has sent a Continue.
    remote: Option<TransactionId>,
}

#[derive(Debug)]
pub(super) struct Asking(Table<Dialogue>);

impl Asking {
    pub(super) fn new(first_id: u32) -> Self {
        Self(Table::new(first_id, false))
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.0.deadline()
    }

    pub(super) fn begin(
        &mut self,
        peer: Peer,
        request: &Request,
        deadline: Instant,
        effects: &mut Effects,
    ) -> Option<u32> {
        let operation = request.operation();
        let id = self.0.insert(Dialogue { peer: peer.clone(), operation, remote: None }, deadline)?;
        let invoke = Component::Invoke { id: INVOKE_ID, operation: operation.code(), argument: request.encode() };
        let portion = Some(Portion::Request(operation.context()));
        effects.send(
            peer,
            None,
            Message { step: Step::Begin { origin: id.into() }, portion, components: vec![invoke] },
        );
        Some(id)
    }

    /// Takes a Continue, End or Abort. False if the dialogue is not one of these.
    pub(super) fn receive(&mut self, id: u32, from: &Peer, message: &Message, effects: &mut Effects) -> bool {
        let Some(dialogue) = self.0.get_mut(id) else { return false };
        let answer = message.components.iter().find_map(|component| answer(dialogue.operation, component));
        let outcome = match (message.step, &message.portion) {
            (Step::Continue { origin, .. }, _) => {
                // The first Continue gives the peer's own address, where the Begin may have had an alias.
                (dialogue.remote, dialogue.peer) = (Some(origin), from.clone());
                let Some(answer) = answer else { return true };
                let end = Message { step: Step::End { destination: origin }, portion: None, components: Vec::new() };
                effects.send(from.clone(), None, end);
                answer
            }
            (Step::Abort { cause: Some(cause), .. }, _) => Err(Failure::ProviderAbort(cause)),
            (_, Some(Portion::Refused(_))) => Err(Failure::ContextRefused),
            _ => answer.unwrap_or(Err(Failure::Abandoned)),
        };
        self.finish(id, outcome, effects)
    }

    /// Ends a dialogue. False if it is not one of these.
    pub(super) fn finish(&mut self, id: u32, outcome: Result<Response, Failure>, effects: &mut Effects) -> bool {
        self.0.remove(id).map(|_| effects.outputs.push_back(Output::Completed(DialogueId(id), outcome))).is_some()
    }

    pub(super) fn fail_towards(&mut self, point_code: PointCode, effects: &mut Effects) {
        for id in self.0.ids_where(|dialogue| dialogue.peer.point_code == point_code) {
            self.finish(id, Err(Failure::Unreachable), effects);
        }
    }

    pub(super) fn expire(&mut self, now: Instant, effects: &mut Effects) {
        while let Some((id, dialogue)) = self.0.pop_expired(now) {
            // Until the peer has named its transaction there is nothing to address an abort to.
            if let Some(remote) = dialogue.remote {
                effects.send(dialogue.peer, None, Message::user_abort(remote, Portion::UserAbort));
            }
            effects.outputs.push_back(Output::Completed(DialogueId(id), Err(Failure::Timeout)));
        }
    }
}

/// What a component says about our request, if anything.
fn answer(operation: Operation, component: &Component) -> Option<Result<Response, Failure>> {
    let malformed = |problem| Err(Failure::Malformed(Malformed::new("TCAP component", problem)));
    Some(match component {
        Component::Result { id: INVOKE_ID, result: Some((code, _)) } if *code != operation.code() => {
            malformed("it is the result of another operation")
        }
        Component::Result { id: INVOKE_ID, result } => {
            let parameter = result.as_ref().map_or(&[][..], |(_, parameter)| parameter);
            Response::decode(operation, parameter).map_err(Failure::Malformed)
        }
        Component::Error { id: INVOKE_ID, code, parameter } => Err(Failure::Error(MapError::decode(*code, parameter))),
        Component::Reject { problem, .. } => Err(Failure::Rejected(*problem)),
        Component::Unreadable { .. } => malformed("it is not a result, an error or a reject"),
        _ => return None,
    })
}
