//! `svc_init`, with an `eme_lir` or an `slir` in it.

use std::fmt;
use std::time::Duration;

use super::target::{Target, targets};
use super::{Code, Failure, Service, Version};
use crate::xml::{Element, Writer};

/// The standard puts no figure on LOW_DELAY.
const LOW_DELAY: Duration = Duration::from_secs(2);

/// A client's `id` and `pwd`.
#[derive(Clone, PartialEq, Eq)]
pub struct Login {
    /// The client's name.
    pub id: String,
    /// Its token.
    pub password: String,
}

impl fmt::Debug for Login {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Login").field("id", &self.id).finish_non_exhaustive()
    }
}

/// Who sent a request and how to answer it, which can be told even of a faulty one.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// The request's version, or the newest if that is not supported.
    pub version: Version,
    /// The service asked for, or the emergency one if that is not supported.
    pub service: Service,
    /// The credentials in `hdr`.
    pub login: Option<Login>,
}

impl Header {
    /// Reads what it can from the root element.
    pub fn read(root: &Element) -> Self {
        let login = |client: &Element| {
            Some(Login { id: client.child("id")?.text().into(), password: client.child("pwd")?.text().into() })
        };
        Self {
            version: version(root).unwrap_or_default(),
            service: if root.child("slir").is_some() { Service::Standard } else { Service::Emergency },
            login: root.child("hdr").and_then(|hdr| hdr.child("client")).and_then(login),
        }
    }
}

fn version(root: &Element) -> Result<Version, Failure> {
    // A DTD would supply a missing `ver`, so its parts are asked too.
    let stated = root.attribute("ver").or_else(|| root.elements().rev().find_map(|part| part.attribute("ver")));
    match stated.map(|number| number.split('.').take(2).collect::<Vec<_>>()).as_deref() {
        Some(["3", "0" | "1"]) => Ok(Version::V3_1),
        Some(["3", "4"]) | None => Ok(Version::V3_4),
        Some(_) => Err(Code::UNSUPPORTED_VERSION.because("the versions served are 3.1.0 and 3.4.0")),
    }
}

/// Which position is wanted.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LocationType {
    /// The one from the start of the call.
    Initial,
    /// A new one.
    #[default]
    Current,
    /// A new one, or else the newest held.
    CurrentOrLast,
    /// The newest held.
    Last,
    /// The newest held, or else a new one.
    LastOrCurrent,
}

const LOCATION_TYPES: [(&str, LocationType); 6] = [
    ("INITIAL", LocationType::Initial),
    ("CURRENT", LocationType::Current),
    ("CURRENT_OR_LAST", LocationType::CurrentOrLast),
    ("LAST", LocationType::Last),
    ("LAST_OR_CURRENT", LocationType::LastOrCurrent),
    // A synchronous answer has only the final position.
    ("CURRENT_AND_INTERMEDIATE", LocationType::Current),
];

/// What a request asks for.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// The callers, 1 to 16.
    pub targets: Vec<Target>,
    /// Which position.
    pub kind: LocationType,
    /// The longest that the asker will wait, from `resp_timer` and `resp_req`.
    pub max_wait: Option<Duration>,
}

impl Request {
    /// Reads a request from its root element.
    pub fn read(root: &Element) -> Result<Self, Failure> {
        if root.name() != "svc_init" {
            return Err(root.error("is not an MLP request, which starts with <svc_init>").into());
        }
        version(root)?;
        let service = root.elements().find(|part| part.name() != "hdr").ok_or_else(|| root.error("lacks <eme_lir>"))?;
        if !matches!(service.name(), "eme_lir" | "slir") {
            return Err(Code::SERVICE_NOT_SUPPORTED.because(service.error("the services are eme_lir and slir")));
        }
        if service.attribute("res_type").is_some_and(|kind| kind != "SYNC") {
            return Err(Code::ATTRIBUTE_VALUE_NOT_SUPPORTED.because(service.error("res_type should be SYNC")));
        }
        let system = service.child("geo_info").and_then(|info| info.descendants().find(|part| part.name() == "code"));
        if let Some(code) = system.filter(|code| !matches!(code.text(), "4326" | "4979")) {
            return Err(Code::VALUE_NOT_SUPPORTED.because(code.error("positions are in WGS 84, EPSG 4326")));
        }
        Ok(Self {
            targets: targets(service)?,
            kind: service.child("loc_type").map_or(Ok(LocationType::Current), location_type)?,
            max_wait: service.child("eqop").map_or(Ok(None), max_wait)?,
        })
    }

