//! The errors that the location operations return.

use std::fmt;

use crate::ss7::ber::{self, Element, Writer};
use crate::ss7::tcap::{Component, InvokeId};

const DIAGNOSTIC: u8 = 0x80;

/// A MAP error, with its diagnostic if it has one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct MapError {
    code: i32,
    diagnostic: Option<u8>,
}

macro_rules! errors {
    ($($constant:ident = $code:literal $name:literal,)*) => {
        impl MapError {
            $(
                #[doc = concat!("`", $name, "`.")]
                pub const $constant: Self = Self { code: $code, diagnostic: None };
            )*

            /// Its name in the standard, or `other`.
            pub fn name(self) -> &'static str {
                match self.code {
                    $($code => $name,)*
                    _ => "other",
                }
            }
        }
    };
}

errors! {
    UNKNOWN_SUBSCRIBER = 1 "unknownSubscriber",
    UNIDENTIFIED_SUBSCRIBER = 5 "unidentifiedSubscriber",
    ILLEGAL_SUBSCRIBER = 9 "illegalSubscriber",
    ILLEGAL_EQUIPMENT = 12 "illegalEquipment",
    FACILITY_NOT_SUPPORTED = 21 "facilityNotSupported",
    ABSENT_SUBSCRIBER = 27 "absentSubscriber",
    SYSTEM_FAILURE = 34 "systemFailure",
    DATA_MISSING = 35 "dataMissing",
    UNEXPECTED_DATA_VALUE = 36 "unexpectedDataValue",
    RESOURCE_LIMITATION = 51 "resourceLimitation",
    UNAUTHORIZED_REQUESTING_NETWORK = 52 "unauthorizedRequestingNetwork",
    UNAUTHORIZED_LCS_CLIENT = 53 "unauthorizedLCSClient",
    POSITION_METHOD_FAILURE = 54 "positionMethodFailure",
    UNKNOWN_OR_UNREACHABLE_LCS_CLIENT = 58 "unknownOrUnreachableLCSClient",
}

impl MapError {
    /// The same error with no diagnostic, to compare with the constants.
    #[must_use]
    pub fn kind(self) -> Self {
        Self { diagnostic: None, ..self }
    }

    pub(in crate::ss7) fn decode(code: i32, parameter: &[u8]) -> Self {
        let error = Self { code, diagnostic: None };
        let diagnostic = || Element::first(parameter, "MAP error").ok()?.member(DIAGNOSTIC)?.integer();
        Self { diagnostic: diagnostic().filter(|_| !error.diagnostics().is_empty()), ..error }
    }

    pub(in crate::ss7) fn component(self, id: InvokeId) -> Component {
        let parameter =
            self.diagnostic.map(|value| Writer::encode(ber::SEQUENCE, |out| out.integer(DIAGNOSTIC, value)));
        Component::Error { id, code: self.code, parameter: parameter.unwrap_or_default() }
    }

    fn diagnostics(self) -> &'static [&'static str] {
        match self.kind() {
            Self::ABSENT_SUBSCRIBER => {
                &["detached", "restricted area", "no page response", "purged", "roaming retry", "busy"]
            }
            Self::UNAUTHORIZED_LCS_CLIENT => &[
                "no more information",
                "client not in the privacy exception list",
                "call to the client not set up",
                "privacy override not applicable",
                "barred by regulation",
            ],
            Self::POSITION_METHOD_FAILURE => &[
                "congestion",
                "insufficient resources",
                "too few measurements",
                "inconsistent measurements",
                "procedure not completed",
                "not supported by the handset",
                "QoS not attainable",
                "method not available in the network",
                "method not available in this area",
            ],
            _ => &[],
        }
    }
}

impl fmt::Display for MapError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (error {}", self.name(), self.code)?;
        if let Some(value) = self.diagnostic {
            match self.diagnostics().get(usize::from(value)) {
                Some(meaning) => write!(f, ": {meaning}")?,
                None => write!(f, ": diagnostic {value}")?,
            }
        }
        f.write_str(")")
    }
}
