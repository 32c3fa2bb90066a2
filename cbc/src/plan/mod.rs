//! From a CAP message to what is to be broadcast. Planning reads no clock and knows no cells.

mod class;
mod place;
mod preview;
#[cfg(test)]
pub(crate) mod tests;
mod text;
mod triggers;

use std::fmt::Display;

use gmlc_proto::alert::cap::{self, Info, MessageType, Scope, Status};
use gmlc_proto::alert::wac::WarningArea;
use gmlc_proto::alert::{LanguagePrefix, MessageId, Pages, Trigger};
use gmlc_proto::{Metres, Timestamp};
use serde::{Deserialize, Serialize};

use self::class::Class;
pub(crate) use self::place::Place;
pub use self::preview::{MessagePreview, Preview};
pub(crate) use self::triggers::Schedule;
use crate::{Geocodes, Refusal, fence};

/// The largest CAP document. Signatures and embedded pictures count.
pub const MAX_DOCUMENT_BYTES: usize = 5 << 20;
const MAX_INFOS: usize = 100;
const MAX_WARNINGS: usize = 100;
/// A tenth of a mile, the most that US rules allow.
const OVERSHOOT_LIMIT: Metres = Metres(160.9344);

/// Turns CAP messages into plans.
#[derive(Debug)]
#[non_exhaustive]
pub struct Planner {
    /// The language that every handset shows, as two letters.
    pub main_language: String,
    /// How many seconds a handset may spend on a position fix; `None` leaves that to the handset.
    pub max_fix_wait_s: Option<u8>,
    /// The maps that give geocodes their shapes.
    pub geocodes: Geocodes,
}

impl Default for Planner {
    fn default() -> Self {
        Self { main_language: "en".into(), max_fix_wait_s: None, geocodes: Geocodes::default() }
    }
}

/// What one CAP message asks for. It is stored as it is, so a change here is a change of the store's format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub(crate) name: cap::Name,
    pub(crate) status: Status,
    pub(crate) message_type: MessageType,
    /// The earlier messages that an Update or a Cancel ends.
    pub(crate) withdraws: Vec<cap::Name>,
    pub(crate) broadcasts: Vec<Broadcast>,
    pub(crate) warnings: Vec<String>,
}

