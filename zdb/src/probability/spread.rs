//! How a shape spreads the caller over the ground: Gaussian for ellipses, even for arcs and polygons.

use geo::Coord;
use gmlc_proto::gad::{Arc, Point, Shape};

use super::frame::Frame;
use super::rows::{self, Gaussian, REACH_IN_SIGMAS, Row};
use crate::geometry::{Bounds, coord};

/// A shape is flat enough if its reach, times the tangent of its latitude, is under this.
const FLAT_REACH_M: f64 = 40_000.0;
const ARC_STEPS: u32 = 64;

pub(super) struct Spread<'a> {
    /// Flat.
    pub frame: Frame,
    kind: Kind<'a>,
    /// In metres from the origin.
    extent: Bounds,
}

enum Kind<'a> {
    Gaussian(Gaussian),
    Arc(&'a Arc),
    Polygon(&'a [Point]),
}

impl<'a> Spread<'a> {
    /// `None` for a bare point.
    pub(super) fn of(shape: &'a Shape) -> Option<Self> {
        let around = |origin: Point, kind: Kind<'a>, reach: Coord| Self {
            frame: Frame::flat(coord(origin)),
            kind,
            extent: Bounds::around(Coord::zero(), reach.x, reach.y),
        };
        Some(match shape {
            Shape::Arc(arc) => {
                // The margin covers the difference between a flat frame and the Earth.
                let radius = (arc.inner_radius.0 + arc.uncertainty_radius.0) * 1.01;
                around(arc.origin, Kind::Arc(arc), Coord { x: radius, y: radius })
            }
            Shape::Polygon(corners) => {
                let frame = Frame::flat(coord(*corners.first()?));
                let offsets: Vec<Coord> = corners.iter().map(|&corner| frame.offset(coord(corner))).collect();
                Self { frame, kind: Kind::Polygon(corners), extent: Bounds::of(&offsets) }
            }
            _ => {
                let ellipse = shape.ellipse()?;
                let gaussian = Gaussian::new(&ellipse);
                around(ellipse.centre, Kind::Gaussian(gaussian), gaussian.sigmas() * REACH_IN_SIGMAS)
            }
        })
    }

    /// The box that holds the caller, unless the shape is too large to be flat or crosses 180°.
    pub(super) fn bounds(&self) -> Option<Bounds> {
        let (Frame { origin, scale, .. }, Bounds { west, south, east, north }) = (self.frame, self.extent);
        let [west, east] = [west, east].map(|metres| origin.x + metres / scale.x);
        let [south, north] = [south, north].map(|metres| origin.y + metres / scale.y);
        (self.is_flat() && west >= -180.0 && east <= 180.0).then_some(Bounds { west, south, east, north })
    }

    /// A polygon always is, since its edges are taken to be straight in latitude and longitude.
    fn is_flat(&self) -> bool {
        // The ratio of the scales is the secant of the latitude, a little more than its tangent.
        let reach = self.extent.east.max(self.extent.north) * self.frame.scale.y / self.frame.scale.x;
        reach < FLAT_REACH_M || matches!(self.kind, Kind::Polygon(_))
    }

    /// The rows from south to north, and the frame they are in.
    pub(super) fn rows(&self) -> (Vec<Row>, Frame) {
        let frame = Frame { curved: !self.is_flat(), ..self.frame };
        let rows = match self.kind {
            Kind::Gaussian(gaussian) => gaussian.rows(),
            _ => rows::even(&self.outline(), &frame),
        };
        (rows, frame)
    }

    /// Evenly spaced along each side.
    pub(super) fn outline_points(&self) -> Vec<Coord> {
        let frame = Frame { curved: !self.is_flat(), ..self.frame };
        let points = rows::along(&self.outline(), 128);
        points.iter().map(|row| frame.place(Coord { x: row.west, y: row.north })).collect()
    }

    /// A closed ring, in the frame of [`Spread::rows`].
    fn outline(&self) -> Vec<Coord> {
        let mut outline: Vec<Coord> = match self.kind {
            Kind::Gaussian(_) => Vec::new(),
            Kind::Polygon(corners) => corners.iter().map(|&corner| self.frame.offset(coord(corner))).collect(),
            // A thin ring is narrower than the drift of a flat frame, so its vertices are placed on the Earth.
            Kind::Arc(arc) if self.is_flat() => {
                let earth = Frame { curved: true, ..self.frame };
                arc_outline(arc).map(|offset| self.frame.offset(earth.place(offset))).collect()
            }
            Kind::Arc(arc) => arc_outline(arc).collect(),
        };
        outline.extend(outline.first().copied());
        outline.dedup();
        outline
    }
}

fn arc_outline(arc: &Arc) -> impl Iterator<Item = Coord> {
    let step = arc.included_angle.0.to_radians() / f64::from(ARC_STEPS);
    // Chords run inside the circle; this much more radius restores the area.
    let stretch = 1.0 + step * step / 12.0;
    let at = move |radius: f64, steps: u32| {
        Coord::from((arc.offset_angle.0.to_radians() + step * f64::from(steps)).sin_cos()) * (radius * stretch)
    };
    let (inner, outer) = (arc.inner_radius.0, arc.inner_radius.0 + arc.uncertainty_radius.0);
    (0..=ARC_STEPS).map(move |steps| at(outer, steps)).chain((0..=ARC_STEPS).rev().map(move |steps| at(inner, steps)))
}
