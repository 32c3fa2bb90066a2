//! `tcp://host:port` and `sctp://host:port`.

use std::fmt;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

use serde::Deserialize;

/// The transport protocol.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scheme {
    /// TCP, for labs and for kernels without SCTP.
    Tcp,
    /// The kernel's SCTP.
    Sctp,
}

/// Where to listen or connect: `tcp://host:port` or `sctp://host:port`.
///
/// For a peer that knows us by source address and port, `?from=ip:port` may follow.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Address {
    scheme: Scheme,
    host: String,
    port: u16,
    source: Option<SocketAddr>,
}

/// Text that is not an [`Address`].
#[derive(Debug, thiserror::Error)]
#[error("{text:?} {problem}; write it like \"sctp://192.0.2.1:2905\" or \"tcp://[::1]:2905\"")]
pub struct InvalidAddress {
    text: String,
    problem: &'static str,
}

impl Address {
    /// The address of a socket.
    pub fn new(scheme: Scheme, socket: SocketAddr) -> Self {
        Self { scheme, host: socket.ip().to_string(), port: socket.port(), source: None }
    }

    /// TCP or SCTP.
    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    /// Whether only this machine can reach it.
    pub fn is_loopback(&self) -> bool {
        self.host == "localhost" || self.host.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback())
    }

    pub(super) fn source(&self) -> Option<SocketAddr> {
        self.source
    }

    /// The host's addresses; never empty.
    pub(super) async fn resolve(&self) -> io::Result<Vec<SocketAddr>> {
        let found: Vec<_> = tokio::net::lookup_host((self.host.as_str(), self.port)).await?.collect();
        if found.is_empty() { Err(io::Error::other("the host has no address")) } else { Ok(found) }
    }
}

impl FromStr for Address {
    type Err = InvalidAddress;

    fn from_str(text: &str) -> Result<Self, InvalidAddress> {
        let invalid = |problem| InvalidAddress { text: text.to_owned(), problem };
        let lower = text.trim().to_ascii_lowercase();
        let (scheme, rest) = match lower.split_once("://") {
            Some(("tcp", rest)) => (Scheme::Tcp, rest),
            Some(("sctp", rest)) => (Scheme::Sctp, rest),
            _ => return Err(invalid("does not start with tcp:// or sctp://")),
        };
        let (rest, source) = match rest.split_once("?from=") {
            Some((rest, source)) => (rest, Some(source.parse().map_err(|_| invalid("needs ip:port after ?from="))?)),
            None => (rest, None),
        };
        let (host, port) = rest.trim_end_matches('/').rsplit_once(':').ok_or_else(|| invalid("has no port"))?;
        let port = port.parse().map_err(|_| invalid("has no port from 0 to 65535"))?;
        let host = host.trim_start_matches('[').trim_end_matches(']');
        if host.is_empty() {
            return Err(invalid("has no host"));
        }
        Ok(Self { scheme, host: host.to_owned(), port, source })
    }
}

impl TryFrom<String> for Address {
    type Error = InvalidAddress;

    fn try_from(text: String) -> Result<Self, InvalidAddress> {
        text.parse()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { scheme, host, port, source } = self;
        let scheme = if *scheme == Scheme::Tcp { "tcp" } else { "sctp" };
        let (open, close) = if host.contains(':') { ("[", "]") } else { ("", "") };
        write!(f, "{scheme}://{open}{host}{close}:{port}")?;
        source.map_or(Ok(()), |source| write!(f, "?from={source}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_prints_as_it_was_written() {
        for text in ["tcp://127.0.0.1:2905", "sctp://[::1]:2905", "sctp://stp.example:2905?from=192.0.2.7:2906"] {
            assert_eq!(text.parse::<Address>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn a_bad_address_says_what_it_lacks() {
        for (text, problem) in [
            ("127.0.0.1:2905", "does not start with"),
            ("tcp://stp", "has no port"),
            ("tcp://stp:70000", "has no port from"),
            ("tcp://:2905", "has no host"),
            ("tcp://stp:2905?from=here", "needs ip:port"),
        ] {
            let error = text.parse::<Address>().unwrap_err().to_string();
            assert!(error.contains(problem), "{error}");
        }
    }
}
