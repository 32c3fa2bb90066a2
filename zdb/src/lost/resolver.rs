//! The answer to each LoST query, from the maps.

use std::collections::BTreeSet;
use std::iter::successors;
use std::sync::Arc;

use gmlc_proto::Timestamp;
use gmlc_proto::gad::Point;
use gmlc_proto::lost::{Boundary, Exception, Kind, Mapping, Place, Polygon, Query, Request, Responder};
use gmlc_proto::lz::Match;

use super::LostSettings;
use crate::geometry::rings;
use crate::{Service, Zone};

/// The services as they were when one request arrived.
pub(super) struct Resolver<'a> {
    pub(super) settings: &'a LostSettings,
    pub(super) services: &'a [Arc<Service>],
    pub(super) now: Timestamp,
}

/// A reply that is not an error, and the warnings in it.
pub(super) struct Resolved {
    pub(super) document: String,
    pub(super) warnings: Vec<Exception>,
}

impl Resolver<'_> {
    pub(super) fn resolve(&self, request: &Request) -> Result<Resolved, Exception> {
        let responder = Responder { source: &self.settings.source.0, path: &request.path };
        if request.path.iter().any(|hop| hop.eq_ignore_ascii_case(responder.source)) {
            return Err(Kind::Loop.because("the request has passed this server before"));
        }
        let mut warnings = Vec::new();
        let document = match &request.query {
            Query::FindService { place, service, boundary_by_value } => {
                let mapping = self.find(place, service, *boundary_by_value)?;
                if mapping.service != *service {
                    let cause = format_args!("{} stands in for {service} here", mapping.service);
                    warnings.push(Kind::ServiceSubstitution.because(cause));
                }
                if mapping.boundary.is_none() {
                    warnings.push(Kind::DefaultMappingReturned.because("no zone with a URI holds this location"));
                }
                responder.mapping(&mapping, &warnings, place)
            }
            Query::ListServices { place, parent } => {
                let urns = self.list(place.as_ref(), parent.as_deref())?;
                responder.services(&urns.iter().map(String::as_str).collect::<Vec<_>>(), place.as_ref())
            }
            Query::GetServiceBoundary { key } => responder.boundary(&self.boundary(key)?),
        };
        Ok(Resolved { document, warnings })
    }

    /// Each service that has a URN, with it in lower case.
    fn offered(&self) -> impl Iterator<Item = (String, &Service)> {
        self.services.iter().filter_map(|service| Some((service.urn()?.to_ascii_lowercase(), &**service)))
    }

    /// Tries the service asked for and then each more general one: first its zones, then its default.
    fn find(&self, place: &Place, wanted: &str, by_value: bool) -> Result<Mapping, Exception> {
        let mut without_uri = None;
        for urn in lineage(wanted) {
            let providers = || self.offered().filter(|(offered, _)| offered == urn).map(|(_, service)| service);
            for mapping in providers().filter_map(|service| self.zone_mapping(service, urn, place, by_value)) {
                if mapping.uri.is_some() {
                    return Ok(mapping);
                }
                without_uri.get_or_insert(mapping);
            }
            if let Some(service) = providers().find(|service| service.contacts().default_uri.is_some()) {
                return Ok(default_mapping(service, urn));
            }
        }
        if !self.offered().any(|(offered, _)| lineage(wanted).any(|urn| urn == offered)) {
            return Err(not_offered(wanted));
        }
        without_uri.ok_or_else(|| Kind::NotFound.because("no zone holds this location"))
    }

    fn zone_mapping(&self, service: &Service, urn: &str, place: &Place, by_value: bool) -> Option<Mapping> {
        let found = service.lookup(&place.location, None).ok()?;
        let map = service.map();
        let zone = map.zone(found.zone_id.as_str())?;
        // A snapped location lies outside the boundary that a cache would go by.
        let may_cache = found.matched == Match::Inside && !self.settings.cache.is_zero();
        let expires = (self.now + self.settings.cache).min(map.valid_until().unwrap_or(Timestamp::MAX));
        let key = || format!("{}-{}", map.version(), hex::encode(zone.id().as_str()));
        Some(Mapping {
            name: Some(zone.name().to_owned()),
            boundary: Some(if by_value { Boundary::Value(polygons(zone)) } else { Boundary::Reference(key()) }),
            uri: service.contacts().uri_of(zone),
            id: format!("{}/{}", service.id(), zone.id()),
            expires: may_cache.then_some(expires),
            ..default_mapping(service, urn)
        })
    }

    /// The URNs one level below `parent` under which something is offered.
    fn list(&self, place: Option<&Place>, parent: Option<&str>) -> Result<BTreeSet<String>, Exception> {
        if let Some(parent) =
            parent.filter(|&parent| !self.offered().any(|(urn, _)| lineage(&urn).any(|up| up == parent)))
        {
            return Err(not_offered(parent));
        }
        let is_here = |service: &Service| place.is_none_or(|place| service.lookup(&place.location, None).is_ok());
        let step = |urn: &str| lineage(urn).find(|&step| lineage(step).nth(1) == parent).map(str::to_owned);
        Ok(self.offered().filter_map(|(urn, service)| step(&urn).filter(|_| is_here(service))).collect())
    }

    /// A key holds the map's version, so that a changed boundary never has an old key.
    fn boundary(&self, key: &str) -> Result<Vec<Polygon>, Exception> {
        let find = || {
            let (version, id) = key.split_once('-')?;
            let map = self.offered().map(|(_, service)| service.map()).find(|map| map.version() == version)?;
            map.zone(&String::from_utf8(hex::decode(id).ok()?).ok()?).map(polygons)
        };
        find().ok_or_else(|| Kind::NotFound.because("no boundary has this key; the map may have changed since"))
    }
}

/// `urn:service:sos.fire`, then `urn:service:sos`.
fn lineage(urn: &str) -> impl Iterator<Item = &str> {
    successors(Some(urn), |urn| {
        urn.rsplit_once('.').filter(|(_, label)| !label.contains(':')).map(|(parent, _)| parent)
    })
}

fn not_offered(urn: &str) -> Exception {
    Kind::ServiceNotImplemented.because(format_args!("no service has the URN {urn}"))
}

fn default_mapping(service: &Service, urn: &str) -> Mapping {
    let contacts = service.contacts();
    Mapping {
        name: Some("Default route".into()),
        service: urn.to_owned(),
        boundary: None,
        uri: contacts.default_uri.as_ref().map(|uri| uri.0.clone()),
        number: contacts.number.as_ref().map(|number| number.0.clone()),
        id: service.id().to_owned(),
        updated: service.loaded_at(),
        expires: None,
    }
}

fn polygons(zone: &Zone) -> Vec<Polygon> {
    let corners = |ring: &geo::LineString| {
        let open = ring.0.split_last().map_or(&[][..], |(_, open)| open);
        open.iter().filter_map(|corner| Point::new(corner.y, corner.x).ok()).collect()
    };
    zone.geometry().iter().map(|polygon| rings(polygon).map(corners).collect()).collect()
}
