//! The `[ss7]` table.

use std::net::IpAddr;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use gmlc_proto::NodeNumber;
use gmlc_proto::ss7::map::{KeyForm, Operation};
use gmlc_proto::ss7::{NodeConfig, PointCode, Subsystem, TrafficMode, Variant};
use serde::Deserialize;

use crate::config::duration;
use crate::transport::Address;

const MAX_CONNECT: usize = 32;
const MIN_HEARTBEAT: Duration = Duration::from_millis(100);

/// The settings of a signalling point, as written. `docs/ss7.md` describes each.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the manual describes them")]
pub struct Settings {
    pub listen: Option<Address>,
    #[serde(default)]
    pub connect: Vec<Address>,
    #[serde(default)]
    allow: Vec<Network>,
    #[serde(default)]
    pub variant: Variant,
    pub point_code: PointCodeText,
    pub global_title: NodeNumber,
    pub peer_point_code: Option<PointCodeText>,
    #[serde(default)]
    route: Vec<Route>,
    subsystem: Option<u8>,
    pub network_indicator: Option<u8>,
    pub routing_context: Option<u32>,
    traffic_mode: Option<TrafficMode>,
    asp_id: Option<u32>,
    #[serde(default, with = "duration")]
    heartbeat: Option<Duration>,
    #[serde(default)]
    pub key_form: KeyForm,
    pub pcap: Option<PathBuf>,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct Route {
    prefix: String,
    point_code: PointCodeText,
}

/// A point code as written. What it means depends on the variant.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(untagged, expecting = "expected a point code such as \"2057\" or \"1-1-1\"")]
pub enum PointCodeText {
    /// In quotes.
    Text(String),
    /// As a bare number.
    Number(u32),
}

/// A setting that cannot work.
#[derive(Debug, thiserror::Error)]
#[error("{setting}: {problem}")]
pub struct InvalidSetting {
    /// Its name within the table.
    pub setting: String,
    /// What is wrong, and what to do.
    pub problem: String,
}

fn invalid(setting: &str, problem: impl ToString) -> InvalidSetting {
    InvalidSetting { setting: setting.to_owned(), problem: problem.to_string() }
}

impl Settings {
    /// A node with no links yet, and otherwise the defaults.
    pub fn new(variant: Variant, point_code: &str, global_title: NodeNumber) -> Self {
        Self {
            listen: None,
            connect: Vec::new(),
            allow: Vec::new(),
            variant,
            point_code: PointCodeText::Text(point_code.to_owned()),
            global_title,
            peer_point_code: None,
            route: Vec::new(),
            subsystem: None,
            network_indicator: None,
            routing_context: None,
            traffic_mode: None,
            asp_id: None,
            heartbeat: None,
            key_form: KeyForm::default(),
            pcap: None,
        }
    }

    /// Checks the settings, for a node that serves this operation.
    pub fn check(&self, serves: Operation) -> Result<NodeConfig, InvalidSetting> {
        self.check_links()?;
        let subsystem = match (self.subsystem, serves) {
            (Some(0 | 1), _) => return Err(invalid("subsystem", "0 and 1 are reserved; a GMLC's is 145")),
            (Some(number), _) => Subsystem(number),
            (None, Operation::Report) => Subsystem::GMLC,
            (None, Operation::Locate) => Subsystem::MSC,
            (None, Operation::RoutingInfo) => Subsystem::HLR,
        };
        let ours = self.read_point_code("point_code", &self.point_code)?;
        let theirs = |setting: &str, written| match self.read_point_code(setting, written)? {
            code if code == ours => Err(invalid(setting, "this is point_code, our own; it must be the other side's")),
            code => Ok(code),
        };
        let mut config = NodeConfig::new(self.variant, ours, self.global_title, subsystem);
        config.default_route = self.peer_point_code.as_ref().map(|code| theirs("peer_point_code", code)).transpose()?;
        for (index, Route { prefix, point_code }) in self.route.iter().enumerate() {
            let prefix = prefix.trim().trim_start_matches('+').to_owned();
            if !prefix.bytes().all(|byte| byte.is_ascii_digit())
                || config.routes.iter().any(|(seen, _)| *seen == prefix)
            {
                return Err(invalid(&format!("route[{index}].prefix"), "must be digits, and differ from every other"));
            }
            config.routes.push((prefix, theirs(&format!("route[{index}].point_code"), point_code)?));
        }
        config.network = match self.network_indicator {
            Some(4..) => return Err(invalid("network_indicator", "must be 0 (international), 1, 2 (national) or 3")),
            given => given.unwrap_or(config.network),
        };
        config.heartbeat = match self.heartbeat {
            Some(Duration::ZERO) => None,
            Some(short) if short < MIN_HEARTBEAT => return Err(invalid("heartbeat", "must be 100ms or more, or 0s")),
            given => given.or(config.heartbeat),
        };
        config.serves = vec![serves];
        (config.routing_context, config.traffic_mode, config.asp_id) =
            (self.routing_context, self.traffic_mode, self.asp_id);
        Ok(config)
    }

    /// Every address to listen on or connect to.
    pub fn addresses(&self) -> impl Iterator<Item = &Address> {
        self.listen.iter().chain(&self.connect)
    }

