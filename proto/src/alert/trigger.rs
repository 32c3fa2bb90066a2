//! The geo-fencing trigger: it makes a handset test its position again against alerts that it has stored.

use super::{DecodeError, MessageRef, Pages};

const EACH_OWN_AREA: u16 = 1;
const SHARED_AREA: u16 = 2;

/// The content of message 4400.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trigger {
    alerts: Vec<MessageRef>,
    shares_area: bool,
}

impl Trigger {
    /// The most alerts that fit the trigger's one page.
    pub const MAX_ALERTS: usize = 20;

    /// A trigger for 1 to [`Self::MAX_ALERTS`] alerts.
    pub fn new(alerts: Vec<MessageRef>, shares_area: bool) -> Option<Self> {
        (1..=Self::MAX_ALERTS).contains(&alerts.len()).then_some(Self { alerts, shares_area })
    }

    /// The alerts to test again.
    pub fn alerts(&self) -> &[MessageRef] {
        &self.alerts
    }

    /// Whether each alert is tested against the union of all their areas, and not only against its own.
    pub fn shares_area(&self) -> bool {
        self.shares_area
    }

    /// The trigger as one page of 8-bit data.
    pub fn encode(&self) -> Pages {
        let kind = if self.shares_area { SHARED_AREA } else { EACH_OWN_AREA };
        let header = kind << 12 | (2 + 4 * self.alerts.len() as u16) << 5;
        let alerts = self.alerts.iter().flat_map(|alert| [alert.message_id.0, alert.serial_number.0]);
        Pages::binary([header].into_iter().chain(alerts).flat_map(u16::to_be_bytes).collect())
    }

    /// Reads the first page.
    pub fn decode(pages: &Pages) -> Result<Self, DecodeError> {
        let invalid = |problem: String| DecodeError::new("trigger", problem);
        let page = pages.iter().next().unwrap_or_default();
        let words: Vec<_> = page.chunks_exact(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]])).collect();
        let header = *words.first().ok_or_else(|| invalid("is empty".into()))?;
        let (kind, length) = (header >> 12, usize::from(header >> 5 & 0x7f));
        if kind != EACH_OWN_AREA && kind != SHARED_AREA {
            return Err(invalid(format!("has the unknown type {kind}")));
        }
        let listed = words.get(1..length / 2).filter(|_| length % 4 == 2).unwrap_or_default();
        let alerts = listed.chunks_exact(2).map(|pair| MessageRef::new(pair[0], pair[1])).collect();
        Self::new(alerts, kind == SHARED_AREA).ok_or_else(|| invalid(format!("has the impossible length {length}")))
    }
}
