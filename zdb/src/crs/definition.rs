//! Translates well-known text, in the OGC, Esri and WKT 2 dialects, into a PROJ string.

use std::collections::BTreeMap;

use super::wkt::Node;

const PROJECTED: &[&str] = &["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const GEOGRAPHIC: &[&str] = &["GEOGCS", "GEOGCRS", "GEODCRS", "BASEGEOGCRS", "BASEGEODCRS", "GEOGRAPHICCRS"];
const UNIT: &[&str] = &["UNIT", "LENGTHUNIT", "ANGLEUNIT"];

/// Parts of the names of datums that lie within about two metres of WGS 84.
const LIKE_WGS_84: &[&str] = &[
    "wgs84",
    "wgs1984",
    "worldgeodeticsystem1984",
    "nad83",
    "nad1983",
    "american1983",
    "datum1983",
    "csrs",
    "etrs",
    "etrf",
    "europeanterrestrial",
    "itrf",
    "gda",
    "geocentricdatumofaustralia",
    "sirgas",
    "sweref",
    "rgf",
    "reseaugeodesiquefrancais",
    "jgd",
    "nzgd2000",
    "newzealandgeodeticdatum2000",
    "euref",
    "irenet",
];

/// The projected system in `root` if there is one, or else the geographic one.
pub(super) fn horizontal(root: &Node) -> Option<&Node> {
    root.find(PROJECTED).or_else(|| root.find(GEOGRAPHIC))
}

pub(super) fn epsg_code(system: &Node) -> Option<u32> {
    let id = system.child(&["AUTHORITY", "ID"]).filter(|id| id.plain_name() == "epsg")?;
    id.number().map(|code| code as u32).or_else(|| id.texts.get(1)?.parse().ok())
}

pub(super) fn proj_string(system: &Node) -> Result<String, String> {
    let geographic = system.find(GEOGRAPHIC).ok_or("it has no geographic system")?;
    let in_degrees = |unit: &Node| unit.number().is_some_and(|radians| (radians.to_degrees() - 1.0).abs() < 1e-6);
    if !geographic.child(UNIT).is_none_or(in_degrees)
        || geographic.find(&["PRIMEM"]).and_then(Node::number).is_some_and(|longitude| longitude != 0.0)
    {
        return Err("its angles are not degrees from Greenwich".to_owned());
    }
    let Some(method) = system.find(&["PROJECTION", "METHOD"]) else {
        return Ok(format!("+proj=longlat {}", datum(geographic)?));
    };
    let names = format!("{} {}", method.plain_name(), system.plain_name());
    let is_web_mercator = ["auxiliarysphere", "pseudomercator", "webmercator", "popularvisualisation", "googlemaps"]
        .iter()
        .any(|name| names.contains(name));
    let (projection, datum) = match is_web_mercator {
        true => ("merc", "+a=6378137 +b=6378137 +nadgrids=@null".to_owned()),
        false => (projection(method)?, datum(geographic)?),
    };
    let unit = system.child(UNIT).or_else(|| system.child(&["AXIS"])?.child(UNIT));
    let unit_m = unit.and_then(Node::number).filter(|&metres| metres > 0.0).ok_or("it has no unit of length")?;
    let parameters = parameters(system.child(&["CONVERSION"]).unwrap_or(system), projection, unit_m)?;
    let parameters: String = parameters.iter().map(|(key, value)| format!(" +{key}={value}")).collect();
    Ok(format!("+proj={projection}{parameters} +to_meter={unit_m} {datum}"))
}

fn datum(geographic: &Node) -> Result<String, String> {
    let datum = geographic.find(&["DATUM", "ENSEMBLE", "GEODETICDATUM"]).ok_or("it has no datum")?;
    let ellipsoid = match datum.find(&["SPHEROID", "ELLIPSOID"]).map(|node| node.numbers.as_slice()) {
        Some(&[radius, 0.0]) => format!("+a={radius} +b={radius}"),
        Some(&[radius, inverse_flattening]) => format!("+a={radius} +rf={inverse_flattening}"),
        _ => return Err("it has no ellipsoid".to_owned()),
    };
    let name = datum.plain_name();
    if let Some(shift) = datum.find(&["TOWGS84"]) {
        let terms: Vec<String> = shift.numbers.iter().map(f64::to_string).collect();
        Ok(format!("{ellipsoid} +towgs84={}", terms.join(",")))
    } else if LIKE_WGS_84.iter().any(|known| name.contains(known)) {
        Ok(ellipsoid)
    } else if name.contains("osgb") || name.contains("ordnancesurveyofgreatbritain") {
        Ok("+datum=OSGB36".to_owned())
    } else {
        Err(format!("the shift from its datum {} to WGS 84 is not known", datum.name()))
    }
}

fn projection(method: &Node) -> Result<&'static str, String> {
    Ok(match method.plain_name().as_str() {
        "transversemercator" | "gausskruger" => "tmerc",
        "lambertconformalconic" | "lambertconformalconic1sp" | "lambertconformalconic2sp" => "lcc",
        "lambertconicconformal1sp" | "lambertconicconformal2sp" => "lcc",
        "albers" | "albersconicequalarea" | "albersequalarea" => "aea",
        "mercator" | "mercator1sp" | "mercator2sp" | "mercatorvarianta" | "mercatorvariantb" => "merc",
        "lambertazimuthalequalarea" => "laea",
        "obliquestereographic" | "doublestereographic" => "sterea",
        "hotineobliquemercator" | "hotineobliquemercatorazimuthnaturalorigin" => "omerc +no_uoff",
        "hotineobliquemercatorvarianta" | "rectifiedskeworthomorphicnaturalorigin" => "omerc +no_uoff",
        "hotineobliquemercatorazimuthcenter" | "hotineobliquemercatorvariantb" => "omerc",
        _ => return Err(format!("its projection {} is not supported", method.name())),
    })
}