    /// Whether a peer at this address may connect.
    pub(super) fn allows(&self, peer: IpAddr) -> bool {
        if self.allow.is_empty() { peer.is_loopback() } else { self.allow.iter().any(|network| network.contains(peer)) }
    }

    fn check_links(&self) -> Result<(), InvalidSetting> {
        if self.listen.is_none() && self.connect.is_empty() {
            return Err(invalid("listen", "give listen, for peers that connect to us, or connect, for STPs"));
        }
        if self.listen.as_ref().is_some_and(|address| !address.is_loopback()) && self.allow.is_empty() {
            let problem = "M3UA has no authentication, so listening off loopback needs allow = [\"192.0.2.7\", ...], \
                           the addresses or networks of the peers";
            return Err(invalid("listen", problem));
        }
        if self.connect.len() > MAX_CONNECT {
            return Err(invalid("connect", format!("at most {MAX_CONNECT} links can be made")));
        }
        Ok(())
    }

    fn read_point_code(&self, setting: &str, written: &PointCodeText) -> Result<PointCode, InvalidSetting> {
        match written {
            PointCodeText::Text(text) => PointCode::parse(text, self.variant),
            PointCodeText::Number(number) => PointCode::parse(&number.to_string(), self.variant),
        }
        .map_err(|error| invalid(setting, error))
    }
}

/// The node and its links, in one line.
impl std::fmt::Display for Settings {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let point_code = self.read_point_code("point_code", &self.point_code).map(|code| code.describe(self.variant));
        write!(f, "{} point code {}, title {}", self.variant, point_code.unwrap_or_default(), self.global_title)?;
        self.listen.iter().try_for_each(|address| write!(f, ", listening on {address}"))?;
        self.connect.iter().try_for_each(|address| write!(f, ", connecting to {address}"))
    }
}

/// An IP address, or a network such as `192.0.2.0/24`.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "String")]
struct Network {
    address: IpAddr,
    host_bits: u32,
}

impl Network {
    fn contains(self, peer: IpAddr) -> bool {
        let difference = match (self.address, peer) {
            (IpAddr::V4(a), IpAddr::V4(b)) => u128::from(a.to_bits() ^ b.to_bits()),
            (IpAddr::V6(a), IpAddr::V6(b)) => a.to_bits() ^ b.to_bits(),
            _ => return false,
        };
        difference.unbounded_shr(self.host_bits) == 0
    }
}

impl TryFrom<String> for Network {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let read = || {
            let (address, prefix) = text.trim().split_once('/').map_or((text.trim(), None), |(a, p)| (a, Some(p)));
            let address = IpAddr::from_str(address).ok()?;
            let bits: u32 = if address.is_ipv4() { 32 } else { 128 };
            Some(Self { address, host_bits: bits.checked_sub(prefix.map_or(Ok(bits), str::parse).ok()?)? })
        };
        read().ok_or_else(|| format!("{text:?} is not an IP address, or a network such as \"192.0.2.0/24\""))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settings(more: &str) -> Settings {
        toml::from_str(&format!("point_code = 1\nglobal_title = \"12025550145\"\n{more}")).unwrap()
    }

    #[test]
    fn a_setting_that_cannot_work_is_named() {
        let stp = "connect = [\"sctp://stp:2905\"]\n";
        for (text, start) in [
            (String::new(), "listen: give listen"),
            ("listen = \"tcp://0.0.0.0:2905\"".into(), "listen: M3UA has no authentication"),
            (format!("{stp}peer_point_code = \"0-0-1\""), "peer_point_code: this is point_code, our own"),
            (format!("{stp}peer_point_code = \"244-2-1\""), "peer_point_code: \"244-2-1\" is not an ITU point code"),
            (format!("{stp}route = [{{prefix = \"12x\", point_code = 2}}]"), "route[0].prefix: must be digits"),
            (format!("{stp}network_indicator = 4"), "network_indicator: must be"),
            (format!("{stp}heartbeat = \"1ms\""), "heartbeat: must be"),
            (format!("{stp}subsystem = 1"), "subsystem: 0 and 1"),
        ] {
            let error = settings(&text).check(Operation::Report).unwrap_err().to_string();
            assert!(error.starts_with(start), "{error}");
        }
    }

    #[test]
    fn only_listed_peers_are_allowed_or_else_loopback() {
        let allowed = |list: &str, peer: &str| settings(&format!("allow = [{list}]")).allows(peer.parse().unwrap());
        assert!(allowed("", "127.0.0.9") && !allowed("", "192.0.2.1"));
        assert!(allowed("\"192.0.2.0/25\"", "192.0.2.127") && !allowed("\"192.0.2.0/25\"", "192.0.2.128"));
        assert!(allowed("\"192.0.2.7\"", "192.0.2.7") && !allowed("\"192.0.2.7\"", "127.0.0.1"));
        assert!(allowed("\"::/0\"", "2001:db8::1") && !allowed("\"::/0\"", "192.0.2.7"));
        assert!(Network::try_from("192.0.2.0/33".to_owned()).is_err());
    }
}
