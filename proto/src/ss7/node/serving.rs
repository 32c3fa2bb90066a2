//! Dialogues that a peer opens. Each is ended as soon as every request in it has its answer.

use std::time::{Duration, Instant};

use super::table::Table;
use super::{Effects, Invocation, LinkId, Notice, Output, Peer};
use crate::ss7::map::{self, BadArgument, MapError, Operation, Request, Response};
use crate::ss7::tcap::{Component, InvokeId, Message, Portion, Step, TransactionId};
use crate::ss7::{AbortCause, Problem};

/// Twice MAP's medium operation timer, after which the peer has given up on a report.
pub(super) const LIFETIME: Duration = Duration::from_secs(60);
const MAX_REQUESTS: usize = 8;

#[derive(Debug)]
struct Dialogue {
    peer: Peer,
    link: LinkId,
    remote: TransactionId,
    /// Goes in the first message back.
    acceptance: Option<Portion>,
    unanswered: Vec<InvokeId>,
    answers: Vec<Component>,
}

#[derive(Debug)]
pub(super) struct Serving {
    operations: Vec<Operation>,
    table: Table<Dialogue>,
}

impl Serving {
    pub(super) fn new(operations: Vec<Operation>, first_id: u32) -> Self {
        Self { operations, table: Table::new(first_id, true) }
    }

    pub(super) fn len(&self) -> usize {
        self.table.len()
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.table.deadline()
    }

    pub(super) fn begin(
        &mut self,
        (peer, link): (Peer, LinkId),
        remote: TransactionId,
        begin: Message,
        now: Instant,
        effects: &mut Effects,
    ) {
        let mut refuse = |reason: &str, abort| {
            effects.outputs.push_back(Output::Notice(link, Notice::Refused(reason.to_owned())));
            effects.send(peer.clone(), Some(link), abort);
        };
        let acceptance = match begin.portion {
            Some(Portion::Request(context)) => match map::negotiate(context) {
                Ok(context) => Some(Portion::Accepted(context)),
                Err(offer) => {
                    let abort = Message::user_abort(remote, Portion::Refused(offer));
                    return refuse("its application context is not version 3 of a location service", abort);
                }
            },
            // A report is worth answering whatever became of the dialogue portion around it.
            Some(_) => self.operations.first().map(|operation| Portion::Accepted(operation.context())),
            None => None,
        };
        let (unanswered, answers) = (Vec::new(), Vec::new());
        let dialogue = Dialogue { peer: peer.clone(), link, remote, acceptance, unanswered, answers };
        let Some(id) = self.table.insert(dialogue, now + LIFETIME) else {
            return refuse("too many dialogues are open", Message::abort(remote, AbortCause::RESOURCE_LIMITATION));
        };
        // A request too long to share a message with the dialogue portion follows our acceptance.
        if begin.components.is_empty() {
            let step = Step::Continue { origin: id.into(), destination: remote };
            let portion = self.table.get_mut(id).and_then(|dialogue| dialogue.acceptance.take());
            effects.send(peer, Some(link), Message { step, portion, components: Vec::new() });
        }
        self.take_components(id, begin.components, effects);
    }

    /// Takes a Continue, End or Abort. False if the dialogue is not one of these.
    pub(super) fn receive(&mut self, id: u32, message: Message, effects: &mut Effects) -> bool {
        let known = self.table.get_mut(id).is_some();
        if !matches!(message.step, Step::Abort { .. }) {
            self.take_components(id, message.components, effects);
        }
        if !matches!(message.step, Step::Continue { .. }) {
            self.table.remove(id);
        }
        known
    }

    pub(super) fn forget(&mut self, id: u32) {
        self.table.remove(id);
    }

    /// Does nothing if the dialogue has been aborted meanwhile.
    pub(super) fn answer(&mut self, invocation: Invocation, answer: Result<Response, MapError>, effects: &mut Effects) {
        let Invocation { dialogue: dialogue_id, id } = invocation;
        let Some(dialogue) = self.table.get_mut(dialogue_id) else { return };
        dialogue.unanswered.retain(|&other| other != id);
        dialogue.answers.push(match answer {
            Ok(response) => Component::Result { id, result: Some((response.operation().code(), response.encode())) },
            Err(error) => error.component(id),
        });
        self.end_if_answered(dialogue_id, effects);
    }

    pub(super) fn expire(&mut self, now: Instant, effects: &mut Effects) {
        while let Some((_, Dialogue { peer, link, remote, .. })) = self.table.pop_expired(now) {
            effects.send(peer, Some(link), Message::user_abort(remote, Portion::UserAbort));
        }
    }

    fn take_components(&mut self, dialogue_id: u32, components: Vec<Component>, effects: &mut Effects) {
        let Some(dialogue) = self.table.get_mut(dialogue_id) else { return };
        for component in components {
            match dialogue.admit(&self.operations, component) {
                Ok(None) => {}
                Ok(Some((id, request))) => {
                    dialogue.unanswered.push(id);
                    let invocation = Invocation { dialogue: dialogue_id, id };
                    effects.outputs.push_back(Output::Invoked(invocation, dialogue.peer.clone(), Box::new(request)));
                }
                Err((answer, notice)) => {
                    effects.outputs.push_back(Output::Notice(dialogue.link, notice));
                    if dialogue.answers.len() < MAX_REQUESTS {
                        dialogue.answers.push(answer);
                    }
                }
            }
        }
        self.end_if_answered(dialogue_id, effects);
    }

    fn end_if_answered(&mut self, id: u32, effects: &mut Effects) {
        if self.table.get_mut(id).is_some_and(|dialogue| dialogue.unanswered.is_empty() && !dialogue.answers.is_empty())
            && let Some(Dialogue { peer, link, remote, acceptance, answers, .. }) = self.table.remove(id)
        {
            let step = Step::End { destination: remote };
            effects.send(peer, Some(link), Message { step, portion: acceptance, components: answers });
        }
    }
}

impl Dialogue {
    /// The request in a component, or the component that turns it down.
    fn admit(
        &self,
        served: &[Operation],
        component: Component,
    ) -> Result<Option<(InvokeId, Request)>, (Component, Notice)> {
        let reject =
            |id, problem: Problem| Err((Component::Reject { id, problem }, Notice::Refused(problem.to_string())));
        let (id, code, argument) = match component {
            Component::Invoke { id, operation, argument } => (id, operation, argument),
            Component::Result { id, .. } => return reject(Some(id), Problem::UNEXPECTED_RESULT),
            Component::Error { id, .. } => return reject(Some(id), Problem::UNEXPECTED_ERROR),
            Component::Unreadable { id, problem } => return reject(id, problem),
            Component::Reject { .. } => return Ok(None),
        };
        if self.unanswered.contains(&id) {
            return reject(Some(id), Problem::DUPLICATE_INVOKE);
        }
        if self.unanswered.len() + self.answers.len() >= MAX_REQUESTS {
            return reject(Some(id), Problem::RESOURCE_LIMITATION);
        }
        let Some(&operation) = served.iter().find(|operation| operation.code() == code) else {
            return reject(Some(id), Problem::UNKNOWN_OPERATION);
        };
        match Request::decode(operation, &argument) {
            Ok(request) => Ok(Some((id, request))),
            Err(BadArgument::Mistyped(cause)) => {
                Err((Component::Reject { id: Some(id), problem: Problem::MISTYPED_ARGUMENT }, Notice::Malformed(cause)))
            }
            Err(BadArgument::Unusable(error, cause)) => Err((error.component(id), Notice::Refused(cause.to_string()))),
        }
    }
}
