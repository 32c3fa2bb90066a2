//! What a handset hears at one moment.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::CellId;

/// A received signal level.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize)]
#[serde(transparent)]
pub struct Level(f32);

impl Level {
    /// A level in dBm, if a receiver could have measured it.
    pub fn from_dbm(dbm: f64) -> Option<Self> {
        (-160.0..=-10.0).contains(&dbm).then_some(Self(dbm as f32))
    }

    /// The middle of the 1 dB bin that an RxLev code of TS 45.008 names.
    pub fn from_rxlev(code: f64) -> Option<Self> {
        (0.0..=63.0).contains(&code).then_some(Self(code as f32 - 110.5))
    }

    /// Decibels above a milliwatt.
    pub fn dbm(self) -> f32 {
        self.0
    }
}

/// One cell as the handset hears it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "ReadingMembers")]
pub struct Reading {
    /// The cell.
    pub cell: CellId,
    /// How loud it is, if that was measured.
    #[serde(rename = "dbm", skip_serializing_if = "Option::is_none")]
    pub level: Option<Level>,
}

/// One cell as the handset hears it.
#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct ReadingMembers {
    cell: CellId,
    /// The level, from -160 to -10.
    dbm: Option<f64>,
    /// The level as a GSM code from 0 to 63, in place of `dbm`.
    rx_lev: Option<f64>,
}

impl TryFrom<ReadingMembers> for Reading {
    type Error = &'static str;
    fn try_from(members: ReadingMembers) -> Result<Self, Self::Error> {
        let level = match (members.dbm, members.rx_lev) {
            (Some(dbm), _) => Some(Level::from_dbm(dbm).ok_or("dbm must be from -160 to -10")?),
            (None, Some(code)) => Some(Level::from_rxlev(code).ok_or("rxLev must be from 0 to 63")?),
            (None, None) => None,
        };
        Ok(Self { cell: members.cell, level })
    }
}

/// A measurement report: the serving cell, the timing advance towards it, and the neighbours.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct MeasurementReport {
    /// The cell that carries the call.
    #[schema(value_type = ReadingMembers, inline)]
    pub serving: Reading,
    /// The round trip to the serving cell, in the steps of its radio: 553 m in GSM, 78 m in LTE.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timing_advance: Option<u16>,
    /// The other cells heard. Only the first 31 are used.
    #[serde(default)]
    #[schema(value_type = Vec<ReadingMembers>, inline)]
    pub neighbours: Vec<Reading>,
}

impl MeasurementReport {
    /// The most cells of one report that are used. GSM reports seven.
    pub const MAX_CELLS: usize = 32;

    /// A report from its parts.
    pub fn new(serving: Reading, timing_advance: Option<u16>, neighbours: Vec<Reading>) -> Self {
        Self { serving, timing_advance, neighbours }
    }

    /// Each cell heard, once, beginning with the serving cell.
    pub fn readings(&self) -> impl Iterator<Item = Reading> {
        let neighbours = &self.neighbours[..self.neighbours.len().min(Self::MAX_CELLS - 1)];
        let is_new = move |&(index, reading): &(usize, &Reading)| {
            reading.cell != self.serving.cell && neighbours[..index].iter().all(|earlier| earlier.cell != reading.cell)
        };
        std::iter::once(self.serving).chain(neighbours.iter().enumerate().filter(is_new).map(|(_, reading)| *reading))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_level_is_given_in_dbm_as_an_rxlev_or_not_at_all() {
        let report: MeasurementReport = serde_json::from_str(
            r#"{"serving": {"cell": "001-01-1-1", "dbm": -79}, "timingAdvance": 2, "neighbours": [
                {"cell": "001-01-1-2", "rxLev": 20}, {"cell": "001-01-1-3"}, {"cell": "001-01-1-2", "dbm": -60}]}"#,
        )
        .unwrap();
        let levels: Vec<_> = report.readings().map(|reading| reading.level.map(Level::dbm)).collect();
        assert_eq!(levels, [Some(-79.0), Some(-90.5), None]);
    }

    #[test]
    fn an_impossible_level_is_refused() {
        for (level, cause) in [(r#""dbm": 31"#, "dbm must be"), (r#""rxLev": 64"#, "rxLev must be")] {
            let error = serde_json::from_str::<Reading>(&format!(r#"{{"cell": "001-01-1-1", {level}}}"#)).unwrap_err();
            assert!(error.to_string().starts_with(cause), "{error}");
        }
    }
}
