//! Handing out serial numbers.

use std::collections::HashSet;

use gmlc_proto::Timestamp;
use gmlc_proto::alert::{MessageId, MessageRef, SerialNumber};
use serde::{Deserialize, Serialize};

/// Where the two cycles of serial numbers stand. It is stored as it is.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Serials {
    alerts: u16,
    triggers: u16,
}

impl Serials {
    /// Starts where the clock says, so that a centre that has lost its store is unlikely to repeat what handsets
    /// still remember. The clock takes a day and a half to go round.
    pub(crate) fn starting(now: Timestamp) -> Self {
        let index = (now.unix_millis() / 8000).rem_euclid(SerialNumber::PER_SCOPE.into()) as u16;
        Self { alerts: index, triggers: index }
    }

    /// The next reference of this kind that is not `taken`, if there is one.
    pub(super) fn for_alert(&mut self, message_id: MessageId, taken: &HashSet<MessageRef>) -> Option<MessageRef> {
        let cycle = std::iter::repeat_with(|| advance(&mut self.alerts, message_id));
        cycle.take(SerialNumber::PER_SCOPE.into()).find(|reference| !taken.contains(reference))
    }

    /// Each trigger has a new serial number, lest a modem drop it as a repeat.
    pub(super) fn for_trigger(&mut self) -> MessageRef {
        advance(&mut self.triggers, MessageId::TRIGGER)
    }
}

fn advance(index: &mut u16, message_id: MessageId) -> MessageRef {
    *index = index.wrapping_add(1);
    MessageRef { message_id, serial_number: SerialNumber::network_wide(*index) }
}
