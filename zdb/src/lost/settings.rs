//! The `[lost]` table, and the settings of a `[[service]]` that only LoST uses.

use std::time::Duration;

use gmlc_proto::lost::is_source_name;
use gmlc_service::config::duration;
use serde::Deserialize;

use crate::Zone;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct LostSettings {
    pub(super) source: Source,
    /// How long a client may reuse a mapping.
    #[serde(with = "duration")]
    pub(super) cache: Duration,
}

/// The server's name in replies.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Source(pub(super) String);

impl Default for Source {
    fn default() -> Self {
        Self("zdb.localhost".into())
    }
}

impl TryFrom<String> for Source {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        is_source_name(&name)
            .then_some(Self(name))
            .ok_or("must be a domain name with a dot, such as \"zdb.example.net\"")
    }
}

/// Where a service's calls go.
#[derive(Debug, Clone)]
pub(crate) struct Contacts {
    /// For zones that the map gives no URI.
    pub(crate) uri_template: Option<Uri>,
    /// For places that no zone with a URI holds.
    pub(crate) default_uri: Option<Uri>,
    pub(crate) number: Option<ServiceNumber>,
}

impl Contacts {
    pub(super) fn uri_of(&self, zone: &Zone) -> Option<String> {
        let escaped = |byte: u8| match byte {
            b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' | b'-' | b'.' | b'_' => char::from(byte).to_string(),
            _ => format!("%{byte:02X}"),
        };
        let fill =
            |template: &Uri| template.0.replace("{id}", &zone.id().as_str().bytes().map(escaped).collect::<String>());
        zone.uri().map(str::to_owned).or_else(|| self.uri_template.as_ref().map(fill))
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Uri(pub(super) String);

impl TryFrom<String> for Uri {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let is_scheme = |scheme: &str| !scheme.is_empty() && scheme.bytes().all(|byte| byte.is_ascii_alphabetic());
        let has_scheme = text.split_once(':').is_some_and(|(scheme, rest)| is_scheme(scheme) && !rest.is_empty());
        let is_plain =
            text.replace("{id}", "").bytes().all(|byte| byte.is_ascii_graphic() && !b"{}<>\"".contains(&byte));
        (has_scheme && is_plain)
            .then_some(Self(text))
            .ok_or("must be a URI such as \"sip:psap@esinet.example\"; a template may hold {id}")
    }
}

/// What a caller dials.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct ServiceNumber(pub(super) String);

impl TryFrom<String> for ServiceNumber {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let is_dialled = !text.is_empty() && text.bytes().all(|byte| b"0123456789*#".contains(&byte));
        is_dialled.then_some(Self(text)).ok_or("must be what a caller dials, such as \"911\"")
    }
}
