//! A plan as `cbc plan` shows it.

use std::fmt;

use gmlc_proto::alert::MessageId;
use gmlc_proto::alert::cap::{MessageType, Name};
use gmlc_proto::alert::wac::{Shape, WarningArea};
use gmlc_proto::{CellId, Metres};
use gmlc_zdb::cells::CellTable;
use serde::Serialize;

use super::{Plan, Schedule, Warnings};
use crate::centre::routing;

/// What would be broadcast, and where. It serialises as the output of `cbc plan --json`.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Preview {
    /// One for each text.
    pub messages: Vec<MessagePreview>,
    /// The earlier messages that would end.
    pub withdraws: Vec<Name>,
    /// What the issuer should know.
    pub warnings: Vec<String>,
}

/// One text, and where it would be shown.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct MessagePreview {
    /// Its class.
    pub message_id: MessageId,
    /// Its language tag.
    pub language: String,
    /// What a handset shows.
    pub text: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    short_text: Option<String>,
    dcs: u8,
    pages: usize,
    cb_data: String,
    wac: Option<String>,
    /// How far outside the area a handset may be and still show it; `None` without coordinates.
    pub overshoot_m: Option<Metres>,
    triggers: Option<Schedule>,
    /// The cells that reach the area.
    pub cells: Vec<CellId>,
    #[serde(skip)]
    shapes: Vec<Shape>,
}

impl Plan {
    /// Shows the plan, with the cells of `table` that reach its areas.
    pub fn preview(&self, table: Option<&CellTable>) -> Preview {
        let mut warnings = Warnings(self.warnings.clone());
        if self.message_type == MessageType::Cancel {
            warnings.add("a Cancel broadcasts nothing; it stops the alerts that it refers to");
        }
        let mut messages = Vec::new();
        for broadcast in &self.broadcasts {
            let cells = table.map(|table| broadcast.place.cells(table));
            cells.iter().for_each(|cells| routing::warn_of_gaps(cells, None, &mut warnings));
            let mut cells: Vec<_> = cells.into_iter().flatten().map(|cell| cell.id).collect();
            cells.dedup();
            let coordinates = broadcast.coordinates.as_ref();
            let area = coordinates.and_then(|coordinates| WarningArea::decode(&coordinates.octets).ok());
            messages.extend(broadcast.messages.iter().map(|message| MessagePreview {
                message_id: message.id,
                language: message.language.clone(),
                text: message.pages.text().unwrap_or_default(),
                short_text: message.short_text.clone(),
                dcs: message.pages.dcs(),
                pages: message.pages.iter().count(),
                cb_data: hex::encode(message.pages.cb_data()),
                wac: coordinates.map(|coordinates| hex::encode(&coordinates.octets)),
                overshoot_m: coordinates.map(|coordinates| coordinates.overshoot),
                triggers: broadcast.triggers,
                cells: cells.clone(),
                shapes: area.iter().flat_map(WarningArea::shapes).cloned().collect(),
            }));
        }
        Preview { messages, withdraws: self.withdraws.clone(), warnings: warnings.0 }
    }
}

impl fmt::Display for Preview {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.messages.iter().try_for_each(|message| writeln!(f, "{message}"))?;
        self.withdraws.iter().try_for_each(|name| writeln!(f, "withdraws: {name}"))?;
        self.warnings.iter().try_for_each(|warning| writeln!(f, "warning: {}", printable(warning)))
    }
}

impl fmt::Display for MessagePreview {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "message {} ({})", self.message_id, self.language)?;
        writeln!(f, "  text       {}", printable(&self.text))?;
        writeln!(f, "  pages      {}, coding scheme {:#04x}", self.pages, self.dcs)?;
        let (shapes, points) = (self.shapes.len(), self.shapes.iter().map(Shape::points).sum::<usize>());
        match self.overshoot_m {
            Some(Metres(overshoot)) => {
                writeln!(f, "  fence      shapes {shapes}, points {points}, overshoot {overshoot} m")?
            }
            None => writeln!(f, "  fence      none")?,
        }
        if let Some(Schedule { period_seconds, count }) = self.triggers {
            writeln!(f, "  triggers   {count}, every {period_seconds} s")?;
        }
        writeln!(f, "  cells      {}", self.cells.len())
    }
}

/// An issuer's text must not steer the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
