//! What names a cell broadcast message (TS 23.041 §9.4.1.2).

use std::fmt;

use serde::{Deserialize, Serialize};

/// Says what kind of message this is, and so whether a handset shows it and how it sounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, utoipa::ToSchema)]
pub struct MessageId(pub u16);

impl MessageId {
    /// The geo-fencing trigger, which is never displayed.
    pub const TRIGGER: Self = Self(4400);
}

impl fmt::Display for MessageId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Tells messages of one kind apart: 2 bits of scope, 10 of code and 4 of update number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, utoipa::ToSchema)]
pub struct SerialNumber(pub u16);

impl SerialNumber {
    /// How many serial numbers one scope has.
    pub const PER_SCOPE: u16 = 1 << 14;

    /// The serial number at `index` in an endless cycle. Its scope is the whole network, so a handset that changes
    /// cell does not show the message again. Neighbours differ in code, so that none looks like another's update.
    pub fn network_wide(index: u16) -> Self {
        let (code, update) = (index & 0x3ff, (index >> 10) & 0xf);
        Self(1 << 14 | code << 4 | update)
    }
}

/// Names one message. A handset ignores a reference that it has seen in the last 24 hours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct MessageRef {
    /// The kind of message.
    pub message_id: MessageId,
    /// Which message of that kind.
    pub serial_number: SerialNumber,
}

impl MessageRef {
    /// A reference from the two numbers on the wire.
    pub fn new(message_id: u16, serial_number: u16) -> Self {
        Self { message_id: MessageId(message_id), serial_number: SerialNumber(serial_number) }
    }
}

impl fmt::Display for MessageRef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{:#06x}", self.message_id, self.serial_number.0)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn the_cycle_visits_every_network_wide_serial_once() {
        let serials: HashSet<_> = (0..SerialNumber::PER_SCOPE).map(|n| SerialNumber::network_wide(n).0).collect();
        assert_eq!(serials, (0x4000..0x8000).collect());
        assert_eq!(SerialNumber::network_wide(1), SerialNumber(0x4010));
        assert_eq!(SerialNumber::network_wide(SerialNumber::PER_SCOPE + 1), SerialNumber(0x4010));
    }
}
