//! Finding a call by what an MLP or HELD request says, which need not tell a key from a phone number.

use std::{sync::Arc, time::Duration};

use gmlc_proto::{Esrd, Esrk, Msisdn, Subscriber};

use crate::{
    call::{
        Asker, Identity,
        answer::{Answer, Wanted},
        lookup::{Query, Refusal, Target},
    },
    node::Node,
};

/// The calls that a request may mean, in the order in which they are tried.
pub(super) struct Naming {
    pub(super) targets: Vec<Target>,
    /// What the call's own identities must agree with.
    pub(super) caller: Subscriber,
}

impl Naming {
    /// A key or routing digits that are known to be such, or else the caller alone.
    pub(super) fn stated(esrk: Option<Esrk>, esrd: Option<Esrd>, caller: Subscriber) -> Self {
        let by_caller = || Identity::caller(&caller).map(Target::Subscriber);
        Self { targets: Vec::from_iter(esrk.map(Target::Esrk).or(esrd.map(Target::Esrd)).or_else(by_caller)), caller }
    }

    /// A number that may be a key, routing digits or the caller's own. A key comes first, since a caller's number is
    /// only what the network was told.
    pub(super) fn by_number(number: Msisdn, caller: Subscriber) -> Self {
        let digits = number.digits();
        let targets = [
            digits.parse().ok().map(Target::Esrk),
            caller.msisdn.and(digits.parse().ok()).map(Target::Esrd),
            Some(Target::Subscriber(Identity::Msisdn(number))),
        ];
        Self { targets: targets.into_iter().flatten().collect(), caller }
    }

    fn fits(&self, found: &Subscriber) -> bool {
        self.caller.imsi.is_none_or(|imsi| found.imsi == Some(imsi))
            && self.caller.imei.is_none_or(|imei| found.imei == Some(imei))
    }
}

/// What is wanted of a call, and by whom.
#[derive(Clone)]
pub(super) struct Question {
    pub(super) asker: Asker,
    pub(super) wanted: Wanted,
    pub(super) patience: Option<Duration>,
}

impl Question {
    pub(super) async fn ask(&self, node: &Arc<Node>, naming: &Naming) -> Result<Answer, Refusal> {
        let Self { asker, wanted, patience } = self;
        let mut refusal = Refusal::Unknown;
        for &target in &naming.targets {
            let callback = naming.caller.msisdn;
            match node
                .position(Query { target, callback, wanted: *wanted, patience: *patience, asker: asker.clone() })
                .await
            {
                Ok(answer) if naming.fits(&answer.call.report.subscriber) => return Ok(answer),
                Ok(_) | Err(Refusal::Unknown) => {}
                // A caller who is in memory can still be found by number.
                Err(Refusal::StoreUnavailable) => refusal = Refusal::StoreUnavailable,
                Err(other) => return Err(other),
            }
        }
        Err(refusal)
    }
}

/// A refusal in words, for protocols that have nowhere else to list callback numbers.
pub(super) fn explain(refusal: Refusal) -> String {
    let numbers = match &refusal {
        Refusal::Ambiguous(callbacks) => callbacks.iter().map(|callback| callback.digits()).collect(),
        _ => Vec::new(),
    };
    let detail = gmlc_service::Problem::from(refusal).detail;
    if numbers.is_empty() { detail } else { format!("{detail}: {}", numbers.join(" ")) }
}
