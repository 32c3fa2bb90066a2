//! The simulated ground: the alert's area, masts around it, and people. Positions are metres east and north.

use std::f64::consts::TAU;
use std::path::Path;
use std::time::Duration;

use anyhow::Context;
use geo::indexed::IntervalTreeMultiPolygon;
use geo::{BoundingRect, Contains, Coord, Distance, Euclidean, LineString, Polygon, Rect, Vector2DOps};
use gmlc_proto::alert::cap;
use gmlc_proto::gad::Point;
use gmlc_proto::geodesy::LocalPlane;
use gmlc_proto::{CellId, Plmn};
use gmlc_zdb::cells::CellTable;
use rand::{Rng, RngExt};

/// How far the town reaches beyond the area.
const MARGIN_M: f64 = 2500.0;
const MAST_SPACING_M: f64 = 1100.0;
const MAST_JITTER_M: f64 = 220.0;
pub(super) const RANGE_M: f64 = 820.0;
pub(super) const SECTOR_DEGREES: f64 = 120.0;
/// A tracking area is a square of this many masts each way.
const TRACKING_AREA_MASTS: u32 = 4;

pub(super) struct Town {
    plane: LocalPlane,
    pub(super) bounds: Rect,
    pub(super) area: Polygon,
    inside: IntervalTreeMultiPolygon<f64>,
    pub(super) masts: Vec<Mast>,
}

/// Three sectors, clockwise from the one that starts at north.
pub(super) struct Mast {
    pub(super) at: Coord,
    pub(super) cells: [CellId; 3],
}

pub(super) struct Person {
    pub(super) home: Coord,
    velocity: Coord,
    pub(super) fix_takes: Duration,
}

impl Town {
    /// A town around the alert's first polygon.
    pub(super) fn around(alert: &cap::Alert, random: &mut impl Rng) -> anyhow::Result<Self> {
        let shape = alert.infos.iter().flat_map(|info| &info.areas).flat_map(|area| &area.shapes).next();
        let corners = shape.iter().flat_map(|shape| &shape.points).map(|&[lat, lon]| Point::new(lat, lon));
        let corners = corners.collect::<Result<Vec<_>, _>>()?;
        let plane = LocalPlane::at(*corners.first().context("the alert has no polygon")?);
        let area =
            Polygon::new(corners.iter().map(|&corner| plane.project(corner)).collect::<LineString>(), Vec::new());
        let (extent, margin) =
            (area.bounding_rect().context("the alert has no polygon")?, Coord { x: MARGIN_M, y: MARGIN_M });
        let bounds = Rect::new(extent.min() - margin, extent.max() + margin);
        let inside = IntervalTreeMultiPolygon::new(&area.clone().into());
        Ok(Self { plane, bounds, area, inside, masts: masts(bounds, Plmn::new(1, 1, false)?, random) })
    }

    /// The table that the centre is given, read as any other is.
    pub(super) fn cell_table(&self) -> anyhow::Result<CellTable> {
        let mut text = "radio,mcc,net,area,cell,lat,lon,range,azimuth,beamwidth\n".to_owned();
        for mast in &self.masts {
            let (lat, lon) = (self.point(mast.at).lat(), self.point(mast.at).lon());
            for (sector, CellId { area, cell, .. }) in (0..).zip(mast.cells) {
                let azimuth = (f64::from(sector) + 0.5) * SECTOR_DEGREES;
                text += &format!("LTE,001,01,{area},{cell},{lat},{lon},{RANGE_M},{azimuth},{SECTOR_DEGREES}\n");
            }
        }
        Ok(CellTable::from_text(Path::new("simulated cells"), text)?)
    }

    /// Half stand still, 35 % walk and 15 % drive, all in straight lines.
    pub(super) fn person(&self, no_fix: f64, random: &mut impl Rng) -> Person {
        let (min, max) = (self.bounds.min(), self.bounds.max());
        let speed = match random.random::<f64>() {
            ..0.5 => 0.0,
            0.5..0.85 => 1.4,
            _ => 11.0,
        };
        Person {
            home: Coord { x: random.random_range(min.x..max.x), y: random.random_range(min.y..max.y) },
            velocity: Coord::from(random.random_range(0.0..TAU).sin_cos()) * speed,
            fix_takes: if random.random_bool(no_fix) { Duration::MAX } else { Duration::from_secs(3) },
        }
    }

    /// People turn back at the edge of town.
    pub(super) fn whereabouts(&self, person: &Person, elapsed: Duration) -> Coord {
        let straight = person.home + person.velocity * elapsed.as_secs_f64() - self.bounds.min();
        let fold = |distance: f64, width: f64| width - (distance.rem_euclid(2.0 * width) - width).abs();
        self.bounds.min()
            + Coord { x: fold(straight.x, self.bounds.width()), y: fold(straight.y, self.bounds.height()) }
    }

    /// The sector that faces a place on the nearest mast, if that is in range.
    pub(super) fn serving_cell(&self, at: Coord) -> Option<CellId> {
        let offsets = self.masts.iter().map(|mast| (mast, at - mast.at));
        let in_range = offsets.filter(|(_, offset)| offset.x.abs() <= RANGE_M && offset.magnitude() <= RANGE_M);
        let (mast, offset) = in_range.min_by(|a, b| a.1.magnitude().total_cmp(&b.1.magnitude()))?;
        let bearing = offset.x.atan2(offset.y).to_degrees().rem_euclid(360.0);
        Some(mast.cells[(bearing / SECTOR_DEGREES) as usize % 3])
    }

    pub(super) fn is_in_area(&self, at: Coord) -> bool {
        self.inside.contains(&at)
    }

    pub(super) fn metres_from_area(&self, at: Coord) -> f64 {
        Euclidean.distance(&geo::Point(at), &self.area)
    }

    pub(super) fn point(&self, at: Coord) -> Point {
        self.plane.unproject(at.into())
    }

    pub(super) fn place(&self, point: Point) -> Coord {
        self.plane.project(point).into()
    }
}

/// An uneven honeycomb, which leaves a few gaps in the coverage.
fn masts(bounds: Rect, plmn: Plmn, random: &mut impl Rng) -> Vec<Mast> {
    let row_height = MAST_SPACING_M * 0.75_f64.sqrt();
    let (columns, rows) = ((bounds.width() / MAST_SPACING_M) as u32 + 2, (bounds.height() / row_height) as u32 + 2);
    let mast = |number: u32| {
        let (column, row) = (number % columns, number / columns);
        let mut jitter = || random.random_range(-MAST_JITTER_M..MAST_JITTER_M);
        let x = (f64::from(column) - f64::from(row % 2) / 2.0) * MAST_SPACING_M + jitter();
        let at = bounds.min() + Coord { x, y: f64::from(row) * row_height + jitter() };
        let area = 100 * (1 + row / TRACKING_AREA_MASTS) + column / TRACKING_AREA_MASTS;
        Mast { at, cells: [0, 1, 2].map(|sector| CellId { plmn, area, cell: u64::from(number + 1) << 8 | sector }) }
    };
    (0..columns * rows).map(mast).collect()
}
