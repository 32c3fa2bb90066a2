//! Chooses the best method that a report allows, and says what stood in the way of a better one.

use std::{path::Path, sync::Arc};

use gmlc_proto::{
    Metres,
    gad::{self, Location, Point, Shape},
    geodesy::distance,
    trace::MeasurementReport,
};
use gmlc_service::FileError;
use gmlc_zdb::cells::CellTable;

use super::{
    calibration::{Belief, Calibration},
    cells,
    cloud::Estimate,
    map::{Matcher, SurveyMap},
};

/// How a position was found, from the coarsest way to the finest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Method {
    /// The serving cell's sector, and the timing advance if there is one.
    Sector,
    /// A propagation model on the levels, and the timing advance if there is one.
    Propagation,
    /// The measurement map, leaning on the other two where it knows little.
    Map,
}

impl Method {
    pub(crate) const ALL: [Self; 3] = [Self::Sector, Self::Propagation, Self::Map];

    /// Its name in results.
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Sector => "sector",
            Self::Propagation => "propagation",
            Self::Map => "map",
        }
    }
}

/// Why a fix is poorer than it might have been.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Caveat {
    /// The survey never heard most of the report's cells, or never at anything like these levels.
    OutsideMap,
    /// Some of its cells are in neither the cell table nor the map, and were left out.
    UnknownCells,
    /// It has no signal levels.
    NoLevels,
}

impl Caveat {
    /// Its name in results.
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::OutsideMap => "outsideMap",
            Self::UnknownCells => "unknownCells",
            Self::NoLevels => "noLevels",
        }
    }
}

/// Where a handset is.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fix {
    /// The best single position.
    pub(crate) position: Point,
    /// The radius that holds the handset with 67 % probability.
    pub(crate) radius: Metres,
    /// How it was found.
    pub(crate) method: Method,
    /// Why it is no better.
    pub(crate) caveats: Vec<Caveat>,
    arc: Option<gad::Arc>,
}

impl Fix {
    /// The fix as a shape: an arc from the sector method, and otherwise a circle.
    pub(crate) fn location(&self) -> Location {
        // A survey may have shown that the table's arcs are too small to be believed.
        let is_honest = |arc: &Location| arc.uncertainty().is_some_and(|own| self.radius.0 <= 1.25 * own.0);
        let arc = self.arc.and_then(|arc| Location::new(Shape::Arc(arc)).ok()).filter(is_honest);
        let circle = || Location::new(Shape::Circle { centre: self.position, radius: self.radius }).ok();
        arc.or_else(circle).unwrap_or_else(|| self.position.into())
    }

    fn estimate(&self) -> Estimate {
        Estimate { position: self.position, radius: self.radius }
    }
}

/// The earlier reports of one caller. The default has none.
#[derive(Clone, Debug, Default)]
pub(crate) struct Track(Option<Belief>);

/// Computes positions from a cell table and, if there is one, a measurement map.
pub(crate) struct Locator {
    table: Arc<CellTable>,
    map: Option<Matcher>,
    calibration: Calibration,
}

impl Locator {
    /// Reads the map, if one is named, and learns from it how far to trust this cell table.
    pub(crate) fn open(table: Arc<CellTable>, map: Option<&Path>) -> Result<Self, FileError> {
        Ok(Self::new(table, map.map(SurveyMap::read).transpose()?.as_ref()))
    }

    pub(super) fn new(table: Arc<CellTable>, map: Option<&SurveyMap>) -> Self {
        let calibration = map.map(|map| Calibration::learn(map, &table)).unwrap_or_default();
        Self { table, map: map.map(SurveyMap::matcher), calibration }
    }

    /// The fix from one report. `None` if none of its cells is in the table or the map.
    pub(crate) fn locate(&self, report: &MeasurementReport) -> Option<Fix> {
        self.locate_up_to(Method::Map, report)
    }

    /// The fix from a caller's next report and the earlier ones.
    pub(crate) fn follow(&self, track: &mut Track, report: &MeasurementReport) -> Option<Fix> {
        Some(self.sharpen(track, self.locate(report)?))
    }

    pub(super) fn sharpen(&self, track: &mut Track, fix: Fix) -> Fix {
        let Estimate { position, radius } = self.calibration.motion.update(&mut track.0, fix.estimate());
        let arc = fix.arc.filter(|_| distance(position, fix.position).0 < 0.25 * fix.radius.0);
        Fix { position, radius, arc, ..fix }
    }

    /// As [`Self::locate`], with no finer method than `finest`.
    pub(super) fn locate_up_to(&self, finest: Method, report: &MeasurementReport) -> Option<Fix> {
        let known = cells::known_cells(report, &self.table);
        let modelled = (finest >= Method::Propagation).then(|| self.calibration.by_propagation(report, &known));
        let by_cells = match modelled.flatten() {
            Some(estimate) => Some((estimate, Method::Propagation, None)),
            None => self.calibration.by_sector(report, &known).map(|(it, arc)| (it, Method::Sector, Some(arc))),
        };
        let map = self.map.as_ref().filter(|_| finest >= Method::Map);
        let found = map.and_then(|map| map.find(report));
        let by_map = found.and_then(|found| self.calibration.by_map(&found, by_cells.map(|(estimate, ..)| estimate)));
        let (Estimate { position, radius }, method, arc) = by_map.map(|it| (it, Method::Map, None)).or(by_cells)?;

        let is_known = |cell| self.table.get(cell).is_some() || map.is_some_and(|map| map.knows(cell));
        let caveats = [
            (Caveat::OutsideMap, map.is_some() && found.is_none_or(|found| self.calibration.is_outside_map(&found))),
            (Caveat::UnknownCells, !report.readings().all(|reading| is_known(reading.cell))),
            (Caveat::NoLevels, report.readings().all(|reading| reading.level.is_none())),
        ];
        let caveats = caveats.into_iter().filter_map(|(caveat, applies)| applies.then_some(caveat)).collect();
        Some(Fix { position, radius, method, caveats, arc })
    }
}
