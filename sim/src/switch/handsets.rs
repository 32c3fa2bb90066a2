//! The handsets that have a call, for PSLs to find.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use gmlc_proto::lg::PslReply;
use gmlc_proto::{Imei, Imsi, Msisdn, Subscriber};
use parking_lot::Mutex;
use tokio::sync::broadcast;

use super::{Handset, PslFailure};
use crate::locate::trace::Traces;

/// A subscriber's strongest identity.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    Sim(Imsi),
    Equipment(Imei),
    Number(Option<Msisdn>),
}

impl From<&Subscriber> for Identity {
    fn from(subscriber: &Subscriber) -> Self {
        let by_equipment = || subscriber.imei.map_or(Self::Number(subscriber.msisdn), Self::Equipment);
        subscriber.imsi.map_or_else(by_equipment, Self::Sim)
    }
}

/// A PSL as it was answered.
pub(crate) type AnsweredPsl = (Subscriber, Result<PslReply, PslFailure>);

pub(crate) struct Handsets {
    calling: Mutex<HashMap<Identity, Arc<Handset>>>,
    psls: AtomicU64,
    answers: broadcast::Sender<AnsweredPsl>,
    pub(crate) traces: Traces,
}

impl Default for Handsets {
    fn default() -> Self {
        Self {
            calling: Mutex::default(),
            psls: AtomicU64::new(0),
            answers: broadcast::Sender::new(256),
            traces: Traces::default(),
        }
    }
}

impl Handsets {
    pub(crate) fn attach(&self, handset: Handset) -> Arc<Handset> {
        let handset = Arc::new(handset);
        self.calling.lock().insert(Identity::from(&handset.subscriber), handset.clone());
        handset
    }

    /// Leaves alone a later call of the same subscriber.
    pub(crate) fn detach(&self, handset: &Arc<Handset>) {
        let (mut calling, identity) = (self.calling.lock(), Identity::from(&handset.subscriber));
        if calling.get(&identity).is_some_and(|current| Arc::ptr_eq(current, handset)) {
            calling.remove(&identity);
        }
    }

    pub(crate) fn find(&self, subscriber: &Subscriber) -> Option<Arc<Handset>> {
        self.calling.lock().get(&Identity::from(subscriber)).cloned()
    }

    /// Answers a PSL, after the handset's delay.
    pub(crate) async fn locate(&self, subscriber: &Subscriber) -> Result<PslReply, PslFailure> {
        self.psls.fetch_add(1, Relaxed);
        let handset = self.find(subscriber).ok_or(PslFailure::UnknownSubscriber)?;
        let answer = handset.locate().await.map(PslReply::new);
        if self.answers.receiver_count() > 0 {
            _ = self.answers.send((handset.subscriber, answer.clone()));
        }
        answer
    }

    /// How many PSLs have come.
    pub(crate) fn psls(&self) -> u64 {
        self.psls.load(Relaxed)
    }

    /// The answers from now on.
    pub(crate) fn watch(&self) -> broadcast::Receiver<AnsweredPsl> {
        self.answers.subscribe()
    }
}
