//! HELD (RFC 5985), with device identities (RFC 6155) and dereference (RFC 6753).

use std::fmt::Display;
use std::time::Duration;

use crate::pidf::{self, Presence};
use crate::xml::{Element, Writer, XmlError};
use crate::{Msisdn, Subscriber, Timestamp};

/// The media type of requests and replies.
pub const MEDIA_TYPE: &str = "application/held+xml";

const HELD: &str = "urn:ietf:params:xml:ns:geopriv:held";
const IDENTITY: &str = "urn:ietf:params:xml:ns:geopriv:held:id";

/// The error codes that a GMLC has cause to send.
pub mod code {
    /// The request is wrong in some way other than its XML.
    pub const REQUEST_ERROR: &str = "requestError";
    /// The XML is malformed or invalid.
    pub(crate) const XML_ERROR: &str = "xmlError";
    /// The server failed.
    pub const GENERAL_LIS_ERROR: &str = "generalLisError";
    /// There is no position now, but there may be later.
    pub const LOCATION_UNKNOWN: &str = "locationUnknown";
    /// The root element is not a request.
    pub(crate) const UNSUPPORTED_MESSAGE: &str = "unsupportedMessage";
    /// An exact request asks for a form that is not to be had.
    pub const CANNOT_PROVIDE_LI_TYPE: &str = "cannotProvideLiType";
    /// Asking again is of no use.
    pub const NOT_LOCATABLE: &str = "notLocatable";
    /// The device identity cannot be used.
    pub(crate) const BAD_IDENTIFIER: &str = "badIdentifier";
}

/// An `error` reply.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{code}: {message}")]
#[non_exhaustive]
pub struct Error {
    /// One of [`code`].
    pub code: String,
    /// The cause in words.
    pub message: String,
}

impl Error {
    /// An error with one of [`code`].
    pub fn new(code: &str, message: impl Display) -> Self {
        Self { code: code.to_owned(), message: message.to_string() }
    }

    /// The reply.
    pub fn to_xml(&self) -> String {
        Writer::document(|xml| {
            xml.element("error", &[("xmlns", HELD), ("code", &self.code)], |xml| {
                xml.leaf("message", &[("xml:lang", "en")], &self.message);
            });
        })
    }
}

impl From<XmlError> for Error {
    fn from(error: XmlError) -> Self {
        Self::new(code::XML_ERROR, error)
    }
}

/// How long the asker will wait.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ResponseTime {
    /// A call is waiting to be routed.
    Routing,
    /// As long as a position for responders takes.
    Dispatch,
    /// About this long.
    Within(Duration),
}

/// The forms of location that a request asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Forms {
    /// A shape.
    pub geodetic: bool,
    /// A street address.
    pub civic: bool,
    /// A location URI.
    pub uri: bool,
    /// These forms or an error, and nothing else.
    pub exact: bool,
}

impl Forms {
    /// Whatever there is.
    pub const ANY: Self = Self { geodetic: true, civic: false, uri: true, exact: false };

    fn read(element: &Element) -> Result<Self, XmlError> {
        let exact = element.flag("exact")?.unwrap_or(false);
        let mut forms = Self { geodetic: false, civic: false, uri: false, exact };
        for word in element.text().split_whitespace() {
            match word {
                "any" => return Ok(Self::ANY),
                "geodetic" => forms.geodetic = true,
                "civic" => forms.civic = true,
                "locationURI" => forms.uri = true,
                _ => return Err(element.error("should be any, or a list of geodetic, civic and locationURI")),
            }
        }
        Ok(if element.text().is_empty() { Self::ANY } else { forms })
    }
}

/// Whom a request is about.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Device {
    /// The number in a `uri`: a routing key, or a caller's own number.
    pub number: Option<Msisdn>,
    /// From `msisdn` or `mdn`, `imsi` and `imei`.
    pub subscriber: Subscriber,
}

impl Device {
    /// A device named by a number in a URI, and perhaps by the caller's identities too.
    pub fn new(number: Option<Msisdn>, subscriber: Subscriber) -> Self {
        Self { number, subscriber }
    }

    fn read(element: &Element) -> Result<Self, XmlError> {
        let subscriber = Subscriber {
            msisdn: element.child("msisdn").or(element.child("mdn")).map(Element::value).transpose()?,
            imsi: element.child("imsi").map(Element::value).transpose()?,
            imei: element.child("imei").map(Element::value).transpose()?,
        };
        let number = element.children("uri").find_map(|uri| pidf::number_in_uri(uri.text()));
        if number.is_none() && subscriber.is_empty() {
            return Err(element.error("needs a <uri> such as tel:+12022110000, or an <msisdn>, <imsi> or <imei>"));
        }
        Ok(Self { number, subscriber })
    }

