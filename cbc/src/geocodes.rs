//! The shapes behind geocodes, from zone maps.

use gmlc_zdb::{Map, Zone};

/// The names under which US alerts give six digits: a part of a county, a state, and a county.
const COUNTY_CODES: [&str; 2] = ["SAME", "FIPS6"];

/// A zone map for each kind of geocode. A code's value is the id of a zone.
#[derive(Debug, Default)]
pub struct Geocodes {
    maps: Vec<(String, Map)>,
}

pub(crate) enum Meaning<'a> {
    /// The whole nation.
    Everywhere,
    Zones(Vec<&'a Zone>),
    /// The map lacks it.
    Unknown,
}

impl Geocodes {
    /// Looks up geocodes whose `valueName` is `name` in `map`.
    pub fn insert(&mut self, name: &str, map: Map) {
        self.maps.push((name.to_owned(), map));
    }

    /// What a geocode stands for, or `None` if there is no map for its kind.
    pub(crate) fn meaning(&self, name: &str, value: &str) -> Option<Meaning<'_>> {
        let is_county_code =
            is_county_name(name) && value.len() == 6 && value.bytes().all(|byte| byte.is_ascii_digit());
        if is_county_code && value == "000000" {
            return Some(Meaning::Everywhere);
        }
        let is_for_name =
            |known: &str| known.eq_ignore_ascii_case(name) || (is_county_name(known) && is_county_name(name));
        let (_, map) = self.maps.iter().find(|(known, _)| is_for_name(known))?;
        let zones: Vec<_> = match map.zone(value) {
            Some(zone) => vec![zone],
            None if is_county_code && value.ends_with("000") => {
                let in_state = |id: &str| id.len() == 5 && id.starts_with(&value[1..3]);
                map.zones().filter(|zone| in_state(zone.id().as_str())).collect()
            }
            // County maps have no parts of counties, so the whole county stands in.
            None if is_county_code => map.zone(&value[1..]).into_iter().collect(),
            None => Vec::new(),
        };
        Some(if zones.is_empty() { Meaning::Unknown } else { Meaning::Zones(zones) })
    }
}

fn is_county_name(name: &str) -> bool {
    COUNTY_CODES.iter().any(|known| known.eq_ignore_ascii_case(name))
}
