//! A call begins: rules 1 to 5.

use std::{sync::Arc, time::Duration};

use gmlc_proto::{Timestamp, e2::Source, gad::Location, lg::NoOverride};

use super::{
    Call, CallToken, Context, Delivery, End, EndCause, Estimate, Fix, Fixes, Identity, Ledger, Policy, Report, Route,
    Step, Table, Zone,
    table::{Claim, Life},
};

/// How many ended calls a late report is compared with.
const LOOK_BACK: usize = 16;

#[derive(Clone, Debug)]
pub(crate) struct Origination {
    pub(crate) token: CallToken,
    pub(crate) report: Report,
    pub(crate) fast_fix: Option<Estimate>,
    pub(crate) route: Option<Route>,
    pub(crate) zone: Result<Zone, NoOverride>,
    /// How long the ZDB took, if it was asked.
    pub(crate) zone_took: Option<Duration>,
}

pub(crate) struct Originated {
    pub(crate) call: Arc<Call>,
    pub(crate) is_retransmission: bool,
    /// The caller's earlier call, which this one ended.
    pub(crate) replaced: Option<Arc<Call>>,
}

impl Origination {
    /// Rule 2: the location to ask the ZDB about, or why there is no point.
    pub(crate) fn routable_location(&self, policy: &Policy) -> Result<&Location, NoOverride> {
        let accuracy = &policy.accuracy;
        match &self.fast_fix {
            _ if !self.report.override_esrk => Err(NoOverride::NotRequested),
            None if self.report.invalid_location => Err(NoOverride::InvalidLocation),
            None => Err(NoOverride::NoLocation),
            Some(fix) if fix.age > policy.timers.fix_max_age => Err(NoOverride::TooOld),
            Some(fix) if accuracy.route_limit.is_some_and(|limit| accuracy.rank(fix.uncertainty) > limit) => {
                Err(NoOverride::TooCoarse)
            }
            Some(fix) => Ok(&fix.location),
        }
    }

    /// Rule 3: a PSL goes out unless the FastFix is known to be fresh and good enough.
    pub(crate) fn needs_psl(&self, policy: &Policy) -> bool {
        self.fast_fix.as_ref().filter(|_| !self.report.invalid_age).is_none_or(|fix| {
            fix.age > policy.timers.fix_max_age || policy.accuracy.rank(fix.uncertainty) > policy.accuracy.required
        })
    }

    /// What the MSC is told when the store cannot be waited for.
    pub(crate) fn refusal(&self) -> NoOverride {
        self.zone.as_ref().err().copied().unwrap_or(NoOverride::StoreUnavailable)
    }

    pub(crate) fn is_same_report(&self, other: &Self) -> bool {
        self.report == other.report && self.location() == other.location()
    }

    /// Rule 5: the live call of which this is a retransmission.
    pub(crate) fn repeats<'a>(&self, calls: &'a Table, arrived: Timestamp) -> Option<&'a Arc<Call>> {
        self.calls_of_caller(calls, Life::Live).find(|call| self.is_report_of(call, arrived))
    }

    fn is_report_of(&self, call: &Call, arrived: Timestamp) -> bool {
        call.can_be_repeated_at(arrived)
            && self.report == call.report
            && self.location() == call.fixes.fast.as_ref().map(|fix| &fix.location)
    }

    fn location(&self) -> Option<&Location> {
        self.fast_fix.as_ref().map(|fix| &fix.location)
    }

    fn calls_of_caller<'a>(&self, calls: &'a Table, life: Life) -> impl Iterator<Item = &'a Arc<Call>> + use<'a> {
        let caller = Identity::caller(&self.report.subscriber);
        let with_identity = caller.into_iter().flat_map(move |caller| calls.with_identity(caller, life));
        with_identity.filter(move |call| Identity::caller(&call.report.subscriber) == caller)
    }

    fn to_call(&self, context: Context) -> Call {
        let Context { policy, arrived, now, .. } = context;
        let fast = self.fast_fix.as_ref().map(|estimate| Fix {
            too_old: estimate.age > policy.timers.fix_max_age,
            ..estimate.to_fix(Source::FastFix, arrived)
        });
        let mut call = Call {
            token: self.token,
            report: self.report.clone(),
            started_at: arrived,
            active_at: now,
            window_restarted_at: None,
            end: None,
            msc: self.report.msc,
            route: self.route.clone(),
            cell: self.report.cell,
            zone: self.zone.as_ref().ok().cloned(),
            esrk: None,
            issue: 0,
            esrd: None,
            no_override: Some(self.refusal()),
            shares_key: false,
            recorded_late: context.delivery == Delivery::Late,
            fixes: Fixes { fast, ..Fixes::default() },
            timeline: Vec::new(),
        };
        if self.needs_psl(&policy) {
            call.start_psl(context.node, arrived);
        }
        let routed_at = arrived + self.zone_took.unwrap_or_default();
        if self.zone_took.is_some() {
            call.note(Step::ZoneAnswered, routed_at);
        }
        call.note(Step::ReportAnswered, if call.recorded_late { routed_at } else { routed_at.max(now) });
        call
    }
}

