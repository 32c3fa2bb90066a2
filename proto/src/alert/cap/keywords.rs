//! CAP's enumerations.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

macro_rules! keywords {
    ($(#[$about:meta])* $name:ident: $($word:ident $(or $alias:literal)?),+) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
        #[allow(missing_docs, reason = "they are CAP's own words")]
        pub enum $name {
            $($word),+
        }

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                $(if [stringify!($word) $(, $alias)?].iter().any(|word| text.eq_ignore_ascii_case(word)) {
                    return Ok(Self::$word);
                })+
                Err(format!("\"{text:.40}\" is not one of {}", [$(stringify!($word)),+].join(", ")))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                fmt::Debug::fmt(self, f)
            }
        }
    };
}

keywords! {
    /// Whether a message is meant in earnest. Only `Actual` is for everyone to act on.
    Status: Actual, Exercise, System, Test, Draft
}

keywords! {
    /// What a message does.
    MessageType: Alert, Update, Cancel, Ack, Error
}

keywords! {
    /// Who may see a message.
    Scope: Public, Restricted, Private
}

keywords! {
    /// How soon to act.
    Urgency: Immediate, Expected, Future, Past, Unknown
}

keywords! {
    /// How great the danger is.
    Severity: Extreme, Severe, Moderate, Minor, Unknown
}

keywords! {
    /// How sure the issuer is.
    Certainty: Observed, Likely or "Very Likely", Possible, Unlikely, Unknown
}