/// The messages that share a place and a time: usually one event in all its languages.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Broadcast {
    pub(crate) place: Place,
    pub(crate) effective: Option<Timestamp>,
    pub(crate) expires: Option<Timestamp>,
    pub(crate) triggers: Option<Schedule>,
    pub(crate) coordinates: Option<Coordinates>,
    pub(crate) messages: Vec<Message>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Coordinates {
    pub(crate) octets: Vec<u8>,
    pub(crate) overshoot: Metres,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Message {
    pub(crate) id: MessageId,
    pub(crate) language: String,
    pub(crate) pages: Pages,
    /// The `CMAMtext`, where the longer text is sent in its place.
    pub(crate) short_text: Option<String>,
}

/// What the issuer should know, each thing once.
#[derive(Debug, Default)]
pub(crate) struct Warnings(pub(crate) Vec<String>);

impl Warnings {
    pub(crate) fn add(&mut self, warning: impl Display) {
        let warning = warning.to_string();
        if self.0.len() < MAX_WARNINGS && !self.0.contains(&warning) {
            self.0.push(warning);
        }
    }
}

impl Planner {
    /// Reads a CAP document and plans it.
    pub fn plan(&self, document: &[u8]) -> Result<Plan, Refusal> {
        let alert = cap::Alert::from_xml(document).map_err(|error| Refusal::invalid(error.line, error.message))?;
        check_audience(&alert)?;
        let mut warnings = Warnings::default();
        let broadcasts = match alert.message_type {
            MessageType::Cancel if alert.references.is_empty() => {
                return Err(Refusal::InvalidCap("a Cancel needs <references> to say what it cancels".into()));
            }
            MessageType::Cancel => Vec::new(),
            _ => self.broadcasts(&alert, &mut warnings)?,
        };
        let cap::Alert { name, status, message_type, references: mut withdraws, .. } = alert;
        withdraws.retain(|earlier| message_type != MessageType::Alert && *earlier != name);
        Ok(Plan { name, status, message_type, withdraws, broadcasts, warnings: warnings.0 })
    }

    fn broadcasts(&self, alert: &cap::Alert, warnings: &mut Warnings) -> Result<Vec<Broadcast>, Refusal> {
        if !(1..=MAX_INFOS).contains(&alert.infos.len()) {
            let count = alert.infos.len();
            return Err(Refusal::InvalidCap(format!("an alert needs 1 to {MAX_INFOS} <info> blocks, not {count}")));
        }
        let places = alert.infos.iter().map(|info| Place::of(info, &self.geocodes, warnings));
        let places = places.collect::<Result<Vec<_>, _>>()?;
        let mut broadcasts: Vec<Broadcast> = Vec::new();
        for (info, place) in alert.infos.iter().zip(&places) {
            // Where there is no text in the main language, the first text there is stands in, for all to see.
            let mut here = alert.infos.iter().zip(&places).filter(|(_, p)| *p == place).map(|(other, _)| other);
            let main = here.clone().find(|other| same_language(&other.language, &self.main_language)).or(here.next());
            let is_main = main.is_none_or(|main| same_language(&main.language, &info.language));
            let message = message(info, alert.status, is_main, warnings)?;
            let triggers = Schedule::of(info, warnings);
            let alike = |b: &Broadcast| b.place == *place && (b.effective, b.expires) == (info.effective, info.expires);
            if broadcasts.iter().any(|broadcast| alike(broadcast) && broadcast.messages.contains(&message)) {
                continue;
            }
            match broadcasts.iter_mut().find(|b| alike(b) && b.messages.len() < Trigger::MAX_ALERTS) {
                Some(broadcast) => {
                    broadcast.messages.push(message);
                    broadcast.triggers = broadcast.triggers.or(triggers);
                }
                None => broadcasts.push(Broadcast {
                    place: place.clone(),
                    effective: info.effective,
                    expires: info.expires,
                    triggers,
                    coordinates: None,
                    messages: vec![message],
                }),
            }
        }
        for broadcast in &mut broadcasts {
            broadcast.coordinates = self.coordinates(&broadcast.place, warnings);
            if broadcast.coordinates.is_none() && broadcast.triggers.take().is_some() {
                warnings.add("no triggers are sent, since without coordinates every handset shows the alert at once");
            }
        }
        Ok(broadcasts)
    }

    fn coordinates(&self, place: &Place, warnings: &mut Warnings) -> Option<Coordinates> {
        let Some(fence) = fence::fit(&place.fenced_area(warnings)?) else {
            warnings.add("the area is too large or too near a pole for coordinates, so none are sent");
            return None;
        };
        if fence.overshoot > OVERSHOOT_LIMIT {
            warnings.add(format_args!(
                "fitted into {} shapes and {} points, the area has an overshoot of up to {} m, more than 0.1 mile (161 m)",
                WarningArea::MAX_SHAPES,
                WarningArea::MAX_POINTS,
                fence.overshoot.0,
            ));
        }
        let octets = WarningArea::new(fence.shapes, self.max_fix_wait_s)?.encode();
        Some(Coordinates { octets, overshoot: fence.overshoot })
    }
}

fn check_audience(alert: &cap::Alert) -> Result<(), Refusal> {
    let reason = match (alert.scope, alert.status, alert.message_type) {
        (Scope::Restricted | Scope::Private, ..) => format!("its scope is {}", alert.scope),
        (_, Status::System, _) => "its status is System".to_owned(),
        (.., MessageType::Ack | MessageType::Error) => format!("its msgType is {}", alert.message_type),
        _ => return Ok(()),
    };
    Err(Refusal::NotPublic(reason))
}

fn message(info: &Info, status: Status, is_main: bool, warnings: &mut Warnings) -> Result<Message, Refusal> {
    let prefix = if is_main { LanguagePrefix::Never } else { LanguagePrefix::IfNeeded };
    let (pages, short_text) = text::pages(info, prefix, warnings)?;
    let id = Class::of(info, status, warnings).message_id(is_main);
    Ok(Message { id, language: info.language.clone(), pages, short_text })
}

/// Handsets compare languages without their regions.
fn same_language(a: &str, b: &str) -> bool {
    let primary = |tag: &str| tag.split(['-', '_']).next().map(str::to_ascii_lowercase);
    primary(a) == primary(b)
}