/// Records an origination and decides its answer. Applying it twice changes nothing more.
pub(crate) fn originate(ledger: &mut Ledger, origination: &Origination, context: Context) -> Originated {
    let Context { arrived, now, .. } = context;
    let is_late = context.delivery == Delivery::Late;
    if let Some(known) = already_known(ledger.calls(), origination, context) {
        let is_retransmission = known.id() != origination.token.id;
        return Originated { call: repeat(ledger, known, origination, context), is_retransmission, replaced: None };
    }

    let live = origination.calls_of_caller(ledger.calls(), Life::Live).next().cloned();
    let replaced = live.filter(|old| !is_late || old.started_at <= arrived);
    let replaced = replaced.map(|old| ledger.end(&old, End { at: arrived, cause: EndCause::Replaced }, now));

    let mut call = origination.to_call(context);
    if is_late {
        // The caller may have called again, through another node, before this report reached the store.
        let [live, ended] = [Life::Live, Life::Ended].map(|life| origination.calls_of_caller(ledger.calls(), life));
        let next_start =
            live.chain(ended.take(LOOK_BACK)).map(|other| other.started_at).filter(|&at| at > arrived).min();
        if let Some(at) = next_start {
            (call.end, call.fixes.pending) = (Some(End { at, cause: EndCause::Replaced }), None);
        }
    } else {
        assign_key(ledger, &mut call, context);
    }
    Originated { call: put_noting_overlap(ledger, call), is_retransmission: false, replaced }
}

fn already_known(calls: &Table, origination: &Origination, context: Context) -> Option<Arc<Call>> {
    let arrived = context.arrived;
    let repeated_before_its_end = || {
        let mut ended = origination.calls_of_caller(calls, Life::Ended).take(LOOK_BACK);
        ended.find(|call| origination.is_report_of(call, arrived) && call.end.is_some_and(|end| arrived < end.at))
    };
    let known = calls.get(origination.token.id).or_else(|| origination.repeats(calls, arrived));
    known.or_else(|| (context.delivery == Delivery::Late).then(repeated_before_its_end)?).cloned()
}

fn repeat(ledger: &mut Ledger, known: Arc<Call>, origination: &Origination, context: Context) -> Arc<Call> {
    let is_own_record = known.id() == origination.token.id;
    let mut call = Call::clone(&known);
    if !is_own_record {
        call.active_at = context.now;
        call.note(Step::ReportRepeated, context.arrived);
    }
    if context.delivery == Delivery::Late && call.no_override.is_none() {
        // The store has an override, yet the MSC was told of none. The key can go back only if nobody else can
        // have passed it on; otherwise the call answers to both keys until it ends.
        call.no_override = Some(origination.refusal());
        if let Some(esrk) = call.esrk.take_if(|_| is_own_record && !context.clustered) {
            ledger.start_rest(esrk, call.issue, context.now);
        }
    }
    if call == *known { known } else { put_noting_overlap(ledger, call) }
}

/// Rule 4.
fn assign_key(ledger: &mut Ledger, call: &mut Call, context: Context) {
    let Some(zone) = &call.zone else { return };
    // The MSC's own key is in use from this moment, so not even this call may get it.
    call.report.esrk.into_iter().for_each(|esrk| ledger.keys.occupy(esrk));
    let grant = ledger.keys.next(&zone.id, context.now, context.policy.timers.esrk_hold);
    call.report.esrk.into_iter().for_each(|esrk| ledger.keys.vacate(esrk));
    call.no_override = grant.as_ref().err().copied();
    if let Ok(grant) = grant {
        call.esrd = grant.esrd;
        call.esrk = grant.key.map(|key| key.esrk);
        call.issue = grant.key.map_or(0, |key| key.issues.saturating_add(1));
    }
}

/// Rule 9: calls that are routed by one key at one time can never again be told apart by that key alone.
fn put_noting_overlap(ledger: &mut Ledger, mut call: Call) -> Arc<Call> {
    if let (Some(esrk), Claim::Unchanged) = (call.report.esrk, Claim::on_msc_key(&call)) {
        // Of several live calls on a key all are marked already, so two of them are enough to look at.
        let live = ledger.calls().with_key(esrk, Life::Live, Claim::Unchanged).take(2);
        let ended = ledger.calls().with_key(esrk, Life::Ended, Claim::Unchanged);
        let others = live.chain(ended.take(if call.recorded_late { LOOK_BACK } else { 0 }));
        let overlapping: Vec<_> =
            others.filter(|other| other.id() != call.id() && other.overlaps(&call)).cloned().collect();
        call.shares_key |= !overlapping.is_empty();
        for other in overlapping.iter().filter(|other| !other.shares_key) {
            ledger.update(other, |other| other.shares_key = true);
        }
    }
    ledger.put(call)
}