    fn write(&self, xml: &mut Writer) {
        let Subscriber { msisdn, imsi, imei } = self.subscriber;
        let identities = [
            ("uri", self.number.map(pidf::tel_uri)),
            ("msisdn", msisdn.map(Msisdn::digits)),
            ("imsi", imsi.map(|imsi| imsi.digits())),
            ("imei", imei.map(|imei| imei.digits())),
        ];
        xml.element("device", &[("xmlns", IDENTITY)], |xml| {
            identities.iter().for_each(|(name, value)| xml.optional_leaf(name, value.as_ref()));
        });
    }
}

/// A `locationRequest`. The default is what a GET of a location URI stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// Absent in a dereference.
    pub device: Option<Device>,
    /// How long the asker will wait.
    pub response_time: ResponseTime,
    /// What is wanted.
    pub forms: Forms,
}

impl Default for Request {
    fn default() -> Self {
        Self { device: None, response_time: ResponseTime::Dispatch, forms: Forms::ANY }
    }
}

impl Request {
    /// Reads a request from its root element.
    pub fn read(root: &Element) -> Result<Self, Error> {
        if !root.is(HELD, "locationRequest") {
            let message = root.error(format_args!("is not a locationRequest in the namespace {HELD}"));
            return Err(Error::new(code::UNSUPPORTED_MESSAGE, message));
        }
        let response_time = match root.attribute("responseTime") {
            Some("emergencyRouting") => ResponseTime::Routing,
            Some("emergencyDispatch") | None => ResponseTime::Dispatch,
            Some(text) => text.parse().map(Duration::from_millis).map(ResponseTime::Within).map_err(|_| {
                root.error("responseTime should be milliseconds, emergencyRouting or emergencyDispatch")
            })?,
        };
        let device = root.child_in(IDENTITY, "device").map(Device::read).transpose();
        Ok(Self {
            device: device.map_err(|error| Error::new(code::BAD_IDENTIFIER, error))?,
            response_time,
            forms: root.child("locationType").map_or(Ok(Forms::ANY), Forms::read)?,
        })
    }

    /// The request.
    pub fn to_xml(&self) -> String {
        let response_time = match self.response_time {
            ResponseTime::Routing => "emergencyRouting".to_owned(),
            ResponseTime::Dispatch => "emergencyDispatch".to_owned(),
            ResponseTime::Within(time) => time.as_millis().to_string(),
        };
        let Forms { geodetic, civic, uri, exact } = self.forms;
        let forms = [(geodetic, "geodetic"), (civic, "civic"), (uri, "locationURI")];
        let forms: Vec<_> = forms.into_iter().filter_map(|(wanted, name)| wanted.then_some(name)).collect();
        Writer::document(|xml| {
            xml.element("locationRequest", &[("xmlns", HELD), ("responseTime", &response_time)], |xml| {
                xml.leaf("locationType", &[("exact", &exact.to_string())], forms.join(" "));
                self.device.iter().for_each(|device| device.write(xml));
            });
        })
    }
}

/// A `locationResponse`.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Response {
    /// A location URI, and when it expires.
    pub uri: Option<(String, Timestamp)>,
    /// The location itself.
    pub presence: Option<Presence>,
}

impl Response {
    /// The reply.
    pub fn to_xml(&self) -> String {
        Writer::document(|xml| {
            xml.element("locationResponse", &[("xmlns", HELD)], |xml| {
                if let Some((uri, expires)) = &self.uri {
                    let expires = expires.to_string();
                    xml.element("locationUriSet", &[("expires", &expires)], |xml| xml.leaf("locationURI", &[], uri));
                }
                self.presence.iter().for_each(|presence| presence.write(xml));
            });
        })
    }

    /// Reads a reply from its root element. An `error` reply is returned as the error.
    pub fn read(root: &Element) -> Result<Self, Error> {
        if root.is(HELD, "error") {
            let message = root.child("message").map_or("", Element::text);
            return Err(Error::new(root.attribute("code").unwrap_or_default(), message));
        }
        if !root.is(HELD, "locationResponse") {
            return Err(root.error("is not a HELD reply").into());
        }
        let uri = |set: &Element| {
            let expires = set.attribute("expires").unwrap_or_default().parse().map_err(|error| set.error(error))?;
            Ok::<_, XmlError>((set.require("locationURI")?.text().to_owned(), expires))
        };
        Ok(Self {
            uri: root.child("locationUriSet").map(uri).transpose()?,
            presence: root.child_in(pidf::PIDF, "presence").map(Presence::read).transpose()?,
        })
    }
}
