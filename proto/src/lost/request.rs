//! The four requests.

use super::{Exception, Kind, LOST, PROFILE, is_source_name};
use crate::gad::{Confidence, Location, Point, Shape};
use crate::geodesy::LocalPlane;
use crate::gml;
use crate::xml::Element;

const MAX_HOPS: usize = 16;
const MAX_URN_BYTES: usize = 255;
/// What RFC 5491 advises, and the most that a [`Location`] has.
const KEPT_CORNERS: usize = 15;
const MAX_CORNERS: usize = 500;
/// A GML shape that states no confidence has this one.
const CONFIDENCE: Confidence = Confidence::from_percent(95);

/// A request, and the servers that have passed it on.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Request {
    /// What is asked.
    pub query: Query,
    /// The `source` of each `via`.
    pub path: Vec<String>,
}

/// What a request asks. Service URNs are in lower case.
#[derive(Debug, Clone, PartialEq)]
pub enum Query {
    /// `findService`.
    FindService {
        /// Where the caller is.
        place: Place,
        /// The service's URN.
        service: String,
        /// Whether the boundary itself is wanted, and not a reference to it.
        boundary_by_value: bool,
    },
    /// `listServices`, or with a place `listServicesByLocation`.
    ListServices {
        /// Lists only what is offered here.
        place: Option<Place>,
        /// Lists the services directly under this one, in place of the top ones.
        parent: Option<String>,
    },
    /// `getServiceBoundary`.
    GetServiceBoundary {
        /// From an earlier `serviceBoundaryReference`.
        key: String,
    },
}

/// The `location` that a request is answered for.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Place {
    /// The asker's name for it.
    pub id: Option<String>,
    /// Its shape.
    pub location: Location,
}

impl Request {
    /// Reads a request from its root element.
    pub fn read(root: &Element) -> Result<Self, Exception> {
        let service = root.child("service").map(|urn| urn.text().to_ascii_lowercase()).filter(|urn| !urn.is_empty());
        if service.as_ref().is_some_and(|urn| urn.len() > MAX_URN_BYTES) {
            return Err(root.error(format_args!("the service's URN is longer than {MAX_URN_BYTES} bytes")).into());
        }
        let query = match (root.namespace(), root.name()) {
            (LOST, "findService") => Query::FindService {
                place: Place::read(root)?,
                service: service.ok_or_else(|| root.error("lacks <service>"))?,
                boundary_by_value: match root.attribute("serviceBoundary") {
                    Some("value") => true,
                    Some("reference") | None => false,
                    Some(_) => return Err(root.error("serviceBoundary should be value or reference").into()),
                },
            },
            (LOST, "listServices") => Query::ListServices { place: None, parent: service },
            (LOST, "listServicesByLocation") => {
                Query::ListServices { place: Some(Place::read(root)?), parent: service }
            }
            (LOST, "getServiceBoundary") => {
                Query::GetServiceBoundary { key: root.attribute("key").ok_or_else(|| root.error("lacks key"))?.into() }
            }
            _ => return Err(root.error(format_args!("is not a request in the namespace {LOST}")).into()),
        };
        Ok(Self { query, path: root.child("path").map_or(Ok(Vec::new()), read_path)? })
    }
}

fn read_path(path: &Element) -> Result<Vec<String>, Exception> {
    if path.children("via").count() > MAX_HOPS {
        return Err(Kind::Loop.because(format_args!("the request has passed more than {MAX_HOPS} servers")));
    }
    let source = |via: &Element| match via.attribute("source") {
        Some(name) if is_source_name(name) => Ok(name.to_owned()),
        _ => Err(via.error("source should be a domain name").into()),
    };
    path.children("via").map(source).collect()
}

impl Place {
    /// Takes the first location whose profile is understood.
    fn read(request: &Element) -> Result<Self, Exception> {
        request.require("location")?;
        let is_geodetic =
            |location: &&Element| matches!(location.attribute("profile"), None | Some(PROFILE | "geodetic-3d"));
        let Some(element) = request.children("location").find(is_geodetic) else {
            let is_token = |name: &&str| {
                !name.is_empty() && name.bytes().all(|b| b.is_ascii_alphanumeric() || b"-._:".contains(&b))
            };
            let profiles = request
                .children("location")
                .map(|other| other.attribute("profile").filter(is_token).unwrap_or("unknown"));
            let kind = Kind::LocationProfileUnrecognized(profiles.collect::<Vec<_>>().join(" "));
            return Err(kind.because(format_args!("the profile served is {PROFILE}")));
        };
        let invalid = |error| Kind::LocationInvalid.because(error);
        let outline = element.elements().next().ok_or_else(|| invalid(element.error("holds no shape")))?;
        let mut shape = gml::read_shape(outline, CONFIDENCE).map_err(invalid)?;
        if let Shape::Polygon(corners) = &mut shape {
            if corners.len() > MAX_CORNERS {
                return Err(invalid(outline.error(format_args!("has more than {MAX_CORNERS} corners"))));
            }
            thin(corners);
        }
        let location = Location::new(shape).map_err(|error| invalid(outline.error(error)))?;
        Ok(Self { id: element.attribute("id").map(str::to_owned), location })
    }
}

/// Drops the corners that change the area least, by Visvalingam's method.
fn thin(corners: &mut Vec<Point>) {
    let plane = LocalPlane::at(corners[0]);
    while corners.len() > KEPT_CORNERS {
        let count = corners.len();
        let area = |index: usize| {
            let [a, b, c] = [count - 1, 0, 1].map(|step| plane.project(corners[(index + step) % count]));
            ((b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])).abs()
        };
        let least = (0..count).map(|index| (area(index), index)).min_by(|a, b| a.0.total_cmp(&b.0));
        corners.remove(least.map_or(0, |(_, index)| index));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_the_corners_that_matter() {
        let point = |lat, lon| Point::new(lat, lon).unwrap();
        let along_one_side = (0..=100).map(|step| point(38.0, -77.0 + f64::from(step) / 100.0));
        let mut corners: Vec<_> = along_one_side.chain([point(39.0, -76.5)]).collect();
        thin(&mut corners);
        assert_eq!(corners.len(), KEPT_CORNERS);
        assert!([point(38.0, -77.0), point(38.0, -76.0), point(39.0, -76.5)].iter().all(|tip| corners.contains(tip)));
    }
}
