//! The ground that callers stand on: its zones, and the cells that serve it.

use std::path::Path;
use std::sync::Arc;

use anyhow::ensure;
use gmlc_proto::gad::{Location, Point};
use gmlc_proto::geodesy::LocalPlane;
use gmlc_proto::lz::Choose;
use gmlc_proto::{Degrees, Metres, ZoneId};
use gmlc_zdb::cells::{Cell, CellTable};
use gmlc_zdb::{Database, Map, MapSource, Rules};
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

use crate::sample;

/// How often a place is drawn before the map is taken to have no room for callers.
const MAX_DRAWS: usize = 10_000;

/// A cell, and the zone that an MSC routes its calls to: the one that holds most of it.
pub(crate) struct RoutedCell {
    pub(crate) cell: Cell,
    pub(crate) zone: ZoneId,
}

pub(crate) struct Region {
    map: Arc<Map>,
    rules: Rules,
    cells: Vec<RoutedCell>,
    /// The south-west and north-east corner of each zone, as latitude and longitude.
    boxes: Vec<[(f64, f64); 2]>,
}

impl Region {
    pub(crate) fn sample() -> anyhow::Result<Self> {
        let folder = sample::unpack()?;
        let map = Map::load(&MapSource::new(folder.path().join(sample::MAP_FILE)).id_field("GEOID"))?;
        Self::new(Arc::new(map), Rules::default(), Some(&sample::cells()?))
    }

    pub(crate) fn load(zdb_config: &Path, service: &str, cells: Option<&CellTable>) -> anyhow::Result<Self> {
        let service = Database::open(zdb_config)?.service(service)?;
        Self::new(service.map(), service.rules(), cells)
    }

    fn new(map: Arc<Map>, rules: Rules, table: Option<&CellTable>) -> anyhow::Result<Self> {
        let routed = |cell: &Cell| {
            let zone = map.lookup(&cell.coverage(), choosing(rules, Choose::MostProbable)).ok()?.zone_id;
            Some(RoutedCell { cell: cell.clone(), zone })
        };
        let cells: Vec<_> = table.into_iter().flat_map(CellTable::iter).filter_map(routed).collect();
        ensure!(table.is_none() || !cells.is_empty(), "no cell of the table lies on the map");
        let bounds = map.zones().map(|zone| zone.bounding_box());
        let boxes = bounds.map(|rect| [rect.min(), rect.max()].map(|corner| (corner.y, corner.x))).collect();
        Ok(Self { map, rules, cells, boxes })
    }

    pub(crate) fn map(&self) -> &Map {
        &self.map
    }

    pub(crate) fn cell_count(&self) -> usize {
        self.cells.len()
    }

    /// A place on the map, with its zone. Every cell is equally busy; with no cells, every zone roughly is.
    pub(super) fn random_place(&self, rng: &mut impl Rng) -> anyhow::Result<(Point, ZoneId, Option<&RoutedCell>)> {
        for _ in 0..MAX_DRAWS {
            let served_by = self.cells.choose(rng);
            let place = match served_by {
                Some(routed) => Some(within_cell(&routed.cell, rng)),
                None => self.boxes.choose(rng).copied().and_then(|corners| within_box(corners, rng)),
            };
            if let Some((place, zone)) = place.and_then(|place| Some((place, self.map.zone_at(place)?))) {
                return Ok((place, zone.id().clone(), served_by));
            }
        }
        anyhow::bail!("{MAX_DRAWS} places in a row were in no zone")
    }

    /// Whether either way of choosing a zone leads from this fix to `zone`.
    pub(crate) fn may_route(&self, fix: &Location, zone: &ZoneId) -> bool {
        let at_centre = fix.shape().centre().and_then(|centre| self.map.zone_at(centre));
        let leads = |choose| self.map.lookup(fix, choosing(self.rules, choose)).is_ok_and(|to| to.zone_id == *zone);
        at_centre.is_some_and(|found| found.id() == zone) || leads(Choose::Centre) || leads(Choose::MostProbable)
    }
}

fn choosing(mut rules: Rules, choose: Choose) -> Rules {
    rules.choose = choose;
    rules
}

fn within_cell(cell: &Cell, rng: &mut impl Rng) -> Point {
    let (azimuth, width) = cell.sector.map_or((0.0, 360.0), |sector| (sector.azimuth.0, sector.beamwidth.0));
    let bearing = Degrees(azimuth + width * (rng.random::<f64>() - 0.5));
    // The root spreads callers evenly by area.
    let distance = Metres(cell.range.unwrap_or(Cell::ASSUMED_RANGE).0 * rng.random::<f64>().sqrt());
    LocalPlane::at(cell.position).towards(bearing, distance)
}

fn within_box([(south, west), (north, east)]: [(f64, f64); 2], rng: &mut impl Rng) -> Option<Point> {
    Point::new(rng.random_range(south..=north), rng.random_range(west..=east)).ok()
}