fn parameters(conversion: &Node, projection: &str, unit_m: f64) -> Result<BTreeMap<&'static str, f64>, String> {
    let mut values = BTreeMap::new();
    for parameter in conversion.children.iter().filter(|child| child.keyword == "PARAMETER") {
        let unsupported = || format!("its parameter {} is not supported", parameter.name());
        let value = parameter.number().ok_or_else(unsupported)?;
        let own_unit = parameter.child(UNIT).and_then(Node::number);
        let metres = value * own_unit.unwrap_or(unit_m);
        let degrees = value * own_unit.map_or(1.0, f64::to_degrees);
        let name = parameter.plain_name();
        let (key, value) = match name.as_str() {
            "auxiliaryspheretype" => continue,
            "standardparallel1" | "latitudeof1ststandardparallel" if projection == "merc" => ("lat_ts", degrees),
            "standardparallel1" | "latitudeof1ststandardparallel" => ("lat_1", degrees),
            "standardparallel2" | "latitudeof2ndstandardparallel" => ("lat_2", degrees),
            "rectifiedgridangle" | "anglefromrectifiedtoskewgrid" | "xyplanerotation" => ("gamma", degrees),
            _ if name.contains("easting") => ("x_0", metres),
            _ if name.contains("northing") => ("y_0", metres),
            _ if name.starts_with("scalefactor") => ("k_0", value),
            _ if name.starts_with("azimuth") => ("alpha", degrees),
            _ if name.starts_with("latitudeof") => ("lat_0", degrees),
            _ if name.starts_with("longitudeof") || name == "centralmeridian" => {
                (if projection.starts_with("omerc") { "lonc" } else { "lon_0" }, degrees)
            }
            _ => return Err(unsupported()),
        };
        values.insert(key, value);
    }
    // A cone with one standard parallel touches at its origin.
    if let ("lcc", Some(&origin)) = (projection, values.get("lat_0")) {
        values.entry("lat_1").or_insert(origin);
    }
    Ok(values)
}
