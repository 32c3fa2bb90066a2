//! Who is asking, and what they may do.

mod directory;
mod rate;
mod subject;
mod token;

use std::collections::HashSet;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub(crate) use self::directory::{ClientSettings, Directory};
use self::rate::RateLimit;
pub(crate) use self::subject::Subject;
pub use self::token::Token;

/// What a client is there for. An admin may do what any other role may.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Role {
    /// Reports calls.
    Msc,
    /// Asks for callers' positions.
    Psap,
    /// Looks up zones.
    Gmlc,
    /// Sends public alerts.
    AlertIssuer,
    /// Reads metrics.
    Monitor,
    /// Does everything.
    Admin,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// A power that no role but admin has unless the client's `grants` name it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Grant {
    /// Locating a subscriber who is not in an emergency call.
    LocateByNumber,
}

/// An authenticated client. A handler gets it by naming it as an argument. Cloning is cheap.
#[derive(Debug, Clone)]
pub struct Client(Arc<Rights>);

/// What a [`Client`] may do.
#[derive(Debug)]
pub struct Rights {
    name: String,
    role: Role,
    zones: Option<HashSet<String>>,
    grants: Vec<Grant>,
    rate: Option<RateLimit>,
}

impl Client {
    /// Whoever reaches a daemon that has no `[[client]]`: an admin named `anonymous`.
    pub fn anonymous() -> Self {
        Self::new("anonymous", Role::Admin, None)
    }

    /// A client that comes from no settings file. `None` grants every zone.
    pub fn new(name: &str, role: Role, zones: Option<&[&str]>) -> Self {
        let zones = zones.map(|zones| zones.iter().map(|&zone| zone.to_owned()).collect());
        Self(Arc::new(Rights { name: name.to_owned(), role, zones, grants: Vec::new(), rate: None }))
    }
}

impl Deref for Client {
    type Target = Rights;

    fn deref(&self) -> &Rights {
        &self.0
    }
}

impl Rights {
    /// The name in the settings.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The role in the settings.
    pub fn role(&self) -> Role {
        self.role
    }

    /// Whether the client has this role, or is an admin.
    pub fn acts_as(&self, role: Role) -> bool {
        self.role == role || self.role == Role::Admin
    }

    /// The zones that the client is confined to, or `None` if it has them all.
    pub fn zones(&self) -> Option<impl Iterator<Item = &str>> {
        self.zones.as_ref().map(|zones| zones.iter().map(String::as_str))
    }

    /// Whether the client may see the calls of this zone.
    pub fn sees_zone(&self, zone: &str) -> bool {
        self.zones.as_ref().is_none_or(|zones| zones.contains(zone))
    }

    /// Whether the client has this grant, or is an admin.
    pub fn has_grant(&self, grant: Grant) -> bool {
        self.role == Role::Admin || self.grants.contains(&grant)
    }

    /// Counts one request against the client's rate, unless that is used up.
    pub(crate) fn take_request(&self) -> bool {
        self.rate.as_ref().is_none_or(RateLimit::take)
    }
}
