//! The class of an alert, which decides its message identifier (TS 23.041 §9.4.1.2.2).

use gmlc_proto::alert::MessageId;
use gmlc_proto::alert::cap::{Certainty, Info, Severity, Status, Urgency};

use super::Warnings;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    National,
    ImminentThreat { extreme: bool, immediate: bool, observed: bool },
    ChildAbduction,
    MonthlyTest,
    Exercise,
    PublicSafety,
    LocalTest,
}

impl Class {
    pub(super) fn of(info: &Info, status: Status, warnings: &mut Warnings) -> Self {
        if info.parameters.named("BLOCKCHANNEL").any(|channel| channel.eq_ignore_ascii_case("CMAS")) {
            warnings.add("BLOCKCHANNEL asks an aggregator to keep this alert from handsets; here it is not applied");
        }
        let stated = Self::stated(info, warnings);
        let class = match status {
            Status::Actual => return stated.unwrap_or_else(|| Self::by_threat(info, warnings)),
            Status::Exercise => Self::Exercise,
            _ => stated.filter(|&class| class == Self::MonthlyTest).unwrap_or(Self::LocalTest),
        };
        warnings.add(match status {
            Status::Draft => {
                "the status is Draft, so it is planned as a test, and the daemon will refuse it".to_owned()
            }
            _ => format!(
                "the status is {status}, so it is sent as message {}, not as a real alert",
                class.message_id(true)
            ),
        });
        class
    }

    /// The class that the issuer names. A test's event code comes first, so that a test never sounds real.
    fn stated(info: &Info, warnings: &mut Warnings) -> Option<Self> {
        let has_code = |wanted: &str| info.event_codes.named("SAME").any(|code| code.eq_ignore_ascii_case(wanted));
        if has_code("RMT") {
            return Some(Self::MonthlyTest);
        } else if ["RWT", "DMO", "NPT"].into_iter().any(has_code) {
            return Some(Self::LocalTest);
        }
        let handling = info.parameters.named("WEAHandling").next().unwrap_or_default();
        match handling.to_ascii_lowercase().as_str() {
            "presidential" | "national" => return Some(Self::National),
            "amber" | "child abduction" => return Some(Self::ChildAbduction),
            "public safety" => return Some(Self::PublicSafety),
            "wea test" | "state local wea test" => return Some(Self::LocalTest),
            "" | "imminent threat" | "earthquake" => {}
            _ => warnings.add(format_args!("the WEAHandling \"{handling:.40}\" is unknown, and is passed over")),
        }
        has_code("EAN").then_some(Self::National).or(has_code("CAE").then_some(Self::ChildAbduction))
    }

    /// The US profile has classes only for grave, near and likely dangers. Other grave ones that may still come get
    /// the mildest value that it has; what is less than grave, or over, is a public safety message.
    fn by_threat(info: &Info, warnings: &mut Warnings) -> Self {
        let Info { severity, urgency, certainty, .. } = *info;
        let grave = matches!(severity, Severity::Extreme | Severity::Severe);
        let class = if grave && urgency != Urgency::Past && certainty != Certainty::Unlikely {
            Self::ImminentThreat {
                extreme: severity == Severity::Extreme,
                immediate: urgency == Urgency::Immediate,
                observed: certainty == Certainty::Observed,
            }
        } else {
            Self::PublicSafety
        };
        let near = matches!(urgency, Urgency::Immediate | Urgency::Expected);
        if !(grave && near && matches!(certainty, Certainty::Observed | Certainty::Likely)) {
            warnings.add(format_args!(
                "severity {severity}, urgency {urgency} and certainty {certainty} are outside the US profile; \
                 the nearest class is message {}",
                class.message_id(true)
            ));
        }
        class
    }

    /// Every handset shows the main language's identifier; the other is for handsets set to the message's language.
    pub(super) fn message_id(self, main_language: bool) -> MessageId {
        let (main, distance_to_other) = match self {
            Self::National => (4370, 13),
            Self::ImminentThreat { extreme, immediate, observed } => {
                (4371 + 4 * u16::from(!extreme) + 2 * u16::from(!immediate) + u16::from(!observed), 13)
            }
            Self::ChildAbduction => (4379, 13),
            Self::MonthlyTest => (4380, 13),
            Self::Exercise => (4381, 13),
            Self::PublicSafety => (4396, 1),
            Self::LocalTest => (4398, 1),
        };
        MessageId(if main_language { main } else { main + distance_to_other })
    }
}
