//! The address of a peer.

use std::fmt;
use std::str::FromStr;

use hyper::Uri;
use serde::Deserialize;

/// An `http` or `https` URL.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Deserialize)]
#[serde(try_from = "String")]
pub struct Url(pub(super) Uri);

impl Url {
    /// This URL with `path`, which starts with `/` and may have a query, added to its own path.
    pub fn join(&self, path: &str) -> Result<Self, String> {
        format!("{}{path}", self.0.to_string().trim_end_matches('/')).parse()
    }

    pub(super) fn is_tls(&self) -> bool {
        self.0.scheme_str() == Some("https")
    }
}

impl FromStr for Url {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let invalid = || format!("{text:?} is not a URL such as \"http://127.0.0.1:8081\"");
        let uri: Uri = text.trim().parse().map_err(|_| invalid())?;
        let authority = uri.authority().ok_or_else(invalid)?;
        if authority.as_str().contains('@') {
            return Err("a URL cannot carry a name or a password; give a token instead".into());
        }
        let has_bad_port = authority.port().is_none() && authority.as_str() != authority.host();
        if !matches!(uri.scheme_str(), Some("http" | "https")) || authority.host().is_empty() || has_bad_port {
            return Err(invalid());
        }
        Ok(Self(uri))
    }
}

impl TryFrom<String> for Url {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.0.to_string();
        f.write_str(if self.0.path() == "/" { text.trim_end_matches('/') } else { &text })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urls_are_checked_and_joined() {
        let joined = |base: &str| Ok::<_, String>(base.parse::<Url>()?.join("/psl")?.to_string());
        assert_eq!(joined("http://[::1]:9000").unwrap(), "http://[::1]:9000/psl");
        assert_eq!(joined("https://msc.example/a/").unwrap(), "https://msc.example/a/psl");
        for text in ["", "127.0.0.1:9000", "ftp://a", "http://", "http://a:99999", "http://me:secret@a", "/path"] {
            assert!(joined(text).is_err_and(|error| !error.contains("secret")), "{text}");
        }
    }
}