    /// The request as an `eme_lir`.
    pub fn to_xml(&self, version: Version, login: &Login) -> String {
        Writer::document(|xml| {
            xml.element("svc_init", &[("ver", version.number())], |xml| {
                xml.element("hdr", &[("ver", version.part_number())], |xml| {
                    xml.element("client", &[], |xml| {
                        xml.leaf("id", &[], &login.id);
                        xml.leaf("pwd", &[], &login.password);
                    });
                });
                xml.element("eme_lir", &[("ver", version.number())], |xml| self.write_service(xml, version));
            });
        })
    }

    fn write_service(&self, xml: &mut Writer, version: Version) {
        match version {
            Version::V3_1 => {
                xml.element("msids", &[], |xml| self.targets.iter().for_each(|one| one.write_msids(xml, 1)))
            }
            Version::V3_4 => self.targets.iter().for_each(|target| {
                target.write_msids(xml, usize::MAX);
                xml.optional_leaf("trans_id", target.transaction.as_ref());
                xml.optional_leaf("esrd", target.esrd);
                xml.optional_leaf("esrk", target.esrk);
            }),
        }
        if let Some(wait) = self.max_wait {
            xml.element("eqop", &[], |xml| xml.leaf("resp_timer", &[], wait.as_secs()));
        }
        let name = LOCATION_TYPES.iter().find(|(_, kind)| *kind == self.kind).map_or("CURRENT", |(name, _)| name);
        xml.empty("loc_type", &[("type", name)]);
    }
}

fn location_type(element: &Element) -> Result<LocationType, Failure> {
    let name = element.attribute("type").unwrap_or("CURRENT");
    let unknown = || Code::INVALID_ATTRIBUTE_VALUE.because(element.error(format_args!("there is no type {name:?}")));
    LOCATION_TYPES.iter().find(|(known, _)| *known == name).map(|(_, kind)| *kind).ok_or_else(unknown)
}

fn max_wait(quality: &Element) -> Result<Option<Duration>, Failure> {
    let seconds = |timer: &Element| {
        let wait = timer.text().parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        wait.ok_or_else(|| Code::FORMAT_ERROR.because(timer.error("should be a number of seconds")))
    };
    let delay =
        |requirement: &Element| match requirement.attribute("type") {
            Some("NO_DELAY") => Ok(Some(Duration::ZERO)),
            Some("LOW_DELAY") => Ok(Some(LOW_DELAY)),
            Some("DELAY_TOL") | None => Ok(None),
            Some(_) => Err(Code::INVALID_ATTRIBUTE_VALUE
                .because(requirement.error("type should be NO_DELAY, LOW_DELAY or DELAY_TOL"))),
        };
    let timer = quality.child("resp_timer").map(seconds).transpose()?;
    Ok(timer.into_iter().chain(quality.child("resp_req").map_or(Ok(None), delay)?).min())
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::xml::{Limits, parse_text};

    pub(in crate::mlp) fn read(content: &str) -> Result<Request, Failure> {
        Request::read(&parse_text(
            &format!("<svc_init><hdr/><eme_lir>{content}</eme_lir></svc_init>"),
            Limits::MESSAGE,
        )?)
    }

    #[test]
    fn the_shorter_of_the_two_timers_counts() {
        let wait = |eqop| read(&format!("<msid>123</msid><eqop>{eqop}</eqop>")).map(|request| request.max_wait);
        assert_eq!(wait("<resp_req/>"), Ok(None));
        assert_eq!(wait("<resp_req type='LOW_DELAY'/><resp_timer>1</resp_timer>"), Ok(Some(Duration::from_secs(1))));
        assert_eq!(wait("<resp_req type='NO_DELAY'/><resp_timer>9</resp_timer>"), Ok(Some(Duration::ZERO)));
        assert_eq!(wait("<resp_timer>1e99</resp_timer>").unwrap_err().code, 105);
    }
}
