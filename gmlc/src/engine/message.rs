//! What goes into the engine and what comes out.

use std::{sync::Arc, time::Duration};

use gmlc_proto::{
    NodeNumber, Subscriber,
    gad::Location,
    lg::{NoOverride, Slr, SlrReply},
};

use crate::{
    call::{
        AuditEntry, Call, CallId, CallToken, Estimate, Route, Zone,
        answer::Answer,
        lookup::{Query, Refusal},
    },
    store::{Begin, Changes, Chore, Cursor, Snapshot, StoreError},
};

/// Pairs an answer with its request. The shell counts them up from zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RequestId(pub(crate) u64);

/// A Subscriber Location Report, from any interface.
#[derive(Clone, Debug)]
pub(crate) struct Incoming {
    pub(crate) slr: Slr,
    pub(crate) fast_fix: Option<Estimate>,
    pub(crate) route: Option<Route>,
}

impl From<Slr> for Incoming {
    fn from(mut slr: Slr) -> Self {
        let fast_fix = slr.location.take().map(|location| Estimate::new(location, slr.age_seconds));
        Self { slr, fast_fix, route: None }
    }
}

/// A write that is no part of a call's signalling.
#[derive(Clone, Debug)]
pub(crate) enum Errand {
    EndCall(CallId),
    Audit(AuditEntry),
    StartChore { id: i64, task: String },
    FinishChore(i64),
}

pub(crate) enum Input {
    /// `token` names the call, if this report starts one.
    Report {
        request: RequestId,
        incoming: Box<Incoming>,
        token: CallToken,
    },
    Zone {
        request: RequestId,
        zone: Result<Zone, NoOverride>,
    },
    Psl {
        call: CallId,
        attempt: u32,
        estimate: Option<Estimate>,
    },
    Ask {
        request: RequestId,
        query: Query,
    },
    Errand {
        request: RequestId,
        errand: Errand,
    },
    Begun(Result<Snapshot, StoreError>),
    Committed(Result<Cursor, StoreError>),
    Tick,
}

/// A PSL to send.
#[derive(Clone, Debug)]
pub(crate) struct PslOrder {
    pub(crate) call: CallId,
    pub(crate) attempt: u32,
    pub(crate) subscriber: Subscriber,
    pub(crate) msc: Option<NodeNumber>,
    /// Present if the call was reported over SS7.
    pub(crate) route: Option<Route>,
    pub(crate) timeout: Duration,
}

pub(crate) enum Action {
    /// Answered by [`Input::Zone`], or by nothing.
    AskZone {
        request: RequestId,
        location: Location,
        timeout: Duration,
    },
    /// Answered by [`Input::Psl`], or by nothing.
    SendPsl(PslOrder),
    /// Answered by [`Input::Begun`], always.
    Begin(Begin),
    /// Answered by [`Input::Committed`], always.
    Commit(Changes),
    AnswerReport {
        request: RequestId,
        reply: SlrReply,
    },
    AnswerAsk {
        request: RequestId,
        answer: Result<Answer, Refusal>,
    },
    /// `done` says that the call was there to end, or that the write is durable.
    AnswerErrand {
        request: RequestId,
        done: bool,
    },
    /// A chore that another node, or an earlier run of this one, left unfinished.
    ResumeChore(Chore),
    Notify(Notice),
}

/// Something for the logs, the metrics and the pushes to PSAPs.
#[derive(Clone, Debug)]
pub(crate) enum Notice {
    Started(Arc<Call>),
    Retransmitted(Arc<Call>),
    HandedOver(Arc<Call>),
    Ended(Arc<Call>),
    /// A release or handover was about no live call.
    Unmatched,
    /// An origination was answered at once with no override, as too many were waiting.
    Shed,
    /// A message was answered but not recorded, as the backlog is full.
    Dropped,
    OutageBegan(String),
    OutageEnded,
    /// By that many milliseconds.
    ClockStepped(i64),
}
