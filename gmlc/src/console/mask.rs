//! Callers' identities as the console shows them.

use gmlc_proto::Subscriber;
use serde::Serialize;
use utoipa::ToSchema;

/// Enough to tell two rows apart, and too few to find a person by.
const SHOWN_DIGITS: usize = 2;
/// A shorter number would be given away by its last digits.
const SHORTEST_WITH_HINT: usize = 7;

/// Who is calling. Unless revealed, all but the last two digits of each identity are `•`.
#[derive(Serialize, ToSchema)]
pub(super) struct Caller {
    #[serde(skip_serializing_if = "Option::is_none")]
    callback: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    imsi: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    imei: Option<String>,
}

impl Caller {
    pub(super) fn masked(subscriber: &Subscriber) -> Self {
        let Self { callback, imsi, imei } = Self::revealed(subscriber);
        let [callback, imsi, imei] = [callback, imsi, imei].map(|digits| digits.as_deref().map(mask));
        Self { callback, imsi, imei }
    }

    /// All that a PSAP is told on its other interfaces.
    pub(super) fn with_callback(subscriber: &Subscriber) -> Self {
        Self { callback: Self::revealed(subscriber).callback, ..Self::masked(subscriber) }
    }

    pub(super) fn revealed(Subscriber { msisdn, imsi, imei }: &Subscriber) -> Self {
        Self {
            callback: msisdn.map(|msisdn| msisdn.digits()),
            imsi: imsi.map(|imsi| imsi.digits()),
            imei: imei.map(|imei| imei.digits()),
        }
    }
}

fn mask(digits: &str) -> String {
    let hidden = digits.len() - if digits.len() >= SHORTEST_WITH_HINT { SHOWN_DIGITS } else { 0 };
    "•".repeat(hidden) + &digits[hidden..]
}

#[cfg(test)]
mod tests {
    use super::mask;

    #[test]
    fn a_short_number_keeps_no_digits() {
        assert_eq!(mask("12025550123"), "•••••••••23");
        assert_eq!(mask("5550123"), "•••••23");
        assert_eq!(mask("550123"), "••••••");
        assert_eq!(mask("1"), "•");
    }
}
