//! Where an alert applies.

use std::collections::HashSet;

use geo::{Area as _, ConvexHull, LineString, Polygon};
use gmlc_proto::alert::cap::{self, Info};
use gmlc_zdb::Zone;
use gmlc_zdb::cells::{Area, AreaError, Cell, CellTable, Circle};
use serde::{Deserialize, Serialize};

use super::Warnings;
use crate::Refusal;
use crate::geocodes::{Geocodes, Meaning};

/// In square degrees, about a square millimetre. Less is the rounding error of points on one line.
const NO_AREA: f64 = 1e-16;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Place {
    /// The whole network.
    Everywhere,
    Within(Area),
}

impl Place {
    /// The union of an info's areas. An area's geocodes count only if it has no shape, since they are coarser.
    ///
    /// A part that cannot be placed is left out with a warning, so that the rest is still alerted.
    pub(super) fn of(info: &Info, geocodes: &Geocodes, warnings: &mut Warnings) -> Result<Self, Refusal> {
        let mut union = Union { area: Area::default(), left_out: Vec::new(), seen: HashSet::new() };
        for area in &info.areas {
            let mut is_drawn = false;
            for shape in &area.shapes {
                is_drawn |= union.add_shape(shape, warnings).map_err(|error| Refusal::invalid(shape.line, error))?;
            }
            if !is_drawn && union.add_geocodes(area, geocodes).map_err(|error| Refusal::invalid(area.line, error))? {
                return Ok(Self::Everywhere);
            }
        }
        if info.areas.is_empty() {
            union.left_out.push(format!("line {}: <info> has no <area>", info.line));
        }
        if union.area.is_empty() {
            return Err(Refusal::NoArea(union.left_out.into_iter().take(5).collect::<Vec<_>>().join("; ")));
        }
        union.left_out.iter().for_each(|reason| warnings.add(format_args!("{reason}; that part is left out")));
        union.area.check_complexity().map_err(|error| Refusal::invalid(info.line, error))?;
        Ok(Self::Within(union.area))
    }

    /// What handsets should test their position against, if anything.
    pub(super) fn fenced_area(&self, warnings: &mut Warnings) -> Option<Area> {
        let Self::Within(area) = self else { return None };
        let mut fenced = area.clone();
        fenced.retain_circles(|circle| circle.radius.0 > 0.0);
        if fenced.is_empty() {
            warnings.add(
                "a circle of radius 0 marks an epicentre, and fencing on it would hide the alert from everyone: \
                 no coordinates are sent, and the cells that reach the point alert all their handsets",
            );
            return None;
        }
        if fenced.circles().len() < area.circles().len() {
            warnings.add("a circle of radius 0 marks an epicentre; the coordinates hold only the other shapes");
        }
        Some(fenced)
    }

    pub(crate) fn cells<'a>(&self, table: &'a CellTable) -> Vec<&'a Cell> {
        match self {
            Self::Everywhere => table.iter().collect(),
            Self::Within(area) => table.covering(area),
        }
    }
}

struct Union {
    area: Area,
    /// Why each part that is missing from `area` is so.
    left_out: Vec<String>,
    /// The zones already added: a county is named once for each of its subdivisions.
    seen: HashSet<*const Zone>,
}

impl Union {
    /// Returns whether the shape covers anything.
    fn add_shape(&mut self, shape: &cap::Shape, warnings: &mut Warnings) -> Result<bool, AreaError> {
        let line = shape.line;
        if let (Some(radius), &[[lat, lon]]) = (shape.radius, &shape.points[..]) {
            self.area.add_circle(Circle::at(lat, lon, radius)?);
            return Ok(true);
        }
        let ring: LineString = shape.points.iter().map(|&[lat, lon]| (lon, lat)).collect();
        let (is_closed, polygon) = (ring.is_closed(), Polygon::new(ring, Vec::new()));
        // Only once it is unwrapped can a ring across the date line be measured.
        let mut alone = Area::default();
        alone.add_polygon(polygon.clone())?;
        if alone.polygons().iter().all(|polygon| polygon.convex_hull().unsigned_area() < NO_AREA) {
            let count = shape.points.len();
            self.left_out.push(format!(
                "line {line}: the polygon of {count} points encloses no area (a ring needs at least 4 points, not all on one line)"
            ));
            return Ok(false);
        }
        if !is_closed {
            warnings.add(format_args!("line {line}: the polygon does not end where it starts, and has been closed"));
        }
        self.area.add_polygon(polygon).map(|()| true)
    }

    /// Returns whether a code stands for the whole network.
    fn add_geocodes(&mut self, area: &cap::Area, geocodes: &Geocodes) -> Result<bool, AreaError> {
        let line = area.line;
        let mut is_understood = false;
        for (name, value) in area.geocodes.iter() {
            let Some(meaning) = geocodes.meaning(name, value) else { continue };
            is_understood = true;
            match meaning {
                Meaning::Everywhere => return Ok(true),
                Meaning::Unknown => {
                    self.left_out.push(format!("line {line}: the geocode {name} {value:.40} is not in its map"))
                }
                Meaning::Zones(zones) => {
                    for zone in zones {
                        if self.seen.insert(std::ptr::from_ref(zone)) {
                            self.area.add_zone(zone)?;
                        }
                    }
                }
            }
        }
        match area.geocodes.iter().next() {
            Some((name, value)) if !is_understood => self.left_out.push(format!(
                "line {line}: <area> has only geocodes, such as {name:.60} {value:.40}, and no zone map is given for them"
            )),
            None if area.shapes.is_empty() => self.left_out.push(format!("line {line}: <area> has no polygon, circle or geocode")),
            _ => {}
        }
        Ok(false)
    }
}
